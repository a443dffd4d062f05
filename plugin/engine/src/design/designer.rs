//! The steps from poses to taps, cut into jobs so that the renderer can spread them over time.

use std::ops::Range;
use std::sync::Arc;

use bsann_acoustics::{Area, INPUTS, Pose};
use bsann_dsp::{Lanes, soft_clamp};
use fearless_simd::Level;

use super::audience::{Destination, Listeners};
use super::band::BandDesigner;
use super::filter_bank::FilterBank;
use super::room::RoomCorrection;
use crate::model::{Activations, Model, OutputStage, encode};
use crate::timing::{Latency, Timing, UnsupportedRate};

/// Steering follows a head exactly this far outside the trained area, and then comes to rest within
/// as much again.
const FOLLOWED_BEYOND_M: f32 = 0.25;
/// Of the network's output layer.
const TILES_PER_JOB: usize = 16;

/// One step of a design. Each kind needs all the steps of the kinds above it, for its band.
#[derive(Clone, Debug)]
pub(crate) enum Job {
    /// Reads the poses, and runs the network up to its last layer.
    HiddenLayers,
    /// Part of the last layer.
    OutputLayer { tiles: Range<usize> },
    /// All filters at eight frequencies.
    Spectra { band: usize, bin_group: usize },
    /// The impulse responses from one input to eight outputs.
    Taps {
        band: usize,
        lane_group: usize,
        input: usize,
    },
}

/// Makes the filters that a [`Renderer`](crate::Renderer) uses. Building one takes far longer than
/// using it.
pub struct Designer {
    model: Arc<Model>,
    timing: Timing,
    level: Level,
    bands: Vec<BandDesigner>,
    activations: Activations,
    /// Whom the design under way is for.
    listeners: Listeners,
    monitored: usize,
}

impl Designer {
    /// A designer of loudspeaker filters at `rate_hz`.
    pub fn new(model: Arc<Model>, rate_hz: f32) -> Result<Self, UnsupportedRate> {
        Self::with_latency(model, rate_hz, Latency::Normal)
    }

    /// As [`new`](Self::new), with a chosen latency.
    pub fn with_latency(
        model: Arc<Model>,
        rate_hz: f32,
        latency: Latency,
    ) -> Result<Self, UnsupportedRate> {
        let timing = Timing::new(rate_hz, latency)?;
        let destination = Destination::Loudspeakers;
        Ok(Self::with(model, timing, destination, Level::new()))
    }

    pub(crate) fn with(
        model: Arc<Model>,
        timing: Timing,
        destination: Destination,
        level: Level,
    ) -> Self {
        let band = |index: usize| BandDesigner::new(&model, index, timing, destination, level);
        Self {
            bands: (0..model.layout().bands.len()).map(band).collect(),
            activations: model.network().activations(),
            listeners: model.rig().area.seats().into(),
            monitored: 0,
            model,
            timing,
            level,
        }
    }

    /// The filters for `listeners`, as impulse responses from the inputs to the outputs, latency
    /// included.
    pub fn filter_bank(&mut self, listeners: Listeners) -> FilterBank {
        let mut bank = FilterBank::silent(&self.model, self.timing, &self.bands);
        self.design(listeners, |band, lane_group, input, taps| {
            bank.add(band, lane_group, input, taps);
        });
        bank
    }

    /// Not stable. Runs every job. `take` receives each band's index, lane group, input and taps at
    /// the band's own rate.
    pub fn design(
        &mut self,
        listeners: Listeners,
        mut take: impl FnMut(usize, usize, usize, &[Lanes]),
    ) {
        let jobs: Vec<Job> = self.jobs().into_iter().map(|(job, _)| job).collect();
        self.design_at_once(listeners, 0, jobs.iter(), &mut take);
    }

    /// A whole design with its room correction, without allocation. `jobs` are all of
    /// [`jobs`](Self::jobs).
    pub(crate) fn design_at_once<'a>(
        &mut self,
        listeners: Listeners,
        monitored: usize,
        jobs: impl Iterator<Item = &'a Job> + Clone,
        take: &mut impl FnMut(usize, usize, usize, &[Lanes]),
    ) {
        if let Some(correction) = self.correction() {
            correction.abandon();
            // A first pass gives the correction the filters that it corrects.
            self.begin(listeners, monitored);
            for job in jobs.clone() {
                self.run(job, &mut |_, _, _, _| {});
            }
        }
        if let Some(correction) = self.correction() {
            correction.finish_solving();
        }
        self.begin(listeners, monitored);
        for job in jobs {
            self.run(job, take);
        }
    }

    /// Only the low band has one, and that band comes first.
    pub(crate) fn correction(&mut self) -> Option<&mut RoomCorrection> {
        self.bands.first_mut()?.correction.as_deref_mut()
    }

    pub(crate) fn bands(&self) -> &[BandDesigner] {
        &self.bands
    }

    /// The jobs of one design in their order, each with a rough count of its vector operations.
    pub(crate) fn jobs(&self) -> Vec<(Job, usize)> {
        let network = self.model.network();
        let tiles = network.output_tiles();
        let output_weights = tiles * network.weights_per_tile();
        let hidden_weights = network.weight_count().saturating_sub(output_weights);
        // The constant stands for the scalar work: features, activation functions and paths.
        let mut jobs = vec![(Job::HiddenLayers, hidden_weights / 2 + 20_000)];
        for first in (0..tiles).step_by(TILES_PER_JOB) {
            let tiles = first..tiles.min(first + TILES_PER_JOB);
            let cost = tiles.len() * network.weights_per_tile() / 2;
            jobs.push((Job::OutputLayer { tiles }, cost));
        }
        for (band, designer) in self.bands.iter().enumerate() {
            for bin_group in 0..designer.bin_groups() {
                let job = Job::Spectra { band, bin_group };
                jobs.push((job, designer.spectra_cost(bin_group)));
            }
            for lane_group in 0..designer.lane_groups() {
                for input in 0..INPUTS {
                    let job = Job::Taps {
                        band,
                        lane_group,
                        input,
                    };
                    jobs.push((job, designer.taps_cost()));
                }
            }
        }
        jobs
    }

    /// Starts a design. `monitored` is the listener whom headphones follow.
    pub(crate) fn begin(&mut self, listeners: Listeners, monitored: usize) {
        let listeners = Listeners {
            poses: self.model.true_poses(listeners.poses),
            ..listeners
        };
        self.listeners = listeners;
        self.monitored = monitored;
        let steered = self.steered_poses();
        if let Some(correction) = self.correction() {
            correction.begin_design(listeners, steered);
        }
    }

    /// Does one job. `take` is as for [`design`](Self::design).
    pub(crate) fn run(&mut self, job: &Job, take: &mut impl FnMut(usize, usize, usize, &[Lanes])) {
        match *job {
            Job::HiddenLayers => {
                self.encode_poses();
                self.aim_bands();
                let network = self.model.network();
                network.run_hidden(self.level, &mut self.activations);
            }
            Job::OutputLayer { ref tiles } => {
                let network = self.model.network();
                network.run_output(self.level, &mut self.activations, tiles.clone());
            }
            Job::Spectra { band, bin_group } => {
                let outputs = [0, 1].map(|pass| self.activations.outputs(pass));
                self.bands[band].make_spectra(bin_group, outputs, &self.listeners, self.monitored);
            }
            Job::Taps {
                band,
                lane_group,
                input,
            } => {
                let taps = self.bands[band].make_taps(lane_group, input);
                take(band, lane_group, input, taps);
            }
        }
    }

    /// Each listener has a pass through the network, with their own pose first.
    fn encode_poses(&mut self) {
        let area = &self.model.rig().area;
        let layout = self.model.layout();
        let Listeners { poses, active } = self.listeners;
        // A dense output stage reads only the first pass, and knows no empty seat.
        let needs_both = layout.output_stage != OutputStage::Steered;
        for own in 0..2 {
            let other = 1 - own;
            let other_pose = (active[other] || needs_both).then_some(poses[other]);
            let features = self.activations.features(own);
            encode(area, layout.octaves, poses[own], other_pose, features);
        }
    }

    fn steered_poses(&self) -> [Pose; 2] {
        let area = &self.model.rig().area;
        self.listeners.poses.map(|pose| held_near(area, pose))
    }

    fn aim_bands(&mut self) {
        let poses = self.steered_poses();
        for band in &mut self.bands {
            band.aim(poses);
        }
    }
}

/// A path much longer or shorter than those of the area would wrap around the filters.
fn held_near(area: &Area, pose: Pose) -> Pose {
    let held = |value_m: f32, [low_m, high_m]: [f32; 2]| {
        let followed_m = [low_m - FOLLOWED_BEYOND_M, high_m + FOLLOWED_BEYOND_M];
        soft_clamp(value_m, followed_m, FOLLOWED_BEYOND_M)
    };
    Pose {
        x_m: held(pose.x_m, area.x_m),
        y_m: held(pose.y_m, area.y_m),
        z_m: held(pose.z_m, area.z_m),
        ..pose
    }
}

//! The steps from poses to taps, cut into jobs so that the renderer can spread them over time.

use std::ops::Range;
use std::sync::Arc;

use bsann_acoustics::{INPUTS, Pose};
use bsann_dsp::{Lanes, soft_clamp};
use fearless_simd::Level;

use super::{BandDesigner, Destination, FilterBank, Listeners};
use crate::model::{Activations, Model, OutputStage, encode};
use crate::timing::{Timing, UnsupportedRate};

/// Steering follows a head exactly this far outside the trained area, and then comes to rest within
/// as much again.
const FOLLOWED_BEYOND_M: f32 = 0.25;
const TILES_PER_JOB: usize = 16;

#[derive(Clone, Debug)]
pub(crate) enum Job {
    HiddenLayers,
    OutputLayer {
        tiles: Range<usize>,
    },
    Spectra {
        band: usize,
        bin_group: usize,
    },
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
    listeners: Listeners,
    monitored: usize,
}

impl Designer {
    /// A designer of loudspeaker filters at `rate_hz`.
    pub fn new(model: Arc<Model>, rate_hz: f32) -> Result<Self, UnsupportedRate> {
        Ok(Self::with(
            model,
            Timing::new(rate_hz)?,
            Destination::Loudspeakers,
            Level::new(),
        ))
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
            bank.add(band, lane_group, input, taps)
        });
        bank
    }

    /// Runs every job. `take` receives each band's index, lane group, input and taps at the band's
    /// own rate.
    #[doc(hidden)]
    pub fn design(
        &mut self,
        listeners: Listeners,
        mut take: impl FnMut(usize, usize, usize, &[Lanes]),
    ) {
        self.begin(listeners, 0);
        for (job, _) in self.jobs() {
            self.run(&job, &mut take);
        }
    }

    pub(crate) fn bands(&self) -> &[BandDesigner] {
        &self.bands
    }

    /// The jobs of one design in their order, each with a rough count of its vector operations.
    pub(crate) fn jobs(&self) -> Vec<(Job, usize)> {
        let network = self.model.network();
        let tiles = network.output_tiles();
        let hidden_weights = network
            .weight_count()
            .saturating_sub(tiles * network.weights_per_tile());
        let mut jobs = vec![(Job::HiddenLayers, hidden_weights / 2 + 20_000)];
        for first in (0..tiles).step_by(TILES_PER_JOB) {
            let tiles = first..tiles.min(first + TILES_PER_JOB);
            let cost = tiles.len() * network.weights_per_tile() / 2;
            jobs.push((Job::OutputLayer { tiles }, cost));
        }
        for (band, designer) in self.bands.iter().enumerate() {
            let spectra = |bin_group: usize| {
                (
                    Job::Spectra { band, bin_group },
                    designer.spectra_cost(bin_group),
                )
            };
            jobs.extend((0..designer.bin_groups()).map(spectra));
            for lane_group in 0..designer.lane_groups() {
                jobs.extend((0..INPUTS).map(|input| {
                    (
                        Job::Taps {
                            band,
                            lane_group,
                            input,
                        },
                        60 * designer.length(),
                    )
                }));
            }
        }
        jobs
    }

    /// Starts a design. `monitored` is the listener whom headphones follow.
    pub(crate) fn begin(&mut self, listeners: Listeners, monitored: usize) {
        (self.listeners, self.monitored) = (listeners, monitored);
    }

    pub(crate) fn run(&mut self, job: &Job, take: &mut impl FnMut(usize, usize, usize, &[Lanes])) {
        match *job {
            Job::HiddenLayers => {
                self.read_poses();
                self.model
                    .network()
                    .run_hidden(self.level, &mut self.activations);
            }
            Job::OutputLayer { ref tiles } => {
                self.model
                    .network()
                    .run_output(self.level, &mut self.activations, tiles.clone());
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
                take(
                    band,
                    lane_group,
                    input,
                    self.bands[band].make_taps(lane_group, input),
                );
            }
        }
    }

    fn read_poses(&mut self) {
        let (area, layout) = (&self.model.rig().area, self.model.layout());
        let Listeners { poses, active } = self.listeners;
        for own in 0..2 {
            // A dense head reads only the first pass, and knows no empty seat.
            let other = (active[1 - own] || layout.output_stage != OutputStage::Steered)
                .then_some(poses[1 - own]);
            encode(
                area,
                layout.octaves,
                poses[own],
                other,
                self.activations.features(own),
            );
        }
        // A path much longer or shorter than those of the area would wrap around the filters.
        let held = |value_m: f32, [low_m, high_m]: [f32; 2]| {
            soft_clamp(
                value_m,
                [low_m - FOLLOWED_BEYOND_M, high_m + FOLLOWED_BEYOND_M],
                FOLLOWED_BEYOND_M,
            )
        };
        let poses = poses.map(|pose| Pose {
            x_m: held(pose.x_m, area.x_m),
            y_m: held(pose.y_m, area.y_m),
            z_m: held(pose.z_m, area.z_m),
            ..pose
        });
        self.bands.iter_mut().for_each(|band| band.aim(poses));
    }
}

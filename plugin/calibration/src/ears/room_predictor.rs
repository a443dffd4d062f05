//! Predicts what any filters do in a calibrated room, with the array as found.
//!
//! The direct sound and the known reflections add by pressure. What is unknown adds by power, and
//! is as large as the cross-validation showed it to be.

use std::sync::Arc;

use bsann_acoustics::{
    Coverage, DiffuseField, Filters, MeasuredRoom, Physics, Plant, Pose, Propagation, Receiver,
    RoomField, Source, Viewpoint, programme_powers,
};
use bsann_dsp::{ComplexLanes, Hermitian, LANES, Lanes, in_lanes};
use bsann_engine::{FilterBank, Model};
use fearless_simd::{Level, dispatch};
use glam::Vec3;

use crate::room::cross_validation::{ValidatedOctave, cross_validate};

/// Tables for one calibrated model at a fixed set of frequencies.
pub struct RoomPredictor {
    model: Arc<Model>,
    pub(crate) cross_validation: Vec<ValidatedOctave>,
    propagation: Propagation,
    sources: Vec<Source>,
    /// The drivers whose reflections were measured.
    low_drivers: Vec<usize>,
    /// The groups of frequencies at which they were.
    known_groups: usize,
    field: RoomField,
    coverage: Coverage,
    /// `[group][driver]`
    sensitivities: Vec<Vec<ComplexLanes>>,
    /// `[group]`: Γ for the feeds.
    diffuse: Vec<Hermitian>,
}

impl RoomPredictor {
    /// `hz` rises, and holds a multiple of eight frequencies. `None` if the model has no room.
    pub fn new(model: &Arc<Model>, hz: &[f32]) -> Option<Self> {
        let room = model.room()?;
        let rig = model.rig();
        let layout = model.layout();
        let speed_m_s = rig.speed_of_sound_m_s;
        let groups = in_lanes(hz);
        let known_groups = groups.partition_point(|group| group.0[0] <= MeasuredRoom::TOP_HZ);
        let field = RoomField::new(room, &groups[..known_groups], layout.sphere, speed_m_s);
        let coverage = Coverage::new(room, &groups[..known_groups], layout.sphere, speed_m_s);

        let propagation = layout.propagation(rig, groups, Physics::FULL);
        let sources: Vec<Source> = rig.drivers.iter().map(Source::from).collect();

        let sensitivities_at = |hz: &Lanes| -> Vec<ComplexLanes> {
            let drivers = rig.drivers.iter();
            drivers
                .map(|driver| hz.map_complex(|hz| driver.sensitivity(hz)))
                .collect()
        };
        let sensitivities: Vec<_> = propagation.hz().iter().map(sensitivities_at).collect();
        let diffuse = DiffuseField::from_all_directions(&propagation, &sources);
        let for_feeds =
            |(group, sensitivities): (usize, &Vec<_>)| diffuse.for_feeds(group, sensitivities);
        Some(Self {
            model: model.clone(),
            cross_validation: cross_validate(model, room),
            diffuse: sensitivities.iter().enumerate().map(for_feeds).collect(),
            sensitivities,
            propagation,
            sources,
            low_drivers: layout.low_drivers().to_vec(),
            known_groups,
            field,
            coverage,
        })
    }

    /// The spectra of `bank` that [`plant`](Self::plant) takes.
    pub fn feeds(&self, bank: &FilterBank) -> Vec<Filters> {
        bank.feeds(self.model.rig(), self.propagation.hz())
    }

    /// From the feeds, for heads that are really at `poses`.
    pub fn plant(&self, poses: [Pose; 2]) -> Plant {
        let mut plant = Plant::silent(self.sources.len(), self.diffuse.len());
        plant.paths = self.propagation.direct_paths(&self.sources, poses);
        dispatch!(Level::new(), simd => {
            for (paths, sensitivities) in plant.paths.iter_mut().zip(&self.sensitivities) {
                for (paths, sensitivity) in paths.iter_mut().zip(sensitivities) {
                    for path in paths {
                        *path = (path.load(simd) * sensitivity.load(simd)).store();
                    }
                }
            }
        });
        for (listener, pose) in poses.into_iter().enumerate() {
            let mut viewpoint = self.coverage.viewpoint_at(Receiver::Head(pose));
            for group in 0..self.diffuse.len() {
                self.add_room(&mut plant, group, listener, &mut viewpoint);
            }
        }
        plant
    }

    /// `[frequency]`: what a head at `pose` adds to the power of input 1 and 2's direct sound, as a
    /// mean over its ears.
    pub(crate) fn head_gains(&self, feeds: &[Filters], pose: Pose) -> Vec<f32> {
        let mut gains = Vec::new();
        let at_ears = self.propagation.direct_paths(&self.sources, [pose; 2]);
        for (group, (at_ears, feeds)) in at_ears.iter().zip(feeds).enumerate() {
            let position_m = pose.position_m();
            let in_air = self
                .propagation
                .paths_to_point(&self.sources, position_m, group);
            for lane in 0..LANES {
                let power = |path: &ComplexLanes| path.get(lane).norm_sqr();
                let [mut with_head, mut without] = [f32::MIN_POSITIVE; 2];
                for ((at_ears, in_air), feeds) in at_ears.iter().zip(&in_air).zip(feeds) {
                    let drive = power(&feeds[0]) + power(&feeds[1]);
                    with_head += drive * power(&at_ears[0]).midpoint(power(&at_ears[1]));
                    without += drive * power(in_air);
                }
                gains.push(with_head / without);
            }
        }
        gains
    }

    fn add_room(
        &self,
        plant: &mut Plant,
        group: usize,
        listener: usize,
        viewpoint: &mut Viewpoint,
    ) {
        let Some(room) = self.model.room() else {
            return;
        };
        let hz = self.propagation.hz()[group];
        let mut unknown = [hz.map(|hz| room.reverberation_at(hz)); 2];
        if group < self.known_groups {
            let (reflections, shares) = dispatch!(Level::new(), simd => (
                self.field.predict(simd, group, viewpoint),
                self.coverage.unexplained(simd, group, viewpoint),
            ));
            for lane in known_lanes(hz) {
                for side in 0..2 {
                    for (&driver, reflection) in self.low_drivers.iter().zip(&reflections[side]) {
                        let path = &mut plant.paths[group][driver][2 * listener + side];
                        path.add_to(lane, reflection.get(lane));
                    }
                    unknown[side].0[lane] *= self.judged_share(shares[side].0[lane], hz.0[lane]);
                    unknown[side].0[lane] += room.unmeasurable_at(hz.0[lane]);
                }
            }
        }
        for (side, unknown) in unknown.iter().enumerate() {
            let ear = 2 * listener + side;
            let errors = self.path_errors(room, plant, group, ear);
            let sum = plant.incoherent(group, ear);
            dispatch!(Level::new(), simd => {
                sum.add_scaled(simd, &self.diffuse[group], unknown);
                for (driver, error) in errors.iter().enumerate() {
                    sum.add_to_diagonal(simd, driver, error);
                }
            });
        }
    }

    /// The unexplained share, raised by as much as the cross-validation was worse than expected.
    fn judged_share(&self, unexplained: f32, hz: f32) -> f32 {
        let octave = self
            .cross_validation
            .iter()
            .find(|octave| hz <= octave.range_hz[1]);
        let surprise = octave.map_or(0.0, |octave| octave.error_share - octave.expected_share);
        (unexplained + surprise.max(0.0)).min(1.0)
    }

    /// `[driver]`: the power of each one's own errors at an ear. They are the share of its sound
    /// that the takes left unexplained, and their noise.
    fn path_errors(
        &self,
        room: &MeasuredRoom,
        plant: &Plant,
        group: usize,
        ear: usize,
    ) -> Vec<Lanes> {
        let calibration = self.model.calibration();
        let share = calibration.map_or(0.0, |calibration| calibration.unexplained_share);
        let mut errors = vec![Lanes::default(); self.sources.len()];
        for (error, paths) in errors.iter_mut().zip(&plant.paths[group]) {
            for lane in 0..LANES {
                error.0[lane] = share * paths[ear].get(lane).norm_sqr();
            }
        }
        let hz = self.propagation.hz()[group];
        for (index, &driver) in self.low_drivers.iter().enumerate() {
            for lane in known_lanes(hz) {
                errors[driver].0[lane] += room.noise.floor_at(index, hz.0[lane]);
            }
        }
        errors
    }

    /// Each programme's power at points in open air, as a mean over one group of frequencies: the
    /// direct sound, and the reflections as far as they are known.
    pub fn programme_powers(
        &self,
        feeds: &[Filters],
        group: usize,
        points_m: &[Vec3],
    ) -> Vec<[f32; 2]> {
        let mut viewpoint = self.field.viewpoint();
        let mut powers = Vec::new();
        for &point_m in points_m {
            let mut paths = self
                .propagation
                .paths_to_point(&self.sources, point_m, group);
            dispatch!(Level::new(), simd => {
                for (path, sensitivity) in paths.iter_mut().zip(&self.sensitivities[group]) {
                    *path = (path.load(simd) * sensitivity.load(simd)).store();
                }
            });
            if group < self.known_groups {
                self.field
                    .move_viewpoint(Receiver::Microphone(point_m), &mut viewpoint);
                let [reflections, _] = dispatch!(Level::new(), simd => {
                    self.field.predict(simd, group, &mut viewpoint)
                });
                for (&driver, reflection) in self.low_drivers.iter().zip(&reflections) {
                    for lane in known_lanes(self.propagation.hz()[group]) {
                        paths[driver].add_to(lane, reflection.get(lane));
                    }
                }
            }
            powers.push(programme_powers(&paths, &feeds[group]));
        }
        powers
    }
}

/// Those at which reflections are measured.
fn known_lanes(hz: Lanes) -> impl Iterator<Item = usize> {
    (0..LANES).filter(move |&lane| hz.0[lane] <= MeasuredRoom::TOP_HZ)
}

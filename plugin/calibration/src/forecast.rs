//! An estimate of what any filters do in a calibrated room, with the array as found.
//!
//! The direct sound and the known reflections add by pressure. What is unknown adds by power, and
//! is as large as the left-out takes showed it to be.

use std::array;
use std::sync::Arc;

use bsann_acoustics::{
    Coverage, DiffuseField, EARS, Filters, INPUTS, Isolation, MeasuredRoom, Physics, Pose,
    Propagation, Receiver, RoomField, Source,
};
use bsann_dsp::{ComplexLanes, ComplexVector, LANES, in_lanes};
use bsann_engine::unstable::Register;
use bsann_engine::{FilterBank, Model};
use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch};
use glam::Vec3;
use num_complex::Complex32;

use crate::array::receiver_waves;
use crate::left_out::{LeftOutOctave, left_out_octaves};
use crate::scoring::{ear_power, feed_spectra};

/// What reaches both heads at one pair of poses.
#[derive(Default)]
pub struct EarPaths {
    /// `[ear][driver][frequency]`, from the feeds.
    known: [Vec<Vec<Complex32>>; EARS],
    /// `[ear][frequency]`: the unknown power over the radiated power.
    unknown: [Vec<f32>; EARS],
}

/// Tables for one calibrated model at a fixed set of frequencies.
pub struct Forecast {
    model: Arc<Model>,
    hz: Vec<f32>,
    pub(crate) left_out: Vec<LeftOutOctave>,
    propagation: Propagation,
    sources: Vec<Source>,
    /// The drivers whose reflections were measured.
    low_drivers: Vec<usize>,
    /// The groups of frequencies at which they were.
    known_groups: usize,
    field: RoomField,
    coverage: Coverage,
    diffuse: DiffuseField,
}

impl Forecast {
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

        let propagation = Propagation::new(
            rig,
            groups,
            layout.sphere,
            Physics::FULL,
            layout.reference_m,
        );
        let sources: Vec<Source> = rig.drivers.iter().map(Source::from).collect();
        let low_band = layout
            .bands
            .iter()
            .find(|band| band.register == Register::Low);
        Some(Self {
            model: model.clone(),
            hz: hz.to_vec(),
            left_out: left_out_octaves(model, room),
            diffuse: DiffuseField::from_all_directions(&propagation, &sources),
            propagation,
            sources,
            low_drivers: low_band.map_or(Vec::new(), |band| band.drivers.clone()),
            known_groups,
            field,
            coverage,
        })
    }

    /// For heads that are really at `poses`.
    pub fn ear_paths(&self, poses: [Pose; 2]) -> EarPaths {
        let mut paths = EarPaths::default();
        for (listener, pose) in poses.into_iter().enumerate() {
            self.add_direct_sound(&mut paths, listener, pose);
            self.add_room(&mut paths, listener, pose);
        }
        paths
    }

    fn add_direct_sound(&self, paths: &mut EarPaths, listener: usize, pose: Pose) {
        for (driver, source) in self.model.rig().drivers.iter().zip(&self.sources) {
            let waves = receiver_waves(&self.propagation, source, Receiver::Head(pose));
            for (side, mut wave) in waves.into_iter().enumerate() {
                for (value, &hz) in wave.iter_mut().zip(&self.hz) {
                    *value *= driver.sensitivity(hz);
                }
                paths.known[2 * listener + side].push(wave);
            }
        }
    }

    fn add_room(&self, paths: &mut EarPaths, listener: usize, pose: Pose) {
        let Some(room) = self.model.room() else {
            return;
        };
        let known = &mut paths.known[2 * listener..][..2];
        let unknown = &mut paths.unknown[2 * listener..][..2];
        unknown.fill(
            self.hz
                .iter()
                .map(|&hz| room.reverberation_at(hz))
                .collect(),
        );

        let mut viewpoint = self.coverage.viewpoint_at(Receiver::Head(pose));
        for group in 0..self.known_groups {
            let (reflections, shares) = dispatch!(Level::new(), simd => (
                self.field.predict(simd, group, &mut viewpoint),
                self.coverage.unexplained(simd, group, &mut viewpoint),
            ));
            for lane in 0..LANES {
                let index = group * LANES + lane;
                let hz = self.hz[index];
                if hz > MeasuredRoom::TOP_HZ {
                    return;
                }
                for side in 0..2 {
                    for (&driver, reflection) in self.low_drivers.iter().zip(&reflections[side]) {
                        known[side][driver][index] += reflection.get(lane);
                    }
                    unknown[side][index] *= self.judged_share(shares[side].0[lane], hz);
                    unknown[side][index] += room.unmeasurable_at(hz);
                }
            }
        }
    }

    /// The unexplained share, raised by as much as the left-out takes were worse than expected.
    fn judged_share(&self, unexplained: f32, hz: f32) -> f32 {
        let octave = self.left_out.iter().find(|octave| hz <= octave.range_hz[1]);
        let surprise = octave.map_or(0.0, |octave| octave.error_share - octave.expected_share);
        (unexplained + surprise.max(0.0)).min(1.0)
    }

    /// The metrics at each frequency.
    pub fn isolation(&self, bank: &FilterBank, paths: &EarPaths) -> Vec<Isolation> {
        let rig = self.model.rig();
        let feeds = feed_spectra(bank, rig, &self.hz);
        let mut isolation = Vec::new();
        for (group, filters) in bank.radiated(rig, self.propagation.hz()).iter().enumerate() {
            let radiated = dispatch!(Level::new(), simd => {
                let energy = self.diffuse.energy(simd, group, filters, &mut Filters::default());
                energy.map(|energy| energy.store())
            });
            for lane in 0..LANES {
                let index = group * LANES + lane;
                let mut power = ear_power(&paths.known, &feeds, index);
                for ear in 0..EARS {
                    for input in 0..INPUTS {
                        power[ear][input] += paths.unknown[ear][index] * radiated[input].re.0[lane]
                            + self.path_errors(&paths.known[ear], &feeds, input, index);
                    }
                }
                isolation.push(Isolation::new(&power));
            }
        }
        isolation
    }

    /// What each driver's own errors add at one ear: the share of its direct sound that the takes
    /// left unexplained, and their noise. `paths` is `[driver][frequency]`.
    fn path_errors(
        &self,
        paths: &[Vec<Complex32>],
        feeds: &[[Vec<Complex32>; INPUTS]],
        input: usize,
        index: usize,
    ) -> f32 {
        let hz = self.hz[index];
        let calibration = self.model.calibration();
        let share = calibration.map_or(0.0, |calibration| calibration.unexplained_share);
        let drive = |driver: usize| feeds[driver][input][index].norm_sqr();
        let heard = |driver: usize| paths[driver][index].norm_sqr() * drive(driver);
        let mut power = share * (0..paths.len()).map(heard).sum::<f32>();
        if let Some(room) = self.model.room().filter(|_| hz < MeasuredRoom::TOP_HZ) {
            for (place, &driver) in self.low_drivers.iter().enumerate() {
                power += room.noise.floor_at(place, hz) * drive(driver);
            }
        }
        power
    }

    /// Each programme's power at points in open air, as a mean over one group of frequencies: the
    /// direct sound, and the reflections as far as they are known.
    pub fn programme_powers(
        &self,
        bank: &FilterBank,
        group: usize,
        points_m: &[Vec3],
    ) -> Vec<[f32; 2]> {
        let rig = self.model.rig();
        let hz = self.propagation.hz()[group];
        let radiated = &bank.radiated(rig, &[hz])[0];
        let spectra = feed_spectra(bank, rig, &hz.0);
        let low_feeds = |&driver: &usize| -> [ComplexLanes; INPUTS] {
            array::from_fn(|input| {
                let mut feed = ComplexLanes::default();
                for lane in (0..LANES).filter(|&lane| hz.0[lane] <= MeasuredRoom::TOP_HZ) {
                    feed.set(lane, spectra[driver][input][lane]);
                }
                feed
            })
        };
        let low_feeds: Vec<_> = self.low_drivers.iter().map(low_feeds).collect();

        let mut viewpoint = self.field.viewpoint();
        let mut powers = Vec::new();
        for &point_m in points_m {
            self.field
                .place(Receiver::Microphone(point_m), &mut viewpoint);
            powers.push(dispatch!(Level::new(), simd => {
                let mut pressure = [ComplexVector::zero(simd); INPUTS];
                for (source, filters) in self.sources.iter().zip(radiated) {
                    let ray = self.propagation.ray_to_point(source, point_m);
                    let wave = self.propagation.wave(simd, &ray, group);
                    add_path(simd, &mut pressure, wave, filters);
                }
                if group < self.known_groups {
                    let [reflections, _] = self.field.predict(simd, group, &mut viewpoint);
                    for (reflection, feeds) in reflections.iter().zip(&low_feeds) {
                        add_path(simd, &mut pressure, reflection.load(simd), feeds);
                    }
                }
                let first = pressure[0].norm_sqr() + pressure[1].norm_sqr();
                let second = pressure[2].norm_sqr() + pressure[3].norm_sqr();
                [first.reduce_sum() / LANES as f32, second.reduce_sum() / LANES as f32]
            }));
        }
        powers
    }
}

#[inline(always)]
fn add_path<S: Simd>(
    simd: S,
    pressure: &mut [ComplexVector<S>; INPUTS],
    path: ComplexVector<S>,
    drives: &[ComplexLanes; INPUTS],
) {
    for input in 0..INPUTS {
        pressure[input] = path.mul_add(drives[input].load(simd), pressure[input]);
    }
}

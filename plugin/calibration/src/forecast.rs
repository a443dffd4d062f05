//! An estimate of what any filters do in a calibrated room, with the array as found.
//!
//! The direct sound and the known reflections add by pressure. What is unknown adds by power, and
//! is as large as the left-out takes showed it to be.

use std::array;

use bsann_acoustics::{
    Coverage, DiffuseField, EARS, Filters, INPUTS, Isolation, MeasuredRoom, Physics, Pose,
    Propagation, Receiver, RoomField, Source,
};
use bsann_dsp::{LANES, in_lanes};
use bsann_engine::unstable::Register;
use bsann_engine::{Designer, Model};
use fearless_simd::{Level, dispatch};
use num_complex::Complex32;

use crate::array::receiver_waves;
use crate::left_out::LeftOutOctave;
use crate::scoring::{Curves, ear_power, feed_spectra, metric_hz};

const FREQUENCIES: usize = 184;
/// Where listener 1 is from the seat in each scene, as x, y and yaw. Listener 2 takes them in
/// another order.
const SHIFTS: [[f32; 3]; 4] = [
    [0.06, 0.03, 10.0],
    [-0.03, 0.06, -15.0],
    [-0.06, -0.03, 5.0],
    [0.03, -0.06, -5.0],
];
/// A usual tracker's errors in those scenes, likewise: 5 mm and 2°.
const TRACKING_ERRORS: [[f32; 3]; 4] = [
    [0.005, 0.005, 2.0],
    [-0.005, 0.005, -2.0],
    [0.005, -0.005, -2.0],
    [-0.005, -0.005, 2.0],
];

/// Both heads near their seats.
struct Scene {
    tracked: [Pose; 2],
    /// `[ear][driver][frequency]`, from the feeds.
    paths: [Vec<Vec<Complex32>>; EARS],
    /// `[ear][frequency]`: the unknown power over the radiated power.
    unknown: [Vec<f32>; EARS],
}

pub struct Forecast<'a> {
    model: &'a Model,
    hz: Vec<f32>,
    diffuse: DiffuseField,
    scenes: Vec<Scene>,
}

impl<'a> Forecast<'a> {
    pub fn new(model: &'a Model, room: &MeasuredRoom, left_out: &[LeftOutOctave]) -> Self {
        let rig = model.rig();
        let layout = model.layout();
        let hz = metric_hz(rig, f32::INFINITY, FREQUENCIES);
        let groups = in_lanes(&hz);
        let known_groups = groups
            .iter()
            .take_while(|group| group.0[LANES - 1] <= MeasuredRoom::TOP_HZ)
            .count();
        let field = RoomField::new(
            room,
            &groups[..known_groups],
            layout.sphere,
            rig.speed_of_sound_m_s,
        );
        let coverage = Coverage::new(
            room,
            &groups[..known_groups],
            layout.sphere,
            rig.speed_of_sound_m_s,
        );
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
        let low_drivers = low_band.map_or(&[][..], |band| &band.drivers);

        let add_head = |scene: &mut Scene, listener: usize, head: Receiver| {
            let ears = 2 * listener..2 * listener + 2;
            for (driver, source) in rig.drivers.iter().zip(&sources) {
                for (ear, wave) in ears.clone().zip(receiver_waves(&propagation, source, head)) {
                    scene.paths[ear].push(
                        wave.iter()
                            .zip(&hz)
                            .map(|(wave, &hz)| wave * driver.sensitivity(hz))
                            .collect(),
                    );
                }
            }
            let mut viewpoint = coverage.viewpoint_at(head);
            for group in 0..known_groups {
                let reflections =
                    dispatch!(Level::new(), simd => field.predict(simd, group, &mut viewpoint));
                let shares = dispatch!(Level::new(), simd => {
                    coverage.unexplained(simd, group, &mut viewpoint)
                });
                for (ear, lane) in ears
                    .clone()
                    .flat_map(|ear| (0..LANES).map(move |lane| (ear, lane)))
                {
                    let index = group * LANES + lane;
                    for (&driver, reflection) in low_drivers.iter().zip(&reflections[ear % 2]) {
                        scene.paths[ear][driver][index] += reflection.get(lane);
                    }
                    scene.unknown[ear][index] *=
                        judged_share(shares[ear % 2].0[lane], hz[index], left_out);
                    scene.unknown[ear][index] += room.unmeasurable_at(hz[index]);
                }
            }
        };
        let scene = |index: usize| {
            let moved = |poses: [Pose; 2], changes: &[[f32; 3]; 4]| {
                [0, 1].map(|listener| {
                    let [x_m, y_m, yaw_deg] = changes[(index + listener) % changes.len()];
                    poses[listener].moved_by([x_m, y_m, 0.0, yaw_deg, 0.0, 0.0])
                })
            };
            let mut scene = Scene {
                tracked: moved(rig.area.seats(), &SHIFTS),
                paths: Default::default(),
                unknown: array::from_fn(|_| {
                    hz.iter().map(|&hz| room.reverberation_at(hz)).collect()
                }),
            };
            for (listener, pose) in moved(model.true_poses(scene.tracked), &TRACKING_ERRORS)
                .into_iter()
                .enumerate()
            {
                add_head(&mut scene, listener, Receiver::Head(pose));
            }
            scene
        };
        let scenes = (0..SHIFTS.len()).map(scene).collect();
        let diffuse =
            DiffuseField::new(&propagation, &sources, &DiffuseField::all_directions(1000));
        Self {
            model,
            hz,
            diffuse,
            scenes,
        }
    }

    /// The mean over the scenes, with the filters that `designer` makes for each.
    pub fn of(&self, designer: &mut Designer) -> Curves {
        let scenes: Vec<Vec<Isolation>> = self
            .scenes
            .iter()
            .map(|scene| self.isolation(scene, designer))
            .collect();
        let mean = |frequency: usize| Isolation::mean(scenes.iter().map(|scene| scene[frequency]));
        Curves {
            hz: self.hz.clone(),
            isolation: (0..self.hz.len()).map(mean).collect(),
            active: [true; 2],
        }
    }

    fn isolation(&self, scene: &Scene, designer: &mut Designer) -> Vec<Isolation> {
        let rig = self.model.rig();
        let bank = designer.filter_bank(scene.tracked.into());
        let feeds = feed_spectra(&bank, rig, &self.hz);
        let mut isolation = Vec::new();
        for (group, filters) in bank.radiated(rig, &in_lanes(&self.hz)).iter().enumerate() {
            let radiated = dispatch!(Level::new(), simd => {
                let energy = self.diffuse.energy(simd, group, filters, &mut Filters::default());
                energy.map(|energy| energy.store())
            });
            for lane in 0..LANES {
                let index = group * LANES + lane;
                let mut power = ear_power(&scene.paths, &feeds, index);
                for (ear, input) in
                    (0..EARS).flat_map(|ear| (0..INPUTS).map(move |input| (ear, input)))
                {
                    power[ear][input] += scene.unknown[ear][index] * radiated[input].re.0[lane];
                }
                isolation.push(Isolation::new(&power));
            }
        }
        isolation
    }
}

/// The unexplained share, raised by as much as the left-out takes were worse than expected.
fn judged_share(unexplained: f32, hz: f32, left_out: &[LeftOutOctave]) -> f32 {
    let octave = left_out.iter().find(|octave| hz <= octave.range_hz[1]);
    let surprise = octave.map_or(0.0, |octave| {
        (octave.error_share - octave.expected_share).max(0.0)
    });
    (unexplained + surprise).min(1.0)
}

//! The simulations behind the report's maps and robustness plots.

use anyhow::Result;
use bsann_acoustics::{Isolation, SPEED_OF_SOUND_M_S, power_db};
use bsann_engine::unstable::LEVEL;
use bsann_engine::{Controls, Destination, OUTPUTS, Pose, Renderer};
use rayon::prelude::*;

use super::chart::Grid;
use crate::evaluate::{Evaluation, Group, Plant, Scene, TRACKING_ERROR_DEG, TRACKING_ERROR_M};
use crate::random::{jitter, seeded};

const AREA_CELLS: [usize; 2] = [13, 7];
const FIELD_CELLS: [usize; 2] = [66, 54];
/// Errors of position; those of angle grow with them.
pub const ERRORS_MM: [f32; 7] = [0.0, 5.0, 10.0, 20.0, 30.0, 40.0, 50.0];
pub const SWAY_M: f32 = 0.16;
pub const SWAY_PERIOD_S: f32 = 2.0;

/// The log-frequency means, when the engine is `told` these poses.
fn metrics(evaluation: &Evaluation, plant: &Plant, told: [Pose; 2]) -> Isolation {
    Isolation::mean(plant.isolation(&evaluation.radiated(told)))
}

/// For each listener: the score as they move over the area while the other stays seated, in one
/// room.
pub fn area_maps(evaluation: &Evaluation) -> [Grid; 2] {
    let area = &evaluation.simulator.rig.area;
    [0, 1].map(|listener| {
        let cell = |pose: Pose| {
            let mut poses = area.seats();
            poses[listener] = pose;
            if area.too_near(poses) {
                f32::NAN
            } else {
                metrics(
                    evaluation,
                    &evaluation.simulator.plant(&evaluation.scene(0, poses)),
                    poses,
                )
                .score_db()
            }
        };
        let poses: Vec<Pose> = area.grid(AREA_CELLS[0], AREA_CELLS[1]).collect();
        Grid {
            x_m: area.x_m,
            y_m: area.y_m,
            columns: AREA_CELLS[0],
            values_db: poses.into_par_iter().map(cell).collect(),
        }
    })
}

/// Programme 1's direct sound in a third octave around each of `centres_hz`, against its level at
/// the ear.
pub fn field_maps(evaluation: &Evaluation, centres_hz: &[f32]) -> Vec<Grid> {
    let (model, rig) = (&evaluation.model, evaluation.model.rig());
    let hz: Vec<f32> = centres_hz
        .iter()
        .flat_map(|centre| (0..8).map(move |step| centre * ((step as f32 - 3.5) / 24.0).exp2()))
        .collect();
    let predictor = model.predictor(&hz);
    let radiated = evaluation
        .filter_bank(rig.area.seats().into())
        .radiated(rig, predictor.hz());
    let around = |[low, high]: [f32; 2], axis: usize| {
        rig.drivers
            .iter()
            .map(|driver| driver.position_m[axis])
            .fold([low - 0.2, high + 0.2], |[low, high], at| {
                [low.min(at - 0.1), high.max(at + 0.1)]
            })
    };
    let region = bsann_acoustics::Area {
        x_m: around(rig.area.x_m, 0),
        y_m: around(rig.area.y_m, 1),
        ..rig.area
    };
    let map = |group: usize| {
        let level_db = |point: Pose| {
            power_db(
                predictor.programme_power(&radiated, group, point.position_m())[0]
                    / (2.0 * LEVEL * LEVEL),
            )
        };
        Grid {
            x_m: region.x_m,
            y_m: region.y_m,
            columns: FIELD_CELLS[0],
            values_db: region
                .grid(FIELD_CELLS[0], FIELD_CELLS[1])
                .map(level_db)
                .collect(),
        }
    };
    (0..centres_hz.len()).map(map).collect()
}

/// The metrics at the seats for each of `ERRORS_MM`.
pub fn against_tracking_error(evaluation: &Evaluation) -> Vec<Isolation> {
    let scenes = evaluation.scenes(Group::Seats);
    let at = |error_mm: f32| {
        let error_m = error_mm / 1000.0;
        let one = |(index, (scene, plant)): (usize, &(Scene, Plant))| {
            let random = &mut seeded(0, "tracking errors", index as u64);
            let told = scene.real.map(|pose| {
                jitter(
                    random,
                    pose,
                    error_m,
                    error_m * TRACKING_ERROR_DEG / TRACKING_ERROR_M,
                )
            });
            metrics(evaluation, plant, told)
        };
        Isolation::mean(scenes.par_iter().enumerate().map(one).collect::<Vec<_>>())
    };
    ERRORS_MM.map(at).to_vec()
}

/// The time from a step of the pose until the engine's outputs are half way to their new values, as
/// a mean over where the step falls in the engine's update cycle.
pub fn update_delay_s(evaluation: &Evaluation) -> Result<f32> {
    const RATE_HZ: f32 = 48_000.0;
    const LENGTH: usize = 8192;
    let (seats, [low_hz, high_hz]) = (
        evaluation.model.rig().area.seats(),
        evaluation.model.rig().range_hz(),
    );
    let tone_hz = 1000f32.clamp(low_hz, high_hz);
    let tone = [(0..LENGTH)
        .map(|n| 0.01 * (std::f32::consts::TAU * tone_hz * n as f32 / RATE_HZ).sin())
        .collect::<Vec<f32>>()];
    let mut renderer = Renderer::new(evaluation.model.clone(), RATE_HZ, Destination::Loudspeakers)?;
    let mut run = |step_at: usize| {
        let mut outputs = vec![vec![0.0; LENGTH]; OUTPUTS];
        renderer.reset();
        for (span, shift_m) in [(0..step_at, 0.0), (step_at..LENGTH, 0.05)] {
            let controls = Controls::from([
                Pose {
                    x_m: seats[0].x_m + shift_m,
                    ..seats[0]
                },
                seats[1],
            ]);
            let mut parts: Vec<&mut [f32]> = outputs
                .iter_mut()
                .map(|output| &mut output[span.clone()])
                .collect();
            renderer.process(
                &controls,
                span.len(),
                &mut (&[&tone[0][span.clone()]][..], &mut parts[..]),
            );
        }
        outputs
    };
    let (before, after) = (run(LENGTH), run(0));
    let distance = |a: &[Vec<f32>], b: &[Vec<f32>], at: usize| {
        a.iter()
            .zip(b)
            .map(|(a, b)| (a[at] - b[at]).powi(2))
            .sum::<f32>()
    };
    let delays = (0..16)
        .map(|place| LENGTH / 2 + 32 * place + 16)
        .map(|step_at| {
            let stepped = run(step_at);
            (step_at..LENGTH)
                .position(|at| distance(&stepped, &after, at) < distance(&stepped, &before, at))
                .unwrap_or(0)
        });
    Ok(delays.sum::<usize>() as f32 / 16.0 / RATE_HZ)
}

pub struct Trajectory {
    pub times_s: Vec<f32>,
    /// Scores with the engine's delay, with none, and with filters fixed at the seats.
    pub scores_db: [Vec<f32>; 3],
}

/// Listener 1 sways from side to side. The sound's flight from the array adds to `update_delay_s`.
pub fn along_trajectory(evaluation: &Evaluation, update_delay_s: f32) -> Trajectory {
    let seats = evaluation.simulator.rig.area.seats();
    let lag_s = update_delay_s + evaluation.model.layout().reference_m / SPEED_OF_SOUND_M_S;
    let poses = |time_s: f32| {
        [
            Pose {
                x_m: seats[0].x_m + SWAY_M * (std::f32::consts::TAU * time_s / SWAY_PERIOD_S).sin(),
                ..seats[0]
            },
            seats[1],
        ]
    };
    let times_s: Vec<f32> = (0..=32)
        .map(|step| SWAY_PERIOD_S * step as f32 / 32.0)
        .collect();
    let at = |&time_s: &f32| {
        let plant = evaluation
            .simulator
            .plant(&evaluation.scene(0, poses(time_s)));
        [poses(time_s - lag_s), poses(time_s), seats]
            .map(|told| metrics(evaluation, &plant, told).score_db())
    };
    let all: Vec<[f32; 3]> = times_s.par_iter().map(at).collect();
    Trajectory {
        scores_db: [0, 1, 2].map(|design| all.iter().map(|scores| scores[design]).collect()),
        times_s,
    }
}

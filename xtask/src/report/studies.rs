//! The simulations behind the report's maps and robustness plots.

use std::f32::consts::TAU;

use anyhow::Result;
use bsann_acoustics::{Area, Isolation, Plant, SPEED_OF_SOUND_M_S, Separation, power_db};
use bsann_dsp::LANES;
use bsann_engine::unstable::LEVEL;
use bsann_engine::{Controls, Destination, OUTPUTS, Pose, Renderer};
use bsann_simulation::Plants;
use rayon::prelude::*;

use crate::evaluate::{Case, Evaluation, Scene, TRACKING_ERROR_DEG, TRACKING_ERROR_M};
use crate::random::{jitter, seeded};

const AREA_COLUMNS: usize = 13;
const AREA_ROWS: usize = 7;
const FIELD_COLUMNS: usize = 66;
const FIELD_ROWS: usize = 54;
const FIELD_MARGIN_M: f32 = 0.15;
/// Errors of position; those of angle grow with them.
pub const ERRORS_MM: [f32; 7] = [0.0, 5.0, 10.0, 20.0, 30.0, 40.0, 50.0];
pub const SWAY_M: f32 = 0.16;
pub const SWAY_PERIOD_S: f32 = 2.0;
const SWAY_STEPS: usize = 32;

/// Values on a regular grid, in rows from low y to high y. NaN stands for no value.
pub struct Grid {
    pub x_m: [f32; 2],
    pub y_m: [f32; 2],
    pub columns: usize,
    pub values_db: Vec<f32>,
}

impl Grid {
    pub fn rows(&self) -> usize {
        self.values_db.len() / self.columns
    }
}

/// The log-frequency means, when the engine is given the `tracked` poses.
fn metrics(evaluation: &Evaluation, plant: &Plant, tracked: [Pose; 2]) -> Isolation {
    let radiated = evaluation.radiated(tracked);
    Isolation::mean(plant.isolation(&radiated))
}

fn score_db(evaluation: &Evaluation, plant: &Plant, tracked: [Pose; 2]) -> f32 {
    evaluation
        .separation(metrics(evaluation, plant, tracked))
        .score_db()
}

/// Always in the same room, so that only the poses differ from one point of a plot to the next.
fn plant_in_first_room(evaluation: &Evaluation, poses: [Pose; 2]) -> Plant {
    let held_out = &evaluation.held_out;
    held_out.plants(&held_out.scene(0, poses)).whole
}

/// The seats, with listener 1 moved to the right.
fn shifted(seats: [Pose; 2], shift_m: f32) -> [Pose; 2] {
    let mut poses = seats;
    poses[0].x_m += shift_m;
    poses
}

/// For each listener: the score as they move over the area while the other stays seated.
pub fn area_maps(evaluation: &Evaluation) -> Vec<Grid> {
    let area = &evaluation.rig().area;
    let points: Vec<Pose> = area.grid(AREA_COLUMNS, AREA_ROWS).collect();
    let map = |listener: usize| {
        let score_at = |&point: &Pose| {
            let mut poses = area.seats();
            poses[listener] = point;
            if area.too_near(poses) || !area.of_listener(listener).contains(point) {
                return f32::NAN;
            }
            let plant = plant_in_first_room(evaluation, poses);
            score_db(evaluation, &plant, poses)
        };
        Grid {
            x_m: area.x_m,
            y_m: area.y_m,
            columns: AREA_COLUMNS,
            values_db: points.par_iter().map(score_at).collect(),
        }
    };
    (0..area.listeners()).map(map).collect()
}

/// Programme 1's direct sound in a third octave around each of `centres_hz`, against its level at
/// the ear.
pub fn field_maps(evaluation: &Evaluation, centres_hz: &[f32]) -> Vec<Grid> {
    let rig = evaluation.model.rig();
    let hz: Vec<f32> = centres_hz
        .iter()
        .copied()
        .flat_map(third_octave_hz)
        .collect();
    let predictor = evaluation.model.predictor(&hz);
    let bank = evaluation.filter_bank(rig.area.seats().into(), evaluation.stereo_priority);
    let radiated = bank.radiated(rig, predictor.hz());
    let [low_m, high_m] = rig.corners_m();
    let [x_m, y_m] =
        [0, 1].map(|axis| [low_m[axis] - FIELD_MARGIN_M, high_m[axis] + FIELD_MARGIN_M]);
    let region = Area {
        x_m,
        y_m,
        ..rig.area
    };
    // A programme has two channels.
    let design_power = 2.0 * LEVEL * LEVEL;
    let map = |group: usize| {
        let level_db = |point: Pose| {
            let [power, _] = predictor.programme_power(&radiated, group, point.position_m());
            power_db(power / design_power)
        };
        let points = region.grid(FIELD_COLUMNS, FIELD_ROWS);
        Grid {
            x_m: region.x_m,
            y_m: region.y_m,
            columns: FIELD_COLUMNS,
            values_db: points.map(level_db).collect(),
        }
    };
    (0..centres_hz.len()).map(map).collect()
}

/// Eight frequencies at 24 an octave. They fill one of the predictor's groups.
fn third_octave_hz(centre_hz: f32) -> [f32; LANES] {
    let steps: [f32; LANES] = [-3.5, -2.5, -1.5, -0.5, 0.5, 1.5, 2.5, 3.5];
    steps.map(|step| centre_hz * (step / 24.0).exp2())
}

/// The metrics at the seats for each of `ERRORS_MM`.
pub fn against_tracking_error(evaluation: &Evaluation) -> [Separation; ERRORS_MM.len()] {
    let scenes = evaluation.held_out.scenes(Case::Seats);
    ERRORS_MM.map(|error_mm| {
        let error_m = error_mm / 1000.0;
        let error_deg = error_m * TRACKING_ERROR_DEG / TRACKING_ERROR_M;
        let in_scene = |(index, (scene, plants)): (usize, &(Scene, Plants))| {
            // The same draws for every size of error, which keeps the curve smooth.
            let mut random = seeded(0, "tracking errors", index as u64);
            let tracked = scene
                .real
                .map(|pose| jitter(&mut random, pose, error_m, error_deg));
            metrics(evaluation, &plants.whole, tracked)
        };
        let all: Vec<Isolation> = scenes.par_iter().enumerate().map(in_scene).collect();
        evaluation.separation(Isolation::mean(all))
    })
}

/// The time from a step of the pose until the engine's outputs are half way to their new values, as
/// a mean over where the step falls in the engine's update cycle.
pub fn update_delay_s(evaluation: &Evaluation) -> Result<f32> {
    const RATE_HZ: f32 = 48_000.0;
    const FRAMES: usize = 8192;
    /// Together, the trials cover the 512 frames of one update cycle.
    const TRIALS: usize = 16;
    const TRIAL_SPACING_FRAMES: usize = 32;

    let rig = evaluation.model.rig();
    let seats = rig.area.seats();
    let [bottom_hz, top_hz] = rig.range_hz();
    let tone_hz = 1000f32.clamp(bottom_hz, top_hz);
    let tone: Vec<f32> = (0..FRAMES)
        .map(|frame| 0.01 * (TAU * tone_hz * frame as f32 / RATE_HZ).sin())
        .collect();
    let mut renderer = Renderer::new(evaluation.model.clone(), RATE_HZ, Destination::Loudspeakers)?;
    let before = feeds_with_step(&mut renderer, seats, &tone, FRAMES);
    let after = feeds_with_step(&mut renderer, seats, &tone, 0);

    let mut total_delay_frames = 0;
    for trial in 0..TRIALS {
        let step_frame = FRAMES / 2 + TRIAL_SPACING_FRAMES * trial + TRIAL_SPACING_FRAMES / 2;
        let stepped = feeds_with_step(&mut renderer, seats, &tone, step_frame);
        let is_past_half_way = |frame: usize| {
            squared_distance(&stepped, &after, frame) < squared_distance(&stepped, &before, frame)
        };
        total_delay_frames += (step_frame..FRAMES).position(is_past_half_way).unwrap_or(0);
    }
    Ok(total_delay_frames as f32 / TRIALS as f32 / RATE_HZ)
}

/// `[output][frame]` for `signal` on the first input, when listener 1 moves 5 cm at `step_frame`.
fn feeds_with_step(
    renderer: &mut Renderer,
    seats: [Pose; 2],
    signal: &[f32],
    step_frame: usize,
) -> Vec<Vec<f32>> {
    let mut feeds = vec![vec![0.0; signal.len()]; OUTPUTS];
    renderer.reset();
    for (span, shift_m) in [(0..step_frame, 0.0), (step_frame..signal.len(), 0.05)] {
        let controls = Controls::from(shifted(seats, shift_m));
        let inputs = [&signal[span.clone()]];
        let mut outputs: Vec<&mut [f32]> = feeds
            .iter_mut()
            .map(|feed| &mut feed[span.clone()])
            .collect();
        renderer.process(&controls, span.len(), &mut (&inputs[..], &mut outputs[..]));
    }
    feeds
}

/// Between two sets of feeds, at one frame.
fn squared_distance(first: &[Vec<f32>], second: &[Vec<f32>], frame: usize) -> f32 {
    let pairs = first.iter().zip(second);
    pairs
        .map(|(first, second)| (first[frame] - second[frame]).powi(2))
        .sum()
}

/// Scores over one period of the sway.
pub struct Trajectory {
    pub times_s: Vec<f32>,
    /// With the engine's delay.
    pub delayed_db: Vec<f32>,
    pub instant_db: Vec<f32>,
    /// With the filters fixed at the seats.
    pub fixed_db: Vec<f32>,
}

/// Listener 1 sways from side to side. The sound's flight from the array adds to `update_delay_s`.
pub fn along_trajectory(evaluation: &Evaluation, update_delay_s: f32) -> Trajectory {
    let seats = evaluation.rig().area.seats();
    let flight_s = evaluation.model.layout().reference_m / SPEED_OF_SOUND_M_S;
    let lag_s = update_delay_s + flight_s;
    let poses_at = |time_s: f32| shifted(seats, SWAY_M * (TAU * time_s / SWAY_PERIOD_S).sin());
    let scores_at = |&time_s: &f32| {
        let plant = plant_in_first_room(evaluation, poses_at(time_s));
        let tracked = [poses_at(time_s - lag_s), poses_at(time_s), seats];
        tracked.map(|poses| score_db(evaluation, &plant, poses))
    };
    let times_s: Vec<f32> = (0..=SWAY_STEPS)
        .map(|step| SWAY_PERIOD_S * step as f32 / SWAY_STEPS as f32)
        .collect();
    let scores_db: Vec<[f32; 3]> = times_s.par_iter().map(scores_at).collect();
    let curve = |index: usize| scores_db.iter().map(|at_time| at_time[index]).collect();
    Trajectory {
        times_s,
        delayed_db: curve(0),
        instant_db: curve(1),
        fixed_db: curve(2),
    }
}

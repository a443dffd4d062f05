//! An array built badly in a simulated room, and calibrated there.

use std::f32::consts::PI;
use std::ops::ControlFlow;

use anyhow::Result;
use bsann_acoustics::{Receiver, Rig};
use bsann_calibration::{Calibrated, Miking, Sweep, Take, calibrate};
use bsann_engine::{Model, Pose};
use bsann_simulation::{RATE_HZ, Recorder, Site};
use glam::Vec2;
use rayon::prelude::*;

use super::scene::{TRACKING_ERROR_DEG, TRACKING_ERROR_M};
use crate::random::{jitter, seeded};

/// Takes are spread over a disc of this radius round each seat.
const MICROPHONE_RADIUS_M: f32 = 0.3;
const HEAD_RADIUS_M: f32 = 0.2;

/// How many takes, and of what.
#[derive(Clone, Copy)]
pub enum Procedure {
    Microphone(usize),
    /// Each has all the listeners.
    Ears(usize),
}

pub struct BadlyBuilt {
    pub takes: Vec<Take>,
    pub calibrated: Calibrated,
}

impl BadlyBuilt {
    /// Records the sweep at `site`, and calibrates.
    pub fn new(model: &Model, site: &Site, procedure: Procedure) -> Result<Self> {
        let nominal = model.nominal();
        let sweep = Sweep::new(nominal).audio(RATE_HZ);
        let take = |(index, (receivers, miking)): (usize, (Vec<Receiver>, Miking))| {
            let recording = Recorder::USB.record(&site.play(&sweep.channels, &receivers));
            Take::from_recording(nominal, &format!("take {}", index + 1), &recording, miking)
        };
        let set_ups = match procedure {
            Procedure::Microphone(count) => microphones(nominal, count),
            Procedure::Ears(count) => heads(nominal, count),
        };
        let takes: Vec<Take> = set_ups
            .into_par_iter()
            .enumerate()
            .map(take)
            .collect::<Result<_, _>>()?;
        let calibrated = calibrate(model, &takes, Vec::new(), None, &mut |_| {
            ControlFlow::Continue(())
        })?;
        Ok(Self { takes, calibrated })
    }
}

/// Nobody notes where they stand.
fn microphones(nominal: &Rig, count: usize) -> Vec<(Vec<Receiver>, Miking)> {
    let seats = nominal.area.listeners();
    let set_up = |take: usize| {
        let offset_m = MICROPHONE_RADIUS_M * on_disc(take / seats, count.div_ceil(seats));
        let position_m = from_seat(nominal, take % seats, offset_m, 0.0).position_m();
        (
            vec![Receiver::Microphone(position_m)],
            Miking::Microphone { position_m: None },
        )
    };
    (0..count).map(set_up).collect()
}

/// A usual tracker says where they are.
fn heads(nominal: &Rig, count: usize) -> Vec<(Vec<Receiver>, Miking)> {
    let has_seat = nominal.area.has_seat();
    let set_up = |take: usize| {
        let mut random = seeded(0, "ear takes", take as u64);
        let tracked = near_seats(nominal, HEAD_RADIUS_M, take, count);
        let real =
            tracked.map(|pose| jitter(&mut random, pose, TRACKING_ERROR_M, TRACKING_ERROR_DEG));
        let receivers = real.map(Receiver::Head)[..nominal.area.listeners()].to_vec();
        let stated = [0, 1].map(|listener| has_seat[listener].then_some(tracked[listener]));
        (receivers, Miking::Ears(stated))
    };
    (0..count).map(set_up).collect()
}

/// One of `count` pairs of poses within `radius_m` of the seats, and turned by up to 20°.
pub fn near_seats(nominal: &Rig, radius_m: f32, index: usize, count: usize) -> [Pose; 2] {
    [0, 1].map(|listener| {
        let point = (index + listener * count / 2) % count;
        let yaw_deg = 20.0 * on_disc(count - 1 - point, count).x;
        from_seat(nominal, listener, radius_m * on_disc(point, count), yaw_deg)
    })
}

/// A seat that has a box of its own has drivers close by, so the microphone's disc is
/// squeezed into that box.
fn from_seat(nominal: &Rig, listener: usize, mut offset_m: Vec2, yaw_deg: f32) -> Pose {
    if let Some([x_m, y_m, _]) = nominal.area.per_seat_m {
        let [low_m, high_m] = [0, 1].map(|end| Vec2::new(x_m[end], y_m[end]));
        let share = 0.5 + offset_m / (2.0 * MICROPHONE_RADIUS_M);
        offset_m = low_m + share * (high_m - low_m);
    }
    nominal.area.seats()[listener].moved_by([offset_m.x, offset_m.y, 0.0, yaw_deg, 0.0, 0.0])
}

/// One of `count` points that cover the unit disc evenly, on a sunflower's spiral.
fn on_disc(index: usize, count: usize) -> Vec2 {
    let golden_angle_rad = PI * (3.0 - 5f32.sqrt());
    let radius = ((index as f32 + 0.5) / count as f32).sqrt();
    radius * Vec2::from_angle(golden_angle_rad * index as f32)
}

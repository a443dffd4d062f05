//! An array built badly in a simulated room, and calibrated there.

use std::ops::ControlFlow;
use std::sync::Arc;

use anyhow::Result;
use bsann_acoustics::{Receiver, Rig};
use bsann_calibration::{
    Calibrated, Curves, Placing, Recorder, Scorer, Site, Sweep, Take, calibrate,
};
use bsann_engine::{Latency, Model};
use glam::Vec3;
use rayon::prelude::*;

const RATE_HZ: u32 = 48_000;
/// The microphone stands at each of these offsets from each seat, in x and y.
const OFFSETS_M: [[f32; 2]; 6] = [
    [-0.2, 0.1],
    [0.2, 0.1],
    [0.0, 0.15],
    [-0.12, -0.1],
    [0.12, -0.1],
    [0.0, -0.25],
];
const SEED: u64 = 1;

pub struct BadlyBuilt {
    pub site: Site,
    pub takes: Vec<Take>,
    pub calibrated: Calibrated,
}

impl BadlyBuilt {
    /// Builds the model's array, records the sweep there, and calibrates. The channels `reversed`
    /// are wired backwards.
    pub fn new(model: &Model, reversed: &[usize]) -> Result<Self> {
        let table = model.table();
        let site = Site::new(table, 1.0, reversed, SEED);
        let sweep = Sweep::new(table).audio(RATE_HZ);
        let take = |(index, place_m): (usize, Vec3)| {
            let recording =
                Recorder::USB.record(&site.play(&sweep.channels, &[Receiver::Microphone(place_m)]));
            Take::from_recording(
                table,
                &format!("take {}", index + 1),
                &recording,
                Placing::Microphone { place_m: None },
            )
        };
        let takes: Vec<Take> = places_m(table)
            .into_par_iter()
            .enumerate()
            .map(take)
            .collect::<Result<_, _>>()?;
        let calibrated = calibrate(model, &takes, Vec::new(), None, &mut |_| {
            ControlFlow::Continue(())
        })?;
        Ok(Self {
            site,
            takes,
            calibrated,
        })
    }

    /// At the seats, where no take was.
    pub fn isolation(&self, model: Arc<Model>) -> Result<Curves> {
        let table = model.table();
        let has_seat = table.area.has_seat();
        let seats =
            [0, 1].map(|listener| has_seat[listener].then_some(table.area.seats()[listener]));
        let heads: Vec<Receiver> = seats.into_iter().flatten().map(Receiver::Head).collect();
        let mut responses: Vec<_> = table
            .drivers
            .iter()
            .zip(self.site.impulse_responses(&heads))
            .collect();
        responses.sort_by_key(|(driver, _)| driver.channel);
        let responses: Vec<_> = responses.into_iter().map(|(_, audio)| audio).collect();
        let take = Take::from_impulse_responses(table, "seats", &responses, Placing::Ears(seats))?;
        Ok(Scorer::new(model, Latency::Normal).score(&take)?)
    }
}

fn places_m(table: &Rig) -> Vec<Vec3> {
    let around = |seat: bsann_engine::Pose| {
        OFFSETS_M.map(|[x_m, y_m]| seat.position_m() + Vec3::new(x_m, y_m, 0.0))
    };
    table.area.seats().map(around)[..table.area.seats_m.as_slice().len()].concat()
}

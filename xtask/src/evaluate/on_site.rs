//! What calibration gains on an array with the usual building errors.

use std::sync::Arc;

use anyhow::Result;
use bsann_acoustics::{Isolation, Separation};
use bsann_engine::{Designer, Latency, Model};
use bsann_simulation::{RATE_HZ, Site, Tolerances};
use rayon::prelude::*;

use super::badly_built::{BadlyBuilt, Procedure, near_seats};
use super::evaluation::Evaluation;
use super::scene::Scene;
use crate::random::seeded;

const ROOMS: u64 = 6;
/// In each room, the heads take this many poses within this distance of their seats.
const POSES: usize = 6;
const NEAR_M: f32 = 0.1;

/// One row of the table.
pub struct OnSite {
    /// Its key in JSON.
    pub key: &'static str,
    pub description: &'static str,
    /// Or why a calibration was refused.
    pub separation: Result<Separation>,
}

/// The means over a few rooms: built exactly, built badly, and then calibrated in two ways.
pub fn on_site(evaluation: &Evaluation, latency: Latency) -> [OnSite; 4] {
    let row = |key, description, tolerances: Tolerances, procedure: Option<Procedure>| OnSite {
        key,
        description,
        separation: over_rooms(evaluation, latency, tolerances, procedure),
    };
    let usual = Tolerances::USUAL;
    [
        row(
            "exact",
            "Built exactly, uncalibrated",
            Tolerances::MATCHED,
            None,
        ),
        row(
            "as_built",
            "With building errors, uncalibrated",
            usual,
            None,
        ),
        row(
            "microphone",
            "The same, with 24 microphone takes",
            usual,
            Some(Procedure::Microphone(24)),
        ),
        row(
            "ears",
            "The same, with 12 ear takes",
            usual,
            Some(Procedure::Ears(12)),
        ),
    ]
}

fn over_rooms(
    evaluation: &Evaluation,
    latency: Latency,
    tolerances: Tolerances,
    procedure: Option<Procedure>,
) -> Result<Separation> {
    let mut all = Vec::new();
    for room in 0..ROOMS {
        let site = evaluation.held_out.site(room, tolerances);
        let model = match procedure {
            Some(procedure) => {
                BadlyBuilt::new(&evaluation.model, &site, procedure)?
                    .calibrated
                    .model
            }
            None => evaluation.model.clone(),
        };
        all.push(isolation_at(evaluation, &site, model, latency)?);
    }
    Ok(evaluation.separation(Isolation::mean(all)))
}

/// Of `model` near the seats of `site`, where no take was, on other days and with a usual tracker.
pub fn isolation_at(
    evaluation: &Evaluation,
    site: &Site,
    model: Arc<Model>,
    latency: Latency,
) -> Result<Isolation> {
    let held_out = &evaluation.held_out;
    let rig = evaluation.rig();
    let plants_at = |index: usize| {
        let mut random = seeded(held_out.conditions().seed, "poses on site", index as u64);
        let scene = Scene::at(
            &mut random,
            site.clone(),
            near_seats(rig, NEAR_M, index, POSES),
        );
        (scene.tracked, held_out.plants(&scene))
    };
    let scenes: Vec<_> = (0..POSES).into_par_iter().map(plants_at).collect();
    let mut designer = Designer::with_latency(model, RATE_HZ as f32, latency)?;
    designer.set_stereo_priority(evaluation.stereo_priority);
    let mut all = Vec::new();
    for (tracked, plants) in scenes {
        let radiated = designer
            .filter_bank(tracked.into())
            .radiated(rig, held_out.simulator.groups());
        all.extend(plants.whole.isolation(&radiated));
    }
    Ok(Isolation::mean(all))
}

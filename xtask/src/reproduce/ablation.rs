//! The comparison of the authors' follow-up (arXiv 2603.02508): the drivers' responses, their
//! directivity and the sphere enter the ATFs one at a time. The drivers differ, as real ones do.

use std::path::Path;
use std::slice;
use std::sync::Arc;

use anyhow::Result;
use bsann_acoustics::{Isolation, Physics, Response, Rig, Separation, log_spaced_hz, power_db};
use bsann_dsp::mean;
use bsann_engine::Model;
use bsann_rig::reference_rig;
use bsann_simulation::Site;

use super::evaluation;
use crate::evaluate::Case;

pub const TITLE: &str = "One part of the ATFs at a time";
pub const NOTE: &str = "In dB, simulated in the same rooms, with drivers that differ. A gap is \
                        between the two listeners in a single room.";

/// Where the follow-up finds that the sphere starts to matter.
const TREBLE_HZ: f32 = 2000.0;
const RESPONSE_POINTS: usize = 120;

/// A model that is trained with the parts so far.
pub struct Step {
    /// For its recipe and its file.
    pub name: &'static str,
    pub label: &'static str,
    pub physics: Physics,
}

pub const STEPS: [Step; 3] = [
    Step {
        name: "unequal-responses",
        label: "With responses",
        physics: Physics {
            directivity: false,
            sphere: false,
            ..Physics::FULL
        },
    },
    Step {
        name: "unequal-directivity",
        label: "And directivity",
        physics: Physics {
            sphere: false,
            ..Physics::FULL
        },
    },
    Step {
        name: "unequal-sphere",
        label: "And the sphere",
        physics: Physics::FULL,
    },
];

/// The reference array, with each driver's response as it would be measured after a usual build.
pub fn unequal_rig() -> Rig {
    let mut rig = reference_rig();
    let site = Site::new(&rig, 1.0, &[], 1);
    for (index, driver) in rig.drivers.iter_mut().enumerate() {
        // This near to its band, no phase comes to half a turn.
        let [low_hz, high_hz] = driver.band_hz;
        let hz = log_spaced_hz([0.6 * low_hz, 1.3 * high_hz], RESPONSE_POINTS);
        let values = hz.iter().map(|&hz| site.sensitivity(index, hz));
        driver.response = Response::Measured {
            source: "simulation".to_owned(),
            db: values
                .clone()
                .map(|value| power_db(value.norm_sqr()))
                .collect(),
            phase_deg: values.map(|value| value.arg().to_degrees()).collect(),
            hz,
        };
    }
    rig
}

pub fn header() -> Vec<String> {
    let names = [
        "Trained as",
        "IZI",
        "XTC",
        "XTC under 2 kHz",
        "XTC above",
        "Mean IZI gap",
        "Largest IZI gap",
        "Mean IPI gap",
    ];
    names.map(str::to_owned).to_vec()
}

/// The figures of `model` when it plays through `rig`.
pub fn row(label: &str, model: Arc<Model>, rig: &Rig, head: Option<&Path>) -> Result<Vec<String>> {
    let evaluation = evaluation(model, rig, head)?;
    let scenes = evaluation.held_out.scenes(Case::Seats);
    let curve = evaluation.score_model(&scenes).isolation;
    let over = |part: &[Isolation]| evaluation.separation(Isolation::mean(part));
    let (low, high) = curve.split_at(evaluation.hz().partition_point(|&hz| hz < TREBLE_HZ));
    let Separation { izi_db, xtc_db } = over(&curve);

    let in_room = |scene| evaluation.score_model(slice::from_ref(scene)).mean();
    let rooms: Vec<Isolation> = scenes.iter().map(in_room).collect();
    let gap_db = |[first_db, second_db]: [f32; 2]| (first_db - second_db).abs();
    let izi_gaps_db = rooms.iter().map(|room| gap_db(room.izi_db));
    let ipi_gaps_db = rooms.iter().map(|room| gap_db(room.ipi_db));
    let figures_db = [
        izi_db.unwrap_or_default(),
        xtc_db,
        over(low).xtc_db,
        over(high).xtc_db,
        mean(izi_gaps_db.clone()),
        izi_gaps_db.fold(0.0, f32::max),
        mean(ipi_gaps_db),
    ];
    let mut cells = vec![label.to_owned()];
    cells.extend(figures_db.map(|db| format!("{db:.1}")));
    Ok(cells)
}

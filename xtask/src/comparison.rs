//! A few arrays, distances and rooms side by side, for choosing what to build.

use std::path::Path;

use anyhow::Result;
use bsann_acoustics::Rig;
use bsann_rig::{Blueprint, Pattern, draft_of, headrest_rig, reference_rig};

use crate::evaluate::{Conditions, predict};

const ROOMS: [(&str, [f32; 2]); 3] = [
    ("Treated room", [0.12, 0.18]),
    ("Living room", Conditions::USUAL.rt60_s),
    ("Bare room", [0.4, 0.5]),
];
/// At their usual distances, with their listeners.
const LAYOUTS: [(Pattern, usize); 7] = [
    (Pattern::Pair, 1),
    (Pattern::Pair, 2),
    (Pattern::Surround51, 1),
    (Pattern::Surround51, 2),
    (Pattern::Surround71, 2),
    (Pattern::Surround714, 1),
    (Pattern::Surround714, 2),
];
/// Lines of full-range drivers: their count, the width and the distance in metres, and the
/// listeners.
const LINES: [(usize, f32, f32, usize); 8] = [
    (2, 0.3, 0.55, 1),
    (6, 0.42, 0.55, 1),
    (4, 0.84, 1.0, 2),
    (8, 0.84, 1.0, 2),
    (16, 1.5, 1.0, 2),
    (12, 1.0, 2.0, 2),
    (12, 2.0, 2.0, 2),
    (24, 2.0, 2.0, 2),
];

/// The first row is the header.
pub fn table() -> Result<Vec<Vec<String>>> {
    let room_heading = |(name, [low_s, high_s]): (&str, [f32; 2])| {
        format!("{name}, {:.2} s", low_s.midpoint(high_s))
    };
    let mut header = ["Array", "Listeners", "Distance"]
        .map(str::to_owned)
        .to_vec();
    header.extend(ROOMS.map(room_heading));
    let mut rows = vec![header];
    for (pattern, listeners) in LAYOUTS {
        let blueprint = Blueprint::usual(pattern, listeners);
        let rig = draft_of(&blueprint, pattern.name())?.resolve(Path::new(""))?;
        rows.push(row(&rig, &rig.name, blueprint.distance_m));
    }
    for (count, width_m, distance_m, listeners) in LINES {
        let spacing_m = width_m / (count - 1) as f32;
        let line = Blueprint {
            count,
            spacing_m,
            distance_m,
            ..Blueprint::usual(Pattern::Line, listeners)
        };
        let name = format!("{count} drivers over {width_m} m");
        let rig = draft_of(&line, &name)?.resolve(Path::new(""))?;
        rows.push(row(&rig, &rig.name, distance_m));
    }
    rows.push(row(
        &reference_rig(),
        "The reference array: 24 over 1.05 m",
        1.0,
    ));
    rows.push(row(&headrest_rig(), "Headrests: 2 drivers in each", 0.19));
    Ok(rows)
}

fn row(rig: &Rig, name: &str, distance_m: f32) -> Vec<String> {
    let seats_m = rig.area.seats_m.as_slice();
    let mut cells = vec![
        name.to_owned(),
        seats_m.len().to_string(),
        format!("{distance_m} m"),
    ];
    for (_, rt60_s) in ROOMS {
        let separation = predict(
            rig,
            Conditions {
                rt60_s,
                ..Conditions::USUAL
            },
        );
        let izi = separation
            .izi_db
            .map_or(String::new(), |db| format!("{db:.0} / "));
        cells.push(format!("{izi}{:.0}", separation.xtc_db));
    }
    cells
}

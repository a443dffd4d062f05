//! The plain words on top of the report.

use bsann_acoustics::Isolation;

use super::chart::Grid;
use crate::evaluate::{Evaluation, Summary};

/// Below this, the other programme is still about as prominent as one's own.
const WEAK_DB: f32 = 6.0;
const GOOD_WITHIN_DB: f32 = 2.0;

/// Sentences, as HTML. None holds users' text.
pub fn sentences(evaluation: &Evaluation, summary: &Summary, area_maps: &[Grid; 2]) -> Vec<String> {
    let mean = |group: &str, design: &str| summary.row(group, design).score.mean();
    let (seats, both) = (mean("seats", "model"), |pair: [f32; 2]| {
        pair[0].midpoint(pair[1])
    });
    let lead_db = seats.score_db() - mean("seats", "contrast control").score_db();
    let [low_s, high_s] = evaluation.rooms.rt60_s;
    vec![
        format!(
            "At the seats, each listener hears their own programme <b>{:.1} dB</b> above the \
             other, with left and right <b>{:.1} dB</b> apart. The score is {:.1} dB {} contrast \
             control solved for each pose. About 10 dB is a clear difference, not privacy.",
            both(seats.ipi_db),
            both(seats.xtc_db),
            lead_db.abs(),
            if lead_db >= 0.0 { "above" } else { "below" }
        ),
        format!(
            "With the heads moved the score is {:.1} dB, where filters fixed at the seats get \
             {:.1} dB. At the limits of height, pitch and roll it is {:.1} dB with the ears \
             {:.1}° out of phase, where filters that ignore those get {:.1} dB and {:.1}°.",
            mean("moved", "model").score_db(),
            mean("moved", "fixed at the seats").score_db(),
            mean("tilted", "model").score_db(),
            summary.row("tilted", "model").interaural_deg,
            mean("tilted", "fixed at the seats").score_db(),
            summary.row("tilted", "fixed at the seats").interaural_deg
        ),
        good_area(evaluation, area_maps),
        weak_bands(
            &evaluation.simulator.hz,
            &summary.row("seats", "model").score.isolation,
        ),
        format!(
            "<b>All of this is simulated</b>: empty shoebox rooms with an RT60 of {low_s} to \
             {high_s} s, spherical heads that do not shadow each other, and small tracking and \
             driver errors. Nothing here was measured in a room."
        ),
    ]
}

/// Where the score is near the one at the seat, on the listener's own side.
fn good_area(evaluation: &Evaluation, maps: &[Grid; 2]) -> String {
    let area = &evaluation.simulator.rig.area;
    let describe = |listener: usize| {
        let (map, seats) = (&maps[listener], area.seats());
        let distance_m = |pose: bsann_engine::Pose, seat: usize| {
            pose.position_m().distance(seats[seat].position_m())
        };
        let cells = area
            .grid(map.columns, map.values_db.len() / map.columns)
            .zip(map.values_db.iter().copied());
        let own: Vec<_> = cells
            .filter(|&(pose, db)| {
                !db.is_nan() && distance_m(pose, listener) + 0.001 < distance_m(pose, 1 - listener)
            })
            .collect();
        let at_seat_db = own
            .iter()
            .min_by(|a, b| distance_m(a.0, listener).total_cmp(&distance_m(b.0, listener)))
            .map_or(0.0, |cell| cell.1);
        let good: Vec<_> = own
            .iter()
            .filter(|cell| cell.1 >= at_seat_db - GOOD_WITHIN_DB)
            .map(|cell| cell.0.position_m())
            .collect();
        let seat_m = seats[listener].position_m();
        let (low_m, high_m) = good
            .iter()
            .fold((seat_m, seat_m), |(low_m, high_m), &at_m| {
                (low_m.min(at_m), high_m.max(at_m))
            });
        let share = 100 * good.len() / own.len().max(1);
        format!(
            "{share}% of listener {}'s side (within x {:.2} to {:.2} m, y {:.2} to {:.2} m)",
            listener + 1,
            low_m.x,
            high_m.x,
            low_m.y,
            high_m.y
        )
    };
    format!(
        "The good area, where the score is at most {GOOD_WITHIN_DB} dB under the seat's, is {} \
         and {}.",
        describe(0),
        describe(1)
    )
}

fn weak_bands(hz: &[f32], isolation: &[Isolation]) -> String {
    let thirds = hz.chunks(8).zip(isolation.chunks(8));
    let thirds: Vec<_> = thirds
        .map(|(hz, all)| {
            (
                hz[0],
                hz[hz.len() - 1],
                Isolation::mean(all.iter().copied()).score_db() < WEAK_DB,
            )
        })
        .collect();
    let runs = thirds.chunk_by(|a, b| a.2 == b.2).filter(|run| run[0].2);
    let ranges: Vec<String> = runs
        .map(|run| format!("{:.0} to {:.0} Hz", run[0].0, run[run.len() - 1].1))
        .collect();
    if ranges.is_empty() {
        format!("No band is weak: every third octave scores at least {WEAK_DB} dB.")
    } else {
        format!(
            "The weak bands, under {WEAK_DB} dB, are {}.",
            ranges.join(" and ")
        )
    }
}

//! The plain words on top of the report. None of them is users' text, so none needs escaping.

use bsann_acoustics::{Area, Isolation};
use glam::Vec3;

use super::studies::Grid;
use crate::evaluate::{Design, Evaluation, Placement, Summary};

/// Below this, the other programme is still about as prominent as one's own.
const WEAK_DB: f32 = 6.0;
const GOOD_WITHIN_DB: f32 = 2.0;
/// Of the simulator's frequencies, over the paper's range.
const FREQUENCIES_PER_THIRD: usize = 8;
/// A cell half way between the seats is on neither side, whichever way its distances are rounded.
const MIDLINE_MARGIN_M: f32 = 0.001;

pub fn html(evaluation: &Evaluation, summary: &Summary, area_maps: &[Grid; 2]) -> String {
    let simulator = &evaluation.simulator;
    let seated = &summary.row(Placement::Seats, Design::Model).score;
    let paragraphs = [
        at_the_seats(summary),
        away_from_the_seats(summary),
        good_areas(&simulator.rig.area, area_maps),
        weak_bands(&simulator.hz, &seated.isolation),
        caveat(evaluation.rooms.rt60_s),
    ];
    let paragraphs = paragraphs.map(|text| format!("<p>{text}</p>\n")).concat();
    format!("<div class=\"verdict\">\n{paragraphs}</div>\n")
}

fn at_the_seats(summary: &Summary) -> String {
    let mean = |design: Design| summary.row(Placement::Seats, design).score.mean();
    let model = mean(Design::Model);
    let ipi_db = model.ipi_db[0].midpoint(model.ipi_db[1]);
    let xtc_db = model.xtc_db[0].midpoint(model.xtc_db[1]);
    let lead_db = model.score_db() - mean(Design::ContrastControl).score_db();
    let gap_db = lead_db.abs();
    let side = if lead_db >= 0.0 { "above" } else { "below" };
    format!(
        "At the seats, each listener hears their own programme <b>{ipi_db:.1} dB</b> above the \
         other, with left and right <b>{xtc_db:.1} dB</b> apart. The score is {gap_db:.1} dB \
         {side} contrast control solved for each pose. About 10 dB is a clear difference, not \
         privacy."
    )
}

fn away_from_the_seats(summary: &Summary) -> String {
    let moved = summary.row(Placement::Moved, Design::Model);
    let moved_fixed = summary.row(Placement::Moved, Design::FixedAtSeats);
    let tilted = summary.row(Placement::Tilted, Design::Model);
    let tilted_fixed = summary.row(Placement::Tilted, Design::FixedAtSeats);
    format!(
        "With the heads moved the score is {:.1} dB, where filters fixed at the seats get {:.1} \
         dB. At the limits of height, pitch and roll it is {:.1} dB with the ears {:.1}° out of \
         phase, where filters that ignore those get {:.1} dB and {:.1}°.",
        moved.score.mean().score_db(),
        moved_fixed.score.mean().score_db(),
        tilted.score.mean().score_db(),
        tilted.interaural_deg,
        tilted_fixed.score.mean().score_db(),
        tilted_fixed.interaural_deg
    )
}

fn good_areas(area: &Area, maps: &[Grid; 2]) -> String {
    let [first, second] = [0, 1].map(|listener| good_area(area, &maps[listener], listener));
    format!(
        "The good area, where the score is at most {GOOD_WITHIN_DB} dB under the seat's, is \
         {first} and {second}."
    )
}

/// One point of a map of the listening area.
struct Cell {
    position_m: Vec3,
    score_db: f32,
}

/// Where the score is near the one at the seat, on the listener's own side.
fn good_area(area: &Area, map: &Grid, listener: usize) -> String {
    let seat_m = area.seats()[listener].position_m();
    let cells = cells_on_own_side(area, map, listener);
    let from_seat_m = |cell: &Cell| cell.position_m.distance(seat_m);
    let nearest = cells
        .iter()
        .min_by(|a, b| from_seat_m(a).total_cmp(&from_seat_m(b)));
    let at_seat_db = nearest.map_or(0.0, |cell| cell.score_db);

    let mut good_cells = 0;
    let mut low_m = seat_m;
    let mut high_m = seat_m;
    for cell in &cells {
        if cell.score_db >= at_seat_db - GOOD_WITHIN_DB {
            good_cells += 1;
            low_m = low_m.min(cell.position_m);
            high_m = high_m.max(cell.position_m);
        }
    }
    let percent = 100 * good_cells / cells.len().max(1);
    format!(
        "{percent}% of listener {}'s side (within x {:.2} to {:.2} m, y {:.2} to {:.2} m)",
        listener + 1,
        low_m.x,
        high_m.x,
        low_m.y,
        high_m.y
    )
}

/// Those that have a score.
fn cells_on_own_side(area: &Area, map: &Grid, listener: usize) -> Vec<Cell> {
    let seats_m = area.seats().map(|seat| seat.position_m());
    let mut cells = Vec::new();
    for (point, &score_db) in area.grid(map.columns, map.rows()).zip(&map.values_db) {
        let position_m = point.position_m();
        let own_m = position_m.distance(seats_m[listener]);
        let other_m = position_m.distance(seats_m[1 - listener]);
        if !score_db.is_nan() && own_m + MIDLINE_MARGIN_M < other_m {
            cells.push(Cell {
                position_m,
                score_db,
            });
        }
    }
    cells
}

struct ThirdOctave {
    low_hz: f32,
    high_hz: f32,
    is_weak: bool,
}

fn weak_bands(hz: &[f32], isolation: &[Isolation]) -> String {
    let chunks = hz
        .chunks(FREQUENCIES_PER_THIRD)
        .zip(isolation.chunks(FREQUENCIES_PER_THIRD));
    let thirds: Vec<ThirdOctave> = chunks
        .map(|(hz, isolation)| ThirdOctave {
            low_hz: hz[0],
            high_hz: hz[hz.len() - 1],
            is_weak: Isolation::mean(isolation.iter().copied()).score_db() < WEAK_DB,
        })
        .collect();
    let ranges: Vec<String> = thirds
        .chunk_by(|a, b| a.is_weak == b.is_weak)
        .filter(|run| run[0].is_weak)
        .map(|run| {
            format!(
                "{:.0} to {:.0} Hz",
                run[0].low_hz,
                run[run.len() - 1].high_hz
            )
        })
        .collect();
    if ranges.is_empty() {
        format!("No band is weak: every third octave scores at least {WEAK_DB} dB.")
    } else {
        let ranges = ranges.join(" and ");
        format!("The weak bands, under {WEAK_DB} dB, are {ranges}.")
    }
}

fn caveat([low_s, high_s]: [f32; 2]) -> String {
    format!(
        "<b>All of this is simulated</b>: empty shoebox rooms with an RT60 of {low_s} to \
         {high_s} s, spherical heads that do not shadow each other, and small tracking and \
         driver errors. Nothing here was measured in a room."
    )
}

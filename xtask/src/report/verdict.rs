//! The plain words on top of the report. Each follows from a figure.

use bsann_acoustics::{Area, Isolation};
use glam::Vec3;

use super::html::escape;
use super::studies::Grid;
use crate::evaluate::{Design, Evaluation, Improvement, Placement, Separation, Summary};

/// Of the simulator's frequencies, over the paper's range.
const FREQUENCIES_PER_THIRD: usize = 8;
/// A cell half way between the seats is on neither side, whichever way its distances are rounded.
const MIDLINE_MARGIN_M: f32 = 0.001;
/// A change that gains less is not worth naming.
const LEAST_GAIN_DB: f32 = 0.5;
const MOST_CHANGES_NAMED: usize = 3;

pub fn html(
    evaluation: &Evaluation,
    summary: &Summary,
    area_maps: &[Grid],
    improvements: &[Improvement],
) -> String {
    let seated = summary.row(Placement::Seats, Design::Model);
    let as_built = summary.row(Placement::AsBuilt, Design::Model).separation;
    let paragraphs = [
        format!(
            "At the seats there are <b>{}</b>. {}",
            seated.separation,
            seated.separation.verdict()
        ),
        format!(
            "That is for an array built exactly to its table. Built as people build, and not \
             calibrated, it gives <b>{as_built}</b>."
        ),
        best_changes(improvements),
        against_contrast_control(summary),
        away_from_the_seats(summary),
        good_areas(&evaluation.rig().area, area_maps),
        weak_bands(evaluation, &seated.score.isolation),
        caveat(evaluation),
    ];
    let paragraphs = paragraphs.map(|text| format!("<p>{text}</p>\n")).concat();
    format!("<div class=\"verdict\">\n{paragraphs}</div>\n")
}

fn best_changes(improvements: &[Improvement]) -> String {
    let worthwhile = improvements
        .iter()
        .filter(|one| one.gain.score_db() >= LEAST_GAIN_DB);
    let changes: Vec<String> = worthwhile
        .take(MOST_CHANGES_NAMED)
        .map(|one| format!("{} ({:+})", escape(&one.change), one.gain))
        .collect();
    if changes.is_empty() {
        return format!("None of the changes below gains {LEAST_GAIN_DB} dB.");
    }
    format!("These would help most: {}.", changes.join("; "))
}

fn against_contrast_control(summary: &Summary) -> String {
    let at_seats = |design: Design| summary.row(Placement::Seats, design).separation;
    let xtc_db = at_seats(Design::Model).xtc_db;
    let of_two = summary.of_two.as_ref();
    match of_two.and_then(|of_two| of_two.trade_off.contrast_control_izi_db(xtc_db)) {
        Some(izi_db) => format!(
            "Contrast control, set for the same stereo, has {izi_db:.1} dB between the zones."
        ),
        None => format!(
            "Contrast control has {}.",
            at_seats(Design::ContrastControl)
        ),
    }
}

fn away_from_the_seats(summary: &Summary) -> String {
    let moved = summary.row(Placement::Moved, Design::Model).separation;
    let fixed = summary
        .row(Placement::Moved, Design::FixedAtSeats)
        .separation;
    let tilted_deg = summary.row(Placement::Tilted, Design::Model).interaural_deg;
    let fixed_deg = summary
        .row(Placement::Tilted, Design::FixedAtSeats)
        .interaural_deg;
    format!(
        "With the heads moved there are {moved}, and without tracking {fixed}. At the limits of \
         height, pitch and roll the ears are {tilted_deg:.1}° out of phase, and without tracking \
         {fixed_deg:.1}°."
    )
}

fn good_areas(area: &Area, maps: &[Grid]) -> String {
    let of_listener = |(listener, map): (usize, &Grid)| good_area(area, map, listener);
    let areas: Vec<String> = maps.iter().enumerate().map(of_listener).collect();
    format!(
        "The good area, where the score is at least {} dB, is {}.",
        Separation::CLEAR_DB,
        areas.join(" and ")
    )
}

/// One point of a map of the listening area.
struct Cell {
    position_m: Vec3,
    score_db: f32,
}

/// On the listener's own side.
fn good_area(area: &Area, map: &Grid, listener: usize) -> String {
    let side = if area.has_one_seat() {
        "the area".to_owned()
    } else {
        format!("listener {}'s side", listener + 1)
    };
    let cells = cells_on_own_side(area, map, listener);
    let good_m: Vec<Vec3> = cells
        .iter()
        .filter(|cell| cell.score_db >= Separation::CLEAR_DB)
        .map(|cell| cell.position_m)
        .collect();
    let corners_m = [Vec3::min, Vec3::max].map(|pick| good_m.iter().copied().reduce(pick));
    let [Some(low_m), Some(high_m)] = corners_m else {
        return format!("none of {side}");
    };
    let percent = 100 * good_m.len() / cells.len();
    format!(
        "{percent}% of {side} (within x {:.2} to {:.2} m, y {:.2} to {:.2} m)",
        low_m.x, high_m.x, low_m.y, high_m.y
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
        let is_on_own_side = area.has_one_seat() || own_m + MIDLINE_MARGIN_M < other_m;
        if is_on_own_side && !score_db.is_nan() {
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

fn weak_bands(evaluation: &Evaluation, isolation: &[Isolation]) -> String {
    const WEAK_DB: f32 = Separation::WEAK_DB;
    let chunks = evaluation
        .hz()
        .chunks(FREQUENCIES_PER_THIRD)
        .zip(isolation.chunks(FREQUENCIES_PER_THIRD));
    let thirds: Vec<ThirdOctave> = chunks
        .map(|(hz, isolation)| ThirdOctave {
            low_hz: hz[0],
            high_hz: hz[hz.len() - 1],
            is_weak: evaluation
                .separation(Isolation::mean(isolation.iter().copied()))
                .score_db()
                < WEAK_DB,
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

fn caveat(evaluation: &Evaluation) -> String {
    format!(
        "<b>All of this is simulated</b>, in {}. The rooms are empty shoeboxes, the heads do not \
         shadow each other, and the trackers err a little. Nothing here was measured in a room.",
        escape(&evaluation.setting())
    )
}

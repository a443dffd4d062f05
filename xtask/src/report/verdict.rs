//! The plain words on top of the report. Each follows from a figure.

use bsann_acoustics::{Area, Isolation, Separation};
use glam::Vec3;

use super::html::escape;
use super::studies::Grid;
use crate::evaluate::{Case, Design, Evaluation, Improvement, Summary};

/// Of the simulator's frequencies, over the paper's range.
const FREQUENCIES_PER_THIRD: usize = 8;
/// A cell half way between the seats is on neither side, whichever way its distances are rounded.
const MIDLINE_MARGIN_M: f32 = 0.001;

pub fn html(
    evaluation: &Evaluation,
    summary: &Summary,
    area_maps: &[Grid],
    improvements: &[Improvement],
) -> String {
    let seated = summary.row(Case::Seats, Design::Model);
    let as_built = summary.row(Case::AsBuilt, Design::Model).separation;
    let paragraphs = [
        format!(
            "At the seats there are <b>{:#}</b>. {}",
            seated.separation,
            seated.separation.verdict()
        ),
        format!(
            "That is for an array built exactly as specified. With the usual building errors \
             and no calibration, it gives <b>{as_built}</b>."
        ),
        best_change(improvements),
        against_contrast_control(summary),
        away_from_the_seats(summary),
        good_areas(&evaluation.rig().area, area_maps),
        weak_bands(evaluation, &seated.score.isolation),
        caveat(evaluation),
    ];
    super::html::verdict(paragraphs)
}

fn best_change(improvements: &[Improvement]) -> String {
    match improvements.first() {
        Some(Improvement { change, gain }) => {
            format!("What would help most is {}: {gain:+}.", escape(change))
        }
        None => "None of the changes that were simulated would help.".to_owned(),
    }
}

fn against_contrast_control(summary: &Summary) -> String {
    let at_seats = |design: Design| summary.row(Case::Seats, design).separation;
    let xtc_db = at_seats(Design::Model).xtc_db;
    let of_two = summary.of_two.as_ref();
    match of_two.and_then(|of_two| of_two.trade_off.contrast_control_izi_db(xtc_db)) {
        Some(izi_db) => {
            format!("Acoustic contrast control (ACC) has {izi_db:.1} dB of IZI at the same XTC.")
        }
        None => format!(
            "Acoustic contrast control (ACC) has {}.",
            at_seats(Design::ContrastControl)
        ),
    }
}

fn away_from_the_seats(summary: &Summary) -> String {
    let moved = summary.row(Case::Moved, Design::Model).separation;
    let fixed = summary.row(Case::Moved, Design::FixedAtSeats).separation;
    let tilted_deg = summary.row(Case::Tilted, Design::Model).interaural_deg;
    let fixed_deg = summary
        .row(Case::Tilted, Design::FixedAtSeats)
        .interaural_deg;
    format!(
        "With the heads moved there are {moved}, and without tracking {fixed}. At the limits of \
         height, pitch and roll the interaural phase error is {tilted_deg:.1}°, and without \
         tracking {fixed_deg:.1}°."
    )
}

fn good_areas(area: &Area, maps: &[Grid]) -> String {
    let of_listener = |(listener, map): (usize, &Grid)| good_area(area, map, listener);
    let areas: Vec<String> = maps.iter().enumerate().map(of_listener).collect();
    format!(
        "The good area, where the mean of all metrics is at least {} dB, is {}.",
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

fn weak_bands(evaluation: &Evaluation, isolation: &[Isolation]) -> String {
    let mean = |third: &[Isolation]| evaluation.separation(Isolation::mean(third));
    let thirds: Vec<Separation> = isolation.chunks(FREQUENCIES_PER_THIRD).map(mean).collect();
    let izi_db: Option<Vec<f32>> = thirds.iter().map(|third| third.izi_db).collect();
    let xtc_db: Vec<f32> = thirds.iter().map(|third| third.xtc_db).collect();
    let of_izi = izi_db.map(|izi_db| weak_ranges("IZI", evaluation.hz(), &izi_db) + " ");
    of_izi.unwrap_or_default() + &weak_ranges("XTC", evaluation.hz(), &xtc_db)
}

/// `thirds_db` has a figure for each third octave of `hz`.
fn weak_ranges(metric: &str, hz: &[f32], thirds_db: &[f32]) -> String {
    const WEAK_DB: f32 = Separation::WEAK_DB;
    let is_weak = thirds_db.iter().map(|&db| db < WEAK_DB);
    let thirds: Vec<(&[f32], bool)> = hz.chunks(FREQUENCIES_PER_THIRD).zip(is_weak).collect();
    let mut ranges = Vec::new();
    for run in thirds.chunk_by(|a, b| a.1 == b.1).filter(|run| run[0].1) {
        let (first_hz, last_hz) = (run[0].0, run[run.len() - 1].0);
        let (low_hz, high_hz) = (first_hz[0], last_hz[last_hz.len() - 1]);
        ranges.push(format!("from {low_hz:.0} to {high_hz:.0} Hz"));
    }
    if ranges.is_empty() {
        return format!("{metric} is at least {WEAK_DB} dB in every third octave.");
    }
    format!("{metric} is under {WEAK_DB} dB {}.", ranges.join(" and "))
}

fn caveat(evaluation: &Evaluation) -> String {
    format!(
        "<b>All of this is simulated</b>, in {}. The rooms are empty shoeboxes, the heads do not \
         shadow each other, and the trackers err a little. Nothing here was measured in a room.",
        escape(evaluation.setting())
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_run_of_weak_thirds_is_named() {
        let hz: Vec<f32> = (1..=32).map(|step| 100.0 * step as f32).collect();
        assert_eq!(
            weak_ranges("XTC", &hz, &[1.0, 5.9, 6.0, 2.0]),
            "XTC is under 6 dB from 100 to 1600 Hz and from 2500 to 3200 Hz."
        );
    }
}

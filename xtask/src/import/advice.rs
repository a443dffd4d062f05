//! A rig in words and in a plan of characters, with what to expect from it.

use bsann_acoustics::{Driver, Response, Rig, SPEED_OF_SOUND_M_S, TOP_HZ};
use glam::{Vec2, Vec3Swizzles};

const PLAN_COLUMNS: f32 = 100.0;
const PLAN_ROWS: f32 = 30.0;

pub fn describe(rig: &Rig) -> String {
    let mut text = format!(
        "{:?}: {} drivers\n\n{}\n",
        rig.name,
        rig.drivers.len(),
        plan(rig)
    );
    text += "channel  kind               x, y, z (m)           band (Hz)     response\n";
    for driver in &rig.drivers {
        let ([x, y, z], [low_hz, high_hz], trim) =
            (driver.position_m.to_array(), driver.band_hz, driver.trim);
        let response = match &driver.response {
            Response::Measured { source, .. } => {
                format!(
                    "{source:?} at {:+.1} dB",
                    20.0 * driver.response.usual_level(driver.band_hz).log10()
                )
            }
            Response::Rolloff {
                highpass_hz: 0.0,
                lowpass_hz: 0.0,
            } => "flat".to_owned(),
            Response::Rolloff {
                highpass_hz,
                lowpass_hz: 0.0,
            } => format!("rolls off below {highpass_hz} Hz"),
            Response::Rolloff {
                highpass_hz,
                lowpass_hz,
            } => format!("flat from {highpass_hz} to {lowpass_hz} Hz"),
        };
        let (channel, kind) = (driver.channel, driver.kind.escape_debug().to_string());
        text += &format!(
            "{channel:7}  {kind:12} {x:7.3} {y:7.3} {z:7.3}  {low_hz:6} to {high_hz:<6}  {response}"
        );
        if trim != Default::default() {
            text += &format!(
                "; trim {:+} dB, {} ms{}",
                trim.gain_db,
                trim.delay_ms,
                if trim.invert { ", inverted" } else { "" }
            );
        }
        text += "\n";
    }
    text + "\nWhat to expect\n"
        + &advice(rig)
            .iter()
            .map(|line| format!("- {line}\n"))
            .collect::<String>()
}

/// The view from above, with channel numbers for drivers, dots for the area, and L1 and L2 for the
/// seats.
fn plan(rig: &Rig) -> String {
    let corners = [0, 1].map(|end| Vec2::new(rig.area.x_m[end], rig.area.y_m[end]));
    let points = || {
        rig.drivers
            .iter()
            .map(|driver| driver.position_m.xy())
            .chain(corners)
    };
    let (low_m, high_m) = (
        points().fold(Vec2::MAX, Vec2::min),
        points().fold(Vec2::MIN, Vec2::max),
    );
    // A character is about twice as tall as it is wide.
    let column_m = ((high_m - low_m) / Vec2::new(PLAN_COLUMNS, 2.0 * PLAN_ROWS)).max_element();
    let cell = |point_m: Vec2| {
        (
            ((high_m.y - point_m.y) / (2.0 * column_m)).round() as usize,
            ((point_m.x - low_m.x) / column_m).round() as usize,
        )
    };
    let mut rows =
        vec![vec![b' '; PLAN_COLUMNS as usize + 4]; cell(low_m).0 + 1 + rig.drivers.len()];
    let ((bottom, left), (top, right)) = (cell(corners[0]), cell(corners[1]));
    for row in &mut rows[top..=bottom] {
        row[left..=right]
            .iter_mut()
            .step_by(2)
            .for_each(|letter| *letter = b'.');
    }
    let seats = rig
        .area
        .seats_m
        .iter()
        .zip(["L1", "L2"])
        .map(|(&seat, label)| (Vec2::from(seat), label.to_owned()));
    for (point_m, label) in rig
        .drivers
        .iter()
        .map(|driver| (driver.position_m.xy(), driver.channel.to_string()))
        .chain(seats)
    {
        // A label that would touch another, as a tweeter's above its woofer's, moves down.
        let (row, column) = cell(point_m);
        let is_free = |row: &&mut Vec<u8>| {
            !row[column.saturating_sub(1)..=column + label.len()]
                .iter()
                .any(u8::is_ascii_alphanumeric)
        };
        if let Some(row) = rows[row..].iter_mut().find(is_free) {
            row[column..][..label.len()].copy_from_slice(label.as_bytes());
        }
    }
    let lines: Vec<String> = rows
        .iter()
        .map(|row| String::from_utf8_lossy(row).trim_end().to_owned())
        .collect();
    let size_m = high_m - low_m;
    format!(
        "{}\n\nFrom above, {:.2} m by {:.2} m. Numbers are channels; the dots are the listening \
         area.\n",
        lines.join("\n").trim_end(),
        size_m.x,
        size_m.y
    )
}

pub(super) fn advice(rig: &Rig) -> Vec<String> {
    let mut edges_hz: Vec<f32> = rig
        .drivers
        .iter()
        .flat_map(|driver| driver.band_hz)
        .map(|hz| hz.min(TOP_HZ))
        .collect();
    edges_hz.sort_by(f32::total_cmp);
    edges_hz.dedup();
    let mut lines = Vec::new();
    for range_hz in edges_hz.windows(2) {
        let covers =
            |driver: &&Driver| driver.band_hz[0] <= range_hz[0] && driver.band_hz[1] >= range_hz[1];
        lines.extend(range_advice(
            rig,
            &rig.drivers.iter().filter(covers).collect::<Vec<_>>(),
            range_hz[0],
            range_hz[1],
        ));
    }
    let [bottom_hz, top_hz] = rig.range_hz();
    if bottom_hz > 150.0 || top_hz < 15_000.0 {
        lines.push(format!(
            "Warning: the array plays only {bottom_hz} to {top_hz} Hz."
        ));
    }
    for driver in &rig.drivers {
        let place_m = driver.position_m;
        let area = &rig.area;
        let nearest_m = place_m.clamp(
            [area.x_m[0], area.y_m[0], area.z_m[0]].into(),
            [area.x_m[1], area.y_m[1], area.z_m[1]].into(),
        );
        if place_m.distance(nearest_m) < 0.25 {
            lines.push(format!(
                "Warning: channel {} is within 0.25 m of the listening area. Move it, or shrink \
                 the area.",
                driver.channel
            ));
        }
        if area
            .seats()
            .iter()
            .all(|seat| driver.aim.dot(seat.position_m() - place_m) < 0.0)
        {
            lines.push(format!(
                "Warning: channel {} faces away from both seats. Listeners sit at negative y.",
                driver.channel
            ));
        }
        let quietest = bsann_acoustics::log_spaced_hz(driver.band_hz.map(|hz| hz.min(TOP_HZ)), 60)
            .into_iter()
            .map(|hz| (driver.response.at(hz).norm(), hz));
        let (level, hz) = quietest
            .min_by(|a, b| a.0.total_cmp(&b.0))
            .unwrap_or_default();
        let dip_db = 20.0 * (driver.response.usual_level(driver.band_hz) / level).log10();
        let is_first_of_its_kind = rig
            .drivers
            .iter()
            .find(|other| other.response == driver.response)
            .is_some_and(|first| first.channel == driver.channel);
        if dip_db > 12.0 && is_first_of_its_kind {
            lines.push(format!(
                "Warning: channel {} is {dip_db:.0} dB down at {hz:.0} Hz, and is lifted by 12 \
                 dB at most. Narrow its band.",
                driver.channel
            ));
        }
    }
    lines
}

fn range_advice(rig: &Rig, drivers: &[&Driver], low_hz: f32, high_hz: f32) -> Vec<String> {
    let (range, count) = (format!("{low_hz} to {high_hz} Hz"), drivers.len());
    if count == 0 {
        return vec![format!(
            "Warning: there is a gap from {range}, where no driver plays. Widen a band to close it."
        )];
    }
    let mut lines = Vec::new();
    if count < bsann_engine::EARS {
        lines.push(format!(
            "Warning: from {range} there are too few drivers for four ears ({count}), so expect \
             little isolation there."
        ));
    }
    if count < 2 {
        return lines;
    }
    let gaps_m = |driver: &Driver| {
        let (channel, place_m) = (driver.channel, driver.position_m);
        drivers
            .iter()
            .filter(move |other| other.channel != channel)
            .map(move |other| other.position_m.distance(place_m))
    };
    let spacing_m = drivers
        .iter()
        .map(|driver| gaps_m(driver).fold(f32::MAX, f32::min))
        .sum::<f32>()
        / count as f32;
    let width_m = drivers
        .iter()
        .flat_map(|driver| gaps_m(driver))
        .fold(0.0, f32::max);
    // The seats' directions from the array differ by this much in sine, which sets both limits.
    let centre_m = drivers
        .iter()
        .map(|driver| driver.position_m)
        .sum::<glam::Vec3>()
        / count as f32;
    let [first, second] = rig
        .area
        .seats()
        .map(|seat| (seat.position_m() - centre_m).normalize_or_zero());
    let parting = first.distance(second).max(0.05);
    let [focus_hz, aliasing_hz] =
        [width_m, spacing_m].map(|length_m| SPEED_OF_SOUND_M_S / (length_m * parting));
    lines.push(format!(
        "From {range}: {count} drivers, {spacing_m:.3} m apart and {width_m:.2} m across."
    ));
    if focus_hz > low_hz {
        lines.push(format!(
            "Below about {:.0} Hz they are too close together to aim at one seat, so isolation \
             falls there.",
            focus_hz.min(high_hz)
        ));
    }
    if aliasing_hz < high_hz {
        lines.push(format!(
            "Above about {:.0} Hz spatial aliasing can put a second beam on the other seat. Closer \
             drivers raise that limit.",
            aliasing_hz.max(low_hz)
        ));
    }
    lines
}

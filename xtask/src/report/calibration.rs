//! The pages of `calibrate` and of `evaluate --measured`.

use super::metrics::metric_charts;
use anyhow::Result;
use bsann_acoustics::{Curves, Separation, log_spaced_hz, power_db};
use bsann_calibration::{CoverageMap, Rejected};
use bsann_engine::Model;
use plotters::style::{Color, HSLColor, RGBColor};

use super::chart::{BLUE, GREEN, GREY, figure};
use super::driver_chart::DriverChart;
use super::html::{self, escape, section};
use super::line_chart::{Axis, Curve, LineChart};
use super::map_chart::{MapChart, Mark};
use super::studies::Grid;
use crate::calibration::Findings;
use crate::evaluate::{METRICS, Measured};

/// Drivers in one panel of responses.
const DRIVERS_PER_PANEL: usize = 8;
const ENVELOPE_STEP_MS: f64 = 0.5;

pub fn calibration_page(findings: &Findings) -> Result<String> {
    let rejected = findings.calibrated.rejected.iter().map(rejection);
    let body = [
        html::verdict(rejected.chain(findings.sentences()).map(escape)),
        tone(findings)?,
        positions(findings)?,
        responses(findings)?,
        room(findings)?,
        coverage(findings)?,
        prediction(findings)?,
        section(
            "The drivers in figures",
            "How far each driver is from its nominal position, level and timing.",
            &html::table(&findings.driver_table()),
        ),
    ];
    Ok(html::document(
        &format!("BSANN calibration: {}", findings.calibrated.model.name()),
        &body.concat(),
    ))
}

pub fn measured_page(model: &Model, measured: &Measured) -> Result<String> {
    let opening = format!(
        "These figures are measured, on {} ear takes.",
        measured.takes.len()
    );
    let warning = measured
        .fit_warning()
        .map(|warning| format!("Warning: {warning}"));
    let rejected = measured.rejected.iter().map(rejection);
    let series = measured.takes.iter().map(|take| ("", BLUE, &take.curves));
    let charts = metric_charts(&Vec::from_iter(series));

    let mut rows = vec![
        ["take"]
            .into_iter()
            .chain(METRICS)
            .map(str::to_owned)
            .collect::<Vec<_>>(),
    ];
    for take in &measured.takes {
        let cells = take
            .figures_db()
            .map(|figure_db| figure_db.map_or(String::new(), |db| format!("{db:.2}")));
        rows.push([take.name.clone()].into_iter().chain(cells).collect());
    }
    let body = [
        html::verdict(
            [opening]
                .into_iter()
                .chain(warning)
                .chain(rejected)
                .map(escape),
        ),
        section(
            "Isolation against frequency",
            "A curve for each take, smoothed over a fifth of an octave.",
            &figure(&charts)?,
        ),
        section(
            "The figures",
            "Inter-zone isolation (IZI), inter-programme isolation (IPI) and crosstalk \
             cancellation (XTC) in dB, as means over log frequency.",
            &html::table(&rows),
        ),
    ];
    Ok(html::document(
        &format!("BSANN, measured: {}", model.name()),
        &body.concat(),
    ))
}

fn rejection(rejected: &Rejected) -> String {
    format!("Rejected take {rejected}.")
}

fn tone(findings: &Findings) -> Result<String> {
    let tone = &findings.prediction.tone;
    let curve =
        |name, colour, levels_db: &[f32]| Curve::new(name, colour, levels_db.iter().copied());
    let chart = |title: &str, curves: Vec<Curve>| LineChart {
        title: title.to_owned(),
        axis: Axis::Frequency(&tone.hz),
        least_range_db: [-10.0, 10.0],
        curves,
    };
    let responses = vec![
        curve("calibrated", BLUE, &tone.calibrated_db),
        curve("uncalibrated", GREEN, &tone.uncalibrated_db),
        curve("plain", GREY, &tone.plain_db),
    ];
    let charts = [
        chart("Response at the ears", responses),
        chart("Extra drive", vec![curve("", BLUE, &tone.extra_drive_db)]),
    ];
    let note = "Predicted from the takes for a centred source at the seats, room included, in \
                thirds of an octave. The head's own lift is taken off. Plain is left and right \
                straight to two loudspeakers, at the same level. Extra drive is the feeds' power, \
                calibrated over uncalibrated. A subwoofer's range is left out.";
    Ok(section("The tone", note, &figure(&charts)?))
}

fn positions(findings: &Findings) -> Result<String> {
    let nominal = findings.calibrated.model.nominal();
    let drivers = &findings.calibrated.drivers;
    let chart = |title: &'static str, upward_axis: usize| DriverChart {
        title,
        upward_axis,
        nominal,
        findings: drivers,
    };
    let charts = [chart("From above", 1), chart("From the seats", 2)];
    let note = format!(
        "Rings are the nominal positions, and dots the measured ones. Each shift is magnified {} \
         times. A driver with inverted polarity is orange.",
        DriverChart::magnification(drivers)
    );
    Ok(section("The drivers' positions", &note, &figure(&charts)?))
}

fn responses(findings: &Findings) -> Result<String> {
    let all: Vec<_> = findings
        .calibrated
        .model
        .nominal()
        .drivers
        .iter()
        .zip(&findings.calibrated.drivers)
        .collect();
    let kinds = all.chunk_by(|a, b| a.0.band_hz == b.0.band_hz);
    let panels: Vec<_> = kinds
        .flat_map(|kind| kind.chunks(DRIVERS_PER_PANEL))
        .collect();
    let band = |panel: &&[(&bsann_acoustics::Driver, _)]| {
        log_spaced_hz(panel[0].0.band_hz.map(|hz| hz.min(20_000.0)), 100)
    };
    let axes_hz: Vec<Vec<f32>> = panels.iter().map(band).collect();
    let mut charts = Vec::new();
    for (panel, hz) in panels.iter().zip(&axes_hz) {
        let mut curves = Vec::new();
        for (index, (_, finding)) in panel.iter().enumerate() {
            let (red, green, blue) =
                HSLColor(index as f64 / DRIVERS_PER_PANEL as f64, 0.75, 0.4).rgb();
            let levels_db = hz
                .iter()
                .map(|&hz| finding.gain_db + power_db(finding.shape.at(hz).norm_sqr()));
            curves.push(Curve::new(
                &finding.channel.to_string(),
                RGBColor(red, green, blue),
                levels_db,
            ));
        }
        let title = format!(
            "Channels {} to {}",
            panel[0].1.channel,
            panel[panel.len() - 1].1.channel
        );
        charts.push(LineChart {
            title,
            axis: Axis::Frequency(hz),
            least_range_db: [-6.0, 6.0],
            curves,
        });
    }
    let note = "Each driver's direct sound, relative to its nominal response. Ear \
                takes alone show only how the drivers differ.";
    Ok(section("The drivers' responses", note, &figure(&charts)?))
}

fn room(findings: &Findings) -> Result<String> {
    let decay = findings.calibrated.decay();
    let decay = decay.filter(|decay| decay.times_s.len() > 1);
    let (Some(take), Some(decay)) = (findings.used_takes().next(), decay) else {
        return Ok(String::new());
    };
    let envelope_db = take.envelope_db(0, ENVELOPE_STEP_MS / 1000.0);
    let time_ms = |step: usize| (step as f64 * ENVELOPE_STEP_MS) as f32;
    let envelope_ms: Vec<f32> = (0..envelope_db.len()).map(time_ms).collect();
    let decay_ms: Vec<f32> = decay.times_s.iter().map(|time_s| 1000.0 * time_s).collect();
    let decay_title = match decay.rt60_s() {
        Some(rt60_s) => format!("Decay: RT60 {rt60_s:.2} s"),
        None => "Decay: too short for an RT60".to_owned(),
    };
    let channel = findings.calibrated.drivers[0].channel;
    let charts = [
        (
            format!("Impulse response of channel {channel}"),
            &envelope_ms,
            envelope_db,
        ),
        (decay_title, &decay_ms, decay.levels_db),
    ];
    let charts = charts.map(|(title, values, levels_db)| LineChart {
        title,
        axis: Axis::Linear {
            label: "Time (ms)",
            values,
        },
        least_range_db: [-60.0, 0.0],
        curves: vec![Curve::new("", BLUE, levels_db)],
    });
    let note = "The envelope of one response in the first take, and the reflections' power under \
                1.8 kHz in all of them.";
    Ok(section("The room", note, &figure(&charts)?))
}

fn coverage(findings: &Findings) -> Result<String> {
    let area = &findings.calibrated.model.rig().area;
    let map = &findings.prediction.coverage;
    let grid = Grid {
        x_m: area.x_m,
        y_m: area.y_m,
        columns: map.columns,
        values_db: map.unknown.iter().map(|&share| -power_db(share)).collect(),
    };
    let mut marks = vec![Mark {
        x_m: map.next_position.x_m,
        y_m: map.next_position.y_m,
        radius_px: 12,
    }];
    for sensor in findings.calibrated.sensors() {
        let position_m = sensor.receiver.position_m();
        marks.push(Mark {
            x_m: position_m.x,
            y_m: position_m.y,
            radius_px: 3,
        });
    }
    let chart = MapChart {
        title: "How well the room is known".to_owned(),
        grid: &grid,
        range_db: [0.0, 15.0],
        marks: &marks,
    };
    let [low_hz, high_hz] = CoverageMap::RANGE_HZ;
    let note = format!(
        "How far the prediction's error lies below the reflections, from {low_hz} to {high_hz} Hz. \
         Higher is better. Small circles are the takes, and the large one is where another would \
         help most. The array is above."
    );
    Ok(section("Where the takes were", &note, &figure(&[chart])?))
}

fn prediction(findings: &Findings) -> Result<String> {
    let predicted = &findings.prediction.predicted;
    let area = &findings.calibrated.model.rig().area;
    let chart = |title: &str, metric: fn(Separation) -> f32| {
        let curve = |((name, curves), colour): ((&str, &Curves), RGBColor)| {
            Curve::new(
                name,
                colour,
                curves
                    .smoothed()
                    .map(|at| metric(Separation::new(at, area))),
            )
        };
        LineChart {
            title: title.to_owned(),
            axis: Axis::Frequency(&predicted.normal.hz),
            least_range_db: [0.0, 25.0],
            curves: predicted
                .named()
                .into_iter()
                .zip([GREY, BLUE, GREEN])
                .map(curve)
                .collect(),
        }
    };
    let mut charts = Vec::new();
    if !area.has_one_seat() {
        charts.push(chart("Inter-zone isolation (IZI)", |at| {
            at.izi_db.unwrap_or(0.0)
        }));
    }
    charts.push(chart("Crosstalk cancellation (XTC)", |at| at.xtc_db));
    let note = "A prediction for heads near the seats. To measure it, give takes with microphones \
                in the ears to evaluate --measured.";
    Ok(section("What to expect", note, &figure(&charts)?))
}

//! The evaluation as a page to look at.

pub mod chart;
pub mod html;
mod studies;
mod verdict;

use anyhow::Result;
use bsann_acoustics::{Isolation, power_db};
use bsann_engine::unstable::LEVEL;

use crate::evaluate::{Evaluation, METRICS, Row, Score, Summary};
use chart::{Axis, BLUE, Curve, GREEN, GREY, Grid, ORANGE, figure};
use html::section;

pub const PANEL: (u32, u32) = (380, 290);
const WIDE_PANEL: (u32, u32) = (570, 300);

pub fn page(evaluation: &Evaluation, summary: &Summary) -> Result<String> {
    let area_maps = studies::area_maps(evaluation);
    let verdict: String = verdict::sentences(evaluation, summary, &area_maps)
        .iter()
        .map(|sentence| format!("<p>{sentence}</p>\n"))
        .collect();
    let body = [
        format!("<div class=\"verdict\">\n{verdict}</div>\n"),
        isolation_section(evaluation, summary)?,
        response_section(evaluation, summary)?,
        area_section(evaluation, &area_maps)?,
        field_section(evaluation)?,
        movement_section(evaluation)?,
        figures_section(summary),
    ];
    Ok(html::document(
        &format!("BSANN report: {}", evaluation.model.name()),
        &body.concat(),
    ))
}

/// `metric` counts as `METRICS` does.
pub fn metric_title(metric: usize) -> String {
    format!(
        "{}, listener {}",
        METRICS[metric][..3].to_uppercase(),
        metric / 3 + 1
    )
}

/// One metric against frequency, smoothed over a fifth of an octave.
pub fn metric_curve(score: &Score, metric: usize) -> Vec<f32> {
    let around =
        |at: usize| &score.isolation[at.saturating_sub(2)..score.isolation.len().min(at + 3)];
    (0..score.isolation.len())
        .map(|at| Isolation::mean(around(at).iter().copied()).to_array()[metric])
        .collect()
}

fn isolation_section(evaluation: &Evaluation, summary: &Summary) -> Result<String> {
    let designs = [
        ("model", BLUE),
        ("contrast control", ORANGE),
        ("pressure matching", GREY),
    ];
    let svg = figure(6, 3, PANEL, |metric, area| {
        let curves = designs.map(|(design, colour)| {
            Curve::new(
                design,
                colour,
                metric_curve(&summary.row("seats", design).score, metric),
            )
        });
        chart::lines(
            area,
            &metric_title(metric),
            Axis::Frequency(&evaluation.simulator.hz),
            [0.0, 25.0],
            &curves,
            metric == 0,
        )
    })?;
    let note = "At the seats. IZI: a programme at its own listener over the same programme at the other. IPI: one's \
                own programme over the other at the same ears. XTC: each channel at its own ear over the opposite ear.";
    Ok(section("Isolation against frequency", note, &svg))
}

fn response_section(evaluation: &Evaluation, summary: &Summary) -> Result<String> {
    let in_db = |power: &[f32]| {
        power
            .iter()
            .map(|power| power_db(power / (LEVEL * LEVEL)))
            .collect::<Vec<f32>>()
    };
    let svg = figure(2, 2, WIDE_PANEL, |panel, area| {
        let axis = Axis::Frequency(&evaluation.simulator.hz);
        if panel == 0 {
            let ears = [
                ("1 left", BLUE),
                ("1 right", GREEN),
                ("2 left", ORANGE),
                ("2 right", GREY),
            ]
            .into_iter();
            let responses = ears.zip(&summary.row("seats", "model").score.response);
            let curves: Vec<Curve> = responses
                .map(|((ear, colour), power)| Curve::new(ear, colour, in_db(power)))
                .collect();
            chart::lines(
                area,
                "Direct sound at each ear",
                axis,
                [-9.0, 9.0],
                &curves,
                true,
            )
        } else {
            let drive = |(design, colour): (&str, _)| {
                Curve::new(
                    design,
                    colour,
                    in_db(&summary.row("seats", design).score.drive),
                )
            };
            chart::lines(
                area,
                "Array effort",
                axis,
                [-20.0, 25.0],
                &[("model", BLUE), ("contrast control", ORANGE)].map(drive),
                true,
            )
        }
    })?;
    let note = "At the seats. 0 dB of response is the design level. 0 dB of effort is one driver at 1 m giving that level.";
    Ok(section("Response and effort", note, &svg))
}

fn area_section(evaluation: &Evaluation, maps: &[Grid; 2]) -> Result<String> {
    let seats = evaluation
        .simulator
        .rig
        .area
        .seats_m
        .map(|[x_m, y_m]| ((x_m, y_m), 9));
    let best_db = maps
        .iter()
        .flat_map(|map| &map.values_db)
        .fold(1.0, |best: f32, &db| best.max(db))
        .ceil();
    let svg = figure(2, 2, WIDE_PANEL, |listener, area| {
        chart::map(
            area,
            &format!("Listener {} moves", listener + 1),
            &maps[listener],
            [(best_db - 10.0).max(0.0), best_db],
            &seats,
        )
    })?;
    let note = "The score, the mean of all six metrics, as one listener moves and the other stays seated, in one \
                room. Circles are the seats; the array is above. Blank cells are too near the other head.";
    Ok(section("Isolation over the listening area", note, &svg))
}

fn field_section(evaluation: &Evaluation) -> Result<String> {
    let rig = evaluation.model.rig();
    let centres_hz =
        [400.0, 1500.0, 5000.0].map(|hz: f32| hz.clamp(rig.range_hz()[0], rig.range_hz()[1]));
    let maps = studies::field_maps(evaluation, &centres_hz);
    let drivers = rig
        .drivers
        .iter()
        .map(|driver| ((driver.position_m.x, driver.position_m.y), 1));
    let marks: Vec<_> = drivers
        .chain(rig.area.seats_m.map(|[x_m, y_m]| ((x_m, y_m), 9)))
        .collect();
    let svg = figure(3, 3, PANEL, |index, area| {
        chart::map(
            area,
            &format!("{} Hz", centres_hz[index]),
            &maps[index],
            [-25.0, 10.0],
            &marks,
        )
    })?;
    let note = "Programme 1's direct sound in a third octave, at ear height and without the heads, against its level \
                at the ear.";
    Ok(section("The sound field", note, &svg))
}

fn movement_section(evaluation: &Evaluation) -> Result<String> {
    let (errors, delay_s) = (
        studies::against_tracking_error(evaluation),
        studies::update_delay_s(evaluation)?,
    );
    let studies::Trajectory {
        times_s,
        scores_db: [delayed, instant, fixed],
    } = studies::along_trajectory(evaluation, delay_s);
    let both = |metric: fn(&Isolation) -> [f32; 2]| {
        errors
            .iter()
            .map(metric)
            .map(|[first, second]| first.midpoint(second))
    };
    let against_error = [
        Curve::new("IZI and IPI", BLUE, both(|at| at.izi_db)),
        Curve::new("XTC", ORANGE, both(|at| at.xtc_db)),
    ];
    let along = [
        Curve::new("the engine", BLUE, delayed),
        Curve::new("no delay", GREEN, instant),
        Curve::new("fixed at the seats", GREY, fixed),
    ];
    let svg = figure(2, 2, WIDE_PANEL, |panel, area| match panel {
        0 => chart::lines(
            area,
            "Against tracking error",
            Axis::Linear("Error (mm)", &studies::ERRORS_MM),
            [0.0, 10.0],
            &against_error,
            true,
        ),
        _ => chart::lines(
            area,
            "Score along a sway",
            Axis::Linear("Time (s)", &times_s),
            [0.0, 10.0],
            &along,
            true,
        ),
    })?;
    let note = format!(
        "Left: the standard deviation on each axis, with 2° of angle for every 5 mm. Right: \
         listener 1 sways ±{} m, at up to {:.1} m/s. The filters follow {:.0} ms late, as timed \
         on the engine's outputs; the sound's flight is added, and a tracker's own delay is not.",
        studies::SWAY_M,
        studies::SWAY_M * std::f32::consts::TAU / studies::SWAY_PERIOD_S,
        delay_s * 1000.0
    );
    Ok(section("Tracking error and movement", &note, &svg))
}

fn figures_section(summary: &Summary) -> String {
    let header = ["Scenes and design"]
        .into_iter()
        .chain(Row::headings())
        .map(str::to_owned)
        .collect();
    let rows = summary.rows.iter().map(|row| {
        [format!("{}: {}", row.group, row.design)]
            .into_iter()
            .chain(row.figures().map(|db| format!("{db:.2}")))
            .collect()
    });
    let [first_db, second_db] = summary.solo_xtc_db;
    let note = format!(
        "In dB, as means over log frequency. Tilted is at the seats, at the limits of height, \
         pitch and roll. Tone is the spread of third-octave levels, and phase is between the \
         ears for a centred source. With the other listener switched off, XTC at the seats is \
         {first_db:.2} and {second_db:.2} dB."
    );
    section(
        "The figures",
        &note,
        &html::table(&std::iter::once(header).chain(rows).collect::<Vec<_>>()),
    )
}

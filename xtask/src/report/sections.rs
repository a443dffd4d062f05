//! The report's sections as HTML, each with a heading, a note, and a figure or a table.

use std::f32::consts::TAU;
use std::iter;

use anyhow::Result;
use bsann_acoustics::{Rig, power_db};
use bsann_engine::unstable::LEVEL;

use super::chart::{BLUE, GREEN, GREY, ORANGE, figure};
use super::html::{escape, section, table};
use super::line_chart::{Axis, Curve, LineChart};
use super::map_chart::{MapChart, Mark};
use super::metrics::metric_charts;
use super::studies::{self, ERRORS_MM, Grid, SWAY_M, SWAY_PERIOD_S, Trajectory};
use crate::evaluate::{Case, Design, Evaluation, Improvement, Summary};

/// The colours of the area's maps span this much below the best score.
const AREA_SCALE_DB: f32 = 10.0;
const FIELD_CENTRES_HZ: [f32; 3] = [400.0, 1500.0, 5000.0];

/// Empty if nothing would.
pub fn improvements(all: &[Improvement]) -> String {
    if all.is_empty() {
        return String::new();
    }
    let item = |Improvement { change, gain }: &Improvement| {
        format!("<li>{}: {gain:+}</li>\n", escape(change))
    };
    let list = format!("<ol>\n{}</ol>", all.iter().map(item).collect::<String>());
    let note = "Each change alone, at the seats. Calibration is simulated in one room. The others \
                are predicted without training, and need a new model.";
    section("What would help", note, &list)
}

/// Empty for one listener.
pub fn trade_off(summary: &Summary) -> Result<String> {
    let Some(of_two) = &summary.of_two else {
        return Ok(String::new());
    };
    let note = "At the seats. The model moves along its curve with Stereo Priority. \
                Contrast control and pressure matching move with the weight of the opposite ear. \
                Up and to the right is better.";
    Ok(section(
        "Crosstalk cancellation against isolation",
        note,
        &figure(std::slice::from_ref(&of_two.trade_off))?,
    ))
}

pub fn isolation(evaluation: &Evaluation, summary: &Summary) -> Result<String> {
    let designs = [
        Design::Model,
        Design::ContrastControl,
        Design::PressureMatching,
    ];
    let at_seats = |design| summary.row(Case::Seats, design).score.isolation.clone();
    let curves = designs.map(|design| evaluation.held_out.curves(at_seats(design)));
    let series = [0, 1, 2].map(|index| {
        (
            designs[index].name(),
            [BLUE, ORANGE, GREY][index],
            &curves[index],
        )
    });
    let svg = figure(&metric_charts(&series))?;
    let note = "At the seats. IZI compares a programme's level at its own listener with its level \
                at the other. Inter-programme isolation (IPI) compares the two programmes at one \
                listener. XTC compares a channel's level at its own ear with that at the opposite \
                ear.";
    Ok(section("Isolation against frequency", note, &svg))
}

pub fn response(evaluation: &Evaluation, summary: &Summary) -> Result<String> {
    let axis = Axis::Frequency(evaluation.hz());
    let at_seats = |design: Design| &summary.row(Case::Seats, design).score;
    let ears = [
        ("1 left", BLUE),
        ("1 right", GREEN),
        ("2 left", ORANGE),
        ("2 right", GREY),
    ];
    let responses = ears.into_iter().zip(&at_seats(Design::Model).response);
    let direct_sound = LineChart {
        title: "Direct sound at each ear".to_owned(),
        axis,
        least_range_db: [-9.0, 9.0],
        curves: responses
            .map(|((name, colour), powers)| Curve::new(name, colour, over_design_level_db(powers)))
            .collect(),
    };
    let effort_curve = |design: Design, colour| {
        let effort_db = over_design_level_db(&at_seats(design).effort);
        Curve::new(design.name(), colour, effort_db)
    };
    let effort = LineChart {
        title: "Array effort".to_owned(),
        axis,
        least_range_db: [-20.0, 25.0],
        curves: vec![
            effort_curve(Design::Model, BLUE),
            effort_curve(Design::ContrastControl, ORANGE),
        ],
    };
    let svg = figure(&[direct_sound, effort])?;
    let note = "At the seats. 0 dB of response is the design level. 0 dB of effort is one driver \
                at 1 m giving that level.";
    Ok(section("Response and effort", note, &svg))
}

fn over_design_level_db(powers: &[f32]) -> impl Iterator<Item = f32> {
    powers.iter().map(|power| power_db(power / (LEVEL * LEVEL)))
}

pub fn listening_area(evaluation: &Evaluation, maps: &[Grid]) -> Result<String> {
    let seats = seat_marks(evaluation.rig());
    let scores_db = maps.iter().flat_map(|map| map.values_db.iter().copied());
    let top_db = scores_db.fold(1.0, f32::max).ceil();
    let bottom_db = (top_db - AREA_SCALE_DB).max(0.0);
    let chart = |listener: usize| MapChart {
        title: format!("Listener {} moves", listener + 1),
        grid: &maps[listener],
        range_db: [bottom_db, top_db],
        marks: &seats,
    };
    let charts: Vec<MapChart> = (0..maps.len()).map(chart).collect();
    let svg = figure(&charts)?;
    let note = if maps.len() == 1 {
        "XTC as the listener moves, in one room. The circle is the seat; the array is above."
    } else {
        "The score, the mean of all six metrics, as one listener moves and the other stays seated, \
         in one room. Circles are the seats; the array is above. Blank cells are too near the \
         other head."
    };
    Ok(section("Isolation over the listening area", note, &svg))
}

pub fn sound_field(evaluation: &Evaluation) -> Result<String> {
    let rig = evaluation.model.rig();
    let [bottom_hz, top_hz] = rig.range_hz();
    let centres_hz = FIELD_CENTRES_HZ.map(|hz| hz.clamp(bottom_hz, top_hz));
    let maps = studies::field_maps(evaluation, &centres_hz);
    let marks: Vec<Mark> = driver_marks(rig).chain(seat_marks(rig)).collect();
    let mut charts = Vec::new();
    for (centre_hz, grid) in centres_hz.iter().zip(&maps) {
        charts.push(MapChart {
            title: format!("{centre_hz} Hz"),
            grid,
            range_db: [-25.0, 10.0],
            marks: &marks,
        });
    }
    let svg = figure(&charts)?;
    let note = "Programme 1's direct sound in a third octave, at ear height and without the \
                heads. 0 dB is its level at its own listener.";
    Ok(section("The sound field", note, &svg))
}

fn seat_marks(rig: &Rig) -> [Mark; 2] {
    rig.area.seats().map(|seat| Mark {
        x_m: seat.x_m,
        y_m: seat.y_m,
        radius_px: 9,
    })
}

fn driver_marks(rig: &Rig) -> impl Iterator<Item = Mark> {
    rig.all_drivers().map(|driver| Mark {
        x_m: driver.position_m.x,
        y_m: driver.position_m.y,
        radius_px: 1,
    })
}

pub fn movement(evaluation: &Evaluation) -> Result<String> {
    let delay_s = studies::update_delay_s(evaluation)?;
    let trajectory = studies::along_trajectory(evaluation, delay_s);
    let charts = [tracking_error_chart(evaluation), sway_chart(&trajectory)];
    let svg = figure(&charts)?;
    let top_speed_m_s = SWAY_M * TAU / SWAY_PERIOD_S;
    let delay_ms = delay_s * 1000.0;
    let note = format!(
        "The error is the standard deviation on each axis, with 2° of angle for every 5 mm. Then \
         listener 1 sways ±{SWAY_M} m, at up to {top_speed_m_s:.1} m/s. The filters follow \
         {delay_ms:.0} ms late, as timed on the engine's outputs; the sound's flight is added, \
         and a tracker's own delay is not."
    );
    Ok(section("Tracking error and movement", &note, &svg))
}

fn tracking_error_chart(evaluation: &Evaluation) -> LineChart<'static> {
    let separations = studies::against_tracking_error(evaluation);
    let izi_db: Option<Vec<f32>> = separations.iter().map(|at_error| at_error.izi_db).collect();
    let mut curves = Vec::from_iter(izi_db.map(|izi_db| Curve::new("IZI", BLUE, izi_db)));
    curves.push(Curve::new(
        "XTC",
        ORANGE,
        separations.map(|at_error| at_error.xtc_db),
    ));
    LineChart {
        title: "Against tracking error".to_owned(),
        axis: Axis::Linear {
            label: "Error (mm)",
            values: &ERRORS_MM,
        },
        least_range_db: [0.0, 10.0],
        curves,
    }
}

fn sway_chart(trajectory: &Trajectory) -> LineChart<'_> {
    LineChart {
        title: "Score along a sway".to_owned(),
        axis: Axis::Linear {
            label: "Time (s)",
            values: &trajectory.times_s,
        },
        least_range_db: [0.0, 10.0],
        curves: vec![
            Curve::new("the engine", BLUE, trajectory.delayed_db.clone()),
            Curve::new("no delay", GREEN, trajectory.instant_db.clone()),
            Curve::new("fixed at the seats", GREY, trajectory.fixed_db.clone()),
        ],
    }
}

pub fn figures(summary: &Summary) -> String {
    let headings = summary.rows[0].cells().into_iter().map(|cell| cell.heading);
    let mut rows = vec![
        iter::once("Scenes and design")
            .chain(headings)
            .map(str::to_owned)
            .collect(),
    ];
    for row in &summary.rows {
        let mut cells = vec![format!("{}: {}", row.case.name(), row.design.name())];
        cells.extend(row.cells().iter().map(|cell| format!("{:.2}", cell.figure)));
        rows.push(cells);
    }
    let note = format!(
        "In dB, as means over log frequency. {} {}",
        summary.rows[0].notes().join(" "),
        summary.notes().join(" ")
    );
    section("The figures", &note, &table(&rows))
}

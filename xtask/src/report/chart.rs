//! Line charts and maps as SVG. Only our own words go into them.

use anyhow::Result;
use plotters::coord::Shift;
use plotters::prelude::*;

pub const BLUE: RGBColor = RGBColor(0x00, 0x72, 0xb2);
pub const ORANGE: RGBColor = RGBColor(0xd5, 0x5e, 0x00);
pub const GREEN: RGBColor = RGBColor(0x00, 0x9e, 0x73);
pub const GREY: RGBColor = RGBColor(0x88, 0x8e, 0x96);
const FONT: &str = "sans-serif";

pub type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;

/// Panels in rows of `columns`, each `panel` pixels large.
pub fn figure(
    count: usize,
    columns: usize,
    panel: (u32, u32),
    mut draw: impl FnMut(usize, &Area) -> Result<()>,
) -> Result<String> {
    let (mut svg, rows) = (String::new(), count.div_ceil(columns));
    let root = SVGBackend::with_string(&mut svg, (panel.0 * columns as u32, panel.1 * rows as u32))
        .into_drawing_area();
    root.fill(&WHITE)?;
    for (index, area) in root
        .split_evenly((rows, columns))
        .iter()
        .take(count)
        .enumerate()
    {
        draw(index, area)?;
    }
    root.present()?;
    drop(root);
    Ok(svg)
}

pub struct Curve {
    pub label: String,
    pub colour: RGBColor,
    pub values: Vec<f32>,
}

impl Curve {
    pub fn new(label: &str, colour: RGBColor, values: impl IntoIterator<Item = f32>) -> Self {
        Self {
            label: label.to_owned(),
            colour,
            values: values.into_iter().collect(),
        }
    }
}

pub enum Axis<'a> {
    Frequency(&'a [f32]),
    Linear(&'a str, &'a [f32]),
}

/// Curves in decibels. The first is drawn bolder, and the range is widened from `least_range_db` to
/// fit.
pub fn lines(
    area: &Area,
    title: &str,
    axis: Axis,
    least_range_db: [f32; 2],
    curves: &[Curve],
    has_legend: bool,
) -> Result<()> {
    let (label, places): (&str, Vec<f32>) = match axis {
        Axis::Frequency(hz) => ("Frequency (Hz)", hz.iter().map(|hz| hz.log10()).collect()),
        Axis::Linear(label, values) => (label, values.to_vec()),
    };
    let all = curves
        .iter()
        .flat_map(|curve| &curve.values)
        .map(|db| db.clamp(-60.0, 60.0));
    let [low_db, high_db] = all.fold(least_range_db, |[low, high], db| {
        [low.min(db.floor()), high.max(db.ceil())]
    });
    let mut chart = ChartBuilder::on(area)
        .caption(title, (FONT, 18))
        .margin(10)
        .x_label_area_size(36)
        .y_label_area_size(42)
        .build_cartesian_2d(places[0] - 1e-3..places[places.len() - 1], low_db..high_db)?;
    let is_frequency = matches!(axis, Axis::Frequency(_));
    let tick = |place: &f32| {
        if is_frequency {
            hertz(10f32.powf(*place))
        } else {
            format!("{}", (place * 100.0).round() / 100.0)
        }
    };
    chart
        .configure_mesh()
        .x_labels(if is_frequency { 4 } else { 7 })
        .y_labels(7)
        .max_light_lines(0)
        .bold_line_style(BLACK.mix(0.1))
        .label_style((FONT, 14))
        .x_label_formatter(&tick)
        .y_label_formatter(&|db| format!("{}", (db * 10.0).round() / 10.0))
        .x_desc(label)
        .y_desc("dB")
        .draw()?;
    for (index, curve) in curves.iter().enumerate() {
        let style = curve.colour.stroke_width(if index == 0 { 2 } else { 1 });
        let points = places
            .iter()
            .zip(&curve.values)
            .map(|(&place, &db)| (place, db.clamp(low_db, high_db)));
        chart
            .draw_series(LineSeries::new(points, style))?
            .label(&curve.label)
            .legend(move |(x, y)| PathElement::new([(x, y), (x + 18, y)], style));
    }
    if has_legend {
        let position = if is_frequency {
            SeriesLabelPosition::UpperLeft
        } else {
            SeriesLabelPosition::LowerLeft
        };
        chart
            .configure_series_labels()
            .position(position)
            .label_font((FONT, 14))
            .background_style(WHITE.mix(0.85))
            .draw()?;
    }
    Ok(())
}

fn hertz(hz: f32) -> String {
    if hz >= 999.5 {
        format!("{}k", (hz / 100.0).round() / 10.0)
    } else {
        format!("{hz:.0}")
    }
}

/// Values on a regular grid, in rows from low y to high y. NaN is left blank.
pub struct Grid {
    pub x_m: [f32; 2],
    pub y_m: [f32; 2],
    pub columns: usize,
    pub values_db: Vec<f32>,
}

/// A map with its colour bar. `marks` are drawn as circles, at (x, y) in metres and with a radius
/// in pixels.
pub fn map(
    area: &Area,
    title: &str,
    grid: &Grid,
    [low_db, high_db]: [f32; 2],
    marks: &[((f32, f32), u32)],
) -> Result<()> {
    let colour = |db: f32| {
        ViridisRGB::get_color_normalized(db.clamp(low_db, high_db), low_db, high_db).filled()
    };
    let area = area.titled(title, (FONT, 18))?;
    let (left, right) = area.split_horizontally(area.dim_in_pixel().0 - 66);
    let rows = grid.values_db.len() / grid.columns;
    let half =
        |[low, high]: [f32; 2], count: usize| ((high - low) / (2 * (count - 1)) as f32).max(0.005);
    let (half_x, half_y) = (half(grid.x_m, grid.columns), half(grid.y_m, rows));
    let (x_range, y_range) = (
        grid.x_m[0] - half_x..grid.x_m[1] + half_x,
        grid.y_m[0] - half_y..grid.y_m[1] + half_y,
    );
    let mut chart = ChartBuilder::on(&left)
        .margin(6)
        .x_label_area_size(36)
        .y_label_area_size(46)
        .build_cartesian_2d(x_range, y_range)?;
    chart
        .configure_mesh()
        .disable_mesh()
        .x_labels(6)
        .y_labels(6)
        .label_style((FONT, 14))
        .x_desc("x (m)")
        .y_desc("y (m)")
        .draw()?;
    chart.draw_series(
        grid.values_db
            .iter()
            .enumerate()
            .filter(|(_, db)| !db.is_nan())
            .map(|(cell, &db)| {
                let (x, y) = (
                    grid.x_m[0] + 2.0 * half_x * (cell % grid.columns) as f32,
                    grid.y_m[0] + 2.0 * half_y * (cell / grid.columns) as f32,
                );
                Rectangle::new(
                    [(x - half_x, y - half_y), (x + half_x, y + half_y)],
                    colour(db),
                )
            }),
    )?;
    chart.draw_series(marks.iter().map(|&(place, radius)| {
        Circle::new(place, radius, RGBColor(0xff, 0x50, 0x50).stroke_width(2))
    }))?;

    let mut bar = ChartBuilder::on(&right)
        .margin(6)
        .margin_bottom(42)
        .right_y_label_area_size(42)
        .build_cartesian_2d(0.0..1.0f32, low_db..high_db)?;
    bar.configure_mesh()
        .disable_mesh()
        .y_labels(6)
        .label_style((FONT, 14))
        .y_label_formatter(&|db| format!("{db}"))
        .y_desc("dB")
        .draw()?;
    let level_db = |step: i32| low_db + (high_db - low_db) * step as f32 / 40.0;
    bar.draw_series((0..40).map(|step| {
        Rectangle::new(
            [(0.0, level_db(step)), (1.0, level_db(step + 1))],
            colour(level_db(step)),
        )
    }))?;
    Ok(())
}

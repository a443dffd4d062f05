//! Figures as SVG, with a chart in each panel. Only our own words go into them.

use std::ops::Range;

use anyhow::Result;
use bsann_dsp::rounded;
use plotters::coord::Shift;
use plotters::coord::types::RangedCoordf32;
use plotters::prelude::*;

pub const BLUE: RGBColor = RGBColor(0x00, 0x72, 0xb2);
pub const ORANGE: RGBColor = RGBColor(0xd5, 0x5e, 0x00);
pub const GREEN: RGBColor = RGBColor(0x00, 0x9e, 0x73);
pub const GREY: RGBColor = RGBColor(0x88, 0x8e, 0x96);

const TITLE_FONT: (&str, i32) = ("sans-serif", 18);
pub const LABEL_FONT: (&str, i32) = ("sans-serif", 14);

pub type Panel<'a> = DrawingArea<SVGBackend<'a>, Shift>;

/// Under the plot, where it covers no curve.
const LEGEND_HEIGHT_PX: u32 = 22;
const LEGEND_FONT: (&str, i32) = ("sans-serif", 13);
/// A little more than the mean, since the viewer chooses the font.
const LETTER_WIDTH_PX: i32 = 6;
const SWATCH_PX: i32 = 14;

/// About as wide as a phone's screen, so that its text is never scaled down much.
const PANEL_PX: [u32; 2] = [380, 310];
const MOST_COLUMNS: usize = 3;

/// A panel with its axes drawn.
pub type Plot<'a, 'b> =
    ChartContext<'a, SVGBackend<'b>, Cartesian2d<RangedCoordf32, RangedCoordf32>>;

/// One axis of a plot.
pub struct Scale<'a> {
    pub label: &'a str,
    pub range: Range<f32>,
    pub most_ticks: usize,
    pub tick_label: fn(&f32) -> String,
}

impl<'a> Scale<'a> {
    pub fn linear(label: &'a str, range: Range<f32>) -> Self {
        Self {
            label,
            range,
            most_ticks: 7,
            tick_label,
        }
    }
}

/// Draws the axes, with faint lines at their ticks.
pub fn plot<'a, 'b>(panel: &'a Panel<'b>, x: Scale, y: Scale) -> Result<Plot<'a, 'b>> {
    let mut plot = ChartBuilder::on(panel)
        .margin(8)
        .x_label_area_size(36)
        .y_label_area_size(48)
        .build_cartesian_2d(x.range, y.range)?;
    plot.configure_mesh()
        .x_labels(x.most_ticks)
        .y_labels(y.most_ticks)
        .max_light_lines(0)
        .bold_line_style(BLACK.mix(0.1))
        .label_style(LABEL_FONT)
        .x_label_formatter(&x.tick_label)
        .y_label_formatter(&y.tick_label)
        .x_desc(x.label)
        .y_desc(y.label)
        .draw()?;
    Ok(plot)
}

pub trait Chart {
    fn title(&self) -> &str;
    /// Under the title.
    fn draw(&self, panel: &Panel) -> Result<()>;
}

/// Draws a legend along the bottom of `panel`, and returns what is left above it.
pub fn above_legend<'a, 'b>(
    panel: &Panel<'a>,
    entries: impl Iterator<Item = (&'b str, RGBColor)>,
) -> Result<Panel<'a>> {
    let (plot, strip) = panel.split_vertically(panel.dim_in_pixel().1 - LEGEND_HEIGHT_PX);
    let mut x_px = SWATCH_PX;
    for (label, colour) in entries.filter(|(label, _)| !label.is_empty()) {
        let ends_px = [(x_px, 7), (x_px + SWATCH_PX, 7)];
        strip.draw(&PathElement::new(ends_px, colour.stroke_width(3)))?;
        strip.draw(&Text::new(label, (x_px + SWATCH_PX + 4, 2), LEGEND_FONT))?;
        x_px += 2 * SWATCH_PX + 4 + LETTER_WIDTH_PX * label.len() as i32;
    }
    Ok(plot)
}

/// With no stray digits, and never "-0".
pub fn tick_label(value: &f32) -> String {
    rounded(*value, 3).to_string()
}

/// As HTML: a picture for each chart, as many abreast as the page has room for.
pub fn figure(charts: &[impl Chart]) -> Result<String> {
    let mut html = String::from("<div class=\"figure\">");
    for chart in charts {
        html += &svg(std::slice::from_ref(chart))?;
    }
    Ok(html + "</div>")
}

/// All charts in one picture.
pub fn svg(charts: &[impl Chart]) -> Result<String> {
    let columns = charts.len().min(MOST_COLUMNS);
    let rows = charts.len().div_ceil(columns);
    let width_px = PANEL_PX[0] * columns as u32;
    let height_px = PANEL_PX[1] * rows as u32;
    let mut svg = String::new();
    // The drawing borrows `svg` until the end of this block.
    {
        let root = SVGBackend::with_string(&mut svg, (width_px, height_px)).into_drawing_area();
        root.fill(&WHITE)?;
        let panels = root.split_evenly((rows, columns));
        for (chart, panel) in charts.iter().zip(&panels) {
            chart.draw(&panel.titled(chart.title(), TITLE_FONT)?)?;
        }
        root.present()?;
    }
    Ok(svg)
}

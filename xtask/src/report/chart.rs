//! Figures as SVG, with a chart in each panel. Only our own words go into them.

use anyhow::Result;
use bsann_dsp::rounded;
use plotters::coord::Shift;
use plotters::prelude::*;

pub const BLUE: RGBColor = RGBColor(0x00, 0x72, 0xb2);
pub const ORANGE: RGBColor = RGBColor(0xd5, 0x5e, 0x00);
pub const GREEN: RGBColor = RGBColor(0x00, 0x9e, 0x73);
pub const GREY: RGBColor = RGBColor(0x88, 0x8e, 0x96);

pub const TITLE_FONT: (&str, i32) = ("sans-serif", 18);
pub const LABEL_FONT: (&str, i32) = ("sans-serif", 14);

pub type Panel<'a> = DrawingArea<SVGBackend<'a>, Shift>;

/// Under the plot, where it covers no curve.
const LEGEND_HEIGHT_PX: u32 = 22;
const LEGEND_FONT: (&str, i32) = ("sans-serif", 13);
/// A little more than the mean, since the viewer chooses the font.
const LETTER_WIDTH_PX: i32 = 6;
const SWATCH_PX: i32 = 14;

pub trait Chart {
    fn draw(&self, panel: &Panel) -> Result<()>;
}

/// How panels fill a wide page.
#[derive(Clone, Copy)]
pub struct Tiling {
    columns: usize,
    panel_width_px: u32,
    panel_height_px: u32,
}

/// A panel is about as wide as a phone's screen, so its text is never scaled down much.
pub const THREE_ACROSS: Tiling = Tiling {
    columns: 3,
    panel_width_px: 380,
    panel_height_px: 310,
};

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
        html += &svg(
            std::slice::from_ref(chart),
            Tiling {
                columns: 1,
                ..THREE_ACROSS
            },
        )?;
    }
    Ok(html + "</div>")
}

/// All charts in one picture.
pub fn svg(charts: &[impl Chart], tiling: Tiling) -> Result<String> {
    let rows = charts.len().div_ceil(tiling.columns);
    let width_px = tiling.panel_width_px * tiling.columns as u32;
    let height_px = tiling.panel_height_px * rows as u32;
    let mut svg = String::new();
    // The drawing borrows `svg` until the end of this block.
    {
        let root = SVGBackend::with_string(&mut svg, (width_px, height_px)).into_drawing_area();
        root.fill(&WHITE)?;
        let panels = root.split_evenly((rows, tiling.columns));
        for (chart, panel) in charts.iter().zip(&panels) {
            chart.draw(panel)?;
        }
        root.present()?;
    }
    Ok(svg)
}

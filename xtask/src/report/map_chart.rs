//! Decibels over the floor plan, as colours.

use anyhow::Result;
use plotters::prelude::*;

use super::chart::{Chart, LABEL_FONT, Panel, Scale, plot, tick_label};
use super::studies::Grid;

const MARK_COLOUR: RGBColor = RGBColor(0xff, 0x50, 0x50);
const COLOUR_BAR_WIDTH_PX: u32 = 66;
const COLOUR_BAR_STEPS: usize = 40;
/// Keeps the cells visible when the area is only a line or a point.
const LEAST_HALF_CELL_M: f32 = 0.005;

/// A map with its colour bar.
pub struct MapChart<'a> {
    pub title: String,
    pub grid: &'a Grid,
    /// The two ends of the colour scale.
    pub range_db: [f32; 2],
    pub marks: &'a [Mark],
}

/// A circle on a map.
pub struct Mark {
    pub x_m: f32,
    pub y_m: f32,
    pub radius_px: u32,
}

impl Chart for MapChart<'_> {
    fn title(&self) -> &str {
        &self.title
    }

    fn draw(&self, panel: &Panel) -> Result<()> {
        let (width_px, _) = panel.dim_in_pixel();
        let (left, right) = panel.split_horizontally(width_px - COLOUR_BAR_WIDTH_PX);
        self.draw_map(&left)?;
        self.draw_colour_bar(&right)
    }
}

impl MapChart<'_> {
    fn draw_map(&self, panel: &Panel) -> Result<()> {
        let grid = self.grid;
        // Each cell is centred on its point, so the map reaches half a cell past the grid.
        let half_x_m = half_cell_m(grid.x_m, grid.columns);
        let half_y_m = half_cell_m(grid.y_m, grid.rows());
        let x_range_m = grid.x_m[0] - half_x_m..grid.x_m[1] + half_x_m;
        let y_range_m = grid.y_m[0] - half_y_m..grid.y_m[1] + half_y_m;
        let x = Scale::linear("x (m)", x_range_m);
        let mut plot = plot(panel, x, Scale::linear("y (m)", y_range_m))?;

        let mut cells = Vec::new();
        for (index, &db) in grid.values_db.iter().enumerate() {
            if db.is_nan() {
                continue;
            }
            let column = index % grid.columns;
            let row = index / grid.columns;
            let x_m = grid.x_m[0] + 2.0 * half_x_m * column as f32;
            let y_m = grid.y_m[0] + 2.0 * half_y_m * row as f32;
            let corners_m = [
                (x_m - half_x_m, y_m - half_y_m),
                (x_m + half_x_m, y_m + half_y_m),
            ];
            cells.push(Rectangle::new(corners_m, self.fill(db)));
        }
        plot.draw_series(cells)?;

        let outline = MARK_COLOUR.stroke_width(2);
        let circle = |mark: &Mark| Circle::new((mark.x_m, mark.y_m), mark.radius_px, outline);
        plot.draw_series(self.marks.iter().map(circle))?;
        Ok(())
    }

    fn draw_colour_bar(&self, panel: &Panel) -> Result<()> {
        let [low_db, high_db] = self.range_db;
        let mut plot = ChartBuilder::on(panel)
            .margin(6)
            .margin_bottom(42)
            .right_y_label_area_size(42)
            .build_cartesian_2d(0.0..1.0f32, low_db..high_db)?;
        plot.configure_mesh()
            .disable_mesh()
            .y_labels(6)
            .label_style(LABEL_FONT)
            .y_label_formatter(&tick_label)
            .y_desc("dB")
            .draw()?;

        let level_db =
            |step: usize| low_db + (high_db - low_db) * step as f32 / COLOUR_BAR_STEPS as f32;
        let stripe = |step: usize| {
            let corners = [(0.0, level_db(step)), (1.0, level_db(step + 1))];
            Rectangle::new(corners, self.fill(level_db(step)))
        };
        plot.draw_series((0..COLOUR_BAR_STEPS).map(stripe))?;
        Ok(())
    }

    fn fill(&self, db: f32) -> ShapeStyle {
        let [low_db, high_db] = self.range_db;
        ViridisRGB::get_color_normalized(db.clamp(low_db, high_db), low_db, high_db).filled()
    }
}

fn half_cell_m([low_m, high_m]: [f32; 2], points: usize) -> f32 {
    let half_cells = 2 * (points - 1);
    ((high_m - low_m) / half_cells as f32).max(LEAST_HALF_CELL_M)
}

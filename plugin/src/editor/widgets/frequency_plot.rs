//! The axes of a plot of decibels against frequency.

use egui::{Align2, Painter, Pos2, Rect, Stroke, Ui, lerp, pos2, remap_clamp, vec2};

use super::theme;

const GRID_STEP_DB: usize = 10;

pub struct Plot<'a> {
    pub painter: &'a Painter,
    pub rect: Rect,
    range_hz: [f32; 2],
    range_db: [f32; 2],
}

impl<'a> Plot<'a> {
    /// Fills `whole`, and draws the grid.
    pub fn new(ui: &'a Ui, whole: Rect, range_hz: [f32; 2], range_db: [f32; 2]) -> Self {
        let plot = Self {
            painter: ui.painter(),
            // The axes' labels go to the left and below.
            rect: Rect::from_min_max(whole.min + vec2(22.0, 6.0), whole.max - vec2(2.0, 13.0)),
            range_hz,
            range_db,
        };
        plot.draw_grid();
        plot
    }

    pub fn point(&self, hz: f32, db: f32) -> Pos2 {
        let [lowest_hz, highest_hz] = self.range_hz;
        let [lowest_db, highest_db] = self.range_db;
        let share = (hz / lowest_hz).ln() / (highest_hz / lowest_hz).ln();
        let y = remap_clamp(
            db,
            lowest_db..=highest_db,
            self.rect.bottom()..=self.rect.top(),
        );
        pos2(lerp(self.rect.x_range(), share), y)
    }

    fn draw_grid(&self) {
        let Self {
            painter,
            rect,
            range_hz,
            range_db,
        } = *self;
        let stroke = Stroke::new(1.0, theme::LINE);
        let levels_db = (-100..=100).step_by(GRID_STEP_DB).map(|db| db as f32);
        for db in levels_db.filter(|db| (range_db[0]..=range_db[1]).contains(db)) {
            let y = self.point(range_hz[0], db).y;
            painter.hline(rect.x_range(), y, stroke);
            let label_at = pos2(rect.left() - 5.0, y);
            theme::draw_caption(painter, label_at, Align2::RIGHT_CENTER, db);
        }
        for (hz, label) in [(100.0, "100"), (1000.0, "1k"), (10_000.0, "10k Hz")] {
            if (range_hz[0]..=range_hz[1]).contains(&hz) {
                let x = self.point(hz, 0.0).x;
                painter.vline(x, rect.y_range(), stroke);
                let label_at = pos2(x, rect.bottom() + 2.0);
                theme::draw_caption(painter, label_at, Align2::CENTER_TOP, label);
            }
        }
    }
}

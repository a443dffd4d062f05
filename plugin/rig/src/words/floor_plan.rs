//! A rig from above, drawn in characters.

use bsann_acoustics::Rig;
use glam::{Vec2, Vec3, Vec3Swizzles};

const MOST_COLUMNS: f32 = 100.0;
const MOST_ROWS: f32 = 30.0;
/// A character is about twice as tall as it is wide.
const CHARACTER_ASPECT: f32 = 2.0;
/// Room for a label in the last column, and for the gap after it.
const SPARE_COLUMNS: usize = 4;

/// With channel numbers for drivers, dots for the area, and L1 and L2 for the seats.
pub fn floor_plan(rig: &Rig) -> String {
    let [low_m, high_m] = rig.corners_m().map(Vec3::truncate);

    let mut canvas = Canvas::new(low_m, high_m, rig.all_drivers().count());
    for area in rig.area.boxes() {
        canvas.fill_with_dots(area.corners_m().map(Vec3::truncate));
    }
    for driver in rig.all_drivers() {
        canvas.label(driver.position_m.xy(), &driver.channel.to_string());
    }
    for (number, &seat_m) in (1..).zip(rig.area.seats_m.as_slice()) {
        canvas.label(seat_m.into(), &format!("L{number}"));
    }
    let size_m = high_m - low_m;
    format!(
        "{}\n\nFrom above, {:.2} m by {:.2} m. Numbers are channels; the dots are the listening \
         area.\n",
        canvas.to_text(),
        size_m.x,
        size_m.y
    )
}

struct Canvas {
    /// ASCII, from the top row down.
    rows: Vec<Vec<u8>>,
    left_m: f32,
    top_m: f32,
    column_width_m: f32,
}

impl Canvas {
    /// Covers the box between two corners. `spare_rows` are for labels that move down.
    fn new(low_m: Vec2, high_m: Vec2, spare_rows: usize) -> Self {
        let most_size_in_columns = Vec2::new(MOST_COLUMNS, CHARACTER_ASPECT * MOST_ROWS);
        let mut canvas = Self {
            rows: Vec::new(),
            left_m: low_m.x,
            top_m: high_m.y,
            column_width_m: ((high_m - low_m) / most_size_in_columns).max_element(),
        };
        let blank_row = vec![b' '; MOST_COLUMNS as usize + SPARE_COLUMNS];
        canvas.rows = vec![blank_row; canvas.row(low_m) + 1 + spare_rows];
        canvas
    }

    fn row(&self, point_m: Vec2) -> usize {
        let row_height_m = CHARACTER_ASPECT * self.column_width_m;
        ((self.top_m - point_m.y) / row_height_m).round() as usize
    }

    fn column(&self, point_m: Vec2) -> usize {
        ((point_m.x - self.left_m) / self.column_width_m).round() as usize
    }

    fn fill_with_dots(&mut self, [low_m, high_m]: [Vec2; 2]) {
        for row in self.row(high_m)..=self.row(low_m) {
            for column in (self.column(low_m)..=self.column(high_m)).step_by(2) {
                self.rows[row][column] = b'.';
            }
        }
    }

    /// A label that would touch another, as a tweeter's above its woofer's, moves down.
    fn label(&mut self, point_m: Vec2, label: &str) {
        let first_row = self.row(point_m);
        let start = self.column(point_m);
        let end = start + label.len();
        for row in &mut self.rows[first_row..] {
            let with_neighbours = &row[start.saturating_sub(1)..=end];
            if !with_neighbours.iter().any(u8::is_ascii_alphanumeric) {
                row[start..end].copy_from_slice(label.as_bytes());
                return;
            }
        }
    }

    fn to_text(&self) -> String {
        let mut text = String::new();
        for row in &self.rows {
            text += String::from_utf8_lossy(row).trim_end();
            text += "\n";
        }
        text.trim_end().to_owned()
    }
}

//! Peak meters for the inputs and outputs, and the limiter's gain reduction.

use std::time::Duration;

use bsann_engine::{INPUTS, Meters, Model, OUTPUTS};
use egui::{Align2, Color32, Label, Painter, Rect, RichText, Stroke, Ui, pos2, vec2};
use nice_plug::util::gain_to_db;

use super::theme;
use crate::audio::meters::FAINTEST_PEAK;
use crate::host::classes::Class;

const FALL_DB_PER_S: f32 = 40.0;
/// Between frames, while any meter has still to fall.
const FALL_INTERVAL: Duration = Duration::from_millis(50);
const MOST_REDUCTION_DB: f32 = 24.0;
/// A bar above this, about -1 dBFS, takes the warning colour.
const WARNING_HEIGHT: f32 = 0.985;
/// The inputs and a gap come before it.
const FIRST_OUTPUT_COLUMN: usize = INPUTS + 1;
/// As a share of its column.
const BAR_WIDTH: f32 = 0.75;
const SCALE_WIDTH: f32 = 28.0;
const SCALE_DBFS: [f32; 4] = [0.0, -20.0, -40.0, -60.0];

/// Each height goes from 0 to 1.
#[derive(Default)]
pub struct LevelMeters {
    inputs: [f32; INPUTS],
    outputs: [f32; OUTPUTS],
    reduction: f32,
    last_time_s: f64,
    pub checked_output: Option<usize>,
}

impl LevelMeters {
    /// A meter rises at once, and falls slowly enough to be read.
    pub fn update(&mut self, ui: &Ui, meters: &Meters) {
        let now_s = ui.input(|input| input.time);
        let fall_db = FALL_DB_PER_S * (now_s - self.last_time_s) as f32;
        self.last_time_s = now_s;

        let mut is_moving = false;
        let range_db = -gain_to_db(FAINTEST_PEAK);
        let heights = self.inputs.iter_mut().chain(&mut self.outputs);
        let peaks = meters.input_peaks.iter().chain(&meters.output_peaks);
        for (height, &peak) in heights.zip(peaks) {
            let fallen = *height - fall_db / range_db;
            let measured = 1.0 + gain_to_db(peak) / range_db;
            *height = fallen.max(measured).clamp(0.0, 1.0);
            is_moving |= *height > 0.0;
        }

        let fallen = self.reduction - fall_db / MOST_REDUCTION_DB;
        let measured = -gain_to_db(meters.limiter_gain) / MOST_REDUCTION_DB;
        self.reduction = fallen.max(measured).clamp(0.0, 1.0);
        is_moving |= self.reduction > 0.0;

        self.checked_output = meters.checked_output;
        if is_moving {
            ui.ctx().request_repaint_after(FALL_INTERVAL);
        }
    }

    pub fn show_limiter(&self, ui: &mut Ui) {
        ui.label(self.limiter_text().size(11.0));
    }

    pub fn show(&self, ui: &mut Ui, class: &Class, model: Option<&Model>) {
        let (_, whole) = ui.allocate_space(ui.available_size());
        let bars = Bars {
            painter: ui.painter(),
            // The labels go below, and the scale to the left.
            rect: Rect::from_min_max(
                whole.min + vec2(SCALE_WIDTH, 4.0),
                whole.max - vec2(0.0, 13.0),
            ),
        };
        for (input, &height) in self.inputs.iter().enumerate() {
            bars.draw_bar(input, height, theme::LISTENERS[input / 2], true);
        }
        // Under the middle of the four.
        bars.draw_label(1.5, "in");
        for (output, &height) in self.outputs.iter().enumerate() {
            let column = FIRST_OUTPUT_COLUMN + output;
            let channel = output + 1;
            bars.draw_bar(column, height, theme::GOOD, is_used(channel, class, model));
            if channel == 1 || channel % 4 == 0 {
                bars.draw_label(column as f32, channel);
            }
        }
        bars.draw_scale();
    }

    /// Some inputs' peaks, across a side panel, with the loudest as a number.
    pub fn show_inputs(&self, ui: &mut Ui, inputs: &[usize]) {
        let heights = || inputs.iter().map(|&input| self.inputs[input]);
        let loudest = heights().fold(0.0, f32::max);
        let peak_dbfs = (1.0 - loudest) * gain_to_db(FAINTEST_PEAK);
        let text = if loudest > 0.0 {
            format!("In {peak_dbfs:.0} dBFS")
        } else {
            "In silent".to_owned()
        };
        ui.horizontal(|ui| {
            ui.add_sized([78.0, 16.0], Label::new(theme::faint(text)));
            let (_, whole) = ui.allocate_space(vec2(ui.available_width(), 12.0));
            let row_height = whole.height() / inputs.len() as f32;
            for (row, height) in heights().enumerate() {
                let corner = whole.min + vec2(0.0, row as f32 * row_height);
                let track = Rect::from_min_size(corner, vec2(whole.width(), row_height - 1.0));
                let bar = track.with_max_x(track.left() + height * track.width());
                let colour = if height > WARNING_HEIGHT {
                    theme::WARNING
                } else {
                    theme::GOOD
                };
                ui.painter().rect_filled(track, 1.0, theme::LINE);
                ui.painter().rect_filled(bar, 1.0, colour);
            }
        });
    }

    fn limiter_text(&self) -> RichText {
        if self.reduction > 0.0 {
            let reduction_db = self.reduction * MOST_REDUCTION_DB;
            theme::warning(format!("Limiter -{reduction_db:.1} dB"))
        } else {
            theme::faint("Limiter idle")
        }
    }
}

/// Whether an output carries anything. `channel` counts from 1.
fn is_used(channel: usize, class: &Class, model: Option<&Model>) -> bool {
    if class.is_for_headphones() {
        return channel <= 2;
    }
    model.is_some_and(|model| model.rig().on_channel(channel).is_some())
}

struct Bars<'a> {
    painter: &'a Painter,
    rect: Rect,
}

impl Bars<'_> {
    /// The left edge of a column.
    fn x(&self, column: f32) -> f32 {
        let column_width = self.rect.width() / (FIRST_OUTPUT_COLUMN + OUTPUTS) as f32;
        self.rect.left() + column_width * column
    }

    fn draw_bar(&self, column: usize, height: f32, colour: Color32, is_used: bool) {
        let left = self.x(column as f32);
        let right = self.x(column as f32 + BAR_WIDTH);
        let track = Rect::from_x_y_ranges(left..=right, self.rect.y_range());
        let track_colour = if is_used { theme::LINE } else { theme::PANEL };
        self.painter.rect_filled(track, 1.5, track_colour);

        let bar = track.with_min_y(track.bottom() - height * track.height());
        let is_hot = height > WARNING_HEIGHT;
        let bar_colour = if is_hot { theme::WARNING } else { colour };
        self.painter.rect_filled(bar, 1.5, bar_colour);
    }

    fn draw_scale(&self) {
        for dbfs in SCALE_DBFS {
            let y = self.rect.top() + self.rect.height() * dbfs / gain_to_db(FAINTEST_PEAK);
            self.painter
                .hline(self.rect.x_range(), y, Stroke::new(1.0, theme::BACKGROUND));
            theme::draw_caption(
                self.painter,
                pos2(self.rect.left() - 5.0, y),
                Align2::RIGHT_CENTER,
                dbfs,
            );
        }
        let unit_at = self.rect.left_bottom() + vec2(-2.0, 2.0);
        theme::draw_caption(self.painter, unit_at, Align2::RIGHT_TOP, "dBFS");
    }

    fn draw_label(&self, column: f32, text: impl ToString) {
        let label_at = pos2(self.x(column + BAR_WIDTH / 2.0), self.rect.bottom() + 2.0);
        theme::draw_caption(self.painter, label_at, Align2::CENTER_TOP, text);
    }
}

//! Peak meters for the inputs and outputs, and the limiter's gain reduction.

use std::time::Duration;

use bsann_engine::{INPUTS, Meters, Model, OUTPUTS};
use egui::{Align2, Color32, Rect, Ui, pos2};
use nice_plug::util::gain_to_db;

use super::theme;
use crate::classes::Class;
use crate::meters::FAINTEST_PEAK;

const FALL_DB_PER_S: f32 = 40.0;
const MOST_REDUCTION_DB: f32 = 24.0;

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
    pub fn update(&mut self, ui: &Ui, meters: &Meters) {
        let now_s = ui.input(|input| input.time);
        let fall_db =
            FALL_DB_PER_S * (now_s - std::mem::replace(&mut self.last_time_s, now_s)) as f32;
        let range_db = -gain_to_db(FAINTEST_PEAK);
        let peaks = meters.input_peaks.iter().chain(&meters.output_peaks);
        for (height, &peak) in self.inputs.iter_mut().chain(&mut self.outputs).zip(peaks) {
            *height = (*height - fall_db / range_db)
                .max(1.0 + gain_to_db(peak) / range_db)
                .clamp(0.0, 1.0);
        }
        self.reduction = (self.reduction - fall_db / MOST_REDUCTION_DB)
            .max(-gain_to_db(meters.limiter_gain) / MOST_REDUCTION_DB)
            .clamp(0.0, 1.0);
        self.checked_output = meters.checked_output;
        if self
            .inputs
            .iter()
            .chain(&self.outputs)
            .any(|&height| height > 0.0)
            || self.reduction > 0.0
        {
            ui.ctx().request_repaint_after(Duration::from_millis(50));
        }
    }

    pub fn show(&self, ui: &mut Ui, class: &Class, model: Option<&Model>) {
        let is_limiting = self.reduction > 0.0;
        let limiter = if is_limiting {
            theme::warning(format!(
                "Limiter -{:.1} dB",
                self.reduction * MOST_REDUCTION_DB
            ))
        } else {
            theme::faint("Limiter idle")
        };
        ui.label(limiter.size(11.0));
        let (_, whole) = ui.allocate_space(ui.available_size());
        let (painter, bars) = (ui.painter(), whole.with_max_y(whole.bottom() - 13.0));
        // The inputs, a gap, and the outputs.
        let pitch = bars.width() / (INPUTS + 1 + OUTPUTS) as f32;
        let bar = |slot: usize, height: f32, colour: Color32, is_used: bool| {
            let track = Rect::from_x_y_ranges(
                bars.left() + pitch * slot as f32..=bars.left() + pitch * (slot as f32 + 0.75),
                bars.y_range(),
            );
            painter.rect_filled(track, 1.5, if is_used { theme::LINE } else { theme::PANEL });
            painter.rect_filled(
                track.with_min_y(track.bottom() - height * track.height()),
                1.5,
                if height > 0.985 {
                    theme::WARNING
                } else {
                    colour
                },
            );
        };
        let label = |slot: f32, text: String| {
            painter.text(
                pos2(bars.left() + pitch * (slot + 0.375), bars.bottom() + 2.0),
                Align2::CENTER_TOP,
                text,
                theme::small_font(),
                theme::FAINT,
            );
        };
        for (input, &height) in self.inputs.iter().enumerate() {
            bar(input, height, theme::LISTENERS[input / 2], true);
        }
        label(1.5, "in".to_owned());
        for (output, &height) in self.outputs.iter().enumerate() {
            let has_driver = model.is_some_and(|model| {
                model
                    .rig()
                    .drivers
                    .iter()
                    .any(|driver| driver.channel == output + 1)
            });
            bar(
                INPUTS + 1 + output,
                height,
                theme::GOOD,
                if class.is_for_headphones() {
                    output < 2
                } else {
                    has_driver
                },
            );
            if output == 0 || (output + 1) % 4 == 0 {
                label((INPUTS + 1 + output) as f32, (output + 1).to_string());
            }
        }
    }
}

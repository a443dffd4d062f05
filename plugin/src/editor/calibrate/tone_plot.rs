//! A calibration's response at the ears, and the drive that it adds.

use bsann_calibration::Tone;
use egui::{Pos2, RichText, Shape, Stroke, Ui};

use crate::editor::widgets::frequency_plot::Plot;
use crate::editor::widgets::theme;

const RANGE_DB: [f32; 2] = [-15.0, 15.0];

pub fn show(ui: &mut Ui, tone: &Tone) {
    let [blue, amber] = theme::LISTENERS;
    let curves = [
        ("plain", theme::FAINT, &tone.plain_db),
        ("uncalibrated", amber, &tone.uncalibrated_db),
        ("calibrated", blue, &tone.calibrated_db),
    ];
    ui.horizontal(|ui| {
        let hint = "The response at the ears in dB, predicted from the takes for a centred source, \
                    room included. Plain is left and right straight to two loudspeakers. Dashed is \
                    the drive that the calibration adds. A subwoofer's range is left out.";
        ui.label("Tone").on_hover_text(hint);
        let legend = curves.iter().map(|&(name, colour, _)| (name, colour));
        for (name, colour) in legend.chain([("extra drive", theme::GOOD)]) {
            ui.label(RichText::new(name).font(theme::small_font()).color(colour));
        }
    });
    let (_, whole) = ui.allocate_space(ui.available_size());
    let plot = Plot::new(
        ui,
        whole,
        [tone.hz[0], tone.hz[tone.hz.len() - 1]],
        RANGE_DB,
    );
    let points = |levels_db: &[f32]| -> Vec<Pos2> {
        let rows = tone.hz.iter().zip(levels_db);
        rows.map(|(&hz, &db)| plot.point(hz, db)).collect()
    };
    let stroke = Stroke::new(1.0, theme::GOOD);
    let dashes = Shape::dashed_line(&points(&tone.extra_drive_db), stroke, 4.0, 3.0);
    plot.painter.extend(dashes);
    for (_, colour, levels_db) in curves {
        plot.painter
            .line(points(levels_db), Stroke::new(1.5, colour));
    }
}

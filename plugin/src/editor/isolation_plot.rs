//! Predicted isolation against frequency, for the present poses.

use bsann_acoustics::Isolation;
use egui::{Align2, Rect, Shape, Stroke, Ui, pos2, remap_clamp, vec2};

use super::theme;
use super::worker::{Prediction, RANGE_HZ};

const TOP_DB: f32 = 30.0;

pub fn show(ui: &mut Ui, prediction: Option<&Prediction>) {
    let hint = "Simulated, for the rig's average room and perfect tracking.\nSolid: your programme over the other \
                one, at your ears (IPI).\nDashed: left over right (XTC).";
    ui.horizontal(|ui| {
        ui.label("Predicted isolation").on_hover_text(hint);
        let Some(prediction) = prediction else { return };
        let (mean, active) = (
            Isolation::mean(prediction.isolation.iter().copied()),
            prediction.question.listeners.active,
        );
        for listener in (0..2).filter(|&listener| active[listener]) {
            let figure_db = if active[1 - listener] {
                mean.ipi_db[listener]
            } else {
                mean.xtc_db[listener]
            };
            ui.colored_label(theme::LISTENERS[listener], format!("{figure_db:.1} dB"));
        }
    });
    let (_, whole) = ui.allocate_space(ui.available_size());
    let (plot, painter) = (
        Rect::from_min_max(whole.min + vec2(20.0, 6.0), whole.max - vec2(2.0, 13.0)),
        ui.painter(),
    );
    let x = |share: f32| egui::lerp(plot.x_range(), share);
    let y = |db: f32| remap_clamp(db, 0.0..=TOP_DB, plot.bottom()..=plot.top());
    let grid = Stroke::new(1.0, theme::LINE);
    for db in [0.0, 10.0, 20.0, TOP_DB] {
        painter.hline(plot.x_range(), y(db), grid);
        painter.text(
            pos2(plot.left() - 5.0, y(db)),
            Align2::RIGHT_CENTER,
            db,
            theme::small_font(),
            theme::FAINT,
        );
    }
    for (hz, label) in [(100.0, "100"), (1000.0, "1k"), (10_000.0, "10k Hz")] {
        let at = x((hz / RANGE_HZ[0]).ln() / (RANGE_HZ[1] / RANGE_HZ[0]).ln());
        painter.vline(at, plot.y_range(), grid);
        painter.text(
            pos2(at, plot.bottom() + 2.0),
            Align2::CENTER_TOP,
            label,
            theme::small_font(),
            theme::FAINT,
        );
    }
    painter.text(
        plot.left_top() + vec2(10.0, 3.0),
        Align2::LEFT_TOP,
        "solid: programmes   dashed: left from right",
        theme::small_font(),
        theme::FAINT,
    );

    let Some(Prediction {
        isolation,
        question,
        ..
    }) = prediction
    else {
        return;
    };
    let curve = |db: &dyn Fn(&Isolation) -> f32| -> Vec<_> {
        isolation
            .iter()
            .enumerate()
            .map(|(index, at)| pos2(x(index as f32 / (isolation.len() - 1) as f32), y(db(at))))
            .collect()
    };
    for listener in (0..2).filter(|&listener| question.listeners.active[listener]) {
        let colour = theme::LISTENERS[listener];
        painter.extend(Shape::dashed_line(
            &curve(&|at| at.xtc_db[listener]),
            Stroke::new(1.0, colour),
            4.0,
            3.0,
        ));
        if question.listeners.active[1 - listener] {
            painter.line(curve(&|at| at.ipi_db[listener]), Stroke::new(1.8, colour));
        }
    }
}

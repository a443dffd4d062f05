//! Asks a listener to turn, nod, tilt and lean, and sets their tracker's inversions.

use bsann_tracking::{AxisFinder, Finding, LEAN_M, Outcome};
use egui::{Button, Id, RichText, Ui};

use crate::editor::widgets::theme;
use crate::host::parameters::AXES;
use crate::instance::Instance;

/// The units of length that trackers send, in metres.
const UNITS: [(&str, f32); 3] = [
    ("metres", 1.0),
    ("centimetres", 0.01),
    ("millimetres", 0.001),
];

pub fn show(ui: &mut Ui, instance: &Instance, listener: usize) {
    let id = Id::unique(("axis finder", listener));
    let Some(mut finder) = ui.data(|data| data.get_temp::<AxisFinder>(id)) else {
        let is_sending = instance.trackers.status(listener).is_silent() == Some(false);
        let button = ui.add_enabled(is_sending, Button::new("Find the axes…"));
        let hint = "Asks for a few movements, and inverts the axes that go the wrong way.";
        if button
            .on_hover_text(hint)
            .on_disabled_hover_text("It needs a tracker that is sending.")
            .clicked()
        {
            ui.data_mut(|data| data.insert_temp(id, AxisFinder::default()));
        }
        return;
    };
    let is_open = match finder.request() {
        Some(request) => show_request(ui, instance, listener, request, &mut finder),
        None => show_findings(ui, instance, listener, &finder.findings()),
    };
    if is_open {
        ui.data_mut(|data| data.insert_temp(id, finder));
    } else {
        ui.data_mut(|data| data.remove::<AxisFinder>(id));
    }
}

/// Returns whether to stay open.
fn show_request(
    ui: &mut Ui,
    instance: &Instance,
    listener: usize,
    request: &str,
    finder: &mut AxisFinder,
) -> bool {
    // The buttons come first, so that they stay under the pointer while the listener looks away.
    let buttons = ui.horizontal(|ui| [ui.button("Next").clicked(), ui.button("Cancel").clicked()]);
    ui.label(RichText::new(request).strong());
    let [is_confirmed, is_cancelled] = buttons.inner;
    if is_confirmed {
        finder.confirm(instance.trackers.tracker(listener));
        if finder.request().is_none() {
            set_inversions(instance, listener, &finder.findings());
        }
    }
    !is_cancelled
}

fn set_inversions(instance: &Instance, listener: usize, findings: &[Finding]) {
    instance.change_tracker(listener, |tracker| {
        for &(axis, outcome) in findings {
            if let Outcome::Seen { is_reversed, .. } = outcome {
                tracker.settings.invert[axis] = is_reversed;
            }
        }
    });
}

/// Returns whether to stay open.
fn show_findings(ui: &mut Ui, instance: &Instance, listener: usize, findings: &[Finding]) -> bool {
    if findings.is_empty() {
        ui.label("This tracker uses BSANN's own addresses and axes, so there is nothing to set.");
    }
    let scale = instance.trackers.settings(listener).scale;
    for &finding in findings {
        ui.label(describe(finding, scale));
    }
    let lean = findings.iter().find_map(|finding| match *finding {
        (0..3, Outcome::Seen { size, .. }) => Some(size),
        _ => None,
    });
    if let Some(size) = lean {
        show_scale(ui, instance, listener, LEAN_M / size, scale);
    }
    !ui.button("Done").clicked()
}

fn describe((axis, outcome): Finding, scale: f32) -> RichText {
    let name = AXES[axis];
    match outcome {
        Outcome::Seen { is_reversed, size } => {
            let sign = if is_reversed {
                "now inverted"
            } else {
                "right as sent"
            };
            let size = match axis {
                0..3 => format!("{:.0} cm", 100.0 * size * scale),
                _ => format!("{size:.0}°"),
            };
            RichText::new(format!("{name}: {size}, {sign}"))
        }
        Outcome::Still => {
            theme::warning(format!("{name}: hardly any movement, so it is unchanged"))
        }
        Outcome::OtherAxis(other) => theme::warning(format!(
            "{name}: {} moved instead. Turn the sensor, or swap the axes in the sender.",
            AXES[other]
        )),
    }
}

/// A lean is too rough a ruler to set the scale by, but it tells one unit from another.
fn show_scale(ui: &mut Ui, instance: &Instance, listener: usize, seen: f32, scale: f32) {
    ui.label(format!(
        "If the lean was 20 cm, the scale is {seen:.4} m. It is set to {scale} m."
    ));
    let is_near = |other: f32| (0.4..2.5).contains(&(seen / other));
    let unit = UNITS.into_iter().find(|&(_, unit_m)| is_near(unit_m));
    if let Some((name, unit_m)) = unit.filter(|_| !is_near(scale))
        && ui.button(format!("It sends {name}")).clicked()
    {
        instance.change_tracker(listener, |tracker| tracker.settings.scale = unit_m);
    }
}

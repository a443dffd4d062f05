//! The drivers and the seats, each of which can be moved by its numbers. A driver can also be put
//! on another output.

use bsann_acoustics::Rig;
use bsann_files::FARTHEST_M;
use bsann_rig::Edit;
use egui::{Button, ComboBox, Label, Ui};
use glam::Vec3;

use super::layout::length_field;
use crate::editor::widgets::theme;
use crate::host::parameters::AXES;
use crate::instance::Instance;

const OUTPUT_MENU_WIDTH: f32 = 280.0;

#[derive(Clone, Copy, PartialEq)]
pub enum Part {
    /// By its channel.
    Driver(usize),
    /// By its listener, counted from 0.
    Seat(usize),
}

impl Default for Part {
    fn default() -> Self {
        Self::Seat(0)
    }
}

impl Part {
    /// Each with its position.
    pub fn all(rig: &Rig) -> Vec<(Self, Vec3)> {
        let mut parts = Vec::new();
        for driver in rig.all_drivers() {
            parts.push((Self::Driver(driver.channel), driver.position_m));
        }
        for (listener, &[x_m, y_m]) in rig.area.seats_m.as_slice().iter().enumerate() {
            parts.push((Self::Seat(listener), Vec3::new(x_m, y_m, 0.0)));
        }
        parts
    }

    pub fn name(self) -> String {
        match self {
            Self::Driver(channel) => format!("Output {channel}"),
            Self::Seat(listener) => format!("Seat {}", listener + 1),
        }
    }

    /// Its name, and its channel's too.
    fn label(self, rig: &Rig) -> String {
        match self {
            Self::Driver(channel) => format!("Output {}", rig.channel_label(channel)),
            Self::Seat(_) => self.name(),
        }
    }

    pub fn move_to(self, instance: &Instance, position_m: Vec3) {
        let edit = match self {
            Self::Driver(channel) => Edit::MoveDriver {
                channel,
                position_m,
            },
            Self::Seat(listener) => Edit::MoveSeat {
                listener,
                position_m: position_m.truncate(),
            },
        };
        instance.training.describe(|draft| draft.edit(&edit));
    }
}

pub fn show(ui: &mut Ui, instance: &Instance, rig: &Rig, selected: &mut Part) {
    let parts = Part::all(rig);
    let found = parts.iter().find(|(part, _)| part == selected);
    let Some(&(part, position_m)) = found.or(parts.last()) else {
        return;
    };
    ui.horizontal(|ui| {
        let list = ComboBox::from_id_salt("part").selected_text(part.label(rig));
        list.show_ui(ui, |ui| {
            for &(part, _) in &parts {
                ui.selectable_value(selected, part, part.label(rig));
            }
        });
        if let Part::Driver(_) = part {
            let distance_m = position_m.distance(rig.area.seats()[0].position_m());
            ui.label(theme::faint(format!("{distance_m:.2} m from seat 1")));
        }
    });
    // Heights count from the ears, so a seat has none.
    let axes = if let Part::Seat(_) = part { 2 } else { 3 };
    let mut typed_m = position_m;
    ui.horizontal(|ui| {
        for axis in 0..axes {
            ui.label(theme::faint(AXES[axis]));
            let name = format!("{} {}", part.name(), AXES[axis]);
            length_field(&name, -FARTHEST_M..=FARTHEST_M, 0.0).show(ui, &mut typed_m[axis]);
        }
    });
    if typed_m != position_m {
        part.move_to(instance, typed_m);
    }
    if let Part::Driver(channel) = part {
        ui.horizontal(|ui| show_output(ui, instance, rig, channel, selected));
    }
}

/// A menu, since a dragged number would exchange it with every output on the way.
fn show_output(ui: &mut Ui, instance: &Instance, rig: &Rig, channel: usize, selected: &mut Part) {
    if instance.models.routes_by_name(rig) {
        let text = "It plays on the card's port of its name. Devices… can switch that off.";
        ui.add(Label::new(theme::note(text)).wrap());
        return;
    }
    let menu = ui.menu_button("Change its output…", |ui| {
        ui.set_max_width(OUTPUT_MENU_WIDTH);
        ui.horizontal_wrapped(|ui| {
            for new_channel in 1..=instance.class.most_channels() {
                let label = format!("To {}", rig.channel_label(new_channel));
                if !ui
                    .add_enabled(new_channel != channel, Button::new(label))
                    .clicked()
                {
                    continue;
                }
                let edit = Edit::SetChannel {
                    channel,
                    new_channel,
                };
                if instance.training.describe(|draft| draft.edit(&edit)) {
                    *selected = Part::Driver(new_channel);
                }
            }
        });
    });
    menu.response
        .on_hover_text("A driver that is on that output gets this one's.");
}

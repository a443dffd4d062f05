//! The drivers and the seats, each of which can be moved by its numbers.

use bsann_acoustics::Rig;
use bsann_files::FARTHEST_M;
use egui::{ComboBox, Ui};
use glam::Vec3;

use super::layout::length_field;
use crate::editor::widgets::theme;
use crate::host::parameters::AXES;
use crate::instance::Instance;
use crate::training::{move_driver, move_seat};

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

    pub fn move_to(self, instance: &Instance, position_m: Vec3) {
        instance.training.change(|draft| {
            draft.move_part(|rig| match self {
                Self::Driver(channel) => move_driver(rig, channel, position_m),
                Self::Seat(listener) => move_seat(rig, listener, position_m.truncate()),
            });
        });
    }
}

pub fn show(ui: &mut Ui, instance: &Instance, rig: &Rig, selected: &mut Part) {
    let parts = Part::all(rig);
    let found = parts.iter().find(|(part, _)| part == selected);
    let Some(&(part, position_m)) = found.or(parts.last()) else {
        return;
    };
    ui.horizontal(|ui| {
        let list = ComboBox::from_id_salt("part").selected_text(part.name());
        list.show_ui(ui, |ui| {
            for &(part, _) in &parts {
                ui.selectable_value(selected, part, part.name());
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
}

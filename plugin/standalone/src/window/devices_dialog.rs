//! The dialog that chooses the devices. Nothing is connected until it is applied.

use bsann_plugin::standalone::{faint, warning};
use egui::{Align, Button, ComboBox, Context, DragValue, Grid, Id, Layout, Modal, ScrollArea, Ui};

use crate::backend::{Devices, Listed};
use crate::requests::Request;
use crate::set_up::{Audio, Device, Source, System};
use crate::shared::Shared;

const RATES_HZ: [u32; 6] = [44_100, 48_000, 88_200, 96_000, 176_400, 192_000];
const BUFFERS_FRAMES: [u32; 6] = [64, 128, 256, 512, 1024, 2048];
const MENU_WIDTH: f32 = 320.0;
/// It has one size whatever it shows, so that no button moves under the pointer.
const WIDTH: f32 = 580.0;
const CONTENTS_HEIGHT: f32 = 350.0;

pub const TAKE_CHARGE: &str =
    "Make Listener 1 the default output, and move players from the card to it";

/// `audio` is the user's choice so far. Returns whether the dialog stays open.
pub fn show(context: &Context, shared: &Shared, heading: &str, audio: &mut Audio) -> bool {
    let shown = Modal::new(Id::unique("device dialog")).show(context, |ui| {
        ui.set_width(WIDTH);
        ui.heading(heading);
        let contents = ScrollArea::vertical()
            .auto_shrink(false)
            .max_height(CONTENTS_HEIGHT);
        contents
            .min_scrolled_height(CONTENTS_HEIGHT)
            .show(ui, |ui| show_choices(ui, shared, audio));
        ui.separator();
        ui.horizontal(|ui| show_buttons(ui, shared, audio));
    });
    !shown.should_close()
}

fn show_choices(ui: &mut Ui, shared: &Shared, audio: &mut Audio) {
    let mut system = audio.system;
    let devices = shared.devices.lock().clone();
    Grid::new("devices").show(ui, |ui| {
        show_systems(ui, &mut system);
        if let Some(Ok(devices)) = &devices {
            show_devices(ui, audio, devices);
            show_timing(ui, audio);
        }
    });
    match devices {
        None => drop(ui.label(faint("Looking for devices…"))),
        Some(Err(fault)) => drop(ui.label(warning(fault))),
        Some(Ok(_)) => show_switches(ui, audio),
    }
    if system != audio.system {
        *audio = Audio {
            system,
            by_name: audio.by_name,
            rest_after_s: audio.rest_after_s,
            ..Audio::default()
        };
        shared.request_devices(system);
    }
}

fn show_switches(ui: &mut Ui, audio: &mut Audio) {
    ui.label(faint(
        "The microphone is only for calibration. As a listener's source it would feed back.",
    ));
    if audio.system != System::Native && audio.buffer_frames.is_some() {
        ui.label(warning(
            "The server has one buffer, so this changes that of its other programs too.",
        ));
    }
    if audio.system == System::Jack {
        return;
    }
    ui.checkbox(
        &mut audio.by_name,
        "Send L, R, C and the like to the card's ports of those names",
    )
    .on_hover_text("Otherwise, and if one has no such port, output n goes to the card's port n.");
    if audio.system == System::PipeWire {
        ui.checkbox(&mut audio.takes_charge, TAKE_CHARGE);
    }
    let mut rests = audio.rest_after_s > 0;
    let hint = "The first sound after a rest is a little late, until its next pause.";
    if ui
        .checkbox(&mut rests, "Let the card rest after minutes of silence")
        .on_hover_text(hint)
        .changed()
    {
        audio.rest_after_s = if rests {
            Audio::default().rest_after_s
        } else {
            0
        };
    }
}

fn show_buttons(ui: &mut Ui, shared: &Shared, audio: &Audio) {
    if ui.button("Cancel").clicked() {
        ui.close();
    }
    if ui.button("Look again").clicked() {
        shared.request_devices(audio.system);
    }
    if audio.system == System::PipeWire {
        ui.menu_button("Give the card back…", |ui| {
            ui.label(warning(
                "Stop your players first: they will reach the loudspeakers unfiltered.",
            ));
            if ui
                .add(Button::new("Remove Listener 1 and 2, and quit").selected(true))
                .clicked()
            {
                shared.obey(Request::GiveBack);
            }
        });
    }
    ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
        if ui
            .add(Button::new("Apply").selected(audio.output.is_some()))
            .clicked()
        {
            *shared.applied.lock() = Some(audio.clone());
            ui.close();
        }
    });
}

fn show_systems(ui: &mut Ui, system: &mut System) {
    let native = match std::env::consts::OS {
        "macos" => "CoreAudio",
        "windows" => "WASAPI",
        _ => "ALSA",
    };
    ui.label("System");
    ui.horizontal(|ui| {
        if cfg!(target_os = "linux") {
            ui.selectable_value(system, System::PipeWire, "PipeWire");
        }
        ui.selectable_value(system, System::Jack, "JACK");
        ui.selectable_value(system, System::Native, native);
    });
    ui.end_row();
}

fn show_devices(ui: &mut Ui, audio: &mut Audio, devices: &Devices) {
    show_menu(
        ui,
        "Loudspeakers",
        &mut audio.output,
        &devices.outputs,
        "None",
    );
    ui.end_row();
    for (index, source) in audio.programmes.iter_mut().enumerate() {
        let label = format!("Listener {}", index + 1);
        let unchosen = match audio.system {
            System::PipeWire => format!("Whatever plays to \"{label}\""),
            _ => "None".to_owned(),
        };
        show_source(ui, &label, source, &devices.inputs, &unchosen);
    }
    show_source(
        ui,
        "Microphone",
        &mut audio.microphone,
        &devices.inputs,
        "None",
    );
}

fn show_source(
    ui: &mut Ui,
    label: &str,
    source: &mut Option<Source>,
    inputs: &[Listed],
    unchosen: &str,
) {
    let mut device = source.as_ref().map(|source| source.device.clone());
    let mut first_channel = source.as_ref().map_or(1, |source| source.first_channel);
    show_menu(ui, label, &mut device, inputs, unchosen);
    let is_chosen = |listed: &&Listed| Some(&listed.device) == device.as_ref();
    if let Some(listed) = inputs.iter().find(is_chosen) {
        let most = listed.channels.unwrap_or(first_channel);
        let number = DragValue::new(&mut first_channel).range(1..=most);
        ui.add(number.prefix("from channel "))
            .on_hover_text("This channel and the next.");
    }
    *source = device.map(|device| Source {
        device,
        first_channel,
    });
    ui.end_row();
}

fn show_menu(ui: &mut Ui, label: &str, chosen: &mut Option<Device>, all: &[Listed], none: &str) {
    ui.label(label);
    let name = chosen.as_ref().map_or(none, |device| &device.name);
    let menu = ComboBox::from_id_salt(label).width(MENU_WIDTH);
    menu.selected_text(name.to_owned()).show_ui(ui, |ui| {
        ui.selectable_value(chosen, None, none);
        for Listed { device, channels } in all {
            let mut text = match channels {
                Some(channels) => format!("{} ({channels} ch)", device.name),
                None => format!("{} (in use)", device.name),
            };
            // Twin cards share a name, and so do ALSA's ways to one card.
            if all
                .iter()
                .filter(|other| other.device.name == device.name)
                .count()
                > 1
            {
                text += &format!(", {}", device.id);
            }
            ui.selectable_value(chosen, Some(device.clone()), text)
                .on_hover_text(&device.id);
        }
    });
}

fn show_timing(ui: &mut Ui, audio: &mut Audio) {
    ui.label("Rate");
    if audio.system == System::Native {
        let text = |rate_hz: u32| format!("{rate_hz} Hz");
        let menu = ComboBox::from_id_salt("rate").selected_text(text(audio.rate_hz));
        menu.show_ui(ui, |ui| {
            for rate_hz in RATES_HZ {
                ui.selectable_value(&mut audio.rate_hz, rate_hz, text(rate_hz));
            }
        });
    } else {
        ui.label(faint("The server's"));
    }
    ui.end_row();

    ui.label("Buffer");
    let text = |frames: Option<u32>| match frames {
        Some(frames) => format!("{frames} samples"),
        None => "Automatic".to_owned(),
    };
    let menu = ComboBox::from_id_salt("buffer").selected_text(text(audio.buffer_frames));
    menu.show_ui(ui, |ui| {
        for frames in [None].into_iter().chain(BUFFERS_FRAMES.map(Some)) {
            ui.selectable_value(&mut audio.buffer_frames, frames, text(frames));
        }
    });
    ui.end_row();
}

//! The row above the editor: what plays, and the dialog that chooses it.

use std::sync::atomic::Ordering::SeqCst;

use bsann_plugin::standalone::{faint, warning};
use egui::{ComboBox, DragValue, Grid, Id, Modal, Panel, Ui, ViewportCommand};

use crate::backend::{Devices, Listed};
use crate::set_up::{Audio, Device, Source, System};
use crate::supervisor::Shared;

const RATES_HZ: [u32; 6] = [44_100, 48_000, 88_200, 96_000, 176_400, 192_000];
const BUFFERS_FRAMES: [u32; 6] = [64, 128, 256, 512, 1024, 2048];
const MENU_WIDTH: f32 = 320.0;

/// `draft` is the dialog's choice while it is open. Nothing is connected until that is applied.
pub fn show_top_bar(ui: &mut Ui, shared: &Shared, draft: &mut Option<Audio>) {
    if shared.is_ending.load(SeqCst) {
        ui.ctx().send_viewport_cmd(ViewportCommand::Close);
    }
    Panel::top("devices").resizable(false).show(ui, |ui| {
        ui.horizontal_wrapped(|ui| {
            if ui.button("Devices…").clicked() {
                let audio = shared.audio.lock().clone();
                shared.request_devices(audio.system);
                *draft = Some(audio);
            }
            show_status(ui, shared);
        });
    });
    let Some(audio) = draft else { return };
    let dialog = Modal::new(Id::unique("device dialog"));
    let shown = dialog.show(ui.ctx(), |ui| show_dialog(ui, shared, audio));
    if shown.inner || shown.should_close() {
        *draft = None;
    }
}

fn show_status(ui: &mut Ui, shared: &Shared) {
    // The editor below names each reason for silence, a missing device included.
    if let Some(description) = shared.stream.lock().clone() {
        ui.label(faint(format!("Connected {description}")));
    }
    let dropouts = shared.dropouts.load(SeqCst);
    if dropouts > 0 {
        ui.label(warning(format!("Dropouts: {dropouts}")))
            .on_hover_text("A longer buffer gives fewer.");
    }
    if let Some(fault) = shared.saving_fault.lock().clone() {
        ui.label(warning(fault));
    }
}

/// Returns whether it is done.
fn show_dialog(ui: &mut Ui, shared: &Shared, audio: &mut Audio) -> bool {
    ui.heading("Devices");
    let mut system = audio.system;
    let devices = shared.devices.lock().clone();
    Grid::new("devices").show(ui, |ui| {
        show_systems(ui, &mut system);
        if let Some(Ok(devices)) = &devices {
            show_devices(ui, audio, devices);
            show_timing(ui, audio);
        }
    });
    ui.label(match devices {
        None => faint("Looking for devices…"),
        Some(Err(fault)) => warning(fault),
        Some(Ok(_)) => {
            faint("Only the calibration hears the microphone. Never choose one for a listener.")
        }
    });
    if system != audio.system {
        *audio = Audio {
            system,
            ..Audio::default()
        };
        shared.request_devices(system);
    }
    ui.separator();
    ui.horizontal(|ui| show_buttons(ui, shared, audio)).inner
}

fn show_buttons(ui: &mut Ui, shared: &Shared, audio: &Audio) -> bool {
    let is_applied = ui.button("Apply").clicked();
    if is_applied {
        *shared.audio.lock() = audio.clone();
        shared.is_applied.store(true, SeqCst);
    }
    let is_cancelled = ui.button("Cancel").clicked();
    if ui.button("Look again").clicked() {
        shared.request_devices(audio.system);
    }
    is_applied || is_cancelled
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
        let number = DragValue::new(&mut first_channel).range(1..=listed.channels);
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
            let text = format!("{} ({channels} ch)", device.name);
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

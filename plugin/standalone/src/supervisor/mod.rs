//! Keeps the chosen devices playing, the set-up saved, and the log written.
//!
//! Ten times a second it tends the stream that is `playing`, and has the `journal` log what has
//! changed. Once a second it tries to open a stream if there is none, and saves.

mod journal;
mod playing;

use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;
use std::time::{Duration, Instant};
use std::{mem, thread};

use anyhow::Result;
use bsann_plugin::standalone::{Plugin, Silence};

use crate::backend::{Backend, Health};
use crate::requests::Mailbox;
use crate::set_up::{Audio, SetUpFile};
use crate::shared::Shared;
use journal::Journal;
use playing::Playing;

const POLL_INTERVAL: Duration = Duration::from_millis(100);
/// Sound that wakes the output is late by as long as that takes.
const RESTING_POLL_INTERVAL: Duration = Duration::from_millis(25);
/// Of tries at a device, of saves, and of lines about dropouts.
const SLOW_INTERVAL: Duration = Duration::from_secs(1);

/// It runs on a thread of its own, since devices and disks may take seconds to answer.
pub struct Supervisor<'a, B> {
    /// Dropped before the backend, whose parts it may use.
    playing: Option<Playing>,
    backend: B,
    plugin: &'a Plugin,
    shared: &'a Shared,
    /// `None` if the file could not be read, and so must not be replaced.
    file: Option<&'a SetUpFile>,
    mailbox: &'a Mailbox,
    journal: Journal<'a>,
    audio: Audio,
    is_first_start: bool,
    is_unsaved: bool,
}

impl<'a, B: Backend> Supervisor<'a, B> {
    /// It plays the `shared` audio, which `file` holds already.
    pub fn new(
        backend: B,
        plugin: &'a Plugin,
        shared: &'a Shared,
        file: Option<&'a SetUpFile>,
        mailbox: &'a Mailbox,
        log: &'a dyn Fn(&str),
    ) -> Self {
        Self {
            playing: None,
            backend,
            plugin,
            shared,
            file,
            mailbox,
            journal: Journal::new(log),
            audio: shared.audio.lock().clone(),
            is_first_start: shared.is_first_start.load(SeqCst),
            is_unsaved: false,
        }
    }

    /// Until the application ends. Fails only if the card could not be given back.
    pub fn run(mut self) -> Result<()> {
        self.journal
            .write(concat!("BSANN ", env!("CARGO_PKG_VERSION"), " started"));
        if let Some(fault) = self.shared.loading_fault.lock().as_deref() {
            self.journal.write(fault);
        }
        // Restoring the state changed nothing that the file does not have.
        self.plugin.take_unsaved();
        let mut next_round = Instant::now();
        while !self.shared.is_ending.load(SeqCst) {
            let has_changed = self.follow_user();
            self.list_devices();
            self.tend();
            if has_changed || Instant::now() >= next_round {
                self.open();
                self.count_dropouts();
                self.save();
                next_round = Instant::now() + SLOW_INTERVAL;
            }
            self.log_changes();
            let is_awake = self.playing.as_ref().is_none_or(Playing::is_awake);
            thread::sleep(if is_awake {
                POLL_INTERVAL
            } else {
                RESTING_POLL_INTERVAL
            });
        }
        self.end()
    }

    fn end(mut self) -> Result<()> {
        // So that the window sees the end.
        self.plugin.repaint();
        self.follow_user();
        self.close();
        let mut outcome = Ok(());
        if self.shared.gives_back.load(SeqCst) {
            outcome = self.backend.give_back(&mut self.audio);
            self.is_unsaved = true;
            if outcome.is_ok() {
                self.journal.write("The card is given back");
            }
        }
        self.save();
        let dropouts = self.shared.dropouts.load(SeqCst);
        self.journal
            .write(&format!("Ended. Dropouts in all: {dropouts}"));
        outcome
    }

    /// Returns whether the devices must be opened anew.
    fn follow_user(&mut self) -> bool {
        if let Some(request) = self.mailbox.take() {
            self.shared.obey(request);
            self.plugin.repaint();
        }
        let is_first_start = self.shared.is_first_start.load(SeqCst);
        self.is_unsaved |= mem::replace(&mut self.is_first_start, is_first_start) != is_first_start;
        let Some(mut applied) = self.shared.applied.lock().take() else {
            return false;
        };
        // The dialog's copy of this may be older than ours.
        applied.previous_default = self.audio.previous_default.take();
        self.close();
        self.set_audio(applied);
        true
    }

    fn set_audio(&mut self, audio: Audio) {
        *self.shared.audio.lock() = audio.clone();
        self.audio = audio;
        self.is_unsaved = true;
    }

    fn list_devices(&mut self) {
        let Some(system) = self.shared.system_to_list.lock().take() else {
            return;
        };
        let devices = self.backend.list(system);
        // Unless the user has turned to another system meanwhile.
        if self.shared.system_to_list.lock().is_none() {
            *self.shared.devices.lock() = Some(devices.map_err(|fault| format!("{fault:#}")));
            self.plugin.repaint();
        }
    }

    /// Closes a stream that will not play again, so that the next round opens a new one.
    fn tend(&mut self) {
        let is_calibrating = self.follow_cut_off();
        let Some(playing) = &mut self.playing else {
            return;
        };
        match playing.tend(self.plugin, is_calibrating) {
            Ok(report) => {
                report
                    .events
                    .iter()
                    .for_each(|event| self.journal.write(event));
                self.show_warnings(report.warnings);
                if !self.plugin.silences().contains(&Silence::Failed) {
                    return;
                }
            }
            Err(fault) => {
                let silence = Silence::DeviceLost(format!("{fault:#}"));
                self.plugin.set_device_silence(Some(silence));
            }
        }
        self.log_changes();
        self.close();
    }

    /// Returns whether the user may be calibrating. With no window nobody is, so the programmes
    /// come back if no microphone can be among them.
    fn follow_cut_off(&self) -> bool {
        let is_cut_off = self.plugin.silences().contains(&Silence::InputsCutOff);
        let has_window = self.shared.is_window_open.load(SeqCst);
        if is_cut_off && !has_window && self.audio.keeps_microphone_apart() {
            self.plugin.reconnect_inputs();
        }
        is_cut_off && has_window
    }

    fn open(&mut self) {
        if self.playing.is_some() {
            return;
        }
        let health = Arc::<Health>::default();
        let mut audio = self.audio.clone();
        let opened = self.backend.open(&mut audio, self.plugin, &health);
        if audio != self.audio {
            self.set_audio(audio);
        }
        match opened {
            Ok(stream) => {
                let description = stream.describe();
                self.journal.write(&format!("Playing {description}"));
                *self.shared.stream.lock() = Some(description);
                self.plugin.set_device_silence(None);
                self.playing = Some(Playing::new(stream, health, self.audio.rest_after_s));
            }
            Err(fault) => {
                let silence = Silence::NoDevice(format!("{fault:#}"));
                self.plugin.set_device_silence(Some(silence));
            }
        }
    }

    fn close(&mut self) {
        self.count_dropouts();
        self.playing = None;
        *self.shared.stream.lock() = None;
        self.show_warnings(Vec::new());
    }

    fn show_warnings(&self, warnings: Vec<String>) {
        let mut shown = self.shared.warnings.lock();
        if *shown != warnings {
            *shown = warnings;
            self.plugin.repaint();
        }
    }

    fn log_changes(&mut self) {
        let warnings = self.shared.warnings.lock().clone();
        self.journal.follow(self.plugin, &warnings);
    }

    fn count_dropouts(&self) {
        let Some(playing) = &self.playing else { return };
        let new = playing.health.dropouts.swap(0, SeqCst);
        if new > 0 {
            let all = self.shared.dropouts.fetch_add(new, SeqCst) + new;
            self.journal
                .write(&format!("Dropouts: {new} more, {all} in all"));
            self.plugin.repaint();
        }
    }

    fn save(&mut self) {
        self.is_unsaved |= self.plugin.take_unsaved();
        let Some(file) = self.file.filter(|_| self.is_unsaved) else {
            return;
        };
        let outcome = file.save(&self.audio, self.plugin, self.is_first_start);
        let fault = outcome.err().map(|fault| format!("Not saved: {fault:#}"));
        self.is_unsaved = fault.is_some();
        let mut shown = self.shared.saving_fault.lock();
        if fault != *shown {
            self.journal
                .write(fault.as_deref().unwrap_or("The set-up is saved again"));
            *shown = fault;
            self.plugin.repaint();
        }
    }
}

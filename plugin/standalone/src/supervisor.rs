//! Keeps the chosen devices playing, the set-up saved, and the log written.

use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use bsann_plugin::standalone::{Plugin, Silence};
use parking_lot::Mutex;

use crate::backend::{Backend, Devices, Health, Stream};
use crate::set_up::{Audio, SetUpFile, System};

const POLL_INTERVAL: Duration = Duration::from_millis(100);
/// Of tries at a device, of saves, and of lines about dropouts.
const SLOW_INTERVAL: Duration = Duration::from_secs(1);

/// What the window and the supervisor share.
#[derive(Default)]
pub struct Shared {
    /// As the user wants it.
    pub audio: Mutex<Audio>,
    /// The user has applied it, so the devices are opened anew, even the same ones.
    pub(crate) is_applied: AtomicBool,
    system_to_list: Mutex<Option<System>>,
    /// `None` while they are being listed.
    pub(crate) devices: Mutex<Option<Result<Devices, String>>>,
    /// The stream that is open, in words. The plugin knows why there is none.
    pub(crate) stream: Mutex<Option<String>>,
    /// Why the set-up is not saved.
    pub saving_fault: Mutex<Option<String>>,
    pub(crate) dropouts: AtomicU64,
    /// Set by a signal, or when the window closes.
    pub is_ending: AtomicBool,
}

impl Shared {
    pub(crate) fn request_devices(&self, system: System) {
        *self.devices.lock() = None;
        *self.system_to_list.lock() = Some(system);
    }
}

struct Playing {
    stream: Box<dyn Stream>,
    health: Arc<Health>,
}

impl Playing {
    fn check(&self) -> Result<()> {
        ensure!(!self.health.is_lost.load(SeqCst), "the device has gone");
        ensure!(self.health.pulse.is_alive(), "the device has stopped");
        self.stream.check()
    }
}

/// It runs on a thread of its own, since devices and disks may take seconds to answer.
pub struct Supervisor<'a, B> {
    /// Dropped before the backend, whose parts it may use.
    playing: Option<Playing>,
    backend: B,
    plugin: &'a Plugin,
    shared: &'a Shared,
    /// `None` if the file could not be read, and so must not be replaced.
    file: Option<&'a SetUpFile>,
    has_window: bool,
    audio: Audio,
    is_unsaved: bool,
    log: &'a dyn Fn(&str),
    /// As they were when they were last logged.
    silences: Vec<Silence>,
    tracker_lines: Vec<String>,
}

impl<'a, B: Backend> Supervisor<'a, B> {
    /// With no window nobody could calibrate, so the microphone stays closed.
    pub fn new(
        backend: B,
        plugin: &'a Plugin,
        shared: &'a Shared,
        file: Option<&'a SetUpFile>,
        has_window: bool,
        log: &'a dyn Fn(&str),
    ) -> Self {
        Self {
            playing: None,
            backend,
            plugin,
            shared,
            file,
            has_window,
            audio: shared.audio.lock().clone(),
            is_unsaved: false,
            log,
            silences: Vec::new(),
            tracker_lines: Vec::new(),
        }
    }

    /// Until the application ends.
    pub fn run(mut self) {
        (self.log)(concat!("BSANN ", env!("CARGO_PKG_VERSION"), " started"));
        // Restoring the state changed nothing that the file does not have.
        self.plugin.take_unsaved();
        let mut next_round = Instant::now();
        while !self.shared.is_ending.load(SeqCst) {
            let has_changed = self.follow_choice();
            self.list_devices();
            self.watch();
            if has_changed || Instant::now() >= next_round {
                self.open();
                self.count_dropouts();
                self.save();
                next_round = Instant::now() + SLOW_INTERVAL;
            }
            self.log_changes();
            thread::sleep(POLL_INTERVAL);
        }
        self.follow_choice();
        self.close();
        self.save();
        let dropouts = self.shared.dropouts.load(SeqCst);
        (self.log)(&format!("Ended. Dropouts in all: {dropouts}"));
        // So that the window sees the end.
        self.plugin.repaint();
    }

    /// Returns whether the devices must be opened anew.
    fn follow_choice(&mut self) -> bool {
        let is_applied = self.shared.is_applied.swap(false, SeqCst);
        if is_applied {
            self.audio = self.shared.audio.lock().clone();
            self.is_unsaved = true;
            self.close();
        }
        is_applied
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
    fn watch(&mut self) {
        let Some(playing) = &self.playing else { return };
        if let Err(fault) = playing.check() {
            let silence = Silence::DeviceLost(format!("{fault:#}"));
            self.plugin.set_device_silence(Some(silence));
        } else if !self.plugin.silences().contains(&Silence::Failed) {
            return;
        }
        self.log_changes();
        self.close();
    }

    fn open(&mut self) {
        if self.playing.is_some() {
            return;
        }
        let mut audio = self.audio.clone();
        audio.microphone.take_if(|_| !self.has_window);
        let health = Arc::<Health>::default();
        match self.backend.open(&audio, self.plugin, &health) {
            Ok(stream) => {
                // Building the renderers may have taken seconds.
                health.pulse.beat();
                let description = stream.describe();
                (self.log)(&format!("Playing {description}"));
                *self.shared.stream.lock() = Some(description);
                self.plugin.set_device_silence(None);
                self.playing = Some(Playing { stream, health });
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
    }

    fn count_dropouts(&self) {
        let Some(playing) = &self.playing else { return };
        let new = playing.health.dropouts.swap(0, SeqCst);
        if new > 0 {
            let all = self.shared.dropouts.fetch_add(new, SeqCst) + new;
            (self.log)(&format!("Dropouts: {new} more, {all} in all"));
            self.plugin.repaint();
        }
    }

    fn save(&mut self) {
        self.is_unsaved |= self.plugin.take_unsaved();
        let Some(file) = self.file.filter(|_| self.is_unsaved) else {
            return;
        };
        let outcome = file.save(&self.audio, self.plugin);
        let fault = outcome.err().map(|fault| format!("Not saved: {fault:#}"));
        self.is_unsaved = fault.is_some();
        let mut shown = self.shared.saving_fault.lock();
        if fault != *shown {
            (self.log)(fault.as_deref().unwrap_or("The set-up is saved again"));
            *shown = fault;
            self.plugin.repaint();
        }
    }

    /// What is as it was the last time is no event.
    fn log_changes(&mut self) {
        let silences = self.plugin.silences();
        for silence in silences.iter().filter(|new| !self.silences.contains(new)) {
            (self.log)(&silence.to_string());
        }
        if silences.is_empty() && !self.silences.is_empty() {
            (self.log)("No longer muted");
        }
        self.silences = silences;

        let lines = self.plugin.tracker_lines();
        for line in lines.iter().filter(|new| !self.tracker_lines.contains(new)) {
            (self.log)(line);
        }
        self.tracker_lines = lines;
    }
}

//! What the supervisor asks of the devices, and what their callbacks tell it.

use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::time::Instant;

use anyhow::Result;
use bsann_plugin::standalone::Plugin;

use crate::set_up::{Audio, Device, System};

const LONGEST_STALL_MS: u64 = 3000;

/// A device that is there.
#[derive(Clone)]
pub struct Listed {
    /// What a set-up stores of it.
    pub device: Device,
    /// The most that it can have.
    pub channels: usize,
}

/// All that one system has.
#[derive(Clone, Default)]
pub struct Devices {
    /// For the loudspeakers.
    pub outputs: Vec<Listed>,
    /// For the programmes and the microphone.
    pub inputs: Vec<Listed>,
}

/// The systems' devices. The tests have simulated ones, which fail when they are told to.
pub trait Backend {
    /// May take a second.
    fn list(&mut self, system: System) -> Result<Devices>;
    /// Opens the devices that `audio` names. Fails if one is missing, unless that is the
    /// microphone.
    fn open(
        &mut self,
        audio: &Audio,
        plugin: &Plugin,
        health: &Arc<Health>,
    ) -> Result<Box<dyn Stream>>;
}

/// It plays until it is dropped.
pub trait Stream {
    /// The rate and the buffer, and anything that is missing.
    fn describe(&self) -> String;
    /// For what no callback tells of.
    fn check(&self) -> Result<()>;
}

/// What a stream's callbacks report. They may be on the audio thread.
#[derive(Default)]
pub struct Health {
    /// The output's.
    pub pulse: Pulse,
    /// That the supervisor has yet to count.
    pub dropouts: AtomicU64,
    /// The stream will not play again.
    pub is_lost: AtomicBool,
}

/// Some devices go away with no error: their callbacks just end.
pub struct Pulse {
    start: Instant,
    last_beat_ms: AtomicU64,
}

impl Default for Pulse {
    fn default() -> Self {
        Self {
            start: Instant::now(),
            last_beat_ms: AtomicU64::new(0),
        }
    }
}

impl Pulse {
    /// In each callback. It is wait-free.
    pub fn beat(&self) {
        self.last_beat_ms.store(self.now_ms(), SeqCst);
    }

    /// Whether it has beaten lately.
    pub fn is_alive(&self) -> bool {
        self.now_ms() < self.last_beat_ms.load(SeqCst) + LONGEST_STALL_MS
    }

    fn now_ms(&self) -> u64 {
        self.start.elapsed().as_millis() as u64
    }
}

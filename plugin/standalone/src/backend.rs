//! What the supervisor asks of the devices, and what their callbacks tell it.

use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64};
use std::time::Instant;

use anyhow::Result;
use bsann_plugin::standalone::Plugin;

use crate::rest::Gate;
use crate::set_up::{Audio, Device, System};

const LONGEST_STALL_MS: u64 = 3000;

/// A device that is there.
#[derive(Clone)]
pub struct Listed {
    /// What a set-up stores of it.
    pub device: Device,
    /// The most that it can have. `None` if another program has it open, or this one has.
    pub channels: Option<usize>,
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
    /// Opens the devices that `audio` names. Fails if the output is missing, but not if an input
    /// is. It may note in `audio` what it has learnt of them, which is then saved.
    fn open(
        &mut self,
        audio: &mut Audio,
        plugin: &Plugin,
        health: &Arc<Health>,
    ) -> Result<Box<dyn Stream>>;
    /// Undoes all that opening has left in the system, so that players reach the card again.
    fn give_back(&mut self, audio: &mut Audio) -> Result<()>;
}

/// What should be connected now, beside the programmes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Wanted {
    /// False while the card is to rest.
    pub output: bool,
    /// True only while the user calibrates.
    pub microphone: bool,
    /// The plugin's, for a server to pass on to players.
    pub latency_samples: usize,
}

/// How a stream stands.
#[derive(Clone, Default)]
pub struct Report {
    /// Whether what the plugin plays reaches the card.
    pub is_output_connected: bool,
    /// What is amiss and does not stop the stream, a sentence for each, for as long as it lasts.
    pub warnings: Vec<String>,
    /// What it has done by itself since the last report, for the log.
    pub events: Vec<String>,
}

/// It plays until it is dropped.
pub trait Stream {
    /// Where it plays, and at which rate.
    fn describe(&self) -> String;
    /// The output's.
    fn rate_hz(&self) -> u32;
    /// Whether releasing the output would let the card rest.
    fn can_rest(&self) -> bool;
    /// Connects what is `wanted`, and mends what it can. It is called ten times a second or more.
    /// Fails if the stream must be opened anew.
    fn tend(&mut self, wanted: Wanted) -> Result<Report>;
}

/// Why a stream will not play again.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Loss {
    /// The device or its server has.
    Gone,
    /// To this rate in Hz, for which the filters are wrong.
    RateChanged(u32),
}

/// What a stream's callbacks share with the supervisor. They may be on the audio thread.
#[derive(Default)]
pub struct Health {
    /// The output's.
    pub pulse: Pulse,
    /// That the supervisor has yet to count.
    pub dropouts: AtomicU64,
    /// Shut while the output rests.
    pub gate: Arc<Gate>,
    is_gone: AtomicBool,
    /// 0 while it has not changed.
    new_rate_hz: AtomicU32,
}

impl Health {
    /// The outputs are silent from now on.
    pub fn lose(&self, loss: Loss) {
        match loss {
            Loss::Gone => self.is_gone.store(true, SeqCst),
            Loss::RateChanged(rate_hz) => self.new_rate_hz.store(rate_hz, SeqCst),
        }
    }

    /// `None` while the stream is good.
    pub fn loss(&self) -> Option<Loss> {
        match self.new_rate_hz.load(SeqCst) {
            0 => self.is_gone.load(SeqCst).then_some(Loss::Gone),
            rate_hz => Some(Loss::RateChanged(rate_hz)),
        }
    }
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

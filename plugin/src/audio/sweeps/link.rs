//! What the audio thread shares with the rest of the calibrator. All of it is wait-free.

use std::hash::{BuildHasher, RandomState};
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicUsize};

use crossbeam::atomic::AtomicCell;

use super::Run;
use super::permit::{Permit, Stop};

type Slot = AtomicCell<Option<Box<Run>>>;

const _: () = assert!(Slot::is_lock_free() && AtomicCell::<Option<Stop>>::is_lock_free());

#[derive(Default)]
pub struct Link {
    is_offline: AtomicBool,
    /// 0 for none.
    stream: AtomicU32,
    stops: AtomicU32,
    /// The first since the last permit was given.
    cause: AtomicCell<Option<Stop>>,
    /// To the audio thread.
    pub incoming: Slot,
    /// Back from it, to be read and freed.
    pub finished: Slot,
    /// Of the run that is playing.
    pub elapsed_samples: AtomicUsize,
    /// Since the editor last drew itself.
    pub unwatched_samples: AtomicUsize,
}

impl Link {
    pub fn is_offline(&self) -> bool {
        self.is_offline.load(SeqCst)
    }

    pub fn set_offline(&self, is_offline: bool) {
        self.is_offline.store(is_offline, SeqCst);
    }

    /// Not for the audio thread. The host may now have other buffers, and so another round trip.
    /// The number is drawn, since saved takes keep it.
    pub fn start_stream(&self) {
        let number = RandomState::new().hash_one(()) as u32;
        self.stream.store(number.max(1), SeqCst);
    }

    /// For inputs that are resampled from another clock: each take has its own round trip.
    pub fn disown_stream(&self) {
        self.stream.store(0, SeqCst);
    }

    pub fn stream(&self) -> Option<u32> {
        Some(self.stream.load(SeqCst)).filter(|&number| number != 0)
    }

    /// Voids every permit.
    pub fn stop(&self, cause: Stop) {
        if self.cause.load().is_none() {
            self.cause.store(Some(cause));
        }
        self.stops.fetch_add(1, SeqCst);
    }

    /// The editor calls this in each frame in which it shows Stop.
    pub fn watch(&self) {
        self.unwatched_samples.store(0, SeqCst);
    }

    pub fn permit(&self) -> Permit {
        self.watch();
        self.cause.store(None);
        Permit(self.stops.load(SeqCst))
    }

    pub fn check(&self, permit: Permit) -> Result<(), Stop> {
        if self.stops.load(SeqCst) == permit.0 {
            return Ok(());
        }
        Err(self.cause.load().unwrap_or_default())
    }
}

//! The speakers that VST3 wants named for each bus. They mean nothing to the plugin.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use nice_plug::wrapper::vst3::vst3::Steinberg::Vst::{SpeakerArr, SpeakerArrangement, kSpeakerM};

use crate::classes::Bus;

/// For the buses of one direction.
pub struct Arrangements {
    buses: &'static [Bus],
    /// For each bus, a mask with a bit for each speaker.
    masks: Vec<AtomicU64>,
}

impl Arrangements {
    pub fn new(buses: &'static [Bus]) -> Self {
        let mask = |bus| AtomicU64::new(default_arrangement(bus));
        Self {
            buses,
            masks: buses.iter().map(mask).collect(),
        }
    }

    pub fn get(&self, bus: usize) -> Option<SpeakerArrangement> {
        self.masks.get(bus).map(|mask| mask.load(Relaxed))
    }

    /// Any speakers will do if their number is right, and any bus but the main one may be empty or
    /// left out.
    pub fn can_accept(&self, offers: &[SpeakerArrangement]) -> bool {
        if offers.is_empty() || offers.len() > self.buses.len() {
            return false;
        }
        offers.iter().enumerate().all(|(index, &offer)| {
            let has_right_width = offer.count_ones() as usize == self.buses[index].channels;
            let is_disabled = index > 0 && offer == SpeakerArr::kEmpty;
            has_right_width || is_disabled
        })
    }

    /// A bus keeps its own arrangement if the offer is empty, or has the mono speaker.
    pub fn accept(&self, offers: &[SpeakerArrangement]) {
        for (mask, &offer) in self.masks.iter().zip(offers) {
            if offer != SpeakerArr::kEmpty && offer & kSpeakerM == 0 {
                mask.store(offer, Relaxed);
            }
        }
    }
}

/// JUCE hosts move the mono speaker to the end, and all hosts may filter an LFE channel, so four
/// inputs are quadro and 24 channels skip the mono bit.
fn default_arrangement(bus: &Bus) -> SpeakerArrangement {
    match bus.channels {
        2 => SpeakerArr::kStereo,
        4 => SpeakerArr::k40Music,
        channels => {
            let one_too_many = (1 << (channels + 1)) - 1;
            one_too_many & !kSpeakerM
        }
    }
}

//! Finds a bark, a cough or a door in a recording of the sweep.
//!
//! Deconvolution packs a chirp into some milliseconds, and smears anything else. So a slot with a
//! noise in it has more energy than its peers, and less of that near its peak.

use bsann_dsp::{energy, excerpt, index_of_peak, median};

use crate::stimulus::sweep::Slot;

/// The stretch around a response's peak that counts as packed.
const PACKED_S: f64 = 0.008;
/// Against the median slot of its band: a noise has at least this energy, and at most this share.
const LEAST_ENERGY_RATIO: f64 = 3.0;
const MOST_PACKED_RATIO: f64 = 0.35;

/// Of one slot's whole deconvolution.
#[derive(Clone, Copy, Default)]
pub struct Packing {
    energy: f64,
    packed_energy: f64,
}

impl Packing {
    /// Adds one microphone's.
    pub fn add(&mut self, response: &[f32], rate_hz: f64) {
        let length = (PACKED_S * rate_hz) as usize;
        let top = index_of_peak(response);
        self.energy += energy(response);
        self.packed_energy += energy(&excerpt(
            response,
            top as isize - length as isize / 2,
            length,
        ));
    }

    fn share(self) -> f64 {
        self.packed_energy / self.energy
    }
}

/// The slot with the loudest noise in it, if any has one.
pub fn noisy_slot(slots: &[Slot], packings: &[Packing]) -> Option<Slot> {
    let mut worst = None;
    let mut worst_ratio = LEAST_ENERGY_RATIO;
    for (slot, packing) in slots.iter().zip(packings) {
        let all = slots.iter().zip(packings);
        let peers = all.filter(|(other, _)| other.passband == slot.passband);
        let ratio = packing.energy / median(peers.clone().map(|(_, peer)| peer.energy));
        let usual_share = median(peers.map(|(_, peer)| peer.share()));
        if ratio > worst_ratio && packing.share() < MOST_PACKED_RATIO * usual_share {
            worst = Some(*slot);
            worst_ratio = ratio;
        }
    }
    worst
}

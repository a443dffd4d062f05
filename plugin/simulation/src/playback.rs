//! A site's impulse responses, and signals played through them.

use bsann_acoustics::{Distances, Physics, Pose, Receiver, Rig, SPEED_OF_SOUND_M_S};
use bsann_dsp::{Audio, LANES, delay_phasor, fft, inverse_fft, raised_cosine};
use num_complex::Complex32;

use crate::RATE_HZ;
use crate::simulator::{SLOT_SAMPLES, Simulator, Slot};
use crate::site::Site;

/// Delays count from a path this long, and responses start 8 ms before it.
const REFERENCE_M: f32 = 1.2;
const LEAD_SAMPLES: usize = 384;
/// A slot's response has this many, and starts this many before the slot. The rest holds the echoes
/// of its last arrival.
const SLOT_TAPS: usize = 2 * SLOT_SAMPLES;
const SLOT_LEAD_SAMPLES: usize = 96;
/// The top of the spectrum is faded out, which keeps each arrival short.
const FADED_SHARE: f32 = 0.09;
/// After the RT60, for the paths and the ringing of the roll-offs.
const RINGING_S: f32 = 0.05;

/// From the outputs to some receivers of a [`Site`].
pub struct Paths {
    /// `[driver]`
    outputs: Vec<usize>,
    taps: usize,
    /// `[driver][receivers' channel][bin]`, of twice as many samples.
    spectra: Vec<Vec<Vec<Complex32>>>,
}

impl Site {
    /// One impulse response for each driver, in the rig's order. Each has the channels of all
    /// `receivers`.
    pub fn impulse_responses(&self, receivers: &[Receiver]) -> Vec<Audio> {
        impulse_responses(self, receivers)
    }

    /// What `receivers` hear of `feeds`, which are `[output][sample]`.
    pub fn play(&self, feeds: &[Vec<f32>], receivers: &[Receiver]) -> Audio {
        self.paths(receivers).play(feeds)
    }

    /// For playing several times to the same receivers.
    pub fn paths(&self, receivers: &[Receiver]) -> Paths {
        Paths::new(&self.built, &self.impulse_responses(receivers))
    }
}

fn impulse_responses(site: &Site, receivers: &[Receiver]) -> Vec<Audio> {
    let in_usual_air = Rig {
        speed_of_sound_m_s: SPEED_OF_SOUND_M_S,
        ..site.built.clone()
    };
    let body = |receiver: &Receiver| match *receiver {
        Receiver::Head(pose) => Some(pose),
        Receiver::Microphone(_) => None,
    };
    let bodies: Vec<Pose> = receivers.iter().filter_map(body).collect();
    let physics = Physics {
        sphere: !bodies.is_empty(),
        ..Physics::FULL
    };
    let mut distances = Distances::of(&site.built, REFERENCE_M);
    // These levels are physical ones.
    distances.near_m = distances.near_m.and(Some(1.0));
    let simulator = Simulator::with(
        &in_usual_air,
        physics,
        distances,
        bins_hz(SLOT_TAPS).collect(),
    );
    let length = ((site.room.rt60_s + RINGING_S) * RATE_HZ as f32) as usize;
    let length = length.next_power_of_two();
    let of_driver = |driver: usize| {
        let sensitivities: Vec<_> = bins_hz(length)
            .map(|hz| site.sensitivity(driver, hz))
            .collect();
        let response = |slots: Vec<Slot>| {
            let flat = fft(&join(&slots, length), length);
            let coloured = flat
                .iter()
                .zip(&sensitivities)
                .map(|(flat, gain)| flat * gain);
            inverse_fft(coloured.collect(), length)
        };
        let slots = |&receiver: &Receiver| simulator.slots(site, driver, receiver, &bodies);
        Audio {
            rate_hz: RATE_HZ,
            channels: receivers.iter().flat_map(slots).map(response).collect(),
        }
    };
    (0..site.built.drivers.len()).map(of_driver).collect()
}

/// Adds each slot's response at its time.
fn join(slots: &[Slot], length: usize) -> Vec<f32> {
    let lead_s = SLOT_LEAD_SAMPLES as f64 / f64::from(RATE_HZ);
    let fade = |hz: f32| raised_cosine((1.0 - 2.0 * hz / RATE_HZ as f32) / FADED_SHARE);
    let factors: Vec<_> = bins_hz(SLOT_TAPS)
        .map(|hz| delay_phasor(hz, lead_s) * fade(hz))
        .collect();
    let mut samples = vec![0.0; length];
    for slot in slots {
        let value_at = |bin: usize| slot.spectrum[bin / LANES].get(bin % LANES) * factors[bin];
        let taps = inverse_fft((0..factors.len()).map(value_at).collect(), SLOT_TAPS);
        let start =
            slot.index * SLOT_SAMPLES as isize + (LEAD_SAMPLES - SLOT_LEAD_SAMPLES) as isize;
        for (sum, tap) in samples.iter_mut().skip(start as usize).zip(taps) {
            *sum += tap;
        }
    }
    samples
}

/// Under half the rate.
fn bins_hz(length: usize) -> impl Iterator<Item = f32> {
    (0..length / 2).map(move |bin| bin as f32 * RATE_HZ as f32 / length as f32)
}

impl Paths {
    pub(crate) fn new(rig: &Rig, responses: &[Audio]) -> Self {
        let taps = responses[0].channels[0].len();
        let spectra = |response: &Audio| -> Vec<Vec<Complex32>> {
            response
                .channels
                .iter()
                .map(|channel| fft(channel, 2 * taps))
                .collect()
        };
        Self {
            outputs: rig
                .drivers
                .iter()
                .map(|driver| driver.channel - 1)
                .collect(),
            taps,
            spectra: responses.iter().map(spectra).collect(),
        }
    }

    /// As [`Site::play`]. The result goes on until the room has died away.
    pub fn play(&self, feeds: &[Vec<f32>]) -> Audio {
        let mut channels = vec![vec![0.0; feeds[0].len() + self.taps]; self.spectra[0].len()];
        for start in (0..feeds[0].len()).step_by(self.taps) {
            for (channel, spectrum) in channels.iter_mut().zip(self.block_spectra(feeds, start)) {
                let heard = inverse_fft(spectrum, 2 * self.taps);
                for (sum, sample) in channel[start..].iter_mut().zip(heard) {
                    *sum += sample;
                }
            }
        }
        Audio {
            rate_hz: RATE_HZ,
            channels,
        }
    }

    /// `[receivers' channel][bin]`, for the block of the feeds that begins at `start`.
    fn block_spectra(&self, feeds: &[Vec<f32>], start: usize) -> Vec<Vec<Complex32>> {
        let mut sums = vec![vec![Complex32::ZERO; self.taps + 1]; self.spectra[0].len()];
        for (&output, paths) in self.outputs.iter().zip(&self.spectra) {
            let rest = &feeds[output][start..];
            let block = &rest[..rest.len().min(self.taps)];
            if block.iter().all(|&sample| sample == 0.0) {
                continue;
            }
            let spectrum = fft(block, 2 * self.taps);
            for (sums, path) in sums.iter_mut().zip(paths) {
                for ((sum, feed), path) in sums.iter_mut().zip(&spectrum).zip(path) {
                    *sum += feed * path;
                }
            }
        }
        sums
    }
}

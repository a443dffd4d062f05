//! A simulated array, built badly, in a simulated room: for the demo, and for tests of the whole
//! loop. Nothing that calibrates depends on it.

use bsann_acoustics::{
    Driver, Image, Physics, Propagation, Ray, Receiver, Response, Rig, Room, Source, Sphere, Trim,
};
use bsann_dsp::{ComplexVector, LANES, delay_phasor, in_lanes};
use fearless_simd::{Level, dispatch};
use glam::Vec3;
use num_complex::Complex32;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use crate::signal::{Audio, excerpt, fft, inverse_fft};

const RATE_HZ: u32 = 48_000;
/// 85 ms, which holds the reflections that are traced and the ringing of the roll-offs.
const TAPS: usize = 4096;
/// Feeds are convolved this many samples at a time.
const BLOCK: usize = 3 * TAPS;
const DECAY_KEPT_DB: f32 = 15.0;
const RT60_S: f32 = 0.25;
/// Delays count from a path this long, and responses start this long before it.
const REFERENCE_M: f32 = 1.2;
const LEAD_S: f64 = 0.008;
/// Not the head that steering assumes.
const HEAD: Sphere = Sphere {
    radius_m: 0.09,
    ear_offset_m: 0.0,
    ear_azimuth_deg: 94.0,
};
/// Standard deviations, of arrays as people build them.
const PLACE_ERROR_M: f32 = 0.005;
const GAIN_ERROR_DB: f32 = 1.0;
const DELAY_ERROR_MS: f32 = 0.015;
const CORNER_ERROR_SHARE: f32 = 0.1;

/// An array in a room.
pub struct Site {
    /// The array as it really is. Its trims are the opposite of its drivers' errors.
    pub built: Rig,
    images: Vec<Image>,
    propagation: Propagation,
}

/// From the outputs to some receivers of a [`Site`].
pub struct Paths {
    /// `[driver]`
    outputs: Vec<usize>,
    /// `[driver][receivers' channel][bin]`
    spectra: Vec<Vec<Vec<Complex32>>>,
}

/// What a recorder does to the sound.
#[derive(Clone, Copy, Debug)]
pub struct Recorder {
    /// The rate that its files state.
    pub rate_hz: u32,
    /// How much faster its clock runs than the player's.
    pub clock_ppm: f64,
    /// How long it runs before the sound starts.
    pub lead_s: f64,
    /// The RMS of its white noise.
    pub noise: f32,
}

impl Site {
    /// `errors` scales the building errors: 0 builds the table exactly, and 1 as people do.
    /// `reversed` are channels that are wired backwards. `seed` draws the errors and the room.
    pub fn new(table: &Rig, errors: f32, reversed: &[usize], seed: u64) -> Self {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let rooms = bsann_acoustics::Rooms {
            rt60_s: [RT60_S; 2],
            ..table.rooms
        };
        let room = Room::new(table, &rooms, |[low, high]| {
            low + (high - low) * random.random::<f32>()
        });
        let mut error =
            |deviation: f32| errors * deviation * random.sample::<f32, _>(StandardNormal);
        let mut build = |driver: &Driver| Driver {
            position_m: driver.position_m + Vec3::from([PLACE_ERROR_M; 3].map(&mut error)),
            response: match driver.response {
                Response::Rolloff {
                    highpass_hz,
                    lowpass_hz,
                } => Response::Rolloff {
                    highpass_hz: highpass_hz * error(CORNER_ERROR_SHARE).exp(),
                    lowpass_hz: lowpass_hz * error(CORNER_ERROR_SHARE).exp(),
                },
                ref measured => measured.clone(),
            },
            trim: Trim {
                gain_db: driver.trim.gain_db + error(GAIN_ERROR_DB),
                delay_ms: driver.trim.delay_ms + error(DELAY_ERROR_MS),
                invert: driver.trim.invert != reversed.contains(&driver.channel),
                ..driver.trim
            },
            ..driver.clone()
        };
        let built = Rig {
            drivers: table.drivers.iter().map(&mut build).collect(),
            speed_of_sound_m_s: table.speed_of_sound_m_s + 2.0 * errors,
            ..table.clone()
        };
        let hz: Vec<f32> = (0..TAPS / 2).map(bin_hz).collect();
        Self {
            images: room.images_to_decay(DECAY_KEPT_DB),
            propagation: Propagation::new(&built, in_lanes(&hz), HEAD, Physics::FULL, REFERENCE_M),
            built,
        }
    }

    /// One impulse response for each driver, in the rig's order, at 48 kHz. Each has the channels
    /// of all `receivers`.
    pub fn impulse_responses(&self, receivers: &[Receiver]) -> Vec<Audio> {
        let of_driver = |driver: &Driver| {
            let channels = receivers
                .iter()
                .flat_map(|&receiver| self.rays(driver, receiver));
            Audio {
                rate_hz: RATE_HZ,
                channels: channels
                    .map(|rays| self.impulse_response(driver, &rays))
                    .collect(),
            }
        };
        self.built.drivers.iter().map(of_driver).collect()
    }

    /// What `receivers` hear of `feeds`, which are `[output][sample]` at 48 kHz.
    pub fn play(&self, feeds: &[Vec<f32>], receivers: &[Receiver]) -> Audio {
        self.paths(receivers).play(feeds)
    }

    /// For playing several times to the same receivers.
    pub fn paths(&self, receivers: &[Receiver]) -> Paths {
        let spectra = |response: &Audio| -> Vec<Vec<Complex32>> {
            response
                .channels
                .iter()
                .map(|taps| fft(taps, BLOCK + TAPS))
                .collect()
        };
        Paths {
            outputs: self
                .built
                .drivers
                .iter()
                .map(|driver| driver.channel - 1)
                .collect(),
            spectra: self
                .impulse_responses(receivers)
                .iter()
                .map(spectra)
                .collect(),
        }
    }

    /// `[receiver's channel][path]`
    fn rays(&self, driver: &Driver, receiver: Receiver) -> Vec<Vec<Ray>> {
        let source = Source::from(driver);
        let sources =
            std::iter::once(source).chain(self.images.iter().map(|image| image.of(&source)));
        match receiver {
            Receiver::Microphone(place_m) => vec![
                sources
                    .map(|source| self.propagation.ray_to_point(&source, place_m))
                    .collect(),
            ],
            Receiver::Head(pose) => {
                let ears = HEAD.ears([pose; 2]);
                let rays: Vec<_> = sources
                    .map(|source| self.propagation.rays_to_ears(&source, &ears))
                    .collect();
                (0..2)
                    .map(|side| rays.iter().map(|rays| rays[side]).collect())
                    .collect()
            }
        }
    }

    fn impulse_response(&self, driver: &Driver, rays: &[Ray]) -> Vec<f32> {
        // Nothing feeds a driver an octave above its band, so it is faded out there.
        let top_hz = (2.0 * driver.band_hz[1]).min(RATE_HZ as f32 / 2.0);
        let mut spectrum = Vec::new();
        for group in (0..TAPS / 2 / LANES).take_while(|group| bin_hz(group * LANES) < top_hz) {
            let sum = dispatch!(Level::new(), simd => {
                let mut sum = ComplexVector::zero(simd);
                for ray in rays {
                    sum += self.propagation.wave(simd, ray, group);
                }
                sum.store()
            });
            for lane in 0..LANES {
                let hz = bin_hz(group * LANES + lane);
                let fade = bsann_dsp::raised_cosine((1.0 - hz / top_hz) / 0.09);
                spectrum
                    .push(sum.get(lane) * driver.sensitivity(hz) * delay_phasor(hz, LEAD_S) * fade);
            }
        }
        inverse_fft(spectrum, TAPS)
    }
}

impl Paths {
    /// As [`Site::play`]. The result goes on until the room has died away.
    pub fn play(&self, feeds: &[Vec<f32>]) -> Audio {
        let length = feeds[0].len() + TAPS;
        let mut channels = vec![vec![0.0; length]; self.spectra[0].len()];
        for (&output, paths) in self.outputs.iter().zip(&self.spectra) {
            for (index, block) in feeds[output].chunks(BLOCK).enumerate() {
                if block.iter().all(|&sample| sample == 0.0) {
                    continue;
                }
                let spectrum = fft(block, BLOCK + TAPS);
                for (channel, path) in channels.iter_mut().zip(paths) {
                    let product = spectrum.iter().zip(path).map(|(feed, path)| feed * path);
                    let heard = inverse_fft(product.collect(), BLOCK + TAPS);
                    for (sum, sample) in channel[index * BLOCK..].iter_mut().zip(heard) {
                        *sum += sample;
                    }
                }
            }
        }
        Audio {
            rate_hz: RATE_HZ,
            channels,
        }
    }
}

fn bin_hz(bin: usize) -> f32 {
    bin as f32 * RATE_HZ as f32 / TAPS as f32
}

impl Recorder {
    /// A USB microphone in a quiet room.
    pub const USB: Self = Self {
        rate_hz: RATE_HZ,
        clock_ppm: 50.0,
        lead_s: 0.7,
        noise: 1e-4,
    };

    /// Resamples `sound` with a windowed sinc, and adds the noise.
    pub fn record(&self, sound: &Audio) -> Audio {
        const REACH: usize = 16;
        const PHASES: usize = 4096;
        let step =
            f64::from(sound.rate_hz) / (f64::from(self.rate_hz) * (1.0 + 1e-6 * self.clock_ppm));
        let cutoff = step.recip().min(1.0);
        let weight = |offset: f64| {
            let angle = std::f64::consts::PI * offset * cutoff;
            let window = (std::f64::consts::FRAC_PI_2 * offset / REACH as f64)
                .cos()
                .powi(2);
            (cutoff
                * window
                * if angle == 0.0 {
                    1.0
                } else {
                    angle.sin() / angle
                }) as f32
        };
        let kernel = |phase: usize| -> [f32; 2 * REACH] {
            std::array::from_fn(|tap| {
                weight(tap as f64 + 1.0 - REACH as f64 - phase as f64 / PHASES as f64)
            })
        };
        let kernels: Vec<[f32; 2 * REACH]> = (0..PHASES).map(kernel).collect();

        let mut random = ChaCha8Rng::seed_from_u64(self.lead_s.to_bits());
        let lead = (self.lead_s * f64::from(sound.rate_hz)) as usize;
        let record = |channel: &Vec<f32>| {
            let length = lead + channel.len();
            let padded = excerpt(channel, -((lead + REACH - 1) as isize), length + 2 * REACH);
            let sample = |index: usize| {
                let place = index as f64 * step;
                let kernel = &kernels[(place.fract() * PHASES as f64) as usize];
                let heard: f32 = padded[place as usize..]
                    .iter()
                    .zip(kernel)
                    .map(|(sample, weight)| sample * weight)
                    .sum();
                heard + self.noise * random.sample::<f32, _>(StandardNormal)
            };
            (0..(length as f64 / step) as usize).map(sample).collect()
        };
        Audio {
            rate_hz: self.rate_hz,
            channels: sound.channels.iter().map(record).collect(),
        }
    }
}

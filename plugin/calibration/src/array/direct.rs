//! The direct sound of every arrival, gated, beside what the table and the geometry predict.

use bsann_acoustics::{Physics, Propagation, Source};
use bsann_dsp::{Dft, delay_phasor, in_lanes, raised_cosine};
use num_complex::Complex32;

use super::geometry::Geometry;
use super::survey::{Arrival, Survey, receiver_waves};
use crate::signal::{excerpt, inverse_fft};
use crate::take::weighting_bins;

/// The gate is flat from the second of these times to the third. Most floors and desks answer
/// later than the fourth.
const GATE_S: [f64; 4] = [-0.0014, -0.0008, 0.0016, 0.0026];
/// It resolves nothing below this.
const GATE_RESOLUTION_HZ: f32 = 400.0;
/// For a driver that ends under this, the gate is longer in proportion.
const FULL_GATE_TOP_HZ: f32 = 1500.0;
/// A gate for the bass holds this many periods after the arrival, with the room's first answer.
const BASS_PERIODS: f64 = 2.5;
/// Where the bass is compared, as shares of the gate's resolution.
const BASS_SHARES: [f32; 4] = [0.25, 0.4, 0.63, 1.0];

/// One arrival's spectra, with its expected time taken off.
pub struct Direct {
    pub measured: Vec<Complex32>,
    /// From a driver that responds as its table says, through the same gate.
    pub modelled: Vec<Complex32>,
    /// The size that it would have on the driver's axis, with no head.
    pub on_axis: Vec<f32>,
    /// At the driver's `bass_hz`, through longer gates.
    pub measured_bass: [Complex32; BASS_SHARES.len()],
    pub modelled_bass: [Complex32; BASS_SHARES.len()],
    pub azimuth_rad: f32,
}

impl Direct {
    /// `spectrum`, turned down where the model has the sound weak. Near a null of the directivity
    /// or in the head's shadow, the model is least like the real thing.
    pub fn trusted(&self, spectrum: &[Complex32]) -> Vec<Complex32> {
        let shares = self
            .modelled
            .iter()
            .zip(&self.on_axis)
            .map(|(modelled, on_axis)| modelled.norm_sqr() / (on_axis * on_axis + 1e-20));
        spectrum
            .iter()
            .zip(shares)
            .map(|(value, share)| value * (4.0 * share).min(1.0))
            .collect()
    }
}

/// The frequencies at which direct sounds are compared, and what the gate makes of each driver.
pub struct Gates {
    pub hz: Vec<f32>,
    /// The stretch of the spectrum that each of them stands for.
    pub widths_hz: Vec<f32>,
    /// `[driver]`: how much longer than `GATE_S` its gate is.
    stretches: Vec<f64>,
    /// `[driver][frequency]`: the gated spectrum of a driver that is as its table says.
    pulses: Vec<Vec<Complex32>>,
}

impl Gates {
    pub fn new(survey: &Survey) -> Self {
        const RATE_HZ: f64 = 48_000.0;
        const LENGTH: usize = 8192;
        let fine = (1..32).map(|step| 31.25 * step as f32);
        let coarse = (8..=176).map(|step| 125.0 * step as f32);
        let hz: Vec<f32> = fine.chain(coarse).collect();
        let widths_hz = hz
            .iter()
            .map(|&hz| if hz < 1000.0 { 31.25 } else { 125.0 })
            .collect();

        let dft = Dft::new(&hz, RATE_HZ);
        let mut stretches = Vec::new();
        let mut pulses = Vec::new();
        for driver in &survey.rig.drivers {
            let mut spectrum = weighting_bins(survey.rig, driver, RATE_HZ, LENGTH);
            for (bin, value) in spectrum.iter_mut().enumerate() {
                *value *= driver.sensitivity((bin as f64 * RATE_HZ / LENGTH as f64) as f32);
            }
            let mut pulse = inverse_fft(spectrum, LENGTH);
            pulse.rotate_right(LENGTH / 2);
            let stretch = f64::from(FULL_GATE_TOP_HZ / driver.band_hz[1]).max(1.0);
            let centre_s = (LENGTH / 2) as f64 / RATE_HZ;
            pulses.push(gated(
                &dft,
                &pulse,
                RATE_HZ,
                centre_s,
                GATE_S.map(|time_s| time_s * stretch),
            ));
            stretches.push(stretch);
        }
        Self {
            hz,
            widths_hz,
            stretches,
            pulses,
        }
    }

    /// Below this, the driver's gate only repeats what it saw here.
    pub fn resolution_hz(&self, driver: usize) -> f32 {
        GATE_RESOLUTION_HZ / self.stretches[driver] as f32
    }

    pub fn bass_hz(&self, driver: usize) -> [f32; BASS_SHARES.len()] {
        BASS_SHARES.map(|share| share * self.resolution_hz(driver))
    }

    /// The index of the first frequency at or above `hz`.
    pub fn index_of(&self, hz: f32) -> usize {
        self.hz
            .partition_point(|&own_hz| own_hz < hz)
            .min(self.hz.len() - 1)
    }

    /// `[arrival]`
    pub fn directs(&self, survey: &Survey, geometry: &Geometry, reference_m: f32) -> Vec<Direct> {
        let mut rig = survey.rig.clone();
        rig.speed_of_sound_m_s = geometry.speed_of_sound_m_s(survey);
        let propagation = Propagation::new(
            &rig,
            in_lanes(&self.hz),
            survey.sphere,
            Physics::FULL,
            reference_m,
        );
        let dfts: Vec<Dft> = survey
            .takes
            .iter()
            .map(|take| Dft::new(&self.hz, take.rate_hz))
            .collect();
        let direct = |arrival: &Arrival| {
            let placement = survey.placements[arrival.placement];
            let take = survey.takes[placement.take];
            let receiver = geometry.receiver(survey, arrival.placement);
            let source = Source {
                position_m: geometry.driver_position_m(survey, arrival.driver),
                ..Source::from(&rig.drivers[arrival.driver])
            };
            let path = survey.path(source.position_m, receiver, arrival.side);
            let travel_s = f64::from((path.length_m - reference_m) / rig.speed_of_sound_m_s);

            let mut wave =
                receiver_waves(&propagation, &source, receiver).swap_remove(arrival.side);
            for (value, &hz) in wave.iter_mut().zip(&self.hz) {
                *value *= delay_phasor(hz, -travel_s) * f32::from(hz <= take.top_hz);
            }
            let response = &take.responses[placement.first_channel + arrival.side][arrival.driver];
            let centre_s = geometry.expected_s(survey, arrival);
            let gate_s = GATE_S.map(|time_s| time_s * self.stretches[arrival.driver]);
            let bass_hz = self.bass_hz(arrival.driver);
            let bass = |hz: f32| {
                let gate_s =
                    [-0.6, -0.3, 0.5, 1.0].map(|share| share * BASS_PERIODS / f64::from(hz));
                gated(
                    &Dft::new(&[hz], take.rate_hz),
                    response,
                    take.rate_hz,
                    centre_s,
                    gate_s,
                )[0]
            };
            Direct {
                measured: gated(
                    &dfts[placement.take],
                    response,
                    take.rate_hz,
                    centre_s,
                    gate_s,
                ),
                modelled: wave
                    .iter()
                    .zip(&self.pulses[arrival.driver])
                    .map(|(wave, pulse)| wave * pulse)
                    .collect(),
                on_axis: self.pulses[arrival.driver]
                    .iter()
                    .map(|pulse| pulse.norm() / path.length_m)
                    .collect(),
                measured_bass: bass_hz.map(bass),
                modelled_bass: bass_hz.map(|hz| wave[self.index_of(hz)]),
                azimuth_rad: path.azimuth_rad,
            }
        };
        survey.arrivals.iter().map(direct).collect()
    }
}

/// The spectrum through a gate with raised-cosine edges, whose corners count from `centre_s`.
fn gated(
    dft: &Dft,
    response: &[f32],
    rate_hz: f64,
    centre_s: f64,
    gate_s: [f64; 4],
) -> Vec<Complex32> {
    let [opens_s, flat_from_s, flat_to_s, closes_s] = gate_s;
    let start = ((centre_s + opens_s) * rate_hz).floor();
    let start_s = start / rate_hz - centre_s;
    let mut samples = excerpt(
        response,
        start as isize,
        ((closes_s - opens_s) * rate_hz) as usize + 2,
    );
    for (index, sample) in samples.iter_mut().enumerate() {
        let time_s = start_s + index as f64 / rate_hz;
        let rise = (time_s - opens_s) / (flat_from_s - opens_s);
        let fall = (closes_s - time_s) / (closes_s - flat_to_s);
        *sample *= raised_cosine(rise.min(fall) as f32);
    }
    dft.of(&samples, start_s)
}

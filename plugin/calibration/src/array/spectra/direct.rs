//! The direct sound of every arrival, gated, beside what the nominal rig and the geometry predict.

use std::ops::RangeInclusive;

use bsann_acoustics::{Distances, Physics, Propagation, Rig, Source, receiver_waves};
use bsann_dsp::{Dft, delay_phasor, excerpt, in_lanes, inverse_fft, raised_cosine};
use num_complex::Complex32;

use crate::array::arrivals::path::Path;
use crate::array::arrivals::survey::{Arrival, Survey};
use crate::array::positions::geometry::Geometry;
use crate::takes::take::weighting_bins;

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
/// Above this, real drivers and pinnas depart too far from their models to judge by.
pub const TRUSTED_TOP_HZ: f32 = 12_000.0;

/// One arrival's spectra, with its expected time taken off.
pub struct Direct {
    pub measured: Vec<Complex32>,
    /// From a driver that responds as specified, through the same gate.
    pub modelled: Vec<Complex32>,
    /// The size that it would have on the driver's axis, with no head.
    pub on_axis: Vec<f32>,
    /// At the driver's `bass_hz`, through longer gates.
    pub measured_bass: [Complex32; BASS_SHARES.len()],
    pub modelled_bass: [Complex32; BASS_SHARES.len()],
    pub azimuth_rad: f32,
    /// The sine of its angle to the driver's axis.
    pub off_axis: f32,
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
    /// `[driver][frequency]`: the gated spectrum of a driver that is as specified.
    pulses: Vec<Vec<Complex32>>,
    /// `[driver]`: its band, as far as the takes reach.
    bands_hz: Vec<[f32; 2]>,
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
        let mut bands_hz = Vec::new();
        for driver in &survey.rig.drivers {
            let mut spectrum = weighting_bins(survey.rig, driver, RATE_HZ, LENGTH);
            for (bin, value) in spectrum.iter_mut().enumerate() {
                *value *= driver.sensitivity((bin as f64 * RATE_HZ / LENGTH as f64) as f32);
            }
            let mut pulse = inverse_fft(spectrum, LENGTH);
            pulse.rotate_right(LENGTH / 2);
            let stretch = f64::from(FULL_GATE_TOP_HZ / driver.band_hz[1]).max(1.0);
            let centred = Centred {
                response: &pulse,
                rate_hz: RATE_HZ,
                centre_s: (LENGTH / 2) as f64 / RATE_HZ,
            };
            pulses.push(centred.gated(&dft, GATE_S.map(|time_s| time_s * stretch)));
            bands_hz.push(driver.band_hz.map(|hz| hz.min(survey.top_hz())));
            stretches.push(stretch);
        }
        Self {
            hz,
            widths_hz,
            stretches,
            pulses,
            bands_hz,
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

    /// The frequencies of a driver's band that its gate resolves, and the takes and the models
    /// hold.
    pub fn band(&self, driver: usize) -> RangeInclusive<usize> {
        let [low_hz, high_hz] = self.bands_hz[driver];
        let from_hz = low_hz.max(self.resolution_hz(driver)).min(high_hz / 1.25);
        let to_hz = high_hz.min(TRUSTED_TOP_HZ.max(1.25 * low_hz));
        self.index_of(from_hz)..=self.index_of(to_hz)
    }

    /// The mean of `spectrum` over that band.
    pub fn in_band(&self, driver: usize, spectrum: &[Complex32]) -> Complex32 {
        self.mean(self.band(driver), |index| spectrum[index])
    }

    /// Likewise of its magnitude.
    pub fn level_in_band(&self, driver: usize, spectrum: &[Complex32]) -> f32 {
        self.mean(self.band(driver), |index| spectrum[index].norm().into())
            .re
    }

    /// Evenly in log frequency.
    pub fn mean(
        &self,
        indices: RangeInclusive<usize>,
        value: impl Fn(usize) -> Complex32,
    ) -> Complex32 {
        let weight = |index: usize| self.widths_hz[index] / self.hz[index];
        let sum: Complex32 = indices
            .clone()
            .map(|index| value(index) * weight(index))
            .sum();
        sum / indices.map(weight).sum::<f32>()
    }

    /// `[arrival]`
    pub fn directs(
        &self,
        survey: &Survey,
        geometry: &Geometry,
        distances: Distances,
    ) -> Vec<Direct> {
        let rig = Rig {
            speed_of_sound_m_s: geometry.speed_of_sound_m_s(survey),
            ..survey.rig.clone()
        };
        let hz = in_lanes(&self.hz);
        let propagation = Propagation::new(&rig, hz, survey.sphere, Physics::FULL, distances);
        let takes = survey.takes.iter();
        let dfts: Vec<Dft> = takes.map(|take| Dft::new(&self.hz, take.rate_hz)).collect();

        let mut directs = Vec::new();
        for arrival in &survey.arrivals {
            let take = survey.take_of(arrival);
            let path = geometry.path(survey, arrival);
            let source = Source {
                position_m: geometry.driver_position_m(survey, arrival.driver),
                ..Source::from(&rig.drivers[arrival.driver])
            };
            let receiver = geometry.receiver(survey, arrival.point);
            let mut wave =
                receiver_waves(&propagation, &source, receiver).swap_remove(arrival.side);
            let travel_s =
                f64::from((path.length_m - distances.reference_m) / rig.speed_of_sound_m_s);
            for (value, &hz) in wave.iter_mut().zip(&self.hz) {
                *value *= delay_phasor(hz, -travel_s);
            }
            wave[self
                .hz
                .partition_point(|&hz| hz <= survey.takes[take].top_hz)..]
                .fill(Complex32::ZERO);
            let heard = Centred::new(survey, arrival, geometry.expected_s(survey, arrival));
            let off_axis = path
                .gradient
                .cross(rig.drivers[arrival.driver].aim)
                .length();
            let dft = &dfts[take];
            directs.push(self.direct(arrival.driver, dft, heard, &wave, &path, off_axis));
        }
        directs
    }

    /// `wave` is what the model has for it, with no travel time.
    fn direct(
        &self,
        driver: usize,
        dft: &Dft,
        heard: Centred,
        wave: &[Complex32],
        path: &Path,
        off_axis: f32,
    ) -> Direct {
        let pulse = &self.pulses[driver];
        let bass_hz = self.bass_hz(driver);
        Direct {
            measured: heard.gated(dft, GATE_S.map(|time_s| time_s * self.stretches[driver])),
            modelled: wave
                .iter()
                .zip(pulse)
                .map(|(wave, pulse)| wave * pulse)
                .collect(),
            on_axis: pulse
                .iter()
                .map(|pulse| pulse.norm() / path.length_m)
                .collect(),
            measured_bass: bass_hz.map(|hz| heard.bass(hz)),
            modelled_bass: bass_hz.map(|hz| wave[self.index_of(hz)]),
            azimuth_rad: path.azimuth_rad,
            off_axis,
        }
    }
}

/// A response, and the time into it from which its gates count.
#[derive(Clone, Copy)]
struct Centred<'a> {
    response: &'a [f32],
    rate_hz: f64,
    centre_s: f64,
}

impl<'a> Centred<'a> {
    fn new(survey: &'a Survey, arrival: &Arrival, expected_s: f64) -> Self {
        let point = survey.points[arrival.point];
        let take = survey.takes[point.take];
        Self {
            response: &take.responses[point.first_channel + arrival.side][arrival.driver],
            rate_hz: take.rate_hz,
            centre_s: expected_s - take.starts_s[arrival.driver],
        }
    }

    fn bass(self, hz: f32) -> Complex32 {
        let gate_s = [-0.6, -0.3, 0.5, 1.0].map(|share| share * BASS_PERIODS / f64::from(hz));
        self.gated(&Dft::new(&[hz], self.rate_hz), gate_s)[0]
    }

    /// The spectrum through a gate with raised-cosine edges at these corners.
    fn gated(self, dft: &Dft, gate_s: [f64; 4]) -> Vec<Complex32> {
        let Self {
            response,
            rate_hz,
            centre_s,
        } = self;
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
}

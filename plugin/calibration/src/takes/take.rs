//! The sound of every driver at one position of the microphones, as impulse responses.

use std::ops::RangeInclusive;

use bsann_acoustics::{Driver, Rig};
use bsann_dsp::{Audio, Dft, excerpt, fft, gain_db, inverse_fft, median, peak};
use num_complex::Complex32;

use super::miking::Miking;
use crate::fault::TakeFault;
use crate::stimulus::passband::Passband;

/// Each driver's arrival lies about this far into its responses.
pub const LEAD_S: f64 = 0.05;
/// The longest recording or impulse response. A sweep takes 15 s at most.
pub const LONGEST_TAKE_S: f64 = 120.0;
/// The sample rates that a take may have.
pub const TAKE_RATES_HZ: RangeInclusive<u32> = 8000..=384_000;
/// Responses are kept at this rate or more, and under twice it.
const LEAST_WORKING_RATE_HZ: f64 = 44_000.0;
/// Recorders roll off above this share of their rate.
const USABLE_SHARE_OF_RATE: f32 = 0.45;
/// Far above any recording or impulse response, and far below overflow.
const LARGEST_SAMPLE: f32 = 1e10;

/// One take, checked and ready to be fitted.
#[derive(Clone, Debug)]
pub struct Take {
    /// What messages call it.
    pub name: String,
    /// What its channels are.
    pub miking: Miking,
    /// The same for the same samples, whatever their file is called.
    pub fingerprint: u32,
    /// For a recording: how much faster the recorder's clock ran than the player's.
    pub clock_ppm: Option<f64>,
    /// The median driver's sound over the noise.
    pub signal_to_noise_db: f64,
    /// Whether each response was scaled to one peak, so that their levels say nothing.
    pub is_normalised: bool,
    /// Recordings with the same number each began with the sweep's first sample, in one unbroken
    /// stream of audio. They share its round trip from the outputs to the input.
    pub stream: Option<u32>,
    /// Where its own time base has its 0 in the recording.
    pub(crate) origin_s: f64,
    /// By the player's clock.
    pub(crate) rate_hz: f64,
    /// Nothing was measured above this.
    pub(crate) top_hz: f32,
    /// `[used channel][driver][sample]`, each through its driver's `weighting`.
    pub(crate) responses: Vec<Vec<Vec<f32>>>,
    /// `[driver]`: when its responses start, on the take's own time base.
    pub(crate) starts_s: Vec<f64>,
    /// `[subwoofer]`
    pub(crate) bass: Vec<BassResponses>,
}

/// One subwoofer's part of a take.
#[derive(Clone, Debug, Default)]
pub(crate) struct BassResponses {
    /// `[used channel][sample]`, through its `weighting`.
    pub responses: Vec<Vec<f32>>,
    /// When they start, on the take's own time base.
    pub start_s: f64,
}

/// The filter that turns a driver that is as specified into a pulse of zero phase, inside its
/// band. A short gate then holds all of its direct sound.
pub(crate) fn weighting(rig: &Rig, driver: &Driver) -> impl Fn(f32) -> Complex32 {
    let passband = Passband::new(rig, driver);
    let equaliser = driver.response.inverse(driver.band_hz);
    move |hz| match passband.gain(hz) {
        0.0 => Complex32::ZERO,
        gain => gain * equaliser(hz) * driver.trim.at(hz),
    }
}

/// The `weighting` at each bin of an FFT of `length` samples.
pub(crate) fn weighting_bins(
    rig: &Rig,
    driver: &Driver,
    rate_hz: f64,
    length: usize,
) -> Vec<Complex32> {
    let weighting = weighting(rig, driver);
    let bin_hz = rate_hz / length as f64;
    (0..=length / 2)
        .map(|bin| weighting((bin as f64 * bin_hz) as f32))
        .collect()
}

/// The power of two by which a take's rate is changed.
pub(crate) fn working_rate_factor(rate_hz: u32) -> f64 {
    (LEAST_WORKING_RATE_HZ / f64::from(rate_hz))
        .log2()
        .ceil()
        .exp2()
}

/// A response at the working rate, from its spectrum at the take's own.
pub(crate) fn weighted_response(
    mut spectrum: Vec<Complex32>,
    weighting: &[Complex32],
    rate_factor: f64,
) -> Vec<f32> {
    let length = 2 * (spectrum.len() - 1);
    for (value, weight) in spectrum.iter_mut().zip(weighting) {
        *value *= weight;
    }
    inverse_fft(spectrum, (length as f64 * rate_factor) as usize)
}

/// When a response first comes near its peak, in samples.
pub(crate) fn onset(response: &[f32]) -> usize {
    let threshold = 0.4 * peak(response);
    response
        .iter()
        .position(|sample| sample.abs() >= threshold)
        .unwrap_or(0)
}

/// Refuses audio whose size, rate or samples are out of bounds. Returns the highest frequency that
/// it holds.
pub(crate) fn check_audio(rig: &Rig, audio: &Audio) -> Result<f32, TakeFault> {
    let rate_hz = audio.rate_hz;
    let unfit = |reason: String| Err(TakeFault::Unfit(reason));
    if !TAKE_RATES_HZ.contains(&rate_hz) {
        return unfit(format!("its sample rate is {rate_hz} Hz: use 8 to 384 kHz"));
    }
    if audio.duration_s() > LONGEST_TAKE_S {
        return unfit(format!(
            "it is longer than {LONGEST_TAKE_S} s: cut it to a few takes"
        ));
    }
    if !audio
        .channels
        .iter()
        .flatten()
        .all(|sample| sample.abs() <= LARGEST_SAMPLE)
    {
        return unfit("it has samples that are not numbers: export it again".to_owned());
    }
    let top_hz = USABLE_SHARE_OF_RATE * rate_hz as f32;
    match rig
        .drivers
        .iter()
        .find(|driver| 1.2 * driver.band_hz[0] > top_hz)
    {
        Some(driver) => unfit(format!(
            "at {rate_hz} Hz it holds nothing of channel {}'s band: record at 44.1 kHz or more",
            driver.channel
        )),
        None => Ok(top_hz),
    }
}

fn fingerprint(parts: &[Audio]) -> u32 {
    let mut hasher = crc32fast::Hasher::new();
    for channel in parts.iter().flat_map(|audio| &audio.channels) {
        for samples in channel.chunks(1 << 16) {
            let bytes: Vec<[u8; 4]> = samples.iter().map(|sample| sample.to_le_bytes()).collect();
            hasher.update(bytes.as_flattened());
        }
    }
    hasher.finalize()
}

impl Take {
    /// Of the audio in `parts`, with no responses yet.
    pub(crate) fn empty(name: &str, miking: Miking, parts: &[Audio], top_hz: f32) -> Self {
        Self {
            name: name.to_owned(),
            miking,
            fingerprint: fingerprint(parts),
            clock_ppm: None,
            signal_to_noise_db: 0.0,
            is_normalised: false,
            stream: None,
            origin_s: 0.0,
            rate_hz: 0.0,
            top_hz,
            responses: Vec::new(),
            starts_s: Vec::new(),
            bass: Vec::new(),
        }
    }

    /// One driver's response at the first microphone or ear, inside its band: the peak level in dB
    /// of each `step_s`, from one step before its sound, against the loudest.
    pub fn envelope_db(&self, driver: usize, step_s: f64) -> Vec<f32> {
        let step = (step_s * self.rate_hz) as usize;
        let arrival = (LEAD_S * self.rate_hz) as usize;
        let response = &self.responses[0][driver][arrival.saturating_sub(step)..];
        let loudest = peak(response).max(f32::MIN_POSITIVE);
        response
            .chunks(step)
            .map(|samples| gain_db(peak(samples) / loudest))
            .collect()
    }

    /// Cuts each driver's responses to `LEAD_S` before its arrival and `kept_s` after it.
    pub(crate) fn trim(&mut self, kept_s: f64) {
        let length = ((LEAD_S + kept_s) * self.rate_hz) as usize;
        for (driver, start_s) in self.starts_s.iter_mut().enumerate() {
            let channels = self.responses.iter();
            let arrival = median(channels.map(|drivers| onset(&drivers[driver]) as f64));
            let start = (arrival - LEAD_S * self.rate_hz) as isize;
            for drivers in &mut self.responses {
                drivers[driver] = excerpt(&drivers[driver], start, length);
            }
            *start_s += start as f64 / self.rate_hz;
        }
    }

    /// `factors` is `[driver]`.
    pub(crate) fn scale(&mut self, factors: &[f32]) {
        for drivers in &mut self.responses {
            for (response, factor) in drivers.iter_mut().zip(factors) {
                response.iter_mut().for_each(|sample| *sample *= factor);
            }
        }
    }

    /// `[driver][frequency]`: the paths from the feeds to one used channel, without the weighting.
    /// Each is 0 outside its driver's band. Time counts from the driver's `origin_s`.
    pub(crate) fn paths(
        &self,
        rig: &Rig,
        channel: usize,
        hz: &[f32],
        origin_s: impl Fn(usize) -> f64,
    ) -> Vec<Vec<Complex32>> {
        let path = |(driver, response): (usize, &Vec<f32>)| {
            let start_s = self.starts_s[driver] - origin_s(driver);
            self.path(rig, &rig.drivers[driver], response, hz, start_s)
        };
        self.responses[channel]
            .iter()
            .enumerate()
            .map(path)
            .collect()
    }

    /// Likewise for one subwoofer, on the take's own time base.
    pub(crate) fn bass_path(
        &self,
        rig: &Rig,
        channel: usize,
        subwoofer: usize,
        hz: &[f32],
    ) -> Vec<Complex32> {
        let BassResponses { responses, start_s } = &self.bass[subwoofer];
        self.path(
            rig,
            &rig.subwoofers[subwoofer],
            &responses[channel],
            hz,
            *start_s,
        )
    }

    /// Likewise, of each response from the time that `from_s` gives for its driver.
    pub(crate) fn late_paths(
        &self,
        rig: &Rig,
        channel: usize,
        hz: &[f32],
        from_s: impl Fn(usize) -> f64,
    ) -> Vec<Vec<Complex32>> {
        let path = |(driver, response): (usize, &Vec<f32>)| {
            let into_s = from_s(driver) - self.starts_s[driver];
            let first = ((into_s * self.rate_hz) as usize).min(response.len());
            self.path(rig, &rig.drivers[driver], &response[first..], hz, 0.0)
        };
        self.responses[channel]
            .iter()
            .enumerate()
            .map(path)
            .collect()
    }

    fn path(
        &self,
        rig: &Rig,
        driver: &Driver,
        response: &[f32],
        hz: &[f32],
        start_s: f64,
    ) -> Vec<Complex32> {
        let support_hz = Passband::new(rig, driver).support_hz();
        let [from, to] = support_hz.map(|edge_hz| hz.partition_point(|&hz| hz < edge_hz));
        let mut spectrum = vec![Complex32::ZERO; hz.len()];
        spectrum[from..to]
            .copy_from_slice(&Dft::new(&hz[from..to], self.rate_hz).of(response, start_s));
        remove_weighting(rig, driver, hz, &mut spectrum);
        spectrum
    }

    /// The spectrum of a stretch of one response, counted from its start and padded to twice its
    /// length or more.
    pub(crate) fn spectrum_of(
        &self,
        channel: usize,
        driver: usize,
        [from_s, to_s]: [f64; 2],
    ) -> Vec<Complex32> {
        let length = ((to_s - from_s) * self.rate_hz) as usize;
        let start = (from_s * self.rate_hz) as isize;
        let stretch = excerpt(&self.responses[channel][driver], start, length);
        fft(&stretch, (2 * length).next_power_of_two())
    }
}

/// Divides by the weighting, but goes softly to 0 where the band has faded out.
pub(crate) fn remove_weighting(rig: &Rig, driver: &Driver, hz: &[f32], spectrum: &mut [Complex32]) {
    const FAINTEST_GAIN: f32 = 0.03;
    let passband = Passband::new(rig, driver);
    let weighting = weighting(rig, driver);
    for (value, &hz) in spectrum.iter_mut().zip(hz) {
        let power = passband.gain(hz).powi(2);
        *value = if power > 1e-12 {
            *value / weighting(hz) * (power / (power + FAINTEST_GAIN.powi(2)))
        } else {
            Complex32::ZERO
        };
    }
}

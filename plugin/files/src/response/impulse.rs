//! Impulse responses, as audio files or as REW's text export.

use std::path::Path;

use anyhow::{Context, Error, Result, bail, ensure};
use bsann_acoustics::{power_db, within};
use bsann_dsp::{energy, fft, index_of_peak, peak, raised_cosine};
use num_complex::Complex32;

use super::measurement::Measurement;
use crate::audio::AudioFile;
use crate::number::parse_number;

/// In all channels. REW's longest response has 4 M.
const MOST_SAMPLES: usize = 1 << 24;
/// The gate opens at least this long before the peak, and this long before the onset.
const BEFORE_PEAK_S: f32 = 0.005;
const BEFORE_ONSET_S: f32 = 0.001;
/// A woofer's peak can come this long after its onset.
const LONGEST_RISE_S: f32 = 0.02;
/// The onset is where the response first reaches this share of its peak.
const ONSET_SHARE: f32 = 0.1;
/// The gate's edges are soft enough to keep the cut out of the top octaves. Smoothing deals with
/// its ripple below.
const EDGE_S: f32 = 0.000_25;
/// Puts the bins at most 4 Hz apart, however short the gate.
const SHORTEST_FFT_S: f32 = 0.25;

pub fn read_audio(path: &Path, gate_ms: f32) -> Result<Measurement> {
    let mut file = AudioFile::open(path)?;
    let Some(audio) = file.read_whole(MOST_SAMPLES / file.channels)? else {
        bail!(
            "{}: it is longer than the limit of {MOST_SAMPLES} samples for an impulse response",
            path.display()
        );
    };
    only_channel(audio.channels)
        .and_then(|samples| measure(&samples, file.rate_hz as f32, gate_ms))
        .with_context(|| path.display().to_string())
}

/// Silent channels and copies do not count. It is empty if all are silent.
fn only_channel(mut channels: Vec<Vec<f32>>) -> Result<Vec<f32>> {
    channels.retain(|samples| peak(samples) != 0.0);
    channels.dedup();
    ensure!(
        channels.len() <= 1,
        "its channels hold different responses: save the driver's own as a mono file"
    );
    Ok(channels.pop().unwrap_or_default())
}

pub fn is_rew_text(text: &str) -> bool {
    text.lines()
        .take(100)
        .any(|line| line.to_lowercase().contains("// sample interval"))
}

/// Lines with `//` hold a named value, lines with `*` are comments, and the rest hold a sample
/// each.
pub fn parse_rew_text(text: &str, gate_ms: f32) -> Result<Measurement> {
    let mut interval_s = 0.0;
    let mut stated_samples = 0;
    let mut samples = Vec::new();
    for (index, line) in text.lines().enumerate() {
        let line = line.trim();
        if line.is_empty() || line.starts_with(['*', '#']) {
            continue;
        }
        let line_number = index + 1;
        let number = |cell: &str| {
            parse_number(cell.trim()).with_context(|| {
                format!("line {line_number}: {cell:?} is not a number: export the file again")
            })
        };
        let Some((value, name)) = line.split_once("//") else {
            samples.push(number(line)? as f32);
            continue;
        };
        let name = name.trim().to_lowercase();
        if name.starts_with("sample interval") {
            interval_s = number(value)?;
        } else if name.starts_with("response length") {
            stated_samples = number(value)? as usize;
        }
    }
    if stated_samples > samples.len() {
        eprintln!(
            "warning: an impulse response states {stated_samples} samples but holds {}",
            samples.len()
        );
    }
    let rate_hz = (1.0 / interval_s).round() as f32;
    within("the sample rate in Hz", rate_hz, 1000.0, 768_000.0).map_err(Error::msg)?;
    measure(&samples, rate_hz, gate_ms)
}

/// The spectrum from before the onset to `gate_ms` after the peak, with phase counted from the
/// peak.
fn measure(samples: &[f32], rate_hz: f32, gate_ms: f32) -> Result<Measurement> {
    within("gate_ms", gate_ms, 1.0, 1000.0).map_err(Error::msg)?;
    let impulse = Impulse::new(samples, rate_hz)?;
    let before = impulse.samples_before_peak();
    let after = impulse.samples_in(gate_ms / 1000.0);
    let shortest = impulse.samples_in(SHORTEST_FFT_S);
    let fft_length = (2 * (before + after)).max(shortest).next_power_of_two();
    let spectrum = impulse.gated_spectrum(before, after, fft_length);

    let above_zero_hz = &spectrum[1..];
    let bin_hz = |bin: usize| bin as f32 * rate_hz / fft_length as f32;
    let before_ms = 1000.0 * before as f32 / rate_hz;
    Ok(Measurement {
        reading: format!(
            "an impulse response of {} samples at {rate_hz} Hz, with its peak at sample {}, gated \
             from {before_ms:.1} ms before that to {gate_ms} ms after",
            samples.len(),
            impulse.peak
        ),
        notes: Vec::new(),
        hz: (1..spectrum.len()).map(bin_hz).collect(),
        db: above_zero_hz
            .iter()
            .map(|bin| power_db(bin.norm_sqr()))
            .collect(),
        phase_deg: Some(
            above_zero_hz
                .iter()
                .map(|bin| bin.arg().to_degrees())
                .collect(),
        ),
    })
}

/// Samples that have been found to be an impulse response.
struct Impulse<'a> {
    samples: &'a [f32],
    rate_hz: f32,
    /// The index of the loudest.
    peak: usize,
}

impl<'a> Impulse<'a> {
    fn new(samples: &'a [f32], rate_hz: f32) -> Result<Self> {
        ensure!(
            samples.iter().all(|sample| sample.abs() < 1e12),
            "it holds samples that are not numbers: export it again"
        );
        let peak = index_of_peak(samples);
        ensure!(
            energy(samples) > 0.0,
            "it is silent: export the impulse response again"
        );
        let impulse = Self {
            samples,
            rate_hz,
            peak,
        };
        ensure!(
            energy(impulse.near_peak()) > 0.5 * energy(samples),
            "it has no single peak, so it is a sweep or a recording: export the impulse response \
             instead"
        );
        Ok(impulse)
    }

    fn samples_in(&self, time_s: f32) -> usize {
        (time_s * self.rate_hz) as usize
    }

    /// From 10 ms before it to 100 ms after.
    fn near_peak(&self) -> &[f32] {
        let start = self.peak.saturating_sub(self.samples_in(0.01));
        let end = self.samples.len().min(self.peak + self.samples_in(0.1));
        &self.samples[start..end]
    }

    /// How early the gate must open.
    fn samples_before_peak(&self) -> usize {
        let earliest = self.peak.saturating_sub(self.samples_in(LONGEST_RISE_S));
        let threshold = ONSET_SHARE * self.samples[self.peak].abs();
        let onset = (earliest..self.peak)
            .find(|&index| self.samples[index].abs() >= threshold)
            .unwrap_or(self.peak);
        let for_onset = self.peak - onset + self.samples_in(BEFORE_ONSET_S);
        for_onset.max(self.samples_in(BEFORE_PEAK_S))
    }

    /// Of the samples from `before` the peak to `after` it.
    fn gated_spectrum(&self, before: usize, after: usize, fft_length: usize) -> Vec<Complex32> {
        let &Self {
            samples,
            rate_hz,
            peak,
        } = self;
        let edge_samples = EDGE_S * rate_hz;
        let mut gated = vec![0.0; fft_length];
        for index in peak.saturating_sub(before)..samples.len().min(peak + after) {
            let rise = raised_cosine((index + before - peak) as f32 / edge_samples);
            let fall = raised_cosine((peak + after - index) as f32 / edge_samples);
            // The peak goes to time 0, so what comes before it wraps round to the end.
            let from_peak = (index + fft_length - peak) % fft_length;
            gated[from_peak] = samples[index] * rise * fall;
        }
        fft(&gated, fft_length)
    }
}

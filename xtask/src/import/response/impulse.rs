//! Impulse responses, as audio files or as REW's text export.

use std::path::Path;

use anyhow::{Context, Result, anyhow, ensure};
use bsann_acoustics::{power_db, within};
use bsann_dsp::raised_cosine;

use super::Measurement;
use crate::files::{AudioFile, parse_number};

/// In all channels. REW's longest response has 4 M.
const MOST_SAMPLES: usize = 1 << 24;
const BEFORE_PEAK_S: f32 = 0.005;
/// The gate's edges are soft enough to keep the cut out of the top octaves. Smoothing deals with
/// its ripple below.
const EDGE_S: f32 = 0.000_25;
/// The onset is where the response first reaches this share of its peak.
const ONSET_SHARE: f32 = 0.1;

pub fn read_audio(path: &Path, gate_ms: f32) -> Result<Measurement> {
    let mut file = AudioFile::open(path)?;
    let (mut samples, mut packet) = (Vec::new(), Vec::new());
    while file.read(&mut packet)? {
        samples.extend_from_slice(&packet);
        ensure!(
            samples.len() <= MOST_SAMPLES,
            "{}: it is longer than the limit of {MOST_SAMPLES} samples for an impulse response",
            path.display()
        );
    }
    let channel = |index: usize| {
        samples
            .iter()
            .skip(index)
            .step_by(file.channels)
            .copied()
            .collect::<Vec<f32>>()
    };
    let mut channels: Vec<Vec<f32>> = (0..file.channels)
        .map(channel)
        .filter(|samples| samples.iter().any(|&sample| sample != 0.0))
        .collect();
    channels.dedup();
    ensure!(
        channels.len() <= 1,
        "{}: its channels hold different responses: save the driver's own as a mono file",
        path.display()
    );
    gate(
        &channels.pop().unwrap_or_default(),
        file.rate_hz as f32,
        gate_ms,
    )
    .with_context(|| path.display().to_string())
}

pub fn is_rew_text(text: &str) -> bool {
    text.lines()
        .take(100)
        .any(|line| line.to_lowercase().contains("// sample interval"))
}

/// Lines with `//` hold a named value, lines with `*` are comments, and the rest hold a sample
/// each.
pub fn parse_rew_text(text: &str, gate_ms: f32) -> Result<Measurement> {
    let (mut interval_s, mut stated_length, mut samples) = (0.0, None, Vec::new());
    for (index, line) in text
        .lines()
        .map(str::trim)
        .enumerate()
        .filter(|(_, line)| !line.is_empty() && !line.starts_with(['*', '#']))
    {
        let number = |cell: &str| {
            parse_number(cell.trim()).with_context(|| {
                format!(
                    "line {}: {cell:?} is not a number: export the file again",
                    index + 1
                )
            })
        };
        match line
            .split_once("//")
            .map(|(value, name)| (value, name.trim().to_lowercase()))
        {
            Some((value, name)) if name.starts_with("sample interval") => {
                interval_s = number(value)?
            }
            Some((value, name)) if name.starts_with("response length") => {
                stated_length = Some(number(value)? as usize)
            }
            Some(_) => {}
            None => samples.push(number(line)? as f32),
        }
    }
    if let Some(stated) = stated_length.filter(|&stated| stated > samples.len()) {
        eprintln!(
            "warning: an impulse response states {stated} samples but holds {}",
            samples.len()
        );
    }
    let rate_hz = (1.0 / interval_s).round() as f32;
    within("the sample rate in Hz", rate_hz, 1000.0, 768_000.0).map_err(|fault| anyhow!(fault))?;
    gate(&samples, rate_hz, gate_ms)
}

/// The spectrum from before the onset to `gate_ms` after the peak, with phase counted from the
/// peak.
fn gate(samples: &[f32], rate_hz: f32, gate_ms: f32) -> Result<Measurement> {
    within("gate_ms", gate_ms, 1.0, 1000.0).map_err(|fault| anyhow!(fault))?;
    ensure!(
        samples.iter().all(|sample| sample.abs() < 1e12),
        "it holds samples that are not numbers: export it again"
    );
    let loudest = samples
        .iter()
        .enumerate()
        .max_by(|a, b| a.1.abs().total_cmp(&b.1.abs()))
        .filter(|(_, sample)| **sample != 0.0);
    let (peak, height) = loudest
        .map(|(at, sample)| (at, sample.abs()))
        .context("it is silent: export the impulse response again")?;
    let count = |time_s: f32| (time_s * rate_hz) as usize;
    let energy = |from: usize, to: usize| {
        samples[from..to.min(samples.len())]
            .iter()
            .map(|&sample| f64::from(sample).powi(2))
            .sum::<f64>()
    };
    ensure!(
        energy(peak.saturating_sub(count(0.01)), peak + count(0.1))
            > 0.5 * energy(0, samples.len()),
        "it has no single peak, so it is a sweep or a recording: export the impulse response \
         instead"
    );
    // A woofer's peak can come well after its onset.
    let earliest = peak.saturating_sub(count(0.02));
    let onset = earliest
        + samples[earliest..]
            .iter()
            .position(|sample| sample.abs() >= ONSET_SHARE * height)
            .unwrap_or(0);
    let (before, after) = (
        count(BEFORE_PEAK_S).max(peak - onset + count(0.001)),
        count(gate_ms / 1000.0),
    );

    let length = (2 * (before + after)).max(count(0.25)).next_power_of_two();
    let fft = realfft::RealFftPlanner::<f32>::new().plan_fft_forward(length);
    let (mut gated, mut spectrum) = (fft.make_input_vec(), fft.make_output_vec());
    for index in peak.saturating_sub(before)..samples.len().min(peak + after) {
        let rise = raised_cosine((index + before - peak) as f32 / (EDGE_S * rate_hz));
        let fall = raised_cosine((peak + after - index) as f32 / (EDGE_S * rate_hz));
        gated[(index + length - peak) % length] = samples[index] * rise * fall;
    }
    fft.process(&mut gated, &mut spectrum)?;
    let bins = &spectrum[1..];
    Ok(Measurement {
        reading: format!(
            "an impulse response of {} samples at {rate_hz} Hz, with its peak at sample {peak}, \
             gated from {:.1} ms before that to {gate_ms} ms after",
            samples.len(),
            1000.0 * before as f32 / rate_hz
        ),
        hz: (1..=bins.len())
            .map(|bin| bin as f32 * rate_hz / length as f32)
            .collect(),
        db: bins.iter().map(|bin| power_db(bin.norm_sqr())).collect(),
        phase_deg: Some(bins.iter().map(|bin| bin.arg().to_degrees()).collect()),
    })
}

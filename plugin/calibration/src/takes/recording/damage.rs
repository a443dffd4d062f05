//! Faults that show in a recording's samples.

use std::ops::Range;

use bsann_dsp::{energy, peak};

use crate::fault::TakeFault;

/// A flat top is within this share of the peak.
const FLAT_SHARE: f32 = 1e-4;
/// Fewer clipped samples than this do no harm.
const MOST_CLIPPED_SAMPLES: usize = 12;
/// The least buffer that a recorder drops.
const SHORTEST_DROPOUT_S: f64 = 0.0005;
/// Beside a dropout the sound is at least this share of the peak.
const LOUD_SHARE: f64 = 0.01;
/// And this many steps of the file's quantisation, under which a decay rounds to silence.
const LOUD_STEPS: f64 = 4.0;

/// Looks at `span` of one channel, which is where the sweep is.
pub fn check_samples(channel: &[f32], span: Range<usize>, rate_hz: f64) -> Result<(), TakeFault> {
    let time_s = |index: usize| (span.start + index) as f64 / rate_hz;
    let samples = &channel[span.clone()];
    if let Some(index) = first_clipped(samples) {
        return Err(TakeFault::Clipped {
            time_s: time_s(index),
        });
    }
    match first_gap(samples, rate_hz) {
        Some(index) => Err(TakeFault::Dropout {
            when: format!("at {:.2} s", time_s(index)),
        }),
        None => Ok(()),
    }
}

/// A sine spends seven times longer from 1% to 3% under its peak than at it. Clipping turns that
/// round, at whatever level the file was saved.
fn first_clipped(samples: &[f32]) -> Option<usize> {
    let peak = peak(samples);
    let is_flat = |sample: &f32| sample.abs() > (1.0 - FLAT_SHARE) * peak;
    let is_just_under = |sample: &&f32| (0.97 * peak..0.99 * peak).contains(&sample.abs());
    let flat = samples.iter().filter(|sample| is_flat(sample)).count();
    let just_under = samples.iter().filter(is_just_under).count();
    let is_clipped = flat > MOST_CLIPPED_SAMPLES && flat > just_under;
    samples.iter().position(is_flat).filter(|_| is_clipped)
}

/// A run of digital silence that cuts into loud sound.
fn first_gap(samples: &[f32], rate_hz: f64) -> Option<usize> {
    let shortest = ((SHORTEST_DROPOUT_S * rate_hz) as usize).max(8);
    let magnitudes = samples.iter().map(|sample| sample.abs());
    let step = magnitudes
        .filter(|&size| size > 0.0)
        .fold(f32::MAX, f32::min);
    let loud = (LOUD_SHARE * f64::from(peak(samples))).max(LOUD_STEPS * f64::from(step));
    let loud_energy = loud.powi(2) * shortest as f64;
    let mut start = 0;
    for run in samples.chunk_by(|a, b| (*a == 0.0) == (*b == 0.0)) {
        let is_gap = run[0] == 0.0 && run.len() >= shortest;
        if is_gap && start >= shortest && energy(&samples[start - shortest..start]) > loud_energy {
            return Some(start);
        }
        start += run.len();
    }
    None
}

//! SOFA files (AES69) with a loudspeaker an emitter.

use std::path::Path;

use anyhow::{Result, bail, ensure};
use bsann_calibration::{Audio, LONGEST_TAKE_S, MOST_TAKES};
use bsann_dsp::windowed_sinc;
use hdf5_reader::{Dataset, Hdf5File};

use super::stage::Stage;
use crate::files::sofa::{self, values};

/// A delay past this many seconds is no loudspeaker's.
const LONGEST_DELAY_S: f64 = 1.0;

/// The sizes of `Data.IR`, and the step in its values for one along each axis.
#[derive(Clone, Copy)]
struct Shape {
    measurements: usize,
    receivers: usize,
    emitters: usize,
    samples: usize,
    emitter_step: usize,
    sample_step: usize,
}

/// `[measurement][emitter]`, and where all were.
pub fn read_sofa(path: &Path) -> Result<(Vec<Vec<Audio>>, Stage)> {
    sofa::open(path, |file, impulses| {
        Ok((read(file, impulses)?, Stage::read(file)))
    })
}

fn read(file: &Hdf5File, impulses: &Dataset) -> Result<Vec<Vec<Audio>>> {
    let shape = shape(file, impulses)?;
    let rate_hz = sofa::rate_hz(file)?;
    ensure!(
        shape.samples as f64 <= LONGEST_TAKE_S * f64::from(rate_hz),
        "its responses are longer than {LONGEST_TAKE_S} s"
    );
    let delays = delays(file, shape, rate_hz)?;
    let samples = values(impulses)?;

    let response = |measurement: usize, receiver: usize, emitter: usize| {
        let row = measurement * shape.receivers + receiver;
        let first = row * shape.emitters * shape.samples + emitter * shape.emitter_step;
        let own = samples[first..]
            .iter()
            .step_by(shape.sample_step)
            .take(shape.samples);
        delayed(
            own.copied().collect(),
            delays[row * shape.emitters + emitter],
        )
    };
    let audio = |measurement: usize, emitter: usize| {
        let mut channels: Vec<Vec<f32>> = (0..shape.receivers)
            .map(|receiver| response(measurement, receiver, emitter))
            .collect();
        let longest = channels.iter().map(Vec::len).max().unwrap_or(0);
        for channel in &mut channels {
            channel.resize(longest, 0.0);
        }
        Audio { rate_hz, channels }
    };
    let take = |measurement: usize| {
        (0..shape.emitters)
            .map(|emitter| audio(measurement, emitter))
            .collect()
    };
    Ok((0..shape.measurements).map(take).collect())
}

/// MultiSpeakerBRIR has the emitters before the samples, and SingleRoomMIMOSRIR after them. Files
/// of both kinds exist the other way round, so the number of emitters decides.
fn shape(file: &Hdf5File, impulses: &Dataset) -> Result<Shape> {
    let &[measurements, receivers, third, fourth] = impulses.shape() else {
        bail!(
            "it has no axis of emitters: save it as MultiSpeakerBRIR or SingleRoomMIMOSRIR, with \
             a loudspeaker an emitter"
        );
    };
    ensure!(
        (1..=MOST_TAKES as u64).contains(&measurements),
        "it has {measurements} measurements: keep 1 to {MOST_TAKES}"
    );
    ensure!(
        (1..=MOST_TAKES as u64).contains(&receivers),
        "it has {receivers} receivers: keep 1 to {MOST_TAKES}"
    );
    let stated = file
        .dataset("EmitterPosition")
        .ok()
        .and_then(|positions| positions.shape().first().copied());
    let emitters = stated
        .filter(|&count| count == third || count == fourth)
        .unwrap_or(third.min(fourth));
    ensure!(
        (1..=24).contains(&emitters),
        "it has {emitters} emitters, and a rig has 24 drivers at most"
    );
    let (samples, emitter_step, sample_step) = if emitters == third {
        (fourth, fourth, 1)
    } else {
        (third, 1, fourth)
    };
    ensure!(samples > 0, "its responses are empty");
    Ok(Shape {
        measurements: measurements as usize,
        receivers: receivers as usize,
        emitters: emitters as usize,
        samples: samples as usize,
        emitter_step: emitter_step as usize,
        sample_step: sample_step as usize,
    })
}

/// `[measurement][receiver][emitter]`, flat, in samples after the earliest. An axis of size 1 holds
/// for all.
fn delays(file: &Hdf5File, shape: Shape, rate_hz: u32) -> Result<Vec<f32>> {
    let wanted = [shape.measurements, shape.receivers, shape.emitters];
    let Ok(dataset) = file.dataset("Data.Delay") else {
        return Ok(vec![0.0; wanted.iter().product()]);
    };
    let stated = values(&dataset)?;
    let mut sizes: Vec<usize> = dataset.shape().iter().map(|&size| size as usize).collect();
    sizes.resize(3, 1);
    let fits = sizes
        .iter()
        .zip(wanted)
        .all(|(&size, wanted)| size == 1 || size == wanted);
    ensure!(
        fits && stated.len() == sizes.iter().product::<usize>(),
        "its delays (Data.Delay) do not fit its responses"
    );
    let earliest = stated.iter().copied().fold(f32::INFINITY, f32::min);
    let longest = (LONGEST_DELAY_S * f64::from(rate_hz)) as f32;
    ensure!(
        stated.iter().all(|delay| delay - earliest <= longest),
        "its delays (Data.Delay) are not numbers within {LONGEST_DELAY_S} s of each other"
    );

    let mut delays = Vec::new();
    for measurement in 0..shape.measurements {
        for receiver in 0..shape.receivers {
            let row = measurement % sizes[0] * sizes[1] + receiver % sizes[1];
            delays.extend(
                (0..shape.emitters)
                    .map(|emitter| stated[row * sizes[2] + emitter % sizes[2]] - earliest),
            );
        }
    }
    Ok(delays)
}

/// A fraction of a sample matters here: it is millimetres. Every response gets the same few samples
/// more, for the interpolation's reach.
fn delayed(response: Vec<f32>, delay: f32) -> Vec<f32> {
    const REACH: usize = 24;
    const KAISER_BETA: f64 = 6.0;
    if delay.fract() == 0.0 {
        return [
            vec![0.0; delay as usize + REACH],
            response,
            vec![0.0; REACH],
        ]
        .concat();
    }
    let weight = |tap: usize| {
        let offset = tap as f64 - REACH as f64 - f64::from(delay.fract());
        windowed_sinc(offset, 1.0, (REACH + 1) as f64, KAISER_BETA) as f32
    };

    let mut shifted = vec![0.0; delay as usize + response.len() + 2 * REACH];
    for tap in 0..=2 * REACH {
        let weight = weight(tap);
        for (sum, sample) in shifted[delay as usize + tap..].iter_mut().zip(&response) {
            *sum += weight * sample;
        }
    }
    shifted
}

//! Resident memory, and the long jobs whose memory matters.

use std::f32::consts::TAU;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::{Duration, Instant};

use anyhow::Result;
use bsann_engine::{Controls, Destination, INPUTS, Model, OUTPUTS, Pose, Renderer};
use memory_stats::memory_stats;

use crate::files::WavWriter;
use crate::render::RenderJob;
use crate::train::{Recipe, Trainer, train};

const SAMPLING_INTERVAL: Duration = Duration::from_millis(20);

pub struct Cost {
    pub seconds: f64,
    /// The whole process's peak, as sampled.
    pub peak_mb: f64,
}

/// What each of 16 renderers adds, once it has played with moving heads.
pub fn renderer_mb(model: &Arc<Model>) -> Result<f64> {
    const RENDERERS: usize = 16;
    const FRAMES: usize = 4096;
    let before_mb = resident_mb();
    let inputs = [[0.1; FRAMES]; INPUTS];
    let mut outputs = vec![[0.0; FRAMES]; OUTPUTS];
    let mut renderers = Vec::new();
    for _ in 0..RENDERERS {
        let mut renderer = Renderer::new(model.clone(), 48_000.0, Destination::Loudspeakers)?;
        // Memory becomes resident only when it is used.
        for x_m in [-0.3, -0.4, -0.5, -0.6] {
            let controls = Controls::from([Pose::at(x_m, -1.0), Pose::SEATS[1]]);
            renderer.process(&controls, FRAMES, &mut (&inputs[..], &mut outputs[..]));
        }
        renderers.push(renderer);
    }
    Ok((resident_mb() - before_mb) / RENDERERS as f64)
}

/// Decoding, resampling from 8 kHz and rendering. The output is thrown away, so the disk does not
/// count.
pub fn render(model: &Arc<Model>, minutes: usize) -> Result<Cost> {
    let folder = tempfile::tempdir()?;
    let path = folder.path().join("tone.wav");
    write_tone(&path, 60 * minutes)?;
    let job = RenderJob::at_seats(model.clone(), 48_000);
    cost(|| {
        job.render(&[&path, &path], |_, _| Ok(()))?;
        Ok(())
    })
}

/// The shipped recipe on the model's rig.
pub fn training(model: &Model) -> Result<Cost> {
    cost(|| {
        let mut trainer = Trainer::new(model.rig().clone(), Recipe::load("steered")?)?;
        train(&mut trainer, |_| Ok(()))?;
        trainer.model_bytes()?;
        Ok(())
    })
}

/// 500 Hz, in mono and at a low rate, which keeps an hour of it small.
fn write_tone(path: &Path, seconds: usize) -> Result<()> {
    const RATE_HZ: u32 = 8000;
    const PERIOD_SAMPLES: f32 = 16.0;
    let one_second: Vec<f32> = (0..RATE_HZ)
        .map(|sample| 0.1 * (TAU * sample as f32 / PERIOD_SAMPLES).sin())
        .collect();
    let mut writer = WavWriter::create(path, 1, RATE_HZ)?;
    for _ in 0..seconds {
        writer.write(&[&one_second], one_second.len())?;
    }
    writer.finish()
}

fn cost(work: impl FnOnce() -> Result<()>) -> Result<Cost> {
    let is_done = AtomicBool::new(false);
    thread::scope(|scope| {
        let watcher = scope.spawn(|| peak_mb_until(&is_done));
        let started = Instant::now();
        let result = work();
        let seconds = started.elapsed().as_secs_f64();
        // The scope waits for the watcher, so it must be stopped even if the work failed.
        is_done.store(true, Ordering::Relaxed);
        result?;
        let peak_mb = watcher.join().unwrap_or(f64::NAN);
        Ok(Cost { seconds, peak_mb })
    })
}

fn peak_mb_until(is_done: &AtomicBool) -> f64 {
    let mut peak_mb = resident_mb();
    while !is_done.load(Ordering::Relaxed) {
        thread::sleep(SAMPLING_INTERVAL);
        peak_mb = peak_mb.max(resident_mb());
    }
    peak_mb
}

fn resident_mb() -> f64 {
    memory_stats().map_or(f64::NAN, |stats| stats.physical_mem as f64 / 1e6)
}

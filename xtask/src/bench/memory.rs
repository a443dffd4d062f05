//! Resident memory, and the long jobs whose memory matters.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use anyhow::Result;
use bsann_engine::{Controls, Destination, Model, OUTPUTS, Pose, Renderer};

use crate::files::{PoseTrack, WavWriter};
use crate::render::Job;
use crate::train::{Recipe, Trainer, train};

fn resident_mb() -> f64 {
    memory_stats::memory_stats().map_or(f64::NAN, |stats| stats.physical_mem as f64 / 1e6)
}

/// What each of 16 renderers adds, once it has played with moving heads.
pub fn renderer_mb(model: &Arc<Model>) -> Result<f64> {
    const COUNT: usize = 16;
    let (before_mb, inputs, mut outputs) =
        (resident_mb(), [[0.1; 4096]; 4], vec![[0.0; 4096]; OUTPUTS]);
    let mut renderers = Vec::new();
    for _ in 0..COUNT {
        let mut renderer = Renderer::new(model.clone(), 48_000.0, Destination::Loudspeakers)?;
        for x_m in [-0.3, -0.4, -0.5, -0.6] {
            renderer.process(
                &Controls::from([Pose::at(x_m, -1.0), Pose::SEATS[1]]),
                4096,
                &mut (&inputs[..], &mut outputs[..]),
            );
        }
        renderers.push(renderer);
    }
    Ok((resident_mb() - before_mb) / COUNT as f64)
}

pub struct Cost {
    pub seconds: f64,
    /// The whole process's peak, sampled every 20 ms.
    pub peak_mb: f64,
}

fn cost(work: impl FnOnce() -> Result<()>) -> Result<Cost> {
    let is_done = AtomicBool::new(false);
    std::thread::scope(|scope| {
        let watcher = scope.spawn(|| {
            let mut peak_mb = resident_mb();
            while !is_done.load(Ordering::Relaxed) {
                std::thread::sleep(Duration::from_millis(20));
                peak_mb = peak_mb.max(resident_mb());
            }
            peak_mb
        });
        let started = Instant::now();
        let (result, seconds) = (work(), started.elapsed().as_secs_f64());
        is_done.store(true, Ordering::Relaxed);
        result.map(|()| Cost {
            seconds,
            peak_mb: watcher.join().unwrap_or(f64::NAN),
        })
    })
}

/// Decoding, resampling from 8 kHz and rendering. The output is thrown away, so the disk does not
/// count.
pub fn render(model: &Arc<Model>, minutes: usize) -> Result<Cost> {
    let folder = tempfile::tempdir()?;
    let path = folder.path().join("tone.wav");
    let mut writer = WavWriter::create(&path, 1, 8000)?;
    let second = [(0..8000)
        .map(|sample| 0.1 * (std::f32::consts::TAU * sample as f32 / 16.0).sin())
        .collect::<Vec<f32>>()];
    (0..60 * minutes).try_for_each(|_| writer.write(&second, 8000))?;
    writer.finish()?;
    let job = Job {
        model: model.clone(),
        rate_hz: 48_000,
        track: PoseTrack::fixed(model.rig().area.seats()),
        active: [true; 2],
        monitored: None,
    };
    cost(|| job.render([&path, &path], |_, _| Ok(())).map(drop))
}

/// The shipped recipe on the model's rig.
pub fn training(model: &Model) -> Result<Cost> {
    cost(|| {
        let mut trainer = Trainer::new(model.rig().clone(), Recipe::load("steered")?)?;
        train(&mut trainer, |_| Ok(()))?;
        trainer.model_bytes().map(drop)
    })
}

//! The cost of the renderer, and of one design of filters.

use std::hint::black_box;
use std::sync::Arc;
use std::time::Instant;

use anyhow::Result;
use bsann_dsp::in_lanes;
use bsann_engine::unstable::Layout;
use bsann_engine::{Controls, Designer, Destination, INPUTS, Model, OUTPUTS, Pose, Renderer};
use cpu_time::ProcessTime;
use fearless_simd::Level;

use super::median;
use crate::evaluate::{ClosedForm, Method};
use crate::random::{seeded, uniform};

#[derive(Clone, Copy, PartialEq)]
pub enum Load {
    Still,
    Moving,
    /// A tenth of a second of signal, then subnormals, which is what a decaying reverb upstream
    /// ends in.
    Silence,
}

#[derive(Clone, Copy)]
pub struct Run {
    pub load: Load,
    pub rate_hz: f32,
    pub block: usize,
    pub level: Level,
}

fn swaying(seats: [Pose; 2], time_s: f32) -> [Pose; 2] {
    [0, 1].map(|listener| {
        let wave = (3.0 * time_s + listener as f32).sin();
        seats[listener].moved_by([0.16 * wave, 0.1 * wave, 0.02 * wave, 15.0 * wave, 0.0, 0.0])
    })
}

impl Run {
    /// Renders `seconds` of noise. `around` wraps each block's call.
    fn play(
        &self,
        model: &Arc<Model>,
        seconds: f32,
        mut around: impl FnMut(&mut dyn FnMut()),
    ) -> Result<f64> {
        let mut renderer = Renderer::with_instructions(
            model.clone(),
            self.rate_hz,
            Destination::Loudspeakers,
            self.level,
        )?;
        let random = &mut seeded(0, "bench", 0);
        let noise: Vec<Vec<f32>> = (0..INPUTS)
            .map(|_| {
                (0..self.block)
                    .map(|_| uniform(random, [-0.1, 0.1]))
                    .collect()
            })
            .collect();
        let (faint, mut outputs) = (
            vec![vec![1e-40; self.block]; INPUTS],
            vec![vec![0.0; self.block]; OUTPUTS],
        );
        let (seats, started) = (model.rig().area.seats(), ProcessTime::now());
        for index in 0..(seconds * self.rate_hz) as usize / self.block {
            let time_s = (index * self.block) as f32 / self.rate_hz;
            let controls = Controls::from(if self.load == Load::Moving {
                swaying(seats, time_s)
            } else {
                seats
            });
            let inputs = if self.load == Load::Silence && time_s > 0.1 {
                &faint
            } else {
                &noise
            };
            around(&mut || {
                renderer.process(&controls, self.block, &mut (&inputs[..], &mut outputs[..]))
            });
            black_box(&mut outputs);
        }
        Ok(started.elapsed().as_secs_f64())
    }

    /// The share of one core: the median of five runs of ten seconds, with all threads counted.
    pub fn core_share(&self, model: &Arc<Model>) -> Result<f64> {
        Ok(median(
            (0..5)
                .map(|_| self.play(model, 10.0, |process| process()))
                .collect::<Result<_>>()?,
        ) / 10.0)
    }

    /// The 99.9th percentile of a block's time over a minute, as a share of the block's duration.
    pub fn slow_block_share(&self, model: &Arc<Model>) -> Result<f64> {
        let mut times_s = Vec::with_capacity(1 << 16);
        self.play(model, 60.0, |process| {
            let started = Instant::now();
            process();
            times_s.push(started.elapsed().as_secs_f64());
        })?;
        times_s.sort_by(f64::total_cmp);
        Ok(times_s[times_s.len() * 999 / 1000] * f64::from(self.rate_hz) / self.block as f64)
    }
}

fn median_time_s(count: usize, mut work: impl FnMut(f32)) -> f64 {
    let once = |index: usize| {
        let started = Instant::now();
        work(index as f32 / 100.0);
        started.elapsed().as_secs_f64()
    };
    median((0..count).map(once).collect())
}

/// From poses to every band's taps.
pub fn design_s(model: &Arc<Model>) -> Result<f64> {
    let (mut designer, seats) = (
        Designer::new(model.clone(), 48_000.0)?,
        model.rig().area.seats(),
    );
    Ok(median_time_s(2000, |time_s| {
        designer.design(swaying(seats, time_s).into(), |_, _, _, taps| {
            _ = black_box(taps)
        })
    }))
}

/// From poses to the spectra of the same drivers at the same bins. The inverse FFTs are left out,
/// in its favour.
pub fn closed_form_s(model: &Model, method: Method) -> f64 {
    let (rig, layout) = (model.rig(), model.layout());
    let solver = |band: &bsann_engine::unstable::Band| {
        let [first, last] = Layout::support_hz(rig, layout.split_hz, band.register)
            .map(|hz| (hz / band.bin_hz()) as usize);
        let bins_hz: Vec<f32> = (first..=last)
            .map(|bin| bin as f32 * band.bin_hz())
            .collect();
        ClosedForm::new(rig, &band.drivers, &in_lanes(&bins_hz), layout.reference_m)
    };
    let solvers: Vec<ClosedForm> = layout.bands.iter().map(solver).collect();
    median_time_s(50, |time_s| {
        solvers.iter().for_each(|solver| {
            _ = black_box(solver.solve(method, swaying(rig.area.seats(), time_s)))
        })
    })
}

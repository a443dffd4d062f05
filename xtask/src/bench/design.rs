//! The time for one design of filters.

use std::hint::black_box;
use std::sync::Arc;
use std::time::Instant;

use anyhow::Result;
use bsann_dsp::{bin_groups_hz, median};
use bsann_engine::unstable::{Band, Layout};
use bsann_engine::{Designer, Model};

use super::sway::swaying;
use crate::evaluate::{ClosedForm, Method};

/// About as often as the engine reads the poses.
const DESIGNS_PER_S: f32 = 100.0;

/// From poses to every band's taps.
pub fn model_s(model: &Arc<Model>) -> Result<f64> {
    let mut designer = Designer::new(model.clone(), 48_000.0)?;
    let seats = model.rig().area.seats();
    Ok(median_time_s(2000, |time_s| {
        let poses = swaying(seats, time_s);
        designer.design(poses.into(), |_, _, _, taps| {
            black_box(taps);
        });
    }))
}

/// From poses to the spectra of the same drivers at the same bins. The inverse FFTs are left out,
/// in its favour.
pub fn closed_form_s(model: &Model, method: Method) -> f64 {
    let bands = &model.layout().bands;
    let solvers: Vec<ClosedForm> = bands.iter().map(|band| solver(model, band)).collect();
    let seats = model.rig().area.seats();
    median_time_s(50, |time_s| {
        let poses = swaying(seats, time_s);
        for solver in &solvers {
            black_box(solver.solve(method, poses));
        }
    })
}

fn solver(model: &Model, band: &Band) -> ClosedForm {
    let rig = model.rig();
    let layout = model.layout();
    let support_hz = Layout::support_hz(rig, layout.split_hz, band.register);
    let [first_bin, last_bin] = support_hz.map(|hz| (hz / band.bin_hz()) as usize);
    let hz = bin_groups_hz(first_bin..=last_bin, band.bin_hz());
    ClosedForm::new(rig, &band.drivers, &hz, layout.reference_m)
}

/// `design` receives the time in the sway at which to take the poses.
fn median_time_s(count: usize, mut design: impl FnMut(f32)) -> f64 {
    let mut times_s = Vec::with_capacity(count);
    for index in 0..count {
        let started = Instant::now();
        design(index as f32 / DESIGNS_PER_S);
        times_s.push(started.elapsed().as_secs_f64());
    }
    median(times_s)
}

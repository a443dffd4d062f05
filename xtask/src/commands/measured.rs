//! `evaluate --measured`: a model's figures on ear takes from a real room.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::Result;
use bsann_acoustics::Curves;
use bsann_engine::{Latency, Model};

use super::flags::read_takes_with_progress;
use crate::evaluate::{METRICS, Measured};
use crate::files::write_file;
use crate::report;

pub struct Request<'a> {
    pub takes: &'a [PathBuf],
    pub poses: Option<&'a Path>,
    pub latency: Latency,
    pub stereo_priority: f32,
    pub json: bool,
    pub report: Option<&'a Path>,
}

pub fn run(model: Arc<Model>, request: Request) -> Result<()> {
    let takes = read_takes_with_progress(request.takes, request.poses, &model)?;
    let measured = Measured::new(
        model.clone(),
        request.latency,
        request.stereo_priority,
        takes,
    )?;
    for rejected in &measured.rejected {
        eprintln!("warning: rejected take {rejected}");
    }
    for warning in measured
        .pose_warnings()
        .into_iter()
        .chain(measured.fit_warning())
    {
        eprintln!("warning: {warning}");
    }
    if request.json {
        println!("{:#}", measured.to_json());
    } else {
        print_table(&model, &measured);
    }
    if let Some(path) = request.report {
        write_file(path, report::measured_page(&model, &measured)?)?;
        eprintln!("Wrote {}", path.display());
    }
    Ok(())
}

fn print_table(model: &Model, measured: &Measured) {
    let [low_hz, high_hz] = measured.range_hz();
    println!(
        "{:?}, measured: dB, as means over log frequency from {low_hz:.0} to {high_hz:.0} Hz\n",
        model.name()
    );
    println!(
        "{}  take",
        METRICS.map(|metric| format!("{metric:>7}")).concat()
    );
    for take in &measured.takes {
        let cell = |figure_db: Option<f32>| {
            figure_db.map_or(format!("{:>7}", "-"), |db| format!("{db:7.2}"))
        };
        let remark = if take.is_fitted { " (a fit)" } else { "" };
        println!(
            "{}  {}{remark}",
            take.figures_db().map(cell).concat(),
            take.name
        );
    }
    println!(
        "\nMean: {:#}.",
        Curves::separation_of(measured.takes.iter().map(|take| &take.curves))
    );
}

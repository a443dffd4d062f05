//! The `bench` command: speed and memory, beside their peers.

mod memory;
mod realtime;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use bsann_engine::Model;
use bsann_engine::unstable::Register;
use fearless_simd::Level;

use crate::evaluate::{Method, ROBUST_POSES};
use crate::files::ModelChoice;
use realtime::{Load, Run};

#[derive(clap::Args)]
pub struct Options {
    /// A static convolver to run beside ours. It gets BLOCK LONG_OUTPUTS LONG_TAPS SHORT_OUTPUTS
    /// SHORT_TAPS SHORT_OFFSET, and prints its share of a core at 48 kHz
    #[arg(long, value_name = "PROGRAM")]
    peer: Option<PathBuf>,
    #[command(flatten)]
    model: ModelChoice,
    /// Leave out the long renders and the training
    #[arg(long)]
    quick: bool,
}

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

fn show(what: &str, figure: String) {
    println!("{what:58}{figure}");
}

pub fn run(options: Options) -> Result<()> {
    let model = options.model.load()?;
    println!(
        "{:?}, at 48 kHz in blocks of 128 unless stated. Run this on a quiet machine.\n",
        model.name()
    );
    // Memory goes first, before freed blocks blur it.
    show(
        "Memory for each renderer, the model shared",
        format!("{:.1} MB", memory::renderer_mb(&model)?),
    );
    real_time(&model, options.peer.as_deref())?;

    let design_s = realtime::design_s(&model)?;
    show("Poses to filters", format!("{:.0} µs", design_s * 1e6));
    for (what, poses) in [
        ("Contrast control as scored, over 48 poses", ROBUST_POSES),
        ("Contrast control for one pose only", 1),
    ] {
        let peer_s = realtime::closed_form_s(&model, Method::ContrastControl { poses });
        show(
            what,
            format!("{:.0} µs, {:.0}x ours", peer_s * 1e6, peer_s / design_s),
        );
    }
    if !options.quick {
        let (short, long) = (memory::render(&model, 6)?, memory::render(&model, 60)?);
        show(
            "Rendering 6 minutes",
            format!("{:.1} s, {:.0} MB", short.seconds, short.peak_mb),
        );
        show(
            "Rendering an hour",
            format!(
                "{:.1} s, {:.0} MB, {:.1}x the time",
                long.seconds,
                long.peak_mb,
                long.seconds / short.seconds
            ),
        );
        let training = memory::training(&model)?;
        show(
            &format!("Training on {} threads", rayon::current_num_threads()),
            format!("{:.0} s, {:.0} MB", training.seconds, training.peak_mb),
        );
    }
    Ok(())
}

fn real_time(model: &Arc<Model>, peer: Option<&Path>) -> Result<()> {
    let still = Run {
        load: Load::Still,
        rate_hz: 48_000.0,
        block: 128,
        level: Level::new(),
    };
    let moving = Run {
        load: Load::Moving,
        ..still
    };
    let peer_share = peer
        .map(|program| run_peer(program, model, still.block))
        .transpose()?;
    if let Some(share) = peer_share {
        show(
            "The peer, with filters that cannot change",
            format!("{:.2}% of a core", 100.0 * share),
        );
    }
    let mut shares = Vec::new();
    for (what, run) in [
        ("Heads still", still),
        ("Both heads moving", moving),
        (
            "Silence after a signal",
            Run {
                load: Load::Silence,
                ..still
            },
        ),
    ] {
        let share = run.core_share(model)?;
        show(
            what,
            format!(
                "{:.2}% of a core{}",
                100.0 * share,
                peer_share.map_or(String::new(), |peer| format!(
                    ", {:.2}x the peer",
                    share / peer
                ))
            ),
        );
        shares.push(share);
    }
    for block in [64, 128] {
        let share = Run { block, ..moving }.slow_block_share(model)?;
        show(
            &format!("The 99.9th percentile block of {block}, heads moving"),
            format!("{:.1}% of its duration", 100.0 * share),
        );
    }
    let pair = |change: &dyn Fn(Run) -> Run| -> Result<String> {
        let [at_rest, in_motion] = [
            change(still).core_share(model)?,
            change(moving).core_share(model)?,
        ];
        Ok(format!(
            "{:.2}% and {:.2}%, {:.1}x and {:.1}x the above",
            100.0 * at_rest,
            100.0 * in_motion,
            at_rest / shares[0],
            in_motion / shares[1]
        ))
    };
    for rate_hz in [96_000.0, 192_000.0] {
        show(
            &format!("Still and moving at {} kHz", rate_hz / 1000.0),
            pair(&|run| Run { rate_hz, ..run })?,
        );
    }
    for level in bsann_dsp::simd_levels() {
        let name = format!("{level:?}");
        show(
            &format!(
                "Still and moving with {}",
                name.split('(').next().unwrap_or_default()
            ),
            pair(&|run| Run { level, ..run })?,
        );
    }
    Ok(())
}

/// The median of three runs, on a matrix of the model's shape.
fn run_peer(program: &Path, model: &Model, block: usize) -> Result<f64> {
    let shape = |register: Register| {
        model
            .layout()
            .bands
            .iter()
            .find(|band| band.register == register)
            .map_or((0, 512), |band| (band.drivers.len(), band.taps))
    };
    let ((long_outputs, long_taps), (short_outputs, short_taps)) =
        (shape(Register::Low), shape(Register::High));
    // The short filters sit around the long ones' modelling delay, on a whole partition.
    let offset = 512 - short_taps / 2;
    let arguments = [
        block,
        long_outputs,
        long_taps,
        short_outputs,
        short_taps,
        offset,
    ]
    .map(|number| number.to_string());
    let once = |_| {
        let output = std::process::Command::new(program)
            .args(&arguments)
            .output()?;
        ensure!(output.status.success(), "it ended with {}", output.status);
        let share = String::from_utf8_lossy(&output.stdout)
            .trim()
            .parse::<f64>()
            .ok()
            .filter(|share| *share > 0.0);
        share.context("it did not print one positive number")
    };
    Ok(median(
        (0..3)
            .map(once)
            .collect::<Result<_>>()
            .with_context(|| format!("cannot run the peer {}", program.display()))?,
    ))
}

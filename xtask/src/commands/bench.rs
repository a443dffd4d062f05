//! The `bench` command: speed and memory, beside their peers.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::Result;
use bsann_dsp::simd_levels;
use bsann_engine::Model;
use fearless_simd::Level;

use super::flags::{LatencyChoice, ModelChoice};
use crate::bench::realtime::{Load, Setup};
use crate::bench::rounds::Rounds;
use crate::bench::{design, fft, memory};
use crate::evaluate::{Method, ROBUST_POSES};

#[derive(clap::Args)]
pub struct Options {
    /// A static convolver to run beside ours. It gets BLOCK LONG_OUTPUTS LONG_TAPS SHORT_OUTPUTS
    /// SHORT_TAPS SHORT_OFFSET, and prints its share of a core at 48 kHz
    #[arg(long, value_name = "PROGRAM")]
    peer: Option<PathBuf>,
    #[command(flatten)]
    model: ModelChoice,
    #[command(flatten)]
    latency: LatencyChoice,
    /// Leave out the long renders and the training
    #[arg(long)]
    quick: bool,
}

pub fn run(options: Options) -> Result<()> {
    let model = options.model.load()?;
    println!(
        "{:?}, at 48 kHz in blocks of 128 unless stated. Run this on a quiet machine.\n",
        model.name()
    );
    // Memory goes first, before freed blocks blur it.
    let renderer_mb = memory::renderer_mb(&model)?;
    show(
        "Memory for each renderer, the model shared",
        &format!("{renderer_mb:.1} MB"),
    );

    let usual = Setup {
        latency: options.latency.latency,
        rate_hz: 48_000.0,
        block_frames: 128,
        level: Level::new(),
    };
    let usual_shares = show_loads(&model, usual, options.peer.as_deref())?;
    show_slow_blocks(&model, usual)?;
    show_other_setups(&model, usual, usual_shares)?;
    show_design_times(&model)?;
    // The convolver's short and long blocks.
    for length in [32, 128, 512] {
        let what = format!("realfft, for eight channels of {length} samples");
        show(
            &what,
            &format!("{:.1}x our time", fft::speed_ratio(length)?),
        );
    }
    if !options.quick {
        show_long_jobs(&model)?;
    }
    Ok(())
}

fn show(what: &str, figure: &str) {
    println!("{what:58}{figure}");
}

/// Returns the shares of a core with still and with moving heads.
fn show_loads(model: &Arc<Model>, setup: Setup, peer_program: Option<&Path>) -> Result<[f64; 2]> {
    let rounds = Rounds::measure(model, setup, peer_program)?;
    let of_a_core = |share: f64| format!("{:.2}% of a core", 100.0 * share);
    if let Some(peer) = &rounds.peer {
        show(
            "The peer, with filters that cannot change",
            &of_a_core(peer.median()),
        );
    }
    for (what, shares) in [
        ("Heads still", &rounds.still),
        ("Both heads moving", &rounds.moving),
        ("Both heads swaying, at about 10 cm/s", &rounds.swaying),
        ("Silence after a signal", &rounds.silence),
    ] {
        let mut figure = of_a_core(shares.median());
        if let Some(peer) = &rounds.peer {
            let ratios = shares.over(peer);
            figure += &format!(
                ", {:.2}x the peer (rounds from {:.2}x to {:.2}x)",
                ratios.median, ratios.least, ratios.most
            );
        }
        show(what, &figure);
    }
    Ok([rounds.still.median(), rounds.moving.median()])
}

fn show_slow_blocks(model: &Arc<Model>, usual: Setup) -> Result<()> {
    for block_frames in [64, 128] {
        let setup = Setup {
            block_frames,
            ..usual
        };
        let moving = setup.slow_block_share(model, Load::Moving)?;
        let share = moving.max(setup.slow_block_share(model, Load::Swaying)?);
        show(
            &format!("The 99.9th percentile block of {block_frames}, heads moving"),
            &format!("{:.1}% of its duration", 100.0 * share),
        );
    }
    Ok(())
}

/// At higher rates, and with each set of instructions that this processor has.
fn show_other_setups(
    model: &Arc<Model>,
    usual: Setup,
    [usual_still, usual_moving]: [f64; 2],
) -> Result<()> {
    let show_setup = |what: &str, setup: Setup| -> Result<()> {
        let still = setup.core_share(model, Load::Still)?;
        let moving = setup.core_share(model, Load::Moving)?;
        let figure = format!(
            "{:.2}% and {:.2}%, {:.1}x and {:.1}x the above",
            100.0 * still,
            100.0 * moving,
            still / usual_still,
            moving / usual_moving
        );
        show(what, &figure);
        Ok(())
    };
    for rate_hz in [96_000.0, 192_000.0] {
        let what = format!("Still and moving at {} kHz", rate_hz / 1000.0);
        show_setup(&what, Setup { rate_hz, ..usual })?;
    }
    for level in simd_levels() {
        // A level's only name is its `Debug` form, such as `Avx2(..)`.
        let debug_form = format!("{level:?}");
        let name = debug_form.split('(').next().unwrap_or_default();
        let what = format!("Still and moving with {name}");
        show_setup(&what, Setup { level, ..usual })?;
    }
    Ok(())
}

fn show_design_times(model: &Arc<Model>) -> Result<()> {
    let model_s = design::model_s(model)?;
    show("Poses to filters", &format!("{:.0} µs", model_s * 1e6));
    for (what, poses) in [
        ("Contrast control as scored, over 48 poses", ROBUST_POSES),
        ("Contrast control for one pose only", 1),
    ] {
        let peer_s = design::closed_form_s(
            model,
            Method {
                poses,
                ..Method::CONTRAST_CONTROL
            },
        );
        let figure = format!("{:.0} µs, {:.1}x ours", peer_s * 1e6, peer_s / model_s);
        show(what, &figure);
    }
    Ok(())
}

fn show_long_jobs(model: &Arc<Model>) -> Result<()> {
    let short = memory::render(model, 6)?;
    let long = memory::render(model, 60)?;
    let figure = format!("{:.1} s, {:.0} MB", short.seconds, short.peak_mb);
    show("Rendering 6 minutes", &figure);
    let ratio = long.seconds / short.seconds;
    let figure = format!(
        "{:.1} s, {:.0} MB, {ratio:.1}x the time",
        long.seconds, long.peak_mb
    );
    show("Rendering an hour", &figure);

    let training = memory::training(model)?;
    let what = format!("Training on {} threads", rayon::current_num_threads());
    let figure = format!("{:.0} s, {:.0} MB", training.seconds, training.peak_mb);
    show(&what, &figure);
    Ok(())
}

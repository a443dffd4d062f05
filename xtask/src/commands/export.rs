//! The `export` command: the plugin's filters for fixed poses, as files for other programs.

use std::iter;
use std::path::PathBuf;

use anyhow::Result;
use bsann_engine::Designer;

use super::flags::{FixedPoses, LatencyChoice, ModelChoice, PriorityChoice};
use crate::export::{write_camilladsp, write_jconvolver, write_wav};
use crate::files::refuse_to_overwrite_inputs;

#[derive(clap::Args)]
pub struct Options {
    #[command(flatten)]
    poses: FixedPoses,
    /// A float WAV with a channel for each output in use, and the four inputs' filters one after
    /// another
    #[arg(long, value_name = "FILE.wav")]
    out: PathBuf,
    #[command(flatten)]
    model: ModelChoice,
    #[command(flatten)]
    latency: LatencyChoice,
    #[command(flatten)]
    stereo_priority: PriorityChoice,
    /// The sample rate
    #[arg(long, value_name = "HZ", default_value_t = 48_000)]
    rate: u32,
    /// Also write a configuration for jconvolver, fconvolver or mcfx_convolver
    #[arg(long, value_name = "FILE.conf")]
    jconvolver: Option<PathBuf>,
    /// Also write a configuration for CamillaDSP, with its filter files beside it
    #[arg(long, value_name = "FILE.yml")]
    camilladsp: Option<PathBuf>,
}

pub fn run(options: Options) -> Result<()> {
    let model = options.model.load()?;
    let outputs = iter::once(&options.out)
        .chain(&options.jconvolver)
        .chain(&options.camilladsp);
    for path in outputs {
        refuse_to_overwrite_inputs(path, &options.model.path)?;
    }

    let latency = options.latency.get();
    let mut designer = Designer::with_latency(model.clone(), options.rate as f32, latency)?;
    designer.set_stereo_priority(options.stereo_priority.get(&model));
    let bank = designer.filter_bank(options.poses.listeners(&model));
    write_wav(&options.out, &bank)?;
    let taps = bank.taps(0, 0).len();
    let latency = latency.samples(bank.rate_hz());
    println!(
        "Wrote {}: {} channels, 4 filters of {taps} taps each, latency {latency} samples",
        options.out.display(),
        bank.outputs()
    );

    // Two names can be told to be one file only once it exists, so these checks come late.
    if let Some(path) = &options.jconvolver {
        refuse_to_overwrite_inputs(path, [&options.out])?;
        write_jconvolver(path, &options.out, &bank)?;
        println!("Wrote {}", path.display());
    }
    if let Some(path) = &options.camilladsp {
        let written = iter::once(&options.out).chain(&options.jconvolver);
        refuse_to_overwrite_inputs(path, written)?;
        write_camilladsp(path, &bank)?;
        println!("Wrote {}", path.display());
    }
    Ok(())
}

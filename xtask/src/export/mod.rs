//! The `export` command: the plugin's filters for fixed poses, as files for other programs.

mod convolvers;

use std::path::PathBuf;

use anyhow::Result;
use bsann_engine::{Designer, INPUTS};

use crate::files::{ModelChoice, WavWriter, refuse_to_overwrite_inputs};
use crate::render::FixedPoses;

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
    for out in [
        Some(&options.out),
        options.jconvolver.as_ref(),
        options.camilladsp.as_ref(),
    ]
    .into_iter()
    .flatten()
    {
        refuse_to_overwrite_inputs(out, &options.model.model)?;
    }
    let bank = Designer::new(model.clone(), options.rate as f32)?
        .filter_bank(options.poses.listeners(&model));
    let in_a_row = |output: usize| {
        (0..INPUTS)
            .flat_map(|input| bank.taps(output, input))
            .copied()
            .collect::<Vec<f32>>()
    };
    WavWriter::write_file(
        &options.out,
        &(0..bank.outputs()).map(in_a_row).collect::<Vec<_>>(),
        options.rate,
    )?;
    let (taps, latency) = (
        bank.taps(0, 0).len(),
        bsann_engine::latency_samples(bank.rate_hz()),
    );
    println!(
        "Wrote {}: {} channels, 4 filters of {taps} taps each, latency {latency} samples",
        options.out.display(),
        bank.outputs()
    );
    if let Some(path) = &options.jconvolver {
        refuse_to_overwrite_inputs(path, [&options.out])?;
        convolvers::write_jconvolver(path, &options.out, &bank)?;
        println!("Wrote {}", path.display());
    }
    if let Some(path) = &options.camilladsp {
        refuse_to_overwrite_inputs(path, [&options.out].into_iter().chain(&options.jconvolver))?;
        convolvers::write_camilladsp(path, &bank)?;
        println!("Wrote {}", path.display());
    }
    Ok(())
}

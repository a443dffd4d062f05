//! The `sweep` command: the stimulus for one take of a calibration.

use std::path::PathBuf;

use anyhow::Result;
use bsann_calibration::Sweep;

use super::flags::{ModelChoice, refuse_to_replace};
use crate::files::WavWriter;

#[derive(clap::Args)]
pub struct Options {
    #[command(flatten)]
    model: ModelChoice,
    /// The sample rate
    #[arg(long, value_name = "HZ", default_value_t = 48_000)]
    #[arg(value_parser = clap::value_parser!(u32).range(44_100..=192_000))]
    rate: u32,
    /// A float WAV with a channel for each output in use
    #[arg(long, value_name = "FILE.wav")]
    out: PathBuf,
    /// Replace an existing file
    #[arg(long)]
    force: bool,
}

pub fn run(options: Options) -> Result<()> {
    refuse_to_replace(&options.out, options.force)?;
    let model = options.model.load()?;
    let audio = Sweep::new(model.nominal()).audio(options.rate);
    WavWriter::write_file(&options.out, &audio.channels, options.rate)?;
    println!(
        "Wrote {}: {} channels, {:.1} s, peaks of -18 dBFS.\nPlay channel n straight to output \
         n, not through the plugin, and start with the volume low.",
        options.out.display(),
        audio.channels.len(),
        audio.duration_s()
    );
    Ok(())
}

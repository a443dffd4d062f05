//! A filter bank as files for other programs.

mod convolvers;

use std::path::Path;

use anyhow::Result;
use bsann_engine::{FilterBank, INPUTS};

use crate::files::WavWriter;

pub use convolvers::{camilladsp_wavs, jconvolver_name, write_camilladsp, write_jconvolver};

/// One channel for each output, which holds the four inputs' filters one after another.
pub fn write_wav(path: &Path, bank: &FilterBank) -> Result<()> {
    let mut channels = vec![Vec::new(); bank.outputs()];
    for (output, channel) in channels.iter_mut().enumerate() {
        for input in 0..INPUTS {
            channel.extend_from_slice(bank.taps(output, input));
        }
    }
    WavWriter::write_file(path, &channels, bank.rate_hz() as u32)
}

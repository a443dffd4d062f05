//! Writes recordings of the sweep as a folder that `calibrate` reads.

use std::fs;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use bsann_acoustics::Pose;

use crate::pending::write_file;
use crate::wav::WavWriter;

const AXES: [&str; 6] = ["x", "y", "z", "yaw", "pitch", "roll"];

/// One recording.
pub struct SavedTake<'a> {
    /// It goes into the file's name.
    pub number: usize,
    /// Its sample rate.
    pub rate_hz: u32,
    /// `[channel][sample]`
    pub channels: &'a [Vec<f32>],
    /// Each listener whose ears it holds. A microphone's take has none.
    pub poses: [Option<Pose>; 2],
}

/// Makes `folder`, which must be new, and returns the arguments of `calibrate` there. `model` is
/// the file of the model that the takes are for, and `microphone` the text of a microphone's.
pub fn write_takes(
    folder: &Path,
    takes: &[SavedTake],
    model: &[u8],
    microphone: Option<&str>,
) -> Result<String> {
    let name = folder.display();
    ensure!(!folder.exists(), "{name} exists: choose another name");
    fs::create_dir_all(folder).with_context(|| format!("cannot make {name}"))?;
    let mut arguments = "--model model.safetensors take*.wav".to_owned();
    write_file(&folder.join("model.safetensors"), model)?;

    let mut rows = String::new();
    for take in takes {
        // Of equal length, so that a shell lists them in order.
        let file = format!("take{:03}.wav", take.number);
        WavWriter::write_file(&folder.join(&file), take.channels, take.rate_hz)?;
        if take.poses != [None; 2] {
            rows += &format!("{file}{}\n", take.poses.map(pose_cells).concat());
        }
    }
    if !rows.is_empty() {
        let columns = |listener: usize| AXES.map(|axis| format!(",{axis}{listener}")).concat();
        let table = format!("file{}{}\n{rows}", columns(1), columns(2));
        write_file(&folder.join("poses.csv"), table)?;
        arguments += " --poses poses.csv";
    }
    if let Some(text) = microphone {
        write_file(&folder.join("microphone.txt"), text)?;
        arguments += " --microphone microphone.txt";
    }
    Ok(arguments)
}

/// With all the digits of single precision, so that the same fit comes out.
fn pose_cells(pose: Option<Pose>) -> String {
    match pose {
        Some(pose) => pose
            .to_array()
            .map(|value| format!(",{value:.8e}"))
            .concat(),
        None => ",".repeat(AXES.len()),
    }
}

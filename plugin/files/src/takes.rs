//! Writes recordings of the sweep as a folder that the tool and the editor read.

use std::fs;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use bsann_acoustics::{POSE_AXIS_NAMES, Pose};

use crate::pending::write_file;
use crate::wav::WavWriter;

/// In a folder of takes: the model that they are for.
pub const MODEL_FILE: &str = "model.safetensors";
/// Where the heads or the microphone were.
pub const POSES_FILE: &str = "poses.csv";
/// The microphone's response.
pub const MICROPHONE_FILE: &str = "microphone.txt";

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
    /// Where a microphone was, if that is known.
    pub microphone_m: Option<[f32; 3]>,
    /// Whether that was not measured.
    pub is_by_eye: bool,
    /// Recordings with the same number share their round trip.
    pub stream: Option<u32>,
}

/// Makes `folder`, which must be new. `model` is the file of the model that the takes are for, and
/// `microphone` the text of a microphone's.
pub fn write_takes(
    folder: &Path,
    takes: &[SavedTake],
    model: &[u8],
    microphone: Option<&str>,
) -> Result<()> {
    let name = folder.display();
    ensure!(!folder.exists(), "{name} exists: choose another name");
    fs::create_dir_all(folder).with_context(|| format!("cannot make {name}"))?;
    write_file(&folder.join(MODEL_FILE), model)?;

    let mut rows = String::new();
    for take in takes {
        // Of equal length, so that a shell lists them in order.
        let file = format!("take{:03}.wav", take.number);
        WavWriter::write_file(&folder.join(&file), take.channels, take.rate_hz)?;
        if take.poses != [None; 2] || take.microphone_m.is_some() || take.stream.is_some() {
            let heads = take.poses.map(|pose| cells(pose.map(Pose::to_array)));
            let microphone = cells(take.microphone_m);
            let by_eye = u8::from(take.is_by_eye);
            let stream = take
                .stream
                .map_or(String::new(), |number| number.to_string());
            rows += &format!("{file}{}{microphone},{by_eye},{stream}\n", heads.concat());
        }
    }
    if !rows.is_empty() {
        let columns = |listener: usize| {
            POSE_AXIS_NAMES
                .map(|axis| format!(",{axis}{listener}"))
                .concat()
        };
        let table = format!(
            "file{}{},x,y,z,by_eye,stream\n{rows}",
            columns(1),
            columns(2)
        );
        write_file(&folder.join(POSES_FILE), table)?;
    }
    if let Some(text) = microphone {
        write_file(&folder.join(MICROPHONE_FILE), text)?;
    }
    Ok(())
}

/// With all the digits of single precision, so that the same fit comes out.
fn cells<const COUNT: usize>(values: Option<[f32; COUNT]>) -> String {
    match values {
        Some(values) => values.map(|value| format!(",{value:.8e}")).concat(),
        None => ",".repeat(COUNT),
    }
}

//! The `inspect` command: says how a file is read.

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use bsann_engine::Pose;
use bsann_engine::unstable::FORMAT_VERSION;
use serde_json::{Value, json};

use crate::files::{AudioFile, PoseTrack, extension, read_model, read_text_up_to};
use crate::import::response::{DEFAULT_GATE_MS, Measurement, is_audio};
use crate::import::{RigFormat, describe, is_speaker_table, read_rig};
use crate::train::Recipe;

#[derive(clap::Args)]
pub struct Options {
    file: PathBuf,
    /// Print JSON
    #[arg(long)]
    json: bool,
    /// For a response: the frequencies at which to give its level
    #[arg(long, value_name = "HZ,HZ", value_delimiter = ',')]
    at: Vec<f32>,
}

/// A file in words and as JSON.
type Reading = (String, Value);

pub fn run(options: Options) -> Result<()> {
    let (text, json) = if options.at.is_empty() {
        any_file(&options.file)?
    } else {
        response(&options.file, &options.at)?
    };
    println!(
        "{}",
        if options.json {
            json.to_string()
        } else {
            text.trim_end().to_owned()
        }
    );
    Ok(())
}

fn any_file(path: &Path) -> Result<Reading> {
    if extension(path) == "safetensors" || starts_like_a_model(path) {
        return model(path);
    }
    if is_audio(path) {
        return audio(path);
    }
    let text = read_text_up_to(path, PoseTrack::MOST_BYTES)?;
    match RigFormat::of(path, &text) {
        RigFormat::Toml if text.contains("[network]") || text.contains("[[stages]]") => {
            let recipe = Recipe::load(&path.to_string_lossy())?;
            Ok((
                format!("A recipe, with its defaults filled in:\n\n{}", recipe.to_toml()?),
                json!({ "kind": "recipe", "recipe": recipe }),
            ))
        }
        RigFormat::SpeakerTable if PoseTrack::recognises(&text) => poses(path),
        RigFormat::SpeakerTable if !is_speaker_table(&text) => response(path, &[]),
        _ => read_rig(path).map(|rig| {
            (
                format!("A rig, {}", describe(&rig)),
                json!({ "kind": "rig", "drivers": rig.drivers, "area": rig.area, "rooms": rig.rooms }),
            )
        }),
    }
}

fn starts_like_a_model(path: &Path) -> bool {
    let mut start = [0; 10];
    std::fs::File::open(path)
        .and_then(|mut file| std::io::Read::read_exact(&mut file, &mut start))
        .is_ok()
        && start.ends_with(b"\0\0\0\0{\"")
}

fn model(path: &Path) -> Result<Reading> {
    let model = read_model(path)?;
    let (name, weights, layout) = (model.name(), model.weight_count(), model.layout());
    let mut text = format!(
        "A model of format version {FORMAT_VERSION}, {name:?}: {:?} head, {weights} weights\n",
        layout.output_stage
    );
    for band in &layout.bands {
        text += &format!(
            "{:?} band: {} drivers, {} taps at 48 kHz, {} knots\n",
            band.register,
            band.drivers.len(),
            band.taps,
            band.knots_hz.len()
        );
    }
    let recipe: String = model
        .recipe()
        .chars()
        .filter(|&letter| letter == '\n' || !letter.is_control())
        .collect();
    text += &format!(
        "\nIts rig, {}\nIts recipe:\n\n{recipe}",
        describe(model.rig())
    );
    let json = json!({
        "kind": "model",
        "format_version": FORMAT_VERSION,
        "name": name,
        "weights": weights,
        "rig": model.rig(),
        "recipe": model.recipe(),
    });
    Ok((text, json))
}

fn audio(path: &Path) -> Result<Reading> {
    let (mut file, mut packet, mut frames) = (AudioFile::open(path)?, Vec::new(), 0);
    while file.read(&mut packet)? {
        frames += packet.len() / file.channels;
    }
    let mut text = format!(
        "Audio: {} channels at {} Hz, {:.3} s\n",
        file.channels,
        file.rate_hz,
        frames as f64 / f64::from(file.rate_hz)
    );
    let mut json = json!({ "kind": "audio" });
    match response(path, &[]) {
        Ok((words, values)) => (text, json) = (text + &words, values),
        Err(fault) => text += &format!("Not usable as a response: {fault:#}"),
    }
    (json["channels"], json["rate_hz"], json["frames"]) =
        (file.channels.into(), file.rate_hz.into(), frames.into());
    Ok((text, json))
}

fn poses(path: &Path) -> Result<Reading> {
    let track = PoseTrack::read(path, Pose::SEATS)?;
    let rows = track.rows();
    let mut text = format!(
        "Poses: {} rows from {} to {} s\n",
        rows.len(),
        rows[0].0,
        rows[rows.len() - 1].0
    );
    let mut ranges = serde_json::Map::new();
    for listener in 0..2 {
        for (axis, name) in ["x", "y", "z", "yaw", "pitch", "roll"]
            .into_iter()
            .enumerate()
        {
            let values = || rows.iter().map(|row| row.1[listener].to_array()[axis]);
            let (name, low, high) = (
                format!("{name}{}", listener + 1),
                values().fold(f32::MAX, f32::min),
                values().fold(f32::MIN, f32::max),
            );
            text += &format!(
                "{name:7} {low:8.3} to {high:8.3} {}\n",
                if axis < 3 { "m" } else { "degrees" }
            );
            ranges.insert(name, json!([low, high]));
        }
    }
    Ok((
        text,
        json!({ "kind": "poses", "rows": rows.len(), "time_s": [rows[0].0, rows[rows.len() - 1].0], "ranges": ranges }),
    ))
}

/// With no frequencies asked for, it gives the octaves that the file covers.
fn response(path: &Path, at_hz: &[f32]) -> Result<Reading> {
    let measurement = Measurement::read(path, DEFAULT_GATE_MS)?;
    let [first_hz, last_hz] = measurement.range_hz();
    let covers = |hz: &f32| (0.99 * first_hz..=1.01 * last_hz).contains(hz);
    for hz in at_hz {
        ensure!(
            covers(hz),
            "{} covers {first_hz} to {last_hz} Hz, so it has no level at {hz} Hz",
            path.display()
        );
    }
    let at_hz: Vec<f32> = if at_hz.is_empty() {
        (-4..=4)
            .map(|octave| 1000.0 * 2f32.powi(octave))
            .filter(covers)
            .collect()
    } else {
        at_hz.to_vec()
    };
    let levels_db: Vec<f64> = at_hz
        .iter()
        .map(|&hz| (f64::from(measurement.db_at(hz)) * 1000.0).round() / 1000.0)
        .collect();
    let lines: String = at_hz
        .iter()
        .zip(&levels_db)
        .map(|(hz, db)| format!("{hz:8} Hz {db:8.2} dB\n"))
        .collect();
    let text = format!(
        "A response from {first_hz:.1} to {last_hz:.1} Hz: {}\n{lines}",
        measurement.reading
    );
    Ok((
        text,
        json!({ "kind": "response", "hz": at_hz, "db": levels_db, "has_phase": measurement.phase_deg.is_some() }),
    ))
}

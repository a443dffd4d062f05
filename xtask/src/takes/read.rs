//! From the paths on the command line to takes.

use std::iter;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use bsann_acoustics::Rig;
use bsann_calibration::{
    Audio, MOST_TAKES, Place, Places, Placing, Rejected, Take, TakeFault, audio_files,
    impulse_files, read_audio,
};
use rayon::prelude::*;
use serde_json::{Value, json};

use super::sofa::read_sofa;
use crate::files::ledger;
use crate::files::sofa::is_sofa;

/// What was read, in the order given.
pub struct Takes {
    pub good: Vec<Take>,
    pub rejected: Vec<Rejected>,
}

/// Each take's name, with why it was left out.
pub fn rejected_json(rejected: &[Rejected]) -> Value {
    let one =
        |Rejected { name, fault }: &Rejected| json!({ "name": name, "reason": fault.to_string() });
    rejected.iter().map(one).collect()
}

/// `table` is the rig that the takes were made for. `on_read` is called after each path. A path
/// that does not exist is an error, while a file that is no good take is only rejected.
pub fn read_takes(
    paths: &[PathBuf],
    poses: Option<&Path>,
    table: &Rig,
    on_read: &(dyn Fn() + Sync),
) -> Result<Takes> {
    ensure!(
        paths.len() <= MOST_TAKES,
        "there are {} takes, and the limit is {MOST_TAKES}",
        paths.len()
    );
    let places = match poses {
        Some(path) => Places::read(path, table.area.seats())?,
        None => Places::default(),
    };
    let mut rows = Vec::new();
    for path in paths {
        path.metadata()
            .with_context(|| format!("cannot read {}", path.display()))?;
        // Here a clash with an output is an error, where later it would only reject the take.
        for file in iter::once(path.clone()).chain(audio_files(path).unwrap_or_default()) {
            ledger::note_input(&file)?;
        }
        rows.push(places.of(path, paths)?);
    }
    let read = |(path, rows): (&PathBuf, Vec<&Place>)| {
        let name = path.display().to_string();
        let unreadable = |fault: anyhow::Error| {
            vec![Err(Rejected {
                name: name.clone(),
                fault: TakeFault::Unfit(format!("{fault:#}")),
            })]
        };
        let takes = read_path(path, &name, &rows, table).unwrap_or_else(unreadable);
        on_read();
        takes
    };
    let results: Vec<_> = paths.par_iter().zip(rows).flat_map_iter(read).collect();

    let mut takes = Takes {
        good: Vec::new(),
        rejected: Vec::new(),
    };
    for result in results {
        match result {
            // The same samples twice would count double, and would pass for a take left out.
            Ok(take) => match takes
                .good
                .iter()
                .find(|other| other.fingerprint == take.fingerprint)
            {
                Some(other) => eprintln!(
                    "note: {} is the same take as {}, and counts once",
                    take.name, other.name
                ),
                None => takes.good.push(take),
            },
            Err(rejected) => takes.rejected.push(rejected),
        }
    }
    Ok(takes)
}

fn read_path(
    path: &Path,
    name: &str,
    rows: &[&Place],
    table: &Rig,
) -> Result<Vec<Result<Take, Rejected>>> {
    let placing = |take: usize, audio: &Audio| match rows.get(take) {
        Some(row) => row.placing(audio.channels.len()),
        None => Placing::Microphone { place_m: None },
    };
    let named = |name: &str, take: Result<Take, TakeFault>| {
        take.map_err(|fault| Rejected {
            name: name.to_owned(),
            fault,
        })
    };
    let from_impulses = |name: &str, take: usize, drivers: &[Audio]| {
        let placing = placing(take, &drivers[0]);
        note_stereo(name, placing, &drivers[0]);
        named(
            name,
            Take::from_impulse_responses(table, name, drivers, placing),
        )
    };

    if is_sofa(path) {
        let measurements = read_sofa(path)?;
        let count = measurements.len();
        ensure!(
            rows.is_empty() || rows.len() == count,
            "it has {count} measurements, and the poses have {} rows for it: give one for each, \
             in order",
            rows.len()
        );
        let take = |(index, drivers): (usize, &Vec<Audio>)| {
            from_impulses(
                &format!("{name}, measurement {}", index + 1),
                index,
                drivers,
            )
        };
        return Ok(measurements.par_iter().enumerate().map(take).collect());
    }
    ensure!(
        rows.iter().all(|row| row.placing(2) == rows[0].placing(2)),
        "the poses have {} different rows for it: keep one",
        rows.len()
    );
    if path.is_dir() {
        let files = impulse_files(path, table.drivers.len())?;
        let read = |file: &PathBuf| {
            read_audio(file)
                .with_context(|| file.file_name().unwrap_or_default().display().to_string())
        };
        let drivers: Vec<Audio> = files.iter().map(read).collect::<Result<_>>()?;
        return Ok(vec![from_impulses(name, 0, &drivers)]);
    }
    let audio = read_audio(path)?;
    let placing = placing(0, &audio);
    note_stereo(name, placing, &audio);
    Ok(vec![named(
        name,
        Take::from_recording(table, name, &audio, placing),
    )])
}

/// Two different signals are more likely ears whose row is missing than one microphone.
fn note_stereo(name: &str, placing: Placing, audio: &Audio) {
    let (Placing::Microphone { .. }, [left, right]) = (placing, &audio.channels[..]) else {
        return;
    };
    let product = |a: &[f32], b: &[f32]| {
        a.iter()
            .zip(b)
            .map(|(&a, &b)| f64::from(a) * f64::from(b))
            .sum::<f64>()
    };
    let [left_energy, right_energy] = [left, right].map(|channel| product(channel, channel));
    let are_both_live = left_energy.min(right_energy) > 0.01 * left_energy.max(right_energy);
    if are_both_live && product(left, right).powi(2) < 0.9 * left_energy * right_energy {
        eprintln!(
            "warning: {name} has two different channels, and the louder is taken for a \
             microphone. If they are a listener's ears, give it a row in --poses."
        );
    }
}

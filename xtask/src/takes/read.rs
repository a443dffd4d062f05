//! From the paths on the command line to takes.

use std::iter;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use bsann_acoustics::Rig;
use bsann_calibration::{
    Audio, MOST_TAKES, Miking, PoseRow, Rejected, Rows, Take, TakeFault, TakePoses, audio_files,
    impulse_files, read_audio,
};
use bsann_dsp::energy;
use bsann_files::file_name;
use rayon::prelude::*;
use serde_json::{Value, json};

use super::sofa_takes::{Responses, sofa_takes};
use crate::files::ledger;
use crate::files::sofa::is_sofa;

/// What was read, in the order given.
pub struct Takes {
    pub good: Vec<Take>,
    pub rejected: Vec<Rejected>,
}

/// Each take's name, with why it was rejected.
pub fn rejected_json(rejected: &[Rejected]) -> Value {
    let one =
        |Rejected { name, fault }: &Rejected| json!({ "name": name, "reason": fault.to_string() });
    rejected.iter().map(one).collect()
}

/// `nominal` is the rig that the takes were made for. `on_read` is called after each path. A path
/// that does not exist is an error, while a file that is no good take is only rejected.
pub fn read_takes(
    paths: &[PathBuf],
    poses: Option<&Path>,
    nominal: &Rig,
    on_read: &(dyn Fn() + Sync),
) -> Result<Takes> {
    ensure!(
        paths.len() <= MOST_TAKES,
        "there are {} takes, and the limit is {MOST_TAKES}",
        paths.len()
    );
    let take_poses = match poses {
        Some(path) => TakePoses::read(path, nominal.area.seats())?,
        None => TakePoses::default(),
    };
    let mut rows = Vec::new();
    for path in paths {
        path.metadata()
            .with_context(|| format!("cannot read {}", path.display()))?;
        // Here a clash with an output is an error, where later it would only reject the take.
        for file in iter::once(path.clone()).chain(audio_files(path).unwrap_or_default()) {
            ledger::note_input(&file)?;
        }
        rows.push(take_poses.of(path, paths)?);
    }
    let read = |(path, rows): (&PathBuf, Vec<&PoseRow>)| {
        let name = path.display().to_string();
        let unreadable = |fault: anyhow::Error| {
            vec![Err(Rejected {
                name: name.clone(),
                fault: TakeFault::Unfit(format!("{fault:#}")),
            })]
        };
        let takes = read_path(path, rows, nominal).unwrap_or_else(unreadable);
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
            // The same samples twice would count double, and would pass for cross-validation.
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
    rows: Vec<&PoseRow>,
    nominal: &Rig,
) -> Result<Vec<Result<Take, Rejected>>> {
    let name = path.display().to_string();
    if is_sofa(path) {
        let takes = sofa_takes(path, rows, nominal)?;
        return Ok(takes
            .par_iter()
            .map(|take| from_responses(take, nominal))
            .collect());
    }
    if path.is_dir() {
        let drivers = read_folder(&impulse_files(path, nominal.all_drivers().count())?)?;
        let miking = Rows::new(rows, 1)?.miking(0, drivers[0].channels.len());
        return Ok(vec![from_responses(
            &Responses {
                name,
                drivers,
                miking,
            },
            nominal,
        )]);
    }
    let recordings = Take::split_recording(read_audio(path)?, nominal);
    let rows = Rows::new(rows, recordings.len())?;
    let take = |(index, audio): (usize, &Audio)| {
        let name = match recordings.len() {
            1 => name.clone(),
            _ => format!("{name}, sweep {}", index + 1),
        };
        let miking = rows.miking(index, audio.channels.len());
        note_stereo(&name, miking, audio, |side| {
            Take::from_recording(nominal, &name, &audio.channel(side), miking).is_ok()
        });
        let mut take = Take::from_recording(nominal, &name, audio, miking)
            .map_err(|fault| Rejected { name, fault })?;
        take.stream = rows.stream();
        Ok(take)
    };
    Ok(recordings.par_iter().enumerate().map(take).collect())
}

pub fn read_folder(files: &[PathBuf]) -> Result<Vec<Audio>> {
    let read = |file: &PathBuf| read_audio(file).with_context(|| file_name(file));
    files.iter().map(read).collect()
}

fn from_responses(responses: &Responses, nominal: &Rig) -> Result<Take, Rejected> {
    let Responses {
        name,
        drivers,
        miking,
    } = responses;
    let mono = |side: usize| {
        drivers
            .iter()
            .filter(|audio| side < audio.channels.len())
            .map(|audio| audio.channel(side))
            .collect::<Vec<_>>()
    };
    note_stereo(name, *miking, &drivers[0], |side| {
        Take::from_impulse_responses(nominal, name, &mono(side), *miking).is_ok()
    });
    Take::from_impulse_responses(nominal, name, drivers, *miking).map_err(|fault| Rejected {
        name: name.clone(),
        fault,
    })
}

/// Two different signals are more likely ears whose row is missing than one microphone.
/// `is_a_take` tells a microphone's channel from a cable or an idle input.
fn note_stereo(name: &str, miking: Miking, audio: &Audio, is_a_take: impl Fn(usize) -> bool) {
    let (Miking::Microphone { .. }, [left, right]) = (miking, &audio.channels[..]) else {
        return;
    };
    let pairs = left.iter().zip(right);
    let product: f64 = pairs.map(|(left, right)| f64::from(left * right)).sum();
    let [left_energy, right_energy] = [left, right].map(|channel| energy(channel));
    let are_both_live = left_energy.min(right_energy) > 0.01 * left_energy.max(right_energy);
    let differ = product.powi(2) < 0.9 * left_energy * right_energy;
    if are_both_live && differ && (0..2).all(is_a_take) {
        eprintln!(
            "warning: {name} has two different channels, and only one is taken, for a \
             microphone. If they are a listener's ears, give it a row in --poses."
        );
    }
}

//! The takes in a SOFA file, by its rows in the table of poses, or else by its own positions.

use std::path::Path;

use anyhow::{Result, ensure};
use bsann_acoustics::{Pose, Rig};
use bsann_calibration::{Audio, MOST_TAKES, Miking, PoseRow, Rows};

use super::sofa::read_sofa;
use super::stage::Stage;

/// The impulse responses of one take.
pub struct Responses {
    pub name: String,
    /// In the order of the channels.
    pub drivers: Vec<Audio>,
    pub miking: Miking,
}

pub fn sofa_takes(path: &Path, rows: Vec<&PoseRow>, rig: &Rig) -> Result<Vec<Responses>> {
    let name = path.display();
    let (measurements, stage) = read_sofa(path)?;
    let count = measurements.len();
    let rows = Rows::new(rows, count)?;
    let laid = stage
        .lay_on(rig)
        .filter(|laid| laid.emitters.len() == measurements[0].len());
    match &laid {
        Some(laid) if !laid.emitters.is_sorted() => {
            eprintln!("note: {name}: its emitters are matched to the drivers by their positions");
        }
        None if stage.has_emitters() && stage.emitters_m.len() == rig.all_drivers().count() => {
            eprintln!(
                "warning: {name}: its emitters are not where the rig has its drivers, so they are \
             taken in the order of the channels. Check that: a mirrored order cannot be heard."
            )
        }
        _ => {}
    }

    let mut takes = Vec::new();
    for (index, mut drivers) in measurements.into_iter().enumerate() {
        if let Some(laid) = &laid {
            drivers = laid
                .emitters
                .iter()
                .map(|&emitter| drivers[emitter].clone())
                .collect();
        }
        let whole = Responses {
            name: format!("{name}, measurement {}", index + 1),
            miking: rows.miking(index, drivers[0].channels.len()),
            drivers,
        };
        let listener = laid
            .as_ref()
            .and_then(|laid| stage.listener(laid, rig, index, count));
        match rows.stated(index, 2) {
            Some(_) => takes.push(whole),
            None => takes.extend(by_own_positions(whole, &stage, listener, rig)),
        }
    }
    ensure!(
        takes.len() <= MOST_TAKES,
        "its measurements and receivers make {} takes, and the limit is {MOST_TAKES}",
        takes.len()
    );
    Ok(takes)
}

/// A head's ears, as those of the listener whose seat is nearer, or a take for each microphone.
fn by_own_positions(
    whole: Responses,
    stage: &Stage,
    listener: Option<Pose>,
    rig: &Rig,
) -> Vec<Responses> {
    let receivers = whole.drivers[0].channels.len();
    if receivers == 2 && stage.has_ears() {
        let Some(pose) = listener else {
            return vec![whole];
        };
        let [first_m, second_m] = rig
            .area
            .seats()
            .map(|seat| seat.position_m().distance(pose.position_m()));
        let mut poses = [None; 2];
        poses[usize::from(second_m < first_m && !rig.area.has_one_seat())] = Some(pose);
        let miking = Miking::Ears(poses);
        return vec![Responses { miking, ..whole }];
    }
    let of_receiver = |receiver: usize| {
        let alone = |audio: &Audio| audio.channel(receiver);
        let position_m = listener.and_then(|listener| stage.receiver_m(listener, receiver));
        Responses {
            name: match receivers {
                1 => whole.name.clone(),
                _ => format!("{}, receiver {}", whole.name, receiver + 1),
            },
            drivers: whole.drivers.iter().map(alone).collect(),
            miking: Miking::Microphone { position_m },
        }
    };
    (0..receivers).map(of_receiver).collect()
}

//! What the user says about a take's microphones.

use bsann_acoustics::Pose;
use bsann_dsp::{Audio, energy};
use glam::Vec3;

use crate::fault::TakeFault;

/// What a take's channels are.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Miking {
    /// An omnidirectional microphone. Of a stereo recording, the louder channel that holds a good
    /// take counts.
    Microphone {
        /// Without it, the microphone is at ear height, somewhere in the area.
        position_m: Option<Vec3>,
    },
    /// A microphone that was put at a position without a tape measure, such as over a seat.
    ByEye {
        /// To about 2 cm, if it was put there at all.
        position_m: Vec3,
    },
    /// Left and right ear of each listener who has a pose: two channels, or four in the order of
    /// the inputs.
    Ears([Option<Pose>; 2]),
}

impl Miking {
    /// Where a microphone is said to be, however roughly.
    pub fn microphone_m(self) -> Option<Vec3> {
        match self {
            Self::Microphone { position_m } => position_m,
            Self::ByEye { position_m } => Some(position_m),
            Self::Ears(_) => None,
        }
    }

    /// Which of the channels of `parts` may be used: a list for each choice, the likeliest first.
    /// All parts have the same channels.
    pub(crate) fn channel_choices(self, parts: &[Audio]) -> Result<Vec<Vec<usize>>, TakeFault> {
        let count = parts.first().map_or(0, |audio| audio.channels.len());
        let loudness = |channel: usize| -> f64 {
            let channels = parts.iter().map(|audio| &audio.channels[channel]);
            channels.map(|samples| alternating_energy(samples)).sum()
        };
        let unfit = |reason: &str| Err(TakeFault::Unfit(reason.to_owned()));
        match (self, count) {
            (Self::Microphone { .. } | Self::ByEye { .. }, 1 | 2) => {
                let mut channels: Vec<usize> = (0..count).collect();
                channels.sort_by(|&a, &b| loudness(b).total_cmp(&loudness(a)));
                Ok(channels.into_iter().map(|channel| vec![channel]).collect())
            }
            (Self::Ears([Some(_), None] | [None, Some(_)]), 2) => Ok(vec![vec![0, 1]]),
            (Self::Ears([Some(_), Some(_)]), 2) => unfit(
                "it has two channels, and the poses name both listeners: leave the other \
                 listener's cells empty in its row",
            ),
            (Self::Microphone { .. } | Self::ByEye { .. } | Self::Ears([None, None]), 4) => unfit(
                "its four channels are the ears, and nothing says where the heads were: give it \
                 a row in the table of poses",
            ),
            (Self::Ears(poses), 4) => Ok(vec![
                (0..4).filter(|ear| poses[ear / 2].is_some()).collect(),
            ]),
            _ => Err(TakeFault::Unfit(format!(
                "it has {count} channels: a take has one for a microphone, or two or four for ears"
            ))),
        }
    }
}

/// Without the offset that an idle input may have.
fn alternating_energy(samples: &[f32]) -> f64 {
    let sum: f64 = samples.iter().map(|&sample| f64::from(sample)).sum();
    energy(samples) - sum * sum / samples.len().max(1) as f64
}

//! What the user says about a take's microphones.

use bsann_acoustics::Pose;
use glam::Vec3;

use crate::fault::TakeFault;
use crate::signal::{Audio, energy, index_of_largest};

/// What a take's channels are.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Placing {
    /// An omnidirectional microphone. Of a stereo recording, the louder channel counts.
    Microphone {
        /// Without it, the microphone is at ear height, somewhere in the area.
        place_m: Option<Vec3>,
    },
    /// Left and right ear of each listener who has a pose: two channels, or four in the order of
    /// the inputs.
    Ears([Option<Pose>; 2]),
}

impl Placing {
    /// Which of the channels of `parts` are used, in order. All parts have the same channels.
    pub(crate) fn channels_of(self, parts: &[Audio]) -> Result<Vec<usize>, TakeFault> {
        let count = parts.first().map_or(0, |audio| audio.channels.len());
        let loudness = |channel: usize| {
            parts
                .iter()
                .map(|audio| energy(&audio.channels[channel]))
                .sum()
        };
        let unfit = |reason: &str| Err(TakeFault::Unfit(reason.to_owned()));
        match (self, count) {
            (Self::Microphone { .. }, 1 | 2) => {
                Ok(vec![index_of_largest((0..count).map(loudness))])
            }
            (Self::Ears([Some(_), None] | [None, Some(_)]), 2) => Ok(vec![0, 1]),
            (Self::Ears([Some(_), Some(_)]), 2) => unfit(
                "it has two channels, and the poses name both listeners: leave the other \
                 listener's cells empty in its row",
            ),
            (Self::Microphone { .. } | Self::Ears([None, None]), 4) => unfit(
                "its four channels are the ears, and nothing says where the heads were: give it \
                 a row in the table of poses",
            ),
            (Self::Ears(poses), 4) => Ok((0..4).filter(|ear| poses[ear / 2].is_some()).collect()),
            _ => Err(TakeFault::Unfit(format!(
                "it has {count} channels: a take has one for a microphone, or two or four for ears"
            ))),
        }
    }
}

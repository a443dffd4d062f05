//! The devices of a set-up.

use std::ops::{Not, RangeInclusive};

use anyhow::{Result, ensure};
use bsann_engine::unstable::RATES_HZ;
use serde::{Deserialize, Serialize};

const BUFFER_FRAMES: RangeInclusive<u32> = 16..=8192;
const CHANNELS: RangeInclusive<usize> = 1..=1024;
/// Longer than any pause in a film or between two records.
const USUAL_REST_AFTER_S: u32 = 300;

/// The way to the devices.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum System {
    /// ALSA, CoreAudio or WASAPI.
    #[default]
    Native,
    /// A JACK server that is running.
    Jack,
    /// Through its JACK library, with an output for each listener.
    PipeWire,
}

/// Both must match, since a system may give a number that it has used to another device.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Device {
    /// The system's own. Under PipeWire it is `node:` and the node's name, or else its description,
    /// as release 0.3.0 stored it.
    pub id: String,
    /// As the user sees it.
    pub name: String,
}

/// Two neighbouring channels of an input device, or its last one.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Source {
    /// Where it comes from.
    pub device: Device,
    /// Counted from 1.
    pub first_channel: usize,
}

impl Source {
    fn overlaps(&self, other: &Self) -> bool {
        self.device == other.device && self.first_channel.abs_diff(other.first_channel) < 2
    }
}

fn is_usual_rest(rest_after_s: &u32) -> bool {
    *rest_after_s == USUAL_REST_AFTER_S
}

/// The devices. Nothing is chosen at first, so nothing plays and nothing is recorded.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Audio {
    /// Where all the devices are.
    pub system: System,
    /// Output n of the plugin goes to its channel n, but for `by_name`.
    pub output: Option<Device>,
    /// One for each listener.
    pub programmes: [Option<Source>; 2],
    /// It is heard by the calibration alone.
    pub microphone: Option<Source>,
    /// A server has its own.
    pub rate_hz: u32,
    /// `None` is 512, or a server's own.
    pub buffer_frames: Option<u32>,
    /// Whether named loudspeakers go to the output's ports of their names, where it has all.
    #[serde(skip_serializing_if = "Not::not")]
    pub by_name: bool,
    /// Under PipeWire: whether Listener 1 is made the default output, and gets any stream that
    /// reaches the card directly.
    #[serde(skip_serializing_if = "Not::not")]
    pub takes_charge: bool,
    /// Once that is done: the default output that the user had chosen, which may be empty.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub previous_default: Option<String>,
    /// How long both programmes must be silent before the card rests. 0 is never.
    #[serde(skip_serializing_if = "is_usual_rest")]
    pub rest_after_s: u32,
}

impl Default for Audio {
    fn default() -> Self {
        Self {
            system: System::default(),
            output: None,
            programmes: [None, None],
            microphone: None,
            rate_hz: 48_000,
            buffer_frames: None,
            by_name: false,
            takes_charge: false,
            previous_default: None,
            rest_after_s: USUAL_REST_AFTER_S,
        }
    }
}

impl Audio {
    /// Whether a calibration's microphone cannot be on a programme's input.
    pub fn keeps_microphone_apart(&self) -> bool {
        let mut programmes = self.programmes.iter().flatten();
        match &self.microphone {
            Some(microphone) => !programmes.any(|programme| programme.overlaps(microphone)),
            // A calibration then records the programmes, to which a user of JACK may connect
            // anything.
            None => self.system == System::PipeWire && programmes.next().is_none(),
        }
    }

    /// Whether release 0.3.0 would play it alike.
    pub(super) fn fits_first_version(&self) -> bool {
        let has_new_keys = self.by_name || self.takes_charge || self.previous_default.is_some();
        !has_new_keys && is_usual_rest(&self.rest_after_s) && self.system != System::PipeWire
    }

    pub(super) fn check(&self) -> Result<()> {
        let [lowest, highest] = [RATES_HZ.start(), RATES_HZ.end()];
        let is_usable = RATES_HZ.contains(&(self.rate_hz as f32));
        ensure!(is_usable, "rate_hz must be from {lowest} to {highest}");

        let [least, most] = [BUFFER_FRAMES.start(), BUFFER_FRAMES.end()];
        let frames = self.buffer_frames.unwrap_or(*least);
        let is_usable = BUFFER_FRAMES.contains(&frames);
        ensure!(is_usable, "buffer_frames must be from {least} to {most}");

        for source in self.programmes.iter().chain([&self.microphone]).flatten() {
            let is_usable = CHANNELS.contains(&source.first_channel);
            ensure!(
                is_usable,
                "first_channel must be from 1 to {}",
                CHANNELS.end()
            );
        }
        Ok(())
    }
}

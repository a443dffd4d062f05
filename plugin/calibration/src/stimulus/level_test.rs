//! A short, quiet part of the sweep, from whose recording the sweep's level is set. It also tells
//! whether a microphone is still connected.

use bsann_acoustics::Rig;
use bsann_dsp::{Audio, db_to_gain, extent, gain_db, index_of_largest, peak};

use super::echo::Echo;
use super::passband::Passband;
use super::sweep::{Chirp, Slot, Sweep};

/// Spread over the channels, so that each kind of driver is likely to be among them.
const MOST_DRIVERS: usize = 4;
/// The nearest driver may be 12 dB louder at another position than in the test, and still not clip.
const WANTED_PEAK_DBFS: f32 = -15.0;
const CLIPPED: f32 = 0.98;
/// A path from an output to an input under this (-50 dB) is an interface's own crosstalk.
const LEAST_LOOP_GAIN: f32 = 0.003;
/// The filters and a room's modes add less than 20 dB, so a path under this cannot feed back.
const SAFE_LOOP_GAIN: f32 = 0.1;
/// One step of a 16-bit converter. Fainter chirps may come back as perfect silence.
const FAINTEST_PEAK: f32 = 1.0 / 32_768.0;

/// What a level test showed. Inputs are counted as the recording's channels, from 0.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum LevelVerdict {
    /// The chirps cannot be heard on this channel.
    NoSignal(usize),
    /// This channel reaches full scale.
    Clips(usize),
    /// Every channel has them.
    Good {
        /// The peak at which to play the sweep. It is never above the sweep's own.
        level_dbfs: f32,
        /// The peak that the microphones would then have.
        input_dbfs: f32,
    },
}

/// Whether the outputs reach the inputs, which are counted from 0.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum LoopVerdict {
    /// No input has the chirps, and each would have shown them.
    Open,
    /// This input has them.
    Closed(usize),
    /// This input is so loud that it could hide them.
    Masked(usize),
    /// They were turned down so far that a loop could have gone unheard. This much more would do.
    TooQuiet {
        /// It never takes them past the test's own level.
        lacking_db: f32,
    },
}

/// The stimulus of the test, at one rate.
pub struct LevelTest {
    /// At the sweep's own level, so they must be turned down to [`LEVEL_DBFS`](Self::LEVEL_DBFS).
    pub chirps: Vec<Chirp>,
    /// `[chirp]`
    passbands: Vec<Passband>,
}

impl LevelTest {
    /// The peak at which it is played.
    pub const LEVEL_DBFS: f32 = -36.0;

    /// For the rig as specified.
    pub fn new(rig: &Rig, rate_hz: u32) -> Self {
        let sweep = Sweep::new(rig);
        let all = sweep.chirps(rate_hz);
        let stride = rig.drivers.len().div_ceil(MOST_DRIVERS);
        let chosen = all[..rig.drivers.len()].iter().step_by(stride);
        // They move up into the first slots.
        let moved = |(chirp, slot): (&Chirp, &Chirp)| Chirp {
            start: slot.start,
            ..chirp.clone()
        };
        let slots = sweep.slots[..rig.drivers.len()].iter().step_by(stride);
        Self {
            chirps: chosen.zip(&all).map(moved).collect(),
            passbands: slots.map(|slot: &Slot| slot.passband).collect(),
        }
    }

    /// From a recording of it that starts no later than it does.
    pub fn judge(&self, recording: &Audio) -> LevelVerdict {
        let channels = &recording.channels;
        if let Some(channel) = channels.iter().position(|samples| peak(samples) >= CLIPPED) {
            return LevelVerdict::Clips(channel);
        }
        // One driver is enough. Dead ones are for the take to name.
        let is_silent =
            |channel: &usize| self.echoes(recording, *channel).all(|echo| !echo.is_heard);
        if let Some(channel) = (0..channels.len()).find(is_silent) {
            return LevelVerdict::NoSignal(channel);
        }
        let [_, loudest] = extent(channels.iter().map(|samples| peak(samples)));
        let path_db = gain_db(loudest) - Self::LEVEL_DBFS;
        let level_dbfs = (WANTED_PEAK_DBFS - path_db).floor().min(Sweep::LEVEL_DBFS);
        LevelVerdict::Good {
            level_dbfs,
            input_dbfs: level_dbfs + path_db,
        }
    }

    /// From a recording of every input, of chirps that were played with this `gain`.
    pub fn judge_loop(&self, recording: &Audio, gain: f32) -> LoopVerdict {
        // The least gain at which each input would show a loop that can feed back.
        let mut least_gains = Vec::new();
        for input in 0..recording.channels.len() {
            let echoes: Vec<Echo> = self.echoes(recording, input).collect();
            let is_loop = |echo: &Echo| echo.is_heard && echo.gain / gain > LEAST_LOOP_GAIN;
            if echoes.iter().any(is_loop) {
                return LoopVerdict::Closed(input);
            }
            let [faintest_gain, _] = extent(echoes.iter().map(|echo| echo.faintest_gain));
            let of_converter = FAINTEST_PEAK / db_to_gain(Sweep::LEVEL_DBFS);
            least_gains.push(faintest_gain.max(of_converter) / SAFE_LOOP_GAIN);
        }
        let input = index_of_largest(least_gains.iter().copied());
        let least_gain = least_gains[input];
        if least_gain > db_to_gain(Self::LEVEL_DBFS - Sweep::LEVEL_DBFS) {
            LoopVerdict::Masked(input)
        } else if least_gain > gain {
            let lacking_db = gain_db(least_gain / gain);
            LoopVerdict::TooQuiet { lacking_db }
        } else {
            LoopVerdict::Open
        }
    }

    fn echoes(&self, recording: &Audio, channel: usize) -> impl Iterator<Item = Echo> {
        let samples = &recording.channels[channel];
        let both = self.chirps.iter().zip(&self.passbands);
        both.map(move |(chirp, &passband)| Echo::find(chirp, passband, samples, recording.rate_hz))
    }
}

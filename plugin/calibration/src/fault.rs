//! What can be wrong with a measurement. Each message names the cause and the cure.

use std::fmt;

use crate::channels::name_channels;

/// Twice what fills the reference area. The work of following the heads grows with their number.
pub const MOST_TAKES: usize = 48;

/// Why one take cannot be used.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[allow(missing_docs, reason = "each message says what its variant is")]
pub enum TakeFault {
    #[error("{0}")]
    Unfit(String),
    #[error("it is silent: check the microphone's input, and its phantom power")]
    Silent,
    #[error("the microphone on its channel {0} is silent: check that microphone and its input")]
    SilentMicrophone(usize),
    #[error("it is not a recording of this rig's sweep: record the sweep of the same model")]
    OtherSweep,
    #[error(
        "no sweep of this rig stands out of its noise: check that this is the right recording, \
         then play louder or quieten the room"
    )]
    NoSweep,
    #[error(
        "it is cut short: it lacks {missing_s:.1} s at the sweep's {end}. Start recording before \
         the sweep, and stop a second after it"
    )]
    CutShort { end: &'static str, missing_s: f64 },
    #[error("it is clipped at {time_s:.2} s: lower the microphone's gain, and record it again")]
    Clipped { time_s: f64 },
    #[error(
        "channel {channel} is clipped or badly distorted: lower the volume or the microphone's \
         gain, and record it again"
    )]
    Distorted { channel: usize },
    #[error(
        "it has a dropout, where samples were lost or added, {when}: raise the recorder's \
         buffer size, and record it again"
    )]
    Dropout { when: String },
    #[error(
        "it has too much noise: the sweeps are only {0:.0} dB above it. Play louder, or quieten \
         the room"
    )]
    Noisy(f64),
    #[error(
        "it has loud rumble, which hides the sweeps' bass: stop any fan or traffic noise, keep the \
         stand off the desk or a floor that shakes, and record it again"
    )]
    Rumble,
    #[error(
        "its sweep plays at {0:.0}% of its speed, so a sample rate is wrong on the way: make the \
         sweep at the player's rate, and check the rate that the recording states"
    )]
    WrongRate(f64),
    #[error(
        "channel {0} is {1:.0} ms late, which is more than a calibration corrects: look for a \
         wireless link, or a lip-sync or delay setting, on that channel"
    )]
    TooLate(usize, f64),
    #[error(
        "the room is too reverberant: a third of a second after each sweep it has decayed by only \
         {0:.0} dB. Louder sweeps will not help: add absorption, or measure nearer to the array"
    )]
    Reverberant(f64),
    #[error(
        "it holds a cable, not a microphone: every driver arrives at once, and unchanged. Record \
         the microphone's input"
    )]
    Cable,
    #[error(
        "its responses have no common time base: all peak at the same sample. Measure with a \
         timing reference, and export them without moving each to its own peak"
    )]
    NoTimeBase,
    #[error(
        "the gain changed by {0:.0} dB between its first chirp and its last, which are of one \
         driver: switch the recorder's automatic gain off, leave the volume alone, and record it \
         again"
    )]
    GainChanged(f64),
    #[error(
        "the start of its sweep is missing, as when an amplifier is still asleep: play something \
         just before, and record it again"
    )]
    StartMissing,
    #[error("it has a loud noise at {time_s:.1} s: keep the room quiet, and record it again")]
    LoudNoise { time_s: f64 },
    #[error("channel {0} is dead, or far too quiet: check its wiring and its amplifier")]
    Dead(usize),
    #[error(
        "channel {0} plays only part of its band, so it may be swapped with a driver of another \
         kind: check the wiring with the plugin's speaker check"
    )]
    WrongKind(usize),
    #[error(
        "the microphone moved during it, or a head did: use a stand or sit still, and record it \
         again"
    )]
    Moved,
    #[error(
        "its arrival times fit no one position. The microphone moved, it has a dropout, or the \
         channels are not wired as the rig says: try the plugin's speaker check, and record it \
         again"
    )]
    FitsNoPosition,
    #[error(
        "its arrival times do not fit the position that the poses give for it: check that row, and \
         that positions count from the array's centre"
    )]
    WrongPose,
    #[error(
        "its direct sound is not what the other takes predict: check that nothing stood between \
         the array and the microphone, and record it again"
    )]
    Unexplained,
    #[error("listener {0}'s ears are swapped: put the left ear on the lower channel")]
    SwappedEars(usize),
    #[error(
        "the two listeners are swapped: channels 1 and 2 are the ears of the poses' listener 1"
    )]
    SwappedListeners,
}

/// A take that was not used.
#[derive(Clone, Debug, PartialEq)]
pub struct Rejected {
    /// The take's name.
    pub name: String,
    /// Why.
    pub fault: TakeFault,
}

impl fmt::Display for Rejected {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "{}: {}", self.name, self.fault)
    }
}

/// A driver that stands where another should, or one take of late channels, sounds like a swap.
const IF_WIRED_RIGHT: &str = "If the wiring is right, correct the drivers' positions. Then measure \
                              again, with four takes or more";

/// Why no model was made.
#[derive(Debug, thiserror::Error)]
#[allow(missing_docs, reason = "each message says what its variant is")]
pub enum Refusal {
    #[error("there are {0} takes: give 1 to {MOST_TAKES}")]
    TakeCount(usize),
    #[error("{}", list_rejected(.rejected, *.takes))]
    BadTakes {
        rejected: Vec<Rejected>,
        takes: usize,
    },
    #[error(
        "channels {0} and {1} are swapped: each is heard from the other's position. Confirm that \
         with the speaker check, and exchange their wires or their channels in the rig. \
         {IF_WIRED_RIGHT}"
    )]
    SwappedChannels(usize, usize),
    #[error(
        "channel {0} is heard from the position of channel {1}, so channels are swapped: check the \
         wiring with the plugin's speaker check. {IF_WIRED_RIGHT}"
    )]
    MisplacedChannel(usize, usize),
    #[error(
        "{} have the same reflections, so they reach the same loudspeaker: bypass any panner, \
         upmixer or mono switch after the outputs, and measure again",
        name_channels(.0)
    )]
    MixedChannels([usize; 2]),
    #[error(
        "the clock of {} drifts against that of the others, so no fixed delay aligns them: run all \
         outputs from one interface, or lock them by word clock or ADAT, and measure again",
        name_channels(.0)
    )]
    Drifting(Vec<usize>),
    #[error(
        "the subwoofer on channel {0} plays {1:+.0} dB against the others: correct that with its \
         own volume control, and measure again"
    )]
    SubwooferLevel(usize, f32),
    #[error("the fit does not explain the takes: {0}")]
    Unexplained(String),
    #[error("the takes do not settle it: {0}")]
    Unsettled(String),
    #[error(
        "the result would be worse than the model as it is: {0}. Add takes around the seats, and \
         check that the model is of this array"
    )]
    Worse(String),
    #[error("the takes give no usable model ({0}): check the rig file against the array")]
    Unusable(String),
    #[error("the target cannot be used: {0}")]
    BadTarget(String),
    #[error("the calibration was cancelled")]
    Cancelled,
}

/// Takes with the same fault share a line.
fn list_rejected(rejected: &[Rejected], takes: usize) -> String {
    if let ([only], 1) = (rejected, takes) {
        return only.to_string();
    }
    let mut lines: Vec<(String, Vec<&str>)> = Vec::new();
    for Rejected { name, fault } in rejected {
        let reason = fault.to_string();
        match lines.iter_mut().find(|(known, _)| *known == reason) {
            Some((_, names)) => names.push(name),
            None => lines.push((reason, vec![name])),
        }
    }
    let mut text = format!("{} of the {takes} takes cannot be used", rejected.len());
    for (reason, names) in lines {
        text += &format!("\n  {}: {reason}", names.join(", "));
    }
    text
}

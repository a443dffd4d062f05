//! What a datagram says, whichever tracker sent it.

const LONGEST_TEXT: usize = 80;

/// Where a format counts from.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Frame {
    /// The rig's origin, in metres.
    Rig,
    /// The tracker's own zero.
    Tracker,
}

/// One of the objects that a motion-capture system follows.
#[derive(Clone, Debug, PartialEq)]
pub struct RigidBody {
    /// Its number in the sender's software.
    pub id: i32,
    /// Its name there, fit to show. Empty if the bridge sends none.
    pub name: String,
}

/// Some or all of a pose, in our axes.
#[derive(Clone, Debug, PartialEq)]
pub struct Reading {
    /// The name of the sender's format, to show to users.
    pub format: &'static str,
    /// Where `axes` count from.
    pub frame: Frame,
    /// Counted from 0, if the address names one.
    pub listener: Option<usize>,
    /// What was measured, if the format follows several things.
    pub body: Option<RigidBody>,
    /// x, y and z, then yaw, pitch and roll in degrees. `None` for an axis that was not sent.
    pub axes: [Option<f32>; 6],
    /// Whether the angles were sent as a quaternion.
    pub is_quaternion: bool,
}

/// Something that can be asked for, and set unless it is [`Silence`](Self::Silence). Listeners
/// count from 0, gains are in decibels, the priority is in percent, and a switch is 0 or 1.
#[derive(Clone, Copy, Debug, PartialEq)]
#[allow(missing_docs, reason = "most are the parameters of these names")]
pub enum Control {
    OutputGain,
    Mute,
    ProgrammeGain(usize),
    Active(usize),
    Cancellation,
    StereoPriority,
    MatchLoudness,
    /// Both listeners hear programme 1.
    Shared,
    /// The reasons for silence, as text.
    Silence,
}

/// One message of a datagram.
#[derive(Clone, Debug, PartialEq)]
pub enum Message {
    /// A measurement.
    Reading(Reading),
    /// The listener is at their seat now.
    Recentre {
        /// Counted from 0.
        listener: usize,
    },
    /// The cameras cannot see this body, so its listener's pose is held.
    Lost(RigidBody),
    /// For the application.
    Control {
        /// What is asked for or set.
        control: Control,
        /// It is finite. `None` only asks.
        value: Option<f32>,
    },
    /// Well formed, but not for us.
    Unknown {
        /// The message's address, fit to show.
        address: String,
    },
}

/// A sender's text, made fit to show: short, and with no control characters.
pub fn printable(text: &str) -> String {
    text.chars()
        .take(LONGEST_TEXT)
        .map(|letter| if letter.is_control() { '?' } else { letter })
        .collect()
}

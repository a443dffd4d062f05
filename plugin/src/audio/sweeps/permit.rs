//! What lets a sweep play, and what ends that.

/// Why a measurement ended early.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Stop {
    #[default]
    Asked,
    /// The editor is closed or hidden, so nobody could press Stop.
    Unwatched,
    /// Also while a model or the latency changes.
    Muted,
    /// Output Gain was lowered. A take with a changing level would be no good.
    TurnedDown,
    /// Also for a change of rate.
    Reset,
    /// The host renders offline, or has started its transport, which is all that some show of it.
    Bounce,
}

/// Lets sweeps play until the next stop. One that is taken at the user's click also covers the
/// takes that follow by themselves, so no stop can fall between two of them unseen.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Permit(pub(super) u32);

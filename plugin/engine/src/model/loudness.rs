//! How loud a model's filters are, at the seats in the rig's average room.

#[derive(Clone, Copy)]
pub struct Loudness {
    /// The gain on the filters with no cancellation that makes them as loud.
    pub plain_gain: f32,
    /// Against [plain playback](bsann_acoustics::Rig::plain_playback).
    pub against_playback_db: f32,
}

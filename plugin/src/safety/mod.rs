//! What keeps the outputs silent until it is safe to play.

pub mod speaker_check;

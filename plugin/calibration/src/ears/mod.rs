//! What a model's filters give at the ears.
//!
//! `scoring` measures it on ear takes. Without those, `room_predictor` predicts it in the
//! calibrated room, from which `near_seats` takes the isolation and `tone` the frequency response.

pub mod near_seats;
pub mod room_predictor;
pub mod scoring;
pub mod tone;

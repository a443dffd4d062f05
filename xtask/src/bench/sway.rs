//! The movement under which everything is timed.

use bsann_engine::Pose;

/// Neither head is ever still, so no design can be skipped.
pub fn swaying(seats: [Pose; 2], time_s: f32) -> [Pose; 2] {
    [0, 1].map(|listener| {
        let wave = (3.0 * time_s + listener as f32).sin();
        seats[listener].moved_by([0.16 * wave, 0.1 * wave, 0.02 * wave, 15.0 * wave, 0.0, 0.0])
    })
}

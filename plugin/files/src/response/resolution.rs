//! The grid on which a model holds a measured response, and the detail that it keeps.

pub const GRID_RANGE_HZ: [f32; 2] = [10.0, 24_000.0];
/// 24 an octave.
pub const GRID_POINTS: usize = 270;
pub const POINTS_PER_HALF_OCTAVE: usize = 12;
/// Finer detail than this differs from driver to driver, and would ring for longer than the filters
/// last.
pub const SMOOTHING_OCTAVES: f32 = 1.0 / 6.0;

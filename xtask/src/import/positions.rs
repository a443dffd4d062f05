//! Conventions for the positions that we work out and write into rig files.

use glam::Vec3;

/// A layout that surrounds the listeners is centred between the seats.
pub const SURROUND_CENTRE_M: Vec3 = Vec3::new(0.0, -1.0, 0.0);

/// To a tenth of a millimetre, so that the rig file stays readable.
pub fn rounded(vector: Vec3) -> [f32; 3] {
    ((vector * 1e4).round() / 1e4).to_array()
}

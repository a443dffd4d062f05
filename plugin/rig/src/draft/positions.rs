//! Conventions for the positions that we work out and write into rig files.

use bsann_acoustics::{Area, Seats};
use bsann_dsp::rounded;
use glam::{Vec2, Vec3};

/// A layout that surrounds the listeners is centred between the seats.
pub const SURROUND_CENTRE_M: Vec3 = Vec3::new(0.0, -1.0, 0.0);

/// From the middle of a sofa to each of its seats.
const SOFA_SEAT_M: f32 = 0.4;

/// For a layout whose distances are all 1 m, or not given.
pub const UNIT_RADIUS_NOTE: &str = "every loudspeaker is 1 m from the listening position. If \
                                    the layout holds only directions, give the true distance to \
                                    `rig import --radius`";

/// Around that centre. The azimuth is anticlockwise from the front, and the elevation upward.
pub fn surrounding_m(azimuth_deg: f32, elevation_deg: f32, distance_m: f32) -> [f32; 3] {
    // glam's angles count from x, and the front is y, a quarter turn further.
    let horizontal = Vec2::from_angle(azimuth_deg.to_radians()).perp();
    let (up, level) = elevation_deg.to_radians().sin_cos();
    tidy(SURROUND_CENTRE_M + (horizontal * level).extend(up) * distance_m)
}

/// The area of one listener at a point, or of two on a sofa there.
pub fn around([x_m, y_m]: [f32; 2], listeners: usize) -> Area {
    let to_mm = |pair_m: [f32; 2]| pair_m.map(|value_m| rounded(value_m, 3));
    let one = Area::around_one_seat(to_mm([x_m, y_m]));
    let one = Area {
        x_m: to_mm(one.x_m),
        y_m: to_mm(one.y_m),
        ..one
    };
    if listeners == 1 {
        return one;
    }
    Area {
        x_m: to_mm([one.x_m[0] - SOFA_SEAT_M, one.x_m[1] + SOFA_SEAT_M]),
        seats_m: Seats::Two([-SOFA_SEAT_M, SOFA_SEAT_M].map(|side_m| to_mm([x_m + side_m, y_m]))),
        ..one
    }
}

/// To a tenth of a millimetre, so that the rig file stays readable.
pub fn tidy(vector: Vec3) -> [f32; 3] {
    vector.to_array().map(|value| rounded(value, 4))
}

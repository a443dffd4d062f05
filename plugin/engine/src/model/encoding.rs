//! Poses as the network's input: Fourier features.

use bsann_acoustics::{Area, Pose};
use bsann_dsp::soft_clamp;

/// Features for two poses, and one that says whether the second is there.
pub fn feature_count(octaves: usize) -> usize {
    2 * 6 * (1 + 2 * octaves) + 1
}

/// Writes, for each axis of each pose, its value v scaled to ±1 and then sin and cos of v·π/2, v·π,
/// v·2π, ….
pub fn encode(
    area: &Area,
    octaves: usize,
    first: Pose,
    second: Option<Pose>,
    features: &mut [f32],
) {
    features.fill(0.0);
    let per_axis = 1 + 2 * octaves;
    let values = std::iter::once(first)
        .chain(second)
        .flat_map(|pose| normalised(area, pose));
    for (value, features) in values.zip(features.chunks_exact_mut(per_axis)) {
        features[0] = value;
        for (octave, pair) in features[1..].chunks_exact_mut(2).enumerate() {
            (pair[0], pair[1]) =
                (value * std::f32::consts::FRAC_PI_2 * (1 << octave) as f32).sin_cos();
        }
    }
    features[12 * per_axis] = f32::from(second.is_some());
}

/// The network is never asked far outside what it was trained on. Angles enter as sines, which have
/// no seam at ±180°.
fn normalised(area: &Area, pose: Pose) -> [f32; 6] {
    let (values, ranges) = (pose.to_array(), area.ranges());
    std::array::from_fn(|axis| {
        let unwound = |value: f32| {
            if axis < 3 {
                value
            } else {
                value.to_radians().sin()
            }
        };
        let [low, high] = ranges[axis].map(unwound);
        let scaled = if high - low > 1e-4 {
            2.0 * (unwound(values[axis]) - low) / (high - low) - 1.0
        } else {
            0.0
        };
        soft_clamp(scaled, [-1.0, 1.0], 0.05)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_edge_of_the_area_has_known_features_and_an_absent_listener_none() {
        let mut features = vec![9.0; feature_count(2)];
        encode(
            &Area::default(),
            2,
            Pose::at(0.9, -1.1),
            None,
            &mut features,
        );
        let expected = [1.0, 1.0, 0.0, 0.0, -1.0, 0.0, 0.0, 1.0, 0.0, 1.0];
        assert!(
            features
                .iter()
                .zip(expected)
                .all(|(ours, expected)| (ours - expected).abs() < 1e-5)
        );
        assert!(features[30..].iter().all(|&feature| feature == 0.0));
    }
}

//! The turn, scale and shift that bring one set of points nearest to another.

use std::iter::zip;

use glam::{Mat3, Vec3};

/// Newton's iteration doubles the digits at each step, after about five to come near.
const POLAR_STEPS: usize = 12;

pub struct Similarity {
    pub rotation: Mat3,
    pub scale: f32,
    shift: Vec3,
}

impl Similarity {
    /// By least squares. `None` if `to` is flat, mirrored or not finite.
    pub fn fit(from: &[Vec3], to: &[Vec3]) -> Option<Self> {
        let centroid = |points: &[Vec3]| points.iter().sum::<Vec3>() / points.len() as f32;
        let (from_centroid, to_centroid) = (centroid(from), centroid(to));
        let pairs = || zip(from, to).map(|(from, to)| (from - from_centroid, to - to_centroid));
        let outer =
            |(from, to): (Vec3, Vec3)| Mat3::from_cols(to * from.x, to * from.y, to * from.z);
        let covariance: Mat3 = pairs().map(outer).sum();

        // The best rotation is the covariance's orthogonal factor.
        let determinant = Some(covariance.determinant()).filter(|&value| value > 0.0)?;
        let mut rotation = covariance / determinant.cbrt();
        for _ in 0..POLAR_STEPS {
            rotation = 0.5 * (rotation + rotation.inverse().transpose());
        }
        let along: f32 = pairs().map(|(from, to)| to.dot(rotation * from)).sum();
        let spread: f32 = pairs().map(|(from, _)| from.length_squared()).sum();
        let scale = along / spread;
        let shift = to_centroid - scale * (rotation * from_centroid);
        shift.is_finite().then_some(Self {
            rotation,
            scale,
            shift,
        })
    }

    pub fn apply(&self, point: Vec3) -> Vec3 {
        self.scale * (self.rotation * point) + self.shift
    }
}

#[cfg(test)]
mod tests {
    use glam::Quat;
    use proptest::prelude::*;

    use super::*;

    /// As wide, deep and high as a face.
    fn points() -> Vec<Vec3> {
        let point = |index: i32| {
            let phases = index as f32 * Vec3::new(1.0, 2.3, 3.7);
            phases.map(f32::sin) * Vec3::new(0.07, 0.03, 0.09)
        };
        (0..50).map(point).collect()
    }

    #[test]
    fn a_mirror_image_has_no_fit() {
        let mirrored: Vec<Vec3> = points()
            .iter()
            .map(|point| point.with_x(-point.x))
            .collect();
        assert!(Similarity::fit(&points(), &mirrored).is_none());
    }

    proptest! {
        #![proptest_config(crate::seeded_cases(200))]

        #[test]
        fn it_finds_any_similarity(
            turn in prop::array::uniform3(-3.0f32..3.0),
            shift in prop::array::uniform3(-2000.0f32..2000.0),
            scale in 300.0f32..1500.0,
        ) {
            let rotation = Quat::from_scaled_axis(turn.into());
            let moved = |point: &Vec3| scale * (rotation * *point) + Vec3::from(shift);
            let to: Vec<Vec3> = points().iter().map(moved).collect();
            let fit = Similarity::fit(&points(), &to).unwrap();
            prop_assert!(fit.rotation.abs_diff_eq(Mat3::from_quat(rotation), 1e-3));
            prop_assert!((fit.scale / scale - 1.0).abs() < 1e-3);
            prop_assert!(fit.apply(Vec3::ZERO).abs_diff_eq(shift.into(), 0.05));
        }
    }
}

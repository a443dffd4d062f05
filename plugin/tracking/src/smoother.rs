//! The One Euro filter (Casiez, Roussel and Vogel, 2012): a low-pass whose corner rises with speed.

use std::f32::consts::TAU;

use bsann_acoustics::Pose;

const RESTING_CORNER_HZ: f32 = 1.5;
const SPEED_CORNER_HZ: f32 = 2.0;
/// For each metre a second, and each degree a second.
const CORNER_HZ_PER_SPEED: [f32; 2] = [40.0, 0.25];
/// In metres and degrees a second. An exponential never arrives; with this least speed it does.
const LEAST_SPEED: [f32; 2] = [0.002, 0.2];

/// Runs on the audio thread's clock, so it settles even if no more packets come.
#[derive(Clone, Copy, Debug)]
pub struct Smoother {
    pose: Pose,
    last_target: Pose,
    speed: [f32; 6],
}

impl Smoother {
    pub fn resting_at(pose: Pose) -> Self {
        Self {
            pose,
            last_target: pose,
            speed: [0.0; 6],
        }
    }

    pub fn advance(&mut self, target: Pose, elapsed_s: f32) -> Pose {
        let share = |corner_hz: f32| elapsed_s / (elapsed_s + 1.0 / (TAU * corner_hz));
        let (moved, gap) = (
            self.last_target.change_to(target),
            self.pose.change_to(target),
        );
        let mut step = [0.0; 6];
        for axis in 0..6 {
            let speed = &mut self.speed[axis];
            *speed +=
                (moved[axis] - *speed * elapsed_s) / (elapsed_s + 1.0 / (TAU * SPEED_CORNER_HZ));
            if speed.abs() < 1e-9 {
                *speed = 0.0;
            }
            let corner_hz = RESTING_CORNER_HZ + CORNER_HZ_PER_SPEED[axis / 3] * speed.abs();
            step[axis] = (gap[axis].abs() * share(corner_hz))
                .max(LEAST_SPEED[axis / 3] * elapsed_s)
                .copysign(gap[axis]);
        }
        let (stepped, wanted) = (self.pose.moved_by(step).to_array(), target.to_array());
        self.pose = Pose::from_array(std::array::from_fn(|axis| {
            if step[axis].abs() >= gap[axis].abs() {
                wanted[axis]
            } else {
                stepped[axis]
            }
        }));
        self.last_target = target;
        self.pose
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const TICK_S: f32 = 64.0 / 48_000.0;

    #[test]
    fn any_step_is_reached_exactly_within_a_second() {
        for size in [1e-5, 1e-3, 0.02, 0.3, 3.0] {
            let target = Pose::from_array([size, -size, size, 55.0 * size, -size, size]);
            let mut smoother = Smoother::resting_at(Pose::default());
            assert_ne!(
                smoother.advance(target, TICK_S),
                Pose::default(),
                "a dead band at {size}"
            );
            assert_eq!(
                (1..750).map(|_| smoother.advance(target, TICK_S)).last(),
                Some(target)
            );
        }
    }

    #[test]
    fn jitter_shrinks_to_a_quarter_and_half_a_metre_a_second_lags_under_10_ms() {
        let mut smoother = Smoother::resting_at(Pose::default());
        let shaking = |tick: i32| Pose::at(if tick / 8 % 2 == 0 { 0.001 } else { -0.001 }, 0.0);
        assert!((0..750).all(|tick| smoother.advance(shaking(tick), TICK_S).x_m.abs() < 0.00025));

        let walked = (1..=750)
            .map(|tick| smoother.advance(Pose::at(0.5 * tick as f32 * TICK_S, 0.0), TICK_S))
            .last();
        assert!((0.5 - walked.unwrap().x_m) / 0.5 < 0.01);
    }

    #[test]
    fn yaw_crosses_180_degrees_the_short_way() {
        let mut smoother = Smoother::resting_at(Pose {
            yaw_deg: 175.0,
            ..Pose::default()
        });
        assert!((0..750).all(|_| {
            smoother
                .advance(
                    Pose {
                        yaw_deg: -175.0,
                        ..Pose::default()
                    },
                    TICK_S,
                )
                .yaw_deg
                .abs()
                >= 175.0
        }));
    }
}

//! The One Euro filter (Casiez, Roussel and Vogel, 2012): a low-pass whose corner rises with speed.

use std::f32::consts::TAU;

use bsann_acoustics::Pose;

const RESTING_CORNER_HZ: f32 = 1.5;
/// Of the low-pass on the estimate of speed.
const SPEED_CORNER_HZ: f32 = 2.0;
/// For each metre a second, and each degree a second.
const CORNER_HZ_PER_SPEED: [f32; 2] = [40.0, 0.25];
/// In metres and degrees a second. An exponential never arrives; with this least speed it does.
const LEAST_SPEED: [f32; 2] = [0.002, 0.2];
/// An estimate below this becomes 0, before it can decay into subnormals.
const NEGLIGIBLE_SPEED: f32 = 1e-9;

/// Takes the jitter out of a tracker's poses, and adds little lag to a real movement.
///
/// It runs on the audio thread's clock, so it settles even if no more packets come.
#[derive(Clone, Copy, Debug)]
pub struct Smoother {
    pose: Pose,
    last_target: Pose,
    /// Of the target, on each axis.
    speed: [f32; 6],
}

impl Smoother {
    /// One that has settled at `pose`.
    pub fn resting_at(pose: Pose) -> Self {
        Self {
            pose,
            last_target: pose,
            speed: [0.0; 6],
        }
    }

    /// Moves towards `target` for `elapsed_s`, and returns the pose that it reaches.
    pub fn advance(&mut self, target: Pose, elapsed_s: f32) -> Pose {
        self.update_speed(target, elapsed_s);
        let gap = self.pose.change_to(target);
        let step = std::array::from_fn(|axis| self.step(axis, gap[axis], elapsed_s));

        // An axis that arrives takes the target's very value: the filters are designed again for
        // as long as the pose changes at all.
        let mut values = self.pose.moved_by(step).to_array();
        for (axis, wanted) in target.to_array().into_iter().enumerate() {
            if step[axis].abs() >= gap[axis].abs() {
                values[axis] = wanted;
            }
        }
        self.pose = Pose::from_array(values);
        self.pose
    }

    fn update_speed(&mut self, target: Pose, elapsed_s: f32) {
        let movement = self.last_target.change_to(target);
        self.last_target = target;
        let span_s = elapsed_s + time_constant_s(SPEED_CORNER_HZ);
        for (speed, moved) in self.speed.iter_mut().zip(movement) {
            *speed += (moved - *speed * elapsed_s) / span_s;
            if speed.abs() < NEGLIGIBLE_SPEED {
                *speed = 0.0;
            }
        }
    }

    /// How far to move on one axis, where the target is `gap` away.
    fn step(&self, axis: usize, gap: f32, elapsed_s: f32) -> f32 {
        // 0 for metres, 1 for degrees.
        let unit = axis / 3;
        let corner_hz = RESTING_CORNER_HZ + CORNER_HZ_PER_SPEED[unit] * self.speed[axis].abs();
        let share = elapsed_s / (elapsed_s + time_constant_s(corner_hz));
        let least_step = LEAST_SPEED[unit] * elapsed_s;
        (gap.abs() * share).max(least_step).copysign(gap)
    }
}

fn time_constant_s(corner_hz: f32) -> f32 {
    1.0 / (TAU * corner_hz)
}

#[cfg(test)]
mod tests {
    use super::*;

    const TICK_S: f32 = 64.0 / 48_000.0;
    const TICKS_PER_S: i32 = 750;

    #[test]
    fn any_step_is_reached_exactly_within_a_second() {
        for size in [1e-5, 1e-3, 0.02, 0.3, 3.0] {
            let target = Pose::from_array([size, -size, size, 55.0 * size, -size, size]);
            let mut smoother = Smoother::resting_at(Pose::default());
            let mut pose = smoother.advance(target, TICK_S);
            assert_ne!(pose, Pose::default(), "a dead band at {size}");
            for _ in 1..TICKS_PER_S {
                pose = smoother.advance(target, TICK_S);
            }
            assert_eq!(pose, target);
        }
    }

    #[test]
    fn jitter_shrinks_to_a_quarter_and_half_a_metre_a_second_lags_under_10_ms() {
        let mut smoother = Smoother::resting_at(Pose::default());
        for tick in 0..TICKS_PER_S {
            let jitter_m = if tick / 8 % 2 == 0 { 0.001 } else { -0.001 };
            let pose = smoother.advance(Pose::at(jitter_m, 0.0), TICK_S);
            assert!(pose.x_m.abs() < 0.00025);
        }

        let mut pose = Pose::default();
        for tick in 1..=TICKS_PER_S {
            let walked_m = 0.5 * tick as f32 * TICK_S;
            pose = smoother.advance(Pose::at(walked_m, 0.0), TICK_S);
        }
        let lag_s = (0.5 - pose.x_m) / 0.5;
        assert!(lag_s < 0.01);
    }

    #[test]
    fn yaw_crosses_180_degrees_the_short_way() {
        let facing = |yaw_deg| Pose {
            yaw_deg,
            ..Pose::default()
        };
        let mut smoother = Smoother::resting_at(facing(175.0));
        for _ in 0..TICKS_PER_S {
            let pose = smoother.advance(facing(-175.0), TICK_S);
            assert!(pose.yaw_deg.abs() >= 175.0);
        }
    }
}

//! How the loss follows the stereo priority, which each scene draws anew.

use bsann_acoustics::within;
use bsann_dsp::interpolate;
use serde::{Deserialize, Serialize};

use crate::random::{Random, uniform};

/// Draws reach this far past each end and are held there, so that the ends are learnt as well as
/// the middle.
const OVERSHOOT: f32 = 0.08;

/// Each list holds values at even steps from a priority of 0 to 100%.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct StereoPriority {
    /// The factor on each stage's weight of `crosstalk_contrast`.
    pub crosstalk: Vec<f32>,
    /// Added to the limit `effort_db`.
    pub extra_effort_db: Vec<f32>,
    /// A further factor on `crosstalk` for drivers at the ears, where it costs less IZI.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub crosstalk_at_ears: Option<f32>,
}

impl StereoPriority {
    pub fn draw(random: &mut Random) -> f32 {
        uniform(random, [-OVERSHOOT, 1.0 + OVERSHOOT]).clamp(0.0, 1.0)
    }

    pub fn crosstalk_factor(&self, priority: f32) -> f32 {
        let logarithms: Vec<f32> = self.crosstalk.iter().map(|factor| factor.ln()).collect();
        at_priority(&logarithms, priority).exp()
    }

    pub fn extra_effort_db(&self, priority: f32) -> f32 {
        at_priority(&self.extra_effort_db, priority)
    }

    pub fn check(&self) -> Result<(), String> {
        if self.crosstalk.len() < 2 || self.extra_effort_db.len() < 2 {
            return Err(
                "each list of stereo_priority needs at least its values at 0 and 100%".into(),
            );
        }
        for &factor in self.crosstalk.iter().chain(&self.crosstalk_at_ears) {
            within(
                "a factor of stereo_priority.crosstalk",
                factor,
                0.001,
                1000.0,
            )?;
        }
        for &extra_db in &self.extra_effort_db {
            within("stereo_priority.extra_effort_db", extra_db, -20.0, 20.0)?;
        }
        Ok(())
    }
}

fn at_priority(values: &[f32], priority: f32) -> f32 {
    interpolate(values, priority * (values.len() - 1) as f32)
}

//! The frequencies at which a driver is measured: its band, with the fades that the engine gives
//! it.
//!
//! The sweep is made from these, so they must never change. That is why they do not borrow the
//! engine's constants.

use bsann_acoustics::{Driver, Rig};
use bsann_dsp::raised_cosine;

/// A crossover runs from its frequency divided by this to its frequency times this.
const CROSSOVER_RATIO: f32 = 1.25;
/// At the rig's bottom the fade starts at this share of the edge.
const BOTTOM_FADE_RATIO: f32 = 0.4;
/// At the rig's top it ends this far above the edge.
const TOP_FADE_RATIO: f32 = 1.09;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Passband {
    pub low_hz: f32,
    pub high_hz: f32,
    is_at_bottom: bool,
    is_at_top: bool,
}

impl Passband {
    pub fn new(rig: &Rig, driver: &Driver) -> Self {
        if rig
            .subwoofers
            .iter()
            .any(|one| one.channel == driver.channel)
        {
            return Self::of_subwoofer(driver);
        }
        let [bottom_hz, top_hz] = rig.range_hz();
        let [low_hz, high_hz] = driver.band_hz;
        // A crossover just under the top would fade on past it, and past half of 44.1 kHz.
        let is_at_top = high_hz * CROSSOVER_RATIO > top_hz * TOP_FADE_RATIO;
        Self {
            low_hz,
            high_hz: high_hz.min(top_hz),
            is_at_bottom: low_hz <= bottom_hz,
            is_at_top,
        }
    }

    /// A subwoofer plays on above its crossover, and is compared with the other drivers there.
    fn of_subwoofer(subwoofer: &Driver) -> Self {
        let [low_hz, crossover_hz] = subwoofer.band_hz;
        Self {
            low_hz,
            high_hz: 2.0 * crossover_hz,
            is_at_bottom: true,
            is_at_top: false,
        }
    }

    /// Outside this range the gain is 0.
    pub fn support_hz(self) -> [f32; 2] {
        let below = if self.is_at_bottom {
            BOTTOM_FADE_RATIO
        } else {
            1.0 / CROSSOVER_RATIO
        };
        let above = if self.is_at_top {
            TOP_FADE_RATIO
        } else {
            CROSSOVER_RATIO
        };
        [self.low_hz * below, self.high_hz * above]
    }

    /// From 0 to 1.
    pub fn gain(self, hz: f32) -> f32 {
        let [from_hz, to_hz] = self.support_hz();
        if hz <= from_hz || hz >= to_hz {
            return 0.0;
        }
        let rising = if self.is_at_bottom {
            raised_cosine((hz - from_hz) / (self.low_hz - from_hz))
        } else {
            crossover(self.low_hz, hz)
        };
        let falling = if self.is_at_top {
            raised_cosine((to_hz - hz) / (to_hz - self.high_hz))
        } else {
            1.0 - crossover(self.high_hz, hz)
        };
        rising * falling
    }
}

/// 0 below a crossover, 1 above it.
fn crossover(crossover_hz: f32, hz: f32) -> f32 {
    raised_cosine(0.5 + 0.5 * (hz / crossover_hz).ln() / CROSSOVER_RATIO.ln())
}

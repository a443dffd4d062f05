//! What a user can state about a driver, and the usual values for each kind of driver.

use serde::{Deserialize, Serialize};

use super::kinds::Role;

/// The kind of a driver that states none.
pub const FULL_RANGE: &str = "full-range";

/// What a driver or a group of drivers states. A group's name is its drivers' kind.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Entry {
    pub channel: Option<usize>,
    pub group: Option<String>,
    pub position_m: Option<[f32; 3]>,
    pub aim: Option<[f32; 3]>,
    pub radius_m: Option<f32>,
    pub band_hz: Option<[f32; 2]>,
    pub highpass_hz: Option<f32>,
    pub lowpass_hz: Option<f32>,
    pub response: Option<String>,
    pub response_offset_db: Option<f32>,
    pub gate_ms: Option<f32>,
    pub gain_db: Option<f32>,
    pub delay_ms: Option<f32>,
    pub invert: Option<bool>,
}

impl Entry {
    /// Its own values, and those of `defaults` where it has none. The channel, group and position
    /// are only ever a driver's own.
    pub fn or(&self, defaults: &Self) -> Self {
        Self {
            channel: self.channel,
            group: self.group.clone(),
            position_m: self.position_m,
            aim: self.aim.or(defaults.aim),
            radius_m: self.radius_m.or(defaults.radius_m),
            band_hz: self.band_hz.or(defaults.band_hz),
            highpass_hz: self.highpass_hz.or(defaults.highpass_hz),
            lowpass_hz: self.lowpass_hz.or(defaults.lowpass_hz),
            response: self.response.clone().or(defaults.response.clone()),
            response_offset_db: self.response_offset_db.or(defaults.response_offset_db),
            gate_ms: self.gate_ms.or(defaults.gate_ms),
            gain_db: self.gain_db.or(defaults.gain_db),
            delay_ms: self.delay_ms.or(defaults.delay_ms),
            invert: self.invert.or(defaults.invert),
        }
    }

    /// The radius and band that a kind of driver usually has, among `all_kinds` of its array.
    pub fn usual<'a>(kind: &str, all_kinds: impl IntoIterator<Item = &'a str>) -> Self {
        let has_midrange = all_kinds
            .into_iter()
            .any(|kind| Role::of(kind) == Some(Role::Midrange));
        let [lower_crossover_hz, upper_crossover_hz] = if has_midrange {
            [500.0, 4000.0]
        } else {
            [2000.0; 2]
        };
        let (radius_m, band_hz) = match Role::of(kind).unwrap_or(Role::FullRange) {
            Role::Woofer => (0.05, [100.0, lower_crossover_hz]),
            Role::Midrange => (0.025, [lower_crossover_hz, upper_crossover_hz]),
            Role::Tweeter => (0.0125, [upper_crossover_hz, 20_000.0]),
            Role::FullRange => (0.025, [100.0, 20_000.0]),
        };
        Self {
            radius_m: Some(radius_m),
            band_hz: Some(band_hz),
            ..Self::default()
        }
    }
}

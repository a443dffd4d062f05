//! What a user can state about a driver, and the usual values for each kind of driver.

use serde::{Deserialize, Serialize};

use super::kinds::Role;

/// The kind of a driver that states none.
pub const FULL_RANGE: &str = "full-range";
pub const SUBWOOFER: &str = "subwoofer";
pub const LOUDSPEAKER: &str = "loudspeaker";

/// What a driver or a group of drivers states. A group's name is its drivers' kind.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[allow(missing_docs, reason = "they are the keys in docs/formats.md")]
pub struct Entry {
    pub channel: Option<usize>,
    pub name: Option<String>,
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
    pub subwoofer: Option<bool>,
}

impl Entry {
    /// Its own values, and those of `defaults` where it has none. The channel, name, group and
    /// position are only ever a driver's own.
    pub fn or(&self, defaults: &Self) -> Self {
        Self {
            channel: self.channel,
            name: self.name.clone(),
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
            subwoofer: self.subwoofer.or(defaults.subwoofer),
        }
    }

    /// The radius and band that a driver in `role` usually has, among `all_kinds` of its array.
    pub fn usual(role: Option<Role>, all_kinds: &[&str]) -> Self {
        let mut roles = all_kinds.iter().map(|kind| Role::among(kind, all_kinds));
        let has_midrange = roles.any(|role| role == Some(Role::Midrange));
        let [lower_crossover_hz, upper_crossover_hz] = if has_midrange {
            [500.0, 4000.0]
        } else {
            [2000.0; 2]
        };
        let (radius_m, band_hz) = match role.unwrap_or(Role::FullRange) {
            Role::Woofer => (0.05, [100.0, lower_crossover_hz]),
            Role::Midrange => (0.025, [lower_crossover_hz, upper_crossover_hz]),
            Role::Tweeter => (0.0125, [upper_crossover_hz, 20_000.0]),
            Role::FullRange => (0.025, [100.0, 20_000.0]),
            // Each of its ways beams about as a small driver does.
            Role::Loudspeaker => (0.025, [40.0, 20_000.0]),
            Role::Subwoofer => (0.12, [20.0, 80.0]),
        };
        Self {
            radius_m: Some(radius_m),
            band_hz: Some(band_hz),
            subwoofer: (role == Some(Role::Subwoofer)).then_some(true),
            ..Self::default()
        }
    }

    /// By what it states, and else by its `kind`. One that is called a subwoofer but has a band and
    /// no `subwoofer` key is steered, as in rig files of version 1.
    pub fn role(&self, kind: &str, all_kinds: &[&str]) -> Option<Role> {
        let named = Role::among(kind, all_kinds);
        let is_named = named == Some(Role::Subwoofer);
        if self.subwoofer.unwrap_or(is_named && self.band_hz.is_none()) {
            Some(Role::Subwoofer)
        } else if is_named {
            Some(Role::Woofer)
        } else {
            named
        }
    }
}

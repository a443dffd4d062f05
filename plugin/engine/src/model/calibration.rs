//! What a calibrated model holds besides its rig as found.

use bsann_acoustics::{Driver, MeasuredRoom, Rig, within};
use bsann_dsp::mean;
use glam::Vec3;
use num_complex::Complex32;
use serde::{Deserialize, Serialize};

use super::layout::Layout;
use super::target::Equaliser;

/// Where a model's tables of responses start.
const LOWEST_RESPONSE_HZ: f32 = 10.0;
/// A calibration cuts a peak by at most this (15 dB), so no file needs more put back.
const MOST_VOICING: f32 = 5.63;

/// The results of a calibration that do not fit into a rig.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Calibration {
    /// The rig that the network was trained for. Another calibration starts from it.
    #[serde(rename = "table")]
    pub nominal: Rig,
    /// `[listener]`: added to every pose, where ear takes showed a steady error of its tracker.
    pub tracker_offsets: [[f32; 6]; 2],
    /// One for each take of the fit, by which `evaluate` knows it again.
    pub fingerprints: Vec<u32>,
    /// `None` for the array alone.
    pub room: Option<MeasuredRoom>,
    /// `[driver]`: what was reported, which is less than the rig corrects. Release 0.2.0 kept none.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub findings: Vec<Finding>,
    /// The usual share of a direct sound that the fit did not predict. Only predictions use it,
    /// and release 0.2.0 kept none.
    #[serde(default)]
    pub unexplained_share: f32,
    /// Release 0.3.0 and earlier kept none.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub caveats: Vec<Caveat>,
    /// Whether it has subwoofers, and set them against all of the room's sound.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub has_full_bass: bool,
    /// The tone that the user chose, if not the tone as it was.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub equaliser: Option<Equaliser>,
}

/// What the user should know of a fit that passed.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Caveat {
    /// The nominal positions were far out, and fewer than two takes have a position.
    AxesFromNominal,
    /// There are delays, and one take cannot tell them from positions.
    DelaysFromOneTake,
    /// So few drivers cannot tell a late channel from a microphone at the side, and no take had a
    /// position.
    DelaysUnchecked,
    /// They tell that only by the position that a take was said to have.
    DelaysFromPosition,
    /// Two channels seem to share a loudspeaker, in the one take that can tell.
    MixedChannels([usize; 2]),
    /// The responses were each scaled to one peak.
    GainsUnmeasured,
    /// Nothing was measured above this frequency, which the rig plays.
    TrebleUnmeasured(f32),
}

/// How one driver differs from nominal. It changes no filter.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Finding {
    /// From its nominal position to the one found.
    pub shift_m: Vec3,
    /// Positive if it plays louder than the others.
    pub gain_db: f32,
    /// Positive if it plays later than the others.
    pub delay_ms: f32,
    /// Whether its polarity is inverted.
    pub is_inverted: bool,
}

impl Calibration {
    /// The gain that all filters share, and that so costs no isolation. `found` is the model's rig.
    pub(super) fn voicing(&self, found: &Rig, hz: f32) -> Complex32 {
        let equaliser = self.equaliser.as_ref();
        self.own_sound(found, hz) * equaliser.map_or(Complex32::ONE, |one| one.response.at(hz))
    }

    /// Each driver's own equaliser makes it flat. For whole loudspeakers this puts their mean
    /// response back, so that only their differences are equalised.
    fn own_sound(&self, found: &Rig, hz: f32) -> Complex32 {
        let drivers = &self.nominal.drivers;
        if !drivers.iter().all(Driver::is_whole_loudspeaker) {
            return Complex32::ONE;
        }
        let shapes = drivers.iter().zip(&found.drivers);
        // At 0 Hz a roll-off has no ratio.
        let hz = hz.max(LOWEST_RESPONSE_HZ);
        let shapes = shapes.map(|(nominal, found)| found.response.at(hz) / nominal.response.at(hz));
        let level = mean(shapes.clone().map(|shape| shape.norm().ln())).exp();
        let direction: Complex32 = shapes.map(|shape| shape / shape.norm()).sum();
        if level.is_finite() && direction.is_finite() {
            Complex32::from_polar(level.min(MOST_VOICING), direction.arg())
        } else {
            Complex32::ONE
        }
    }

    /// `found` is the model's rig.
    pub(super) fn check(&self, found: &Rig, layout: &Layout) -> Result<(), String> {
        self.nominal.check()?;
        within("the unexplained share", self.unexplained_share, 0.0, 1.0)?;
        if let Some(equaliser) = &self.equaliser {
            equaliser.check()?;
        }
        let bands = |rig: &Rig| -> Vec<(usize, [f32; 2])> {
            rig.all_drivers()
                .map(|driver| (driver.channel, driver.band_hz))
                .collect()
        };
        if bands(&self.nominal) != bands(found) {
            return Err("its calibration is of other drivers than its rig".into());
        }
        for offset in self.tracker_offsets {
            for (axis, value) in offset.into_iter().enumerate() {
                let most = if axis < 3 { 1.0 } else { 180.0 };
                within("a tracker's offset", value, -most, most)?;
            }
        }

        match &self.room {
            Some(room) => room.check(layout.low_drivers().len()),
            None => Ok(()),
        }
    }
}

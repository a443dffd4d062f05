//! What a calibrated model holds besides its rig as found.

use bsann_acoustics::{MeasuredRoom, Rig, within};
use glam::Vec3;
use serde::{Deserialize, Serialize};

use super::layout::Layout;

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
    /// `found` is the model's rig.
    pub(super) fn check(&self, found: &Rig, layout: &Layout) -> Result<(), String> {
        self.nominal.check()?;
        within("the unexplained share", self.unexplained_share, 0.0, 1.0)?;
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

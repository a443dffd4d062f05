//! Which output leads to which driver: all that a speaker check confirms of a rig.

use bsann_acoustics::Rig;
use glam::Vec3;
use serde::{Deserialize, Serialize};

/// A driver that has moved less than this is still the same driver on the same cable.
const SAME_DRIVER_M: f32 = 0.3;

/// One cable for each driver.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Wiring(Vec<Cable>);

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Cable {
    channel: usize,
    band_hz: [f32; 2],
    position_m: Vec3,
}

impl Wiring {
    /// The one that `rig` needs.
    pub fn of(rig: &Rig) -> Self {
        let cables = rig.all_drivers().map(|driver| Cable {
            channel: driver.channel,
            band_hz: driver.band_hz,
            position_m: driver.position_m,
        });
        Self(cables.collect())
    }

    /// Whether loudspeakers that are wired like this can play `rig`, with no new check.
    pub fn suits(&self, rig: &Rig) -> bool {
        let mut moves_m = Vec::new();
        for driver in rig.all_drivers() {
            let leads_to_it = |cable: &&Cable| {
                let is_near = cable.position_m.distance(driver.position_m) < SAME_DRIVER_M;
                is_near && (cable.channel, cable.band_hz) == (driver.channel, driver.band_hz)
            };
            let Some(cable) = self.0.iter().find(leads_to_it) else {
                return false;
            };
            moves_m.push([cable.position_m, driver.position_m]);
        }
        // Neighbours whose outputs were exchanged have each moved little, but past one another.
        let keep_their_order =
            |[old_m, new_m]: &[Vec3; 2], [other_old_m, other_new_m]: &[Vec3; 2]| {
                (old_m - other_old_m).dot(new_m - other_new_m) >= 0.0
            };
        moves_m
            .iter()
            .all(|one| moves_m.iter().all(|other| keep_their_order(one, other)))
    }
}

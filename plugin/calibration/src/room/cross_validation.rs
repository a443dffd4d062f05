//! How well the room is known, judged by predicting each take from all the others.

use bsann_acoustics::octaves::{self, GROUPS_PER_OCTAVE, OCTAVES};
use bsann_acoustics::{Coverage, MeasuredRoom, RoomField};
use bsann_dsp::{LANES, in_lanes};
use bsann_engine::Model;
use fearless_simd::{Level, dispatch};

/// The cross-validation in one octave.
#[derive(Clone, Copy, Debug)]
pub struct ValidatedOctave {
    /// Its edges.
    pub range_hz: [f32; 2],
    /// The power of the prediction's error, over that of the reflections.
    pub error_share: f32,
    /// What the room's model expected that share to be.
    pub expected_share: f32,
}

/// The four octaves under the room's top frequency, as far as the rig plays them. There are none
/// with fewer than two takes.
pub fn cross_validate(model: &Model, room: &MeasuredRoom) -> Vec<ValidatedOctave> {
    let takes = room.sensors.last().map_or(0, |sensor| sensor.take + 1);
    if takes < 2 {
        return Vec::new();
    }
    let hz = octaves::frequencies_hz();
    let groups = in_lanes(&hz);
    let sphere = model.layout().sphere;
    let speed_m_s = model.rig().speed_of_sound_m_s;

    let mut powers = [0.0; OCTAVES];
    let mut errors = [0.0; OCTAVES];
    let mut expected = [0.0; OCTAVES];
    for take in 0..takes {
        let others = room.of_takes(|other| other != take);
        let field = RoomField::new(&others, &groups, sphere, speed_m_s);
        let coverage = Coverage::new(&others, &groups, sphere, speed_m_s);
        let own = room.of_takes(|other| other == take);
        let mut measured = own.spectra(&hz).into_iter();
        for sensor in &own.sensors {
            let channels: Vec<_> = measured.by_ref().take(sensor.receiver.channels()).collect();
            let mut viewpoint = coverage.viewpoint_at(sensor.receiver);
            for group in 0..groups.len() {
                let octave = group / GROUPS_PER_OCTAVE;
                let predicted =
                    dispatch!(Level::new(), simd => field.predict(simd, group, &mut viewpoint));
                let unexplained = dispatch!(Level::new(), simd => {
                    coverage.unexplained(simd, group, &mut viewpoint)
                });
                for (side, drivers) in channels.iter().enumerate() {
                    for (spectrum, predicted) in drivers.iter().zip(&predicted[side]) {
                        for (lane, value) in spectrum[group * LANES..][..LANES].iter().enumerate() {
                            powers[octave] += value.norm_sqr();
                            errors[octave] += (value - predicted.get(lane)).norm_sqr();
                            expected[octave] += value.norm_sqr() * unexplained[side].0[lane];
                        }
                    }
                }
            }
        }
    }
    let [low_hz, high_hz] = model.rig().range_hz();
    let octave = |index: usize| ValidatedOctave {
        range_hz: [index, index + 1].map(octaves::edge_hz),
        error_share: errors[index] / powers[index],
        expected_share: expected[index] / powers[index],
    };
    let is_played = |octave: &ValidatedOctave| {
        octave.range_hz[1] > low_hz
            && octave.range_hz[0] < high_hz
            && octave.error_share.is_finite()
    };
    (0..OCTAVES).map(octave).filter(is_played).collect()
}

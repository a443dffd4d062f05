//! From the tone that a user asks for to the equaliser that gives it. It needs no takes.

use std::f32::consts::SQRT_2;

use bsann_acoustics::{Response, gain_db};
use bsann_dsp::{extent, interpolate_log, raised_cosine};
use bsann_engine::Model;
use bsann_engine::unstable::{Equaliser, ToneTarget};
use bsann_files::minimum_phase_table;

use crate::calibrate::Calibrated;
use crate::ears::tone::{Tone, levelled};
use crate::fault::Refusal;

/// The bass shelf has half of its gain here, as is usual in house curves.
const SHELF_HZ: f32 = 105.0;
/// The tilt leaves this frequency as it is.
const PIVOT_HZ: f32 = 1000.0;
const TILTED_HZ: [f32; 2] = [20.0, 20_000.0];
const DEEPEST_CUT_DB: f32 = 15.0;
/// A boost fades out over this much of the bottom of the drivers' range.
const BOOST_FADE_OCTAVES: f32 = 0.5;

impl Calibrated {
    /// The target that its equaliser is for.
    pub fn target(&self) -> ToneTarget {
        let calibration = self.model.calibration();
        let equaliser = calibration.and_then(|calibration| calibration.equaliser.as_ref());
        equaliser.map_or_else(ToneTarget::default, |equaliser| equaliser.target.clone())
    }

    /// The same calibration with another target in place of its own.
    pub fn with_target(self, target: &ToneTarget) -> Result<Self, Refusal> {
        target.check().map_err(Refusal::BadTarget)?;
        if self.target().is_neutral() && target.is_neutral() {
            return Ok(self);
        }
        let as_it_was = self.edited(|calibration| calibration.equaliser = None)?;
        if target.is_neutral() {
            return Ok(as_it_was);
        }
        let equaliser = equaliser(&as_it_was, target);
        as_it_was.edited(|calibration| calibration.equaliser = Some(equaliser))
    }
}

fn equaliser(as_it_was: &Calibrated, target: &ToneTarget) -> Equaliser {
    let to_house_curve = target.house_curve.as_ref().and_then(|curve| {
        let tone = Tone::new(&as_it_was.model)?;
        Some(change_to(curve, tone))
    });
    let lowest_hz = lowest_hz(&as_it_was.model);
    let level_db = |hz: f32| {
        let shelf_db = target.bass_db / (1.0 + (hz / SHELF_HZ).powi(3));
        let octaves = (hz.clamp(TILTED_HZ[0], TILTED_HZ[1]) / PIVOT_HZ).log2();
        let house_db = to_house_curve
            .as_ref()
            .map_or(0.0, |change_db| change_db(hz));
        let in_range = raised_cosine((hz / lowest_hz).log2() / BOOST_FADE_OCTAVES);
        let wanted_db = house_db + shelf_db + target.tilt_db_per_octave * octaves;
        let limited_db = wanted_db.clamp(-DEEPEST_CUT_DB, target.most_boost_db);
        limited_db.min(limited_db * in_range)
    };
    Equaliser {
        target: target.clone(),
        response: minimum_phase_table("target", level_db),
    }
}

/// In decibels, over whole octaves. Outside the range of `tone` it follows the curve's own shape.
fn change_to(curve: &Response, tone: Tone) -> impl Fn(f32) -> f32 {
    let curve_db = |hz: f32| gain_db(curve.at(hz).norm());
    let wanted_db = levelled(&tone.hz, tone.hz.iter().map(|&hz| curve_db(hz)).collect());
    let zero_db = curve_db(tone.hz[0]) - wanted_db[0];
    move |hz| curve_db(hz) - zero_db - interpolate_log(&tone.hz, &tone.broad_db, hz)
}

/// Under this some driver that carries the bass has rolled off, or is outside its band.
fn lowest_hz(model: &Model) -> f32 {
    let rig = model.rig();
    let drivers = model.layout().low_drivers().iter().zip(model.lowest_hz());
    let at_bottom =
        drivers.filter(|&(&driver, _)| rig.driver(driver).band_hz[0] == rig.range_hz()[0]);
    let [_, highest_hz] = extent(at_bottom.map(|(_, &lowest_hz)| lowest_hz));
    match rig.crossover_hz() {
        Some(crossover_hz) if highest_hz <= SQRT_2 * crossover_hz => rig.lowest_edge_hz(),
        _ => highest_hz.max(rig.range_hz()[0]),
    }
}

//! A calibration's findings as a table, as sentences, as JSON and as a rig file.

use std::path::Path;

use anyhow::Result;
use bsann_acoustics::{Curves, Driver, Receiver, Response, Sensor, Separation, power_db};
use bsann_calibration::{
    Calibrated, CalibratedPrediction, Comparison, DriverFinding, Take, Tone, ValidatedOctave,
};
use bsann_dsp::rounded;
use bsann_rig::{Draft, Entry, rig_file, tidy};
use serde_json::{Value, json};

use crate::takes::rejected_json;

pub struct Findings<'a> {
    pub calibrated: &'a Calibrated,
    /// All that were given to the fit.
    pub takes: &'a [Take],
    pub prediction: &'a CalibratedPrediction,
    /// Where the rig as found was written, if the array needs new training.
    pub found_rig: Option<&'a Path>,
}

/// To four decimals, so that single precision's last digits do not show.
fn number(value: impl Into<f64>) -> Value {
    rounded(value.into(), 4).into()
}

impl Findings<'_> {
    pub fn used_takes(&self) -> impl Iterator<Item = &Take> {
        self.calibrated.used.iter().map(|&index| &self.takes[index])
    }

    pub fn sentences(&self) -> Vec<String> {
        let noisiest_db = self
            .used_takes()
            .map(|take| take.signal_to_noise_db)
            .fold(f64::INFINITY, f64::min);
        let mut sentences = self.calibrated.sentences(noisiest_db);
        if let (Some(path), true) = (self.found_rig, self.calibrated.is_retrained) {
            sentences.push(format!("{} is the rig as found.", path.display()));
        } else if let Some(path) = self.found_rig {
            sentences.push(format!(
                "The drivers are too far from their nominal positions, and need new training. {} \
                 is the rig as found: give it to `train --rig`, then calibrate that model with \
                 these same takes.",
                path.display()
            ));
        }
        sentences.extend(self.calibrated.tone_changes(&self.prediction.tone));
        sentences.extend(self.prediction.sentences());
        sentences
    }

    /// A header, and a row for each driver: how it differs from nominal.
    pub fn driver_table(&self) -> Vec<Vec<String>> {
        let header = [
            "channel",
            "polarity",
            "x (mm)",
            "y (mm)",
            "z (mm)",
            "gain (dB)",
            "delay (µs)",
        ];

        let whole = |value: f32| format!("{:+}", rounded(value, 0));
        let row = |driver: &DriverFinding| {
            let [x, y, z] = driver
                .shift_m
                .to_array()
                .map(|shift_m| whole(1000.0 * shift_m));
            let polarity = if driver.is_inverted {
                "inverted"
            } else {
                "normal"
            };
            let gain = format!("{:+.1}", rounded(driver.gain_db, 1));
            vec![
                driver.channel.to_string(),
                polarity.to_owned(),
                x,
                y,
                z,
                gain,
                whole(1000.0 * driver.delay_ms),
            ]
        };
        let mut table = vec![header.map(str::to_owned).to_vec()];
        table.extend(self.calibrated.drivers.iter().map(row));
        table
    }

    pub fn to_json(&self) -> Value {
        let model = &self.calibrated.model;
        let driver = |(finding, found): (&DriverFinding, &Driver)| {
            json!({
                "channel": finding.channel,
                "position_m": found.position_m.to_array().map(number),
                "shift_m": finding.shift_m.to_array().map(number),
                "gain_db": number(finding.gain_db),
                "delay_ms": number(finding.delay_ms),
                "output_delay_ms": number(found.trim.output_delay_ms),
                "reversed": finding.is_inverted,
            })
        };
        let take = |(index, take): (usize, &Take)| {
            let sensors = self
                .calibrated
                .sensors()
                .iter()
                .filter(|sensor| sensor.take == index);
            json!({
                "name": take.name,
                "clock_ppm": take.clock_ppm.map(number),
                "signal_to_noise_db": number(take.signal_to_noise_db),
                "places": sensors.map(position_json).collect::<Value>(),
            })
        };
        let octave = |octave: &ValidatedOctave| {
            let error_db = number(power_db(octave.error_share));
            json!({ "range_hz": octave.range_hz, "error_db": error_db })
        };
        let drivers = self.calibrated.drivers.iter().zip(&model.rig().drivers);
        let octaves = self.prediction.cross_validation.iter();
        let held_out = self.prediction.held_out.as_ref();
        let held_out =
            held_out.map(|takes| comparison_json(takes, |all| Curves::separation_of(all)));
        let next = self.prediction.coverage.next_position;
        json!({
            "drivers": drivers.map(driver).collect::<Value>(),
            "subwoofers": model.rig().subwoofers.iter().map(subwoofer_json).collect::<Value>(),
            "speed_of_sound_m_s": number(model.rig().speed_of_sound_m_s),
            "rt60_s": self.calibrated.decay().and_then(|decay| decay.rt60_s()).map(number),
            "takes": self.used_takes().enumerate().map(take).collect::<Value>(),
            "left_out": rejected_json(&self.calibrated.rejected),
            "prediction_errors": octaves.map(octave).collect::<Value>(),
            "estimated": comparison_json(&self.prediction.predicted, Curves::separation),
            "held_out": held_out,
            "tone": tone_json(&self.prediction.tone),
            "next_place_m": ([next.x_m, next.y_m].map(number)),
            "needs_training": self.calibrated.needs_training(),
            "trained": self.calibrated.is_retrained,
            "found_rig": self.found_rig.map(|path| path.display().to_string()),
            "sentences": self.sentences(),
        })
    }
}

fn tone_json(tone: &Tone) -> Value {
    let numbers = |values: &[f32]| values.iter().copied().map(number).collect::<Value>();
    json!({
        "hz": numbers(&tone.hz),
        "plain_db": numbers(&tone.plain_db),
        "uncalibrated_db": numbers(&tone.uncalibrated_db),
        "calibrated_db": numbers(&tone.calibrated_db),
        "extra_drive_db": numbers(&tone.extra_drive_db),
    })
}

fn subwoofer_json(found: &Driver) -> Value {
    json!({
        "channel": found.channel,
        "gain_db": number(found.trim.gain_db),
        "output_delay_ms": number(found.trim.output_delay_ms),
        "invert": found.trim.invert,
    })
}

fn position_json(sensor: &Sensor) -> Value {
    let mut position = json!({
        "position_m": sensor.receiver.position_m().to_array().map(number),
        "uncertainty_m": number(sensor.uncertainty_m),
    });
    if let Receiver::Head(pose) = sensor.receiver {
        position["yaw_deg"] = number(pose.yaw_deg);
    }
    position
}

fn comparison_json<T>(comparison: &Comparison<T>, separation: fn(&T) -> Separation) -> Value {
    let figures = |one: &T| {
        let Separation { izi_db, xtc_db } = separation(one);
        json!({ "izi": izi_db.map(number), "xtc": number(xtc_db) })
    };
    json!({
        "uncalibrated": figures(&comparison.uncalibrated),
        "normal": figures(&comparison.normal),
        "long": figures(&comparison.long),
    })
}

/// The positions and trims as found. The responses and the output delays stay out: calibrating the
/// new model finds them again. Channels and bands are the nominal rig's, so its sweep and its takes
/// stay good.
pub fn found_rig_file(calibrated: &Calibrated) -> Result<String> {
    let nominal = calibrated.model.nominal();
    let mut draft = Draft {
        area: nominal.area,
        rooms: nominal.rooms,
        ..Draft::named(&format!("{}, as found", nominal.name))
    };
    let pairs = nominal
        .all_drivers()
        .zip(calibrated.model.rig().all_drivers());
    for (index, (drawn, found)) in pairs.enumerate() {
        let corners_hz = match drawn.response {
            Response::Rolloff {
                highpass_hz,
                lowpass_hz,
            } => [highpass_hz, lowpass_hz].map(Some),
            Response::Measured { .. } => [None; 2],
        };

        let entry = Entry {
            channel: Some(drawn.channel),
            name: nominal.channel_names.get(&drawn.channel).cloned(),
            group: Some(drawn.kind.clone()),
            position_m: Some(tidy(found.position_m)),
            aim: Some(tidy(drawn.aim)),
            radius_m: Some(drawn.radius_m),
            band_hz: Some(drawn.band_hz),
            highpass_hz: corners_hz[0],
            lowpass_hz: corners_hz[1],
            gain_db: Some(rounded(found.trim.gain_db, 4)),
            delay_ms: Some(rounded(found.trim.delay_ms, 4)),
            invert: found.trim.invert.then_some(true),
            subwoofer: (index >= nominal.drivers.len()).then_some(true),
            ..Entry::default()
        };
        draft.groups.entry(drawn.kind.clone()).or_default();
        draft.add_driver(format!("channel {}", drawn.channel), entry);
    }
    rig_file::write(&draft)
}

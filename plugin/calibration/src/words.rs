//! What a calibration found, in plain words.

use bsann_acoustics::power_db;

use crate::array::DriverFinding;
use crate::calibrate::Calibrated;
use crate::coverage::CoverageMap;
use crate::outlook::Outlook;
use crate::scoring::Curves;

/// Less than these is what any careful build has, and is not worth a sentence.
const NOTABLE_SHIFT_M: f32 = 0.015;
const NOTABLE_GAIN_DB: f32 = 3.0;
const NOTABLE_DELAY_MS: f32 = 0.15;
const NOTABLE_TRACKER_M: f32 = 0.015;
const NOTABLE_TRACKER_DEG: f32 = 5.0;
/// The network was trained for the table. Past these it no longer suits the array.
const MOST_SHIFT_M: f32 = 0.05;
const MOST_DELAY_MS: f32 = 1.0;
/// Above this a microphone's place is too unsure to teach much about the room.
const MOST_UNCERTAINTY_M: f32 = 0.05;
/// Under this, more noise would start to cost isolation.
const QUIET_DB: f64 = 25.0;

impl DriverFinding {
    /// Whether it is further from its table than a calibration makes up for in full.
    pub fn needs_training(&self) -> bool {
        self.shift_m.length() > MOST_SHIFT_M || self.delay_ms.abs() > MOST_DELAY_MS
    }

    /// What is worth saying about it, such as "is wired backwards".
    pub fn remarks(&self) -> Vec<String> {
        let mut remarks = Vec::new();
        if self.is_reversed {
            remarks.push("is wired backwards".to_owned());
        }
        if self.shift_m.length() > NOTABLE_SHIFT_M {
            remarks.push(format!(
                "is {:.1} cm from its place",
                100.0 * self.shift_m.length()
            ));
        }
        if self.gain_db.abs() > NOTABLE_GAIN_DB {
            let side = if self.gain_db > 0.0 { "loud" } else { "quiet" };
            remarks.push(format!("is {:.1} dB too {side}", self.gain_db.abs()));
        }
        if self.delay_ms.abs() > NOTABLE_DELAY_MS {
            let side = if self.delay_ms > 0.0 { "late" } else { "early" };
            remarks.push(format!("is {:.2} ms {side}", self.delay_ms.abs()));
        }
        remarks
    }
}

impl Calibrated {
    /// Whether the array should be trained anew, as found.
    pub fn needs_training(&self) -> bool {
        self.drivers.iter().any(DriverFinding::needs_training)
    }

    /// Sentences about the array, the air and the trackers. `noisiest_db` is the lowest
    /// signal-to-noise ratio of the takes used.
    pub fn sentences(&self, noisiest_db: f64) -> Vec<String> {
        let mut sentences = Vec::new();
        for driver in &self.drivers {
            let remarks = driver.remarks();
            if !remarks.is_empty() {
                let outcome = if driver.needs_training() {
                    "That is more than a calibration makes up for in full"
                } else {
                    "The calibrated model corrects that"
                };
                sentences.push(format!(
                    "Channel {} {}. {outcome}.",
                    driver.channel,
                    remarks.join(", and ")
                ));
            }
        }
        let who = if sentences.is_empty() {
            "All drivers"
        } else {
            "The other drivers"
        };
        if sentences.len() < self.drivers.len() {
            sentences.push(format!(
                "{who} are near their table, and the calibrated model corrects what differs."
            ));
        }
        let speed_m_s = self.model.rig().speed_of_sound_m_s;
        sentences.push(format!("Sound travelled at {speed_m_s:.1} m/s."));
        sentences.extend(self.about_trackers());

        let sensors = self.model.room().map_or(&[][..], |room| &room.sensors);
        let unsure = sensors
            .iter()
            .filter(|sensor| sensor.uncertainty_m > MOST_UNCERTAINTY_M)
            .count();
        if unsure > 0 {
            sentences.push(format!(
                "The microphone's place is unsure in {unsure} of the takes, \
so they teach little about the room. More takes would help, \
and so would measured positions in the table of poses."
            ));
        }
        if noisiest_db < QUIET_DB {
            sentences.push(format!(
                "The noisiest take is only {noisiest_db:.0} dB above its \
noise. Louder sweeps would give a better model."
            ));
        }
        sentences
    }

    fn about_trackers(&self) -> Vec<String> {
        let offsets = self
            .model
            .calibration()
            .map_or(Default::default(), |calibration| {
                calibration.tracker_offsets
            });
        let mut sentences = Vec::new();
        for (number, [x_m, y_m, z_m, yaw_deg, ..]) in (1..).zip(offsets) {
            let distance_m = glam::vec3(x_m, y_m, z_m).length();
            if distance_m > NOTABLE_TRACKER_M || yaw_deg.abs() > NOTABLE_TRACKER_DEG {
                sentences.push(format!(
                    "Listener {number} was {:.1} cm and {:.0}° from the stated \
poses throughout. The model adds that to every pose, so \
calibrate again if you move or recentre the tracker.",
                    100.0 * distance_m,
                    yaw_deg.abs()
                ));
            }
        }
        sentences
    }
}

impl Outlook {
    /// Sentences about the room and what to expect in it.
    pub fn sentences(&self) -> Vec<String> {
        let mut sentences = Vec::new();
        if self.left_out.is_empty() {
            sentences.push(
                "With one take none can be left out, so the estimate below \
is a fit, and may be too good."
                    .to_owned(),
            );
        } else {
            let octave = |octave: &crate::LeftOutOctave| {
                format!(
                    "{:.0} dB under {:.0} Hz",
                    power_db(octave.error_share).round() + 0.0,
                    octave.range_hz[1]
                )
            };
            let octaves: Vec<String> = self.left_out.iter().map(octave).collect();
            sentences.push(format!(
                "Each take's reflections, predicted from the other takes, \
leave an error of {}. -6 dB or less is useful.",
                octaves.join(", ")
            ));
        }
        let estimates = self
            .estimated
            .named()
            .map(|(name, curves)| format!("{name} {}", figures(std::slice::from_ref(curves))));
        sentences.push(format!(
            "Estimated from that, near the seats: {}.",
            estimates.join("; ")
        ));
        if let Some(held_out) = &self.held_out {
            let scores = held_out
                .named()
                .map(|(name, curves)| format!("{name} {}", figures(curves)));
            sentences.push(format!(
                "Measured on {} of the ear takes, with a model fitted to the others alone: {}.",
                held_out.normal.len(),
                scores.join("; ")
            ));
        }
        let place = self.coverage.next_place;
        let at_seat = |(number, unknown): (usize, &f32)| {
            format!("{:.0}% at seat {number}", 100.0 * (1.0 - unknown))
        };
        let at_seats: Vec<String> = (1..)
            .zip(&self.coverage.unknown_at_seats)
            .map(at_seat)
            .collect();
        let [low_hz, high_hz] = CoverageMap::RANGE_HZ;
        sentences.push(format!(
            "Of the room's sound from {low_hz} to {high_hz} Hz, the takes cover {}. Another take \
             would help most at x {:.2} m, y {:.2} m.",
            at_seats.join(" and "),
            place.x_m,
            place.y_m
        ));
        sentences
    }
}

fn figures(all: &[Curves]) -> String {
    match Curves::mean_figures_db(all) {
        (Some(izi_db), xtc_db) => {
            format!("{izi_db:.1} dB between zones and {xtc_db:.1} between ears")
        }
        (None, xtc_db) => format!("{xtc_db:.1} dB between ears"),
    }
}

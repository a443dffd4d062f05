//! What a calibration found, in plain words.

use bsann_acoustics::{Curves, Driver, MeasuredRoom, power_db};
use bsann_dsp::{extent, median, rounded};
use bsann_engine::unstable::Caveat;

use crate::array::{DriverFinding, SAME_DELAY_MS, distances_to_measure, has_few_drivers};
use crate::calibrate::Calibrated;
use crate::channels::name_channels;
use crate::prediction::CalibratedPrediction;
use crate::room::coverage::CoverageMap;
use crate::stimulus::sweep::RESPONSE_S;

/// Less than these is what any careful build has, and is not worth a sentence.
const NOTABLE_SHIFT_M: f32 = 0.015;
const NOTABLE_GAIN_DB: f32 = 3.0;
const NOTABLE_BASS_GAIN_DB: f32 = 6.0;
const NOTABLE_WAIT_MS: f32 = 2.0;
const NOTABLE_DELAY_MS: f32 = 0.15;
const NOTABLE_TRACKER_M: f32 = 0.015;
const NOTABLE_TRACKER_DEG: f32 = 5.0;
/// The network was trained for the nominal positions. Past this it no longer suits the array.
const MOST_SHIFT_M: f32 = 0.05;
const LEAST_BLOCK: usize = 4;
const SAMPLES_PER_MS: f32 = 48.0;
/// Above this a microphone's position is too unsure to teach much about the room.
const MOST_UNCERTAINTY_M: f32 = 0.05;
/// Under this, more noise would start to cost isolation.
const QUIET_DB: f64 = 25.0;

impl DriverFinding {
    /// Whether it is further from its nominal position than a calibration makes up for in full.
    pub fn needs_training(&self) -> bool {
        self.shift_m.length() > MOST_SHIFT_M
    }

    /// What is worth saying about it, such as "has inverted polarity".
    pub fn remarks(&self) -> Vec<String> {
        let mut remarks = self.remarks_but_delay();
        if self.delay_ms.abs() > NOTABLE_DELAY_MS {
            remarks.push(format!("is {}", lateness(self.delay_ms)));
        }
        remarks
    }

    fn remarks_but_delay(&self) -> Vec<String> {
        let mut remarks = Vec::new();
        if self.is_inverted {
            remarks.push("has inverted polarity".to_owned());
        }
        if self.shift_m.length() > NOTABLE_SHIFT_M {
            let shift_cm = 100.0 * self.shift_m.length();
            remarks.push(format!("is {shift_cm:.1} cm from its nominal position"));
        }
        let notable_db = if self.is_bass_only {
            NOTABLE_BASS_GAIN_DB
        } else {
            NOTABLE_GAIN_DB
        };
        if self.gain_db.abs() > notable_db {
            let side = if self.gain_db > 0.0 { "loud" } else { "quiet" };
            remarks.push(format!("is {:.1} dB too {side}", self.gain_db.abs()));
        }
        remarks
    }
}

/// Of neighbouring channels. A run ends where the next is far from its median so far.
fn runs_of_one_delay<'a>(drivers: &[&'a DriverFinding]) -> Vec<Vec<&'a DriverFinding>> {
    let mut runs: Vec<Vec<&DriverFinding>> = Vec::new();
    for &driver in drivers {
        let fits = |run: &&mut Vec<&DriverFinding>| {
            let usual_ms = median(run.iter().map(|driver| driver.delay_ms));
            (driver.delay_ms - usual_ms).abs() < SAME_DELAY_MS
        };
        match runs.last_mut().filter(fits) {
            Some(run) => run.push(driver),
            None => runs.push(vec![driver]),
        }
    }
    runs
}

/// Such as "30 samples late".
fn lateness(delay_ms: f32) -> String {
    let side = if delay_ms > 0.0 { "late" } else { "early" };
    format!("{:.0} samples {side}", SAMPLES_PER_MS * delay_ms.abs())
}

impl Calibrated {
    /// Whether the array should be trained anew, as found.
    pub fn needs_training(&self) -> bool {
        !self.is_retrained && self.drivers.iter().any(DriverFinding::needs_training)
    }

    /// A sentence for each run of channels with one delay, and for each driver with another fault.
    /// Each has whether it needs new training, and no full stop.
    pub fn faults(&self) -> Vec<(String, bool)> {
        let mut drivers: Vec<&DriverFinding> = self.drivers.iter().collect();
        drivers.sort_by_key(|driver| driver.channel);
        let mut faults = Vec::new();
        for run in runs_of_one_delay(&drivers) {
            let delay_ms = median(run.iter().map(|driver| driver.delay_ms));
            // Chance gives one driver some delay, but not several in a row the same.
            let notable_ms = if run.len() >= LEAST_BLOCK {
                SAME_DELAY_MS
            } else {
                NOTABLE_DELAY_MS
            };
            if delay_ms.abs() > notable_ms {
                let channels: Vec<usize> = run.iter().map(|driver| driver.channel).collect();
                let who = name_channels(&channels).replacen('c', "C", 1);
                let verb = if run.len() == 1 { "is" } else { "are" };
                let (lateness, size_ms) = (lateness(delay_ms), delay_ms.abs());
                faults.push((
                    format!("{who} {verb} {lateness} ({size_ms:.2} ms at 48 kHz)"),
                    false,
                ));
            }
        }
        for driver in drivers {
            let remarks = driver.remarks_but_delay();
            if !remarks.is_empty() {
                let fault = format!("Channel {} {}", driver.channel, remarks.join(", and "));
                faults.push((fault, driver.needs_training() && !self.is_retrained));
            }
        }
        faults
    }

    /// What the takes could not tell, in sentences.
    pub fn caveats(&self) -> Vec<String> {
        let sentence = |caveat: &Caveat| match caveat {
            Caveat::AxesFromNominal => "The nominal positions are too far out to fix the axes, so \
                                        the seats may be centimetres off. Give the positions of \
                                        two takes that are far apart."
                .to_owned(),
            Caveat::DelaysFromOneTake => "One take cannot tell a late channel from a driver that \
                                          stands further off, or from a wrong position for the \
                                          take. More takes can."
                .to_owned(),
            Caveat::DelaysUnchecked => "No take has a position, so a late channel would go \
                                        unnoticed. Make a take at the seat, and give its position."
                .to_owned(),
            Caveat::DelaysFromPosition => "The delay rests on the take at the seat, or at a given \
                                           position. If the microphone stood 5 cm or more beside \
                                           that, record that take again."
                .to_owned(),
            Caveat::MixedChannels(channels) => format!(
                "The reflections of {} are alike, as if a panner or a mono switch mixed them. Do \
                 not use this model until a take from another position has confirmed it.",
                name_channels(channels)
            ),
            Caveat::GainsUnmeasured => "Each impulse response was normalised to the same peak, so \
                                        the drivers' gains are left as they were. Export them \
                                        without normalising."
                .to_owned(),
            Caveat::TrebleUnmeasured(top_hz) => format!(
                "The treble above {:.1} kHz is unmeasured, since the takes' sample rate is too \
                 low. Record at 44.1 kHz or more.",
                top_hz / 1000.0
            ),
        };
        let nominal = self.model.nominal();
        let unchecked = has_few_drivers(nominal).then(|| {
            let cure = distances_to_measure(nominal);
            format!("Takes cannot check the positions of so few loudspeakers. {cure}.")
        });
        let stored = self.stored_caveats().iter().map(sentence);
        unchecked.into_iter().chain(stored).collect()
    }

    /// Sentences about the array, the air and the trackers. `noisiest_db` is the lowest
    /// signal-to-noise ratio of the takes used.
    pub fn sentences(&self, noisiest_db: f64) -> Vec<String> {
        let mut sentences = Vec::new();
        for (fault, needs_training) in self.faults() {
            sentences.push(if needs_training {
                format!("{fault}. That is more than a calibration makes up for in full.")
            } else {
                format!("{fault}. The calibrated model corrects that.")
            });
        }
        let who = if sentences.is_empty() {
            "All drivers"
        } else {
            "The other drivers"
        };
        let is_checked = !has_few_drivers(self.model.nominal());
        if is_checked
            && self
                .drivers
                .iter()
                .any(|driver| driver.remarks().is_empty())
        {
            sentences.push(format!(
                "{who} are near nominal, and the calibrated model corrects what differs."
            ));
        }
        if self.is_retrained {
            sentences.push("The network was trained anew, for the drivers as found.".to_owned());
        }
        sentences.extend(self.about_subwoofers());
        let trims = self.model.rig().drivers.iter().map(|driver| driver.trim);
        let wait_ms = trims.map(|trim| trim.output_delay_ms).fold(0.0, f32::max);
        if wait_ms >= NOTABLE_WAIT_MS {
            sentences.push(format!(
                "The earliest channels now wait {wait_ms:.1} ms for the latest. The latency that \
                 the host is told does not include that."
            ));
        }
        sentences.extend(self.caveats());
        let speed_m_s = self.model.rig().speed_of_sound_m_s;
        sentences.push(format!("Sound travelled at {speed_m_s:.1} m/s."));
        sentences.extend(self.about_trackers());

        let sensors = self.sensors().iter();
        let unsure = sensors
            .filter(|sensor| sensor.uncertainty_m > MOST_UNCERTAINTY_M)
            .count();
        if unsure > 0 {
            sentences.push(format!(
                "The microphone's position is unsure in {unsure} of the takes, so they teach \
                 little about the room. More takes would help, each at a known position."
            ));
        }
        let rt60_s = self.decay().and_then(|decay| decay.rt60_s());
        sentences.extend(rt60_s.map(|rt60_s| {
            format!(
                "The room's RT60 is about {rt60_s:.2} s, under {:.1} kHz.",
                MeasuredRoom::TOP_HZ / 1000.0
            )
        }));
        // What is left of the room at a response's end cannot be told from noise there.
        let tail_db = rt60_s.map_or(f64::INFINITY, |rt60_s| {
            60.0 * RESPONSE_S / f64::from(rt60_s)
        });
        if noisiest_db < QUIET_DB.min(tail_db) {
            sentences.push(format!(
                "The noisiest take is only {noisiest_db:.0} dB above its noise. \
                 Louder sweeps would give a better model."
            ));
        }
        sentences
    }

    /// A sentence for each. In a room its polarity and half a period of delay can hardly be told
    /// apart, so neither is called a fault.
    pub fn about_subwoofers(&self) -> Vec<String> {
        let found = self.model.rig();
        let trims = found.drivers.iter().map(|driver| driver.trim);
        let [others_wait_ms, _] = extent(trims.map(|trim| trim.output_delay_ms));
        let sentence = |(specified, found): (&Driver, &Driver)| {
            let gain_db = found.trim.gain_db - specified.trim.gain_db;
            let delay_ms = found.trim.output_delay_ms - others_wait_ms;
            let is_inverted = found.trim.invert != specified.trim.invert;
            let polarity = if is_inverted { "inverted" } else { "normal" };
            format!(
                "The subwoofer on channel {} sums best with the others at {gain_db:+.1} dB and \
                 {delay_ms:+.1} ms, with {polarity} polarity. The calibrated model sets that.",
                found.channel
            )
        };
        let pairs = self
            .model
            .nominal()
            .subwoofers
            .iter()
            .zip(&found.subwoofers);
        pairs.map(sentence).collect()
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
                    "Listener {number} was {:.1} cm and {:.0}° from the stated poses. The model \
                     adds that to every pose, so calibrate again if you move or recentre the \
                     tracker.",
                    100.0 * distance_m,
                    yaw_deg.abs()
                ));
            }
        }
        sentences
    }
}

impl CalibratedPrediction {
    /// Sentences about the room and what to expect in it.
    pub fn sentences(&self) -> Vec<String> {
        let mut sentences = Vec::new();
        if self.cross_validation.is_empty() {
            sentences.push(
                "One take allows no cross-validation, so the prediction below is a fit, and may be \
                 too good."
                    .to_owned(),
            );
        } else {
            let octave = |octave: &crate::ValidatedOctave| {
                let error_db = rounded(power_db(octave.error_share), 0);
                let [low_hz, high_hz] = octave.range_hz;
                format!("{error_db:.0} dB from {low_hz:.0} to {high_hz:.0} Hz")
            };
            let octaves: Vec<String> = self.cross_validation.iter().map(octave).collect();
            sentences.push(format!(
                "In cross-validation, each take's reflections are predicted from the other takes. \
                 The error is {}. An error of -6 dB or less is useful.",
                octaves.join(", ")
            ));
        }
        let metrics = match self.predicted.normal.active {
            [true, true] => "inter-zone isolation (IZI) and crosstalk cancellation (XTC)",
            _ => "crosstalk cancellation (XTC)",
        };
        let figures = self
            .predicted
            .named()
            .map(|(name, curves)| format!("{name} {}", curves.separation()));
        sentences.push(format!(
            "Predicted {metrics} near the seats: {}.",
            figures.join("; ")
        ));
        if let Some(held_out) = &self.held_out {
            let scores = held_out
                .named()
                .map(|(name, curves)| format!("{name} {}", Curves::separation_of(curves)));
            sentences.push(format!(
                "Measured on {} of the ear takes, with a model fitted to the others alone: {}.",
                held_out.normal.len(),
                scores.join("; ")
            ));
        }
        let next = self.coverage.next_position;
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
            next.x_m,
            next.y_m
        ));
        sentences
    }
}

//! A sentence for each correction that changes the sound of one channel, or the whole tone.

use std::f32::consts::SQRT_2;

use bsann_acoustics::{Driver, gain_db, log_spaced_hz};
use bsann_dsp::{index_of_peak, interpolate_log, mean, median};

use crate::calibrate::Calibrated;
use crate::channels::name_channels;
use crate::ears::tone::Tone;

/// A change over an octave of more than this is heard as one.
const NOTABLE_DB: f32 = 2.0;
const OCTAVES_HZ: [f32; 10] = [31.5, 63.0, 125.0, 250.0, 500.0, 1e3, 2e3, 4e3, 8e3, 16e3];
const STEPS_PER_OCTAVE: usize = 8;
/// More channels than this share one sentence.
const MOST_SENTENCES: usize = 3;
const CAUSES_OF_LESS: &str = "something before it, a loudspeaker turned away, a limiter or tone \
                              control on its channel, or a damaged driver";
const CAUSES_OF_MORE: &str = "its volume or tone control, or a surface close beside it";

/// The neighbouring octaves round the largest change, as far as it is notable.
struct Change {
    range_hz: [f32; 2],
    largest_db: f32,
}

impl Change {
    /// `change_db` is `None` where nothing plays.
    fn find(change_db: impl Fn(f32) -> Option<f32>) -> Option<Self> {
        let changes_db = OCTAVES_HZ.map(|hz| change_db(hz).unwrap_or(0.0));
        let largest = index_of_peak(&changes_db);
        let largest_db = changes_db[largest];
        let is_notable = |octave: &usize| changes_db[*octave] * largest_db.signum() > NOTABLE_DB;
        let first = (0..=largest).rev().take_while(is_notable).last()?;
        let last = (largest..OCTAVES_HZ.len()).take_while(is_notable).last()?;
        Some(Self {
            range_hz: [first, last].map(|octave| OCTAVES_HZ[octave]),
            largest_db,
        })
    }

    /// Such as "by up to 4.2 dB, in the octaves from 2 kHz to 8 kHz".
    fn extent(&self) -> String {
        let [from, to] = self.range_hz.map(|hz| {
            if hz < 1000.0 {
                format!("{hz:.0} Hz")
            } else {
                format!("{:.0} kHz", hz / 1000.0)
            }
        });
        let size_db = self.largest_db.abs();
        if from == to {
            format!("by {size_db:.1} dB, in the octave round {from}")
        } else {
            format!("by up to {size_db:.1} dB, in the octaves from {from} to {to}")
        }
    }
}

impl Calibrated {
    /// Sentences about all that it changes by more than 2 dB in an octave, with the likely causes.
    /// `tone` is its model's.
    pub fn tone_changes(&self, tone: &Tone) -> Vec<String> {
        let mut sentences = self.channel_changes();
        sentences.extend(self.whole_change(tone));
        let has_microphone = self
            .sensors()
            .iter()
            .any(|one| one.receiver.channels() == 1);
        if self.target().house_curve.is_some() && !has_microphone {
            sentences.push(
                "Ear takes cannot tell the loudspeakers' own response from the ears', so the house \
                 curve takes them for flat. Add a take with a measurement microphone."
                    .to_owned(),
            );
        }
        sentences
    }

    fn whole_change(&self, tone: &Tone) -> Option<String> {
        let known_hz = tone.hz[0]..=tone.hz[tone.hz.len() - 1];
        let change_db = |hz: f32| interpolate_log(&tone.hz, &tone.change_db, hz);
        let change = Change::find(|hz| known_hz.contains(&hz).then(|| change_db(hz)))?;
        let verb = if change.largest_db > 0.0 {
            "raises"
        } else {
            "lowers"
        };
        let drivers = &self.model.nominal().drivers;
        let cause = if !self.target().is_neutral() {
            "Your target asks for most of that"
        } else if self
            .drivers
            .iter()
            .any(|driver| !driver.remarks().is_empty())
        {
            "The drivers' faults had changed it, most likely"
        } else if drivers.iter().all(Driver::is_whole_loudspeaker) {
            "Likely causes are a loudspeaker that differs from the others, or a strong room mode"
        } else {
            "Likely causes are drivers that are not as the rig says, or a microphone whose \
             calibration file was not given"
        };
        Some(format!(
            "The calibrated model {verb} the whole tone {}. {cause}.",
            change.extent()
        ))
    }

    fn channel_changes(&self) -> Vec<String> {
        let drivers = self.model.nominal().drivers.iter().enumerate();
        let changes = drivers.filter_map(|(index, driver)| {
            Some((
                driver.channel,
                Change::find(|hz| self.against_peers_db(index, hz))?,
            ))
        });
        let changes: Vec<(usize, Change)> = changes.collect();
        if changes.len() > MOST_SENTENCES {
            let channels: Vec<usize> = changes.iter().map(|(channel, _)| *channel).collect();
            let largest_db = changes
                .iter()
                .map(|(_, one)| one.largest_db.abs())
                .fold(0.0, f32::max);
            return vec![format!(
                "In some octave, {} differ from the others of their kind by {NOTABLE_DB} to \
                 {largest_db:.1} dB, and the calibrated model evens that out. Bare drivers often \
                 differ so much. If something stood before one while you measured, measure again.",
                name_channels(&channels)
            )];
        }
        let sentence = |(channel, change): &(usize, Change)| {
            let (how, causes) = match (change.largest_db > 0.0, change.range_hz[0] >= 1000.0) {
                (false, true) => ("duller", CAUSES_OF_LESS),
                (false, false) => ("quieter", CAUSES_OF_LESS),
                (true, true) => ("brighter", CAUSES_OF_MORE),
                (true, false) => ("louder", CAUSES_OF_MORE),
            };
            format!(
                "Channel {channel} is {how} than the rest of its kind {}, and the calibrated model \
                 evens that out. Likely causes are {causes}. If that was so only while you \
                 measured, measure again.",
                change.extent()
            )
        };
        changes.iter().map(sentence).collect()
    }

    /// How much louder one driver was found than the others of its kind, in the octave round `hz`.
    /// Of two twins only the weaker is named, since little makes a loudspeaker stronger.
    fn against_peers_db(&self, driver: usize, hz: f32) -> Option<f32> {
        let (nominal, found) = (&self.model.nominal().drivers, &self.model.rig().drivers);
        let [low_hz, high_hz] = nominal[driver].band_hz;
        if !(low_hz..=high_hz).contains(&hz) {
            return None;
        }
        let octave_hz = [hz / SQRT_2, hz * SQRT_2].map(|hz| hz.clamp(low_hz, high_hz));
        let level_db = |index: usize| {
            let change = |hz: f32| found[index].sensitivity(hz) / nominal[index].sensitivity(hz);
            let steps_hz = log_spaced_hz(octave_hz, STEPS_PER_OCTAVE).into_iter();
            mean(steps_hz.map(|hz| gain_db(change(hz).norm())))
        };
        let is_peer = |&other: &usize| {
            let is_alike = nominal[other].kind == nominal[driver].kind;
            other != driver && is_alike && nominal[other].band_hz == nominal[driver].band_hz
        };
        let peers: Vec<usize> = (0..nominal.len()).filter(is_peer).collect();
        let difference_db = level_db(driver) - median(peers.iter().map(|&peer| level_db(peer)));
        Some(if peers.len() == 1 {
            difference_db.min(0.0)
        } else {
            difference_db
        })
    }
}

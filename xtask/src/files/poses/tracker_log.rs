//! What trackers' logs share. They count from the tracker's own zero, so each head is taken to
//! start at its seat, as if Recentre had been pressed at its first reading.

use anyhow::Result;
use bsann_engine::Pose;
use bsann_tracking::{Reading, Settings, Tracker};

use super::Rows;

pub struct Log {
    seats: [Pose; 2],
    trackers: [Tracker; 2],
    rows: Rows,
    held_lines: Vec<usize>,
}

impl Log {
    pub fn new(seats: [Pose; 2]) -> Self {
        Self {
            seats,
            trackers: seats.map(|seat| Tracker::new(Settings::at(seat))),
            rows: Vec::new(),
            held_lines: Vec::new(),
        }
    }

    /// `readings` has one for each listener who is logged, which is `None` while they are lost.
    pub fn push(&mut self, line: usize, time_s: f64, readings: &[Option<Reading>]) {
        for (listener, reading) in readings.iter().enumerate() {
            let Some(reading) = reading else {
                self.held_lines.push(line);
                continue;
            };
            let tracker = &mut self.trackers[listener];
            let is_first = tracker.pose().is_none();
            tracker.offer(reading, listener, true);
            if is_first {
                tracker.recentre(self.seats[listener]);
            }
        }
        let pose = |listener: usize| {
            self.trackers[listener]
                .pose()
                .unwrap_or(self.seats[listener])
        };
        self.rows.push((time_s, [0, 1].map(pose)));
    }

    /// With times from the first row. `reading` says what the file was taken for.
    pub fn finish(mut self, reading: &str, notes: &mut Vec<String>) -> Result<Rows> {
        anyhow::ensure!(
            self.trackers[0].pose().is_some(),
            "it is {reading}, but no row has a pose"
        );
        self.rows.sort_by(|(a_s, _), (b_s, _)| a_s.total_cmp(b_s));
        let (start_s, _) = self.rows[0];
        for (time_s, _) in &mut self.rows {
            *time_s -= start_s;
        }
        notes.push(format!(
            "read as {reading}. Its first row is taken for the start of the audio, \
                            with the heads at their seats"
        ));
        notes.extend(held_note(self.held_lines));
        Ok(self.rows)
    }
}

/// `lines` are those with a gap, each as often as it has one.
pub fn held_note(mut lines: Vec<usize>) -> Option<String> {
    lines.dedup();
    let first = lines.iter().min()?;
    Some(format!(
        "{} of its rows have a gap, where the value before is held, first at line {first}",
        lines.len()
    ))
}

//! Both listeners' trackers, shared by the port threads, the editor and the saved state.

use std::net::SocketAddr;
use std::time::{Duration, Instant};

use bsann_engine::Pose;
use bsann_tracking::{Reading, Settings, Tracker};
use parking_lot::Mutex;

const SILENT_AFTER: Duration = Duration::from_secs(1);
const RATE_WINDOW: Duration = Duration::from_millis(500);

/// The audio thread's wait-free view of the latest poses.
pub type TrackedPoses = triple_buffer::Output<[Option<Pose>; 2]>;

#[derive(Clone, Debug, Default, PartialEq)]
pub enum PortState {
    #[default]
    Closed,
    Listening(SocketAddr),
    /// It is tried again every second.
    Failed(String),
}

/// What the editor shows of one listener's tracker and port.
#[derive(Clone, Debug, Default)]
pub struct Status {
    pub port: PortState,
    pub format: &'static str,
    /// Readings a second.
    pub rate_hz: f32,
    pub dropped_packets: u64,
    pub last_not_understood: Option<String>,
    last_reading: Option<Instant>,
    /// When the present count of readings began, and that count.
    window: Option<(Instant, u32)>,
}

impl Status {
    /// `None` before the first reading.
    pub fn is_silent(&self) -> Option<bool> {
        self.last_reading.map(|time| time.elapsed() > SILENT_AFTER)
    }

    fn count(&mut self, format: &'static str) {
        let now = Instant::now();
        let (start, count) = self
            .window
            .filter(|_| self.is_silent() == Some(false))
            .map_or((now, 0), |(start, count)| (start, count + 1));
        let is_full = now - start >= RATE_WINDOW;
        if is_full {
            self.rate_hz = count as f32 / (now - start).as_secs_f32();
        }
        (self.format, self.last_reading, self.window) = (
            format,
            Some(now),
            Some(if is_full { (now, 0) } else { (start, count) }),
        );
    }
}

struct Both {
    trackers: [Tracker; 2],
    statuses: [Status; 2],
    to_audio: Option<triple_buffer::Input<[Option<Pose>; 2]>>,
}

impl Both {
    fn poses(&self) -> [Option<Pose>; 2] {
        self.trackers.each_ref().map(Tracker::pose)
    }

    fn publish(&mut self) {
        let poses = self.poses();
        self.to_audio
            .iter_mut()
            .for_each(|input| input.write(poses));
    }
}

/// Every method locks, so none is for the audio thread.
pub struct Trackers(Mutex<Both>);

impl Default for Trackers {
    fn default() -> Self {
        let trackers = Pose::SEATS.map(|seat| Tracker::new(Settings::at(seat)));
        Self(Mutex::new(Both {
            trackers,
            statuses: Default::default(),
            to_audio: None,
        }))
    }
}

impl Trackers {
    pub fn connect(&self) -> TrackedPoses {
        let mut both = self.0.lock();
        let (input, output) = triple_buffer::triple_buffer(&both.poses());
        both.to_audio = Some(input);
        output
    }

    /// The last pose, however old. `None` before the first reading.
    pub fn pose(&self, listener: usize) -> Option<Pose> {
        self.0.lock().trackers[listener].pose()
    }

    pub fn settings(&self, listener: usize) -> Settings {
        self.0.lock().trackers[listener].settings.clone()
    }

    pub fn status(&self, listener: usize) -> Status {
        self.0.lock().statuses[listener].clone()
    }

    pub fn change(&self, listener: usize, change: impl FnOnce(&mut Tracker)) {
        let mut both = self.0.lock();
        change(&mut both.trackers[listener]);
        both.publish();
    }

    pub fn report(&self, listener: usize, change: impl FnOnce(&mut Status)) {
        change(&mut self.0.lock().statuses[listener]);
    }

    /// Gives a reading from the port of listener `port` to whoever it is for.
    pub fn take(&self, reading: &Reading, port: usize) {
        let mut both = self.0.lock();
        for listener in 0..2 {
            if both.trackers[listener].offer(reading, listener, listener == port) {
                both.statuses[listener].count(reading.format);
            }
        }
        both.publish();
    }
}

//! A stream that is open, and when its output rests.

use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Result, bail, ensure};
use bsann_plugin::standalone::Plugin;

use crate::backend::{Health, Loss, Report, Stream, Wanted};

/// From when the output is connected until the gate opens, so that the card and the bridges have
/// started.
const SETTLING: Duration = Duration::from_millis(120);
/// From when the gate is shut until the output is released, so that what has passed it is played.
const DRAINING: Duration = Duration::from_millis(500);

#[derive(Clone, Copy)]
enum Rest {
    Awake,
    /// The gate was shut at this time.
    Resting(Instant),
    /// With the time at which the output was connected again, if it is.
    Waking(Option<Instant>),
}

pub struct Playing {
    pub stream: Box<dyn Stream>,
    pub health: Arc<Health>,
    rest: Rest,
    /// `None` is never.
    rest_after: Option<Duration>,
    last_sound: Instant,
}

impl Playing {
    pub fn new(stream: Box<dyn Stream>, health: Arc<Health>, rest_after_s: u32) -> Self {
        // Building the renderers may have taken seconds.
        health.pulse.beat();
        let rests = rest_after_s > 0 && stream.can_rest();
        Self {
            stream,
            health,
            rest: Rest::Awake,
            rest_after: rests.then(|| Duration::from_secs(rest_after_s.into())),
            last_sound: Instant::now(),
        }
    }

    pub fn is_awake(&self) -> bool {
        matches!(self.rest, Rest::Awake)
    }

    /// Fails if the stream will not play again.
    pub fn tend(&mut self, plugin: &Plugin, wants_microphone: bool) -> Result<Report> {
        match self.health.loss() {
            Some(Loss::Gone) => bail!("the device has gone"),
            Some(Loss::RateChanged(rate_hz)) => {
                bail!("the server changed its rate to {rate_hz} Hz")
            }
            None => {}
        }
        let event = self.follow_sound(plugin);
        let is_released = matches!(self.rest, Rest::Resting(since) if since.elapsed() > DRAINING);
        if is_released {
            // A card that is closed calls nothing back.
            self.health.pulse.beat();
        }
        ensure!(self.health.pulse.is_alive(), "the device has stopped");
        let mut report = self.stream.tend(Wanted {
            output: !is_released,
            microphone: wants_microphone,
            latency_samples: plugin.latency_samples(self.stream.rate_hz()),
        })?;
        report.events.extend(event.map(str::to_owned));
        if let (Rest::Waking(since), true) = (&mut self.rest, report.is_output_connected)
            && since.get_or_insert_with(Instant::now).elapsed() >= SETTLING
        {
            self.health.gate.set_shut(false);
            self.rest = Rest::Awake;
        }
        Ok(report)
    }

    /// Returns a line for the log, if it has begun to rest or to wake.
    fn follow_sound(&mut self, plugin: &Plugin) -> Option<&'static str> {
        let has_sound = self.health.gate.take_sound() || plugin.may_make_its_own_sound();
        if has_sound {
            self.last_sound = Instant::now();
        }
        match self.rest {
            Rest::Awake if self.last_sound.elapsed() > self.rest_after? => {
                self.health.gate.set_shut(true);
                self.rest = Rest::Resting(Instant::now());
                Some("Resting, since the programmes are silent")
            }
            Rest::Resting(_) if has_sound => {
                self.rest = Rest::Waking(None);
                Some("Waking")
            }
            _ => None,
        }
    }
}

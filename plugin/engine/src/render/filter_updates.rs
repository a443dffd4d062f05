//! When filters are designed and when they are heard.
//!
//! ```text
//! tick of the hop   0 1 2 3 4 5 6 7 | 0 1 2 3 4 …
//! poses read        ^               | ^
//! design            A A A A         | B B B B
//! crossfade                 A A A A | A A A A B …
//! ```

use super::band::BandRenderer;
use crate::design::Job;
use crate::timing::TICKS_PER_HOP;
use crate::{Designer, Listeners};

/// One bank plays, one fades in, and one is being designed.
pub const BANKS: usize = 3;
pub const DESIGN_TICKS: usize = TICKS_PER_HOP / 2;

/// The banks to play in one tick.
#[derive(Clone, Copy)]
pub struct Playing {
    pub bank: usize,
    pub incoming: Option<usize>,
    /// Counted from where a crossfade starts, whether there is one or not.
    pub fade_tick: usize,
}

/// The listeners, and which of them headphones follow.
type Wanted = (Listeners, usize);

pub struct FilterUpdates {
    designer: Designer,
    /// The jobs of a design, in parts of about equal cost.
    schedule: [Vec<Job>; DESIGN_TICKS],
    /// What the newest design, finished or not, is for.
    designed_for: Option<Wanted>,
    tick: usize,
    is_designing: bool,
    is_fading: bool,
    playing: usize,
    incoming: usize,
    spare: usize,
}

impl FilterUpdates {
    pub fn new(designer: Designer) -> Self {
        let jobs = designer.jobs();
        let work: usize = jobs.iter().map(|(_, cost)| cost).sum();
        let mut schedule: [Vec<Job>; DESIGN_TICKS] = Default::default();
        // The first tick also computes the long blocks, so it starts with a handicap.
        let handicap = work / 8;
        let mut done = handicap;
        for (job, cost) in jobs {
            schedule[(done + cost / 2) * DESIGN_TICKS / (handicap + work + 1)].push(job);
            done += cost;
        }
        Self {
            designer,
            schedule,
            designed_for: None,
            tick: 0,
            is_designing: false,
            is_fading: false,
            playing: 0,
            incoming: 1,
            spare: 2,
        }
    }

    pub fn restart(&mut self) {
        (
            self.designed_for,
            self.tick,
            self.is_designing,
            self.is_fading,
        ) = (None, 0, false, false);
    }

    /// Does one tick's work. With nothing `wanted`, the filters stay as they are.
    pub fn advance(&mut self, wanted: Option<Wanted>, bands: &mut [BandRenderer]) -> Playing {
        let tick = self.tick;
        self.tick = (tick + 1) % TICKS_PER_HOP;
        if let Some((listeners, monitored)) =
            wanted.filter(|_| tick == 0 && wanted != self.designed_for)
        {
            self.designer.begin(listeners, monitored);
            // The first filters after a restart have nothing to fade from, so they are made at
            // once.
            self.is_designing = std::mem::replace(&mut self.designed_for, wanted).is_some();
            if !self.is_designing {
                (0..DESIGN_TICKS).for_each(|part| self.run(part, self.playing, bands));
            }
        }
        if tick < DESIGN_TICKS && self.is_designing {
            self.run(tick, self.spare, bands);
        } else if tick == DESIGN_TICKS {
            if self.is_fading {
                std::mem::swap(&mut self.playing, &mut self.incoming);
            }
            self.is_fading = std::mem::take(&mut self.is_designing);
            if self.is_fading {
                std::mem::swap(&mut self.incoming, &mut self.spare);
            }
        }
        let fade_tick = (tick + TICKS_PER_HOP - DESIGN_TICKS) % TICKS_PER_HOP;
        Playing {
            bank: self.playing,
            incoming: self.is_fading.then_some(self.incoming),
            fade_tick,
        }
    }

    /// Whether the playing bank was designed since the last restart.
    pub fn has_filters(&self) -> bool {
        self.designed_for.is_some()
    }

    fn run(&mut self, part: usize, bank: usize, bands: &mut [BandRenderer]) {
        for job in &self.schedule[part] {
            self.designer.run(job, &mut |band, group, input, taps| {
                bands[band].set_filters(bank, group, input, taps)
            });
        }
    }
}

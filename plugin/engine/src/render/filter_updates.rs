//! Keeps the filters up with the heads, on the timetable in `schedule`. Two small state machines do
//! it, one for the design and one for the crossfade:
//!
//! ```text
//! Design   NoFilters ──tick 0: the whole design at once──> Idle
//!          Idle ──tick 0: new poses, or a new room correction──> Running ──tick 4──> Idle
//!
//! Fade     at tick 4:  Crossfading ends, and the incoming bank becomes the playing one;
//!                      then, if a design was Running, Crossfading starts to its bank.
//! ```

use bsann_dsp::Lanes;

use super::band::BandRenderer;
use super::controls::Controls;
use super::schedule::{BANKS, DESIGN_TICKS, Playing};
use crate::design::{Designer, Job, Target};
use crate::timing::TICKS_PER_HOP;

#[derive(Clone, Copy)]
enum Design {
    /// Nothing has been designed since the last restart.
    NoFilters,
    /// The newest filters are for this target.
    Idle(Target),
    /// Filters for `target` are being written into a bank that is not heard.
    Running { target: Target, bank: usize },
}

#[derive(Clone, Copy)]
enum Fade {
    Steady { bank: usize },
    Crossfading { from: usize, to: usize },
}

impl Fade {
    /// The bank that is heard alone once any crossfade has ended.
    fn final_bank(self) -> usize {
        match self {
            Self::Steady { bank } => bank,
            Self::Crossfading { to, .. } => to,
        }
    }

    /// Banks are used in rotation, so the one after the newest is never heard.
    fn free_bank(self) -> usize {
        (self.final_bank() + 1) % BANKS
    }
}

pub struct FilterUpdates {
    designer: Designer,
    /// The jobs of a design, for each of its ticks.
    jobs: [Vec<Job>; DESIGN_TICKS],
    /// The next tick's place in its hop.
    tick: usize,
    design: Design,
    fade: Fade,
}

impl FilterUpdates {
    pub fn new(designer: Designer) -> Self {
        Self {
            jobs: share_evenly(designer.jobs()),
            designer,
            tick: 0,
            design: Design::NoFilters,
            fade: Fade::Steady { bank: 0 },
        }
    }

    pub fn restart(&mut self) {
        self.tick = 0;
        self.design = Design::NoFilters;
        self.fade = Fade::Steady { bank: 0 };
    }

    /// Whether the playing bank was designed since the last restart.
    pub fn has_filters(&self) -> bool {
        !matches!(self.design, Design::NoFilters)
    }

    /// `None` if the controls are unusable.
    pub fn target(&self, controls: &Controls) -> Option<Target> {
        let Controls {
            listeners,
            stereo_priority,
            monitored,
            ..
        } = *controls;
        let mut target = self.designer.target(listeners, stereo_priority, monitored);
        if controls.frozen {
            target = self.designer.frozen(target);
        }
        controls.are_finite().then_some(target)
    }

    /// Does one tick's work. With no `target`, the filters stay as they are.
    pub fn advance(&mut self, target: Option<Target>, bands: &mut [BandRenderer]) -> Playing {
        let tick = self.tick;
        self.tick = (tick + 1) % TICKS_PER_HOP;

        if let (0, Some(target)) = (tick, target) {
            self.start_design(target, bands);
        }
        if tick == DESIGN_TICKS {
            self.start_fade();
        }
        if let Design::Running { bank, .. } = self.design {
            self.run_jobs(tick, bank, bands);
        }
        // The room correction has the ticks that designs leave free.
        if let (DESIGN_TICKS.., Some(correction)) = (tick, self.designer.correction()) {
            correction.work();
        }

        let (bank, incoming) = match self.fade {
            Fade::Steady { bank } => (bank, None),
            Fade::Crossfading { from, to } => (from, Some(to)),
        };
        let fade_tick = (tick + TICKS_PER_HOP - DESIGN_TICKS) % TICKS_PER_HOP;
        Playing {
            bank,
            incoming,
            fade_tick,
        }
    }

    fn start_design(&mut self, target: Target, bands: &mut [BandRenderer]) {
        let has_new_correction = self
            .designer
            .correction()
            .is_some_and(|correction| correction.is_solved());
        match self.design {
            // The first filters have nothing to fade from, so they are made at once.
            Design::NoFilters => {
                let bank = self.fade.final_bank();
                self.design_at_once(target, &mut |band, lane_group, input, taps| {
                    bands[band].set_filters(bank, lane_group, input, taps);
                });
                self.design = Design::Idle(target);
            }
            Design::Idle(newest) if newest != target || has_new_correction => {
                self.designer.begin(target);
                let bank = self.fade.free_bank();
                self.design = Design::Running { target, bank };
            }
            // Still heads cost nothing.
            Design::Idle(_) | Design::Running { .. } => {}
        }
    }

    /// Solves the room correction for `target` now, which spares a first tick for it that work.
    pub fn prepare(&mut self, target: Target) {
        self.restart();
        self.design_at_once(target, &mut |_, _, _, _| {});
    }

    fn design_at_once(
        &mut self,
        target: Target,
        take: &mut impl FnMut(usize, usize, usize, &[Lanes]),
    ) {
        let jobs = self.jobs.iter().flatten();
        self.designer.design_at_once(target, jobs, take);
    }

    fn start_fade(&mut self) {
        let from = self.fade.final_bank();
        if let Design::Running { target, bank } = self.design {
            self.fade = Fade::Crossfading { from, to: bank };
            self.design = Design::Idle(target);
        } else {
            self.fade = Fade::Steady { bank: from };
        }
    }

    fn run_jobs(&mut self, tick: usize, bank: usize, bands: &mut [BandRenderer]) {
        for job in &self.jobs[tick] {
            self.designer
                .run(job, &mut |band, lane_group, input, taps| {
                    bands[band].set_filters(bank, lane_group, input, taps);
                });
        }
    }
}

/// Cuts a design's jobs, each with its cost, into parts of about equal cost.
fn share_evenly(jobs: Vec<(Job, usize)>) -> [Vec<Job>; DESIGN_TICKS] {
    let work: usize = jobs.iter().map(|(_, cost)| cost).sum();
    // The first tick also computes the long blocks, so it starts with a handicap.
    let handicap = work / 8;
    let mut parts: [Vec<Job>; DESIGN_TICKS] = Default::default();
    let mut done = handicap;
    for (job, cost) in jobs {
        let tick = (done + cost / 2) * DESIGN_TICKS / (handicap + work + 1);
        parts[tick].push(job);
        done += cost;
    }
    parts
}

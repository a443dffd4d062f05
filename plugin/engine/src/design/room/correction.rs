//! Keeps the correction up with the heads. A solve takes several hops, so it runs beside the
//! designs, on the same sample clock:
//!
//! ```text
//! Idle ──a design starts, and a solve is due──> Capturing
//! Capturing ──the design has passed its taps to `capture`──> Solving
//! Solving ──`work` has run the last job──> Solved
//! Solved ──a design starts, and takes the new correction──> Idle
//! ```

use std::array;

use bsann_acoustics::{INPUTS, MeasuredRoom, Pose};
use bsann_dsp::{Lanes, raised_cosine};
use fearless_simd::{Level, dispatch};

use super::at_ears::RoomAtEars;
use super::bands::starts;
use super::cost::Cost;
use super::due::{Solve, Start};
use super::grid::{Grid, Spectra, Taps, Transform, silence};
use super::guard::Guard;
use super::jobs::{SolveJob, Task, tasks};
use super::known::KnownShare;
use super::pace::{Pace, farthest_move_m};
use super::solver::Solver;
use super::tone::Tone;
use crate::design::audience::{Listeners, Target};
use crate::model::{Band, Model};
use crate::timing::Timing;

/// The finished taps are tapered by this much at both ends.
const EDGE_S: f32 = 0.001;
/// A correction fades out as an ear goes from the first of these distances to the second, from
/// where it was solved for. Further off it would add reflections, not cancel them.
const STALE_M: [f32; 2] = [0.06, 0.3];

#[derive(Clone, Copy)]
enum State {
    Idle,
    Capturing(Solve),
    /// `credit` is what the budget has left over, or owes.
    Solving {
        solve: Solve,
        next_task: usize,
        credit: isize,
    },
    Solved(Solve),
}

pub struct RoomCorrection {
    level: Level,
    cost: Cost,
    solver: Solver,
    tone: Tone,
    guard: Guard,
    /// At the low band's own rate.
    transform: Transform,
    edges: Vec<f32>,
    cold_tasks: Vec<Task>,
    warm_tasks: Vec<Task>,
    state: State,
    /// How far the network's taps start into the correction's.
    base_delay: usize,
    /// `[input]`: the network's filters, delayed, for the poses being solved.
    base: [Taps; INPUTS],
    /// `[side]`: their spectra for the listener being solved, and those with the correction.
    base_spectra: [Spectra; 2],
    corrected: [Spectra; 2],
    /// `[input]`: the newest that was finished.
    taps: [Taps; INPUTS],
    taps_spectra: Spectra,
    /// What gave the correction in use.
    current: Option<Solve>,
    /// How much of it is played with the newest design.
    share: f32,
    /// Only for headphones.
    heard: Option<RoomAtEars>,
}

impl RoomCorrection {
    /// For the model's low band.
    pub fn new(
        model: &Model,
        band: &Band,
        room: &MeasuredRoom,
        timing: Timing,
        level: Level,
        is_for_headphones: bool,
    ) -> Self {
        let grid = Grid::new(timing, model.layout().split_hz, band.drivers.len());
        let silence = || array::from_fn(|_| grid.silent_taps(grid.length));
        Self {
            level,
            cost: Cost::new(model, band, room, &grid),
            solver: Solver::new(level, &grid, model.rig()),
            tone: Tone::new(&grid, &starts(model, band)),
            guard: Guard::new(model, band, &grid),
            transform: Transform::new(level, grid.length),
            edges: grid.taper(grid.length, EDGE_S, EDGE_S),
            cold_tasks: tasks(&grid, room, false),
            warm_tasks: tasks(&grid, room, true),
            state: State::Idle,
            base_delay: timing.extra_delay() / timing.decimation,
            base: silence(),
            base_spectra: array::from_fn(|_| grid.silent_spectra()),
            corrected: array::from_fn(|_| grid.silent_spectra()),
            taps: silence(),
            taps_spectra: grid.silent_spectra(),
            current: None,
            share: 0.0,
            heard: is_for_headphones.then(|| RoomAtEars::new(level, &grid)),
        }
    }

    /// From `input`, at the band's rate and with no delay before them. For headphones, what they
    /// and the room add at the ears instead.
    pub fn taps(&self, input: usize) -> &Taps {
        match &self.heard {
            Some(heard) => &heard.taps[input],
            None => &self.taps[input],
        }
    }

    /// How many there are in each filter.
    pub fn length(&self) -> usize {
        self.taps(0)[0].len()
    }

    /// The gain on them that goes with the newest design.
    pub fn share(&self) -> f32 {
        self.share
    }

    /// For headphones: the share of the reflections' power that goes with the newest design.
    pub fn known_share(&self) -> KnownShare {
        let known = self.heard.as_ref().map(|heard| heard.known);
        known.unwrap_or_default().times(self.share * self.share)
    }

    /// Whether a new correction waits for the next design.
    pub fn is_solved(&self) -> bool {
        matches!(self.state, State::Solved(_))
    }

    /// Whether a solve waits for a design to give it the filters that it corrects.
    pub fn is_due(&self, target: Target, pace: Pace) -> bool {
        self.due(target, pace).is_some()
    }

    fn due(&self, target: Target, pace: Pace) -> Option<Solve> {
        if !target.has_cancellation {
            return None;
        }
        let target = target.of_the_feeds();
        match (self.state, self.current) {
            (State::Idle, Some(current)) => current.next(target, pace),
            (State::Idle, None) => Some(Solve::cold(target)),
            // It would take long beside the designs, and for poses that the heads have left.
            (State::Solving { solve, .. }, _)
                if solve.start == Start::Cold && solve.target != target =>
            {
                let start = Start::Warm(1);
                Some(Solve { target, start })
            }
            _ => None,
        }
    }

    /// Drops a solve that is under way, and with it the taps that it has begun to replace.
    pub fn abandon(&mut self) {
        if !matches!(self.state, State::Idle) {
            self.current = None;
        }
        self.state = State::Idle;
    }

    /// A design starts for `target` and steers at `steered`.
    pub fn begin_design(&mut self, target: Target, pace: Pace, steered: [Pose; 2]) {
        if let State::Solved(solve) = self.state {
            self.current = Some(solve);
            if let Some(heard) = &mut self.heard {
                heard.known = self.cost.known_share();
            }
            self.state = State::Idle;
        }
        if let Some(solve) = self.due(target, pace) {
            self.cost.aim(solve.target, steered);
            self.state = State::Capturing(solve);
        }
        self.share = self
            .current
            .map_or(0.0, |current| self.share_for(current.target, target));
    }

    fn share_for(&self, solved_for: Target, now: Target) -> f32 {
        if !now.has_cancellation {
            return 0.0;
        }
        if self.heard.is_none() {
            return freshness(solved_for.listeners, now.listeners);
        }
        if solved_for.monitored != now.monitored || !solved_for.listeners.active[now.monitored] {
            return 0.0;
        }
        let heard_from = Listeners {
            poses: now.heard_from,
            ..now.listeners
        };
        freshness(solved_for.listeners, heard_from)
    }

    /// Sees the network's `taps` from one input to one lane group, in each design.
    pub fn capture(&mut self, lane_group: usize, input: usize, taps: &[Lanes]) {
        if matches!(self.state, State::Capturing(_)) {
            self.base[input][lane_group][self.base_delay..][..taps.len()].copy_from_slice(taps);
        }
    }

    /// Solves for about `budget` vector operations for each eight drivers. `take` receives each
    /// input's taps as they are finished. Call it only between designs.
    pub fn work(&mut self, budget: usize, take: &mut impl FnMut(usize, &Taps)) {
        let (solve, mut next_task, mut credit) = match self.state {
            State::Idle | State::Solved(_) => return,
            State::Capturing(solve) => (solve, 0, 0),
            State::Solving {
                solve,
                next_task,
                credit,
            } => (solve, next_task, credit),
        };
        credit += (budget * self.base[0].len()) as isize;
        while credit > 0 {
            let tasks = match solve.start {
                Start::Cold => &self.cold_tasks,
                Start::Warm(_) => &self.warm_tasks,
            };
            let Some(&task) = tasks.get(next_task) else {
                self.state = State::Solved(solve);
                return;
            };
            let is_active = solve.target.listeners.active[task.listener];
            if is_active {
                self.run(task.job);
                credit -= task.cost as isize;
            }
            if let SolveJob::Finish { input } = task.job {
                if !is_active {
                    self.silence(input);
                }
                take(input, self.taps(input));
            }
            next_task += 1;
        }
        self.state = State::Solving {
            solve,
            next_task,
            credit,
        };
    }

    /// Runs a solve that has been captured to its end.
    pub fn finish_solving(&mut self) {
        while matches!(self.state, State::Capturing(_) | State::Solving { .. }) {
            self.work(1 << 24, &mut |_, _| {});
        }
    }

    fn run(&mut self, job: SolveJob) {
        match job {
            SolveJob::Unknown {
                listener,
                coarse_group,
            } => {
                dispatch!(self.level, simd => self.cost.find_unknown(simd, listener, coarse_group));
            }
            SolveJob::Plant { listener, group } => {
                dispatch!(self.level, simd => self.cost.find_plant(simd, listener, group));
            }
            SolveJob::BaseSpectra { input } => self
                .transform
                .forward(&self.base[input], &mut self.base_spectra[input % 2]),
            SolveJob::SetUp { input, group } => {
                let base = &self.base_spectra[input % 2][group];
                let equations = &mut self.solver.equations[group];
                let right_side = &mut self.solver.spectra[group];
                dispatch!(self.level, simd => {
                    self.cost.set_up(simd, input, group, base, equations, right_side);
                });
            }
            SolveJob::Start => self.solver.start(),
            SolveJob::RecallDirection { input } => self.solver.recall_direction(input),
            SolveJob::ChooseDirection => self.solver.choose_direction(),
            SolveJob::Descend => self.solver.descend(),
            SolveJob::Keep { input } => {
                let filters = &mut self.corrected[input % 2];
                self.solver.finish(input, filters);
                dispatch!(self.level, simd => {
                    self.cost.keep_in_bands(simd, filters);
                    self.tone.add_base(simd, &self.base_spectra[input % 2], filters);
                });
            }
            SolveJob::Weigh { listener, group } => self.weigh(listener, group),
            SolveJob::Tone => dispatch!(self.level, simd => self.tone.solve(simd)),
            SolveJob::Finish { input } => self.finish(input),
        }
    }

    /// Gives the tone what it needs at one group of frequencies.
    fn weigh(&mut self, listener: usize, group: usize) {
        dispatch!(self.level, simd => {
            for (with, sides) in [&self.base_spectra, &self.corrected].into_iter().enumerate() {
                let filters = [&sides[0][group], &sides[1][group]];
                let power = self.cost.heard_power(simd, listener, group, filters);
                self.tone.powers[group][with] = power;
            }
            self.tone.trusts[group] = Lanes::from_vector(self.cost.trust(simd, group));
        });
    }

    /// Takes the solution to the low band's rate, and has the guard look at the very taps.
    fn finish(&mut self, input: usize) {
        let taps = &mut self.taps[input];
        let base = &self.base_spectra[input % 2];
        let solution = &mut self.corrected[input % 2];
        dispatch!(self.level, simd => {
            self.tone.apply(simd, base, solution);
            self.guard.limit_peaks(simd, base, solution);
        });
        self.transform.inverse(solution, &self.edges, taps);
        self.transform.forward(taps, &mut self.taps_spectra);
        let share = dispatch!(self.level, simd => {
            self.guard.safe_share(simd, base, &self.taps_spectra)
        });
        if let Some(heard) = &mut self.heard {
            let filters = [base, &self.taps_spectra];
            heard.find(&self.cost, &mut self.transform, input, filters, share);
        }
        if share == 0.0 {
            // Not a product, since the taps may not be finite.
            silence(taps);
            self.solver.forget(input);
        } else if share < 1.0 {
            for tap in taps.iter_mut().flatten() {
                *tap = tap.map(|value| value * share);
            }
        }
    }

    fn silence(&mut self, input: usize) {
        silence(&mut self.taps[input]);
        self.solver.forget(input);
        if let Some(heard) = &mut self.heard {
            silence(&mut heard.taps[input]);
        }
    }
}

/// From 1 at the poses that a correction was solved for, to 0 far from them.
fn freshness(solved_for: Listeners, now: Listeners) -> f32 {
    let farthest_m = farthest_move_m(solved_for, now);
    raised_cosine((STALE_M[1] - farthest_m) / (STALE_M[1] - STALE_M[0]))
}

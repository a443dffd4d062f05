//! Keeps the correction up with the heads. A solve takes several hops, so it runs beside the
//! designs, on the same sample clock:
//!
//! ```text
//! Idle ──a design starts, for other poses than the correction's──> Capturing
//! Capturing ──the design has passed its taps through `extend`──> Solving
//! Solving ──`work` has run the last job──> Solved
//! Solved ──a design starts, and takes the new correction──> Idle
//! ```

use std::array;
use std::mem;

use bsann_acoustics::{INPUTS, MeasuredRoom, Pose, Receiver, Sensor};
use bsann_dsp::{Lanes, raised_cosine};
use fearless_simd::{Level, dispatch};

use super::cost::Cost;
use super::grid::{Grid, Spectra, Taps, Transform};
use super::guard::Guard;
use super::heard::Heard;
use super::known::COARSE_GROUPS;
use super::solver::{STEPS, Solver};
use crate::design::audience::{Listeners, Target};
use crate::model::{Band, Model};
use crate::timing::Timing;

/// The finished taps are tapered by this much at both ends.
const EDGE_S: f32 = 0.001;
/// A correction fades out as an ear goes from the first of these distances to the second, from
/// where it was solved for. Further off it would add reflections, not cancel them.
const STALE_M: [f32; 2] = [0.06, 0.3];
/// For that distance, an ear is this far from the axis of a turn.
const EAR_RADIUS_M: f32 = 0.09;
/// The vector operations of one call of `work`, for each eight drivers. With it, moving heads cost
/// about twice what they do uncalibrated, and a solve takes about a fifth of a second.
const BUDGET: isize = 180_000;

/// One step of a solve. Each needs those before it in the list of jobs.
#[derive(Clone, Copy)]
enum Job {
    Unknown {
        listener: usize,
        coarse_group: usize,
    },
    Plant {
        listener: usize,
        group: usize,
    },
    BaseSpectra {
        input: usize,
    },
    SetUp {
        input: usize,
        group: usize,
    },
    Start,
    ChooseDirection,
    Descend,
    Finish {
        input: usize,
    },
}

#[derive(Clone, Copy)]
enum State {
    Idle,
    Capturing(Target),
    /// `credit` is what the budget has left over, or owes.
    Solving {
        target: Target,
        next_job: usize,
        credit: isize,
    },
    Solved(Target),
}

pub struct RoomCorrection {
    level: Level,
    cost: Cost,
    solver: Solver,
    guard: Guard,
    /// At the low band's own rate.
    transform: Transform,
    edges: Vec<f32>,
    /// Each with the listener whom it serves, and its rough count of vector operations.
    jobs: Vec<(Job, usize, isize)>,
    budget: isize,
    state: State,
    /// How far the network's taps start into the corrected ones.
    base_delay: usize,
    /// `[input]`: the network's filters, delayed, for the poses being solved.
    base: [Taps; INPUTS],
    base_spectra: Spectra,
    draft: [Taps; INPUTS],
    draft_spectra: Spectra,
    /// The correction in use, and whom it is for.
    current: [Taps; INPUTS],
    current_for: Option<Target>,
    /// How much of it the design under way takes.
    share: f32,
    extended: Vec<Lanes>,
    /// Only for headphones.
    pub heard: Option<Heard>,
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
            solver: Solver::new(level, &grid),
            guard: Guard::new(model, band, &grid),
            transform: Transform::new(level, grid.length),
            edges: grid.taper(grid.length, EDGE_S, EDGE_S),
            jobs: jobs(&grid, room),
            budget: BUDGET * grid.lane_groups() as isize,
            state: State::Idle,
            base_delay: timing.extra_delay() / timing.decimation,
            base: silence(),
            base_spectra: grid.silent_spectra(),
            draft: silence(),
            draft_spectra: grid.silent_spectra(),
            current: silence(),
            current_for: None,
            share: 0.0,
            extended: vec![Lanes::default(); grid.length],
            heard: is_for_headphones.then(|| Heard::new(level, &grid)),
        }
    }

    /// The corrected filters' length at the band's rate.
    pub fn length(&self) -> usize {
        self.heard
            .as_ref()
            .map_or(self.extended.len(), Heard::length)
    }

    /// Whether a new correction waits for the next design.
    pub fn is_solved(&self) -> bool {
        matches!(self.state, State::Solved(_))
    }

    /// Drops a solve that is under way. The correction in use stays: the same poses would only give
    /// it again.
    pub fn abandon(&mut self) {
        self.state = State::Idle;
    }

    /// A design starts for `target`, and steers at `steered`.
    pub fn begin_design(&mut self, target: Target, steered: [Pose; 2]) {
        let heard_from = Listeners {
            poses: target.heard_from,
            ..target.listeners
        };
        let target = target.of_the_feeds();
        if let State::Solved(solved_for) = self.state {
            mem::swap(&mut self.current, &mut self.draft);
            self.current_for = Some(solved_for);
            if let Some(heard) = &mut self.heard {
                heard.take_draft(&self.cost);
            }
            self.state = State::Idle;
        }
        if matches!(self.state, State::Idle) && self.current_for != Some(target) {
            self.cost.aim(target, steered);
            self.state = State::Capturing(target);
        }
        self.share = self.current_for.map_or(0.0, |solved_for| {
            freshness(solved_for.listeners, target.listeners)
        });
        if let Some(heard) = &mut self.heard {
            let is_for_this_head = |solved_for: &Target| {
                solved_for.monitored == target.monitored
                    && solved_for.listeners.active[target.monitored]
            };
            let solved_for = self.current_for.filter(is_for_this_head);
            heard.share = solved_for.map_or(0.0, |solved_for| {
                freshness(solved_for.listeners, heard_from)
            });
        }
    }

    /// The network's `taps` from one input to one lane group, delayed and corrected. For
    /// headphones, what that adds at the ears instead.
    pub fn extend(&mut self, lane_group: usize, input: usize, taps: &[Lanes]) -> &[Lanes] {
        let delayed = self.base_delay..self.base_delay + taps.len();
        if matches!(self.state, State::Capturing(_)) {
            self.base[input][lane_group][delayed.clone()].copy_from_slice(taps);
        }
        if let Some(heard) = &mut self.heard {
            return heard.taps(input);
        }
        dispatch!(self.level, simd => {
            for (sum, tap) in self.extended.iter_mut().zip(&self.current[input][lane_group]) {
                *sum = Lanes::from_vector(tap.load(simd) * self.share);
            }
            for (sum, tap) in self.extended[delayed].iter_mut().zip(taps) {
                *sum = Lanes::from_vector(sum.load(simd) + tap.load(simd));
            }
        });
        &self.extended
    }

    /// One budget's worth of solving. Call it only between designs.
    pub fn work(&mut self) {
        let (target, mut next_job, mut credit) = match self.state {
            State::Idle | State::Solved(_) => return,
            State::Capturing(target) => (target, 0, 0),
            State::Solving {
                target,
                next_job,
                credit,
            } => (target, next_job, credit),
        };
        credit += self.budget;
        while credit > 0 {
            let Some(&(job, listener, cost)) = self.jobs.get(next_job) else {
                self.state = State::Solved(target);
                return;
            };
            if target.listeners.active[listener] {
                self.run(job);
                credit -= cost;
            } else if let Job::Finish { input } = job {
                silence(&mut self.draft[input]);
                if let Some(heard) = &mut self.heard {
                    heard.silence_draft(input);
                }
            }
            next_job += 1;
        }
        self.state = State::Solving {
            target,
            next_job,
            credit,
        };
    }

    /// Runs a solve that has been captured to its end.
    pub fn finish_solving(&mut self) {
        while matches!(self.state, State::Capturing(_) | State::Solving { .. }) {
            self.work();
        }
    }

    fn run(&mut self, job: Job) {
        match job {
            Job::Unknown {
                listener,
                coarse_group,
            } => {
                dispatch!(self.level, simd => self.cost.find_unknown(simd, listener, coarse_group));
            }
            Job::Plant { listener, group } => {
                dispatch!(self.level, simd => self.cost.find_plant(simd, listener, group));
            }
            Job::BaseSpectra { input } => self
                .transform
                .forward(&self.base[input], &mut self.base_spectra),
            Job::SetUp { input, group } => {
                let base = &self.base_spectra[group];
                let equations = &mut self.solver.equations[group];
                let right_side = &mut self.solver.spectra[group];
                dispatch!(self.level, simd => {
                    self.cost.set_up(simd, input, group, base, equations, right_side);
                });
            }
            Job::Start => self.solver.start(),
            Job::ChooseDirection => self.solver.choose_direction(),
            Job::Descend => self.solver.descend(),
            Job::Finish { input } => self.finish(input),
        }
    }

    /// Takes the solution to the low band's rate, and has the guard look at the very taps.
    fn finish(&mut self, input: usize) {
        let draft = &mut self.draft[input];
        let solution = self.solver.solution();
        dispatch!(self.level, simd => {
            self.cost.keep_in_bands(simd, solution);
            self.guard.limit_peaks(simd, &self.base_spectra, solution);
        });
        self.transform.inverse(solution, &self.edges, draft);
        self.transform.forward(draft, &mut self.draft_spectra);
        let share = dispatch!(self.level, simd => {
            self.guard.safe_share(simd, &self.base_spectra, &self.draft_spectra)
        });
        if let Some(heard) = &mut self.heard {
            let filters = [&self.base_spectra, &self.draft_spectra];
            heard.find(&self.cost, &mut self.transform, input, filters, share);
        }
        if share == 0.0 {
            // Not a product, since the draft may not be finite.
            silence(draft);
        } else if share < 1.0 {
            for tap in draft.iter_mut().flatten() {
                *tap = tap.map(|value| value * share);
            }
        }
    }
}

fn silence(taps: &mut Taps) {
    for lane_group in taps {
        lane_group.fill(Lanes::default());
    }
}

/// From 1 at the poses that a correction was solved for, to 0 far from them.
fn freshness(solved_for: Listeners, now: Listeners) -> f32 {
    let mut farthest_m: f32 = 0.0;
    for listener in (0..2).filter(|&listener| now.active[listener]) {
        let [then, now] = [solved_for, now].map(|listeners| listeners.poses[listener]);
        let turn_rad = then.change_to(now)[3].abs().to_radians();
        farthest_m =
            farthest_m.max(then.position_m().distance(now.position_m()) + EAR_RADIUS_M * turn_rad);
    }
    raised_cosine((STALE_M[1] - farthest_m) / (STALE_M[1] - STALE_M[0]))
}

/// A whole solve in order. Each job has the listener whom it serves, and its cost.
fn jobs(grid: &Grid, room: &MeasuredRoom) -> Vec<(Job, usize, isize)> {
    let drivers = grid.drivers;
    let channels = room.channels();
    let of_sensor = |sensor: &Sensor| match sensor.receiver {
        Receiver::Microphone(_) => 300,
        Receiver::Head(_) => 1200,
    };
    let covariances: usize = room.sensors.iter().map(of_sensor).sum();
    let transform = 50 * grid.length * grid.lane_groups();
    let half_step = transform + 8 * drivers * drivers * grid.hz.len();

    let mut jobs = Vec::new();
    let mut add =
        |job: Job, listener: usize, cost: usize| jobs.push((job, listener, cost as isize));
    for listener in 0..2 {
        for coarse_group in 0..COARSE_GROUPS {
            add(
                Job::Unknown {
                    listener,
                    coarse_group,
                },
                listener,
                covariances + 8 * channels * channels,
            );
        }
        for group in 0..grid.hz.len() {
            add(
                Job::Plant { listener, group },
                listener,
                covariances + (16 * channels + 100) * drivers,
            );
        }
    }
    for input in 0..INPUTS {
        let listener = input / 2;
        add(Job::BaseSpectra { input }, listener, transform);
        for group in 0..grid.hz.len() {
            add(
                Job::SetUp { input, group },
                listener,
                (drivers + 56) * drivers * drivers,
            );
        }
        add(Job::Start, listener, transform / 2);
        for step in 0..STEPS {
            let conjugation = 2 * step * grid.length * grid.lane_groups();
            add(Job::ChooseDirection, listener, half_step + conjugation);
            add(Job::Descend, listener, half_step);
        }
        add(Job::Finish { input }, listener, 3 * transform);
    }
    jobs
}

//! Finds the most probable geometry, by Gauss-Newton steps that are reweighted for the heavy tails.

use bsann_dsp::quantile;

use super::few_drivers::trusts_positions;
use super::geometry::{Equation, Geometry};
use super::least_squares::{Factored, LeastSquares};
use super::priors::{Law, Tolerances, priors};
use super::round_trip;
use crate::array::arrivals::survey::{Arrival, Survey, is_sharp};

/// The priors start this many times too wide and narrow, so that a large error is not taken for an
/// outlier. Retimed arrivals start from a solution, and need less.
const ROUGH_SLACK: f64 = 12.0;
const RETIMED_SLACK: f64 = 2.0;
const SLACK_RATIO: f64 = 0.7;
const MOST_OPENING_STEPS: usize = 25;
const SETTLING_STEPS: usize = 5;
/// The opening steps end once nothing moves further than this.
const SETTLED_M: f64 = 0.002;
/// A path is far from straight in its ends' positions over more than this.
const LONGEST_STEP_M: f64 = 0.25;
/// Retimed arrivals count as no more exact than this share of their timing floor. How far the
/// microphones are from the array shows only in the last fraction of a microsecond.
const LEAST_SCATTER_FLOORS: f64 = 0.03;
/// The median absolute value of a normal variable, in standard deviations.
const MEDIAN_DEVIATIONS: f64 = 0.6745;
/// An unknown that is held to within this does not move.
const FROZEN: f64 = 1e-12;
/// Of each driver and each point, x, y and a time tell in the arrivals. Height hardly does.
const TELLING_UNKNOWNS: usize = 3;
/// The largest errors are outliers, however few the arrivals.
const MOST_MIDDLE_SHARE: f64 = 0.85;
const FOLDS: usize = 4;

/// How exact the arrivals are taken to be.
#[derive(Clone, Copy, PartialEq)]
pub enum Timing {
    /// As first arrivals are. It is the same for every geometry, so that they can be compared.
    Rough,
    /// As their own scatter says.
    Retimed,
    /// Likewise, but no better than their floor. A fit to few takes has hardly any scatter.
    Cautious,
}

#[derive(Clone, Copy)]
pub struct Solver<'a> {
    pub survey: &'a Survey<'a>,
    pub tolerances: Tolerances,
    pub timing: Timing,
}

impl Solver<'_> {
    pub fn solve(self, geometry: &mut Geometry) {
        let mut slack = RETIMED_SLACK;
        if self.timing == Timing::Rough {
            slack = ROUGH_SLACK;
            for _ in 0..MOST_OPENING_STEPS {
                if self.step(geometry, self.problem(geometry, slack, |_| true)) < SETTLED_M {
                    break;
                }
            }
        }
        while slack > 1.0 {
            self.step(geometry, self.problem(geometry, slack, |_| true));
            slack *= SLACK_RATIO;
        }
        for _ in 0..SETTLING_STEPS {
            self.step(geometry, self.problem(geometry, 1.0, |_| true));
        }
    }

    /// What the arrivals and the priors leave open.
    pub fn posterior(self, geometry: &Geometry) -> Factored {
        self.problem(geometry, 1.0, |_| true).factor()
    }

    /// Minus the logarithm of the arrivals' probability, by Laplace's method. Wider priors fit
    /// better, and pay for all the other arrivals that they would have fitted too.
    pub fn surprise(self, geometry: &Geometry) -> f64 {
        let mut surprise = self.posterior(geometry).log_sharpness();
        for (equation, law) in self.equations(geometry, 1.0, |_| true) {
            surprise += law.surprise_at(&[equation.error_s]);
        }
        for (unknowns, law) in priors(self.survey, &geometry.unknowns, self.tolerances, 1.0) {
            surprise += law.surprise_at(&geometry.values[unknowns]);
        }
        surprise
    }

    /// `[arrival]`: its error with the drivers as the other takes alone have them. `None` with too
    /// few takes, or with too few drivers for the others to say anything of it.
    pub fn cross_validated_errors_s(self, geometry: &Geometry) -> Option<Vec<f64>> {
        let survey = self.survey;
        if survey.takes.len() < FOLDS || trusts_positions(survey) {
            return None;
        }
        let mut errors_s = vec![0.0; survey.arrivals.len()];
        for fold in 0..FOLDS {
            let is_held_out = |arrival: &Arrival| survey.take_of(arrival) % FOLDS == fold;
            let mut is_own = vec![false; geometry.values.len()];
            for arrival in survey
                .arrivals
                .iter()
                .filter(|arrival| is_held_out(arrival))
            {
                is_own[geometry.unknowns.of_point(arrival.point)].fill(true);
                is_own[geometry.unknowns.start(survey.take_of(arrival))] = true;
            }
            // First the array from the other takes, then only where this fold's microphones were.
            let mut refit = geometry.clone();
            for is_locating in [false, true] {
                for _ in 0..SETTLING_STEPS {
                    let uses = |arrival: &Arrival| is_held_out(arrival) == is_locating;
                    let mut problem = self.problem(&refit, 1.0, uses);
                    for unknown in (0..is_own.len()).filter(|&index| is_own[index] != is_locating) {
                        problem.add(&[(unknown, 1.0)], 0.0, FROZEN);
                    }
                    self.step(&mut refit, problem);
                }
            }
            for (error_s, arrival) in errors_s.iter_mut().zip(&survey.arrivals) {
                if is_held_out(arrival) {
                    *error_s = refit.equation(survey, arrival).error_s;
                }
            }
        }
        Some(errors_s)
    }

    /// Returns the furthest that a microphone or a driver would have moved in a whole step.
    fn step(self, geometry: &mut Geometry, problem: LeastSquares) -> f64 {
        let changes = problem.factor().solution();
        // Times are in seconds and angles in radians, so only a position can be this large.
        let longest_m = changes
            .iter()
            .fold(0.0, |longest, change| change.abs().max(longest));
        let share = (LONGEST_STEP_M / longest_m).min(1.0);
        if changes.iter().all(|change| change.is_finite()) {
            for (value, change) in geometry.values.iter_mut().zip(changes) {
                *value += share * change;
            }
        }
        longest_m
    }

    /// For the changes to the unknowns, from the priors and the arrivals that pass `uses`.
    fn problem(
        self,
        geometry: &Geometry,
        slack: f64,
        uses: impl Fn(&Arrival) -> bool,
    ) -> LeastSquares {
        let mut problem = LeastSquares::new(geometry.values.len());
        for (
            Equation {
                error_s, slopes, ..
            },
            law,
        ) in self.equations(geometry, slack, uses)
        {
            problem.add(&slopes, error_s, law.deviation_at(&[error_s]));
        }
        for (unknowns, law) in priors(self.survey, &geometry.unknowns, self.tolerances, slack) {
            let deviation = law.deviation_at(&geometry.values[unknowns.clone()]);
            for unknown in unknowns {
                problem.add(&[(unknown, 1.0)], -geometry.values[unknown], deviation);
            }
        }
        problem
    }

    /// Each with the law of its error. A group's arrivals at microphones share one scale, and so do
    /// those at ears.
    fn equations(
        self,
        geometry: &Geometry,
        slack: f64,
        uses: impl Fn(&Arrival) -> bool,
    ) -> Vec<(Equation, Law)> {
        let survey = self.survey;
        let mut kinds = vec![Vec::new(); 2 * survey.group_count()];
        let mut is_take_used = vec![false; survey.takes.len()];
        for arrival in survey.arrivals.iter().filter(|arrival| uses(arrival)) {
            is_take_used[survey.take_of(arrival)] = true;
            let is_at_ear = survey.points[arrival.point].listener.is_some();
            kinds[2 * survey.groups[arrival.driver] + usize::from(is_at_ear)].push(arrival);
        }
        let mut all = Vec::new();
        for arrivals in kinds.iter().filter(|arrivals| !arrivals.is_empty()) {
            let equations = arrivals
                .iter()
                .map(|arrival| geometry.equation(survey, arrival));
            let equations: Vec<Equation> = equations.collect();
            let sizes_s = equations.iter().map(|one| one.error_s.abs() / one.spread);
            let scatter_s = quantile(sizes_s, self.middle_share(arrivals)) / MEDIAN_DEVIATIONS;
            let scale_s = self.scale_s(arrivals[0], scatter_s, slack);
            for equation in equations {
                let law = Law::HeavyTailed(scale_s * equation.spread);
                all.push((equation, law));
            }
        }
        // A take that is held out must be free of the others' time base, which shifts without it.
        for &tie in &survey.ties {
            if tie.iter().all(|&take| is_take_used[take]) {
                all.push(round_trip::equation(survey.takes, geometry, tie, slack));
            }
        }
        all
    }

    /// Which quantile of these arrivals' errors is their median. A fit can make as many errors
    /// vanish as it has unknowns, so only the rest count, as in least median of squares.
    fn middle_share(self, arrivals: &[&Arrival]) -> f64 {
        if self.timing == Timing::Rough {
            return 0.5;
        }
        let survey = self.survey;
        let drivers = survey.drivers_of(survey.groups[arrivals[0].driver]).count();
        let unknowns = TELLING_UNKNOWNS * (drivers + survey.points.len());
        let vanishing_share = unknowns as f64 / arrivals.len() as f64;
        vanishing_share.midpoint(1.0).min(MOST_MIDDLE_SHARE)
    }

    /// For arrivals like this one, whose errors have that scatter.
    fn scale_s(self, arrival: &Arrival, scatter_s: f64, slack: f64) -> f64 {
        let rough_s = self.survey.rough_timing_s(arrival);
        let floor_s = self.survey.timing_floor_s(arrival.driver);
        // In the bass the errors of neighbouring takes are alike, so their scatter flatters them.
        let is_sharp = is_sharp(&self.survey.rig.drivers[arrival.driver]);
        match self.timing {
            Timing::Rough if slack > 1.0 => scatter_s.max(rough_s),
            Timing::Rough => rough_s,
            _ if !is_sharp => scatter_s.max(rough_s),
            Timing::Retimed => scatter_s.max(floor_s * (slack - 1.0).max(LEAST_SCATTER_FLOORS)),
            Timing::Cautious => scatter_s.max(floor_s),
        }
    }
}

//! Why the arrivals are not as specified.
//!
//! A late channel, a driver that stands further back and a microphone elsewhere all change arrival
//! times. Each explanation is solved in turn, and the one under which the arrivals are most
//! probable is kept. That weighs the fit against the freedom spent on it, and works for a single
//! take too.

use bsann_acoustics::Pose;

use super::few_drivers::{has_late_channel, trusts_positions};
use super::geometry::Geometry;
use super::least_squares::Factored;
use super::priors::Tolerances;
use super::solver::{Solver, Timing};
use crate::array::arrivals::survey::{Survey, count_of, numbered};

/// Positions as built to a drawing, as measured with a tape, and as put down by eye.
const BUILT_M: f64 = 0.005;
const TAPED_M: f64 = 0.03;
const BY_EYE_M: f64 = 0.15;
/// Delays of drivers of one kind, and of channels that each have their own.
const ALIKE_S: f64 = 20e-6;
const ANY_S: f64 = 0.002;
/// Of two finished loudspeakers on one converter. With few drivers, any more freedom would only
/// take up the error of a microphone that was put down by eye.
const IN_STEP_S: f64 = 2e-6;
/// Delays that are this far apart are of different blocks. Both are tried.
const BLOCK_GAPS_S: [f64; 2] = [70e-6, 250e-6];
/// Any one fault is a tenth as likely as none. That decides where few drivers tell little.
const SURPRISE_OF_A_FAULT: f64 = 2.3;
/// The first arrivals have had their say, so another explanation must be 100 times as probable.
const SURPRISE_OF_CHANGING: f64 = 4.6;

#[derive(Clone)]
pub struct Explanation {
    pub tolerances: Tolerances,
    /// `[driver]`: its block of channels, which share a delay. Empty if there are none.
    blocks: Vec<usize>,
    pub geometry: Geometry,
    surprise: f64,
}

impl Explanation {
    /// `located` is where each point is, if the nominal positions are right.
    pub fn most_probable(survey: &Survey, located: &[Pose]) -> Self {
        let centres = survey.centres();
        let solve = |position_m: f64, delay_s: f64, blocks: &[usize], poses: &[Pose]| {
            Self::solve(
                survey,
                Tolerances {
                    position_m,
                    delay_s,
                },
                blocks,
                poses,
            )
        };
        if trusts_positions(survey) {
            return if has_late_channel(survey) {
                solve(BUILT_M, ANY_S, &[], &centres)
            } else {
                solve(BUILT_M, IN_STEP_S, &[], located)
            };
        }
        // Wrong nominal positions mislead `located`, so the freer ones also start from no guess.
        let from_both = |position_m: f64, delay_s: f64| {
            best_of([located, &centres].map(|poses| solve(position_m, delay_s, &[], poses)))
        };
        let each_late = from_both(BUILT_M, ANY_S);
        let by_eye = from_both(BY_EYE_M, ALIKE_S);
        let [timed_poses, moved_poses] = [&each_late, &by_eye].map(|one| one.geometry.poses());
        let mut as_specified = solve(BUILT_M, ALIKE_S, &[], located);
        as_specified.surprise -= SURPRISE_OF_A_FAULT;
        let mut all = vec![
            as_specified,
            solve(TAPED_M, ALIKE_S, &[], &moved_poses),
            solve(TAPED_M, ANY_S, &[], &timed_poses),
            from_both(BY_EYE_M, ANY_S),
        ];

        let converters = survey.converters();
        if count_of(&converters) > 1 {
            all.push(solve(BUILT_M, ALIKE_S, &converters, located));
            all.push(solve(TAPED_M, ALIKE_S, &converters, located));
            all.push(solve(BY_EYE_M, ALIKE_S, &converters, &moved_poses));
        }
        let mut tried = vec![converters];
        for poses in [located, &timed_poses] {
            let delays_s = delays_against_nominal_s(survey, poses);
            for gap_s in BLOCK_GAPS_S {
                let blocks = blocks_of(&delays_s, gap_s);
                if count_of(&blocks) > 1 && !tried.contains(&blocks) {
                    let mut explanation = solve(BUILT_M, ALIKE_S, &blocks, poses);
                    explanation.surprise += surprise_of_blocks(survey, &blocks);
                    all.push(explanation);
                    tried.push(blocks);
                }
            }
        }
        best_of(all.into_iter().chain([each_late, by_eye]))
    }

    fn solve(survey: &Survey, tolerances: Tolerances, blocks: &[usize], poses: &[Pose]) -> Self {
        let mut geometry = Geometry::new(survey, blocks, poses);
        let solver = Solver {
            survey,
            tolerances,
            timing: Timing::Rough,
        };
        solver.solve(&mut geometry);
        Self {
            surprise: solver.surprise(&geometry),
            tolerances,
            blocks: blocks.to_vec(),
            geometry,
        }
    }

    /// Solved again for retimed arrivals, which may show errors in positions that seemed exact.
    pub fn refined(self, survey: &Survey) -> Self {
        let mut positions_m = vec![self.tolerances.position_m];
        if self.tolerances.position_m < TAPED_M && !trusts_positions(survey) {
            positions_m.push(TAPED_M);
        }
        best_of(positions_m.into_iter().map(|position_m| {
            let mut one = self.clone();
            one.tolerances.position_m = position_m;
            one.solver(survey, Timing::Retimed).solve(&mut one.geometry);
            one.surprise = one.solver(survey, Timing::Cautious).surprise(&one.geometry);
            if position_m != self.tolerances.position_m {
                one.surprise += SURPRISE_OF_CHANGING;
            }
            one
        }))
    }

    pub fn solver<'a>(&self, survey: &'a Survey, timing: Timing) -> Solver<'a> {
        Solver {
            survey,
            tolerances: self.tolerances,
            timing,
        }
    }

    /// What the takes would leave open if the nominal positions could be trusted.
    pub fn posterior_as_specified(&self, survey: &Survey) -> Factored {
        let tolerances = Tolerances {
            position_m: BUILT_M,
            delay_s: ALIKE_S,
        };
        let solver = Solver {
            survey,
            tolerances,
            timing: Timing::Cautious,
        };
        solver.posterior(&self.geometry)
    }

    /// Whether some channels have delays that their drivers cannot account for.
    pub fn has_delays(&self) -> bool {
        self.has_any_delays() || !self.blocks.is_empty()
    }

    pub fn has_any_delays(&self) -> bool {
        self.tolerances.delay_s == ANY_S
    }

    /// Whether the nominal positions are too far out to fix the axes.
    pub fn is_rig_by_eye(&self) -> bool {
        self.tolerances.position_m == BY_EYE_M
    }

    pub fn is_as_specified(&self) -> bool {
        self.tolerances.position_m == BUILT_M && !self.has_delays()
    }
}

fn best_of(all: impl IntoIterator<Item = Explanation>) -> Explanation {
    let best = all
        .into_iter()
        .min_by(|a, b| a.surprise.total_cmp(&b.surprise));
    best.expect("there is always an explanation")
}

/// `[driver]`: how late it is, with all the drivers at their nominal positions.
fn delays_against_nominal_s(survey: &Survey, poses: &[Pose]) -> Vec<f64> {
    let geometry = Geometry::new(survey, &[], poses);
    let delay_s = |driver: usize| {
        let rest_s = geometry.usual_error_s(survey, |arrival| arrival.driver == driver);
        geometry.driver_delay_s(survey, driver) + rest_s
    };
    (0..survey.rig.drivers.len()).map(delay_s).collect()
}

/// `[driver]`: a new block starts at each gap among the sorted delays.
fn blocks_of(delays_s: &[f64], gap_s: f64) -> Vec<usize> {
    let mut sorted_s = delays_s.to_vec();
    sorted_s.sort_by(f64::total_cmp);
    let gaps = sorted_s.windows(2).filter(|pair| pair[1] - pair[0] > gap_s);
    let gaps_below = |delay_s: &f64| gaps.clone().filter(|pair| pair[0] < *delay_s).count();
    numbered(delays_s.iter().map(gaps_below))
}

/// Blocks that were read from the arrivals pay for each edge, which could have been at any channel.
fn surprise_of_blocks(survey: &Survey, blocks: &[usize]) -> f64 {
    let is_edge = |pair: &&[usize]| {
        blocks[pair[0]] != blocks[pair[1]] && survey.groups[pair[0]] == survey.groups[pair[1]]
    };
    let edges = survey.by_channel().windows(2).filter(is_edge).count();
    edges as f64 * (blocks.len() as f64).ln()
}

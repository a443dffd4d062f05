//! Takes of one stream share their latency, so their arrival times give distances, and not only
//! differences of them. That locates a microphone which two or three drivers alone could not.

use super::geometry::{Equation, Geometry};
use super::priors::Law;
use crate::takes::take::Take;

/// A recorder whose clock is further off than this has one of its own, and so no fixed round trip.
const MOST_CLOCK_PPM: f64 = 10.0;
/// Half a sample. The heavy tail holds a buffer that slipped between two takes.
const SAME_TRIP_S: f64 = 10e-6;

/// Each take that shares its round trip with an earlier one, after the first of those.
pub fn ties(takes: &[&Take]) -> Vec<[usize; 2]> {
    let stream = |take: &Take| {
        let has_one_clock = take.clock_ppm.is_some_and(|ppm| ppm.abs() < MOST_CLOCK_PPM);
        take.stream.filter(|_| has_one_clock)
    };
    let tie = |later: usize| {
        let own = stream(takes[later])?;
        let first = takes[..later]
            .iter()
            .position(|take| stream(take) == Some(own))?;
        Some([first, later])
    };
    (0..takes.len()).filter_map(tie).collect()
}

/// That the two takes of `tie` have one round trip, with its law `slack` times too wide.
pub fn equation(
    takes: &[&Take],
    geometry: &Geometry,
    tie: [usize; 2],
    slack: f64,
) -> (Equation, Law) {
    let [first_s, later_s] = tie.map(|take| takes[take].origin_s + geometry.start_s(take));
    let [first, later] = tie.map(|take| geometry.unknowns.start(take));
    let equation = Equation {
        error_s: first_s - later_s,
        slopes: vec![(later, 1.0), (first, -1.0)],
        spread: 1.0,
    };
    (equation, Law::HeavyTailed(slack * SAME_TRIP_S))
}

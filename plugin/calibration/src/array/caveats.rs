//! What a fit that passed its checks still leaves open.

use super::checks::has_few_drivers;
use super::explanation::Explanation;
use super::survey::Survey;

/// What the user should know of a fit that passed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Caveat {
    /// The nominal positions were far out, and fewer than two takes have a position.
    AxesFromNominal,
    /// There are delays, and one take cannot tell them from positions.
    DelaysFromOneTake,
    /// So few drivers cannot check their nominal positions.
    PositionsUnchecked,
    /// Two channels seem to share a loudspeaker, in the one take that can tell.
    MixedChannels([usize; 2]),
    /// The responses were each scaled to one peak.
    GainsUnmeasured,
    /// Nothing was measured above this frequency, which the rig plays.
    TrebleUnmeasured(f32),
}

pub fn caveats(survey: &Survey, explanation: &Explanation) -> Vec<Caveat> {
    let stated = survey.points.iter().filter(|point| point.stated.is_some());
    let has_axes = stated.count() >= 2 || survey.has_ears();
    let rig_top_hz = survey.rig.range_hz()[1];
    [
        (
            explanation.is_rig_by_eye() && !has_axes,
            Caveat::AxesFromNominal,
        ),
        (
            explanation.has_delays() && survey.takes.len() == 1,
            Caveat::DelaysFromOneTake,
        ),
        (has_few_drivers(survey), Caveat::PositionsUnchecked),
        (
            survey.takes.iter().all(|take| take.is_normalised),
            Caveat::GainsUnmeasured,
        ),
        (
            survey.top_hz() < 0.9 * rig_top_hz,
            Caveat::TrebleUnmeasured(survey.top_hz()),
        ),
    ]
    .into_iter()
    .filter_map(|(holds, caveat)| holds.then_some(caveat))
    .collect()
}

//! What a fit that passed its checks still leaves open.

use bsann_engine::unstable::Caveat;

use crate::array::arrivals::survey::Survey;
use crate::array::positions::explanation::Explanation;
use crate::array::positions::few_drivers::{has_axis, trusts_positions};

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
        (
            trusts_positions(survey) && !has_axis(survey),
            Caveat::DelaysUnchecked,
        ),
        (
            trusts_positions(survey) && explanation.has_delays(),
            Caveat::DelaysFromPosition,
        ),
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

//! What a model's real filters do on ear takes: measured isolation.

use std::sync::Arc;

use bsann_acoustics::{Curves, EARS, Plant};
use bsann_dsp::{LANES, in_lanes};
use bsann_engine::{Designer, Latency, Listeners, Model};

use crate::array::check_ears;
use crate::fault::TakeFault;
use crate::takes::miking::Miking;
use crate::takes::take::Take;

/// Filters are designed at this rate for scoring. The others give the same response.
pub(crate) const DESIGN_RATE_HZ: f32 = 48_000.0;
/// One room's response is ragged, so its mean needs many.
const FREQUENCIES: usize = 736;

/// Plays one model's filters through takes.
pub struct Scorer {
    model: Arc<Model>,
    designer: Designer,
}

pub(crate) fn designer(model: Arc<Model>, latency: Latency) -> Designer {
    Designer::with_latency(model, DESIGN_RATE_HZ, latency).expect("the rate is a supported one")
}

impl Scorer {
    /// For takes that were made for the model's [`nominal`](Model::nominal) rig.
    pub fn new(model: Arc<Model>, latency: Latency) -> Self {
        Self {
            designer: designer(model.clone(), latency),
            model,
        }
    }

    /// As [`Designer::set_stereo_priority`].
    pub fn set_stereo_priority(&mut self, stereo_priority: f32) {
        self.designer.set_stereo_priority(stereo_priority);
    }

    /// With the filters for the take's poses. A listener whom it lacks is switched off.
    pub fn score(&mut self, take: &Take) -> Result<Curves, TakeFault> {
        let Miking::Ears(stated) = take.miking else {
            return Err(TakeFault::Unfit(
                "it is a microphone's take, and isolation is measured at the ears: give two or \
                 four channels, and a row in the table of poses"
                    .to_owned(),
            ));
        };
        let nominal = self.model.nominal();
        check_ears(nominal, self.model.layout(), take)?;
        let active = stated.map(|pose| pose.is_some());
        if active[1] && nominal.area.has_one_seat() {
            let fault = "it has listener 2's ears, and the model is for listener 1 alone";
            return Err(TakeFault::Unfit(fault.to_owned()));
        }
        let poses =
            [0, 1].map(|listener| stated[listener].unwrap_or(nominal.area.seats()[listener]));
        let hz = nominal.metric_hz(take.top_hz, FREQUENCIES);
        let groups = in_lanes(&hz);
        let mut plant = Plant::silent(nominal.drivers.len(), groups.len());
        for (channel, ear) in (0..EARS).filter(|ear| active[ear / 2]).enumerate() {
            for (driver, path) in take
                .paths(nominal, channel, &hz, |_| 0.0)
                .iter()
                .enumerate()
            {
                for (index, &value) in path.iter().enumerate() {
                    plant.paths[index / LANES][driver][ear].set(index % LANES, value);
                }
            }
        }
        let bank = self.designer.filter_bank(Listeners { poses, active });
        let isolation = plant.isolation(&bank.feeds(nominal, &groups));
        Ok(Curves {
            hz,
            isolation,
            active,
        })
    }
}

//! What a model's real filters do on ear takes: measured isolation.

use std::array;
use std::sync::Arc;

use bsann_acoustics::{EARS, EarPower, INPUTS, Isolation, Rig, log_spaced_hz};
use bsann_dsp::Dft;
use bsann_engine::{Designer, FilterBank, Latency, Listeners, Model};
use num_complex::Complex32;

use crate::array::check_ears;
use crate::fault::TakeFault;
use crate::placing::Placing;
use crate::take::Take;

/// Filters are designed at this rate for scoring. The others give the same response.
pub(crate) const DESIGN_RATE_HZ: f32 = 48_000.0;
/// The paper's metrics start here.
const LOWEST_HZ: f32 = 100.0;
/// One room's response is ragged, so its mean needs many.
const FREQUENCIES: usize = 736;

/// The metrics against frequency.
#[derive(Clone, Debug)]
pub struct Curves {
    /// Evenly spaced in log frequency.
    pub hz: Vec<f32>,
    /// At each of them.
    pub isolation: Vec<Isolation>,
    /// Who was listening. A figure that involves an absent listener means nothing.
    pub active: [bool; 2],
}

impl Curves {
    /// The paper's means.
    pub fn mean(&self) -> Isolation {
        Isolation::mean(self.isolation.iter().copied())
    }

    /// IZI and XTC, as means over all the listeners who were there. IZI needs both.
    pub fn mean_figures_db(all: &[Self]) -> (Option<f32>, f32) {
        let mut izi_db = Vec::new();
        let mut xtc_db = Vec::new();
        for curves in all {
            let mean = curves.mean();
            if curves.active == [true; 2] {
                izi_db.extend(mean.izi_db);
            }
            xtc_db.extend(
                (0..2)
                    .filter(|&listener| curves.active[listener])
                    .map(|listener| mean.xtc_db[listener]),
            );
        }
        let mean = |figures_db: &[f32]| figures_db.iter().sum::<f32>() / figures_db.len() as f32;
        ((!izi_db.is_empty()).then(|| mean(&izi_db)), mean(&xtc_db))
    }
}

/// Plays one model's filters through takes.
pub struct Scorer {
    model: Arc<Model>,
    designer: Designer,
}

pub(crate) fn designer(model: Arc<Model>, latency: Latency) -> Designer {
    Designer::with_latency(model, DESIGN_RATE_HZ, latency).expect("the rate is a supported one")
}

/// The paper's range, as far as the rig plays it and `top_hz` allows.
pub(crate) fn metric_hz(rig: &Rig, top_hz: f32, count: usize) -> Vec<f32> {
    let [bottom_hz, rig_top_hz] = rig.range_hz();
    let top_hz = top_hz.min(rig_top_hz);
    log_spaced_hz([bottom_hz.max(LOWEST_HZ.min(top_hz / 1.25)), top_hz], count)
}

/// `[driver][input][frequency]`, without the output delays that `rig` has.
pub(crate) fn feed_spectra(
    bank: &FilterBank,
    rig: &Rig,
    hz: &[f32],
) -> Vec<[Vec<Complex32>; INPUTS]> {
    let dft = Dft::new(hz, bank.rate_hz().into());
    let of_driver = |driver: &bsann_acoustics::Driver| {
        let start_s = -driver.trim.output_delay_s();
        array::from_fn(|input| dft.of(bank.taps(driver.channel - 1, input), start_s))
    };
    rig.drivers.iter().map(of_driver).collect()
}

/// `paths` is `[ear][driver][frequency]`, and empty for an absent ear.
pub(crate) fn ear_power(
    paths: &[Vec<Vec<Complex32>>; EARS],
    feeds: &[[Vec<Complex32>; INPUTS]],
    frequency: usize,
) -> EarPower {
    let power = |ear: usize, input: usize| {
        let arrivals = paths[ear]
            .iter()
            .zip(feeds)
            .map(|(path, feeds)| path[frequency] * feeds[input][frequency]);
        arrivals.sum::<Complex32>().norm_sqr()
    };
    array::from_fn(|ear| array::from_fn(|input| power(ear, input)))
}

impl Scorer {
    /// For takes that were made for the model's [`table`](Model::table).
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
        let Placing::Ears(stated) = take.placing else {
            return Err(TakeFault::Unfit(
                "it is a microphone's take, and isolation is measured at \
the ears: give two or four channels, and a row in the table of poses"
                    .to_owned(),
            ));
        };
        let table = self.model.table();
        check_ears(table, self.model.layout(), take)?;
        let active = stated.map(|pose| pose.is_some());
        if active[1] && table.area.has_one_seat() {
            let fault = "it has listener 2's ears, and the model is for listener 1 alone";
            return Err(TakeFault::Unfit(fault.to_owned()));
        }
        let poses = [0, 1].map(|listener| stated[listener].unwrap_or(table.area.seats()[listener]));
        let hz = metric_hz(table, take.top_hz, FREQUENCIES);
        let feeds = feed_spectra(
            &self.designer.filter_bank(Listeners { poses, active }),
            table,
            &hz,
        );

        let mut paths: [Vec<Vec<Complex32>>; EARS] = Default::default();
        for (channel, ear) in (0..EARS).filter(|ear| active[ear / 2]).enumerate() {
            paths[ear] = take.paths(table, channel, &hz, |_| 0.0);
        }
        let isolation = (0..hz.len())
            .map(|frequency| Isolation::new(&ear_power(&paths, &feeds, frequency)))
            .collect();
        Ok(Curves {
            hz,
            isolation,
            active,
        })
    }
}

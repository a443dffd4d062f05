//! The whole loop in a simulated room: sweep, recording, calibration and the gain.

mod any_rig;
mod delays;
mod faults;
mod gain;
mod level_test;
mod loudspeakers;
mod mishaps;
mod moving;
mod pair;
mod pair_faults;
mod positions;
mod properties;
mod sweep;
mod tone;

use std::ops::ControlFlow;
use std::sync::{Arc, LazyLock};

use bsann_acoustics::{Receiver, Rig, Separation};
use bsann_calibration::*;
use bsann_engine::{Latency, Model};
use bsann_simulation::{Recorder, Site};
use glam::{Vec3, vec3};

/// The shipped bar of eight drivers, which is quick to simulate.
static BAR: LazyLock<Arc<Model>> = LazyLock::new(|| {
    let bytes = include_bytes!("../../../../trained-models/bar8.safetensors");
    Arc::new(Model::from_bytes(bytes).unwrap())
});
static BAR_SITE: LazyLock<Site> = LazyLock::new(|| Site::new(BAR.rig(), 1.0, &[], 2));

const ANYWHERE: Miking = Miking::Microphone { position_m: None };

/// Up to twelve, round both seats in turn.
fn microphone_positions_m(rig: &Rig, count: usize) -> Vec<Vec3> {
    let offsets_m = [
        [-0.19, 0.1],
        [0.18, -0.12],
        [0.2, 0.11],
        [-0.17, -0.14],
        [0.01, 0.16],
        [0.0, -0.2],
    ];
    let around = |[x_m, y_m]: [f32; 2]| {
        rig.area
            .seats()
            .map(|seat| seat.position_m() + vec3(x_m, y_m, 0.0))
    };
    offsets_m.into_iter().flat_map(around).take(count).collect()
}

/// What the microphones hear of `nominal`'s sweep, before any recorder.
fn sound(site: &Site, nominal: &Rig, receivers: &[Receiver]) -> Audio {
    site.play(&Sweep::new(nominal).audio(48_000).channels, receivers)
}

fn impulse_take(site: &Site, nominal: &Rig, receivers: &[Receiver], miking: Miking) -> Take {
    Take::from_impulse_responses(nominal, "take", &site.impulse_responses(receivers), miking)
        .unwrap()
}

fn microphone_takes(site: &Site, nominal: &Rig, count: usize) -> Vec<Take> {
    Wired::new(site, |_| 0).takes(nominal, count)
}

fn try_to_calibrate(model: &Model, takes: &[Take]) -> Result<Calibrated, Refusal> {
    calibrate(model, takes, Vec::new(), None, &mut |_| {
        ControlFlow::Continue(())
    })
}

fn delay(samples: &mut Vec<f32>, count: usize) {
    samples.splice(..0, vec![0.0; count]);
}

/// A site behind outputs that are each some samples late.
struct Wired<'a> {
    site: &'a Site,
    /// `[driver]`
    late: Vec<usize>,
}

impl<'a> Wired<'a> {
    fn new(site: &'a Site, late_of_channel: impl Fn(usize) -> usize) -> Self {
        let drivers = site.built.drivers.iter();
        let late = drivers
            .map(|driver| late_of_channel(driver.channel))
            .collect();
        Self { site, late }
    }

    fn responses(&self, receivers: &[Receiver]) -> Vec<Audio> {
        let mut responses = self.site.impulse_responses(receivers);
        for (audio, &samples) in responses.iter_mut().zip(&self.late) {
            audio
                .channels
                .iter_mut()
                .for_each(|taps| delay(taps, samples));
        }
        responses
    }

    fn takes(&self, nominal: &Rig, count: usize) -> Vec<Take> {
        let take = |position_m| {
            let responses = self.responses(&[Receiver::Microphone(position_m)]);
            Take::from_impulse_responses(nominal, "take", &responses, ANYWHERE).unwrap()
        };
        microphone_positions_m(nominal, count)
            .into_iter()
            .map(take)
            .collect()
    }

    fn judge(&self, nominal: &Rig) -> Judge {
        let seats = nominal.area.seats();
        let poses = seats.map(|seat| seat.moved_by([0.04, -0.03, 0.0, 7.0, 0.0, 0.0]));
        let responses = self.responses(&poses.map(Receiver::Head));
        let miking = Miking::Ears(poses.map(Some));
        Judge(Take::from_impulse_responses(nominal, "ears", &responses, miking).unwrap())
    }
}

/// Both heads a little off their seats, where no take is. Their ears are the judge.
struct Judge(Take);

impl Judge {
    fn new(site: &Site, nominal: &Rig) -> Self {
        Wired::new(site, |_| 0).judge(nominal)
    }

    /// The mean of IZI and XTC.
    fn score_db(&self, model: &Arc<Model>, latency: Latency) -> f32 {
        let [izi_db, xtc_db] = self.figures_db(model, latency);
        izi_db.midpoint(xtc_db)
    }

    fn figures_db(&self, model: &Arc<Model>, latency: Latency) -> [f32; 2] {
        let curves = Scorer::new(model.clone(), latency).score(&self.0).unwrap();
        let Separation { izi_db, xtc_db } = curves.separation();
        println!(
            "{:?}, {latency:?}: IZI {izi_db:.2?}, XTC {xtc_db:.2}",
            model.name()
        );
        [izi_db.unwrap(), xtc_db]
    }
}

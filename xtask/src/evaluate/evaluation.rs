//! A model's real filters, for scoring in held-out scenes.

use std::sync::{Arc, Mutex};

use anyhow::{Result, ensure};
use bsann_acoustics::{Filters, Isolation, Rig, Separation};
use bsann_engine::unstable::USUAL_STEREO_PRIORITY;
use bsann_engine::{Designer, FilterBank, Listeners, Model};

use super::held_out::{Conditions, HeldOut};
use super::scene::Scene;
use super::scores::Score;
use bsann_simulation::Plants;

const MOST_DESIGNERS: usize = 8;

/// A model in a set of held-out rooms.
pub struct Evaluation {
    pub model: Arc<Model>,
    pub held_out: HeldOut,
    /// From 0 to 1.
    pub stereo_priority: f32,
    /// One for each thread. Threads beyond `MOST_DESIGNERS` share them.
    designers: Vec<Mutex<Designer>>,
}

/// Refuses a rig that has a driver for which the model makes no filters.
pub fn check_channels(model: &Model, rig: &Rig) -> Result<()> {
    for driver in rig.all_drivers() {
        let channel = driver.channel;
        ensure!(
            model.rig().on_channel(channel).is_some(),
            "the rig has a driver on channel {channel}, which the model does not feed"
        );
    }
    Ok(())
}

impl Evaluation {
    /// What a reader must know of these figures, if anything.
    pub fn caveat(&self) -> Option<String> {
        let of_model = self.model.calibration().map(|_| {
            "This model is calibrated, and these random rooms are not its room. The figures are \
             for its array as found, without the room correction. For its own room, use \
             `evaluate --measured`."
                .to_owned()
        });
        let caveats = Vec::from_iter(of_model.into_iter().chain(self.head_caveat()));
        (!caveats.is_empty()).then(|| caveats.join(" "))
    }

    /// For a measured head that lacks the directions from which a tilted head hears the array.
    fn head_caveat(&self) -> Option<String> {
        let head = self.held_out.simulator.measured_head.as_ref()?;
        let [lowest_deg, highest_deg] = head.elevations_deg.map(|deg| deg.round() + 0.0);
        let tilt_deg = self.held_out.rig().area.tilt_deg;
        (lowest_deg > -tilt_deg || highest_deg < tilt_deg).then(|| {
            format!(
                "Warning: this head was measured only at elevations from {lowest_deg}° to \
                 {highest_deg}°, and heads tilt by {tilt_deg}°. The nearest direction stands in \
                 for the others, so do not trust the rows \"tilted\"."
            )
        })
    }

    /// `rig` is the hardware that the model's filters drive. If it is not the model's own, it must
    /// pass [`check_channels`].
    pub fn new(model: Arc<Model>, rig: &Rig, conditions: Conditions) -> Result<Self> {
        let mut designers = Vec::new();
        for _ in 0..rayon::current_num_threads().min(MOST_DESIGNERS) {
            let designer = Designer::new(model.clone(), 48_000.0)?;
            designers.push(Mutex::new(designer));
        }
        let mut rig = rig.clone();
        // A speaker table knows no seats, and the model serves no second one.
        if model.rig().area.has_one_seat() && !rig.area.has_one_seat() {
            rig.area = model.rig().area;
        }
        Ok(Self {
            held_out: HeldOut::new(&rig, model.layout().reference_m, conditions),
            model,
            stereo_priority: USUAL_STEREO_PRIORITY,
            designers,
        })
    }

    /// On the model's own rig, in the rooms of the published figures.
    pub fn usual(model: Arc<Model>) -> Result<Self> {
        Self::new(
            model.clone(),
            model.rig(),
            Conditions::usual_for(model.rig()),
        )
    }

    /// The rooms, the head and the stereo priority, in words. It holds users' text.
    pub fn setting(&self) -> String {
        let [low_s, high_s] = self.held_out.rooms.rt60_s;
        let head = match &self.held_out.simulator.measured_head {
            Some(head) => format!("the measured head {:?}", head.name),
            None => "a spherical head".to_owned(),
        };
        let mut text = format!("held-out rooms with an RT60 of {low_s} to {high_s} s, with {head}");
        if self.model.has_stereo_priority() {
            text += &format!(
                ", at a stereo priority of {:.0}%",
                100.0 * self.stereo_priority
            );
        }
        text
    }

    /// The hardware that is simulated.
    pub fn rig(&self) -> &Rig {
        self.held_out.rig()
    }

    /// The frequencies of every curve.
    pub fn hz(&self) -> &[f32] {
        &self.held_out.simulator.hz
    }

    pub fn separation(&self, isolation: Isolation) -> Separation {
        Separation::new(isolation, &self.rig().area)
    }

    pub fn filter_bank(&self, mut listeners: Listeners, stereo_priority: f32) -> FilterBank {
        listeners.active[1] &= !self.rig().area.has_one_seat();
        let thread = rayon::current_thread_index().unwrap_or(0);
        let designer = &self.designers[thread % self.designers.len()];
        let mut designer = designer.lock().expect("no thread panicked");
        designer.set_stereo_priority(stereo_priority);
        designer.filter_bank(listeners)
    }

    /// What the drivers radiate with the engine's real filters.
    pub fn radiated(&self, listeners: impl Into<Listeners>) -> Vec<Filters> {
        self.radiated_at(listeners.into(), self.stereo_priority)
    }

    pub fn radiated_at(&self, listeners: Listeners, stereo_priority: f32) -> Vec<Filters> {
        let bank = self.filter_bank(listeners, stereo_priority);
        bank.radiated(self.rig(), self.held_out.simulator.groups())
    }

    /// Scores the engine's own filters.
    pub fn score_model(&self, scenes: &[(Scene, Plants)]) -> Score {
        self.held_out.score(scenes, |poses| self.radiated(poses))
    }
}

#[cfg(test)]
mod tests {
    use bsann_acoustics::log_spaced_hz;
    use bsann_engine::Pose;

    use super::*;

    /// The editor draws what this predictor says.
    #[test]
    fn the_quick_prediction_follows_the_simulation_far_outside_the_area() {
        let model = Model::reference().unwrap();
        let evaluation = Evaluation::usual(model.clone()).unwrap();
        let predictor = model.predictor(&log_spaced_hz([100.0, 20_000.0], 64));
        for [x_m, y_m] in [
            [-0.5, -1.0],
            [-0.5, -2.4],
            [-1.5, -1.0],
            [-1.4, -2.2],
            [-0.5, -0.3],
        ] {
            let poses = [Pose::at(x_m, y_m), Pose::SEATS[1]];
            let held_out = &evaluation.held_out;
            let with_plant = |scene: Scene| (scene.clone(), held_out.plants(&scene));
            // Only the rooms that have the head inside them.
            let holds_head = |scene: &Scene| {
                (scene.site.room.origin_m + poses[0].position_m()).min_element() > 0.1
            };
            let drawn = (0..).map(|index| held_out.scene(index, poses));
            let scenes: Vec<_> = drawn.filter(holds_head).take(6).map(with_plant).collect();
            let simulated = evaluation.score_model(&scenes).mean().to_array();

            let bank = evaluation.filter_bank(poses.into(), USUAL_STEREO_PRIORITY);
            let radiated = bank.radiated(model.rig(), predictor.hz());
            let predicted = Isolation::mean(predictor.plant(poses).isolation(&radiated)).to_array();
            println!("{x_m}, {y_m}: {predicted:.1?} against {simulated:.1?}");
            for (predicted_db, simulated_db) in predicted.into_iter().zip(simulated) {
                assert!((predicted_db - simulated_db).abs() < 1.5, "{x_m}, {y_m}");
            }
        }
    }
}

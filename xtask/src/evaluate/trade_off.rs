//! Inter-zone isolation against crosstalk cancellation, as each method trades them.

use bsann_acoustics::Filters;

use super::closed_form::{ClosedForm, Method};
use super::evaluation::Evaluation;
use super::scene::Scene;
use bsann_simulation::Plants;

const STEREO_PRIORITIES: [f32; 5] = [0.0, 25.0, 50.0, 75.0, 100.0];
/// The weight of the opposite ear, against an ear of the other listener.
const OPPOSITE_EAR_WEIGHTS: [f32; 8] = [0.05, 0.125, 0.25, 0.5, 1.0, 2.0, 4.0, 8.0];

/// At the seats. Each curve runs from the most IZI towards the most XTC.
pub struct TradeOff {
    /// One point for a model with no stereo priority.
    pub model: Vec<Point>,
    pub contrast_control: Vec<Point>,
    pub pressure_matching: Vec<Point>,
}

#[derive(Clone, Copy)]
pub struct Point {
    /// The stereo priority in percent, or the weight of the opposite ear.
    pub setting: f32,
    pub izi_db: f32,
    pub xtc_db: f32,
}

impl TradeOff {
    pub fn new(
        evaluation: &Evaluation,
        closed_form: &ClosedForm,
        scenes: &[(Scene, Plants)],
    ) -> Self {
        let seats = evaluation.rig().area.seats();
        let point = |setting: f32, radiated: Vec<Filters>| {
            let separation =
                evaluation.separation(evaluation.held_out.score_fixed(scenes, &radiated).mean());
            Point {
                setting,
                izi_db: separation.izi_db.unwrap_or(f32::NAN),
                xtc_db: separation.xtc_db,
            }
        };
        let of_method = |method: Method| {
            let at_weight = |opposite_ear: f32| {
                point(
                    opposite_ear,
                    closed_form.solve(
                        Method {
                            opposite_ear,
                            ..method
                        },
                        seats,
                    ),
                )
            };
            OPPOSITE_EAR_WEIGHTS.map(at_weight).to_vec()
        };
        let priorities: &[f32] = if evaluation.model.has_stereo_priority() {
            &STEREO_PRIORITIES
        } else {
            &[50.0]
        };
        let of_model = |&percent: &f32| {
            point(
                percent,
                evaluation.radiated_at(seats.into(), percent / 100.0),
            )
        };
        Self {
            model: priorities.iter().map(of_model).collect(),
            contrast_control: of_method(Method::CONTRAST_CONTROL),
            pressure_matching: of_method(Method::PRESSURE_MATCHING),
        }
    }

    /// With their names, the model's first.
    pub fn curves(&self) -> [(&'static str, &[Point]); 3] {
        [
            ("model", &self.model),
            ("contrast control", &self.contrast_control),
            ("pressure matching", &self.pressure_matching),
        ]
    }

    /// The IZI of contrast control when it is set for `xtc_db`, if it can be.
    pub fn contrast_control_izi_db(&self, xtc_db: f32) -> Option<f32> {
        let mut steps = self.contrast_control.array_windows();
        let [from, to] = steps.find(|[from, to]| (from.xtc_db..to.xtc_db).contains(&xtc_db))?;
        let share = (xtc_db - from.xtc_db) / (to.xtc_db - from.xtc_db);
        Some(from.izi_db + share * (to.izi_db - from.izi_db))
    }
}

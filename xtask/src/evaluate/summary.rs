//! The figures of an evaluation: the model and its peers, for each case of the listeners.

use bsann_acoustics::Separation;
use bsann_dsp::rounded;
use bsann_engine::Listeners;
use serde_json::{Map, Value, json};

use super::case::Case;
use super::closed_form::Method;
use super::evaluation::Evaluation;
use super::scene::Scene;
use super::scores::Score;
use super::trade_off::TradeOff;
use bsann_simulation::Plants;

/// In the order of `Isolation::to_array`.
pub const METRICS: [&str; 6] = ["izi1", "ipi1", "xtc1", "izi2", "ipi2", "xtc2"];

/// A way to make filters from poses.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Design {
    Model,
    ContrastControl,
    PressureMatching,
    /// The model's filters for the seats, wherever the heads are.
    FixedAtSeats,
}

impl Design {
    const ALL: [Self; 4] = [
        Self::Model,
        Self::ContrastControl,
        Self::PressureMatching,
        Self::FixedAtSeats,
    ];

    /// In tables and legends, and with underscores as a key in JSON.
    pub fn name(self) -> &'static str {
        match self {
            Self::Model => "model",
            Self::ContrastControl => "contrast control",
            Self::PressureMatching => "pressure matching",
            Self::FixedAtSeats => "fixed at the seats",
        }
    }
}

/// One design in the scenes of one case.
pub struct Row {
    pub case: Case,
    pub design: Design,
    pub score: Score,
    pub separation: Separation,
    tone_db: f32,
    pub interaural_deg: f32,
}

/// One figure of a row.
pub struct Cell {
    pub heading: &'static str,
    key: &'static str,
    pub figure: f32,
}

impl Row {
    fn new(evaluation: &Evaluation, case: Case, design: Design, score: Score) -> Self {
        let hz = evaluation.hz();
        Self {
            case,
            design,
            separation: evaluation.separation(score.mean()),
            tone_db: score.tone_db(hz),
            interaural_deg: score.mean_interaural_deg(hz),
            score,
        }
    }

    /// The metrics, the score and the tone in dB, then the interaural phase in degrees. One
    /// listener has only the one metric.
    pub fn cells(&self) -> Vec<Cell> {
        let cell = |heading, key, figure| Cell {
            heading,
            key,
            figure,
        };
        let mut cells = Vec::new();
        for (metric, figure_db) in METRICS.into_iter().zip(self.score.mean().to_array()) {
            if self.separation.izi_db.is_some() || metric == "xtc1" {
                cells.push(cell(metric, metric, figure_db));
            }
        }
        cells.push(cell("score", "score", self.separation.score_db()));
        cells.push(cell("tone", "tone_db", self.tone_db));
        cells.push(cell("phase°", "interaural_deg", self.interaural_deg));
        cells
    }

    /// Sentences to go with a table of such rows.
    pub fn notes(&self) -> [&'static str; 3] {
        let metrics = match self.separation.izi_db {
            Some(_) => {
                "IZI is inter-zone isolation, IPI inter-programme isolation, and XTC crosstalk \
                 cancellation, for each listener."
            }
            None => "XTC is crosstalk cancellation.",
        };
        [
            metrics,
            "As built is at the seats, with drivers 5 mm and 1 dB from nominal and uneven \
             responses.",
            "Tone is the spread of third-octave levels, and phase is interaural, for a centred \
             source.",
        ]
    }

    fn to_json(&self) -> Value {
        let entry = |cell: Cell| (cell.key.to_owned(), json_figure(cell.figure));
        self.cells()
            .into_iter()
            .map(entry)
            .collect::<Map<_, _>>()
            .into()
    }
}

/// The model alone, in all cases but the tilted: a quick part of a [`Summary`].
pub fn model_rows(evaluation: &Evaluation) -> [Row; 3] {
    [Case::Seats, Case::Moved, Case::AsBuilt].map(|case| {
        let score = evaluation.score_model(&evaluation.held_out.scenes(case));
        Row::new(evaluation, case, Design::Model, score)
    })
}

pub struct Summary {
    pub rows: Vec<Row>,
    /// What only two listeners have.
    pub of_two: Option<OfTwo>,
}

pub struct OfTwo {
    /// Each listener's XTC at the seats, with the other switched off.
    pub solo_xtc_db: [f32; 2],
    pub trade_off: TradeOff,
}

impl Summary {
    pub fn new(evaluation: &Evaluation) -> Self {
        let held_out = &evaluation.held_out;
        let area = &evaluation.rig().area;
        let closed_form = held_out.closed_form();
        let at_seats = evaluation.radiated(area.seats());

        let mut rows = Vec::new();
        let mut of_two = None;
        for case in Case::ALL {
            let scenes = held_out.scenes(case);
            for design in Design::ALL {
                let score = held_out.score(&scenes, |poses| match design {
                    Design::Model => evaluation.radiated(poses),
                    Design::ContrastControl => closed_form.solve(Method::CONTRAST_CONTROL, poses),
                    Design::PressureMatching => closed_form.solve(Method::PRESSURE_MATCHING, poses),
                    Design::FixedAtSeats => at_seats.clone(),
                });
                rows.push(Row::new(evaluation, case, design, score));
            }
            if case == Case::Seats && !area.has_one_seat() {
                of_two = Some(OfTwo {
                    solo_xtc_db: [0, 1].map(|listener| xtc_alone_db(evaluation, &scenes, listener)),
                    trade_off: TradeOff::new(evaluation, &closed_form, &scenes),
                });
            }
        }
        Self { rows, of_two }
    }

    pub fn row(&self, case: Case, design: Design) -> &Row {
        self.rows
            .iter()
            .find(|row| row.case == case && row.design == design)
            .expect("every case has every design")
    }

    /// What a whole summary needs beside [`Row::notes`].
    pub fn notes(&self) -> Vec<String> {
        let mut notes =
            vec!["Tilted is at the seats, at the limits of height, pitch and roll.".to_owned()];
        if let Some(OfTwo {
            solo_xtc_db: [first_db, second_db],
            ..
        }) = &self.of_two
        {
            notes.push(
                "The score counts the zones twice, since mean IZI equals mean IPI.".to_owned(),
            );
            notes.push(format!(
                "With the other listener switched off, XTC at the seats is {first_db:.2} and \
                 {second_db:.2} dB."
            ));
        }
        notes
    }

    /// The model's figures stand directly under each case's name, and the peers' under
    /// `peers`.
    pub fn to_json(&self) -> Value {
        let key = |name: &str| name.replace(' ', "_");
        let mut all = json!({ "simulated": true });
        for row in &self.rows {
            let parent = match row.design {
                Design::Model => &mut all,
                peer => &mut all["peers"][key(peer.name())],
            };
            parent[key(row.case.name())] = row.to_json();
        }
        if let Some(OfTwo {
            solo_xtc_db,
            trade_off,
        }) = &self.of_two
        {
            let [xtc1, xtc2] = solo_xtc_db.map(json_figure);
            all["solo"] = json!({ "xtc1": xtc1, "xtc2": xtc2 });
            for (name, points) in trade_off.curves() {
                let points = points.iter().map(|point| {
                    let [setting, izi, xtc] =
                        [point.setting, point.izi_db, point.xtc_db].map(json_figure);
                    json!({ "setting": setting, "izi": izi, "xtc": xtc })
                });
                all["trade_off"][key(name)] = points.collect();
            }
        }
        all
    }
}

/// One listener's XTC with the other switched off.
fn xtc_alone_db(evaluation: &Evaluation, scenes: &[(Scene, Plants)], listener: usize) -> f32 {
    let active = [listener == 0, listener == 1];
    let score = evaluation.held_out.score(scenes, |poses| {
        evaluation.radiated(Listeners { poses, active })
    });
    score.mean().xtc_db[listener]
}

/// In double precision, so that JSON shows three decimals at most.
pub fn json_figure(figure: f32) -> Value {
    rounded(f64::from(figure), 3).into()
}

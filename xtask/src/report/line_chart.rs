//! Curves in decibels, against frequency or a linear axis.

use anyhow::Result;
use plotters::prelude::*;

use super::chart::{Chart, Panel, Scale, above_legend, plot};

/// The vertical axis grows no further than this either way, whatever a curve does.
const MOST_DB: f32 = 60.0;

pub struct LineChart<'a> {
    pub title: String,
    pub axis: Axis<'a>,
    /// It is widened to fit the curves.
    pub least_range_db: [f32; 2],
    /// The first is drawn bolder.
    pub curves: Vec<Curve>,
}

pub struct Curve {
    label: String,
    colour: RGBColor,
    values_db: Vec<f32>,
}

/// The horizontal axis, with a value for each point of a curve.
#[derive(Clone, Copy)]
pub enum Axis<'a> {
    Frequency(&'a [f32]),
    Linear { label: &'a str, values: &'a [f32] },
}

impl Curve {
    pub fn new(label: &str, colour: RGBColor, values_db: impl IntoIterator<Item = f32>) -> Self {
        Self {
            label: label.to_owned(),
            colour,
            values_db: values_db.into_iter().collect(),
        }
    }
}

impl Axis<'_> {
    /// With where the points are drawn. Frequencies are drawn at their logarithms.
    fn scale(&self) -> (Scale<'_>, Vec<f32>) {
        let positions: Vec<f32> = match self {
            Self::Frequency(hz) => hz.iter().map(|hz| hz.log10()).collect(),
            Self::Linear { values, .. } => values.to_vec(),
        };
        // A little early, so that rounding cannot lose a tick at the first point.
        let range = positions[0] - 1e-3..positions[positions.len() - 1];
        let scale = match self {
            Self::Frequency(_) => Scale {
                label: "Frequency (Hz)",
                range,
                most_ticks: 4,
                tick_label: frequency_label,
            },
            Self::Linear { label, .. } => Scale::linear(label, range),
        };
        (scale, positions)
    }
}

fn frequency_label(position: &f32) -> String {
    let hz = 10f32.powf(*position);
    if hz >= 999.5 {
        format!("{}k", (hz / 100.0).round() / 10.0)
    } else {
        format!("{hz:.0}")
    }
}

impl LineChart<'_> {
    fn range_db(&self) -> [f32; 2] {
        let [mut low_db, mut high_db] = self.least_range_db;
        for db in self.curves.iter().flat_map(|curve| &curve.values_db) {
            let db = db.clamp(-MOST_DB, MOST_DB);
            low_db = low_db.min(db.floor());
            high_db = high_db.max(db.ceil());
        }
        [low_db, high_db]
    }
}

impl Chart for LineChart<'_> {
    fn title(&self) -> &str {
        &self.title
    }

    fn draw(&self, panel: &Panel) -> Result<()> {
        let (x, positions) = self.axis.scale();
        let [low_db, high_db] = self.range_db();
        let legend = self
            .curves
            .iter()
            .map(|curve| (&*curve.label, curve.colour));
        let panel = above_legend(panel, legend)?;
        let mut plot = plot(&panel, x, Scale::linear("dB", low_db..high_db))?;

        for (index, curve) in self.curves.iter().enumerate() {
            let width_px = if index == 0 { 2 } else { 1 };
            let style = curve.colour.stroke_width(width_px);
            let values_db = curve.values_db.iter().map(|db| db.clamp(low_db, high_db));
            let points = positions.iter().copied().zip(values_db);
            plot.draw_series(LineSeries::new(points, style))?;
        }
        Ok(())
    }
}

//! Crosstalk cancellation against inter-zone isolation.

use anyhow::Result;
use bsann_dsp::extent;
use plotters::prelude::*;

use super::chart::{BLUE, Chart, GREY, LABEL_FONT, ORANGE, Panel, Scale, above_legend, plot};
use crate::evaluate::{Point, TradeOff};

/// Leaves room for the labels of the model's points.
const MARGIN_DB: f32 = 1.0;

impl Chart for TradeOff {
    fn title(&self) -> &str {
        "XTC against IZI"
    }

    fn draw(&self, panel: &Panel) -> Result<()> {
        let points = self.curves().map(|(_, points)| points).concat();
        let range_db = |figure_db: fn(&Point) -> f32| {
            let [low_db, high_db] = extent(points.iter().map(figure_db));
            low_db.floor()..(high_db + MARGIN_DB).ceil()
        };
        let izi_range_db = range_db(|point| point.izi_db);
        let xtc_range_db = range_db(|point| point.xtc_db);
        let colours = [BLUE, ORANGE, GREY];
        let legend = self.curves().map(|(name, _)| name).into_iter().zip(colours);
        let panel = above_legend(panel, legend)?;
        let x = Scale::linear("Inter-zone isolation (dB)", izi_range_db);
        let y = Scale::linear("Crosstalk cancellation (dB)", xtc_range_db);
        let mut plot = plot(&panel, x, y)?;

        for ((_, points), colour) in self.curves().into_iter().zip(colours) {
            let style = colour.filled().stroke_width(2);
            let points_db = points.iter().map(|point| (point.izi_db, point.xtc_db));
            plot.draw_series(LineSeries::new(points_db, style).point_size(2))?;
        }
        if self.model.len() > 1 {
            plot.draw_series(self.model.iter().map(|point| {
                let font = LABEL_FONT.into_font().color(&BLUE);
                EmptyElement::at((point.izi_db, point.xtc_db))
                    + Text::new(format!("{}%", point.setting), (4, -14), font)
            }))?;
        }
        Ok(())
    }
}

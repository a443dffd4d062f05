//! Isolation between the ears against that between the zones.

use anyhow::Result;
use plotters::prelude::*;

use super::chart::{BLUE, Chart, GREY, LABEL_FONT, ORANGE, Panel, TITLE_FONT};
use crate::evaluate::TradeOff;

/// Leaves room for the labels of the model's points.
const MARGIN_DB: f32 = 1.0;
/// The height that is added for the legend.
const LEGEND_SHARE: f32 = 0.3;

impl Chart for TradeOff {
    fn draw(&self, panel: &Panel) -> Result<()> {
        let points = self.curves().map(|(_, points)| points).concat();
        let range_db = |figures_db: Vec<f32>| {
            let low_db = figures_db.iter().copied().fold(f32::MAX, f32::min);
            let high_db = figures_db.into_iter().fold(f32::MIN, f32::max);
            low_db.floor()..(high_db + MARGIN_DB).ceil()
        };
        let izi_range_db = range_db(points.iter().map(|point| point.izi_db).collect());
        let mut xtc_range_db = range_db(points.iter().map(|point| point.xtc_db).collect());
        xtc_range_db.start -= LEGEND_SHARE * (xtc_range_db.end - xtc_range_db.start);
        let mut plot = ChartBuilder::on(panel)
            .caption("Zones against stereo", TITLE_FONT)
            .margin(10)
            .x_label_area_size(36)
            .y_label_area_size(42)
            .build_cartesian_2d(izi_range_db, xtc_range_db)?;
        plot.configure_mesh()
            .x_labels(7)
            .y_labels(7)
            .max_light_lines(0)
            .bold_line_style(BLACK.mix(0.1))
            .label_style(LABEL_FONT)
            .x_label_formatter(&f32::to_string)
            .y_label_formatter(&f32::to_string)
            .x_desc("Between the zones (IZI, dB)")
            .y_desc("Between the ears (XTC, dB)")
            .draw()?;

        for ((name, points), colour) in self.curves().into_iter().zip([BLUE, ORANGE, GREY]) {
            let style = colour.filled().stroke_width(2);
            let places_db = points.iter().map(|point| (point.izi_db, point.xtc_db));
            plot.draw_series(LineSeries::new(places_db, style).point_size(2))?
                .label(name)
                .legend(move |(x, y)| PathElement::new([(x, y), (x + 18, y)], style));
        }
        if self.model.len() > 1 {
            plot.draw_series(self.model.iter().map(|point| {
                let font = LABEL_FONT.into_font().color(&BLUE);
                EmptyElement::at((point.izi_db, point.xtc_db))
                    + Text::new(format!("{}%", point.setting), (4, -14), font)
            }))?;
        }
        plot.configure_series_labels()
            .position(SeriesLabelPosition::LowerLeft)
            .label_font(LABEL_FONT)
            .background_style(WHITE.mix(0.85))
            .draw()?;
        Ok(())
    }
}

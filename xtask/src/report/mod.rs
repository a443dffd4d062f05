//! The evaluation as a page to look at.

mod calibration;
pub mod chart;
mod driver_chart;
pub mod html;
mod line_chart;
mod map_chart;
mod metrics;
mod sections;
mod studies;
mod verdict;

use anyhow::Result;

use crate::evaluate::{Evaluation, Summary};

pub use calibration::{calibration_page, measured_page};
pub use metrics::{Series, metrics_figure};

pub fn page(evaluation: &Evaluation, summary: &Summary) -> Result<String> {
    let area_maps = studies::area_maps(evaluation);
    let caveat = evaluation
        .caveat()
        .map(|caveat| format!("<p><b>{}</b></p>\n", html::escape(caveat)));
    let body = [
        caveat.unwrap_or_default(),
        verdict::html(evaluation, summary, &area_maps),
        sections::isolation(evaluation, summary)?,
        sections::response(evaluation, summary)?,
        sections::listening_area(evaluation, &area_maps)?,
        sections::sound_field(evaluation)?,
        sections::movement(evaluation)?,
        sections::figures(summary),
    ];
    let title = format!("BSANN report: {}", evaluation.model.name());
    Ok(html::document(&title, &body.concat()))
}

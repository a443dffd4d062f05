//! The evaluation as a page to look at.

mod calibration;
pub mod chart;
mod demo_guide;
mod driver_chart;
pub mod html;
mod line_chart;
mod map_chart;
mod metrics;
mod sections;
mod studies;
mod trade_off_chart;
mod verdict;

use anyhow::Result;

use crate::evaluate::{Evaluation, Summary, improvements};

pub use calibration::{calibration_page, measured_page};
pub use demo_guide::demo_guide;
pub use metrics::metric_charts;

/// `guide` is HTML, for before the verdict and after it.
pub fn page(evaluation: &Evaluation, summary: &Summary, guide: [&str; 2]) -> Result<String> {
    let improvements = improvements(
        evaluation.rig(),
        evaluation.held_out.conditions(),
        Some(&evaluation.model),
    );
    let area_maps = studies::area_maps(evaluation);
    let caveat = evaluation
        .caveat()
        .map(|caveat| format!("<p><b>{}</b></p>\n", html::escape(caveat)));
    let body = [
        caveat.unwrap_or_default(),
        guide[0].to_owned(),
        verdict::html(evaluation, summary, &area_maps, &improvements),
        guide[1].to_owned(),
        sections::improvements(&improvements),
        sections::trade_off(summary)?,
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

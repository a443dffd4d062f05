//! The charts of the paper's six metrics against frequency.

use bsann_acoustics::Curves;
use plotters::style::RGBColor;

use super::line_chart::{Axis, Curve, LineChart};

/// One curve in each of the charts, with its label.
pub type Series<'a> = (&'a str, RGBColor, &'a Curves);

/// A chart for each metric that some series has. The first series is drawn bolder, and gives the
/// frequencies.
pub fn metric_charts<'a>(all_series: &[Series<'a>]) -> Vec<LineChart<'a>> {
    let hz = &all_series[0].2.hz;
    let mut charts = Vec::new();
    for metric in 0..6 {
        let mut curves = Vec::new();
        for &(label, colour, series) in all_series {
            if series.has(metric) && series.hz == *hz {
                let values_db = series.smoothed().map(|at| at.to_array()[metric]);
                curves.push(Curve::new(label, colour, values_db));
            }
        }
        let name = ["IZI", "IPI", "XTC"][metric % 3];
        charts.push(LineChart {
            title: format!("{name}, listener {}", metric / 3 + 1),
            axis: Axis::Frequency(hz),
            least_range_db: [0.0, 25.0],
            curves,
        });
    }
    charts.retain(|chart| !chart.curves.is_empty());
    charts
}

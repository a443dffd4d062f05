//! The drivers as a calibration found them, against their nominal positions.

use anyhow::Result;
use bsann_acoustics::Rig;
use bsann_calibration::DriverFinding;
use bsann_dsp::extent;
use glam::Vec3;
use plotters::prelude::*;

use super::chart::{BLUE, Chart, GREY, ORANGE, Panel, Scale, plot};

/// The largest shift is magnified to about this length, by ten times at most.
const DRAWN_SHIFT_M: f32 = 0.06;
const MARGIN_M: f32 = 0.06;

/// x runs to the right.
pub struct DriverChart<'a> {
    pub title: &'static str,
    /// 1 for y, or 2 for z.
    pub upward_axis: usize,
    pub nominal: &'a Rig,
    pub findings: &'a [DriverFinding],
}

impl DriverChart<'_> {
    pub fn magnification(findings: &[DriverFinding]) -> f32 {
        let [_, largest_m] = extent(findings.iter().map(|finding| finding.shift_m.length()));
        (DRAWN_SHIFT_M / largest_m).round().clamp(1.0, 10.0)
    }
}

impl Chart for DriverChart<'_> {
    fn title(&self) -> &str {
        self.title
    }

    fn draw(&self, panel: &Panel) -> Result<()> {
        let magnification = Self::magnification(self.findings);
        let drivers = self.nominal.drivers.iter().zip(self.findings);
        let ends_m: Vec<[Vec3; 2]> = drivers
            .map(|(driver, finding)| {
                [
                    driver.position_m,
                    driver.position_m + magnification * finding.shift_m,
                ]
            })
            .collect();
        let [x, y] = [0, self.upward_axis].map(|axis| {
            let [low_m, high_m] = extent(ends_m.iter().flatten().map(|end_m| end_m[axis]));
            Scale::linear(
                ["x (m)", "y (m)", "z (m)"][axis],
                low_m - MARGIN_M..high_m + MARGIN_M,
            )
        });
        let mut plot = plot(panel, x, y)?;
        for (ends_m, finding) in ends_m.iter().zip(self.findings) {
            let [drawn, found] = ends_m.map(|end_m| (end_m.x, end_m[self.upward_axis]));
            let colour = if finding.is_inverted { ORANGE } else { BLUE };
            plot.draw_series([Circle::new(drawn, 4, GREY)])?;
            plot.draw_series([PathElement::new([drawn, found], colour)])?;
            let label = Text::new(
                finding.channel.to_string(),
                (4, -13),
                ("sans-serif", 13).into_font().color(&colour),
            );
            plot.draw_series([EmptyElement::at(found)
                + Circle::new((0, 0), 3, colour.filled())
                + label])?;
        }
        Ok(())
    }
}

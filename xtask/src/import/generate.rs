//! Regular arrays from a few numbers.

use anyhow::{Result, ensure};
use glam::{Vec2, Vec3};

use super::draft::{Draft, Entry};
use super::iem::CENTRE_M;

#[derive(Clone, Copy, Debug, PartialEq, clap::ValueEnum)]
pub enum Shape {
    Line,
    Arc,
    Ring,
}

#[derive(Clone, Copy, Debug, PartialEq, clap::ValueEnum)]
pub enum Kind {
    FullRange,
    TwoWay,
    ThreeWay,
}

#[derive(clap::Args)]
pub struct Array {
    /// Drivers in all. Two ways share them equally, and three ways 1:1:2
    #[arg(long, default_value_t = 8, value_parser = clap::value_parser!(u8).range(2..=24))]
    pub count: u8,
    /// Metres between neighbours in the lowest row of a line or an arc; the other rows are as wide
    #[arg(long, default_value_t = 0.12, value_name = "METRES")]
    pub spacing: f32,
    #[arg(long, value_enum, default_value_t = Shape::Line)]
    pub shape: Shape,
    #[arg(long, value_enum, default_value_t = Kind::FullRange)]
    pub kind: Kind,
    /// The radius of an arc [default: 2] or of a ring around the seats [default: 1.3]
    #[arg(long, value_name = "METRES")]
    pub radius: Option<f32>,
}

/// To a tenth of a millimetre, so that the rig file stays readable.
pub fn rounded(vector: Vec3) -> [f32; 3] {
    ((vector * 1e4).round() / 1e4).to_array()
}

impl Array {
    pub fn draft(&self, name: &str) -> Result<Draft> {
        let count = usize::from(self.count);
        // Each row's kind, drivers, height and usual roll-offs.
        let rows: Vec<(&str, usize, f32, [f32; 2])> = match self.kind {
            Kind::FullRange => vec![("full-range", count, 0.0, [100.0, 24_000.0])],
            Kind::TwoWay => vec![
                ("woofer", count / 2, -0.05, [80.0, 6000.0]),
                ("tweeter", count - count / 2, 0.05, [1200.0, 24_000.0]),
            ],
            Kind::ThreeWay => vec![
                ("woofer", count / 4, -0.09, [80.0, 3000.0]),
                ("midrange", count / 4, 0.0, [250.0, 10_000.0]),
                ("tweeter", count - 2 * (count / 4), 0.05, [2000.0, 24_000.0]),
            ],
        };
        let radius_m = self
            .radius
            .unwrap_or(if self.shape == Shape::Ring { 1.3 } else { 2.0 });
        ensure!(
            rows[0].1 >= 2,
            "{count} drivers leave fewer than two in a row: raise --count"
        );
        ensure!(
            (0.01..=5.0).contains(&self.spacing),
            "--spacing is {} m: use 0.01 to 5",
            self.spacing
        );
        ensure!(
            (0.3..=100.0).contains(&radius_m),
            "--radius is {radius_m} m: use 0.3 to 100"
        );
        let width_m = self.spacing * (rows[0].1 - 1) as f32;
        ensure!(
            self.shape != Shape::Arc || width_m <= std::f32::consts::PI * radius_m,
            "the arc is more than a half circle: raise --radius, or use --shape ring"
        );

        let mut draft = Draft {
            name: name.to_owned(),
            ..Draft::default()
        };
        for &(kind, drivers, z_m, [highpass_hz, lowpass_hz]) in &rows {
            let usual = Entry::usual(kind, rows.iter().map(|row| row.0));
            draft.groups.insert(
                kind.to_owned(),
                Entry {
                    highpass_hz: Some(highpass_hz),
                    lowpass_hz: Some(lowpass_hz),
                    ..usual
                },
            );
            for index in 0..drivers {
                let along_m = width_m * (index as f32 / (drivers - 1) as f32 - 0.5);
                let on_circle = |centre_m: Vec2, clockwise_rad: f32| {
                    let outward = Vec2::new(clockwise_rad.sin(), clockwise_rad.cos());
                    (centre_m + outward * radius_m, -outward)
                };
                let (place_m, aim) = match self.shape {
                    Shape::Line => (Vec2::new(along_m, 0.0), Vec2::NEG_Y),
                    Shape::Arc => on_circle(Vec2::new(0.0, -radius_m), along_m / radius_m),
                    Shape::Ring => on_circle(
                        CENTRE_M.truncate(),
                        std::f32::consts::TAU * (index as f32 + 0.5) / drivers as f32,
                    ),
                };
                let channel = draft.drivers.len() + 1;
                let entry = Entry {
                    channel: Some(channel),
                    group: Some(kind.to_owned()),
                    position_m: Some(rounded(place_m.extend(z_m))),
                    aim: Some(rounded(aim.extend(0.0))),
                    ..Entry::default()
                };
                draft.drivers.push((format!("channel {channel}"), entry));
            }
        }
        Ok(draft)
    }
}

//! Regular arrays from a few numbers.

use std::f32::consts::TAU;

use bsann_acoustics::{Area, Seats};
use bsann_dsp::rounded;
use glam::Vec2;

use super::blueprint::{Blueprint, Pattern, Ways};
use crate::draft::Draft;
use crate::draft::entry::{Entry, FULL_RANGE};
use crate::draft::kinds::Role;
use crate::draft::positions::{SURROUND_CENTRE_M, tidy};

/// The area ends at least this far before the array.
const CLEARANCE_M: f32 = 0.3;

/// A blueprint of a line, an arc or a ring.
pub struct Array(pub Blueprint);

/// The drivers of one kind.
struct Row {
    kind: &'static str,
    drivers: usize,
    z_m: f32,
    /// The high-pass and the low-pass that this kind usually has.
    rolloffs_hz: [f32; 2],
}

/// Where a driver is and where it points, seen from above.
struct Mounting {
    position_m: Vec2,
    aim: Vec2,
}

impl Array {
    /// The reference array's area, or that of one seat, moved to the distance.
    fn area(&self) -> Area {
        let y_m = if self.0.pattern == Pattern::Ring {
            SURROUND_CENTRE_M.y
        } else {
            -self.0.distance_m
        };
        let usual = if self.0.listeners == 1 {
            Area::around_one_seat([0.0, y_m])
        } else {
            Area::default()
        };
        let shift_m = y_m - usual.seats()[0].y_m;
        let [back_m, front_m] = usual.y_m.map(|end_m| end_m + shift_m);
        let y_range_m = [back_m, front_m.min(-CLEARANCE_M).max(y_m)];
        Area {
            y_m: y_range_m.map(|end_m| rounded(end_m, 3)),
            seats_m: match usual.seats_m {
                Seats::Two(seats_m) => Seats::Two(seats_m.map(|[x_m, _]| [x_m, y_m])),
                one => one,
            },
            ..usual
        }
    }

    /// No row has fewer. `width_m` and `draft` need at least two.
    pub fn drivers_in_lowest_row(&self) -> usize {
        self.rows()[0].drivers
    }

    /// Of every row of a line or an arc, measured along it.
    pub fn width_m(&self) -> f32 {
        self.0.spacing_m * (self.drivers_in_lowest_row() - 1) as f32
    }

    /// The channels count up along each row, from the lowest row.
    pub fn draft(&self, name: &str) -> Draft {
        let rows = self.rows();
        let mut draft = Draft::named(name);
        draft.area = self.area();
        let kinds: Vec<&str> = rows.iter().map(|row| row.kind).collect();
        for row in &rows {
            let [highpass_hz, lowpass_hz] = row.rolloffs_hz;
            let group = Entry {
                highpass_hz: Some(highpass_hz),
                lowpass_hz: Some(lowpass_hz),
                ..Entry::usual(Role::of(row.kind), &kinds)
            };
            draft.groups.insert(row.kind.to_owned(), group);
            for index in 0..row.drivers {
                let mounting = self.mounting(index, row.drivers);
                let channel = draft.drivers.len() + 1;
                let entry = Entry {
                    channel: Some(channel),
                    group: Some(row.kind.to_owned()),
                    position_m: Some(tidy(mounting.position_m.extend(row.z_m))),
                    aim: Some(tidy(mounting.aim.extend(0.0))),
                    ..Entry::default()
                };
                draft.add_driver(format!("channel {channel}"), entry);
            }
        }
        draft
    }

    /// From the lowest to the highest. The tweeters take the drivers that are left over.
    fn rows(&self) -> Vec<Row> {
        let row = |kind, drivers, z_m, rolloffs_hz| Row {
            kind,
            drivers,
            z_m,
            rolloffs_hz,
        };
        let half = self.0.count / 2;
        let quarter = self.0.count / 4;
        match self.0.ways {
            Ways::One => vec![row(FULL_RANGE, self.0.count, 0.0, [100.0, 24_000.0])],
            Ways::Two => vec![
                row("woofer", half, -0.05, [80.0, 6000.0]),
                row("tweeter", self.0.count - half, 0.05, [1200.0, 24_000.0]),
            ],
            Ways::Three => vec![
                row("woofer", quarter, -0.09, [80.0, 3000.0]),
                row("midrange", quarter, 0.0, [250.0, 10_000.0]),
                row(
                    "tweeter",
                    self.0.count - 2 * quarter,
                    0.05,
                    [2000.0, 24_000.0],
                ),
            ],
        }
    }

    fn mounting(&self, index: usize, drivers_in_row: usize) -> Mounting {
        let share_of_row = index as f32 / (drivers_in_row - 1) as f32;
        let from_middle_m = self.width_m() * (share_of_row - 0.5);
        match self.0.pattern {
            Pattern::Arc => {
                // The arc's middle is at the origin.
                let centre_m = Vec2::new(0.0, -self.0.radius_m);
                self.on_circle(centre_m, from_middle_m / self.0.radius_m)
            }
            Pattern::Ring => {
                let clockwise_rad = TAU * (index as f32 + 0.5) / drivers_in_row as f32;
                self.on_circle(SURROUND_CENTRE_M.truncate(), clockwise_rad)
            }
            _ => Mounting {
                position_m: Vec2::new(from_middle_m, 0.0),
                aim: Vec2::NEG_Y,
            },
        }
    }

    /// Facing the centre. The angle counts from straight ahead.
    fn on_circle(&self, centre_m: Vec2, clockwise_rad: f32) -> Mounting {
        let outward = Vec2::new(clockwise_rad.sin(), clockwise_rad.cos());
        Mounting {
            position_m: centre_m + outward * self.0.radius_m,
            aim: -outward,
        }
    }
}

//! Where in the area the room is known, and where another take would help most.

use bsann_acoustics::{Coverage, MeasuredRoom, Pose, Receiver, log_spaced_hz};
use bsann_dsp::{LANES, in_lanes, index_of_largest, mean};
use bsann_engine::Model;
use fearless_simd::{Level, dispatch};

/// The correction gains most here. Lower, any few takes cover the area, and higher, none do.
const JUDGED_HZ: [f32; 2] = [200.0, 800.0];
const CELL_M: f32 = 0.06;
const MOST_CELLS_ACROSS: usize = 48;
/// Heads are taken to stray from their seats by about this much.
const STRAYING_M: f32 = 0.25;

/// The share of the room's reflections that is unknown at a head, over the model's area.
#[derive(Clone, Debug)]
pub struct CoverageMap {
    /// Cells in a row.
    pub columns: usize,
    /// In the order of [`Area::grid`](bsann_acoustics::Area::grid).
    pub unknown: Vec<f32>,
    /// The same at each listener's seat.
    pub unknown_at_seats: Vec<f32>,
    /// Where most is unknown, among the positions that heads are likely to be.
    pub next_position: Pose,
}

impl CoverageMap {
    /// The frequencies that it judges.
    pub const RANGE_HZ: [f32; 2] = JUDGED_HZ;

    pub(crate) fn new(model: &Model, room: &MeasuredRoom) -> Self {
        let rig = model.rig();
        let hz = in_lanes(&log_spaced_hz(JUDGED_HZ, LANES));
        let coverage = Coverage::new(room, &hz, model.layout().sphere, rig.speed_of_sound_m_s);
        let unknown_at = |pose: Pose| {
            let mut viewpoint = coverage.viewpoint_at(Receiver::Head(pose));
            let shares =
                dispatch!(Level::new(), simd => coverage.unexplained(simd, 0, &mut viewpoint));
            mean(shares.iter().flat_map(|ear| ear.0))
        };
        let cells = |[low_m, high_m]: [f32; 2]| {
            (((high_m - low_m) / CELL_M) as usize + 2).min(MOST_CELLS_ACROSS)
        };
        let columns = cells(rig.area.x_m);
        let positions: Vec<Pose> = rig.area.grid(columns, cells(rig.area.y_m)).collect();
        let unknown: Vec<f32> = positions.iter().map(|&pose| unknown_at(pose)).collect();

        let seats = rig.area.seats();
        let worth = |(position, unknown): (&Pose, &f32)| {
            let [first_m, second_m] =
                seats.map(|seat| seat.position_m().distance(position.position_m()));
            // With a box for each seat, nobody is between them.
            if rig.area.distance_m(position.position_m()) > CELL_M / 2.0 {
                return 0.0;
            }
            unknown * (-0.5 * (first_m.min(second_m) / STRAYING_M).powi(2)).exp()
        };
        let best = index_of_largest(positions.iter().zip(&unknown).map(worth));
        Self {
            columns,
            unknown,
            unknown_at_seats: seats.map(unknown_at)[..rig.area.listeners()].to_vec(),
            next_position: positions[best],
        }
    }
}

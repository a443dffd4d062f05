//! From a few numbers to a draft.
//!
//! A `blueprint` holds the numbers. Once they are checked, `standard` lays out a pair, surround or
//! headrests, and `arrays` a line, an arc or a ring.

mod arrays;
pub mod blueprint;
mod standard;

use std::f32::consts::PI;
use std::ops::RangeInclusive;
use std::path::Path;

use anyhow::{Error, Result, ensure};
use bsann_acoustics::{Area, OUTPUTS, Rig, check_driver_count};

use crate::draft::Draft;
use crate::draft::entry::{Entry, SUBWOOFER};
use crate::draft::kinds::Role;
use crate::draft::positions::surrounding_m;
use arrays::Array;
use blueprint::{Blueprint, Pattern};
use standard::LFE_CHANNEL;

/// A subwoofer stands on the floor, about this far under the ears.
const SUBWOOFER_Z_M: f32 = -0.9;
/// ITU-R BS.2051 has the LFE at this azimuth.
const LFE_AZIMUTH_DEG: f32 = 45.0;
/// A pair is at least this far before the listening position.
const LEAST_DEPTH_M: f32 = 0.25;
/// How far a listener who keeps still strays from the seat in x, y and z, and how far they turn.
const STILL_PER_SEAT_M: [[f32; 2]; 3] = [[-0.02, 0.02], [-0.05, 0.05], [-0.03, 0.03]];
const STILL_TURN_DEG: f32 = 10.0;

/// It resolves to a rig.
pub fn draft_of(blueprint: &Blueprint, name: &str) -> Result<Draft> {
    check(blueprint)?;
    let mut draft = match blueprint.pattern {
        Pattern::Pair => standard::pair(blueprint, name),
        Pattern::Headrests => standard::headrests(blueprint, name),
        Pattern::Line | Pattern::Arc | Pattern::Ring => Array(*blueprint).draft(name),
        _ => standard::surround(blueprint, name),
    };
    if blueprint.is_untracked {
        draft.area = untracked(draft.area);
    }
    let rig = draft.resolve(Path::new(""))?;
    if blueprint.has_subwoofer {
        add_subwoofer(&mut draft, blueprint, &rig)?;
        draft.resolve(Path::new(""))?;
    }
    Ok(draft)
}

/// Headrests keep their boxes. Far loudspeakers cancel only within centimetres, so one set of
/// filters for a whole area would be little better than plain playback.
fn untracked(area: Area) -> Area {
    let held = Area {
        yaw_deg: STILL_TURN_DEG,
        tilt_deg: STILL_TURN_DEG,
        ..area.with_boxes(STILL_PER_SEAT_M)
    };
    let area = if area.per_seat_m.is_some() {
        area
    } else {
        held
    };
    Area {
        is_tracked: false,
        ..area
    }
}

/// `rig` is the draft so far.
fn add_subwoofer(draft: &mut Draft, blueprint: &Blueprint, rig: &Rig) -> Result<()> {
    ensure!(
        rig.drivers.len() < OUTPUTS,
        "{OUTPUTS} drivers leave no output for a subwoofer: use fewer"
    );
    let mut group = Entry::usual(Some(Role::Subwoofer), &[]);
    if let Some([_, crossover_hz]) = &mut group.band_hz {
        let usual_hz = crossover_hz.max(rig.range_hz()[0]);
        *crossover_hz = blueprint.crossover_hz.unwrap_or(usual_hz);
    }
    draft.groups.insert(SUBWOOFER.to_owned(), group);
    let (channel, [x_m, y_m, _]) = if blueprint.pattern.is_surround() {
        (
            LFE_CHANNEL,
            surrounding_m(LFE_AZIMUTH_DEG, 0.0, blueprint.distance_m),
        )
    } else {
        (rig.output_count() + 1, [0.0; 3])
    };
    let name = blueprint.pattern.is_surround().then_some("LFE");
    standard::add(
        draft,
        channel,
        name,
        SUBWOOFER,
        [x_m, y_m, SUBWOOFER_Z_M],
        None,
    );
    draft.drivers.sort_by_key(|driver| driver.entry.channel);
    Ok(())
}

fn check(blueprint: &Blueprint) -> Result<()> {
    let &Blueprint {
        pattern,
        count,
        distance_m,
        spacing_m,
        radius_m,
        ..
    } = blueprint;
    check_length("distance", distance_m, pattern.distances_m())?;
    check_length(
        "rear distance",
        blueprint.rear_distance_m,
        pattern.distances_m(),
    )?;
    check_length("spacing", spacing_m, pattern.spacings_m())?;
    check_length("radius", radius_m, Blueprint::RADII_M)?;
    let least_m = (spacing_m / 2.0).hypot(LEAST_DEPTH_M);
    ensure!(
        pattern != Pattern::Pair || distance_m >= least_m,
        "loudspeakers that are {spacing_m} m apart are at least {least_m:.2} m from a head before \
         them: measure the distance from the head to each"
    );
    if !pattern.is_array() {
        return Ok(());
    }
    check_driver_count(count).map_err(Error::msg)?;
    let array = Array(*blueprint);
    ensure!(
        array.drivers_in_lowest_row() >= 2,
        "{count} drivers leave fewer than two in a row: raise the count"
    );
    ensure!(
        pattern != Pattern::Arc || array.width_m() <= PI * radius_m,
        "the arc is more than a half circle: raise the radius, or use a ring"
    );
    Ok(())
}

fn check_length(name: &str, length_m: f32, range_m: RangeInclusive<f32>) -> Result<()> {
    ensure!(
        range_m.contains(&length_m),
        "the {name} is {length_m} m: use {} to {}",
        range_m.start(),
        range_m.end()
    );
    Ok(())
}

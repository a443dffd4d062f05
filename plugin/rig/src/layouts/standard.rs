//! The layouts that people own: a stereo pair, surround, and headrests.

use bsann_acoustics::{Area, Seats};
use glam::{Vec2, Vec3};

use super::blueprint::{Blueprint, Pattern};
use crate::draft::Draft;
use crate::draft::entry::{Entry, FULL_RANGE, LOUDSPEAKER};
use crate::draft::kinds::Role;
use crate::draft::positions::{SURROUND_CENTRE_M, around, surrounding_m, tidy};

/// In every surround layout. The loudspeakers have the others in turn.
pub const LFE_CHANNEL: usize = 4;

/// A channel's name, and its azimuth to the left and its elevation in degrees.
type Direction = (&'static str, [f32; 2]);

// Systems B, I and J of ITU-R BS.2051.
const FRONT: [Direction; 3] = [("L", [30.0, 0.0]), ("R", [-30.0, 0.0]), ("C", [0.0, 0.0])];
const SURROUNDS: [Direction; 2] = [("Ls", [110.0, 0.0]), ("Rs", [-110.0, 0.0])];
const SIDES: [Direction; 2] = [("Lss", [90.0, 0.0]), ("Rss", [-90.0, 0.0])];
const REARS: [Direction; 2] = [("Lrs", [135.0, 0.0]), ("Rrs", [-135.0, 0.0])];
const TOPS: [Direction; 4] = [
    ("Ltf", [45.0, 30.0]),
    ("Rtf", [-45.0, 30.0]),
    ("Ltb", [135.0, 30.0]),
    ("Rtb", [-135.0, 30.0]),
];

/// From a head's centre to its headrest's right driver, as in the built-in headrests.
const TO_HEADREST: Vec2 = Vec2::new(0.11, -0.16);
const HEADREST_AIM: Vec3 = Vec3::new(-0.3, 1.0, 0.0);

/// Each points at the listening position. They must be nearer to each other than twice its
/// distance.
pub fn pair(blueprint: &Blueprint, name: &str) -> Draft {
    let half_m = blueprint.spacing_m / 2.0;
    let seat_y_m = -(blueprint.distance_m.powi(2) - half_m.powi(2)).sqrt();
    let mut draft = of_loudspeakers(name, around([0.0, seat_y_m], blueprint.listeners));
    for (channel, side, x_m) in [(1, "L", -half_m), (2, "R", half_m)] {
        add(
            &mut draft,
            channel,
            Some(side),
            LOUDSPEAKER,
            [x_m, 0.0, 0.0],
            None,
        );
    }
    draft
}

/// Without its subwoofer.
pub fn surround(blueprint: &Blueprint, name: &str) -> Draft {
    let mut others = match (blueprint.pattern, blueprint.are_rears_first) {
        (Pattern::Surround51, _) => SURROUNDS.to_vec(),
        (_, false) => [SIDES, REARS].concat(),
        (_, true) => [REARS, SIDES].concat(),
    };
    if blueprint.pattern == Pattern::Surround714 {
        others.extend(TOPS);
    }
    let front = FRONT.map(|direction| (direction, blueprint.distance_m));
    let others = others
        .into_iter()
        .map(|direction| (direction, blueprint.rear_distance_m));
    let channels = (1..).filter(|&channel| channel != LFE_CHANNEL);

    let area = around(SURROUND_CENTRE_M.truncate().into(), blueprint.listeners);
    let mut draft = of_loudspeakers(name, area);
    for (channel, ((label, [azimuth_deg, elevation_deg]), distance_m)) in
        channels.zip(front.into_iter().chain(others))
    {
        let position_m = surrounding_m(azimuth_deg, elevation_deg, distance_m);
        add(
            &mut draft,
            channel,
            Some(label),
            LOUDSPEAKER,
            position_m,
            None,
        );
    }
    // The wall is behind the front loudspeakers, and they are not at the origin.
    let front_m = SURROUND_CENTRE_M.y + blueprint.distance_m;
    let rooms = &mut draft.rooms;
    rooms.front_wall_m = rooms.front_wall_m.map(|wall_m| (wall_m + front_m).max(0.0));
    draft
}

pub fn headrests(blueprint: &Blueprint, name: &str) -> Draft {
    let [half_m, y_m] = [blueprint.spacing_m / 2.0, SURROUND_CENTRE_M.y];
    let seats_m = match blueprint.listeners {
        1 => Seats::One([[0.0, y_m]]),
        _ => Seats::Two([[-half_m, y_m], [half_m, y_m]]),
    };
    let mut draft = Draft::named(name);
    draft.area = Area {
        seats_m,
        ..draft.area
    }
    .with_boxes(Area::USUAL_PER_SEAT_M);
    let group = Entry {
        radius_m: Some(0.02),
        highpass_hz: Some(90.0),
        ..Entry::usual(Some(Role::FullRange), &[])
    };
    draft.groups.insert(FULL_RANGE.to_owned(), group);
    for &seat_m in seats_m.as_slice() {
        for side in [-1.0, 1.0] {
            let mirror = Vec3::new(side, 1.0, 1.0);
            let offset_m = (TO_HEADREST.normalize() * blueprint.distance_m).extend(0.0) * mirror;
            let position_m = tidy(Vec2::from(seat_m).extend(0.0) + offset_m);
            let channel = draft.drivers.len() + 1;
            add(
                &mut draft,
                channel,
                None,
                FULL_RANGE,
                position_m,
                Some(HEADREST_AIM * mirror),
            );
        }
    }
    draft
}

fn of_loudspeakers(name: &str, area: Area) -> Draft {
    let mut draft = Draft::named(name);
    draft.area = area;
    let group = Entry::usual(Some(Role::Loudspeaker), &[]);
    draft.groups.insert(LOUDSPEAKER.to_owned(), group);
    draft
}

pub fn add(
    draft: &mut Draft,
    channel: usize,
    name: Option<&str>,
    kind: &str,
    position_m: [f32; 3],
    aim: Option<Vec3>,
) {
    let entry = Entry {
        channel: Some(channel),
        name: name.map(str::to_owned),
        group: Some(kind.to_owned()),
        position_m: Some(position_m),
        aim: aim.map(tidy),
        ..Entry::default()
    };
    draft.add_driver(format!("channel {channel}"), entry);
}

//! Changes by hand, and which of them need a new speaker check.

use bsann_rig::{Edit, Proposal, Wiring, bands, ports_by_name};
use glam::Vec2;

use super::*;

fn usual(pattern: Pattern) -> Rig {
    let blueprint = Blueprint::usual(pattern, pattern.usual_listeners());
    Proposal::of_blueprint(&blueprint).unwrap().rig
}

fn with_channel(rig: &Rig, channel: usize, new_channel: usize) -> Result<Rig> {
    Edit::SetChannel {
        channel,
        new_channel,
    }
    .applied_to(rig)
}

#[test]
fn a_driver_takes_its_name_to_another_output_and_the_one_there_makes_way() {
    let rig = usual(Pattern::Surround51);
    let swapped = with_channel(&rig, 3, 4).unwrap();
    assert_eq!(swapped.subwoofers[0].channel, 3);
    assert_eq!(swapped.on_channel(4).unwrap().position_m, Vec3::Y);
    assert_eq!(
        [3, 4].map(|channel| swapped.channel_label(channel)),
        ["3 (LFE)", "4 (C)"]
    );
    let moved = with_channel(&rig, 1, 24).unwrap();
    assert_eq!(
        [1, 24].map(|channel| moved.channel_label(channel)),
        ["1", "24 (L)"]
    );
    assert!(with_channel(&rig, 1, 25).is_err());
}

#[test]
fn an_edit_that_would_spoil_the_rig_is_refused() {
    let rig = usual(Pattern::Line);
    let onto_the_other = Edit::MoveSeat {
        listener: 0,
        position_m: Vec2::new(0.4, -1.0),
    };
    let fault = onto_the_other.applied_to(&rig).unwrap_err();
    assert!(fault.to_string().contains("the seats are nearer"));
    let backwards = Edit::SetBand {
        band: bands(&rig).remove(0),
        hz: [5000.0, 2000.0],
    };
    assert!(backwards.applied_to(&rig).is_err());
}

#[test]
fn a_wiring_suits_small_moves_and_no_other_band_or_order() {
    let rig = usual(Pattern::Line);
    let wiring = Wiring::of(&rig);
    let wider = Blueprint {
        spacing_m: 0.15,
        ..Blueprint::usual(Pattern::Line, 2)
    };
    assert!(wiring.suits(&Proposal::of_blueprint(&wider).unwrap().rig));
    assert!(!wiring.suits(&with_channel(&rig, 3, 4).unwrap()));
    assert!(!wiring.suits(&with_channel(&rig, 3, 9).unwrap()));
    let lower = Edit::SetBand {
        band: bands(&rig).remove(0),
        hz: [50.0, 20_000.0],
    };
    assert!(!wiring.suits(&lower.applied_to(&rig).unwrap()));
    assert!(!wiring.suits(&usual(Pattern::Ring)));
}

/// The orders are those of ALSA's `surround51` and `surround71`.
#[test]
fn named_channels_find_the_ports_of_their_names_or_none_do() {
    let found = |pattern: Pattern, ports: &str, count: usize| {
        let ports = Vec::from_iter(ports.split(' ').map(str::to_owned));
        Some(ports_by_name(&usual(pattern), &ports)?[..count].to_vec())
    };
    let [six, eight] = ["FL FR RL RR FC LFE", "FL FR RL RR FC LFE SL SR"];
    assert_eq!(
        found(Pattern::Surround51, six, 7).unwrap(),
        [0, 1, 4, 5, 2, 3, 6]
    );
    assert_eq!(
        found(Pattern::Surround51, "FL FR FC LFE SL SR", 6).unwrap(),
        [0, 1, 2, 3, 4, 5]
    );
    assert_eq!(
        found(Pattern::Surround71, eight, 8).unwrap(),
        [0, 1, 4, 5, 6, 7, 2, 3]
    );
    assert_eq!(found(Pattern::Surround71, six, 8), None);
    assert_eq!(found(Pattern::Pair, "AUX0 AUX1", 2), None);
    assert_eq!(found(Pattern::Headrests, six, 4), None);
}

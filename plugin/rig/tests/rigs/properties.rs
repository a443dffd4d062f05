//! Whatever a rig file or a speaker table holds, it is refused or gives a rig that can be used.

use bsann_rig::{Draft, describe};
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::{Config, RngSeed};

use super::*;

const NUMBERS: &[&str] = &[
    "0", "-0.0", "1", "-1", "0.15", "-0.15", "0.4", "-0.9", "2", "3.9", "-4", "24", "80", "2000",
    "20000", "1e-30", "1e30", "-1e39", "nan", "inf", "-inf",
];
const KINDS: &[&str] = &[
    "woofer",
    "tweeter",
    "sub",
    "LFE",
    "LF",
    "C",
    "",
    "é\u{202e}",
];

fn seeded() -> Config {
    Config {
        cases: 600,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    }
}

/// Mostly plausible, so that many cases get past the first check.
fn number() -> impl Strategy<Value = String> {
    prop_oneof![
        (-2.0..2.0f32).prop_map(|value| format!("{value:.2}")),
        select(NUMBERS).prop_map(str::to_owned),
    ]
}

/// Some of `keys`, in each of whose values every `#` becomes a number.
fn assignments(keys: &'static [(&str, &str)]) -> impl Strategy<Value = Vec<String>> {
    let chosen = prop::sample::subsequence(keys, 0..3);
    (chosen, prop::collection::vec(number(), 12)).prop_map(|(keys, mut numbers)| {
        let fill = |(key, value): (&str, &str)| {
            let mut text = format!("{key} = {value}");
            while text.contains('#') {
                text = text.replacen('#', &numbers.pop().unwrap(), 1);
            }
            text
        };
        keys.into_iter().map(fill).collect()
    })
}

fn rig_text() -> impl Strategy<Value = String> {
    let driver = assignments(&[
        ("channel", "#"),
        ("aim", "[#, #, #]"),
        ("radius_m", "#"),
        ("band_hz", "[#, #]"),
        ("highpass_hz", "#"),
        ("gain_db", "#"),
        ("subwoofer", "true"),
    ]);
    let area = assignments(&[
        ("x_m", "[#, #]"),
        ("y_m", "[#, #]"),
        ("z_m", "[#, #]"),
        ("yaw_deg", "#"),
        ("spacing_m", "#"),
        ("per_seat", "true"),
    ]);
    let seats = select(&["", "seats_m = [[0, -0.9]]", "seats_m = [[0, -1], [0, -1]]"][..]);
    let rooms = assignments(&[("height_m", "[#, #]"), ("rt60_s", "[#, #]")]);
    (number(), driver, area, seats, rooms).prop_map(|(x, mut driver, area, seats, rooms)| {
        driver.push(format!("position_m = [{x}, 0, 0]"));
        format!(
            "version = 1\n\
             drivers = [{{ position_m = [-0.5, 0, 0] }}, {{ position_m = [0.5, 0, 0] }}, \
             {{ {} }}]\n\
             [area]\n{seats}\n{}\n[rooms]\n{}",
            driver.join(", "),
            area.join("\n"),
            rooms[..rooms.len() / 2].join("\n"),
        )
    })
}

fn table_text() -> impl Strategy<Value = String> {
    let positions = select(&["x,y", "azimuth,distance", "x (mm),y (mm)", "az,el"][..]);
    let third = select(
        &[
            "z", "speaker", "channel", "band low", "radius", "gain", "note",
        ][..],
    );
    let row = (select(KINDS), number(), number(), number());
    let row = row.prop_map(|(kind, x, y, third)| format!("{kind},{x},{y},{third}\n"));
    (positions, third, prop::collection::vec(row, 0..7))
        .prop_map(|(positions, third, rows)| format!("kind,{positions},{third}\n{}", rows.concat()))
}

/// Goes through all that `rig import` and `rig check` do. Returns whether it gave a rig.
fn is_accepted(name: &str, text: &str) -> bool {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join(name);
    fs::write(&path, text).unwrap();
    let Ok(draft) = parse_file(&path) else {
        return false;
    };
    let with_listeners = |listeners: usize| {
        let mut draft: Draft = draft.clone();
        draft.seat(listeners);
        let Ok(rig) = draft.resolve(folder.path()) else {
            return false;
        };
        assert!(!describe(&rig).contains("NaN"));
        let written = read("again.toml", &rig_file::write(&draft).unwrap()).unwrap();
        assert_eq!(written, rig);
        true
    };
    [1, 2].map(with_listeners).contains(&true)
}

fn accepted_share(name: &str, texts: impl Strategy<Value = String>) -> f32 {
    let accepted = std::cell::Cell::new(0);
    proptest!(seeded(), |(text in texts)| {
        accepted.set(accepted.get() + u32::from(is_accepted(name, &text)));
    });
    accepted.get() as f32 / seeded().cases as f32
}

#[test]
fn no_rig_file_panics_and_those_that_pass_survive_being_written() {
    let share = accepted_share("rig.toml", rig_text());
    assert!((0.05..0.95).contains(&share), "{share}");
}

#[test]
fn no_speaker_table_panics_and_those_that_pass_survive_being_written() {
    let share = accepted_share("table.csv", table_text());
    assert!((0.05..0.95).contains(&share), "{share}");
}

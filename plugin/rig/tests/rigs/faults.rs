//! Files as users bring them, which are easily misread.

use super::*;

#[test]
fn a_range_that_is_backwards_is_refused_by_its_key() {
    let text = include_str!("../faults/range-backwards.toml");
    assert_refused("rig.toml", text, &["z_m is -0.15"]);
    assert_refused("rig.toml", &format!("{text}per_seat = true"), &["z_m"]);
}

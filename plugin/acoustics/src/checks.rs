//! Checks of users' numbers, with messages that say what to use instead.

use crate::channels::OUTPUTS;

/// Refuses a value outside `low..=high`, and NaN.
pub fn within(name: &str, value: f32, low: f32, high: f32) -> Result<(), String> {
    if (low..=high).contains(&value) {
        Ok(())
    } else {
        Err(format!("{name} is {value}: use {low} to {high}"))
    }
}

/// Refuses a range that is reversed or that leaves `low..=high`.
pub fn range_within(name: &str, range: [f32; 2], low: f32, high: f32) -> Result<(), String> {
    let [first, second] = range;
    within(&format!("the first value of {name}"), first, low, high)?;
    within(&format!("the second value of {name}"), second, first, high)
}

/// A reader calls this before it opens any driver's response.
pub fn check_driver_count(count: usize) -> Result<(), String> {
    if (2..=OUTPUTS).contains(&count) {
        return Ok(());
    }
    Err(format!(
        "a rig needs 2 to {OUTPUTS} drivers, and this one has {count}"
    ))
}

/// Whether these are sensible frequencies, each clearly above the last.
pub fn rises(hz: &[f32]) -> bool {
    let are_in_range = hz.iter().all(|hz| (0.1..1e6).contains(hz));
    // Interpolation divides by the logarithm of the ratio of two neighbours.
    are_in_range && hz.is_sorted_by(|lower, higher| lower * 1.000_01 < *higher)
}

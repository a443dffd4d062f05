//! Checks of users' numbers, with messages that name the cure.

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
    within(&format!("the first value of {name}"), range[0], low, high)?;
    within(
        &format!("the second value of {name}"),
        range[1],
        range[0],
        high,
    )
}

/// Whether these are sensible frequencies, each clearly above the last.
pub fn rises(hz: &[f32]) -> bool {
    hz.iter().all(|hz| (0.1..1e6).contains(hz)) && hz.is_sorted_by(|a, b| a * 1.000_01 < *b)
}

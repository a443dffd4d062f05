//! A circular piston in a baffle.

/// Behind a driver, the baffle shades frequencies above this one.
pub(crate) const BAFFLE_HZ: f32 = 400.0;

/// The paper's D = 2·J₁(x) / x, with x = ka·sinθ.
pub(crate) fn directivity(ka_sine: f64) -> f64 {
    if ka_sine < 1e-6 {
        1.0
    } else {
        2.0 * libm::j1(ka_sine) / ka_sine
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn has_the_textbook_nulls_and_half_power_point() {
        assert_eq!(directivity(0.0), 1.0);
        assert!(directivity(3.83171).abs() < 1e-5);
        assert!(directivity(7.01559).abs() < 1e-5);
        assert!((directivity(1.61634).powi(2) - 0.5).abs() < 1e-5);
    }
}

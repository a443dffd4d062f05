//! One figure from many timings. Neither is moved by a few runs that the system disturbed.

pub fn median(values: Vec<f64>) -> f64 {
    permille(values, 500)
}

/// The value that has `rank` thousandths of `values` below it.
pub fn permille(mut values: Vec<f64>, rank: usize) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() * rank / 1000]
}

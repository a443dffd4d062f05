//! Figures that sum some values up.

use num_traits::{AsPrimitive, Float};

/// NaN if there are no values.
pub fn mean<T: Float>(values: impl IntoIterator<Item = T>) -> T {
    let add = |(sum, count): (T, T), value: T| (sum + value, count + T::one());
    let (sum, count) = values.into_iter().fold((T::zero(), T::zero()), add);
    sum / count
}

/// The lowest value and the highest. With no values they are infinite, and the wrong way round.
pub fn extent<T: Float>(values: impl IntoIterator<Item = T>) -> [T; 2] {
    let widen = |[low, high]: [T; 2], value: T| [low.min(value), high.max(value)];
    let nothing = [T::infinity(), T::neg_infinity()];
    values.into_iter().fold(nothing, widen)
}

/// Of equal values, the last; 0 if there are none.
pub fn index_of_largest<T: Into<f64>>(values: impl IntoIterator<Item = T>) -> usize {
    let all = values.into_iter().map(T::into).enumerate();
    let largest = all.max_by(|(_, a), (_, b)| a.total_cmp(b));
    largest.map_or(0, |(index, _)| index)
}

/// The value that `share` of the values lie under; 0 if there are none. It allocates.
pub fn quantile<T>(values: impl IntoIterator<Item = T>, share: f64) -> T
where
    T: Copy + Into<f64> + 'static,
    f64: AsPrimitive<T>,
{
    let mut sorted: Vec<f64> = values.into_iter().map(T::into).collect();
    sorted.sort_by(f64::total_cmp);
    let Some(last) = sorted.len().checked_sub(1) else {
        return 0.0.as_();
    };
    let index = share * last as f64;
    let below = sorted[index.floor() as usize];
    (below + index.fract() * (sorted[index.ceil() as usize] - below)).as_()
}

/// Likewise for a half.
pub fn median<T>(values: impl IntoIterator<Item = T>) -> T
where
    T: Copy + Into<f64> + 'static,
    f64: AsPrimitive<T>,
{
    quantile(values, 0.5)
}

/// To so many decimals, and never -0, which would be printed with its sign.
pub fn rounded<T: Float + From<u16>>(value: T, decimals: u32) -> T {
    let scale: T = 10u16.pow(decimals).into();
    (value * scale).round() / scale + T::zero()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn figures_of_a_short_list_are_those_worked_by_hand() {
        let values = [4.0f32, -1.0, 9.0, 2.0];
        assert_eq!(mean(values), 3.5);
        assert_eq!(median(values), 3.0);
        assert_eq!(quantile(values, 0.25), 1.25);
        assert_eq!(extent(values), [-1.0, 9.0]);
        assert_eq!(index_of_largest(values), 2);
    }

    #[test]
    fn a_small_negative_value_is_rounded_to_a_plain_zero() {
        assert_eq!(rounded(-0.004f32, 2).to_string(), "0");
        assert_eq!(rounded(-0.126f64, 2), -0.13);
    }
}

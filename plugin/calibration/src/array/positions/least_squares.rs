//! Weighted linear least squares with some hundreds of unknowns, and few of them in each equation.

/// The normal equations, as the lower triangle of their matrix.
pub struct LeastSquares {
    rows: Vec<Vec<f64>>,
    right_side: Vec<f64>,
}

/// The same, with the matrix factored as L·Lᵀ.
pub struct Factored(LeastSquares);

impl LeastSquares {
    pub fn new(unknowns: usize) -> Self {
        Self {
            rows: (1..=unknowns).map(|length| vec![0.0; length]).collect(),
            right_side: vec![0.0; unknowns],
        }
    }

    /// Adds the equation Σ slope · unknown = `value`, which holds to within `deviation`. Each
    /// unknown appears in `slopes` once at most.
    pub fn add(&mut self, slopes: &[(usize, f64)], value: f64, deviation: f64) {
        let weight = deviation.powi(-2);
        for &(row, row_slope) in slopes {
            self.right_side[row] += weight * row_slope * value;
            for &(column, column_slope) in slopes.iter().filter(|(column, _)| *column <= row) {
                self.rows[row][column] += weight * row_slope * column_slope;
            }
        }
    }

    /// Every unknown must have had an equation of its own, which makes the matrix definite.
    pub fn factor(mut self) -> Factored {
        for row in 0..self.rows.len() {
            let (above, rest) = self.rows.split_at_mut(row);
            let own = &mut rest[0];
            for (column, other) in above.iter().enumerate() {
                own[column] = (own[column] - dot(&own[..column], other)) / other[column];
            }
            let pivot = own[row] - dot(&own[..row], own);
            own[row] = pivot.max(1e-15 * own[row]).sqrt();
        }
        Factored(self)
    }
}

impl Factored {
    pub fn solution(&self) -> Vec<f64> {
        let mut values = self.whitened(self.0.right_side.clone());
        for (row, entries) in self.0.rows.iter().enumerate().rev() {
            values[row] /= entries[row];
            for column in 0..row {
                values[column] -= entries[column] * values[row];
            }
        }
        values
    }

    /// The variance in the solution of Σ slope · unknown.
    pub fn variance(&self, slopes: &[(usize, f64)]) -> f64 {
        let mut values = vec![0.0; self.0.rows.len()];
        for &(unknown, slope) in slopes {
            values[unknown] += slope;
        }
        let whitened = self.whitened(values);
        dot(&whitened, &whitened)
    }

    /// Half the logarithm of the matrix's determinant: how much the equations pin down.
    pub fn log_sharpness(&self) -> f64 {
        let rows = self.0.rows.iter().enumerate();
        rows.map(|(row, entries)| entries[row].ln()).sum()
    }

    /// L⁻¹ · values
    fn whitened(&self, mut values: Vec<f64>) -> Vec<f64> {
        for (row, entries) in self.0.rows.iter().enumerate() {
            values[row] = (values[row] - dot(&values[..row], entries)) / entries[row];
        }
        values
    }
}

/// Over the shorter of the two. Four sums side by side let the loop vectorise.
fn dot(first: &[f64], second: &[f64]) -> f64 {
    let length = first.len().min(second.len());
    let (first_fours, first_rest) = first[..length].as_chunks::<4>();
    let (second_fours, second_rest) = second[..length].as_chunks::<4>();
    let mut sums = [0.0; 4];
    for (first, second) in first_fours.iter().zip(second_fours) {
        for lane in 0..4 {
            sums[lane] += first[lane] * second[lane];
        }
    }
    let rest: f64 = first_rest.iter().zip(second_rest).map(|(a, b)| a * b).sum();
    sums.iter().sum::<f64>() + rest
}

#[cfg(test)]
mod tests {
    use super::*;

    /// By the textbook formulas: slope = Sxy / Sxx = 7 / 5, with a variance of σ² / Sxx.
    #[test]
    fn fits_a_straight_line_and_knows_its_variance() {
        let mut problem = LeastSquares::new(2);
        for (x, y) in [(1.0, 6.0), (2.0, 5.0), (3.0, 7.0), (4.0, 10.0)] {
            problem.add(&[(1, x), (0, 1.0)], y, 0.5);
        }
        let factored = problem.factor();
        let solution = factored.solution();
        assert!((solution[0] - 3.5).abs() < 1e-12 && (solution[1] - 1.4).abs() < 1e-12);
        assert!((factored.variance(&[(1, 1.0)]) - 0.25 / 5.0).abs() < 1e-12);
        // The determinant is n · Sxx / σ⁴.
        assert!((factored.log_sharpness() - 0.5 * 320f64.ln()).abs() < 1e-12);
    }
}

//! Small Hermitian systems, eight at once: a lane a frequency.

use fearless_simd::prelude::*;

use crate::lanes::{ComplexLanes, ComplexVector, Lanes};

/// A pivot is raised to this share of its diagonal entry, so that a matrix that rounding has made
/// singular still gives finite results.
const LEAST_PIVOT_SHARE: f32 = 1e-7;

/// Eight Hermitian matrices, as their lower triangles.
#[derive(Clone)]
pub struct Hermitian {
    size: usize,
    /// Row after row, each up to its diagonal.
    entries: Vec<ComplexLanes>,
}

/// The factors L of eight positive definite matrices L·Lᴴ.
#[derive(Clone)]
pub struct Cholesky {
    /// Its diagonal is inverted, which turns every later division into a product.
    lower: Hermitian,
}

#[inline(always)]
const fn row_start(row: usize) -> usize {
    row * (row + 1) / 2
}

impl Hermitian {
    /// Matrices of zeros, `size` by `size`.
    pub fn zeros(size: usize) -> Self {
        let entries = vec![ComplexLanes::default(); row_start(size)];
        Self { size, entries }
    }

    /// The number of rows.
    pub fn size(&self) -> usize {
        self.size
    }

    /// One row, up to and including its diagonal.
    #[inline(always)]
    pub fn row(&self, row: usize) -> &[ComplexLanes] {
        &self.entries[row_start(row)..][..=row]
    }

    /// Likewise, to change.
    #[inline(always)]
    pub fn row_mut(&mut self, row: usize) -> &mut [ComplexLanes] {
        &mut self.entries[row_start(row)..][..=row]
    }

    /// On either side of the diagonal.
    #[inline(always)]
    pub fn entry<S: Simd>(&self, simd: S, row: usize, column: usize) -> ComplexVector<S> {
        if column <= row {
            self.entries[row_start(row) + column].load(simd)
        } else {
            self.entries[row_start(column) + row].load(simd).conj()
        }
    }

    /// Sets `product` to the matrix times `values`.
    #[inline(always)]
    pub fn multiply<S: Simd>(
        &self,
        simd: S,
        values: &[ComplexLanes],
        product: &mut [ComplexLanes],
    ) {
        for row in 0..self.size {
            let entries = self.row(row);
            let own = values[row].load(simd);
            let mut sum = own.scale(entries[row].re.load(simd));
            // Each entry left of the diagonal also stands, conjugated, in a row above.
            for ((entry, value), above) in entries.iter().zip(values).zip(&mut product[..row]) {
                sum = entry.load(simd).mul_add(value.load(simd), sum);
                *above = entry
                    .load(simd)
                    .conj()
                    .mul_add(own, above.load(simd))
                    .store();
            }
            product[row] = sum.store();
        }
    }

    /// Adds `weight` times `other`, which has this size.
    #[inline(always)]
    pub fn add_scaled<S: Simd>(&mut self, simd: S, other: &Self, weight: &Lanes) {
        for (entry, other) in self.entries.iter_mut().zip(&other.entries) {
            *entry = other
                .load(simd)
                .scale_add(weight.load(simd), entry.load(simd))
                .store();
        }
    }

    /// Adds `value` to the diagonal in one row.
    #[inline(always)]
    pub fn add_to_diagonal<S: Simd>(&mut self, simd: S, row: usize, value: &Lanes) {
        let diagonal = &mut self.row_mut(row)[row].re;
        *diagonal = Lanes::from_vector(diagonal.load(simd) + value.load(simd));
    }

    /// Makes it the matrix for g where it was that for `gains` times g, value by value.
    #[inline(always)]
    pub fn put_behind<S: Simd>(&mut self, simd: S, gains: &[ComplexLanes]) {
        for (row, gain) in gains[..self.size].iter().enumerate() {
            let left = gain.load(simd).conj();
            for (entry, right) in self.row_mut(row).iter_mut().zip(gains) {
                *entry = (left * entry.load(simd) * right.load(simd)).store();
            }
        }
    }

    /// Adds `weight · hᴴh`, so that gᴴAg grows by `weight · |h·g|²`.
    #[inline(always)]
    pub fn add_outer_product<S: Simd>(&mut self, simd: S, h: &[ComplexLanes], weight: &Lanes) {
        for row in 0..self.size {
            let left = h[row].load(simd).conj().scale(weight.load(simd));
            for (entry, right) in self.row_mut(row).iter_mut().zip(h) {
                *entry = left.mul_add(right.load(simd), entry.load(simd)).store();
            }
        }
    }
}

impl Cholesky {
    /// Room for the factors of matrices of `size` rows.
    pub fn new(size: usize) -> Self {
        Self {
            lower: Hermitian::zeros(size),
        }
    }

    /// Factors `matrix`, which has this size. It does not allocate.
    #[inline(always)]
    pub fn factor<S: Simd>(&mut self, simd: S, matrix: &Hermitian) {
        for row in 0..matrix.size {
            let (above, rest) = self.lower.entries.split_at_mut(row_start(row));
            let own = &mut rest[..=row];
            let given = matrix.row(row);
            let diagonal = given[row].re.load(simd);
            let mut pivot = diagonal;
            for column in 0..row {
                let other = &above[row_start(column)..][..=column];
                let mut known = ComplexVector::zero(simd);
                for (own, other) in own[..column].iter().zip(other) {
                    known = own.load(simd).mul_add(other.load(simd).conj(), known);
                }
                let entry = (given[column].load(simd) - known).scale(other[column].re.load(simd));
                pivot -= entry.norm_sqr();
                own[column] = entry.store();
            }
            let pivot = pivot.max(diagonal * LEAST_PIVOT_SHARE);
            own[row].re = Lanes::from_vector(1.0 / pivot.sqrt());
        }
    }

    /// Replaces b with L⁻¹b, whose squared length is bᴴA⁻¹b.
    #[inline(always)]
    pub fn whiten<S: Simd>(&self, simd: S, values: &mut [ComplexLanes]) {
        for row in 0..self.lower.size {
            let entries = self.lower.row(row);
            let mut known = ComplexVector::zero(simd);
            for (entry, value) in entries.iter().zip(&values[..row]) {
                known = entry.load(simd).mul_add(value.load(simd), known);
            }
            let inverse_diagonal = entries[row].re.load(simd);
            values[row] = (values[row].load(simd) - known)
                .scale(inverse_diagonal)
                .store();
        }
    }

    /// Replaces b with A⁻¹b.
    #[inline(always)]
    pub fn solve<S: Simd>(&self, simd: S, values: &mut [ComplexLanes]) {
        self.whiten(simd, values);
        for row in (0..self.lower.size).rev() {
            let entries = self.lower.row(row);
            let solved = values[row].load(simd).scale(entries[row].re.load(simd));
            values[row] = solved.store();
            for (entry, value) in entries.iter().zip(&mut values[..row]) {
                *value = (value.load(simd) - entry.load(simd).conj() * solved).store();
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use fearless_simd::dispatch;
    use num_complex::Complex32;
    use rand::{Rng, SeedableRng};

    use super::*;
    use crate::{LANES, simd_levels};

    /// The right-hand side is made from the rows h themselves, in scalar arithmetic.
    #[test]
    fn solves_the_normal_equations_of_random_rows_on_every_instruction_set() {
        let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(1);
        let mut vector = |size: usize| -> Vec<ComplexLanes> {
            let mut lanes = || Lanes(random.random()).map(|x| x - 0.5);
            (0..size)
                .map(|_| ComplexLanes {
                    re: lanes(),
                    im: lanes(),
                })
                .collect()
        };
        for level in simd_levels() {
            for size in [1, 2, 8, 24] {
                let rows: Vec<_> = (0..3 * size).map(|_| vector(size)).collect();
                let expected = vector(size);
                let mut matrix = Hermitian::zeros(size);
                let mut values = vec![ComplexLanes::default(); size];
                for h in &rows {
                    dispatch!(level, simd => matrix.add_outer_product(simd, h, &Lanes([2.0; 8])));
                    for lane in 0..LANES {
                        let term = |at: usize| h[at].get(lane) * expected[at].get(lane);
                        let product: Complex32 = (0..size).map(term).sum();
                        for at in 0..size {
                            values[at].add_to(lane, 2.0 * h[at].get(lane).conj() * product);
                        }
                    }
                }

                let mut product = vec![ComplexLanes::default(); size];
                dispatch!(level, simd => matrix.multiply(simd, &expected, &mut product));
                for (ours, expected) in product.iter().zip(&values) {
                    assert!((ours.get(3) - expected.get(3)).norm() < 1e-3, "size {size}");
                }

                let mut factors = Cholesky::new(size);
                dispatch!(level, simd => factors.factor(simd, &matrix));
                dispatch!(level, simd => factors.solve(simd, &mut values));
                for (ours, expected) in values.iter().zip(&expected) {
                    let error = |lane: usize| (ours.get(lane) - expected.get(lane)).norm();
                    assert!((0..LANES).all(|lane| error(lane) < 1e-4), "size {size}");
                }
            }
        }
    }
}

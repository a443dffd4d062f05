//! Uniformly partitioned overlap-save convolution from four inputs to groups of eight outputs.
//!
//! The inputs' spectra are kept apart from the filters, so two sets of filters can share them
//! during a crossfade.

use std::array;

use bsann_acoustics::INPUTS;
use bsann_dsp::{ComplexLanes, ComplexVector, Lanes, RealFft};
use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, f32x8};

/// One set of filters, as the spectra of their partitions.
#[derive(Clone)]
pub struct Partitions {
    /// `[group][input][partition][bin]`, with a lane an output.
    spectra: Vec<[Vec<ComplexLanes>; INPUTS]>,
}

/// The signal's side of the convolution.
pub struct Convolver {
    level: Level,
    fft: RealFft,
    /// Samples in a block, and taps in a partition.
    block: usize,
    partitions: usize,
    /// A ring of `[partition][bin]`, with a lane an input.
    past: Vec<ComplexLanes>,
    /// The newest spectrum's slot in the ring. Older ones follow it.
    newest: usize,
    /// `[bin]`: one group's output spectrum.
    sum: Vec<ComplexLanes>,
    /// Scratch for the inverse FFT.
    work: Vec<ComplexLanes>,
}

impl Convolver {
    /// For filters of `taps` samples, a multiple of `block`.
    pub fn new(level: Level, block: usize, taps: usize) -> Self {
        let fft = RealFft::new(level, 2 * block);
        let spectrum = vec![ComplexLanes::default(); fft.bins()];
        let partitions = taps / block;
        let past = spectrum.repeat(partitions);
        Self {
            level,
            fft,
            block,
            partitions,
            past,
            newest: 0,
            sum: spectrum.clone(),
            work: spectrum,
        }
    }

    /// Filters of zeros for `groups` groups of outputs.
    pub fn silent_partitions(&self, groups: usize) -> Partitions {
        let silence = vec![ComplexLanes::default(); self.past.len()];
        Partitions {
            spectra: vec![array::from_fn(|_| silence.clone()); groups],
        }
    }

    /// Sets the filters from one input to one group.
    pub fn set_filters(
        &self,
        filters: &mut Partitions,
        group: usize,
        input: usize,
        taps: &[Lanes],
    ) {
        let spectra = filters.spectra[group][input].chunks_exact_mut(self.fft.bins());
        for (partition, spectrum) in taps.chunks_exact(self.block).zip(spectra) {
            self.fft.forward(partition, spectrum);
        }
    }

    /// Forgets the past inputs.
    pub fn clear(&mut self) {
        self.past.fill(ComplexLanes::default());
    }

    /// Takes the previous block and the new one, with the inputs in the first four lanes.
    pub fn push(&mut self, two_blocks: &[Lanes]) {
        let bins = self.fft.bins();
        self.newest = (self.newest + self.partitions - 1) % self.partitions;
        let spectrum = &mut self.past[self.newest * bins..][..bins];
        self.fft.forward(two_blocks, spectrum);
        // The inverse FFT's scale, applied once here and not for each group.
        let scale = 0.5 / self.block as f32;
        dispatch!(self.level, simd => {
            for bin in spectrum {
                *bin = bin.load(simd).scale(f32x8::splat(simd, scale)).store();
            }
        });
    }

    /// One group's output for the newest block.
    pub fn convolve(&mut self, filters: &Partitions, group: usize, block: &mut [Lanes]) {
        dispatch!(self.level, simd => self.sum_products(simd, &filters.spectra[group]));
        self.fft.inverse(&self.sum, &mut self.work, block);
    }

    /// Multiplies each partition by the input spectrum of the same age, and sums over partitions
    /// and inputs.
    #[inline(always)]
    fn sum_products<S: Simd>(&mut self, simd: S, filters: &[Vec<ComplexLanes>; INPUTS]) {
        let bins = self.sum.len();
        for age in 0..self.partitions {
            let slot = (self.newest + age) % self.partitions;
            let past = &self.past[slot * bins..][..bins];
            // Slices of one known length spare the inner loop its bounds checks.
            let a = &filters[0][age * bins..][..bins];
            let b = &filters[1][age * bins..][..bins];
            let c = &filters[2][age * bins..][..bins];
            let d = &filters[3][age * bins..][..bins];
            for (bin, sum) in self.sum.iter_mut().enumerate() {
                let inputs = &past[bin];
                // A sum for each programme, so that each addition need not wait for the last.
                let first = a[bin].load(simd) * broadcast(simd, inputs, 0);
                let first = b[bin].load(simd).mul_add(broadcast(simd, inputs, 1), first);
                let second = c[bin].load(simd) * broadcast(simd, inputs, 2);
                let second = d[bin]
                    .load(simd)
                    .mul_add(broadcast(simd, inputs, 3), second);
                let mut total = first + second;
                if age > 0 {
                    total += sum.load(simd);
                }
                *sum = total.store();
            }
        }
    }
}

/// One input's value in every lane.
#[inline(always)]
fn broadcast<S: Simd>(simd: S, inputs: &ComplexLanes, input: usize) -> ComplexVector<S> {
    ComplexVector::splat(simd, inputs.get(input))
}

#[cfg(test)]
mod tests {
    use bsann_dsp::LANES;
    use rand::{Rng, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;

    const LENGTH: usize = 1280;

    fn noise(random: &mut ChaCha8Rng, count: usize) -> Vec<Lanes> {
        (0..count)
            .map(|_| Lanes(random.random()).map(|x| x - 0.5))
            .collect()
    }

    /// The newest sample of one output.
    fn direct_sum(filters: &[Vec<Lanes>], signal: &[Lanes], lane: usize) -> f64 {
        let mut sum = 0.0;
        for (input, filter) in filters.iter().enumerate() {
            for (tap, frame) in filter.iter().zip(signal.iter().rev()) {
                sum += f64::from(tap.0[lane]) * f64::from(frame.0[input]);
            }
        }
        sum
    }

    #[test]
    fn matches_direct_convolution_to_minus_100_db_on_every_instruction_set() {
        let mut random = ChaCha8Rng::seed_from_u64(2);
        for level in bsann_dsp::simd_levels() {
            for (block, taps) in [(16, 512), (64, 512), (256, 256)] {
                let mut convolver = Convolver::new(level, block, taps);
                let mut partitions = convolver.silent_partitions(2);
                let filters: Vec<_> = (0..INPUTS).map(|_| noise(&mut random, taps)).collect();
                for (input, filter) in filters.iter().enumerate() {
                    convolver.set_filters(&mut partitions, 1, input, filter);
                }

                let signal = [vec![Lanes::default(); block], noise(&mut random, LENGTH)].concat();
                let mut output = vec![Lanes::default(); LENGTH];
                for (index, frames) in output.chunks_mut(block).enumerate() {
                    convolver.push(&signal[index * block..][..2 * block]);
                    convolver.convolve(&partitions, 1, frames);
                }

                let mut error = 0.0;
                let mut energy = 0.0;
                for (time, frame) in output.iter().enumerate() {
                    let lane = time % LANES;
                    let direct = direct_sum(&filters, &signal[..=block + time], lane);
                    error += (direct - f64::from(frame.0[lane])).powi(2);
                    energy += direct * direct;
                }
                assert!(10.0 * (error / energy).log10() < -100.0);
            }
        }
    }
}

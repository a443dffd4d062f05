//! The means ⟨x⟩ and ⟨x⟩_f, which leave a term to say only what happens at one frequency.

use bsann_dsp::LANES;
use bsann_engine::INPUTS;
use num_complex::Complex32;

use super::setting::Setting;
use crate::train::sound::Slice;

/// One programme at one frequency and control point: one summand of ⟨x⟩.
///
/// A term reads quantities here, and hands its derivative by each to the matching `add_…_gradient`,
/// which applies the chain rule, the summand's share and the term's weight.
pub struct Observation<'a> {
    slice: &'a mut Slice,
    point: usize,
    lane: usize,
    pub programme: usize,
    /// The programme's two inputs, which are also its listener's two ears.
    pub own: [usize; 2],
    /// The other listener's ears.
    pub other: [usize; 2],
    /// This observation's share of the mean.
    pub share: f32,
    /// The share, times the term's weight.
    pub gradient_scale: f32,
}

impl Observation<'_> {
    /// The number of drivers in this frequency's band.
    pub fn drivers(&self) -> usize {
        self.slice.drivers
    }

    /// `H[e,l]`: the direct path with the traced reflections.
    pub fn plant(&self, ear: usize, driver: usize) -> Complex32 {
        let atf = &self.slice.atfs[self.point];
        atf.direct[driver][ear].get(self.lane) + atf.reflected[driver][ear].get(self.lane)
    }

    fn pressure(&self, ear: usize, input: usize) -> Complex32 {
        self.slice.sound.points[self.point].pressure[ear][input].get(self.lane)
    }

    /// `P[e,p]`: the expected |pressure|², with the diffuse tail.
    pub fn power(&self, ear: usize, input: usize) -> f32 {
        self.pressure(ear, input).norm_sqr() + self.slice.sound.tail[input].0[self.lane]
    }

    /// `derivative` is the summand's, by `power(ear, input)`.
    pub fn add_power_gradient(&mut self, ear: usize, input: usize, derivative: f32) {
        let pressure_gradient =
            self.pressure(ear, input) * (2.0 * derivative * self.gradient_scale);
        let gradient = &mut self.slice.gradient;
        gradient.points[self.point].pressure[ear][input].add_to(self.lane, pressure_gradient);
        gradient.tail[input].0[self.lane] += derivative * self.gradient_scale;
    }

    /// The array effort of one input: `Σ_l |g[l,p]|²`.
    pub fn effort(&self, input: usize) -> f32 {
        self.slice.sound.filters[..self.slice.drivers]
            .iter()
            .map(|filters| filters[input].get(self.lane).norm_sqr())
            .sum()
    }

    /// `derivative` is the summand's, by `effort(input)`.
    pub fn add_effort_gradient(&mut self, input: usize, derivative: f32) {
        let factor = 2.0 * derivative * self.gradient_scale;
        for driver in 0..self.slice.drivers {
            let filter = self.slice.sound.filters[driver][input].get(self.lane);
            self.slice.gradient.filters[driver][input].add_to(self.lane, filter * factor);
        }
    }

    /// The direct sound of an input at its own ear.
    pub fn direct(&self, input: usize) -> Complex32 {
        self.slice.sound.points[self.point].direct[input].get(self.lane)
    }

    /// Unlike the other two, this takes a gradient that `gradient_scale` is already in.
    pub fn add_scaled_direct_gradient(&mut self, input: usize, gradient: Complex32) {
        self.slice.gradient.points[self.point].direct[input].add_to(self.lane, gradient);
    }

    /// What `direct` would be with the uncorrected beams as filters.
    pub fn delay_and_sum(&self, input: usize) -> Complex32 {
        self.slice.delay_and_sum[self.point][input].get(self.lane)
    }
}

/// ⟨`summand`⟩
pub fn mean(
    slices: &mut [Slice],
    setting: &Setting,
    weight: f32,
    mut summand: impl FnMut(&mut Observation) -> f32,
) -> f32 {
    let mut sum = 0.0;
    for_each_observation(slices, setting, weight, |at| {
        let value = summand(at);
        sum += at.share * value;
    });
    sum
}

/// Visits every frequency and control point of each programme whose listener is there.
pub fn for_each_observation(
    slices: &mut [Slice],
    setting: &Setting,
    weight: f32,
    mut visit: impl FnMut(&mut Observation),
) {
    for slice in slices {
        let points = slice.atfs.len();
        let weights = slice.weights.0;
        for point in 0..points {
            for programme in (0..2).filter(|&programme| setting.active[programme]) {
                // The lanes that pad a band's last group have no weight.
                for lane in (0..LANES).filter(|&lane| weights[lane] > 0.0) {
                    let share = weights[lane] / (2 * points) as f32;
                    visit(&mut Observation {
                        slice,
                        point,
                        lane,
                        programme,
                        own: ears_of(programme),
                        other: ears_of(1 - programme),
                        share,
                        gradient_scale: share * weight,
                    });
                }
            }
        }
    }
}

fn ears_of(listener: usize) -> [usize; 2] {
    [2 * listener, 2 * listener + 1]
}

/// ⟨Σ_l Σ_p `summand`⟩_f. The summand takes a filter and the teacher's, and gives its value and its
/// gradient by that filter.
pub fn sum_over_filters(
    slices: &mut [Slice],
    weight: f32,
    summand: impl Fn(Complex32, Complex32) -> (f32, Complex32),
) -> f32 {
    // A sum for each lane lets the compiler vectorise.
    let mut sums = [0.0; LANES];
    for slice in slices {
        let shares = slice.weights.0;
        for driver in 0..slice.drivers {
            for input in 0..INPUTS {
                let filter = &slice.sound.filters[driver][input];
                let teacher = &slice.teacher[driver][input];
                let filter_gradient = &mut slice.gradient.filters[driver][input];
                for lane in 0..LANES {
                    let (value, gradient) = summand(filter.get(lane), teacher.get(lane));
                    sums[lane] += value * shares[lane];
                    filter_gradient.add_to(lane, gradient * (weight * shares[lane]));
                }
            }
        }
    }
    sums.iter().sum()
}

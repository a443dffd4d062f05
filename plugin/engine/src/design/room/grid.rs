//! The correction's taps and frequencies, and the way between them.

use bsann_acoustics::{MeasuredRoom, OUTPUTS};
use bsann_dsp::{
    ComplexLanes, ComplexVector, LANES, Lanes, RealFft, bin_groups_hz, raised_cosine, transpose,
};
use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch};

use crate::timing::Timing;

/// 171 ms, at every host rate. Half of that costs 3 dB in a room with an RT60 of 0.9 s. It holds
/// the longest of the network's filters, even with long latency.
const LENGTH_S: f32 = 8192.0 / 48_000.0;
/// It ends under the split by this factor, since the high band is not corrected.
const UNDER_SPLIT: f32 = 0.9;

/// `[lane group][tap]`, with a lane a driver.
pub type Taps = Vec<Vec<Lanes>>;
/// `[driver]`, with a lane a frequency.
pub type Column = [ComplexLanes; OUTPUTS];
/// `[bin group]`
pub type Spectra = Vec<Column>;

pub struct Grid {
    /// The low band's rate. The solver works at half of it.
    pub rate_hz: f32,
    /// Taps at that rate. Spectra have twice as many bins, so that no product wraps round far.
    pub length: usize,
    pub top_hz: f32,
    /// How far into the taps the direct sound leaves.
    pub arrival_s: f32,
    /// The bins from 0 Hz to just past `top_hz`.
    pub hz: Vec<Lanes>,
    pub drivers: usize,
}

impl Grid {
    pub fn new(timing: Timing, split_hz: f32, drivers: usize) -> Self {
        let rate_hz = timing.rate_hz / timing.decimation as f32;
        let length = ((LENGTH_S * rate_hz).round() as usize).next_power_of_two();
        let top_hz = MeasuredRoom::TOP_HZ.min(UNDER_SPLIT * split_hz);
        let bin_hz = rate_hz / (2 * length) as f32;
        let hz = bin_groups_hz(0..=(top_hz / bin_hz) as usize, bin_hz);
        let lead_samples = timing.extra_delay() + timing.modelling_delay() - timing.resampling();
        Self {
            rate_hz,
            length,
            top_hz,
            arrival_s: lead_samples as f32 / timing.rate_hz,
            hz,
            drivers,
        }
    }

    pub fn lane_groups(&self) -> usize {
        self.drivers.div_ceil(LANES)
    }

    pub fn silent_taps(&self, length: usize) -> Taps {
        vec![vec![Lanes::default(); length]; self.lane_groups()]
    }

    pub fn silent_spectra(&self) -> Spectra {
        vec![Column::default(); self.hz.len()]
    }

    /// `length` weights that span the grid's taps, with raised-cosine edges.
    pub fn taper(&self, length: usize, rise_s: f32, fall_s: f32) -> Vec<f32> {
        let tap_s = self.length as f32 / self.rate_hz / length as f32;
        let weight = |tap: usize| {
            let time_s = (tap as f32 + 0.5) * tap_s;
            raised_cosine(time_s / rise_s) * raised_cosine((LENGTH_S - time_s) / fall_s)
        };
        (0..length).map(weight).collect()
    }
}

pub fn silence(taps: &mut Taps) {
    for lane_group in taps {
        lane_group.fill(Lanes::default());
    }
}

/// Between taps at one rate and the grid's bins. Bins above the grid count as 0.
pub struct Transform {
    level: Level,
    fft: RealFft,
    /// With a lane a driver.
    bins: Vec<ComplexLanes>,
    work: Vec<ComplexLanes>,
    samples: Vec<Lanes>,
}

impl Transform {
    /// For `length` taps that span the grid's time.
    pub fn new(level: Level, length: usize) -> Self {
        let fft = RealFft::new(level, 2 * length);
        let bins = vec![ComplexLanes::default(); fft.bins()];
        Self {
            level,
            fft,
            work: bins.clone(),
            bins,
            samples: vec![Lanes::default(); 2 * length],
        }
    }

    pub fn forward(&mut self, taps: &Taps, spectra: &mut Spectra) {
        for (lane_group, taps) in taps.iter().enumerate() {
            self.fft.forward(taps, &mut self.bins);
            dispatch!(self.level, simd => {
                for (bins, column) in self.bins.as_chunks().0.iter().zip(spectra.iter_mut()) {
                    swap_axes(simd, bins, &mut column.as_chunks_mut().0[lane_group]);
                }
            });
        }
    }

    /// Each tap is multiplied by its weight in `taper`.
    pub fn inverse(&mut self, spectra: &Spectra, taper: &[f32], taps: &mut Taps) {
        let scale = 1.0 / self.samples.len() as f32;
        self.bins[spectra.len() * LANES..].fill(ComplexLanes::default());
        for (lane_group, taps) in taps.iter_mut().enumerate() {
            dispatch!(self.level, simd => {
                for (bins, column) in self.bins.as_chunks_mut().0.iter_mut().zip(spectra) {
                    swap_axes(simd, &column.as_chunks().0[lane_group], bins);
                }
            });
            // A real signal has no imaginary part at 0 Hz.
            self.bins[0].im = Lanes::default();
            self.fft
                .inverse(&self.bins, &mut self.work, &mut self.samples);
            dispatch!(self.level, simd => {
                for ((tap, sample), weight) in taps.iter_mut().zip(&self.samples).zip(taper) {
                    *tap = Lanes::from_vector(sample.load(simd) * (weight * scale));
                }
            });
        }
    }
}

/// From a lane a driver to a lane a frequency, or back.
#[inline(always)]
fn swap_axes<S: Simd>(simd: S, from: &[ComplexLanes; LANES], to: &mut [ComplexLanes; LANES]) {
    let re = transpose(simd, from.each_ref().map(|value| &value.re));
    let im = transpose(simd, from.each_ref().map(|value| &value.im));
    for row in 0..LANES {
        to[row] = ComplexVector {
            re: re[row],
            im: im[row],
        }
        .store();
    }
}

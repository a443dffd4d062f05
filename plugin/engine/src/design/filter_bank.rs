//! A whole set of filters as plain impulse responses, for use off the audio thread.

use bsann_acoustics::{Filters, INPUTS, Rig};
use bsann_dsp::{ComplexLanes, ComplexVector, LANES, Lanes};
use fearless_simd::{Level, dispatch};

use super::BandDesigner;
use crate::convolution::Resampler;
use crate::model::{Model, Register};
use crate::timing::Timing;

/// How one band's taps reach the host's rate.
struct Placement {
    channels: Vec<usize>,
    start: usize,
    stride: usize,
    kernel: Vec<f32>,
}

/// The impulse response from each input to each output, up to the highest output in use.
pub struct FilterBank {
    rate_hz: f32,
    placements: Vec<Placement>,
    /// `[output][input][tap]`
    taps: Vec<[Vec<f32>; INPUTS]>,
}

impl FilterBank {
    pub(super) fn silent(model: &Model, timing: Timing, bands: &[BandDesigner]) -> Self {
        let place = |band: &BandDesigner| {
            let (stride, kernel) = match band.register {
                Register::Low => (
                    timing.decimation,
                    Resampler::new(Level::new(), timing.decimation).round_trip(),
                ),
                Register::High => (1, vec![1.0]),
            };
            let start = timing.buffering() + band.input_delay - (stride - 1);
            Placement {
                channels: band.channels.clone(),
                start,
                stride,
                kernel,
            }
        };
        let placements: Vec<Placement> = bands.iter().map(place).collect();
        let ends = placements
            .iter()
            .zip(bands)
            .map(|(at, band)| at.start + band.length() * at.stride + at.kernel.len());
        let silence = vec![0.0; ends.max().unwrap_or(0).next_multiple_of(timing.tick)];
        let outputs = model
            .rig()
            .drivers
            .iter()
            .map(|driver| driver.channel)
            .max()
            .unwrap_or(0);
        Self {
            rate_hz: timing.rate_hz,
            placements,
            taps: vec![std::array::from_fn(|_| silence.clone()); outputs],
        }
    }

    pub(super) fn add(&mut self, band: usize, lane_group: usize, input: usize, taps: &[Lanes]) {
        let Placement {
            channels,
            start,
            stride,
            kernel,
        } = &self.placements[band];
        for (lane, &channel) in channels
            .iter()
            .skip(lane_group * LANES)
            .take(LANES)
            .enumerate()
        {
            let response = &mut self.taps[channel][input][*start..];
            for (index, tap) in taps.iter().enumerate() {
                for (sum, weight) in response[index * stride..].iter_mut().zip(kernel) {
                    *sum += tap.0[lane] * weight;
                }
            }
        }
    }

    /// The rate of the taps.
    pub fn rate_hz(&self) -> f32 {
        self.rate_hz
    }

    /// The rig's highest channel. Unused outputs below it have filters of zeros.
    pub fn outputs(&self) -> usize {
        self.taps.len()
    }

    /// The filter from `input` to `output`, both counted from 0. All have one length.
    pub fn taps(&self, output: usize, input: usize) -> &[f32] {
        &self.taps[output][input]
    }

    /// What each of the rig's drivers radiates on its axis: its filters times its sensitivity, for
    /// each group of `hz`.
    #[doc(hidden)]
    pub fn radiated(&self, rig: &Rig, hz: &[Lanes]) -> Vec<Filters> {
        let mut phasors = vec![ComplexLanes::default(); self.taps(0, 0).len()];
        let mut all = vec![Filters::default(); hz.len()];
        dispatch!(Level::new(), simd => for (hz, filters) in hz.iter().zip(&mut all) {
            for (tap, phasor) in phasors.iter_mut().enumerate() {
                *phasor = ComplexVector::delay(hz.load(simd) * (tap as f32 / self.rate_hz)).store();
            }
            for (driver, filters) in rig.drivers.iter().zip(filters) {
                let [a, b, c, d] = &self.taps[driver.channel - 1];
                let mut sums = [ComplexVector::zero(simd); INPUTS];
                for ((((phasor, a), b), c), d) in phasors.iter().zip(a).zip(b).zip(c).zip(d) {
                    for (sum, &tap) in sums.iter_mut().zip([a, b, c, d]) {
                        *sum = phasor.load(simd).scale_add(fearless_simd::SimdFrom::simd_from(simd, tap), *sum);
                    }
                }
                let sensitivity = hz.map_complex(|hz| driver.sensitivity(hz)).load(simd);
                for input in 0..INPUTS {
                    filters[input] = (sums[input] * sensitivity).store();
                }
            }
        });
        all
    }
}

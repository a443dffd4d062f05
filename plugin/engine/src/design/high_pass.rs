//! The high-pass that keeps the drive from under the rig's lowest band edge, where small drivers
//! break by excursion.
//!
//! The designed filters are too short to fall steeply in the bass. So this one is recursive, and
//! runs on the inputs, where it also holds a room's correction. It is an inverse Chebyshev filter
//! of the fourth order, which bends the phase less than a Butterworth filter as steep. The designed
//! filters straighten what it does bend, as far as their modelling delay allows.

use std::f32::consts::{PI, TAU};

use bsann_acoustics::Rig;
use bsann_dsp::{Biquad, db_to_gain, extent, raised_cosine};
use num_complex::Complex32;

use crate::model::Layout;

const SECTIONS: usize = 2;
/// It is this far down from 0 Hz to this share of the edge. That gives 22 dB an octave under the
/// edge, and 0.8 dB at it.
const STOP_BAND_DB: f32 = 43.0;
const STOP_BAND_SHARE: f32 = 0.38;
/// Its ringing is cut off once it has fallen by this factor (100 dB).
const RUNG_OUT: f32 = 1e-5;
/// The most group delay that is taken back. More would reach into the designed filters' taper.
const MOST_ADVANCE_S: f32 = 0.003;
/// Under the first of these edges the phase is straight enough from 100 Hz up, and subwoofers need
/// the modelling delay themselves. From the second the whole advance is used.
const ADVANCED_EDGES_HZ: [f32; 2] = [40.0, 100.0];

/// (s² + zero²) / ((s - pole)(s - pole*)), with s in hertz.
#[derive(Clone, Copy)]
struct Section {
    zero_hz: f32,
    pole_hz: Complex32,
}

impl Section {
    fn denominator(self, hz: f32) -> Complex32 {
        let s = Complex32::new(0.0, hz);
        (s - self.pole_hz) * (s - self.pole_hz.conj())
    }
}

/// The analogue filter.
#[derive(Clone, Copy)]
pub struct HighPass {
    edge_hz: f32,
    /// The last rings longest.
    sections: [Section; SECTIONS],
}

impl HighPass {
    /// `None` for a model from before it, which keeps its sound.
    pub fn of(rig: &Rig, layout: &Layout) -> Option<Self> {
        layout
            .has_high_pass
            .then(|| Self::new(rig.lowest_edge_hz()))
    }

    fn new(edge_hz: f32) -> Self {
        let order = 2.0 * SECTIONS as f32;
        let stop_hz = STOP_BAND_SHARE * edge_hz;
        let spread = db_to_gain(STOP_BAND_DB).asinh() / order;
        let section = |index: usize| {
            let (sine, cosine) = (PI * ((SECTIONS - index) as f32 - 0.5) / order).sin_cos();
            Section {
                zero_hz: stop_hz * cosine,
                pole_hz: stop_hz * Complex32::new(-spread.sinh() * sine, spread.cosh() * cosine),
            }
        };
        Self {
            edge_hz,
            sections: std::array::from_fn(section),
        }
    }

    pub fn at(self, hz: f32) -> Complex32 {
        let of_section = |one: Section| (one.zero_hz.powi(2) - hz * hz) / one.denominator(hz);
        self.sections.into_iter().map(of_section).product()
    }

    /// The all-pass with which the designed filters straighten its phase.
    pub fn phase_correction(self, hz: f32) -> Complex32 {
        const STEPS: usize = 32;
        let [low_hz, high_hz] = ADVANCED_EDGES_HZ;
        let advance_s =
            MOST_ADVANCE_S * raised_cosine((self.edge_hz - low_hz) / (high_hz - low_hz));
        // The highest curve under the phase lead that is nowhere steeper than the advance.
        let reach_hz = (self.lead_rad(hz) / (TAU * advance_s)).min(1e6);
        let from_above = |step: usize| {
            let above_hz = reach_hz * step as f32 / STEPS as f32;
            self.lead_rad(hz + above_hz) + TAU * advance_s * above_hz
        };
        let [lead_rad, _] = extent((0..=STEPS).map(from_above));
        Complex32::cis(-lead_rad)
    }

    /// Of the poles, from a whole turn at 0 Hz to none far above the edge.
    fn lead_rad(self, hz: f32) -> f32 {
        let of_section = |one: Section| PI - one.denominator(hz).arg().abs();
        self.sections.into_iter().map(of_section).sum()
    }

    /// How long it rings after its input has ended.
    pub fn ringing_samples(self, rate_hz: f32) -> usize {
        let decay_hz = -self.sections[SECTIONS - 1].pole_hz.re;
        (-RUNG_OUT.ln() / (TAU * decay_hz) * rate_hz) as usize
    }

    /// For one programme, at rest.
    pub fn at_rate(self, rate_hz: f32) -> StereoHighPass {
        StereoHighPass(self.sections.map(|Section { zero_hz, pole_hz }| {
            let hz = pole_hz.norm();
            let numerator = [1.0, 0.0, (zero_hz / hz).powi(2)];
            Biquad::new(numerator, hz, hz / (-2.0 * pole_hz.re), rate_hz)
        }))
    }
}

/// The filter at a host's rate, with its state for two channels.
#[derive(Clone, Copy)]
pub struct StereoHighPass([Biquad; SECTIONS]);

impl StereoHighPass {
    /// Filters the next stretch in place.
    #[inline(always)]
    pub fn filter(&mut self, [left, right]: &mut [Vec<f32>; 2]) {
        let [mut first, mut second] = self.0;
        for (left, right) in left.iter_mut().zip(right) {
            let frame = second.filter(first.filter([(*left).into(), (*right).into()]));
            [*left, *right] = frame.map(|sample| sample as f32);
        }
        self.0 = [first, second];
        for section in &mut self.0 {
            section.flush();
        }
    }

    pub fn clear(&mut self) {
        for section in &mut self.0 {
            section.clear();
        }
    }
}

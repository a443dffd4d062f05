//! One band's filters at one host rate: from the network's outputs to spectra, and from spectra to
//! taps.

use std::array;
use std::ops::Range;

use bsann_acoustics::{INPUTS, Pose, Rig, Trim};
use bsann_dsp::{ComplexLanes, ComplexVector, LANES, Lanes, RealFft, bin_groups_hz, transpose};
use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, f32x8};

use super::audience::Listeners;
use super::bass::{self, BassBand};
use super::dense::DenseBand;
use super::monitor::{Heads, Monitor};
use super::plain::PairBand;
use super::room::{KnownShare, RoomCorrection};
use super::shaping::shaping;
use super::steering::{Aim, SteeredBand, Steering};
use super::window::Window;
use crate::model::{Band, Layout, Model, OutputStage, Register};
use crate::timing::Timing;

/// What a band's filters lead to.
#[derive(Clone, Copy, PartialEq)]
pub enum Product {
    Feeds,
    /// The direct sound at two ears.
    Ears,
    EarsAndSends,
    /// What a measured room and its correction add at those ears.
    MeasuredReflections,
}

/// The tables from which a band's filters are made.
enum BandStage {
    Array {
        /// A dense output stage needs them only for plain beams.
        steered: Box<SteeredBand>,
        dense: Option<DenseBand>,
        pair: Option<PairBand>,
    },
    Subwoofers(BassBand),
}

impl BandStage {
    fn new(rig: &Rig, layout: &Layout, band: &Band, window: Window, hz: Vec<Lanes>) -> Self {
        if band.is_of_subwoofers(rig) {
            return Self::Subwoofers(BassBand::new(rig, layout, &hz));
        }
        let is_dense = layout.output_stage != OutputStage::Steered;
        Self::Array {
            dense: is_dense.then(|| DenseBand::new(layout.output_stage, band, window, &hz)),
            pair: PairBand::new(rig, layout, band, &hz),
            steered: Box::new(SteeredBand::new(rig, layout, band, hz)),
        }
    }
}

/// Works on eight frequencies at once (a bin group) to make spectra, and on eight outputs at once
/// (a lane group) to make taps.
pub struct BandDesigner {
    pub register: Register,
    /// The output that each of the band's lanes feeds.
    pub channels: Vec<usize>,
    /// Host samples that the band's input waits, so that all bands share one modelling delay.
    pub input_delay: usize,
    /// Only for the low band of a model that knows its room. Its input does not wait, so it spends
    /// a long latency on taps that come before the network's.
    pub correction: Option<Box<RoomCorrection>>,
    /// Whether the network's filters are played, and not only corrected.
    pub is_played: bool,
    level: Level,
    /// The band's part of the network's outputs.
    outputs: Range<usize>,
    output_stage: BandStage,
    /// Only for headphones.
    monitor: Option<Box<Monitor>>,
    /// Where the first bin group starts. Bins outside the groups stay zero.
    first_bin: usize,
    /// `[bin group][driver]`
    shaping: Vec<Vec<ComplexLanes>>,
    /// With the inverse FFT's scale.
    taper: Vec<f32>,
    fft: RealFft,
    aim: Aim,
    /// `[listener]`: on their programme.
    gains: [f32; 2],
    /// While there is no cancellation.
    plain_gain: Option<f32>,
    /// Its `filters` hold one bin group's filters, whatever the output stage.
    steering: Box<Steering>,
    /// `[lane group][input][bin]`
    spectra: Vec<[Vec<ComplexLanes>; INPUTS]>,
    /// Scratch for the inverse FFT.
    work: Vec<ComplexLanes>,
    taps: Vec<Lanes>,
}

impl BandDesigner {
    /// `outputs` are the network's for `band`.
    pub fn new(
        model: &Model,
        band: &Band,
        outputs: Range<usize>,
        timing: Timing,
        product: Product,
        level: Level,
    ) -> Self {
        let rig = model.rig();
        let layout = model.layout();
        let window = Window::new(band, timing);
        let rate_hz = match band.register {
            Register::Low => timing.rate_hz / timing.decimation as f32,
            Register::High => timing.rate_hz,
        };
        let length = ((window.length_s * rate_hz).round() as usize).next_power_of_two();
        let has_monitor = matches!(product, Product::Ears | Product::EarsAndSends);
        let is_corrected =
            band.register == Register::Low && !has_monitor && !band.is_of_subwoofers(rig);
        let is_heard = product == Product::MeasuredReflections;
        let correction = model.corrected_room().filter(|_| is_corrected).map(|room| {
            Box::new(RoomCorrection::new(
                model, band, room, timing, level, is_heard,
            ))
        });
        let lead_samples = (window.lead_s * timing.rate_hz).round() as usize;
        let input_delay = match band.register {
            // Its lead and the resampling take up the whole modelling delay.
            Register::Low => timing.extra_delay(),
            Register::High => timing.extra_delay() + timing.modelling_delay() - lead_samples,
        };

        let taper_at = |tap: usize| window.at(tap as f32 / rate_hz) / length as f32;
        let bin_hz = rate_hz / length as f32;
        let support_hz = if band.is_of_subwoofers(rig) {
            bass::support_hz(rig)
        } else {
            Layout::support_hz(rig, layout.split_hz, band.register)
        };
        let [first_bin, last_bin] = support_hz.map(|hz| (hz / bin_hz) as usize);
        let hz = bin_groups_hz(first_bin..=last_bin, bin_hz);

        let has_sends = product == Product::EarsAndSends;
        let monitor =
            has_monitor.then(|| Box::new(Monitor::new(model, band, window, hz.clone(), has_sends)));
        let rows = monitor
            .as_ref()
            .map_or(band.drivers.len(), |monitor| monitor.rows());
        let channels: Vec<usize> = match product {
            Product::Feeds => band
                .drivers_in(rig)
                .map(|driver| driver.channel - 1)
                .collect(),
            Product::Ears | Product::EarsAndSends => (0..rows).collect(),
            Product::MeasuredReflections => vec![0, 1],
        };
        let lane_groups = rows.div_ceil(LANES);
        // A last group of bins may reach past half the rate; the inverse FFT does not read it
        // there.
        let spectrum = vec![ComplexLanes::default(); length / 2 + 1 + LANES];
        // Simulated ears hear the feeds as the hardware has aligned them again.
        let rest_s = |trim: Trim| match product {
            Product::Feeds => timing.split_output_delay(trim).1,
            _ => 0.0,
        };
        Self {
            register: band.register,
            channels,
            input_delay,
            correction,
            is_played: !is_heard,
            level,
            outputs,
            monitor,
            first_bin,
            shaping: shaping(model, band, window, &hz, rest_s),
            output_stage: BandStage::new(rig, layout, band, window, hz),
            taper: (0..length).map(taper_at).collect(),
            fft: RealFft::new(level, length),
            aim: Aim::default(),
            gains: [1.0; 2],
            plain_gain: None,
            steering: Box::default(),
            spectra: vec![array::from_fn(|_| spectrum.clone()); lane_groups],
            work: spectrum,
            taps: vec![Lanes::default(); length],
        }
    }

    pub fn bin_groups(&self) -> usize {
        self.shaping.len()
    }

    /// Those that are designed. For measured reflections these are the drivers'.
    pub fn lane_groups(&self) -> usize {
        self.spectra.len()
    }

    /// Those of its `channels`.
    pub fn played_lane_groups(&self) -> usize {
        self.channels.len().div_ceil(LANES)
    }

    /// The filters' length at the band's own rate.
    pub fn length(&self) -> usize {
        self.taps.len()
    }

    /// Its correction's, or 0.
    pub fn correction_length(&self) -> usize {
        self.correction.as_deref().map_or(0, RoomCorrection::length)
    }

    /// Roughly the vector operations of `make_spectra`.
    pub fn spectra_cost(&self, bin_group: usize) -> usize {
        let of_filters = match &self.output_stage {
            BandStage::Array {
                dense: Some(dense), ..
            } => 6 * dense.products(bin_group),
            BandStage::Array { steered, .. } => steered.cost(bin_group),
            BandStage::Subwoofers(bass) => bass.cost(),
        };
        of_filters
            + self
                .monitor
                .as_ref()
                .map_or(0, |monitor| monitor.room_cost())
    }

    /// Roughly the vector operations of `make_taps`.
    pub fn taps_cost(&self) -> usize {
        60 * self.length()
    }

    /// Finds the direct paths for the spectra that follow. With a `plain_gain` they cancel nothing.
    pub fn aim(
        &mut self,
        poses: [Pose; 2],
        gains: [f32; 2],
        plain_gain: Option<f32>,
        heads: &Heads,
    ) {
        self.plain_gain = plain_gain;
        self.gains = gains;
        if let BandStage::Array { steered, .. } = &self.output_stage {
            steered.aim(poses, &mut self.aim);
        }
        if let Some(monitor) = &mut self.monitor {
            let mut heads = *heads;
            // The subwoofers' reflections are never measured.
            if let BandStage::Subwoofers(_) = self.output_stage {
                heads.known = KnownShare::default();
            }
            monitor.aim(&heads);
        }
    }

    /// Fills one group of bins. `outputs` holds the network's outputs for each listener.
    pub fn make_spectra(
        &mut self,
        bin_group: usize,
        outputs: [&[f32]; 2],
        listeners: &Listeners,
        monitored: usize,
    ) {
        let outputs = outputs.map(|outputs| &outputs[self.outputs.clone()]);
        dispatch!(self.level, simd => {
            self.make_filters(simd, bin_group, outputs, listeners.active, monitored);
            self.keep_filters(simd, bin_group);
        });
    }

    /// Turns the filters from a bin a lane to an output a lane. Lanes past the last output are
    /// never heard.
    #[inline(always)]
    fn keep_filters<S: Simd>(&mut self, simd: S, bin_group: usize) {
        let first_bin = self.first_bin + bin_group * LANES;
        let (lane_groups, _) = self.steering.filters.as_chunks::<LANES>();
        for (spectra, filters) in self.spectra.iter_mut().zip(lane_groups) {
            for (input, spectrum) in spectra.iter_mut().enumerate() {
                let re = transpose(simd, filters.each_ref().map(|filter| &filter[input].re));
                let im = transpose(simd, filters.each_ref().map(|filter| &filter[input].im));
                for (bin, value) in spectrum[first_bin..][..LANES].iter_mut().enumerate() {
                    let vector = ComplexVector {
                        re: re[bin],
                        im: im[bin],
                    };
                    *value = vector.store();
                }
            }
        }
    }

    /// One bin group's filters, with a bin a lane.
    #[inline(always)]
    fn make_filters<S: Simd>(
        &mut self,
        simd: S,
        group: usize,
        outputs: [&[f32]; 2],
        active: [bool; 2],
        monitored: usize,
    ) {
        let steering = &mut *self.steering;
        match (&self.output_stage, self.plain_gain) {
            (BandStage::Subwoofers(bass), gain) => {
                bass.fill(
                    simd,
                    group,
                    active,
                    gain.unwrap_or(1.0),
                    &mut steering.filters,
                );
            }
            (
                BandStage::Array {
                    pair: Some(pair), ..
                },
                Some(gain),
            ) => {
                pair.fill(simd, group, active, gain, &mut steering.filters);
            }
            (BandStage::Array { steered, .. }, Some(gain)) => {
                steered.beam(simd, group, &self.aim, active, gain, steering);
            }
            (
                BandStage::Array {
                    dense: Some(dense), ..
                },
                None,
            ) => {
                dense.resample(simd, group, outputs[0], active, &mut steering.filters);
            }
            (BandStage::Array { steered, .. }, None) => {
                steered.steer(simd, group, &self.aim, outputs, active, steering);
            }
        }
        for (filters, shaping) in self.steering.filters.iter_mut().zip(&self.shaping[group]) {
            for filter in filters {
                *filter = (filter.load(simd) * shaping.load(simd)).store();
            }
        }
        if self.gains != [1.0; 2] {
            for filters in &mut self.steering.filters {
                for (input, filter) in filters.iter_mut().enumerate() {
                    let gain = f32x8::splat(simd, self.gains[input / 2]);
                    *filter = filter.load(simd).scale(gain).store();
                }
            }
        }
        if let Some(monitor) = &self.monitor {
            monitor.listen(simd, group, monitored, &mut self.steering.filters);
        }
    }

    /// The filters from one input to one group of lanes, once all spectra are made.
    pub fn make_taps(&mut self, lane_group: usize, input: usize) -> &[Lanes] {
        let spectrum = &self.spectra[lane_group][input];
        self.fft.inverse(spectrum, &mut self.work, &mut self.taps);
        dispatch!(self.level, simd => {
            for (tap, &taper) in self.taps.iter_mut().zip(&self.taper) {
                *tap = Lanes::from_vector(tap.load(simd) * taper);
            }
        });
        if let Some(correction) = &mut self.correction {
            correction.capture(lane_group, input, &self.taps);
        }
        &self.taps
    }
}

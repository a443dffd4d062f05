//! The engine's clock. Every length here follows from the host's rate and the chosen latency
//! alone, so changing the model never changes the delay.

use std::ops::RangeInclusive;

use bsann_acoustics::{OUTPUTS, Rig, Trim};

/// The rate at which lengths are stated in model files.
pub const NOMINAL_RATE_HZ: f32 = 48_000.0;
/// Poses are read once in this many ticks, and a crossfade lasts as long.
pub const TICKS_PER_HOP: usize = 8;
/// The length of the low band's resampling filters, in samples of the low rate.
pub const RESAMPLER_TAPS: usize = 12;

/// Those that the engine runs at.
pub const RATES_HZ: RangeInclusive<f32> = 44_100.0..=192_000.0;
/// A tick (64), the limiter's look-ahead (32), resampling (44) and the low band's modelling delay
/// (500).
const NOMINAL_LATENCY_SAMPLES: f32 = 640.0;
/// What long latency adds.
const LONG_LATENCY_EXTRA_S: f32 = 0.032;

/// A sample rate outside 44.1 to 192 kHz.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
#[error("a sample rate of {0} Hz is not supported: use 44100 to 192000 Hz")]
pub struct UnsupportedRate(f32);

/// The delay from an input to the feed of a driver at the rig's mean listening distance, with
/// [`Latency::Normal`].
pub fn latency_samples(rate_hz: f32) -> usize {
    (NOMINAL_LATENCY_SAMPLES * rate_hz / NOMINAL_RATE_HZ).round() as usize
}

/// How much delay the filters may take.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Latency {
    /// 13.3 ms.
    #[default]
    Normal,
    /// 32 ms more, with which a calibrated model cancels more of the room's bass. Any other model
    /// is only delayed.
    Long,
}

impl Latency {
    /// The delay to report to a host.
    pub fn samples(self, rate_hz: f32) -> usize {
        let extra_delay = Timing::new(rate_hz, self).map_or(0, Timing::extra_delay);
        latency_samples(rate_hz) + extra_delay
    }
}

/// Lengths in samples at one host rate.
#[derive(Clone, Copy, Debug)]
pub struct Timing {
    pub rate_hz: f32,
    /// The samples rendered at once, about 1.3 ms.
    pub tick: usize,
    /// Host samples to one sample of the low band.
    pub decimation: usize,
    pub latency: Latency,
}

impl Timing {
    pub const NOMINAL: Self = Self {
        rate_hz: NOMINAL_RATE_HZ,
        tick: 64,
        decimation: 4,
        latency: Latency::Normal,
    };

    pub fn new(rate_hz: f32, latency: Latency) -> Result<Self, UnsupportedRate> {
        if !RATES_HZ.contains(&rate_hz) {
            return Err(UnsupportedRate(rate_hz));
        }
        // 1, 2 or 4, which keeps the low band's rate between 10 and 20 kHz.
        let scale = 1 << (rate_hz / 40_000.0).log2() as usize;
        Ok(Self {
            rate_hz,
            tick: Self::NOMINAL.tick * scale,
            decimation: Self::NOMINAL.decimation * scale,
            latency,
        })
    }

    /// How far the limiter sees ahead.
    pub fn look_ahead(self) -> usize {
        self.tick / 2
    }

    /// The delay that gathering a tick and limiting it add to both bands.
    pub fn buffering(self) -> usize {
        self.tick + self.look_ahead()
    }

    /// The delay of the way down to the low rate and back.
    pub fn resampling(self) -> usize {
        (RESAMPLER_TAPS - 1) * self.decimation
    }

    /// What the latency has beyond the normal one: whole samples of the low band.
    pub fn extra_delay(self) -> usize {
        let low_rate_hz = self.rate_hz / self.decimation as f32;
        match self.latency {
            Latency::Normal => 0,
            Latency::Long => {
                (LONG_LATENCY_EXTRA_S * low_rate_hz).round() as usize * self.decimation
            }
        }
    }

    /// An output's delay as whole samples, for a delay line, and the seconds left for its filters.
    pub fn split_output_delay(self, trim: Trim) -> (usize, f64) {
        let rate_hz = f64::from(self.rate_hz);
        let samples = (trim.output_delay_s() * rate_hz).round();
        (samples as usize, trim.output_delay_s() - samples / rate_hz)
    }

    /// `[output]`: the samples of its delay line.
    pub fn output_delays(self, rig: &Rig) -> [usize; OUTPUTS] {
        let mut delays = [0; OUTPUTS];
        for driver in rig.all_drivers() {
            delays[driver.channel - 1] = self.split_output_delay(driver.trim).0;
        }
        delays
    }

    /// What is left of the normal latency for the filters.
    pub fn modelling_delay(self) -> usize {
        latency_samples(self.rate_hz) - self.buffering()
    }
}

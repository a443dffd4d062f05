//! From the audio thread to the editor, in atomics.

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicUsize};

use atomic_float::AtomicF32;
use bsann_engine::{INPUTS, Meters, OUTPUTS, Pose};

/// Below this (-72 dBFS) nothing shows on a meter.
pub const FAINTEST_PEAK: f32 = 2.5e-4;

/// The largest value since it was last taken. The bits of positive floats sort as the floats do.
#[derive(Default)]
struct Peak(AtomicU32);

impl Peak {
    fn raise(&self, value: f32) {
        if value.to_bits() > self.0.load(Relaxed) {
            self.0.store(value.to_bits(), Relaxed);
        }
    }

    fn take(&self) -> f32 {
        f32::from_bits(self.0.swap(0, Relaxed))
    }
}

#[derive(Default)]
pub struct SharedMeters {
    inputs: [Peak; INPUTS],
    outputs: [Peak; OUTPUTS],
    /// 1 minus the limiter's gain.
    reduction: Peak,
    /// Counted from 1; 0 for none.
    checked_channel: AtomicUsize,
    /// The smoothed poses that the filters follow.
    heard: [[AtomicF32; 6]; 2],
    has_heard: AtomicBool,
}

impl SharedMeters {
    /// Returns whether there is anything new to show.
    pub fn publish(&self, meters: &Meters) -> bool {
        let peaks = || meters.input_peaks.iter().chain(&meters.output_peaks);
        self.inputs
            .iter()
            .chain(&self.outputs)
            .zip(peaks())
            .for_each(|(peak, &value)| peak.raise(value));
        self.reduction.raise(1.0 - meters.limiter_gain);
        let channel = meters.checked_output.map_or(0, |output| output + 1);
        self.checked_channel.swap(channel, Relaxed) != channel
            || peaks().any(|&peak| peak > FAINTEST_PEAK)
    }

    pub fn take(&self) -> Meters {
        let mut meters = Meters::default();
        meters.input_peaks = self.inputs.each_ref().map(Peak::take);
        meters.output_peaks = self.outputs.each_ref().map(Peak::take);
        meters.limiter_gain = 1.0 - self.reduction.take();
        meters.checked_output = self.checked_channel.load(Relaxed).checked_sub(1);
        meters
    }

    pub fn publish_heard(&self, poses: [Pose; 2]) {
        let values = poses.map(Pose::to_array);
        self.heard
            .as_flattened()
            .iter()
            .zip(values.as_flattened())
            .for_each(|(shared, &value)| shared.store(value, Relaxed));
        self.has_heard.store(true, Release);
    }

    /// `None` until audio has been processed.
    pub fn heard(&self, listener: usize) -> Option<Pose> {
        self.has_heard.load(Acquire).then(|| {
            Pose::from_array(
                self.heard[listener]
                    .each_ref()
                    .map(|value| value.load(Relaxed)),
            )
        })
    }
}

//! Runs a model's high-pass on both programmes.

use bsann_acoustics::INPUTS;
use bsann_dsp::peak;

use crate::design::{HighPass, StereoHighPass};

pub struct InputFilter {
    /// `[programme]`
    filters: [StereoHighPass; 2],
    /// `[programme]`: since the last tick in which it was not zero.
    silent_samples: [usize; 2],
    ringing_samples: usize,
}

impl InputFilter {
    pub fn new(high_pass: HighPass, rate_hz: f32) -> Self {
        Self {
            filters: [high_pass.at_rate(rate_hz); 2],
            silent_samples: [0; 2],
            ringing_samples: high_pass.ringing_samples(rate_hz),
        }
    }

    /// A programme is exactly zero from the first tick that ends this long after its input.
    pub fn ringing_samples(&self) -> usize {
        self.ringing_samples
    }

    /// Filters one tick in place.
    #[inline(always)]
    pub fn process(&mut self, inputs: &mut [Vec<f32>; INPUTS]) {
        let (programmes, _) = inputs.as_chunks_mut::<2>();
        for (programme, channels) in programmes.iter_mut().enumerate() {
            let silent_samples = &mut self.silent_samples[programme];
            *silent_samples = silent_samples.saturating_add(channels[0].len());
            if channels.iter().any(|samples| peak(samples) > 0.0) {
                *silent_samples = 0;
            }
            if *silent_samples <= self.ringing_samples {
                self.filters[programme].filter(channels);
            } else {
                self.filters[programme].clear();
            }
        }
    }

    pub fn clear(&mut self) {
        for filter in &mut self.filters {
            filter.clear();
        }
    }
}

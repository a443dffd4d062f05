//! For headphones: folds the loudspeakers' filters and their direct paths to one head into two
//! filters an input.

use bsann_acoustics::{
    EARS, Filters, INPUTS, OUTPUTS, Physics, Pose, Propagation, Ray, Rig, Source,
};
use bsann_dsp::{ComplexLanes, ComplexVector, Lanes};
use fearless_simd::prelude::*;

use crate::model::{Band, Layout};

/// One band's paths from the feeds to the ears.
pub struct Monitor {
    propagation: Propagation,
    sources: Vec<Source>,
    /// `[group][driver]`
    sensitivities: Vec<Vec<ComplexLanes>>,
    /// `[driver][ear]`
    rays: [[Ray; EARS]; OUTPUTS],
}

impl Monitor {
    pub fn new(rig: &Rig, layout: &Layout, band: &Band, hz: Vec<Lanes>) -> Self {
        let sensitivities = |hz: &Lanes| {
            band.drivers_in(rig)
                .map(|driver| hz.map_complex(|hz| driver.sensitivity(hz)))
                .collect()
        };
        Self {
            sources: band.drivers_in(rig).map(Source::from).collect(),
            sensitivities: hz.iter().map(sensitivities).collect(),
            // The simulation has the full physics, whatever the model was trained with.
            propagation: Propagation::new(
                rig,
                hz,
                layout.sphere,
                Physics::FULL,
                layout.reference_m,
            ),
            rays: Default::default(),
        }
    }

    pub fn aim(&mut self, poses: [Pose; 2]) {
        self.propagation
            .direct_rays(&self.sources, poses, &mut self.rays);
    }

    /// Replaces the first two rows of `filters` with what reaches the left and right ear of
    /// `listener`.
    #[inline(always)]
    pub fn listen<S: Simd>(&self, simd: S, group: usize, listener: usize, filters: &mut Filters) {
        let mut ears = [[ComplexLanes::default(); INPUTS]; 2];
        for (side, heard) in ears.iter_mut().enumerate() {
            let ear = 2 * listener + side;
            let mut sums = [ComplexVector::zero(simd); INPUTS];
            let drivers = self.sensitivities[group].iter().zip(&self.rays);
            for ((sensitivity, rays), filters) in drivers.zip(filters.iter()) {
                let wave = self.propagation.wave(simd, &rays[ear], group);
                let path = wave * sensitivity.load(simd);
                for input in 0..INPUTS {
                    sums[input] = path.mul_add(filters[input].load(simd), sums[input]);
                }
            }
            for input in 0..INPUTS {
                heard[input] = sums[input].store();
            }
        }
        filters[..2].copy_from_slice(&ears);
    }
}

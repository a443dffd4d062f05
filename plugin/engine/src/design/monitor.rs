//! For headphones: folds the loudspeakers' filters and their paths to one head into a few filters
//! an input. The first two give the direct sound at the ears, and any others feed the room.

use bsann_acoustics::{EARS, Filters, INPUTS, OUTPUTS, Physics, Pose, Propagation, Ray, Source};
use bsann_dsp::{ComplexLanes, ComplexVector, Lanes};
use fearless_simd::prelude::*;

use super::reflections::{FIRST_SEND, Reflections, SENDS};
use super::room::KnownShare;
use super::window::Window;
use crate::model::{Band, Model};

/// Where the heads are.
#[derive(Clone, Copy)]
pub struct Heads {
    pub real: [Pose; 2],
    /// The nearest positions that filters can be steered to.
    pub held: [Pose; 2],
    /// How much later the sound reaches the real ones. The filters are too short to hold that.
    pub lateness_s: [f32; 2],
    pub known: KnownShare,
}

/// One band's paths from the feeds to the ears.
pub struct Monitor {
    propagation: Propagation,
    sources: Vec<Source>,
    /// `[group][driver]`
    sensitivities: Vec<Vec<ComplexLanes>>,
    /// `[driver][ear]`
    rays: [[Ray; EARS]; OUTPUTS],
    reflections: Option<Reflections>,
}

impl Monitor {
    pub fn new(model: &Model, band: &Band, window: Window, hz: Vec<Lanes>, has_room: bool) -> Self {
        let rig = model.rig();
        let layout = model.layout();
        let sensitivities = |hz: &Lanes| {
            band.drivers_in(rig)
                .map(|driver| hz.map_complex(|hz| driver.sensitivity(hz)))
                .collect()
        };
        let sources: Vec<Source> = band.drivers_in(rig).map(Source::from).collect();
        // The simulation has the full physics, whatever the model was trained with.
        let propagation = layout.propagation(rig, hz, Physics::FULL);
        Self {
            sensitivities: propagation.hz().iter().map(sensitivities).collect(),
            reflections: has_room
                .then(|| Reflections::new(model, &propagation, &sources, window.lead_s)),
            sources,
            propagation,
            rays: Default::default(),
        }
    }

    /// The filters that it makes for each input.
    pub fn rows(&self) -> usize {
        FIRST_SEND + self.reflections.as_ref().map_or(0, |_| SENDS)
    }

    /// Roughly the vector operations that the room adds to `listen`.
    pub fn room_cost(&self) -> usize {
        let reflections = self.reflections.as_ref();
        reflections.map_or(0, |reflections| reflections.cost(self.sources.len()))
    }

    pub fn aim(&mut self, heads: &Heads) {
        self.propagation
            .direct_rays(&self.sources, heads.real, &mut self.rays);
        for rays in &mut self.rays[..self.sources.len()] {
            for (ear, ray) in rays.iter_mut().enumerate() {
                ray.advance(heads.lateness_s[ear / 2]);
            }
        }
        if let Some(reflections) = &mut self.reflections {
            // A real head may be outside the room.
            reflections.aim(&self.propagation, heads.held);
            reflections.known = heads.known;
        }
    }

    /// Replaces the first rows of `filters` with its own, for `listener`.
    #[inline(always)]
    pub fn listen<S: Simd>(&self, simd: S, group: usize, listener: usize, filters: &mut Filters) {
        let radiated = &mut filters[..self.sources.len()];
        for (filters, sensitivity) in radiated.iter_mut().zip(&self.sensitivities[group]) {
            for filter in filters {
                *filter = (filter.load(simd) * sensitivity.load(simd)).store();
            }
        }
        let mut ears = [[ComplexLanes::default(); INPUTS]; 2];
        for (side, heard) in ears.iter_mut().enumerate() {
            let ear = 2 * listener + side;
            let mut sums = [ComplexVector::zero(simd); INPUTS];
            for (rays, radiated) in self.rays.iter().zip(radiated.iter()) {
                let wave = self.propagation.wave(simd, &rays[ear], group);
                for input in 0..INPUTS {
                    sums[input] = wave.mul_add(radiated[input].load(simd), sums[input]);
                }
            }
            for input in 0..INPUTS {
                heard[input] = sums[input].store();
            }
        }
        if let Some(reflections) = &self.reflections {
            let sends = reflections.sends(simd, &self.propagation, group, listener, radiated);
            filters[FIRST_SEND..][..SENDS].copy_from_slice(&sends);
        }
        filters[..FIRST_SEND].copy_from_slice(&ears);
    }
}

//! The gradient of the steered output stage. The forward pass is the engine's `SteeredBand::steer`.
//!
//! With drivers l and ears e, for one input p:
//!
//! ```text
//! u[l] = Σ_e m[l,e] R[e] (δ[e,p] + c[l,e])    the unscaled filters; c is the network's output
//! d    = Σ_l H[p,l] u[l]                      their response at the input's ear
//! n    = Σ_l |u[l]|²                          their energy
//! s    = (|d|⁴ + (k n)²)^-½                   the scale, which limits the effort
//! g[l] = u[l] a, where a = conj(d) s          the filters
//! ```
//!
//! ∇x is the loss's gradient by x, in the convention of `sound.rs`.

use bsann_dsp::{ComplexLanes, ComplexVector};
use bsann_engine::unstable::{MOST_EFFORT, SteeredBand, Steering, relative_ear};
use bsann_engine::{EARS, INPUTS};
use fearless_simd::f32x8;
use fearless_simd::prelude::*;

/// The k above.
const K: f32 = 0.5 / MOST_EFFORT;

/// Adds to the gradient of the corrections of one input's listener. `filter_gradients` is
/// `[driver][input]`.
///
/// ```text
/// ∇c[l,e] = ∇u[l] conj(m[l,e] R[e])
/// ```
#[inline(always)]
pub fn steer_back<S: Simd>(
    simd: S,
    band: &SteeredBand,
    group: usize,
    steering: &Steering,
    input: usize,
    filter_gradients: &[[ComplexLanes; INPUTS]],
    correction_gradients: &mut [f32],
) {
    let normalisation = NormalisationGradient::new(simd, steering, input, filter_gradients);
    for (driver, filter_gradients) in filter_gradients.iter().enumerate() {
        let unscaled_gradient = normalisation.unscaled_gradient(
            steering.plant[driver][input].load(simd),
            steering.unscaled[driver][input].load(simd),
            filter_gradients[input].load(simd),
        );
        for relative in 0..EARS {
            let ear = relative_ear(input, relative);
            let beam = steering.beams[driver][ear].load(simd);
            let leak = steering.leaks[ear][input].load(simd);
            let correction_gradient = unscaled_gradient * (beam * leak).conj();
            // A correction is interpolated between knots, so each knot gets its weighted share.
            for blend in band.blends(group) {
                let share = correction_gradient.scale(blend.weights.load(simd)).total();
                let offset = band.offset(blend.knot, driver, input) + 2 * relative;
                correction_gradients[offset] += share.re;
                correction_gradients[offset + 1] += share.im;
            }
        }
    }
}

/// What the drivers share on the way back from g to u.
struct NormalisationGradient<S: Simd> {
    /// conj(a)
    conjugate_factor: ComplexVector<S>,
    /// ∇d
    response_gradient: ComplexVector<S>,
    /// 2 ∇n
    twice_energy_gradient: f32x8<S>,
}

impl<S: Simd> NormalisationGradient<S> {
    /// ```text
    /// ∇a = Σ_l ∇g[l] conj(u[l])
    /// ∇s = Re(∇a d)
    /// ∇d = conj(∇a) s - 2 ∇s s³ |d|² d
    /// ∇n = -∇s s³ k² n
    /// ```
    #[inline(always)]
    fn new(
        simd: S,
        steering: &Steering,
        input: usize,
        filter_gradients: &[[ComplexLanes; INPUTS]],
    ) -> Self {
        let response = steering.response[input].load(simd);
        let energy = steering.energy[input].load(simd);
        let scale = steering.scale[input].load(simd);

        let mut factor_gradient = ComplexVector::zero(simd);
        for (filter_gradients, unscaled) in filter_gradients.iter().zip(&steering.unscaled) {
            let filter_gradient = filter_gradients[input].load(simd);
            let unscaled = unscaled[input].load(simd);
            factor_gradient = filter_gradient.mul_add(unscaled.conj(), factor_gradient);
        }
        let scale_gradient = (factor_gradient * response).re;
        let common = scale_gradient * scale * scale * scale;
        let through_factor = factor_gradient.conj().scale(scale);
        let through_scale = response.scale(common * response.norm_sqr() * 2.0);
        Self {
            conjugate_factor: response.scale(scale),
            response_gradient: through_factor - through_scale,
            twice_energy_gradient: common * energy * (-2.0 * K * K),
        }
    }

    /// ```text
    /// ∇u[l] = ∇g[l] conj(a) + conj(H[p,l]) ∇d + 2 ∇n u[l]
    /// ```
    #[inline(always)]
    fn unscaled_gradient(
        &self,
        plant: ComplexVector<S>,
        unscaled: ComplexVector<S>,
        filter_gradient: ComplexVector<S>,
    ) -> ComplexVector<S> {
        let through_energy = unscaled.scale(self.twice_energy_gradient);
        let through_both = plant.conj().mul_add(self.response_gradient, through_energy);
        filter_gradient.mul_add(self.conjugate_factor, through_both)
    }
}

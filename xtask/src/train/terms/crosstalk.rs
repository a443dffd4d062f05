//! The terms that the paper's second stage adds: L_off, L_diag, L_reg and L_teach.

use num_complex::Complex64;

use super::means::{Observation, for_each_observation, mean, sum_over_filters};
use super::setting::{EPSILON, Setting};
use super::zones::bright;
use crate::train::sound::Slice;

/// Crosstalk, weighted by the wanted energy. No gradient flows through that weight.
///
/// ```text
/// r     = ½ Σ_{p ∈ own} P[p',p] / (P[p,p] + ε)
/// E     = ½ Σ_{p ∈ own} P[p,p]
/// L_off = ⟨ E / (Ē + ε) · log(1 + r) ⟩
/// ```
///
/// Ē is the programme's own mean of E, since the paper states the loss for one listener.
pub fn off_diagonal(slices: &mut [Slice], setting: &Setting, weight: f32) -> f32 {
    let mut mean_energy = [EPSILON; 2];
    for_each_observation(slices, setting, 0.0, |at| {
        // One programme's shares sum to a half.
        mean_energy[at.programme] += 2.0 * at.share * diagonal_energy(at);
    });
    mean(slices, setting, weight, |at| {
        let [left, right] = at.own;
        let energy_weight = diagonal_energy(at) / mean_energy[at.programme];
        let left_power = at.power(left, left) + EPSILON;
        let right_power = at.power(right, right) + EPSILON;
        let left_ratio = at.power(right, left) / left_power;
        let right_ratio = at.power(left, right) / right_power;
        let leakage = (left_ratio + right_ratio) / 2.0;

        let by_ratio = energy_weight / (2.0 * (1.0 + leakage));
        at.add_power_gradient(right, left, by_ratio / left_power);
        at.add_power_gradient(left, left, -by_ratio * left_ratio / left_power);
        at.add_power_gradient(left, right, by_ratio / right_power);
        at.add_power_gradient(right, right, -by_ratio * right_ratio / right_power);
        energy_weight * leakage.ln_1p()
    })
}

/// The paper's E.
fn diagonal_energy(at: &Observation) -> f32 {
    let [left, right] = at.own;
    (at.power(left, left) + at.power(right, right)) / 2.0
}

/// The wanted level against its target. With a target of 1 this is half of L₁.
///
/// ```text
/// L_diag = ⟨ ½ Σ_{p ∈ own} (√(P[p,p] + ε) - 1)² ⟩
/// ```
pub fn diagonal(slices: &mut [Slice], setting: &Setting, weight: f32) -> f32 {
    bright(slices, setting, weight / 2.0) / 2.0
}

/// Array effort where the plant is ill-conditioned. G is the 2×2 Gram matrix H Hᴴ of the listener's
/// own ears; the paper's Hᴴ H has the same trace, but its condition number is infinite.
///
/// ```text
/// κ     = λ_max(G) / (λ_min(G) + ε)
/// β     = β₀ · max(0, κ / κ_min - 1) · tr(G) / L
/// L_reg = ⟨ β Σ_{p ∈ own} Σ_l |g[l,p]|² ⟩
/// ```
pub fn conditioning(slices: &mut [Slice], setting: &Setting, weight: f32) -> f32 {
    let limits = setting.limits;
    mean(slices, setting, weight, |at| {
        let (condition, trace) = condition_and_trace(at);
        let excess = (condition / limits.conditioning_threshold - 1.0).max(0.0);
        if excess == 0.0 {
            return 0.0;
        }
        let beta = limits.conditioning_strength * excess * trace / setting.drivers as f32;
        let [left, right] = at.own;
        at.add_effort_gradient(left, beta);
        at.add_effort_gradient(right, beta);
        beta * (at.effort(left) + at.effort(right))
    })
}

/// κ and tr(G). They are found in double precision, since λ_min is a difference of nearly equal
/// numbers just where the term counts.
fn condition_and_trace(at: &Observation) -> (f32, f32) {
    let plant = |ear: usize, driver: usize| {
        let path = at.plant(ear, driver);
        Complex64::new(path.re.into(), path.im.into())
    };
    let mut left_power = 0.0;
    let mut right_power = 0.0;
    let mut cross_power = Complex64::ZERO;
    for driver in 0..at.drivers() {
        let [left, right] = at.own.map(|ear| plant(ear, driver));
        left_power += left.norm_sqr();
        right_power += right.norm_sqr();
        cross_power += left * right.conj();
    }
    // The eigenvalues are (trace ± gap) / 2.
    let trace: f64 = left_power + right_power;
    let difference: f64 = left_power - right_power;
    let gap = (difference.powi(2) + 4.0 * cross_power.norm_sqr()).sqrt();
    let condition = (trace + gap) / ((trace - gap).max(0.0) + f64::from(2.0 * EPSILON));
    (condition as f32, trace as f32)
}

/// The distance from the filters of the previous stage's network.
///
/// ```text
/// L_teach = ⟨ Σ_l Σ_p |g[l,p] - g_teach[l,p]|² ⟩_f
/// ```
pub fn teacher(slices: &mut [Slice], _: &Setting, weight: f32) -> f32 {
    sum_over_filters(slices, weight, |filter, teacher| {
        let difference = filter - teacher;
        (difference.norm_sqr(), difference * 2.0)
    })
}

//! The paper's second stage: L_off, L_diag, L_reg and L_teach.

use num_complex::Complex32;

use super::{EPSILON, Place, Setting, Slice, mean, sum_over_filters};

/// L_off: the mean of log(1 + r), weighted by the diagonal energy E. No gradient flows through that
/// weight.
pub fn off_diagonal(slices: &mut [Slice], setting: &Setting, weight: f32) -> f32 {
    let energy = |at: &Place| at.own.map(|ear| at.power(ear, ear)).iter().sum::<f32>() / 2.0;
    // For each programme, since the paper states the loss for one listener.
    let mut mean_energy = [EPSILON; 2];
    mean(slices, setting, 0.0, |at| {
        mean_energy[at.own[0] / 2] += 2.0 * at.share * energy(at);
        0.0
    });
    mean(slices, setting, weight, |at| {
        let [left, right] = at.own;
        let emphasis = energy(at) / mean_energy[left / 2];
        let sides = [(left, right), (right, left)].map(|(input, opposite)| {
            let wanted = at.power(input, input) + EPSILON;
            (input, opposite, wanted, at.power(opposite, input) / wanted)
        });
        let leakage = (sides[0].3 + sides[1].3) / 2.0;
        let slope = emphasis / (2.0 * (1.0 + leakage));
        for (input, opposite, wanted, ratio) in sides {
            at.pull_power(opposite, input, slope / wanted);
            at.pull_power(input, input, -slope * ratio / wanted);
        }
        emphasis * leakage.ln_1p()
    })
}

/// L_diag = ½ Σ over both ears of (|R| / |R_target| - 1)². With a target of 1 that is half of L₁.
pub fn diagonal(slices: &mut [Slice], setting: &Setting, weight: f32) -> f32 {
    super::zones::bright(slices, setting, weight / 2.0) / 2.0
}

/// L_reg = β ‖W‖², where β = β₀ · ReLU(κ / κ_min - 1) · tr(G) / L, with κ from the 2x2 matrix P Pᴴ.
pub fn conditioning(slices: &mut [Slice], setting: &Setting, weight: f32) -> f32 {
    let limits = setting.limits;
    mean(slices, setting, weight, |at| {
        let (mut powers, mut cross) = ([0.0f64; 2], num_complex::Complex64::ZERO);
        for driver in 0..at.drivers {
            let path = |ear: usize| {
                at.atf.direct[driver][ear].get(at.lane) + at.atf.reflected[driver][ear].get(at.lane)
            };
            let [left, right] = at
                .own
                .map(path)
                .map(|Complex32 { re, im }| num_complex::Complex64::new(re.into(), im.into()));
            powers = [powers[0] + left.norm_sqr(), powers[1] + right.norm_sqr()];
            cross += left * right.conj();
        }
        let trace = powers[0] + powers[1];
        let gap = ((powers[0] - powers[1]).powi(2) + 4.0 * cross.norm_sqr()).sqrt();
        let condition =
            ((trace + gap) / ((trace - gap).max(0.0) + f64::from(2.0 * EPSILON))) as f32;
        let excess = (condition / limits.conditioning_threshold - 1.0).max(0.0);
        if excess == 0.0 {
            return 0.0;
        }
        let beta = limits.conditioning_strength * excess * trace as f32 / setting.drivers as f32;
        at.own
            .into_iter()
            .for_each(|input| at.pull_drive(input, beta));
        beta * (at.drive(at.own[0]) + at.drive(at.own[1]))
    })
}

/// L_teach = ‖F - F_teach‖², over all drivers and channels.
pub fn teacher(slices: &mut [Slice], _: &Setting, weight: f32) -> f32 {
    sum_over_filters(slices, weight, |filter, teacher| {
        ((filter - teacher).norm_sqr(), (filter - teacher) * 2.0)
    })
}

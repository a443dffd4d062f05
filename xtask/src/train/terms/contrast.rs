//! Our own terms, for the steered head. The first two are the metrics themselves, as natural
//! logarithms.

use super::{EPSILON, Place, Setting, Slice, mean};

/// log(Σ `unwanted` power / Σ `wanted` power), each a list of (ear, input).
fn log_ratio<const N: usize>(
    at: &mut Place,
    unwanted: [(usize, usize); N],
    wanted: [(usize, usize); N],
) -> f32 {
    let mut total = |paths: [(usize, usize); N], sign: f32| {
        let sum = paths
            .iter()
            .map(|&(ear, input)| at.power(ear, input))
            .sum::<f32>()
            + EPSILON;
        paths
            .into_iter()
            .for_each(|(ear, input)| at.pull_power(ear, input, sign / sum));
        sum
    };
    (total(unwanted, 1.0) / total(wanted, -1.0)).ln()
}

/// log(dark / bright). Summed over both programmes it is minus the sum of the IZIs, which is also
/// that of the IPIs.
pub fn zone_contrast(slices: &mut [Slice], setting: &Setting, weight: f32) -> f32 {
    if setting.active != [true; 2] {
        return 0.0;
    }
    mean(slices, setting, weight, |at| {
        let [left, right] = at.own;
        let zone = |[a, b]: [usize; 2]| [(a, left), (a, right), (b, left), (b, right)];
        log_ratio(at, zone(at.other), zone(at.own))
    })
}

/// log(crosstalk / wanted): minus the XTC.
pub fn crosstalk_contrast(slices: &mut [Slice], setting: &Setting, weight: f32) -> f32 {
    mean(slices, setting, weight, |at| {
        let [left, right] = at.own;
        log_ratio(
            at,
            [(right, left), (left, right)],
            [(left, left), (right, right)],
        )
    })
}

/// max(0, log(Σ |g|² / limit))², as a mean over the two channels.
pub fn effort(slices: &mut [Slice], setting: &Setting, weight: f32) -> f32 {
    let limit = 10f32.powf(setting.limits.effort_db / 10.0);
    mean(slices, setting, weight, |at| {
        let mut sum = 0.0;
        for input in at.own {
            let drive = at.drive(input);
            if drive > limit {
                let excess = (drive / limit).ln();
                sum += excess * excess / 2.0;
                at.pull_drive(input, excess / drive);
            }
        }
        sum
    })
}

/// How far the direct sound at its own ear is from that of plain delay and sum, as a mean over the
/// two channels. Both are 1 for the head that steering assumes, so this keeps the sound from
/// hanging on that head or on perfect tracking.
pub fn fidelity(slices: &mut [Slice], setting: &Setting, weight: f32) -> f32 {
    mean(slices, setting, weight, |at| {
        let mut sum = 0.0;
        for input in at.own {
            let plain = at.plain[at.point][input].get(at.lane);
            let error = at.sound.points[at.point].direct[input].get(at.lane) - plain;
            // The floor keeps a chance null from swamping a whole batch's gradient.
            let power = plain.norm_sqr() + 0.1;
            sum += error.norm_sqr() / (2.0 * power);
            at.gradient.points[at.point].direct[input].add_to(at.lane, error * (at.scale / power));
        }
        sum
    })
}

//! Each term's value in one small scene, worked out from the paper's equations.

use num_complex::Complex32;

use super::*;
use crate::atf::Atf;
use crate::train::sound::Point;

/// `[ear][input]`, at the first frequency. The second has half of it.
const PRESSURE: [[f32; 4]; 4] = [
    [2.0, 0.5, 0.1, 0.2],
    [1.0, 1.0, 0.3, 0.4],
    [0.2, 0.4, 1.0, 0.0],
    [0.0, 0.2, 0.0, 1.0],
];

/// Two frequencies of equal weight, two drivers, and one control point.
fn slice() -> Slice {
    let mut slice = Slice {
        drivers: 2,
        atfs: vec![Atf::default()],
        delay_and_sum: vec![Default::default()],
        ..Slice::default()
    };
    slice.sound.points = vec![Point::default()];
    slice.gradient.points = vec![Point::default()];
    for (lane, scale) in [(0, 1.0), (1, 0.5)] {
        slice.weights.0[lane] = 0.5;
        for ear in 0..4 {
            for input in 0..4 {
                let pressure = Complex32::from_polar(scale * PRESSURE[ear][input], ear as f32);
                slice.sound.points[0].pressure[ear][input].set(lane, pressure);
            }
        }
        slice.sound.filters[0][0].set(lane, Complex32::new(0.0, 3.0 * scale));
        slice.sound.filters[1][1].set(lane, Complex32::new(0.6, 0.8) * scale);
    }
    slice
}

fn setting<'a>(compactness: &'a [&'a Compactness]) -> Setting<'a> {
    let limits = Limits {
        effort_db: 0.0,
        gain: 1.0,
        conditioning_strength: 0.1,
        conditioning_threshold: 20.0,
    };
    Setting {
        limits,
        active: [true; 2],
        drivers: 2,
        compactness,
    }
}

#[track_caller]
fn assert_value(term: Term, slice: Slice, compactness: &[&Compactness], expected: f32) {
    // The weight must scale only the gradient.
    let value = term.apply(&mut [slice], &setting(compactness), 0.3);
    assert!(
        (value / expected - 1.0).abs() < 1e-4,
        "{value} against {expected}"
    );
}

#[test]
fn bright() {
    // Programme 1: (1 - 2)² + 0, then 0 + 0.25. Programme 2: 0, then 0.25 + 0.25.
    assert_value(Term::Bright, slice(), &[], (1.0 + 0.25 + 0.5) / 4.0);
}

#[test]
fn opposite_ear() {
    assert_value(Term::OppositeEar, slice(), &[], (1.0 + 0.25) * 1.25 / 4.0);
}

#[test]
fn dark() {
    // Each programme's four paths have powers that sum to 0.24 and 0.30, halved for the two
    // channels.
    assert_value(Term::Dark, slice(), &[], (0.12 + 0.15) * 1.25 / 4.0);
}

#[test]
fn gain() {
    // Only one of the 2 x 4 filters is over the limit: by 2, then by 0.5.
    assert_value(Term::Gain, slice(), &[], (4.0 + 0.25) / 2.0 / 8.0);
}

#[test]
fn compactness() {
    // Bins 1 and 2 of 8 hold 3j and 1.5j, and pass with 1 and 0.5. Tap 1 is -(2/8)·(3·sin 45° +
    // 0.75·sin 90°).
    let first = -0.25 * (3.0 * 0.5f32.sqrt() + 0.75);
    // The other filter holds 0.6 + 0.8j and half of it: (2/8)·((0.6 - 0.8)·sin 45° - 0.2).
    let second = 0.25 * (-0.2 * 0.5f32.sqrt() - 0.2);
    let window = vec![0.0, 2.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0];
    let only_tap_1 = Compactness::from_tables(1, vec![1.0, 0.5], window, 8);
    let expected = 4.0 * (first * first + second * second) / (2048.0 * 2.0 * 4.0);
    assert_value(Term::Compactness, slice(), &[&only_tap_1], expected);
}

/// Crosstalk at the first frequency only.
fn slice_with_some_crosstalk() -> Slice {
    let mut slice = slice();
    slice.sound.points[0].pressure[0][1].set(1, Complex32::ZERO);
    slice.sound.points[0].pressure[1][0].set(1, Complex32::ZERO);
    slice
}

#[test]
fn off_diagonal() {
    // r = (1/4 + 0.25/1) / 2 at the first frequency, which has 4/5 of the energy. Programme 2 has
    // no crosstalk.
    let expected = 0.8 * 1.25f32.ln() / 2.0;
    assert_value(
        Term::OffDiagonal,
        slice_with_some_crosstalk(),
        &[],
        expected,
    );
}

#[test]
fn no_gradient_flows_through_the_energy_weight() {
    let mut slices = [slice_with_some_crosstalk()];
    Term::OffDiagonal.apply(&mut slices, &setting(&[]), 1.0);
    // The clean frequency's level changes the loss only through the weights.
    let wanted = slices[0].gradient.points[0].pressure[0][0];
    assert_eq!(wanted.get(1), Complex32::ZERO);
    // 0.4 · d/dp log(1 + (1/p² + 0.25) / 2) at p = 2.
    assert!((wanted.get(0).re - 0.4 * (-1.0 / 8.0) / 1.25).abs() < 1e-6);
}

#[test]
fn diagonal() {
    assert_value(Term::Diagonal, slice(), &[], (0.5 + 0.125 + 0.25) / 4.0);
}

#[test]
fn conditioning() {
    // P = [[1, 1], [1, 1.5]]·j gives P Pᴴ = [[2, 2.5], [2.5, 3.25]], whose eigenvalues are 5.20194
    // and 0.048059.
    let mut slice = slice();
    for (driver, ear, value) in [(0, 0, 1.0), (1, 0, 1.0), (0, 1, 1.0), (1, 1, 1.5)] {
        slice.atfs[0].direct[driver][ear].set(0, Complex32::new(0.0, value));
    }
    let beta = 0.1 * (5.201_94 / 0.048_059 - 20.0) / 20.0 * 5.25 / 2.0;
    assert_value(Term::Conditioning, slice, &[], beta * 10.0 / 4.0);
}

#[test]
fn teacher() {
    let mut slice = slice();
    slice.teacher[0][0].set(0, Complex32::new(4.0, 0.0));
    let expected = ((25.0 + 1.0) + (2.25 + 0.25)) / 2.0;
    assert_value(Term::Teacher, slice, &[], expected);
}

#[test]
fn zone_contrast() {
    let expected = ((0.24f32 / 6.25).ln() + (0.30f32 / 2.0).ln()) / 2.0;
    assert_value(Term::ZoneContrast, slice(), &[], expected);
}

#[test]
fn crosstalk_contrast_counts_the_diffuse_tail() {
    let mut slice = slice();
    for tail in &mut slice.sound.tail {
        tail.0[..2].copy_from_slice(&[0.5, 0.125]);
    }
    let expected = ((2.25f32 / 6.0).ln() + (1.0f32 / 3.0).ln()) / 2.0;
    assert_value(Term::CrosstalkContrast, slice, &[], expected);
}

#[test]
fn effort() {
    // Input 1 has an effort of 9, then 2.25, against a limit of 1. The mean is over 2 frequencies
    // and 4 inputs.
    let expected = (9f32.ln().powi(2) + 2.25f32.ln().powi(2)) / 8.0;
    assert_value(Term::Effort, slice(), &[], expected);
}

#[test]
fn fidelity() {
    let mut slice = slice();
    slice.sound.points[0].direct[2].set(0, Complex32::new(1.0, 0.5));
    slice.delay_and_sum[0][2].set(0, Complex32::ONE);
    assert_value(Term::Fidelity, slice, &[], 0.25 / 1.1 / 8.0);
}

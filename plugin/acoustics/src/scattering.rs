//! The sphere's series as tables, eight frequencies at a time.
//!
//! What geometry gives is taken out, so that the rest is smooth enough to interpolate: the delay of
//! the way round the head, and for a near source its spreading too.

use std::f32::consts::PI;

use bsann_dsp::{ComplexLanes, ComplexVector, LANES, Lanes};
use fearless_simd::f32x8;
use fearless_simd::prelude::*;
use num_complex::{Complex32, Complex64};

use crate::sphere::SphereField;
use crate::units::wavenumber_per_m;
use crate::{Distances, Sphere};

/// From facing the source to facing away from it.
const ANGLE_STEPS: usize = 180;
/// From far away to the nearest source, evenly in 1 / distance.
const DISTANCE_STEPS: usize = 8;
/// No source is nearer to the centre than this many radii: 2.2 cm from an average skull.
const NEAREST_RADII: f32 = 1.25;
const FAR_RADII: f32 = 500.0;
/// Under this (27 Hz) a near source's series would overflow, and no longer changes.
const LEAST_NEAR_WAVENUMBER: f64 = 0.5;

/// `[angle from the source]`
type Table = [ComplexLanes; ANGLE_STEPS + 1];

/// A position between two rows of a table.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Row {
    pub index: usize,
    pub fraction: f32,
}

impl Row {
    /// `share` runs from 0 at the first row to 1 at the last.
    pub fn new(share: f32, steps: usize) -> Self {
        let row = share * steps as f32;
        let index = (row as usize).min(steps - 1);
        Self {
            index,
            fraction: row - index as f32,
        }
    }
}

/// Where a source is from an ear, in the tables.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Bearing {
    angle: Row,
    /// `None` in tables for one distance.
    distance: Option<Row>,
}

impl Bearing {
    pub fn far(angle_rad: f32) -> Self {
        Self {
            angle: Row::new(angle_rad / PI, ANGLE_STEPS),
            distance: None,
        }
    }

    /// `source_m` is at least [`nearest_m`].
    pub fn near(sphere: Sphere, angle_rad: f32, source_m: f32) -> Self {
        Self {
            distance: Some(Row::new(nearest_m(sphere) / source_m, DISTANCE_STEPS)),
            ..Self::far(angle_rad)
        }
    }
}

/// From the centre of the head.
pub(crate) fn nearest_m(sphere: Sphere) -> f32 {
    NEAREST_RADII * sphere.ear_radius_m()
}

/// At one group of frequencies.
pub(crate) struct Scattering {
    /// One, or `[distance]` with the farthest first.
    tables: Vec<Table>,
}

impl Scattering {
    pub fn new(hz: &Lanes, sphere: Sphere, distances: Distances, speed_m_s: f32) -> Self {
        let wavenumbers = hz.0.map(|hz| wavenumber_per_m(hz, speed_m_s));
        let near_table = |step: usize| {
            let source_m = nearest_m(sphere) * DISTANCE_STEPS as f32 / step as f32;
            let source_m = source_m.min(FAR_RADII * sphere.radius_m);
            let wavenumbers = wavenumbers.map(|k| k.max(LEAST_NEAR_WAVENUMBER));
            table(wavenumbers, sphere, source_m, |angle_rad, _| {
                let path_m = sphere.path_m(source_m, angle_rad);
                (path_m - source_m, path_m / source_m)
            })
        };
        let tables = match distances.near_m {
            Some(_) => (0..=DISTANCE_STEPS).map(near_table).collect(),
            None => vec![table(
                wavenumbers,
                sphere,
                distances.reference_m,
                |angle_rad, cosine| (sphere.detour_m(angle_rad, cosine), 1.0),
            )],
        };
        Self { tables }
    }

    #[inline(always)]
    pub fn at<S: Simd>(&self, simd: S, Bearing { angle, distance }: Bearing) -> ComplexVector<S> {
        let Some(Row { index, fraction }) = distance else {
            return at_angle(simd, &self.tables[0], angle);
        };
        let further = at_angle(simd, &self.tables[index], angle);
        let nearer = at_angle(simd, &self.tables[index + 1], angle);
        (nearer - further).scale_add(f32x8::splat(simd, fraction), further)
    }

    /// The power at an ear in a diffuse field, over that at the same position without the head.
    pub fn diffuse_gain(&self) -> Lanes {
        // The mean over all directions: ½ ∫ |p(θ)|² sinθ dθ.
        let step_rad = PI / ANGLE_STEPS as f32;
        let mean_power = |lane: usize| {
            let ring = |row: usize| {
                self.tables[0][row].get(lane).norm_sqr() * (row as f32 * step_rad).sin()
            };
            let sum: f32 = (0..=ANGLE_STEPS).map(ring).sum();
            sum * step_rad / 2.0
        };
        Lanes(std::array::from_fn(mean_power))
    }
}

#[inline(always)]
fn at_angle<S: Simd>(simd: S, table: &Table, Row { index, fraction }: Row) -> ComplexVector<S> {
    let below = table[index].load(simd);
    let above = table[index + 1].load(simd);
    (above - below).scale_add(f32x8::splat(simd, fraction), below)
}

/// For an angle and its cosine, `geometry` gives the extra path and the loss to take out.
fn table(
    wavenumbers: [f64; LANES],
    sphere: Sphere,
    source_m: f32,
    geometry: impl Fn(f32, f32) -> (f32, f32),
) -> Table {
    let mut table = [ComplexLanes::default(); ANGLE_STEPS + 1];
    let fields = wavenumbers.map(|k| sphere.field(k, source_m));
    for (row, entry) in table.iter_mut().enumerate() {
        let angle_rad = std::f64::consts::PI * row as f64 / ANGLE_STEPS as f64;
        let cosine = angle_rad.cos();
        let (extra_m, loss) = geometry(angle_rad as f32, cosine as f32);
        let pressures = SphereField::all_at(&fields, cosine);
        for (lane, (pressure, k)) in pressures.into_iter().zip(wavenumbers).enumerate() {
            let pressure = pressure * Complex64::cis(k * f64::from(extra_m));
            entry.set(
                lane,
                Complex32::new(pressure.re as f32, pressure.im as f32) * loss,
            );
        }
    }
    table
}

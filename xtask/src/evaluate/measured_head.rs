//! A measured head in place of the sphere.
//!
//! Each path takes the nearest measured direction. Neighbouring directions differ in delay by more
//! than a tracker errs, so a sphere's delay for the measured direction is exchanged for that of the
//! true one. The measurement's distance is taken to be far.

use std::f32::consts::{PI, TAU};
use std::iter;

use bsann_acoustics::{Image, Propagation, Ray, Source, Sphere};
use bsann_dsp::{ComplexLanes, ComplexVector, Dft, LANES, Lanes};
use bsann_engine::Pose;
use fearless_simd::{Level, dispatch};
use glam::Vec3;
use rayon::prelude::*;

use crate::atf::Atf;
use crate::files::HeadResponses;

/// The nearest direction is looked up in cells of 2°.
const AZIMUTH_CELLS: usize = 180;
const ELEVATION_CELLS: usize = 90;
/// In the head's frame: the left ear's, then the right's.
const EAR_AXES: [Vec3; 2] = [Vec3::NEG_X, Vec3::X];

pub struct MeasuredHead {
    pub name: String,
    /// Unit vectors in the head's frame.
    directions: Vec<Vec3>,
    /// `[elevation][azimuth]`, flat: an index into `directions`.
    nearest: Vec<usize>,
    /// `[direction][side][group]`, over their mean power in all directions, which takes out the
    /// loudspeaker and the ear canals of the measurement.
    spectra: Vec<[Vec<ComplexLanes>; 2]>,
}

impl MeasuredHead {
    pub fn new(responses: HeadResponses, groups: &[Lanes]) -> Self {
        let directions = responses.directions.clone();
        let nearest_to = |cell: usize| {
            let wanted = direction_of(cell);
            let closeness = |&index: &usize| directions[index].dot(wanted);
            let best = (0..directions.len()).max_by(|a, b| closeness(a).total_cmp(&closeness(b)));
            best.unwrap_or(0)
        };
        let nearest: Vec<usize> = (0..AZIMUTH_CELLS * ELEVATION_CELLS)
            .into_par_iter()
            .map(nearest_to)
            .collect();
        let mut spectra = spectra(&responses, groups);
        equalise(&mut spectra, &nearest);
        Self {
            name: responses.name,
            directions,
            nearest,
            spectra,
        }
    }

    /// One for each group of `propagation`. `responses` is `[group][driver]`.
    pub fn atfs(
        &self,
        propagation: &Propagation,
        sources: &[Source],
        images: &[Image],
        poses: [Pose; 2],
        responses: &[Vec<ComplexLanes>],
    ) -> Vec<Atf> {
        let mut atfs = vec![Atf::default(); responses.len()];
        for (driver, source) in sources.iter().enumerate() {
            let all = iter::once(*source).chain(images.iter().map(|image| image.of(source)));
            for (path, source) in all.enumerate() {
                for ear in 0..4 {
                    let (ray, spectrum) = self.path(propagation, &source, poses[ear / 2], ear % 2);
                    dispatch!(Level::new(), simd => {
                        for (group, atf) in atfs.iter_mut().enumerate() {
                            let wave: ComplexVector<_> = propagation.wave(simd, &ray, group);
                            let wave = wave * responses[group][driver].load(simd);
                            let sums = if path == 0 { &mut atf.direct } else { &mut atf.reflected };
                            let sum = &mut sums[driver][ear];
                            *sum = wave.mul_add(spectrum[group].load(simd), sum.load(simd)).store();
                        }
                    });
                }
            }
        }
        atfs
    }

    /// The way to the head's centre, and the spectrum from there to one ear.
    fn path(
        &self,
        propagation: &Propagation,
        source: &Source,
        pose: Pose,
        side: usize,
    ) -> (Ray, &[ComplexLanes]) {
        let to_source = (source.position_m - pose.position_m()).normalize_or(Vec3::Y);
        let direction = pose.orientation().inverse() * to_source;
        let measured = self.nearest[cell_of(direction)];
        let detour_m = |direction: Vec3| {
            let cosine = direction.dot(EAR_AXES[side]).clamp(-1.0, 1.0);
            Sphere::AVERAGE.detour_m(cosine.acos(), cosine)
        };
        let extra_m = detour_m(direction) - detour_m(self.directions[measured]);
        let ray = propagation.ray_to_point(source, pose.position_m() - to_source * extra_m);
        (ray, &self.spectra[measured][side])
    }
}

fn cell_of(direction: Vec3) -> usize {
    let azimuth_share = direction.y.atan2(direction.x) / TAU + 0.5;
    let elevation_share = direction.z.clamp(-1.0, 1.0).asin() / PI + 0.5;
    let column = ((azimuth_share * AZIMUTH_CELLS as f32) as usize).min(AZIMUTH_CELLS - 1);
    let row = ((elevation_share * ELEVATION_CELLS as f32) as usize).min(ELEVATION_CELLS - 1);
    row * AZIMUTH_CELLS + column
}

/// Through the cell's middle.
fn direction_of(cell: usize) -> Vec3 {
    let centred = |index: usize, cells: usize| (index as f32 + 0.5) / cells as f32 - 0.5;
    let azimuth_rad = TAU * centred(cell % AZIMUTH_CELLS, AZIMUTH_CELLS);
    let elevation_rad = PI * centred(cell / AZIMUTH_CELLS, ELEVATION_CELLS);
    let level = Vec3::new(azimuth_rad.cos(), azimuth_rad.sin(), 0.0);
    level * elevation_rad.cos() + Vec3::Z * elevation_rad.sin()
}

fn spectra(responses: &HeadResponses, groups: &[Lanes]) -> Vec<[Vec<ComplexLanes>; 2]> {
    // Above its range a measurement holds nothing, so its top stands in.
    let top_hz = 0.46 * responses.rate_hz as f32;
    let hz: Vec<f32> = groups
        .iter()
        .flat_map(|group| group.0)
        .map(|hz| hz.min(top_hz))
        .collect();
    let dft = Dft::new(&hz, responses.rate_hz.into());
    let spectrum = |(taps, delay_s): &(Vec<f32>, f64)| {
        let mut spectrum = vec![ComplexLanes::default(); groups.len()];
        for (index, value) in dft.of(taps, *delay_s).into_iter().enumerate() {
            spectrum[index / LANES].set(index % LANES, value);
        }
        spectrum
    };
    responses
        .ears
        .par_iter()
        .map(|ears| ears.each_ref().map(spectrum))
        .collect()
}

fn equalise(spectra: &mut [[Vec<ComplexLanes>; 2]], nearest: &[usize]) {
    // Each direction stands for the solid angle of its cells.
    let mut weights = vec![0.0; spectra.len()];
    for (cell, &direction) in nearest.iter().enumerate() {
        weights[direction] += direction_of(cell).truncate().length();
    }
    let total_weight = 2.0 * weights.iter().sum::<f32>();
    for group in 0..spectra[0][0].len() {
        for lane in 0..LANES {
            let mut power = 0.0;
            for (ears, weight) in spectra.iter().zip(&weights) {
                power += weight
                    * (ears[0][group].get(lane).norm_sqr() + ears[1][group].get(lane).norm_sqr());
            }
            let level = (power / total_weight).sqrt().max(1e-12);
            for ear in spectra.iter_mut().flatten() {
                let value = ear[group].get(lane) / level;
                ear[group].set(lane, value);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use bsann_acoustics::{DiffuseField, Physics, SPEED_OF_SOUND_M_S};
    use bsann_dsp::in_lanes;

    use super::*;

    /// Two microphones in open air are a head whose every path is known from geometry.
    #[test]
    fn a_measured_pair_of_points_gives_the_delay_between_them_for_a_turned_head() {
        const HALF_WIDTH_M: f32 = 0.0875;
        const HZ: f32 = 900.0;
        let directions = DiffuseField::all_directions(2000);
        let ears_for = |direction: &Vec3| {
            EAR_AXES.map(|axis| {
                (
                    vec![0.3],
                    f64::from(-HALF_WIDTH_M * direction.dot(axis) / SPEED_OF_SOUND_M_S),
                )
            })
        };
        let ears = directions.iter().map(ears_for).collect();
        let responses = HeadResponses {
            name: String::new(),
            rate_hz: 48_000,
            directions,
            ears,
        };
        let groups = in_lanes(&[HZ]);
        let head = MeasuredHead::new(responses, &groups);

        let rig = crate::import::reference_rig();
        let points = Physics {
            directivity: false,
            ..Physics::FULL
        };
        let propagation = Propagation::new(&rig, groups.clone(), Sphere::AVERAGE, points, 1.0);
        let source = Source {
            position_m: Vec3::ZERO,
            ..(&rig.drivers[0]).into()
        };
        // Turned left, so the right ear is 2 · 0.0875 m · sin 30° nearer.
        let pose = Pose {
            yaw_deg: 30.0,
            ..Pose::at(0.0, -2.0)
        };
        let flat = vec![vec![groups[0].map_complex(|_| 1.0.into())]];
        let [left, right, ..] = head.atfs(&propagation, &[source], &[], [pose; 2], &flat)[0].direct
            [0]
        .map(|path| path.get(0));
        let expected_rad = TAU * HZ * HALF_WIDTH_M / SPEED_OF_SOUND_M_S;
        assert!(
            ((right / left).arg() - expected_rad).abs() < 0.02,
            "{left} {right}"
        );
        assert!((left.norm() - 0.5).abs() < 0.005, "{left}");
    }
}

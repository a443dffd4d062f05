//! A measured head in place of the simulator's own.
//!
//! Each path takes the nearest measured direction. Neighbouring directions differ in delay by more
//! than a tracker errs, so a sphere's delay for the measured direction is exchanged for that of the
//! true one. The measurement's distance is taken to be far.

use std::f32::consts::{PI, TAU};

use bsann_acoustics::Sphere;
use bsann_dsp::{ComplexLanes, Dft, LANES, Lanes, extent, index_of_largest};
use glam::Vec3;

/// The nearest direction is looked up in cells of 2°.
const AZIMUTH_CELLS: usize = 180;
const ELEVATION_CELLS: usize = 90;
/// In the head's frame: the left ear's, then the right's.
const EAR_AXES: [Vec3; 2] = [Vec3::NEG_X, Vec3::X];

/// A head's impulse responses in open air.
pub struct HeadResponses {
    /// The file's name.
    pub name: String,
    /// Of the taps.
    pub rate_hz: u32,
    /// Unit vectors to the source: x right, y forward, z up.
    pub directions: Vec<Vec3>,
    /// `[direction][side]`: the taps, and the time of the first in seconds.
    pub ears: Vec<[(Vec<f32>, f64); 2]>,
}

/// Those as spectra, at a simulator's frequencies.
pub struct MeasuredHead {
    /// Its file's.
    pub name: String,
    /// The lowest elevation that was measured, and the highest.
    pub elevations_deg: [f32; 2],
    /// Unit vectors in the head's frame.
    directions: Vec<Vec3>,
    /// `[elevation][azimuth]`, flat: an index into `directions`.
    nearest: Vec<usize>,
    /// `[direction][side][group]`, over their mean power in all directions, which takes out the
    /// loudspeaker and the ear canals of the measurement.
    spectra: Vec<[Vec<ComplexLanes>; 2]>,
}

impl MeasuredHead {
    /// `groups` are the simulator's.
    pub fn new(responses: HeadResponses, groups: &[Lanes]) -> Self {
        let directions = responses.directions.clone();
        let nearest_to = |cell: usize| {
            let wanted = direction_of(cell);
            index_of_largest(directions.iter().map(|direction| direction.dot(wanted)))
        };
        let nearest: Vec<usize> = (0..AZIMUTH_CELLS * ELEVATION_CELLS)
            .map(nearest_to)
            .collect();
        let elevation_deg = |direction: &Vec3| direction.z.clamp(-1.0, 1.0).asin().to_degrees();
        let mut spectra = spectra(&responses, groups);
        equalise(&mut spectra, &nearest);
        Self {
            name: responses.name,
            elevations_deg: extent(directions.iter().map(elevation_deg)),
            directions,
            nearest,
            spectra,
        }
    }

    /// For a source in `direction`, in the head's frame: the spectrum from the head's centre to one
    /// ear, and the path to add to it.
    pub(crate) fn response(&self, direction: Vec3, side: usize) -> (&[ComplexLanes], f32) {
        let measured = self.nearest[cell_of(direction)];
        let detour_m = |direction: Vec3| {
            let cosine = direction.dot(EAR_AXES[side]).clamp(-1.0, 1.0);
            Sphere::AVERAGE.detour_m(cosine.acos(), cosine)
        };
        let extra_m = detour_m(direction) - detour_m(self.directions[measured]);
        (&self.spectra[measured][side], extra_m)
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
        .iter()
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

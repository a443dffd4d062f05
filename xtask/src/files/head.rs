//! A measured head, from a SOFA file of the convention SimpleFreeFieldHRIR.

use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use bsann_dsp::energy;
use bsann_files::file_name;
use bsann_simulation::HeadResponses;
use glam::Vec3;
use hdf5_reader::{Dataset, Hdf5File};

use super::sofa::{self, values};

const LEAST_DIRECTIONS: usize = 12;
const MOST_DIRECTIONS: usize = 100_000;
/// Of several distances, the one nearest to this is used.
const WANTED_DISTANCE_M: f32 = 1.2;
/// Some sets state each direction's own distance, which then differ by about this share.
const DISTANCE_TOLERANCE: f32 = 0.1;

pub fn read_head(path: &Path) -> Result<HeadResponses> {
    let name = file_name(path);
    sofa::open(path, |file, impulses| read(name, file, impulses))
        .with_context(|| path.display().to_string())
}

fn read(name: String, file: &Hdf5File, impulses: &Dataset) -> Result<HeadResponses> {
    let &[count, 2, length @ (1..)] = impulses.shape() else {
        bail!("it is not one head in open air: give a file of the convention SimpleFreeFieldHRIR");
    };
    let [count, length] = [count, length].map(|size| size as usize);
    ensure!(
        count <= MOST_DIRECTIONS,
        "it has {count} directions, and the limit is {MOST_DIRECTIONS}"
    );
    let rate_hz = sofa::rate_hz(file)?;
    let positions_m = source_positions_m(file, count)?;
    let samples = values(impulses)?;
    let delays = file
        .dataset("Data.Delay")
        .map_or(Ok(vec![0.0; 2]), |delays| values(&delays))?;
    ensure!(
        [2, 2 * count].contains(&delays.len()),
        "its delays (Data.Delay) do not fit its responses"
    );
    ensure!(
        samples.iter().chain(&delays).all(|value| value.is_finite()),
        "it holds values that are not numbers"
    );

    let distances_m = positions_m.iter().map(|position_m| position_m.length());
    let misfit = |distance_m: &f32| (distance_m / WANTED_DISTANCE_M).ln().abs();
    let distance_m = distances_m
        .min_by(|a, b| misfit(a).total_cmp(&misfit(b)))
        .unwrap_or(0.0);
    let mut head = HeadResponses {
        name,
        rate_hz,
        directions: Vec::new(),
        ears: Vec::new(),
    };
    for (index, position_m) in positions_m.into_iter().enumerate() {
        if (position_m.length() / distance_m - 1.0).abs() < DISTANCE_TOLERANCE {
            head.directions.push(position_m.normalize());
            head.ears.push([2 * index, 2 * index + 1].map(|row| {
                let delay_s = f64::from(delays[row % delays.len()]) / f64::from(rate_hz);
                (samples[row * length..][..length].to_vec(), delay_s)
            }));
        }
    }
    let used = head.directions.len();
    ensure!(
        used >= LEAST_DIRECTIONS,
        "it has {used} directions at one distance: a head needs at least {LEAST_DIRECTIONS}"
    );
    ensure!(
        is_left_first(&head),
        "its left ear is not the louder for sources on the left: are the ears swapped?"
    );
    Ok(head)
}

/// In our axes. SOFA has x forward and y left.
fn source_positions_m(file: &Hdf5File, count: usize) -> Result<Vec<Vec3>> {
    let dataset = file
        .dataset("SourcePosition")
        .context("it has no directions (SourcePosition)")?;
    let coordinates = values(&dataset)?;
    ensure!(
        coordinates.len() == 3 * count,
        "it has no source's position for each response: give a file of the convention \
         SimpleFreeFieldHRIR"
    );
    Ok(sofa::points_m(&dataset, &coordinates))
}

/// By the sound, since the receivers' stated positions are wrong in some published files.
fn is_left_first(head: &HeadResponses) -> bool {
    let mut agreement = 0.0;
    for (direction, [(first, _), (second, _)]) in head.directions.iter().zip(&head.ears) {
        agreement += f64::from(direction.x) * (energy(second) - energy(first));
    }
    agreement > 0.0
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Written with the sofar library: 24 directions at 1.4 m, 15° apart and counted to the left,
    /// and the same at 0.3 m. The first tap is 2 + sin(azimuth) at the left ear and 2 - sin at the
    /// right, which is 3 samples late.
    const HEAD: &[u8] = include_bytes!("../../tests/fixtures/head.sofa");
    const TAKES: &[u8] = include_bytes!("../../tests/fixtures/brir.sofa");

    fn read_bytes(bytes: &[u8]) -> Result<HeadResponses> {
        let file = tempfile::NamedTempFile::new()?;
        std::fs::write(&file, bytes)?;
        read_head(file.path())
    }

    #[test]
    fn a_head_has_our_axes_its_delays_and_one_distance_and_takes_are_refused() {
        let head = read_bytes(HEAD).unwrap();
        assert_eq!((head.directions.len(), head.rate_hz), (24, 48_000));
        assert!(head.directions[6].abs_diff_eq(Vec3::NEG_X, 1e-6));
        let [(left, left_s), (right, right_s)] = &head.ears[6];
        assert_eq!((left[0], right[0]), (3.0, 1.0));
        assert_eq!((*left_s, *right_s), (0.0, 3.0 / 48_000.0));

        let fault = read_bytes(TAKES).err().unwrap();
        assert!(format!("{fault:#}").contains("SimpleFreeFieldHRIR"));
    }

    proptest::proptest! {
        #![proptest_config(crate::seeded_cases(200))]

        #[test]
        fn a_damaged_head_is_refused_or_has_unit_directions(offset in 0..HEAD.len(), byte: u8) {
            let mut bytes = HEAD.to_vec();
            bytes[offset] = byte;
            if let Ok(head) = read_bytes(&bytes) {
                assert!(head.directions.iter().all(|direction| direction.is_normalized()));
            }
        }
    }
}

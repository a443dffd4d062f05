//! What all SOFA files (AES69) share.

use std::panic::{UnwindSafe, catch_unwind};
use std::path::Path;

use anyhow::{Context, Result, anyhow, ensure};
use bsann_calibration::TAKE_RATES_HZ;
use bsann_files::first_bytes;
use glam::Vec3;
use hdf5_reader::{Dataset, Hdf5File};

/// 48 takes of 24 drivers at four ears, for half a second at 48 kHz, have 111 million.
const MOST_SAMPLES: u64 = 128 << 20;
const HDF5_SIGNATURE: [u8; 4] = *b"\x89HDF";

pub fn is_sofa(path: &Path) -> bool {
    first_bytes(path) == Some(HDF5_SIGNATURE)
}

/// Gives `read` the file and its `Data.IR`.
pub fn open<T>(
    path: &Path,
    read: impl FnOnce(&Hdf5File, &Dataset) -> Result<T> + UnwindSafe,
) -> Result<T> {
    super::ledger::note_input(path)?;
    let open_and_read = || {
        let file = Hdf5File::open(path).context("it is not a readable SOFA file")?;
        let impulses = file
            .dataset("Data.IR")
            .context("it has no impulse responses (Data.IR)")?;
        read(&file, &impulses)
    };
    // A damaged file must not end the program from inside the HDF5 reader.
    catch_unwind(open_and_read).unwrap_or_else(|_| Err(anyhow!("it is damaged")))
}

pub fn rate_hz(file: &Hdf5File) -> Result<u32> {
    let dataset = file
        .dataset("Data.SamplingRate")
        .context("it states no sample rate")?;
    let rates_hz = values(&dataset)?;
    let rate_hz = rates_hz.first().map_or(0, |rate_hz| rate_hz.round() as u32);
    let is_steady = rates_hz.iter().all(|other_hz| *other_hz == rates_hz[0]);
    ensure!(
        TAKE_RATES_HZ.contains(&rate_hz) && is_steady,
        "its sample rate is {rate_hz} Hz, or changes: use one rate of 8 to 384 kHz"
    );
    Ok(rate_hz)
}

/// The standard has doubles, and some writers save space with floats.
pub fn values(dataset: &Dataset) -> Result<Vec<f32>> {
    let name = dataset.name();
    let count = dataset.num_elements()?;
    ensure!(
        count <= MOST_SAMPLES,
        "{name} has {count} values, and the limit is {MOST_SAMPLES}: shorten the responses"
    );
    if let Ok(doubles) = dataset.read_array::<f64>() {
        return Ok(doubles.iter().map(|&value| value as f32).collect());
    }
    let floats = dataset
        .read_array::<f32>()
        .with_context(|| format!("{name} cannot be read as numbers"))?;
    Ok(floats.iter().copied().collect())
}

/// The `coordinates` of a `dataset` of positions, three at a time, on our axes. SOFA has x to the
/// front and y to the left.
pub fn points_m(dataset: &Dataset, coordinates: &[f32]) -> Vec<Vec3> {
    let kind = dataset
        .attribute("Type")
        .and_then(|kind| kind.read_string());
    let is_cartesian = kind.is_ok_and(|kind| kind.to_lowercase().contains("cartesian"));
    let position_m = |&[first, second, third]: &[f32; 3]| {
        if is_cartesian {
            return Vec3::new(-second, first, third);
        }
        let (left, forward) = first.to_radians().sin_cos();
        let (up, level) = second.to_radians().sin_cos();
        Vec3::new(-left * level, forward * level, up) * third
    };
    coordinates.as_chunks().0.iter().map(position_m).collect()
}

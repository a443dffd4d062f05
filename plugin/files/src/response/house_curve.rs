//! A house curve: the response that a user wants in their room.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use bsann_acoustics::Response;
use bsann_dsp::extent;

use super::frequency_table::parse_curve;
use crate::{extension, file_name, print_notes, read_text};

/// Over this range, no curve that people listen to spans more than so much.
const CHECKED_HZ: [f32; 2] = [50.0, 12_000.0];
const WIDEST_SPAN_DB: f32 = 30.0;
/// No FFT has so few bins.
const MOST_TYPED_ROWS: usize = 32;

/// Its levels alone, with 0 dB at 1 kHz. Its first and last rows hold beyond its ends, as in REW.
pub fn read_house_curve(path: &Path) -> Result<Response> {
    let name = path.display().to_string();
    let text = read_text(path)?;
    let table = parse_curve(&text, &extension(path), MOST_TYPED_ROWS).context(name.clone())?;
    print_notes(path, &table.notes);
    let hz = Response::grid_hz();
    let checked_hz = hz
        .iter()
        .filter(|hz| (CHECKED_HZ[0]..CHECKED_HZ[1]).contains(hz));
    let [lowest_db, highest_db] = extent(checked_hz.map(|&hz| table.db_at(hz)));
    ensure!(
        highest_db - lowest_db <= WIDEST_SPAN_DB,
        "{name} spans {:.0} dB, which no house curve does: give a table of the level that you \
         want, in dB against frequency",
        highest_db - lowest_db
    );
    let level_db = |&hz: &f32| (table.db_at(hz) - table.db_at(1000.0)).clamp(-100.0, 100.0);
    Ok(Response::Measured {
        source: file_name(path),
        db: hz.iter().map(level_db).collect(),
        phase_deg: vec![0.0; hz.len()],
        hz,
    })
}

//! Writes a pose table, with a row for each frame.

use std::io::Write;
use std::path::Path;

use anyhow::Result;
use bsann_acoustics::POSE_AXIS_NAMES;

use super::Heads;
use crate::files::PendingFile;

pub struct TableWriter(PendingFile);

impl TableWriter {
    pub fn create(path: &Path, seat_count: usize) -> Result<Self> {
        let mut cells = vec!["time".to_owned()];
        for number in 1..=seat_count {
            cells.extend(POSE_AXIS_NAMES.map(|axis| format!("{axis}{number}")));
        }
        let mut table = Self(PendingFile::create(path)?);
        table.write_row(&cells)?;
        Ok(table)
    }

    /// A lost head has empty cells.
    pub fn write(&mut self, time_s: f64, heads: &Heads) -> Result<()> {
        let mut cells = vec![format!("{time_s:.4}")];
        for head in heads {
            let values = head.map(|pose| pose.to_array().map(|value| format!("{value:.4}")));
            cells.extend(values.unwrap_or_default());
        }
        self.write_row(&cells)
    }

    fn write_row(&mut self, cells: &[String]) -> Result<()> {
        Ok(self.0.write_all((cells.join(",") + "\n").as_bytes())?)
    }

    pub fn finish(self) -> Result<()> {
        self.0.commit()
    }
}

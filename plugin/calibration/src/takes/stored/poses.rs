//! The table of the takes' poses: a pose table with a `file` column in place of `time`.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use bsann_engine::Pose;
use bsann_files::{
    Column, POSE_AXES, Quantity, Table, check_near, folder_of, print_notes, read_text,
};

use super::folder::audio_files;
use crate::takes::miking::Miking;

const FILE: usize = 0;
const FIRST_AXIS: usize = 1;
const MICROPHONE_X: usize = FIRST_AXIS + POSE_AXES.len();
const BY_EYE: usize = MICROPHONE_X + 3;
const STREAM: usize = BY_EYE + 1;
/// What spreadsheets and their users call a row that sums the others up, in lower case.
const TOTALS: [&str; 16] = [
    "total",
    "totals",
    "grand total",
    "sum",
    "mean",
    "average",
    "avg",
    "median",
    "summe",
    "gesamt",
    "ergebnis",
    "mittelwert",
    "somme",
    "moyenne",
    "totale",
    "totaal",
];

/// One row.
#[derive(Clone, Debug, PartialEq)]
pub struct PoseRow {
    file: String,
    line: usize,
    listeners: [Option<Pose>; 2],
    microphone: Option<Pose>,
    /// Whether the microphone's position was not measured.
    is_by_eye: bool,
    stream: Option<u32>,
}

/// Where the heads or the microphone were in each take.
#[derive(Default)]
pub struct TakePoses {
    /// Names in the table count from its folder.
    folder: PathBuf,
    rows: Vec<PoseRow>,
}

/// The rows for the takes in one file.
pub struct Rows<'a>(Vec<&'a PoseRow>);

impl<'a> Rows<'a> {
    /// `rows` are those that name a file of `takes` takes: none, or one for each in order.
    pub fn new(mut rows: Vec<&'a PoseRow>, takes: usize) -> Result<Self> {
        if takes == 1 {
            rows.dedup_by_key(|row| row.miking(2));
            let count = rows.len();
            ensure!(
                count <= 1,
                "the poses have {count} different rows for it: keep one"
            );
        }
        ensure!(
            rows.is_empty() || rows.len() == takes,
            "it has {takes} takes, and the poses have {} rows for it: give one for each, in order",
            rows.len()
        );
        Ok(Self(rows))
    }

    /// What a take of `channels` channels is, if a row says.
    pub fn stated(&self, take: usize, channels: usize) -> Option<Miking> {
        Some(self.0.get(take)?.miking(channels))
    }

    /// See [`Take::stream`](crate::Take::stream). Takes that were cut from one file have none.
    pub fn stream(&self) -> Option<u32> {
        match self.0[..] {
            [only] => only.stream,
            _ => None,
        }
    }

    /// With no row it is a microphone's, from anywhere.
    pub fn miking(&self, take: usize, channels: usize) -> Miking {
        let anywhere = Miking::Microphone { position_m: None };
        self.stated(take, channels).unwrap_or(anywhere)
    }
}

fn columns() -> Vec<Column> {
    let mut columns = vec![Column::new(
        Quantity::Text,
        &["file", "filename", "take", "name", "path", "folder"],
    )];
    columns.extend(POSE_AXES);
    columns.push(Column::new(Quantity::Length, &["x", "micx", "microphonex"]));
    columns.push(Column::new(Quantity::Length, &["y", "micy", "microphoney"]));
    columns.push(Column::new(Quantity::Length, &["z", "micz", "microphonez"]));
    columns.push(Column::new(Quantity::Plain, &["byeye"]));
    columns.push(Column::new(Quantity::Plain, &["stream"]));
    columns
}

impl TakePoses {
    /// An axis with no value is as in `seats`.
    pub fn read(path: &Path, seats: [Pose; 2]) -> Result<Self> {
        let text = read_text(path)?;
        let name = || path.display().to_string();
        let table = Table::parse(&text, &columns(), 0).with_context(name)?;
        let mut notes = Vec::from_iter(table.unknown_headings_note());
        let rows = rows(&table, seats, folder_of(path), &mut notes).with_context(name)?;
        table.refuse_gaps().with_context(name)?;
        print_notes(path, &notes);
        Ok(Self {
            folder: folder_of(path).to_owned(),
            rows,
        })
    }

    /// Whether `text` has a header that names takes and a listener's axis, or a microphone's. A
    /// speaker table may have a `name` too.
    pub fn recognises(text: &str) -> bool {
        let mut columns = columns();
        let named = |columns: &[Column]| Table::named_columns(text, columns).unwrap_or_default();
        let has_listener = named(&columns)
            .get(FIRST_AXIS..MICROPHONE_X)
            .is_some_and(|axes| axes.contains(&true));
        if !has_listener {
            columns[FILE].names = &["file", "filename", "take"];
        }
        matches!(&named(&columns)[..], [true, axes @ ..] if axes.contains(&true))
    }

    /// In words: each row's take, and the positions that it gives.
    pub fn describe(&self) -> Vec<String> {
        let of_row = |row: &PoseRow| {
            let named = ["listener 1", "listener 2", "microphone"]
                .into_iter()
                .zip(row.listeners.into_iter().chain([row.microphone]));
            let positions: Vec<String> = named
                .filter_map(|(who, pose)| Some(format!("{who} at {:?}", pose?.to_array())))
                .collect();
            format!("{:?}: {}", row.file, positions.join(", "))
        };
        self.rows.iter().map(of_row).collect()
    }

    /// The rows for the file or folder `take`, in order: those that lead to it, or else those that
    /// have its name, with or without the extension. `all` are the takes given with it.
    pub fn of(&self, take: &Path, all: &[PathBuf]) -> Result<Vec<&PoseRow>> {
        let leads_to = |row: &PoseRow, take: &Path| {
            let named = self.folder.join(row.file.replace('\\', "/")).canonicalize();
            named.is_ok_and(|named| take.canonicalize().is_ok_and(|take| take == named))
        };
        let exact: Vec<&PoseRow> = self.rows.iter().filter(|row| leads_to(row, take)).collect();
        if !exact.is_empty() {
            return Ok(exact);
        }
        let is_free = |row: &&PoseRow| !all.iter().any(|other| leads_to(row, other));
        let named: Vec<&PoseRow> = self
            .rows
            .iter()
            .filter(is_free)
            .filter(|row| row.has_name_of(take))
            .collect();
        if let Some(row) = named
            .iter()
            .find(|row| all.iter().filter(|other| row.has_name_of(other)).count() > 1)
        {
            bail!(
                "line {} of the poses fits several takes called {:?}: give each one's path from \
                 the table's folder",
                row.line,
                row.file
            );
        }
        Ok(named)
    }
}

impl PoseRow {
    fn has_name_of(&self, take: &Path) -> bool {
        let own = self
            .file
            .trim_end_matches(['/', '\\'])
            .rsplit(['/', '\\'])
            .next()
            .unwrap_or_default()
            .to_lowercase();
        [take.file_name(), take.file_stem()]
            .into_iter()
            .flatten()
            .any(|name| name.to_string_lossy().to_lowercase() == own)
    }

    /// What a take of `channels` channels is, given this row. A mono take is always a microphone,
    /// and may have its position in a listener's columns.
    pub fn miking(&self, channels: usize) -> Miking {
        let [first, second] = self.listeners;
        if channels > 1 && self.listeners != [None; 2] {
            return Miking::Ears(self.listeners);
        }
        match self.microphone.or(first).or(second).map(Pose::position_m) {
            Some(position_m) if self.is_by_eye => Miking::ByEye { position_m },
            position_m => Miking::Microphone { position_m },
        }
    }
}

/// Whether a row with this under `file` is one that a spreadsheet has worked out from the others.
fn is_totals(label: &str, folder: &Path) -> bool {
    let words = label.trim_end_matches([':', ' ']).to_lowercase();
    let has_take = || {
        let takes = audio_files(&folder.join(".")).unwrap_or_default();
        folder.join(label).exists()
            || takes
                .iter()
                .any(|take| take.file_stem() == Some(label.as_ref()))
    };
    TOTALS.contains(&words.as_str()) && !has_take()
}

fn rows(
    table: &Table,
    seats: [Pose; 2],
    folder: &Path,
    notes: &mut Vec<String>,
) -> Result<Vec<PoseRow>> {
    ensure!(
        table.has(FILE) && (FIRST_AXIS..=MICROPHONE_X).any(|column| table.has(column)),
        "line {}: the header must name `file`, and x1, y1, yaw1, x2, … for heads or x, y for a \
         microphone",
        table.header_line.unwrap_or(table.lines[0])
    );
    let row = |(row, &line): (usize, &usize)| {
        let pose = |first: usize, axes: usize, usual: Pose| -> Result<Option<Pose>> {
            let numbers: Vec<Option<f64>> = (first..first + axes)
                .map(|column| table.number(column, row))
                .collect();
            if numbers.iter().all(Option::is_none) {
                return Ok(None);
            }
            let mut values = usual.to_array();
            for (value, number) in values.iter_mut().zip(numbers) {
                *value = number.map_or(*value, |number| number as f32);
            }
            let pose = Pose::from_array(values);
            check_near(pose, line)?;
            Ok(Some(pose))
        };
        let has_both =
            |x: usize| table.number(x, row).is_some() == table.number(x + 1, row).is_some();
        ensure!(
            has_both(MICROPHONE_X),
            "line {line}: a microphone's position needs both x and y"
        );
        let file = table.text(FILE, row).with_context(|| {
            format!("line {line}: it names no file: fill it in or remove the row")
        })?;
        Ok(PoseRow {
            file: file.to_owned(),
            line,
            listeners: [
                pose(FIRST_AXIS, 6, seats[0])?,
                pose(FIRST_AXIS + 6, 6, seats[1])?,
            ],
            microphone: pose(MICROPHONE_X, 3, seats[0])?,
            is_by_eye: table.number(BY_EYE, row).is_some_and(|flag| flag != 0.0),
            stream: table.number(STREAM, row).map(|number| number as u32),
        })
    };
    let is_take = |&(row, line): &(usize, &usize)| {
        let label = table
            .text(FILE, row)
            .filter(|label| is_totals(label, folder));
        if let Some(label) = label {
            notes.push(format!(
                "line {line} is passed over, since {label:?} is no take"
            ));
        }
        label.is_none()
    };
    table
        .lines
        .iter()
        .enumerate()
        .filter(is_take)
        .map(row)
        .collect()
}

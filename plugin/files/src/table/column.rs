//! A column that a reader wants, and where a file has it.

use crate::units::Quantity;

/// A column that a reader wants.
#[derive(Clone, Copy)]
pub struct Column {
    /// In lower case, letters and digits only. One that ends in `*` may be any part of a heading,
    /// and one that starts with `!` must be no part of it.
    pub names: &'static [&'static str],
    /// What it holds.
    pub quantity: Quantity,
}

/// Where a wanted column is in the file.
pub struct Field {
    /// An index into a row's cells.
    pub cell: usize,
    /// What messages call it.
    pub label: String,
    /// From the heading's unit to the quantity's standard one.
    pub factor: f64,
}

impl Column {
    /// For lists of columns.
    pub const fn new(quantity: Quantity, names: &'static [&'static str]) -> Self {
        Self { names, quantity }
    }

    /// `name` is in lower case, letters and digits only.
    pub(super) fn is_named(&self, name: &str) -> bool {
        let rules_out = |known: &&str| {
            known
                .strip_prefix('!')
                .is_some_and(|stem| name.contains(stem))
        };
        let fits = |known: &&str| match known.strip_suffix('*') {
            Some(stem) => name.contains(stem),
            None => *known == name,
        };
        self.names.iter().any(fits) && !self.names.iter().any(rules_out)
    }
}

impl Field {
    /// For a table with no header, whose numbers are in standard units.
    pub fn unnamed(cell: usize) -> Self {
        Self {
            cell,
            label: format!("column {}", cell + 1),
            factor: 1.0,
        }
    }
}

//! Reads tables from a FlatBuffer. Every offset is checked, and `None` means that one is wrong or
//! that the field is absent.

/// A table, whose fields are numbered as in its schema.
#[derive(Clone, Copy)]
pub struct Table<'a> {
    bytes: &'a [u8],
    start: usize,
}

fn bytes_at<const COUNT: usize>(bytes: &[u8], position: usize) -> Option<[u8; COUNT]> {
    bytes.get(position..)?.first_chunk().copied()
}

/// The position to which the offset at `position` points.
fn follow(bytes: &[u8], position: usize) -> Option<usize> {
    position.checked_add(u32::from_le_bytes(bytes_at(bytes, position)?) as usize)
}

impl<'a> Table<'a> {
    pub fn root(bytes: &'a [u8]) -> Option<Self> {
        Self::pointed_to(bytes, 0)
    }

    fn pointed_to(bytes: &'a [u8], position: usize) -> Option<Self> {
        let start = follow(bytes, position)?;
        Some(Self { bytes, start })
    }

    fn position_of(self, field: usize) -> Option<usize> {
        let back = i32::from_le_bytes(bytes_at(self.bytes, self.start)?);
        let index_start = self
            .start
            .checked_add_signed((back as isize).checked_neg()?)?;
        let entry = |offset: usize| {
            let entry = bytes_at(self.bytes, index_start.checked_add(offset)?)?;
            Some(usize::from(u16::from_le_bytes(entry)))
        };
        // The index starts with its own size and the table's.
        let offset = 4 + 2 * field;
        let is_listed = offset < entry(0)?;
        let within = entry(offset).filter(|&within| is_listed && within > 0)?;
        Some(self.start + within)
    }

    /// An absent number is 0.
    pub fn byte(self, field: usize) -> u8 {
        let position = self.position_of(field);
        position.map_or(0, |position| self.bytes.get(position).copied().unwrap_or(0))
    }

    /// An absent number is 0.
    pub fn number(self, field: usize) -> usize {
        let position = self.position_of(field);
        let bytes = position.and_then(|position| bytes_at(self.bytes, position));
        bytes.map_or(0, u32::from_le_bytes) as usize
    }

    pub fn table(self, field: usize) -> Option<Self> {
        Self::pointed_to(self.bytes, self.position_of(field)?)
    }

    /// The position of a vector's first item, and the bytes of them all.
    fn vector(self, field: usize, item_bytes: usize) -> Option<(usize, &'a [u8])> {
        let start = follow(self.bytes, self.position_of(field)?)?;
        let count = u32::from_le_bytes(bytes_at(self.bytes, start)?) as usize;
        let items = self.bytes.get(start + 4..)?;
        Some((start + 4, items.get(..count.checked_mul(item_bytes)?)?))
    }

    pub fn bytes(self, field: usize) -> Option<&'a [u8]> {
        Some(self.vector(field, 1)?.1)
    }

    pub fn numbers(self, field: usize) -> Option<Vec<usize>> {
        let (items, _) = self.vector(field, 4)?.1.as_chunks();
        let number = |&item: &[u8; 4]| u32::from_le_bytes(item) as usize;
        Some(items.iter().map(number).collect())
    }

    pub fn tables(self, field: usize) -> Option<Vec<Self>> {
        let (first, items) = self.vector(field, 4)?;
        let positions = (first..first + items.len()).step_by(4);
        positions
            .map(|position| Self::pointed_to(self.bytes, position))
            .collect()
    }
}

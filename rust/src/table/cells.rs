//! Groups a column's cells, and reads their numbers.

use std::collections::HashMap;

/// Starts a cell that is a little-endian `f64`. No UTF-8 text holds this byte.
pub const STORED_NUMBER: u8 = 0xFF;

/// Cell `n` is `buffer[starts[n]..ends[n]]`. One outside the buffer counts as empty.
pub struct Cells<'a> {
    pub buffer: &'a [u8],
    pub starts: &'a [u32],
    pub ends: &'a [u32],
}

/// Groups of cells, numbered in the order in which they first appear.
#[derive(Default)]
pub struct Groups {
    /// The first cell of each group.
    pub firsts: Vec<isize>,
    /// The group of each cell.
    pub codes: Vec<isize>,
}

impl Cells<'_> {
    /// Groups equal cells, or with `by_shape` those that differ only in their digits.
    pub fn group(&self, by_shape: bool) -> Groups {
        let mut groups = Groups::default();
        groups.codes.reserve_exact(self.starts.len());
        let mut known: HashMap<Vec<u8>, isize, foldhash::fast::RandomState> = HashMap::default();
        let (mut shape, mut last_key, mut code) = (Vec::new(), Vec::new(), 0);
        for (n, cell) in self.iter().enumerate() {
            let key = if by_shape {
                shape_of(cell, &mut shape)
            } else {
                cell
            };
            // Most cells are in the group of the cell above.
            if n == 0 || key != last_key {
                code = known.get(key).copied().unwrap_or_else(|| {
                    known.insert(key.to_vec(), groups.firsts.len() as isize);
                    groups.firsts.push(n as isize);
                    groups.firsts.len() as isize - 1
                });
                key.clone_into(&mut last_key);
            }
            groups.codes.push(code);
        }
        groups
    }

    /// The number in each cell, given its decimal mark. A mark of 0 gives NaN.
    pub fn numbers(&self, marks: &[u8]) -> Vec<f64> {
        let mut bare = Vec::new();
        let read = |(cell, &mark): (&[u8], &u8)| match cell {
            [STORED_NUMBER, bytes @ ..] => bytes.try_into().map_or(f64::NAN, f64::from_le_bytes),
            _ if mark == 0 => f64::NAN,
            _ => parse(cell, mark, &mut bare),
        };
        self.iter().zip(marks).map(read).collect()
    }

    /// The starts and ends of a column, in rows that are given by their first cell and length.
    /// A row that is too short for the column has an empty cell in it.
    pub fn column(
        &self,
        rows: impl Iterator<Item = (u32, u32)>,
        position: u32,
    ) -> (Vec<u32>, Vec<u32>) {
        let span = |(first, length): (u32, u32)| {
            let cell = first as usize + position as usize;
            match (self.starts.get(cell), self.ends.get(cell)) {
                (Some(&start), Some(&end)) if position < length => (start, end),
                _ => (0, 0),
            }
        };
        rows.map(span).unzip()
    }

    fn iter(&self) -> impl Iterator<Item = &[u8]> {
        let spans = self.starts.iter().zip(self.ends);
        spans.map(|(&start, &end)| self.buffer.get(start as usize..end as usize).unwrap_or(&[]))
    }
}

/// The cell with 1 for each digit. A first digit of 0 stays, since 0,500 cannot mean 500.
fn shape_of<'a>(cell: &[u8], shape: &'a mut Vec<u8>) -> &'a [u8] {
    shape.clear();
    if cell.first() == Some(&STORED_NUMBER) {
        shape.push(STORED_NUMBER);
        return shape;
    }
    let blind = |&byte: &u8| if byte.is_ascii_digit() { b'1' } else { byte };
    shape.extend(cell.iter().map(blind));
    if let Some(first) = cell.iter().position(u8::is_ascii_digit)
        && cell[first] == b'0'
    {
        shape[first] = b'0';
    }
    shape
}

/// The number in a cell that is known to hold one. `bare` is scratch space.
fn parse(cell: &[u8], mark: u8, bare: &mut Vec<u8>) -> f64 {
    if let (b'.', Ok(number)) = (mark, fast_float2::parse(cell)) {
        return number;
    }
    // Spaces, currencies and the marks between thousands are dropped.
    bare.clear();
    for (at, &byte) in cell.iter().enumerate() {
        match byte {
            b'0'..=b'9' | b'+' | b'-' => bare.push(byte),
            _ if byte == mark => bare.push(b'.'),
            // The E of EUR is no exponent, since it lacks digits on one side.
            b'e' | b'E' if has_digit(bare) && has_digit(&cell[at..]) => bare.push(b'e'),
            _ if starts_with_minus(&cell[at..]) => bare.push(b'-'),
            _ => {}
        }
    }
    fast_float2::parse(bare).unwrap_or(f64::NAN)
}

fn has_digit(text: &[u8]) -> bool {
    text.iter().any(u8::is_ascii_digit)
}

/// The minus sign and the en dash of typeset text.
fn starts_with_minus(text: &[u8]) -> bool {
    text.starts_with("\u{2212}".as_bytes()) || text.starts_with("\u{2013}".as_bytes())
}

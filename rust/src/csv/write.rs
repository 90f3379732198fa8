//! Writes rows of layers.

use std::num::NonZeroUsize;
use std::ops::Range;

use super::number::{LONGEST, write_float};
use super::{Marks, for_each_part, thread_count};

/// Fewer rows take less time than starting a thread.
const MIN_ROWS_PER_THREAD: usize = 1 << 13;

/// The layers of several cases. A case is one reservoir in one week.
pub struct Layers<'a> {
    /// [case]: the text before the layer's number, with its last delimiter.
    pub heads: &'a [&'a [u8]],
    /// [case]: the text after the value, with the line break.
    pub tails: &'a [&'a [u8]],
    /// [case, layer + 1], Mm³. The last of each case is not written.
    pub targets: &'a [f64],
    /// [case, layer], Mm³.
    pub sizes: &'a [f64],
    /// [case, layer], money per Mm³.
    pub values: &'a [f64],
    /// Leaves out layers of size 0, but for layer 0 of a case that has no others.
    pub skip_empty: bool,
    pub marks: Marks,
}

#[derive(Debug, thiserror::Error)]
#[error("the arrays of layers do not line up, or the buffer is too small")]
pub struct ShapeError;

impl Layers<'_> {
    /// The most bytes that a row takes beside its head and tail.
    pub const ROW_BYTES: usize = 20 + 3 * (1 + LONGEST);

    fn count(&self) -> usize {
        self.sizes.len() / self.heads.len().max(1)
    }

    fn most_bytes(&self, cases: Range<usize>) -> usize {
        let row = |case: usize| self.heads[case].len() + Self::ROW_BYTES + self.tails[case].len();
        cases.map(row).sum::<usize>() * self.count()
    }

    /// Writes one case at the start of `out`, and returns its length.
    fn write_case(&self, case: usize, out: &mut [u8]) -> usize {
        let count = self.count();
        let starts = &self.targets[case * (count + 1)..][..count];
        let sizes = &self.sizes[case * count..][..count];
        let values = &self.values[case * count..][..count];
        let all_empty = self.skip_empty && sizes.iter().all(|&size| size == 0.0);

        let mut text = Text { out, length: 0 };
        let mut cells = [LastCell::default(); 3];
        for layer in 0..count {
            if self.skip_empty && sizes[layer] == 0.0 && !(all_empty && layer == 0) {
                continue;
            }
            text.push(self.heads[case]);
            text.push(itoa::Buffer::new().format(layer).as_bytes());
            let figures = [starts[layer], sizes[layer], values[layer]];
            for (cell, figure) in cells.iter_mut().zip(figures) {
                cell.spell(figure, self.marks);
                text.push_cell(cell);
            }
            match self.tails[case] {
                b"\n" => text.push(b"\n"), // A known length needs no call to memcpy.
                tail => text.push(tail),
            }
        }
        text.length
    }
}

/// A column's latest cell, after its delimiter. Empty layers repeat both size and start.
#[derive(Clone, Copy, Default)]
struct LastCell {
    bits: Option<u64>,
    text: [u8; 1 + LONGEST],
    length: usize,
}

impl LastCell {
    #[inline]
    fn spell(&mut self, figure: f64, marks: Marks) {
        if self.bits != Some(figure.to_bits()) {
            self.bits = Some(figure.to_bits());
            self.text[0] = marks.delimiter;
            self.length = 1 + write_float(figure, marks.decimal, &mut self.text[1..]);
        }
    }
}

struct Text<'a> {
    out: &'a mut [u8],
    length: usize,
}

impl Text<'_> {
    #[inline]
    fn push(&mut self, bytes: &[u8]) {
        self.out[self.length..][..bytes.len()].copy_from_slice(bytes);
        self.length += bytes.len();
    }

    /// Copying the whole array is quicker than copying its used part. The rest is overwritten.
    #[inline]
    fn push_cell(&mut self, cell: &LastCell) {
        self.out[self.length..][..cell.text.len()].copy_from_slice(&cell.text);
        self.length += cell.length;
    }
}

/// Writes the rows into `out`, and returns where they lie, in order.
///
/// `out` must have room for each row's head, tail and `Layers::ROW_BYTES`.
pub fn write_rows(
    layers: &Layers,
    threads: Option<NonZeroUsize>,
    mut out: &mut [u8],
) -> Result<Vec<Range<usize>>, ShapeError> {
    let (cases, rows) = (layers.heads.len(), layers.sizes.len());
    if layers.tails.len() != cases
        || rows != cases * layers.count()
        || layers.values.len() != rows
        || layers.targets.len() != rows + cases
    {
        return Err(ShapeError);
    }
    let share = cases.div_ceil(thread_count(threads, rows / MIN_ROWS_PER_THREAD));
    let mut parts = Vec::new();
    let mut offset = 0;
    for first in (0..cases).step_by(share.max(1)) {
        let own = first..cases.min(first + share);
        let room = layers.most_bytes(own.clone());
        let space = out.split_off_mut(..room).ok_or(ShapeError)?;
        parts.push((own, space, offset..offset));
        offset += room;
    }
    for_each_part(&mut parts, |(own, space, written)| {
        let mut length = 0;
        for case in own.clone() {
            length += layers.write_case(case, &mut space[length..]);
        }
        written.end += length;
    });
    Ok(parts.into_iter().map(|(_, _, written)| written).collect())
}

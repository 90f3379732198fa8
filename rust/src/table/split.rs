//! Splits delimited text into cells, with `csv_core` as the tokenizer.

use csv_core::{ReadRecordResult, Reader, ReaderBuilder};
use memchr::{memchr2, memmem};

/// A longer cell, in bytes, is taken for a quotation mark that was never closed.
const LONGEST_CELL: usize = 1 << 19;

/// The rows that hold anything. Their cells lie end to end in the caller's buffer.
#[derive(Debug, PartialEq)]
pub struct Split {
    /// Cell `n` runs from byte `bounds[n]` to `bounds[n + 1]`.
    pub bounds: Vec<u32>,
    /// Row `n` has the cells from `rows[n]` to `rows[n + 1]`.
    pub rows: Vec<u32>,
    /// The line on which each row starts, from 1.
    pub lines: Vec<u32>,
}

/// The line of a row whose quotation marks leave its end in doubt.
#[derive(Debug, PartialEq)]
pub struct BadQuotes(pub u32);

/// Writes the cells to `out`, without their quotation marks and leading spaces.
///
/// `out` must be longer than `text`, and shorter than 4 GB.
pub fn split(text: &[u8], delimiter: u8, out: &mut [u8]) -> Result<Split, BadQuotes> {
    let mut tokenizer = Tokenizer::new(text, delimiter);
    let mut split = Split {
        bounds: vec![0],
        rows: vec![0],
        lines: Vec::new(),
    };
    let (mut written, mut line, mut start) = (0, 1, 0);
    while let Some(next) = tokenizer.find_row() {
        line += count_lines(&text[start..next]);
        start = next;
        let cells = tokenizer.read_row(&mut out[written..]);
        let ends = &tokenizer.ends[..cells];
        let row = &out[written..written + ends.last().unwrap_or(&0)];
        if is_plain(row) {
            // Only the row's last byte can be a line break.
            start = tokenizer.read - 1;
        } else if !has_sound_quotes(&text[start..tokenizer.read], row, ends) {
            return Err(BadQuotes(line));
        }
        if !is_blank(row) {
            let bounds = ends.iter().map(|end| (written + end) as u32);
            split.bounds.extend(bounds);
            split.rows.push(split.bounds.len() as u32 - 1);
            split.lines.push(line);
            written += row.len();
        }
    }
    Ok(split)
}

/// `csv_core`, with the spaces that start a cell left out, so that `a, "b,c"` is two cells.
struct Tokenizer<'a> {
    reader: Reader,
    text: &'a [u8],
    delimiter: u8,
    read: usize,
    /// The next space that follows a delimiter, or else the end of the text.
    pause: usize,
    /// Where each cell of the last row ends, followed by room for more.
    ends: Vec<usize>,
}

impl<'a> Tokenizer<'a> {
    fn new(text: &'a [u8], delimiter: u8) -> Self {
        Self {
            reader: ReaderBuilder::new().delimiter(delimiter).build(),
            text,
            delimiter,
            read: 0,
            pause: 0,
            ends: vec![0; 64],
        }
    }

    /// Moves past empty lines, and returns where the next row starts.
    fn find_row(&mut self) -> Option<usize> {
        self.skip(|byte| matches!(byte, b' ' | b'\r' | b'\n'));
        (self.read < self.text.len()).then_some(self.read)
    }

    /// Writes the next row to `out`, and returns its number of cells.
    fn read_row(&mut self, out: &mut [u8]) -> usize {
        let (mut written, mut cells) = (0, 0);
        loop {
            if self.pause <= self.read {
                let found = memmem::find(&self.text[self.read..], &[self.delimiter, b' ']);
                self.pause = found.map_or(self.text.len(), |at| self.read + at + 1);
            }
            let input = &self.text[self.read..self.pause];
            let (result, read, bytes, ended) =
                (self.reader).read_record(input, &mut out[written..], &mut self.ends[cells..]);
            (self.read, written, cells) = (self.read + read, written + bytes, cells + ended);
            match result {
                ReadRecordResult::Record => break,
                ReadRecordResult::OutputEndsFull => self.ends.resize(2 * cells, 0),
                ReadRecordResult::InputEmpty => {}
                ReadRecordResult::OutputFull | ReadRecordResult::End => return cells,
            }
            // Spaces within quotation marks stay.
            if ended > 0 && self.ends[cells - 1] == written {
                self.skip(|byte| byte == b' ');
            }
        }
        // Where spaces part the cells, those that end a line start no cell.
        let line = &self.text[..self.read];
        let ends_with_space = matches!(line, [.., b' '] | [.., b' ', b'\r' | b'\n']);
        let is_empty = matches!(self.ends[..cells], [.., start, end] if start == end);
        cells - usize::from(self.delimiter == b' ' && ends_with_space && is_empty)
    }

    fn skip(&mut self, test: impl Fn(u8) -> bool) {
        let rest = self.text[self.read..].iter();
        self.read += rest.take_while(|&&byte| test(byte)).count();
    }
}

/// Whether cells lie on one line, and are not too long.
fn is_plain(cells: &[u8]) -> bool {
    cells.len() <= LONGEST_CELL && memchr2(b'\r', b'\n', cells).is_none()
}

/// Text after a closing quotation mark does no harm, unless the cell has swallowed a line.
fn has_sound_quotes(mut text: &[u8], row: &[u8], ends: &[usize]) -> bool {
    let starts = [0].iter().chain(ends);
    let mut cells = starts.zip(ends).map(|(&start, &end)| &row[start..end]);
    cells.all(|cell| is_plain(cell) || (cell.len() <= LONGEST_CELL && skip_quoted(cell, &mut text)))
}

/// Moves past the cell, if `text` holds it in quotation marks and with each of its own doubled.
fn skip_quoted(cell: &[u8], text: &mut &[u8]) -> bool {
    let parts: Vec<_> = cell.split(|&byte| byte == b'"').collect();
    let quoted = [b"\"", &parts.join(&b"\"\""[..])[..], b"\""].concat();
    let found = memmem::find(text, &quoted);
    *text = &text[found.map_or(0, |at| at + quoted.len())..];
    found.is_some()
}

/// A line ends with CR, LF or both.
fn count_lines(text: &[u8]) -> u32 {
    let ends_line = |&at: &usize| match text[at..] {
        [b'\r', b'\n', ..] => false,
        [byte, ..] => byte == b'\r' || byte == b'\n',
        [] => false,
    };
    (0..text.len()).filter(ends_line).count() as u32
}

fn is_blank(row: &[u8]) -> bool {
    !row.iter().any(u8::is_ascii_graphic) && String::from_utf8_lossy(row).trim().is_empty()
}

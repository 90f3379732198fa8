//! Reads rows of layers as we write them, and gives up on anything else.

use std::collections::HashMap;
use std::num::NonZeroUsize;

use memchr::{memchr, memchr_iter};

use super::number::read_float;
use super::{Marks, for_each_part, thread_count};

const MIN_BYTES_PER_THREAD: usize = 1 << 18;

/// Consecutive lines. They fall into runs that share all but the layer and its figures.
#[derive(Default)]
pub struct Rows<'a> {
    /// The distinct cells of area and reservoir, as they are spelt.
    pub reservoirs: Vec<[&'a [u8]; 2]>,
    /// The distinct weeks, each with all that follows the value on its line.
    pub moments: Vec<[&'a [u8]; 2]>,
    /// [run, 3]: its first row, and its positions in `reservoirs` and `moments`.
    pub runs: Vec<usize>,
    pub layers: Vec<u16>,
    pub starts: Vec<f64>,
    pub sizes: Vec<f64>,
    pub values: Vec<f64>,
    /// Whether the line after the last row here was not recognised.
    pub stopped: bool,
}

struct Reader<'a> {
    marks: Marks,
    rows: Rows<'a>,
    reservoir_codes: HashMap<[&'a [u8]; 2], usize>,
    moment_codes: HashMap<[&'a [u8]; 2], usize>,
    /// The current run's text before the layer, and after the value.
    head: &'a [u8],
    tail: &'a [u8],
    cells: [LastCell<'a>; 3],
}

/// A column's latest cell, with the delimiters on both sides. Empty layers repeat size and start.
#[derive(Clone, Copy, Default)]
struct LastCell<'a> {
    text: &'a [u8],
    figure: f64,
}

impl<'a> LastCell<'a> {
    /// Reads the delimiter and the number that `line` starts with, and returns the rest.
    #[inline]
    fn read(&mut self, line: &'a [u8], marks: Marks) -> Option<&'a [u8]> {
        if !self.text.is_empty() && line.starts_with(self.text) {
            return Some(&line[self.text.len() - 1..]);
        }
        let cell = line.strip_prefix(&[marks.delimiter])?;
        let (figure, length) = read_float(cell, marks.decimal)?;
        let rest = &cell[length..];
        self.figure = figure;
        self.text = match rest.first() {
            None => &[],
            Some(&next) if next == marks.delimiter => &line[..length + 2],
            Some(_) => return None,
        };
        Some(rest)
    }
}

impl<'a> Reader<'a> {
    fn read_line(&mut self, line: &'a [u8]) -> Option<()> {
        let delimiter = self.marks.delimiter;
        let same_head = !self.head.is_empty() && line.starts_with(self.head);
        let head = match same_head {
            true => self.head,
            false => &line[..line.len() - split_keys(line, delimiter)?.1.len()],
        };
        let (layer, rest) = read_layer(&line[head.len()..])?;
        let [start, size, value] = &mut self.cells;
        let rest = start.read(rest, self.marks)?;
        let rest = size.read(rest, self.marks)?;
        let tail = value.read(rest, self.marks)?;
        let (start, size, value) = (start.figure, size.figure, value.figure);
        if !same_head || !tail.iter().eq(self.tail) {
            self.start_run(head, tail)?;
        }
        self.rows.layers.push(layer);
        self.rows.starts.push(start);
        self.rows.sizes.push(size);
        self.rows.values.push(value);
        Some(())
    }

    fn start_run(&mut self, head: &'a [u8], tail: &'a [u8]) -> Option<()> {
        let ([area, week, name], _) = split_keys(head, self.marks.delimiter)?;
        let rows = &mut self.rows;
        let reservoir = code_of(
            [area, name],
            &mut self.reservoir_codes,
            &mut rows.reservoirs,
        );
        let moment = code_of([week, tail], &mut self.moment_codes, &mut rows.moments);
        rows.runs.extend([rows.layers.len(), reservoir, moment]);
        (self.head, self.tail) = (head, tail);
        Some(())
    }
}

/// The position of `key` in `known`, where it is added if it is new.
fn code_of<'a>(
    key: [&'a [u8]; 2],
    codes: &mut HashMap<[&'a [u8]; 2], usize>,
    known: &mut Vec<[&'a [u8]; 2]>,
) -> usize {
    *codes.entry(key).or_insert_with(|| {
        known.push(key);
        known.len() - 1
    })
}

/// The cells of area, week and reservoir with any quotes, and the rest of the line.
fn split_keys(mut line: &[u8], delimiter: u8) -> Option<([&[u8]; 3], &[u8])> {
    let mut cells = [&line[..0]; 3];
    for cell in &mut cells {
        let mut quoted = false;
        let end = line.iter().position(|&byte| {
            quoted ^= byte == b'"';
            byte == delimiter && !quoted
        })?;
        (*cell, line) = (&line[..end], &line[end + 1..]);
    }
    Some((cells, line))
}

/// The whole number that `text` starts with, and the rest.
fn read_layer(text: &[u8]) -> Option<(u16, &[u8])> {
    let length = text.iter().position(|byte| !byte.is_ascii_digit())?;
    let (digits, rest) = text.split_at(length);
    let layer = digits.iter().try_fold(0u16, |number, digit| {
        number.checked_mul(10)?.checked_add(u16::from(digit - b'0'))
    })?;
    (length > 0).then_some((layer, rest))
}

fn read_part(text: &[u8], marks: Marks) -> Rows<'_> {
    let lines = memchr_iter(b'\n', text).count();
    let mut reader = Reader {
        marks,
        rows: Rows {
            layers: Vec::with_capacity(lines),
            starts: Vec::with_capacity(lines),
            sizes: Vec::with_capacity(lines),
            values: Vec::with_capacity(lines),
            ..Rows::default()
        },
        reservoir_codes: HashMap::new(),
        moment_codes: HashMap::new(),
        head: &[],
        tail: &[],
        cells: Default::default(),
    };
    let mut start = 0;
    for end in memchr_iter(b'\n', text) {
        let line = &text[start..end];
        let line = line.strip_suffix(b"\r").unwrap_or(line);
        if reader.read_line(line).is_none() {
            break;
        }
        start = end + 1;
    }
    reader.rows.stopped = start < text.len();
    reader.rows
}

/// Reads lines that each end in a line break, and gives their rows in consecutive parts.
pub fn read_rows(mut text: &[u8], marks: Marks, threads: Option<NonZeroUsize>) -> Vec<Rows<'_>> {
    let share = text.len() / thread_count(threads, text.len() / MIN_BYTES_PER_THREAD);
    let mut parts = Vec::new();
    while !text.is_empty() {
        let next_break = text.get(share..).and_then(|rest| memchr(b'\n', rest));
        let (own, rest) = text.split_at(next_break.map_or(text.len(), |at| share + at + 1));
        parts.push((own, Rows::default()));
        text = rest;
    }
    for_each_part(&mut parts, |(own, rows)| *rows = read_part(own, marks));
    parts.into_iter().map(|(_, rows)| rows).collect()
}

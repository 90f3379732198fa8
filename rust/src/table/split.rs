//! Splits delimited text into cells, with `csv_core` as the tokenizer.

use csv_core::{ReadFieldResult, Reader, ReaderBuilder};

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
    let mut reader = ReaderBuilder::new().delimiter(delimiter).build();
    let mut split = Split {
        bounds: vec![0],
        rows: vec![0],
        lines: Vec::new(),
    };
    let (mut read, mut written, mut line) = (0, 0, 1);
    let (mut has_stray_quote, mut first_broken_row) = (false, None);
    let mut counted = 0;
    loop {
        read += count_leading(&text[read..], b" \r\n");
        if read == text.len() {
            return Ok(split);
        }
        line += count_lines(&text[counted..read]);
        counted = read;
        let (first_cell, first_byte) = (split.bounds.len(), written);
        loop {
            let field = read_field(&mut reader, &text[read..], &mut out[written..]);
            let cell = &out[written..written + field.written];
            if text.get(read) == Some(&b'"') {
                has_stray_quote |= !is_quoted_form(&text[read..read + field.length], cell);
                if memchr::memchr2(b'\r', b'\n', cell).is_some() {
                    first_broken_row.get_or_insert(line);
                }
                // Text after a closing quote does no harm, as long as no quote swallows a line.
                if let (true, Some(line)) = (has_stray_quote, first_broken_row) {
                    return Err(BadQuotes(line));
                }
            }
            if cell.len() > LONGEST_CELL {
                return Err(BadQuotes(line));
            }
            written += field.written;
            // Where spaces part the cells, those that end a line start no cell.
            if !(delimiter == b' ' && field.length == 0) {
                split.bounds.push(written as u32);
            }
            read += field.read;
            if field.ends_row {
                break;
            }
            read += count_leading(&text[read..], b" ");
        }
        if is_blank(&out[first_byte..written]) {
            split.bounds.truncate(first_cell);
            written = first_byte;
        } else {
            split.rows.push(split.bounds.len() as u32 - 1);
            split.lines.push(line);
        }
    }
}

struct Field {
    /// Bytes of text without the delimiter or line break, and with it.
    length: usize,
    read: usize,
    written: usize,
    ends_row: bool,
}

fn read_field(reader: &mut Reader, text: &[u8], out: &mut [u8]) -> Field {
    let (result, read, written) = reader.read_field(text, out);
    let (length, ends_row) = match result {
        ReadFieldResult::Field { record_end } if read > 0 => (read - 1, record_end),
        _ => (read, true),
    };
    Field {
        length,
        read,
        written,
        ends_row,
    }
}

/// Whether `text` is `cell` in quotation marks, with each of the cell's own doubled.
fn is_quoted_form(text: &[u8], cell: &[u8]) -> bool {
    let inner = cell.iter().filter(|&&byte| byte == b'"').count();
    text.len() == cell.len() + inner + 2 && text.ends_with(b"\"")
}

fn count_leading(text: &[u8], bytes: &[u8]) -> usize {
    text.iter().take_while(|byte| bytes.contains(byte)).count()
}

/// A line ends with CR, LF or both.
fn count_lines(text: &[u8]) -> u32 {
    let ends_line = |&at: &usize| text[at] == b'\n' || text.get(at + 1) != Some(&b'\n');
    let breaks = memchr::memchr2_iter(b'\r', b'\n', text);
    breaks.filter(ends_line).count() as u32
}

fn is_blank(row: &[u8]) -> bool {
    !row.iter().any(u8::is_ascii_graphic) && String::from_utf8_lossy(row).trim().is_empty()
}

//! Any bytes give rows whose numbers are what the standard library reads in their lines, and which
//! survive a round trip through the writer.
#![no_main]

use std::num::NonZeroUsize;

use endvalue::csv::{Layers, Marks, Rows, read_rows, write_rows};

const ONE_THREAD: Option<NonZeroUsize> = NonZeroUsize::new(1);
const STYLES: [Marks; 2] = [
    Marks {
        delimiter: b',',
        decimal: b'.',
    },
    Marks {
        delimiter: b';',
        decimal: b',',
    },
];

fn figures(rows: &Rows, row: usize) -> [u64; 3] {
    [rows.starts[row], rows.sizes[row], rows.values[row]].map(f64::to_bits)
}

/// The line must consist of exactly the keys and numbers that the reader found in it.
fn check_line(line: &[u8], rows: &Rows, run: &[usize; 3], row: usize, marks: Marks) {
    let ([area, name], [week, tail]) = (rows.reservoirs[run[1]], rows.moments[run[2]]);
    let head = [area, week, name, b""].join(&marks.delimiter);
    let line = line.strip_suffix(b"\r").unwrap_or(line);
    let numbers = line.strip_prefix(&head[..]).unwrap();
    let numbers = str::from_utf8(numbers.strip_suffix(tail).unwrap()).unwrap();
    let mut cells = numbers.split(char::from(marks.delimiter));
    assert_eq!(cells.next().unwrap().parse(), Ok(rows.layers[row]));
    let expected: Vec<u64> = cells
        .map(|cell| {
            assert!(marks.decimal == b'.' || !cell.contains('.'));
            let number: f64 = cell.replace(',', ".").parse().unwrap();
            assert!(number.is_finite());
            number.to_bits()
        })
        .collect();
    assert_eq!(expected, figures(rows, row));
}

fn check_round_trip(rows: &Rows, marks: Marks) {
    let head = [&b"area"[..], b"1", b"name", b""].join(&marks.delimiter);
    let layers = Layers {
        heads: &[&head],
        tails: &[b"\n"],
        targets: &[&rows.starts[..], &[0.0]].concat(),
        sizes: &rows.sizes,
        values: &rows.values,
        skip_empty: false,
        marks,
    };
    let mut text = vec![0; rows.sizes.len() * (head.len() + Layers::ROW_BYTES + 1)];
    let written = write_rows(&layers, ONE_THREAD, &mut text).unwrap();
    for again in read_rows(&text[written[0].clone()], marks, ONE_THREAD) {
        assert!(!again.stopped && again.layers.len() == rows.layers.len());
        assert!((0..rows.layers.len()).all(|row| figures(&again, row) == figures(rows, row)));
    }
}

fn check(text: &[u8], marks: Marks) {
    for rows in read_rows(text, marks, ONE_THREAD) {
        let lines: Vec<_> = text.split(|&byte| byte == b'\n').collect();
        let runs = rows.runs.as_chunks::<3>().0;
        let count = rows.layers.len();
        assert_eq!(rows.stopped, lines[count..] != [b""]);
        for (row, line) in lines[..count].iter().enumerate() {
            let run = runs.iter().rfind(|run| run[0] <= row).unwrap();
            check_line(line, &rows, run, row, marks);
        }
        check_round_trip(&rows, marks);
    }
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    for marks in STYLES {
        check(bytes, marks);
    }
});

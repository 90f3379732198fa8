use std::io::Cursor;

use endvalue::vverd::{Error, Reader, encode};

/// A file built from its parts: header fields, then floats at byte offsets.
fn file(fields: [i32; 7], blocks: &[(usize, &[f32])]) -> Vec<u8> {
    let mut bytes: Vec<u8> = fields.iter().flat_map(|f| f.to_le_bytes()).collect();
    bytes.extend(0.5f32.to_le_bytes());
    for (offset, values) in blocks {
        bytes.resize(*offset, 0);
        bytes.extend(values.iter().flat_map(|v| v.to_le_bytes()));
    }
    bytes
}

fn read(bytes: &[u8]) -> Result<([usize; 5], Vec<f64>), Error> {
    let mut reader = Reader::new(Cursor::new(bytes))?;
    let mut table = vec![0.0; reader.shape().iter().product()];
    reader.read_into(&mut table)?;
    Ok((reader.shape(), table))
}

fn message(bytes: &[u8]) -> String {
    read(bytes).unwrap_err().to_string()
}

#[test]
fn curves_are_turned_round_and_padding_is_skipped() {
    let weeks: [(usize, &[f32]); 2] = [(80, &[1., 2., 3., 4.]), (120, &[5., 6., 7., 8.])];
    let (shape, table) = read(&file([40, 2, 1, 2, 1, 1, 2], &weeks)).unwrap();
    assert_eq!(shape, [2, 1, 2, 1, 2]);
    assert_eq!(table, [2., 1., 4., 3., 6., 5., 8., 7.]);
}

#[test]
fn a_terminal_block_counts_only_when_whole_and_not_zero() {
    let weeks = |tail: &[f32]| {
        let bytes = file([32, 2, 1, 1, 1, 0, 0], &[(32, &[1., 2.]), (64, tail)]);
        read(&bytes).unwrap().0[0]
    };
    assert_eq!(
        [weeks(&[3., 4.]), weeks(&[0., 0.]), weeks(&[3.])],
        [2, 1, 1]
    );
}

#[test]
fn the_writer_gives_the_bytes_of_a_file_made_by_hand() {
    let block: &[f32] = &[1., 2., 3., 0., 0., 0., 0., 0.];
    let expected = file([32, 3, 1, 1, 1, 1, 1], &[(64, block)]);
    let written = encode(&[3., 2., 1.], [1, 1, 1, 1, 3], 1, 0.5).unwrap();
    assert_eq!(written, expected);
}

#[test]
fn the_writer_refuses_what_float32_cannot_hold() {
    let error = encode(&[1e300, 1.], [1, 1, 1, 1, 2], 7, 0.0).unwrap_err();
    assert!(matches!(error, Error::NotFinite { week: 7, .. }));
}

#[test]
fn bad_files_say_what_was_expected_and_found() {
    assert!(message(b"").contains("found an empty file"));
    assert!(message(&[0; 9]).contains("found a file of 9 bytes"));
    assert!(message(b"name,max_volume,energy_equivalent\n").contains("found text"));
    let cut = file([32, 2, 1, 1, 1, 1, 9], &[(64, &[1., 2.])]);
    assert!(message(&cut).contains("at least 328 bytes for weeks 1 to 9, found 72"));
    let nan = file([32, 2, 1, 2, 1, 0, 0], &[(32, &[1., 2., f32::NAN, 4.])]);
    assert!(message(&nan).contains("snow level 1, inflow level 0, at 100"));
}

#[test]
fn no_extreme_header_overflows() {
    let extremes = [i32::MIN, 0, 1, 32, 10_001, i32::MAX];
    for code in 0..extremes.len().pow(7) {
        let fields = std::array::from_fn(|i| extremes[code / 6usize.pow(i as u32) % 6]);
        assert!(read(&file(fields, &[])).is_err());
    }
}

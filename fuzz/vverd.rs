//! Any bytes give an error or a table no larger than the file, which survives a round trip.
#![no_main]

use std::io::Cursor;

use endvalue::vverd::{Reader, encode};

fn read(bytes: &[u8]) -> Option<([usize; 5], Vec<f64>)> {
    let mut reader = Reader::new(Cursor::new(bytes)).ok()?;
    let values = reader.shape().iter().product();
    assert!(4 * values <= bytes.len());
    let mut table = vec![0.0; values];
    reader.read_into(&mut table).ok()?;
    Some((reader.shape(), table))
}

fn check(bytes: &[u8]) {
    if let Some((shape, table)) = read(bytes) {
        let written = encode(&table, shape, 0, 0.0).unwrap();
        assert_eq!(read(&written), Some((shape, table)));
    }
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    check(bytes);
    // Random counts hardly ever fit the file's length, so try small ones too.
    let mut small = bytes.to_vec();
    let moduli = [255, 5, 3, 3, 3, 3, 5];
    for (word, modulus) in small.as_chunks_mut::<4>().0.iter_mut().zip(moduli) {
        *word = [word[0] % modulus, 0, 0, 0];
    }
    check(&small);
});

//! Reads a VVERD file in two steps, so that the caller allocates only for a sound header.

use std::io::{Read, Seek, SeekFrom};

use super::header::HEADER_BYTES;
use super::{Error, Header, MAX_FILE_BYTES};

/// Bytes read at a time: few system calls, and the buffer stays in cache.
const BUFFER_BYTES: usize = 1 << 18;

pub struct Reader<R> {
    source: R,
    header: Header,
    weeks: usize,
}

impl<R: Read + Seek> Reader<R> {
    /// Checks the header against the length of `source`.
    pub fn new(mut source: R) -> Result<Self, Error> {
        let found = source.seek(SeekFrom::End(0))?;
        match found {
            0 => return Err(Error::Empty),
            _ if found < HEADER_BYTES as u64 => return Err(Error::NoHeader { found }),
            _ if found > MAX_FILE_BYTES => return Err(Error::TooLarge { found }),
            _ => {}
        }
        let mut bytes = [0; HEADER_BYTES];
        source.rewind()?;
        source.read_exact(&mut bytes)?;
        let header = Header::parse(&bytes)?;
        let expected = header.end(header.last_week);
        if found < expected {
            return Err(Error::CutOff {
                expected,
                found,
                first_week: header.first_week,
                last_week: header.last_week,
            });
        }
        let mut reader = Self {
            source,
            header,
            weeks: (header.last_week - header.first_week + 1) as usize,
        };
        let terminal_week = header.last_week + 1;
        if found >= header.end(terminal_week) && reader.has_values(terminal_week)? {
            reader.weeks += 1;
        }
        Ok(reader)
    }

    pub fn header(&self) -> &Header {
        &self.header
    }

    /// `[week, price, snow, inflow, point]`, with the terminal week if the file has one.
    pub fn shape(&self) -> [usize; 5] {
        let [price, snow, inflow, points] = self.header.week_shape();
        [self.weeks, price, snow, inflow, points]
    }

    /// Fills `table`, which has [`Self::shape`], with curves from empty to full.
    pub fn read_into(&mut self, table: &mut [f64]) -> Result<(), Error> {
        let header = self.header;
        let values = header.week_values();
        if table.len() != self.weeks * values {
            return Err(Error::TableLength {
                expected: self.weeks * values,
                found: table.len(),
            });
        }
        let block = header.block_bytes as usize;
        let weeks_per_read = (BUFFER_BYTES / block).max(1);
        let mut buffer = Vec::new();
        let mut week = header.first_week;
        for rows in table.chunks_mut(weeks_per_read * values) {
            buffer.resize((rows.len() / values - 1) * block + 4 * values, 0);
            self.source.seek(SeekFrom::Start(header.start(week)))?;
            self.source.read_exact(&mut buffer)?;
            for (row, bytes) in rows.chunks_exact_mut(values).zip(buffer.chunks(block)) {
                if !decode(bytes, header.points, row) {
                    let index = row.iter().position(|v| !v.is_finite()).unwrap_or(0);
                    return Err(header.not_finite(week, index, row[index]));
                }
                week += 1;
            }
        }
        Ok(())
    }

    fn has_values(&mut self, week: u64) -> Result<bool, Error> {
        let mut bytes = vec![0; 4 * self.header.week_values()];
        self.source.seek(SeekFrom::Start(self.header.start(week)))?;
        self.source.read_exact(&mut bytes)?;
        Ok(bytes.iter().any(|&byte| byte != 0))
    }
}

/// Turns each curve round, and tells whether all values are finite.
#[multiversion::multiversion(targets("x86_64+avx2"))]
fn decode(bytes: &[u8], points: usize, row: &mut [f64]) -> bool {
    let words = &bytes.as_chunks::<4>().0[..row.len()];
    for (curve, stored) in row.chunks_exact_mut(points).zip(words.chunks_exact(points)) {
        for (value, word) in curve.iter_mut().zip(stored.iter().rev()) {
            *value = f32::from_le_bytes(*word).into();
        }
    }
    // No early exit, so that the check vectorises.
    words.iter().fold(true, |all, word| {
        all & f32::from_le_bytes(*word).is_finite()
    })
}

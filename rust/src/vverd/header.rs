//! Block 0 of a VVERD file, and the layout that follows from it.

use super::Error;

pub(super) const HEADER_BYTES: usize = 32;
pub const MAX_FILE_BYTES: u64 = 1 << 30;
pub const MAX_POINTS: i32 = 10_001;

/// A header whose counts are in range and whose values fit its blocks.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Header {
    pub(super) block_bytes: u64,
    pub(super) points: usize,
    pub(super) price_levels: usize,
    pub(super) snow_levels: usize,
    pub(super) inflow_levels: usize,
    pub(super) first_week: u64,
    pub(super) last_week: u64,
    pub(super) interest_rate: f32,
}

impl Header {
    /// Checks the seven integers of a header, in file order.
    pub(super) fn new(fields: [i32; 7], interest_rate: f32) -> Result<Self, Error> {
        let field = |index: usize, field, min, max| match fields[index] {
            found if (min..=max).contains(&found) => Ok(found.unsigned_abs()),
            found => Err(Error::Field {
                field,
                byte: 4 * index,
                min,
                max,
                found,
            }),
        };
        let header = Self {
            block_bytes: field(0, "a block length", HEADER_BYTES as i32, i32::MAX)?.into(),
            points: field(1, "filling points", 2, MAX_POINTS)? as usize,
            price_levels: field(2, "price levels", 1, i32::MAX)? as usize,
            snow_levels: field(3, "snow levels", 1, i32::MAX)? as usize,
            inflow_levels: field(4, "inflow levels", 1, i32::MAX)? as usize,
            first_week: field(5, "a first week", 0, i32::MAX)?.into(),
            last_week: field(6, "a last week", fields[5], i32::MAX)?.into(),
            interest_rate,
        };
        // Three 31-bit counts and one of 14 bits cannot overflow 128 bits.
        let values: u128 = header.week_shape().iter().map(|&n| n as u128).product();
        if 4 * values > u128::from(header.block_bytes) {
            return Err(Error::ShortBlock {
                values,
                needed: 4 * values,
                found: header.block_bytes,
            });
        }
        Ok(header)
    }

    pub(super) fn parse(bytes: &[u8; HEADER_BYTES]) -> Result<Self, Error> {
        // A real header has zero bytes in every count.
        if bytes.iter().all(|&b| b >= b' ' || b.is_ascii_whitespace()) {
            let start = String::from_utf8_lossy(bytes).into_owned();
            return Err(Error::Text { start });
        }
        let (words, _) = bytes.as_chunks::<4>();
        let fields = std::array::from_fn(|index| i32::from_le_bytes(words[index]));
        Self::new(fields, f32::from_le_bytes(words[7]))
    }

    pub fn first_week(&self) -> u64 {
        self.first_week
    }

    pub fn interest_rate(&self) -> f32 {
        self.interest_rate
    }

    /// `[price, snow, inflow, point]`
    pub fn week_shape(&self) -> [usize; 4] {
        [
            self.price_levels,
            self.snow_levels,
            self.inflow_levels,
            self.points,
        ]
    }

    pub(super) fn week_values(&self) -> usize {
        self.week_shape().iter().product()
    }

    /// Where a week starts. Both factors are at most 2^31 + 2, so the product fits.
    pub(super) fn start(&self, week: u64) -> u64 {
        (week + 1) * self.block_bytes
    }

    /// Where a week's values end; padding may follow.
    pub(super) fn end(&self, week: u64) -> u64 {
        self.start(week) + 4 * self.week_values() as u64
    }

    /// Names the place of value `index` of a week, counted from empty to full.
    pub(super) fn not_finite(&self, week: u64, index: usize, found: f64) -> Error {
        let curve = index / self.points;
        Error::NotFinite {
            week,
            price: curve / self.inflow_levels / self.snow_levels,
            snow: curve / self.inflow_levels % self.snow_levels,
            inflow: curve % self.inflow_levels,
            filling: 100.0 * (index % self.points) as f64 / (self.points - 1) as f64,
            found,
        }
    }
}

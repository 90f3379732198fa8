//! What can be wrong with a VVERD file, in words for its user.

use super::{MAX_FILE_BYTES, header::HEADER_BYTES};

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("expected a VVERD header of {HEADER_BYTES} bytes, found an empty file")]
    Empty,
    #[error("expected a VVERD header of {HEADER_BYTES} bytes, found a file of {found} bytes")]
    NoHeader { found: u64 },
    #[error("expected a binary VVERD file, found text that starts with {start:?}")]
    Text { start: String },
    #[error(
        "expected {field} from {min} to {max} at byte {byte} of the header, found {found}; \
         this is not a little-endian VVERD file, or it is damaged"
    )]
    Field {
        field: &'static str,
        byte: usize,
        min: i32,
        max: i32,
        found: i32,
    },
    #[error(
        "the header claims {values} values a week, which need {needed} bytes, \
         but its blocks are {found} bytes long; this is not a VVERD file, or it is damaged"
    )]
    ShortBlock {
        values: u128,
        needed: u128,
        found: u64,
    },
    #[error(
        "expected at least {expected} bytes for weeks {first_week} to {last_week}, \
         found {found}; the file is cut off, or its header is wrong"
    )]
    CutOff {
        expected: u64,
        found: u64,
        first_week: u64,
        last_week: u64,
    },
    #[error("a VVERD file of {found} bytes is past the limit of {MAX_FILE_BYTES} bytes")]
    TooLarge { found: u64 },
    #[error(
        "expected a finite float32 in week {week}, price level {price}, snow level {snow}, \
         inflow level {inflow}, at {filling:.4} % filling, found {found}"
    )]
    NotFinite {
        week: u64,
        price: usize,
        snow: usize,
        inflow: usize,
        filling: f64,
        found: f64,
    },
    #[error("expected a table of {expected} values, found {found}")]
    TableLength { expected: usize, found: usize },
    #[error(transparent)]
    Io(#[from] std::io::Error),
}

//! VVERD files (`.SAMK`, `.EOPS`, `.VVERD`): EMPS water values in fixed-length blocks.
//!
//! Files run from full to empty. Tables here run from empty to full, as
//! `[week][price][snow][inflow][point]`.

mod error;
mod header;
mod read;
mod write;

pub use error::Error;
pub use header::{Header, MAX_FILE_BYTES, MAX_POINTS};
pub use read::Reader;
pub use write::encode;

//! The table of layers as text. Python spells the keys; the numbers are handled here.

mod number;
mod read;
mod write;

use crate::threads::{share_work, thread_count};

pub use read::{Rows, read_rows};
pub use write::{Layers, ShapeError, write_rows};

/// The ASCII characters between cells and within numbers.
#[derive(Clone, Copy)]
pub struct Marks {
    pub delimiter: u8,
    pub decimal: u8,
}

/// Does `work` on each of `parts`, with a thread for each.
fn for_each_part<Part: Send>(parts: &mut [Part], work: impl Fn(&mut Part) + Sync) {
    let threads = parts.len();
    share_work(parts.iter_mut(), threads, work);
}

//! The table of layers as text. Python spells the keys; the numbers are handled here.

mod number;
mod read;
mod write;

use std::num::NonZeroUsize;
use std::sync::{Mutex, PoisonError};
use std::thread;

pub use read::{Rows, read_rows};
pub use write::{Layers, ShapeError, write_rows};

/// The ASCII characters between cells and within numbers.
#[derive(Clone, Copy)]
pub struct Marks {
    pub delimiter: u8,
    pub decimal: u8,
}

/// How many threads to use for so many pieces of work that are each worth one.
fn thread_count(allowed: Option<NonZeroUsize>, useful: usize) -> usize {
    if useful < 2 {
        return 1;
    }
    allowed
        .or_else(|| thread::available_parallelism().ok())
        .map_or(1, |allowed| allowed.get().min(useful))
}

/// Does `work` on each of `parts`, with a thread for each.
fn for_each_part<Part: Send>(parts: &mut [Part], work: impl Fn(&mut Part) + Sync) {
    let threads = parts.len();
    let queue = Mutex::new(parts.iter_mut());
    let next = || queue.lock().unwrap_or_else(PoisonError::into_inner).next();
    let drain = || {
        while let Some(part) = next() {
            work(part);
        }
    };
    // Threads end with the call, since a pool would hang in a forked child.
    thread::scope(|scope| {
        for _ in 1..threads {
            // If the system refuses a thread, the others take its part.
            let _ = thread::Builder::new().spawn_scoped(scope, drain);
        }
        drain();
    });
}

//! Shares work between threads that end with the call, since a pool would hang in a forked child.

use std::num::NonZeroUsize;
use std::sync::{Mutex, PoisonError};
use std::thread;

/// How many threads to use for so many pieces of work that are each worth one.
///
/// `allowed` is an upper limit; `None` allows every core.
pub fn thread_count(allowed: Option<NonZeroUsize>, useful: usize) -> usize {
    if useful < 2 {
        return 1;
    }
    allowed
        .or_else(|| thread::available_parallelism().ok())
        .map_or(1, |allowed| allowed.get().min(useful))
}

/// Does `work` on each of `parts`, on so many threads, the caller's included.
pub fn share_work<Part>(
    parts: impl Iterator<Item = Part> + Send,
    threads: usize,
    work: impl Fn(Part) + Sync,
) {
    let queue = Mutex::new(parts);
    let next = || queue.lock().unwrap_or_else(PoisonError::into_inner).next();
    let drain = || {
        while let Some(part) = next() {
            work(part);
        }
    };
    thread::scope(|scope| {
        for _ in 1..threads {
            // If the system refuses a thread, the others take its part.
            let _ = thread::Builder::new().spawn_scoped(scope, drain);
        }
        drain();
    });
}

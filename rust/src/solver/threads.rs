//! Runs a batch of weeks, on several threads when that pays.

use std::num::NonZeroUsize;
use std::sync::{Mutex, PoisonError};
use std::thread;

/// Below 2 MB of result, starting a thread costs about what it saves.
const MIN_SIZES_PER_THREAD: usize = 1 << 18;

/// Hands `solve` each run of whole weeks in `sizes`, with the index of its first week.
pub(super) fn in_parts(
    weeks: usize,
    threads: Option<NonZeroUsize>,
    sizes: &mut [f64],
    solve: impl Fn(usize, &mut [f64]) + Sync,
) {
    if sizes.is_empty() {
        return;
    }
    let useful = (sizes.len() / MIN_SIZES_PER_THREAD).min(weeks);
    let threads = match useful {
        0 | 1 => 1,
        _ => threads
            .or_else(|| thread::available_parallelism().ok())
            .map_or(1, |allowed| allowed.get().min(useful)),
    };
    let share = weeks.div_ceil(threads);
    let parts = Mutex::new(sizes.chunks_mut(sizes.len() / weeks * share).enumerate());
    let next = || parts.lock().unwrap_or_else(PoisonError::into_inner).next();
    let work = || {
        while let Some((part, sizes)) = next() {
            solve(part * share, sizes);
        }
    };
    // Threads end with the call, since a pool would hang in a forked child.
    thread::scope(|scope| {
        for _ in 1..threads {
            // If the system refuses a thread, the others take its part.
            let _ = thread::Builder::new().spawn_scoped(scope, work);
        }
        work();
    });
}

//! Runs a batch of weeks, on several threads when that pays.

use std::num::NonZeroUsize;

use crate::threads::{share_work, thread_count};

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
    let threads = thread_count(threads, useful);
    let share = weeks.div_ceil(threads);
    let parts = sizes.chunks_mut(sizes.len() / weeks * share).enumerate();
    share_work(parts, threads, |(part, sizes)| solve(part * share, sizes));
}

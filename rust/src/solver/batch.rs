//! Runs a batch of weeks, on several threads when that pays.

use std::num::NonZeroUsize;
use std::sync::{Mutex, PoisonError};
use std::thread;

use super::area::Area;
use super::fill::fill_week;
use super::{Error, Problem};

/// Below 2 MB of result, starting a thread costs about what it saves.
const MIN_SIZES_PER_THREAD: usize = 1 << 18;

/// Fills `sizes`, `[week][reservoir][layer]` with the bottom layer first.
///
/// `threads` is an upper limit; `None` allows every core. The result does not depend on it.
pub fn layer_sizes(
    problem: &Problem,
    threads: Option<NonZeroUsize>,
    sizes: &mut [f64],
) -> Result<(), Error> {
    problem.check(sizes)?;
    in_parts(problem.limit_row.len(), threads, sizes, |first, sizes| {
        solve_weeks(problem, first, sizes);
    });
    Ok(())
}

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

fn solve_weeks(problem: &Problem, first_week: usize, sizes: &mut [f64]) {
    let figures = problem.max_volume.iter().zip(problem.regulation);
    let slopes: Vec<f64> = figures.map(|(volume, years)| volume / years).collect();
    let mut members = vec![Vec::new(); problem.layers.len()];
    for (reservoir, &area) in problem.area.iter().enumerate() {
        members[area].push(reservoir);
    }
    let mut areas: Vec<Area> = (members.into_iter().enumerate())
        .map(|(index, members)| Area::new(problem, index, members, &slopes))
        .collect();
    let mut anchors = vec![0.0; slopes.len()];
    let week_sizes = sizes.chunks_exact_mut(slopes.len() * problem.width());
    for (week, sizes) in (first_week..).zip(week_sizes) {
        for area in &mut areas {
            area.solve(problem, week, &slopes, &mut anchors);
        }
        fill_week(problem, week, &areas, &anchors, &slopes, sizes);
    }
}

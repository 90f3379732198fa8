//! Solves a batch of weeks.

use std::num::NonZeroUsize;

use super::Problem;
use super::area::Area;
use super::fill::fill_week;
use crate::solver::Error;
use crate::solver::threads::in_parts;

/// Fills `sizes`, `[week][reservoir][layer]` with the bottom layer first.
///
/// `threads` is an upper limit; `None` allows every core. The result does not depend on it.
pub fn layer_sizes(
    problem: &Problem,
    threads: Option<NonZeroUsize>,
    sizes: &mut [f64],
) -> Result<(), Error> {
    problem.check(sizes)?;
    in_parts(
        problem.system.limit_row.len(),
        threads,
        sizes,
        |first, sizes| {
            solve_weeks(problem, first, sizes);
        },
    );
    Ok(())
}

fn solve_weeks(problem: &Problem, first_week: usize, sizes: &mut [f64]) {
    let figures = problem.system.max_volume.iter().zip(problem.regulation);
    let slopes: Vec<f64> = figures.map(|(volume, years)| volume / years).collect();
    let mut members = vec![Vec::new(); problem.system.layers.len()];
    for (reservoir, &area) in problem.system.area.iter().enumerate() {
        members[area].push(reservoir);
    }
    let mut areas: Vec<Area> = (members.into_iter().enumerate())
        .map(|(index, members)| Area::new(problem, index, members, &slopes))
        .collect();
    let mut anchors = vec![0.0; slopes.len()];
    let week_sizes = sizes.chunks_exact_mut(slopes.len() * problem.system.width());
    for (week, sizes) in (first_week..).zip(week_sizes) {
        for area in &mut areas {
            area.solve(problem, week, &slopes, &mut anchors);
        }
        fill_week(problem, week, &areas, &anchors, &slopes, sizes);
    }
}

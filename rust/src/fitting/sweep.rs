//! Steps back through one year.
//!
//! Let `V[w, s](x)` be the worth of holding `x` at the end of week `w`, in state `s`. Then
//!
//! ```text
//! V[w-1, s](x) = R[w-1](x) + discount · Σ_t P[w](s, t) · E[ max_q  U(q) + V[w, t](x + inflow − q) ]
//! ```
//!
//! where `R` is the reward for storing, `P` the transition, `U(q)` what the market gives for a
//! release `q`, and `E` the mean over the outcomes of state `t`. A curve is the slope of `V`.
//! `merge` does the maximum, `average_outcomes` the mean, and `average_states` the sum.

use std::num::NonZeroUsize;

use multiversion::multiversion;

use super::merge::Merge;
use super::program::{Error, Program};
use crate::threads::{share_work, thread_count};

/// With fewer cells than this to add up, starting a thread costs about what it saves.
const MIN_WORK_PER_THREAD: usize = 1 << 19;

/// Renews `curves`, `[week, state, cell]` at the end of each week, from those of the last week.
///
/// The last week's own curves are renewed last, as the start of the first week. Returns their
/// largest change. The curves hold what later weeks make of the water, without the limits of their
/// own week. `interrupted` is asked before each week.
///
/// # Errors
///
/// If the arrays do not fit each other, or `interrupted` says so.
pub fn sweep_year(
    program: &Program,
    threads: Option<NonZeroUsize>,
    curves: &mut [f64],
    mut interrupted: impl FnMut() -> bool,
) -> Result<f64, Error> {
    program.check_shapes(curves)?;
    let (weeks, states, cells) = (program.weeks(), program.states, program.cells);
    let size = states * cells;
    let last_week = (weeks - 1) * size..;
    let before = curves[last_week.clone()].to_vec();
    let threads_for = |work: usize| thread_count(threads, work / MIN_WORK_PER_THREAD);
    let merging = threads_for(program.probability.len() / weeks * cells);
    let mixing = threads_for(states * size / 4);
    let mut at_start = vec![0.0; size];
    for week in (0..weeks).rev() {
        if interrupted() {
            return Err(Error::Interrupted);
        }
        let at_end = &curves[week * size..][..size];
        for_each_state(&mut at_start, cells, merging, |state, curve| {
            let kept = within_limits(program, week, &at_end[state * cells..][..cells]);
            average_outcomes(program, week * states + state, &kept, curve);
        });
        let week_before = (week + weeks - 1) % weeks;
        let earlier = &mut curves[week_before * size..][..size];
        for_each_state(earlier, cells, mixing, |state, curve| {
            let chances = &program.transition[(week * states + state) * states..][..states];
            average_states(chances, program.discount, &at_start, curve);
            if !program.reward.is_empty() {
                add_reward(program, week_before, curve);
            }
        });
    }
    let pairs = curves[last_week].iter().zip(before);
    Ok(pairs
        .map(|(new, old)| (new - old).abs())
        .fold(0.0, f64::max))
}

/// Water below the week's minimum is worth the shortfall, and water above its maximum nothing.
fn within_limits(program: &Program, week: usize, curve: &[f64]) -> Vec<f64> {
    let (lower, upper) = (program.lower[week], program.upper[week]);
    if lower <= 0.0 && upper >= curve.len() as f64 {
        return curve.to_vec();
    }
    let limited = |(cell, value): (usize, &f64)| {
        let below_lower = (lower - cell as f64).clamp(0.0, 1.0);
        let below_upper = (upper - cell as f64).clamp(0.0, 1.0);
        below_lower * program.shortfall_value + (below_upper - below_lower) * value
    };
    curve.iter().enumerate().map(limited).collect()
}

/// The curve at the start of a week whose state is known, but not its outcome.
#[multiversion(targets("x86_64+avx2"))]
fn average_outcomes(program: &Program, node: usize, kept: &[f64], curve: &mut [f64]) {
    curve.fill(0.0);
    let mut merge = Merge::new(kept);
    let mut merged_row = None;
    for outcome in program.first_outcome[node]..program.first_outcome[node + 1] {
        let row = program.market_row[outcome];
        if merged_row != Some(row) {
            let uses = row * program.uses..(row + 1) * program.uses;
            merge.set_uses(&program.use_sizes[uses.clone()], &program.use_values[uses]);
            merged_row = Some(row);
        }
        merge.add_to(
            curve,
            program.probability[outcome],
            program.inflow[outcome],
            program.unregulated[outcome],
        );
    }
}

/// The curve at the end of the week before, when the next state is not yet known.
#[multiversion(targets("x86_64+avx2"))]
fn average_states(chances: &[f64], discount: f64, at_start: &[f64], curve: &mut [f64]) {
    curve.fill(0.0);
    for (&chance, next) in chances.iter().zip(at_start.chunks(curve.len())) {
        if chance > 0.0 {
            for (sum, value) in curve.iter_mut().zip(next) {
                *sum += discount * chance * value;
            }
        }
    }
    // Only rounding can make the curve rise.
    let mut lowest = f64::INFINITY;
    for value in curve {
        if *value < lowest {
            lowest = *value;
        }
        *value = lowest;
    }
}

/// Water can be spilled or put to the best use at any time, which bounds its value.
#[multiversion(targets("x86_64+avx2"))]
fn add_reward(program: &Program, week: usize, curve: &mut [f64]) {
    let rewards = &program.reward[week * program.cells..];
    for (value, reward) in curve.iter_mut().zip(rewards) {
        *value = (*value + reward).max(0.0).min(program.shortfall_value);
    }
}

/// One thread makes the whole of a curve, so their number changes no bit.
fn for_each_state(
    curves: &mut [f64],
    cells: usize,
    threads: usize,
    make: impl Fn(usize, &mut [f64]) + Sync,
) {
    let threads = threads.min(curves.len() / cells);
    let states = curves.chunks_mut(cells).enumerate();
    share_work(states, threads, |(state, curve)| make(state, curve));
}

#[cfg(test)]
mod tests {
    use super::*;

    /// One dry week, in which one cell can be sold at 40.
    const DRY_WEEK: Program = Program {
        states: 1,
        cells: 3,
        discount: 0.5,
        shortfall_value: 100.0,
        lower: &[0.0],
        upper: &[3.0],
        reward: &[],
        transition: &[1.0],
        first_outcome: &[0, 1],
        probability: &[1.0],
        inflow: &[0.0],
        unregulated: &[0.0],
        market_row: &[0],
        uses: 1,
        use_sizes: &[1.0],
        use_values: &[40.0],
    };

    #[test]
    fn each_cell_waits_a_week_longer_to_be_sold() {
        let mut curves = [0.0; 3];
        let changes = [(); 4].map(|()| sweep_year(&DRY_WEEK, None, &mut curves, || false));
        assert_eq!(changes, [Ok(20.0), Ok(10.0), Ok(5.0), Ok(0.0)]);
        assert_eq!(curves, [20.0, 10.0, 5.0]);
    }

    #[test]
    fn a_reward_is_added_within_the_bounds() {
        let program = Program {
            reward: &[90.0, 3.0, -1.0],
            ..DRY_WEEK
        };
        let mut curves = [0.0; 3];
        sweep_year(&program, None, &mut curves, || false).unwrap();
        assert_eq!(curves, [100.0, 3.0, 0.0]);
    }

    #[test]
    fn limits_may_cut_through_a_cell() {
        let program = Program {
            lower: &[0.5],
            upper: &[1.25],
            ..DRY_WEEK
        };
        assert_eq!(within_limits(&program, 0, &[20.0; 3]), [60.0, 5.0, 0.0]);
    }

    #[test]
    fn a_sweep_can_be_interrupted() {
        let found = sweep_year(&DRY_WEEK, None, &mut [0.0; 3], || true);
        assert_eq!(found, Err(Error::Interrupted));
    }

    #[test]
    fn a_row_outside_the_market_is_refused() {
        let program = Program {
            market_row: &[1],
            ..DRY_WEEK
        };
        let found = sweep_year(&program, None, &mut [0.0; 3], || false);
        assert_eq!(found, Err(Error::Shape("uses")));
    }
}

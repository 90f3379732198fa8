//! The rule: one reservoir's volume as the area's level rises.

use super::Balance;
use crate::solver::within;

pub const KNOTS: usize = 24;

/// A figure at each knot, from empty to full.
pub type Curve = [f64; KNOTS];

/// A reservoir that is typical of its area fills while the level goes from minus this to plus this.
const TYPICAL: f64 = 2.0;

/// No reservoir fills over a shorter stretch of levels.
const SHORTEST: f64 = 0.5;

/// The level at each knot: close together where most reservoirs move, and with both ends so far
/// out that every reservoir is on its limit.
const LEVELS: Curve = [
    -1e9, -4.5, -3.5, -2.75, -2.25, -1.75, -1.375, -1.0, -0.75, -0.5, -0.25, -0.0625, //
    0.0625, 0.25, 0.5, 0.75, 1.0, 1.375, 1.75, 2.25, 2.75, 3.5, 4.5, 1e9,
];

/// The reservoir's volume above `lower` at each knot.
#[inline(always)]
pub fn volumes(balance: &Balance, week: usize, reservoir: usize) -> Curve {
    let cell = week * balance.system.layers.len() + balance.system.area[reservoir];
    let (melt, winter) = (balance.melt[cell], balance.winter[cell]);
    let (regulation, running_time) = (
        balance.regulation[reservoir],
        balance.running_time[reservoir],
    );
    let empty = -TYPICAL - melt * regulation;
    let full = TYPICAL - (winter * regulation + (1.0 - winter) * running_time);
    let pace = 1.0 / (full - empty).max(SHORTEST);

    let max_volume = balance.system.max_volume[reservoir];
    let (lower, upper) = balance.system.limits(week);
    let (lower, upper) = (lower[reservoir], upper[reservoir]);
    let mut curve = LEVELS;
    for knot in &mut curve {
        *knot = within(max_volume * s_curve((*knot - empty) * pace), lower, upper) - lower;
    }
    curve
}

/// From 0 to 1 as `progress` is, but slowly at both ends.
#[inline(always)]
fn s_curve(progress: f64) -> f64 {
    let done = within(progress, 0.0, 1.0);
    let left = 1.0 - done;
    done * done / (done * done + left * left)
}

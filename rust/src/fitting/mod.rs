//! Area water values by stochastic dynamic programming; docs/explanation/fit.md has the method.
//!
//! The storage is cut into a grid of equal cells. A curve holds the value of the water in each cell,
//! from empty to full. A state is a price level and an inflow level.
//!
//! `sweep_year` finds the curves, and `operate` runs an area on them.

mod merge;
mod operation;
mod program;
mod sweep;

pub use operation::{Operation, WeekRun, operate};
pub use program::{Error, Program};
pub use sweep::sweep_year;

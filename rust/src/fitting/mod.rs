//! Area water values by stochastic dynamic programming; docs/explanation/fit.md has the method.
//!
//! Storage is cut into equal layers, and every amount of energy here is counted in layers. A curve
//! holds the value of each layer, from empty to full. A state is a price level and an inflow level.

mod merge;
mod program;
mod sweep;

pub use program::{Error, Program};
pub use sweep::sweep_year;

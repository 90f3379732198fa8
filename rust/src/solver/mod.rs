//! The target reservoir method, solved exactly.
//!
//! At damping `d` a reservoir holds `clamp(anchor − d × slope, lower, upper)`. An area's energy is
//! then piecewise linear in `d`, so one sort and one sweep give `d` for every energy level.
//!
//! The balanced method shares the threads and the checks; its own files are in `balanced`.

mod area;
mod balanced;
mod batch;
mod fill;
mod problem;
mod shape;
mod sweep;
mod weight;

pub use balanced::{Balance, balanced_sizes};
pub use batch::layer_sizes;
pub use problem::{Error, Problem};

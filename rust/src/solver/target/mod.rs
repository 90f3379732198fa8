//! The target reservoir method, solved exactly.
//!
//! At damping `d` a reservoir holds `clamp(anchor − d × slope, lower, upper)`. An area's energy is
//! then piecewise linear in `d`, so one sort and one sweep give `d` for every energy level.

mod area;
mod fill;
mod goal;
mod layers;
mod problem;
mod sweep;
mod weight;

pub use goal::filling_at;
pub use layers::layer_sizes;
pub use problem::Problem;

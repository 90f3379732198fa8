//! SINTEF's target reservoir method, solved exactly. Equations and steps have their numbers from
//! SINTEF's text, and docs/explanation/method.md lists where each one runs.
//!
//! Equations (1) and (3) say that at damping `d` a reservoir holds `anchor − d × slope`, where the
//! slope is its volume over its degree of regulation. Equation (2) asks for the `d` at which the
//! area holds a given energy. Algorithm 1 finds it by solving, pinning a reservoir to a limit, and
//! solving again. We clamp each volume to its limits instead. The area's energy is then piecewise
//! linear in `d`, so one sort and one sweep give `d` for every energy level.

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

//! The balanced method.
//!
//! Each reservoir follows an S-curve from empty to full as a level common to its area rises. The
//! curves are straight between fixed knots, so the area's energy can be inverted exactly.

mod curve;
mod cuts;
mod layers;
mod problem;

pub use layers::balanced_sizes;
pub use problem::Balance;

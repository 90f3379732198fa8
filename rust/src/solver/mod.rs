//! Sizes the layers of a `System` of reservoirs, by the `target` or the `balanced` method.
//!
//! `smooth` blends them between the seasons, and `worth` values volumes on them.

mod balanced;
mod smooth;
pub(crate) mod sum;
mod system;
mod target;
mod threads;
mod worth;

pub use balanced::{Balance, balanced_sizes};
pub use smooth::{Window, blend_window};
pub use system::{Error, System};
pub use target::{Problem, filling_at, layer_sizes};
pub use worth::{Segments, value_in_place};

/// Plain comparisons are one instruction each; `f64::clamp` can panic and `max` handles NaN.
#[inline(always)]
fn within(value: f64, low: f64, high: f64) -> f64 {
    let raised = if value > low { value } else { low };
    if raised < high { raised } else { high }
}

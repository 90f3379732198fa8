//! The compiled core of `endvalue`: VVERD files, the layer solvers, the fitting of area water
//! values, and CSV text.
//!
//! Calendars, units and LP export belong to the Python package.

pub mod csv;
pub mod fitting;
pub mod solver;
pub mod vverd;

mod threads;

#[cfg(feature = "python")]
mod bindings;

//! The compiled core of `endvalue`: VVERD files and the target reservoir solver.
//!
//! Calendars, units and LP export belong to the Python package.

pub mod solver;
pub mod vverd;

#[cfg(feature = "python")]
mod bindings;

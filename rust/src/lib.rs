//! The compiled core of `endvalue`: VVERD files, the layer solvers, the fitting of area water
//! values, CSV text, and the cells of tables.
//!
//! Calendars, units and LP export belong to the Python package.

pub mod csv;
pub mod fitting;
pub mod solver;
pub mod table;
pub mod vverd;

mod threads;

#[cfg(feature = "python")]
mod bindings;

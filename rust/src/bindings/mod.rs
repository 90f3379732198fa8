//! `endvalue._native`. Python turns the errors raised here into its own classes.

mod csv;
mod fitting;
mod solver;
mod table;
mod vverd;

use pyo3::prelude::*;

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    csv::register(module)?;
    fitting::register(module)?;
    solver::register(module)?;
    table::register(module)?;
    vverd::register(module)
}

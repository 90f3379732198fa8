//! `endvalue._native`. Python turns the errors raised here into its own classes.

use std::fs::File;
use std::num::NonZeroUsize;
use std::path::PathBuf;

use numpy::{
    PyArray5, PyArrayMethods, PyReadonlyArray1, PyReadonlyArray2, PyReadonlyArray5,
    PyReadwriteArray3,
};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use crate::{solver, vverd};

impl From<vverd::Error> for PyErr {
    fn from(error: vverd::Error) -> Self {
        match error {
            vverd::Error::Io(error) => error.into(),
            error => PyValueError::new_err(error.to_string()),
        }
    }
}

/// Returns the table, its first week and the interest rate.
#[pyfunction]
fn read_vverd(py: Python<'_>, path: PathBuf) -> PyResult<(Bound<'_, PyArray5<f64>>, u64, f32)> {
    let mut reader = py.detach(|| vverd::Reader::new(File::open(path)?))?;
    // NumPy asks for huge pages, and raises MemoryError where Rust would abort.
    let shape = <(_, _, _, _, _)>::from(reader.shape());
    let table = py.import("numpy")?.call_method1("empty", (shape,))?;
    let table = table.cast_into::<PyArray5<f64>>()?;
    let mut borrowed = table.try_readwrite()?;
    let values = borrowed.as_slice_mut()?;
    py.detach(|| reader.read_into(values))?;
    let header = reader.header();
    Ok((table, header.first_week(), header.interest_rate()))
}

#[pyfunction]
fn encode_vverd<'py>(
    py: Python<'py>,
    table: PyReadonlyArray5<f64>,
    first_week: i32,
    interest_rate: f32,
) -> PyResult<Bound<'py, PyBytes>> {
    let (values, shape) = (table.as_slice()?, table.as_array().dim().into());
    let file = py.detach(|| vverd::encode(values, shape, first_week, interest_rate))?;
    Ok(PyBytes::new(py, &file))
}

/// Fills `sizes`; the other arrays are the fields of `solver::Problem`.
#[pyfunction]
#[allow(clippy::too_many_arguments)]
fn layer_sizes(
    py: Python<'_>,
    max_volume: PyReadonlyArray1<f64>,
    energy_equivalent: PyReadonlyArray1<f64>,
    regulation: PyReadonlyArray1<f64>,
    area: PyReadonlyArray1<usize>,
    layers: Vec<usize>,
    lower: PyReadonlyArray2<f64>,
    upper: PyReadonlyArray2<f64>,
    limit_row: Vec<usize>,
    taper: PyReadonlyArray2<f64>,
    goal_filling: PyReadonlyArray2<f64>,
    threads: Option<NonZeroUsize>,
    mut sizes: PyReadwriteArray3<f64>,
) -> PyResult<()> {
    let problem = solver::Problem {
        max_volume: max_volume.as_slice()?,
        energy_equivalent: energy_equivalent.as_slice()?,
        regulation: regulation.as_slice()?,
        area: area.as_slice()?,
        layers: &layers,
        lower: lower.as_slice()?,
        upper: upper.as_slice()?,
        limit_row: &limit_row,
        taper: taper.as_slice()?,
        goal_filling: goal_filling.as_slice()?,
    };
    let sizes = sizes.as_slice_mut()?;
    py.detach(|| solver::layer_sizes(&problem, threads, sizes))
        .map_err(|error| PyValueError::new_err(error.to_string()))
}

/// Fills `sizes`; the other arrays are the fields of `solver::Balance`.
#[pyfunction]
#[allow(clippy::too_many_arguments)]
fn balanced_sizes(
    py: Python<'_>,
    max_volume: PyReadonlyArray1<f64>,
    energy_equivalent: PyReadonlyArray1<f64>,
    regulation: PyReadonlyArray1<f64>,
    running_time: PyReadonlyArray1<f64>,
    area: PyReadonlyArray1<usize>,
    layers: Vec<usize>,
    lower: PyReadonlyArray2<f64>,
    upper: PyReadonlyArray2<f64>,
    limit_row: Vec<usize>,
    melt: PyReadonlyArray2<f64>,
    winter: PyReadonlyArray2<f64>,
    threads: Option<NonZeroUsize>,
    mut sizes: PyReadwriteArray3<f64>,
) -> PyResult<()> {
    let balance = solver::Balance {
        max_volume: max_volume.as_slice()?,
        energy_equivalent: energy_equivalent.as_slice()?,
        regulation: regulation.as_slice()?,
        running_time: running_time.as_slice()?,
        area: area.as_slice()?,
        layers: &layers,
        lower: lower.as_slice()?,
        upper: upper.as_slice()?,
        limit_row: &limit_row,
        melt: melt.as_slice()?,
        winter: winter.as_slice()?,
    };
    let sizes = sizes.as_slice_mut()?;
    py.detach(|| solver::balanced_sizes(&balance, threads, sizes))
        .map_err(|error| PyValueError::new_err(error.to_string()))
}

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add("MAX_POINTS", vverd::MAX_POINTS)?;
    module.add("MAX_VVERD_BYTES", vverd::MAX_FILE_BYTES)?;
    module.add_function(wrap_pyfunction!(read_vverd, module)?)?;
    module.add_function(wrap_pyfunction!(encode_vverd, module)?)?;
    module.add_function(wrap_pyfunction!(balanced_sizes, module)?)?;
    module.add_function(wrap_pyfunction!(layer_sizes, module)?)
}

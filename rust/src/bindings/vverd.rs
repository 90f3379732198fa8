//! Reading and encoding VVERD files.

use std::fs::File;
use std::io::{Cursor, Read, Seek};
use std::path::PathBuf;

use numpy::{PyArray5, PyArrayMethods, PyReadonlyArray5};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use crate::vverd;

impl From<vverd::Error> for PyErr {
    fn from(error: vverd::Error) -> Self {
        match error {
            vverd::Error::Io(error) => error.into(),
            error => PyValueError::new_err(error.to_string()),
        }
    }
}

/// The table, its first week and the interest rate.
type Parsed<'py> = (Bound<'py, PyArray5<f64>>, u64, f32);

#[pyfunction]
fn read_vverd(py: Python<'_>, path: PathBuf) -> PyResult<Parsed<'_>> {
    parse(py, py.detach(|| File::open(path))?)
}

/// For what a pipe held, since a pipe cannot seek.
#[pyfunction]
fn decode_vverd<'py>(py: Python<'py>, content: &[u8]) -> PyResult<Parsed<'py>> {
    parse(py, Cursor::new(content))
}

fn parse(py: Python<'_>, source: impl Read + Seek + Send) -> PyResult<Parsed<'_>> {
    let mut reader = py.detach(|| vverd::Reader::new(source))?;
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

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("MAX_POINTS", vverd::MAX_POINTS)?;
    module.add("MAX_VVERD_BYTES", vverd::MAX_FILE_BYTES)?;
    module.add_function(wrap_pyfunction!(read_vverd, module)?)?;
    module.add_function(wrap_pyfunction!(decode_vverd, module)?)?;
    module.add_function(wrap_pyfunction!(encode_vverd, module)?)
}

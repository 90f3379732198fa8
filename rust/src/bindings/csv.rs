//! The table of layers as text.

use std::num::NonZeroUsize;

use numpy::{IntoPyArray, PyReadonlyArray2, PyReadwriteArray1};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyDict};

use crate::csv;

/// The attributes of Python's `Marks`.
#[derive(FromPyObject)]
struct Marks {
    delimiter: char,
    decimal: char,
}

impl Marks {
    fn bytes(&self) -> PyResult<csv::Marks> {
        Ok(csv::Marks {
            delimiter: self.delimiter.try_into().map_err(value_error)?,
            decimal: self.decimal.try_into().map_err(value_error)?,
        })
    }
}

fn value_error(error: impl ToString) -> PyErr {
    PyValueError::new_err(error.to_string())
}

/// The attributes of Python's `RowsToWrite`; see `csv::Layers`.
#[derive(FromPyObject)]
struct RowsToWrite<'py> {
    heads: Vec<Bound<'py, PyBytes>>,
    tails: Vec<Bound<'py, PyBytes>>,
    targets: PyReadonlyArray2<'py, f64>,
    sizes: PyReadonlyArray2<'py, f64>,
    values: PyReadonlyArray2<'py, f64>,
}

/// Writes rows into `out`, and returns the start and end of each stretch that holds them.
#[pyfunction]
#[pyo3(signature = (cases, out, *, marks, skip_empty, threads))]
fn write_csv_rows(
    py: Python<'_>,
    cases: RowsToWrite,
    mut out: PyReadwriteArray1<u8>,
    marks: Marks,
    skip_empty: bool,
    threads: Option<NonZeroUsize>,
) -> PyResult<Vec<(usize, usize)>> {
    let heads: Vec<_> = cases.heads.iter().map(|head| head.as_bytes()).collect();
    let tails: Vec<_> = cases.tails.iter().map(|tail| tail.as_bytes()).collect();
    let layers = csv::Layers {
        heads: &heads,
        tails: &tails,
        targets: cases.targets.as_slice()?,
        sizes: cases.sizes.as_slice()?,
        values: cases.values.as_slice()?,
        skip_empty,
        marks: marks.bytes()?,
    };
    let out = out.as_slice_mut()?;
    let written = py.detach(|| csv::write_rows(&layers, threads, out));
    let stretches = written.map_err(value_error)?.into_iter();
    Ok(stretches.map(|range| (range.start, range.end)).collect())
}

/// Reads whole lines, and returns the fields of `csv::Rows` for each part of them.
#[pyfunction]
#[pyo3(signature = (text, *, marks))]
fn read_csv_rows<'py>(
    py: Python<'py>,
    text: &[u8],
    marks: Marks,
) -> PyResult<Vec<Bound<'py, PyDict>>> {
    let marks = marks.bytes()?;
    let parts = py.detach(|| csv::read_rows(text, marks, None));
    let to_dict = |rows: csv::Rows| {
        let fields = PyDict::new(py);
        fields.set_item("reservoirs", rows.reservoirs)?;
        fields.set_item("moments", rows.moments)?;
        fields.set_item("runs", rows.runs.into_pyarray(py))?;
        fields.set_item("layers", rows.layers.into_pyarray(py))?;
        fields.set_item("starts", rows.starts.into_pyarray(py))?;
        fields.set_item("sizes", rows.sizes.into_pyarray(py))?;
        fields.set_item("values", rows.values.into_pyarray(py))?;
        fields.set_item("stopped", rows.stopped)?;
        Ok(fields)
    };
    parts.into_iter().map(to_dict).collect()
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("CSV_ROW_BYTES", csv::Layers::ROW_BYTES)?;
    module.add_function(wrap_pyfunction!(write_csv_rows, module)?)?;
    module.add_function(wrap_pyfunction!(read_csv_rows, module)?)
}

//! The cells of a user's table.

use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use crate::table;

type Array<'py, T> = Bound<'py, PyArray1<T>>;

/// The attributes of Python's `Cells`.
#[derive(FromPyObject)]
struct Cells<'py> {
    buffer: Bound<'py, PyBytes>,
    starts: PyReadonlyArray1<'py, u32>,
    ends: PyReadonlyArray1<'py, u32>,
}

impl Cells<'_> {
    fn view(&self) -> PyResult<table::Cells<'_>> {
        Ok(table::Cells {
            buffer: self.buffer.as_bytes(),
            starts: self.starts.as_slice()?,
            ends: self.ends.as_slice()?,
        })
    }
}

/// The attributes of Python's `Rows`.
#[derive(FromPyObject)]
struct Rows<'py> {
    cells: Cells<'py>,
    firsts: PyReadonlyArray1<'py, u32>,
    lengths: PyReadonlyArray1<'py, u32>,
}

/// Returns the cells' buffer and the fields of `table::Split`. The error holds a line's number.
#[pyfunction]
fn split_cells<'py>(
    py: Python<'py>,
    text: &[u8],
    delimiter: u8,
) -> PyResult<(Bound<'py, PyBytes>, [Array<'py, u32>; 3])> {
    let mut fields = [Vec::new(), Vec::new(), Vec::new()];
    let buffer = PyBytes::new_with(py, text.len() + 1, |out| {
        let split = py.detach(|| table::split(text, delimiter, out));
        let split = split.map_err(|table::BadQuotes(line)| PyValueError::new_err(line))?;
        fields = [split.bounds, split.rows, split.lines];
        Ok(())
    })?;
    Ok((buffer, fields.map(|field| field.into_pyarray(py))))
}

/// Many times as fast as `bytes.count`.
#[pyfunction]
fn count_byte(text: &[u8], byte: u8) -> usize {
    memchr::memchr_iter(byte, text).count()
}

/// Returns the starts and ends of one column's cells in the `chosen` rows.
#[pyfunction]
fn find_column<'py>(
    py: Python<'py>,
    rows: Rows,
    chosen: PyReadonlyArray1<isize>,
    position: u32,
) -> PyResult<(Array<'py, u32>, Array<'py, u32>)> {
    let (firsts, lengths) = (rows.firsts.as_slice()?, rows.lengths.as_slice()?);
    let row = |&n: &isize| match (firsts.get(n as usize), lengths.get(n as usize)) {
        (Some(&first), Some(&length)) => (first, length),
        _ => (0, 0),
    };
    let chosen = chosen.as_slice()?.iter().map(row);
    let (starts, ends) = rows.cells.view()?.column(chosen, position);
    Ok((starts.into_pyarray(py), ends.into_pyarray(py)))
}

/// Returns the fields of `table::Groups`.
#[pyfunction]
#[pyo3(signature = (cells, *, by_shape))]
fn group_cells<'py>(
    py: Python<'py>,
    cells: Cells,
    by_shape: bool,
) -> PyResult<(Array<'py, isize>, Array<'py, isize>)> {
    let cells = cells.view()?;
    let groups = py.detach(|| cells.group(by_shape));
    Ok((
        groups.firsts.into_pyarray(py),
        groups.codes.into_pyarray(py),
    ))
}

#[pyfunction]
fn parse_cells<'py>(
    py: Python<'py>,
    cells: Cells,
    marks: PyReadonlyArray1<u8>,
) -> PyResult<Array<'py, f64>> {
    let (cells, marks) = (cells.view()?, marks.as_slice()?);
    Ok(py.detach(|| cells.numbers(marks)).into_pyarray(py))
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("STORED_NUMBER", table::STORED_NUMBER)?;
    module.add_function(wrap_pyfunction!(count_byte, module)?)?;
    module.add_function(wrap_pyfunction!(split_cells, module)?)?;
    module.add_function(wrap_pyfunction!(find_column, module)?)?;
    module.add_function(wrap_pyfunction!(group_cells, module)?)?;
    module.add_function(wrap_pyfunction!(parse_cells, module)?)
}

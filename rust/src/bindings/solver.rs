//! The methods that size the layers.

use std::num::NonZeroUsize;

use numpy::{
    PyReadonlyArray1, PyReadonlyArray2, PyReadonlyArray3, PyReadwriteArray3, PyReadwriteArrayDyn,
    PyUntypedArrayMethods,
};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::solver;

impl From<solver::Error> for PyErr {
    fn from(error: solver::Error) -> Self {
        PyValueError::new_err(error.to_string())
    }
}

/// The attributes of Python's `System`: a `solver::System`, and the most threads to use.
#[derive(FromPyObject)]
struct System<'py> {
    max_volume: PyReadonlyArray1<'py, f64>,
    energy_equivalent: PyReadonlyArray1<'py, f64>,
    area: PyReadonlyArray1<'py, usize>,
    layers: Vec<usize>,
    lower: PyReadonlyArray2<'py, f64>,
    upper: PyReadonlyArray2<'py, f64>,
    limit_row: Vec<usize>,
    threads: Option<NonZeroUsize>,
}

impl System<'_> {
    fn slices(&self) -> PyResult<solver::System<'_>> {
        Ok(solver::System {
            max_volume: self.max_volume.as_slice()?,
            energy_equivalent: self.energy_equivalent.as_slice()?,
            area: self.area.as_slice()?,
            layers: &self.layers,
            lower: self.lower.as_slice()?,
            upper: self.upper.as_slice()?,
            limit_row: &self.limit_row,
        })
    }
}

/// Fills `sizes`; the other arrays are the fields of `solver::Problem`.
#[pyfunction]
#[pyo3(signature = (system, sizes, *, regulation, taper, goal_filling, goal_row=None))]
fn layer_sizes(
    py: Python<'_>,
    system: System,
    mut sizes: PyReadwriteArray3<f64>,
    regulation: PyReadonlyArray1<f64>,
    taper: PyReadonlyArray2<f64>,
    goal_filling: PyReadonlyArray2<f64>,
    goal_row: Option<Vec<usize>>,
) -> PyResult<()> {
    let problem = solver::Problem {
        system: system.slices()?,
        regulation: regulation.as_slice()?,
        taper: taper.as_slice()?,
        goal_filling: goal_filling.as_slice()?,
        goal_row: goal_row.as_deref(),
    };
    let (threads, sizes) = (system.threads, sizes.as_slice_mut()?);
    Ok(py.detach(|| solver::layer_sizes(&problem, threads, sizes))?)
}

/// Fills `sizes`; the other arrays are the fields of `solver::Balance`.
#[pyfunction]
#[pyo3(signature = (system, sizes, *, regulation, running_time, melt, winter))]
fn balanced_sizes(
    py: Python<'_>,
    system: System,
    mut sizes: PyReadwriteArray3<f64>,
    regulation: PyReadonlyArray1<f64>,
    running_time: PyReadonlyArray1<f64>,
    melt: PyReadonlyArray2<f64>,
    winter: PyReadonlyArray2<f64>,
) -> PyResult<()> {
    let balance = solver::Balance {
        system: system.slices()?,
        regulation: regulation.as_slice()?,
        running_time: running_time.as_slice()?,
        melt: melt.as_slice()?,
        winter: winter.as_slice()?,
    };
    let (threads, sizes) = (system.threads, sizes.as_slice_mut()?);
    Ok(py.detach(|| solver::balanced_sizes(&balance, threads, sizes))?)
}

/// `solver::filling_at` for each of `curves`, which are `[week][point]`.
#[pyfunction]
fn filling_at(curves: PyReadonlyArray2<f64>, thresholds: Vec<f64>) -> Vec<f64> {
    let curves = curves.as_array();
    let pairs = curves.rows().into_iter().zip(thresholds);
    pairs
        .map(|(curve, threshold)| solver::filling_at(&curve.to_vec(), threshold))
        .collect()
}

/// Smooths `sizes` in place; the other arguments are the fields of `solver::Window`.
#[pyfunction]
#[pyo3(signature = (system, sizes, *, area, extra, sources, targets))]
fn blend_window(
    py: Python<'_>,
    system: System,
    mut sizes: PyReadwriteArray3<f64>,
    area: usize,
    extra: PyReadonlyArray3<f64>,
    sources: Vec<usize>,
    targets: Vec<(usize, usize)>,
) -> PyResult<()> {
    let window = solver::Window {
        system: system.slices()?,
        area,
        extra: extra.as_slice()?,
        sources: &sources,
        targets: &targets,
    };
    let sizes = sizes.as_slice_mut()?;
    Ok(py.detach(|| solver::blend_window(&window, sizes))?)
}

/// Replaces `volumes` by their values; the other arrays are the fields of `solver::Segments`.
#[pyfunction]
#[pyo3(signature = (volumes, *, starts, sizes, values))]
fn value_in_place(
    py: Python<'_>,
    mut volumes: PyReadwriteArrayDyn<f64>,
    starts: PyReadonlyArray2<f64>,
    sizes: PyReadonlyArray2<f64>,
    values: PyReadonlyArray2<f64>,
) -> PyResult<()> {
    // `as_slice` takes Fortran's order too, which would mix up the reservoirs.
    if !(volumes.is_c_contiguous()
        && [&starts, &sizes, &values]
            .iter()
            .all(|a| a.is_c_contiguous()))
    {
        return Err(PyValueError::new_err("the arrays must be in C order"));
    }
    let segments = solver::Segments {
        reservoirs: starts.shape()[0],
        starts: starts.as_slice()?,
        sizes: sizes.as_slice()?,
        values: values.as_slice()?,
    };
    let volumes = volumes.as_slice_mut()?;
    Ok(py.detach(|| solver::value_in_place(&segments, volumes))?)
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(blend_window, module)?)?;
    module.add_function(wrap_pyfunction!(value_in_place, module)?)?;
    module.add_function(wrap_pyfunction!(filling_at, module)?)?;
    module.add_function(wrap_pyfunction!(layer_sizes, module)?)?;
    module.add_function(wrap_pyfunction!(balanced_sizes, module)?)
}

//! Area water values by stochastic dynamic programming.

use std::num::NonZeroUsize;
use std::time::{Duration, Instant};

use numpy::{
    IntoPyArray, PyArray1, PyReadonlyArray1, PyReadonlyArray2, PyReadonlyArray3, PyReadonlyArray4,
    PyReadwriteArray3, PyUntypedArrayMethods,
};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::fitting;

/// Looking for Ctrl-C takes the GIL, which another thread may be slow to give up.
const BETWEEN_SIGNAL_CHECKS: Duration = Duration::from_millis(100);

/// The attributes of Python's `Program`; see `fitting::Program`.
#[derive(FromPyObject)]
struct Program<'py> {
    discount: f64,
    shortfall_value: f64,
    lower: PyReadonlyArray1<'py, f64>,
    upper: PyReadonlyArray1<'py, f64>,
    reward: PyReadonlyArray2<'py, f64>,
    transition: PyReadonlyArray3<'py, f64>,
    first_outcome: PyReadonlyArray1<'py, usize>,
    probability: PyReadonlyArray1<'py, f64>,
    inflow: PyReadonlyArray1<'py, f64>,
    unregulated: PyReadonlyArray1<'py, f64>,
    market_row: PyReadonlyArray1<'py, usize>,
    use_sizes: PyReadonlyArray2<'py, f64>,
    use_values: PyReadonlyArray2<'py, f64>,
}

/// Renews `curves`, `[week, state, cell]`, and returns the largest change in the last week.
#[pyfunction]
#[pyo3(signature = (program, curves, *, threads))]
fn sweep_year(
    py: Python<'_>,
    program: Program,
    mut curves: PyReadwriteArray3<f64>,
    threads: Option<NonZeroUsize>,
) -> PyResult<f64> {
    let program = fitting::Program {
        states: curves.shape()[1],
        cells: curves.shape()[2],
        discount: program.discount,
        shortfall_value: program.shortfall_value,
        lower: program.lower.as_slice()?,
        upper: program.upper.as_slice()?,
        reward: program.reward.as_slice()?,
        transition: program.transition.as_slice()?,
        first_outcome: program.first_outcome.as_slice()?,
        probability: program.probability.as_slice()?,
        inflow: program.inflow.as_slice()?,
        unregulated: program.unregulated.as_slice()?,
        market_row: program.market_row.as_slice()?,
        uses: program.use_sizes.shape()[1],
        use_sizes: program.use_sizes.as_slice()?,
        use_values: program.use_values.as_slice()?,
    };
    let curves = curves.as_slice_mut()?;
    let mut signal = None;
    let mut checked = Instant::now();
    let interrupted = || {
        if checked.elapsed() > BETWEEN_SIGNAL_CHECKS {
            signal = Python::attach(|py| py.check_signals()).err();
            checked = Instant::now();
        }
        signal.is_some()
    };
    py.detach(|| fitting::sweep_year(&program, threads, curves, interrupted))
        .map_err(|error| signal.unwrap_or_else(|| PyValueError::new_err(error.to_string())))
}

/// The attributes of Python's `Operation`; see `fitting::Operation`.
#[derive(FromPyObject)]
struct Operation<'py> {
    storage: f64,
    lower: PyReadonlyArray1<'py, f64>,
    upper: PyReadonlyArray1<'py, f64>,
    curves: PyReadonlyArray4<'py, f64>,
    starts: PyReadonlyArray1<'py, f64>,
    inflow: PyReadonlyArray1<'py, f64>,
    unregulated: PyReadonlyArray1<'py, f64>,
    price_level: PyReadonlyArray1<'py, f64>,
    inflow_level: PyReadonlyArray1<'py, f64>,
    use_sizes: PyReadonlyArray2<'py, f64>,
    use_values: PyReadonlyArray2<'py, f64>,
}

/// Returns four figures for each week in turn: stored energy, release, spill and water value.
#[pyfunction]
fn operate<'py>(py: Python<'py>, operation: Operation) -> PyResult<Bound<'py, PyArray1<f64>>> {
    let shape = operation.curves.shape();
    let operation = fitting::Operation {
        storage: operation.storage,
        lower: operation.lower.as_slice()?,
        upper: operation.upper.as_slice()?,
        shape: [shape[1], shape[2], shape[3]],
        curves: operation.curves.as_slice()?,
        starts: operation.starts.as_slice()?,
        inflow: operation.inflow.as_slice()?,
        unregulated: operation.unregulated.as_slice()?,
        price_level: operation.price_level.as_slice()?,
        inflow_level: operation.inflow_level.as_slice()?,
        uses: operation.use_sizes.shape()[1],
        use_sizes: operation.use_sizes.as_slice()?,
        use_values: operation.use_values.as_slice()?,
    };
    let runs = py
        .detach(|| fitting::operate(&operation))
        .map_err(|error| PyValueError::new_err(error.to_string()))?;
    let figures = |run: &fitting::WeekRun| [run.stored, run.release, run.spill, run.water_value];
    let table: Vec<f64> = runs.iter().flat_map(figures).collect();
    Ok(table.into_pyarray(py))
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(operate, module)?)?;
    module.add_function(wrap_pyfunction!(sweep_year, module)?)
}

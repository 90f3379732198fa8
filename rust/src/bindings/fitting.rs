//! Area water values by stochastic dynamic programming.

use std::num::NonZeroUsize;
use std::time::{Duration, Instant};

use numpy::{
    PyReadonlyArray1, PyReadonlyArray2, PyReadonlyArray3, PyReadwriteArray3, PyUntypedArrayMethods,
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
    transition: PyReadonlyArray3<'py, f64>,
    first_outcome: PyReadonlyArray1<'py, usize>,
    probability: PyReadonlyArray1<'py, f64>,
    inflow: PyReadonlyArray1<'py, f64>,
    unregulated: PyReadonlyArray1<'py, f64>,
    market_row: PyReadonlyArray1<'py, usize>,
    use_sizes: PyReadonlyArray2<'py, f64>,
    use_values: PyReadonlyArray2<'py, f64>,
}

/// Renews `curves`, `[week, state, layer]`, and returns the largest change in the last week.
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
        layers: curves.shape()[2],
        discount: program.discount,
        shortfall_value: program.shortfall_value,
        lower: program.lower.as_slice()?,
        upper: program.upper.as_slice()?,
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

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(sweep_year, module)?)
}

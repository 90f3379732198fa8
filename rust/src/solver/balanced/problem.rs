//! The balanced method's input.

use crate::solver::Error;
use crate::solver::shape::Shape;

/// Reservoirs in one or more areas, over a batch of weeks.
///
/// The fields that `Problem` has too mean the same and have the same conditions, except for
/// `regulation`.
#[derive(Debug, Clone, Copy)]
pub struct Balance<'a> {
    pub max_volume: &'a [f64],
    pub energy_equivalent: &'a [f64],
    /// `[reservoir]`: the logarithm of its regulation over the area's typical one.
    pub regulation: &'a [f64],
    /// `[reservoir]`: the same for the time that its plants take to empty it.
    pub running_time: &'a [f64],
    pub area: &'a [usize],
    pub layers: &'a [usize],
    pub lower: &'a [f64],
    pub upper: &'a [f64],
    pub limit_row: &'a [usize],
    /// `[week][area]`: 1 when the snow melts, and -1 when winter sets in.
    pub melt: &'a [f64],
    /// `[week][area]`: how much of a winter there is to provide for, 0 to 1.
    pub winter: &'a [f64],
}

impl Balance<'_> {
    /// Layers for each reservoir in the result.
    pub(super) fn width(&self) -> usize {
        self.layers.iter().copied().max().unwrap_or(0)
    }

    /// A reservoir's `(lower, upper)` in a week.
    pub(super) fn limits(&self, week: usize, reservoir: usize) -> (f64, f64) {
        let cell = self.limit_row[week] * self.max_volume.len() + reservoir;
        (self.lower[cell], self.upper[cell])
    }

    pub(super) fn check(&self, sizes: &[f64]) -> Result<(), Error> {
        let by_reservoir = [
            ("energy_equivalent", self.energy_equivalent),
            ("regulation", self.regulation),
            ("running_time", self.running_time),
        ];
        Shape {
            reservoirs: self.max_volume.len(),
            area: self.area,
            layers: self.layers,
            limits: (self.lower, self.upper),
            limit_row: self.limit_row,
        }
        .check(
            &by_reservoir,
            &[("melt", self.melt), ("winter", self.winter)],
            sizes,
        )
    }
}

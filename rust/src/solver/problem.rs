//! The solver's input.

use super::shape::Shape;

/// Reservoirs in one or more areas, over a batch of weeks.
///
/// Figures must be finite, with `0 ≤ lower ≤ upper ≤ max_volume`, `energy_equivalent ≥ 0` and
/// `regulation > 0`. The caller checks that once for many batches; other figures give meaningless
/// layers, but no panic.
#[derive(Debug, Clone, Copy)]
pub struct Problem<'a> {
    /// `[reservoir]`, Mm³
    pub max_volume: &'a [f64],
    /// `[reservoir]`, GWh/Mm³
    pub energy_equivalent: &'a [f64],
    /// `[reservoir]`, years
    pub regulation: &'a [f64],
    /// `[reservoir]`, an index into `layers`
    pub area: &'a [usize],
    /// `[area]`. Areas with fewer layers than the most get empty ones on top.
    pub layers: &'a [usize],
    /// `[row][reservoir]`, Mm³
    pub lower: &'a [f64],
    /// `[row][reservoir]`, Mm³
    pub upper: &'a [f64],
    /// `[week]`: the row of `lower` and `upper` that holds in each week.
    pub limit_row: &'a [usize],
    /// `[week][area]`: how far the anchors move from `max_volume` (0) to their goals (1).
    pub taper: &'a [f64],
    /// `[week][area]`: the goals are the untapered targets at this share of the area's range.
    pub goal_filling: &'a [f64],
}

#[derive(Debug, PartialEq, thiserror::Error)]
pub enum Error {
    #[error("expected {expected} values in {name}, found {found}")]
    Length {
        name: &'static str,
        expected: usize,
        found: usize,
    },
    #[error("{name} holds a value that is out of range")]
    Range { name: &'static str },
}

impl Problem<'_> {
    /// Layers for each reservoir in the result.
    pub(super) fn width(&self) -> usize {
        self.layers.iter().copied().max().unwrap_or(0)
    }

    /// A week's `(lower, upper)`.
    pub(super) fn limits(&self, week: usize) -> (&[f64], &[f64]) {
        let count = self.max_volume.len();
        let start = self.limit_row[week] * count;
        (&self.lower[start..][..count], &self.upper[start..][..count])
    }

    pub(super) fn check(&self, sizes: &[f64]) -> Result<(), Error> {
        let shape = Shape {
            reservoirs: self.max_volume.len(),
            area: self.area,
            layers: self.layers,
            limits: (self.lower, self.upper),
            limit_row: self.limit_row,
        };
        shape.check(
            &[
                ("energy_equivalent", self.energy_equivalent),
                ("regulation", self.regulation),
            ],
            &[("taper", self.taper), ("goal_filling", self.goal_filling)],
            sizes,
        )
    }
}

//! What the dynamic program is given.

/// Why a sweep was not finished.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum Error {
    #[error("the dynamic program's {0} do not fit its other arrays")]
    Shape(&'static str),
    #[error("the dynamic program was interrupted")]
    Interrupted,
}

/// A year of weeks. In each, the state moves on, and then one of its outcomes is drawn.
#[derive(Debug, Clone, Copy)]
pub struct Program<'a> {
    pub states: usize,
    pub layers: usize,
    /// What money at the end of a week is worth a week earlier.
    pub discount: f64,
    /// The value of water below `lower`; no use is worth more.
    pub shortfall_value: f64,
    /// `[week]`: the least that should be stored at its end.
    pub lower: &'a [f64],
    /// `[week]`: the most that can be stored at its end.
    pub upper: &'a [f64],
    /// `[week, state the week before, state]`: probabilities.
    pub transition: &'a [f64],
    /// `[week, state]` and one more: where the outcomes of each begin.
    pub first_outcome: &'a [usize],
    /// `[outcome]`: within its week and state.
    pub probability: &'a [f64],
    /// `[outcome]`: what can be stored.
    pub inflow: &'a [f64],
    /// `[outcome]`: what must be used at once, or be lost.
    pub unregulated: &'a [f64],
    /// `[outcome]`: its row in `use_sizes` and `use_values`.
    pub market_row: &'a [usize],
    /// The length of those rows.
    pub uses: usize,
    /// `[row, use]`: how much the market takes at each value.
    pub use_sizes: &'a [f64],
    /// `[row, use]`: falling, and never negative.
    pub use_values: &'a [f64],
}

impl Program<'_> {
    pub(super) fn weeks(&self) -> usize {
        self.lower.len()
    }

    /// Refuses arrays that would be indexed out of bounds.
    pub(super) fn check_shapes(&self, curves: &[f64]) -> Result<(), Error> {
        let require = |holds: bool, what| {
            if holds {
                Ok(())
            } else {
                Err(Error::Shape(what))
            }
        };
        let cells = self.weeks().saturating_mul(self.states);
        require(
            !curves.is_empty() && curves.len() == cells.saturating_mul(self.layers),
            "curves",
        )?;
        require(self.upper.len() == self.weeks(), "limits")?;
        require(self.transition.len() == cells * self.states, "transitions")?;
        let outcomes = self.probability.len();
        require(
            self.first_outcome.len() == cells + 1
                && self.first_outcome.is_sorted()
                && self.first_outcome[cells] == outcomes
                && self.inflow.len() == outcomes
                && self.unregulated.len() == outcomes
                && self.market_row.len() == outcomes,
            "outcomes",
        )?;
        let rows = self.use_sizes.len().checked_div(self.uses).unwrap_or(0);
        require(
            self.use_values.len() == self.use_sizes.len()
                && self.market_row.iter().all(|&row| row < rows),
            "uses",
        )
    }
}

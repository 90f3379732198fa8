//! What the dynamic program is given.

/// Why a sweep or a run was not finished.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum Error {
    #[error("the dynamic program's {0} do not fit its other arrays")]
    Shape(&'static str),
    #[error("the dynamic program was interrupted")]
    Interrupted,
}

/// Gives `Error::Shape(what)` unless the condition holds.
pub(super) fn require(holds: bool, what: &'static str) -> Result<(), Error> {
    if holds {
        Ok(())
    } else {
        Err(Error::Shape(what))
    }
}

/// A year of weeks. In each, the state moves on, and then one of its outcomes is drawn.
///
/// Every amount of energy is counted in cells of the grid.
#[derive(Debug, Clone, Copy)]
pub struct Program<'a> {
    pub states: usize,
    pub cells: usize,
    /// What money at the end of a week is worth a week earlier.
    pub discount: f64,
    /// The value of water below `lower`; no use is worth more.
    pub shortfall_value: f64,
    /// `[week]`: the least that should be stored at its end.
    pub lower: &'a [f64],
    /// `[week]`: the most that can be stored at its end.
    pub upper: &'a [f64],
    /// `[week, cell]`, or empty: what water earns by being stored at the end of the week.
    pub reward: &'a [f64],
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
        let nodes = self.weeks().saturating_mul(self.states);
        require(
            !curves.is_empty() && curves.len() == nodes.saturating_mul(self.cells),
            "curves",
        )?;
        require(self.upper.len() == self.weeks(), "limits")?;
        require(
            self.reward.is_empty() || self.reward.len() == self.weeks() * self.cells,
            "rewards",
        )?;
        require(self.transition.len() == nodes * self.states, "transitions")?;
        let outcomes = self.probability.len();
        require(
            self.first_outcome.len() == nodes + 1
                && self.first_outcome.is_sorted()
                && self.first_outcome[nodes] == outcomes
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

//! The target reservoir method's input.

use crate::solver::system::length;
use crate::solver::{Error, System};

#[derive(Debug, Clone, Copy)]
pub struct Problem<'a> {
    pub system: System<'a>,
    /// `[reservoir]`, years, above 0
    pub regulation: &'a [f64],
    /// `[week][area]`: how far the anchors move from `max_volume` (0) to their goals (1).
    pub taper: &'a [f64],
    /// `[week][area]`: the goals are the untapered targets at this share of the area's range.
    pub goal_filling: &'a [f64],
    /// `[week][area]`: the row of the limits that the goals obey. `None` is the week's own.
    pub goal_row: Option<&'a [usize]>,
}

impl Problem<'_> {
    pub(super) fn check(&self, sizes: &[f64]) -> Result<(), Error> {
        let by_week = [("taper", self.taper), ("goal_filling", self.goal_filling)];
        self.system
            .check(&[("regulation", self.regulation)], &by_week, sizes)?;
        if let Some(rows) = self.goal_row {
            length("goal_row", self.taper.len(), rows.len())?;
            if rows.iter().any(|&row| row >= self.system.rows()) {
                return Err(Error::Range { name: "goal_row" });
            }
        }
        Ok(())
    }
}

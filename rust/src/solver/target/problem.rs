//! The target reservoir method's input.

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
}

impl Problem<'_> {
    pub(super) fn check(&self, sizes: &[f64]) -> Result<(), Error> {
        let by_week = [("taper", self.taper), ("goal_filling", self.goal_filling)];
        self.system
            .check(&[("regulation", self.regulation)], &by_week, sizes)
    }
}

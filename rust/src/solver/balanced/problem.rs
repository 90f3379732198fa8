//! The balanced method's input.

use crate::solver::{Error, System};

#[derive(Debug, Clone, Copy)]
pub struct Balance<'a> {
    pub system: System<'a>,
    /// `[reservoir]`: the logarithm of its regulation over the area's typical one.
    pub regulation: &'a [f64],
    /// `[reservoir]`: the same for the time that its plants take to empty it.
    pub running_time: &'a [f64],
    /// `[week][area]`: 1 when the snow melts, and -1 when winter sets in.
    pub melt: &'a [f64],
    /// `[week][area]`: how much of a winter there is to provide for, 0 to 1.
    pub winter: &'a [f64],
}

impl Balance<'_> {
    pub(super) fn check(&self, sizes: &[f64]) -> Result<(), Error> {
        let by_reservoir = [
            ("regulation", self.regulation),
            ("running_time", self.running_time),
        ];
        let by_week = [("melt", self.melt), ("winter", self.winter)];
        self.system.check(&by_reservoir, &by_week, sizes)
    }
}

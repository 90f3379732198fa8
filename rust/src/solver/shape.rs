//! Checks that a method's arrays fit together, so that no index can be out of bounds.

use super::Error;

/// The fields that every method has; see `Problem`.
pub struct Shape<'a> {
    pub reservoirs: usize,
    pub area: &'a [usize],
    pub layers: &'a [usize],
    pub limits: (&'a [f64], &'a [f64]),
    pub limit_row: &'a [usize],
}

type Named<'a> = (&'static str, &'a [f64]);

impl Shape<'_> {
    /// The method's own arrays are `[reservoir]` and `[week][area]`.
    pub fn check(
        &self,
        by_reservoir: &[Named],
        by_week: &[Named],
        sizes: &[f64],
    ) -> Result<(), Error> {
        let (count, weeks) = (self.reservoirs, self.limit_row.len());
        let (lower, upper) = self.limits;
        let rows = lower.len() / count.max(1);
        let width = self.layers.iter().copied().max().unwrap_or(0);
        for &(name, array) in by_reservoir {
            length(name, count, array.len())?;
        }
        length("area", count, self.area.len())?;
        length("lower", rows * count, lower.len())?;
        length("upper", rows * count, upper.len())?;
        for &(name, array) in by_week {
            length(name, weeks.saturating_mul(self.layers.len()), array.len())?;
        }
        let cells = weeks.saturating_mul(count).saturating_mul(width);
        length("sizes", cells, sizes.len())?;
        for (name, sound) in [
            ("area", self.area.iter().all(|&a| a < self.layers.len())),
            ("layers", !self.layers.contains(&0)),
            ("limit_row", self.limit_row.iter().all(|&row| row < rows)),
        ] {
            if !sound {
                return Err(Error::Range { name });
            }
        }
        Ok(())
    }
}

fn length(name: &'static str, expected: usize, found: usize) -> Result<(), Error> {
    if expected == found {
        return Ok(());
    }
    Err(Error::Length {
        name,
        expected,
        found,
    })
}

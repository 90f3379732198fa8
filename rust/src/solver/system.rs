//! The input that every method shares.

/// Reservoirs in one or more areas, over a batch of weeks.
///
/// Figures must be finite, with `0 ≤ lower ≤ upper ≤ max_volume` and `energy_equivalent ≥ 0`. The
/// caller checks that once for many batches; other figures give meaningless layers, but no panic.
#[derive(Debug, Clone, Copy)]
pub struct System<'a> {
    /// `[reservoir]`, Mm³
    pub max_volume: &'a [f64],
    /// `[reservoir]`, GWh/Mm³
    pub energy_equivalent: &'a [f64],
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

type Named<'a> = (&'static str, &'a [f64]);

impl System<'_> {
    /// Layers for each reservoir in the result.
    pub(super) fn width(&self) -> usize {
        self.layers.iter().copied().max().unwrap_or(0)
    }

    /// A week's `(lower, upper)`.
    pub(super) fn limits(&self, week: usize) -> (&[f64], &[f64]) {
        self.limits_in(self.limit_row[week])
    }

    /// The number of rows in `lower` and `upper`.
    pub(super) fn rows(&self) -> usize {
        self.lower.len() / self.max_volume.len().max(1)
    }

    /// One row of `(lower, upper)`.
    pub(super) fn limits_in(&self, row: usize) -> (&[f64], &[f64]) {
        let count = self.max_volume.len();
        let start = row * count;
        (&self.lower[start..][..count], &self.upper[start..][..count])
    }

    /// Checks that the arrays fit together, so that no index can be out of bounds.
    ///
    /// The method's own arrays are `[reservoir]` and `[week][area]`.
    pub(super) fn check(
        &self,
        by_reservoir: &[Named],
        by_week: &[Named],
        sizes: &[f64],
    ) -> Result<(), Error> {
        self.check_own()?;
        let (count, weeks) = (self.max_volume.len(), self.limit_row.len());
        for &(name, array) in by_reservoir {
            length(name, count, array.len())?;
        }
        for &(name, array) in by_week {
            length(name, weeks.saturating_mul(self.layers.len()), array.len())?;
        }
        let cells = weeks.saturating_mul(count).saturating_mul(self.width());
        length("sizes", cells, sizes.len())
    }

    /// The same for the system's own arrays alone.
    pub(super) fn check_own(&self) -> Result<(), Error> {
        let (count, rows) = (self.max_volume.len(), self.rows());
        length("energy_equivalent", count, self.energy_equivalent.len())?;
        length("area", count, self.area.len())?;
        length("lower", rows * count, self.lower.len())?;
        length("upper", rows * count, self.upper.len())?;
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

pub(super) fn length(name: &'static str, expected: usize, found: usize) -> Result<(), Error> {
    if expected == found {
        return Ok(());
    }
    Err(Error::Length {
        name,
        expected,
        found,
    })
}

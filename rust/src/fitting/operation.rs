//! Runs an area as one reservoir. Each week, water goes to whatever is worth most.

use super::program::{Error, require};
use crate::solver::sum::pairwise_sums;

/// An area, its curves, and the weeks to run it through. Any one unit of energy will do.
#[derive(Debug, Clone, Copy)]
pub struct Operation<'a> {
    pub storage: f64,
    /// `[week]`: the least that should be stored at its end.
    pub lower: &'a [f64],
    /// `[week]`: the most that can be stored at its end.
    pub upper: &'a [f64],
    /// The numbers of price levels, inflow levels and cells in `curves`.
    pub shape: [usize; 3],
    /// `[week, price level, inflow level, cell]`.
    pub curves: &'a [f64],
    /// `[year]`: what is stored before it. NaN goes on from the end of the year before.
    pub starts: &'a [f64],
    /// `[year, week]`, like the next three.
    pub inflow: &'a [f64],
    pub unregulated: &'a [f64],
    /// A fraction lies between two levels.
    pub price_level: &'a [f64],
    pub inflow_level: &'a [f64],
    /// The length of a row in `use_sizes` and `use_values`.
    pub uses: usize,
    /// `[row, use]`. The weeks take the rows in turn, and start again when they run out.
    pub use_sizes: &'a [f64],
    /// `[row, use]`: falling, and never negative.
    pub use_values: &'a [f64],
}

/// What happened in one week.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct WeekRun {
    /// At the end of the week.
    pub stored: f64,
    pub release: f64,
    pub spill: f64,
    /// The value of the topmost water at the end of the week.
    pub water_value: f64,
}

/// Runs every week in turn, without sight of the next.
///
/// # Errors
///
/// If the arrays do not fit each other.
pub fn operate(operation: &Operation) -> Result<Vec<WeekRun>, Error> {
    operation.check_shapes()?;
    let weeks = operation.lower.len();
    let mut runs = Vec::with_capacity(operation.inflow.len());
    let mut served = vec![0.0; operation.uses];
    let mut stored = 0.0;
    for (year, &start) in operation.starts.iter().enumerate() {
        if !start.is_nan() {
            stored = start;
        }
        for step in year * weeks..(year + 1) * weeks {
            let run = operation.run_week(step, stored, &mut served);
            stored = run.stored;
            runs.push(run);
        }
    }
    Ok(runs)
}

impl Operation<'_> {
    /// `step` counts the weeks of all years. `served` is room for what each use gets.
    fn run_week(&self, step: usize, stored: f64, served: &mut [f64]) -> WeekRun {
        let week = step % self.lower.len();
        let cells = self.shape[2];
        let curve = self.curve(week, self.price_level[step], self.inflow_level[step]);
        let first_use = step * self.uses % self.use_sizes.len();
        let (storable, unregulated) = (stored + self.inflow[step], self.unregulated[step]);

        served.fill(0.0);
        let (mut wanted, mut worth_more) = (0.0, 0);
        for (k, served) in served.iter_mut().enumerate() {
            let (size, value) = (
                self.use_sizes[first_use + k],
                self.use_values[first_use + k],
            );
            // A tie goes to the use, which is certain, unless it earns nothing.
            worth_more = if value == 0.0 {
                cells
            } else {
                first_where(worth_more, cells, |cell| curve(cell) <= value)
            };
            let kept = worth_more as f64 * (self.storage / cells as f64);
            let kept = kept.max(self.lower[week]).min(self.upper[week]);
            let free = (storable - kept).max(0.0) + unregulated;
            wanted += size;
            let left_for_use = free - (wanted - size);
            if left_for_use < 0.0 {
                break;
            }
            *served = left_for_use.min(size);
        }

        let [release] = pairwise_sums(0..self.uses, &|k| [served[k]]);
        let left = (storable - (release - unregulated).max(0.0)).max(0.0);
        let stored = left.min(self.upper[week]);
        let top = (stored / self.storage * cells as f64) as usize;
        WeekRun {
            stored,
            release,
            spill: left - stored + (unregulated - release).max(0.0),
            water_value: curve(top.min(cells - 1)),
        }
    }

    /// The value of a cell between levels. Only the few cells that a week asks for are blended.
    fn curve(&self, week: usize, price_level: f64, inflow_level: f64) -> impl Fn(usize) -> f64 {
        let [price_levels, inflow_levels, cells] = self.shape;
        let around = |level: f64| [level.floor() as usize, level.ceil() as usize];
        let corners = around(inflow_level).map(|inflow| {
            around(price_level).map(|price| {
                let state = (week * price_levels + price) * inflow_levels + inflow;
                &self.curves[state * cells..][..cells]
            })
        });
        let (dearer, wetter) = (price_level.fract(), inflow_level.fract());
        move |cell| {
            let [dry, wet] = corners.map(|[low, high]| blend(low[cell], high[cell], dearer));
            blend(dry, wet, wetter)
        }
    }

    /// Refuses arrays that would be indexed out of bounds.
    fn check_shapes(&self) -> Result<(), Error> {
        let weeks = self.lower.len();
        let values = self.shape.iter().fold(weeks, |n, &m| n.saturating_mul(m));
        require(values > 0 && self.curves.len() == values, "curves")?;
        require(self.upper.len() == weeks, "limits")?;
        let steps = self.starts.len().saturating_mul(weeks);
        require(
            self.inflow.len() == steps && self.unregulated.len() == steps,
            "inflows",
        )?;
        for (levels, count) in [self.price_level, self.inflow_level].iter().zip(self.shape) {
            let known = |level| (0.0..=(count - 1) as f64).contains(level);
            require(levels.len() == steps && levels.iter().all(known), "levels")?;
        }
        require(
            !self.use_sizes.is_empty()
                && self.use_sizes.len().checked_rem(self.uses) == Some(0)
                && self.use_values.len() == self.use_sizes.len(),
            "uses",
        )
    }
}

fn blend(low: f64, high: f64, share: f64) -> f64 {
    low + share * (high - low)
}

/// Bisects for the first of `low..high` that `holds`, which must then hold for the rest too.
fn first_where(mut low: usize, mut high: usize, holds: impl Fn(usize) -> bool) -> usize {
    while low < high {
        let middle = low.midpoint(high);
        if holds(middle) {
            high = middle;
        } else {
            low = middle + 1;
        }
    }
    low
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Years of one week. The market takes 3 at 45 and 3 at 15, and the cells hold 2 each.
    const AREA: Operation = Operation {
        storage: 8.0,
        lower: &[0.0],
        upper: &[8.0],
        shape: [1, 2, 4],
        curves: &[80.0, 60.0, 40.0, 20.0, 40.0, 20.0, 10.0, 0.0],
        starts: &[4.0, f64::NAN, 8.0],
        inflow: &[1.0, 4.0, 9.0],
        unregulated: &[0.0; 3],
        price_level: &[0.0; 3],
        inflow_level: &[0.0, 0.5, 1.0],
        uses: 2,
        use_sizes: &[3.0, 3.0],
        use_values: &[45.0, 15.0],
    };

    #[test]
    fn water_goes_to_what_is_worth_most() {
        let runs = operate(&AREA).unwrap();
        let found: Vec<_> = runs
            .iter()
            .map(|r| (r.stored, r.release, r.spill))
            .collect();
        assert_eq!(found, [(4.0, 1.0, 0.0), (5.0, 3.0, 0.0), (8.0, 6.0, 3.0)]);
        assert_eq!(runs[1].water_value, 25.0);
    }

    #[test]
    fn a_level_outside_the_curves_is_refused() {
        let operation = Operation {
            inflow_level: &[0.0, 1.5, f64::NAN],
            ..AREA
        };
        assert_eq!(operate(&operation), Err(Error::Shape("levels")));
    }
}

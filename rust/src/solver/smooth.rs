//! Blends one area's layers across a change of season.

use super::system::length;
use super::{Error, System};

/// The weeks on both sides of one change of season, for one area.
pub struct Window<'a> {
    /// Its `limit_row` has the window's weeks: an even number, half of them in the old season.
    pub system: System<'a>,
    pub area: usize,
    /// Unsmoothed weeks that the batch lacks, as `[week][the area's reservoir][its layer]`.
    pub extra: &'a [f64],
    /// Where each week of the window is: its position in the batch, or past that, in `extra`.
    pub sources: &'a [usize],
    /// The weeks to overwrite: each one's position in the batch, and in the window.
    pub targets: &'a [(usize, usize)],
}

/// Gives each target a mix of the two seasons' mean shares of the range. `sizes` is the batch.
pub fn blend_window(window: &Window, sizes: &mut [f64]) -> Result<(), Error> {
    let system = &window.system;
    let members: Vec<usize> = (0..system.area.len())
        .filter(|&i| system.area[i] == window.area)
        .collect();
    let batch_weeks = window.check(members.len(), sizes)?;
    let (layers, width) = (system.layers[window.area], system.width());
    let start = |position: usize, i: usize| (position * system.area.len() + i) * width;
    let half = window.sources.len() / 2;
    let (mut old, mut new) = (vec![0.0; layers], vec![0.0; layers]);

    for (member, &i) in members.iter().enumerate() {
        let range = |step: usize| {
            let (lower, upper) = system.limits(step);
            upper[i] - lower[i]
        };
        let mut has_range = [false; 2];
        for (side, shares) in [&mut old, &mut new].into_iter().enumerate() {
            // Weeks without a range have no shares to tell.
            let steps = (side * half..(side + 1) * half).filter(|&step| range(step) > 0.0);
            let counted = steps.clone().count();
            has_range[side] = counted > 0;
            shares.fill(0.0);
            for step in steps {
                let row = match window.sources[step].checked_sub(batch_weeks) {
                    None => &sizes[start(window.sources[step], i)..],
                    Some(week) => &window.extra[(week * members.len() + member) * layers..],
                };
                let divisor = range(step) * counted as f64;
                for (share, size) in shares.iter_mut().zip(row) {
                    *share += size / divisor;
                }
            }
        }
        for &(position, step) in window.targets {
            let weight = match has_range {
                [true, true] => (step as f64 + 0.5) / (2 * half) as f64,
                [_, true] => 1.0,
                [_, false] => 0.0,
            };
            let (of_old, of_new) = ((1.0 - weight) * range(step), weight * range(step));
            let row = &mut sizes[start(position, i)..];
            for ((size, old), new) in row.iter_mut().zip(&old).zip(&new) {
                *size = old * of_old + new * of_new;
            }
        }
    }
    Ok(())
}

impl Window<'_> {
    /// Checks that no index can be out of bounds, and gives the number of weeks in the batch.
    fn check(&self, members: usize, sizes: &[f64]) -> Result<usize, Error> {
        let system = &self.system;
        system.check_own()?;
        length("sources", system.limit_row.len(), self.sources.len())?;
        let Some(&layers) = system.layers.get(self.area).filter(|_| members > 0) else {
            return Err(Error::Range { name: "area" });
        };
        let batch_weeks = sizes.len() / (system.area.len() * system.width());
        let all_weeks = batch_weeks + self.extra.len() / (members * layers);
        if self.sources.iter().any(|&source| source >= all_weeks) {
            return Err(Error::Range { name: "sources" });
        }
        let fits = |&(position, step): &(usize, usize)| {
            position < batch_weeks && step < self.sources.len()
        };
        if !self.targets.iter().all(fits) {
            return Err(Error::Range { name: "targets" });
        }
        Ok(batch_weeks)
    }
}

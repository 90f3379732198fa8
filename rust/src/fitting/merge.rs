//! One week's problem. Water goes to whatever is worth most, a use now or a cell kept, so the
//! marginal value of any amount is read from the two falling lists merged into one.
//!
//! The merged list is never built. It consists of runs of end-of-week cells with a use between
//! them. Each such part is added straight to the cells of the curve at the start of the week.

/// The market's uses, and the curve at the end of the week.
pub(super) struct Merge<'a> {
    kept: &'a [f64],
    sizes: &'a [f64],
    values: &'a [f64],
    /// For each use, the number of cells that are worth as much or more.
    ranks: Vec<usize>,
}

impl<'a> Merge<'a> {
    /// A week without any use for water.
    pub fn new(kept: &'a [f64]) -> Self {
        Self {
            kept,
            sizes: &[],
            values: &[],
            ranks: Vec::new(),
        }
    }

    pub fn set_uses(&mut self, sizes: &'a [f64], values: &'a [f64]) {
        (self.sizes, self.values) = (sizes, values);
        let rank = |value: &f64| self.kept.partition_point(|cell| cell >= value);
        self.ranks.clear();
        self.ranks.extend(values.iter().map(rank));
    }

    /// Adds `weight` × the value of each cell at the start of the week to `curve`.
    #[inline(always)]
    pub fn add_to(&self, curve: &mut [f64], weight: f64, inflow: f64, mut unregulated: f64) {
        let mut cutter = Cutter {
            curve,
            weight,
            inflow,
            cell: 0,
            filled: 0.0,
            sum: 0.0,
        };
        let mut done = 0;
        for ((&size, &value), &rank) in self.sizes.iter().zip(self.values).zip(&self.ranks) {
            let left = take_from(size, &mut unregulated);
            if left > 0.0 {
                if rank > done {
                    cutter.add_cells(&self.kept[done..rank]);
                    done = rank;
                }
                cutter.add_use(left, value);
            }
        }
        cutter.add_cells(&self.kept[done..]);
        // The rest is spilled.
        cutter.add_use(1.0, 0.0);
    }
}

/// Serves `size` from `water` as far as that goes, and returns what is left of `size`.
#[inline(always)]
fn take_from(size: f64, water: &mut f64) -> f64 {
    if *water == 0.0 {
        return size;
    }
    let served = size.min(*water);
    *water -= served;
    size - served
}

/// Cuts the merged list into cells, as it is handed over part by part.
struct Cutter<'a> {
    curve: &'a mut [f64],
    weight: f64,
    /// What is left of the inflow. It fills the head of the list; stored water comes after it.
    inflow: f64,
    /// The cell of `curve` that is being filled, its filled share, and that share's value.
    cell: usize,
    filled: f64,
    sum: f64,
}

impl Cutter<'_> {
    #[inline(always)]
    fn add_use(&mut self, size: f64, value: f64) {
        let (size, value) = (take_from(size, &mut self.inflow), self.weight * value);
        let end = self.filled + size;
        if end < 1.0 {
            self.filled = end;
            self.sum += size * value;
        } else if let Some([first, rest @ ..]) = self.curve.get_mut(self.cell..) {
            *first += self.sum + (1.0 - self.filled) * value;
            let whole = end.floor();
            let completed = whole as u32 as usize;
            for sum in rest.iter_mut().take(completed - 1) {
                *sum += value;
            }
            self.cell = self.cell.saturating_add(completed);
            self.filled = end - whole;
            self.sum = self.filled * value;
        }
    }

    /// The run is shifted by `filled`, so each of its cells is split between two cells of `curve`.
    #[inline(always)]
    fn add_cells(&mut self, mut run: &[f64]) {
        if self.inflow > 0.0 {
            let covered = (self.inflow as usize).min(run.len());
            self.inflow -= covered as f64;
            let [partly_covered, rest @ ..] = &run[covered..] else {
                return;
            };
            self.add_use(1.0, *partly_covered);
            run = rest;
        }
        let (Some([first, rest @ ..]), [.., last]) = (self.curve.get_mut(self.cell..), run) else {
            return;
        };
        let carried = self.weight * self.filled;
        let own = self.weight - carried;
        *first += self.sum + own * run[0];
        for ((sum, value), below) in rest.iter_mut().zip(&run[1..]).zip(run) {
            *sum += own * value + carried * below;
        }
        self.cell += run.len();
        self.sum = carried * last;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn start_of_week(inflow: f64, unregulated: f64) -> [f64; 2] {
        // Merged: 0.5 × 300, 1 × 50, 1 × 40, 1 × 20, 0.5 × 10, then spill.
        let mut merge = Merge::new(&[50.0, 20.0]);
        merge.set_uses(&[0.5, 1.0, 0.5], &[300.0, 40.0, 10.0]);
        let mut curve = [0.0; 2];
        merge.add_to(&mut curve, 1.0, inflow, unregulated);
        curve
    }

    #[test]
    fn stored_water_comes_after_the_inflow() {
        assert_eq!(start_of_week(0.0, 0.0), [175.0, 45.0]);
        assert_eq!(start_of_week(1.25, 0.0), [42.5, 25.0]);
        assert_eq!(start_of_week(3.0, 0.0), [15.0, 0.0]);
        assert_eq!(start_of_week(1e30, 0.0), [0.0, 0.0]);
    }

    #[test]
    fn unregulated_inflow_takes_the_best_uses_and_no_cell() {
        assert_eq!(start_of_week(0.0, 1.0), [50.0, 30.0]);
        assert_eq!(start_of_week(0.0, 9.0), [50.0, 20.0]);
    }
}

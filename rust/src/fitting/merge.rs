//! One week's problem. Water goes to whatever is worth most, a use now or a layer kept, so the
//! marginal value of any amount is read from the two falling lists merged into one.
//!
//! The merged list is never built. It is runs of layers with a use between them, and each part is
//! added straight to the layers at the start of the week that it covers.

/// The market's uses, and the curve at the end of the week.
pub(super) struct Merge<'a> {
    kept: &'a [f64],
    sizes: &'a [f64],
    values: &'a [f64],
    /// For each use, the number of layers that are worth as much or more.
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
        let rank = |value: &f64| self.kept.partition_point(|layer| layer >= value);
        self.ranks.clear();
        self.ranks.extend(values.iter().map(rank));
    }

    /// Adds `weight` × the value of each layer at the start of the week to `curve`.
    #[inline(always)]
    pub fn add_to(&self, curve: &mut [f64], weight: f64, inflow: f64, mut unregulated: f64) {
        // The inflow fills the head of the list; what was stored comes after it.
        let mut shift = -inflow;
        let mut done = 0;
        for ((&size, &value), &rank) in self.sizes.iter().zip(self.values).zip(&self.ranks) {
            let served = size.min(unregulated);
            unregulated -= served;
            if size == served {
                continue;
            }
            if rank > done {
                add_layers(curve, &self.kept[done..rank], done as f64 + shift, weight);
                done = rank;
            }
            let start = done as f64 + shift;
            add_use(curve, start, start + (size - served), weight * value);
            shift += size - served;
        }
        add_layers(curve, &self.kept[done..], done as f64 + shift, weight);
    }
}

/// Adds a run of layers that begins at `start`. Each straddles two layers of `curve`.
#[inline(always)]
fn add_layers(curve: &mut [f64], run: &[f64], start: f64, weight: f64) {
    if run.is_empty() || !(start > -(run.len() as f64) && start < curve.len() as f64) {
        return;
    }
    let floor = start.floor();
    let upper_share = weight * (start - floor);
    let lower_share = weight - upper_share;
    let (curve, run, below) = if floor < 0.0 {
        let skipped = -floor as usize;
        (curve, &run[skipped..], run[skipped - 1])
    } else {
        (&mut curve[floor as usize..], run, 0.0)
    };
    let Some((&first, rest)) = run.split_first() else {
        curve[0] += upper_share * below;
        return;
    };
    curve[0] += lower_share * first + upper_share * below;
    for ((sum, own), below) in curve[1..].iter_mut().zip(rest).zip(run) {
        *sum += lower_share * own + upper_share * below;
    }
    if let Some(sum) = curve.get_mut(run.len()) {
        *sum += upper_share * run[run.len() - 1];
    }
}

/// Adds `value` to the stretch from `start` to `end`.
#[inline(always)]
fn add_use(curve: &mut [f64], start: f64, end: f64, value: f64) {
    let (start, end) = (start.max(0.0), end.min(curve.len() as f64));
    if start >= end {
        return;
    }
    let (first, last) = (start as usize, end as usize);
    if first == last {
        curve[first] += value * (end - start);
        return;
    }
    curve[first] += value * ((first + 1) as f64 - start);
    for sum in &mut curve[first + 1..last] {
        *sum += value;
    }
    if let Some(sum) = curve.get_mut(last) {
        *sum += value * (end - last as f64);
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
    fn unregulated_inflow_takes_the_best_uses_and_no_layer() {
        assert_eq!(start_of_week(0.0, 1.0), [50.0, 30.0]);
        assert_eq!(start_of_week(0.0, 9.0), [50.0, 20.0]);
    }
}

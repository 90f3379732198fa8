//! Cuts the reservoirs' curves into layers of equal energy.

use super::curve::{Curve, KNOTS};

/// Edges that are computed at once.
pub const LANES: usize = 8;

/// An edge that meets a flat stretch of energy stays at its start, however the sum was rounded.
/// Otherwise the order of the reservoirs could move those that have no energy.
const ROUNDING: f64 = 1e-12;

/// Edges from `first` on, which lie `shares` of the way from `knot` to the next.
///
/// Lanes beyond the run's own edges are computed too, and overwritten by the next run: that is
/// several times faster than a look-up for each edge.
struct Run {
    knot: usize,
    first: usize,
    shares: [f64; LANES],
}

/// Where an area's energy reaches each layer's upper edge.
pub struct Cuts(Vec<Run>);

impl Cuts {
    /// `None` if the area has no energy.
    pub fn new(energy: &Curve, layers: usize) -> Option<Self> {
        let total = energy[KNOTS - 1];
        if total <= 0.0 {
            return None;
        }
        let (mut runs, mut knot) = (Vec::<Run>::new(), 0);
        for edge in 1..layers {
            let wanted = total * (edge as f64 / layers as f64);
            while knot < KNOTS - 2 && energy[knot + 1] < wanted * (1.0 - ROUNDING) {
                knot += 1;
            }
            let share = ((wanted - energy[knot]) / (energy[knot + 1] - energy[knot])).min(1.0);
            match runs.last_mut() {
                Some(run) if run.knot == knot && edge - run.first < LANES => {
                    run.shares[edge - run.first] = share;
                }
                _ => runs.push(Run {
                    knot,
                    first: edge,
                    shares: [share; LANES],
                }),
            }
        }
        Some(Self(runs))
    }

    /// Writes one reservoir's layer `sizes`. `edges` is scratch, `LANES` longer than those.
    #[inline(always)]
    pub fn apply(&self, curve: &Curve, edges: &mut [f64], sizes: &mut [f64]) {
        for run in &self.0 {
            let (from, to) = (curve[run.knot], curve[run.knot + 1]);
            let mut volumes = run.shares;
            for volume in &mut volumes {
                *volume = from + *volume * (to - from);
            }
            edges[run.first..][..LANES].copy_from_slice(&volumes);
        }
        (edges[0], edges[sizes.len()]) = (0.0, curve[KNOTS - 1]);
        for ((size, below), above) in sizes.iter_mut().zip(&*edges).zip(&edges[1..]) {
            // Rounding must not turn an empty layer negative.
            let step = above - below;
            *size = if step > 0.0 { step } else { 0.0 };
        }
    }
}

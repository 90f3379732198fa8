//! Writes one week's layer sizes: the loop that touches every byte of the result.

use super::Problem;
use super::area::Area;
use crate::solver::within;

/// Doubles in the widest vector.
const LANES: usize = 8;

/// The instruction set is chosen at run time. Rust never fuses a multiply with an add by itself, so
/// all versions give the same bits.
#[multiversion::multiversion(targets("x86_64+avx512f", "x86_64+avx2"))]
pub fn fill_week(
    problem: &Problem,
    week: usize,
    areas: &[Area],
    anchors: &[f64],
    slopes: &[f64],
    sizes: &mut [f64],
) {
    let (lower, upper) = problem.system.limits(week);
    for (i, row) in sizes.chunks_exact_mut(problem.system.width()).enumerate() {
        let area = problem.system.area[i];
        let dampings = &areas[area].dampings;
        if dampings.is_empty() {
            let (used, padding) = row.split_at_mut(problem.system.layers[area]);
            used.fill((upper[i] - lower[i]) / used.len() as f64);
            padding.fill(0.0);
        } else {
            let ramp = Ramp {
                anchor: anchors[i],
                slope: slopes[i],
                lower: lower[i],
                upper: upper[i],
            };
            ramp.fill(dampings, row);
        }
    }
}

#[derive(Clone, Copy)]
struct Ramp {
    anchor: f64,
    slope: f64,
    lower: f64,
    upper: f64,
}

impl Ramp {
    /// The target reservoir: equation (1) solved for the volume, or equation (3) if the anchor is
    /// tapered, and set to any limit that it passes, as in Algorithm 1, step 3.
    ///
    /// It is monotone in floating point too, so no layer is negative.
    #[inline(always)]
    fn volume(self, damping: f64) -> f64 {
        within(self.anchor - damping * self.slope, self.lower, self.upper)
    }

    /// SINTEF's LayerSize: the difference between the targets of two energy levels.
    #[inline(always)]
    fn fill(self, dampings: &[f64], row: &mut [f64]) {
        let width = row.len();
        let dampings = &dampings[..=width];
        if width < LANES {
            for (size, edges) in row.iter_mut().zip(dampings.windows(2)) {
                *size = self.volume(edges[1]) - self.volume(edges[0]);
            }
            return;
        }
        for start in (0..width - LANES).step_by(LANES) {
            self.fill_lanes(&dampings[start..], &mut row[start..]);
        }
        // The last vector overlaps the one before it, which beats a scalar tail.
        self.fill_lanes(&dampings[width - LANES..], &mut row[width - LANES..]);
    }

    #[inline(always)]
    fn fill_lanes(self, dampings: &[f64], row: &mut [f64]) {
        let edges = &dampings[..=LANES];
        let mut sizes = [0.0; LANES];
        for (k, size) in sizes.iter_mut().enumerate() {
            *size = self.volume(edges[k + 1]) - self.volume(edges[k]);
        }
        row[..LANES].copy_from_slice(&sizes);
    }
}

//! Solves a batch of weeks.

use std::num::NonZeroUsize;

use super::Balance;
use super::curve::{Curve, KNOTS, volumes};
use super::cuts::{Cuts, LANES};
use crate::solver::Error;
use crate::solver::batch::in_parts;

/// Fills `sizes` as `layer_sizes` does.
pub fn balanced_sizes(
    balance: &Balance,
    threads: Option<NonZeroUsize>,
    sizes: &mut [f64],
) -> Result<(), Error> {
    balance.check(sizes)?;
    in_parts(balance.limit_row.len(), threads, sizes, |first, sizes| {
        let mut curves = vec![[0.0; KNOTS]; balance.max_volume.len()];
        let weeks = sizes.chunks_exact_mut(curves.len() * balance.width());
        for (week, sizes) in (first..).zip(weeks) {
            solve_week(balance, week, &mut curves, sizes);
        }
    });
    Ok(())
}

#[multiversion::multiversion(targets("x86_64+avx512f", "x86_64+avx2"))]
fn solve_week(balance: &Balance, week: usize, curves: &mut [Curve], sizes: &mut [f64]) {
    let mut energies = vec![[0.0; KNOTS]; balance.layers.len()];
    for (i, curve) in curves.iter_mut().enumerate() {
        *curve = volumes(balance, week, i);
        let equivalent = balance.energy_equivalent[i];
        for (energy, volume) in energies[balance.area[i]].iter_mut().zip(*curve) {
            *energy += equivalent * volume;
        }
    }
    let areas = energies.iter().zip(balance.layers);
    let cuts: Vec<_> = areas
        .map(|(energy, &layers)| Cuts::new(energy, layers))
        .collect();
    let mut edges = vec![0.0; balance.width() + LANES];
    let rows = sizes.chunks_exact_mut(balance.width());
    for ((row, curve), &area) in rows.zip(curves).zip(balance.area) {
        let (used, padding) = row.split_at_mut(balance.layers[area]);
        match &cuts[area] {
            Some(cuts) => cuts.apply(curve, &mut edges, used),
            None => used.fill(curve[KNOTS - 1] / used.len() as f64),
        }
        padding.fill(0.0);
    }
}

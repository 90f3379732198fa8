//! Solves a batch of weeks.

use std::num::NonZeroUsize;

use super::Balance;
use super::curve::{Curve, KNOTS, volumes};
use super::cuts::{Cuts, LANES};
use crate::solver::Error;
use crate::solver::threads::in_parts;

/// Fills `sizes` as `layer_sizes` does.
pub fn balanced_sizes(
    balance: &Balance,
    threads: Option<NonZeroUsize>,
    sizes: &mut [f64],
) -> Result<(), Error> {
    balance.check(sizes)?;
    in_parts(
        balance.system.limit_row.len(),
        threads,
        sizes,
        |first, sizes| {
            let mut curves = vec![[0.0; KNOTS]; balance.system.max_volume.len()];
            let weeks = sizes.chunks_exact_mut(curves.len() * balance.system.width());
            for (week, sizes) in (first..).zip(weeks) {
                solve_week(balance, week, &mut curves, sizes);
            }
        },
    );
    Ok(())
}

#[multiversion::multiversion(targets("x86_64+avx512f", "x86_64+avx2"))]
fn solve_week(balance: &Balance, week: usize, curves: &mut [Curve], sizes: &mut [f64]) {
    let mut energies = vec![[0.0; KNOTS]; balance.system.layers.len()];
    for (i, curve) in curves.iter_mut().enumerate() {
        *curve = volumes(balance, week, i);
        let equivalent = balance.system.energy_equivalent[i];
        for (energy, volume) in energies[balance.system.area[i]].iter_mut().zip(*curve) {
            *energy += equivalent * volume;
        }
    }
    let areas = energies.iter().zip(balance.system.layers);
    let cuts: Vec<_> = areas
        .map(|(energy, &layers)| Cuts::new(energy, layers))
        .collect();
    let mut edges = vec![0.0; balance.system.width() + LANES];
    let rows = sizes.chunks_exact_mut(balance.system.width());
    for ((row, curve), &area) in rows.zip(curves).zip(balance.system.area) {
        let (used, padding) = row.split_at_mut(balance.system.layers[area]);
        match &cuts[area] {
            Some(cuts) => cuts.apply(curve, &mut edges, used),
            None => used.fill(curve[KNOTS - 1] / used.len() as f64),
        }
        padding.fill(0.0);
    }
}

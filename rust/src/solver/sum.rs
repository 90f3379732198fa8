//! Adds numbers in NumPy's order, so that users who check a sum with NumPy get the same bits.

use std::array::from_fn;
use std::ops::Range;

/// Partial sums that take the terms in turn.
const WAYS: usize = 8;
/// Longer sums are split in two.
const BLOCK: usize = 128;

/// `N` sums side by side, each of `term(k)` for every `k` in `terms`.
#[inline(always)]
pub fn pairwise_sums<const N: usize>(
    terms: Range<usize>,
    term: &impl Fn(usize) -> [f64; N],
) -> [f64; N] {
    if terms.len() > BLOCK {
        return split_sums(terms, term);
    }
    let rest = terms.end - terms.len() % WAYS;
    let mut sums = [[0.0; N]; WAYS];
    for first in (terms.start..rest).step_by(WAYS) {
        for (way, sum) in sums.iter_mut().enumerate() {
            *sum = add(*sum, term(first + way));
        }
    }
    let [a, b, c, d, e, f, g, h] = sums;
    let mut total = add(add(add(a, b), add(c, d)), add(add(e, f), add(g, h)));
    for k in rest..terms.end {
        total = add(total, term(k));
    }
    total
}

fn split_sums<const N: usize>(terms: Range<usize>, term: &impl Fn(usize) -> [f64; N]) -> [f64; N] {
    let middle = terms.start + terms.len() / 2 / WAYS * WAYS;
    add(
        pairwise_sums(terms.start..middle, term),
        pairwise_sums(middle..terms.end, term),
    )
}

#[inline(always)]
fn add<const N: usize>(a: [f64; N], b: [f64; N]) -> [f64; N] {
    from_fn(|n| a[n] + b[n])
}

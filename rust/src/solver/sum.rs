//! Adds numbers in NumPy's order, so that users who check a sum with NumPy get the same bits.

const LANES: usize = 8;
/// Longer sums are split in two.
const BLOCK: usize = 128;

#[inline(always)]
pub fn pairwise_sum(terms: &[f64]) -> f64 {
    if terms.len() > BLOCK {
        return split_sum(terms);
    }
    let (rows, rest) = terms.as_chunks::<LANES>();
    let mut sums = [0.0; LANES];
    for row in rows {
        for (sum, term) in sums.iter_mut().zip(row) {
            *sum += term;
        }
    }
    let [a, b, c, d, e, f, g, h] = sums;
    let total = ((a + b) + (c + d)) + ((e + f) + (g + h));
    rest.iter().fold(total, |total, term| total + term)
}

fn split_sum(terms: &[f64]) -> f64 {
    let (low, high) = terms.split_at(terms.len() / 2 / LANES * LANES);
    pairwise_sum(low) + pairwise_sum(high)
}

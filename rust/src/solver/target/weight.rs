//! Exact running sums of weights (energy equivalent × slope).
//!
//! Real slopes span ten orders of magnitude, so a float sum that adds and removes a large one loses
//! the small ones. Integers lose nothing, and their sum does not depend on the order: that makes
//! results bit-identical for any order of reservoirs, weeks or threads.

/// The largest weight becomes 2^100, which leaves room to sum 2^25 of them.
const SCALE: f64 = (1u128 << 100) as f64;
const LIMB: f64 = (1u128 << 63) as f64;

/// Scales weights to integers. Only their ratios matter to the sweep.
pub fn to_fixed(weights: &[f64]) -> Vec<i128> {
    let largest = weights.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
    weights
        .iter()
        .map(|weight| {
            // Two 64-bit casts, as a 128-bit one is a slow library call.
            let scaled = weight.max(0.0) / largest * SCALE;
            let high = (scaled / LIMB) as i64;
            let low = (scaled - high as f64 * LIMB) as i64;
            (i128::from(high) << 63) + i128::from(low)
        })
        .collect()
}

#[inline]
pub fn to_float(sum: i128) -> f64 {
    (sum >> 63) as i64 as f64 * LIMB + (sum as i64 & i64::MAX) as f64
}

//! The filling that depletion aims for.

use crate::solver::sum::pairwise_sum;

/// The lowest filling, 0 to 1, at which a falling curve is worth the threshold or less.
pub fn filling_at(curve: &[f64], threshold: f64) -> f64 {
    let share_above = |step: &[f64]| {
        let (left, right) = (step[0] - threshold, step[1] - threshold);
        if left <= 0.0 {
            0.0
        } else if right >= 0.0 {
            1.0
        } else {
            left / (left - right)
        }
    };
    let shares: Vec<f64> = curve.windows(2).map(share_above).collect();
    pairwise_sum(&shares) / shares.len() as f64
}

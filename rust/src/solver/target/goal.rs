//! The filling that depletion aims for.

use crate::solver::sum::pairwise_sums;

/// Algorithm 2, step 2: the lowest filling, 0 to 1, at which a falling curve is worth the
/// threshold or less. The threshold comes from Algorithm 2, step 1, which runs in Python.
pub fn filling_at(curve: &[f64], threshold: f64) -> f64 {
    let share_above = |step: usize| {
        let (left, right) = (curve[step] - threshold, curve[step + 1] - threshold);
        if left <= 0.0 {
            0.0
        } else if right >= 0.0 {
            1.0
        } else {
            left / (left - right)
        }
    };
    let steps = curve.len().saturating_sub(1);
    let [above] = pairwise_sums(0..steps, &|step| [share_above(step)]);
    above / steps as f64
}

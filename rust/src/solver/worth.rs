//! What given volumes are worth, in the memory that they came in.

use super::sum::pairwise_sum;
use super::system::length;
use super::threads::in_parts;
use super::{Error, within};

/// One week's segments, each `[reservoir][segment]` from the bottom.
pub struct Segments<'a> {
    pub reservoirs: usize,
    /// Mm³
    pub starts: &'a [f64],
    /// Mm³
    pub sizes: &'a [f64],
    /// Money per Mm³
    pub values: &'a [f64],
}

/// Replaces each volume in `[scenario][reservoir]` by its value.
pub fn value_in_place(segments: &Segments, volumes: &mut [f64]) -> Result<(), Error> {
    let count = segments.reservoirs.max(1);
    let (width, scenarios) = (segments.starts.len() / count, volumes.len() / count);
    length("starts", count * width, segments.starts.len())?;
    length("sizes", count * width, segments.sizes.len())?;
    length("values", count * width, segments.values.len())?;
    length("volumes", scenarios * count, volumes.len())?;
    in_parts(scenarios, None, volumes, |_, part| {
        value_scenarios(segments, width, part);
    });
    Ok(())
}

#[multiversion::multiversion(targets("x86_64+avx512f", "x86_64+avx2"))]
fn value_scenarios(segments: &Segments, width: usize, volumes: &mut [f64]) {
    let mut terms = vec![0.0; width];
    // A few scenarios at a time stay in the cache while each reservoir's segments do.
    for scenarios in volumes.chunks_mut(32 * segments.reservoirs) {
        for i in 0..segments.reservoirs {
            let starts = &segments.starts[i * width..][..width];
            let sizes = &segments.sizes[i * width..][..width];
            let values = &segments.values[i * width..][..width];
            for volume in scenarios[i..].iter_mut().step_by(segments.reservoirs) {
                for (k, term) in terms[..width].iter_mut().enumerate() {
                    *term = within(*volume - starts[k], 0.0, sizes[k]) * values[k];
                }
                *volume = pairwise_sum(&terms);
            }
        }
    }
}

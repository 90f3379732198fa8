//! What given volumes are worth, in the memory that they came in.

use std::array::from_fn;

use super::sum::pairwise_sums;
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

/// Scenarios that are valued at once.
const LANES: usize = 8;

#[multiversion::multiversion(targets("x86_64+avx512f", "x86_64+avx2"))]
fn value_scenarios(segments: &Segments, width: usize, volumes: &mut [f64]) {
    let count = segments.reservoirs;
    for scenarios in volumes.chunks_mut(LANES * count) {
        for i in 0..count {
            let starts = &segments.starts[i * width..][..width];
            let sizes = &segments.sizes[i * width..][..width];
            let values = &segments.values[i * width..][..width];
            // The last scenarios may not fill the lanes.
            let held: [f64; LANES] = from_fn(|n| *scenarios.get(n * count + i).unwrap_or(&0.0));
            let totals: [f64; LANES] = pairwise_sums(0..width, &|k| {
                let (start, size, value) = (starts[k], sizes[k], values[k]);
                from_fn(|n| within(held[n] - start, 0.0, size) * value)
            });
            for (volume, total) in scenarios[i..].iter_mut().step_by(count).zip(totals) {
                *volume = total;
            }
        }
    }
}

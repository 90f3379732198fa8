//! What given volumes are worth, in the memory that they came in.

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

const LANES: usize = 8;
/// Longer sums are split in two.
const BLOCK: usize = 128;

#[multiversion::multiversion(targets("x86_64+avx512f", "x86_64+avx2"))]
fn value_scenarios(segments: &Segments, width: usize, volumes: &mut [f64]) {
    // A few scenarios at a time stay in the cache while each reservoir's segments do.
    for scenarios in volumes.chunks_mut(32 * segments.reservoirs) {
        for i in 0..segments.reservoirs {
            let own = Column {
                starts: &segments.starts[i * width..][..width],
                sizes: &segments.sizes[i * width..][..width],
                values: &segments.values[i * width..][..width],
            };
            for volume in scenarios[i..].iter_mut().step_by(segments.reservoirs) {
                *volume = if width <= BLOCK {
                    own.block_value(*volume)
                } else {
                    own.split_value(*volume)
                };
            }
        }
    }
}

/// One reservoir's segments. They are added in NumPy's order, so that the bits equal those of
/// `(held * values).sum(axis=-1)`, with which users check them.
#[derive(Clone, Copy)]
struct Column<'a> {
    starts: &'a [f64],
    sizes: &'a [f64],
    values: &'a [f64],
}

impl Column<'_> {
    #[inline(always)]
    fn block_value(self, volume: f64) -> f64 {
        let term = |start: f64, size: f64, value: f64| within(volume - start, 0.0, size) * value;
        let (starts, last_starts) = self.starts.as_chunks::<LANES>();
        let (sizes, last_sizes) = self.sizes.as_chunks::<LANES>();
        let (values, last_values) = self.values.as_chunks::<LANES>();
        let mut sums = [0.0; LANES];
        for ((starts, sizes), values) in starts.iter().zip(sizes).zip(values) {
            for lane in 0..LANES {
                sums[lane] += term(starts[lane], sizes[lane], values[lane]);
            }
        }
        let [a, b, c, d, e, f, g, h] = sums;
        let mut total = ((a + b) + (c + d)) + ((e + f) + (g + h));
        for ((&start, &size), &value) in last_starts.iter().zip(last_sizes).zip(last_values) {
            total += term(start, size, value);
        }
        total
    }

    fn split_value(self, volume: f64) -> f64 {
        let count = self.starts.len();
        if count <= BLOCK {
            return self.block_value(volume);
        }
        let middle = count / 2 / LANES * LANES;
        let part = |from: usize, to: usize| Column {
            starts: &self.starts[from..to],
            sizes: &self.sizes[from..to],
            values: &self.values[from..to],
        };
        part(0, middle).split_value(volume) + part(middle, count).split_value(volume)
    }
}

//! Encodes a table as a VVERD file.

use super::header::HEADER_BYTES;
use super::{Error, Header, MAX_FILE_BYTES};

/// The file for `table`, which is `[week, price, snow, inflow, point]` from empty to full.
pub fn encode(
    table: &[f64],
    shape: [usize; 5],
    first_week: i32,
    interest_rate: f32,
) -> Result<Vec<u8>, Error> {
    let expected = shape.iter().fold(1, |all, &n| n.saturating_mul(all));
    if table.len() != expected {
        let found = table.len();
        return Err(Error::TableLength { expected, found });
    }
    // A count that saturates here fails the checks below.
    let count = |n: usize| i32::try_from(n).unwrap_or(i32::MAX);
    let [weeks, price, snow, inflow, points] = shape.map(count);
    let block = count((4 * table.len() / shape[0].max(1)).max(HEADER_BYTES));
    let last_week = first_week.saturating_add(weeks - 1);
    let fields = [block, points, price, snow, inflow, first_week, last_week];
    let header = Header::new(fields, interest_rate)?;
    let found = header.start(header.last_week + 1);
    if found > MAX_FILE_BYTES {
        return Err(Error::TooLarge { found });
    }

    let mut file = Vec::with_capacity(found as usize);
    file.extend(fields.iter().flat_map(|field| field.to_le_bytes()));
    file.extend(interest_rate.to_le_bytes());
    for (week, row) in (header.first_week..).zip(table.chunks_exact(header.week_values())) {
        if let Some(index) = row.iter().position(|&v| !(v as f32).is_finite()) {
            return Err(header.not_finite(week, index, row[index]));
        }
        file.resize(header.start(week) as usize, 0);
        for curve in row.chunks_exact(header.points) {
            file.extend(curve.iter().rev().flat_map(|&v| (v as f32).to_le_bytes()));
        }
    }
    file.resize(found as usize, 0);
    Ok(file)
}

//! Floats as Python's `repr` spells them, and back.

/// As in `-2.2250738585072014e-308`.
pub(super) const LONGEST: usize = 24;

/// Writes the shortest text that reads back as `number` at the start of `out`; returns its length.
#[inline]
pub(super) fn write_float(number: f64, decimal: u8, out: &mut [u8]) -> usize {
    let mut buffer = zmij::Buffer::new();
    let length = if (1e-4..1e16).contains(&number.abs()) || number == 0.0 {
        copy(buffer.format_finite(number), out)
    } else {
        copy(&with_exponent(buffer.format(number)), out)
    };
    if decimal != b'.'
        && let Some(point) = out[..length].iter_mut().find(|byte| **byte == b'.')
    {
        *point = decimal;
    }
    length
}

#[inline]
fn copy(text: &str, out: &mut [u8]) -> usize {
    out[..text.len()].copy_from_slice(text.as_bytes());
    text.len()
}

/// Python's exponent starts a power of ten earlier than the crate's, and has two digits or more.
#[cold]
fn with_exponent(text: &str) -> String {
    if let Some((digits, exponent)) = text.split_once('e') {
        let sign = if exponent.starts_with('-') { '-' } else { '+' };
        let exponent = exponent.trim_start_matches(['+', '-']);
        format!("{digits}e{sign}{exponent:0>2}")
    } else if let Some((sign, digits)) = text.split_once("0.0000") {
        match digits.split_at(1) {
            (first, "") => format!("{sign}{first}e-05"),
            (first, rest) => format!("{sign}{first}.{rest}e-05"),
        }
    } else {
        // NaN or an infinity.
        text.to_lowercase()
    }
}

/// The finite number that `text` starts with, and its length. Another decimal mark ends it.
#[inline]
pub(super) fn read_float(text: &[u8], decimal: u8) -> Option<(f64, usize)> {
    let (number, length): (f64, _) = if decimal == b'.' {
        fast_float2::parse_partial(text).ok()?
    } else {
        let mut swapped = [b' '; LONGEST];
        for (new, &old) in swapped.iter_mut().zip(text) {
            *new = match old {
                b'.' => decimal,
                _ if old == decimal => b'.',
                _ => old,
            };
        }
        fast_float2::parse_partial(swapped).ok()?
    };
    number.is_finite().then_some((number, length))
}

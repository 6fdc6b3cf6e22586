//! JSON and CSV: every digit of a result, for programs.

use std::cell::RefCell;

use super::layout::{Cell, Column, Layout};

/// The longest text of a double, as in `-1.2345678901234567e-308`.
const LONGEST: usize = 24;
/// Enough for the numbers of a few rows, of which a sweep repeats a third: M is symmetric, and Im λ, the error
/// and X seldom change.
const RECENT_BITS: u32 = 6;

/// A double by its bits, with its text and the length of that.
#[derive(Clone, Copy)]
struct Written(u64, [u8; LONGEST], usize);

thread_local! {
    static RECENT: RefCell<[Written; 1 << RECENT_BITS]> =
        const { RefCell::new([Written(0, [b'0'; LONGEST], 1); 1 << RECENT_BITS]) };
}

/// The shortest decimal that reads back as `value`, with `18` for 18.0 and `0` for either zero.
#[inline]
fn real(bytes: &mut Vec<u8>, value: f64) {
    let bits = (value + 0.0).to_bits();
    // Fibonacci hashing.
    let place = bits.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (64 - RECENT_BITS);
    RECENT.with_borrow_mut(|recent| {
        let Written(known, text, length) = &mut recent[place as usize];
        if *known != bits {
            let mut buffer = zmij::Buffer::new();
            let full = buffer.format(value + 0.0).as_bytes();
            let short = full.strip_suffix(b".0").unwrap_or(full);
            text[..short.len()].copy_from_slice(short);
            (*known, *length) = (bits, short.len());
        }
        // A copy of fixed length needs no call.
        bytes.extend_from_slice(text);
        bytes.truncate(bytes.len() - LONGEST + *length);
    });
}

fn count(bytes: &mut Vec<u8>, value: u64) {
    if value >= 10 {
        count(bytes, value / 10);
    }
    bytes.push(b'0' + (value % 10) as u8);
}

fn flag(bytes: &mut Vec<u8>, value: bool) {
    bytes.extend_from_slice(if value { b"true" } else { b"false" });
}

pub fn json_text(bytes: &mut Vec<u8>, text: &str) {
    bytes.push(b'"');
    for run in text.as_bytes().split_inclusive(|byte| matches!(byte, b'"' | b'\\' | ..0x20)) {
        match *run {
            [ref plain @ .., last @ (b'"' | b'\\')] => bytes.extend(plain.iter().chain(&[b'\\', last])),
            [ref plain @ .., last @ ..0x20] => {
                bytes.extend(plain.iter().chain(format!("\\u{last:04x}").as_bytes()))
            }
            _ => bytes.extend_from_slice(run),
        }
    }
    bytes.push(b'"');
}

#[inline]
fn json_real(bytes: &mut Vec<u8>, value: f64, quoted: bool) {
    if !value.is_finite() {
        bytes.extend_from_slice(b"null");
    } else if quoted {
        bytes.push(b'"');
        real(bytes, value);
        bytes.push(b'"');
    } else {
        real(bytes, value);
    }
}

/// Nested lists of the given shape, whose innermost entries are pairs if `complex`.
fn json_array<T>(
    bytes: &mut Vec<u8>,
    values: &[T],
    shape: &[usize],
    complex: bool,
    write: &impl Fn(&mut Vec<u8>, &T),
) {
    match shape {
        [] if !complex => return write(bytes, &values[0]),
        [] => {
            bytes.push(b'[');
            write(bytes, &values[0]);
            bytes.push(b',');
            write(bytes, &values[1]);
        }
        [_, inner @ ..] => {
            let count = values.len() >> usize::from(complex);
            let length = match shape {
                [_] => count,
                [rows, columns] if rows == columns => count.isqrt(),
                _ => shape[0],
            };
            for (index, part) in values.chunks(values.len() / length).enumerate() {
                bytes.push(if index == 0 { b'[' } else { b',' });
                json_array(bytes, part, inner, complex, write);
            }
        }
    }
    bytes.push(b']');
}

pub fn json_row(bytes: &mut Vec<u8>, layout: &Layout, cells: &[Cell], failure: Option<&str>) {
    let mut opening = b'{';
    let mut key = |bytes: &mut Vec<u8>, name: &str| {
        bytes.extend([std::mem::replace(&mut opening, b','), b'"']);
        bytes.extend_from_slice(name.as_bytes());
        bytes.extend_from_slice(b"\":");
    };
    let quoted = layout.quoted;
    for (Column { name, shape, complex, .. }, cell) in layout.columns.iter().zip(cells) {
        if !matches!(cell, Cell::Absent) {
            key(bytes, name);
        }
        match *cell {
            Cell::Absent => {}
            Cell::Null => bytes.extend_from_slice(b"null"),
            Cell::Flag(value) => flag(bytes, value),
            Cell::Count(value) => count(bytes, value),
            Cell::Text(text) => json_text(bytes, text),
            Cell::Bound(value) if value.is_infinite() => json_text(bytes, &value.to_string()),
            Cell::Real(value) | Cell::Bound(value) => json_real(bytes, value, quoted),
            Cell::Reals(values) => {
                json_array(bytes, values, shape, *complex, &|bytes, value| json_real(bytes, *value, quoted));
            }
            Cell::Decimals(values) => json_array(bytes, values, shape, *complex, &|bytes, text| {
                if quoted { json_text(bytes, text) } else { bytes.extend_from_slice(text.as_bytes()) }
            }),
        }
    }
    if let Some(cause) = failure {
        key(bytes, "failure");
        json_text(bytes, cause);
    }
    bytes.extend_from_slice(b"}\n");
}

/// `lambda_re,lambda_im,m11_re,…,failure`. Past 9 rows, `m1_10` keeps the indices apart.
pub fn csv_header(columns: &[Column]) -> String {
    let mut header = String::new();
    for column in columns {
        let shape = &column.shape[column.shape.len().min(usize::from(!column.wrt.is_empty()))..];
        let gap = if shape.iter().any(|&length| length > 9) { "_" } else { "" };
        let mut indices: Vec<String> = match *shape {
            [rows, width] => {
                (0..rows * width).map(|k| format!("{}{gap}{}", k / width + 1, k % width + 1)).collect()
            }
            [length] => (1..=length).map(|k| k.to_string()).collect(),
            _ => vec![String::new()],
        };
        if shape.len() < column.shape.len() {
            let named = |name: &String, index: &String| {
                format!("_{name}{}{index}", if index.is_empty() { "" } else { "_" })
            };
            indices = column
                .wrt
                .iter()
                .flat_map(|name| indices.iter().map(move |index| named(name, index)))
                .collect();
        }
        let parts: &[&str] = if column.complex { &["_re", "_im"] } else { &[""] };
        for index in &indices {
            header.extend(parts.iter().flat_map(|part| [column.name, index, part, ","]));
        }
    }
    header + "failure\n"
}

fn csv_text(bytes: &mut Vec<u8>, text: &str) {
    if text.bytes().all(|byte| byte.is_ascii_alphanumeric()) {
        return bytes.extend_from_slice(text.as_bytes());
    }
    // A spreadsheet would run text that starts like a formula.
    let guard = if text.starts_with(['=', '+', '-', '@', '\t', '\r']) { "'" } else { "" };
    bytes.extend(format!("\"{guard}{}\"", text.replace('"', "\"\"")).bytes());
}

pub fn csv_row(bytes: &mut Vec<u8>, columns: &[Column], cells: &[Cell], failure: Option<&str>) {
    for (index, column) in columns.iter().enumerate() {
        match cells.get(index).copied().unwrap_or(Cell::Absent) {
            Cell::Absent | Cell::Null => bytes.resize(bytes.len() + column.reals() - 1, b','),
            Cell::Flag(value) => flag(bytes, value),
            Cell::Count(value) => count(bytes, value),
            Cell::Text(text) => csv_text(bytes, text),
            Cell::Real(value) | Cell::Bound(value) => real(bytes, value),
            Cell::Reals(values) => {
                for &value in values {
                    real(bytes, value);
                    bytes.push(b',');
                }
                bytes.resize(bytes.len() + column.reals() - values.len(), b',');
                continue;
            }
            Cell::Decimals(values) => {
                bytes.extend(values.join(",").bytes());
                bytes.resize(bytes.len() + column.reals() - values.len(), b',');
            }
        }
        bytes.push(b',');
    }
    csv_text(bytes, failure.unwrap_or(""));
    bytes.push(b'\n');
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::output::Format;

    #[test]
    fn every_double_reads_back_when_it_is_new_and_when_it_is_repeated() {
        let mut random = fastrand::Rng::with_seed(5);
        let values = (0..50_000).map(|_| f64::from_bits(random.u64(..))).filter(|value| value.is_finite());
        for value in values
            .chain([0.0, 18.0, -1.2345678901234567e-5, -9007199254740991.0])
            .flat_map(|value| [value; 2])
        {
            let mut bytes = b" ".to_vec();
            real(&mut bytes, value);
            assert_eq!(str::from_utf8(&bytes[1..]).unwrap().parse(), Ok(value));
        }
    }

    #[test]
    fn a_message_stays_text() {
        let layout = Layout::of(Format::Json, vec![Column::new("y").shape(&[2])]);
        let (mut json, mut csv) = (Vec::new(), Vec::new());
        json_row(&mut json, &layout, &[], Some("=1+\"a\\\"\u{1}"));
        csv_row(&mut csv, &layout.columns, &[], Some("=1+\"a\",b"));
        assert_eq!(json, b"{\"failure\":\"=1+\\\"a\\\\\\\"\\u0001\"}\n");
        assert_eq!(csv, b",,\"'=1+\"\"a\"\",b\"\n");
    }
}

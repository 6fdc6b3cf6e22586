//! The table for people, which shows only the digits that are right.
//!
//! Rows are encoded with tabs between their cells, and [`Aligner`] turns those into spaces.

use std::ops::RangeInclusive;

use super::decimal::Decimal;
use super::layout::{Cell, Column, Role};

/// Numbers whose first digit has one of these powers of ten are written without an exponent.
const PLAIN_POWERS: RangeInclusive<i64> = -4..=8;

fn numbers(cell: &Cell) -> Vec<Decimal> {
    match *cell {
        Cell::Real(value) | Cell::Bound(value) => vec![Decimal::from_real(value)],
        Cell::Reals(values) => values.iter().map(|&value| Decimal::from_real(value)).collect(),
        Cell::Decimals(values) => values.iter().map(|text| Decimal::parse(text)).collect(),
        _ => Vec::new(),
    }
}

fn sign<'a>(number: &Decimal, plus: &'a str, minus: &'a str) -> &'a str {
    if number.negative { minus } else { plus }
}

/// A number as given, such as `2`, `0.01i` or `0.5+1i`.
fn exact(parts: &[Decimal]) -> String {
    let all_digits = |number: &Decimal| {
        let exponent = number.first_place().filter(|power| !PLAIN_POWERS.contains(power));
        number.written(number.last_place(), exponent.unwrap_or(0))
    };
    let real = format!("{}{}", sign(&parts[0], "", "-"), all_digits(&parts[0]));
    match parts.get(1).filter(|im| im.first_place().is_some()) {
        None => real,
        Some(im) if real == "0" => format!("{}{}i", sign(im, "", "-"), all_digits(im)),
        Some(im) => format!("{real}{}{}i", sign(im, "+", "-"), all_digits(im)),
    }
}

/// The same for a decimal.
pub fn as_given(decimal: &str) -> String {
    exact(&[Decimal::parse(decimal)])
}

/// The entries of a cell, rounded to 10^`place` or else as given.
fn entries(column: &Column, numbers: &[Decimal], place: Option<i64>) -> Vec<String> {
    let width = 1 + usize::from(column.complex);
    let Some(place) = place else { return numbers.chunks(width).map(exact).collect() };
    let rounded: Vec<Decimal> = numbers.iter().map(|number| number.rounded(place)).collect();
    let largest = rounded.iter().filter_map(Decimal::first_place).max();
    let exponent = largest.filter(|power| !PLAIN_POWERS.contains(power) || place > 0).unwrap_or(0);
    let magnitude =
        |number: &Decimal| if largest.is_some() { number.written(place, exponent) } else { "0".into() };
    let entry = |parts: &[Decimal]| {
        let imaginary = parts.get(1).map(|im| format!("{}{}i", sign(im, " + ", " - "), magnitude(im)));
        format!("{}{}{}", sign(&parts[0], " ", "-"), magnitude(&parts[0]), imaginary.unwrap_or_default())
    };
    rounded.chunks(width).map(entry).collect()
}

/// `units` × 10^`place`, rounded up to two digits.
fn upwards(units: f64, place: i64) -> String {
    let power = units.log10().floor();
    let tenths = (units / 10f64.powf(power - 1.0)).ceil() as i64;
    let (tenths, power) = if tenths >= 100 { (10, power as i64 + 1) } else { (tenths, power as i64) };
    format!("{}.{}e{}", tenths / 10, tenths % 10, power + place)
}

/// The error of the measured columns as printed: their own, and what rounding them to `place` adds.
fn printed_error(error: &Decimal, place: i64, columns: &[Column]) -> String {
    let complex = columns.iter().any(|column| column.role == Role::Measured && column.complex);
    upwards(error.in_units(place) + if complex { std::f64::consts::FRAC_1_SQRT_2 } else { 0.5 }, place)
}

/// How many cells of a line a column takes. A vector lies along the line.
fn span(column: &Column) -> usize {
    column.shape.last().copied().unwrap_or(1)
}

pub fn header(columns: &[Column]) -> String {
    let cells = columns.iter().filter_map(|column| {
        let sign = if matches!(column.role, Role::Measured | Role::Significant(_)) { " " } else { "" };
        let names =
            column.wrt.iter().filter(|_| column.role == Role::Measured).map(|name| format!("∂/∂{name}"));
        let heading = match (names.collect::<Vec<_>>(), column.shape.len()) {
            (names, _) if names.is_empty() => column.heading?.into(),
            (names, 1) => return Some(format!(" {}\t", names.join("\t "))),
            (names, _) => names.join(", then "),
        };
        Some(format!("{sign}{heading}{}", "\t".repeat(span(column))))
    });
    cells.collect::<String>() + "\n"
}

/// `at λ = 3: `, from the cells of a failed point.
pub fn place(columns: &[Column], cells: &[Cell]) -> String {
    match (columns.first(), cells.first()) {
        (Some(column), Some(cell)) => {
            format!(
                "at {} = {}: ",
                column.heading.unwrap_or(column.name),
                shown(column, cell, None).join(" ")
            )
        }
        _ => String::new(),
    }
}

fn shown(column: &Column, cell: &Cell, error_place: Option<i64>) -> Vec<String> {
    let numbers = numbers(cell);
    let place = match column.role {
        Role::Measured => error_place,
        Role::Significant(digits) => {
            Some(numbers.iter().filter_map(Decimal::first_place).max().unwrap_or(0) + 1 - digits as i64)
        }
        Role::Plain | Role::Error => None,
    };
    match *cell {
        Cell::Absent => Vec::new(),
        Cell::Null => vec![if column.role == Role::Measured { " none" } else { "none" }.into()],
        Cell::Flag(value) => vec![if value { "yes" } else { "no" }.into()],
        Cell::Count(value) => vec![value.to_string()],
        Cell::Text(text) => vec![text.replace(char::is_control, " ")],
        Cell::Real(value) | Cell::Bound(value) if !value.is_finite() => vec![value.to_string()],
        Cell::Reals(values) if !values.iter().all(|value| value.is_finite()) => vec!["not finite".into()],
        _ if column.role == Role::Measured && place.is_none() => {
            let padded = |entry: String| if entry.starts_with('-') { entry } else { format!(" {entry}") };
            entries(column, &numbers, None).into_iter().map(padded).collect()
        }
        _ => entries(column, &numbers, place),
    }
}

pub fn row(bytes: &mut Vec<u8>, columns: &[Column], cells: &[Cell], failure: Option<&str>) {
    // That of the main fields, and that of a gradient.
    let errors = [true, false].map(|is_main| {
        let is_own = |column: &Column| column.role == Role::Error && column.wrt.is_empty() == is_main;
        let error =
            columns.iter().zip(cells).find(|own| is_own(own.0)).and_then(|(_, cell)| numbers(cell).pop());
        (error.as_ref().and_then(Decimal::covering_place), error)
    });
    let visible = columns.iter().zip(cells).filter(|(column, _)| column.heading.is_some());
    let texts: Vec<(usize, Vec<String>)> = visible
        .map(|(column, cell)| match (column.role, &errors[usize::from(!column.wrt.is_empty())]) {
            (Role::Error, (Some(place), Some(error))) => (1, vec![printed_error(error, *place, columns)]),
            (_, (place, _)) => (span(column), shown(column, cell, *place)),
        })
        .collect();
    let lines = texts.iter().map(|(span, entries)| entries.len().div_ceil(*span)).max().unwrap_or(0).max(1);
    for line in 0..lines {
        for (span, entries) in &texts {
            for index in line * span..(line + 1) * span {
                bytes.extend_from_slice(entries.get(index).map_or(&[], String::as_bytes));
                bytes.push(b'\t');
            }
        }
        if let Some(cause) = failure.filter(|_| line == 0) {
            bytes.extend(format!(" failed: {cause}").bytes());
        }
        bytes.push(b'\n');
    }
}

/// Pads cells to the widest seen so far, since a stream cannot look ahead.
#[derive(Default)]
pub struct Aligner {
    widths: Vec<usize>,
}

impl Aligner {
    const GAP: usize = 2;

    /// What follows the last tab of a line sets no width, so a message may run on.
    pub fn align(&mut self, tabbed: &str) -> String {
        for line in tabbed.lines() {
            for (index, cell) in
                line.rsplit_once('\t').into_iter().flat_map(|parts| parts.0.split('\t')).enumerate()
            {
                self.widths.resize(self.widths.len().max(index + 1), 0);
                self.widths[index] = self.widths[index].max(cell.chars().count());
            }
        }
        let mut aligned = String::with_capacity(2 * tabbed.len());
        for line in tabbed.lines() {
            let mut padding = 0;
            for (index, cell) in line.trim_end_matches('\t').split('\t').enumerate() {
                aligned.extend(std::iter::repeat_n(' ', padding));
                aligned.push_str(cell);
                padding =
                    self.widths.get(index).unwrap_or(&0).saturating_sub(cell.chars().count()) + Self::GAP;
            }
            aligned.push('\n');
        }
        aligned
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn table(column: Column, value: Cell, error: Cell) -> String {
        let mut bytes = Vec::new();
        row(&mut bytes, &[column.measured(), Column::error()], &[value, error], None);
        Aligner::default().align(str::from_utf8(&bytes).unwrap())
    }

    #[test]
    fn only_right_digits_are_shown_and_the_error_covers_their_rounding() {
        let real = |value, error| table(Column::new("a"), Cell::Real(value), Cell::Real(error));
        assert_eq!(real(2.9999996, 3e-6), " 3.00000  8.0e-6\n");
        assert_eq!(real(-1.23456e-24, 1e-27), "-1.235e-24  1.5e-27\n");
        assert_eq!(real(123456.0, 20.0), " 1.235e5  7.0e1\n");
        assert_eq!(real(0.0, 0.0), " 0  0\n");
        let matrix = Column::new("m").complex().shape(&[2, 1]);
        let shown = table(matrix, Cell::Reals(&[1.0, -0.5, -1e-9, 0.126]), Cell::Real(0.002));
        assert_eq!(shown, " 1.00 - 0.50i  9.1e-3\n 0.00 + 0.13i\n");
        let (value, error) = (["1.23456e-400".into()], ["2.5e-404".into()]);
        assert_eq!(
            table(Column::new("a"), Cell::Decimals(&value), Cell::Decimals(&error)),
            " 1.235e-400  7.5e-404\n"
        );
    }
}

//! One cell of a file as a number.

use crate::fields::Separator;
use crate::stream::quoted;
use crate::{Number, NumberError};

/// Labels of a row that is computed from those above it.
const SUMMARIES: [&str; 16] = [
    "total",
    "totals",
    "subtotal",
    "grand total",
    "sum",
    "summe",
    "gesamt",
    "somme",
    "suma",
    "σ",
    "mean",
    "average",
    "avg",
    "median",
    "mittelwert",
    "count",
];

/// Whether a cell says that it has no value.
pub(crate) fn is_missing(cell: &str) -> bool {
    ["na", "n/a", "null", "none", "missing", "-", "?"].contains(&cell.to_lowercase().as_str())
        || cell.starts_with('#')
        || cell.parse::<Number>() == Err(NumberError::NotFinite)
}

/// Refuses a row that a spreadsheet has added below the values.
pub(crate) fn refuse_summary<'a>(cells: impl Iterator<Item = &'a str>) -> Result<(), String> {
    let is_summary =
        |cell: &&str| SUMMARIES.contains(&cell.trim_end_matches([':', ' ']).to_lowercase().as_str());
    match cells.filter(|cell| cell.starts_with(char::is_alphabetic)).find(is_summary) {
        Some(label) => Err(format!(
            "the row labelled {} sums up the others; start it with #, or give it another label",
            quoted(label)
        )),
        None => Ok(()),
    }
}

/// The decimal mark of a file, once a number has shown it.
#[derive(Default)]
pub(crate) struct Marks(Option<char>);

impl Marks {
    /// A real number, with its digits if it has more than its double.
    pub fn real(&mut self, cell: &str, separator: Separator) -> Result<(f64, Option<String>), String> {
        let digits =
            cell.bytes().take_while(|byte| !matches!(byte, b'e' | b'E')).filter(u8::is_ascii_digit).count();
        if let Ok(value) = cell.parse::<f64>()
            && (value.is_normal() && digits <= 15 && self.0 == Some('.'))
        {
            return Ok((value, None));
        }
        let number = self.number(cell, separator)?;
        if number.value().im != 0.0 {
            return Err(format!("{} is not real", quoted(cell)));
        }
        Ok((number.value().re, (!number.is_double()).then(|| number.decimals()[0].clone())))
    }

    /// A number with either decimal mark, unless that is in doubt.
    pub fn number(&mut self, field: &str, separator: Separator) -> Result<Number, String> {
        let bracketed = field.strip_prefix('(').and_then(|rest| rest.strip_suffix(')'));
        if bracketed.is_some_and(|inner| !inner.starts_with(['-', '+']) && inner.parse::<f64>().is_ok()) {
            return Err(format!(
                "{} may be a spreadsheet's negative number; write it without brackets",
                quoted(field)
            ));
        }
        let (number, mark) = match field.parse::<Number>() {
            Ok(number) => (number, field.contains('.').then_some('.')),
            Err(error) => {
                let with_points = field.replace(',', ".").parse();
                (with_points.map_err(|_| format!("{} is {error}", quoted(field)))?, Some(','))
            }
        };
        if mark == Some(',')
            && self.0.is_none()
            && separator != Separator::Character(';')
            && is_grouped(field)
        {
            return Err(format!(
                "the comma in {} may be decimal or mark thousands; use a decimal point",
                quoted(field)
            ));
        }
        if mark.is_some_and(|mark| *self.0.get_or_insert(mark) != mark) {
            return Err(format!(
                "{} mixes decimal points and commas with the values before it; use one",
                quoted(field)
            ));
        }
        Ok(number)
    }
}

/// Whether a number such as `1,250` could be an integer with its thousands marked.
fn is_grouped(field: &str) -> bool {
    field.trim_start_matches(['-', '+']).split_once(',').is_some_and(|(whole, rest)| {
        (1..=3).contains(&whole.len())
            && !whole.starts_with('0')
            && rest.len() == 3
            && rest.parse::<u16>().is_ok()
    })
}

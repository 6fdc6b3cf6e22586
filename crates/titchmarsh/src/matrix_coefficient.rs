//! A coefficient that is a symmetric matrix: its text, and its entries once the parameters are known.

use std::sync::Arc;

use nalgebra::DMatrix;
use titchmarsh_formula::{Formula, Program, short};
use titchmarsh_numbers::Jet;
use titchmarsh_operator::{Block, Label, Part, Source};

use crate::{Error, Result};

/// The most channels. A general system may have twice as many rows.
pub(crate) const MAX_CHANNELS: usize = 256;
/// Two spellings of an entry are compared at this many points,
const POINTS: usize = 256;
/// and must agree to this part of their size.
const SAME: f64 = 1e-14;

/// A square matrix of functions. Entries with the same text share their source.
#[derive(Clone, Debug)]
pub(crate) enum MatrixCoefficient {
    /// By rows.
    Entries(Vec<Vec<Arc<Source>>>),
    /// Functions times constant symmetric matrices.
    Sum(Vec<(Source, DMatrix<f64>)>),
}

/// The parts of a list in brackets, if the text is one.
fn items(text: &str) -> Option<Vec<&str>> {
    let inner = text.trim().strip_prefix('[')?.strip_suffix(']')?;
    let (mut depth, mut least) = (0_i32, 0);
    let separates = |c: char| {
        depth += i32::from("([{".contains(c)) - i32::from(")]}".contains(c));
        least = least.min(depth);
        c == ',' && depth == 0
    };
    let mut parts: Vec<&str> = inner.split(separates).map(str::trim).collect();
    parts.pop_if(|last| last.is_empty());
    (least == 0).then_some(parts)
}

/// The entries of a text such as `[[a, b], [b, c]]`, by rows. Without a comma it is a formula in brackets.
pub(crate) fn rows_of(text: &str) -> Option<Vec<Vec<&str>>> {
    let rows = items(text)?.into_iter().map(items).collect::<Option<Vec<_>>>()?;
    (rows.len() > 1 || rows.iter().any(|row| row.len() > 1)).then_some(rows)
}

/// Refuses a matrix that is not square, or past the limit.
pub(crate) fn check_shape(block: Block, lengths: &[usize]) -> Result<()> {
    let (name, size) = (Label(block, Part::Whole), lengths.len());
    let most = if matches!(block, Block::A | Block::B) { 2 * MAX_CHANNELS } else { MAX_CHANNELS };
    let fault = match lengths.iter().position(|&length| length != size) {
        _ if size == 0 => "is empty".into(),
        Some(row) => format!(
            "must be square: it has {size} rows, and row {} has a length of {}",
            row + 1,
            lengths[row]
        ),
        None if size > most => format!("has {size} rows, which is past the limit of {most}"),
        None => return Ok(()),
    };
    Err(Error::argument(format!("{name} {fault}")))
}

/// The value at x, with each choice made there.
fn value_at(source: &Source, x: f64) -> f64 {
    match source {
        Source::Formula(formula) => Program::new(&formula.chosen_at(x)).map_or(f64::NAN, |own| own.value(x)),
        Source::Function(function) => (function.evaluate)(Jet::line(x, 0.0, 1)).value(),
    }
}

/// Refuses an entry that differs from its mirror image somewhere in the interval.
pub(crate) fn check_mirror(label: Label, pair: [&Source; 2], [left, right]: [f64; 2]) -> Result<()> {
    let Label(block, Part::Entry(i, j)) = label else { return Ok(()) };
    let varies = pair.iter().any(|source| source.formula().is_none_or(Formula::varies));
    let point = |k: usize| {
        // The golden ratio spreads the points evenly, and keeps them off every simple number.
        let part = ((k + 1) as f64 * 0.618_033_988_749_895).fract();
        let far = (part / (1.0 - part)).powi(1 + k as i32 % 3);
        match (left.is_finite(), right.is_finite()) {
            (true, true) => left + (right - left) * part,
            (true, false) => left + far,
            (false, true) => right - far,
            _ => far * if k.is_multiple_of(2) { 1.0 } else { -1.0 },
        }
    };
    let values: Vec<_> = (0..if varies { POINTS } else { 1 })
        .map(|k| (point(k), pair.map(|source| value_at(source, point(k)))))
        .collect();
    // Beside a zero the rounding is that of the values nearby.
    let mut sizes: Vec<f64> =
        values.iter().map(|(_, [a, _])| a.abs()).filter(|size| size.is_finite()).collect();
    sizes.sort_by(f64::total_cmp);
    let usual = sizes.get(sizes.len() * 3 / 4).copied().unwrap_or(0.0);
    let differs = |&&(_, [a, b]): &&(f64, [f64; 2])| {
        (a - b).abs() > SAME * (a.abs() + b.abs() + usual)
            || a.is_nan() != b.is_nan() && a.abs().min(b.abs()) > 1e-100
    };
    let Some(&(x, [upper, lower])) = values.iter().find(differs) else { return Ok(()) };
    let place = if varies {
        format!(" at x = {}", short(format!("{x:.5e}").parse().unwrap_or(x)))
    } else {
        String::new()
    };
    let (name, i, j) = (Label(block, Part::Whole), i + 1, j + 1);
    Err(Error::argument(format!(
        "{name} must be symmetric, and{place} entry ({i}, {j}) is {} while entry ({j}, {i}) is {}",
        short(upper),
        short(lower)
    )))
}

impl MatrixCoefficient {
    /// Its functions, each once.
    pub(crate) fn sources(&self) -> Vec<&Source> {
        let mut seen = std::collections::HashSet::new();
        match self {
            Self::Entries(rows) => {
                rows.iter().flatten().filter(|own| seen.insert(Arc::as_ptr(own))).map(|own| &**own).collect()
            }
            Self::Sum(terms) => terms.iter().map(|term| &term.0).collect(),
        }
    }

    /// The number of rows.
    pub(crate) fn size(&self) -> usize {
        match self {
            Self::Entries(rows) => rows.len(),
            Self::Sum(terms) => terms.first().map_or(0, |term| term.1.nrows()),
        }
    }
}

#[test]
fn only_a_list_of_lists_is_a_matrix() {
    assert_eq!(
        rows_of(" [[a, min(b, c)], [[d], e],] "),
        Some(vec![vec!["a", "min(b, c)"], vec!["[d]", "e"]])
    );
    for formula in ["[[x + 1]*2]", "[[x]]", "[x]*[min(x, 1)]", "[[x], [y]]*[2]", "x"] {
        assert_eq!(rows_of(formula), None, "{formula}");
    }
}

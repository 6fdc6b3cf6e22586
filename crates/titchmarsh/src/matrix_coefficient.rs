//! A coefficient that is a symmetric matrix: its text, and its entries once the parameters are known.

use std::sync::Arc;

use nalgebra::DMatrix;
use titchmarsh_operator::{Block, Label, Part, Source};

use crate::{Error, Result};

/// The most channels. A general system may have twice as many rows.
pub(crate) const MAX_CHANNELS: usize = 256;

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

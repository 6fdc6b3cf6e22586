//! Comparisons of the command's rows with values that are known exactly.

use titchmarsh::Complex64;

use crate::process::{json, reals};

/// The rows have these values of a field, each within its error and the rounding of the expected value.
#[track_caller]
pub fn assert_rows(line: &str, field: &str, expected: impl IntoIterator<Item = Vec<f64>>) {
    let (rows, expected): (_, Vec<_>) = (json(line), expected.into_iter().collect());
    assert_eq!(rows.len(), expected.len(), "{line}");
    for (row, expected) in rows.iter().zip(expected) {
        let (found, error) = (reals(&row[field]), reals(&row["error"])[0]);
        let size = expected.iter().fold(0.0, |most: f64, value| most.max(value.abs()));
        let is_near = |(a, b): (&f64, &f64)| (a - b).abs() <= error + 4e-15 * size;
        assert!(
            found.len() == expected.len() && found.iter().zip(&expected).all(is_near),
            "{line}: {row} is not {expected:?}"
        );
    }
}

/// The command `eigenvalues` with these flags gives just these levels.
#[track_caller]
pub fn assert_levels(flags: &str, expected: impl IntoIterator<Item = f64>) {
    assert_rows(&format!("eigenvalues {flags}"), "lambda", expected.into_iter().map(|level| vec![level]));
}

/// The command `matrix` with these flags gives this one matrix.
#[track_caller]
pub fn assert_matrix(flags: &str, expected: &[Complex64]) {
    assert_rows(&format!("matrix {flags}"), "m", [expected.iter().flat_map(|z| [z.re, z.im]).collect()]);
}

/// Two problems have the same levels, within their errors.
#[track_caller]
pub fn assert_same_levels(first: &str, others: &[&str]) {
    let levels = |flags: &&str| json(&format!("eigenvalues {flags}"));
    let pair = |row: &serde_json::Value| [reals(&row["lambda"])[0], reals(&row["error"])[0]];
    let mut theirs: Vec<_> = others.iter().flat_map(levels).map(|row| pair(&row)).collect();
    theirs.sort_by(|a, b| a[0].total_cmp(&b[0]));
    let own: Vec<_> = levels(&first).iter().map(pair).collect();
    assert!(!own.is_empty() && own.len() == theirs.len(), "{first}: {own:?} against {theirs:?}");
    for (a, b) in own.iter().zip(&theirs) {
        assert!((a[0] - b[0]).abs() <= a[1] + b[1], "{first}: {a:?} against {b:?}");
    }
}

/// The zero of a function that changes its sign once between two points.
pub fn zero(f: impl Fn(f64) -> f64, mut lo: f64, mut hi: f64) -> f64 {
    let rises = f(lo) < 0.0;
    for _ in 0..200 {
        let middle = lo.midpoint(hi);
        *(if (f(middle) < 0.0) == rises { &mut lo } else { &mut hi }) = middle;
    }
    lo
}

/// A number of three decimals between two others, which prints as it is meant.
pub fn draw(random: &mut fastrand::Rng, lo: f64, hi: f64) -> f64 {
    (1000.0 * (lo + (hi - lo) * random.f64())).round() / 1000.0
}

//! What is refused before it starts.

/// The highest order n.
pub const MAX_ORDER: usize = 64;
/// E_24 has 650,000 words, and their number grows by half with each further step.
const MAX_WORD_TERMS: usize = 24;
/// A monomial has room for this many variables.
const MAX_MATRIX_TERMS: usize = 16;
/// The most integers in the largest matrix, which allows M = 16 at order 4.
const MAX_INTEGERS: f64 = 1.3e6;
/// The most text for the largest matrix, in units of about 30 bytes, which allows M = 14 at order 4.
const MAX_TEXT: f64 = 5e6;

/// A request that is not carried out.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum OutOfRange {
    /// M is below 2.
    #[error("the number of terms M must be at least 2, not {0}")]
    TooFewTerms(usize),
    /// The result would take too long, or too much memory.
    #[error("M = {terms} is too large: {what} grow exponentially with M, and the limit is M = {most}")]
    TooManyTerms {
        /// M.
        terms: usize,
        /// The largest M that would be taken.
        most: usize,
        /// What was asked for.
        what: String,
    },
    /// n is out of range.
    #[error("the order must be from 2 to the limit of {MAX_ORDER}, not {0}")]
    Order(usize),
    /// α is not positive.
    #[error("Algorithm 6.3 needs Q = λ + x^α with α > 0, not α = {0}")]
    Power(f64),
    /// X is not beyond 1.
    #[error("Algorithm 6.3 needs a match point X > 1, not X = {0}")]
    MatchPoint(f64),
}

/// The number of monomials in S_{M−1}. For M from 8 to 16 it triples with each step, whatever n is.
fn monomials(terms: usize) -> f64 {
    3f64.powf(terms as f64 - 4.5)
}

fn check(terms: usize, most: usize, what: String) -> Result<(), OutOfRange> {
    match terms {
        ..2 => Err(OutOfRange::TooFewTerms(terms)),
        _ if terms > most => Err(OutOfRange::TooManyTerms { terms, most, what }),
        _ => Ok(()),
    }
}

/// The largest M whose last matrix has at most `allowed` monomials.
fn most_terms(order: usize, allowed: f64) -> Result<usize, OutOfRange> {
    if !(2..=MAX_ORDER).contains(&order) {
        return Err(OutOfRange::Order(order));
    }
    Ok((2..=MAX_MATRIX_TERMS).rfind(|&terms| monomials(terms) <= allowed).unwrap_or(2))
}

pub(crate) fn check_words(terms: usize) -> Result<(), OutOfRange> {
    check(terms, MAX_WORD_TERMS, "the words".into())
}

pub(crate) fn check_matrices(order: usize, terms: usize) -> Result<(), OutOfRange> {
    let most = most_terms(order, MAX_INTEGERS / order as f64)?;
    check(terms, most, format!("the symbolic matrices of order {order}"))
}

/// Each of the n² entries has every monomial, with up to n integers for a coefficient.
pub(crate) fn check_listing(order: usize, terms: usize) -> Result<(), OutOfRange> {
    let n = order as f64;
    let most = most_terms(order, MAX_TEXT / (n * n * (n + 4.0)))?;
    check(terms, most, format!("the printed matrices of order {order}"))
}

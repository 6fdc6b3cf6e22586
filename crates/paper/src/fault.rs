//! Why a method does not apply to a problem, and why it gives no value at a point.

use titchmarsh_formula::{FormulaError, short};

/// A problem or a setting that a method cannot take, whatever λ is.
#[derive(Clone, Debug, thiserror::Error)]
pub enum Unsupported {
    /// A fault at a place in a formula.
    #[error(transparent)]
    Formula(#[from] FormulaError),
    /// n or M is out of range.
    #[error(transparent)]
    Size(#[from] titchmarsh_symbolic::OutOfRange),
    /// Anything else.
    #[error("{0}")]
    Setting(String),
}

/// A computation that gives no value.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
pub enum Fault {
    /// Q has a zero beyond X.
    #[error(
        "hypothesis (3.13) of Lemma 3.1 fails: Q vanishes at x = {}; move the match point well beyond it",
        short(*.0)
    )]
    TurningPoint(f64),
    /// Q has a singular point beyond X, or cannot be followed.
    #[error(
        "hypothesis (3.13) of Lemma 3.1 cannot be shown: Q is singular, out of range or too rough near x = {}; \
         move the match point well beyond it, if Q is smooth there",
        short(*.0)
    )]
    NotSmooth(f64),
    /// The residual is not integrable.
    #[error(
        "hypothesis (3.13) of Lemma 3.1 fails: the integral of the residual does not converge, as Q oscillates \
         or falls to zero too fast; more terms help only if |Q| grows"
    )]
    Divergent,
    /// The denominator of (3.15) is not positive.
    #[error(
        "Lemma 3.1 gives no bound: (3.15) needs n times the integral of the residual to be below 1, and it is \
         {integral:.1e}, most of it near x = {place:.1}; move the match point well beyond that"
    )]
    Residual {
        /// n times the integral.
        integral: f64,
        /// Where the most of it comes from.
        place: f64,
    },
    /// Two solutions swap their dominance.
    #[error(
        "hypothesis (3.11) of Lemma 3.1 fails: for j = {j} and k = {k} the real part changes sign beyond the \
         match point; move it beyond the change"
    )]
    Dichotomy {
        /// The first solution, counted from 1.
        j: usize,
        /// The second.
        k: usize,
    },
    /// A point outside the range of the asymptotic solutions.
    #[error("the solutions are known from the match point x = {} to x = {to:.3e}", short(*from))]
    Outside {
        /// X.
        from: f64,
        /// As far as Q was followed.
        to: f64,
    },
    /// The exponent's integral does not settle.
    #[error("Q varies too fast near x = {} for the exponent's integral; move the match point nearer", short(*.0))]
    Exponent(f64),
    /// The Riccati equation takes too many steps.
    #[error(
        "the Riccati equation takes too many steps near x = {}; lower the match point, or use the default method",
        short(*.0)
    )]
    Steps(f64),
    /// The error is as large as the value.
    #[error(
        "no digit is right, as λ is at or near a pole or the truncation is too coarse; raise the match point, \
         or use the default method"
    )]
    NoDigit,
    /// The power series cancel in every precision.
    #[error(
        "the power series of section 9 cancel at so large a |λ|, even in 600 digits; use the default method"
    )]
    Cancellation,
}

//! What can go wrong.

use std::ops::Range;

use titchmarsh_formula::FormulaError;
use titchmarsh_operator::Refusal;
pub use titchmarsh_weyl::{Cause, Failure};

/// Wrong input, or a [`Failure`] to compute from input that is right.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A formula cannot be read, or is undefined, not integrable or not positive somewhere.
    #[error("{message}")]
    #[non_exhaustive]
    Formula {
        /// The cause, and below it the formula with the place marked.
        message: String,
        /// The formula.
        text: String,
        /// The bytes of `text` that are at fault.
        span: Range<usize>,
    },
    /// An end is not limit-point, or cannot be shown to be, and has no default condition.
    #[error("{0}")]
    NotLimitPoint(String),
    /// The rows are no self-adjoint boundary condition.
    #[error("in the boundary condition: {0}")]
    Boundary(String),
    /// Any other argument is wrong, or past a limit.
    #[error("{0}")]
    Argument(String),
    /// The input is right, but the value could not be computed.
    #[error(transparent)]
    Failed(#[from] Failure),
}

/// A result with this crate's [`Error`].
pub type Result<T> = std::result::Result<T, Error>;

impl Error {
    pub(crate) fn formula(error: FormulaError) -> Self {
        Self::Formula { message: error.to_string(), text: error.text.to_string(), span: error.span }
    }

    pub(crate) fn refusal(refusal: Refusal) -> Self {
        match refusal {
            Refusal::Coefficient(error) | Refusal::SingularStart(error) => Self::formula(error),
            Refusal::End(why) => Self::NotLimitPoint(why),
        }
    }

    pub(crate) fn argument(message: impl Into<String>) -> Self {
        Self::Argument(message.into())
    }
}

/// Says which input a fault in a formula belongs to.
pub(crate) fn within(name: &str) -> impl Fn(FormulaError) -> Error {
    move |error| Error::formula(FormulaError { message: format!("in {name}: {}", error.message), ..error })
}

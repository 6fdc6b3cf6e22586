//! Doubles and decimal text, for the methods that serve both.

use nalgebra::Scalar;
use titchmarsh_numbers::{Analytic, Field, Real};
use titchmarsh_weyl::Long;

use crate::digits::error_text;
use crate::estimate::exact;
use crate::{Result, Solver};

/// A real number as a method takes it. An `f64` asks for results in doubles. Decimal text, as a `&str` or a `String`, is
/// read exactly, and asks for text with the solver's [digits](crate::SolverBuilder::digits).
pub trait Number: Given {
    /// The real numbers of a result: `f64` or `String`.
    type Value: Written;
}

/// What the crate asks of a [`Number`].
pub trait Given {
    /// The double, or else the text.
    fn as_given(&self) -> std::result::Result<f64, &str>;

    /// Its exact value. `name` is for a message.
    fn exact(&self, name: &str, solver: &Solver) -> Result<Long> {
        match self.as_given() {
            Ok(double) if double.is_finite() => Ok(solver.spectrum.exact(double)),
            Ok(double) => exact(name, &double.to_string()),
            Err(text) => exact(name, text),
        }
    }
}

/// What the crate asks of the numbers of a result.
pub trait Written: Scalar + Send {
    const IS_TEXT: bool;

    fn of(value: Long, solver: &Solver) -> Self;
    /// An error, with what [`of`](Self::of) adds to it for both parts of numbers up to a size.
    fn error(error: Long, size: Long, solver: &Solver) -> Self;
}

impl Number for f64 {
    type Value = f64;
}

impl Number for &str {
    type Value = String;
}

impl Number for String {
    type Value = String;
}

impl Given for f64 {
    fn as_given(&self) -> std::result::Result<f64, &str> {
        Ok(*self)
    }
}

impl Given for &str {
    fn as_given(&self) -> std::result::Result<f64, &str> {
        Err(self)
    }
}

impl Given for String {
    fn as_given(&self) -> std::result::Result<f64, &str> {
        Err(self)
    }
}

impl Written for f64 {
    const IS_TEXT: bool = false;

    fn of(value: Long, _: &Solver) -> f64 {
        value.to_f64()
    }

    fn error(error: Long, size: Long, _: &Solver) -> f64 {
        let sum = error + size * Long::from_f64(f64::EPSILON);
        if sum.is_zero() { 0.0 } else { sum.to_f64().max(f64::MIN_POSITIVE) }
    }
}

impl Written for String {
    const IS_TEXT: bool = true;

    fn of(value: Long, solver: &Solver) -> String {
        value.to_decimal(solver.printed_digits())
    }

    fn error(error: Long, size: Long, solver: &Solver) -> String {
        error_text(
            error
                + size * Long::from_f64(0.75) * Long::from_f64(10.0).powi(1 - solver.printed_digits() as i32),
        )
    }
}

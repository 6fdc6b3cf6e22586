//! The spectral quantities as they are handed over: in doubles, or in decimal text.

use nalgebra::DMatrix;
use num_complex::Complex;
use titchmarsh_numbers::{Analytic, Cx, Field, Packed, Real};
use titchmarsh_spectrum::{Spectrum, Value};
use titchmarsh_weyl::Long;

use crate::digits::error_text;
use crate::matrix::check_lambda;
use crate::{Cause, Error, Failure, Result, Solver};

/// A matrix with its error. The methods that give digits have decimal text for both, such as `-7.39e-1`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Estimate<T = f64, E = T> {
    /// The value.
    pub value: DMatrix<T>,
    /// An estimate, on the safe side, of the absolute error of every entry.
    pub error: E,
}

impl<T: nalgebra::Scalar, E> Estimate<T, E> {
    pub(crate) fn new(rows: usize, entries: Vec<T>, error: E) -> Self {
        Self { value: DMatrix::from_vec(rows, entries.len() / rows, entries), error }
    }

    /// Joins the real and the imaginary parts that follow each other in a column.
    fn paired(self) -> Estimate<Complex<T>, E> {
        let entries =
            self.value.as_slice().chunks(2).map(|pair| Complex::new(pair[0].clone(), pair[1].clone()));
        Estimate::new(self.value.nrows() / 2, entries.collect(), self.error)
    }
}

pub(crate) fn in_doubles(rows: usize, value: &Value<Long>) -> Result<Estimate> {
    let Value { entries, error } = value.to_doubles();
    error.is_finite().then(|| Estimate::new(rows, entries, error)).ok_or_else(past_range)
}

pub(crate) fn past_range() -> Error {
    Failure::new(Cause::Tolerance, "the value is past the range of doubles; ask for digits").into()
}

pub(crate) fn in_decimal(rows: usize, value: &Value<Long>, digits: usize) -> Estimate<String> {
    let largest = value.entries.iter().fold(Long::ZERO, |largest, entry| largest.larger(entry.abs()));
    let printing = largest * Long::from_f64(10.0).powi(1 - digits as i32).div_count(2);
    let entries = value.entries.iter().map(|entry| entry.to_decimal(digits)).collect();
    Estimate::new(rows, entries, error_text(value.error + printing))
}

fn parts(value: &Value<Cx<Long>, Long>) -> Value<Long> {
    Value { entries: value.entries.iter().flat_map(|z| [z.re, z.im]).collect(), error: value.error }
}

pub(crate) fn complex_in_decimal(
    rows: usize,
    value: &Value<Cx<Long>, Long>,
    digits: usize,
) -> Estimate<Complex<String>, String> {
    in_decimal(2 * rows, &parts(value), digits).paired()
}

/// A real number from its decimal text.
pub(crate) fn exact(name: &str, text: &str) -> Result<Long> {
    let value = Long::from_decimal(text.trim()).filter(|value| value.is_finite());
    value.ok_or_else(|| Error::argument(format!("in {name}: {text:?} is not a finite decimal number")))
}

/// An interval of λ from the decimal text of its ends.
pub(crate) fn exact_interval(from: &str, to: &str) -> Result<[Long; 2]> {
    let (from, to) = (exact("λ", from)?, exact("λ", to)?);
    check_interval(from.to_f64(), to.to_f64())?;
    if from > to {
        Err(Error::argument("the interval runs backwards; swap its ends"))
    } else {
        Ok([from, to])
    }
}

/// Refuses an interval of λ that runs backwards, or past the limit.
pub(crate) fn check_interval(from: f64, to: f64) -> Result<()> {
    check_lambda(from.into()).and(check_lambda(to.into()))?;
    if from > to {
        return Err(Error::argument(format!(
            "the interval from {from} to {to} runs backwards; swap its ends"
        )));
    }
    Ok(())
}

impl Solver {
    /// The spectral quantities, unless a setting is given that only M can honour.
    pub(crate) fn spectrum(&self) -> Result<&Spectrum> {
        self.check_default_method()?;
        Ok(&self.spectrum)
    }

    /// The same for results in decimal.
    pub(crate) fn spectrum_in_digits(&self) -> Result<&Spectrum> {
        if !self.weyl.can_extend() {
            return Err(Error::argument(
                "digits need formulas: a Rust function is known in double precision only",
            ));
        }
        self.spectrum()
    }
}

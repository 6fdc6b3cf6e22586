//! M(λ) to any number of digits.

use nalgebra::DMatrix;
use num_complex::Complex;
use titchmarsh_numbers::{Analytic, Cx, Field, Real};
use titchmarsh_weyl::Long;

use crate::matrix::check_lambda;
use crate::{Error, Gradient, Origin, Result, Solver};

/// Digits that are printed beyond those asked for, so that printing takes a tenth of the tolerance at most.
const GUARD_DIGITS: usize = 2;

/// An estimate of M(λ) in decimal text, such as `-7.39e-1`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct DecimalMatrix {
    /// M, which is symmetric.
    pub value: DMatrix<Complex<String>>,
    /// dM/dλ, if the solver was built to give it.
    pub derivative: Option<DMatrix<Complex<String>>>,
    /// An estimate, on the safe side, of the absolute error of every entry of both, as they are printed.
    pub error: String,
    /// How it was computed.
    pub origin: Origin,
    /// Its derivatives, if the solver was built with parameters to differentiate by.
    pub gradient: Option<Gradient<DMatrix<Complex<String>>, String>>,
}

/// λ from the decimal text of its parts.
pub(crate) fn exact_lambda(re: &str, im: &str) -> Result<Cx<Long>> {
    let read = |text: &str| {
        let value = Long::from_decimal(text.trim()).filter(|value| value.is_finite());
        value.ok_or_else(|| Error::argument(format!("in λ: {text:?} is not a finite decimal number")))
    };
    let lambda = Cx::new(read(re)?, read(im)?);
    check_lambda(lambda.into()).map(|()| lambda)
}

/// An error in two digits, rounded up.
pub(crate) fn error_text(error: Long) -> String {
    (error * Long::from_f64(1.06)).to_decimal(2)
}

impl Solver {
    /// The significant digits of decimal results.
    pub(crate) fn printed_digits(&self) -> usize {
        let digits = self.options.digits.map(|digits| digits as usize);
        digits.unwrap_or_else(|| -self.options.tolerance().log10().floor() as usize) + GUARD_DIGITS
    }

    /// M(λ) to the solver's [digits](crate::SolverBuilder::digits). The parts of λ are decimal text, which
    /// like the formulas' literals is read exactly.
    ///
    /// ```
    /// let solver = titchmarsh::Problem::new(2, "0")?.solver().digits(40).build()?;
    /// let m = solver.matrix_digits("2", "0")?;
    /// assert!(m.value[(0, 0)].im.starts_with("1.41421356237309504880168872420969807856"));
    /// # Ok::<(), titchmarsh::Error>(())
    /// ```
    pub fn matrix_digits(&self, re: &str, im: &str) -> Result<DecimalMatrix> {
        if self.paper.is_some() {
            return Err(Error::argument(format!("the method {} gives no digits", self.options.method)));
        }
        if !self.weyl.can_extend() {
            return Err(Error::argument(
                "digits need formulas: a Rust function is known in double precision only",
            ));
        }
        self.check_matrix()?;
        let (nu, digits, derivative) = (self.size(), self.printed_digits(), self.options.derivative);
        let estimate = self.weyl.digits(exact_lambda(re, im)?, derivative)?;
        let sizes = estimate.matrix.iter().chain(&estimate.slopes).map(|entry| entry.abs());
        let largest = sizes.fold(Long::zero(), |largest, size| if size > largest { size } else { largest });
        let printing = largest * Long::from_f64(10.0).powi(1 - digits as i32).div_count(2);
        let text = |entry: &Cx<Long>| Complex::new(entry.re.to_decimal(digits), entry.im.to_decimal(digits));
        let square = |entries: &[Cx<Long>]| DMatrix::from_iterator(nu, nu, entries.iter().map(text));
        Ok(DecimalMatrix {
            value: square(&estimate.matrix),
            derivative: derivative.then(|| square(&estimate.slopes)),
            error: error_text(estimate.error + printing),
            origin: Origin::of(estimate.summary),
            gradient: self.matrix_gradient(exact_lambda(re, im)?)?.map(|own| own.matrices()).transpose()?,
        })
    }
}

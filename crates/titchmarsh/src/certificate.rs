//! Proved enclosures. docs/certificates.md has the theorems and what they trust.

use nalgebra::DMatrix;
use num_complex::{Complex, Complex64};
use titchmarsh_certify::printing::{error_bound, to_decimal, to_double};
use titchmarsh_certify::{Disc, Equation, Long, Unproved};
use titchmarsh_numbers::{Analytic, Cx};

use crate::digits::exact_lambda;
use crate::matrix::check_lambda;
use crate::{Cause, Error, Failure, Method, Origin, Result, Solver, Start};

/// M(λ) with a proved bound on its error, in doubles and in decimal text.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Enclosure {
    /// M, which is symmetric.
    pub value: DMatrix<Complex64>,
    /// No entry of the true M is further than this from that of `value`.
    pub error: f64,
    /// M to the solver's [digits](crate::SolverBuilder::digits), or to its tolerance.
    pub decimal_value: DMatrix<Complex<String>>,
    /// No entry of the true M is further than this from that of `decimal_value`.
    pub decimal_error: String,
    /// Where the Weyl disc was placed, or its ray left the real axis.
    pub origin: Origin,
}

pub(crate) fn no_certificate(why: Unproved) -> Error {
    let cause = match why {
        Unproved::Function => return Error::argument(why.to_string()),
        Unproved::Precision { .. } => Cause::Tolerance,
        Unproved::SlowDisc { .. } | Unproved::TooLong { .. } => Cause::Work,
        _ => Cause::Hypothesis,
    };
    Failure::new(cause, format!("no certificate: {why}")).into()
}

/// A bound on errors as text, and as a double that is no smaller than they are.
pub(crate) fn bound(errors: &[[Long; 2]]) -> Result<(String, f64)> {
    let text = error_bound(errors);
    let value = text.as_ref().and_then(|text| text.parse().ok()).filter(|value: &f64| value.is_finite());
    let too_large =
        || Failure::new(Cause::Tolerance, "no certificate: the value is past the range of doubles");
    Ok(text.zip(value.map(|value| value.max(2.3e-308))).ok_or_else(too_large)?)
}

impl Solver {
    /// M(λ) with a proved error that meets the tolerance, or a [`Failure`] that names the hypothesis which
    /// could not be proved. A real λ means λ + i0.
    ///
    /// ```
    /// let solver = titchmarsh::Problem::new(2, "0")?.solver().build()?;
    /// let m = solver.certify(titchmarsh::Complex64::new(4.0, 0.0))?;
    /// assert!((m.value[(0, 0)].im - 2.0).abs() <= m.error && m.error < 2e-12);
    /// # Ok::<(), titchmarsh::Error>(())
    /// ```
    pub fn certify(&self, lambda: Complex64) -> Result<Enclosure> {
        check_lambda(lambda)?;
        if self.options.decimal_lambda {
            return self.certify_decimal(&format!("{:e}", lambda.re), &format!("{:e}", lambda.im));
        }
        self.enclose(lambda.into())
    }

    /// As [`Solver::certify`], for the λ whose parts are exactly these decimals.
    pub fn certify_decimal(&self, re: &str, im: &str) -> Result<Enclosure> {
        exact_lambda(re, im)?;
        let read = |text: &str| Long::from_decimal(text.trim()).unwrap_or(Long::UNDEFINED);
        self.enclose(Cx::new(read(re), read(im)))
    }

    pub(crate) fn equation(&self) -> Result<Equation> {
        let options = &self.options;
        if options.derivative || options.terms.is_some() || options.match_point.is_some() {
            return Err(Error::argument(
                "a certificate has no derivative, and no fixed terms or match point",
            ));
        } else if !matches!(options.method, Method::Auto | Method::Disc) {
            return Err(Error::argument(format!(
                "the method {} has no certificate; use auto",
                options.method
            )));
        }
        self.check_half_line("a certificate")?;
        Equation::new(self.weyl.survey(), self.weyl.conditions[0].entries()).map_err(no_certificate)
    }

    /// The tolerance is 2 to minus this power.
    fn tolerance_bits(&self) -> f64 {
        -self.weyl.settings.tolerance
    }

    fn enclose(&self, lambda: Cx<Long>) -> Result<Enclosure> {
        let proof = self.equation()?.weyl_matrix(lambda, self.tolerance_bits()).map_err(no_certificate)?;
        let (nu, digits) = (self.size(), self.printed_digits());
        let entries = proof.entries.iter().copied();
        let (doubles, double_errors): (Vec<_>, Vec<_>) =
            entries.clone().map(|z| printed(z, to_double)).unzip();
        let (texts, text_errors): (Vec<_>, Vec<_>) =
            entries.map(|z| printed(z, |part| to_decimal(part, digits))).unzip();
        Ok(Enclosure {
            value: DMatrix::from_vec(nu, nu, doubles),
            error: bound(&double_errors)?.1,
            decimal_value: DMatrix::from_vec(nu, nu, texts),
            decimal_error: bound(&text_errors)?.0,
            origin: match proof.disc {
                Disc::Lemma => Origin { start: Start::Diagonalization, match_point: proof.x, terms: 1 },
                Disc::Threshold => Origin { start: Start::Threshold, match_point: proof.x, terms: 0 },
                _ => Origin { start: Start::Disc, match_point: proof.x, terms: 0 },
            },
        })
    }
}

/// An entry as it is handed over, and the errors of its parts.
fn printed<T>(entry: Cx<Long>, print: impl Fn(Long) -> (T, Long)) -> (Complex<T>, [Long; 2]) {
    let ((re, re_error), (im, im_error)) = (print(entry.re), print(entry.im));
    (Complex::new(re, im), [re_error, im_error])
}

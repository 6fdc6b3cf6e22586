//! The methods `paper`, `symbolic` and `airy`, which stand in for the engine where M itself is asked for.

use nalgebra::DMatrix;
use num_complex::Complex64;
use titchmarsh_paper::{Airy, Differentiation, Estimate, Fault, MATCH_POINT, Riccati, TERMS, Unsupported};
use titchmarsh_weyl::Weyl;

use crate::options::Options;
use crate::{Cause, Error, Failure, Method, Origin, Outcome, Start, WeylMatrix};

#[derive(Debug)]
enum Route {
    Riccati(Box<Riccati>),
    Airy(Airy),
}

/// One of the paper's methods, prepared for a problem.
#[derive(Debug)]
pub(crate) struct Paper {
    route: Route,
    origin: Origin,
    /// The error of the boundary condition's rows.
    rows_error: f64,
    /// None where M and X, given or by default, decide the error.
    tolerance: Option<f64>,
}

pub(crate) fn refusal(refusal: Unsupported) -> Error {
    match refusal {
        Unsupported::Formula(error) => Error::formula(error),
        other => Error::argument(other.to_string()),
    }
}

pub(crate) fn failure(fault: Fault) -> Failure {
    let cause = match fault {
        Fault::Steps(_) | Fault::Exponent(_) => Cause::Work,
        Fault::NoDigit | Fault::Cancellation => Cause::Tolerance,
        _ => Cause::Hypothesis,
    };
    Failure::new(cause, fault.to_string())
}

impl Paper {
    /// Prepares the method of the options, if it is one of the paper's.
    pub fn new(weyl: &Weyl, options: &Options) -> crate::Result<Option<Self>> {
        let terms = options.terms.unwrap_or(TERMS);
        let (start, how) = match options.method {
            Method::Paper => (Start::Paper, Some(Differentiation::automatic(terms))),
            Method::Symbolic => (Start::Symbolic, Some(Differentiation::SYMBOLIC)),
            Method::Airy => (Start::Airy, None),
            Method::Auto | Method::Disc => return Ok(None),
        };
        let (operator, is_fixed) =
            (&weyl.survey().operator, options.terms.is_some() || options.match_point.is_some());
        let refuse = |why: &str| Err(Error::argument(format!("the method {} {why}", options.method)));
        let q = match operator.coefficients[0].1.formula() {
            _ if weyl.domain.left.is_some() || operator.right.is_some() => {
                return refuse("needs a half-line with a regular left end, and no base");
            }
            _ if !operator.masses.is_empty() || weyl.conditions[1].like.is_some() => {
                return refuse("takes no delta and no like");
            }
            _ if !operator.is_plain() => return refuse("takes q alone, and no other coefficient or weight"),
            _ if options.digits.is_some() => return refuse("gives double precision only, and no digits"),
            _ if options.derivative => return refuse("gives no derivative"),
            _ if how.is_none() && is_fixed => {
                return refuse("is a closed form, with no terms and no match point");
            }
            None => return refuse("needs q as a formula"),
            Some(q) if q.is_tabulated() => return refuse("takes no table"),
            Some(q) => q,
        };
        let (nu, left, scaled) =
            (operator.nu, &operator.left, weyl.conditions[0].rows::<f64>().map_err(Error::formula)?);
        let rows =
            DMatrix::from_fn(
                nu,
                2 * nu,
                |j, k| if k < nu { scaled.a[(j, k)] } else { scaled.b[(j, k - nu)] },
            );
        let (route, origin, tolerance) = if let Some(how) = how {
            let match_point = options.match_point.unwrap_or(MATCH_POINT);
            let riccati = Riccati::new(q, left, rows, (terms, match_point), how).map_err(refusal)?;
            let origin = Origin { start, match_point, terms: terms as u32 };
            (Route::Riccati(Box::new(riccati)), origin, options.tolerance.filter(|_| !is_fixed))
        } else {
            let airy = Airy::new(q, left, rows, options.decimal_lambda).map_err(refusal)?;
            (Route::Airy(airy), Origin { start, match_point: left.x, terms: 0 }, Some(options.tolerance()))
        };
        Ok(Some(Self { route, origin, rows_error: scaled.error, tolerance }))
    }

    /// M(λ). `weyl` has the default settings, and measures the error where Lemma 3.1 cannot.
    pub fn matrix(&self, weyl: &Weyl, lambda: Complex64) -> Result<WeylMatrix, Failure> {
        let nu = weyl.survey().operator.nu;
        let Estimate { value, error } = match &self.route {
            Route::Airy(airy) => airy.matrix(lambda).map_err(failure)?,
            Route::Riccati(riccati) => riccati.matrix(lambda).or_else(|fault| {
                let better = match weyl.value(lambda.into(), false) {
                    Ok(better) => better,
                    Err(pole) if pole.cause == Cause::Pole => return Err(pole),
                    Err(_) => return Err(failure(fault)),
                };
                let value = DMatrix::from_iterator(nu, nu, better.matrix.into_iter().map(Into::into));
                riccati
                    .matrix_beside(lambda, &Estimate { value, error: better.error })
                    .ok_or_else(|| failure(fault))
            })?,
        };
        let size = value.iter().map(|entry| entry.norm()).fold(0.0, f64::max);
        let error = error + self.rows_error * (1.0 + nu as f64 * size).powi(2);
        match self.tolerance {
            Some(tolerance) if !(error <= tolerance * size) => {
                let remedy =
                    if self.origin.terms > 0 { "raise the terms and the match point, or " } else { "" };
                let reached =
                    format!("the relative error is {:.1e}, above the tolerance {tolerance:e}", error / size);
                Err(Failure::new(Cause::Tolerance, format!("{reached}; {remedy}use the default method")))
            }
            _ => Ok(WeylMatrix { value, derivative: None, error, origin: self.origin, gradient: None }),
        }
    }

    /// The same for one point of a batch.
    pub fn outcome(&self, weyl: &Weyl, lambda: Complex64, entries: &mut [Complex64]) -> Outcome {
        match self.matrix(weyl, lambda) {
            Ok(m) => {
                entries.copy_from_slice(m.value.as_slice());
                Outcome { error: m.error, origin: m.origin, failure: None }
            }
            Err(failure) => {
                entries.fill(Complex64::new(f64::NAN, f64::NAN));
                titchmarsh_weyl::Record::failure(failure)
            }
        }
    }
}

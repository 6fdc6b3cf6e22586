//! Proved enclosures. docs/certificates.md has the theorems and what they trust.

use nalgebra::DMatrix;
use num_complex::{Complex, Complex64};
use titchmarsh_certify::printing::{error_bound, to_decimal, to_double};
use titchmarsh_certify::{Conditions, Disc, Equation, Long, Unproved};
use titchmarsh_numbers::{Analytic, Cx};
use titchmarsh_spectrum::Level;
use titchmarsh_weyl::Ladder;

use crate::digits::exact_lambda;
use crate::matrix::check_lambda;
use crate::{Cause, Error, Failure, Method, Origin, Result, Solver, Start};

/// A turning point is sought in so many bisections.
const BISECTIONS: usize = 40;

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
    let cause = match if let Unproved::Reflected(inner) = &why { &**inner } else { &why } {
        Unproved::Function => return Error::argument(why.to_string()),
        Unproved::Precision { .. } => Cause::Tolerance,
        Unproved::SlowDisc { .. } | Unproved::TooLong { .. } => Cause::Work,
        _ => Cause::Hypothesis,
    };
    Failure::new(cause, format!("no certificate: {why}")).into()
}

/// The rungs of the ladder from `first` bits on. Balls that are too wide do not tell how many more they need.
fn precisions(first: u32) -> Vec<u32> {
    let next = |&(mut ladder): &Ladder| ladder.raise(f64::INFINITY).then_some(ladder);
    std::iter::successors(Some(Ladder::from_bits(first)), next).map(|ladder| ladder.bits()).collect()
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
        self.check_classical("a certificate")?;
        let (nu, [left, right]) = (self.weyl.nu(), &self.weyl.conditions);
        // A coupled condition has the factor, as a real matrix times the identity, in the last block of its rows.
        let (size, entries) = (right.size(), right.entries());
        let part = |k: usize| &entries[(size / 2 + k * nu) * 2 * size + 3 * size / 2];
        let conditions = match size / nu {
            1 => Conditions::Separated([left.entries(), entries]),
            copies => Conditions::Coupled(part(0), (copies == 4).then(|| part(1))),
        };
        Equation::new(&self.weyl.domain, conditions, precisions).map_err(no_certificate)
    }

    /// The equation for counting near a level. A base inside a barrier is moved to a turning point of the level's well.
    pub(crate) fn equation_for(&self, level: &Level) -> Result<Equation> {
        let (equation, joint) = (self.equation()?, level.joint());
        let is_allowed = |x: f64| self.potential(x).is_some_and(|potential| potential < level.value.to_f64());
        let mut inside = self.weyl.planners.at(joint).mesh.sampler().shown(joint.position);
        let mut outside = self.weyl.survey().operator.left.x;
        if is_allowed(outside) || !(self.potential(inside) < self.potential(outside)) {
            return Ok(equation);
        }
        for _ in 0..BISECTIONS {
            let middle = inside.midpoint(outside);
            *if is_allowed(middle) { &mut inside } else { &mut outside } = middle;
        }
        Ok(equation.with_base(inside))
    }

    /// The tolerance is 2 to minus this power.
    fn tolerance_bits(&self) -> f64 {
        -self.weyl.settings.tolerance
    }

    /// Fails at once where the way to a turning point, which a proof for a real λ must cross, has too many wavelengths.
    fn check_way(&self, equation: &Equation, lambda: Cx<f64>) -> Result<()> {
        let is_confined = lambda.im == 0.0 && self.weyl.domain.continuum().lies_above(lambda.re);
        let plans = is_confined.then(|| self.weyl.plans(lambda, self.weyl.matching.request(-10.0)).ok());
        for (side, plan) in plans.flatten().iter().flat_map(|plans| plans.iter()) {
            let x = self.weyl.planners.get(side).map_or(0.0, |own| own.mesh.sampler().shown(plan.position));
            equation
                .check_phase(plan.phase + plan.spared, self.tolerance_bits(), x)
                .map_err(no_certificate)?;
        }
        Ok(())
    }

    fn enclose(&self, lambda: Cx<Long>) -> Result<Enclosure> {
        self.check_matrix()?;
        let equation = self.equation()?;
        self.check_way(&equation, Cx::new(lambda.re.to_f64(), lambda.im.to_f64()))?;
        let proof = equation.weyl_matrix(lambda, self.tolerance_bits()).map_err(no_certificate)?;
        let (nu, digits) = (self.size(), self.printed_digits());
        let entries = proof.entries.iter().copied();
        let (doubles, double_errors): (Vec<_>, Vec<_>) =
            entries.clone().map(|z| printed(z, to_double)).unzip();
        let (texts, text_errors): (Vec<_>, Vec<_>) =
            entries.map(|z| printed(z, |part| to_decimal(part, digits))).unzip();
        let start = match proof.disc {
            Disc::Lemma => Start::Diagonalization,
            Disc::Threshold => Start::Threshold,
            Disc::Regular => Start::Boundary,
            Disc::Series => Start::Frobenius,
            Disc::Axis | Disc::Barrier | Disc::Ray => Start::Disc,
        };
        Ok(Enclosure {
            value: DMatrix::from_vec(nu, nu, doubles),
            error: bound(&double_errors)?.1,
            decimal_value: DMatrix::from_vec(nu, nu, texts),
            decimal_error: bound(&text_errors)?.0,
            origin: Origin { start, match_point: proof.x, terms: (proof.disc == Disc::Lemma).into() },
        })
    }
}

/// An entry as it is handed over, and the errors of its parts.
fn printed<T>(entry: Cx<Long>, print: impl Fn(Long) -> (T, Long)) -> (Complex<T>, [Long; 2]) {
    let ((re, re_error), (im, im_error)) = (print(entry.re), print(entry.im));
    (Complex::new(re, im), [re_error, im_error])
}

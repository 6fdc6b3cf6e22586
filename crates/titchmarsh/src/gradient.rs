//! Derivatives by named parameters.

use nalgebra::DMatrix;
use num_complex::{Complex, Complex64};
use num_dual::DualNum;
use titchmarsh_gradient::{Derivatives, Tangent};
use titchmarsh_numbers::{Analytic, Cx, Packed, Real};
use titchmarsh_weyl::Long;

use crate::estimate::past_range;
use crate::matrix::check_lambda;
use crate::number::Written;
use crate::{Error, Number, Problem, Result, Solver};

/// Without digits, the tolerance of a gradient is this many times that of its value.
const SLACK: f64 = 50.0;

/// The derivatives of a result by the parameters of [`SolverBuilder::wrt`](crate::SolverBuilder::wrt), in doubles or in
/// decimal text.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Gradient<T = f64, E = f64> {
    /// One for each parameter, in their order.
    pub value: Vec<T>,
    /// An estimate, on the safe side, of the absolute error of every entry.
    pub error: E,
}

pub(crate) fn no_parameters() -> Error {
    Error::argument("name the parameters with wrt when the solver is built")
}

/// Derivatives on their way out, each a matrix with so many rows.
pub(crate) struct Handover<'a>(pub &'a Solver, pub usize, pub Derivatives);

impl Handover<'_> {
    fn map<T: Written, V>(&self, convert: impl Fn(&[Cx<Long>]) -> V) -> Result<Gradient<V, T>> {
        let parts = self.2.entries.iter().flatten().map(|z| z.re.abs() + z.im.abs());
        let size = parts.fold(Long::ZERO, Long::larger);
        let gradient = Gradient {
            value: self.2.entries.iter().map(|own| convert(own)).collect(),
            error: T::error(self.2.error(), size, self.0),
        };
        (T::IS_TEXT || size.to_f64().is_finite()).then_some(gradient).ok_or_else(past_range)
    }

    fn parts<T: Written>(&self, z: &Cx<Long>) -> Complex<T> {
        Complex::new(T::of(z.re, self.0), T::of(z.im, self.0))
    }

    pub(crate) fn real<T: Written>(&self) -> Result<Gradient<T, T>> {
        self.map(|own| T::of(own[0].re, self.0))
    }

    pub(crate) fn complex<T: Written>(&self) -> Result<Gradient<Complex<T>, T>> {
        self.map(|own| self.parts(&own[0]))
    }

    pub(crate) fn matrices<T: Written>(&self) -> Result<Gradient<DMatrix<Complex<T>>, T>> {
        self.map(|own| DMatrix::from_iterator(self.1, self.1, own.iter().map(|z| self.parts(z))))
    }
}

impl Solver {
    /// The names of [`SolverBuilder::wrt`](crate::SolverBuilder::wrt).
    pub fn wrt(&self) -> &[String] {
        self.tangent.as_ref().map_or(&[], |tangent| tangent.names())
    }

    /// The tangent if derivatives are wanted, and their tolerance as a binary logarithm.
    pub(crate) fn tangent(&self) -> Option<(&Tangent, f64)> {
        let slack = if self.options.digits.is_some() { 0.0 } else { SLACK.log2() };
        self.tangent
            .as_deref()
            .map(|tangent| (tangent, (self.weyl.settings.tolerance + slack).min(-4.0) - 0.5))
    }

    pub(crate) fn matrix_gradient(&self, lambda: Cx<Long>) -> Result<Option<Handover<'_>>> {
        let of = |(tangent, tolerance)| {
            Ok(Handover(self, self.size(), self.spectrum.matrix_gradient(tangent, lambda, tolerance)?))
        };
        self.tangent().map(of).transpose()
    }

    /// The derivatives of the [density](Solver::density) by the parameters of [`SolverBuilder::wrt`](crate::SolverBuilder::wrt).
    pub fn density_gradient<N: Number>(&self, lambda: N) -> Result<Gradient<DMatrix<N::Value>, N::Value>> {
        let (spectrum, lambda) = (self.measured(N::Value::IS_TEXT)?, lambda.exact("λ", self)?);
        let ((tangent, tolerance), rows) = (self.tangent().ok_or_else(no_parameters)?, self.size());
        check_lambda(lambda.to_f64().into())?;
        let all = Handover(self, rows, spectrum.density_gradient(tangent, lambda, tolerance)?);
        all.map(|own| DMatrix::from_iterator(rows, rows, own.iter().map(|z| N::Value::of(z.re, self))))
    }
}

impl Problem {
    /// M for parameters and a λ that are dual numbers of the first order, so that it can be a step of a computation which
    /// num-dual differentiates. Their real parts replace the values that the problem has.
    ///
    /// ```
    /// use titchmarsh::num_dual::Dual64;
    /// use titchmarsh::{Complex, Problem};
    ///
    /// // M = −√(a − λ), and here a = 3t and λ = −t at t = 1.
    /// let t = Dual64::new(1.0, 1.0);
    /// let m = Problem::new(2, "a")?.dual_matrix(&[("a", t * 3.0)], Complex::new(-t, 0.0.into()))?;
    /// assert!((m[(0, 0)].re.re + 2.0).abs() < 1e-12 && (m[(0, 0)].re.eps + 1.0).abs() < 1e-12);
    /// # Ok::<(), titchmarsh::Error>(())
    /// ```
    pub fn dual_matrix<D: DualNum<Primitive = f64>>(
        &self,
        parameters: &[(&str, D)],
        lambda: Complex<D>,
    ) -> Result<DMatrix<Complex<D>>> {
        if D::NDERIV > 1 {
            return Err(Error::argument(
                "M has first derivatives only, so it takes no dual numbers of a higher order",
            ));
        }
        let values: Vec<_> = parameters.iter().map(|(name, value)| (*name, value.re())).collect();
        let (m, slopes) = self.with_slopes(&values, Complex64::new(lambda.re.re(), lambda.im.re()))?;
        let change = |own: &D| own.clone() - own.re();
        let entry = |i: usize, k: usize| {
            let mut sum = Complex::new(D::from(m[(i, k)].re), D::from(m[(i, k)].im));
            let changes = parameters.iter().map(|own| (change(&own.1), Complex64::ONE));
            let changes =
                changes.chain([(change(&lambda.re), Complex64::ONE), (change(&lambda.im), Complex64::I)]);
            for (place, (change, factor)) in changes.enumerate() {
                let slope = slopes[place.min(parameters.len())][(i, k)] * factor;
                sum = Complex::new(sum.re + change.clone() * slope.re, sum.im + change * slope.im);
            }
            sum
        };
        Ok(DMatrix::from_fn(m.nrows(), m.ncols(), entry))
    }

    /// M, and its derivatives by some parameters and then by λ.
    fn with_slopes(
        &self,
        values: &[(&str, f64)],
        lambda: Complex64,
    ) -> Result<(DMatrix<Complex64>, Vec<DMatrix<Complex64>>)> {
        let problem = values
            .iter()
            .try_fold(self.clone(), |own, (name, value)| own.with_value(name, &format!("{value:e}")))?;
        let m =
            problem.solver().derivative(true).wrt(values.iter().map(|own| own.0)).build()?.matrix(lambda)?;
        Ok((m.value, m.gradient.into_iter().flat_map(|own| own.value).chain(m.derivative).collect()))
    }
}

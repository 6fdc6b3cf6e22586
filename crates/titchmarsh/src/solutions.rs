//! The square-integrable solutions and the eigenfunctions, at given points.

use num_complex::{Complex, Complex64};
use titchmarsh_formula::short;
use titchmarsh_numbers::{Analytic, Cx};
use titchmarsh_operator::{EndKind, Side};
use titchmarsh_spectrum::Value;
use titchmarsh_weyl::Long;

use crate::digits::exact_lambda;
use crate::estimate::{complex_in_decimal, complex_in_doubles, exact, in_decimal, in_doubles};
use crate::matrix::check_lambda;
use crate::{Eigenvalue, Error, Estimate, Result, Solver};

impl Solver {
    fn check_point(&self, x: f64) -> Result<()> {
        let (left, right) = (self.left(), self.right());
        let is_singular =
            |end: Side| self.weyl.domain.kind(end) == EndKind::Singular && x == self.weyl.domain.end(end);
        if !(left <= x && x <= right && x.is_finite()) {
            Err(Error::argument(format!(
                "x = {} must lie in the interval, from {} to {}",
                short(x),
                short(left),
                short(right)
            )))
        } else if Side::BOTH.into_iter().any(is_singular) {
            Err(Error::argument(format!(
                "x = {} is a singular end, where a solution need not have a value; start just inside it",
                short(x)
            )))
        } else {
            Ok(())
        }
    }

    fn points(&self, at: &[f64]) -> Result<Vec<Long>> {
        at.iter().map(|&x| self.check_point(x).map(|()| self.spectrum.exact(x))).collect()
    }

    fn decimal_points(&self, at: &[impl AsRef<str>]) -> Result<Vec<Long>> {
        let point = |text: &str| exact("x", text).and_then(|x| self.check_point(x.to_f64()).map(|()| x));
        at.iter().map(|text| point(text.as_ref())).collect()
    }

    /// At each point, the 2ν×ν matrix (U; V) of the square-integrable solutions that have A U + B V = I at the
    /// left end. The tolerance is relative to the largest entry at that point. A real λ means λ + i0.
    ///
    /// ```
    /// let solver = titchmarsh::Problem::new(2, "0")?.solver().build()?;
    /// let y = &solver.solutions((-4.0).into(), &[100.0])?[0];
    /// assert!((y.value[0] - (-200.0_f64).exp()).norm() <= y.error && y.error < 1e-98);
    /// # Ok::<(), titchmarsh::Error>(())
    /// ```
    pub fn solutions(&self, lambda: Complex64, at: &[f64]) -> Result<Vec<Estimate<Complex64, f64>>> {
        check_lambda(lambda)?;
        let spectrum = self.measured(false)?;
        let lambda = Cx::new(spectrum.exact(lambda.re), spectrum.exact(lambda.im));
        let states = spectrum.solutions(lambda, &self.points(at)?, true)?;
        states.iter().map(|state| complex_in_doubles(self.order(), state)).collect()
    }

    /// The solutions to the solver's [digits](crate::SolverBuilder::digits). The parts of λ and the points are
    /// decimal text, which is read exactly.
    pub fn solutions_digits(
        &self,
        re: &str,
        im: &str,
        at: &[impl AsRef<str>],
    ) -> Result<Vec<Estimate<Complex<String>, String>>> {
        let states =
            self.measured(true)?.solutions(exact_lambda(re, im)?, &self.decimal_points(at)?, false)?;
        Ok(states
            .iter()
            .map(|state| complex_in_decimal(self.order(), state, self.printed_digits()))
            .collect())
    }
}

fn real_part(state: &Value<Cx<Long>, Long>) -> Value<Long> {
    Value { entries: state.entries.iter().map(|z| z.re).collect(), error: state.error }
}

impl Eigenvalue {
    /// At each point, the column (U; V) of the eigenfunction with ∫ w y² = 1 whose first entry that is not zero
    /// at the left end is positive. Those of a multiple eigenvalue are orthogonal.
    ///
    /// ```
    /// let solver = titchmarsh::Problem::new(2, "x^2")?.solver().build()?;
    /// let ground = solver.eigenvalues(0..1)?.next().expect("an item")?;
    /// let y = &ground.eigenfunction(&[1.0])?[0];
    /// assert!((y.value[0] - 2.0 * std::f64::consts::PI.powf(-0.25) * (-0.5_f64).exp()).abs() <= y.error);
    /// # Ok::<(), titchmarsh::Error>(())
    /// ```
    pub fn eigenfunction(&self, at: &[f64]) -> Result<Vec<Estimate>> {
        let (solver, level) = (&self.source.solver, &self.source.level);
        let states = solver.spectrum.eigenfunction(level, &solver.points(at)?, true)?;
        states.iter().map(|state| in_doubles(solver.order(), &real_part(state))).collect()
    }
}

impl Eigenvalue<String> {
    /// The eigenfunction to the solver's [digits](crate::SolverBuilder::digits), at exactly these decimals.
    pub fn eigenfunction_digits(&self, at: &[impl AsRef<str>]) -> Result<Vec<Estimate<String>>> {
        let (solver, level) = (&self.source.solver, &self.source.level);
        let states = solver.spectrum.eigenfunction(level, &solver.decimal_points(at)?, false)?;
        Ok(states
            .iter()
            .map(|state| in_decimal(solver.order(), &real_part(state), solver.printed_digits()))
            .collect())
    }
}

//! The square-integrable solutions and the eigenfunctions, at given points.

use num_complex::{Complex, Complex64};
use titchmarsh_formula::short;
use titchmarsh_numbers::{Analytic, Cx, Real};
use titchmarsh_operator::{EndKind, Side};
use titchmarsh_spectrum::{Site, StatesAt, Value};
use titchmarsh_weyl::Long;

use crate::digits::exact_lambda;
use crate::estimate::{complex_in_decimal, complex_in_doubles, exact, in_decimal, in_doubles};
use crate::matrix::check_lambda;
use crate::{Eigenvalue, Error, Estimate, Result, Solver};

/// A decimal is an end if the two agree to this many bits, which is more than the most digits have.
const SAME_BITS: f64 = 1070.0;

type State = Value<Cx<Long>, Long>;

#[derive(Clone, Copy, PartialEq)]
enum Point {
    Inside(Long),
    SingularEnd(Side),
}

impl Solver {
    /// The singular end that a double in the interval stands for, if any.
    fn singular_end(&self, x: f64) -> Result<Option<Side>> {
        let (left, right, domain) = (self.left(), self.right(), &self.weyl.domain);
        if !(left <= x && x <= right && x.is_finite()) {
            return Err(Error::argument(format!(
                "x = {} must lie in the interval, from {} to {}",
                short(x),
                short(left),
                short(right)
            )));
        }
        Ok(Side::BOTH.into_iter().find(|&end| domain.kind(end) == EndKind::Singular && x == domain.end(end)))
    }

    fn points(&self, at: &[f64]) -> Result<Vec<Point>> {
        let point = |x: f64| {
            Ok(self
                .singular_end(x)?
                .map_or_else(|| Point::Inside(self.spectrum.exact(x)), Point::SingularEnd))
        };
        at.iter().map(|&x| point(x)).collect()
    }

    fn decimal_point(&self, text: &str) -> Result<Point> {
        let x = exact("x", text)?;
        let Some(side) = self.singular_end(x.to_f64())? else { return Ok(Point::Inside(x)) };
        let end = self
            .weyl
            .domain
            .get(side)
            .and_then(|survey| survey.operator.right.as_ref()?.value::<Long>().ok());
        let outwards = if side == Side::Left { -x } else { x };
        if end.is_some_and(|end| (end - outwards).log2_abs() <= x.log2_abs() - SAME_BITS) {
            Ok(Point::SingularEnd(side))
        } else {
            Err(Error::argument(format!(
                "x = {text} is not the singular {} end, but rounds to it in doubles; start further inside",
                side.name()
            )))
        }
    }

    fn decimal_points(&self, at: &[impl AsRef<str>]) -> Result<Vec<Point>> {
        at.iter().map(|text| self.decimal_point(text.as_ref())).collect()
    }

    /// The states that a function gives, with their limit at a singular end.
    fn states(&self, points: &[Point], states: &StatesAt) -> Result<Vec<State>> {
        let [left, right] = Side::BOTH.map(|end| {
            points
                .contains(&Point::SingularEnd(end))
                .then(|| self.spectrum.end_value(end, states))
                .transpose()
        });
        let limits = [left?, right?];
        let site = |point: &Point| if let Point::Inside(x) = *point { Some(Site::At(x)) } else { None };
        let sites: Vec<Site> = points.iter().filter_map(site).collect();
        let mut inside = if sites.is_empty() { Vec::new() } else { states(&sites)? }.into_iter();
        let state = |point: &Point| match *point {
            Point::Inside(_) => inside.next(),
            Point::SingularEnd(end) => limits[end as usize].clone(),
        };
        Ok(points.iter().filter_map(state).collect())
    }

    /// At each point, the 2ν×ν matrix (U; V) of the square-integrable solutions that have A U + B V = I at the
    /// left end, or U = I at a base. The tolerance is relative to the largest entry at that point. A real λ means λ + i0.
    ///
    /// At a singular end it is the limit, with a tolerance relative to the solutions near it, or a failure if there is none.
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
        let states = self.states(&self.points(at)?, &|sites| spectrum.solutions(lambda, sites, true))?;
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
        let (spectrum, lambda) = (self.measured(true)?, exact_lambda(re, im)?);
        let states =
            self.states(&self.decimal_points(at)?, &|sites| spectrum.solutions(lambda, sites, false))?;
        Ok(states
            .iter()
            .map(|state| complex_in_decimal(self.order(), state, self.printed_digits()))
            .collect())
    }
}

impl<T> Eigenvalue<T> {
    fn states(&self, points: &[Point], in_doubles: bool) -> Result<Vec<State>> {
        let (solver, level) = (&self.source.solver, &self.source.level);
        solver.states(points, &|sites| solver.spectrum.eigenfunction(level, sites, in_doubles))
    }

    fn real_states(&self, points: &[Point], in_doubles: bool) -> Result<Vec<Value<Long>>> {
        if self.source.solver.spectrum.is_complex() {
            return Err(Error::argument(
                "the eigenfunctions of a Bloch condition are complex; ask for complex_eigenfunction",
            ));
        }
        let real = |state: State| Value {
            entries: state.entries.iter().map(|z| z.re).collect(),
            error: state.error,
        };
        Ok(self.states(points, in_doubles)?.into_iter().map(real).collect())
    }
}

impl Eigenvalue {
    /// At each point, the column (U; V) of the eigenfunction with ∫ w y² = 1 whose first entry that is not zero
    /// at the left end is positive. Those of a multiple eigenvalue are orthogonal. A singular end gets the limit, as in
    /// [`Solver::solutions`]. A Bloch condition is refused, and needs [`complex_eigenfunction`](Self::complex_eigenfunction).
    ///
    /// ```
    /// let solver = titchmarsh::Problem::new(2, "x^2")?.solver().build()?;
    /// let ground = solver.eigenvalues(0..1)?.next().expect("an item")?;
    /// let y = &ground.eigenfunction(&[1.0])?[0];
    /// assert!((y.value[0] - 2.0 * std::f64::consts::PI.powf(-0.25) * (-0.5_f64).exp()).abs() <= y.error);
    /// # Ok::<(), titchmarsh::Error>(())
    /// ```
    pub fn eigenfunction(&self, at: &[f64]) -> Result<Vec<Estimate>> {
        let solver = &self.source.solver;
        self.real_states(&solver.points(at)?, true)?
            .iter()
            .map(|state| in_doubles(solver.order(), state))
            .collect()
    }

    /// The eigenfunction for any condition, Bloch's included. It has ∫ w |y|² = 1.
    ///
    /// ```
    /// let problem = titchmarsh::Problem::new(2, "0")?.right(1)?.boundary("bloch:0.5".parse()?)?;
    /// let ground = problem.solver().build()?.eigenvalues(0..1)?.next().expect("an item")?;
    /// let y = &ground.complex_eigenfunction(&[1.0])?[0];
    /// assert!((y.value[0] - titchmarsh::Complex64::cis(0.5)).norm() <= y.error);
    /// # Ok::<(), titchmarsh::Error>(())
    /// ```
    pub fn complex_eigenfunction(&self, at: &[f64]) -> Result<Vec<Estimate<Complex64, f64>>> {
        let solver = &self.source.solver;
        self.states(&solver.points(at)?, true)?
            .iter()
            .map(|state| complex_in_doubles(solver.order(), state))
            .collect()
    }
}

impl Eigenvalue<String> {
    /// The eigenfunction to the solver's [digits](crate::SolverBuilder::digits), at exactly these decimals.
    pub fn eigenfunction_digits(&self, at: &[impl AsRef<str>]) -> Result<Vec<Estimate<String>>> {
        let solver = &self.source.solver;
        let states = self.real_states(&solver.decimal_points(at)?, false)?;
        Ok(states.iter().map(|state| in_decimal(solver.order(), state, solver.printed_digits())).collect())
    }

    /// The eigenfunction for any condition, Bloch's included, at exactly these decimals.
    pub fn complex_eigenfunction(
        &self,
        at: &[impl AsRef<str>],
    ) -> Result<Vec<Estimate<Complex<String>, String>>> {
        let solver = &self.source.solver;
        let states = self.states(&solver.decimal_points(at)?, false)?;
        Ok(states
            .iter()
            .map(|state| complex_in_decimal(solver.order(), state, solver.printed_digits()))
            .collect())
    }
}

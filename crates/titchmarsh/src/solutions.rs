//! The square-integrable solutions and the eigenfunctions, at given points.

use num_complex::{Complex, Complex64};
use titchmarsh_formula::short;
use titchmarsh_numbers::{Analytic, Cx, Real};
use titchmarsh_operator::{EndKind, Side};
use titchmarsh_spectrum::{Accuracy, Site, States, StatesAt, Value};
use titchmarsh_weyl::Long;

use crate::digits::exact_lambda;
use crate::estimate::{complex_in_decimal, exact, in_decimal, past_range};
use crate::matrix::check_lambda;
use crate::{Eigenvalue, Error, Estimate, Failure, Result, Solver};

/// A decimal is an end if the two agree to this many bits, which is more than the most digits have.
const SAME_BITS: f64 = 1070.0;

pub(crate) type State = Value<Cx<Long>, Long>;

#[derive(Clone, PartialEq)]
pub(crate) enum Point {
    Double(f64),
    Decimal(Box<Long>),
    SingularEnd(Side),
}

/// Takes the number of a point, the entries there and their error.
type Sink<'a> = dyn FnMut(usize, &[Cx<f64>], f64) + 'a;

impl Solver {
    pub(crate) fn points(&self, at: &[f64]) -> Result<Vec<Point>> {
        let ([left, right], domain) = ([self.left(), self.right()], &self.weyl.domain);
        let singular = Side::BOTH.map(|end| (domain.kind(end) == EndKind::Singular).then(|| domain.end(end)));
        if let Some(&x) = at.iter().find(|&&x| !(left <= x && x <= right && x.is_finite())) {
            let [x, left, right] = [x, left, right].map(short);
            return Err(Error::argument(format!("x = {x} must lie in the interval, from {left} to {right}")));
        }
        let end = |x: f64| Side::BOTH.into_iter().find(|&end| singular[end as usize] == Some(x));
        Ok(at.iter().map(|&x| end(x).map_or(Point::Double(x), Point::SingularEnd)).collect())
    }

    pub(crate) fn decimal_point(&self, text: &str) -> Result<Point> {
        let x = exact("x", text)?;
        let [Point::SingularEnd(side)] = self.points(&[x.to_f64()])?[..] else {
            return Ok(Point::Decimal(Box::new(x)));
        };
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

    /// The states that a function gives inside the interval, and their limit at each singular end that is asked for.
    fn states(&self, points: &[Point], states: &StatesAt) -> Result<(Option<States>, [Option<State>; 2])> {
        let [left, right] = Side::BOTH.map(|end| {
            points
                .contains(&Point::SingularEnd(end))
                .then(|| self.spectrum.end_value(end, states))
                .transpose()
        });
        let (limits, mut sites) = ([left?, right?], Vec::with_capacity(points.len()));
        sites.extend(points.iter().filter_map(|point| match point {
            Point::Double(x) => Some(Site::Double(*x)),
            Point::Decimal(x) => Some(Site::At(x)),
            Point::SingularEnd(_) => None,
        }));
        Ok(((!sites.is_empty()).then(|| states(&sites)).transpose()?, limits))
    }

    /// The states at exactly these decimals.
    fn decimal_states(&self, at: &[impl AsRef<str>], states: &StatesAt) -> Result<Vec<State>> {
        self.exact_states(&self.decimal_points(at)?, states)
    }

    /// The states at any points, with all their digits.
    pub(crate) fn exact_states(&self, points: &[Point], states: &StatesAt) -> Result<Vec<State>> {
        let (inside, limits) = self.states(points, states)?;
        let mut inside = inside.iter().flat_map(States::values);
        let state = |point: &Point| match *point {
            Point::SingularEnd(end) => limits[end as usize].clone(),
            _ => inside.next(),
        };
        Ok(points.iter().filter_map(state).collect())
    }

    /// Hands over the states of so many columns in doubles, point by point.
    fn write_states(&self, at: &[f64], columns: usize, states: &StatesAt, sink: &mut Sink) -> Result<()> {
        let (points, mut entries, mut done) =
            (self.points(at)?, vec![Cx::real(0.0); columns * self.order()], 0);
        let (inside, limits) = self.states(&points, states)?;
        let limits = limits.map(|limit| limit.map(|own| States::from_iter([own])));
        for (k, point) in points.iter().enumerate() {
            let (states, place) = match *point {
                Point::SingularEnd(end) => (&limits[end as usize], 0),
                _ => {
                    done += 1;
                    (&inside, done - 1)
                }
            };
            let error = states.as_ref().map(|states| states.write(place, &mut entries));
            sink(k, &entries, error.filter(|error| error.is_finite()).ok_or_else(past_range)?);
        }
        Ok(())
    }

    /// The same as estimates, with what `part` makes of each entry.
    fn estimates<T: nalgebra::Scalar>(
        &self,
        (at, columns): (&[f64], usize),
        states: &StatesAt,
        part: fn(&Cx<f64>) -> T,
    ) -> Result<Vec<Estimate<T, f64>>> {
        let mut all = Vec::with_capacity(at.len());
        self.write_states(at, columns, states, &mut |_, entries, error| {
            all.push(Estimate::new(self.order(), entries.iter().map(part).collect(), error));
        })?;
        Ok(all)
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
        let states = |sites: &[Site]| spectrum.solutions(lambda, sites, Accuracy::Doubles);
        self.estimates((at, self.order() / 2), &states, |z| Complex::new(z.re, z.im))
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
        let states = self.decimal_states(at, &|sites| spectrum.solutions(lambda, sites, Accuracy::Digits))?;
        Ok(states
            .iter()
            .map(|state| complex_in_decimal(self.order(), state, self.printed_digits()))
            .collect())
    }
}

impl<T> Eigenvalue<T> {
    fn states(&self, accuracy: Accuracy) -> impl Fn(&[Site]) -> std::result::Result<States, Failure> {
        move |sites| self.source.solver.spectrum.eigenfunction(&self.source.level, sites, accuracy)
    }

    /// The solver, unless its eigenfunctions are complex.
    fn real_solver(&self) -> Result<&Solver> {
        if self.source.solver.spectrum.is_complex() {
            return Err(Error::argument(
                "the eigenfunctions of a Bloch condition are complex; ask for complex_eigenfunction",
            ));
        }
        Ok(&self.source.solver)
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
        self.real_solver()?.estimates((at, 1), &self.states(Accuracy::Doubles), |z| z.re)
    }

    /// The same as a table: `values` takes the 2ν entries of one point after the other, and `errors` one number for each point.
    ///
    /// The tolerance is relative to the largest entry of the whole table. On a fine grid that is many times faster, since
    /// some point lies beside a zero of V, where its own largest entry is small. Each error still follows the size of the
    /// function at its point.
    ///
    /// ```
    /// let solver = titchmarsh::Problem::new(2, "0")?.right("pi")?.solver().build()?;
    /// let (mut values, mut errors) = ([0.0; 4], [0.0; 2]);
    /// solver.eigenvalues(2..3)?.next().expect("an item")?.eigenfunction_into(&[0.5, 1.0], &mut values, &mut errors)?;
    /// assert!((values[2] - (2.0 / std::f64::consts::PI).sqrt() * 3_f64.sin()).abs() <= errors[1]);
    /// # Ok::<(), titchmarsh::Error>(())
    /// ```
    pub fn eigenfunction_into(&self, at: &[f64], values: &mut [f64], errors: &mut [f64]) -> Result<()> {
        let (solver, points) = (self.real_solver()?, at.len());
        let n = solver.order();
        if (values.len(), errors.len()) != (n * points, points) {
            let (need, has) = (n * points, (values.len(), errors.len()));
            let message =
                format!("{points} points need room for {need} values and {points} errors, and have {has:?}");
            return Err(Error::argument(message));
        }
        solver.write_states(at, 1, &self.states(Accuracy::Overall), &mut |k, entries, error| {
            values[k * n..].iter_mut().zip(entries).for_each(|(value, z)| *value = z.re);
            errors[k] = error;
        })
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
        self.source.solver.estimates((at, 1), &self.states(Accuracy::Doubles), |z| Complex::new(z.re, z.im))
    }
}

impl Eigenvalue<String> {
    /// The eigenfunction to the solver's [digits](crate::SolverBuilder::digits), at exactly these decimals.
    pub fn eigenfunction_digits(&self, at: &[impl AsRef<str>]) -> Result<Vec<Estimate<String>>> {
        let solver = self.real_solver()?;
        let real = |state: &State| Value {
            entries: state.entries.iter().map(|z| z.re).collect(),
            error: state.error,
        };
        let states = solver.decimal_states(at, &self.states(Accuracy::Digits))?;
        Ok(states
            .iter()
            .map(|state| in_decimal(solver.order(), &real(state), solver.printed_digits()))
            .collect())
    }

    /// The eigenfunction for any condition, Bloch's included, at exactly these decimals.
    pub fn complex_eigenfunction(
        &self,
        at: &[impl AsRef<str>],
    ) -> Result<Vec<Estimate<Complex<String>, String>>> {
        let solver = &self.source.solver;
        let states = solver.decimal_states(at, &self.states(Accuracy::Digits))?;
        Ok(states
            .iter()
            .map(|state| complex_in_decimal(solver.order(), state, solver.printed_digits()))
            .collect())
    }
}

//! Solutions and eigenfunctions at the points that the user asked for, with a failure at an end kept to its own rows.

use rayon::prelude::*;
use titchmarsh::nalgebra::Scalar;
use titchmarsh::{Complex, Eigenvalue, Eigenvalues, Error, Estimate, Failure, Levels, Result, Solver};

use crate::Number;

/// The real numbers of the states, point by point and row by row, and the error at each point.
#[derive(Clone, Debug)]
pub enum Numbers {
    /// NaN and an infinite error where a point failed.
    Doubles(Vec<f64>, Vec<f64>),
    /// The same in decimal.
    Decimals(Vec<String>, Vec<String>),
}

/// One solution or eigenfunction.
#[derive(Clone, Debug)]
pub struct Curve {
    /// The index of an eigenfunction.
    pub index: Option<usize>,
    /// Its eigenvalue, or NaN.
    pub level: f64,
    /// Its states.
    pub numbers: Numbers,
    /// The points that failed, in their order.
    pub failures: Vec<(usize, Failure)>,
}

/// The points at which a solver's states are wanted.
#[derive(Clone, Copy, Debug)]
pub struct Grid<'a> {
    /// The solver.
    pub solver: &'a Solver,
    /// The points.
    pub xs: &'a [f64],
    /// The same in decimal, if the results are to be so.
    pub decimals: Option<&'a [String]>,
    /// Whether the eigenfunctions are complex.
    pub is_complex: bool,
}

type Row<T> = std::result::Result<Estimate<Complex<T>, T>, Failure>;
type States<'a, P, T> = &'a dyn Fn(&[P]) -> Result<Vec<Estimate<Complex<T>, T>>>;

/// The curve of some rows, with one or both parts of each of their `entries`. A failed one gets the `blank` entry and error.
fn curve<T: Scalar>(
    rows: Vec<Row<T>>,
    (entries, parts): (usize, usize),
    blank: [T; 2],
    numbers: fn(Vec<T>, Vec<T>) -> Numbers,
) -> Curve {
    let (mut values, mut errors, mut failures) = (Vec::new(), Vec::new(), Vec::new());
    for (k, row) in rows.into_iter().enumerate() {
        match row {
            Ok(state) => {
                let split = |z: &Complex<T>| [z.re.clone(), z.im.clone()].into_iter().take(parts);
                values.extend(state.value.transpose().iter().flat_map(split));
                errors.push(state.error);
            }
            Err(failure) => {
                values.resize(values.len() + entries * parts, blank[0].clone());
                errors.push(blank[1].clone());
                failures.push((k, failure));
            }
        }
    }
    Curve { index: None, level: f64::NAN, numbers: numbers(values, errors), failures }
}

/// What `compute` makes of each level, a few at a time on all threads.
fn in_parallel<'a, T: Send + 'a>(
    mut levels: Eigenvalues<T>,
    compute: impl Fn(T) -> Result<Curve> + Sync + 'a,
) -> Box<dyn Iterator<Item = Result<Curve>> + 'a> {
    let next = move || {
        let batch: Vec<_> = levels.by_ref().take(4 * rayon::current_num_threads()).collect();
        (!batch.is_empty()).then(|| batch.into_par_iter().map(|level| compute(level?)).collect::<Vec<_>>())
    };
    Box::new(std::iter::from_fn(next).flatten())
}

impl<'a> Grid<'a> {
    /// What `states` gives for the points `at`. Only wrong input is an error.
    fn rows<P: Clone, T: Scalar>(&self, at: &[P], states: States<P, T>) -> Result<Vec<Row<T>>> {
        let rows = |at: &[P]| match states(at) {
            Err(Error::Failed(failure)) => Ok(at.iter().map(|_| Err(failure.clone())).collect::<Vec<_>>()),
            found => found.map(|states| states.into_iter().map(Ok).collect()),
        };
        let group = |x: f64| [self.solver.left(), self.solver.right()].iter().position(|&end| end == x);
        let (mut all, xs) = (rows(at)?, self.xs);
        if all.iter().any(|row| row.is_err()) && xs.iter().any(|&x| group(x) != group(xs[0])) {
            for wanted in [None, Some(0), Some(1)] {
                let members: Vec<usize> = (0..xs.len()).filter(|&k| group(xs[k]) == wanted).collect();
                let own: Vec<P> = members.iter().map(|&k| at[k].clone()).collect();
                members.into_iter().zip(rows(&own)?).for_each(|(k, row)| all[k] = row);
            }
        }
        Ok(all)
    }

    fn in_doubles(&self, shape: (usize, usize), states: States<f64, f64>) -> Result<Curve> {
        Ok(curve(self.rows(self.xs, states)?, shape, [f64::NAN, f64::INFINITY], Numbers::Doubles))
    }

    fn in_decimals(&self, shape: (usize, usize), states: States<String, String>) -> Result<Curve> {
        let rows = self.rows(self.decimals.unwrap_or_default(), states)?;
        Ok(curve(rows, shape, ["nan", "inf"].map(String::from), Numbers::Decimals))
    }

    /// The square-integrable solutions for a λ, which are complex.
    pub fn solutions(&self, lambda: &Number) -> Result<Curve> {
        let (solver, [re, im]) = (self.solver, lambda.decimals());
        let shape = (solver.order().pow(2) / 2, 2);
        match self.decimals {
            None => self.in_doubles(shape, &|at| solver.solutions(lambda.value(), at)),
            Some(_) => self.in_decimals(shape, &|at| solver.solutions_digits(&re, &im, at)),
        }
    }

    /// Green's function for a λ and a source, which is complex.
    pub fn green(&self, lambda: &Number, source: &Number) -> Result<Curve> {
        let (solver, [re, im], [exact, _]) = (self.solver, lambda.decimals(), source.decimals());
        let shape = (solver.green_size().pow(2), 2);
        match self.decimals {
            None => self.in_doubles(shape, &|at| solver.green(lambda.value(), source.value().re, at)),
            Some(_) => self.in_decimals(shape, &|at| {
                solver.green(Complex::new(re.clone(), im.clone()), exact.clone(), at)
            }),
        }
    }

    /// The eigenfunctions of some levels, with an `Err` in the place of each that fails and after the last if there are too
    /// few. As a table they have the tolerance of [`Eigenvalue::eigenfunction_into`].
    pub fn eigenfunctions(
        self,
        levels: Levels,
        is_table: bool,
    ) -> Result<Box<dyn Iterator<Item = Result<Curve>> + 'a>> {
        let shape = (self.solver.order(), 1 + usize::from(self.is_complex));
        if self.decimals.is_some() {
            return Ok(in_parallel(self.solver.eigenvalues_digits(levels)?, move |level| {
                let curve = self.in_decimals(shape, &|at| level.complex_eigenfunction(at))?;
                Ok(Curve { index: level.index, level: level.value.parse().unwrap_or(f64::NAN), ..curve })
            }));
        }
        Ok(in_parallel(self.solver.eigenvalues(levels)?, move |level: Eigenvalue| {
            if is_table && !self.is_complex {
                let (mut values, mut errors) = (vec![0.0; shape.0 * self.xs.len()], vec![0.0; self.xs.len()]);
                if level.eigenfunction_into(self.xs, &mut values, &mut errors).is_ok() {
                    let numbers = Numbers::Doubles(values, errors);
                    return Ok(Curve {
                        index: level.index,
                        level: level.value,
                        numbers,
                        failures: Vec::new(),
                    });
                }
            }
            Ok(Curve {
                index: level.index,
                level: level.value,
                ..self.in_doubles(shape, &|at| level.complex_eigenfunction(at))?
            })
        }))
    }
}

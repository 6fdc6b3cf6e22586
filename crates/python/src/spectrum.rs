//! The spectral quantities. Points come as text, which is exact for digits and names one double without them.

use numpy::PyArray1;
use pyo3::prelude::*;
use titchmarsh::{Complex, Complex64, Eigenvalue, Eigenvalues, Levels, Resonances};

use crate::entries::{Differentiated, Entry, IntoEntry, Measured};
use crate::errors::{Raised, Result, Row, wrong};
use crate::job::Job;
use crate::solver::{Solver, number};

#[derive(IntoPyObject)]
pub struct Level {
    index: Option<usize>,
    main: Measured,
    mass: Option<Measured>,
    gradient: Option<Measured>,
    /// The same in doubles, for a certificate.
    doubles: Option<Measured>,
}

/// The rows, and the gaps that were searched.
type Found = (Vec<Row<Level>>, Vec<[f64; 2]>);

#[derive(IntoPyObject)]
pub struct Pole {
    main: Measured,
    width: Option<Entry>,
    gradient: Option<Measured>,
}

#[derive(IntoPyObject)]
pub struct Inequality {
    constant: Option<f64>,
    error: f64,
    theta_plus: f64,
    theta_minus: f64,
    angle_error: f64,
    extreme: &'static str,
    rho: Option<f64>,
    reason: Option<String>,
}

/// A real number as its nearest double and its exact decimal.
pub fn real(text: &str) -> titchmarsh::Result<(f64, String)> {
    let number = number(text)?;
    let [re, _] = number.decimals();
    if number.value().im == 0.0 {
        Ok((number.value().re, re))
    } else {
        Err(wrong(format!("{text} must be real")))
    }
}

fn level(level: Eigenvalue<impl IntoEntry>) -> Level {
    let (main, mass) = (Measured::scalar(level.value, level.error), level.mass.map(Measured::of));
    Level { index: level.index, main, mass, gradient: level.gradient.map(Measured::scalars), doubles: None }
}

fn taken<T: Send>(job: &Job, levels: Eigenvalues<T>, convert: fn(T) -> Level) -> titchmarsh::Result<Found> {
    let gaps = levels.gaps().to_vec();
    let rows = levels
        .inspect(|_| job.advance(1))
        .map(|level| job.check().and_then(|()| Row::of(level.map(convert))));
    Ok((rows.collect::<titchmarsh::Result<_>>()?, gaps))
}

fn poles<T: IntoEntry>(found: Resonances<T>) -> (Vec<Pole>, Vec<String>)
where
    Complex<T>: IntoEntry,
{
    let poles = found.poles.into_iter().map(|pole| Pole {
        main: Measured::scalar(pole.lambda, pole.error),
        width: pole.width.map(IntoEntry::entry),
        gradient: pole.gradient.map(Measured::scalars),
    });
    (poles.collect(), found.caveats)
}

/// Point by point, which digits and derivatives need.
#[pyfunction]
pub fn densities(
    py: Python<'_>,
    job: &Job,
    of: &Solver,
    lambdas: Vec<String>,
) -> Result<Vec<Row<Differentiated>>> {
    let (solver, wanted) = (&of.solver, !of.solver.wrt().is_empty());
    job.each(py, &lambdas, |lambda| {
        let (double, decimal) = real(lambda)?;
        let (main, gradient) = match of.has_digits() {
            true => (
                Measured::of(solver.density_digits(&decimal)?),
                wanted.then(|| solver.density_gradient(decimal.as_str()).map(Measured::matrices)),
            ),
            false => (
                Measured::of(solver.density(double)?),
                wanted.then(|| solver.density_gradient(double).map(Measured::matrices)),
            ),
        };
        Ok(Differentiated { main, gradient: gradient.transpose()? })
    })
}

#[pyfunction]
pub fn measures(
    py: Python<'_>,
    job: &Job,
    of: &Solver,
    ends: Vec<(String, String)>,
) -> Result<Vec<Row<Measured>>> {
    job.each(py, &ends, |(from, to)| match (real(from)?, real(to)?) {
        (from, to) if of.has_digits() => of.solver.measure_digits(&from.1, &to.1).map(Measured::of),
        (from, to) => of.solver.measure(from.0, to.0).map(Measured::of),
    })
}

/// Those of the window if there is one, and otherwise the indices from `start` to before `stop`.
#[pyfunction]
pub fn eigenvalues(
    py: Python<'_>,
    job: &Job,
    of: &Solver,
    start: usize,
    stop: Option<usize>,
    window: Option<(String, String)>,
    certify: bool,
) -> Result<Found> {
    let indices = stop.map_or(Levels::From(start), |stop| Levels::Indices(start..stop));
    job.expect(stop.map_or(0, |stop| stop.saturating_sub(start)));
    let which = match window {
        Some((from, to)) => Levels::BetweenDecimals([real(&from)?.1, real(&to)?.1]),
        None => indices,
    };
    job.run(py, || match (certify, of.has_digits()) {
        (true, _) => taken(job, of.solver.certify_eigenvalues(which)?, |proved| Level {
            index: Some(proved.index),
            main: Measured::scalar(proved.decimal_value, proved.decimal_error),
            mass: None,
            gradient: None,
            doubles: Some(Measured::scalar(proved.value, proved.error)),
        }),
        (_, true) => taken(job, of.solver.eigenvalues_digits(which)?, level),
        _ => taken(job, of.solver.eigenvalues(which)?, level),
    })
}

/// For each level its index, value, error, the error of its mass and that mass; and the failures with their rows.
type Table = (Py<PyArray1<f64>>, Vec<(usize, Raised)>);

/// The eigenvalues of a range of indices in doubles, as one array. A dictionary for each would take as long as they do.
#[pyfunction]
pub fn consecutive_eigenvalues(
    py: Python<'_>,
    job: &Job,
    of: &Solver,
    start: usize,
    stop: usize,
) -> Result<(Table, Vec<[f64; 2]>)> {
    job.expect(stop.saturating_sub(start));
    let (width, mut table, mut failures) = (4 + of.solver.size().pow(2), Vec::new(), Vec::new());
    let gaps = job.run(py, || {
        let levels = of.solver.eigenvalues(start..stop)?;
        let gaps = levels.gaps().to_vec();
        for (k, level) in levels.enumerate() {
            job.advance(1);
            match job.check().and_then(|()| Row::of(level))? {
                Row::Value(Eigenvalue { index, value, error, mass, .. }) => {
                    let index = index.map_or(-1.0, |index| index as f64);
                    table.extend([
                        index,
                        value,
                        error,
                        mass.as_ref().map_or(f64::INFINITY, |mass| mass.error),
                    ]);
                    table.extend(mass.iter().flat_map(|mass| &mass.value));
                }
                Row::Failed(failure) => failures.push((k, failure)),
            }
            table.resize((k + 1) * width, f64::NAN);
        }
        Ok(gaps)
    })?;
    Ok(((PyArray1::from_vec(py, table).unbind(), failures), gaps))
}

#[pyfunction]
pub fn resonances(
    py: Python<'_>,
    job: &Job,
    of: &Solver,
    start: Complex64,
    stop: Complex64,
) -> Result<(Vec<Pole>, Vec<String>)> {
    job.run(py, || match of.has_digits() {
        true => of.solver.resonances_digits(start, stop).map(poles),
        false => of.solver.resonances(start, stop).map(poles),
    })
}

#[pyfunction]
pub fn inequality(py: Python<'_>, job: &Job, of: &Solver) -> Result<Inequality> {
    let titchmarsh::Inequality {
        constant, error, theta_plus, theta_minus, angle_error, extreme, reason, ..
    } = job.run(py, || of.solver.inequality())?;
    let (extreme, rho) = (extreme.name(), extreme.rho());
    Ok(Inequality { constant, error, theta_plus, theta_minus, angle_error, extreme, rho, reason })
}

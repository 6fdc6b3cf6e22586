//! The S-matrix and the scattering length.

use numpy::{PyReadonlyArray1, PyReadwriteArray1};
use pyo3::prelude::*;
use rayon::prelude::*;
use titchmarsh::{Complex, Complex64, DMatrix, Number, Outcome};
use titchmarsh_input::BATCH;

use crate::entries::{Differentiated, Entry, IntoEntry, Measured};
use crate::errors::{Raised, Result, Row};
use crate::job::Job;
use crate::solver::Solver;
use crate::spectrum::real;

/// With a row and a column of S, and a phase, for every channel.
#[derive(IntoPyObject)]
pub struct Scattering {
    main: Measured,
    phase: Vec<Entry>,
    gradient: Option<Measured>,
}

/// The points, and room for S, the phases and the errors.
type Arrays<'py> = (
    PyReadonlyArray1<'py, f64>,
    PyReadwriteArray1<'py, Complex64>,
    PyReadwriteArray1<'py, f64>,
    PyReadwriteArray1<'py, f64>,
);

#[pyfunction]
pub fn scattering_size(of: &Solver) -> Result<usize> {
    Ok(of.solver.scattering_size()?)
}

/// Fills the arrays, and returns the failures with their indices.
#[pyfunction]
pub fn scatterings_into(
    py: Python<'_>,
    job: &Job,
    of: &Solver,
    arrays: Arrays,
) -> PyResult<Vec<(usize, Raised)>> {
    let ((lambdas, mut values, mut phases, mut errors), size) = (arrays, scattering_size(of)?);
    job.expect(lambdas.as_slice()?.len());
    let blocks = (
        lambdas.as_slice()?.par_chunks(BATCH),
        values.as_slice_mut()?.par_chunks_mut(BATCH * size * size),
        phases.as_slice_mut()?.par_chunks_mut(BATCH * size),
        errors.as_slice_mut()?.par_chunks_mut(BATCH),
    );
    let failures: Vec<Vec<_>> = job.run(py, || {
        let done = blocks.into_par_iter().enumerate().map_init(
            Vec::new,
            |outcomes, (block, (lambdas, values, phases, errors))| {
                job.check()?;
                outcomes.resize(lambdas.len(), Outcome::default());
                of.solver.scatterings_into(lambdas, values, phases, outcomes)?;
                job.advance(lambdas.len());
                errors.iter_mut().zip(&*outcomes).for_each(|(error, outcome)| *error = outcome.error);
                let failure = |(index, outcome): (usize, &mut Outcome)| {
                    Some((index, Raised((*outcome.failure.take()?).into())))
                };
                Ok((block * BATCH..).zip(outcomes).filter_map(failure).collect())
            },
        );
        done.collect()
    })?;
    Ok(failures.into_iter().flatten().collect())
}

/// `blanks` are zero and NaN.
fn padded<T: IntoEntry>(found: titchmarsh::Scattering<T>, size: usize, [zero, nan]: [T; 2]) -> Scattering
where
    Complex<T>: IntoEntry,
{
    let place = |j: usize| found.open.iter().position(|&own| own == j);
    let spread = |matrix: &DMatrix<Complex<T>>| {
        DMatrix::from_fn(size, size, |a, b| {
            place(a)
                .zip(place(b))
                .map_or_else(|| Complex::new(zero.clone(), zero.clone()), |own| matrix[own].clone())
        })
    };
    let mut gradient = found.gradient.clone();
    gradient.iter_mut().flat_map(|own| &mut own.value).for_each(|matrix| *matrix = spread(matrix));
    Scattering {
        main: Measured::matrix(&spread(&found.value), found.error.clone()),
        phase: (0..size).map(|k| found.phase.get(k).unwrap_or(&nan).clone().entry()).collect(),
        gradient: gradient.map(Measured::matrices),
    }
}

/// Point by point, which digits and derivatives need.
#[pyfunction]
pub fn scatterings(
    py: Python<'_>,
    job: &Job,
    of: &Solver,
    lambdas: Vec<String>,
) -> Result<Vec<Row<Scattering>>> {
    let size = scattering_size(of)?;
    job.each(py, &lambdas, |lambda| match of.has_digits() {
        true => Ok(padded(of.solver.scattering(real(lambda)?.1)?, size, ["0", "NaN"].map(String::from))),
        false => Ok(padded(of.solver.scattering(real(lambda)?.0)?, size, [0.0, f64::NAN])),
    })
}

fn length<N: IntoEntry + Number<Value = N>>(
    solver: &titchmarsh::Solver,
) -> titchmarsh::Result<Differentiated> {
    let (main, wanted) = (Measured::of(solver.scattering_length::<N>()?), !solver.wrt().is_empty());
    Ok(Differentiated {
        main,
        gradient: wanted
            .then(|| solver.scattering_length_gradient::<N>().map(Measured::scalars))
            .transpose()?,
    })
}

#[pyfunction]
pub fn scattering_length(py: Python<'_>, job: &Job, of: &Solver) -> Result<Differentiated> {
    job.run(py, || if of.has_digits() { length::<String>(&of.solver) } else { length::<f64>(&of.solver) })
}

/// The points, their phases and the narrow resonances.
type Curves = (Vec<f64>, Vec<Vec<f64>>, Vec<f64>);

#[pyfunction]
pub fn phase_shifts(py: Python<'_>, job: &Job, of: &Solver, start: f64, stop: f64) -> Result<Curves> {
    job.run(py, || of.solver.phase_shifts(start, stop).map(|own| (own.lambdas, own.phase, own.narrow)))
}

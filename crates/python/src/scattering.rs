//! The S-matrix and the scattering length.

use numpy::{PyReadonlyArray1, PyReadwriteArray1};
use pyo3::prelude::*;
use rayon::prelude::*;
use titchmarsh::{Complex, Complex64, DMatrix, Outcome};
use titchmarsh_input::BATCH;

use crate::entries::{Entry, Measured};
use crate::errors::{Raised, Result, Row};
use crate::job::Job;
use crate::solver::Solver;
use crate::spectrum::real;

/// With a row and a column of S, and a phase, for every channel.
#[derive(IntoPyObject)]
pub struct Scattering {
    main: Measured,
    phase: Vec<Entry>,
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

#[pyfunction]
pub fn decimal_scatterings(
    py: Python<'_>,
    job: &Job,
    of: &Solver,
    lambdas: Vec<String>,
) -> Result<Vec<Row<Scattering>>> {
    let size = scattering_size(of)?;
    job.each(py, &lambdas, |lambda| {
        let found = of.solver.scattering(real(lambda)?.1)?;
        let place = |j: usize| found.open.iter().position(|&own| own == j);
        let entry = |a, b| {
            place(a)
                .zip(place(b))
                .map_or_else(|| Complex::new("0".into(), "0".into()), |own| found.s[own].clone())
        };
        let phase =
            (0..size).map(|k| Entry::Decimal(found.phases.get(k).map_or("NaN", String::as_str).into()));
        Ok(Scattering {
            main: Measured::matrix(&DMatrix::from_fn(size, size, entry), found.error.clone()),
            phase: phase.collect(),
        })
    })
}

#[pyfunction]
pub fn scattering_length(py: Python<'_>, job: &Job, of: &Solver) -> Result<Measured> {
    job.run(py, || match of.has_digits() {
        true => of.solver.scattering_length::<String>().map(Measured::of),
        false => of.solver.scattering_length::<f64>().map(Measured::of),
    })
}

/// The points, their phases and the narrow resonances.
type Curves = (Vec<f64>, Vec<Vec<f64>>, Vec<f64>);

#[pyfunction]
pub fn phase_shifts(py: Python<'_>, job: &Job, of: &Solver, start: f64, stop: f64) -> Result<Curves> {
    job.run(py, || of.solver.phase_shifts(start, stop).map(|own| (own.lambdas, own.phases, own.narrow)))
}

//! Matrix elements.

use pyo3::prelude::*;
use titchmarsh::{Levels, Number};

use crate::entries::{Entry, IntoEntry, entries};
use crate::errors::Result;
use crate::job::Job;
use crate::solver::Solver;

/// The indices from a start to before a stop, or without one all below the continuum.
type Indices = (usize, Option<usize>);

/// The matrices are flat, row by row.
#[derive(IntoPyObject)]
pub struct Found {
    value: Vec<Entry>,
    imaginary: Option<Vec<Entry>>,
    error: Vec<Entry>,
    row_levels: Vec<Entry>,
    column_levels: Vec<Entry>,
}

fn compute<T: Number<Value: IntoEntry>>(
    of: &Solver,
    operator: &str,
    rows: Indices,
    columns: Option<(&Solver, Indices)>,
) -> titchmarsh::Result<Found> {
    let levels =
        |(start, stop): Indices| stop.map_or(Levels::From(start), |stop| Levels::Indices(start..stop));
    let found = match columns {
        Some((other, own)) => {
            of.solver.elements_with::<T>(operator, levels(rows), &other.solver, levels(own))?
        }
        None => of.solver.elements::<T>(operator, levels(rows))?,
    };
    let list = |numbers: Vec<T::Value>| numbers.into_iter().map(IntoEntry::entry).collect();
    Ok(Found {
        value: entries(&found.value),
        imaginary: found.imaginary.as_ref().map(entries),
        error: list(found.error),
        row_levels: list(found.row_levels),
        column_levels: list(found.column_levels),
    })
}

#[pyfunction]
pub fn elements(
    py: Python<'_>,
    job: &Job,
    of: &Solver,
    operator: &str,
    rows: Indices,
    columns: Option<(Bound<'_, Solver>, Indices)>,
) -> Result<Found> {
    let columns = columns.as_ref().map(|(other, own)| (other.get(), *own));
    let compute = if of.has_digits() { compute::<String> } else { compute::<f64> };
    job.run(py, || compute(of, operator, rows, columns))
}

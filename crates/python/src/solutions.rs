//! Solutions, eigenfunctions and Green's function, written into the arrays that are returned.

use numpy::{PyReadonlyArray1, PyReadwriteArray1};
use pyo3::prelude::*;
use rayon::prelude::*;
use titchmarsh::Error;
use titchmarsh_input::{Curve, Grid, Number, Numbers};

use crate::errors::Raised;
use crate::job::Job;
use crate::solver::{Solver, number};

/// Which functions are wanted.
#[derive(FromPyObject)]
pub enum Functions {
    /// The solutions for each λ.
    Lambdas(Vec<String>),
    /// Green's function for each λ, and its source.
    Kernels(Vec<String>, String),
    /// The eigenfunctions of these runs of indices, and whether they are a table or a single one.
    Indices(Vec<(usize, usize)>, bool),
}

/// What the arrays do not hold. Functions and points are counted together.
#[derive(Default, IntoPyObject)]
pub struct Remarks {
    /// The first of some points that failed, their number, and why.
    failures: Vec<(usize, usize, Raised)>,
    /// With digits, the first point of each function that has any, its real numbers and its errors.
    decimals: Vec<(usize, Vec<String>, Vec<String>)>,
}

/// The points, and room for the real numbers of the states and for their errors.
type Arrays<'py> = (PyReadonlyArray1<'py, f64>, PyReadwriteArray1<'py, f64>, PyReadwriteArray1<'py, f64>);

#[pyfunction]
pub fn solutions(
    py: Python<'_>,
    job: &Job,
    of: &Solver,
    functions: Functions,
    arrays: Arrays,
    texts: Option<Vec<String>>,
) -> PyResult<Remarks> {
    let (xs, mut values, mut errors) = arrays;
    let (xs, values, errors) = (xs.as_slice()?, values.as_slice_mut()?, errors.as_slice_mut()?);
    let exact = |texts: Vec<String>| texts.iter().map(|text| number(text)).collect::<Result<Vec<_>, _>>();
    let points = texts.map(exact).transpose().map_err(Raised)?;
    let decimals: Option<Vec<_>> =
        points.map(|points| points.iter().map(|x| x.decimals()[0].clone()).collect());
    let grid = Grid { solver: &of.solver, xs, decimals: decimals.as_deref(), is_complex: of.is_complex };
    job.expect(errors.len());
    Ok(job.run(py, || {
        let mut remarks = Remarks::default();
        // An error stands for so many functions.
        let mut keep = |place: usize, curve: titchmarsh::Result<Curve>, count: usize| {
            let first = place * xs.len();
            job.advance(count * xs.len());
            let Curve { numbers, failures, .. } = match curve {
                Err(Error::Failed(failure)) => {
                    remarks.failures.push((first, count * xs.len(), Raised(failure.into())));
                    return job.check();
                }
                curve => curve?,
            };
            remarks.failures.extend(failures.into_iter().map(|(k, own)| (first + k, 1, Raised(own.into()))));
            match numbers {
                Numbers::Doubles(own, its) => {
                    values[place * own.len()..][..own.len()].copy_from_slice(&own);
                    errors[first..][..its.len()].copy_from_slice(&its);
                }
                Numbers::Decimals(own, its) => remarks.decimals.push((first, own, its)),
            }
            job.check()
        };
        let source =
            if let Functions::Kernels(_, source) = &functions { Some(number(source)?) } else { None };
        let of_lambda = |lambda| {
            source.as_ref().map_or_else(|| grid.solutions(&lambda), |source| grid.green(&lambda, source))
        };
        match functions {
            Functions::Lambdas(lambdas) | Functions::Kernels(lambdas, _) => {
                let (lambdas, batch): (Vec<Number>, _) = (exact(lambdas)?, 16 * rayon::current_num_threads());
                for (k, some) in lambdas.chunks(batch).enumerate() {
                    let curves: Vec<_> = some.par_iter().cloned().map(of_lambda).collect();
                    (k * batch..).zip(curves).try_for_each(|(place, curve)| keep(place, curve, 1))?;
                }
            }
            Functions::Indices(runs, is_table) => {
                let mut place = 0;
                for (start, stop) in runs {
                    let (end, curves) =
                        (place + stop - start, grid.eigenfunctions((start..stop).into(), is_table));
                    let mut curves =
                        curves.unwrap_or_else(|error| Box::new([Err(error)].into_iter())).peekable();
                    while let Some(curve) = curves.next().filter(|_| place < end) {
                        // If fewer exist, the last error says so, and it stands for all that are missing.
                        let count = if curve.is_err() && curves.peek().is_none() { end - place } else { 1 };
                        keep(place, curve, count)?;
                        place += count;
                    }
                }
            }
        }
        Ok(remarks)
    })?)
}

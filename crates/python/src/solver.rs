//! A solver, with M(λ) and the batches.

use numpy::{Element, PyReadonlyArray1, PyReadwriteArray1};
use pyo3::prelude::*;
use rayon::prelude::*;
use titchmarsh::{Complex64, DMatrix, Method, Origin, Outcome};
use titchmarsh_input::{BATCH, Number, Settings, Statement};

use crate::entries::{Entry, IntoEntry, Measured, entries};
use crate::errors::{Raised, Result, Row, wrong};
use crate::job::Job;
use crate::statement::Stated;

#[pyclass(frozen)]
pub struct Solver {
    pub solver: titchmarsh::Solver,
    settings: Settings,
    /// Whether the eigenfunctions are complex.
    #[pyo3(get)]
    pub is_complex: bool,
    process: u32,
}

impl Drop for Solver {
    /// A thread of the parent may have left the caches half written, so a forked child does not even free them.
    fn drop(&mut self) {
        if self.process != std::process::id() {
            std::mem::forget(self.solver.clone());
        }
    }
}

/// Makes the tables that all solvers share, which a child would wait for in vain if it was forked meanwhile.
pub fn prepare() -> titchmarsh::Result<()> {
    let lambdas: Vec<_> = (0..512).map(|k| Complex64::new(1.0 + f64::from(k) / 512.0, 1.0)).collect();
    let solver = titchmarsh::Problem::new(2, "-x")?.solver().build()?;
    // Rayon's threads share a collector, which the first of them makes.
    let _ = rayon::ThreadPoolBuilder::new().num_threads(2).build_scoped(rayon::ThreadBuilder::run, |_| ());
    solver.matrices_into(&lambdas, &mut lambdas.clone(), &mut [0.0; 512])
}

/// The method, X and the number of terms.
type Source = (&'static str, f64, u32);

fn source(origin: &Origin) -> Source {
    (origin.start.name(), origin.match_point, origin.terms)
}

#[derive(IntoPyObject)]
struct Matrix {
    main: Measured,
    derivative: Option<Vec<Entry>>,
    gradient: Option<Measured>,
    origin: Source,
    /// The same in doubles, for a certificate.
    doubles: Option<Measured>,
}

impl Matrix {
    fn new<T: IntoEntry>(
        value: &DMatrix<T>,
        slope: Option<&DMatrix<T>>,
        error: impl IntoEntry,
        origin: &Origin,
    ) -> Self {
        let (main, derivative) = (Measured::matrix(value, error), slope.map(entries));
        Self { main, derivative, gradient: None, origin: source(origin), doubles: None }
    }
}

/// What a batch gives besides its arrays, each with the index of its point.
#[derive(Default, IntoPyObject)]
struct Remarks {
    /// Only where it differs from the point before.
    origins: Vec<(usize, Source)>,
    failures: Vec<(usize, Raised)>,
}

pub fn number(text: &str) -> titchmarsh::Result<Number> {
    text.parse().map_err(|error| wrong(format!("{text:?} is {error}")))
}

impl Solver {
    pub fn has_digits(&self) -> bool {
        self.settings.digits.is_some()
    }

    fn estimate(&self, lambda: Complex64) -> titchmarsh::Result<Matrix> {
        let m = self.solver.matrix(lambda)?;
        Ok(Matrix {
            gradient: m.gradient.map(Measured::matrices),
            ..Matrix::new(&m.value, m.derivative.as_ref(), m.error, &m.origin)
        })
    }

    /// Fills the arrays by a batch method of the library, in the command's blocks and so with its results.
    fn batch<T: Element + Send + Sync>(
        &self,
        job: &Job,
        (lambdas, mut values, mut errors): Arrays<T>,
        compute: Batch<T>,
    ) -> PyResult<Remarks> {
        let py = lambdas.py();
        let (lambdas, values, errors) = (lambdas.as_slice()?, values.as_slice_mut()?, errors.as_slice_mut()?);
        // The other methods do each point by itself, slowly enough to be interrupted between them.
        let step = if matches!(self.settings.method, Method::Auto | Method::Disc) { BATCH } else { 1 };
        let room = step * self.solver.size().pow(2);
        job.expect(lambdas.len());
        let blocks = (lambdas.par_chunks(step), values.par_chunks_mut(room), errors.par_chunks_mut(step));
        let parts: Vec<Remarks> = job.run(py, || {
            let blocks = blocks.into_par_iter().enumerate();
            let done = blocks.map_init(Vec::new, |outcomes, (block, (lambdas, values, errors))| {
                job.check()?;
                outcomes.resize(lambdas.len(), Outcome::default());
                compute(&self.solver, lambdas, values, outcomes)?;
                job.advance(lambdas.len());
                Ok(Remarks::of(block * step, outcomes, errors))
            });
            done.collect()
        })?;
        Ok(parts.into_iter().fold(Remarks::default(), |mut all, part| {
            all.origins.extend(part.origins);
            all.failures.extend(part.failures);
            all
        }))
    }
}

type Batch<T> = fn(&titchmarsh::Solver, &[T], &mut [T], &mut [Outcome]) -> titchmarsh::Result<()>;

/// The points, and room for their values and errors.
type Arrays<'py, T> = (PyReadonlyArray1<'py, T>, PyReadwriteArray1<'py, T>, PyReadwriteArray1<'py, f64>);

impl Remarks {
    fn of(first: usize, outcomes: &mut [Outcome], errors: &mut [f64]) -> Self {
        let (mut remarks, mut last) = (Self::default(), None);
        for (index, (outcome, error)) in (first..).zip(outcomes.iter_mut().zip(errors)) {
            *error = outcome.error;
            if let Some(failure) = outcome.failure.take() {
                remarks.failures.push((index, Raised((*failure).into())));
                remarks.origins.push((index, ("", f64::NAN, 0)));
                last = None;
            } else if last != Some(outcome.origin) {
                remarks.origins.push((index, source(&outcome.origin)));
                last = Some(outcome.origin);
            }
        }
        remarks
    }
}

#[pymethods]
impl Solver {
    #[new]
    #[pyo3(signature = (
        statement, *,
        tol=None, digits=None, method="auto", terms=None, match_at=None, derivative=false, wrt=Vec::new()
    ))]
    #[expect(clippy::too_many_arguments, reason = "they are keywords in Python")]
    fn new(
        py: Python<'_>,
        statement: Stated,
        tol: Option<f64>,
        digits: Option<u32>,
        method: &str,
        terms: Option<usize>,
        match_at: Option<f64>,
        derivative: bool,
        wrt: Vec<String>,
    ) -> Result<Self> {
        let statement = Statement::from(statement);
        let settings = Settings { tol, digits, method: method.parse()?, terms, match_at, derivative };
        let solver = py.detach(|| settings.solver_wrt(&statement, &wrt))?;
        Ok(Self { solver, settings, is_complex: statement.is_complex(), process: std::process::id() })
    }

    #[getter]
    fn size(&self) -> usize {
        self.solver.size()
    }

    #[getter]
    fn rows(&self) -> usize {
        self.solver.order()
    }

    #[getter]
    fn green_size(&self) -> usize {
        self.solver.green_size()
    }

    #[getter]
    fn wrt(&self) -> Vec<String> {
        self.solver.wrt().to_vec()
    }

    #[getter]
    fn has_matrix(&self) -> bool {
        self.solver.has_matrix()
    }

    fn notes_on_levels(&self, levels: Vec<f64>) -> Vec<String> {
        self.solver.notes_on_levels(&levels)
    }

    fn notes(&self) -> Vec<String> {
        self.solver.notes()
    }

    /// The double nearest to a number in any notation of the command.
    #[staticmethod]
    fn read(text: &str) -> Result<Complex64> {
        Ok(number(text)?.value())
    }

    /// Whether that double stands for the number. What is no number is refused elsewhere.
    #[staticmethod]
    fn is_double(text: &str) -> bool {
        number(text).ok().is_none_or(|number| number.is_double())
    }

    /// One value on the calling thread, since it takes less time than starting another.
    fn matrix(&self, py: Python<'_>, lambda: Complex64) -> Result<Row<Matrix>> {
        Ok(Row::of(py.detach(|| self.estimate(lambda)))?)
    }

    fn matrices(&self, py: Python<'_>, job: &Job, lambdas: Vec<Complex64>) -> Result<Vec<Row<Matrix>>> {
        job.each(py, &lambdas, |&lambda| self.estimate(lambda))
    }

    fn matrices_into(&self, job: &Job, arrays: Arrays<Complex64>) -> PyResult<Remarks> {
        self.batch(job, arrays, titchmarsh::Solver::outcomes_into)
    }

    fn decimal_matrices(
        &self,
        py: Python<'_>,
        job: &Job,
        lambdas: Vec<String>,
        certify: bool,
    ) -> Result<Vec<Row<Matrix>>> {
        let lambdas = lambdas.iter().map(|text| number(text)).collect::<titchmarsh::Result<Vec<_>>>()?;
        job.each(py, &lambdas, |lambda| {
            let [re, im] = lambda.decimals();
            if certify {
                let m = self.solver.certify_decimal(&re, &im)?;
                let doubles = Some(Measured::matrix(&m.value, m.error));
                return Ok(Matrix {
                    doubles,
                    ..Matrix::new(&m.decimal_value, None, m.decimal_error, &m.origin)
                });
            }
            let m = self.solver.matrix_digits(&re, &im)?;
            Ok(Matrix {
                gradient: m.gradient.map(Measured::matrices),
                ..Matrix::new(&m.value, m.derivative.as_ref(), m.error, &m.origin)
            })
        })
    }

    fn densities_into(&self, job: &Job, arrays: Arrays<f64>) -> PyResult<Remarks> {
        self.batch(job, arrays, titchmarsh::Solver::densities_into)
    }
}

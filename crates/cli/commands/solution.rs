//! The command `solution`.

use std::slice;

use clap::{ArgGroup, Args};
use titchmarsh::{Complex, Error, Failure, Solver};
use titchmarsh_input::{Number, Settings, by_point};

use crate::exit::Result;
use crate::flags::{DigitsFlag, ProblemFlags, WorkFlags};
use crate::output::{Cell, Chunk, Column, Layout, OutputFlags, Report};
use crate::pipeline;
use crate::plot::{self, Figure, Panel, PlotFlags, Series, Style};
use crate::points::At;

/// Rows are written this many at a time.
const BLOCK: usize = 256;
/// Fewer points than this are drawn as dots.
const FEW_POINTS: usize = 10;

const EXAMPLES: &str = "\
The rows of y are U_1 to U_ν and V_1 to V_ν: at order 2, y and p y'. With --lambda its columns are the solutions that
have A U + B V = I at the left end, or U = I at --base. With --index it is the eigenfunction of norm 1 that starts
positive, and is complex for a Bloch condition. A singular end gets the limit, or fails if there is none.

Examples:
  titchmarsh solution --q x --lambda 2+i --at 30
  titchmarsh solution --q '-2/x' --index 1 --at 0:10:101
  titchmarsh solution --q 'x^2' --index 5 --at 0:8:401 --output y.csv --plot y.svg";

#[derive(Args)]
#[command(after_help = EXAMPLES)]
#[command(group(ArgGroup::new("which").required(true).args(["lambda", "index"])))]
pub struct Solution {
    #[command(flatten)]
    problem: ProblemFlags,

    /// The square-integrable solutions for this λ
    #[arg(long, value_name = "Z", help_heading = "Solution")]
    lambda: Option<Number>,

    /// The eigenfunction of this index, counted from 0
    #[arg(long, value_name = "K", help_heading = "Solution")]
    index: Option<usize>,

    /// A point, or start:end:points; repeatable
    #[arg(long, value_name = "X", required = true, help_heading = "Solution")]
    at: Vec<At>,

    #[command(flatten)]
    work: WorkFlags,
    #[command(flatten)]
    precision: DigitsFlag,
    #[command(flatten)]
    output: OutputFlags,
    #[command(flatten)]
    plot: PlotFlags,
}

/// The real numbers of y at one point, row by row, and then their error.
enum State {
    Doubles(Vec<f64>),
    Decimals(Vec<String>),
}

type States = Vec<std::result::Result<State, Failure>>;

impl State {
    fn number(&self, place: usize) -> f64 {
        match self {
            Self::Doubles(state) => state[place],
            Self::Decimals(state) => state[place].parse().unwrap_or(f64::NAN),
        }
    }
}

/// The numbers of each state, with one or both parts of every entry.
fn flat<T: titchmarsh::nalgebra::Scalar>(
    states: Vec<titchmarsh::Estimate<Complex<T>, T>>,
    parts: usize,
) -> impl Iterator<Item = Vec<T>> {
    states.into_iter().map(move |state| {
        let split = |z: &Complex<T>| [z.re.clone(), z.im.clone()].into_iter().take(parts);
        state.value.transpose().iter().flat_map(split).chain([state.error]).collect()
    })
}

fn only<T: Send>(mut levels: titchmarsh::Eigenvalues<T>) -> titchmarsh::Result<T> {
    levels.next().unwrap_or_else(|| Err(Error::Argument("there is no such eigenvalue".into())))
}

impl Solution {
    /// The states, and the eigenvalue if they are those of an eigenfunction.
    fn states(
        &self,
        solver: &Solver,
        parts: usize,
        points: &[f64],
        decimals: Option<&[String]>,
    ) -> titchmarsh::Result<(States, f64)> {
        let index = self.index.unwrap_or(0);
        let doubles = |states| flat(states, parts).map(State::Doubles).collect();
        let texts = |states| flat(states, parts).map(State::Decimals).collect();
        Ok(match (&self.lambda, decimals) {
            (Some(lambda), None) => (
                by_point(solver, points, points, |at| solver.solutions(lambda.value(), at).map(doubles))?,
                f64::NAN,
            ),
            (Some(lambda), Some(at)) => {
                let [re, im] = lambda.decimals();
                (
                    by_point(solver, points, at, |at| solver.solutions_digits(&re, &im, at).map(texts))?,
                    f64::NAN,
                )
            }
            (None, None) => {
                let level = only(solver.eigenvalues(index..=index)?)?;
                (
                    by_point(solver, points, points, |at| level.complex_eigenfunction(at).map(doubles))?,
                    level.value,
                )
            }
            (None, Some(at)) => {
                let level = only(solver.eigenvalues_digits(index..=index)?)?;
                let states = by_point(solver, points, at, |at| level.complex_eigenfunction(at).map(texts))?;
                (states, level.value.parse().unwrap_or(f64::NAN))
            }
        })
    }

    pub fn run(self) -> Result {
        let (statement, digits) = (self.problem.statement(), self.precision.digits);
        let solver = Settings { digits, ..self.work.settings() }
            .solver(&statement)
            .inspect(crate::exit::tell_notes)?;
        let (nu, points) = (solver.order() / 2, At::expand(&self.at)?);
        let are_doubles = self.lambda.iter().all(Number::is_double) && At::are_doubles(&self.at);
        let decimals = (digits.is_some() || !are_doubles).then(|| At::decimals(&self.at, digits));
        let y = match (&self.lambda, statement.is_complex()) {
            (Some(_), _) => Column::new("y").complex().shape(&[2 * nu, nu]),
            (None, true) => Column::new("y").complex().shape(&[2 * nu]),
            (None, false) => Column::new("y").shape(&[2 * nu]),
        };
        let parts = 1 + usize::from(self.lambda.is_some() || statement.is_complex());
        let layout = Layout::new(&self.output, vec![Column::new("x"), y.measured(), Column::error()])?
            .with_digits(digits)?;
        let mut report = Report::open(&self.output, &layout, Some(points.len() as u64))?;
        let plot = self.plot.open(&self.output)?;
        report.outlive_pipe(plot.is_some());
        pipeline::start_threads_for(Some(1), self.work.threads)?;

        let (states, level) = match self.states(&solver, parts, &points, decimals.as_deref()) {
            Err(Error::Failed(failure)) => (points.iter().map(|_| Err(failure.clone())).collect(), f64::NAN),
            other => other?,
        };
        let (mut chunk, width) = (Chunk::default(), layout.main_reals());
        for (k, &x) in points.iter().enumerate() {
            let x = decimals
                .as_ref()
                .map_or(Cell::Real(x), |decimals| Cell::Decimals(slice::from_ref(&decimals[k])));
            match &states[k] {
                Ok(State::Doubles(y)) => {
                    layout.row(&mut chunk, &[x, Cell::Reals(&y[..width]), Cell::Real(y[width])])
                }
                Ok(State::Decimals(y)) => {
                    layout.row(&mut chunk, &[x, Cell::Decimals(&y[..width]), Cell::Decimals(&y[width..])])
                }
                Err(failure) => layout.failure(&mut chunk, &[x], &failure.message),
            }
            if (k + 1) % BLOCK == 0 {
                report.write(&mut chunk)?;
            }
        }
        report.write(&mut chunk)?;
        if states.iter().all(|state| state.is_err()) {
            return report.finish();
        }
        report.finish_with(plot, || {
            let curve = |name: String, colour: usize, place: usize| {
                let values = states.iter().map(|state| state.as_ref().map_or(f64::NAN, |y| y.number(place)));
                let mut curve: Vec<_> = points.iter().copied().zip(values).collect();
                curve.sort_by(|a, b| a.0.total_cmp(&b.0));
                Series::new(
                    name,
                    if points.len() < FEW_POINTS { Style::Dots } else { Style::Curve },
                    colour,
                    curve,
                )
            };
            let panels = match self.index {
                Some(index) => {
                    let names = if parts == 1 { &[""][..] } else { &["Re y, ", "Im y, "] };
                    let curves =
                        names.iter().enumerate().map(|(k, name)| curve(format!("{name}index {index}"), k, k));
                    plot::levels::one(&solver, level, curves.collect())
                }
                None => (0..2)
                    .map(|part| {
                        let name = |k: usize| {
                            if nu > 1 && part == 0 { format!("solution {}", k + 1) } else { String::new() }
                        };
                        let series = (0..nu).map(|k| curve(name(k), k, 2 * k + part)).collect();
                        Panel {
                            x_label: "x".into(),
                            y_label: ["Re y", "Im y"][part].into(),
                            series,
                            ..Panel::default()
                        }
                    })
                    .collect(),
            };
            Ok(Figure { title: statement.title(), panels })
        })
    }
}

//! The command `solution`.

use std::slice;

use clap::{ArgGroup, Args};
use titchmarsh::{Error, Solver};
use titchmarsh_input::{Number, Settings};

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
have A U + B V = I at the left end. With --index it is the eigenfunction of norm 1 that starts positive.

Examples:
  titchmarsh solution --q x --lambda 2+i --at 30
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

/// The real numbers of y at each point, row by row, and then their error.
enum States {
    Doubles(Vec<Vec<f64>>),
    Decimals(Vec<Vec<String>>),
}

impl States {
    fn number(&self, point: usize, place: usize) -> f64 {
        match self {
            Self::Doubles(states) => states[point][place],
            Self::Decimals(states) => states[point][place].parse().unwrap_or(f64::NAN),
        }
    }
}

fn flat<T: titchmarsh::nalgebra::Scalar, R, Parts: IntoIterator<Item = R>>(
    states: Vec<titchmarsh::Estimate<T, R>>,
    parts: impl Fn(&T) -> Parts,
) -> Vec<Vec<R>> {
    let flat = |state: titchmarsh::Estimate<T, R>| {
        state.value.transpose().iter().flat_map(&parts).chain([state.error]).collect()
    };
    states.into_iter().map(flat).collect()
}

fn only<T: Send>(mut levels: titchmarsh::Eigenvalues<T>) -> titchmarsh::Result<T> {
    levels.next().unwrap_or_else(|| Err(Error::Argument("there is no such eigenvalue".into())))
}

impl Solution {
    /// The states, and the eigenvalue if they are those of an eigenfunction.
    fn states(
        &self,
        solver: &Solver,
        points: &[f64],
        decimals: Option<&[String]>,
    ) -> titchmarsh::Result<(States, f64)> {
        let index = self.index.unwrap_or(0);
        Ok(match (&self.lambda, decimals) {
            (Some(lambda), None) => {
                (States::Doubles(flat(solver.solutions(lambda.value(), points)?, |z| [z.re, z.im])), f64::NAN)
            }
            (Some(lambda), Some(at)) => {
                let [re, im] = lambda.decimals();
                (
                    States::Decimals(flat(solver.solutions_digits(&re, &im, at)?, |z| {
                        [z.re.clone(), z.im.clone()]
                    })),
                    f64::NAN,
                )
            }
            (None, None) => {
                let level = only(solver.eigenvalues(index..=index)?)?;
                (States::Doubles(flat(level.eigenfunction(points)?, |&y| [y])), level.value)
            }
            (None, Some(at)) => {
                let level = only(solver.eigenvalues_digits(index..=index)?)?;
                let states = flat(level.eigenfunction_digits(at)?, |y| [y.clone()]);
                (States::Decimals(states), level.value.parse().unwrap_or(f64::NAN))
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
        let y = if self.lambda.is_some() {
            Column::new("y").complex().shape(&[2 * nu, nu])
        } else {
            Column::new("y").shape(&[2 * nu])
        };
        let layout = Layout::new(&self.output, vec![Column::new("x"), y.measured(), Column::error()])?
            .with_digits(digits)?;
        let mut report = Report::open(&self.output, &layout, Some(points.len() as u64))?;
        let plot = self.plot.open(&self.output)?;
        report.outlive_pipe(plot.is_some());
        pipeline::start_threads_for(Some(1), self.work.threads)?;

        let found = match self.states(&solver, &points, decimals.as_deref()) {
            Err(Error::Failed(failure)) => Err(failure),
            other => Ok(other?),
        };
        let (mut chunk, width) = (Chunk::default(), layout.main_reals());
        for (k, &x) in points.iter().enumerate() {
            let x = decimals
                .as_ref()
                .map_or(Cell::Real(x), |decimals| Cell::Decimals(slice::from_ref(&decimals[k])));
            match &found {
                Ok((States::Doubles(y), _)) => {
                    layout.row(&mut chunk, &[x, Cell::Reals(&y[k][..width]), Cell::Real(y[k][width])])
                }
                Ok((States::Decimals(y), _)) => layout
                    .row(&mut chunk, &[x, Cell::Decimals(&y[k][..width]), Cell::Decimals(&y[k][width..])]),
                Err(failure) => layout.failure(&mut chunk, &[x], &failure.message),
            }
            if (k + 1) % BLOCK == 0 {
                report.write(&mut chunk)?;
            }
        }
        report.write(&mut chunk)?;
        let Ok((states, level)) = found else { return report.finish() };
        report.finish_with(plot, || {
            let curve = |name: String, colour: usize, place: usize| {
                let mut curve: Vec<_> =
                    points.iter().enumerate().map(|(k, &x)| (x, states.number(k, place))).collect();
                curve.sort_by(|a, b| a.0.total_cmp(&b.0));
                Series::new(
                    name,
                    if points.len() < FEW_POINTS { Style::Dots } else { Style::Curve },
                    colour,
                    curve,
                )
            };
            let panels = match self.index {
                Some(index) => plot::levels::one(&solver, level, curve(format!("index {index}"), 0, 0)),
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

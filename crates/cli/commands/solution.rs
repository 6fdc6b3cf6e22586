//! The command `solution`.

use std::result::Result as Outcome;

use clap::{ArgGroup, Args};
use titchmarsh::{Error, Failure};
use titchmarsh_input::{Curve, Grid, Number, Numbers};

use super::shared::Shared;
use crate::exit::Result;
use crate::flags::ProblemFlags;
use crate::output::{Cell, Chunk, Column, Report};
use crate::plot::{self, Figure, Panel, Series, Style};
use crate::points::{At, Indices, first_index};

/// Rows are written this many at a time.
const BLOCK: usize = 256;
/// Fewer points than this are drawn as dots.
const FEW_POINTS: usize = 10;

const EXAMPLES: &str = "\
The rows of y are U_1 to U_ν and V_1 to V_ν: at order 2, y and p y'. With --lambda its columns are the solutions that
have A U + B V = I at the left end, or U = I at --base. With --index it is the eigenfunction of norm 1 that starts
positive, and is complex for a Bloch condition. A singular end gets the limit, or fails if there is none.

The tolerance is relative to the largest entry at each point. A range of indices adds the column index, and in doubles its
tolerance is relative to each function's largest entry at any point.

Examples:
  titchmarsh solution --q x --lambda 2+i --at 30
  titchmarsh solution --q '-2/x' --index 1 --at 0:10:101
  titchmarsh solution --q 'x^2' --index 5 --at 0:8:401 --output y.csv --plot y.svg
  titchmarsh solution --q 'x^4 - 6*x^2' --left -inf --index 0..5 --at -4:4:401 --output y.csv";

#[derive(Args)]
#[command(after_help = EXAMPLES)]
#[command(group(ArgGroup::new("which").required(true).args(["lambda", "index"])))]
pub struct Solution {
    #[command(flatten)]
    problem: ProblemFlags,

    /// The square-integrable solutions for this λ
    #[arg(long, value_name = "Z", help_heading = "Solution")]
    lambda: Option<Number>,

    /// The eigenfunctions of these indices, from 0 and with both ends included: 3, 0..9, or 0.. for all below the continuum
    #[arg(long, value_name = "A..B", help_heading = "Solution")]
    index: Option<Indices>,

    /// A point, or start:end:points; repeatable
    #[arg(long, value_name = "X", required = true, help_heading = "Solution")]
    at: Vec<At>,

    #[command(flatten)]
    shared: Shared,
}

/// The rows of one function. `index` is that of a range.
pub fn write(
    report: &mut Report,
    grid: &Grid,
    index: Option<usize>,
    curve: Outcome<&Curve, &Failure>,
) -> Result {
    let (mut chunk, layout, skipped) = (Chunk::default(), report.layout, usize::from(index.is_none()));
    let (width, mut failures) = (layout.main_reals(), curve.iter().flat_map(|own| &own.failures).peekable());
    for (k, &x) in grid.xs.iter().enumerate() {
        let x = grid.decimals.map_or(Cell::Real(x), |decimals| Cell::Decimals(&decimals[k..=k]));
        let (index, own) = (Cell::Count(index.unwrap_or(0) as u64), k * width..(k + 1) * width);
        match failures.next_if(|failure| failure.0 == k).map_or(curve, |failure| Err(&failure.1)) {
            Ok(curve) => {
                let [y, error] = match &curve.numbers {
                    Numbers::Doubles(y, errors) => [Cell::Reals(&y[own]), Cell::Real(errors[k])],
                    Numbers::Decimals(y, errors) => [&y[own], &errors[k..=k]].map(Cell::Decimals),
                };
                layout.row(&mut chunk, &[index, x, y, error][skipped..]);
            }
            Err(failure) => layout.failure(&mut chunk, &[index, x][skipped..], &failure.message),
        }
        if (k + 1) % BLOCK == 0 {
            report.write(&mut chunk)?;
        }
    }
    report.write(&mut chunk)
}

/// One of the real numbers of a function's states, against x.
pub fn series(name: String, colour: usize, (curve, xs): (&Curve, &[f64]), place: usize) -> Series {
    let number = |k: usize| match &curve.numbers {
        Numbers::Doubles(y, _) => y[k * (y.len() / xs.len()) + place],
        Numbers::Decimals(y, _) => y[k * (y.len() / xs.len()) + place].parse().unwrap_or(f64::NAN),
    };
    let mut points: Vec<_> = xs.iter().enumerate().map(|(k, &x)| (x, number(k))).collect();
    points.sort_by(|a, b| a.0.total_cmp(&b.0));
    Series::new(name, if xs.len() < FEW_POINTS { Style::Dots } else { Style::Curve }, colour, points)
}

impl Solution {
    fn panels(&self, grid: &Grid, curves: &[Curve]) -> Vec<Panel> {
        let (nu, first) = (grid.solver.order() / 2, (&curves[0], grid.xs));
        match &self.index {
            Some(Indices { levels, is_range: false }) => {
                let names = if grid.is_complex { &["Re y, ", "Im y, "][..] } else { &[""] };
                let part =
                    |k: usize| series(format!("{}index {}", names[k], first_index(levels)), k, first, k);
                plot::levels::one(grid.solver, curves[0].level, (0..names.len()).map(part).collect())
            }
            Some(_) => {
                let own = |(k, curve): (usize, &Curve)| {
                    (curve.level, series(curve.index.unwrap_or(k).to_string(), k, (curve, grid.xs), 0))
                };
                vec![plot::levels::many(
                    grid.solver,
                    curves.iter().enumerate().map(own).collect(),
                    grid.is_complex,
                )]
            }
            None => (0..2)
                .map(|part| {
                    let name = |k: usize| {
                        if nu > 1 && part == 0 { format!("solution {}", k + 1) } else { String::new() }
                    };
                    let series = (0..nu).map(|k| series(name(k), k, first, 2 * k + part)).collect();
                    let (x_label, y_label) = ("x".into(), ["Re y", "Im y"][part].into());
                    Panel { x_label, y_label, series, ..Panel::default() }
                })
                .collect(),
        }
    }

    pub fn run(self) -> Result {
        let (statement, digits) = (self.problem.statement(), self.shared.digits());
        let solver = self.shared.solver(&statement)?;
        let (nu, points) = (solver.order() / 2, At::expand(&self.at)?);
        let are_doubles = self.lambda.iter().all(Number::is_double) && At::are_doubles(&self.at);
        let decimals = (digits.is_some() || !are_doubles).then(|| At::decimals(&self.at, digits));
        let is_complex = statement.is_complex();
        let grid = Grid { solver: &solver, xs: &points, decimals: decimals.as_deref(), is_complex };
        let y = match (&self.lambda, is_complex) {
            (Some(_), _) => Column::new("y").complex().shape(&[2 * nu, nu]),
            (None, true) => Column::new("y").complex().shape(&[2 * nu]),
            (None, false) => Column::new("y").shape(&[2 * nu]),
        };
        let first = self.index.as_ref().filter(|own| own.is_range).map(|own| first_index(&own.levels));
        let index = first.map(|_| Column::new("index"));
        let columns = index.into_iter().chain([Column::new("x"), y.measured(), Column::error()]);
        let layout = self.shared.layout(columns.collect())?;
        let (mut report, plot) = self.shared.open(
            &layout,
            first.is_none().then_some(points.len() as u64),
            first.is_none().then_some(1),
        )?;

        let curves = match &self.index {
            Some(Indices { levels, is_range }) => grid.eigenfunctions(levels.clone(), *is_range),
            None => Ok(Box::new(self.lambda.iter().map(|lambda| grid.solutions(lambda))) as _),
        };
        let curves = curves.unwrap_or_else(|error| Box::new([Err(error)].into_iter()));
        let (mut drawn, mut levels) = (Vec::new(), Vec::new());
        for (k, curve) in curves.take(first.map_or(1, |_| usize::MAX)).enumerate() {
            let index = first.map(|first| first + k);
            match curve {
                Ok(curve) => {
                    write(&mut report, &grid, index, Ok(&curve))?;
                    levels.extend(self.index.as_ref().map(|_| curve.level));
                    drawn.extend((plot.is_some() && curve.failures.len() < points.len()).then_some(curve));
                }
                Err(Error::Failed(failure)) => write(&mut report, &grid, index, Err(&failure))?,
                Err(wrong) => return Err(wrong.into()),
            }
        }
        solver.notes_on_levels(&levels).iter().for_each(|note| crate::exit::tell("note", note));
        let figure = || Ok(Figure { title: statement.title(), panels: self.panels(&grid, &drawn) });
        report.finish_with(plot.filter(|_| !drawn.is_empty()), figure)
    }
}

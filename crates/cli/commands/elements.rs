//! The command `elements`.

use std::slice;

use clap::Args;
use titchmarsh::nalgebra::Scalar;
use titchmarsh::{Error, Levels, Solver};
use titchmarsh_input::Statement;

use super::shared::Shared;
use crate::exit::Result;
use crate::flags::{ProblemFlags, problem_file};
use crate::output::{Cell, Chunk, Column};
use crate::plot::{Figure, Map, Panel, Series, Style};
use crate::points::{first_index, indices};

const EXAMPLES: &str = "\
Row i holds ∫ w y_i F y_j for each j, with the eigenfunctions of norm 1 that `solution` gives. The tolerance is relative
to ∫ |y_i| max_j |w F y_j|, so an element that vanishes by symmetry is zero within the row's error.

Examples:
  titchmarsh elements --q 'x^2' --left -inf --operator x --index 0..3
  titchmarsh elements --q '-2/x' --operator '1/x^2' --index 0..2 --digits 20
  titchmarsh elements --q '[[x^2, 1], [1, x^2 + 1]]' --operator '[[1, 0], [0, 0]]' --index 0..3
  titchmarsh elements --q 'x^4 - 4*x^2' --left -inf --operator x --index 0..11 --plot x.svg";

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Elements {
    #[command(flatten)]
    problem: ProblemFlags,

    /// The operator: a formula in x, or for channels also a matrix
    #[arg(long, value_name = "F", default_value = "1", help_heading = "Elements")]
    operator: String,

    /// The indices, from 0 and with both ends included: 3, 0..9, or 0.. for all below the continuum
    #[arg(long, value_name = "A..B", value_parser = indices, help_heading = "Elements")]
    index: Levels,

    /// Take y_j from the problem in this file, as for Franck–Condon factors
    #[arg(long, value_name = "FILE", value_parser = problem_file, help_heading = "Elements")]
    with: Option<Statement>,

    /// The indices of y_j [default: those of --index]
    #[arg(long, value_name = "A..B", value_parser = indices, help_heading = "Elements")]
    with_index: Option<Levels>,

    #[command(flatten)]
    shared: Shared,
}

/// The real numbers of each row, and its error.
type Rows<T> = Vec<(Vec<T>, T)>;

fn rows<T: Scalar>(found: titchmarsh::Elements<T>) -> Rows<T> {
    let entry = |i: usize, j: usize| {
        [Some(&found.value), found.imaginary.as_ref()].map(|part| Some(part?[(i, j)].clone()))
    };
    let row = |i: usize| (0..found.value.ncols()).flat_map(|j| entry(i, j)).flatten().collect();
    found.error.iter().enumerate().map(|(i, error)| (row(i), error.clone())).collect()
}

/// The levels with an end, which for an open range is after the last one below the continuum.
fn closed(solver: &Solver, levels: &Levels) -> titchmarsh::Result<Levels> {
    let Levels::From(first) = *levels else { return Ok(levels.clone()) };
    let count = solver.eigenvalues(first..)?.try_fold(0, |count, level| level.map(|_| count + 1))?;
    Ok((first..first + count.max(1)).into())
}

/// A map of the elements, or their moduli if they are complex. One row or column is drawn as dots.
fn panel(values: &[Vec<f64>], [row, column]: [usize; 2], is_complex: bool) -> Panel {
    let name = if is_complex { "|element|" } else { "element" }.to_string();
    let shown = |row: &Vec<f64>| match is_complex {
        true => row.chunks(2).map(|z| z[0].hypot(z[1])).collect(),
        false => row.clone(),
    };
    let all: Vec<f64> = values.iter().flat_map(shown).collect();
    let (rows, columns) = (values.len(), all.len() / values.len());
    if rows == 1 || columns == 1 {
        let (first, x_label) = if rows == 1 { (column, "j") } else { (row, "i") };
        let series = vec![Series::new("", Style::Dots, 0, (first..).map(|k| k as f64).zip(all).collect())];
        return Panel { x_label: x_label.into(), y_label: name, series, ..Panel::default() };
    }
    let range = |first: usize, count: usize| Some(first as f64 - 0.5..(first + count) as f64 - 0.5);
    Panel {
        x_label: "j".into(),
        y_label: "i".into(),
        x_range: range(column, columns),
        y_range: range(row, rows),
        map: Some(Map { name, columns, values: all, is_whole: true }),
        ..Panel::default()
    }
}

impl Elements {
    fn compute<T: titchmarsh::Number>(
        &self,
        (solver, other): (&Solver, Option<&Solver>),
        [own, its]: [Levels; 2],
    ) -> titchmarsh::Result<Rows<T::Value>> {
        Ok(rows(match other.or((own != its).then_some(solver)) {
            Some(other) => solver.elements_with::<T>(&self.operator, own, other, its)?,
            None => solver.elements::<T>(&self.operator, own)?,
        }))
    }

    pub fn run(self) -> Result {
        let (statement, shared) = (self.problem.statement_with(Some(self.operator.clone())), &self.shared);
        let raised = |own: &Statement| Statement {
            is_raised: statement.is_raised && !own.tables.is_empty(),
            ..own.clone()
        };
        let (solver, other) = (
            shared.solver(&statement)?,
            self.with.as_ref().map(|own| shared.solver(&raised(own))).transpose()?,
        );
        shared.start_threads()?;
        let columns = self.with_index.as_ref().unwrap_or(&self.index);
        let levels = [closed(&solver, &self.index)?, closed(other.as_ref().unwrap_or(&solver), columns)?];
        let firsts = levels.each_ref().map(first_index);
        let [count, width] =
            levels.each_ref().map(|own| if let Levels::Indices(own) = own { own.len() } else { 0 });

        let is_complex = statement.is_complex() || self.with.as_ref().is_some_and(Statement::is_complex);
        let element = Column::new("element").shape(&[width]).measured();
        let columns =
            vec![Column::new("index"), if is_complex { element.complex() } else { element }, Column::error()];
        let layout = shared.layout(columns)?;
        let (mut report, plot) = shared.outputs(&layout, Some(count as u64))?;

        let (mut chunk, solvers) = (Chunk::default(), (&solver, other.as_ref()));
        let index = |k: usize| Cell::Count((firsts[0] + k) as u64);
        let found: titchmarsh::Result<Vec<Vec<f64>>> = match shared.digits() {
            Some(_) => self.compute::<String>(solvers, levels).map(|rows| {
                let row = |(k, (row, error)): (usize, (Vec<String>, String))| {
                    layout.row(
                        &mut chunk,
                        &[index(k), Cell::Decimals(&row), Cell::Decimals(slice::from_ref(&error))],
                    );
                    row.iter().map(|text| text.parse().unwrap_or(f64::NAN)).collect()
                };
                rows.into_iter().enumerate().map(row).collect()
            }),
            None => self.compute::<f64>(solvers, levels).map(|rows| {
                let row = |(k, (row, error)): (usize, (Vec<f64>, f64))| {
                    layout.row(&mut chunk, &[index(k), Cell::Reals(&row), Cell::Real(error)]);
                    row
                };
                rows.into_iter().enumerate().map(row).collect()
            }),
        };
        let values = match found {
            Err(Error::Failed(failure)) => {
                (0..count).for_each(|k| layout.failure(&mut chunk, &[index(k)], &failure.message));
                Vec::new()
            }
            found => found?,
        };
        report.write(&mut chunk)?;
        report.finish_with(plot.filter(|_| !values.is_empty()), || {
            let title = format!("F = {}, {}", self.operator, statement.title());
            Ok(Figure { title, panels: vec![panel(&values, firsts, is_complex)] })
        })
    }
}

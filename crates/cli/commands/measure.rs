//! The command `measure`.

use clap::Args;
use rayon::prelude::*;
use titchmarsh_input::{Number, Settings, Statement};

use super::shared::Shared;
use crate::exit::Result;
use crate::flags::ProblemFlags;
use crate::output::{Cell, Chunk, Column};
use crate::plot::{self, Figure, Panel, Series, Style};
use crate::points::real_number;
use crate::sweep::checked;

/// The plot has this many steps, each computed to this tolerance.
const PLOT_STEPS: u32 = 400;
const PLOT_TOLERANCE: f64 = 1e-4;

const EXAMPLES: &str = "\
A plot shows the measure of [A, λ] as λ goes from A to B.

Examples:
  titchmarsh measure --q -x --from 1 --to 8
  titchmarsh measure --q '-12*sech(x)^2' --from -10 --to 10 --plot measure.svg";

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Measure {
    #[command(flatten)]
    problem: ProblemFlags,

    /// The lower end of the interval, which is included
    #[arg(long, value_name = "A", value_parser = real_number, help_heading = "Interval")]
    from: Number,

    /// The upper end, which is included too
    #[arg(long, value_name = "B", value_parser = real_number, help_heading = "Interval")]
    to: Number,

    #[command(flatten)]
    shared: Shared,
}

impl Measure {
    pub fn run(self) -> Result {
        let (statement, digits) = (self.problem.statement(), self.shared.digits());
        let solver = self.shared.solver(&statement)?;
        let measure = Column::new("measure").shape(&[solver.size(); 2]).measured();
        let columns = vec![Column::new("from"), Column::new("to"), measure, Column::error()];
        let layout = self.shared.layout(columns)?;
        let (mut report, plot) = self.shared.open(&layout, Some(1), 1)?;

        let (mut chunk, [from, to]) = (Chunk::default(), [&self.from, &self.to].map(|end| end.value().re));
        if digits.is_some() || !self.from.is_double() || !self.to.is_double() {
            let (from, to) = (self.from.decimals(), self.to.decimals());
            let ends = [Cell::Decimals(&from[..1]), Cell::Decimals(&to[..1])];
            if let Some(measure) =
                checked(solver.measure_digits(&from[0], &to[0]), &layout, &mut chunk, &ends)?
            {
                let cells = [
                    ends[0],
                    ends[1],
                    Cell::Decimals(measure.value.as_slice()),
                    Cell::Decimals(&[measure.error]),
                ];
                layout.row(&mut chunk, &cells);
            }
        } else {
            let ends = [Cell::Real(from), Cell::Real(to)];
            if let Some(measure) = checked(solver.measure(from, to), &layout, &mut chunk, &ends)? {
                layout.row(
                    &mut chunk,
                    &[ends[0], ends[1], Cell::Reals(measure.value.as_slice()), Cell::Real(measure.error)],
                );
            }
        }
        report.write(&mut chunk)?;
        report.finish_with(plot, || {
            Ok(Figure { title: statement.title(), panels: vec![panel(&statement, from, to)?] })
        })
    }
}

fn panel(statement: &Statement, from: f64, to: f64) -> Result<Panel> {
    let solver = Settings { tol: Some(PLOT_TOLERANCE), ..Settings::default() }.solver(statement)?;
    let ends =
        (0..=PLOT_STEPS).into_par_iter().map(|k| from + (to - from) * f64::from(k) / f64::from(PLOT_STEPS));
    let measures: Vec<_> = ends.map(|end| (end, solver.measure(from, end).ok())).collect();
    let curve = |(k, (place, subscripts)): (usize, (usize, String))| {
        let points = measures
            .iter()
            .map(|(end, measure)| (*end, measure.as_ref().map_or(f64::NAN, |m| m.value[place])));
        let legend = if solver.size() > 1 { format!("ρ{subscripts}") } else { String::new() };
        Series::new(legend, Style::Curve, k, points.collect())
    };
    let series = plot::entries(solver.size()).into_iter().enumerate().map(curve).collect();
    Ok(Panel {
        x_label: "λ".into(), y_label: format!("measure of [{from}, λ]"), series, ..Panel::default()
    })
}

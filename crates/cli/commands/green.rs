//! The command `green`.

use clap::Args;
use titchmarsh_input::{Grid, Number};

use super::shared::Shared;
use super::solution::{series, write};
use crate::exit::Result;
use crate::flags::ProblemFlags;
use crate::output::Column;
use crate::plot::{self, Figure, Panel};
use crate::points::{At, real_number};

const EXAMPLES: &str = "\
g solves (τ - λ w) g = δ(x - S) with the conditions of both ends. It is an N×N matrix for N channels, and a real λ
means λ + i0. The tolerance is relative to its largest entry at each point, however small that is.

Examples:
  titchmarsh green --q x --lambda 1+0.5i --source 1 --at 3
  titchmarsh green --q '-2/x' --lambda 0.5 --source 4 --at 0:30:301 --output g.csv --plot g.svg";

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Green {
    #[command(flatten)]
    problem: ProblemFlags,

    /// The value of λ, such as 2 or 1+0.5i
    #[arg(long, value_name = "Z", help_heading = "Kernel")]
    lambda: Number,

    /// The place of the source
    #[arg(long, value_name = "S", value_parser = real_number, help_heading = "Kernel")]
    source: Number,

    /// A point, or start:end:points; repeatable
    #[arg(long, value_name = "X", required = true, help_heading = "Kernel")]
    at: Vec<At>,

    #[command(flatten)]
    shared: Shared,
}

impl Green {
    pub fn run(self) -> Result {
        let (statement, digits) = (self.problem.statement(), self.shared.digits());
        let (solver, xs) = (self.shared.solver(&statement)?, At::expand(&self.at)?);
        let are_doubles = self.lambda.is_double() && self.source.is_double() && At::are_doubles(&self.at);
        let decimals = (digits.is_some() || !are_doubles).then(|| At::decimals(&self.at, digits));
        let (grid, size) = (
            Grid { solver: &solver, xs: &xs, decimals: decimals.as_deref(), is_complex: true },
            solver.green_size(),
        );
        let g = Column::new("g").complex().shape(&[size, size]).measured();
        let layout = self.shared.layout(vec![Column::new("x"), g, Column::error()])?;
        let (mut report, plot) = self.shared.open(&layout, Some(xs.len() as u64), 1)?;

        let curve = grid.green(&self.lambda, &self.source)?;
        write(&mut report, &grid, None, Ok(&curve))?;
        let panel = |part: usize| {
            let name = |subscripts: String| {
                if size > 1 && part == 0 { format!("g{subscripts}") } else { String::new() }
            };
            let entries = plot::entries(size).into_iter().enumerate();
            let series = entries
                .map(|(k, (place, own))| series(name(own), k, (&curve, &xs), 2 * place + part))
                .collect();
            Panel { x_label: "x".into(), y_label: ["Re g", "Im g"][part].into(), series, ..Panel::default() }
        };
        let figure = || Ok(Figure { title: statement.title(), panels: vec![panel(0), panel(1)] });
        report.finish_with(plot.filter(|_| curve.failures.len() < xs.len()), figure)
    }
}

//! The flags and the first steps that the commands for a spectral quantity have in common.

use clap::Args;
use titchmarsh::Solver;
use titchmarsh_input::{Settings, Statement};

use crate::exit::{Result, tell_notes};
use crate::flags::{DigitsFlag, WorkFlags};
use crate::output::{Column, Layout, OutputFlags, Report};
use crate::pipeline;
use crate::plot::{Plot, PlotFlags};

#[derive(Args)]
pub struct Shared {
    #[command(flatten)]
    work: WorkFlags,
    #[command(flatten)]
    precision: DigitsFlag,
    #[command(flatten)]
    pub output: OutputFlags,
    #[command(flatten)]
    plot: PlotFlags,
}

impl Shared {
    pub fn digits(&self) -> Option<u32> {
        self.precision.digits
    }

    /// The solver, after its notes have been told.
    pub fn solver(&self, statement: &Statement) -> Result<Solver> {
        self.solver_wrt(statement, &[])
    }

    /// The same with derivatives by some parameters.
    pub fn solver_wrt(&self, statement: &Statement, wrt: &[String]) -> Result<Solver> {
        Ok(Settings { digits: self.digits(), ..self.work.settings() }
            .solver_wrt(statement, wrt)
            .inspect(tell_notes)?)
    }

    pub fn layout(&self, columns: Vec<Column>) -> Result<Layout> {
        Layout::new(&self.output, columns)?.with_digits(self.digits())
    }

    pub fn start_threads(&self) -> Result {
        pipeline::start_threads(self.work.threads)
    }

    /// Opens the output for so many rows, if that is known, and the plot.
    pub fn outputs<'a>(&self, layout: &'a Layout, rows: Option<u64>) -> Result<(Report<'a>, Option<Plot>)> {
        let (mut report, plot) = (Report::open(&self.output, layout, rows)?, self.plot.open(&self.output)?);
        report.outlive_pipe(plot.is_some());
        Ok((report, plot))
    }

    /// The same, and starts the threads for so many tasks.
    pub fn open<'a>(
        &self,
        layout: &'a Layout,
        rows: Option<u64>,
        tasks: impl Into<Option<u64>>,
    ) -> Result<(Report<'a>, Option<Plot>)> {
        let (report, plot) = self.outputs(layout, rows)?;
        pipeline::start_threads_for(tasks.into().filter(|_| plot.is_none()), self.work.threads)?;
        Ok((report, plot))
    }
}

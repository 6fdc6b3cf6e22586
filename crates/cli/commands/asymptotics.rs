//! `asymptotics`: the solutions (3.14) of y^(n) = Q y.

use clap::Args;
use titchmarsh::Error;
use titchmarsh_input::lemma;

use crate::exit::{Result, refused, tell};
use crate::flags::assignment;
use crate::output::{Cell, Chunk, Column, Layout, OutputFlags, Report};
use crate::points::{At, real};

/// Rows are written this many at a time.
const BLOCK: usize = 256;

#[derive(Args)]
#[command(after_help = "\
Row r of y has the r-th derivatives of the n solutions. Solution k is column k times exp(exponent[k]).

Examples:
  titchmarsh asymptotics --order 4 --coefficient 'x + i'
  titchmarsh asymptotics --order 3 --coefficient '-i*x^2' --terms 10 --at 10:20:101 --output y.csv")]
pub struct Asymptotics {
    /// The order n of y^(n) = Q y, odd or even
    #[arg(long, value_name = "N", default_value_t = 2)]
    order: usize,

    /// Q, a formula in x that may contain i
    #[arg(long, value_name = "FORMULA")]
    coefficient: String,

    /// A named parameter of the formula, or NAME=a:b:N for a scan over N values; repeatable
    #[arg(long, value_name = "NAME=VALUE", value_parser = assignment)]
    set: Vec<(String, String)>,

    /// The number of terms
    #[arg(long, value_name = "M", default_value_t = 6)]
    terms: usize,

    /// The point from which the solutions and their bound hold
    #[arg(long, value_name = "X", default_value = "10", value_parser = real)]
    match_at: f64,

    /// A point from X on, or start:end:points; repeatable [default: X]
    #[arg(long, value_name = "POINT")]
    at: Vec<At>,

    #[command(flatten)]
    output: OutputFlags,
}

impl Asymptotics {
    pub fn run(self) -> Result {
        let (n, start) = (self.order, self.match_at);
        let points = if self.at.is_empty() { vec![start] } else { At::expand(&self.at)? };
        if let Some(x) = points.iter().find(|&&x| x < start) {
            return Err(refused(format!("--at {x} lies before the match point {start}; lower --match-at")));
        }
        let lemma = match lemma(n, &self.coefficient, &self.set)?.terms(self.terms).match_point(start).build()
        {
            lemma @ (Ok(_) | Err(Error::Failed(_))) => lemma,
            Err(wrong) => return Err(wrong.into()),
        };
        let columns = vec![
            Column::new("x"),
            Column::new("y").complex().shape(&[n, n]).measured(),
            Column::new("exponent").complex().shape(&[n]).measured(),
            Column::new("epsilon").significant(3),
            Column::error(),
        ];
        let layout = Layout::new(&self.output, columns)?;
        let mut report = Report::open(&self.output, &layout, Some(points.len() as u64))?;
        lemma.iter().flat_map(titchmarsh::Asymptotics::caveats).for_each(|caveat| tell("note", caveat));
        let mut chunk = Chunk::default();
        for block in points.chunks(BLOCK) {
            for &x in block {
                match lemma
                    .as_ref()
                    .map_err(Error::clone)
                    .and_then(|lemma| Ok((lemma.at(x)?, lemma.epsilon())))
                {
                    Ok((solutions, epsilon)) => {
                        let rows = solutions.y.transpose();
                        let [y, exponent] = [rows.as_slice(), &solutions.exponent].map(Cell::complexes);
                        layout.row(
                            &mut chunk,
                            &[Cell::Real(x), y, exponent, Cell::Real(epsilon), Cell::Real(solutions.error)],
                        );
                    }
                    Err(error) => layout.failure(&mut chunk, &[Cell::Real(x)], &error.to_string()),
                }
            }
            report.write(&mut chunk)?;
        }
        report.finish()
    }
}

//! The command `resonances`.

use clap::Args;
use num_complex::Complex64;
use titchmarsh_input::{Number, Settings};

use crate::exit::{Result, refused, tell};
use crate::flags::{ProblemFlags, WorkFlags};
use crate::gradient::{Fields, GradientFlag};
use crate::output::{Cell, Chunk, Column, Layout, OutputFlags, Report};
use crate::pipeline;
use crate::plot::{Figure, Panel, PlotFlags, Series, Style};

const EXAMPLES: &str = "\
M is continued from above through the continuous spectrum, so resonances have Im λ < 0. They are listed by real
part. The width is -2 Im λ, with six digits of its own. The tolerance is relative to |λ|.
The solutions are outgoing at each end that causes a continuum, be it infinite or a horizon.

Examples:
  titchmarsh resonances --q '15*x^2*exp(-x)' --from 1-25i --to 15 --plot resonances.svg
  titchmarsh resonances --q '4*sech(x)^2' --left -inf --from 1-7i --to 5
  titchmarsh resonances --q '6/x^2 - 6/x^3' --p 1=1-2/x --weight '1/(1-2/x)' --left 2 \\
      --from 0.02-0.25i --to 0.3
  titchmarsh resonances --order 4 --q -x --from -10-10i --to 10
  titchmarsh resonances --q 'if(x < 1, 0, if(x < 2, 400, 0))' --from 1-1i --to 100 --digits 30";

/// A plot shows this part of the rectangle's sides around it.
const BORDER: f64 = 0.04;

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Resonances {
    #[command(flatten)]
    problem: ProblemFlags,

    /// A corner of the rectangle, such as 1-10i
    #[arg(long, value_name = "Z", help_heading = "Values of λ")]
    from: Number,

    /// The opposite corner, which may lie on the real axis
    #[arg(long, value_name = "Z", help_heading = "Values of λ")]
    to: Number,

    #[command(flatten)]
    work: WorkFlags,

    /// Work in extended precision, to a tolerance of 10^-N, for N up to 100
    #[arg(long, value_name = "N", conflicts_with = "tol")]
    digits: Option<u32>,

    #[arg(long, hide = true)]
    certify: bool,

    #[command(flatten)]
    gradient: GradientFlag,
    #[command(flatten)]
    output: OutputFlags,
    #[command(flatten)]
    plot: PlotFlags,
}

impl Resonances {
    pub fn run(self) -> Result {
        if self.certify {
            return Err(refused("resonances has no --certify: their count and their errors are estimates"));
        }
        let (statement, from, to) = (self.problem.statement(), self.from.value(), self.to.value());
        let solver = Settings { digits: self.digits, ..self.work.settings() }
            .solver_wrt(&statement, &self.gradient.wrt)
            .inspect(crate::exit::tell_notes)?;
        let mut columns = vec![
            Column::new("lambda").complex().measured().heading("λ"),
            Column::new("width").significant(6),
            Column::error(),
        ];
        columns.extend(self.gradient.columns(&self.output, &[], true)?);
        let layout = Layout::new(&self.output, columns)?.with_digits(self.digits)?;
        let mut report = Report::open(&self.output, &layout, None)?;
        let (plot, mut chunk, mut points) = (self.plot.open(&self.output)?, Chunk::default(), Vec::new());
        pipeline::start_threads(self.work.threads)?;

        let caveats = if self.digits.is_some() {
            let found = solver.resonances_digits(from, to)?;
            for pole in found.poles {
                let (lambda, error) = ([pole.lambda.re, pole.lambda.im], [pole.error]);
                let width = pole
                    .width
                    .as_ref()
                    .map_or(Cell::Null, |width| Cell::Decimals(std::slice::from_ref(width)));
                layout.row(
                    &mut chunk,
                    &Fields::of(pole.gradient.as_ref()).after(&[
                        Cell::Decimals(&lambda),
                        width,
                        Cell::Decimals(&error),
                    ]),
                );
                points.push(lambda.map(|part| part.parse().unwrap_or(f64::NAN)).into());
            }
            found.caveats
        } else {
            let found = solver.resonances(from, to)?;
            for pole in found.poles {
                let width = pole.width.map_or(Cell::Null, Cell::Real);
                layout.row(
                    &mut chunk,
                    &Fields::of(pole.gradient.as_ref()).after(&[
                        Cell::complex(&pole.lambda),
                        width,
                        Cell::Real(pole.error),
                    ]),
                );
                points.push((pole.lambda.re, pole.lambda.im));
            }
            found.caveats
        };
        report.write(&mut chunk)?;
        caveats.iter().for_each(|caveat| tell("note", caveat));
        if points.is_empty() && caveats.is_empty() {
            tell("note", "there is no resonance in this rectangle");
        }
        report.finish_with(plot, || {
            Ok(Figure { title: statement.title(), panels: vec![panel(from, to, points)] })
        })
    }
}

/// The poles within the outline of the rectangle.
fn panel(from: Complex64, to: Complex64, points: Vec<(f64, f64)>) -> Panel {
    let range = |a: f64, b: f64| {
        let border = BORDER * if a == b { (to - from).norm() } else { (a - b).abs() };
        Some(a.min(b) - border..a.max(b) + border)
    };
    let outline =
        vec![(from.re, from.im), (to.re, from.im), (to.re, to.im), (from.re, to.im), (from.re, from.im)];
    Panel {
        x_label: "Re λ".into(),
        y_label: "Im λ".into(),
        x_range: range(from.re, to.re),
        y_range: range(from.im, to.im),
        series: vec![Series::new("", Style::Guide, 0, outline), Series::new("", Style::Dots, 0, points)],
        ..Panel::default()
    }
}

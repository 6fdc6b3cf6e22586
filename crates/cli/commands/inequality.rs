//! The command `inequality`.

use clap::Args;
use titchmarsh::{Boundary, Error, Inequality as Best};

use crate::exit::{Result, refused};
use crate::flags::{ProblemFlags, WorkFlags};
use crate::output::{Cell, Chunk, Column, Layout, OutputFlags, Report};
use crate::plot::{Figure, Panel, PlotFlags, Series, Style};

const EXAMPLES: &str = "\
The least K with (∫ Σ p_k |f^(k)|²)² ≤ K ∫ w |f|² ∫ w |τf|² for all f, where τ is the operator.
K = sec²(max θ±), with the angles in radians. The search for their supremum over ρ = |λ| is numerical.

Examples:
  titchmarsh inequality --order 4 --q 0
  titchmarsh inequality --q '-x^2' --format json
  titchmarsh inequality --q '-2*exp(-x) - 1' --tol 1e-8 --plot angles.svg";

/// A plot leaves out the ends on which no angle changes by this many degrees.
const VISIBLE: f64 = 0.05;

#[derive(Args)]
#[command(after_help = EXAMPLES, mut_arg("bc", |bc| bc.default_value("neumann").hide(true)))]
pub struct Inequality {
    #[command(flatten)]
    problem: ProblemFlags,
    #[command(flatten)]
    work: WorkFlags,

    #[arg(long, hide = true)]
    digits: Option<u32>,

    #[arg(long, hide = true)]
    certify: bool,

    #[command(flatten)]
    output: OutputFlags,
    #[command(flatten)]
    plot: PlotFlags,
}

impl Inequality {
    pub fn run(self) -> Result {
        if self.digits.is_some() || self.certify {
            return Err(refused(
                "inequality has no --digits or --certify: its search over ρ is numerical, in double precision",
            ));
        }
        let mut statement = self.problem.statement();
        if statement.bc.parse() != Ok(Boundary::Neumann) {
            return Err(refused("the inequality holds without a boundary condition; leave out --bc"));
        }
        if statement.bc_right.is_some() {
            return Err(refused("the inequality holds without a boundary condition; leave out --bc-right"));
        }
        statement.bc = Boundary::default().to_string();
        let solver = self.work.settings().solver(&statement).inspect(crate::exit::tell_notes)?;
        let columns = vec![
            Column::new("constant").measured().heading("K"),
            Column::error(),
            Column::new("theta_plus").significant(6).heading("θ+"),
            Column::new("theta_minus").significant(6).heading("θ-"),
            Column::new("angle_error").significant(2).heading("error of θ"),
            Column::new("extreme"),
            Column::new("rho").significant(3).heading("ρ"),
            Column::new("reason").heading(""),
        ];
        let layout = Layout::new(&self.output, columns)?;
        let mut report = Report::open(&self.output, &layout, Some(1))?;
        let (plot, mut chunk) = (self.plot.open(&self.output)?, Chunk::default());
        let best = match solver.inequality() {
            Err(Error::Failed(failure)) => {
                layout.failure(&mut chunk, &[], &failure.message);
                report.write(&mut chunk)?;
                return report.finish();
            }
            best => best?,
        };
        let cells = [
            best.constant.map_or(Cell::Null, Cell::Real),
            Cell::Real(best.error),
            Cell::Real(best.theta_plus),
            Cell::Real(best.theta_minus),
            Cell::Real(best.angle_error),
            Cell::Text(best.extreme.name()),
            best.extreme.rho().map_or(Cell::Absent, Cell::Real),
            best.reason.as_deref().map_or(Cell::Absent, Cell::Text),
        ];
        layout.row(&mut chunk, &cells);
        report.write(&mut chunk)?;
        report.finish_with(plot, || Ok(Figure { title: statement.title(), panels: vec![panel(&best)] }))
    }
}

/// The angles in degrees against log ρ, where they change.
fn panel(best: &Best) -> Panel {
    let curves = best.samples.each_ref().map(|samples| {
        samples.iter().map(|[rho, theta]| (rho.log10(), theta.to_degrees())).collect::<Vec<_>>()
    });
    let steps = curves.iter().flat_map(|curve| curve.windows(2));
    let changing = steps.filter(|pair| (pair[0].1 - pair[1].1).abs() > VISIBLE);
    let (lo, hi) = changing.fold((-2.0, 2.0), |(lo, hi), pair| (pair[0].0.min(lo), pair[1].0.max(hi)));
    let (lo, hi) = (lo - 2.0, hi + 2.0);
    let series = |(k, (mut curve, name)): (usize, (Vec<_>, &str))| {
        curve.retain(|point: &(f64, f64)| (lo..=hi).contains(&point.0));
        // No values are computed for an angle that is known to be zero.
        Series::new(name, Style::Curve, k, if curve.is_empty() { vec![(lo, 0.0), (hi, 0.0)] } else { curve })
    };
    Panel {
        x_label: "log10 ρ".into(),
        y_label: "angle in degrees".into(),
        y_range: Some(-2.0..92.0),
        series: curves.into_iter().zip(["θ+", "θ-"]).enumerate().map(series).collect(),
        ..Panel::default()
    }
}

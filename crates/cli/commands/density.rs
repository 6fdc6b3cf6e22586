//! The command `density`.

use clap::Args;
use num_complex::Complex64;
use titchmarsh::{Outcome, Solver};
use titchmarsh_input::{Settings, Statement};

use super::shared::Shared;
use crate::exit::{Result, refused};
use crate::flags::ProblemFlags;
use crate::gradient::{Fields, GradientFlag};
use crate::output::{Cell, Column, Layout};
use crate::plot::{self, Figure, Panel, Samples, Series, Style};
use crate::points::LambdaFlags;
use crate::sweep::{self, Block, Pace, checked};

/// What only the plot shows is computed to this tolerance.
const PLOT_TOLERANCE: f64 = 1e-8;
/// A density is drawn on a logarithmic axis if its highest peak is this many times its typical value.
const STEEP: f64 = 30.0;

const EXAMPLES: &str = "\
Examples:
  titchmarsh density --q -x --lambda -12
  titchmarsh density --q '15*x^2*exp(-x)' --from 0.1 --to 20 --points 2000 --plot density.svg
  titchmarsh density --q '2*cos(2*x)' --from -1 --to 10 --points 1000 --output bands.csv";

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Density {
    #[command(flatten)]
    problem: ProblemFlags,
    #[command(flatten)]
    lambdas: LambdaFlags,

    #[command(flatten)]
    gradient: GradientFlag,
    #[command(flatten)]
    shared: Shared,
}

impl Density {
    pub fn run(self) -> Result {
        let (statement, digits) = (self.problem.statement(), self.shared.digits());
        let solver = self.shared.solver_wrt(&statement, &self.gradient.wrt)?;
        let (nu, mut lambdas) = (solver.size(), self.lambdas.open()?);
        let density = Column::new("density").shape(&[nu, nu]).measured();
        let mut columns = vec![Column::new("lambda").heading("λ"), density, Column::error()];
        columns.extend(self.gradient.columns(&self.shared.output, &[nu, nu], false)?);
        let layout = self.shared.layout(columns)?;
        let (mut report, plot) = self.shared.open(&layout, lambdas.count(), lambdas.count())?;

        let entries = plot::entries(nu);
        let mut samples = Samples::new(None, entries.len());
        let mut observe = |lambda: Complex64, numbers: &[f64]| {
            samples.push(lambda, entries.iter().map(|(place, _)| numbers[*place]));
        };
        let is_single = !solver.wrt().is_empty();
        let compute = |block: &mut Block| {
            if let Some(lambda) = block.lambdas.iter().find(|lambda| lambda.im != 0.0) {
                return Err(refused(format!(
                    "the density needs a real λ, and {lambda} is not; ask for matrix"
                )));
            }
            if block.is_exact {
                in_digits(&solver, &layout, block)
            } else if is_single {
                singly(&solver, &layout, block)
            } else {
                together(&solver, &layout, block)
            }
        };
        let pace = if digits.is_some() {
            Pace::Exact(digits)
        } else if is_single {
            Pace::Singly
        } else {
            Pace::Batch
        };
        let observer = plot.is_some().then_some(&mut observe as sweep::Observer);
        sweep::run(&mut lambdas, pace, &mut report, observer, &compute)?;
        report.finish_with(plot, || {
            Ok(Figure { title: statement.title(), panels: vec![panel(&statement, &samples)?] })
        })
    }
}

fn together(solver: &Solver, layout: &Layout, block: &mut Block) -> Result {
    let lambdas: Vec<f64> = block.lambdas.iter().map(|lambda| lambda.re).collect();
    solver.densities_into(&lambdas, &mut block.numbers, &mut block.outcomes)?;
    block.encode(layout, |chunk, lambda, value, outcome| {
        layout.row(chunk, &[lambda, Cell::Reals(value), Cell::Real(outcome.error)]);
    });
    Ok(())
}

fn singly(solver: &Solver, layout: &Layout, block: &mut Block) -> Result {
    for (lambda, numbers) in block.lambdas.iter().zip(block.numbers.chunks_mut(layout.main_reals())) {
        let both = solver.density(lambda.re).and_then(|own| Ok((own, solver.density_gradient(lambda.re)?)));
        if let Some((density, gradient)) = checked(both, layout, &mut block.chunk, &[Cell::Real(lambda.re)])?
        {
            numbers.copy_from_slice(density.value.as_slice());
            let cells = [Cell::Real(lambda.re), Cell::Reals(numbers), Cell::Real(density.error)];
            layout.row(&mut block.chunk, &Fields::of(Some(&gradient)).after(&cells));
        }
    }
    Ok(())
}

fn in_digits(solver: &Solver, layout: &Layout, block: &mut Block) -> Result {
    let lambda = Cell::Decimals(&block.exact[..1]);
    let gradient =
        || (!solver.wrt().is_empty()).then(|| solver.density_gradient(block.exact[0].as_str())).transpose();
    let both = solver.density_digits(&block.exact[0]).and_then(|own| Ok((own, gradient()?)));
    if let Some((density, gradient)) = checked(both, layout, &mut block.chunk, &[lambda])? {
        block.numbers = density.value.iter().map(|text| text.parse().unwrap_or(f64::NAN)).collect();
        let cells = [lambda, Cell::Decimals(density.value.as_slice()), Cell::Decimals(&[density.error])];
        layout.row(&mut block.chunk, &Fields::of(gradient.as_ref()).after(&cells));
    }
    Ok(())
}

/// The curves, with further points on the peaks that the sweep stepped over, and a mark at each point mass.
fn panel(statement: &Statement, samples: &Samples) -> Result<Panel> {
    let solver = Settings { tol: Some(PLOT_TOLERANCE), ..Settings::default() }.solver(statement)?;
    let (nu, entries) = (solver.size(), plot::entries(solver.size()));
    let legend = |subscripts: &str| if nu > 1 { format!("ρ′{subscripts}") } else { String::new() };
    let mut series: Vec<Series> =
        entries.iter().enumerate().map(|(k, entry)| samples.series(k, legend(&entry.1), k)).collect();
    let mut sizes: Vec<f64> =
        series[0].points.iter().map(|point| point.1).filter(|&size| size > 0.0).collect();
    sizes.sort_by(f64::total_cmp);
    if series[0].style == Style::Curve {
        let peaks = plot::peaks::find(samples.real_range(), |lambdas| {
            let (mut values, mut errors) =
                (vec![Complex64::ZERO; lambdas.len() * nu * nu], vec![0.0; lambdas.len()]);
            // A point that fails is NaN, which the search allows for.
            let _ = solver.matrices_into(lambdas, &mut values, &mut errors);
            values.chunks(nu * nu).map(|m| m.iter().step_by(nu + 1).map(|entry| entry.im).sum()).collect()
        });
        let (mut values, mut outcomes) =
            (vec![0.0; peaks.points.len() * nu * nu], vec![Outcome::default(); peaks.points.len()]);
        solver.densities_into(&peaks.points, &mut values, &mut outcomes)?;
        for (curve, (place, _)) in series.iter_mut().zip(&entries) {
            curve.points.extend(
                peaks
                    .points
                    .iter()
                    .zip(values.chunks(nu * nu))
                    .map(|(&lambda, value)| (lambda, value[*place])),
            );
            curve.points.sort_by(|a, b| a.0.total_cmp(&b.0));
        }
        if !peaks.spikes.is_empty() {
            let spikes = peaks.spikes.iter().map(|&lambda| (lambda, 0.0)).collect();
            series.push(Series::new(
                "point mass, or peak too narrow to draw",
                Style::Spikes,
                entries.len(),
                spikes,
            ));
        }
    }
    let highest = series[0].points.iter().map(|point| point.1).fold(0.0, f64::max);
    let is_positive = series.iter().flat_map(|curve| &curve.points).all(|point| !(point.1 < 0.0));
    let logarithmic =
        is_positive && sizes.get(sizes.len() / 2).is_some_and(|&typical| highest > STEEP * typical);
    Ok(Panel { logarithmic, ..samples.curves("density", series) })
}

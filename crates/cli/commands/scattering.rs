//! The command `scattering`.

use std::f64::consts::PI;

use clap::Args;
use num_complex::Complex64;
use titchmarsh::{Complex, DMatrix, Outcome, PhaseShifts, Solver};
use titchmarsh_input::{Settings, Statement};

use super::shared::Shared;
use crate::exit::{Result, refused};
use crate::flags::ProblemFlags;
use crate::gradient::{Fields, GradientFlag, Number, Numbers};
use crate::output::{Cell, Chunk, Column, Layout};
use crate::plot::{self, Figure, Panel, Series, Style};
use crate::points::LambdaFlags;
use crate::sweep::{self, Block, Pace, checked};

/// What only the plot shows is computed to this tolerance.
const PLOT_TOLERANCE: f64 = 1e-6;

const EXAMPLES: &str = "\
On a half-line, solution m is (p k)^(-1/2) (δ_jm exp(-iθ) - S_jm exp(iθ)) in channel j, where θ is the phase of
Coulomb's functions for the terms in 1/x and 1/x^2 of that channel. So S = exp(2iδ), and a pure Coulomb field has S = 1.
On the whole line the waves are (p k)^(-1/2) exp(±ikx), and S = (r t'; t r').

Examples:
  titchmarsh scattering --q '2/x^2 + 40*(x^-12 - x^-6)' --lambda 0.25
  titchmarsh scattering --q '15*x^2*exp(-x)' --from 0.1 --to 20 --points 200 --plot phase.svg
  titchmarsh scattering --q '3*sech(x)^2' --left -inf --lambda 2.25
  titchmarsh scattering --q '40*(x^-12 - x^-6)' --length";

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Scattering {
    #[command(flatten)]
    problem: ProblemFlags,
    #[command(flatten)]
    lambdas: LambdaFlags,

    /// Instead, the scattering length: the a in y ~ x - a at the threshold, for one channel
    #[arg(long, group = "where", conflicts_with_all = ["to", "points"], help_heading = "Values of λ")]
    length: bool,

    #[command(flatten)]
    gradient: GradientFlag,
    #[command(flatten)]
    shared: Shared,
}

impl Scattering {
    pub fn run(self) -> Result {
        let (statement, digits) = (self.problem.statement(), self.shared.digits());
        let solver = self.shared.solver_wrt(&statement, &self.gradient.wrt)?;
        if self.length {
            return self.length(&solver);
        }
        let (size, mut lambdas) = (solver.scattering_size()?, self.lambdas.open()?);
        let mut columns = vec![
            Column::new("lambda").heading("λ"),
            Column::new("s").heading("S").complex().shape(&[size, size]).measured(),
            Column::new("phase").shape(&[size]).measured(),
            Column::new("open").heading((size > 1).then_some("open")),
            Column::error(),
        ];
        columns.extend(self.gradient.columns(&self.shared.output, &[size, size], true)?);
        let (layout, is_single) = (self.shared.layout(columns)?, !solver.wrt().is_empty());
        let (mut report, plot) = self.shared.open(&layout, lambdas.count(), lambdas.count())?;

        let mut range = [f64::INFINITY, f64::NEG_INFINITY];
        let mut observe =
            |lambda: Complex64, _: &[f64]| range = [range[0].min(lambda.re), range[1].max(lambda.re)];
        let compute = |block: &mut Block| match block.lambdas.iter().find(|lambda| lambda.im != 0.0) {
            Some(lambda) => Err(refused(format!("scattering needs a real λ, and {lambda} is not"))),
            None if block.is_exact => {
                let found = solver.scattering(block.exact[0].as_str());
                one(size, &layout, &mut block.chunk, Cell::Decimals(&block.exact[..1]), found)
            }
            None if is_single => block.lambdas.iter().try_for_each(|lambda| {
                one(size, &layout, &mut block.chunk, Cell::Real(lambda.re), solver.scattering(lambda.re))
            }),
            None => together(&solver, size, &layout, block),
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
        report
            .finish_with(plot, || Ok(Figure { title: statement.title(), panels: panels(&statement, range)? }))
    }

    fn length(&self, solver: &Solver) -> Result {
        let columns = vec![Column::new("length").measured(), Column::error()];
        let layout = self
            .shared
            .layout([columns, self.gradient.columns(&self.shared.output, &[], false)?].concat())?;
        let ((mut report, plot), mut chunk) = (self.shared.open(&layout, Some(1), 1)?, Chunk::default());
        if plot.is_some() {
            return Err(refused("one length makes no picture; scan a parameter, as in --set V=1:9:200"));
        } else if self.shared.digits().is_none() {
            length::<f64>(solver, &layout, &mut chunk)?;
        } else {
            length::<String>(solver, &layout, &mut chunk)?;
        }
        report.write(&mut chunk)?;
        report.finish()
    }
}

fn length<N: Number + titchmarsh::Number<Value = N>>(
    solver: &Solver,
    layout: &Layout,
    chunk: &mut Chunk,
) -> Result {
    let gradient =
        || (!solver.wrt().is_empty()).then(|| solver.scattering_length_gradient::<N>()).transpose();
    let both = solver.scattering_length::<N>().and_then(|own| Ok((own, gradient()?)));
    if let Some((a, gradient)) = checked(both, layout, chunk, &[])? {
        layout
            .row(chunk, &Fields::of(gradient.as_ref()).after(&[N::single(&a.value[0]), N::single(&a.error)]));
    }
    Ok(())
}

fn together(solver: &Solver, size: usize, layout: &Layout, block: &mut Block) -> Result {
    let lambdas: Vec<f64> = block.lambdas.iter().map(|lambda| lambda.re).collect();
    let mut phases = vec![0.0; if layout.is_npy() { 0 } else { lambdas.len() * size }];
    solver.scatterings_into(
        &lambdas,
        bytemuck::cast_slice_mut(&mut block.numbers),
        &mut phases,
        &mut block.outcomes,
    )?;
    block.encode_each(layout, |chunk, index, lambda, value, outcome| {
        let phases = phases.get(index * size..(index + 1) * size).unwrap_or_default();
        let (open, mut of_open) = (phases.iter().take_while(|phase| !phase.is_nan()).count(), Vec::new());
        if open < size && layout.is_json() {
            let is_open = |j: usize| value[2 * size * j..][..2 * size].iter().any(|&part| part != 0.0);
            let entries = value.chunks(2).enumerate().filter(|(k, _)| is_open(k / size) && is_open(k % size));
            of_open.extend(entries.flat_map(|entry| entry.1));
        }
        let s = Cell::Reals(if of_open.is_empty() { value } else { &of_open });
        layout.row(
            chunk,
            &[lambda, s, Cell::Reals(&phases[..open]), Cell::Count(open as u64), Cell::Real(outcome.error)],
        );
    });
    Ok(())
}

/// Adds the row of one value. JSON has the open channels alone.
fn one<N: Number>(
    size: usize,
    layout: &Layout,
    chunk: &mut Chunk,
    lambda: Cell,
    found: titchmarsh::Result<titchmarsh::Scattering<N>>,
) -> Result {
    let Some(found) = checked(found, layout, chunk, &[lambda])? else { return Ok(()) };
    let shown = (0..size).map(|j| found.open.iter().position(|&own| own == j));
    let shown: Vec<_> = shown.filter(|place| place.is_some() || !layout.is_json()).collect();
    let spread = |matrix: &DMatrix<Complex<N>>| {
        let entry = |a: usize, b: usize| {
            shown[a].zip(shown[b]).map_or(Complex::new(N::zero(), N::zero()), |own| matrix[own].clone())
        };
        DMatrix::from_fn(shown.len(), shown.len(), entry)
    };
    let (mut s, mut gradient) = (Vec::new(), found.gradient.clone());
    spread(&found.value).add_to(&mut s);
    gradient.iter_mut().flat_map(|own| &mut own.value).for_each(|matrix| *matrix = spread(matrix));
    let cells = [
        lambda,
        N::cell(&s),
        N::cell(&found.phase),
        Cell::Count(found.open.len() as u64),
        N::single(&found.error),
    ];
    layout.row(chunk, &Fields::of(gradient.as_ref()).after(&cells));
    Ok(())
}

/// The eigenphases, and for several channels the probabilities, on points of their own.
fn panels(statement: &Statement, [from, to]: [f64; 2]) -> Result<Vec<Panel>> {
    let solver = Settings { tol: Some(PLOT_TOLERANCE), ..Settings::default() }.solver(statement)?;
    let (PhaseShifts { lambdas, phase: phases, narrow, .. }, size) =
        (solver.phase_shifts(from.min(to), to)?, solver.scattering_size()?);
    let style = if from < to { Style::Curve } else { Style::Dots };
    let phase = |k: usize| {
        // Where a channel opens, a phase may change its rank.
        let is_drawn = |j: usize| j == 0 || phases[j - 1].len() == phases[j].len();
        let height = |j: usize| phases[j].get(k).filter(|_| is_drawn(j)).map_or(f64::NAN, |phase| phase / PI);
        Series::new(
            "",
            style,
            k,
            lambdas.iter().enumerate().map(|(j, &lambda)| (lambda, height(j))).collect(),
        )
    };
    let mut series: Vec<_> = (0..size).map(phase).collect();
    let heights = series.iter().flat_map(|curve| &curve.points).map(|point| point.1);
    let [low, high] = heights.fold([f64::MAX, f64::MIN], |[low, high], own| [low.min(own), high.max(own)]);
    if !narrow.is_empty() {
        let spikes = narrow.iter().map(|&lambda| (lambda, 0.0)).collect();
        series.insert(0, Series::new("resonance too narrow to draw", Style::Spikes, size, spikes));
    }
    let panel = |y_label: &str, series| Panel {
        x_label: "λ".into(),
        y_label: y_label.into(),
        series,
        ..Panel::default()
    };
    let y_range = (low < high).then_some(low..high);
    let mut panels = vec![Panel {
        y_range,
        ..panel(if size > 1 { "eigenphases / π" } else { "phase shift / π" }, series)
    }];
    if size > 1 {
        let (mut values, mut outcomes) =
            (vec![Complex64::ZERO; lambdas.len() * size * size], vec![Outcome::default(); lambdas.len()]);
        solver.scatterings_into(&lambdas, &mut values, &mut [], &mut outcomes)?;
        let curve = |(k, (place, subscripts)): (usize, (usize, String))| {
            let heights = values
                .chunks(size * size)
                .map(|s| Some(s[place].norm_sqr()).filter(|&own| own > 0.0).unwrap_or(f64::NAN));
            Series::new(format!("|S{subscripts}|²"), style, k, lambdas.iter().copied().zip(heights).collect())
        };
        panels.push(Panel {
            y_range: Some(0.0..1.0),
            ..panel("probability", plot::entries(size).into_iter().enumerate().map(curve).collect())
        });
    }
    Ok(panels)
}

//! The command `matrix`.

use clap::Args;
use num_complex::Complex64;
use titchmarsh::{Complex, DMatrix, Method, Origin, Solver};
use titchmarsh_input::{Settings, is_shortest};

use crate::exit::{Result, refused};
use crate::flags::{ProblemFlags, WorkFlags};
use crate::gradient::{Fields, GradientFlag};
use crate::output::{Cell, Chunk, Column, Layout, OutputFlags, Report};
use crate::pipeline;
use crate::plot::{self, Figure, Panel, PlotFlags, Samples};
use crate::points::{LambdaFlags, real};
use crate::sweep::{self, Block, Pace, checked};

const EXAMPLES: &str = "\
Examples:
  titchmarsh matrix --order 4 --q '-x^(4/3)' --lambda 0.01i
  titchmarsh matrix --q -x --from -5 --to 5 --points 1000 --output m.csv
  titchmarsh matrix --q 'x^2' --from 0-2i --to 16+2i --points 400x300 --output m.npy --plot m.png
  titchmarsh matrix --order 4 --q -x --lambda i --digits 100";

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Matrix {
    #[command(flatten)]
    problem: ProblemFlags,
    #[command(flatten)]
    lambdas: LambdaFlags,
    #[command(flatten)]
    work: WorkFlags,

    /// Work in extended precision, to a tolerance of 10^-N
    #[arg(long, value_name = "N", conflicts_with = "tol")]
    digits: Option<u32>,

    /// Prove the error: it is then a mathematical bound, or the point fails
    #[arg(long, conflicts_with_all = ["derivative", "wrt", "terms", "match_at"])]
    certify: bool,

    /// Give dM/dλ too
    #[arg(long)]
    derivative: bool,

    /// auto, paper, symbolic, disc or airy
    #[arg(long, default_value = "auto")]
    method: Method,

    /// Fix the number of terms of the series; the result is printed with whatever error it has
    #[arg(long, value_name = "M")]
    terms: Option<usize>,

    /// Fix the match point; the result is printed with whatever error it has
    #[arg(long, value_name = "X", value_parser = real)]
    match_at: Option<f64>,

    #[command(flatten)]
    gradient: GradientFlag,
    #[command(flatten)]
    output: OutputFlags,
    #[command(flatten)]
    plot: PlotFlags,
}

impl Matrix {
    fn layout(&self, nu: usize) -> Result<Layout> {
        let square = |name, heading| Column::new(name).complex().shape(&[nu, nu]).measured().heading(heading);
        let mut columns = vec![Column::new("lambda").complex().heading("λ"), square("m", "M")];
        columns.extend(self.derivative.then(|| square("dm", "dM/dλ")));
        columns.push(Column::error());
        columns.extend(self.gradient.columns(&self.output, &[nu, nu], true)?);
        columns.extend(["certified", "method", "x", "terms"].map(|name| Column::new(name).heading(None)));
        let layout = Layout::new(&self.output, columns)?.with_digits(self.digits)?;
        if layout.is_npy() && self.derivative {
            return Err(refused("npy holds M alone; write --derivative as csv or json"));
        }
        Ok(layout)
    }

    pub fn run(self) -> Result {
        let Self { digits, method, terms, match_at, derivative, .. } = self;
        let statement = self.problem.statement();
        let solver = Settings { digits, method, terms, match_at, derivative, tol: self.work.tol }
            .solver_wrt(&statement, &self.gradient.wrt)
            .inspect(crate::exit::tell_notes)?;
        let (nu, mut lambdas) = (solver.size(), self.lambdas.open()?);
        let layout = self.layout(nu)?;
        let mut report = Report::open(&self.output, &layout, lambdas.count())?;
        let plot = self.plot.open(&self.output)?;
        pipeline::start_threads_for(lambdas.count(), self.work.threads)?;

        let is_single = derivative || !solver.wrt().is_empty();
        let pace = match method {
            _ if self.certify || digits.is_some() => Pace::Exact(digits),
            _ if is_single => Pace::Singly,
            Method::Auto | Method::Disc => Pace::Batch,
            _ => Pace::Rounded,
        };
        let compute = |block: &mut Block| match digits {
            Some(_) if self.certify => certified_in_digits(&solver, &layout, block),
            None if self.certify => certified(&solver, &layout, block),
            _ if block.is_exact => in_digits(&solver, &layout, block),
            _ if is_single => singly(&solver, &layout, block),
            _ => together(&solver, &layout, block),
        };
        let entries = plot::entries(nu);
        let mut samples = Samples::new(lambdas.grid(), 2 * entries.len());
        let mut observe = |lambda: Complex64, numbers: &[f64]| {
            let m: &[Complex64] = bytemuck::cast_slice(numbers);
            if samples.is_map() {
                let trace: Complex64 = m.iter().step_by(nu + 1).sum();
                samples.push(lambda, [trace.re, trace.im].into_iter());
            } else {
                samples.push(lambda, entries.iter().flat_map(|(place, _)| [m[*place].re, m[*place].im]));
            }
        };
        let observer = plot.is_some().then_some(&mut observe as sweep::Observer);
        sweep::run(&mut lambdas, pace, &mut report, observer, &compute)?;
        report
            .finish_with(plot, || Ok(Figure { title: statement.title(), panels: panels(&samples, &entries) }))
    }
}

/// The real part above the imaginary part: of each entry along a line, or of the trace over a rectangle.
fn panels(samples: &Samples, entries: &[(usize, String)]) -> Vec<Panel> {
    let panel = |(part, name): (usize, &str)| {
        if samples.is_map() {
            return samples.map(part, format!("{name} {}M", if entries.len() > 1 { "tr " } else { "" }));
        }
        let curve = |(k, (_, subscripts)): (usize, &(usize, String))| {
            let legend =
                if entries.len() > 1 && part == 0 { format!("M{subscripts}") } else { String::new() };
            samples.series(2 * k + part, legend, k)
        };
        samples.curves(format!("{name} M"), entries.iter().enumerate().map(curve).collect())
    };
    ["Re", "Im"].into_iter().enumerate().map(panel).collect()
}

/// Adds a row that begins with `first`.
fn row(layout: &Layout, chunk: &mut Chunk, first: &[Cell], certified: bool, origin: &Origin) {
    let last = [
        Cell::Flag(certified),
        Cell::Text(origin.start.name()),
        Cell::Real(origin.match_point),
        Cell::Count(origin.terms.into()),
    ];
    let mut cells = [Cell::Absent; 12];
    cells.iter_mut().zip(first.iter().chain(&last)).for_each(|(cell, &value)| *cell = value);
    layout.row(chunk, &cells[..first.len() + last.len()]);
}

fn together(solver: &Solver, layout: &Layout, block: &mut Block) -> Result {
    solver.outcomes_into(
        &block.lambdas,
        bytemuck::cast_slice_mut(&mut block.numbers),
        &mut block.outcomes,
    )?;
    block.encode(layout, |chunk, lambda, value, outcome| {
        row(layout, chunk, &[lambda, Cell::Reals(value), Cell::Real(outcome.error)], false, &outcome.origin);
    });
    Ok(())
}

fn singly(solver: &Solver, layout: &Layout, block: &mut Block) -> Result {
    for (lambda, numbers) in block.lambdas.iter().zip(block.numbers.chunks_mut(layout.main_reals())) {
        let asked = [Cell::complex(lambda)];
        let Some(m) = checked(solver.matrix(*lambda), layout, &mut block.chunk, &asked)? else { continue };
        numbers.copy_from_slice(bytemuck::cast_slice(m.value.as_slice()));
        let matrices =
            [&m.value].into_iter().chain(&m.derivative).map(|matrix| Cell::complexes(matrix.as_slice()));
        let first: Vec<_> = asked.into_iter().chain(matrices).chain([Cell::Real(m.error)]).collect();
        row(layout, &mut block.chunk, &Fields::of(m.gradient.as_ref()).after(&first), false, &m.origin);
    }
    Ok(())
}

/// Adds a row of symmetric matrices in decimal.
fn decimal_row(
    layout: &Layout,
    block: &mut Block,
    matrices: &[&DMatrix<Complex<String>>],
    (error, gradient): (String, Fields<String>),
    certified: bool,
    origin: &Origin,
) {
    let mut texts = vec![block.exact.to_vec()];
    texts.extend(
        matrices.iter().map(|matrix| matrix.iter().flat_map(|z| [z.re.clone(), z.im.clone()]).collect()),
    );
    texts.push(vec![error]);
    block.numbers = texts[1].iter().map(|text| text.parse().unwrap_or(f64::NAN)).collect();
    let cells: Vec<_> = texts.iter().map(|text| Cell::Decimals(text)).collect();
    row(layout, &mut block.chunk, &gradient.after(&cells), certified, origin);
}

fn in_digits(solver: &Solver, layout: &Layout, block: &mut Block) -> Result {
    let result = solver.matrix_digits(&block.exact[0], &block.exact[1]);
    if let Some(m) = checked(result, layout, &mut block.chunk, &[Cell::Decimals(&block.exact)])? {
        let matrices: Vec<_> = [&m.value].into_iter().chain(&m.derivative).collect();
        decimal_row(layout, block, &matrices, (m.error, Fields::of(m.gradient.as_ref())), false, &m.origin);
    }
    Ok(())
}

fn certified_in_digits(solver: &Solver, layout: &Layout, block: &mut Block) -> Result {
    let result = solver.certify_decimal(&block.exact[0], &block.exact[1]);
    if let Some(m) = checked(result, layout, &mut block.chunk, &[Cell::Decimals(&block.exact)])? {
        decimal_row(
            layout,
            block,
            &[&m.decimal_value],
            (m.decimal_error, Fields::default()),
            true,
            &m.origin,
        );
    }
    Ok(())
}

fn certified(solver: &Solver, layout: &Layout, block: &mut Block) -> Result {
    let is_double = block.exact.iter().all(|part| is_shortest(part));
    let lambda = if is_double { Cell::complex(&block.lambdas[0]) } else { Cell::Decimals(&block.exact) };
    let result = solver.certify_decimal(&block.exact[0], &block.exact[1]);
    if let Some(m) = checked(result, layout, &mut block.chunk, &[lambda])? {
        block.numbers.copy_from_slice(bytemuck::cast_slice(m.value.as_slice()));
        let first = [lambda, Cell::Reals(&block.numbers), Cell::Real(m.error)];
        row(layout, &mut block.chunk, &first, true, &m.origin);
    }
    Ok(())
}

//! The command `eigenvalues`.

use std::slice;

use clap::{ArgGroup, Args};
use titchmarsh::{Eigenvalue, EigenvalueEnclosure, Error, Levels};
use titchmarsh_input::{Number, Settings};

use crate::exit::{Result, tell};
use crate::flags::{DigitsFlag, ProblemFlags, WorkFlags};
use crate::gradient::{Fields, GradientFlag};
use crate::output::{Cell, Chunk, Column, Format, Layout, OutputFlags, Report};
use crate::pipeline;
use crate::plot::{self, Figure, PlotFlags};
use crate::points::{indices, real_number};

/// Rows are written this many at a time.
const BLOCK: usize = 64;
/// The digits of a mass in a table, which leaves it out where they are not all right.
const MASS_DIGITS: usize = 5;
/// The gaps that a note lists.
const LISTED_GAPS: usize = 12;

const EXAMPLES: &str = "\
The tolerance is relative to max(|λ|, s), where s is the problem's own scale of λ, or 1 if that is less. The mass is
the jump of the spectral function, and has its own error. It needs a regular left end or --base.

Examples:
  titchmarsh eigenvalues --q '2/x^2 - 2/x' --index 0..4
  titchmarsh eigenvalues --q '2*cos(2*x)' --right pi --bc periodic --index 0..4
  titchmarsh eigenvalues --order 4 --q 'x^2' --index 0..9
  titchmarsh eigenvalues --q '-30*sech(x-4)^2' --index 0.. --plot levels.svg
  titchmarsh eigenvalues --q '2*cos(2*x+1)' --from -1 --to 10
  titchmarsh eigenvalues --q 'x^4' --bc neumann --index 0 --digits 30 --certify";

#[derive(Args)]
#[command(after_help = EXAMPLES)]
#[command(group(ArgGroup::new("which").required(true).args(["index", "from"])))]
pub struct Eigenvalues {
    #[command(flatten)]
    problem: ProblemFlags,

    /// The indices, from 0 and with both ends included: 3, 0..9, or 0.. for all below the continuum
    #[arg(long, value_name = "A..B", value_parser = indices, help_heading = "Eigenvalues")]
    index: Option<Levels>,

    /// The lower end of a window, which is included; the window may reach into the gaps between bands
    #[arg(long, value_name = "A", value_parser = real_number, requires = "to", help_heading = "Eigenvalues")]
    from: Option<Number>,

    /// The upper end, which is included too
    #[arg(long, value_name = "B", value_parser = real_number, conflicts_with = "index", help_heading = "Eigenvalues")]
    to: Option<Number>,

    #[command(flatten)]
    work: WorkFlags,
    #[command(flatten)]
    precision: DigitsFlag,

    /// Prove the index and the error, or fail; masses are then left out
    #[arg(long, conflicts_with = "wrt")]
    certify: bool,

    #[command(flatten)]
    gradient: GradientFlag,
    #[command(flatten)]
    output: OutputFlags,
    #[command(flatten)]
    plot: PlotFlags,
}

/// The rows on their way out, and what a plot needs of them.
struct Rows<'a> {
    report: Report<'a>,
    chunk: Chunk,
    is_table: bool,
    /// The index of the next row, if that is known.
    next: Option<usize>,
    values: Vec<f64>,
    window: Option<[f64; 2]>,
}

fn index_cell(index: Option<usize>) -> Cell<'static> {
    index.map_or(Cell::Null, |index| Cell::Count(index as u64))
}

impl Rows<'_> {
    fn add(&mut self, index: Option<usize>, value: f64, cells: &[Cell]) {
        self.report.layout.row(&mut self.chunk, &[&[index_cell(index)], cells].concat());
        self.next = index.map(|index| index + 1);
        self.values.push(value);
    }

    fn estimate(&mut self, level: &Eigenvalue) {
        let is_shown = |mass: &&titchmarsh::Estimate| {
            !self.is_table
                || mass.error <= (mass.value.amax() * 0.1_f64.powi(MASS_DIGITS as i32)).max(f64::MIN_POSITIVE)
        };
        let mass = level
            .mass
            .as_ref()
            .filter(is_shown)
            .map(|mass| [Cell::Reals(mass.value.as_slice()), Cell::Real(mass.error)]);
        let [mass, mass_error] = mass.unwrap_or([Cell::Null; 2]);
        let cells = [Cell::Real(level.value), mass, Cell::Real(level.error), mass_error, Cell::Flag(false)];
        self.add(level.index, level.value, &Fields::of(level.gradient.as_ref()).after(&cells));
    }

    fn in_digits(&mut self, level: &Eigenvalue<String>) {
        let text = |text| Cell::Decimals(slice::from_ref(text));
        let mass = level.mass.as_ref().map(|mass| [Cell::Decimals(mass.value.as_slice()), text(&mass.error)]);
        let [mass, mass_error] = mass.unwrap_or([Cell::Null; 2]);
        let cells = [text(&level.value), mass, text(&level.error), mass_error, Cell::Flag(false)];
        self.add(
            level.index,
            level.value.parse().unwrap_or(f64::NAN),
            &Fields::of(level.gradient.as_ref()).after(&cells),
        );
    }

    fn enclosure(&mut self, level: &EigenvalueEnclosure, in_digits: bool) {
        let [value, error] = match in_digits {
            true => {
                [&level.decimal_value, &level.decimal_error].map(|text| Cell::Decimals(slice::from_ref(text)))
            }
            false => [level.value, level.error].map(Cell::Real),
        };
        self.add(Some(level.index), level.value, &[value, error, Cell::Flag(true)]);
    }

    fn write<T: Send>(&mut self, levels: titchmarsh::Eigenvalues<T>, add: impl Fn(&mut Self, &T)) -> Result {
        if let Some(window) = self.window {
            tell_gaps(levels.gaps(), window);
        }
        for (count, level) in (1..).zip(levels) {
            match level {
                Ok(level) => add(self, &level),
                Err(Error::Failed(failure)) => {
                    let index = self.next.filter(|_| self.window.is_none());
                    self.report.layout.failure(&mut self.chunk, &[index_cell(index)], &failure.message);
                    self.next = index.map(|index| index + 1);
                }
                Err(wrong) => return Err(wrong.into()),
            }
            if count % BLOCK == 0 {
                self.report.write(&mut self.chunk)?;
            }
        }
        self.report.write(&mut self.chunk)
    }
}

/// Says which parts of a window were searched, unless that is all of it.
fn tell_gaps(gaps: &[[f64; 2]], window: [f64; 2]) {
    if gaps.is_empty() {
        tell("note", "the window lies in the continuum, where eigenvalues are not sought");
    } else if gaps != [window] {
        let brief = |end: f64| format!("{end:.10e}").parse::<f64>().unwrap_or(end);
        let listed: Vec<_> = gaps
            .iter()
            .take(LISTED_GAPS)
            .map(|gap| format!("[{}, {}]", brief(gap[0]), brief(gap[1])))
            .collect();
        let more = if gaps.len() > LISTED_GAPS {
            format!(" and {} more", gaps.len() - LISTED_GAPS)
        } else {
            String::new()
        };
        tell(
            "note",
            format_args!("searched {}{more}; the rest of the window is continuum", listed.join(", ")),
        );
    }
}

impl Eigenvalues {
    pub fn run(self) -> Result {
        let (statement, digits) = (self.problem.statement(), self.precision.digits);
        let solver = Settings { digits, ..self.work.settings() }
            .solver_wrt(&statement, &self.gradient.wrt)
            .inspect(crate::exit::tell_notes)?;
        let mut columns =
            vec![Column::new("index"), Column::new("lambda").measured().heading("λ"), Column::error()];
        if !self.certify {
            let mass = Column::new("mass").shape(&[solver.size(); 2]).significant(MASS_DIGITS);
            columns.insert(2, mass.heading(solver.has_matrix().then_some("mass")));
            columns.push(Column::new("mass_error").heading(None));
        }
        columns.push(Column::new("certified").heading(None));
        columns.extend(self.gradient.columns(&self.output, &[], false)?);
        let layout = Layout::new(&self.output, columns)?.with_digits(digits)?;
        let mut report = Report::open(&self.output, &layout, None)?;
        let plot = self.plot.open(&self.output)?;
        report.outlive_pipe(plot.is_some());
        pipeline::start_threads(self.work.threads)?;

        let ends = self.from.zip(self.to).map(<[Number; 2]>::from);
        let window = ends.as_ref().map(|ends| ends.each_ref().map(|end| end.value().re));
        let typed = ends.map(|ends| Levels::BetweenDecimals(ends.map(|end| end.decimals()[0].clone())));
        let which = typed.or(self.index).unwrap_or(Levels::From(0));
        let next = match &which {
            Levels::Indices(indices) => Some(indices.start),
            Levels::From(first) => Some(*first),
            _ => None,
        };
        let is_table = self.output.format()? == Format::Table;
        let mut rows = Rows { report, chunk: Chunk::default(), is_table, next, values: Vec::new(), window };
        if self.certify {
            let add = |rows: &mut Rows, level: &_| rows.enclosure(level, digits.is_some());
            rows.write(solver.certify_eigenvalues(which.clone())?, add)?;
        } else if digits.is_some() {
            rows.write(solver.eigenvalues_digits(which.clone())?, Rows::in_digits)?;
        } else {
            rows.write(solver.eigenvalues(which.clone())?, Rows::estimate)?;
        }
        solver.notes_on_levels(&rows.values).iter().for_each(|note| tell("note", note));
        let which = window.map_or(which, |[from, to]| Levels::Between(from, to));
        let range = plot.as_ref().and_then(plot::Plot::x_range);
        let panel = || plot::levels::panel(&statement, which, &rows.values, range);
        rows.report.finish_with(plot, || Ok(Figure { title: statement.title(), panels: vec![panel()?] }))
    }
}

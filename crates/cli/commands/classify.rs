//! The command `classify`.

use clap::Args;
use titchmarsh::Kind;

use crate::exit::{Result, refused, tell};
use crate::flags::ProblemFlags;
use crate::output::{Cell, Chunk, Column, Format, Layout, OutputFlags, Report};

const EXAMPLES: &str = "\
An end is regular, limit-point, limit-circle, intermediate (above order 2) or undecided. Each row also has the number
of square-integrable solutions, and the continuum that the end causes. The boundary conditions play no part.

Examples:
  titchmarsh classify --q '-2/x'
  titchmarsh classify --order 4 --q '-x^2' --left -inf --format json";

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Classify {
    #[command(flatten)]
    problem: ProblemFlags,
    #[command(flatten)]
    output: OutputFlags,
}

impl Classify {
    pub fn run(self) -> Result {
        let columns = ["end", "x", "kind", "square_integrable", "continuum"].map(Column::new);
        let layout = Layout::new(&self.output, columns.into())?;
        if layout.is_npy() {
            return Err(refused("npy holds numbers only; write the classes as csv or json"));
        }
        let statement = self.problem.statement();
        let classes = statement.problem()?.classify().map_err(|error| statement.located(error))?;
        classes.notes.iter().for_each(|note| tell("note", note));
        let (mut report, mut chunk) = (Report::open(&self.output, &layout, Some(2))?, Chunk::default());
        // In a table, "none" would read as a count.
        let unknown =
            if self.output.format()? == Format::Table { Cell::Text("undecided") } else { Cell::Null };
        for (name, end) in [("left", classes.left), ("right", classes.right)] {
            if end.kind == Kind::Undecided {
                tell(
                    "note",
                    format_args!(
                        "the leading terms of the coefficients do not decide the class of the {name} end"
                    ),
                );
            }
            let (count, continuum) = (end.square_integrable, end.continuum.to_string());
            let count = count.map_or(unknown, |count| Cell::Count(count as u64));
            let cells = [
                Cell::Text(name),
                Cell::Bound(end.x),
                Cell::Text(end.kind.name()),
                count,
                Cell::Text(&continuum),
            ];
            layout.row(&mut chunk, &cells);
        }
        report.write(&mut chunk)?;
        report.finish()
    }
}

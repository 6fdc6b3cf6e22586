//! The field `parameters`, which a scan puts before every row.

use super::layout::{Cell, Chunk, Layout};
use super::{Format, table, text};

impl Chunk {
    /// An empty chunk that stands for rows which were encoded elsewhere.
    pub fn counted(rows: u64, failed: u64, first_failure: Option<String>) -> Self {
        Self { rows, failed, first_failure, ..Self::default() }
    }
}

/// The first real numbers of a cell.
fn parts(cell: Option<&Cell>) -> [f64; 2] {
    let number = |k: usize| match *cell? {
        Cell::Real(value) | Cell::Bound(value) => Some(value),
        Cell::Count(count) => Some(count as f64),
        Cell::Reals(values) => values.get(k).copied(),
        Cell::Decimals(values) => values.get(k)?.parse().ok(),
        _ => None,
    };
    [0, 1].map(|k| number(k).unwrap_or(f64::NAN))
}

impl Layout {
    /// The same with these parameters before the columns.
    pub fn scanned(self, parameters: Vec<String>) -> Self {
        Self { parameters, keeps_points: false, ..self }
    }

    /// A decimal as people write it.
    pub fn plain(decimal: &str) -> String {
        table::as_given(decimal)
    }

    /// What the parameters put before the header.
    pub(super) fn leading_header(&self) -> String {
        let cell = |name: &String| match self.format {
            Format::Table => format!("{name}\t"),
            Format::Csv => format!("parameters_{name},"),
            Format::Json | Format::Npy => String::new(),
        };
        self.parameters.iter().map(cell).collect()
    }

    /// The rows of a chunk, each with these values of the parameters. `place` names those in a message.
    pub fn led_by(&self, values: &[String], chunk: Chunk, place: &str) -> Chunk {
        let first_failure = chunk.first_failure.map(|cause| match cause.strip_prefix("at ") {
            Some(rest) => format!("at {place}, {rest}"),
            None => format!("at {place}: {cause}"),
        });
        let (values, mut lead) = (values.iter().map(|value| Self::plain(value)), Vec::new());
        match self.format {
            Format::Npy => return Chunk { first_failure, ..chunk },
            Format::Table => lead.extend(values.flat_map(|value| (value + "\t").into_bytes())),
            Format::Csv => lead.extend(values.flat_map(|value| (value + ",").into_bytes())),
            Format::Json => {
                let quote = if self.quoted { "\"" } else { "" };
                for (k, (name, value)) in self.parameters.iter().zip(values).enumerate() {
                    lead.extend(if k == 0 { &b"{\"parameters\":{"[..] } else { b"," });
                    text::json_text(&mut lead, name);
                    lead.extend(format!(":{quote}{value}{quote}").bytes());
                }
                lead.extend(b"},");
            }
        }
        let mut bytes = Vec::with_capacity(2 * chunk.bytes.len());
        for line in chunk.bytes.split_inclusive(|&byte| byte == b'\n') {
            bytes.extend(&lead);
            bytes.extend(&line[usize::from(self.format == Format::Json)..]);
        }
        Chunk { bytes, first_failure, ..chunk }
    }

    /// What the plot of a scan keeps of a row.
    pub(super) fn point(&self, cells: &[Cell]) -> [f64; 3] {
        let [re, im] = parts(cells.get(self.main()));
        [parts(cells.first())[0], re, im]
    }

    /// The names of the first number of a row and of the first entry of the main field, and whether that is complex.
    pub fn axis_labels(&self) -> ([String; 2], bool) {
        let label = |place: usize| {
            let column = &self.columns[place];
            let prefix = if column.complex && place != self.main() { "Re " } else { "" };
            let subscripts =
                if column.shape.iter().any(|&length| length > 1) { column.shape.len() } else { 0 };
            format!("{prefix}{}{}", column.heading.unwrap_or(column.name), "₁".repeat(subscripts))
        };
        ([0, self.main()].map(label), self.columns[self.main()].complex)
    }
}

//! The columns of a command's results, and the cells of one row.

use num_complex::Complex64;

use super::{Format, OutputFlags, table, text};
use crate::comparison::Comparison;
use crate::exit::{Result, refused};
use crate::share::Share;

/// One field of the output.
#[derive(Clone)]
pub struct Column {
    pub(super) name: &'static str,
    /// Its heading in a table, or `None` where a table leaves it out.
    pub(super) heading: Option<&'static str>,
    pub(super) shape: Vec<usize>,
    pub(super) complex: bool,
    pub(super) role: Role,
    /// The parameters, if it is a gradient or the error of that. They are the first dimension of a gradient.
    pub(super) wrt: Vec<String>,
}

/// How a table shows a column.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Role {
    /// As it is.
    Plain,
    /// With the digits that the row's `error` leaves right.
    Measured,
    /// With this many digits of its largest entry.
    Significant(usize),
    /// The row's `error`.
    Error,
}

impl Column {
    /// A real number, a count, a flag or a text.
    pub fn new(name: &'static str) -> Self {
        Self {
            name,
            heading: Some(name),
            shape: Vec::new(),
            complex: false,
            role: Role::Plain,
            wrt: Vec::new(),
        }
    }

    /// The field `error`, which covers the row's [`measured`](Self::measured) columns.
    pub fn error() -> Self {
        Self { role: Role::Error, ..Self::new("error") }
    }

    /// The derivatives of a field of this shape, and their error.
    pub fn gradient(wrt: &[String], shape: &[usize]) -> [Self; 2] {
        let gradient = Self::new("gradient").shape(&[&[wrt.len()], shape].concat()).measured();
        let error = Self { role: Role::Error, ..Self::new("gradient_error").heading("its error") };
        [gradient, error].map(|column| Self { wrt: wrt.to_vec(), ..column })
    }

    pub fn complex(self) -> Self {
        Self { complex: true, ..self }
    }

    /// A vector `[n]`, or a matrix `[rows, columns]` whose cells come row by row. A vector may be shorter in some rows,
    /// and in JSON a square matrix may be smaller.
    pub fn shape(self, shape: &[usize]) -> Self {
        Self { shape: shape.to_vec(), ..self }
    }

    /// Covered by `error`. The first such column is the main field, which `npy` holds.
    pub fn measured(self) -> Self {
        Self { role: Role::Measured, ..self }
    }

    /// Rounded to `digits` digits in a table.
    pub fn significant(self, digits: usize) -> Self {
        Self { role: Role::Significant(digits), ..self }
    }

    /// Its heading in a table, or `None` to leave it out of tables.
    pub fn heading(self, heading: impl Into<Option<&'static str>>) -> Self {
        Self { heading: heading.into(), ..self }
    }

    /// How many real numbers a cell holds.
    pub(super) fn reals(&self) -> usize {
        self.shape.iter().product::<usize>() * (1 + usize::from(self.complex))
    }
}

/// One field of one row. Complex entries are pairs of real and imaginary part.
#[derive(Clone, Copy)]
pub enum Cell<'a> {
    /// Left out of a JSON object.
    Absent,
    /// JSON's `null`.
    Null,
    Flag(bool),
    Count(u64),
    Text(&'a str),
    Real(f64),
    /// A number that may be infinite, which JSON has as the text `inf` or `-inf`.
    Bound(f64),
    Reals(&'a [f64]),
    /// Numbers in decimal, with more digits than a double has.
    Decimals(&'a [String]),
}

impl<'a> Cell<'a> {
    pub fn complexes(values: &'a [Complex64]) -> Self {
        Self::Reals(bytemuck::cast_slice(values))
    }

    pub fn complex(value: &'a Complex64) -> Self {
        Self::complexes(std::slice::from_ref(value))
    }
}

/// Encoded rows.
#[derive(Default)]
pub struct Chunk {
    pub bytes: Vec<u8>,
    pub(super) rows: u64,
    pub(super) failed: u64,
    pub(super) first_failure: Option<String>,
    /// What the plot of a scan keeps of the rows.
    pub(super) points: Vec<[f64; 3]>,
}

/// The columns of the output and the format they are written in.
#[derive(Clone)]
pub struct Layout {
    pub(super) format: Format,
    pub(super) columns: Vec<Column>,
    /// Whether JSON has its numbers as strings.
    pub(super) quoted: bool,
    /// The names of those that are scanned.
    pub(super) parameters: Vec<String>,
    /// Whether the rows are for the plot of a scan too.
    pub(super) keeps_points: bool,
    /// What the last column, `table_error`, comes from if there is one.
    pub(super) comparison: Option<Comparison>,
}

impl Layout {
    pub fn new(flags: &OutputFlags, columns: Vec<Column>) -> Result<Self> {
        Ok(Self::of(flags.format()?, columns))
    }

    pub(super) fn of(format: Format, mut columns: Vec<Column>) -> Self {
        let keeps_points = Share::current().is_some_and(|share| share.lock().points.is_some());
        let comparison =
            Comparison::current().filter(|_| columns.iter().any(|own| own.role == Role::Measured));
        columns.extend(comparison.as_ref().map(|_| Column::new("table_error").significant(2)));
        Self { format, columns, quoted: false, parameters: Vec::new(), keeps_points, comparison }
    }

    /// Whether the numbers of the main field, as they lie in memory, are all that the output needs.
    pub fn takes_raw_numbers(&self) -> bool {
        self.is_npy() && !self.keeps_points
    }

    /// Prepares for `--digits`, if it is given.
    pub fn with_digits(self, digits: Option<u32>) -> Result<Self> {
        if digits.is_some() && self.is_npy() {
            return Err(refused("npy holds double precision only; write --digits as csv or json"));
        }
        Ok(Self { quoted: digits.is_some(), ..self })
    }

    pub fn is_npy(&self) -> bool {
        self.format == Format::Npy
    }

    pub fn is_json(&self) -> bool {
        self.format == Format::Json
    }

    /// The place of the main field.
    pub(super) fn main(&self) -> usize {
        self.columns.iter().position(|column| column.role == Role::Measured).unwrap_or(0)
    }

    /// How many real numbers the main field holds.
    pub fn main_reals(&self) -> usize {
        self.columns[self.main()].reals()
    }

    /// Whether the first column is complex.
    pub fn starts_complex(&self) -> bool {
        self.columns[0].complex
    }

    /// Adds a result, with one cell for each column.
    pub fn row(&self, chunk: &mut Chunk, cells: &[Cell]) {
        debug_assert_eq!(cells.len() + usize::from(self.comparison.is_some()), self.columns.len());
        match self.comparison.as_ref().map(|own| self.compare(own, cells)) {
            None => self.encode(chunk, cells, None),
            Some(Cell::Absent) => {}
            Some(change) => self.encode(chunk, &[cells, &[change]].concat(), None),
        }
    }

    /// Adds a failed point. `cells` are the first columns, which say what was asked.
    pub fn failure(&self, chunk: &mut Chunk, cells: &[Cell], cause: &str) {
        let cause = cause.split_whitespace().collect::<Vec<_>>().join(" ");
        self.encode(chunk, cells, Some(&cause));
        chunk.failed += 1;
        chunk.first_failure.get_or_insert_with(|| table::place(&self.columns, cells) + &cause);
    }

    fn encode(&self, chunk: &mut Chunk, cells: &[Cell], failure: Option<&str>) {
        chunk.rows += 1;
        if self.keeps_points {
            chunk.points.push(self.point(cells));
        }
        let bytes = &mut chunk.bytes;
        match self.format {
            Format::Table => table::row(bytes, &self.columns, cells, failure),
            Format::Csv => text::csv_row(bytes, &self.columns, cells, failure),
            Format::Json => text::json_row(bytes, self, cells, failure),
            Format::Npy => match cells.get(self.main()).filter(|_| failure.is_none()) {
                Some(Cell::Real(value)) => bytes.extend(value.to_ne_bytes()),
                Some(Cell::Reals(values)) => bytes.extend_from_slice(bytemuck::cast_slice(values)),
                Some(Cell::Decimals(values)) => {
                    bytes.extend(
                        values.iter().flat_map(|text| text.parse().unwrap_or(f64::NAN).to_ne_bytes()),
                    );
                }
                _ => bytes.extend(f64::NAN.to_ne_bytes().repeat(self.main_reals())),
            },
        }
    }
}

//! The rows of a text file. The lines down to the first value fix the layout, and the rest must keep to it.

use std::collections::BTreeMap;

use serde_json::value::RawValue;

use crate::cells::{Marks, is_missing, refuse_summary};
use crate::fields::{Separator, is_blank, is_number, split_comment};
use crate::header::{self, Columns};
use crate::lines::Lines;
use crate::stream::{FileError, at, quoted};
use crate::{Number, NumberError};

/// More lines of text than this above the first value mean that the file holds something else.
const MAX_TITLE_LINES: usize = 100;

/// The characters that start a comment, and may start a label.
const MARKS: [char; 4] = ['#', '%', '!', '/'];

const NAME_THE_COLUMNS: &str = "add a header that names them `re` and `im`, or `lambda`";

pub(crate) struct Rows {
    lines: Lines,
    line: String,
    layout: Option<Layout>,
    notes: Vec<String>,
}

enum Layout {
    Json,
    Table(Table),
}

struct Table {
    separator: Separator,
    columns: Columns,
    width: usize,
    header: Option<String>,
    marks: Marks,
    /// Every row so far was like `1,5`, which could also be one number with a decimal comma.
    only_integer_pairs: bool,
}

impl Rows {
    pub fn new(lines: Lines) -> Self {
        Self { lines, line: String::new(), layout: None, notes: Vec::new() }
    }

    pub fn notes(&self) -> Vec<String> {
        let mut notes = self.notes.clone();
        if let Some(Layout::Table(Table { header: Some(header), columns, width: 2, .. })) = &self.layout
            && *columns == (Columns { first: 0, imaginary: None })
        {
            notes.push(format!("only the first column under {} was read as λ", quoted(header)));
        }
        if matches!(&self.layout, Some(Layout::Table(table)) if table.only_integer_pairs) {
            notes.push(
                "rows like `1,5` were read as 1+5i; if the commas are decimal, add the header `lambda`"
                    .into(),
            );
        }
        notes
    }

    pub fn next_number(&mut self) -> Result<Option<Number>, FileError> {
        let mut more = match self.layout {
            Some(_) => self.lines.read(&mut self.line)?,
            None => self.find_layout()?,
        };
        while more {
            let mut row = split_comment(&self.line).0;
            if let Some(Layout::Table(table)) = &mut self.layout
                && row.len() < self.line.len()
                && let Some(whole) = table.with_marked_label(&self.line)
            {
                // `#1,2,3` is a row and `# 1,2,3` a comment, but either may be meant as the other.
                let is_doubtful = is_blank(row);
                if !is_doubtful
                    || !self.line[row.len()..].trim_start().trim_start_matches(MARKS).starts_with(' ')
                {
                    row = whole;
                }
                let kind = if is_blank(row) { "a comment" } else { "a row with a label" };
                if is_doubtful && !self.notes.iter().any(|note| note.ends_with(kind)) {
                    let (line, text) = (self.lines.number, quoted(whole));
                    self.notes.push(format!("line {line}, {text}, and any like it, was read as {kind}"));
                }
            }
            let number = match &mut self.layout {
                _ if is_blank(row) => None,
                Some(Layout::Table(table)) => table.number(row).transpose(),
                _ => Some(json_number(&self.line)),
            };
            if let Some(number) = number {
                return number.map(Some).map_err(at(self.lines.number));
            }
            more = self.lines.read(&mut self.line)?;
        }
        Ok(None)
    }

    /// Reads down to the first row of values and leaves it in `self.line`.
    fn find_layout(&mut self) -> Result<bool, FileError> {
        let mut titles: Vec<(u64, String)> = Vec::new();
        let mut last_comment = (0, String::new());
        loop {
            if !self.lines.read(&mut self.line)? {
                titles.iter().try_for_each(refuse_broken_value)?;
                let Some((line, text)) = titles.get(1) else { return Ok(false) };
                let cause = "is no row of values, and the file holds no value of λ";
                return Err(at(*line)(format!("{} {cause}", quoted(text))));
            }
            let (row, comment) = split_comment(&self.line);
            if let Some(table) = titles.last().and_then(|title| Table::labelled(&title.1, &self.line)) {
                self.layout = Some(Layout::Table(table));
                return Ok(true);
            } else if is_blank(row) {
                if comment.contains(char::is_alphabetic) {
                    last_comment = (self.lines.number, comment.trim_start_matches(['#', '%']).into());
                }
            } else if row
                .trim_start()
                .strip_prefix('{')
                .is_some_and(|rest| rest.trim_start().starts_with('"'))
            {
                self.layout = Some(Layout::Json);
                break;
            } else if is_values(row, titles.last().map(|title| title.1.as_str())) {
                let headed =
                    titles.last().and_then(|(line, text)| Some(Table::headed(text, row)?.map_err(at(*line))));
                let table = match headed {
                    Some(table) => {
                        let header = titles.pop().unwrap_or_default();
                        if header::names_lambda(&Separator::of(&header.1).fields(&header.1)) {
                            // Below a header that names λ there is no doubt where the values start.
                            titles.clear();
                        } else if !header::is_pandas_default(&Separator::of(&header.1).fields(&header.1)) {
                            titles.push(header);
                        }
                        titles.iter().try_for_each(refuse_broken_value)?;
                        table?
                    }
                    None => match Table::headed_by_comment(&last_comment.1, row) {
                        Some(table) => table.map_err(at(last_comment.0))?,
                        None => Table::bare(row).map_err(at(self.lines.number))?,
                    },
                };
                self.layout = Some(Layout::Table(table));
                break;
            } else if titles.len() == MAX_TITLE_LINES {
                titles.iter().try_for_each(refuse_broken_value)?;
                return Err(FileError::Content(format!(
                    "the first {MAX_TITLE_LINES} lines hold no value of λ"
                )));
            } else {
                titles.push((self.lines.number, row.into()));
            }
        }
        titles.iter().try_for_each(refuse_broken_value)?;
        let skipped =
            |(line, text): &(u64, String)| format!("line {line}, {}, was read as a heading", quoted(text));
        self.notes.extend(titles.iter().map(skipped));
        Ok(true)
    }
}

/// Whether a row holds values. Below a header that names λ, one number is enough: the rest may be labels.
fn is_values(row: &str, above: Option<&str>) -> bool {
    let fields = Separator::of(row).fields(row);
    let below_header = above.is_some_and(|above| {
        let names = Separator::of(above).fields(above);
        let Some(columns) = header::columns(&names).ok().filter(|_| header::names_lambda(&names)) else {
            return false;
        };
        // A row is shorter where its last cells are empty, and longer where a word has strayed into it.
        let is_short =
            fields.len() < names.len() && fields.get(columns.first).is_some_and(|field| is_number(field));
        let is_dirty = header::names_only_lambda(&names) && fields.iter().any(|field| is_number(field));
        names.len() == fields.len() || is_short || is_dirty
    });
    if below_header {
        return !header::names_lambda(&fields);
    }
    !header::is_pandas_default(&fields) && fields.iter().all(|field| field.is_empty() || is_number(field))
}

/// Refuses to skip as a heading what looks like a mistyped or missing value.
fn refuse_broken_value((line, text): &(u64, String)) -> Result<(), FileError> {
    let separator = Separator::of(text);
    let fields = separator.fields(text);
    let start = text.trim_start_matches(|c: char| c.is_whitespace() || "\"'([{+-−.".contains(c));
    let broken = start.starts_with(|c: char| c.is_ascii_digit())
        || fields.first().is_some_and(|field| is_missing(field))
        || (fields.len() == 2 && separator != Separator::Spaces && is_number(fields[1]));
    if !broken {
        return Ok(());
    }
    let culprit = fields.iter().find(|field| !is_number(field)).copied().unwrap_or(text);
    let error = culprit.parse::<Number>().err().unwrap_or(NumberError::Syntax);
    Err(at(*line)(format!("{} is {error}. If the line is a title, start it with #", quoted(culprit))))
}

fn json_number(line: &str) -> Result<Number, String> {
    let object: BTreeMap<String, &RawValue> =
        serde_json::from_str(line).map_err(|_| format!("{} is not one whole JSON object", quoted(line)))?;
    let text = object.get("lambda").ok_or("the object has no field `lambda`")?.get();
    text.replace('"', "").parse().map_err(|error| format!("{} is {error}", quoted(text)))
}

impl Table {
    fn new(separator: Separator, columns: Columns, width: usize, header: Option<&str>) -> Self {
        let only_integer_pairs = header.is_none() && separator == Separator::Character(',');
        Self {
            separator,
            columns,
            width,
            header: header.map(|text| text.trim().into()),
            marks: Marks::default(),
            only_integer_pairs,
        }
    }

    /// The layout under a header, or `None` where the line is a title that does not fit the row below it.
    fn headed(line: &str, row: &str) -> Option<Result<Self, String>> {
        let (own, separator) = (Separator::of(line), Separator::of(row));
        let mut names = own.fields(line);
        let width = separator.fields(row).len();
        let joined = header::join_words(&names);
        if own == Separator::Spaces && (names.len() != width || separator != own) {
            names = joined.iter().map(String::as_str).collect();
            if width > 1 && separator != own && (names.len() == 1 || !header::names_only_lambda(&names)) {
                return None;
            }
        }
        let separator = if names.len() == 1
            && header::names_lambda(&names)
            && own != Separator::Character(';')
        {
            // One named column: a comma below it is a decimal comma, or ends the row.
            if width == 1 { separator } else { Separator::None }
        } else if names.len() == width {
            // The header settles what `1,5` alone leaves open, and keeps the place of an empty cell.
            if matches!(own, Separator::Character(_)) && own.fields(row).len() == width {
                own
            } else {
                separator
            }
        } else if own != Separator::Spaces && header::names_lambda(&names) && header::columns(&names).is_ok()
        {
            own
        } else if header::names_only_lambda(&names) && names.len() > 1 {
            separator
        } else {
            return None;
        };
        Some(match header::columns(&names) {
            Ok(columns) => Ok(Self::new(separator, columns, names.len(), Some(line))),
            Err(cause) => Err(format!(
                "in the header {}, {cause}; name them `re` and `im`, or `lambda`, or start a title with #",
                quoted(line)
            )),
        })
    }

    /// The layout under a header that names λ and other columns, if the line fits it. The header alone decides
    /// the separator, since a label may hold any character.
    fn labelled(header: &str, line: &str) -> Option<Self> {
        let separator = Separator::of(header);
        let (names, fields) = (separator.fields(header), separator.fields(split_comment(line).0));
        let columns = header::columns(&names).ok().filter(|_| header::names_lambda(&names))?;
        let mut table = Self::new(separator, columns, names.len(), Some(header));
        let fits = fields.len() == names.len() && is_number(fields[columns.first]);
        (table.has_labels() && (fits || table.with_marked_label(line).is_some())).then_some(table)
    }

    /// Whether a named column before one of λ holds something else.
    fn has_labels(&self) -> bool {
        let Columns { first, imaginary } = self.columns;
        self.header.is_some() && first.max(imaginary.unwrap_or(0)) > usize::from(imaginary.is_some())
    }

    /// The line up to its real comment, if it is a row once a mark such as `#` is taken as part of a label.
    fn with_marked_label<'a>(&mut self, line: &'a str) -> Option<&'a str> {
        let ends = line.match_indices('#').map(|found| found.0).take(8).chain([line.len()]);
        ends.map(|end| &line[..end]).find(|row| {
            let fields = self.separator.fields(row);
            let is_full = fields.len() == self.width && fields.iter().any(|field| is_number(field));
            self.has_labels() && (is_full || matches!(self.number(row), Ok(Some(_))))
        })
    }

    /// numpy's `savetxt` writes its header as a comment.
    fn headed_by_comment(comment: &str, row: &str) -> Option<Result<Self, String>> {
        let comment = comment.rsplit(':').next().unwrap_or(comment);
        let table = Self::headed(comment, row)?;
        let words = header::join_words(&Separator::of(comment).fields(comment));
        let names: Vec<&str> = words.iter().map(String::as_str).collect();
        let width = Separator::of(row).fields(row).len();
        let fits = table
            .as_ref()
            .is_ok_and(|table| table.width == width && (width > 2 || table.columns.imaginary.is_some()));
        (fits || (names.len() == width && header::names_only_lambda(&names))).then_some(table)
    }

    fn bare(row: &str) -> Result<Self, String> {
        let separator = Separator::of(row);
        let fields = separator.fields(row);
        let filled: Vec<usize> = (0..fields.len()).filter(|&at| !fields[at].is_empty()).collect();
        let columns = match filled[..] {
            [0] => Columns { first: 0, imaginary: None },
            [_] => return Err(format!("{} has an empty cell; {NAME_THE_COLUMNS}", quoted(row))),
            [first, second] => Columns { first, imaginary: Some(second) },
            _ => {
                let count = filled.len();
                return Err(format!(
                    "{} has {count} columns; keep one λ a row, or {NAME_THE_COLUMNS}",
                    quoted(row)
                ));
            }
        };
        Ok(Self::new(separator, columns, fields.len(), None))
    }

    /// The row's λ, or `None` where it repeats the header.
    fn number(&mut self, row: &str) -> Result<Option<Number>, String> {
        if self.header.as_deref() == Some(row.trim()) {
            return Ok(None);
        }
        let fields = self.separator.fields(row);
        let needed = self.columns.first.max(self.columns.imaginary.unwrap_or(0)) + 1;
        // Between spaces a missing cell leaves no trace, and the others would shift.
        let least = if self.separator == Separator::Spaces { self.width } else { needed };
        if fields.len() > self.width || fields.len() < least {
            let (found, width) = (fields.len(), self.width);
            return Err(format!(
                "{} has {found} filled column(s) where the lines above have {width}",
                quoted(row)
            ));
        }
        refuse_summary(fields.iter().copied())?;
        let first = self.field(fields[self.columns.first])?;
        let Some(imaginary) = self.columns.imaginary else {
            self.only_integer_pairs = false;
            return Ok(Some(first));
        };
        if self.only_integer_pairs {
            self.check_integer_pair(row.trim())?;
        }
        let number = first.with_imaginary(self.field(fields[imaginary])?);
        let complex = || {
            format!("{} has a complex number in a column for one part of λ; {NAME_THE_COLUMNS}", quoted(row))
        };
        number.map(Some).ok_or_else(complex)
    }

    /// Nobody writes the two integers `0,05` or `-0,5`.
    fn check_integer_pair(&mut self, row: &str) -> Result<(), String> {
        let digits = |text: &str| !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
        let pair =
            row.split_once(',').filter(|(whole, rest)| digits(whole.trim_start_matches('-')) && digits(rest));
        self.only_integer_pairs = pair.is_some();
        match pair {
            Some((whole, rest)) if whole == "-0" || (rest.len() > 1 && rest.starts_with('0')) => {
                Err(format!(
                    "{} is either two columns or a decimal comma; add the header `re,im` or `lambda`",
                    quoted(row)
                ))
            }
            _ => Ok(()),
        }
    }

    fn field(&mut self, field: &str) -> Result<Number, String> {
        if field.is_empty() {
            return Err("a cell of λ is empty".into());
        }
        self.marks.number(field, self.separator)
    }
}

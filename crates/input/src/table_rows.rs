//! The points of a table: one block of rows with numbers in two columns, among any lines of text.

use titchmarsh_formula::Decimals;

use crate::cells::{Marks, is_missing, refuse_summary};
use crate::fields::{Separator, is_blank, is_number, split_comment};
use crate::header::is_index;
use crate::lines::Lines;
use crate::npy::Array;
use crate::stream::{FileError, at, quoted};

/// The columns of x and y, each by its name or by its number from 1, if they were chosen.
pub type Columns = Option<[String; 2]>;

const CHOOSE: &str = "choose the columns by number, as in FILE:1,2";

#[derive(Default)]
pub(crate) struct Points {
    pub x: Decimals,
    pub y: Decimals,
    pub notes: Vec<String>,
}

/// The places of the columns, unless one was chosen by name.
fn numbered(columns: &Columns) -> Result<Option<[usize; 2]>, FileError> {
    match columns.as_ref().map(|both| both.each_ref().map(|own| own.parse::<usize>().ok())) {
        None => Ok(Some([0, 1])),
        Some([Some(0), _] | [_, Some(0)]) => Err(FileError::Content("columns count from 1".into())),
        Some([Some(x), Some(y)]) if x == y => Err(FileError::Content("x and y are the same column".into())),
        Some(both) => Ok(both[0].zip(both[1]).map(|(x, y)| [x - 1, y - 1])),
    }
}

/// A row without the brackets in which Python or Mathematica print it.
fn unbracketed(row: &str) -> &str {
    let row = row.trim();
    let is_list =
        row.starts_with(['[', '{', '(']) && row.trim_end_matches([',', ';']).ends_with([']', '}', ')']);
    if is_list { row.trim_matches(['[', ']', '{', '}', '(', ')', ',', ';', ' ']) } else { row }
}

/// The names in a header. A unit in brackets stays with the name before it.
fn names(header: &str) -> Vec<String> {
    let (separator, mut names) = (Separator::of(header), Vec::<String>::new());
    for name in separator.fields(header) {
        match names.last_mut().filter(|_| separator == Separator::Spaces && name.starts_with(['(', '['])) {
            Some(last) => last.extend([" ", name]),
            None => names.push(name.into()),
        }
    }
    names
}

/// The place of a column among the names. Its case and its unit may be left out where that leaves no doubt.
fn find(names: &[String], wanted: &str) -> Option<usize> {
    let bare = |name: &str| name.split(['(', '[', '/']).next().unwrap_or(name).trim().to_lowercase();
    let only = |fits: &dyn Fn(&str) -> bool| {
        let mut places = (0..names.len()).filter(|&at| fits(&names[at]));
        places.next().filter(|_| places.next().is_none())
    };
    let by_number = wanted.parse::<usize>().ok().and_then(|number| number.checked_sub(1));
    by_number
        .or_else(|| only(&|name| name == wanted))
        .or_else(|| only(&|name| bare(name) == wanted.to_lowercase()))
}

/// Whether a cell was meant as a number, whether or not it is one.
fn is_numeric(cell: &str) -> bool {
    cell.is_empty()
        || is_missing(cell)
        || cell.trim_start_matches(['+', '-', '−', '.', '*']).starts_with(|c: char| c.is_ascii_digit())
}

/// The block of rows, once its first has been met.
struct Block {
    separator: Separator,
    width: usize,
    first_line: u64,
    last_line: u64,
    marks: Marks,
    /// The third column, while it could be the x of further pairs.
    third: Option<Vec<f64>>,
}

struct Reader<'a> {
    columns: &'a Columns,
    places: Option<[usize; 2]>,
    /// The last line of text or comment before the block, or the one with the names that were asked for.
    header: (u64, String),
    /// The lines of text before the block and after it: how many, and the nearest to it.
    texts: [(u64, u64, String); 2],
    /// A lone whole number before the block, which may count its rows.
    count: Option<(u64, usize)>,
    /// The last line of text that is a row but for its x, and the refusal if the block starts right below it.
    near_miss: Option<(u64, String)>,
    block: Option<Block>,
    points: Points,
}

impl Reader<'_> {
    /// The separator by which a line has numbers in both columns.
    fn separator_of(&self, row: &str) -> Option<Separator> {
        let places = self.places?;
        let fits = |own: &Separator| {
            let fields = own.fields(row);
            places.iter().all(|&at| fields.get(at).is_some_and(|field| is_number(field)))
        };
        [Separator::of(row), Separator::Spaces].into_iter().find(fits)
    }

    /// Takes note of a line before the block that may name its columns.
    fn heading(&mut self, line: u64, text: &str) {
        let text = text.trim_start_matches(['#', '%', '!']);
        let Some([x, y]) =
            self.columns.as_ref().filter(|both| both.iter().any(|own| own.parse::<usize>().is_err()))
        else {
            return self.header = (line, text.into());
        };
        let names = names(text);
        match find(&names, x).zip(find(&names, y)).filter(|(x, y)| x != y) {
            Some((x, y)) => (self.places, self.header) = (Some([x, y]), (line, text.into())),
            None if self.places.is_none() && !names.iter().all(|name| is_number(name)) => {
                self.header = (line, text.into())
            }
            None => {}
        }
    }

    /// Passes over a line that is no row, unless it looks like a broken one.
    fn text(&mut self, line: u64, row: &str) -> Result<(), String> {
        let fields = self.block.as_ref().map_or(Separator::of(row), |block| block.separator).fields(row);
        let cells = self.places.map(|places| places.map(|at| fields.get(at).copied().unwrap_or_default()));
        let is_keyword = fields.first().is_some_and(|first| !is_numeric(first))
            && self.places.is_some_and(|own| own[0].min(own[1]) > 0);
        let is_keyword = is_keyword && self.block.as_ref().is_none_or(|block| fields.len() != block.width);
        if let ([only], None) = (&fields[..], &self.block)
            && let Ok(count) = only.parse()
        {
            self.count = Some((line, count));
        } else if let Some([x, y]) = cells.filter(|&[x, y]| {
            !is_keyword
                && (is_number(x)
                    || is_numeric(x) && is_number(y)
                    || !x.is_empty() && is_numeric(x) && is_numeric(y))
        }) {
            let (cell, at) = if is_number(x) { (y, 1) } else { (x, 0) };
            let what = if cell.is_empty() {
                "is empty".into()
            } else {
                format!("has {}, which is no finite number", quoted(cell))
            };
            return Err(format!(
                "in {}, column {} {what}; mend the row, choose other columns, or start the line with #",
                quoted(row),
                self.places.unwrap_or_default()[at] + 1
            ));
        }
        let is_near_miss =
            cells.is_some_and(|[x, y]| !is_keyword && x.contains(char::is_numeric) && is_number(y));
        if is_near_miss {
            let cause =
                format!("{} has no number for x; mend the row, or start the line with #", quoted(row));
            if self.block.as_ref().is_some_and(|block| block.last_line + 1 == line) {
                return Err(cause);
            }
            self.near_miss = Some((line, cause));
        }
        match &mut self.texts[usize::from(self.block.is_some())] {
            (count @ 1.., ..) if self.block.is_some() => *count += 1,
            own => *own = (own.0 + 1, line, row.into()),
        }
        if self.block.is_none() {
            self.heading(line, row);
        }
        Ok(())
    }

    fn start(&mut self, line: u64, separator: Separator, row: &str) -> Result<(), String> {
        if let Some((_, cause)) = self.near_miss.take().filter(|own| own.0 + 1 == line) {
            return Err(format!("on the line above, {cause}"));
        }
        let (width, names) = (separator.fields(row).len(), names(&self.header.1));
        if numbered(self.columns).is_ok_and(|places| places.is_none())
            && (names.len() < width || separator == Separator::Spaces && names.len() > width)
        {
            let header = quoted(&self.header.1);
            return Err(format!(
                "the row has {width} columns, and the header {header} has {} names; {CHOOSE}",
                names.len()
            ));
        }
        if self.columns.is_none() && width > 2 {
            let is_numbered = names.len() == width
                && is_index(&names[0])
                && separator.fields(row)[0].parse::<u64>().is_ok_and(|first| first < 2);
            self.places = Some(if is_numbered { [1, 2] } else { [0, 1] });
            let (read, example) = if is_numbered { ("2 and 3", "1,2") } else { ("1 and 2", "2,3") };
            self.points
                .notes
                .push(format!("of {width} columns, {read} were read; FILE:{example} would choose others"));
        }
        let third = (self.columns.is_none() && width > 3).then(Vec::new);
        self.block = Some(Block {
            separator,
            width,
            first_line: line,
            last_line: line,
            marks: Marks::default(),
            third,
        });
        Ok(())
    }

    /// Adds a row to the block, or returns `false` if it has no numbers in the columns.
    fn add(&mut self, line: u64, separator: Separator, row: &str) -> Result<bool, String> {
        let (Some(block), Some(places), fields) = (&mut self.block, self.places, separator.fields(row))
        else {
            return Ok(false);
        };
        let [Some(x), Some(y)] =
            places.map(|at| fields.get(at).map(|cell| block.marks.real(cell, separator)))
        else {
            return Ok(false);
        };
        let ((x, x_digits), (y, y_digits)) = match (x, y) {
            (Ok(x), Ok(y)) => (x, y),
            _ if places.iter().any(|&at| !is_number(fields[at])) => return Ok(false),
            (Err(cause), _) | (_, Err(cause)) => return Err(cause),
        };
        if let (1.., text_line, text) = &self.texts[1] {
            return Err(format!(
                "more rows follow {} on line {text_line}, so the file has several blocks; keep one, or start each line of text with #",
                quoted(text)
            ));
        }
        if let Some(third) = &mut block.third {
            third.extend(
                fields
                    .get(2)
                    .and_then(|cell| Marks::default().real(cell, Separator::Character(';')).ok())
                    .map(|own| own.0),
            );
        }
        // Between spaces a missing cell leaves no trace, and the others would shift.
        if fields.len() > block.width || separator == Separator::Spaces && fields.len() < block.width {
            let (found, width) = (fields.len(), block.width);
            self.refuse_pairs()?;
            return Err(format!(
                "{} has {found} columns where the rows above have {width}; fill every cell, and keep one pair a row",
                quoted(row)
            ));
        }
        refuse_summary(fields.iter().copied().filter(|_| block.width > 2))?;
        let (known, before) = (self.points.x.values(), std::mem::replace(&mut block.last_line, line));
        match *known {
            [.., last] if last == x => {
                return Err(format!(
                    "x = {} is repeated from line {before}; keep one row for each x, and write a jump with if",
                    fields[places[0]]
                ));
            }
            [first, .., last] if (x > last) != (last > first) => {
                return Err(format!(
                    "x = {} turns back after {last} on line {before}; sort the rows by x, keep one block of several, or choose other columns as in FILE:2,1",
                    fields[places[0]]
                ));
            }
            _ => {}
        }
        self.points.x.push(x, x_digits.as_deref());
        self.points.y.push(y, y_digits.as_deref());
        Ok(true)
    }

    /// Refuses rows whose third column goes on with the x of the first: between its values, or after the last.
    fn refuse_pairs(&self) -> Result<(), String> {
        let x = self.points.x.values();
        let Some(third) = self
            .block
            .as_ref()
            .and_then(|block| block.third.as_ref())
            .filter(|own| own.len() > 1 && x.len() > 1)
        else {
            return Ok(());
        };
        let (sign, last) = ((x[1] - x[0]).signum(), x[x.len() - 1]);
        let precedes = |a: f64, b: f64| sign * (b - a) > 0.0;
        let is_between =
            x.windows(2).zip(third).all(|(pair, &own)| precedes(pair[0], own) && precedes(own, pair[1]));
        let is_after = third.is_sorted_by(|&a, &b| precedes(a, b))
            && precedes(last, third[0])
            && precedes(third[0], last + 4.0 * (last - x[x.len() - 2]));
        if is_between || is_after {
            return Err("column 3 goes on with the x of column 1, so each row may hold several pairs; put one pair on each row, \
                        or write FILE:1,2 if the other columns are no part of the table".into());
        }
        Ok(())
    }

    fn line(&mut self, line: u64, text: &str) -> Result<(), String> {
        let (row, comment) = split_comment(text);
        let row = unbracketed(row);
        if is_blank(row) {
            if self.block.is_none()
                && comment.contains(char::is_alphabetic)
                && (self.places.is_none() || self.texts[0].0 == 0)
            {
                self.heading(line, comment);
            }
            return Ok(());
        }
        if let Some(separator) = self.block.as_ref().map(|block| block.separator)
            && self.add(line, separator, row)?
        {
            return Ok(());
        }
        // The header that pandas writes for columns without names.
        let is_header = self.block.is_none() && [",0,1", ",0,1,2"].contains(&row);
        if let Some(separator) = self.separator_of(row).filter(|_| !is_header) {
            if self.block.is_none() {
                self.start(line, separator, row)?;
            }
            if self.add(line, separator, row)? {
                return Ok(());
            }
        }
        if is_header {
            self.heading(line, row);
            return Ok(());
        }
        self.text(line, row)
    }

    fn finish(mut self) -> Result<Points, FileError> {
        let Some(block) = &self.block else {
            return Err(FileError::Content(match (self.places, self.columns) {
                (None, Some([x, y])) if self.header.0 > 0 => {
                    format!(
                        "no header names both {x} and {y}, each once; line {} is {}; {CHOOSE}",
                        self.header.0,
                        quoted(&self.header.1)
                    )
                }
                (None, _) => format!("it has no header; {CHOOSE}"),
                (Some([x, y]), _) => format!(
                    "no row has numbers in the columns {} and {}; put x and y on each row",
                    x + 1,
                    y + 1
                ),
            }));
        };
        self.refuse_pairs().map_err(at(block.first_line))?;
        let rows = self.points.x.values().len();
        if let Some((line, count)) = self.count.filter(|own| own.1 != rows) {
            let cause = format!(
                "{count} is neither a row of two numbers nor the number of rows, {rows}; mend it, or start the line with #"
            );
            return Err(at(line)(cause));
        } else if rows < 2 {
            return Err(at(block.first_line)(
                "this is the only row of numbers; a table needs two or more, with one pair on each".into(),
            ));
        }
        let x = self.points.x.values();
        if self.columns.is_none()
            && block.width > 2
            && (0.0..=1.0).contains(&x[0])
            && (0..rows).all(|k| x[k] == x[0].round() + k as f64)
        {
            self.points
                .notes
                .push("x was read from a column that may only count the rows; if so, write FILE:2,3".into());
        }
        for (side, (count, line, text)) in self.texts.iter().enumerate() {
            // One line of names needs no remark.
            let is_header = side == 0 && *count == 1 && !names(text).iter().any(|name| is_number(name));
            if *count > 0 && !is_header {
                let others = if *count > 1 {
                    format!(" and {} more {} it", count - 1, ["before", "after"][side])
                } else {
                    String::new()
                };
                self.points.notes.push(
                    format!("passed over as text: line {line}, {},{others}", quoted(text))
                        .trim_end_matches(',')
                        .into(),
                );
            }
        }
        Ok(self.points)
    }
}

impl Points {
    pub fn of_text(mut lines: Lines, columns: &Columns) -> Result<Self, FileError> {
        let (header, texts, count, near_miss, block, points) = Default::default();
        let mut reader =
            Reader { columns, places: numbered(columns)?, header, texts, count, near_miss, block, points };
        let mut line = String::new();
        while lines.read(&mut line)? {
            reader.line(lines.number, &line).map_err(at(lines.number))?;
        }
        reader.finish()
    }

    /// A real array with a row for each point, or else two rows for x and y.
    pub fn of_array(mut array: Array, columns: &Columns) -> Result<Self, FileError> {
        let wrong = |cause: String| Err(FileError::Content(cause));
        let Some(places) = numbered(columns)? else {
            return wrong(format!("an array has no names; {CHOOSE}"));
        };
        let (&[rows, width], false) = (&array.shape[..], array.is_complex) else {
            return wrong(format!(
                "the array must be real with a row for each point, and has shape {:?}; save np.column_stack([x, y])",
                array.shape
            ));
        };
        let (is_turned, mut points) = (rows == 2 && width > 2, Self::default());
        let count = if is_turned { rows } else { width };
        if places.iter().any(|&at| at as u64 >= count) || width > rows && !is_turned && columns.is_none() {
            return wrong(format!(
                "the array has shape {:?}; save np.column_stack([x, y]), or choose two of its columns",
                array.shape
            ));
        } else if count > 2 && columns.is_none() {
            points.notes.push(format!("of {count} columns, 1 and 2 were read; FILE:2,3 would choose others"));
        }
        for k in 0..rows * width {
            let (value, column) =
                (array.next_real()?, (if is_turned { k / width } else { k % width }) as usize);
            for (own, _) in
                [&mut points.x, &mut points.y].into_iter().zip(places).filter(|own| own.1 == column)
            {
                own.push(value, None);
            }
        }
        array.finish().map(|()| points)
    }
}

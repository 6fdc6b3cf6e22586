//! A problem in a TOML file, whose keys are the keywords of Python's `Problem`.

use std::io::Read;
use std::ops::Range;
use std::path::Path;

use titchmarsh::Table;
use titchmarsh_formula::Decimals;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::TableSource;
use crate::cells::Marks;
use crate::fields::Separator;
use crate::lines::Lines;
use crate::statement::Statement;
use crate::stream::{FileError, quoted};

/// The version of the format. Every later release must read every earlier version.
const VERSION: usize = 1;
/// Holds the largest matrices, and bounds the memory that junk can take.
const MAX_BYTES: u64 = 64 << 20;

const KEYS: [&str; 15] = [
    "version",
    "order",
    "q",
    "p",
    "weight",
    "system_a",
    "system_b",
    "left",
    "right",
    "base",
    "bc",
    "bc_right",
    "parameters",
    "tables",
    "interpolation",
];

type Value<'a> = Spanned<DeValue<'a>>;

impl Statement {
    /// The problem in a file. A fault that shows only when it is solved names its line and key too.
    pub fn load(path: &Path) -> Result<Self, FileError> {
        let mut bytes = Vec::new();
        std::fs::File::open(path)?.take(MAX_BYTES + 1).read_to_end(&mut bytes)?;
        if bytes.len() as u64 > MAX_BYTES {
            return Err(FileError::Content(format!("it is past the limit of {} MiB", MAX_BYTES >> 20)));
        }
        Self::from_toml(bytes, path)
    }

    /// The same, from the bytes of the file.
    pub fn from_toml(bytes: Vec<u8>, path: &Path) -> Result<Self, FileError> {
        let start = bytes[..bytes.len().min(8)].to_vec();
        let (mut lines, mut line) =
            (Lines::new(Box::new(std::io::Cursor::new(bytes)), &start), String::new());
        let (mut text, mut starts) = (String::new(), Vec::new());
        while lines.read(&mut line)? {
            starts.push(text.len());
            text.extend([&line, "\n"]);
        }
        Reader { text: &text, starts, path, statement: Self::default() }.read()
    }
}

struct Reader<'a> {
    text: &'a str,
    /// The first byte of each line.
    starts: Vec<usize>,
    path: &'a Path,
    statement: Statement,
}

/// The entries of a table in the order of the file.
fn in_order<'a>(table: &'a DeTable<'a>) -> Vec<(&'a str, &'a Value<'a>)> {
    let mut entries: Vec<_> = table.iter().map(|(key, value)| (&**key.get_ref(), value)).collect();
    entries.sort_by_key(|entry| entry.1.span().start);
    entries
}

impl Reader<'_> {
    fn line(&self, span: &Range<usize>) -> usize {
        self.starts.partition_point(|&start| start <= span.start).max(1)
    }

    fn fault(&self, key: &str, value: &Value, cause: &str) -> FileError {
        FileError::Line {
            line: self.line(&value.span()) as u64,
            cause: format!("key {}: {cause}", quoted(key)),
        }
    }

    fn read(mut self) -> Result<Statement, FileError> {
        let document = DeTable::parse(self.text).map_err(|error| {
            let line = self.line(&error.span().unwrap_or_default());
            let text = self.text.lines().nth(line - 1).unwrap_or_default();
            let remedy = match text.split_once('=').map(|parts| parts.1.trim_start()) {
                _ if error.message().contains("duplicate") => "",
                Some(value) if value.starts_with('"') && value.contains('\\') => {
                    "; a text with a backslash goes in single quotes"
                }
                Some(value) if !value.starts_with(['"', '\'']) => "; a formula goes in straight quotes",
                Some(_) => "",
                None => "; write key = value",
            };
            FileError::Line {
                line: line as u64,
                cause: format!("in {}, {}{remedy}", quoted(text), error.message()),
            }
        })?;
        // A later version may have other keys, so this comes before them.
        if let Some(value) = document.get_ref().get("version") {
            let version = self.count("version", value)?;
            if !(1..=VERSION).contains(&version) {
                let cause =
                    format!("this release reads version {VERSION}, and the file has version {version}");
                return Err(self.fault("version", value, &cause));
            }
        }
        if document.get_ref().keys().all(|key| key.get_ref() == "version") {
            return Err(FileError::Content("it states no problem; write a line such as q = \"x^2\"".into()));
        }
        in_order(document.get_ref()).into_iter().try_for_each(|(key, value)| self.entry(key, value))?;
        Ok(self.statement)
    }

    fn entry(&mut self, key: &str, value: &Value) -> Result<(), FileError> {
        match key {
            "version" => {}
            "order" => self.statement.order = self.count(key, value)?,
            "q" => self.statement.q = Some(self.coefficient(key, value)?),
            "weight" => self.statement.weight = Some(self.coefficient(key, value)?),
            "system_a" => self.statement.system_a = Some(self.coefficient(key, value)?),
            "system_b" => self.statement.system_b = Some(self.coefficient(key, value)?),
            "left" => self.statement.left = Some(self.formula(key, value)?),
            "right" => self.statement.right = Some(self.formula(key, value)?),
            "base" => self.statement.base = Some(self.formula(key, value)?),
            "bc" => self.statement.bc = self.condition(key, value)?,
            "bc_right" => self.statement.bc_right = Some(self.condition(key, value)?),
            "p" => {
                for (name, value) in self.section(key, value, "1 = \"1 + x\"")? {
                    let key = format!("p.{name}");
                    let k =
                        name.parse().map_err(|_| self.fault(&key, value, "write the k of p_k, such as 1"))?;
                    self.statement.p.push((k, self.coefficient(&key, value)?));
                    self.place(&format!("p.{k}"), value);
                }
            }
            "parameters" => {
                for (name, value) in self.section(key, value, "a = 1.5")? {
                    let key = format!("parameters.{name}");
                    self.statement.parameters.push((name.into(), self.formula(&key, value)?));
                    self.place(&key, value);
                }
            }
            "interpolation" => self.statement.interpolation = Some(self.formula(key, value)?),
            "tables" => {
                for (name, value) in self.section(key, value, "V = \"curve.dat\"")? {
                    let key = format!("tables.{name}");
                    self.statement.tables.push((name.into(), self.table(&key, value)?));
                    self.place(&key, value);
                }
            }
            _ => {
                let meant = match key.to_lowercase().replace('-', "_").as_str() {
                    "set" | "params" | "parameter" | "constants" => "parameters".into(),
                    "table" => "tables".into(),
                    "w" => "weight".into(),
                    "v" | "potential" => "q".into(),
                    other => other.to_string(),
                };
                let cause = match KEYS.contains(&meant.as_str()) {
                    true => format!("it is unknown; write {meant}"),
                    false => format!("it is unknown; the keys are {}", KEYS.join(", ")),
                };
                return Err(self.fault(key, value, &cause));
            }
        }
        self.place(key, value);
        Ok(())
    }

    fn place(&mut self, key: &str, value: &Value) {
        let place =
            format!("{}: line {}: key {}", self.path.display(), self.line(&value.span()), quoted(key));
        self.statement.places.push((key.into(), place));
    }

    fn section<'v>(
        &self,
        key: &str,
        value: &'v Value<'v>,
        example: &str,
    ) -> Result<Vec<(&'v str, &'v Value<'v>)>, FileError> {
        let DeValue::Table(table) = value.get_ref() else {
            return Err(self.fault(key, value, &format!("write it like {key} = {{ {example} }}")));
        };
        let entries = in_order(table);
        // In TOML a heading holds all the lines below it. `q` and `p` are usual names for a parameter.
        let is_lost = |name: &str| KEYS.contains(&name) && !(key == "parameters" && name.len() == 1);
        match entries.iter().find(|entry| is_lost(entry.0)) {
            Some((name, value)) if self.text.contains(&format!("[{key}]")) => {
                Err(self.fault(name, value, &format!("it stands under [{key}]; move it above that heading")))
            }
            _ => Ok(entries),
        }
    }

    fn count(&self, key: &str, value: &Value) -> Result<usize, FileError> {
        let count = self.formula(key, value).ok().and_then(|text| text.parse().ok());
        count.ok_or_else(|| self.fault(key, value, "write a whole number that is not negative"))
    }

    /// A number keeps all its digits.
    fn formula(&self, key: &str, value: &Value) -> Result<String, FileError> {
        match value.get_ref() {
            // "\frac" and "\tan" are valid TOML, and hold a form feed and a tab.
            DeValue::String(text)
                if text.contains(['\u{8}', '\u{c}', '\u{1b}']) || self.has_escape(value) =>
            {
                Err(self.fault(key, value, "a text with a backslash goes in single quotes"))
            }
            DeValue::String(text) => Ok(text.trim().into()),
            DeValue::Integer(integer) if integer.radix() == 10 => Ok(integer.as_str().into()),
            DeValue::Float(float) if !float.as_str().ends_with("nan") => Ok(float.as_str().into()),
            _ => Err(self.fault(key, value, "write a decimal number, or a formula in quotes")),
        }
    }

    /// A path, or the pair of lists x and y.
    fn table(&self, key: &str, value: &Value) -> Result<TableSource, FileError> {
        if let DeValue::String(path) = value.get_ref() {
            return Ok(TableSource::file(path, self.path.parent().unwrap_or(Path::new(""))));
        }
        let Some([x, y]) =
            self.rows(key, value).ok().flatten().and_then(|rows| <[String; 2]>::try_from(rows).ok())
        else {
            return Err(self.fault(key, value, "write a path in quotes, or the two lists [x, y]"));
        };
        let column = |list: &str| {
            let (mut column, mut marks) = (Decimals::default(), Marks::default());
            for cell in list.split(", ") {
                let (number, digits) = marks.real(cell, Separator::Spaces)?;
                column.push(number, digits.as_deref());
            }
            Ok::<_, String>(column)
        };
        let table = column(&x)
            .and_then(|x| Table::of_decimals(x, column(&y)?, Vec::new()).map_err(|error| error.to_string()));
        table.map(Into::into).map_err(|cause| self.fault(key, value, &cause))
    }

    /// Whether a LaTeX command such as `\tanh` has lost its first letter to an escape.
    fn has_escape(&self, value: &Value) -> bool {
        let written = self.text.get(value.span()).unwrap_or_default().replace("\\\\", "");
        written.starts_with('"')
            && ["\\ta", "\\ti", "\\th", "\\nu", "\\rho", "\\ri"].iter().any(|start| written.contains(start))
    }

    /// Each row with commas between its entries, if the value is a list.
    fn rows(&self, key: &str, value: &Value) -> Result<Option<Vec<String>>, FileError> {
        let DeValue::Array(rows) = value.get_ref() else { return Ok(None) };
        let row = |row: &Value| match row.get_ref() {
            DeValue::Array(entries) => Ok(entries
                .iter()
                .map(|entry| self.formula(key, entry))
                .collect::<Result<Vec<_>, _>>()?
                .join(", ")),
            _ => Err(self.fault(key, row, "write a list of rows, such as [[1, 0], [0, 1]]")),
        };
        rows.iter().map(row).collect::<Result<_, _>>().map(Some)
    }

    fn coefficient(&self, key: &str, value: &Value) -> Result<String, FileError> {
        match self.rows(key, value)? {
            Some(rows) => Ok(format!("[[{}]]", rows.join("], ["))),
            None => self.formula(key, value),
        }
    }

    fn condition(&self, key: &str, value: &Value) -> Result<String, FileError> {
        self.rows(key, value)?.map_or_else(|| self.formula(key, value), |rows| Ok(rows.join(";")))
    }
}

//! A table as the user named it: a file with its columns, or numbers that are at hand.

use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use titchmarsh::{Error, Table};

use crate::file::{Contents, contents};
use crate::stream::FileError;
use crate::table_rows::{Columns, Points};

/// A file is read when it is first needed, and once for all clones.
#[derive(Clone, Debug)]
pub struct TableSource {
    file: Option<(PathBuf, Columns)>,
    table: Arc<OnceLock<Result<Table, String>>>,
}

impl From<Table> for TableSource {
    fn from(table: Table) -> Self {
        Self { file: None, table: Arc::new(Ok(table).into()) }
    }
}

impl TableSource {
    /// `FILE`, `FILE:2,3` or `FILE:r,energy`, with the path relative to a folder. `-` is standard input.
    pub fn file(text: &str, folder: &Path) -> Self {
        let path = |name: &str| if name == "-" { name.into() } else { folder.join(name) };
        let chosen = text.rsplit_once(':').and_then(|(name, columns)| Some((name, columns.split_once(',')?)));
        let file = match chosen.filter(|_| !path(text).is_file()) {
            Some((name, (x, y))) => (path(name), Some([x, y].map(|own| own.trim().to_string()))),
            None => (path(text), None),
        };
        Self { file: Some(file), table: Arc::default() }
    }

    /// Whether both name the same columns of one file.
    pub fn is_same_file(&self, other: &Self) -> bool {
        self.file.is_some() && self.file == other.file
    }

    /// The path of its file.
    pub fn path(&self) -> Option<&Path> {
        self.file.as_ref().map(|file| &*file.0)
    }

    /// The table in the bytes of a file, whose name starts its notes.
    pub fn read(
        bytes: impl Read + Send + 'static,
        columns: &Columns,
        name: &str,
    ) -> Result<Table, FileError> {
        let Points { x, y, notes } = match contents(bytes)? {
            Contents::Text(lines) => Points::of_text(lines, columns)?,
            Contents::Array(array) => Points::of_array(array, columns)?,
        };
        let notes = notes.iter().map(|note| format!("{name}: {note}")).collect();
        Table::of_decimals(x, y, notes).map_err(|error| FileError::Content(error.to_string()))
    }

    /// The table.
    pub fn table(&self) -> titchmarsh::Result<Table> {
        let load = || {
            let (path, columns) = self.file.as_ref().ok_or_else(String::new)?;
            let name =
                if path == Path::new("-") { "standard input".into() } else { path.display().to_string() };
            let read = match std::fs::File::open(path) {
                _ if path == Path::new("-") => Self::read(std::io::stdin(), columns, &name),
                Ok(file) => Self::read(file, columns, &name),
                Err(error) if columns.is_none() && name.contains(':') => {
                    return Err(format!(
                        "cannot read {name}: {error}; columns come in pairs, as in FILE:1,3"
                    ));
                }
                Err(error) => return Err(format!("cannot read {name}: {error}")),
            };
            read.map_err(|error| format!("{name}: {error}"))
        };
        self.table.get_or_init(load).clone().map_err(Error::Argument)
    }
}

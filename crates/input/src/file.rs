//! A file of λ: tells its kind from its first bytes and streams its values.

use std::io::{BufReader, Cursor, Read};

use crate::Number;
use crate::lines::Lines;
use crate::npy::Array;
use crate::rows::Rows;
use crate::stream::{Bytes, FileError};

enum Source {
    Text(Box<Rows>),
    Array(Array),
}

/// The values of λ in a text or `.npy` file, in order. It ends after its first error.
pub struct LambdaFile {
    source: Source,
    count: u64,
    ended: bool,
}

const FOREIGN: [(&[u8], &str); 7] = [
    (b"PK\x03\x04", "a zip archive, such as .xlsx or .npz"),
    (b"\xd0\xcf\x11\xe0", "an .xls workbook"),
    (b"\x1f\x8b", "compressed with gzip"),
    (b"MATLAB 5", "a .mat file"),
    (b"\x89HDF", "an HDF5 file"),
    (b"\xff\xfe\0\0", "UTF-32 text"),
    (b"\0\0\xfe\xff", "UTF-32 text"),
];

/// A file of λ or a table, by its kind.
pub(crate) enum Contents {
    Text(Lines),
    Array(Array),
}

/// Tells the kind of a file from its first bytes.
pub(crate) fn contents(mut reader: impl Read + Send + 'static) -> Result<Contents, FileError> {
    let mut start = Vec::new();
    reader.by_ref().take(8).read_to_end(&mut start)?;
    if let Some((_, kind)) = FOREIGN.iter().find(|(magic, _)| start.starts_with(magic)) {
        return Err(FileError::Content(format!("the file is {kind}; save it as CSV in UTF-8, or as .npy")));
    }
    let bytes: Bytes = Box::new(Cursor::new(start.clone()).chain(reader));
    Ok(match start.starts_with(b"\x93NUMPY") {
        true => Contents::Array(Array::new(BufReader::new(bytes))?),
        false => Contents::Text(Lines::new(bytes, &start)),
    })
}

impl LambdaFile {
    /// Starts to read.
    pub fn new(reader: impl Read + Send + 'static) -> Result<Self, FileError> {
        let source = match contents(reader)? {
            Contents::Array(array) => Source::Array(array.of_lambdas()?),
            Contents::Text(lines) => Source::Text(Box::new(Rows::new(lines))),
        };
        Ok(Self { source, count: 0, ended: false })
    }

    /// What was skipped or assumed, for the user to check once the file has been read.
    pub fn notes(&self) -> Vec<String> {
        match &self.source {
            Source::Text(rows) => rows.notes(),
            Source::Array(_) => Vec::new(),
        }
    }
}

impl Iterator for LambdaFile {
    type Item = Result<Number, FileError>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.ended {
            return None;
        }
        let next = match &mut self.source {
            Source::Text(rows) => rows.next_number(),
            Source::Array(array) => array.next_number(),
        };
        self.ended = !matches!(next, Ok(Some(_)));
        if self.count == 0 && matches!(next, Ok(None)) {
            return Some(Err(FileError::Content("the file holds no value of λ".into())));
        }
        self.count += 1;
        next.transpose()
    }
}

//! The bytes of a file, and what can be wrong with them.

use std::io::{self, Read};

pub(crate) type Bytes = Box<dyn Read + Send>;

/// Why a file of λ cannot be read.
#[derive(Debug, thiserror::Error)]
pub enum FileError {
    /// Reading failed.
    #[error(transparent)]
    Io(#[from] io::Error),
    /// One line is wrong or ambiguous.
    #[error("line {line}: {cause}")]
    Line {
        /// Counted from 1.
        line: u64,
        /// What is wrong, and what to do about it.
        cause: String,
    },
    /// The file is wrong as a whole.
    #[error("{0}")]
    Content(String),
}

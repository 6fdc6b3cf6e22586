//! The bytes of a file, and what can be wrong with them.

use std::io::{self, Read};

pub(crate) type Bytes = Box<dyn Read + Send>;

/// Why a file cannot be read.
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

/// The start of a text, fit for a message.
pub(crate) fn quoted(text: &str) -> String {
    const SHOWN: usize = 60;
    let text = text.trim();
    let start: String = text.chars().take(SHOWN).map(|c| if c.is_control() { ' ' } else { c }).collect();
    format!("`{start}{}`", if text.chars().count() > SHOWN { "…" } else { "" })
}

/// Gives a cause its line.
pub(crate) fn at(line: u64) -> impl Fn(String) -> FileError {
    move |cause| FileError::Line { line, cause }
}

//! How a run ends: its message and its exit status.

use std::fmt::Display;
use std::io::Write;

use crate::share::Share;

/// Why a command did not end with every result delivered.
#[derive(Debug)]
pub enum Stop {
    /// Some results failed, and the others were given. Status 1.
    Failed(String),
    /// The input is wrong, or the output cannot be written. Status 2.
    Refused(String),
    /// The reader of the output has gone. Status 0, in silence.
    ClosedPipe,
}

pub type Result<T = ()> = std::result::Result<T, Stop>;

impl From<titchmarsh::Error> for Stop {
    fn from(error: titchmarsh::Error) -> Self {
        match error {
            titchmarsh::Error::Failed(failure) => Self::Failed(failure.message),
            error => refused(error),
        }
    }
}

/// Stops with status 2.
pub fn refused(cause: impl Display) -> Stop {
    Stop::Refused(cause.to_string())
}

/// Writes a line to standard error. Unlike `eprintln!`, it survives a closed one. A scan tells it in its turn.
pub fn tell(label: &str, message: impl Display) {
    match Share::current() {
        Some(share) => share.lock().notes.push(message.to_string()),
        None => _ = writeln!(std::io::stderr(), "{label}: {message}"),
    }
}

pub fn status(result: Result) -> u8 {
    let (message, status) = match result {
        Ok(()) | Err(Stop::ClosedPipe) => return 0,
        Err(Stop::Failed(message)) => (message, 1),
        Err(Stop::Refused(message)) => (message, 2),
    };
    tell("error", message);
    status
}

/// Says what the solver has chosen for the user.
pub fn tell_notes(solver: &titchmarsh::Solver) {
    solver.notes().iter().for_each(|note| tell("note", note));
}

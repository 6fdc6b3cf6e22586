//! Internal to titchmarsh: the command, which is arguments, files, tables and plots around the library.

mod commands;
mod comparison;
mod exit;
mod flags;
mod gradient;
mod output;
mod pipeline;
mod plot;
mod points;
mod scan;
mod share;
mod sweep;

use std::ffi::OsString;

/// Runs a command line, which starts with the program's name, and returns the exit status. It takes over the process,
/// so call it once.
pub fn run(arguments: Vec<OsString>) -> u8 {
    exit::status(commands::run(arguments))
}

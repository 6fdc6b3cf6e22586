//! The `titchmarsh` command: arguments, files, tables and plots around the library.

mod commands;
mod exit;
mod flags;
mod output;
mod pipeline;
mod plot;
mod points;
mod scan;
mod share;
mod sweep;

use std::process::ExitCode;

fn main() -> ExitCode {
    exit::status(commands::run())
}

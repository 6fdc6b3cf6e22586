//! The `titchmarsh` command.

use std::process::ExitCode;

fn main() -> ExitCode {
    titchmarsh_cli::run(std::env::args_os().collect()).into()
}

//! The subcommands, one file each.

mod asymptotics;
mod classify;
mod density;
mod eigenvalues;
mod elements;
mod generate;
mod green;
mod inequality;
mod matrix;
mod measure;
mod resonances;
mod scattering;
mod shared;
mod solution;
mod symbolic;

use std::ffi::OsString;

use clap::{ArgMatches, CommandFactory, FromArgMatches, Parser};
use titchmarsh_input::Statement;

use crate::comparison::Comparison;
use crate::exit::{Result, refused, tell};
use crate::output::{Format, OutputFlags};
use crate::scan::Scans;
use crate::share::Share;

const ABOUT: &str = "\
The spectrum of a self-adjoint ordinary differential operator. By default that is

    -y'' + q y = λ y   on [0, ∞).

It may have any interval, regular or singular ends, any even order, further coefficients and coupled
channels. A coefficient is a formula or a table, and every result comes with its error.";

const AFTER: &str = "\
Examples:
  titchmarsh eigenvalues --q '-2/x' --index 0..2
  titchmarsh eigenvalues --q 'x^4' --left -inf --index 0..9 --plot levels.svg
  titchmarsh scattering --q '2/x^2 - 8*exp(-x)' --lambda 2
  titchmarsh density --q '15*x^2*exp(-x)' --from 0.1 --to 20 --points 2000 --plot density.svg
  titchmarsh matrix --order 4 --q '-x^(4/3)' --lambda 0.01i

Formulas:
  + - * / ^, exp log sqrt sin cosh atan erf abs and the like, pi, if(x < a, b, c), delta(x-a),
  or pasted from Python, Mathematica, MATLAB, Fortran or LaTeX

Exit status:
  0  every result met its tolerance
  1  some result failed; the others are given
  2  the input is wrong, or the output cannot be written";

#[derive(Parser)]
#[command(name = "titchmarsh", version, long_about = ABOUT, after_help = AFTER, max_term_width = 110)]
#[command(about = "The spectrum of self-adjoint ordinary differential operators")]
pub enum Command {
    /// The Titchmarsh–Weyl matrix M(λ)
    Matrix(Box<matrix::Matrix>),
    /// The poles of M(λ) continued through the continuous spectrum, in a rectangle
    Resonances(Box<resonances::Resonances>),
    /// The best constant of the HELP inequality
    Inequality(Box<inequality::Inequality>),
    /// The spectral density Im M(λ + i0)/π
    Density(Box<density::Density>),
    /// The spectral measure of an interval, point masses included
    Measure(Box<measure::Measure>),
    /// Eigenvalues with their masses, by index or in a window
    Eigenvalues(Box<eigenvalues::Eigenvalues>),
    /// The square-integrable solutions, or eigenfunctions, at given points
    Solution(Box<solution::Solution>),
    /// Green's function, the kernel of the resolvent, at given points
    Green(Box<green::Green>),
    /// The S-matrix and the phase shifts, or the scattering length
    Scattering(Box<scattering::Scattering>),
    /// Matrix elements between eigenfunctions: expectation values, transition moments and overlaps
    Elements(Box<elements::Elements>),
    /// The class of each end: regular, limit-point or limit-circle, and the continuum that it causes
    Classify(Box<classify::Classify>),
    /// The asymptotic solutions of y^(n) = Q y, with a bound on their error
    Asymptotics(asymptotics::Asymptotics),
    /// The words, matrices and bound of the repeated diagonalization, in exact arithmetic
    Symbolic(symbolic::Symbolic),
    /// Print a completion script for a shell
    Completions(generate::Completions),
    /// Print the man page
    Man(generate::Man),
}

impl Command {
    pub fn run(self) -> Result {
        match self {
            Self::Matrix(command) => command.run(),
            Self::Resonances(command) => command.run(),
            Self::Inequality(command) => command.run(),
            Self::Density(command) => command.run(),
            Self::Measure(command) => command.run(),
            Self::Eigenvalues(command) => command.run(),
            Self::Solution(command) => command.run(),
            Self::Green(command) => command.run(),
            Self::Scattering(command) => command.run(),
            Self::Elements(command) => command.run(),
            Self::Classify(command) => command.run(),
            Self::Asymptotics(command) => command.run(),
            Self::Symbolic(command) => command.run(),
            Self::Completions(command) => command.run(),
            Self::Man(command) => command.run(),
        }
    }
}

/// The whole command line, in which every value may start with a minus sign.
fn definition() -> clap::Command {
    Command::command().mut_subcommands(|command| {
        command.mut_args(|flag| {
            let has_value = flag.get_action().takes_values() && !flag.is_positional();
            flag.allow_hyphen_values(has_value)
        })
    })
}

/// Runs a command line without scans. With tables it runs twice, for the sake of `table_error`.
fn once(matches: &ArgMatches) -> Result {
    let command = || Command::from_arg_matches(matches).map_err(refused)?.run();
    let Some((_, flags)) = matches.subcommand() else { return command() };
    let mut files =
        ["problem", "with"].into_iter().filter_map(|flag| flags.try_get_one::<Statement>(flag).ok()?);
    let has_tables =
        flags.try_contains_id("table").unwrap_or(false) || files.any(|own| !own.tables.is_empty());
    if !has_tables
        || OutputFlags::from_arg_matches(flags)
            .is_ok_and(|own| own.format().is_ok_and(|own| own == Format::Npy))
    {
        return command();
    }
    let comparison = Comparison::default();
    // Whatever goes wrong in the first run leaves rows without a `table_error`, or shows again in the second.
    let _ = Share::new(false).collect(|| comparison.run(true, command));
    if comparison.is_full() {
        tell("note", "so many rows are past the limit for table_error, and the later ones have none");
    }
    comparison.run(false, command)
}

/// Reads the arguments, or exits with the help or with status 2. Then runs the command, once or for each value of a scan.
pub fn run(arguments: Vec<OsString>) -> Result {
    let mut definition = definition();
    let matches = definition.try_get_matches_from_mut(&arguments).unwrap_or_else(|error| error.exit());
    match matches.subcommand().map(|(_, flags)| Scans::find(arguments, flags)).transpose()?.flatten() {
        Some(scans) => scans
            .run(&|arguments| once(&definition.clone().try_get_matches_from(arguments).map_err(refused)?)),
        None => once(&matches),
    }
}

#[test]
fn the_definition_is_consistent() {
    definition().debug_assert();
}

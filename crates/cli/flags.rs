//! The flags that several commands share.

use std::sync::{Mutex, PoisonError};

use clap::builder::RangedU64ValueParser;
use clap::{ArgGroup, Args};
use titchmarsh_input::{FileError, Settings, Statement, TableSource};

use crate::comparison::Comparison;
use crate::points::real;

/// More threads than this only exhaust the system.
const MAX_THREADS: u64 = 1024;

/// The operator and its boundary condition.
#[derive(Args, Clone)]
#[command(next_help_heading = "Problem")]
#[command(group(ArgGroup::new("system").multiple(true).args(["system_a", "problem"])))]
pub struct ProblemFlags {
    /// A TOML file that states the problem, with keys such as q, left, bc_right and parameters; flags override it
    #[arg(long, value_name = "FILE", value_parser = problem_file)]
    pub problem: Option<Statement>,

    /// The order of the equation, an even number [default: 2]
    #[arg(long, value_name = "N")]
    pub order: Option<usize>,

    /// The potential, a formula in x such as '-x^(4/3)' or 'if(x < 1, -5, 0)'; for coupled channels it, or any other
    /// coefficient, is a symmetric matrix such as '[[x, 1], [1, x^2]]'
    #[arg(long, value_name = "FORMULA", required_unless_present_any = ["problem", "p", "weight", "system_a", "system_b"])]
    pub q: Option<String>,

    /// The coefficient p_K of the term (-1)^K (p_K y^(K))^(K); repeatable
    #[arg(long, value_name = "K=FORMULA", value_parser = coefficient)]
    pub p: Vec<(usize, String)>,

    /// The weight w [default: 1]
    #[arg(long, value_name = "FORMULA")]
    pub weight: Option<String>,

    /// The semidefinite matrix A of the system J Y' = (lambda A + B) Y, in place of an order, q, p and a weight
    #[arg(long, value_name = "MATRIX")]
    pub system_a: Option<String>,

    /// Its symmetric matrix B [default: 0]
    #[arg(long, value_name = "MATRIX", requires = "system")]
    pub system_b: Option<String>,

    /// The left end: a number, a constant formula or -inf; it may be a singular point [default: 0]
    #[arg(long, value_name = "A")]
    pub left: Option<String>,

    /// The right end [default: inf]
    #[arg(long, value_name = "B")]
    pub right: Option<String>,

    /// A point inside the interval at which M, densities and masses are taken; they then have twice as many rows
    #[arg(long, value_name = "C")]
    pub base: Option<String>,

    /// A name for a number or for a formula in x, or NAME=a:b:N for a scan over N values; repeatable
    #[arg(long, value_name = "NAME=VALUE", value_parser = assignment)]
    pub set: Vec<(String, String)>,

    /// Defines NAME(x) for the formulas by two columns of a text or .npy file: the first two, or those chosen as in
    /// FILE:2,3 or FILE:r,energy; repeatable
    #[arg(long, value_name = "NAME=FILE", value_parser = table)]
    pub table: Vec<(String, TableSource)>,

    /// The curve through the points of a table [default: cubic]
    #[arg(long, value_name = "KIND", value_parser = ["cubic", "quintic", "linear"])]
    pub interpolation: Option<String>,

    /// The condition at the left end: dirichlet, neumann, or the rows (A B) such as '1,0,0,0;0,0,0,1'; or at both
    /// ends: periodic, antiperiodic or bloch:THETA [default: dirichlet]
    #[arg(long, value_name = "ROWS")]
    pub bc: Option<String>,

    /// The condition at the right end [default: dirichlet]
    #[arg(long, value_name = "ROWS")]
    pub bc_right: Option<String>,
}

impl ProblemFlags {
    pub fn statement(&self) -> Statement {
        self.statement_with(None)
    }

    /// The same for a command whose operator may use parameters that the problem does not.
    pub fn statement_with(&self, operator: Option<String>) -> Statement {
        let own = self.clone();
        let file = own.problem.unwrap_or_default();
        let mut statement = file.overridden(Statement {
            order: own.order.unwrap_or(file.order),
            q: own.q,
            p: own.p,
            weight: own.weight,
            system_a: own.system_a,
            system_b: own.system_b,
            left: own.left,
            right: own.right,
            base: own.base,
            parameters: own.set,
            bc: own.bc.unwrap_or(file.bc.clone()),
            bc_right: own.bc_right,
            tables: own.table,
            interpolation: own.interpolation,
            operator,
            ..Statement::default()
        });
        statement.tables.iter_mut().for_each(|own| own.1 = read_once(&own.1));
        Statement { is_raised: Comparison::current().is_some_and(|own| own.is_first), ..statement }
    }
}

/// The first source that named the same file. A scan states its problem again for each value.
fn read_once(source: &TableSource) -> TableSource {
    static FILES: Mutex<Vec<TableSource>> = Mutex::new(Vec::new());
    let mut files = FILES.lock().unwrap_or_else(PoisonError::into_inner);
    files.iter().find(|known| known.is_same_file(source)).cloned().unwrap_or_else(|| {
        files.extend(source.path().map(|_| source.clone()));
        source.clone()
    })
}

fn table(text: &str) -> Result<(String, TableSource), &'static str> {
    let (name, file) =
        assignment(text).map_err(|_| "write NAME=FILE, such as V=curve.dat, and call it as V(x)")?;
    // No shell expands a tilde behind `NAME=` in every case.
    let home = file.strip_prefix("~/").zip(std::env::home_dir());
    let (file, folder) = home.unwrap_or((&file, "".into()));
    Ok((name.trim_end_matches("(x)").into(), TableSource::file(file, &folder)))
}

/// The problem in the file at a path.
pub fn problem_file(path: &str) -> Result<Statement, FileError> {
    Statement::load(path.as_ref())
}

/// `NAME=VALUE`, as two texts.
pub fn assignment(text: &str) -> Result<(String, String), &'static str> {
    let (name, value) = text.split_once('=').ok_or("write NAME=VALUE, such as a=1.5")?;
    Ok((name.trim().into(), value.trim().into()))
}

fn coefficient(text: &str) -> Result<(usize, String), &'static str> {
    let parts = text.split_once('=').and_then(|(k, formula)| Some((k.trim().parse().ok()?, formula.into())));
    parts.ok_or("write K=FORMULA, such as 1=1+x")
}

/// The tolerance and the threads.
#[derive(Args)]
#[command(next_help_heading = "Computation")]
pub struct WorkFlags {
    /// The tolerance, relative to the largest entry of a result [default: 1e-12]
    #[arg(long, value_name = "T", value_parser = real)]
    pub tol: Option<f64>,

    /// The number of threads; results do not depend on it [default: all cores]
    #[arg(long, value_name = "N", value_parser = RangedU64ValueParser::<usize>::new().range(1..=MAX_THREADS))]
    pub threads: Option<usize>,
}

impl WorkFlags {
    pub fn settings(&self) -> Settings {
        Settings { tol: self.tol, ..Settings::default() }
    }
}

/// Extended precision.
#[derive(Args)]
#[command(next_help_heading = "Computation")]
pub struct DigitsFlag {
    /// Work in extended precision, to a tolerance of 10^-N
    #[arg(long, value_name = "N", conflicts_with = "tol")]
    pub digits: Option<u32>,
}

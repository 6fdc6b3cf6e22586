//! A problem on its way from Python, or from a file to Python.

use std::path::PathBuf;

use pyo3::prelude::*;
use titchmarsh_input::{FileError, Statement};

use crate::errors::{Raised, wrong};
use crate::table::Table;

/// It comes from the package's own table, and goes back as the compiled one within that.
#[derive(FromPyObject, IntoPyObject)]
#[pyo3(transparent)]
struct Held(#[pyo3(from_py_with = unwrapped)] Table);

fn unwrapped(table: &Bound<'_, PyAny>) -> PyResult<Table> {
    Ok(Table(table.getattr("_native")?.cast::<Table>()?.get().0.clone()))
}

/// The dictionary that the package keeps of a problem.
#[derive(FromPyObject, IntoPyObject)]
#[pyo3(from_item_all)]
pub struct Stated {
    order: usize,
    q: Option<String>,
    p: Vec<(usize, String)>,
    weight: Option<String>,
    system_a: Option<String>,
    system_b: Option<String>,
    left: Option<String>,
    right: Option<String>,
    base: Option<String>,
    parameters: Vec<(String, String)>,
    bc: String,
    bc_right: Option<String>,
    #[pyo3(default)]
    tables: Vec<(String, Held)>,
    #[pyo3(default)]
    interpolation: Option<String>,
    #[pyo3(default)]
    is_raised: bool,
    #[pyo3(default)]
    operator: Option<String>,
    #[pyo3(default)]
    places: Vec<(String, String)>,
}

/// Both ways, since the two have the same fields.
macro_rules! convert {
    ($($field:ident),*) => {
        impl From<Stated> for Statement {
            fn from(own: Stated) -> Self {
                let tables = own.tables.into_iter().map(|(name, held)| (name, held.0.0.into())).collect();
                Self { $($field: own.$field,)* tables }
            }
        }

        impl TryFrom<Statement> for Stated {
            type Error = Raised;

            /// Reads the tables.
            fn try_from(own: Statement) -> Result<Self, Raised> {
                let tables = own.read_tables()?.into_iter().map(|(name, table)| (name, Held(Table(table)))).collect();
                Ok(Self { $($field: own.$field,)* tables })
            }
        }
    };
}

convert!(
    operator,
    order,
    q,
    p,
    weight,
    system_a,
    system_b,
    left,
    right,
    base,
    parameters,
    bc,
    bc_right,
    interpolation,
    is_raised,
    places
);

/// The problem in a file, under what the caller has stated. The order and the left condition count only if `given`.
#[pyfunction]
pub fn load(path: PathBuf, stated: Stated, given: Vec<String>) -> PyResult<Stated> {
    let file = Statement::load(&path).map_err(|error| match error {
        FileError::Io(error) => {
            std::io::Error::new(error.kind(), format!("{}: {error}", path.display())).into()
        }
        error => PyErr::from(Raised(wrong(format!("{}: {error}", path.display())))),
    })?;
    let (own, has) = (Statement::from(stated), |key: &str| given.iter().any(|name| name == key));
    let flags = Statement {
        order: if has("order") { own.order } else { file.order },
        bc: if has("bc") { &own.bc } else { &file.bc }.clone(),
        bc_right: own.bc_right.clone().filter(|_| has("bc_right")),
        ..own
    };
    Ok(file.overridden(flags).try_into()?)
}

/// Both ends, if they are finite.
#[pyfunction]
pub fn finite_ends(stated: Stated) -> Option<[f64; 2]> {
    Statement::from(stated).finite_ends()
}

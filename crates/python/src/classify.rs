//! The class of each end.

use pyo3::prelude::*;
use titchmarsh_input::Statement;

use crate::errors::Result;
use crate::statement::Stated;

#[derive(IntoPyObject)]
pub struct End {
    end: &'static str,
    x: f64,
    kind: &'static str,
    square_integrable: Option<usize>,
    continuum: String,
}

/// Both ends, and the notes.
#[pyfunction]
pub fn classify(py: Python<'_>, statement: Stated) -> Result<([End; 2], Vec<String>)> {
    let classes = py.detach(|| Statement::from(statement).problem()?.classify())?;
    let ends = [("left", classes.left), ("right", classes.right)].map(|(end, class)| End {
        end,
        x: class.x,
        kind: class.kind.name(),
        square_integrable: class.square_integrable,
        continuum: class.continuum.to_string(),
    });
    Ok((ends, classes.notes))
}

//! A problem on its way from Python.

use pyo3::prelude::*;
use titchmarsh_input::Statement;

/// The dictionary that the package keeps of a problem.
#[derive(FromPyObject)]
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
}

impl From<Stated> for Statement {
    fn from(
        Stated { order, q, p, weight, system_a, system_b, left, right, base, parameters, bc, bc_right }: Stated,
    ) -> Self {
        Self { order, q, p, weight, system_a, system_b, left, right, base, parameters, bc, bc_right }
    }
}

//! Internal to titchmarsh: the module `titchmarsh._native`, which the Python package wraps.
//!
//! It takes flat lists and arrays, and gives a dictionary or an exception for each point. Shapes, defaults
//! and documentation are on the Python side.

mod classify;
mod elements;
mod entries;
mod errors;
mod job;
mod paper;
mod scattering;
mod solutions;
mod solver;
mod spectrum;
mod statement;
mod table;

#[pyo3::pymodule]
mod _native {
    #[pymodule_export]
    use crate::classify::classify;
    #[pymodule_export]
    use crate::elements::elements;
    #[pymodule_export]
    use crate::job::Job;
    #[pymodule_export]
    use crate::paper::{Lemma, symbolic};
    #[pymodule_export]
    use crate::scattering::{
        phase_shifts, scattering_length, scattering_size, scatterings, scatterings_into,
    };
    #[pymodule_export]
    use crate::solutions::solutions;
    #[pymodule_export]
    use crate::solver::Solver;
    #[pymodule_export]
    use crate::spectrum::{
        consecutive_eigenvalues, densities, eigenvalues, inequality, measures, resonances,
    };
    #[pymodule_export]
    use crate::statement::{finite_ends, load};
    #[pymodule_export]
    use crate::table::Table;

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    /// Runs the command in this process, and returns its exit status.
    #[pyo3::pyfunction]
    fn command(arguments: Vec<std::ffi::OsString>) -> u8 {
        titchmarsh_cli::run(arguments)
    }

    #[pymodule_init]
    fn init(_module: &pyo3::Bound<'_, pyo3::types::PyModule>) -> pyo3::PyResult<()> {
        Ok(crate::solver::prepare().map_err(crate::errors::Raised)?)
    }
}

//! The settings of a solver.

use crate::method::Method;

/// The settings as they were given.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Options {
    pub tolerance: Option<f64>,
    pub digits: Option<u32>,
    pub method: Method,
    pub terms: Option<usize>,
    pub match_point: Option<f64>,
    pub derivative: bool,
    pub decimal_lambda: bool,
}

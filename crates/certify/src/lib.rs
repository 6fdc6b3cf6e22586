//! Internal to `titchmarsh`, with no promise of stability: proved enclosures of M(λ) and of eigenvalues.
//!
//! docs/certificates.md states the theorems, and names the function that carries out each step. Doubles
//! without directed rounding only make choices here, such as the length of a step; whatever they choose,
//! the result is an enclosure or there is none.

mod balance;
mod boundary;
mod branch;
mod count;
mod evaluate;
mod expression;
mod germ;
mod matrix;
mod polar;
pub mod printing;
mod range;
mod remainder;
mod route;
mod scattering;
mod short_range;
mod step;
mod tail;
#[cfg(test)]
mod tests;
mod tree;
mod unproved;
mod weyl;

use titchmarsh_formula::{Formula, Point};
use titchmarsh_numbers::{Ball, Cx, Field};
use titchmarsh_operator::{Role, Survey};

use matrix::Matrix;
pub use unproved::Unproved;
pub use weyl::{Disc, Proof};

const LONGEST: usize = 20;
/// Rounding is kept this many bits below the remainders.
const ROUNDING_BITS: u32 = 16;
/// The smallest remainder is 2 to minus this power.
const MAX_BITS: u32 = 64 * LONGEST as u32 - ROUNDING_BITS;

/// The ball in which numbers come and go.
pub type Long = Ball<LONGEST>;

/// Calls a function with the fewest limbs that serve. Each choice costs compile time, so there are few.
macro_rules! with_limbs {
    ($bits:expr, $function:ident($($argument:expr),*)) => {
        match ($bits + $crate::ROUNDING_BITS).div_ceil(64) {
            0..=2 => $function::<2>($($argument),*),
            3..=4 => $function::<4>($($argument),*),
            5..=8 => $function::<8>($($argument),*),
            _ => $function::<{ $crate::LONGEST }>($($argument),*),
        }
    };
}
use with_limbs;

/// An operator and its boundary condition, as typed.
#[derive(Clone, Debug)]
pub struct Equation {
    nu: usize,
    left: Point,
    formulas: Vec<(Role, Formula)>,
    /// Where the survey expects trouble. No proof depends on these being right.
    breakpoints: Vec<Point>,
    boundary: Matrix<LONGEST>,
    /// Whether Weyl's own disc is known not to shrink to a point.
    has_limit_circle: bool,
}

impl Equation {
    /// `rows` has the entries of the ν×2ν matrix (A B) by rows, or none for Dirichlet's condition.
    pub fn new(survey: &Survey, rows: &[Point]) -> Result<Self, Unproved> {
        let operator = &survey.operator;
        let boundary = |i: usize, j: usize| match rows.get(2 * operator.nu * i + j) {
            Some(entry) => entry.value::<Cx<Long>>().map_or(Long::UNDEFINED, |value| value.re),
            None => Long::from_f64(f64::from(i == j)),
        };
        let formulas =
            operator.coefficients.iter().map(|(role, source)| Some((*role, source.formula()?.clone())));
        Ok(Self {
            nu: operator.nu,
            left: operator.left.clone(),
            formulas: formulas.collect::<Option<_>>().ok_or(Unproved::Function)?,
            has_limit_circle: survey.infinity.class.square_integrable > Some(operator.nu),
            breakpoints: survey.segments.iter().filter_map(|segment| segment.end.clone()).collect(),
            boundary: Matrix::new(operator.nu, 2 * operator.nu, &|i, j| Cx::real(boundary(i, j))),
        })
    }
}

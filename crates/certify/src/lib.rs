//! Internal to `titchmarsh`, with no promise of stability: proved enclosures of M(λ) and of eigenvalues.
//!
//! docs/certificates.md states the theorems, and names the function that carries out each step. Doubles
//! without directed rounding only make choices here, such as the length of a step; whatever they choose,
//! the result is an enclosure or there is none.

mod anchor;
mod balance;
mod boundary;
mod branch;
mod count;
mod evaluate;
mod expression;
mod finish;
mod frobenius;
mod germ;
mod half_line;
mod hardy;
mod matrix;
mod plane;
mod polar;
pub mod printing;
mod range;
mod remainder;
mod route;
mod scattering;
mod short_range;
mod step;
mod stiffness;
mod system;
mod tail;
#[cfg(test)]
mod tests;
mod tree;
mod unproved;
mod weyl;

use titchmarsh_formula::Point;
use titchmarsh_numbers::{Ball, Cx};
use titchmarsh_operator::Domain;

use boundary::Boundary;
use half_line::HalfLine;
pub use plane::Disc;
pub use unproved::Unproved;
pub use weyl::Proof;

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

/// The working precisions to try, in bits, from one that serves if few are lost.
pub type Precisions = fn(u32) -> Vec<u32>;

/// The conditions at the ends of an interval.
#[derive(Clone, Copy, Debug)]
pub enum Conditions<'a> {
    /// For each end, the entries of the ν×2ν matrix (A B) by rows. An end with Dirichlet's condition has none, and
    /// neither has one that is not regular.
    Separated([&'a [Point]; 2]),
    /// The real and the imaginary part of the factor, of modulus one, that (U; V) gains between two regular ends.
    Coupled(&'a Point, Option<&'a Point>),
}

/// What lies at the point from which the right side starts.
#[derive(Clone, Debug)]
enum Base {
    /// The left end.
    End(Boundary<LONGEST>),
    /// The left side, with −x in place of x.
    Inside(Box<HalfLine>),
    /// The left end, coupled to the right one by a factor.
    Coupled(Box<Cx<Long>>),
}

impl Base {
    fn left(&self) -> Option<&HalfLine> {
        if let Self::Inside(left) = self { Some(left) } else { None }
    }
}

/// An operator and its boundary conditions, as typed.
#[derive(Clone, Debug)]
pub struct Equation {
    base: Base,
    right: HalfLine,
    precisions: Precisions,
}

impl Equation {
    /// It fails for a problem that no theorem covers, whatever λ is.
    pub fn new(
        domain: &Domain,
        conditions: Conditions<'_>,
        precisions: Precisions,
    ) -> Result<Self, Unproved> {
        let value = |point: &Point| point.value::<Cx<Long>>().map_or(Long::UNDEFINED, |value| value.re);
        let (base, rows) = match (conditions, &domain.left) {
            (Conditions::Separated([left, right]), None) => {
                (Base::End(Boundary::read(domain.right.operator.nu, left)), right)
            }
            (Conditions::Separated([left, right]), Some(survey)) => {
                (Base::Inside(HalfLine::new(survey, left)?.into()), right)
            }
            (Conditions::Coupled(re, im), _) => {
                let factor = im.map_or(Cx::real(value(re)), |im| Cx::new(value(re), value(im)));
                (Base::Coupled(factor.into()), &[][..])
            }
        };
        Ok(Self { base, right: HalfLine::new(&domain.right, rows)?, precisions })
    }

    /// At most `count` working precisions, from about `first` on.
    fn rungs(&self, first: u32, count: usize) -> Vec<u32> {
        let first = first.min(MAX_BITS);
        let all = (self.precisions)(first).into_iter().filter(|&bits| bits >= first).chain([MAX_BITS]);
        let mut rungs: Vec<_> = all.take(count).map(|bits| bits.min(MAX_BITS)).collect();
        rungs.dedup();
        rungs
    }
}

//! Internal to `titchmarsh`, with no promise of stability: the poles of M(λ) continued through the continuous
//! spectrum.
//!
//! They are the zeros of the Jost function F = det(A U + B V) of the solutions that are outgoing at infinity. These
//! start on a ray in complex x, which leaves the real axis at a corner beyond every feature of the coefficients.
//!
//! `scope` checks the question, `sheet` says which continuation is meant, and `sector` where the formulas allow a
//! ray. `cover` cuts the rectangle into tiles, for each of which `path` chooses a ray. `ray` carries the solutions
//! to the corner and `jost` on to the left end. `contour` counts the zeros in a tile, `search` halves tiles until
//! each has few, and `polish` refines them.

mod contour;
mod cover;
mod exponents;
mod jost;
mod path;
mod polish;
mod ray;
mod scaled;
mod scope;
mod search;
mod sector;
mod sheet;
mod tile;

pub use polish::Pole;
pub use scope::{Refusal, resonances};
pub use search::Found;
pub use tile::Tile;

/// The most digits that may be asked for.
pub const MAX_DIGITS: u32 = 100;

/// The working precision of doubles.
const DOUBLE_BITS: u32 = f64::MANTISSA_DIGITS - 1;
/// The highest working precision.
const MOST_BITS: u32 = 496;

/// The most work of all counts, in steps on a ray in doubles at order 2.
const MAX_WORK: f64 = 3e6;
/// The most for one value, on the ray or on the real axis.
const MAX_COST: f64 = 3e4;

/// What a step costs, beside one in doubles.
fn price(bits: u32) -> f64 {
    if bits == DOUBLE_BITS { 1.0 } else { (f64::from(bits) / 28.0).powi(3) }
}

/// The extended precision that has at least so many bits, or the highest. Few are used, so that tiles share them.
fn extended(bits: f64) -> u32 {
    (bits.clamp(64.0, MOST_BITS.into()) as u32).next_multiple_of(16)
}

//! The working precisions, and what a step costs in each.

use titchmarsh_weyl::Ladder;

/// The working precision of doubles.
pub(crate) const DOUBLE_BITS: u32 = f64::MANTISSA_DIGITS - 1;
/// The highest working precision.
pub(crate) const MOST_BITS: u32 = 496;

/// The most work of all counts, in steps on a ray in doubles at order 2.
pub(crate) const MAX_WORK: f64 = 3e6;
/// The most for one value, on the ray or on the real axis.
pub(crate) const MAX_COST: f64 = 3e4;

/// What a step costs, beside one in doubles.
pub(crate) fn price(bits: u32) -> f64 {
    if bits == DOUBLE_BITS { 1.0 } else { (f64::from(bits) / 28.0).powi(3) }
}

/// The extended precision that has at least so many bits, or the highest. Few are used, so that tiles share them.
pub(crate) fn extended(bits: f64) -> u32 {
    (bits.clamp(64.0, MOST_BITS.into()) as u32).next_multiple_of(16)
}

/// The precision after an attempt whose relative error missed a tolerance. Both are binary logarithms.
pub(crate) fn raised(bits: u32, tolerance: f64, error: f64) -> u32 {
    extended(Ladder::after(bits, tolerance, error).without_limit().bits().max(bits).into())
}

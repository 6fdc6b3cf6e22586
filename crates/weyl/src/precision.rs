//! The range of the extended precisions.

use titchmarsh_numbers::Wide;

/// The limbs of the widest scalar.
pub const MOST_LIMBS: usize = 18;
/// The scalar that holds the values of every precision.
pub type Long = Wide<MOST_LIMBS>;
/// Bits of a scalar that are kept for the cancellation within a step.
const SPARE_BITS: u32 = 8;
/// The highest working precision.
pub const MAX_BITS: u32 = 64 * MOST_LIMBS as u32 - SPARE_BITS;
/// The most digits that may be asked for. They leave 80 bits for an ill-conditioned value.
pub const MAX_DIGITS: u32 = 320;

/// The limbs that a working precision of 2^−bits needs.
pub fn limbs(bits: u32) -> u32 {
    (bits + SPARE_BITS).div_ceil(64)
}

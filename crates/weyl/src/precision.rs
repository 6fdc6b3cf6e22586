//! Engines in extended precision, behind one type.

use titchmarsh_numbers::Wide;

/// The limbs of the widest scalar.
const MOST_LIMBS: usize = 18;
/// The scalar that holds the values of every precision.
pub type Long = Wide<MOST_LIMBS>;
/// Bits of a scalar that are kept for the cancellation within a step.
const SPARE_BITS: u32 = 8;
/// The highest working precision.
pub const MAX_BITS: u32 = 64 * MOST_LIMBS as u32 - SPARE_BITS;
/// The most digits that may be asked for. They leave 80 bits for an ill-conditioned value.
pub const MAX_DIGITS: u32 = 320;
/// Work that can be done in any extended precision.
pub trait PrecisionJob {
    /// What the work gives.
    type Output;
    /// Does the work in `Wide<LIMBS>`.
    fn run<const LIMBS: usize>(self) -> Self::Output;
}

/// Runs a job in the narrowest scalar that serves a working precision of up to [`MAX_BITS`].
pub fn with_bits<J: PrecisionJob>(bits: u32, job: J) -> J::Output {
    match (bits + SPARE_BITS).div_ceil(64) {
        ..=2 => job.run::<2>(),
        3..=4 => job.run::<4>(),
        5..=8 => job.run::<8>(),
        _ => job.run::<MOST_LIMBS>(),
    }
}

//! Internal to `titchmarsh`, with no promise of stability: the kernels, compiled for each extended precision.
//!
//! A generic function is compiled in the crate that names its scalar. These scalars spend their time in their own
//! arithmetic, so the code around it is named here, where it is optimised less than that for doubles.

use std::sync::Arc;

use titchmarsh_numbers::{Analytic, DoubleDouble, Field, Wide};
use titchmarsh_transport::Stall;
use titchmarsh_weyl::{Carrier, Extend, Long, MOST_LIMBS, Seen, Weyl, limbs};

/// The makers of the carriers.
pub const CARRIERS: Extend = Extend { wide, doubled, compensated };

/// Steps that are seen as doubles are taken with so many more bits.
const GUARD_BITS: u32 = 8;

type Made<S> = Result<Arc<dyn Carrier<S>>, Stall>;

fn wide(weyl: &Weyl, bits: u32, reach: f64) -> Made<Long> {
    fn of_width<const LIMBS: usize>(weyl: &Weyl, bits: u32, reach: f64) -> Made<Long> {
        let matching = weyl.widened::<Wide<LIMBS>>(bits, reach)?;
        Ok(Arc::new(Seen { matching, inwards: Long::resize, outwards: Wide::resize }))
    }
    match limbs(bits) {
        ..=2 => of_width::<2>(weyl, bits, reach),
        3..=4 => of_width::<4>(weyl, bits, reach),
        5..=8 => of_width::<8>(weyl, bits, reach),
        _ => of_width::<MOST_LIMBS>(weyl, bits, reach),
    }
}

fn doubled(weyl: &Weyl, bits: u32, reach: f64) -> Made<Long> {
    let matching = weyl.widened(bits, reach)?;
    Ok(Arc::new(Seen { matching, inwards: DoubleDouble::of_wide, outwards: DoubleDouble::to_wide }))
}

fn compensated(weyl: &Weyl, bits: u32, reach: f64) -> Made<f64> {
    let matching = weyl.widened(bits + GUARD_BITS, reach)?;
    Ok(Arc::new(Seen { matching, inwards: DoubleDouble::from_f64, outwards: DoubleDouble::to_f64 }))
}

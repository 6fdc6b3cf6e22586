//! Internal to `titchmarsh`, with no promise of stability: the kernels, compiled for each extended precision.
//!
//! A generic function is compiled in the crate that names its scalar. The wide floats spend their time in their own
//! arithmetic, so the code around it is named here, where it is optimised less than that for doubles.

use std::sync::Arc;

use titchmarsh_transport::Stall;
use titchmarsh_weyl::{Carrier, Long, MOST_LIMBS, Weyl, limbs};

/// The carrier in the narrowest scalar that serves a working precision of 2^−bits.
pub fn carrier(weyl: &Weyl, bits: u32, reach: f64) -> Result<Arc<dyn Carrier<Long>>, Stall> {
    Ok(match limbs(bits) {
        ..=2 => Arc::new(weyl.widened::<2>(bits, reach)?),
        3..=4 => Arc::new(weyl.widened::<4>(bits, reach)?),
        5..=8 => Arc::new(weyl.widened::<8>(bits, reach)?),
        _ => Arc::new(weyl.widened::<MOST_LIMBS>(bits, reach)?),
    })
}

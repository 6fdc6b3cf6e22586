//! Internal to `titchmarsh`, with no promise of stability: scalars behind one set of traits.
//!
//! Every kernel is written once over [`Field`], [`Analytic`] or [`Real`]. All scalars are `Copy`
//! and carry their precision in their type, so that no kernel allocates or passes a context.
//!
//! A generic function is compiled anew in each crate that uses it, unless it is `#[inline(never)]`: then a crate
//! takes the copy that one of its dependencies has. So long functions outside the inner loops carry that mark.

mod ball;
pub mod chebyshev;
pub mod columns;
mod complex;
mod dense;
mod double;
mod double_double;
mod doubled;
mod dual;
mod gamma;
pub mod gauss;
mod instances;
mod jet;
mod lanes;
mod lu;
mod packed;
mod pool;
pub mod roots;
mod rough;
mod series;
mod special;
mod square;
mod traits;
mod wide;

pub use ball::Ball;
pub use complex::Cx;
pub use dense::{LargeMatrix, Read, cast};
pub use double_double::DoubleDouble;
pub use dual::Dual;
pub use gamma::Stirling;
pub use instances::instances;
pub use jet::{DualJet, Jet};
pub use lanes::{LaneJob, MAX_LANES, SimdLevel};
pub use lu::Lu;
pub use packed::{Amplitude, Element, Packed};
pub use pool::with_pooled;
pub use rough::{rough_exp2, rough_log2};
pub use series::split_decimal;
pub use special::scaled_erfc;
pub use square::Square;
pub use traits::{Analytic, Field, Real};
pub use wide::{MAX_LIMBS, Wide};

//! Internal to `titchmarsh`, with no promise of stability: the square-integrable solutions far out.
//!
//! This is the repeated diagonalization of the paper's sections 2–6 in block form. M needs only the span of the
//! decaying solutions, so only the two groups are separated, and roots within a group may coincide.

mod block;
mod roots;
mod series;

pub use block::BlockSeries;
pub use roots::{Roots, decaying_roots};
pub use series::Series;

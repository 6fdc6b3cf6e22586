//! Eigenvalues with their masses: counted first, and then refined one by one.

mod angles;
mod bands;
mod bracket;
mod crossing;
mod eigenfunction;
mod gap;
mod levels;
mod refine;
mod shot;

pub use bracket::Bracketed;
pub use levels::{Level, Run};
pub(crate) use shot::left_start;

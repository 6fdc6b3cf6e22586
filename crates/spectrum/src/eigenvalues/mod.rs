//! Eigenvalues with their masses: counted first, and then refined one by one.

mod angles;
mod bands;
mod bracket;
mod course;
mod crossing;
mod eigenfunction;
mod gap;
mod lanes;
mod levels;
mod real_start;
mod refine;
mod shot;
mod window;

pub use bracket::Bracketed;
pub(crate) use course::{Course, Launch, at_base, outermost};
pub(crate) use levels::Eigenpair;
pub use levels::{Level, Run};
pub use shot::MAX_LAMBDA;

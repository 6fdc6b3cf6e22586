//! Internal to `titchmarsh`, with no promise of stability: the square-integrable solutions far out.
//!
//! This is the repeated diagonalization of the paper's sections 2–6 in block form. M needs only the span of the
//! decaying solutions, so only the two groups are separated, and roots within a group may coincide. A [`Bundle`]
//! follows any group of exponents across a whole cell.

mod adiabatic;
mod block;
mod bundle;
mod groups;
mod roots;
mod series;

pub use adiabatic::AdiabaticSeries;
pub use block::BlockSeries;
pub use bundle::{Bundle, Chart, Entry};
pub use groups::{Group, groups};
pub use roots::{Roots, decaying_roots};
pub use series::Series;

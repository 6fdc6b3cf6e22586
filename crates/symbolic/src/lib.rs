//! Internal to `titchmarsh`, with no promise of stability: Algorithms 6.1–6.3 of Brown, Eastham,
//! McCormack and Evans in exact arithmetic, with no automatic differentiation.
//!
//! [`Words`] is Algorithm 6.1, [`Matrices`] is 6.2 and [`PowerTail::bound`] is 6.3. A [`Listing`] prints
//! them, and an [`Evaluator`] gives the matrices' values at a point.

mod bound;
mod entries;
mod evaluate;
mod exact;
mod limits;
mod listing;
mod matrices;
mod monomial;
pub mod recurrence;
mod words;

pub use bound::{Bound, PowerTail};
pub use evaluate::{Evaluator, roots_of_unity};
pub use limits::{MAX_ORDER, OutOfRange};
pub use listing::Listing;
pub use matrices::Matrices;
pub use words::{Letter, Sum, Word, Words};

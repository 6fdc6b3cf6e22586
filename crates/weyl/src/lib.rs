//! Internal to `titchmarsh`, with no promise of stability: M(λ) to a tolerance.
//!
//! A [`Matching`] brings the planes of solutions from both ends to one point, in one precision. [`Weyl`] repeats
//! that with a tighter plan, or up the [`Ladder`] of precisions, until the error meets the tolerance, for one λ or for many.

mod batch;
mod cache;
mod carrier;
mod chebyshev;
mod dense;
mod digits;
mod estimate;
mod failure;
mod flux;
mod group;
mod imaginary_part;
mod in_lanes;
mod interior;
mod ladder;
mod matching;
mod nodes;
mod precision;
mod seen;
mod settings;
mod value;
mod weyl;

pub use batch::CHUNK;
pub use carrier::{Carried, Carrier, Carry, Precision, Stride};
pub use chebyshev::{Interpolant, JOST_TAIL, NODES, Segment};
pub use dense::{Dense, Record};
pub use estimate::{Estimate, Summary};
pub use failure::{Cause, Failure};
pub use flux::flux;
pub use group::{Attempt, Done, Group, Task, Working};
pub use in_lanes::{Departure, Solutions};
pub use interior::{Interior, Passage};
pub use ladder::Ladder;
pub use matching::{Matching, Workspace};
pub use precision::{Long, MAX_BITS, MAX_DIGITS, MOST_LIMBS, limbs};
pub use seen::Seen;
pub use settings::Settings;
pub use titchmarsh_ends::{Condition, Rows, Start};
pub use weyl::{Extend, Weyl};

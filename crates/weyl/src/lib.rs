//! Internal to `titchmarsh`, with no promise of stability: M(λ) to a tolerance.
//!
//! The [`Planner`] chooses the match point X and the kind of start there. An [`Engine`] starts, transports to
//! the left end and applies the boundary condition, in one precision. [`Weyl`] repeats that with a tighter
//! plan or more bits until the error meets the tolerance, for one λ or for many.

mod batch;
mod boundary;
mod carrier;
mod chebyshev;
mod engine;
mod failure;
mod floquet;
mod flux;
mod kept;
mod leap;
mod local;
mod octave;
mod plan;
mod pool;
mod precision;
mod raise;
mod start;
mod tail;
mod tile;
mod trial;
mod weyl;

pub use batch::{CHUNK, Record};
pub use boundary::{Condition, Rows};
pub use carrier::{Carried, Carrier, Carry, Stride};
pub use engine::{Engine, Workspace};
pub use failure::{Cause, Failure};
pub use flux::flux;
pub use plan::{Mode, Plan, Planner, Request, Start};
pub use pool::with_pooled;
pub use precision::{Long, MAX_BITS, MAX_DIGITS, Precision, PrecisionJob, with_bits};
pub use weyl::{Estimate, Settings, Summary, Weyl};

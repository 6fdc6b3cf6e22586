//! Internal to `titchmarsh`, with no promise of stability: what an operator is like along the
//! half-line, whatever λ is.
//!
//! A [`Survey`] has the breakpoints, the singular points and the class of the tail. A [`Sampler`]
//! gives the coefficients' series on any stretch, in any precision.

mod classify;
mod ends;
mod infinity;
mod operator;
mod sampler;
mod segments;

pub use classify::{Continuum, least_value};
pub use ends::End;
pub use infinity::Infinity;
pub use operator::{Function, MAX_NU, Operator, Refusal, Role, Source};
pub use sampler::{Position, Sample, Sampler, Span, Stretch};
pub use segments::{Segment, Survey};

//! Internal to `titchmarsh`, with no promise of stability: what an operator is like along the
//! half-line, whatever λ is.
//!
//! A [`Survey`] has the breakpoints, the singular points and the class of the tail. A [`Sampler`]
//! gives the coefficients' series on any stretch, in any precision.

mod class;
mod domain;
mod hamiltonian;
mod infinity;
mod label;
mod operator;
mod position;
mod regularity;
mod sample;
mod sampler;
mod segments;
mod survey;
mod system;
#[cfg(test)]
mod tests;
mod wide_range;

pub use class::{Class, Continuum, Oscillation, least_value};
pub use domain::{Domain, Equation, Place, Side, Sides};
pub use hamiltonian::{Eigensystem, Element, Exponents, Hamiltonian, Magnitudes, Schur, Shear, Sheared};
pub use infinity::Infinity;
pub use label::{Block, Label, Part};
pub use operator::{Function, Operator, Refusal, Source};
pub use position::{Position, Span, Stretch};
pub use regularity::Regularity;
pub use sample::Sample;
pub use sampler::Sampler;
pub use segments::Segment;
pub use survey::{EndKind, Survey};
pub use system::{Frozen, MAX_NU, Role};

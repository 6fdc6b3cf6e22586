//! Internal to `titchmarsh`, with no promise of stability: what M(λ) encodes.
//!
//! Each quantity has one attempt that is generic over the scalar, which is a double or [`Long`]. A [`Spectrum`]
//! repeats it with more bits until the error meets the tolerance.
//!
//! [`Long`]: titchmarsh_weyl::Long

mod density;
mod density_quadrature;
mod eigenvalues;
mod elements;
mod end_value;
mod frames;
mod gradient;
mod green;
pub mod inequality;
mod measure;
mod scalar;
mod scale;
mod scattering;
mod solution;
mod spectrum;
mod states;
mod stops;
mod sweep;
mod value;

pub use eigenvalues::{Bracketed, Level, MAX_LAMBDA, Run};
pub use elements::{Basis, Entries, Term};
pub use end_value::StatesAt;
pub use scattering::{PhaseShifts, Scattered, phases_among};
pub use solution::Accuracy;
pub use spectrum::Spectrum;
pub use states::States;
pub use stops::Site;
pub use value::Value;

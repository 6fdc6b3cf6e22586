//! Internal to `titchmarsh`, with no promise of stability: derivatives by named parameters.
//!
//! Let z′ = F z be the system, and ω the symplectic form. For two solutions, ω(y, ∂z)′ = ω(y, ∂F z). So every derivative
//! is read from one symmetric form on the solutions Y that a result is made of,
//!
//! ```text
//! Q = ∫ ω(Y, ∂F Y) dx + ω(Y, ∂Y)(left end) − ω(Y, ∂Y)(right end),
//! ```
//!
//! which for a change of q alone is ∫ ∂q y². Then ∂M = −Q, and a pole moves by −Q over the Q of λ itself. The solutions are
//! those of the value, so no kernel is compiled again, and a further parameter costs only its ∂F.
//!
//! `motion` finds how the ends and breakpoints move, and `variation` writes ∂F in coordinates that move with them. `sums`
//! gives the form over one cell, and `step` adds that to a `walk` with its error. `end` follows a `sweep` of solutions from a joint
//! to an end, where `conditions`, `limit`, `window` or `ray` gives the rest. `matrix`, `pole` and `scattering` read the form.

mod cell;
mod conditions;
mod end;
mod form;
mod limit;
mod matrix;
mod motion;
mod pole;
mod quadrature;
mod ray;
mod scattering;
mod step;
mod sums;
mod sweep;
mod tangent;
mod variation;
mod walk;
mod window;

// A crate that is named lends its copies of the kernels in wide floats, which are then not compiled here again.
use titchmarsh_extended as _;

pub use form::Derivatives;
pub use scattering::{Outlet, Waves};
pub use sweep::{Beyond, Launch, Launcher};
pub use tangent::{Scalar, Tangent};

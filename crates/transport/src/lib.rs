//! Internal to `titchmarsh`, with no promise of stability: carries solutions along the half-line.
//!
//! The state of the Hamiltonian system (7.5) is z = (U_1, …, U_ν, V_ν, …, V_1). With n = 2ν and indices from 0,
//!
//! ```text
//! z_j′ = z_{j+1}                  j < ν − 1
//! z_j′ = z_{j+1} / p_ν            j = ν − 1
//! z_j′ = p_a z_a − z_{j+1}        j ≥ ν, where a = n − 1 − j, p_0 = q − λ w and z_n = 0.
//! ```
//!
//! A [`Mesh`] halves the half-line into [`Cell`]s on demand. A [`Route`] picks the cells that are short
//! enough for some values of λ. The [`Piece`] of a cell gives its transfer matrix by Taylor series, and a
//! [`Frame`] applies that to a basis of solutions and keeps account of the error. [`Route::carry`] also takes long
//! steps, across cells of very many wavelengths.

mod algebra;
mod balance;
mod carry;
mod cell;
mod cell_flow;
mod cell_step;
mod coupled;
mod drift;
mod expansion;
mod first_step;
mod flow;
mod flow_step;
mod frame;
mod jump;
mod knots;
mod long_step;
mod mesh;
mod mixed;
mod perturbation;
mod piece;
mod potential;
mod product;
mod recording;
mod route;
mod system;
mod system_piece;
mod table;
mod taylor;
#[cfg(test)]
mod tests;

pub use algebra::{Algebra, AtPoint, Uniform};
pub use balance::{Balance, Weights};
pub use carry::LongSteps;
pub use cell::{Cell, Profile, RUNGS};
pub use coupled::Coupled;
pub use drift::Drift;
pub use flow::Flow;
pub use frame::{Frame, StepErrors};
pub use long_step::least_long_phase;
pub use mesh::{Mesh, Verdict};
pub use piece::{Piece, Series};
pub use potential::Potential;
pub use recording::{Recording, Solution};
pub use route::{Leg, Region, Route, Stall};
pub use system_piece::SystemPiece;
pub use table::{REACH, reach_of_table};
pub use taylor::inverse_entry;

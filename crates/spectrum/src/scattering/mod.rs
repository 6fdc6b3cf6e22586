//! The S-matrix and the scattering length.
//!
//! Far out the equation is a series in powers of x, and so are its waves. The solutions of the other end are carried to
//! the first X at which that series serves, and are split into incoming and outgoing waves there.

mod curves;
mod eigenphases;
mod gradient;
mod lattice;
mod length;
mod matrix;
mod normal_form;
mod openings;
mod outlet;
mod remainder;
mod short_waves;
mod sweep;
mod tail;
mod transport;
mod waves;

pub use curves::PhaseShifts;
pub use eigenphases::phases_among;
pub use matrix::Scattered;
pub(crate) use tail::Tails;
pub(crate) use transport::WithTails;

//! Internal to `titchmarsh`, with no promise of stability: the poles of M(λ) continued through the continuous
//! spectrum.
//!
//! They are the zeros of the Jost function F, the Wronskian of the solutions of the two ends. At an end that causes no
//! continuum those are the ones that it admits, and are entire in λ. At any other they are the outgoing ones. At
//! infinity these start on a ray in complex x, which leaves the real axis at a corner beyond every feature of the
//! coefficients. At a finite end, which is called a horizon, they are Frobenius' series with continued exponents.
//!
//! `hypotheses` checks the question, `sheet` says which continuation is meant, `base` where the solutions meet, and
//! `continuation` what each end is. `cover` cuts the rectangle into tiles, for each of which `path` chooses a ray in
//! the `sector` that the formulas allow, or `horizon` the exponents. `outgoing` carries solutions along a ray, `family`
//! brings those of any end to the base, and `jost` joins them. `contour` counts the zeros in a tile, `search` halves
//! tiles until each has few, and `refine` brings them to the tolerance. Every threshold is relative to the units of
//! `tail`. For a system, `channels` has the modes that take the place of a polynomial's roots.

mod base;
mod channels;
mod continuation;
mod contour;
mod cover;
mod exponents;
mod family;
mod gradient;
mod horizon;
mod hypotheses;
mod jost;
mod outgoing;
mod path;
mod precision;
mod refine;
mod search;
mod sector;
mod sheet;
mod tail;
mod tile;

// A crate that is named lends its copies of the kernels in wide floats, which are then not compiled here again.
use titchmarsh_extended as _;

pub use hypotheses::{SearchError, resonances};
pub use jost::Pole;
pub use search::Found;
pub use tile::Tile;

/// The most digits that may be asked for.
pub const MAX_DIGITS: u32 = 100;

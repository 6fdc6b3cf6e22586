//! Internal to `titchmarsh`, with no promise of stability: the poles of M(λ) continued through the continuous
//! spectrum.
//!
//! They are the zeros of the Jost function F, the Wronskian of the solutions that the left end admits with those that
//! are outgoing at infinity. The latter start on a ray in complex x, which leaves the real axis at a corner beyond
//! every feature of the coefficients.
//!
//! `hypotheses` checks the question, `sheet` says which continuation is meant, and `sector` where the formulas allow
//! a ray. `cover` cuts the rectangle into tiles, for each of which `path` chooses a ray. `outgoing` carries the
//! solutions to the corner and `jost` on to the left end. `contour` counts the zeros in a tile, `search` halves tiles
//! until each has few, and `refine` brings them to the tolerance. Every threshold is relative to the units of `tail`.

mod contour;
mod cover;
mod exponents;
mod hypotheses;
mod jost;
mod outgoing;
mod path;
mod precision;
mod refine;
mod scaled_jet;
mod search;
mod sector;
mod sheet;
mod tail;
mod tile;

pub use hypotheses::{SearchError, resonances};
pub use jost::Pole;
pub use search::Found;
pub use tile::Tile;

/// The most digits that may be asked for.
pub const MAX_DIGITS: u32 = 100;

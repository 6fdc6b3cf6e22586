//! What each end of the interval is to a search, and how its solutions are continued to one tile.

use titchmarsh_ends::Planner;
use titchmarsh_formula::short;
use titchmarsh_operator::{Continuum, EndKind, Side};
use titchmarsh_transport::Stall;
use titchmarsh_weyl::{Cause, Failure, Weyl};

use crate::horizon::{Branch, Horizon};
use crate::path::Path;
use crate::precision::DOUBLE_BITS;
use crate::sector::Sector;
use crate::sheet::Sheet;
use crate::tile::{Obstacle, Tile};

/// Whether waves leave through an end, and how.
pub(crate) enum Opening {
    /// It causes no continuum.
    Closed,
    Infinite(Sector),
    Horizon(Horizon),
}

/// What all tiles of a search share.
pub(crate) struct Continuation<'a> {
    pub weyl: &'a Weyl,
    pub sheet: Sheet,
    /// The left and the right end.
    pub ends: [Opening; 2],
}

/// How the solutions of one end are continued to a tile.
pub(crate) enum Way<'a> {
    /// They are entire.
    Closed,
    Ray(Path<'a>),
    Series(Box<Branch>),
}

/// The ways of both ends.
pub(crate) struct Paths<'a> {
    /// The tile that they serve.
    pub tile: Tile,
    pub ways: [Way<'a>; 2],
}

impl Opening {
    /// Refuses an end whose outgoing solutions have no continuation.
    fn new(weyl: &Weyl, side: Side, rectangle: &Tile) -> Result<Self, Failure> {
        let is_open =
            |planner: &&Planner| planner.mesh.sampler().survey().infinity.continuum != Continuum::Empty;
        let Some(planner) = weyl.planners.get(side).filter(is_open) else { return Ok(Self::Closed) };
        let survey = planner.mesh.sampler().survey();
        let cause = if survey.kind() != EndKind::Infinite {
            if let Some(horizon) = Horizon::new(planner) {
                return Ok(Self::Horizon(horizon));
            }
            "waves may leave there, but it is no regular singular point; change the variable so that this end \
             lies at infinity"
        } else if survey.is_endless() {
            "the breakpoints of the coefficients never end, so they have no continuation to complex x"
        } else if survey.infinity.continuum == Continuum::Bands {
            "a periodic coefficient has no continuation to a ray in complex x"
        } else if survey.infinity.is_by_channels {
            "the weight and the p_k of channels must have definite limits; change the variable so that they do"
        } else if !survey.infinity.settled_from.is_finite() {
            "the coefficients never settle, so they may have poles or bumps on the way to any ray in complex x"
        } else {
            return Ok(Self::Infinite(Sector::new(survey, rectangle).map_err(Stall::from)?));
        };
        let message = format!("M cannot be continued through the real axis: {}{cause}", named(weyl, side));
        Err(Failure::new(Cause::Hypothesis, message))
    }
}

/// The end that a message is about, unless it is that of a half-line.
fn named(weyl: &Weyl, side: Side) -> String {
    if weyl.domain.left.is_none() && weyl.domain.kind(side) == EndKind::Infinite {
        return String::new();
    }
    format!("at the {} end, x = {}, ", side.name(), short(weyl.domain.end(side)))
}

impl<'a> Continuation<'a> {
    pub fn new(weyl: &'a Weyl, rectangle: &Tile) -> Result<Self, Failure> {
        let [left, right] = Side::BOTH.map(|side| Opening::new(weyl, side, rectangle));
        Ok(Self { weyl, ends: [left?, right?], sheet: Sheet::new(weyl, rectangle)? })
    }

    /// The scale of λ that the coefficients set by themselves. It is infinite if they set none.
    pub fn own_scale(&self) -> f64 {
        let scale = |end: &Opening| match end {
            Opening::Closed => f64::INFINITY,
            Opening::Infinite(sector) => sector.own_scale,
            Opening::Horizon(horizon) => horizon.unit(),
        };
        scale(&self.ends[0]).min(scale(&self.ends[1]))
    }

    /// The paths for a tile whose centre is on or below the real axis, or the end that has none.
    pub fn paths(&self, tile: Tile) -> Result<Paths<'_>, (Side, Obstacle)> {
        let way = |side: Side| {
            match &self.ends[side as usize] {
                Opening::Closed => Ok(Way::Closed),
                Opening::Infinite(sector) => Path::new(sector, &self.sheet, tile).map(Way::Ray),
                Opening::Horizon(horizon) => horizon.branch(&self.sheet, tile).map(Box::new).map(Way::Series),
            }
            .map_err(|obstacle| (side, obstacle))
        };
        match Side::BOTH.map(way) {
            [Ok(left), Ok(right)] => Ok(Paths { tile, ways: [left, right] }),
            // Next to a point that is left out anyway, it does not matter whether the other end could be served.
            [_, Err(fault @ (_, Obstacle::Branch))] | [Err(fault), _] | [_, Err(fault)] => Err(fault),
        }
    }

    /// Why an end is out of reach for a part of the rectangle.
    pub fn limit_of(&self, side: Side) -> String {
        let cause = match &self.ends[side as usize] {
            Opening::Infinite(sector) if sector.rays.is_empty() && self.weyl.domain.left.is_some() => {
                "no ray from the base reaches the waves at infinity; give a base where the solutions oscillate".to_string()
            }
            Opening::Infinite(Sector { opening: 0, .. }) => {
                "a coefficient has no continuation to a ray in complex x, as when it oscillates or grows \
                 exponentially, and it does not settle fast enough to do without one"
                    .to_string()
            }
            Opening::Infinite(Sector { opening, .. }) => format!(
                "the outgoing solutions cannot be followed on any ray in complex x, up to the angle of {opening}° that \
                 the coefficients allow; keep the rectangle nearer to the continuous spectrum"
            ),
            _ => "the series has too many poles or branch points; keep the rectangle below the real axis"
                .to_string(),
        };
        named(self.weyl, side) + &cause
    }
}

impl Paths<'_> {
    /// The least precision that is foreseen to leave enough for a count.
    pub fn least_bits(&self) -> Option<u32> {
        let bits =
            |way: &Way<'_>| if let Way::Ray(path) = way { path.least_bits() } else { Some(DOUBLE_BITS) };
        Some(bits(&self.ways[0])?.max(bits(&self.ways[1])?))
    }
}

//! A rectangle cut into tiles, each of which has a path.
//!
//! This needs no solution of the equation, so a rectangle that reaches too far is refused at once. Tiles shrink
//! towards a branch point or a pole of a start, and the last of them are left out.

use std::collections::VecDeque;

use titchmarsh_formula::short;
use titchmarsh_operator::Side;
use titchmarsh_weyl::{Cause, Failure};

use crate::continuation::{Continuation, Paths};
use crate::tile::{Obstacle, Tile, place};

/// The most that a contour lies outside its tile, as a part of the tile's radius.
const MARGIN: f64 = 0.0731;
/// Tiles at a branch point are given up at this part of the rectangle's radius, or of the problem's own scale of λ if
/// that is less.
const OMITTED: f64 = 1e-7;
/// Those at a pole of the series at a horizon are given up at this part of that radius, or of |λ| if that is less.
const BY_DIVISOR: f64 = 1e-6;
/// A contour in doubles needs a radius of this part of |λ|.
const TINIEST: f64 = 1e-12;
/// The part that cannot be reached is outlined by tiles of this part of the rectangle's radius.
const OUTLINE: f64 = 1.0 / 24.0;
/// The most tiles that are tried for one cover.
const MAX_TRIALS: usize = 4000;

/// The tiles that are still to be searched.
pub(crate) struct Cover<'a> {
    continuation: &'a Continuation<'a>,
    whole: Tile,
    /// Each with the paths that serve it and its margin.
    pub tiles: Vec<(Tile, Paths<'a>)>,
    omitted: Vec<(Obstacle, Tile)>,
}

/// Whether a tile is too small to be halved.
pub(crate) fn is_tiny(tile: &Tile) -> bool {
    tile.radius() <= TINIEST * tile.centre().abs()
}

impl<'a> Cover<'a> {
    pub fn new(continuation: &'a Continuation<'a>, whole: Tile) -> Result<Self, Failure> {
        let mut cover = Self { continuation, whole, tiles: Vec::new(), omitted: Vec::new() };
        cover.add(continuation.sheet.strips(whole)).map(|()| cover)
    }

    /// Adds tiles, in as many parts as they need.
    pub fn add(&mut self, tiles: Vec<Tile>) -> Result<(), Failure> {
        let (mut queue, mut beyond, mut blamed) = (VecDeque::from(tiles), None::<Tile>, Side::Right);
        for _ in 0..MAX_TRIALS {
            let Some(tile) = queue.pop_front() else { break };
            let (centre, radius) = (tile.centre(), tile.radius());
            let is_last =
                is_tiny(&tile) || radius <= OMITTED * self.whole.radius().min(self.continuation.own_scale());
            let is_small = radius <= OUTLINE * self.whole.radius();
            let widest = tile.widened(MARGIN * radius.max(TINIEST * centre.abs()));
            match self.continuation.paths(widest) {
                Ok(paths) => self.tiles.push((tile, paths)),
                Err((_, Obstacle::Divisor))
                    if is_last || radius <= BY_DIVISOR * centre.abs().min(self.whole.radius()) =>
                {
                    self.omitted.push((Obstacle::Divisor, tile))
                }
                // Without a threshold this is only a turning point at the far end of the rays.
                Err((_, Obstacle::Branch))
                    if is_last && -centre.im < 8.0 * radius && self.continuation.sheet.has_threshold() =>
                {
                    self.omitted.push((Obstacle::Branch, tile))
                }
                Err((side, obstacle))
                    if is_last
                        || is_small
                            && (obstacle == Obstacle::Unreachable
                                || obstacle == Obstacle::Size && beyond.is_some()) =>
                {
                    blamed = side;
                    beyond = Some(beyond.map_or(tile, |known| known.hull(&tile)));
                }
                Err((side, _)) => {
                    blamed = if beyond.is_none() { side } else { blamed };
                    queue.extend(tile.halves())
                }
            }
        }
        match beyond.into_iter().chain(queue).reduce(|hull, tile| hull.hull(&tile)) {
            Some(part) => Err(self.unreachable(part, blamed)),
            None => Ok(()),
        }
    }

    fn unreachable(&self, part: Tile, side: Side) -> Failure {
        let cause = self.continuation.limit_of(side);
        let [from, _, to, _] = part.corners().map(place);
        Failure::new(
            Cause::Hypothesis,
            format!("M cannot be continued to all of the rectangle from {from} to {to}: {cause}"),
        )
    }

    /// One line for each group of tiles that were given up.
    pub fn caveats(self) -> Vec<String> {
        let (mut omitted, mut groups) = (self.omitted, Vec::<(Obstacle, Tile)>::new());
        omitted.sort_by(|a, b| a.1.re[0].total_cmp(&b.1.re[0]));
        for (obstacle, tile) in omitted {
            let is_near = |group: &Tile| {
                (group.centre() - tile.centre()).abs() <= 10.0 * group.radius().max(tile.radius())
            };
            match groups.iter_mut().find(|group| group.0 == obstacle && is_near(&group.1)) {
                Some(group) => group.1 = group.1.hull(&tile),
                None => groups.push((obstacle, tile)),
            }
        }
        let caveat = |(obstacle, tile): (Obstacle, Tile)| {
            let size = if obstacle == Obstacle::Branch {
                tile.sides()[0].max(-tile.im[0])
            } else {
                2.0 * tile.radius()
            };
            let digits = (2.0 * size).log10().ceil();
            let [re, im] = [tile.centre().re, tile.centre().im].map(|x| {
                let units = (x / 10_f64.powf(digits)).round() + 0.0;
                format!("{units}e{digits}").parse().unwrap_or(x)
            });
            let point = if im == 0.0 { short(re) } else { format!("{}{}i", short(re), short(im)) };
            let what = match obstacle {
                Obstacle::Branch => "M has a branch point",
                _ => "two exponents at a finite end differ by a power of its series",
            };
            format!("{what} at λ = {point}; poles within {:.0e} of it were not sought", 10_f64.powf(digits))
        };
        groups.into_iter().map(caveat).collect()
    }
}

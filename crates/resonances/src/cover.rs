//! A rectangle cut into tiles, each of which has a path.
//!
//! This needs no solution of the equation, so a rectangle that reaches too far is refused at once. Tiles shrink
//! towards a branch point, and the last of them are left out.

use std::collections::VecDeque;

use titchmarsh_formula::short;
use titchmarsh_weyl::{Cause, Failure};

use crate::jost::Continuation;
use crate::path::{Obstacle, Path};
use crate::tile::{Tile, place};

/// The most that a contour lies outside its tile, as a part of the tile's radius.
const MARGIN: f64 = 0.0731;
/// Tiles at a branch point are given up at this part of the rectangle's radius, or of the problem's own scale of λ if
/// that is less.
const OMITTED: f64 = 1e-7;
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
    /// Each with a path that serves it and its margin.
    pub tiles: Vec<(Tile, Path<'a>)>,
    omitted: Vec<Tile>,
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
        let (mut queue, mut beyond) = (VecDeque::from(tiles), None::<Tile>);
        for _ in 0..MAX_TRIALS {
            let Some(tile) = queue.pop_front() else { break };
            let (centre, radius) = (tile.centre(), tile.radius());
            let is_last = is_tiny(&tile)
                || radius <= OMITTED * self.whole.radius().min(self.continuation.sector.own_scale);
            let is_small = radius <= OUTLINE * self.whole.radius();
            let widest = tile.widened(MARGIN * radius.max(TINIEST * centre.abs()));
            match Path::new(&self.continuation.sector, &self.continuation.sheet, widest) {
                Ok(path) => self.tiles.push((tile, path)),
                // Without a threshold this is only a turning point at the far end of the rays.
                Err(Obstacle::Branch)
                    if is_last && -centre.im < 8.0 * radius && self.continuation.sheet.has_threshold() =>
                {
                    self.omitted.push(tile)
                }
                Err(obstacle)
                    if is_last
                        || is_small
                            && (obstacle == Obstacle::Unreachable
                                || obstacle == Obstacle::Size && beyond.is_some()) =>
                {
                    beyond = Some(beyond.map_or(tile, |known| known.hull(&tile)));
                }
                Err(_) => queue.extend(tile.halves()),
            }
        }
        match beyond.into_iter().chain(queue).reduce(|hull, tile| hull.hull(&tile)) {
            Some(part) => Err(self.unreachable(part)),
            None => Ok(()),
        }
    }

    fn unreachable(&self, part: Tile) -> Failure {
        let cause = match self.continuation.sector.opening {
            0 => "a coefficient has no continuation to a ray in complex x, as when it oscillates or grows \
                  exponentially, and it does not settle fast enough to do without one"
                .to_string(),
            opening => format!(
                "the outgoing solutions cannot be followed on any ray in complex x, up to the angle of {opening}° that \
                 the coefficients allow; keep the rectangle nearer to the continuous spectrum"
            ),
        };
        let [from, _, to, _] = part.corners().map(place);
        Failure::new(
            Cause::Hypothesis,
            format!("M cannot be continued to all of the rectangle from {from} to {to}: {cause}"),
        )
    }

    /// One line for each group of tiles that were given up.
    pub fn caveats(self) -> Vec<String> {
        let mut omitted = self.omitted;
        omitted.sort_by(|a, b| a.re[0].total_cmp(&b.re[0]));
        let caveat = |group: &[Tile]| {
            let re = [group[0].re[0], group.iter().map(|tile| tile.re[1]).fold(f64::MIN, f64::max)];
            let depth = group.iter().map(|tile| -tile.im[0]).fold(re[1] - re[0], f64::max);
            let unit = 10_f64.powf((2.0 * depth).log10().ceil());
            let centre = (re[0].midpoint(re[1]) / unit).round() * unit;
            format!(
                "M has a branch point at λ = {}; poles within {unit:.0e} of it were not sought",
                short(centre)
            )
        };
        omitted.chunk_by(|a, b| b.re[0] - a.re[1] <= 8.0 * a.radius()).map(caveat).collect()
    }
}

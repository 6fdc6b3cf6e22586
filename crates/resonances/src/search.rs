//! Every pole in a rectangle.
//!
//! Tiles are halved until each has few zeros. A tile's contour runs a little outside it, so that a zero on an edge,
//! or just below the real axis, is well inside.

use std::f64::consts::LOG10_2;

use rayon::prelude::*;
use titchmarsh_numbers::{Analytic, Cx};
use titchmarsh_transport::Stall;
use titchmarsh_weyl::{Cause, Failure};

use crate::continuation::{Continuation, Paths};
use crate::contour::{Contour, FEW, NoCount};
use crate::cover::{Cover, is_tiny};
use crate::jost::{Jost, Pole};
use crate::outgoing::Disc;
use crate::precision::{MAX_WORK, MOST_BITS, raised};
use crate::tile::{Tile, place};

/// The most poles in one rectangle.
const MAX_POLES: usize = 5000;
/// The contours that are tried, as parts of the margin that a path serves.
const MARGINS: [f64; 3] = [1.0, 0.776, 0.565];
/// Zeros that cannot be told apart in a tile whose radius is this part of |λ| are tried as one multiple zero.
const CLUSTER: f64 = 1e-6;
/// A flat tile is halved to save digits until its radius is this part of |λ|.
const FLATTEST: f64 = 1e-3;
/// What planning a tile costs, in the same steps.
const TILE_WORK: f64 = 300.0;
/// A count that was too noisy is tried again with this goal for the relative error of F, as a binary logarithm.
const COUNTING_GOAL: f64 = -24.0;
/// The tiles between two looks at the limits.
const BATCH: usize = 8;

/// What a search found.
#[derive(Clone, Debug, Default)]
pub struct Found {
    /// By real part.
    pub poles: Vec<Pole>,
    /// What the caller should know about the rectangle.
    pub caveats: Vec<String>,
    /// The derivatives of each pole, if they were asked for.
    pub gradients: Vec<titchmarsh_gradient::Derivatives>,
}

fn stalled(stall: Stall, lambda: Cx<f64>) -> Failure {
    let cause = match stall {
        Stall::Steps(_) => {
            "the solutions take more steps than the limit; make the rectangle smaller".to_string()
        }
        stall => Failure::from(stall).message,
    };
    Failure::new(Cause::Work, format!("near λ = {}, {cause}", place(lambda)))
}

pub(crate) fn search(continuation: &Continuation<'_>, whole: Tile) -> Result<Found, Failure> {
    let (mut cover, mut found, mut work) = (Cover::new(continuation, whole)?, Vec::new(), 0.0);
    while !cover.tiles.is_empty() {
        let tiles = cover.tiles.split_off(cover.tiles.len().saturating_sub(BATCH));
        let verdicts: Vec<_> =
            tiles.par_iter().map(|(tile, paths)| examine(continuation, *tile, paths)).collect();
        for ((tile, _), verdict) in tiles.into_iter().zip(verdicts) {
            let (poles, spent) = verdict?;
            work += spent + TILE_WORK;
            match poles {
                Some(poles) => merge(&mut found, poles),
                None if is_tiny(&tile) => {
                    let message =
                        format!("the tolerance is not met for the poles near λ = {}", place(tile.centre()));
                    return Err(Failure::new(Cause::Tolerance, message));
                }
                None => cover.add(tile.halves().into())?,
            }
        }
        if found.len() > MAX_POLES || work > MAX_WORK {
            let message = format!(
                "the rectangle is past the limit of {MAX_POLES} resonances, or of the work to count them; search \
                     it in parts"
            );
            return Err(Failure::new(Cause::Work, message));
        }
    }
    Ok(Found { poles: found, caveats: cover.caveats(), gradients: Vec::new() })
}

/// The poles in a tile, or `None` if it must be halved, and the work that this took.
fn examine(
    continuation: &Continuation<'_>,
    core: Tile,
    paths: &Paths<'_>,
) -> Result<(Option<Vec<Pole>>, f64), Failure> {
    let (mut bits, mut margins, mut work) = (paths.least_bits().unwrap_or(MOST_BITS), &MARGINS[..], 0.0);
    let disc = Disc { centre: core.centre(), radius: paths.tile.radius() };
    let stall = |stall: Stall| stalled(stall, disc.centre);
    let too_deep = |bits: u32| {
        let message = format!(
            "near λ = {} the outgoing solutions grow too fast for {} working digits; keep the rectangle nearer to \
             the real axis",
            place(disc.centre),
            (f64::from(bits) * LOG10_2) as u32
        );
        Failure::new(Cause::Tolerance, message)
    };
    loop {
        let jost =
            Jost::new(continuation, paths, disc, bits).map_err(stall)?.ok_or_else(|| too_deep(bits))?;
        let tile = core.widened((paths.tile.re[1] - core.re[1]) * margins[0]);
        let outcome =
            Contour::around(&jost, tile).map(|contour| locate(continuation, &contour, paths, core, bits));
        work += jost.work.get();
        // The contour of a flat tile reaches far below it, where more digits are lost.
        let is_flat = tile.im[0] < 2.0 * core.im[0] && core.radius() > FLATTEST * disc.centre.abs();
        match outcome {
            Ok(poles) => return Ok((poles.map_err(stall)?, work)),
            Err(NoCount::Stall(error)) => return Err(stall(error)),
            Err(NoCount::ZeroOnContour) if margins.len() > 1 => margins = &margins[1..],
            Err(NoCount::Noise(_)) if !is_flat && bits == MOST_BITS => return Err(too_deep(bits)),
            Err(NoCount::Noise(noise)) if !is_flat => {
                bits = raised(bits, COUNTING_GOAL, if noise < 0.25 { noise.log2() } else { 0.0 });
            }
            Err(_) => return Ok((None, work)),
        }
    }
}

/// The poles in the core of a contour, unless there are too many to tell apart.
fn locate(
    continuation: &Continuation<'_>,
    contour: &Contour<'_>,
    paths: &Paths<'_>,
    core: Tile,
    bits: u32,
) -> Result<Option<Vec<Pole>>, Stall> {
    let Ok(count) = usize::try_from(contour.count()) else { return Ok(None) };
    let (zeros, widest) = match if count <= FEW { contour.zeros()? } else { None } {
        Some(zeros) => (zeros, 0.01 * core.radius()),
        None if count > 1 && core.radius() < CLUSTER * core.centre().abs() => {
            (vec![Pole::near(contour.centroid(), core.radius(), count)], 0.04 * core.radius())
        }
        None => match contour.multiple_zero(CLUSTER * contour.centroid().abs())? {
            Some(zero) => (vec![zero], 0.04 * zero.error),
            None => return Ok(None),
        },
    };
    let mut poles = Vec::new();
    for (k, zero) in zeros.iter().enumerate() {
        let others = zeros[..k].iter().chain(&zeros[k + 1..]);
        let isolation = others.map(|other| 0.4 * other.distance(zero)).fold(widest, f64::min);
        if !core.widened(isolation.max(zero.error)).contains(zero.lambda.to_double()) {
            continue;
        }
        let Some(pole) = zero.refined(continuation, paths, bits, isolation)? else { return Ok(None) };
        poles.extend(Some(pole).filter(|pole| is_within(pole, &core)));
    }
    Ok(Some(poles))
}

/// Whether a pole may lie in a tile, whose edges may be rounded.
fn is_within(pole: &Pole, tile: &Tile) -> bool {
    let within =
        |x: f64, [lo, hi]: [f64; 2]| (x - x.clamp(lo, hi)).abs() <= pole.error + f64::EPSILON * x.abs();
    within(pole.lambda.re.to_f64(), tile.re) && within(pole.lambda.im.to_f64(), tile.im)
}

/// Adds the poles of a tile in order, but for those on an edge that a neighbour has given.
fn merge(found: &mut Vec<Pole>, mut new: Vec<Pole>) {
    new.retain(|pole| {
        let rounding = 4.0 * f64::EPSILON * pole.lambda.to_double().abs();
        let is_same = |old: &Pole| old.distance(pole) <= old.error + pole.error + rounding;
        !found.iter().any(is_same)
    });
    let key = |pole: &Pole| (pole.lambda.re.to_f64(), -pole.lambda.im.to_f64());
    for pole in new {
        found.insert(found.partition_point(|old| key(old) <= key(&pole)), pole);
    }
}

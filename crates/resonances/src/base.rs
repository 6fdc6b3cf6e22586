//! Where the solutions of the two ends meet.
//!
//! The poles do not depend on the base, but the work does. No ray leaves the real axis before it, so outgoing waves
//! grow on all the way to a base that lies outside the features of the problem, and a base deep in a hard core costs
//! a step for each power of e. So the search moves it: next to an end that is closed or finite, or else between the
//! corners of the two rays.

use titchmarsh_formula::Point;
use titchmarsh_numbers::Cx;
use titchmarsh_operator::{Domain, EndKind, Position, Side};
use titchmarsh_weyl::Weyl;

use crate::continuation::{Continuation, Opening};
use crate::sector::Sector;
use crate::tile::Tile;

/// A base lies among the features if one corner is at most this many times as far away as the other.
const LOPSIDED: f64 = 4.0;
/// Each move halves the distance from the features.
const MOST_MOVES: usize = 48;
/// The base keeps this many times as far from a horizon as the start there.
const FROM_HORIZON: f64 = 4.0;

/// The same problem with a better base, if there is one.
pub(crate) fn rebased(given: &Continuation<'_>, rectangle: &Tile) -> Option<Weyl> {
    let weyl = given.weyl;
    weyl.domain.left.as_ref()?;
    let domain = match &given.ends {
        _ if weyl.domain.kind(Side::Left) == EndKind::Regular => weyl.domain.equation().survey(None).ok()?,
        [Opening::Infinite(_), Opening::Infinite(_)] => between_corners(&weyl.domain, rectangle)?,
        [_, Opening::Infinite(open)] => surveyed(&weyl.domain, next_to(given, Side::Left, open, rectangle)?)?,
        [Opening::Infinite(open), _] => {
            surveyed(&weyl.domain, next_to(given, Side::Right, open, rectangle)?)?
        }
        _ => return None,
    };
    Weyl::new(domain, weyl.conditions.clone(), weyl.settings, weyl.extend).ok()
}

fn surveyed(domain: &Domain, base: f64) -> Option<Domain> {
    (domain.end(Side::Left) < base && base < domain.end(Side::Right)).then_some(())?;
    domain.equation().survey(Some(&Point::at(base).ok()?)).ok()
}

/// The x at which the solutions of a closed or finite end begin to oscillate. The other end has this sector.
fn next_to(given: &Continuation<'_>, side: Side, open: &Sector, rectangle: &Tile) -> Option<f64> {
    let (weyl, [_, top]) = (given.weyl, rectangle.real_bounds());
    let (own, other) = (weyl.planners.get(side)?, weyl.planners.get(side.other())?);
    let (end, base) = (weyl.domain.end(side), weyl.survey().operator.left.x);
    let within = |distance: f64| (distance < (base - end).abs()).then(|| end + distance.copysign(base - end));
    if weyl.domain.kind(side) == EndKind::Regular {
        return within(open.units.length);
    } else if let Opening::Horizon(_) = given.ends[side as usize] {
        let plan = own.by_continued_frobenius(Cx::real(top), &[], &weyl.matching.request(0.0))?;
        return within(FROM_HORIZON * (own.mesh.sampler().shown(plan.position) - end).abs());
    }
    // The base may lie so deep in a hard core that nothing beyond it is in range.
    Some(match own.allowed_region(top).ok().filter(|region| region.inner.is_some()) {
        Some(region) => own.mesh.sampler().shown(region.outer),
        None => other.mesh.sampler().shown(other.first_allowed(top, Position::default())?),
    })
}

/// The whole line with its base among the features, unless it is there already.
fn between_corners(given: &Domain, rectangle: &Tile) -> Option<Domain> {
    let mut moved = None;
    for _ in 0..MOST_MOVES {
        let domain = moved.as_ref().unwrap_or(given);
        let reach = |side: Side| {
            let survey = domain.get(side).filter(|survey| survey.infinity.settled_from.is_finite())?;
            let sector = Sector::new(survey, rectangle).ok()?;
            Some((sector.corner - survey.operator.left.x, sector.units.length))
        };
        let ((left, length), (right, _)) = (reach(Side::Left)?, reach(Side::Right)?);
        if left.max(right) <= LOPSIDED * left.min(right).max(length) {
            break;
        }
        moved = Some(surveyed(domain, domain.right.operator.left.x + 0.5 * (right - left))?);
    }
    moved
}

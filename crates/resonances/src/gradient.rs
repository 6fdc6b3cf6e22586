//! The derivatives of a pole by the parameters.

use titchmarsh_gradient::{Derivatives, Launch, Tangent};
use titchmarsh_numbers::{Cx, Real};
use titchmarsh_operator::{Position, Side};
use titchmarsh_transport::Stall;
use titchmarsh_weyl::{Carrier, Cause, Failure, Ladder};

use crate::continuation::{Continuation, Opening, Paths, Way};
use crate::family::{Scalar, Source};
use crate::jost::{Jost, Pole};
use crate::outgoing::Disc;
use crate::precision::{DOUBLE_BITS, MOST_BITS, extended, raised};
use crate::tile::{Tile, place};

/// The paths serve a square about the pole whose half-side is this part of |λ|.
const NEIGHBOURHOOD: f64 = 1e-7;
/// Each of Newton's steps doubles the digits of the pole.
const MOST_STEPS: usize = 6;
/// Below this tolerance, as a binary logarithm, doubles are not tried.
const DOUBLES_REACH: f64 = -44.0;

/// `None` if the precision does not serve.
fn attempt<S: Scalar + titchmarsh_gradient::Scalar>(
    (continuation, tangent): (&Continuation<'_>, &Tangent),
    carrier: &dyn Carrier<S>,
    (paths, disc): (&Paths<'_>, Disc),
    pole: &mut Pole,
) -> Result<Option<Derivatives>, Failure> {
    let (weyl, Some(jost)) = (continuation.weyl, Jost::new(continuation, paths, disc, carrier.bits())?)
    else {
        return Ok(None);
    };
    for _ in 0..MOST_STEPS {
        jost.newton_step(pole)?;
        if pole.error <= 2.0 * pole.noise {
            break;
        }
    }
    let lambda = pole.lambda.map(<S as Scalar>::narrow);
    let launcher = |side: Side, from: Option<Position>| {
        let unresolved = || Stall::Unresolved(weyl.domain.end(side));
        let source = Source::new(weyl, carrier, (side, from.unwrap_or_default()), paths, disc)?
            .ok_or_else(unresolved)?;
        let ray = match (&continuation.ends[side as usize], &paths.ways[side as usize]) {
            (Opening::Infinite(sector), Way::Ray(path)) => {
                Some(path.of_decay(sector, &continuation.sheet, disc.centre))
            }
            _ => None,
        };
        source.launch(carrier, lambda, ray)?.ok_or_else(unresolved)
    };
    let launcher: &dyn Fn(Side, Option<Position>) -> Result<Launch<S>, Stall> = &launcher;
    let roundings = pole.error.scale_by_two(carrier.bits() as i32) / disc.centre.abs();
    tangent.of_resonance((weyl, carrier, launcher), lambda, roundings).map(Some)
}

/// The derivatives of a simple pole, to a relative tolerance that is a binary logarithm.
pub(crate) fn gradient(
    continuation: &Continuation<'_>,
    tangent: &Tangent,
    mut pole: Pole,
    tolerance: f64,
) -> Result<Derivatives, Failure> {
    let centre = pole.lambda.to_double();
    let fault = |cause: Cause, why: &str| {
        Failure::new(cause, format!("for the gradient of the pole at λ = {}, {why}", place(centre)))
    };
    if pole.multiplicity > 1 {
        return Err(fault(
            Cause::Hypothesis,
            "that is multiple, so it has no derivative: a change of a parameter may split it",
        ));
    } else if Side::BOTH.into_iter().any(|side| {
        matches!(continuation.ends[side as usize], Opening::Infinite(_)) && tangent.has_hidden_term(side)
    }) {
        return Err(fault(
            Cause::Hypothesis,
            "a term of the tail has the factor zero, so its own poles in complex x are not known; give it a small factor",
        ));
    }
    let radius = (NEIGHBOURHOOD * centre.abs()).max(4.0 * pole.error);
    let tile = Tile::between(Cx::new(centre.re, centre.im.min(0.0)), Cx::new(centre.re, centre.im.min(0.0)))
        .widened(radius);
    let paths = continuation
        .paths(tile)
        .map_err(|(side, _)| fault(Cause::Hypothesis, &continuation.limit_of(side)))?;
    let (weyl, disc, least) =
        (continuation.weyl, Disc { centre, radius: tile.radius() }, paths.least_bits().unwrap_or(MOST_BITS));
    let mut bits = if tolerance >= DOUBLES_REACH {
        least
    } else {
        least.max(extended(Ladder::new(tolerance).bits().into()))
    };
    loop {
        let all = if bits == DOUBLE_BITS {
            attempt(
                (continuation, tangent),
                &*weyl.carrier_in_doubles(f64::INFINITY)?,
                (&paths, disc),
                &mut pole,
            )
        } else {
            attempt(
                (continuation, tangent),
                &*weyl.extended_carrier(bits, f64::INFINITY)?,
                (&paths, disc),
                &mut pole,
            )
        };
        let all = all.map_err(|failure| fault(failure.cause, &failure.message))?;
        let error = all.as_ref().map_or(f64::INFINITY, Derivatives::relative_error);
        if let Some(all) = all.filter(|_| error <= tolerance) {
            return Ok(all);
        } else if bits == MOST_BITS {
            let failure = Ladder::failure(
                bits,
                error,
                "the outgoing solutions may decay on no ray that the coefficients allow",
            );
            return Err(fault(failure.cause, &failure.message));
        }
        bits = raised(bits, tolerance, error.min(0.0)).max(extended(f64::from(bits + 1)));
    }
}

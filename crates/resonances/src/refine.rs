//! One zero of the Jost function to the tolerance, and its imaginary part to some digits of its own.

use titchmarsh_numbers::{Analytic, Field};
use titchmarsh_transport::Stall;
use titchmarsh_weyl::Long;

use crate::continuation::{Continuation, Paths};
use crate::jost::{Jost, Pole};
use crate::outgoing::Disc;
use crate::precision::{MOST_BITS, raised};

/// An estimate from doubles is trusted, without a look in higher precision, once it is multiplied by this.
const SAFETY: f64 = 16.0;
/// The relative error of a width that counts as known.
const WIDTH_ERROR: f64 = 1e-7;
/// A width is not pursued below this part of |λ|.
const NARROWEST: f64 = 1e-70;
const MAX_STEPS: usize = 24;

impl Pole {
    /// −2 Im λ, if it is known to six digits.
    pub fn width(&self) -> Option<Long> {
        (self.error <= 2.0 * WIDTH_ERROR * -self.lambda.im.to_f64()).then(|| -self.lambda.im.mul_count(2))
    }

    /// Refines a zero that was found with so many bits, and that no other is nearer to than twice `isolation`.
    /// It is `None` if Newton's method does not settle within that distance.
    pub(crate) fn refined(
        &self,
        continuation: &Continuation<'_>,
        paths: &Paths<'_>,
        mut bits: u32,
        isolation: f64,
    ) -> Result<Option<Pole>, Stall> {
        let disc = Disc { centre: self.lambda.to_double(), radius: isolation };
        let scale = disc.centre.abs().max(1e-3 * isolation);
        // Half of the tolerance is left for the rounding of the result.
        let tolerance = (continuation.weyl.settings.tolerance - 1.0).exp2() * scale;
        let goal = |pole: &Pole| match pole.lambda.im.to_f64().abs() {
            depth if depth > 2.0 * pole.error => tolerance.min(WIDTH_ERROR * depth),
            // Outside the continuous spectrum a pole may well lie on the real axis.
            _ if continuation.sheet.is_in_gap(disc.centre.re) => tolerance,
            _ => tolerance.min((1e-14 * pole.error).max(NARROWEST * scale)),
        };
        let (mut pole, mut jost, mut before) =
            (Pole { error: SAFETY * self.error, ..*self }, None, f64::INFINITY);
        for _ in 0..MAX_STEPS {
            let goal = goal(&pole);
            if pole.error <= goal {
                break;
            }
            if jost.is_none() || pole.noise > 0.25 * goal && bits < MOST_BITS {
                // Each step doubles the digits, so more than twice the bits would be idle.
                let error = (pole.noise / scale).log2().min(0.0);
                bits = raised(bits, (goal / scale).log2().max(error - f64::from(bits)), error);
                (jost, before) = (Jost::new(continuation, paths, disc, bits)?, f64::INFINITY);
            }
            let Some(jost) = &jost else { break };
            jost.newton_step(&mut pole)?;
            if pole.distance(self) > isolation {
                return Ok(None);
            } else if std::mem::replace(&mut before, pole.error) < 4.0 * pole.error {
                break;
            }
        }
        if pole.lambda.im.to_f64().abs() <= pole.error {
            (pole.error, pole.lambda.im) = (pole.error + pole.lambda.im.to_f64().abs(), Long::zero());
        }
        Ok((pole.error <= 2.0 * tolerance).then_some(pole))
    }
}

//! One zero of the Jost function to the tolerance, and its imaginary part to some digits of its own.

use titchmarsh_numbers::{Analytic, Cx, Field};
use titchmarsh_transport::Stall;
use titchmarsh_weyl::Long;

use crate::contour::{Zero, exact};
use crate::jost::{Jost, Setting};
use crate::path::Path;
use crate::ray::Disc;
use crate::{MOST_BITS, extended};

/// An estimate from doubles is trusted, without a look in higher precision, once it is multiplied by this.
const DISTRUST: f64 = 16.0;
/// The relative error of a width that counts as known.
const WIDTH_ERROR: f64 = 1e-7;
/// A width is not pursued below this part of |λ|.
const NARROWEST: f64 = 1e-70;
/// The working precision has this many bits to spare.
const SPARE_BITS: f64 = 10.0;
const MAX_STEPS: usize = 24;

/// A pole of the continued M.
#[derive(Clone, Copy, Debug)]
pub struct Pole {
    /// Its place. The imaginary part is zero if it cannot be told from zero.
    pub lambda: Cx<Long>,
    /// The absolute error.
    pub error: f64,
    /// Its multiplicity as a zero of the Jost function.
    pub multiplicity: usize,
}

impl Pole {
    /// −2 Im λ, if it is known to six digits.
    pub fn width(&self) -> Option<Long> {
        (self.error <= 2.0 * WIDTH_ERROR * -self.lambda.im.to_f64()).then(|| -self.lambda.im.mul_count(2))
    }
}

/// A zero to be refined.
pub(crate) struct Rough {
    pub zero: Zero,
    /// The precision in which it was found.
    pub bits: u32,
    pub multiplicity: usize,
    /// No other zero is nearer than twice this.
    pub leash: f64,
}

impl Rough {
    /// `None` if Newton's method does not settle within the leash.
    pub fn polish(&self, setting: &Setting<'_>, path: &Path<'_>) -> Result<Option<Pole>, Stall> {
        let Self { zero, multiplicity, leash, .. } = *self;
        let scale = zero.lambda.abs().max(1e-3 * leash);
        // Half of the tolerance is left for the rounding of the result.
        let tolerance = (setting.weyl.settings.tolerance - 1.0).exp2() * scale;
        let goal = |pole: &Pole| match pole.lambda.im.to_f64().abs() {
            depth if depth > 2.0 * pole.error => tolerance.min(WIDTH_ERROR * depth),
            // Left of the continuous spectrum a pole may well lie on the real axis.
            _ if zero.lambda.re < setting.sheet.start => tolerance,
            _ => tolerance.min((1e-14 * pole.error).max(NARROWEST * scale)),
        };
        let mut pole = Pole { lambda: exact(zero.lambda), error: DISTRUST * zero.error, multiplicity };
        let (mut noise, mut bits, mut jost) = (zero.noise, self.bits, None);
        let (disc, mut before) = (Disc { centre: zero.lambda, radius: leash }, f64::INFINITY);
        for _ in 0..MAX_STEPS {
            let goal = goal(&pole);
            if pole.error <= goal {
                break;
            }
            if jost.is_none() || noise > 0.25 * goal && bits < MOST_BITS {
                // Each step doubles the digits, so more than twice the bits would be idle.
                let short = (noise / goal).log2().clamp(-SPARE_BITS, f64::from(bits));
                bits = extended(f64::from(bits) + short + SPARE_BITS);
                (jost, before) = (Jost::new(setting, path, disc, bits)?, f64::INFINITY);
            }
            let Some(jost) = &jost else { break };
            let value = jost.at(pole.lambda)?;
            let (length, own) = value.distances();
            (noise, pole.error) = (own * multiplicity as f64, (length + own) * multiplicity as f64);
            if length > own {
                pole.lambda -= value.step.mul_count(multiplicity);
            }
            if (pole.lambda.to_double() - zero.lambda).abs() > leash {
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

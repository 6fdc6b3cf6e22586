//! One value of M(λ) in doubles: attempts with ever tighter plans, and then with more bits.

use titchmarsh_ends::{Plan, Request, Start};
use titchmarsh_numbers::{Analytic, Cx};
use titchmarsh_operator::Sides;

use crate::{Estimate, Failure, Ladder, Long, Weyl};

/// Any way adds a rounding of about this power of two, so a plan gains nothing by a start that is better.
const LEAST_ROUNDING: f64 = -49.0;

/// What came of a first attempt that fell short.
#[derive(Clone, Copy)]
pub(crate) struct Missed {
    /// The binary logarithm of its relative error.
    pub error: f64,
    /// Whether a tighter plan might do.
    pub may_gain: bool,
}

/// A value, or the rung of the ladder that it needs.
pub(crate) type Reached = Result<Estimate<f64>, Ladder>;

impl Weyl {
    pub(crate) fn missed(&self, error: f64, plans: &Sides<Plan>) -> Missed {
        // A start behind a barrier or beside a defect may be worse than the goal, and better if it is asked to be.
        let is_modest = plans.iter().any(|(_, plan)| {
            if plan.start.takes_steps() { plan.error > self.first_request().goal } else { plan.is_watched }
        });
        // What is left beside a period or an absorber is the rounding of the long way.
        let may_gain = error - self.settings.tolerance < self.first_request().goal - LEAST_ROUNDING
            && !plans.iter().any(|(_, plan)| matches!(plan.start, Start::Floquet(_) | Start::Absorber(..)));
        Missed { error, may_gain: is_modest || may_gain || !self.can_extend() || self.settings.is_fixed() }
    }

    /// M(λ) in doubles.
    pub fn value(&self, lambda: Cx<f64>, derivative: bool) -> Result<Estimate<f64>, Failure> {
        self.in_doubles(lambda, derivative, None)?
            .or_else(|ladder| self.beyond_doubles(lambda, derivative, ladder))
    }

    /// The attempts in doubles, after a first one if that was made.
    pub(crate) fn in_doubles(
        &self,
        lambda: Cx<f64>,
        derivative: bool,
        mut known: Option<Missed>,
    ) -> Result<Reached, Failure> {
        let (above, is_below) = (Cx::new(lambda.re, lambda.im.abs()), lambda.im < 0.0);
        let (tolerance, mut request) =
            (self.settings.tolerance, Request { is_differentiated: derivative, ..self.first_request() });
        let mut last = None;
        for is_second in [false, true] {
            match known {
                Some(missed) if !(is_second && missed.may_gain) => continue,
                Some(missed) => {
                    // The plan's share is cut to where only rounding is left, if that is what fell short.
                    request.goal -= (missed.error - tolerance).clamp(0.0, 30.0) + 4.0;
                    request.is_thorough = true;
                }
                None => {}
            }
            let plans = if is_second { self.plans(above, request) } else { self.tiled_plans(above, request) };
            if let Some(rounding) = plans.as_ref().ok().and_then(|plans| self.hopeless(plans)) {
                known = known.or(Some(Missed { error: (4.0 * rounding).log2(), may_gain: false }));
                break;
            }
            match plans
                .and_then(|plans| Ok((self.attempt(&self.matching, (above, plans), derivative)?, plans)))
            {
                Ok((estimate, _)) if self.meets(&estimate) => {
                    return Ok(Ok(estimate.conjugated_if(is_below)));
                }
                Ok((estimate, plans)) => {
                    (known, last) = (Some(self.missed(estimate.relative_error, &plans)), Some(estimate))
                }
                Err(stall) if known.is_none() || !self.can_extend() => {
                    return Err(self.settings.failure(stall));
                }
                Err(_) => {}
            }
        }
        if let Some(estimate) = last.filter(|_| !self.can_extend()) {
            return Ok(Ok(self.last_resort(estimate, lambda.im == 0.0, 52)?.conjugated_if(is_below)));
        }
        // Half of the tolerance is left for the rounding of the result.
        Ok(Err(Ladder::after_doubles(tolerance - 1.0, known.map_or(0.0, |missed| missed.error))))
    }

    pub(crate) fn beyond_doubles(
        &self,
        lambda: Cx<f64>,
        derivative: bool,
        ladder: Ladder,
    ) -> Result<Estimate<f64>, Failure> {
        Ok(self.climb(lambda.map(|part| self.exact(part)), derivative, ladder)?.rounded())
    }
}

impl Estimate<Long> {
    /// The nearest doubles, with an error that covers their rounding.
    pub(crate) fn rounded(self) -> Estimate<f64> {
        let Self { relative_error, size, summary, .. } = self;
        let doubles =
            |entries: &[Cx<Long>]| entries.iter().map(|entry| entry.to_double()).collect::<Vec<_>>();
        let (matrix, slopes) = (doubles(&self.matrix), doubles(&self.slopes));
        let largest = matrix.iter().chain(&slopes).map(|entry| entry.abs()).fold(0.0, f64::max);
        let underflow = if self.error.is_zero() { 0.0 } else { f64::MIN_POSITIVE };
        let error = self.error.to_f64().max(underflow) + 0.75 * f64::EPSILON * largest;
        Estimate { matrix, slopes, error, relative_error, size, summary }
    }
}

//! One value of M(λ) in doubles: attempts with ever tighter plans, and then with more bits.

use titchmarsh_ends::Plan;
use titchmarsh_numbers::{Analytic, Cx};
use titchmarsh_operator::Sides;
use titchmarsh_transport::Stall;

use crate::{Carrier, Estimate, Failure, Ladder, Long, Weyl};

impl Weyl {
    fn in_doubles(
        &self,
        lambda: Cx<f64>,
        plan: Sides<Plan>,
        derivative: bool,
    ) -> Result<Estimate<f64>, Stall> {
        if derivative { self.matching.attempt(lambda, &plan, true) } else { self.attempt_one(lambda, plan) }
    }

    /// M(λ) in doubles. `known` is the relative error of a first attempt that was already made.
    pub fn value(
        &self,
        lambda: Cx<f64>,
        derivative: bool,
        mut known: Option<f64>,
    ) -> Result<Estimate<f64>, Failure> {
        let (above, is_below) = (Cx::new(lambda.re, lambda.im.abs()), lambda.im < 0.0);
        let (tolerance, mut request) = (self.settings.tolerance, self.first_request());
        let mut last = None;
        for is_second in [false, true] {
            match known {
                Some(_) if !is_second => continue,
                Some(reached) => {
                    // The plan's share is cut to where only rounding is left, if that is what fell short.
                    request.goal -= (reached - tolerance).clamp(0.0, 30.0) + 4.0;
                    request.is_thorough = true;
                }
                None => {}
            }
            let plan = if is_second { self.plans(above, request) } else { self.first_plans(above) };
            if let Some(rounding) = plan.as_ref().ok().and_then(|plans| self.hopeless(plans)) {
                known = known.or(Some((4.0 * rounding).log2()));
                break;
            }
            match plan.and_then(|plan| self.in_doubles(above, plan, derivative)) {
                Ok(estimate) if self.meets(&estimate) => return Ok(estimate.conjugated_if(is_below)),
                Ok(estimate) => (known, last) = (Some(estimate.relative_error), Some(estimate)),
                Err(stall) if known.is_none() || !self.can_extend() => {
                    return Err(self.settings.failure(stall));
                }
                Err(_) => {}
            }
        }
        if let Some(estimate) = last.filter(|_| !self.can_extend()) {
            return self
                .last_resort(estimate, lambda.im == 0.0, 52)
                .map(|estimate| estimate.conjugated_if(is_below));
        }
        // Half of the tolerance is left for the rounding of the result.
        let ladder = Ladder::after_doubles(tolerance - 1.0, known.unwrap_or(0.0));
        let long = self.climb(Cx::new(self.exact(lambda.re), self.exact(lambda.im)), derivative, ladder)?;
        let doubles =
            |entries: &[Cx<Long>]| entries.iter().map(|entry| entry.to_double()).collect::<Vec<_>>();
        let (matrix, slopes) = (doubles(&long.matrix), doubles(&long.slopes));
        let largest = matrix.iter().chain(&slopes).map(|entry| entry.abs()).fold(0.0, f64::max);
        let underflow = if long.error.is_zero() { 0.0 } else { f64::MIN_POSITIVE };
        let error = long.error.to_f64().max(underflow) + 0.75 * f64::EPSILON * largest;
        Ok(Estimate {
            matrix,
            slopes,
            error,
            relative_error: long.relative_error,
            size: long.size,
            summary: long.summary,
        })
    }
}

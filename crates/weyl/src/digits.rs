//! One value of M(λ) in extended precision: attempts with ever more bits.

use std::f64::consts::{LOG2_E, LOG10_2};

use titchmarsh_ends::{Plan, Request, Start};
use titchmarsh_numbers::{Analytic, Cx, Real};
use titchmarsh_operator::{Position, Side, Sides};

use crate::{Cause, Estimate, Failure, Ladder, Long, MAX_BITS, Weyl};

impl Weyl {
    /// M(λ) in extended precision.
    pub fn digits(&self, lambda: Cx<Long>, derivative: bool) -> Result<Estimate<Long>, Failure> {
        // Half of the tolerance is left for the rounding of the result.
        self.climb(lambda, derivative, Ladder::new(self.settings.tolerance - 1.0))
    }

    /// Attempts in extended precision, from a rung on.
    pub(crate) fn climb(
        &self,
        lambda: Cx<Long>,
        derivative: bool,
        mut ladder: Ladder,
    ) -> Result<Estimate<Long>, Failure> {
        let (above, is_below) = (Cx::new(lambda.re, lambda.im.abs()), lambda.im.is_negative());
        let (tolerance, mut root, mut before) = (self.settings.tolerance - 1.0, 1, None::<Sides<Plan>>);
        loop {
            let working = (ladder.bits() * root).min(MAX_BITS);
            let (estimate, plans) = match self.on_rung(&ladder, root, (above, before), derivative) {
                Err(failure) if ladder.widen_after(&failure) => continue,
                attempt => attempt?,
            };
            before = Some(plans);
            if estimate.relative_error <= tolerance || self.settings.is_fixed() && self.meets(&estimate) {
                return Ok(estimate.conjugated_if(is_below));
            }
            if root == 1 && plans.iter().any(|(_, plan)| plan.start == Start::Threshold) {
                // At a threshold M changes like the n-th root of λ, and so of the rounding of λ.
                root = 2 * self.nu() as u32;
                continue;
            }
            // A level behind a barrier takes as many bits as the barrier damps.
            let phase = plans
                .iter()
                .filter(|(_, plan)| plan.is_watched)
                .map(|(_, plan)| plan.phase + plan.spared)
                .reduce(f64::max);
            let damping = phase
                .filter(|_| !estimate.error.is_finite() && estimate.size.is_finite())
                .map(|phase| 2.0 * LOG2_E * phase);
            let is_hopeless = damping.is_some_and(|bits| bits > 4.0 * f64::from(MAX_BITS));
            ladder = if damping.is_some() { ladder.without_limit() } else { ladder };
            if is_hopeless || working == MAX_BITS || !ladder.raise(estimate.relative_error) {
                let estimate = self.last_resort(estimate, lambda.im.is_zero(), working / root)?;
                return Ok(estimate.conjugated_if(is_below));
            }
        }
    }

    /// One attempt with `root` times the bits of a rung, and its plans. `before` has those of the attempt before it.
    fn on_rung(
        &self,
        ladder: &Ladder,
        root: u32,
        (lambda, before): (Cx<Long>, Option<Sides<Plan>>),
        derivative: bool,
    ) -> Result<(Estimate<Long>, Sides<Plan>), Failure> {
        let carrier = match root {
            1 => self.carrier_on(ladder, f64::INFINITY)?,
            _ => self.extended_carrier((ladder.bits() * root).min(MAX_BITS), f64::INFINITY)?,
        };
        let rough = lambda.to_double();
        let (plans, request) = self
            .plans_on((rough, derivative), ladder, &*carrier)
            .map_err(|stall| self.settings.failure(stall))?;
        let plans = plans.map(|side, &plan| {
            let floor =
                before.as_ref().and_then(|before| self.beyond_blind_spot(side, before.get(side)?, &plan));
            floor.and_then(|floor| self.plan(side, rough, Request { floor, ..request }).ok()).unwrap_or(plan)
        });
        Ok((self.attempt(&*carrier, (lambda, plans), derivative)?, plans))
    }

    /// Twice as far out, if a tighter goal has not moved a series' start. The planner works in doubles, where
    /// exp(x)/(1 + exp(x)) soon looks constant.
    fn beyond_blind_spot(&self, side: Side, before: &Plan, plan: &Plan) -> Option<Position> {
        let Position { span, at } = before.position;
        let is_stuck = matches!(plan.start, Start::Series(_)) && plan.position <= before.position;
        let is_in_tail = self.planners.get(side)?.mesh.sampler().spans()[span].hi.is_infinite();
        (is_stuck && is_in_tail && !self.settings.is_fixed()).then_some(Position { span, at: 2.0 * at })
    }

    /// What to make of the attempt at the highest precision.
    pub(crate) fn last_resort<T: Real>(
        &self,
        estimate: Estimate<T>,
        is_real: bool,
        bits: u32,
    ) -> Result<Estimate<T>, Failure> {
        let (tolerance, bits) = (self.settings.tolerance, f64::from(bits));
        let is_lost = !(estimate.relative_error < -2.0);
        // M = 0 has no relative error, and is right if it vanishes to well beyond the tolerance.
        if estimate.error.log2_abs() < tolerance.min(-0.5 * bits) && (is_lost || estimate.size < -0.5 * bits)
        {
            return Ok(estimate);
        }
        let digits = (bits * LOG10_2) as u32;
        if is_real && is_lost && !(estimate.size < 0.25 * bits) {
            let message = format!(
                "λ is a pole of M, that is, an eigenvalue, as far as {digits} digits can tell; move λ off it, or \
                 ask for eigenvalues"
            );
            return Err(Failure::new(Cause::Pole, message));
        }
        let cause = "λ may be at a pole, at an edge of the spectrum or at a level behind a thick barrier, so move it off the real axis or loosen the tolerance";
        Err(Ladder::failure(bits as u32, estimate.relative_error, cause))
    }
}

//! One value of M(λ) in extended precision: attempts with ever more bits.

use std::f64::consts::{LOG2_10, LOG10_2};

use titchmarsh_numbers::{Analytic, Cx, Real};
use titchmarsh_operator::Position;
use titchmarsh_transport::Stall;

use crate::leap::least_phase;
use crate::precision::NewEngine;
use crate::{Cause, Estimate, Failure, Long, MAX_BITS, Plan, Request, Start, Weyl, with_bits};

/// The working precision lies this many bits below the tolerance, for the rounding of many steps.
const ROUNDING_MARGIN: f64 = 11.0;
/// The precision is raised to at most this many bits beyond the tolerance.
const MOST_EXTRA_BITS: f64 = 200.0;
/// Working precisions are multiples of this, so that values share their engines.
const BITS_STEP: u32 = 4;

impl Weyl {
    /// M(λ) in extended precision.
    pub fn digits(&self, lambda: Cx<Long>, derivative: bool) -> Result<Estimate<Long>, Failure> {
        self.raised(lambda, derivative, 0.0)
    }

    /// Attempts in extended precision, the first of which allows for `lost` bits.
    pub(crate) fn raised(
        &self,
        lambda: Cx<Long>,
        derivative: bool,
        mut lost: f64,
    ) -> Result<Estimate<Long>, Failure> {
        let (above, is_below) = (Cx::new(lambda.re, lambda.im.abs()), lambda.im.is_negative());
        // Half of the tolerance is left for the rounding of the result.
        let tolerance = self.settings.tolerance - 1.0;
        let most = ((MOST_EXTRA_BITS - tolerance) as u32).min(MAX_BITS) / BITS_STEP * BITS_STEP;
        let (mut by_monodromy, mut root) = (lost > 0.0, 1);
        let mut before: Option<Plan> = None;
        loop {
            let bits =
                ((lost + ROUNDING_MARGIN - tolerance) as u32).next_multiple_of(BITS_STEP).clamp(64, most);
            let working = (bits * root).min(MAX_BITS);
            let engine = self
                .extended
                .get_or_make(working, f64::INFINITY, || with_bits(working, NewEngine(self, working)))
                .map_err(Stall::from)?;
            let mut request = engine.request(tolerance - lost - self.margin());
            request.by_monodromy |= by_monodromy;
            if self.can_leap(derivative) {
                request.most_phase_in_cell = 2.0 * least_phase(working);
            }
            let mut plan =
                self.plan(above.to_double(), request).map_err(|stall| self.settings.failure(stall))?;
            if let Some(floor) = before.and_then(|before| self.beyond_blind_spot(&before, &plan)) {
                plan = self.plan(above.to_double(), Request { floor, ..request }).unwrap_or(plan);
            }
            before = Some(plan);
            let estimate = engine.attempt(above, &plan, derivative)?;
            if estimate.relative_error <= tolerance || self.settings.is_fixed() && self.meets(&estimate) {
                return Ok(estimate.conjugated_if(is_below));
            }
            if root == 1 && estimate.summary.start == Start::Threshold {
                // At a threshold M changes like the n-th root of λ, and so of the rounding of λ.
                root = 2 * self.engine.mesh.nu() as u32;
                continue;
            }
            if bits == most || working == MAX_BITS {
                let estimate = self.last_resort(estimate, lambda.im.is_zero(), working / root)?;
                return Ok(estimate.conjugated_if(is_below));
            }
            // Where no digit is right, the error does not tell how many more are needed.
            let short = estimate.relative_error - tolerance;
            lost += if estimate.relative_error < -2.0 { short + 6.0 } else { lost.max(64.0) };
            (lost, by_monodromy) = (lost.min(f64::from(most) + tolerance - 10.0), true);
        }
    }

    /// Twice as far out, if a tighter goal has not moved a series' start. The planner works in doubles, where
    /// exp(x)/(1 + exp(x)) soon looks constant.
    fn beyond_blind_spot(&self, before: &Plan, plan: &Plan) -> Option<Position> {
        let Position { span, at } = before.position;
        let is_stuck = matches!(plan.start, Start::Series(_)) && plan.position <= before.position;
        let is_in_tail = self.engine.mesh.sampler().spans()[span].hi.is_infinite();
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
        if is_real
            && is_lost
            && !(estimate.size < 0.25 * bits)
            && estimate.summary.start != Start::Contraction
        {
            let message = format!(
                "λ is a pole of M, that is, an eigenvalue, as far as {digits} digits can tell; move λ off it, or \
                 ask for eigenvalues"
            );
            return Err(Failure::new(Cause::Pole, message));
        }
        let reached = match estimate.relative_error / LOG2_10 {
            _ if is_lost => "no digit is certain".to_string(),
            exponent => format!("the relative error is still 1e{}", exponent.ceil()),
        };
        let message = format!(
            "the tolerance is not met: with {digits} working digits {reached}; λ may be at a pole or an edge of the \
             spectrum, so move it off the real axis or loosen the tolerance"
        );
        Err(Failure::new(Cause::Tolerance, message))
    }
}

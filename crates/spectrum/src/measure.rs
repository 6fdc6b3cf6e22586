//! The measure of a closed interval.
//!
//! It is Im ∫ M dλ/π along the half circle over the interval, which steps over resonances and point masses. With
//! λ = centre + radius · tanh(t + iπ/4) the real axis lies π/4 from the path on both sides. So the trapezoidal
//! rule in t converges at a rate that does not depend on the spectrum.

use std::f64::consts::{LN_2, PI};

use titchmarsh_numbers::{Analytic, Cx, Field, Packed, Real};
use titchmarsh_operator::Continuum;
use titchmarsh_weyl::{Cause, Failure, Ladder, Long, Settings, Weyl};

use crate::frames::largest;
use crate::spectrum::{Attempt, DOUBLES_REACH};
use crate::{Spectrum, Value};

/// Up to this many point masses, with no continuum among them, are added one by one.
const FEW_MASSES: usize = 64;
/// The first arc aims this many bits below the tolerance.
const MARGIN: f64 = 3.0;
/// A mass lies at an end if it is nearer to it, for the interval's length, than this many bits below the goal.
const AT_END_BITS: f64 = 80.0;
/// The rule's own error is this many bits below that of the values.
const RULE_BITS: f64 = 7.0;

/// The error of a node that weighs little may be this many bits below that of the whole sum.
const SHARE_BITS: f64 = 8.0;
/// Its tolerance is loosened in steps of this many bits, and no further than to this.
const SLACK_STEP: f64 = 4.0;
const LOOSEST: f64 = -20.0;
/// It is taken in doubles for that reason only if Im λ over Re λ is above this power of two.
const NEAREST: f64 = -30.0;

type Complex = Value<Cx<Long>, Long>;

/// One way of computing M, to 2^goal.
struct Arc<'a> {
    weyl: &'a Weyl,
    /// The same with a tolerance that is looser by one step more each.
    looser: Vec<Weyl>,
    goal: f64,
    radius: Long,
    /// The step in t.
    step: Long,
    /// Σ M dλ, its error, and the sum of the moduli of its terms.
    sum: Vec<Cx<Long>>,
    error: Long,
    size: Long,
}

impl Arc<'_> {
    /// M and its error at the λ that could be reached, to a tolerance that may be up to so many bits looser.
    fn matrix(
        &mut self,
        lambda: Cx<Long>,
        is_at_pole: bool,
        slack: f64,
    ) -> Result<(Complex, Cx<Long>), Failure> {
        let settings = self.weyl.settings;
        let steps = (slack.min(LOOSEST - settings.tolerance) / SLACK_STEP) as usize;
        while self.looser.len() < steps {
            let tolerance = settings.tolerance + SLACK_STEP * (self.looser.len() + 1) as f64;
            self.looser.push(self.weyl.with_settings(Settings { tolerance, ..settings }, false));
        }
        let weyl = self.looser[..steps].last().unwrap_or(self.weyl);
        // Beside a pole the rounding of λ would undo what a looser tolerance allows.
        let gain = if lambda.im.log2_abs() > lambda.re.log2_abs() + NEAREST {
            SLACK_STEP * steps as f64
        } else {
            0.0
        };
        if (self.goal + gain < DOUBLES_REACH || is_at_pole) && weyl.can_extend() {
            let estimate = weyl.digits(lambda, false)?;
            return Ok((Value { entries: estimate.matrix, error: estimate.error }, lambda));
        }
        let widen = |z: &Cx<f64>| Cx::new(Long::from_f64(z.re), Long::from_f64(z.im));
        let estimate = weyl.value(lambda.to_double(), false)?;
        let (entries, error) = (estimate.matrix.iter().map(widen).collect(), Long::from_f64(estimate.error));
        Ok((Value { entries, error }, widen(&lambda.to_double())))
    }

    /// Adds the half of the arc at one end, which is the right one if `side` is 1 and the left one if it is −1.
    fn add_half(&mut self, end: Long, side: f64) -> Result<(), Failure> {
        let (side, ratio) = (Long::from_f64(side), (-self.step.mul_count(2)).exp());
        // With u = exp(−2 |t|) the node is end + 2 radius · i u/(1 − i side · u).
        let (radius, step) = (self.radius, self.step);
        let node = |u: Long| {
            let inverse = Cx::new(Long::one(), -side * u).recip();
            let offset = inverse.times_i().scale(radius.mul_count(2) * u);
            (offset, (offset * inverse).scale(-side * step.mul_count(2)))
        };
        let (mut u, mut before) = ((-self.step).exp(), None::<(Vec<Cx<Long>>, Cx<Long>)>);
        let (mut is_beside_pole, mut changes) = (false, Vec::new());
        // So many nodes span a factor of two in the distance from the end.
        let octave = 1 + (0.5 * LN_2 / step.to_f64()).ceil() as usize;
        loop {
            let (offset, weight) = node(u);
            // Near the axis the values cost most and weigh least.
            let share =
                |(last, _): &(Vec<Cx<Long>>, _)| (largest(last) * weight.abs() / self.size).log2_abs();
            let slack = before.as_ref().map_or(0.0, |before| (-share(before) - SHARE_BITS).max(0.0));
            let (Value { entries: matrix, error }, reached) =
                self.matrix(offset + Cx::real(end), is_beside_pole, slack)?;
            let (size, length) = (largest(&matrix), weight.abs());
            self.sum.iter_mut().zip(&matrix).for_each(|(sum, &entry)| *sum += entry * weight);
            (self.error, self.size) = (self.error + error * length, self.size + size * length);
            u *= ratio;
            let Some((earlier, earlier_offset)) = before.replace((matrix.clone(), offset)) else { continue };
            let change = |weigh: &dyn Fn(Cx<Long>, Cx<Long>) -> Cx<Long>| {
                let pairs = matrix.iter().zip(&earlier);
                largest(
                    &pairs
                        .map(|(&now, &then)| weigh(now, offset) - weigh(then, earlier_offset))
                        .collect::<Vec<_>>(),
                )
            };
            let slope = change(&|entry, _| entry) / (offset - earlier_offset).abs();
            self.error += slope * (reached - offset - Cx::real(end)).abs() * length;
            // A mass m nearer to the end than this node makes M vary like m/offset, so it is seen.
            let (distance, enough) = (offset.abs(), self.size.log2_abs() + self.goal);
            // At one distance its slope may cancel that of the rest of M, but not over an octave.
            changes.push(slope * distance * distance);
            let most = changes.iter().rev().take(octave).copied().fold(Long::ZERO, Packed::larger);
            let left_out = most.mul_count(2 * self.weyl.nu());
            let is_near = u.to_f64() < 0.1;
            if is_near && left_out.log2_abs() < enough - 3.0 {
                let mut rest = Cx::<Long>::zero();
                while u.log2_abs() > self.goal - RULE_BITS + distance.log2_abs() - self.radius.log2_abs() {
                    rest += node(u).1;
                    u *= ratio;
                }
                self.sum.iter_mut().zip(&matrix).for_each(|(sum, &entry)| *sum += entry * rest);
                self.error += left_out + error * distance;
                return Ok(());
            }
            // Of a mass at the very end the arc takes half, and the other half is added.
            let drift = change(&|entry, offset| entry * offset).mul_count(8);
            let depth = distance.log2_abs() - self.radius.log2_abs();
            let is_pole = depth < self.goal && drift.log2_abs() < enough + 4.0;
            if is_pole && !is_beside_pole && self.weyl.can_extend() {
                let nearest = Cx::new(Long::ZERO, self.radius.scale_by_two((self.goal - AT_END_BITS) as i32));
                let limit = self.matrix(nearest + Cx::real(end), true, 0.0)?.0.entries;
                is_beside_pole = largest(&limit) * nearest.im < (size * distance).div_count(2);
            }
            if is_pole && (!is_beside_pole || depth < self.goal - AT_END_BITS - 8.0) {
                let half = Cx::new(Long::ZERO, -Long::pi().div_count(2));
                self.sum
                    .iter_mut()
                    .zip(&matrix)
                    .for_each(|(sum, &entry)| *sum += half.scale((entry * offset).re));
                self.error += drift + (error * distance).mul_count(2);
                return Ok(());
            }
            if depth < 2.0 * self.weyl.nu() as f64 * (self.goal - 8.0) - AT_END_BITS {
                let message =
                    "no convergence: M is too singular at an end of the interval; move that end a little";
                return Err(Failure::new(Cause::Tolerance, message));
            }
        }
    }
}

impl Spectrum {
    /// The measure of [from, to].
    pub fn measure(&self, from: Long, to: Long) -> Result<Value<Long>, Failure> {
        if let Some(value) = self.by_masses(from, to) {
            return Ok(value);
        }
        if from == to {
            return Ok(Value { entries: vec![Long::ZERO; self.size().pow(2)], error: Long::ZERO });
        }
        let tolerance = self.tolerance();
        let mut ladder = Ladder::new(tolerance);
        loop {
            let goal =
                (ladder.goal() - MARGIN).min(if ladder.is_retry() { DOUBLES_REACH - 1.0 } else { 0.0 });
            let last = self.by_arc(from, to, goal)?;
            if last.relative_error <= tolerance {
                return Ok(last.result);
            }
            let has_no_digit = last.relative_error > -2.0;
            if !ladder.is_retry()
                && has_no_digit
                && let Some(value) = self.by_density(from, to)
            {
                return Ok(value);
            }
            if !(self.weyl.can_extend() && ladder.raise(last.relative_error)) {
                // Zero has no relative error, and is right if it vanishes to well beyond the tolerance.
                if has_no_digit && last.result.error.log2_abs() < 2.0 * tolerance {
                    return Ok(last.result);
                }
                return Err(Ladder::failure(
                    -goal as u32,
                    last.relative_error,
                    "the measure is too small beside M",
                ));
            }
        }
    }

    /// The sum of the masses, if the interval has only a few and nothing else.
    fn by_masses(&self, from: Long, to: Long) -> Option<Value<Long>> {
        let ends = [from.to_f64(), to.to_f64()];
        let found = match self.weyl.domain.continuum() {
            Continuum::From(_) if !self.is_below_continuum(ends[1]) => None,
            Continuum::Bands if !self.is_in_one_gap(ends) => None,
            _ => self.in_window([from, to]).ok(),
        };
        let found = found.filter(|found| found.gaps == [ends] && found.shortfall.is_none())?;
        let mut sum = Value { entries: vec![Long::ZERO; self.size().pow(2)], error: Long::ZERO };
        for run in &found.runs {
            (run.count() <= FEW_MASSES).then_some(())?;
            for level in self.levels_with_masses(run, self.tolerance() - 1.0) {
                let mass = level.ok()?.mass?;
                sum.entries.iter_mut().zip(&mass.entries).for_each(|(sum, &entry)| *sum += entry);
                sum.error += mass.error;
            }
        }
        (sum.error.is_zero() || sum.error.log2_abs() - largest(&sum.entries).log2_abs() <= self.tolerance())
            .then_some(sum)
    }

    fn by_arc(&self, from: Long, to: Long, goal: f64) -> Result<Attempt<Value<Long>>, Failure> {
        // The values' errors are mostly far below what is asked of them.
        let tolerance = if goal < DOUBLES_REACH { goal } else { goal + MARGIN };
        let tolerance = if self.weyl.can_extend() { tolerance } else { self.weyl.settings.tolerance };
        let settings = Settings { tolerance, decimal_lambda: false, ..self.weyl.settings };
        let weyl = self.weyl.with_settings(settings, false);
        // The rule's error is exp(−2π (π/4)/step), times (2π/step)² for the pole of M dλ at infinity.
        let bits = RULE_BITS - goal + 2.0 * (RULE_BITS - goal).log2();
        let step = Long::from_f64(0.5 * PI * PI / (LN_2 * bits));
        let (sum, radius) = (vec![Cx::zero(); self.size().pow(2)], (to - from).div_count(2));
        let mut arc = Arc {
            weyl: &weyl,
            looser: Vec::new(),
            goal,
            radius,
            step,
            sum,
            error: Long::ZERO,
            size: Long::ZERO,
        };
        let oscillates = weyl.domain.iter().any(|(_, survey)| survey.infinity.frequency > f64::NEG_INFINITY);
        // A tail that cannot be followed so near the axis would otherwise fail only after its longest ways.
        for end in [from, to].into_iter().filter(|_| oscillates) {
            let lambda = Cx::new(end.to_f64(), radius.to_f64() * (0.5 * goal + 4.0).exp2());
            weyl.plans(lambda, weyl.matching.request(goal.max(DOUBLES_REACH)))?;
        }
        arc.add_half(from, -1.0)?;
        arc.add_half(to, 1.0)?;
        let entries: Vec<Long> = arc.sum.iter().map(|entry| entry.im / Long::pi()).collect();
        let error = (arc.error + arc.size.scale_by_two((goal - RULE_BITS + 4.0) as i32)) / Long::pi();
        let relative_error = error.log2_abs() - largest(&entries).log2_abs();
        Ok(Attempt::new(Value { entries, error }, relative_error))
    }
}

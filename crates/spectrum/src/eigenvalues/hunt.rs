//! The eigenvalue of one index, in one precision.
//!
//! Every shot narrows a bracket by its count, so that no eigenvalue can be taken for another. Within the bracket
//! Newton's method works on the angle, and whatever it cannot do is done by halving.

use std::f64::consts::PI;

use titchmarsh_numbers::{Packed, Real};
use titchmarsh_operator::Position;
use titchmarsh_transport::Stall;
use titchmarsh_weyl::Carrier;

use super::gaps::Gap;
use super::mode::Mode;
use super::shot::{Course, Crossing, Shot};
use crate::Spectrum;
use crate::spectrum::Scalar;

/// First-order estimates hold while no unit solution changes by more than this anywhere.
const LINEAR: f64 = 0.01;
/// A joint is poor if the solutions are this much more sensitive elsewhere.
const POOR_JOINT: f64 = 1e3;
/// The joint is moved each time that Newton's method has failed this often.
const PATIENCE: usize = 3;
/// An angle is its sine, as far as Newton's method cares, below this.
const SMALL_ANGLE: f64 = 1e-4;

/// One plan serves the values of λ over which no solution turns by more than this.
const LEEWAY: f64 = 0.1;

/// What is remembered of a shot.
#[derive(Clone, Copy, Debug)]
pub(super) struct Sample<S> {
    pub lambda: S,
    pub count: i64,
    /// A continuous count, which is k at the eigenvalue of index k.
    pub place: f64,
    /// The binary logarithm of how far rounding may have moved the eigenvalues. It is infinite for a bound that is only presumed.
    pub noise: f64,
}

/// The search for one eigenvalue.
pub(super) struct Hunt<'a, S> {
    pub gap: &'a Gap,
    pub index: i64,
    /// With a count of at most the index, and of more.
    pub bounds: [Sample<S>; 2],
    pub guess: Option<S>,
    pub joint: Option<Position>,
    /// How far from the guess the eigenvalue may well be.
    pub leeway: f64,
    /// Whether the guess is known to be nearer to this eigenvalue than to any other, so that nothing is counted.
    pub is_isolated: bool,
    /// The binary logarithm of the relative error to which the solutions at the last λ should be the eigenfunction.
    pub goal: f64,
}

/// An eigenvalue.
pub(super) struct Catch<S> {
    pub value: S,
    pub error: S,
    pub joint: Position,
    /// Its eigenfunction, if this precision tells it from those of its neighbours.
    pub mode: Option<Mode<S>>,
}

/// What Hermite's cubic through two shots adds to Newton's step from the second. Each is λ, the angle and its slope.
fn bend([lambda_0, angle_0, slope_0]: [f64; 3], [lambda_1, angle_1, slope_1]: [f64; 3]) -> f64 {
    let apart = angle_0 - angle_1;
    let secant = (lambda_0 - lambda_1) / apart;
    let second = (secant - 1.0 / slope_1) / apart;
    let third = ((1.0 / slope_0 - secant) / apart - second) / apart;
    let bend = angle_1 * angle_1 * (second - third * angle_0);
    let is_sound = angle_0.abs() > 1e-7
        && angle_1.abs() < 0.5 * angle_0.abs()
        && (bend * slope_1).abs() < 0.5 * angle_1.abs();
    if is_sound { bend } else { 0.0 }
}

impl<S: Real> Crossing<S> {
    pub(super) fn is_past(&self) -> bool {
        self.angle.sine > S::zero()
    }

    /// Newton's step to where the angle has gone on by `turns` times π from the multiple that is nearest.
    pub(super) fn step(&self, turns: i64) -> S {
        let is_small = turns == 0 && self.angle.angle.abs() < SMALL_ANGLE;
        (if is_small { -self.angle.sine } else { S::from_f64(PI * turns as f64 - self.angle.angle) })
            / self.slope
    }

    /// What the error of the angle does to λ.
    pub(super) fn noise(&self) -> S {
        self.error / self.slope
    }
}

impl<S: Real> Shot<S> {
    /// The index of the eigenvalue that a crossing is nearest to.
    pub(super) fn index_of(&self, slot: usize) -> i64 {
        self.count + slot as i64
            - if self.crossings[slot].is_past() { self.crossings.len() as i64 } else { 0 }
    }

    /// The crossing that is nearest in λ.
    fn nearest(&self) -> usize {
        let distance = |slot: &usize| self.crossings[*slot].step(0).log2_abs();
        (0..self.crossings.len()).min_by(|a, b| distance(a).total_cmp(&distance(b))).unwrap_or(0)
    }

    pub(super) fn sample(&self) -> Sample<S> {
        let lifted =
            |crossing: &Crossing<S>| crossing.angle.angle + if crossing.is_past() { 0.0 } else { PI };
        let (ahead, behind) =
            (PI - lifted(&self.crossings[0]), lifted(&self.crossings[self.crossings.len() - 1]));
        let noise = self.crossings.iter().map(Crossing::noise).fold(S::zero(), S::larger);
        Sample {
            lambda: self.lambda,
            count: self.count,
            place: (self.count - 1) as f64 + behind / (behind + ahead).max(f64::MIN_POSITIVE),
            noise: (noise + self.lambda.abs() * S::epsilon()).log2_abs(),
        }
    }
}

impl<S: Real> Hunt<'_, S> {
    /// The point at a fraction of the bracket. Levels crowd towards the continuum, so there the scale is logarithmic.
    fn within(&self, fraction: f64) -> S {
        let ([lo, hi], top) = (self.bounds.map(|bound| bound.lambda), self.gap.edges[1]);
        let (far, near) = (top - lo.to_f64(), top - hi.to_f64());
        if near > 0.0 && far > 4.0 * near {
            return S::from_f64(top - far * (near / far).powf(fraction));
        }
        lo + (hi - lo) * S::from_f64(fraction)
    }

    fn interpolated(&self, margin: f64) -> S {
        let [lo, hi] = self.bounds.map(|bound| bound.place);
        let fraction = (self.index as f64 - lo) / (hi - lo);
        self.within(if fraction.is_nan() { 0.5 } else { fraction.clamp(margin, 1.0 - margin) })
    }

    fn holds(&self, lambda: &S) -> bool {
        self.bounds[0].lambda < *lambda && *lambda < self.bounds[1].lambda
    }

    /// What to try when Newton's method gave `newton` in vain, for the `failures`-th time.
    ///
    /// In a cluster Newton's method finds the whole and lands on either side of it. So it pays to step back
    /// over the nearest crossing, or over the bound that was passed.
    fn retreat(&self, shot: &Shot<S>, newton: S, floor: S, failures: usize) -> S {
        let ([lo, hi], step) =
            (self.bounds.map(|bound| bound.lambda), shot.crossings[shot.nearest()].step(0));
        let least = |step: S| if step < S::zero() { step - floor } else { step + floor };
        let end = if newton < shot.lambda { lo } else { hi };
        let close = [
            (shot.lambda, least(step).mul_count(2)),
            (end, end - newton + (self.within(0.5) - end).scale_by_two(-30)),
        ];
        let close = close
            .into_iter()
            .filter(|(_, step)| step.abs().mul_count(16) < hi - lo && !failures.is_multiple_of(3));
        let far = || if failures % 2 == 1 { self.interpolated(0.05) } else { self.within(0.5) };
        close.map(|(from, step)| from + step).find(|trial| self.holds(trial)).unwrap_or_else(far)
    }
}

impl Spectrum {
    /// `seen` is told of every shot.
    pub(super) fn hunt<S: Scalar>(
        &self,
        carrier: &dyn Carrier<S>,
        mut hunt: Hunt<'_, S>,
        seen: &mut dyn FnMut(Sample<S>),
    ) -> Result<Catch<S>, Stall> {
        let (nu, bits, index) = (self.nu() as i64, carrier.bits() as usize, hunt.index);
        let mut trial =
            hunt.guess.filter(|guess| hunt.holds(guess)).unwrap_or_else(|| hunt.interpolated(1e-4));
        let (mut failures, mut steps, mut has_moved) = (0, [f64::INFINITY; 2], false);
        let (mut kept, mut before) = (None, None);
        // Every third shot at the latest halves the bracket or the step.
        for _ in 0..4 * bits + 600 {
            let (rough, joint) = (trial.to_f64(), hunt.joint);
            let serves = |course: &Course| {
                (course.span[0]..=course.span[1]).contains(&rough)
                    && joint.is_none_or(|joint| joint == course.joint)
            };
            let course = match kept.filter(serves) {
                Some(course) => course,
                None => {
                    before = None;
                    *kept.insert(self.course_about(carrier, hunt.gap, rough, hunt.leeway, joint)?)
                }
            };
            let mut shot = self.shoot(carrier, hunt.gap, trial, course, !hunt.is_isolated)?;
            if hunt.is_isolated {
                shot.count = index - shot.index_of(shot.nearest());
            }
            let sample = shot.sample();
            hunt.bounds[usize::from(shot.count > index)] = sample;
            seen(sample);

            let slot = (index - shot.count).rem_euclid(nu) as usize;
            let (crossing, turns) = (&shot.crossings[slot], (index - shot.index_of(slot)) / nu);
            let (step, rounding) = (crossing.step(turns), trial.abs() * S::epsilon());
            let (floor, change) = (crossing.noise() + rounding, step.abs() * shot.sensitivity);
            let is_close = change.log2_abs() <= hunt.goal && step.abs() <= trial.abs().larger(S::one());
            let is_linear = (shot.drift + change + floor * shot.sensitivity).to_f64() < LINEAR;
            let is_found = turns == 0 && (is_close || step.abs() <= floor) && is_linear;
            let ([lo, hi], noise) =
                (hunt.bounds.map(|bound| bound.lambda), hunt.bounds[0].noise.max(hunt.bounds[1].noise));
            let is_closed = (hi - lo).log2_abs() <= noise + 2.0 && noise.is_finite();
            if is_found || is_closed {
                let is_good = is_found && shot.sensitivity.to_f64() <= POOR_JOINT * crossing.slope.to_f64();
                if !(is_good || std::mem::replace(&mut has_moved, true)) {
                    hunt.joint = Some(self.best_joint(carrier, trial, &course)?);
                    continue;
                }
                let (value, error, mode) = if is_found {
                    let mode = Mode::new(&shot, slot, carrier);
                    (trial + step, mode.noise + rounding + (step.abs() * change).mul_count(4), Some(mode))
                } else {
                    (
                        (lo + hi).div_count(2),
                        (hi - lo).div_count(2) + S::one().scale_by_two(noise as i32 + 2),
                        None,
                    )
                };
                return Ok(Catch { value, error, joint: course.joint, mode });
            }

            let now = (turns == 0).then(|| [rough, crossing.angle.angle, crossing.slope.to_f64()]);
            let bend =
                std::mem::replace(&mut before, now).zip(now).map_or(0.0, |(before, now)| bend(before, now));
            let newton = trial + step + S::from_f64(bend);
            hunt.leeway = (0.5 * step.magnitude()).min(LEEWAY / shot.sensitivity.to_f64());
            let is_converging = turns.abs() <= 1 && step.abs() > floor && step.log2_abs() < steps[0] - 1.0;
            let next = if is_converging && hunt.holds(&newton) {
                newton
            } else {
                failures += 1;
                if failures % PATIENCE == 0 && hunt.bounds[1].count - hunt.bounds[0].count <= 4 * nu {
                    hunt.joint = Some(self.best_joint(carrier, trial, &course)?);
                }
                hunt.retreat(&shot, newton, floor, failures)
            };
            if next == trial {
                break;
            }
            (steps, trial) = ([steps[1], (next - trial).log2_abs()], next);
        }
        Err(Stall::Unresolved(self.sampler().x(hunt.joint.unwrap_or_default())))
    }
}

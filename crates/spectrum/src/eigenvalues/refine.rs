//! The eigenvalue of one index, in one precision.
//!
//! Every shot narrows a bracket by its count, so that no eigenvalue can be taken for another. Within the bracket
//! Newton's method works on the angle, and whatever it cannot do is done by halving.

use std::f64::consts::PI;

use titchmarsh_numbers::{Packed, Real};
use titchmarsh_operator::Place;
use titchmarsh_transport::Stall;
use titchmarsh_weyl::Carrier;

use super::course::Course;
use super::eigenfunction::Mode;
use super::gap::Gap;
use super::shot::{Sample, Shot};
use crate::Spectrum;
use crate::scalar::Scalar;

/// First-order estimates hold while no unit solution changes by more than this anywhere.
const LINEAR: f64 = 0.01;
/// A joint is poor if the solutions are this much more sensitive elsewhere.
const POOR_JOINT: f64 = 1e3;
/// The joint is moved each time that Newton's method has failed this often.
const PATIENCE: usize = 3;
/// One plan serves the values of λ over which no solution turns by more than this.
const LEEWAY: f64 = 0.1;

/// The search for one eigenvalue.
pub(super) struct Search<'a, S> {
    pub gap: &'a Gap,
    pub index: i64,
    /// With a count of at most the index, and of more.
    pub bounds: [Sample<S>; 2],
    pub guess: Option<S>,
    pub joint: Option<Place>,
    /// How far from the guess the eigenvalue may well be.
    pub leeway: f64,
    /// Whether the guess is known to be nearer to this eigenvalue than to any other, so that nothing is counted.
    pub is_isolated: bool,
    /// The binary logarithm of the relative error to which the solutions at the last λ should be the eigenfunction.
    pub goal: f64,
}

/// An eigenvalue.
pub(super) struct Root<S> {
    pub value: S,
    pub error: S,
    pub joint: Place,
    /// Its eigenfunction, if this precision tells it from those of its neighbours.
    pub mode: Option<Mode<S>>,
    /// The change of λ that would turn its angle by π, if that is known.
    pub spacing: f64,
}

/// How near a shot is to the eigenvalue of one of its crossings.
pub(super) struct Nearness<S> {
    pub lambda: S,
    /// Newton's step.
    pub step: S,
    /// What the error of the angle does to λ.
    pub noise: S,
    /// Those of the shot.
    pub sensitivity: S,
    pub drift: S,
}

impl<S: Real> Nearness<S> {
    /// Below this a step means nothing.
    fn floor(&self) -> S {
        self.noise + self.lambda.abs() * S::epsilon()
    }

    /// Whether its solutions are the eigenfunction to 2^goal or to rounding, and first-order estimates hold.
    pub(super) fn is_found(&self, goal: f64, scale: f64) -> bool {
        let (step, floor) = (self.step.abs(), self.floor());
        let change = step * self.sensitivity;
        let is_close =
            || change.log2_abs() <= goal && step <= self.lambda.abs().larger(S::from_f64(scale.min(1.0)));
        (step <= floor || is_close()) && (self.drift + change + floor * self.sensitivity).to_f64() < LINEAR
    }

    /// Whether the solutions are nowhere far more sensitive than at the joint, where the angle has this slope.
    pub(super) fn is_at_good_joint(&self, slope: S) -> bool {
        self.sensitivity.to_f64() <= POOR_JOINT * slope.to_f64()
    }

    /// A bound on the relative change of the norm with λ. Next to an edge of the continuum that goes like the root of the
    /// distance, as the angle does.
    pub(super) fn bend(&self, gap: &Gap, scale: f64) -> f64 {
        let rough = self.lambda.to_f64();
        let room = gap.edges.iter().map(|edge| (edge - rough).abs()).fold(f64::INFINITY, f64::min);
        (1.0 / room).min(16.0 * rough.abs().max(scale) * self.sensitivity.to_f64().powi(2))
    }

    /// The eigenvalue and its error, given what rounding does to it, and the [`bend`](Self::bend).
    pub(super) fn value(&self, noise: S, bend: f64) -> (S, S) {
        let of_step = self.step * self.step * (self.sensitivity.mul_count(4) + S::from_f64(bend));
        (self.lambda + self.step, noise + self.lambda.abs() * S::epsilon() + of_step)
    }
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

impl<S: Real> Search<'_, S> {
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
        let next = close.map(|(from, step)| from + step).find(|trial| self.holds(trial)).unwrap_or_else(far);
        // A bound that is only presumed may lie above very many eigenvalues, and a shot costs as much as they do.
        let stride =
            ((newton - shot.lambda).abs() + floor).scale_by_two((2 * failures.pow(2)).min(2000) as i32);
        if self.bounds[1].noise == f64::INFINITY && lo + stride < next { lo + stride } else { next }
    }
}

impl Spectrum {
    /// `seen` is told of every shot.
    pub(super) fn refine<S: Scalar>(
        &self,
        carrier: &dyn Carrier<S>,
        mut search: Search<'_, S>,
        seen: &mut dyn FnMut(Sample<S>),
    ) -> Result<Root<S>, Stall> {
        let (nu, bits, index) = (self.rank() as i64, carrier.bits() as usize, search.index);
        let mut trial =
            search.guess.filter(|guess| search.holds(guess)).unwrap_or_else(|| search.interpolated(1e-4));
        // A guess that is isolated comes with the joint of a search that has tried to move it.
        let (mut failures, mut steps, mut has_moved) =
            (0, [f64::INFINITY; 2], search.is_isolated && search.joint.is_some());
        let (mut kept, mut before) = (None, None);
        // Every third shot at the latest halves the bracket or the step.
        for _ in 0..4 * bits + 600 {
            let (rough, joint) = (trial.to_f64(), search.joint);
            let serves = |course: &Course| {
                (course.span[0]..=course.span[1]).contains(&rough)
                    && joint.is_none_or(|joint| joint == course.joint)
            };
            let course = match kept.filter(serves) {
                Some(course) => course,
                None => {
                    before = None;
                    *kept.insert(self.course_about(carrier, search.gap, rough, search.leeway, joint)?)
                }
            };
            let mut shot = self.shoot(carrier, search.gap, trial, course, !search.is_isolated)?;
            if search.is_isolated {
                shot.count = index - shot.index_of(shot.nearest());
            }
            let sample = shot.sample();
            search.bounds[usize::from(shot.count > index)] = sample;
            seen(sample);

            let slot = (index - shot.count).rem_euclid(nu) as usize;
            let (crossing, turns) = (&shot.crossings[slot], (index - shot.index_of(slot)) / nu);
            let (step, Shot { sensitivity, drift, .. }) = (crossing.step(turns), &shot);
            let near = Nearness {
                lambda: trial,
                step,
                noise: crossing.noise(),
                sensitivity: *sensitivity,
                drift: *drift,
            };
            let (floor, is_found) = (near.floor(), turns == 0 && near.is_found(search.goal, self.scale()));
            let ([lo, hi], noise) =
                (search.bounds.map(|bound| bound.lambda), search.bounds[0].noise.max(search.bounds[1].noise));
            let is_closed = (hi - lo).log2_abs() <= noise + 2.0 && noise.is_finite();
            if is_found || is_closed {
                let is_good = is_found && near.is_at_good_joint(crossing.slope);
                if !(is_good || std::mem::replace(&mut has_moved, true)) {
                    search.joint = Some(self.best_joint(carrier, trial, &course)?);
                    if search.joint != Some(course.joint) {
                        continue;
                    }
                }
                let (value, error, mode) = if is_found {
                    let bend = near.bend(search.gap, self.scale());
                    let mode = Mode::new(&shot, slot, carrier, bend);
                    let (value, error) = near.value(mode.noise, bend);
                    (value, error, Some(mode))
                } else {
                    (
                        (lo + hi).div_count(2),
                        (hi - lo).div_count(2) + S::one().scale_by_two(noise as i32 + 2),
                        None,
                    )
                };
                return Ok(Root {
                    value,
                    error,
                    joint: course.joint,
                    mode,
                    spacing: if is_found { PI / crossing.slope.to_f64() } else { f64::INFINITY },
                });
            }

            let now = (turns == 0).then(|| [rough, crossing.angle.angle, crossing.slope.to_f64()]);
            let bend =
                std::mem::replace(&mut before, now).zip(now).map_or(0.0, |(before, now)| bend(before, now));
            let newton = trial + step + S::from_f64(bend);
            search.leeway = (0.5 * step.magnitude()).min(LEEWAY / shot.sensitivity.to_f64());
            let is_converging = turns.abs() <= 1 && step.abs() > floor && step.log2_abs() < steps[0] - 1.0;
            let next = if is_converging && search.holds(&newton) {
                newton
            } else {
                failures += 1;
                if failures % PATIENCE == 0 && search.bounds[1].count - search.bounds[0].count <= 4 * nu {
                    search.joint = Some(self.best_joint(carrier, trial, &course)?);
                }
                search.retreat(&shot, newton, floor, failures)
            };
            if next == trial {
                break;
            }
            (steps, trial) = ([steps[1], (next - trial).log2_abs()], next);
        }
        Err(Stall::Unresolved(self.x(search.joint.unwrap_or_default())))
    }
}

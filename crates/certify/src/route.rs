//! The steps from the left end outwards, and along a ray.

use titchmarsh_formula::{Formula, Point, Rational64};
use titchmarsh_numbers::{Analytic, Ball, Cx, Field, Real};
use titchmarsh_operator::Role;

use crate::balance::{Integrals, Scale};
use crate::branch::{is_negative_on, resolve_all};
use crate::expression::{Anchor, Expressions, unless_zero};
use crate::germ::Germ;
use crate::matrix::Complex;
use crate::polar::Polar;
use crate::range::Range;
use crate::step::{Branch, Setting, Step};
use crate::{Equation, Unproved};

/// The most steps that one attempt may take, times ν².
const STEP_BUDGET: usize = 1 << 17;
/// No order gets fewer.
const FEWEST_STEPS: usize = 1 << 12;
/// A step from an end is shortened fourfold at most so many times.
const MAX_QUARTERINGS: usize = 40;
/// A step is tried with this many times the length of the one before.
const LENGTHEN: f64 = 1.375;
/// A step that is refused is tried again with this part of its length.
const SHORTEN: f64 = 0.75;

/// Why a walk ends early.
pub(crate) enum Halt<T> {
    Done(T),
    /// The balls have grown too wide.
    Imprecise,
    Unproved(Unproved),
}

/// Is given each step, and a double at or below the x at its end. It may answer that fewer bits will do
/// from here on.
pub(crate) type Visit<'a, T, const L: usize> = dyn FnMut(Step<L>, f64) -> Result<Option<u32>, Halt<T>> + 'a;

pub(crate) struct Walker<'a, const L: usize> {
    equation: &'a Equation,
    setting: Setting<L>,
    scale: Scale,
    /// The length to try next.
    length: Ball<L>,
    steps: usize,
}

/// The anchor for a breakpoint, which may be any number near it. A fraction is preferred, since that may be
/// the breakpoint itself.
fn anchor_near<const L: usize>(point: &Point) -> Anchor<L> {
    let place = point.value::<Complex<L>>().map(|z| z.re.centre()).ok().filter(|x| x.is_finite());
    let place = place.unwrap_or(Ball::from_f64(point.x));
    let fraction = |denominator: i64| {
        let numerator = (point.x * denominator as f64).round() as i64;
        let value = Ball::ratio(numerator, denominator);
        let fits =
            (value.centre() - place).log2_reach() <= place.log2_reach() + 12.0 - f64::from(Ball::<L>::BITS);
        (fits && numerator.unsigned_abs() < 1 << 53)
            .then(|| Anchor { place: value, exact: Some(Rational64::new(numerator, denominator)) })
    };
    [720_720_000, 1_000_000_000_000, 1]
        .into_iter()
        .find_map(fraction)
        .unwrap_or(Anchor { place, exact: None })
}

impl<'a, const L: usize> Walker<'a, L> {
    pub fn new(equation: &'a Equation, lambda: Complex<L>, bits: u32, counting: bool) -> Self {
        let nu = equation.nu;
        let log_lambda = lambda.re.log2_reach().max(lambda.im.log2_reach()).max(0.0) * std::f64::consts::LN_2;
        let scale = Scale::of_waves(nu, log_lambda / (2 * nu) as f64, 0.0);
        Self {
            equation,
            setting: Setting { nu, lambda, bits, counting },
            scale,
            length: Ball::one(),
            steps: 0,
        }
    }

    pub fn max_steps(&self) -> usize {
        (STEP_BUDGET / self.setting.nu.pow(2)).max(FEWEST_STEPS)
    }

    /// Walks along the real axis from the left end to `stop`, or for ever.
    pub fn along_the_axis<T>(
        &mut self,
        stop: Option<f64>,
        visit: &mut Visit<'_, T, L>,
    ) -> Result<(), Halt<T>> {
        let left = &self.equation.left;
        let place = left.value::<Complex<L>>().map_or(Ball::UNDEFINED, |z| z.re);
        let mut anchor = Anchor { place, exact: left.exact() };
        let breakpoints =
            self.equation.breakpoints.iter().take_while(|point| stop.is_none_or(|stop| point.x < stop));
        for next in breakpoints.map(anchor_near).map(Some).chain([None]) {
            let end = next.map(|next| (next.place - anchor.place).scale_by_two(-1));
            let end = end.or(stop.map(|stop| Ball::from_f64(stop) - anchor.place));
            let (width, step) = self.end_step(&anchor, Ball::one(), end)?;
            self.hand_over(step, anchor.place + width, visit)?;
            self.span(&anchor, width, end, visit)?;
            if let (Some(next), Some(half)) = (next, end) {
                let (width, step) = self.end_step(&next, -Ball::one(), end)?;
                self.span(&next, -half, Some(-width), visit)?;
                self.hand_over(step, next.place, visit)?;
                anchor = next;
            }
        }
        Ok(())
    }

    fn hand_over<T>(
        &mut self,
        step: Step<L>,
        end: Ball<L>,
        visit: &mut Visit<'_, T, L>,
    ) -> Result<(), Halt<T>> {
        (self.scale, self.steps) = (step.scale.clone(), self.steps + 1);
        self.setting.bits = visit(step, end.ends()[0])?.unwrap_or(self.setting.bits);
        Ok(())
    }

    /// The step next to an anchor on the side ±1, and its width, which is less than `room`.
    fn end_step<T>(
        &self,
        anchor: &Anchor<L>,
        side: Ball<L>,
        room: Option<Ball<L>>,
    ) -> Result<(Ball<L>, Step<L>), Halt<T>> {
        let least = room.map_or(0.0, |room| (1.0 - room.mid().log2_abs()).ceil().max(0.0));
        let step = self.series_step(anchor, side, least as i32).or_else(|| self.gap(anchor, side, least));
        step.ok_or(Halt::Unproved(Unproved::Integrability { x: anchor.place.to_f64() }))
    }

    /// By a series in a root of the distance, over a width of at most 2^−least.
    fn series_step(&self, anchor: &Anchor<L>, side: Ball<L>, least: i32) -> Option<(Ball<L>, Step<L>)> {
        anchor.exact?;
        let mut halvings = (least..).step_by(2).take(MAX_QUARTERINGS).peekable();
        // Choices that hold up to one distance hold up to every smaller one.
        let formulas = resolve_all(&self.equation.formulas, &mut |condition| {
            let program = anchor.compile(condition)?;
            let (root, _) = program.least_root(Cx::real(side), 1)?;
            loop {
                match Germ::of(&program, side.scale_by_two(-*halvings.peek()?), root).is_negative() {
                    None => halvings.next(),
                    sign => return sign,
                };
            }
        })?;
        let branch = Branch::new(self.setting.nu, &formulas, anchor)?;
        let root = branch.root(side)?;
        halvings.find_map(|k| {
            Some((
                Ball::one().scale_by_two(-k),
                branch.root_step(&self.setting, side.scale_by_two(-k), root, &self.scale)?,
            ))
        })
    }

    /// Over a width so small that the integrals of the coefficients are negligible.
    fn gap(&self, anchor: &Anchor<L>, side: Ball<L>, least: f64) -> Option<(Ball<L>, Step<L>)> {
        let angle = if side.is_negative() { Range::ONE } else { Range::ZERO };
        let expressions = Expressions::new(self.setting.nu, &self.equation.formulas, anchor);
        let integrals = |halvings: f64| {
            let log_width = Range::LN_2 * Range::point(-halvings);
            let values = expressions.enclose(Polar::cell(log_width, angle).extended(-1.0))?;
            let values = Some(values).filter(|values| !self.setting.counting || values.is_definite())?;
            Integrals::new(&values.minus(unless_zero(self.setting.lambda)), log_width)
        };
        let blurred = if anchor.exact.is_some() { 0.0 } else { anchor.place.log2_reach().max(0.0) };
        let first = (f64::from(self.setting.bits) - blurred).max(least).ceil();
        let halvings = (first / (1.0 - integrals(first)?.singularity)).ceil().min(1e6);
        Some((
            Ball::one().scale_by_two(-halvings as i32),
            Step::gap(integrals(halvings)?, self.scale.clone())?,
        ))
    }

    /// Covers the distances from `from` to `to` from an anchor, proving on each step which branch holds.
    fn span<T>(
        &mut self,
        anchor: &Anchor<L>,
        from: Ball<L>,
        to: Option<Ball<L>>,
        visit: &mut Visit<'_, T, L>,
    ) -> Result<(), Halt<T>> {
        let (equation, mut known) = (self.equation, None::<(Vec<bool>, Branch<L>)>);
        let mut attempt = |setting: &Setting<L>, lo: Ball<L>, hi: Ball<L>, scale: &Scale| {
            let (x, mut choices) = ((anchor.place + lo).to_f64(), Vec::new());
            let mut judge = |condition: &Formula| {
                choices.push(is_negative_on(&anchor.compile(condition)?, lo, hi)?);
                choices.last().copied()
            };
            let formulas = resolve_all(&equation.formulas, &mut judge).ok_or(Unproved::Condition { x })?;
            if known.as_ref().is_none_or(|known| known.0 != choices) {
                known = Branch::new(setting.nu, &formulas, anchor).map(|branch| (choices, branch));
            }
            let (centre, half) = (Cx::real((lo + hi).scale_by_two(-1)), (hi - lo).scale_by_two(-1));
            known
                .as_ref()
                .and_then(|known| known.1.step(setting, centre, Cx::one(), half, scale))
                .ok_or(Unproved::Analyticity { x })
        };
        self.cover(anchor.place, from, to, &mut attempt, visit)
    }

    /// Walks for ever along the ray from `vertex` in a direction, on which these formulas hold.
    pub fn along_a_ray<T>(
        &mut self,
        formulas: &[(Role, Formula)],
        vertex: f64,
        direction: Complex<L>,
        visit: &mut Visit<'_, T, L>,
    ) -> Result<(), Halt<T>> {
        let branch = Branch::new(self.setting.nu, formulas, &Anchor::at(vertex));
        let mut attempt = |setting: &Setting<L>, lo: Ball<L>, hi: Ball<L>, scale: &Scale| {
            let (centre, half) = (direction.scale((lo + hi).scale_by_two(-1)), (hi - lo).scale_by_two(-1));
            branch
                .as_ref()
                .and_then(|branch| branch.step(setting, centre, direction, half, scale))
                .ok_or(Unproved::Analyticity { x: vertex })
        };
        self.cover(Ball::from_f64(vertex), Ball::zero(), None, &mut attempt, visit)
    }

    /// Chooses the lengths of the steps. Nothing here needs proof, except that each starts where the last ended.
    fn cover<T>(
        &mut self,
        origin: Ball<L>,
        mut at: Ball<L>,
        to: Option<Ball<L>>,
        attempt: &mut Attempt<'_, L>,
        visit: &mut Visit<'_, T, L>,
    ) -> Result<(), Halt<T>> {
        let mut refusals = 0;
        loop {
            let last = to.filter(|&to| !(to - at - self.length).is_positive());
            let next = last.unwrap_or((at + self.length).centre());
            if !(next - at).is_positive() {
                return Err(Halt::Imprecise);
            }
            match attempt(&self.setting, at, next, &self.scale) {
                Ok(step) => {
                    (at, refusals) = (next, 0);
                    self.length = (self.length * Ball::from_f64(LENGTHEN)).upper_abs();
                    self.hand_over(step, origin + at, visit)?;
                    if last.is_some() {
                        // The next span need not share this one's troubles.
                        self.length = self.length.hull(Ball::one()).upper_abs();
                        return Ok(());
                    } else if self.steps > self.max_steps() || at.log2_reach() > 1000.0 {
                        let (steps, x) = (self.steps - 1, (origin + at).to_f64());
                        return Err(Halt::Unproved(Unproved::TooLong { steps, x }));
                    }
                }
                Err(obstacle) => {
                    // Next to a singular point the step is about as long as the distance from it.
                    let shorter = ((next - at) * Ball::from_f64(SHORTEN.powi(1 + refusals / 3))).upper_abs();
                    let is_far_longer =
                        refusals >= 6 && !at.is_zero() && shorter.log2_reach() > at.log2_reach();
                    self.length = if is_far_longer { at.upper_abs() } else { shorter };
                    refusals += 1;
                    if refusals > 60 || self.length.log2_reach() < at.log2_reach() - 40.0 {
                        return Err(Halt::Unproved(obstacle));
                    }
                }
            }
        }
    }
}

/// Tries the step between two distances, given the scale of the one before.
type Attempt<'a, const L: usize> =
    dyn FnMut(&Setting<L>, Ball<L>, Ball<L>, &Scale) -> Result<Step<L>, Unproved> + 'a;

//! The steps from the left end outwards, and along a ray.

use titchmarsh_formula::Formula;
use titchmarsh_numbers::{Analytic, Ball, Cx, Field, Real};
use titchmarsh_operator::Role;

use crate::Unproved;
use crate::anchor::Anchor;
use crate::balance::Scale;
use crate::branch::{is_negative_on, resolve_all, resolve_near};
use crate::expression::Expressions;
use crate::half_line::HalfLine;
use crate::matrix::Complex;
use crate::polar::Polar;
use crate::range::Range;
use crate::step::{Branch, Setting, Step};

/// The most steps that one attempt may take, times ν², or times ν³ for a system.
const STEP_BUDGET: usize = 1 << 17;
/// No order gets fewer, and no system.
const FEWEST_STEPS: usize = 1 << 12;
const FEWEST_OF_SYSTEM: usize = 1 << 9;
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

impl<T> From<Unproved> for Halt<T> {
    fn from(obstacle: Unproved) -> Self {
        Self::Unproved(obstacle)
    }
}

impl<T> Halt<T> {
    /// What a walk was halted with. One that came to its stop was too imprecise for that.
    pub fn outcome(walk: Result<(), Self>) -> Result<T, Halt<()>> {
        match walk {
            Err(Self::Done(found)) => Ok(found),
            Err(Self::Unproved(obstacle)) => Err(obstacle.into()),
            Err(Self::Imprecise) | Ok(()) => Err(Halt::Imprecise),
        }
    }

    /// The same for a walk with −x in place of x.
    pub fn at_the_left_end(self) -> Self {
        if let Self::Unproved(obstacle) = self { obstacle.at_the_left_end().into() } else { self }
    }
}

/// Where a walk along the axis ends.
#[derive(Clone, Copy)]
pub(crate) enum Stop<const L: usize> {
    Never,
    /// At this x, on the way to infinity.
    At(f64),
    /// At a finite end.
    End,
    /// At this distance before it.
    Before(Ball<L>),
}

/// The end of a step.
#[derive(Clone, Copy)]
pub(crate) struct Reached<const L: usize> {
    /// A double at or below its x.
    pub x: f64,
    /// Its distance from a finite end.
    pub to_end: Option<Ball<L>>,
}

/// Is given each step and its end. It may answer that fewer bits will do from here on.
pub(crate) type Visit<'a, T, const L: usize> =
    dyn FnMut(Step<L>, Reached<L>) -> Result<Option<u32>, Halt<T>> + 'a;

pub(crate) struct Walker<'a, const L: usize> {
    half_line: &'a HalfLine,
    /// Its formulas, with their tables written out between the two breakpoints in use.
    formulas: Vec<(Role, Formula)>,
    pub setting: Setting<L>,
    /// The distance from the anchor in use to a finite end.
    to_end: Option<Ball<L>>,
    scale: Scale,
    /// The length to try next.
    length: Ball<L>,
    steps: usize,
}

pub(crate) fn max_steps(half_line: &HalfLine) -> usize {
    let (power, fewest) = if half_line.system.is_some() { (3, FEWEST_OF_SYSTEM) } else { (2, FEWEST_STEPS) };
    (STEP_BUDGET / half_line.nu.pow(power)).max(fewest)
}

/// A k such that 2^−k is well within the room, if there is a limit.
fn halvings_within<const L: usize>(room: Option<Ball<L>>) -> f64 {
    room.map_or(0.0, |room| (1.0 - room.mid().log2_abs()).ceil().max(0.0))
}

impl<'a, const L: usize> Walker<'a, L> {
    pub fn new(half_line: &'a HalfLine, lambda: Complex<L>, bits: u32, counting: bool) -> Self {
        let nu = half_line.nu;
        let log_lambda = lambda.re.log2_reach().max(lambda.im.log2_reach()).max(0.0) * std::f64::consts::LN_2;
        let wave_number = if half_line.system.is_some() { 0.0 } else { log_lambda / (2 * nu) as f64 };
        let scale = Scale::of_waves(nu, wave_number, 0.0);
        Self {
            half_line,
            setting: Setting { nu, system: half_line.system.clone(), lambda, bits, counting },
            formulas: Vec::new(),
            to_end: None,
            scale,
            length: Ball::one(),
            steps: 0,
        }
    }

    pub fn max_steps(&self) -> usize {
        max_steps(self.half_line)
    }

    /// A k such that a walk may stop at any distance up to 2^−k before a finite end.
    pub fn last_halvings(&self) -> i32 {
        let half_line = self.half_line;
        let last =
            half_line.breakpoints.last().map_or_else(|| Anchor::<L>::of_end(&half_line.left), Anchor::near);
        halvings_within(
            half_line.right().map(|end| (Anchor::of_end(end).place - last.place).scale_by_two(-1)),
        ) as i32
    }

    /// Walks along the real axis from the left end.
    pub fn along_the_axis<T>(&mut self, stop: Stop<L>, visit: &mut Visit<'_, T, L>) -> Result<(), Halt<T>> {
        let half_line = self.half_line;
        let (mut anchor, last) =
            (Anchor::of_end(&half_line.left), half_line.right().map(Anchor::<L>::of_end));
        let to_end = |anchor: &Anchor<L>| last.as_ref().map(|last| last.place - anchor.place);
        let limit = if let Stop::At(x) = stop { Some(x) } else { None };
        let breakpoints = half_line.breakpoints.iter().take_while(|point| limit.is_none_or(|x| point.x < x));
        for next in breakpoints.map(Anchor::near).map(Some).chain([None]) {
            let (is_last, next) = (next.is_none(), next.or_else(|| last.clone()));
            let here = anchor.place.to_f64();
            self.formulas =
                half_line.formulas_between(here, next.as_ref().map_or(here, |next| next.place.to_f64()));
            let end = next.as_ref().map(|next| (next.place - anchor.place).scale_by_two(-1));
            let end = end.or(limit.map(|x| Ball::from_f64(x) - anchor.place));
            let (width, step) = self.end_step(&anchor, Ball::one(), end)?;
            self.to_end = to_end(&anchor);
            self.hand_over(step, anchor.place, width, visit)?;
            self.span(&anchor, width, end, visit)?;
            let (Some(next), Some(half)) = (next, end) else { break };
            self.to_end = if is_last { Some(Ball::zero()) } else { to_end(&next) };
            if let (true, Stop::Before(distance)) = (is_last, stop) {
                return self.span(&next, -half, Some(-distance), visit);
            }
            let (width, step) = self.end_step(&next, -Ball::one(), end)?;
            self.span(&next, -half, Some(-width), visit)?;
            self.hand_over(step, next.place, Ball::zero(), visit)?;
            anchor = next;
        }
        Ok(())
    }

    /// Hands over a step that ends at the distance `at` from the anchor in use, which lies at `origin`.
    fn hand_over<T>(
        &mut self,
        step: Step<L>,
        origin: Ball<L>,
        at: Ball<L>,
        visit: &mut Visit<'_, T, L>,
    ) -> Result<(), Halt<T>> {
        (self.scale, self.steps) = (step.scale.clone(), self.steps + 1);
        let reached = Reached { x: (origin + at).ends()[0], to_end: self.to_end.map(|whole| whole - at) };
        self.setting.bits = visit(step, reached)?.unwrap_or(self.setting.bits);
        Ok(())
    }

    /// The step next to an anchor on the side ±1, and its width, which is less than `room`.
    fn end_step<T>(
        &self,
        anchor: &Anchor<L>,
        side: Ball<L>,
        room: Option<Ball<L>>,
    ) -> Result<(Ball<L>, Step<L>), Halt<T>> {
        let least = halvings_within(room);
        let step = self.series_step(anchor, side, least as i32).or_else(|| self.gap(anchor, side, least));
        step.ok_or(Halt::Unproved(Unproved::Integrability { x: anchor.place.to_f64() }))
    }

    /// By a series in a root of the distance, over a width of at most 2^−least.
    fn series_step(&self, anchor: &Anchor<L>, side: Ball<L>, least: i32) -> Option<(Ball<L>, Step<L>)> {
        let (formulas, mut halvings) = resolve_near(&self.formulas, anchor, side, least)?;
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
        let expressions = Expressions::new(self.setting.nu, &self.formulas, anchor);
        let integrals = |halvings: f64| {
            let log_width = Range::LN_2 * Range::point(-halvings);
            let values = expressions.enclose(Polar::cell(log_width, angle).extended(-1.0))?;
            let values = Some(values).filter(|values| !self.setting.counting || values.is_definite())?;
            self.setting.integrals(values, log_width)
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
        let (local, mut known) = (self.formulas.clone(), None::<(Vec<bool>, Branch<L>)>);
        let mut attempt = |setting: &Setting<L>, lo: Ball<L>, hi: Ball<L>, scale: &Scale| {
            let (x, mut choices) = ((anchor.place + lo).to_f64(), Vec::new());
            let mut judge = |condition: &Formula| {
                choices.push(is_negative_on(&anchor.compile(condition)?, lo, hi)?);
                choices.last().copied()
            };
            let formulas = resolve_all(&local, &mut judge).ok_or(Unproved::Condition { x })?;
            if known.as_ref().is_none_or(|known| known.0 != choices) {
                known = Branch::new(setting.nu, &formulas, anchor).map(|branch| (choices, branch));
            }
            let (centre, half) = (Cx::real((lo + hi).scale_by_two(-1)), (hi - lo).scale_by_two(-1));
            let branch = known.as_ref().map(|known| &known.1).ok_or(Unproved::Analyticity { x })?;
            branch.step(setting, centre, Cx::one(), half, scale).ok_or_else(|| {
                let is_weight = setting.counting && branch.weight_may_vanish(lo.hull(hi));
                if is_weight { Unproved::Weight { x } } else { Unproved::Analyticity { x } }
            })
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
                    self.hand_over(step, origin, at, visit)?;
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

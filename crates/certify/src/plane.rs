//! An enclosure at the base of the solutions that one end admits: walk outwards until the Weyl disc is small enough.

use std::f64::consts::LN_2;

use titchmarsh_numbers::{Analytic, Ball, Cx, Field};

use crate::finish::Finish;
use crate::half_line::{End, HalfLine};
use crate::matrix::{Matrix, resized};
use crate::route::{Halt, Reached, Stop, Walker};
use crate::scattering::{Chain, Cone};
use crate::short_range::ShortRange;
use crate::tail::{Closure, Ray, Tail};
use crate::{Long, Unproved};

/// Lemma 3.1 is used if its bound is small enough this many radians out, where the steps are still few enough.
const REACHABLE_PHASE: f64 = 1e5;
/// After this part of the most steps, a disc that shrinks too slowly is given up.
const PATIENCE: f64 = 1.0 / 32.0;

/// How the tail was enclosed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Disc {
    /// Weyl's own disc, for λ off the real axis.
    Axis,
    /// The disc of a form that is not negative, or that Hardy's inequality bounds below.
    Barrier,
    /// The disc along a ray into the complex plane.
    Ray,
    /// No disc, but Lemma 3.1 for an integrable q less a constant.
    Lemma,
    /// No disc, but a bound on the form of such a q, where λ is that constant.
    Threshold,
    /// No disc, but the condition at a regular end.
    Regular,
    /// No disc, but the series at a regular singular point.
    Series,
}

/// A basis (U; V) at the base, and how it was found.
pub(crate) struct Plane<const L: usize> {
    pub basis: Matrix<L>,
    pub disc: Disc,
    /// Where the path left the real axis, or ended.
    pub x: f64,
}

/// When a plane is good enough.
pub(crate) struct Goal<'a, const L: usize> {
    /// The disc is to shrink by about so many bits.
    pub wanted: f64,
    pub working: u32,
    /// Is given a basis and the binary logarithm of the disc's radius.
    pub accepts: &'a dyn Fn(&Matrix<L>, f64) -> bool,
}

impl<const L: usize> Goal<'_, L> {
    /// Halts if the basis will do, or if a smaller disc cannot help. Otherwise gives the bits that further steps need:
    /// their errors shrink as the disc has.
    fn judge(
        &self,
        basis: Option<Matrix<L>>,
        log_radius: f64,
        disc: Disc,
        x: f64,
    ) -> Result<Option<u32>, Halt<Plane<L>>> {
        if let Some(basis) = basis.filter(|basis| (self.accepts)(basis, log_radius)) {
            return Err(Halt::Done(Plane { basis, disc, x }));
        } else if log_radius < -f64::from(self.working) {
            return Err(Halt::Imprecise);
        }
        Ok(Some(self.working - (-log_radius).clamp(0.0, self.wanted) as u32))
    }
}

/// What has been proved of the tail.
struct Plan {
    definite_from: Option<f64>,
    closure: Result<Closure, Unproved>,
    /// Where there is no closure, or λ is the limit of q.
    short_range: Option<ShortRange>,
}

impl Plan {
    fn new(half_line: &HalfLine, lambda: Cx<Long>, wanted: f64) -> Result<Self, Unproved> {
        let tail = Tail::new(half_line, lambda);
        let closure = tail.closure();
        let farthest = REACHABLE_PHASE / lambda.magnitude().powf(0.5 / half_line.nu as f64).max(1.0);
        let serves = |found: &ShortRange| match found.is_at_threshold() {
            true => found.log_form(farthest).is_some(),
            false => closure.is_err() && found.log_integral(farthest).is_some_and(|log| log / LN_2 < -wanted),
        };
        let short_range =
            half_line.system.is_none().then(|| ShortRange::new(half_line, lambda)).flatten().filter(serves);
        let definite_from = lambda.im.is_positive().then(|| tail.definite_from());
        match (closure, definite_from) {
            (Err(_), _) if half_line.has_limit_circle => Err(Unproved::Friedrichs),
            (Err(obstacle), None) | (Err(_), Some(Err(obstacle))) if short_range.is_none() => Err(obstacle),
            (closure, from) => Ok(Self { definite_from: from.and_then(Result::ok), closure, short_range }),
        }
    }
}

/// One side at a λ with Im λ ≥ 0.
pub(crate) struct Side<'a> {
    half_line: &'a HalfLine,
    lambda: Cx<Long>,
    /// For an infinite end.
    plan: Option<Plan>,
}

impl<'a> Side<'a> {
    pub fn new(half_line: &'a HalfLine, lambda: Cx<Long>, wanted: f64) -> Result<Self, Unproved> {
        let plan = matches!(half_line.end, End::Infinite)
            .then(|| Plan::new(half_line, lambda, wanted))
            .transpose()?;
        match &half_line.end {
            End::Singular(_) if half_line.system.is_some() && !lambda.im.is_positive() => {
                Err(Unproved::System)
            }
            End::Singular(end) if half_line.system.is_some() && half_line.has_limit_circle => {
                Err(Unproved::Circle { x: end.x })
            }
            _ => Ok(Self { half_line, lambda, plan }),
        }
    }

    pub fn plane<const L: usize>(&self, goal: &Goal<'_, L>) -> Result<Plane<L>, Halt<()>> {
        let walker = Walker::new(self.half_line, resized(self.lambda), goal.working, false);
        Halt::outcome(match &self.plan {
            Some(plan) => to_infinity(walker, plan, goal),
            None => self.to_a_point(walker, goal),
        })
    }

    fn to_a_point<const L: usize>(
        &self,
        mut walker: Walker<'_, L>,
        goal: &Goal<'_, L>,
    ) -> Result<(), Halt<Plane<L>>> {
        let Finish { stop, basis, hardy, semidefinite_within } =
            Finish::new(self.half_line, &walker, self.lambda.re)?;
        let (mut chain, mut x) = (Chain::new(self.half_line.nu, 0.0, 0.0), 0.0);
        walker.along_the_axis(stop, &mut |step, reached| {
            chain.push(&step.transfer, &step.scale).ok_or(Halt::Imprecise)?;
            x = reached.x;
            let is_near = |(rest, within): (Ball<L>, Ball<L>)| (within - rest).is_positive();
            if reached.to_end.zip(semidefinite_within).is_some_and(is_near) && chain.is_due() {
                let (basis, log_radius) = chain.disc(Cone::Outgoing).unzip();
                // The disc lies within about the square of the distance of the unit ball's edge, so no bit can be spared.
                return goal.judge(basis, log_radius.unwrap_or(0.0), Disc::Axis, x).map(|_| None);
            }
            let hardy = hardy.as_ref().zip(reached.to_end).filter(|_| chain.is_due());
            let disc = hardy.and_then(|(hardy, rest)| chain.disc_above(&hardy.least_form(rest)?));
            disc.map_or(Ok(None), |(basis, log_radius)| goal.judge(Some(basis), log_radius, Disc::Barrier, x))
        })?;
        semidefinite_within.map_or(Ok(()), |_| Err(Halt::Imprecise))?;
        let basis = basis.ok_or_else(|| self.half_line.too_slow())?;
        let (disc, x) = match &self.half_line.end {
            End::Regular(end, _) => (Disc::Regular, end.x),
            _ => (Disc::Series, x),
        };
        goal.judge(chain.pull_back(&basis), f64::NEG_INFINITY, disc, x).map(|_| ())
    }
}

fn to_infinity<const L: usize>(
    mut walker: Walker<'_, L>,
    plan: &Plan,
    goal: &Goal<'_, L>,
) -> Result<(), Halt<Plane<L>>> {
    let (nu, wanted) = (walker.setting.nu, goal.wanted);
    let max_steps = walker.max_steps() as f64;
    let (mut chain, mut steps) = (Chain::new(nu, 0.0, 0.0), 0);
    // The steps and the radius when the walk was about half as long.
    let mut earlier = (0, 0.0);
    let (barrier_from, ray) = match &plan.closure {
        Ok(Closure::Barrier(x)) => (Some(*x), None),
        Ok(Closure::Ray(ray)) => (None, Some(ray)),
        Err(_) => (None, None),
    };
    let walk = walker.along_the_axis(
        ray.map_or(Stop::Never, |ray| Stop::At(ray.vertex)),
        &mut |step, Reached { x, .. }| {
            chain.push(&step.transfer, &step.scale).ok_or(Halt::Imprecise)?;
            steps += 1;
            if let Some(tail) = plan.short_range.as_ref().filter(|_| chain.is_due()) {
                if let Some(log) = tail.log_integral(x).filter(|log| log / LN_2 < -wanted) {
                    goal.judge(chain.pull_back(&tail.basis(log)), log / LN_2, Disc::Lemma, x)?;
                } else if let Some(log) = tail.log_form(x) {
                    goal.judge(
                        chain.pull_back(&tail.threshold_basis(log, x)),
                        log / LN_2,
                        Disc::Threshold,
                        x,
                    )?;
                }
            }
            let cones = [
                (barrier_from, Cone::Falling, Disc::Barrier),
                (plan.definite_from, Cone::Outgoing, Disc::Axis),
            ];
            let cone = cones.into_iter().find(|cone| chain.is_due() && cone.0.is_some_and(|from| from <= x));
            let Some((_, cone, disc)) = cone else { return Ok(None) };
            let (basis, log_radius) = chain.disc(cone).unzip();
            let log_radius = log_radius.unwrap_or(0.0);
            let bits = goal.judge(basis, log_radius, disc, x)?;
            if let (Err(obstacle), None) = (&plan.closure, &plan.short_range)
                && steps >= 2 * earlier.0
            {
                let rate = (earlier.1 - log_radius) / (steps - earlier.0) as f64;
                if steps as f64 >= PATIENCE * max_steps && rate * max_steps - log_radius < wanted {
                    return Err(Halt::Unproved(Unproved::SlowDisc {
                        x,
                        obstacle: Box::new(obstacle.clone()),
                    }));
                }
                earlier = (steps, log_radius);
            }
            Ok(bits)
        },
    );
    let rest = |ray: &Ray| {
        let mut outer = Chain::new(nu, ray.phi, ray.sigma);
        let direction = Cx::cis(Ball::from_f64(ray.phi) * Ball::pi());
        walker.along_a_ray(&ray.formulas, ray.vertex, direction, &mut |step, _| {
            outer.push(&step.transfer, &step.scale).ok_or(Halt::Imprecise)?;
            let disc = outer.is_due().then(|| outer.disc(Cone::Outgoing)).flatten();
            disc.map_or(Ok(None), |(basis, log_radius)| {
                goal.judge(chain.pull_back(&basis), log_radius, Disc::Ray, ray.vertex)
            })
        })
    };
    walk.and_then(|()| ray.map_or(Ok(()), rest))
}

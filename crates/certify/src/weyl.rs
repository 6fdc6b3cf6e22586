//! An enclosure of M(λ): walk outwards until the Weyl disc is small enough.

use std::f64::consts::LN_2;

use titchmarsh_numbers::{Analytic, Ball, Cx, Field};

use crate::boundary::Boundary;
use crate::matrix::{Matrix, length, resized};
use crate::route::{Halt, Walker};
use crate::scattering::{Chain, Cone};
use crate::short_range::ShortRange;
use crate::tail::{Closure, Ray, Tail};
use crate::{Equation, LONGEST, Long, MAX_BITS, Unproved};

/// Bits beyond those asked for, in each attempt. They pay for the overstatement of balls and for the
/// nearness of a pole.
const GUARDS: [u32; 3] = [48, 130, 360];
/// The radius is brought this many bits below the tolerance, which leaves room for printing.
const SPARE_BITS: f64 = 3.0;
/// An M that cannot be told from zero is enclosed as if its size were 2 to minus this power.
const ZERO_BITS: f64 = 100.0;
/// Lemma 3.1 is used if its bound is small enough this many radians out, where the steps are still few enough.
const REACHABLE_PHASE: f64 = 1e5;
/// After this part of the most steps, a disc that shrinks too slowly is given up.
const PATIENCE: f64 = 1.0 / 32.0;

/// How the tail was enclosed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Disc {
    /// Weyl's own disc, for λ off the real axis.
    Axis,
    /// The disc of a form that is not negative.
    Barrier,
    /// The disc along a ray into the complex plane.
    Ray,
    /// No disc, but Lemma 3.1 for an integrable q less a constant.
    Lemma,
    /// No disc, but a bound on the form of such a q, where λ is that constant.
    Threshold,
}

/// Rectangles that contain the entries of M(λ).
#[derive(Clone, Debug)]
pub struct Proof {
    /// By rows, and symmetric.
    pub entries: Vec<Cx<Long>>,
    /// How the tail was enclosed.
    pub disc: Disc,
    /// Where the path left the real axis, or ended.
    pub x: f64,
}

/// What has been proved of the tail.
struct Plan {
    definite_from: Option<f64>,
    closure: Result<Closure, Unproved>,
    /// Where there is no closure, or λ is the limit of q.
    short_range: Option<ShortRange>,
}

impl Equation {
    fn plan(&self, lambda: Cx<Long>, wanted: f64) -> Result<Plan, Unproved> {
        let tail = Tail::new(self, lambda);
        let closure = tail.closure();
        let farthest = REACHABLE_PHASE / lambda.magnitude().powf(0.5 / self.nu as f64).max(1.0);
        let serves = |found: &ShortRange| match found.is_at_threshold() {
            true => found.log_form(farthest).is_some(),
            false => closure.is_err() && found.log_integral(farthest).is_some_and(|log| log / LN_2 < -wanted),
        };
        let short_range = ShortRange::new(self, lambda).filter(serves);
        let definite_from = lambda.im.is_positive().then(|| tail.definite_from());
        match (closure, definite_from) {
            (Err(_), _) if self.has_limit_circle => Err(Unproved::Friedrichs),
            (Err(obstacle), None) | (Err(_), Some(Err(obstacle))) if short_range.is_none() => Err(obstacle),
            (closure, from) => Ok(Plan { definite_from: from.and_then(Result::ok), closure, short_range }),
        }
    }

    /// Encloses M(λ), with radii below 2^−bits times the largest entry.
    pub fn weyl_matrix(&self, lambda: Cx<Long>, bits: f64) -> Result<Proof, Unproved> {
        if lambda.im.is_negative() {
            let proof = self.weyl_matrix(lambda.conj(), bits)?;
            return Ok(Proof { entries: proof.entries.iter().map(|z| z.conj()).collect(), ..proof });
        } else if !lambda.is_finite() || !(lambda.im.is_zero() || lambda.im.is_positive()) {
            return Err(Unproved::Lambda);
        }
        let wanted = bits.max(0.0) + SPARE_BITS;
        let plan = self.plan(lambda, wanted)?;
        let mut working = GUARDS
            .map(|guard| {
                (wanted as u32).saturating_add(guard + wanted as u32 / 12 + 4 * self.nu as u32).min(MAX_BITS)
            })
            .to_vec();
        working.dedup();
        let most = working[working.len() - 1];
        for &working in working.iter().filter(|&&working| f64::from(working) > wanted) {
            match crate::with_limbs!(working, attempt(self, &plan, lambda, wanted, working, working == most))
            {
                Halt::Done(proof) => return Ok(proof),
                Halt::Unproved(obstacle) => return Err(obstacle),
                Halt::Imprecise => {}
            }
        }
        Err(if Boundary::<2>::new(self).is_skew() {
            Unproved::Skew
        } else {
            Unproved::Precision { bits: most }
        })
    }
}

/// Decides whether a basis at the left end gives M to the accuracy wanted.
struct Goal<const L: usize> {
    boundary: Boundary<L>,
    wanted: f64,
    working: u32,
    /// Whether no attempt with more bits will follow.
    is_last: bool,
}

impl<const L: usize> Goal<L> {
    /// Halts if it does, or if a smaller disc cannot help. Otherwise gives the bits that further steps need: their
    /// errors shrink as the disc has.
    fn judge(
        &self,
        basis: Option<Matrix<L>>,
        log_radius: f64,
        disc: Disc,
        x: f64,
    ) -> Result<Option<u32>, Halt<Proof>> {
        if let Some(m) = basis.and_then(|basis| self.boundary.weyl_matrix(&basis)) {
            let most = |size: &dyn Fn(Ball<L>) -> Ball<L>| {
                m.entries
                    .iter()
                    .map(|z| length(&[Cx::new(size(z.re), size(z.im))]).log2_reach())
                    .fold(f64::NEG_INFINITY, f64::max)
            };
            // At a zero of M no relative tolerance can be met.
            let vanishes = self.is_last && m.entries.iter().all(|z| z.re.has_zero() && z.im.has_zero());
            let size = if vanishes { -ZERO_BITS } else { most(&Ball::centre) };
            if m.norm().is_finite() && most(&Ball::radius) <= size - self.wanted {
                return Err(Halt::Done(Proof {
                    entries: m.entries.iter().map(|&z| resized::<L, LONGEST>(z)).collect(),
                    disc,
                    x,
                }));
            }
        }
        if log_radius < -f64::from(self.working) {
            return Err(Halt::Imprecise);
        }
        Ok(Some(self.working - (-log_radius).clamp(0.0, self.wanted) as u32))
    }
}

fn attempt<const L: usize>(
    equation: &Equation,
    plan: &Plan,
    lambda: Cx<Long>,
    wanted: f64,
    working: u32,
    is_last: bool,
) -> Halt<Proof> {
    let Some(boundary) = Boundary::<L>::new(equation).normalised() else { return Halt::Imprecise };
    let goal = Goal { boundary, wanted, working, is_last };
    let mut walker = Walker::new(equation, resized(lambda), working, false);
    let max_steps = walker.max_steps() as f64;
    let (mut chain, mut steps) = (Chain::new(equation.nu, 0.0, 0.0), 0);
    // The steps and the radius when the walk was about half as long.
    let mut earlier = (0, 0.0);
    let (barrier_from, ray) = match &plan.closure {
        Ok(Closure::Barrier(x)) => (Some(*x), None),
        Ok(Closure::Ray(ray)) => (None, Some(ray)),
        Err(_) => (None, None),
    };
    let walk = walker.along_the_axis(ray.map(|ray| ray.vertex), &mut |step, x| {
        chain.push(&step).ok_or(Halt::Imprecise)?;
        steps += 1;
        if let Some(tail) = plan.short_range.as_ref().filter(|_| chain.is_due()) {
            if let Some(log) = tail.log_integral(x).filter(|log| log / LN_2 < -wanted) {
                goal.judge(chain.pull_back(&tail.basis(log)), log / LN_2, Disc::Lemma, x)?;
            } else if let Some(log) = tail.log_form(x) {
                goal.judge(chain.pull_back(&tail.threshold_basis(log, x)), log / LN_2, Disc::Threshold, x)?;
            }
        }
        let cones =
            [(barrier_from, Cone::Falling, Disc::Barrier), (plan.definite_from, Cone::Outgoing, Disc::Axis)];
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
                return Err(Halt::Unproved(Unproved::SlowDisc { x, obstacle: Box::new(obstacle.clone()) }));
            }
            earlier = (steps, log_radius);
        }
        Ok(bits)
    });
    let rest = |ray: &Ray| {
        let mut outer = Chain::new(equation.nu, ray.phi, ray.sigma);
        let direction = Cx::cis(Ball::from_f64(ray.phi) * Ball::pi());
        walker.along_a_ray(&ray.formulas, ray.vertex, direction, &mut |step, _| {
            outer.push(&step).ok_or(Halt::Imprecise)?;
            let disc = outer.is_due().then(|| outer.disc(Cone::Outgoing)).flatten();
            disc.map_or(Ok(None), |(basis, log_radius)| {
                goal.judge(chain.pull_back(&basis), log_radius, Disc::Ray, ray.vertex)
            })
        })
    };
    walk.and_then(|()| ray.map_or(Ok(()), rest)).err().unwrap_or(Halt::Imprecise)
}

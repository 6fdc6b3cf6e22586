//! The eigenvalues of a run, each to the tolerance and with its mass.

use std::ops::Range;
use std::sync::Arc;

use titchmarsh_formula::short;
use titchmarsh_numbers::{Analytic, Field, Packed, Real};
use titchmarsh_operator::Place;
use titchmarsh_transport::{REACH, Stall};
use titchmarsh_weyl::{Carrier, Cause, Failure, Long, MAX_BITS};

use super::angles;
use super::course::Course;
use super::eigenfunction::Mode;
use super::gap::Gap;
use super::refine::{Root, Search};
use super::shot::Sample;

use crate::scalar::Scalar;
use crate::spectrum::Attempt;
use crate::{Spectrum, Value};

/// Doubles take an eigenfunction to no less than this power of two.
const GOAL_IN_DOUBLES: f64 = -46.0;
/// A later search presumes the eigenvalue within this many times its error.
const PRESUMED: usize = 1000;
/// An eigenvalue needs no more counting once its error is this part of its distance from the next.
const ISOLATED: f64 = 1e-5;
/// For the sake of a mass the precision is raised until it is this many bits beyond the tolerance.
const MASS_BITS: f64 = 80.0;
/// It is not raised where the rounding of λ spans more eigenvalues than this. Plans are made in doubles, so every shot would
/// cost as much as they all do.
const MOST_UNRESOLVED: i64 = 1000;
/// An eigenvalue lies this many bits above its error from the continuum.
const APART_BITS: f64 = 8.0;
/// An eigenvalue lies at an end of a window if it does so to this many bits beyond the tolerance.
const AT_END_BITS: f64 = 60.0;
/// The integral over a barrier that the planner's cells give may be too small by this factor.
const TUNNELLING_MARGIN: f64 = 1.05;
/// A guess is rarely further off than this part of the spacing.
const GUESS_ERROR: f64 = 0.03;
/// The next eigenvalue is guessed from this many before it.
const HISTORY: usize = 5;

/// Eigenvalues that follow one another in one gap.
#[derive(Clone, Debug)]
pub struct Run {
    pub(super) gap: Arc<Gap>,
    pub(super) indices: Range<i64>,
    pub(super) bounds: [Sample<f64>; 2],
    /// The shots on the way to the upper bound.
    pub(super) passed: Vec<Sample<f64>>,
    /// Those that turn out to lie outside it are left out.
    pub(super) window: Option<Arc<[Long; 2]>>,
}

impl Run {
    /// How many there are, perhaps with one just outside each end of the window.
    pub fn count(&self) -> usize {
        (self.indices.end - self.indices.start) as usize
    }

    /// Takes away up to this many from the start.
    pub fn take(&mut self, most: usize) -> Self {
        let (start, end) = (self.indices.start, self.indices.start + self.count().min(most) as i64);
        self.indices.start = end;
        Self { indices: start..end, ..self.clone() }
    }
}

/// An eigenvalue.
#[derive(Clone, Debug)]
pub struct Level {
    /// λ.
    pub value: Long,
    /// Its absolute error.
    pub error: Long,
    /// The jump of the spectral function, unless no digit of it is certain.
    pub mass: Option<Value<Long>>,
    gap: Arc<Gap>,
    count: i64,
    joint: Place,
    /// How often it is counted.
    repeats: usize,
    /// The size below which its tolerance is absolute.
    floor: f64,
    /// The bits from which on it is far from all others beside its error, if that is known.
    isolated_from: Option<f64>,
    /// The error that it had in doubles.
    rough_error: Long,
}

impl Level {
    /// Where the solutions from both ends were matched, which is in a well.
    pub fn joint(&self) -> Place {
        self.joint
    }

    /// Its index, if no continuum lies below it.
    pub fn index(&self) -> Option<usize> {
        self.gap.is_lowest().then_some(self.count as usize / self.repeats)
    }

    /// The size that its tolerance is relative to.
    pub fn size(&self) -> Long {
        self.value.abs().larger(Long::from_f64(self.floor))
    }

    /// The logarithm of its relative error, or more if that does not yet part it from the continuum at this tolerance.
    fn relative_error(&self, tolerance: f64) -> f64 {
        let room = (self.gap.edges[1] - self.value.to_f64()).max(0.0);
        let of_room =
            if self.gap.oscillates() { f64::NEG_INFINITY } else { tolerance + APART_BITS - room.log2() };
        self.error.log2_abs() + of_room.max(-self.size().log2_abs())
    }
}

/// An eigenvalue with its eigenfunction, in one precision.
pub(crate) struct Eigenpair<S> {
    pub lambda: S,
    pub lambda_error: S,
    pub mode: Mode<S>,
}

/// The failure of a search.
pub(crate) fn stalled(stall: Stall) -> Failure {
    let Stall::Steps(x) = stall else { return stall.into() };
    let message = format!(
        "no convergence: the solutions must be followed to x = {} or beyond, which takes more steps than the limit; \
         λ may be too high or too near the continuum, or the potential may never stay above it",
        short(format!("{x:.3e}").parse().unwrap_or(x))
    );
    Failure::new(Cause::Work, message)
}

/// The next of a smooth sequence. Where it closes in on `top`, its distance from that is taken by the logarithm.
fn extrapolated(earlier: &[f64], top: f64) -> Option<f64> {
    let last = *earlier.last().filter(|_| earlier.len() > 1)?;
    let room = top - last;
    let is_closing = room.is_finite() && matches!(*earlier, [.., a, b, c] if c - b < b - a);
    let warp = |lambda: &f64| if is_closing { ((last - lambda) / room).ln_1p() } else { lambda - last };
    let mut differences: Vec<f64> = earlier.iter().rev().take(HISTORY).map(warp).collect();
    let mut next = 0.0;
    while let Some(&latest) = differences.first() {
        next += latest;
        differences = differences.windows(2).map(|pair| pair[0] - pair[1]).collect();
    }
    Some(last + if is_closing { -room * next.exp_m1() } else { next })
}

/// The nearest samples below and above the eigenvalue of an index.
fn narrowest(samples: &[Sample<f64>], index: i64) -> Option<[Sample<f64>; 2]> {
    let by_lambda = |a: &&Sample<f64>, b: &&Sample<f64>| a.lambda.total_cmp(&b.lambda);
    let lower = samples.iter().filter(|sample| sample.count <= index).max_by(by_lambda)?;
    let upper = samples
        .iter()
        .filter(|sample| sample.count > index && sample.lambda >= lower.lambda)
        .min_by(by_lambda)?;
    Some([*lower, *upper])
}

impl Spectrum {
    /// The reach of steps on which a count cannot go wrong. At order 2 they are too short for two zeros.
    pub(crate) fn counting_reach(&self) -> f64 {
        if self.weyl.survey().operator.system.is_some() {
            angles::SYSTEM_REACH
        } else if self.rank() == 1 {
            REACH.min(1.5)
        } else {
            angles::winding_reach(self.rank())
        }
    }

    /// The reach of the steps with which an eigenvalue is refined.
    pub(crate) fn reach_for(&self, level: &Level) -> f64 {
        if level.isolated_from.is_some() { f64::INFINITY } else { self.counting_reach() }
    }

    /// The eigenvalues of a run. The precision is raised until the
    /// masses meet the tolerance too, or in doubles have half its digits, as far as that can be done.
    pub fn levels(&self, run: &Run) -> Vec<Result<Level, Failure>> {
        let tolerance = self.tolerance();
        self.levels_with_masses(run, if self.tries_doubles(tolerance) { 0.5 * tolerance } else { tolerance })
    }

    pub(crate) fn levels_with_masses(&self, run: &Run, mass_goal: f64) -> Vec<Result<Level, Failure>> {
        let (mut samples, mut earlier) = ([&run.bounds[..], &run.passed].concat(), Vec::new());
        let (tolerance, goal) = (self.tolerance(), (self.tolerance() - 2.0).max(GOAL_IN_DOUBLES));
        let carrier = match self.weyl.carrier_in_doubles(self.counting_reach()) {
            Ok(carrier) => carrier,
            Err(stall) => return vec![Err(stall.into())],
        };
        let mut roots =
            self.in_lanes(&*carrier, (&run.gap, goal), run.indices.clone(), &mut samples).into_iter();
        let level = |index: i64| {
            let judged = |root: &Root<f64>| self.judged(root, &run.gap, index, carrier.bits(), mass_goal);
            // The error in lanes is that of a wider range of λ, so one that falls short is found again by itself.
            let found = roots.next().flatten();
            let is_enough = |own: &Attempt<Level>| {
                own.relative_error <= tolerance
                    || !self.tries_doubles(tolerance) && own.result.isolated_from.is_some()
            };
            let attempt = match found.as_ref().map(judged).filter(is_enough) {
                Some(attempt) => attempt,
                None => {
                    let guess = extrapolated(&earlier, run.gap.edges[1]);
                    let leeway = guess
                        .zip(earlier.last())
                        .map_or(0.0, |(guess, last)| GUESS_ERROR * (guess - last).abs());
                    let search = Search {
                        gap: &run.gap,
                        index,
                        bounds: narrowest(&samples, index).unwrap_or(run.bounds),
                        guess: found.as_ref().map(|root| root.value).or(guess),
                        joint: None,
                        leeway: if found.is_some() { 0.0 } else { leeway },
                        is_isolated: false,
                        goal,
                    };
                    judged(
                        &self
                            .refine(&*carrier, search, &mut |sample| samples.push(sample))
                            .map_err(stalled)?,
                    )
                }
            };
            earlier.push(attempt.result.value.to_f64());
            let is_lost = attempt.result.isolated_from.is_none()
                && attempt.result.relative_error(tolerance) <= tolerance
                && narrowest(&samples, index).is_some_and(|[lo, hi]| hi.count - lo.count > MOST_UNRESOLVED);
            let level = if is_lost { attempt.result } else { self.refined(attempt, tolerance, mass_goal)? };
            let is_at_end = |end: &Long| (level.value - *end).abs() <= level.error;
            if !run.window.as_ref().is_some_and(|ends| ends.iter().any(is_at_end)) {
                return Ok(level);
            }
            let finer = self.tolerance() - AT_END_BITS;
            Ok(self
                .refined(Attempt::new(level.clone(), level.relative_error(finer)), finer, mass_goal)
                .unwrap_or(level))
        };
        let is_inside = |level: &Level| {
            run.window.as_ref().is_none_or(|ends| {
                ends[0] - level.error <= level.value && level.value <= ends[1] + level.error
            })
        };
        run.indices
            .clone()
            .filter(|index| index % self.repeats() as i64 == 0)
            .map(level)
            .filter(|level| level.as_ref().map_or(true, is_inside))
            .collect()
    }

    /// Whether several eigenvalues that coincide in so many bits are taken for a multiple one.
    pub(crate) fn settles_multiplicity(&self, bits: u32) -> bool {
        f64::from(bits) >= (-2.0 * self.tolerance()).clamp(100.0, 100.0 - self.tolerance())
            || !self.weyl.can_extend()
    }

    fn judged<S: Scalar>(
        &self,
        root: &Root<S>,
        gap: &Arc<Gap>,
        count: i64,
        bits: u32,
        mass_goal: f64,
    ) -> Attempt<Level> {
        let mode = root.mode.as_ref().filter(|mode| !mode.is_multiple || self.settles_multiplicity(bits));
        let relative = |mass: &Value<Long>| {
            mass.error.log2_abs()
                - mass.entries.iter().map(|entry| entry.log2_abs()).fold(f64::NEG_INFINITY, f64::max)
        };
        let (mass, of_mass) = match mode.map(|mode| mode.mass.clone()) {
            _ if !self.has_masses => (None, f64::NEG_INFINITY),
            Some(Some(mass)) if relative(&mass) < -2.0 => {
                (Some(mass.clone()), relative(&mass) - mass_goal + self.tolerance())
            }
            // The base lies deep in a barrier. Half of its damping is left for the size of the eigenfunction.
            Some(None) => {
                let error = Long::one().scale_by_two(-(0.5 * self.vanishing_bits()) as i32);
                (Some(Value { entries: vec![Long::ZERO; self.size().pow(2)], error }), f64::NEG_INFINITY)
            }
            _ => (None, f64::INFINITY),
        };
        let level = Level {
            value: root.value.to_long(),
            error: root.error.to_long(),
            mass,
            repeats: self.repeats(),
            floor: self.scale().min(root.spacing).min(1.0),
            gap: gap.clone(),
            count,
            joint: root.joint,
            isolated_from: mode
                .filter(|mode| !mode.is_multiple && mode.crowding.to_f64() < ISOLATED)
                .map(|mode| f64::from(bits) + mode.crowding.log2_abs() - ISOLATED.log2()),
            rough_error: root.error.to_long(),
        };
        let of_value = Attempt::new((), level.relative_error(self.tolerance())).relative_error;
        Attempt::new(level, of_value.max(of_mass))
    }

    /// Searches again about an eigenvalue that is known.
    fn again<S: Scalar>(
        &self,
        carrier: &dyn Carrier<S>,
        level: &Level,
        counts: bool,
        goal: f64,
    ) -> Result<Root<S>, Failure> {
        let value = S::from_long(level.value);
        let error = level.error.larger(level.rough_error.scale_by_two(52 - carrier.bits() as i32));
        let radius = S::from_long(error).larger(value.abs() * S::epsilon()).mul_count(PRESUMED);
        let bound = |side: usize| {
            let (count, lambda) =
                (level.count + side as i64, if side == 0 { value - radius } else { value + radius });
            let limit = S::from_f64(level.gap.limits[1]);
            let lambda = if side == 1 && level.gap.limits[1].is_finite() && value < limit && limit < lambda {
                limit
            } else {
                lambda
            };
            Sample { lambda, count, place: count as f64 - 0.5, noise: f64::INFINITY }
        };
        let (gap, index, joint) = (&*level.gap, level.count, Some(level.joint));
        let search = Search {
            gap,
            index,
            bounds: [bound(0), bound(1)],
            guess: Some(value),
            joint,
            leeway: 0.0,
            is_isolated: !counts,
            goal,
        };
        self.refine(carrier, search, &mut |_| {}).map_err(stalled)
    }

    fn refined(&self, first: Attempt<Level>, tolerance: f64, mass_goal: f64) -> Result<Level, Failure> {
        if first.relative_error <= tolerance {
            return Ok(first.result);
        }
        let (mut best, reach, counts) =
            (first.result.clone(), self.reach_for(&first.result), first.result.isolated_from.is_none());
        let goal = (mass_goal - 4.0).min(0.5 * tolerance - 4.0);
        let climbed = self.climb((tolerance, true), reach, Some(first), &mut |carrier| {
            let root = self.again(carrier, &best, counts, goal)?;
            let mut attempt = self.judged(&root, &best.gap, best.count, carrier.bits(), mass_goal);
            attempt.result.rough_error = best.rough_error;
            best = attempt.result.clone();
            let is_last = f64::from(carrier.bits()) >= MASS_BITS - tolerance
                && self.settles_multiplicity(carrier.bits());
            let is_for_value = is_last || tolerance < self.tolerance();
            Ok(if is_for_value {
                Attempt::new(attempt.result, best.relative_error(tolerance))
            } else {
                attempt
            })
        });
        match climbed {
            Ok(Ok(level)) => Ok(level),
            _ if best.relative_error(tolerance) <= tolerance => Ok(best),
            Ok(Err(mut short)) => {
                short.last.relative_error = best.relative_error(tolerance);
                Err(short.failure("the eigenvalue is ill-conditioned; loosen the tolerance"))
            }
            Err(failure) => Err(failure),
        }
    }

    /// About the bits that it takes to tell an eigenfunction of order 2 from those of a cluster, if those of its search did
    /// not. The levels are as close as the barriers between their wells let through.
    pub(crate) fn bits_of_cluster(&self, level: &Level) -> Option<f64> {
        let is_unresolved = level.isolated_from.is_none() && self.rank() == 1 && self.weyl.can_extend();
        let regions = is_unresolved.then(|| self.regions(&level.gap, level.value.to_f64()))?.ok()?;
        let barriers: f64 = regions.iter().flatten().map(|region| region.phase - region.waves).sum();
        Some(TUNNELLING_MARGIN * std::f64::consts::LOG2_E * barriers)
            .filter(|&bits| bits > MASS_BITS && bits < f64::from(MAX_BITS))
    }

    /// The course of a shot at an eigenvalue.
    pub(crate) fn course_of(&self, level: &Level) -> Result<Course, Failure> {
        let carrier = self.weyl.carrier_in_doubles(f64::INFINITY)?;
        self.course(&*carrier, &level.gap, level.value.to_f64(), Some(level.joint)).map_err(stalled)
    }

    /// The eigenvalue and its eigenfunction to all the bits of a carrier, if these tell it from others.
    pub(crate) fn eigenpair<S: Scalar>(
        &self,
        carrier: &dyn Carrier<S>,
        level: &Level,
    ) -> Result<Option<Eigenpair<S>>, Failure> {
        if level.isolated_from.is_some_and(|bits| bits > f64::from(carrier.bits())) {
            return Ok(None);
        }
        let Root { value, error, mode, .. } =
            self.again(carrier, level, level.isolated_from.is_none(), f64::NEG_INFINITY)?;
        let mode = mode.filter(|mode| !mode.is_multiple || self.settles_multiplicity(carrier.bits()));
        Ok(mode.map(|mode| Eigenpair { lambda: value, lambda_error: error, mode }))
    }
}

#[test]
fn a_guess_continues_a_parabola_and_a_geometric_approach() {
    assert_eq!(extrapolated(&[1.0, 4.0, 9.0, 16.0], f64::INFINITY), Some(25.0));
    assert!(extrapolated(&[-8.0, -4.0, -2.0], 0.0).is_some_and(|next| (next + 1.0).abs() < 1e-14));
}

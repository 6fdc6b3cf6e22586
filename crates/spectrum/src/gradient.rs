//! The derivatives of M, of the density and of an eigenvalue by the parameters, to a tolerance.

use std::cell::Cell;

use titchmarsh_ends::{Plan, Start};
use titchmarsh_gradient::{Derivatives, Launch, Tangent};
use titchmarsh_numbers::{Analytic, Cx, Field, Real};
use titchmarsh_operator::{Place, Position, Side};
use titchmarsh_weyl::{Carrier, Cause, Failure, Long};

use crate::eigenvalues::{Eigenpair, at_base};
use crate::frames::largest;
use crate::scattering::WithTails;
use crate::spectrum::Attempt;
use crate::{Level, Spectrum, Value};

/// Steps and formulas without rounding may gain up to this many bits.
const COMPENSATED_BITS: f64 = 10.0;

/// A double or a [`Long`], with all that an attempt asks of it.
pub(crate) trait Scalar: WithTails + titchmarsh_gradient::Scalar {}

impl Scalar for f64 {}
impl Scalar for Long {}

/// An attempt in any precision. `None` asks for more bits.
pub(crate) trait Differentiate {
    fn attempt<S: Scalar>(&self, carrier: &dyn Carrier<S>) -> Result<Option<Derivatives>, Failure>;

    /// Whether doubles would round λ, and only the steps' errors would say so. Those in double-doubles do not.
    fn rounds_lambda(&self) -> bool;
}

/// Whether a number has more digits than its double.
pub(crate) fn is_rounded(value: Long) -> bool {
    Long::from_f64(value.to_f64()) != value
}

/// M at a λ with Im λ ≥ 0. With a density over the size of M, the derivatives are those of that.
struct OfMatrix<'a>(&'a Spectrum, &'a Tangent, Cx<Long>, Option<Long>);

impl Differentiate for OfMatrix<'_> {
    fn rounds_lambda(&self) -> bool {
        is_rounded(self.2.re) || is_rounded(self.2.im)
    }
    fn attempt<S: Scalar>(&self, carrier: &dyn Carrier<S>) -> Result<Option<Derivatives>, Failure> {
        let mut all = self.1.of_matrix(&self.0.weyl, carrier, self.2.map(S::from_long))?;
        if let Some(share) = self.3 {
            all.entries.iter_mut().flatten().for_each(|entry| *entry = Cx::real(entry.im / Long::pi()));
            all.sizes.iter_mut().for_each(|size| *size *= share);
            all.errors.iter_mut().for_each(|error| *error = error.div_count(3));
        }
        Ok(Some(all))
    }
}

struct OfLevel<'a>(&'a Spectrum, &'a Tangent, &'a Level);

impl Differentiate for OfLevel<'_> {
    /// The error of the eigenfunction has that of its eigenvalue.
    fn rounds_lambda(&self) -> bool {
        false
    }
    fn attempt<S: Scalar>(&self, carrier: &dyn Carrier<S>) -> Result<Option<Derivatives>, Failure> {
        let Self(spectrum, tangent, level) = *self;
        let Some(Eigenpair { lambda: value, mode, .. }) = spectrum.eigenpair(carrier, level)? else {
            return Ok(None);
        };
        if mode.multiplicity > spectrum.repeats() {
            let message = "the eigenvalue is multiple, as far as twice the digits can tell, so it has no derivative: a \
                           change of a parameter may split it";
            return Err(Failure::new(Cause::Hypothesis, message));
        }
        let (course, lambda, starts) = (mode.course, Cx::real(value), [Cell::new(0), Cell::new(0)]);
        let launcher = |end: Side, from: Option<Position>| {
            let (count, bound) =
                (starts[end as usize].replace(starts[end as usize].get() + 1), course.bounds[end as usize]);
            // A start in a barrier on the other side of the base moves deeper into that, and at last to the end.
            let deeper = || {
                spectrum
                    .in_wall(carrier.bits() << count.min(4), end, value.to_f64(), bound)
                    .filter(|_| count < 4)
            };
            let (launch, right_from) = match from {
                None if count == 0 => (course.launches[end as usize], bound),
                _ => match from.is_none().then(deeper).flatten() {
                    Some(launch) => (launch, bound),
                    None if spectrum.weyl.planners.get(end).is_none() => (at_base(), Place::default()),
                    None => {
                        let (from, planner) = (from.unwrap_or_default(), spectrum.planner(end));
                        let request = Launch::request(carrier, from);
                        let plan = match course.launches[end as usize].plan.start {
                            Start::Floquet(_) | Start::Absorber(..) => {
                                spectrum.in_tail(end, value.to_f64(), &request)?.plan
                            }
                            _ => planner.beyond_allowed(value.to_f64(), &request)?,
                        };
                        (crate::eigenvalues::Launch { side: end, plan }, Place::new(end, from))
                    }
                },
            };
            let plan = Plan { is_watched: false, ..launch.plan };
            Ok(Launch::new(carrier.start(lambda, launch.side, &plan)?, &plan, right_from))
        };
        let solver = (&*spectrum.weyl, carrier, &launcher as _);
        tangent.of_level(solver, value, course.joint, (&mode.state, mode.gauge, mode.error)).map(Some)
    }
}

impl Spectrum {
    /// `tolerance` is a binary logarithm.
    pub(crate) fn differentiate(
        &self,
        job: &impl Differentiate,
        (tolerance, reach): (f64, f64),
        cause: &str,
    ) -> Result<Derivatives, Failure> {
        let judged = |all: Option<Derivatives>| {
            let error = all.as_ref().map_or(f64::INFINITY, Derivatives::relative_error);
            Attempt::new(all.unwrap_or_default(), error)
        };
        let in_doubles = || job.attempt(&*self.weyl.carrier_in_doubles(reach)?).map(judged);
        let mut first = self.tries_doubles(tolerance).then(in_doubles).transpose()?;
        // Most of the error in doubles is that of the steps and the formulas, and not that of the sums.
        let is_near =
            |own: &Attempt<Derivatives>| (0.0..COMPENSATED_BITS).contains(&(own.relative_error - tolerance));
        if self.weyl.can_extend() && !job.rounds_lambda() && first.as_ref().is_some_and(is_near) {
            let carrier = self.weyl.compensated_carrier(reach).ok();
            let second = carrier.and_then(|carrier| job.attempt(&*carrier).ok()).map(judged);
            first = second.filter(|own| own.relative_error <= tolerance).or(first);
        }
        let climbed =
            self.climb((tolerance, false), reach, first, &mut |carrier| job.attempt(carrier).map(judged))?;
        climbed.map_err(|short| {
            let failure = short.failure(cause);
            Failure::new(failure.cause, format!("for the gradient, {}", failure.message))
        })
    }

    /// The derivatives of M.
    pub fn matrix_gradient(
        &self,
        tangent: &Tangent,
        lambda: Cx<Long>,
        tolerance: f64,
    ) -> Result<Derivatives, Failure> {
        let job = OfMatrix(self, tangent, Cx::new(lambda.re, lambda.im.abs()), None);
        let mut all = self.differentiate(
            &job,
            (tolerance, f64::INFINITY),
            "λ may be at a pole or at an edge of the spectrum",
        )?;
        all.entries
            .iter_mut()
            .flatten()
            .filter(|_| lambda.im < Long::ZERO)
            .for_each(|entry| *entry = entry.conj());
        Ok(all)
    }

    /// The derivatives of the density.
    pub fn density_gradient(
        &self,
        tangent: &Tangent,
        lambda: Long,
        tolerance: f64,
    ) -> Result<Derivatives, Failure> {
        let count = tangent.names().len();
        if self.is_below_continuum(lambda.to_f64()) {
            let (entries, zeros) =
                (vec![vec![Cx::zero(); self.size().pow(2)]; count], vec![Long::ZERO; count]);
            return Ok(Derivatives { entries, sizes: zeros.clone(), errors: zeros });
        }
        // Only the sizes of the density and of M are wanted here.
        let value = match self.density(lambda.to_f64()) {
            Ok(own) if own.error > f64::MIN_POSITIVE || own.error == 0.0 || !self.weyl.can_extend() => {
                Value {
                    entries: own.entries.into_iter().map(Long::from_f64).collect(),
                    error: Long::from_f64(own.error),
                }
            }
            _ => self.density_digits(lambda)?,
        };
        let density = Some(largest(&value.entries)).filter(|&own| own > value.error).unwrap_or(Long::ZERO);
        let size = self.weyl.value(Cx::real(lambda.to_f64()), false)?.size;
        let share = if density.is_zero() || !size.is_finite() {
            Long::one()
        } else {
            density.scale_by_two(-size as i32)
        };
        let job = OfMatrix(self, tangent, Cx::real(lambda), Some(share));
        self.differentiate(
            &job,
            (tolerance, f64::INFINITY),
            "λ may be at an edge of the continuum, or the density too small beside M",
        )
    }

    /// The derivatives of an eigenvalue.
    pub fn level_gradient(
        &self,
        tangent: &Tangent,
        level: &Level,
        tolerance: f64,
    ) -> Result<Derivatives, Failure> {
        let cause = "the eigenvalue may be multiple, or too near to another";
        self.differentiate(&OfLevel(self, tangent, level), (tolerance, self.reach_for(level)), cause)
    }
}

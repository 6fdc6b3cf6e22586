//! The solver of one problem, and the attempts that climb its ladder of precisions.

use std::sync::{Arc, OnceLock};

use titchmarsh_ends::Planner;
use titchmarsh_operator::{Place, Side};
use titchmarsh_weyl::{Carrier, Failure, Ladder, Long, Weyl};

use crate::scattering::Tails;

/// Below this tolerance, as a binary logarithm, doubles are not tried.
pub(crate) const DOUBLES_REACH: f64 = -47.0;

/// The spectral quantities of one operator and boundary condition.
#[derive(Debug)]
pub struct Spectrum {
    pub(crate) weyl: Arc<Weyl>,
    pub(crate) has_masses: bool,
    pub(crate) scale: OnceLock<f64>,
    /// The solver of Im M.
    pub(crate) flux: OnceLock<Weyl>,
    pub(crate) tails: Tails,
}

/// What came of an attempt.
pub(crate) struct Attempt<R> {
    pub result: R,
    /// The binary logarithm of the error over the size that the tolerance refers to.
    pub relative_error: f64,
}

impl<R> Attempt<R> {
    /// An error that is not a number counts as infinite.
    pub(crate) fn new(result: R, relative_error: f64) -> Self {
        Self { result, relative_error: if relative_error.is_nan() { f64::INFINITY } else { relative_error } }
    }
}

/// Makes an attempt in extended precision.
type Attempter<'a, R> = dyn FnMut(&dyn Carrier<Long>) -> Result<Attempt<R>, Failure> + 'a;

/// The attempt at the highest precision, which fell short.
pub(crate) struct Shortfall<R> {
    pub last: Attempt<R>,
    pub bits: u32,
}

impl<R> Shortfall<R> {
    /// The failure, with a likely cause.
    pub(crate) fn failure(&self, cause: &str) -> Failure {
        Ladder::failure(self.bits, self.last.relative_error, cause)
    }
}

impl Spectrum {
    /// Nothing is computed until a value is asked for. With `has_masses` the problem has an M, and so a measure.
    pub fn new(weyl: Arc<Weyl>, has_masses: bool) -> Self {
        Self { weyl, has_masses, scale: OnceLock::new(), flux: OnceLock::new(), tails: Tails::default() }
    }

    /// Half the order.
    pub(crate) fn nu(&self) -> usize {
        self.weyl.nu()
    }

    /// The number of components of y.
    pub fn channels(&self) -> usize {
        self.weyl.survey().operator.system.as_ref().and_then(|system| system.channels).unwrap_or(1)
    }

    /// The number of rows of M.
    pub(crate) fn size(&self) -> usize {
        self.weyl.matching.size()
    }

    /// The number of solutions in a frame. A condition that couples the ends makes it a multiple of ν.
    pub(crate) fn rank(&self) -> usize {
        self.weyl.conditions[1].size()
    }

    /// How often each eigenvalue is counted. A complex condition counts the real and the imaginary part.
    pub(crate) fn repeats(&self) -> usize {
        (self.rank() / (2 * self.nu())).max(1)
    }

    /// Whether the eigenfunctions are complex.
    pub fn is_complex(&self) -> bool {
        self.repeats() > 1
    }

    /// The planner of a side that exists.
    pub(crate) fn planner(&self, side: Side) -> &Planner {
        self.weyl.planners.get(side).unwrap_or(&self.weyl.planners.right)
    }

    pub(crate) fn x(&self, place: Place) -> f64 {
        self.planner(place.side).mesh.sampler().shown(place.position)
    }

    /// The number that a double stands for.
    pub fn exact(&self, value: f64) -> Long {
        self.weyl.exact(value)
    }

    /// Makes attempts with ever more bits until one meets the tolerance, within the usual limit or not. `first` is the attempt in doubles.
    pub(crate) fn climb<R>(
        &self,
        (tolerance, has_limit): (f64, bool),
        reach: f64,
        first: Option<Attempt<R>>,
        attempt: &mut Attempter<'_, R>,
    ) -> Result<Result<R, Shortfall<R>>, Failure> {
        let ladder = match first {
            Some(last) if last.relative_error <= tolerance => return Ok(Ok(last.result)),
            Some(last) if !self.weyl.can_extend() => {
                return Ok(Err(Shortfall { last, bits: f64::MANTISSA_DIGITS - 1 }));
            }
            Some(last) => Ladder::after_doubles(tolerance, last.relative_error),
            None => Ladder::new(tolerance),
        };
        self.climb_from(if has_limit { ladder } else { ladder.without_limit() }, tolerance, reach, attempt)
    }

    /// The same from a rung of the ladder.
    pub(crate) fn climb_from<R>(
        &self,
        mut ladder: Ladder,
        tolerance: f64,
        reach: f64,
        attempt: &mut Attempter<'_, R>,
    ) -> Result<Result<R, Shortfall<R>>, Failure> {
        loop {
            let bits = ladder.bits();
            let carrier = self.weyl.carrier_on(&ladder, reach).map_err(Failure::from);
            let last = match carrier.and_then(|carrier| attempt(&*carrier)) {
                Err(failure) if ladder.widen_after(&failure) => continue,
                last => last?,
            };
            if last.relative_error <= tolerance {
                return Ok(Ok(last.result));
            } else if !ladder.raise(last.relative_error) {
                return Ok(Err(Shortfall { last, bits }));
            }
        }
    }

    /// Whether an attempt in doubles is worth making.
    pub(crate) fn tries_doubles(&self, tolerance: f64) -> bool {
        tolerance >= DOUBLES_REACH || !self.weyl.can_extend()
    }

    /// The binary logarithm of the tolerance, less what is left for the rounding of a result.
    pub(crate) fn tolerance(&self) -> f64 {
        self.weyl.settings.tolerance - 0.5
    }
}

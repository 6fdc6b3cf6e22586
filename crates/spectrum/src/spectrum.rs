//! The solver of one problem, and the attempts that climb its ladder of precisions.

use std::sync::{Arc, OnceLock};

use titchmarsh_ends::Barrier;
use titchmarsh_operator::{Sampler, Survey};
use titchmarsh_weyl::{Carrier, Failure, Ladder, Long, Weyl};

/// Below this tolerance, as a binary logarithm, doubles are not tried.
pub(crate) const DOUBLES_REACH: f64 = -47.0;

/// The spectral quantities of one operator and boundary condition.
#[derive(Debug)]
pub struct Spectrum {
    pub(crate) weyl: Arc<Weyl>,
    barrier: OnceLock<Barrier>,
    /// The solver of Im M.
    pub(crate) flux: OnceLock<Weyl>,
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
    /// Nothing is computed until a value is asked for.
    pub fn new(weyl: Arc<Weyl>) -> Self {
        Self { weyl, barrier: OnceLock::new(), flux: OnceLock::new() }
    }

    pub(crate) fn barrier(&self) -> &Barrier {
        self.barrier.get_or_init(|| Barrier::new(self.survey()))
    }

    pub(crate) fn nu(&self) -> usize {
        self.weyl.matching.right.mesh.nu()
    }

    pub(crate) fn survey(&self) -> &Survey {
        self.weyl.survey()
    }

    pub(crate) fn sampler(&self) -> &Sampler<f64> {
        self.weyl.matching.right.mesh.sampler()
    }

    /// The number that a double stands for.
    pub fn exact(&self, value: f64) -> Long {
        self.weyl.exact(value)
    }

    /// Makes attempts with ever more bits until one meets the tolerance. `first` is the attempt in doubles.
    pub(crate) fn climb<R>(
        &self,
        tolerance: f64,
        reach: f64,
        first: Option<Attempt<R>>,
        attempt: &mut Attempter<'_, R>,
    ) -> Result<Result<R, Shortfall<R>>, Failure> {
        let mut ladder = match first {
            Some(last) if last.relative_error <= tolerance => return Ok(Ok(last.result)),
            Some(last) if !self.weyl.can_extend() => {
                return Ok(Err(Shortfall { last, bits: f64::MANTISSA_DIGITS - 1 }));
            }
            Some(last) => Ladder::after_doubles(tolerance, last.relative_error),
            None => Ladder::new(tolerance),
        };
        loop {
            let bits = ladder.bits();
            let last = attempt(&*self.weyl.extended_carrier(bits, reach)?)?;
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

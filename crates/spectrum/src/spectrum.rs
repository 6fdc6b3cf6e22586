//! The engines of one problem, and the climb through their precisions.

use std::f64::consts::{LOG2_10, LOG10_2};
use std::sync::{Arc, OnceLock};

use titchmarsh_numbers::{Field, Real};
use titchmarsh_operator::{Sampler, Survey};
use titchmarsh_weyl::{Carrier, Cause, Failure, Long, MAX_BITS, Weyl};

use crate::eigenvalues::Terrain;
use crate::frames::largest;

/// The working precision lies this many bits below the tolerance, for the rounding of many steps.
const ROUNDING_MARGIN: f64 = 16.0;
/// The precision is raised to at most this many bits beyond the tolerance.
const MOST_EXTRA_BITS: f64 = 200.0;
/// Working precisions are multiples of this, so that values share their engines.
const BITS_STEP: u32 = 16;
/// Below this tolerance, as a binary logarithm, doubles are not tried.
pub(crate) const DOUBLES_REACH: f64 = -47.0;

/// A matrix, by columns, with the absolute error of every entry.
#[derive(Clone, Debug)]
pub struct Value<T, E = T> {
    /// The entries.
    pub entries: Vec<T>,
    /// Their error.
    pub error: E,
}

impl Value<Long> {
    /// The nearest doubles, with an error that covers their rounding, their printing and their underflow.
    pub fn to_doubles(&self) -> Value<f64> {
        let entries: Vec<f64> = self.entries.iter().map(|&entry| f64::from_long(entry)).collect();
        let is_exact = self.error.log2_abs() == f64::NEG_INFINITY;
        let error = f64::from_long(self.error) + f64::EPSILON * largest(&entries);
        Value { entries, error: if is_exact { error } else { error.max(f64::MIN_POSITIVE) } }
    }
}

/// The scalars that attempts are compiled for.
pub(crate) trait Scalar: Real {
    fn from_long(value: Long) -> Self;
    fn to_long(self) -> Long;
}

impl Scalar for f64 {
    fn from_long(value: Long) -> f64 {
        titchmarsh_numbers::Analytic::to_f64(value)
    }

    fn to_long(self) -> Long {
        Long::from_f64(self)
    }
}

impl Scalar for Long {
    fn from_long(value: Long) -> Long {
        value
    }

    fn to_long(self) -> Long {
        self
    }
}

/// The spectral quantities of one operator and boundary condition.
#[derive(Debug)]
pub struct Spectrum {
    pub(crate) weyl: Arc<Weyl>,
    terrain: OnceLock<Terrain>,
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
        let reached = match self.last.relative_error {
            error if error < -2.0 => format!("the relative error is still 1e{}", (error / LOG2_10).ceil()),
            _ => "no digit is certain".to_string(),
        };
        let digits = (f64::from(self.bits) * LOG10_2) as u32;
        let message = format!("the tolerance is not met: with {digits} working digits {reached}; {cause}");
        Failure::new(Cause::Tolerance, message)
    }
}

impl Spectrum {
    /// Nothing is computed until a value is asked for.
    pub fn new(weyl: Arc<Weyl>) -> Self {
        Self { weyl, terrain: OnceLock::new(), flux: OnceLock::new() }
    }

    pub(crate) fn terrain(&self) -> &Terrain {
        self.terrain.get_or_init(|| Terrain::new(self.survey()))
    }

    pub(crate) fn nu(&self) -> usize {
        self.weyl.engine.mesh.nu()
    }

    pub(crate) fn survey(&self) -> &Survey {
        self.weyl.survey()
    }

    pub(crate) fn sampler(&self) -> &Sampler<f64> {
        self.weyl.engine.mesh.sampler()
    }

    /// The number that a double stands for.
    pub fn exact(&self, value: f64) -> Long {
        let decimal = self.weyl.settings.decimal_lambda.then(|| format!("{value:e}"));
        let decimal = decimal.and_then(|text| titchmarsh_numbers::Analytic::from_decimal(&text));
        decimal.unwrap_or_else(|| Long::from_f64(value))
    }

    /// Makes attempts with ever more bits until one meets the tolerance. `first` is the attempt in doubles.
    pub(crate) fn climb<R>(
        &self,
        tolerance: f64,
        reach: f64,
        first: Option<Attempt<R>>,
        attempt: &mut Attempter<'_, R>,
    ) -> Result<Result<R, Shortfall<R>>, Failure> {
        let most = ((MOST_EXTRA_BITS - tolerance) as u32).min(MAX_BITS) / BITS_STEP * BITS_STEP;
        let (mut last, mut bits) = (first, f64::MANTISSA_DIGITS - 1);
        loop {
            let wanted = match last {
                Some(last) if last.relative_error <= tolerance => return Ok(Ok(last.result)),
                Some(last) if bits == most || !self.weyl.can_extend() => {
                    return Ok(Err(Shortfall { last, bits }));
                }
                Some(last) if last.relative_error < -2.0 => {
                    f64::from(bits) + last.relative_error - tolerance + 4.0
                }
                // Where no digit is right, the error does not tell how many more are needed.
                Some(_) => f64::from(bits) + (f64::from(bits) + tolerance).max(64.0),
                None => 0.0,
            };
            bits =
                (wanted.max(ROUNDING_MARGIN - tolerance) as u32).next_multiple_of(BITS_STEP).clamp(64, most);
            let carrier = self.weyl.extended_carrier(bits, reach)?;
            last = Some(attempt(&*carrier)?);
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

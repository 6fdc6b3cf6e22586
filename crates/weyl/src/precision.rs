//! Engines in extended precision, behind one type.

use std::f64::consts::{E, LN_2, PI};
use std::sync::Arc;

use titchmarsh_formula::FormulaError;
use titchmarsh_numbers::{Amplitude, Cx, Dual, Field, Packed, Real, Wide};
use titchmarsh_operator::{Position, Survey};
use titchmarsh_transport::{Mesh, REACH, Stall};

use crate::{Condition, Engine, Estimate, Plan, Request, Summary, Weyl, Workspace};

/// The limbs of the widest scalar.
const MOST_LIMBS: usize = 18;
/// The scalar that holds the values of every precision.
pub type Long = Wide<MOST_LIMBS>;
/// Bits of a scalar that are kept for the cancellation within a step.
const SPARE_BITS: u32 = 8;
/// The highest working precision.
pub const MAX_BITS: u32 = 64 * MOST_LIMBS as u32 - SPARE_BITS;
/// The most digits that may be asked for. They leave 80 bits for an ill-conditioned value.
pub const MAX_DIGITS: u32 = 320;
/// The most steps for one value, times ν² and the working precision in bits.
const STEP_BUDGET: usize = 1 << 25;

/// Work that can be done in any extended precision.
pub trait PrecisionJob {
    /// What the work gives.
    type Output;
    /// Does the work in `Wide<LIMBS>`.
    fn run<const LIMBS: usize>(self) -> Self::Output;
}

/// Runs a job in the narrowest scalar that serves a working precision of up to [`MAX_BITS`].
pub fn with_bits<J: PrecisionJob>(bits: u32, job: J) -> J::Output {
    match (bits + SPARE_BITS).div_ceil(64) {
        ..=2 => job.run::<2>(),
        3..=4 => job.run::<4>(),
        5..=8 => job.run::<8>(),
        _ => job.run::<MOST_LIMBS>(),
    }
}

impl<T: Real> Engine<T> {
    /// The engine for a working precision of 2^−bits. The scalar's spare bits pay for longer steps.
    pub fn extended(survey: Arc<Survey>, condition: &Condition, bits: u32) -> Result<Self, FormulaError> {
        let (nu, precision) = (survey.operator.nu, f64::from(bits));
        let reach = (0.5 * LN_2 * f64::from(T::BITS - bits)).min(precision / 12.0).max(REACH);
        let mesh = Mesh::<T>::new(survey, bits, reach)?;
        // A step costs the product of its terms and the coefficients' lengths, and the series the cube of its
        // stages. N stages need about N 2^(bits/N)/e of the phase times the gap.
        let far = Position { span: mesh.far_end().span, at: 0.75 };
        let length = bits as usize / 2;
        let lags: usize =
            mesh.sampler().jets(far, T::one(), length.min(24))?.iter().map(|jet| jet.1.len()).sum();
        let lags = if lags >= 24 { 0.25 * length as f64 } else { lags as f64 };
        let (n, terms) = (2.0 * nu as f64, 0.3 * precision);
        let step = 2.0 * n * terms * (lags + 2.0 + 0.5 * n) + 8.0 * n.powi(3);
        let cost = |stages: &usize| {
            let stages = *stages as f64;
            let phase = stages / E * (precision / stages).exp2() / (2.0 * (PI / n).sin());
            stages.powi(3) * (nu * (nu + 1)) as f64 / 3.0 + step * phase / (1.5 * reach)
        };
        let stages = (8..=length).min_by(|a, b| cost(a).total_cmp(&cost(b))).unwrap_or(length);
        Self::new(mesh, condition, reach, stages, (STEP_BUDGET / (nu * nu * bits as usize)).max(2000))
    }

    /// One attempt, with the result in the scalar `S`.
    pub(crate) fn estimate<A, S: Field>(
        &self,
        lambda: A,
        plan: &Plan,
        convert: impl Fn(T) -> S,
    ) -> Result<Estimate<S>, Stall>
    where
        A: Amplitude<Part = T>,
    {
        let mut work = Workspace::new(self.mesh.nu());
        self.evaluate(lambda, std::slice::from_ref(plan), false, &mut work)?;
        let complex = |z: Cx<T>| Cx::new(convert(z.re), convert(z.im));
        let slopes = if A::HAS_SLOPE { &work.matrix[..] } else { &[] };
        let slope_square = slopes.iter().fold(T::zero(), |most, entry| most.larger(entry.slope().norm_sqr()));
        let (size, slope_size) = (work.square.log2_abs() / 2.0, slope_square.log2_abs() / 2.0);
        let mut relative = work.error.log2_abs() - size;
        if A::HAS_SLOPE && !(work.slope_error.log2_abs() - size.max(slope_size) <= relative) {
            relative = work.slope_error.log2_abs() - size.max(slope_size);
        }
        Ok(Estimate {
            matrix: work.matrix.iter().map(|entry| complex(entry.to_complex())).collect(),
            slopes: slopes.iter().map(|entry| complex(entry.slope())).collect(),
            error: convert(work.slope_error.larger(work.error)),
            relative_error: if work.error.is_finite() && !relative.is_nan() {
                relative
            } else {
                f64::INFINITY
            },
            size,
            summary: Summary::of(plan, self.mesh.sampler()),
        })
    }
}

/// What an engine tells of itself, whatever its scalar.
pub trait Precision: Send + Sync + std::fmt::Debug {
    /// The working precision is 2^−bits.
    fn bits(&self) -> u32;
    /// The most steps for one value.
    fn max_steps(&self) -> usize;
    /// See [`Engine::request`].
    fn request(&self, goal: f64) -> Request;
}

impl<T: Real> Precision for Engine<T> {
    fn bits(&self) -> u32 {
        self.mesh.sampler().bits()
    }

    fn max_steps(&self) -> usize {
        self.max_steps
    }

    fn request(&self, goal: f64) -> Request {
        Engine::request(self, goal)
    }
}

/// An engine in some extended precision.
pub(crate) trait Extended: Precision {
    fn attempt(&self, lambda: Cx<Long>, plan: &Plan, derivative: bool) -> Result<Estimate<Long>, Stall>;
}

impl<const LIMBS: usize> Extended for Engine<Wide<LIMBS>> {
    fn attempt(&self, lambda: Cx<Long>, plan: &Plan, derivative: bool) -> Result<Estimate<Long>, Stall> {
        let lambda = Cx::new(lambda.re.resize::<LIMBS>(), lambda.im.resize());
        if derivative {
            self.estimate(Dual::variable(lambda), plan, Wide::resize)
        } else {
            self.estimate(lambda, plan, Wide::resize)
        }
    }
}

pub(crate) struct NewEngine<'a>(pub &'a Weyl, pub u32);

impl PrecisionJob for NewEngine<'_> {
    type Output = Result<Arc<dyn Extended>, FormulaError>;

    fn run<const LIMBS: usize>(self) -> Self::Output {
        let Self(weyl, bits) = self;
        let engine = Engine::<Wide<LIMBS>>::extended(weyl.survey().clone(), &weyl.condition, bits)?;
        Ok(Arc::new(Engine { by_flux: weyl.engine.by_flux, ..engine }))
    }
}

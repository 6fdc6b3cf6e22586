//! A value of M with its error, from one attempt.

use num_complex::Complex64;
use titchmarsh_ends::{Plan, Start};
use titchmarsh_numbers::{Cx, Dual, Field, Packed, Real};
use titchmarsh_operator::Sides;
use titchmarsh_transport::Stall;

use crate::{Attempt, Carrier, Matching, Task, Weyl};

/// How a value was started.
#[derive(Clone, Copy, Debug)]
pub struct Summary {
    /// X.
    pub x: f64,
    /// The start.
    pub start: Start,
}

impl Summary {
    /// That of the right end.
    pub(crate) fn of<T: Real>(plans: &Sides<Plan>, matching: &Matching<T>) -> Self {
        Self { x: matching.ends.right.mesh.sampler().x(plans.right.position), start: plans.right.start }
    }
}

/// A value with its error.
#[derive(Clone, Debug)]
pub struct Estimate<T> {
    /// M, which is symmetric.
    pub matrix: Vec<Cx<T>>,
    /// dM/dλ, if it was asked for.
    pub slopes: Vec<Cx<T>>,
    /// The absolute error of every entry of both.
    pub error: T,
    /// The binary logarithm of the relative error.
    pub relative_error: f64,
    /// The binary logarithm of the largest entry of M.
    pub size: f64,
    /// How it was started.
    pub summary: Summary,
}

impl<T: Field> Estimate<T> {
    pub(crate) fn conjugated_if(mut self, is_below: bool) -> Self {
        if is_below {
            self.matrix.iter_mut().chain(&mut self.slopes).for_each(|entry| *entry = entry.conj());
        }
        self
    }
}

/// The binary logarithm of an error over a size that is one too, or infinity if that is no number.
fn relative<T: Real>(error: T, size: f64) -> f64 {
    Some(error.log2_abs() - size).filter(|own| error.is_finite() && !own.is_nan()).unwrap_or(f64::INFINITY)
}

impl<S: Real> Estimate<S> {
    pub(crate) fn of(attempt: &Attempt<'_, S>, plans: &Sides<Plan>, matching: &Matching<f64>) -> Self {
        let (&Attempt { entry, error, square, .. }, summary) = (attempt, Summary::of(plans, matching));
        let (matrix, size) = ((0..matching.size().pow(2)).map(entry).collect(), square.log2_abs() / 2.0);
        Self { matrix, slopes: Vec::new(), error, relative_error: relative(error, size), size, summary }
    }
}

impl<T: Real> Matching<T> {
    /// One attempt at M and its derivative, with the result in the scalar `S`.
    #[inline(never)]
    pub(crate) fn with_slopes<S: Field>(
        &self,
        lambda: Cx<T>,
        plans: &Sides<Plan>,
        convert: fn(T) -> S,
    ) -> Result<Estimate<S>, Stall> {
        let (mut work, left) = (self.workspace(), plans.left.as_ref().map(std::slice::from_ref));
        let right = std::slice::from_ref(&plans.right);
        self.evaluate(Dual::variable(lambda), Sides { left, right }, false, &mut work)?;
        let slope_square =
            work.matrix.iter().fold(T::zero(), |most, entry| most.larger(entry.slope.norm_sqr()));
        let (size, slope_size) = (work.square.log2_abs() / 2.0, slope_square.log2_abs() / 2.0);
        Ok(Estimate {
            matrix: work.matrix.iter().map(|entry| entry.value.map(convert)).collect(),
            slopes: work.matrix.iter().map(|entry| entry.slope.map(convert)).collect(),
            error: convert(work.slope_error.larger(work.error)),
            relative_error: relative(work.error, size).max(relative(work.slope_error, size.max(slope_size))),
            size,
            summary: Summary::of(plans, self),
        })
    }
}

impl Weyl {
    /// One attempt at one value.
    pub(crate) fn attempt<S: Real>(
        &self,
        carrier: &dyn Carrier<S>,
        (lambda, plans): (Cx<S>, Sides<Plan>),
        derivative: bool,
    ) -> Result<Estimate<S>, Stall> {
        if derivative {
            return carrier.with_derivative(lambda, &plans);
        }
        let mut result = Err(Stall::Steps(0.0));
        carrier.attempts(&[Task { index: 0, lambda, plans }], false, &mut |_, attempt| {
            result = attempt.map_err(Stall::clone).map(|own| Estimate::of(&own, &plans, &self.matching));
        });
        result
    }
}

/// M(λ) from its value at the point above the axis.
#[inline(always)]
pub(crate) fn oriented(entry: Cx<f64>, lambda: Complex64) -> Complex64 {
    Complex64::new(entry.re, if lambda.im < 0.0 { 0.0 - entry.im } else { entry.im + 0.0 })
}

//! A value of M with its error, from one attempt.

use num_complex::Complex64;
use titchmarsh_ends::{Plan, Start};
use titchmarsh_numbers::{Amplitude, Cx, Field, Packed, Real};
use titchmarsh_operator::Sides;
use titchmarsh_transport::Stall;

use crate::Matching;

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

impl<T: Real> Matching<T> {
    /// One attempt, with the result in the scalar `S`, and the logarithm of the Jost determinant.
    pub(crate) fn estimate<A, S: Field>(
        &self,
        lambda: A,
        plans: &Sides<Plan>,
        with_jost: bool,
        convert: impl Fn(T) -> S,
    ) -> Result<(Estimate<S>, f64), Stall>
    where
        A: Amplitude<Part = T>,
    {
        let mut work = self.workspace();
        self.evaluate(
            lambda,
            Sides {
                left: plans.left.as_ref().map(std::slice::from_ref),
                right: std::slice::from_ref(&plans.right),
            },
            with_jost,
            &mut work,
        )?;
        let complex = |z: Cx<T>| Cx::new(convert(z.re), convert(z.im));
        let slopes = if A::HAS_SLOPE { &work.matrix[..] } else { &[] };
        let slope_square = slopes.iter().fold(T::zero(), |most, entry| most.larger(entry.slope().norm_sqr()));
        let (size, slope_size) = (work.square.log2_abs() / 2.0, slope_square.log2_abs() / 2.0);
        let mut relative = work.error.log2_abs() - size;
        if A::HAS_SLOPE && !(work.slope_error.log2_abs() - size.max(slope_size) <= relative) {
            relative = work.slope_error.log2_abs() - size.max(slope_size);
        }
        let estimate = Estimate {
            matrix: work.matrix.iter().map(|entry| complex(entry.to_complex())).collect(),
            slopes: slopes.iter().map(|entry| complex(entry.slope())).collect(),
            error: convert(work.slope_error.larger(work.error)),
            relative_error: if work.error.is_finite() && !relative.is_nan() {
                relative
            } else {
                f64::INFINITY
            },
            size,
            summary: Summary::of(plans, self),
        };
        Ok((estimate, work.jost[0]))
    }
}

/// M(λ) from its value at the point above the axis.
#[inline(always)]
pub(crate) fn oriented(entry: Cx<f64>, lambda: Complex64) -> Complex64 {
    Complex64::new(entry.re, if lambda.im < 0.0 { 0.0 - entry.im } else { entry.im + 0.0 })
}

//! An angle between the two planes, and the eigenvalue at which it vanishes.

use std::f64::consts::PI;

use titchmarsh_numbers::Real;

use super::angles::Angle;

/// An angle is its sine, as far as Newton's method cares, below this.
const SMALL_ANGLE: f64 = 1e-4;

/// An angle at the joint.
#[derive(Clone, Debug)]
pub(super) struct Crossing<S> {
    pub angle: Angle<S>,
    /// Its derivative by λ.
    pub slope: S,
    /// Its absolute error.
    pub error: S,
}

impl<S: Real> Crossing<S> {
    pub(super) fn is_past(&self) -> bool {
        self.angle.sine > S::zero()
    }

    /// Newton's step to where the angle has gone on by `turns` times π from the multiple that is nearest.
    pub(super) fn step(&self, turns: i64) -> S {
        let is_small = turns == 0 && self.angle.angle.abs() < SMALL_ANGLE;
        (if is_small { -self.angle.sine } else { S::from_f64(PI * turns as f64 - self.angle.angle) })
            / self.slope
    }

    /// What the error of the angle does to λ.
    pub(super) fn noise(&self) -> S {
        self.error / self.slope
    }
}

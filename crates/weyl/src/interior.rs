//! What lies between the ends of a step: the solutions and the coefficients, in any precision.

use titchmarsh_numbers::{Cx, Real};
use titchmarsh_operator::{Position, Side};
use titchmarsh_transport::{Balance, Stall};

use crate::Matching;

/// A step that has been taken on one side, with the norm at its end.
#[derive(Clone, Copy, Debug)]
pub struct Passage<'a> {
    /// The side.
    pub side: Side,
    /// Where it began and ended.
    pub ends: [Position; 2],
    /// The norm.
    pub balance: &'a Balance,
}

/// Values anywhere, seen in the scalar `S`. A coordinate is the `at` of a position, with all the digits of that scalar.
pub trait Interior<S> {
    /// The states z at coordinates that a step passes in this order, from those at its start, and the number of cells
    /// that it spans.
    fn interpolate(
        &self,
        lambda: Cx<S>,
        step: Passage<'_>,
        states: &[Cx<S>],
        at: &[S],
    ) -> Result<(Vec<Cx<S>>, usize), Stall>;

    /// The coefficients at a coordinate in the operator's order, and the power of two that they have been divided by.
    fn coefficients(&self, side: Side, span: usize, at: S) -> Result<(Vec<S>, i32), Stall>;
}

impl<T: Real> Matching<T> {
    pub(crate) fn interpolated<S: Real>(
        &self,
        (lambda, step): (Cx<S>, Passage<'_>),
        (states, at): (&[Cx<S>], &[S]),
        (narrow, widen): (impl Fn(S) -> T, impl Fn(T) -> S),
    ) -> Result<(Vec<Cx<S>>, usize), Stall> {
        let mesh = &self.ends.get(step.side).unwrap_or(&self.ends.right).mesh;
        let reflected = |(j, z): (usize, Cx<T>)| if step.side == Side::Left && j % 2 == 1 { -z } else { z };
        let narrowed = |z: &Cx<S>| Cx::new(narrow(z.re), narrow(z.im));
        let states = states.iter().map(narrowed).enumerate().map(reflected).collect();
        let at: Vec<T> = at.iter().map(|&at| narrow(at)).collect();
        let (values, cells) = mesh.interpolate(narrowed(&lambda), step.ends, step.balance, states, &at)?;
        let widened = |z: Cx<T>| Cx::new(widen(z.re), widen(z.im));
        Ok((values.into_iter().enumerate().map(reflected).map(widened).collect(), cells))
    }

    pub(crate) fn coefficients_at(&self, side: Side, span: usize, at: T) -> Result<(Vec<T>, i32), Stall> {
        let sampler = self.ends.get(side).unwrap_or(&self.ends.right).mesh.sampler();
        let (jets, gauge) = sampler.gauged_jets(span, sampler.origin(span)?.1 * at, T::zero(), 1)?;
        Ok((jets.iter().map(|jet| jet.1[0]).collect(), gauge))
    }
}

impl Interior<f64> for Matching<f64> {
    fn interpolate(
        &self,
        lambda: Cx<f64>,
        step: Passage<'_>,
        states: &[Cx<f64>],
        at: &[f64],
    ) -> Result<(Vec<Cx<f64>>, usize), Stall> {
        self.interpolated((lambda, step), (states, at), (|x| x, |x| x))
    }

    fn coefficients(&self, side: Side, span: usize, at: f64) -> Result<(Vec<f64>, i32), Stall> {
        self.coefficients_at(side, span, at)
    }
}

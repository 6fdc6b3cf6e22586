//! The start where λ is the limit of q.

use titchmarsh_numbers::{Cx, Real};
use titchmarsh_operator::Position;
use titchmarsh_transport::Stall;

use crate::{End, Plan, Planner, Request, Start};

/// λ is the limit of q if they agree in this many bits.
const SAME_BITS: f64 = 100.0;
/// The limit of q is read this many times further out than the start at a threshold.
const FAR_BEYOND: f64 = 1e12;

impl Planner {
    /// The plan where λ is the limit of q and q − λ falls faster than x^−n. The solutions that continue from
    /// above are then the polynomials of degree below ν, to within the moments of q − λ beyond X.
    pub(crate) fn at_threshold(&self, lambda: Cx<f64>, request: &Request) -> Option<Plan> {
        let tail = self.outlook.plain.as_ref().filter(|_| lambda.im == 0.0)?;
        tail.limit().filter(|limit| (limit - lambda.re).abs() <= 4.0 * f64::EPSILON * limit.abs())?;
        let n = 2.0 * self.mesh.nu() as f64;
        let vanishing = tail.terms().iter().filter(|term| term.scale.trend().is_lt());
        if vanishing.map(|term| term.scale.exponent()).any(|exponent| exponent >= -n) {
            return None;
        }
        let span = self.outlook.span?;
        (1..120).find_map(|octave| {
            let position = Position { span, at: 1.0.scale_by_two(octave) };
            let rest = self.outlook.survey.infinity.vanishing_part(position.at);
            let error =
                if rest == 0.0 { f64::NEG_INFINITY } else { rest.log2() + n * f64::from(octave) + 2.0 };
            let is_far = position >= request.floor && self.outlook.is_settled(position);
            let is_enough = error <= (request.goal + f64::from(octave)).min(-8.0);
            (is_far && is_enough).then_some(Plan::at(position, Start::Threshold, error))
        })
    }
}

impl<T: Real> End<T> {
    /// The error of the start at a threshold if λ is not quite the limit of q, and whether it is as far as can be told.
    pub(crate) fn distance_from_limit(&self, lambda: T, position: Position) -> Result<(T, bool), Stall> {
        let sampler = self.mesh.sampler();
        let tail = sampler.survey().infinity.tails[0].as_ref();
        if lambda.is_zero() && tail.is_some_and(|tail| tail.limit() == Some(0.0)) {
            return Ok((T::zero(), true));
        }
        let limit = sampler.jets(Position { at: position.at * FAR_BEYOND, ..position }, T::one(), 1)?[0].1[0];
        let gap = (limit - lambda).abs() + lambda.abs() * T::epsilon();
        let is_at_limit = gap.log2_abs() < lambda.log2_abs() - SAME_BITS;
        Ok((gap.pow(T::one().div_count(2 * self.mesh.nu())) * T::from_f64(4.0 * position.at), is_at_limit))
    }
}

//! The start from the Euler equation that touches the coefficients at a point.
//!
//! It serves every end near which the solutions are more like powers than like waves, whether or not there is a series:
//! x^(−1.99) or a logarithm at a singular point, and p = x² or p = exp(−x²) at infinity. Its error is how much that
//! equation still changes, and the way back damps it as far as the exponents differ. Beside a dominant middle
//! coefficient only the small exponents are of this kind. They are started so, and the way back is in long steps.

use std::f64::consts::LOG2_E;

use titchmarsh_numbers::{Amplitude, Cx, Field, Packed, Real};
use titchmarsh_operator::Position;
use titchmarsh_transport::{Balance, Stall};

use crate::fast_block::FastBlock;
use crate::indicial::{Exponents, Indicial};
use crate::touching::{PARTS, is_euler, slow_order, station, touching};
use crate::{End, Mode, Plan, Plane, Planner, Request, Start};

/// The change is measured over this part of the distance.
const SPACING: usize = 16;
/// The changes over all that lies beyond are taken to be this many times that over a factor e, and more for close exponents.
const LATER_CHANGES: f64 = 8.0;
/// Doubles can see a change down to about this size.
const VISIBLE: f64 = 1e-11;
/// The small exponents are split from the large ones where those are this many times as large.
const SPLIT: f64 = 8.0;

impl<T: Real> End<T> {
    /// Writes M at a position, and its error in units of the working precision.
    pub(crate) fn by_euler<A>(
        &self,
        lambda: A,
        position: Position,
        plane: &mut Plane<A>,
        error: &mut [T],
    ) -> Result<Balance, Stall>
    where
        A: Amplitude<Part: Packed<Element = T>>,
    {
        let (sampler, bits) = (self.mesh.sampler(), self.mesh.sampler().bits());
        let (nu, out_of_range) = (slow_order(sampler.survey()), || Stall::Range(sampler.shown(position)));
        let at = |at: f64| touching(sampler, Position { at, ..position }, nu).ok_or_else(out_of_range);
        let fast =
            (nu < self.mesh.nu()).then(|| FastBlock::at(sampler, position, nu).ok_or_else(out_of_range));
        let (fast, matrix) = (fast.transpose()?, &mut plane.matrix[..nu * nu]);
        let nearer = position.at - position.at.abs() / SPACING as f64;
        let (here, mut other) = (at(position.at)?, vec![A::zero(); nu * nu]);
        let exponents = &here.solve(lambda, &[], bits, matrix)[..A::Part::WIDTH];
        let before = at(nearer)?;
        before.solve(lambda, &[], bits, &mut other);
        // The change with λ counts even at λ = 0, for the sake of the derivative. The weight where the span begins gives its scale.
        let first = at(if position.at < 0.0 { -0.5 } else { 1.0 }).map_or(here.weight, |first| first.weight);
        let of_weight = if first.is_zero() {
            first
        } else {
            ((here.weight - before.weight) / first.larger(here.weight)).abs()
        };
        other.iter_mut().zip(&*matrix).for_each(|(other, &own)| *other -= own);
        let (mut balance, weight) = here.unscale(exponents, matrix);
        let change = other.iter().enumerate().fold(A::Part::zero(), |sum, (k, entry)| {
            sum + entry.square() * A::Part::from_f64(weight(k).powi(2))
        });
        for (lane, all) in exponents.iter().enumerate() {
            let later = LATER_CHANGES + (4.0 / all.least).min(16.0 * position.at.abs().log2().abs());
            let own = (change.lane(lane).sqrt() + of_weight) * T::from_f64(SPACING as f64 * later)
                + here.rounding(lambda.value_in(lane), all)
                + T::from_f64(fast.as_ref().map_or(0.0, |fast| later * ratio(&here, all, fast).powi(2)));
            error[lane] = if own < T::one() { own } else { T::one() }.scale_by_two(bits as i32);
            plane.is_real[lane] = all.is_real;
        }
        fast.inspect(|fast| fast.extend(&mut plane.matrix, &mut balance));
        Ok(balance)
    }
}

/// The largest of the small exponents, over the least of the large ones.
fn ratio<T: Real>(slow: &Indicial<T>, exponents: &Exponents, fast: &FastBlock) -> f64 {
    (exponents.most + 0.5 * slow.kappa.magnitude()).max(1.0) / (slow.distance.magnitude() * fast.decay)
}

impl Planner {
    pub(crate) fn is_euler(&self) -> bool {
        self.outlook.span.is_some() && self.outlook.plain.is_none() && is_euler(&self.outlook.survey)
    }

    fn station(&self, k: usize) -> Option<Position> {
        station(self.mesh.sampler(), k)
            .filter(|&position| self.outlook.span.is_some() && position < self.mesh.far_end())
    }

    fn exponents_at(&self, k: usize, lambda: Cx<f64>) -> Option<Exponents> {
        Some(touching(self.mesh.sampler(), self.station(k)?, self.outlook.slow_order)?.exponents(lambda))
    }

    /// Whether the exponents that the Euler equation leaves out, if any, are far larger than its own.
    fn is_split(&self, position: Position, lambda: f64) -> bool {
        let (sampler, m) = (self.mesh.sampler(), self.outlook.slow_order);
        let parts = || touching(sampler, position, m).zip(FastBlock::at(sampler, position, m));
        m == self.mesh.nu()
            || parts().is_some_and(|(slow, fast)| {
                SPLIT * ratio(&slow, &slow.exponents(Cx::real(lambda)), &fast) <= 1.0
            })
    }

    /// The first place from which on the Euler equations for a real λ all oscillate or all do not, and whether they do not.
    fn last_turn(&self, lambda: f64) -> Option<(usize, bool)> {
        self.system().is_none().then_some(())?;
        let mut stations = (0..).step_by(PARTS).map_while(|k| Some((k, self.station(k)?)));
        let (first, _) = stations
            .find(|&(_, position)| self.outlook.is_settled(position) && self.is_split(position, lambda))?;
        let is_real = |k: usize| self.exponents_at(k, Cx::real(lambda)).map(|all| all.is_real);
        let samples = std::iter::successors(Some(0), |&k| Some(k + 2 + k / 4))
            .map_while(|k| Some((first + k, is_real(first + k)?)));
        let samples: Vec<_> = samples.collect();
        let last = samples.last()?.1;
        let Some(turn) = samples.iter().rposition(|sample| sample.1 != last) else {
            return Some((first, last));
        };
        let (mut lo, mut hi) = (samples[turn].0, samples[turn + 1].0);
        while hi - lo > 1 {
            let middle = lo.midpoint(hi);
            *(if is_real(middle) == Some(last) { &mut hi } else { &mut lo }) = middle;
        }
        Some((hi, last))
    }

    /// A place beyond which no solution oscillates at a real λ, though there may be no barrier. It is an
    /// error if they oscillate for ever.
    pub(crate) fn last_zero(&self, lambda: f64) -> Result<Option<Position>, Stall> {
        if !self.is_euler() {
            return Ok(None);
        } else if self.outlook.survey.infinity.is_by_channels {
            return self.last_zero_of_channels(lambda).map(Some);
        }
        let last = match self.by_frobenius(Cx::real(lambda), &self.end.request(-50.0)) {
            Some(plan) => Some((plan.position, self.has_real_exponents(lambda, plan.position))),
            None => self.last_turn(lambda).and_then(|(k, is_real)| Some((self.station(k)?, is_real))),
        };
        match last {
            Some((_, false)) => Err(Stall::Steps(self.mesh.sampler().shown(self.mesh.far_end()))),
            last => Ok(last.map(|last| last.0)),
        }
    }

    /// Whether the Euler equations show that the solutions for a real λ oscillate for ever.
    pub fn oscillates_for_ever(&self, lambda: f64) -> bool {
        !self.has_like() && self.last_zero(lambda).is_err()
    }

    /// The plan that starts where the change of the Euler equation, damped on the way back, meets the goal.
    pub(crate) fn by_euler(&self, lambda: Cx<f64>, request: &Request) -> Option<Plan> {
        if self.outlook.plain.is_some() || self.outlook.survey.infinity.frequency > f64::NEG_INFINITY {
            return None;
        }
        let (mut k, _) = self.last_turn(lambda.re)?;
        while self.station(k)? < request.floor || self.station(k)? < request.from {
            k += 1;
        }
        let near = self.station(k)?;
        let (mut plane, mut own) = (Plane::<Cx<f64>>::new(self.mesh.nu()), [0.0]);
        let (mut damping, mut error, mut rate, mut stride, mut best) = (0.0, 0.0_f64, 1.0_f64, 1, None);
        while let Some((position, here)) = self.station(k).zip(self.exponents_at(k, lambda)) {
            self.end.by_euler(lambda, position, &mut plane, &mut own).ok()?;
            // Below what doubles can see, the error is taken to fall as it last did. The start measures it again.
            let (seen, octaves) = ((own[0] * f64::EPSILON).log2(), stride as f64 / PARTS as f64);
            if seen > (VISIBLE / here.least.clamp(1e-6, 1.0)).log2() {
                (rate, error) = (((error - seen) / octaves).clamp(0.05, 2.0), seen);
            } else {
                error = (error - rate * octaves).min(seen);
            }
            best = (error - damping < -8.0).then(|| Plan::at(position, Start::Euler, f64::NEG_INFINITY));
            if error - damping <= request.goal - 2.0 {
                break;
            }
            stride = if k % PARTS == 0 && here.decay < 4.0 { PARTS } else { 1 };
            k += stride;
            if let Some((next, there)) = self
                .station(k)
                .zip(self.exponents_at(k, lambda))
                .filter(|_| request.mode != Mode::Undamped || here.is_real)
            {
                damping += 2.0 * LOG2_E * here.decay.min(there.decay) * (next.at / position.at).ln().abs();
            }
        }
        if self.outlook.slow_order == self.mesh.nu() {
            return best;
        }
        // The large exponents need some way to damp their own start.
        let far = Position { at: if near.at < 0.0 { 0.5 } else { 2.0 } * best?.position.at, ..near };
        Some(Plan::at(near, Start::Split(far), f64::NEG_INFINITY))
    }
}

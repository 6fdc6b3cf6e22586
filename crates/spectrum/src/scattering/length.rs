//! The scattering length: the a in y ~ x − a at the threshold.
//!
//! There Q = Σ c x^−α with every α > 3, and the solutions that tend to 1 and to x are the convergent series Σ b_e x^(s − e)
//! for s = 0 and 1, with (e − s)(e − s + 1) b_e = Σ c b_(e − α + 2). With those at X, a = [y, y_1]/[y, y_0].

use titchmarsh_formula::{WHOLE_ORDER, short};
use titchmarsh_numbers::{Cx, Real};
use titchmarsh_operator::{Place, Position, Side};
use titchmarsh_transport::Stall;
use titchmarsh_weyl::{Cause, Failure, Long};

use super::lattice::Lattice;
use super::matrix::WAVE_MARGIN;
use super::openings::{no_matrix, too_far};
use super::remainder::{Integrals, grid, index_from, of_size};
use super::tail::Tail;
use super::transport::{OnCarrier, Transport, WithTails};
use super::waves::at_lambda;
use crate::frames::bracket;
use crate::spectrum::Attempt;
use crate::{Spectrum, Value};

/// A coefficient of Q − λ W is zero if it has lost all but this many of its bits.
const NOISE_BITS: i32 = 6;
/// The most points of the grid by which X moves out for the sake of the series.
const MOST_MOVES: i32 = 800;

fn no_length(why: &str) -> Failure {
    Failure::new(Cause::Hypothesis, format!("there is no scattering length: {why}"))
}

/// What is left out of Q moves a by its integral against (x − a)².
fn moments<S: Real>(tail: &Tail<S>, a: f64) -> Integrals {
    let start = tail.start.to_f64();
    tail.remainder.integrals(&|from, to| 2.0 * ((start + from).abs().max((start + to).abs()) + a).log2())
}

/// By how much a relative error of the series at a distance moves a.
fn spread<S: Real>(tail: &Tail<S>, t: f64, a: f64) -> f64 {
    Some((tail.start + S::from_f64(t)).magnitude()).filter(|&x| x > 0.0).map_or(0.0, |x| (x + a).powi(2) / x)
}

/// The two solutions at the threshold, in the tail's unit.
pub(super) struct Series<S> {
    lattice: Lattice<S>,
    /// The order of α − 2, that exponent, and c.
    terms: Vec<(i64, S, S)>,
}

impl<S: Real> Series<S> {
    pub(super) fn new(tail: &Tail<S>, lambda: S) -> Result<Self, Failure> {
        let mut terms = Vec::new();
        for term in &tail.terms {
            let (c, order, exponent) = (
                at_lambda(term.pencil, lambda),
                tail.lattice.orders[term.place],
                tail.lattice.exponents[term.place],
            );
            if c.abs() <= term.pencil[0].abs() * S::epsilon().scale_by_two(NOISE_BITS) {
                continue;
            } else if order <= 3 * WHOLE_ORDER {
                let power = short(exponent.to_f64());
                return Err(no_length(&format!(
                    "the tail falls like |x|^-{power}, and must fall faster than |x|^-3"
                )));
            }
            terms.push((order - 2 * WHOLE_ORDER, exponent - S::from_f64(2.0), c));
        }
        Ok(Self { lattice: Lattice::new(terms.iter().map(|own| (own.0, own.1)), tail.powers), terms })
    }

    /// The distance from which on it leaves an error of 2^goal in a length of 2^size.
    pub(super) fn reach(&self, tail: &Tail<S>, lambda: S, size: f64, goal: f64) -> Result<f64, Failure> {
        let (start, unit) = (tail.start.to_f64(), S::from_f64(tail.unit));
        if !moments(tail, 0.0).converge(lambda.log2_abs()) {
            return Err(no_length("the tail must fall faster than |x|^-3"));
        }
        let (mut t, x_at) =
            (moments(tail, size.exp2()).reach(lambda.log2_abs(), goal), |t: f64| tail.start + S::from_f64(t));
        if let Some(strongest) =
            self.terms.iter().map(|own| own.2.log2_abs() / own.1.to_f64()).reduce(f64::max)
        {
            let first =
                index_from(t.max(0.25 * tail.unit * strongest.exp2() - start).max(0.01 * start.abs()));
            let serves =
                |&t: &f64| self.at(x_at(t) / unit).1.log2_abs() + spread(tail, t, size.exp2()).log2() <= goal;
            t = (first..first + MOST_MOVES)
                .map(grid)
                .find(serves)
                .ok_or_else(|| too_far(Stall::Steps(f64::INFINITY)))?;
        }
        Ok(t)
    }

    /// u/x^s and u′/x^(s − 1) of both at an x, what is left out of them, and the sum of the sizes of their terms.
    pub(super) fn at(&self, x: S) -> ([[S; 2]; 2], S, S) {
        let (lattice, mut missed, mut total) = (&self.lattice, S::zero(), S::zero());
        let values: Vec<S> = self.terms.iter().map(|&(_, exponent, c)| c * x.pow(-exponent)).collect();
        let solutions = [S::zero(), S::one()].map(|s| {
            let (mut sums, mut state) = (vec![S::zero(); lattice.len()], [S::zero(); 2]);
            for n in 0..lattice.len() {
                let fall = lattice.exponents[n] - s;
                let b = if n == 0 { S::one() } else { sums[n] / (fall * (fall + S::one())) };
                (state, total) =
                    ([state[0] + b, state[1] - fall * b], total + (b * (fall + s + S::one())).abs());
                for (&(order, ..), &value) in self.terms.iter().zip(&values) {
                    match lattice.place(lattice.orders[n] + order) {
                        Some(place) => sums[place] += b * value,
                        None => missed += (b * value).abs(),
                    }
                }
            }
            state
        });
        (solutions, missed, total)
    }
}

impl Spectrum {
    /// The end with the lowest threshold.
    pub(super) fn lowest_outlet(&self) -> Result<Side, Failure> {
        let mut thresholds = Vec::new();
        for side in self.outlets() {
            let tail = f64::tail(self, side, 0);
            let channel = tail.as_ref().as_ref().ok().and_then(|tail| tail.channels[0].as_ref());
            thresholds.extend(channel.map(|own| (side, own.limit[0] / own.limit[1])));
        }
        thresholds.sort_by(|a, b| a.1.total_cmp(&b.1));
        match thresholds[..] {
            [first, second] if first.1 == second.1 => {
                Err(no_length("both ends have the same threshold; state the problem on a half-line"))
            }
            [(side, _), ..] => Ok(side),
            [] => {
                Err(self.openings(f64::MAX, 0).err().unwrap_or_else(|| no_length("no channel is ever open")))
            }
        }
    }

    /// `size` is that of the length as far as it is known, as a binary logarithm.
    fn attempt_length<S: WithTails>(
        &self,
        transport: &dyn Transport<S>,
        side: Side,
        size: &mut f64,
    ) -> Result<Attempt<Value<Long>>, Failure> {
        let (tail, bits) = (S::tail(self, side, transport.bits()), transport.bits());
        let tail = tail.as_ref().as_ref().map_err(|why| no_matrix(self, side, why))?;
        let limit = tail.channels[0].as_ref().ok_or_else(|| no_length("no channel is ever open"))?.limit;
        let (lambda, unit) = (limit[0] / limit[1], S::from_f64(tail.unit));
        let (series, goal) = (Series::new(tail, lambda)?, self.tolerance() - WAVE_MARGIN + *size);
        let t = series.reach(tail, lambda, *size, goal)?;
        let (x, place) = (tail.start + S::from_f64(t), Place::new(side, Position { span: tail.span, at: t }));
        let arrived =
            self.closed_family(transport, side.other(), &[lambda], place).map_err(too_far)?.swap_remove(0);
        let (([level, rising], missed, total), [root, h]) =
            (series.at(x / unit), (tail.leading)(t).map_err(Stall::from)?[0]);
        let with = |u: S, slope: S| {
            let v = slope.add_product(h, u) / if side == Side::Left { -root } else { root };
            bracket(|k| Cx::real([u * root, v][k]), &arrived.basis)
        };
        let below = with(level[0], if level[1].is_zero() { level[1] } else { level[1] / x });
        let a = (with(rising[0] * x, rising[1]) / below).re;
        let of_frame = arrived.error[0].re.abs().scale_by_two(-(bits as i32)) / below.norm_sqr();
        let of_series = (missed + total * S::epsilon()) * S::from_f64(spread(tail, t, a.magnitude()));
        let error = of_frame
            + of_series
            + a.abs() * S::epsilon()
            + of_size(moments(tail, a.magnitude()).beyond(lambda.log2_abs(), t));
        let relative = error.log2_abs() - a.log2_abs();
        *size = if relative < 0.0 { a.log2_abs() } else { self.tolerance() + error.log2_abs().min(*size) }
            .clamp(-1e4, 300.0);
        Ok(Attempt::new(
            Value { entries: vec![a.to_long()], error: error.to_long() },
            if error.is_zero() { f64::MIN } else { relative },
        ))
    }

    /// The scattering length of a scalar equation of order 2.
    pub fn scattering_length(&self) -> Result<Value<Long>, Failure> {
        let (side, tolerance, natural) =
            (self.lowest_outlet()?, self.tolerance(), -0.5 * self.scale().log2());
        let mut size = natural;
        let first = self.tries_doubles(tolerance).then(|| {
            self.attempt_length(
                &OnCarrier(self, &*self.weyl.carrier_in_doubles(f64::INFINITY)?),
                side,
                &mut size,
            )
        });
        let found = self.climb((tolerance, true), f64::INFINITY, first.transpose()?, &mut |carrier| {
            self.attempt_length(&OnCarrier(self, carrier), side, &mut size)
        })?;
        found.or_else(|short| match &short.last.result {
            // Zero has no relative error.
            Value { error, .. } if error.log2_abs() < natural + tolerance.min(-0.5 * f64::from(short.bits)) => Ok(short.last.result),
            Value { entries, .. } if !(entries[0].log2_abs() < natural + 0.25 * f64::from(short.bits)) => Err(Failure::new(
                Cause::Pole,
                "the scattering length is infinite, as far as can be told: the solution at the threshold is bounded, which is a resonance at zero energy",
            )),
            _ => Err(short.failure("the tail may fall too slowly, so loosen the tolerance")),
        })
    }
}

//! The Jost function on a disc of values of λ, and Newton's step towards a zero.
//!
//! F = det(Yᵀ J Z) at the base, where Y and Z span the solutions of the left and of the right end, and J is the
//! symplectic form. For a boundary condition that is det(A U + B V). F is analytic on the disc, and fixed only up to a
//! factor without zeros, which depends on the paths and the precision.

use std::cell::Cell;
use std::sync::Arc;

use titchmarsh_numbers::{Amplitude, Analytic, Cx, Dual, Field, Lu, Real, Square};
use titchmarsh_operator::{Position, Side};
use titchmarsh_transport::Stall;
use titchmarsh_weyl::{Carrier, Long};

use crate::continuation::{Continuation, Paths};
use crate::family::{Family, Scalar, Source};
use crate::outgoing::{Disc, error_of};
use crate::precision::{DOUBLE_BITS, price};

/// F at one λ.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Value {
    /// ln F, up to a multiple of 2πi.
    pub log: Cx<f64>,
    /// F′/F.
    pub slope: Cx<f64>,
    /// F/F′, which is Newton's step. It is not finite where F′ vanishes.
    step: Cx<Long>,
    /// The relative error of F. It is infinite if nothing could be computed.
    pub noise: f64,
}

/// A pole of the continued M.
#[derive(Clone, Copy, Debug)]
pub struct Pole {
    /// Its place. The imaginary part is zero if it cannot be told from zero.
    pub lambda: Cx<Long>,
    /// The absolute error.
    pub error: f64,
    /// The part of the error that more bits would remove.
    pub(crate) noise: f64,
    /// Its multiplicity as a zero of the Jost function.
    pub multiplicity: usize,
}

impl Pole {
    pub(crate) fn near(lambda: Cx<f64>, error: f64, multiplicity: usize) -> Self {
        Self { lambda: lambda.map(Long::from_f64), error, noise: error, multiplicity }
    }

    pub(crate) fn distance(&self, other: &Self) -> f64 {
        (self.lambda.to_double() - other.lambda.to_double()).abs()
    }
}

/// The value, if there is one, and the number of steps that it took.
type Evaluation<'a> = Box<dyn Fn(Cx<Long>) -> Result<(Option<Value>, f64), Stall> + 'a>;

pub(crate) struct Jost<'a> {
    evaluate: Evaluation<'a>,
    pub bits: u32,
    /// The steps so far, weighted by their cost.
    pub work: Cell<f64>,
    price: f64,
}

impl<'a> Jost<'a> {
    /// `None` if a path has no start that is good enough for this precision.
    pub fn new(
        continuation: &'a Continuation<'a>,
        paths: &Paths<'_>,
        disc: Disc,
        bits: u32,
    ) -> Result<Option<Self>, Stall> {
        let weyl = continuation.weyl;
        let evaluate = if bits == DOUBLE_BITS {
            evaluation(continuation, weyl.carrier_in_doubles(f64::INFINITY)?, paths, disc)?
        } else {
            evaluation(continuation, weyl.extended_carrier(bits, f64::INFINITY)?, paths, disc)?
        };
        let Some(evaluate) = evaluate else { return Ok(None) };
        let price = price(bits) * (weyl.survey().operator.nu as f64).powf(1.5);
        Ok(Some(Self { evaluate, bits, work: Cell::new(0.0), price }))
    }

    pub fn at(&self, lambda: Cx<Long>) -> Result<Value, Stall> {
        let (value, steps) = (self.evaluate)(lambda)?;
        self.work.set(self.work.get() + self.price * (1.0 + steps));
        if let Some(value) = value {
            return Ok(value);
        }
        // F may vanish exactly, and does not do so next door.
        let nudge = lambda.scale(Long::one().scale_by_two(2 - self.bits as i32));
        let beside =
            (self.evaluate)(lambda + nudge)?.0.map(|value| Value { step: value.step - nudge, ..value });
        Ok(beside.unwrap_or(Value { noise: f64::INFINITY, ..Value::default() }))
    }

    /// Takes Newton's step, unless the error of F moves the zero by more. The error becomes the sum of the two.
    pub fn newton_step(&self, pole: &mut Pole) -> Result<(), Stall> {
        let value = self.at(pole.lambda)?;
        let step = value.step.mul_count(pole.multiplicity);
        let length = step.to_double().abs();
        pole.noise = if value.noise.is_finite() { value.noise * length } else { f64::INFINITY };
        pole.error = length + pole.noise;
        if length > pole.noise {
            pole.lambda -= step;
        }
        Ok(())
    }
}

fn evaluation<'a, S: Scalar>(
    continuation: &Continuation<'_>,
    carrier: Arc<dyn Carrier<S>>,
    paths: &Paths<'_>,
    disc: Disc,
) -> Result<Option<Evaluation<'a>>, Stall> {
    let source =
        |side: Side| Source::<S>::new(continuation.weyl, &*carrier, (side, Position::default()), paths, disc);
    let Some((left, right)) = source(Side::Left)?.zip(source(Side::Right)?) else { return Ok(None) };
    Ok(Some(Box::new(move |lambda| {
        let (lambda, mut steps) = (lambda.map(S::narrow), 0.0);
        let left = left.at_base(&*carrier, lambda, &mut steps)?;
        let both = left.zip(right.at_base(&*carrier, lambda, &mut steps)?);
        Ok((both.and_then(|(left, right)| bracket(&left, &right, carrier.bits())), steps))
    })))
}

/// Yᵀ J Z for ν columns of each, and its derivative.
fn wronskian<S: Real>(nu: usize, y: &[Dual<S>], z: &[Dual<S>]) -> [Square<Cx<S>>; 2] {
    let n = 2 * nu;
    let term = |i, j, k| y[i * n + n - 1 - k] * z[j * n + k] - y[i * n + k] * z[j * n + n - 1 - k];
    let both = Square::from_fn(nu, |i, j| (0..nu).fold(Dual::zero(), |sum, k| sum + term(i, j, k)));
    [Square::from_fn(nu, |i, j| both[(i, j)].value), Square::from_fn(nu, |i, j| both[(i, j)].slope)]
}

/// The other family's basis in the gauge of one. A change of gauge leaves every Wronskian as it is.
fn seen_from<S: Real>(own: &Family<S>, other: &Family<S>) -> Vec<Dual<S>> {
    let mut frame = other.frame.clone();
    frame.regauge(own.frame.gauge);
    frame.basis
}

/// The relative error that one family causes in F. `factors` are those of the other's Wronskian with it.
fn noise_of<S: Real>(own: &Family<S>, other: &Family<S>, factors: &Lu<S>, bits: u32) -> f64 {
    let (nu, n) = (own.frame.nu(), 2 * own.frame.nu());
    // An error of the span moves the basis along its orthogonal complement.
    let complement = |(column, k): (usize, usize)| {
        let weight = own.balance.weight(n, n - 1 - k) * if k < nu { 1.0 } else { -1.0 };
        Dual::from_complex(own.frame.basis[column * n + n - 1 - k].value.conj().scale(S::from_f64(weight)))
    };
    let complement: Vec<_> = (0..n * nu).map(|k| complement((k / n, k % n))).collect();
    let effect =
        0.5 * factors.solve(&wronskian(nu, &seen_from(own, other), &complement)[0]).square().log2_abs();
    // Only rows that select entries are exact.
    let error = if own.frame.angle().is_zero() { f64::NEG_INFINITY } else { error_of(&own.frame).max(0.0) };
    (own.normalization.worst - f64::from(bits)).exp2() + (error + effect - f64::from(bits)).exp2()
}

/// F from the solutions of both ends at the base.
fn bracket<S: Scalar>(left: &Family<S>, right: &Family<S>, bits: u32) -> Option<Value> {
    let nu = left.frame.nu();
    let [matrix, derivative] = wronskian(nu, &seen_from(right, left), &right.frame.basis);
    let (transposed, factors) = (Lu::new(matrix.transpose()), Lu::new(matrix));
    let slopes = factors.solve(&derivative);
    let slope = (0..nu).fold(Cx::zero(), |sum, k| sum + slopes[(k, k)]);
    let noise = noise_of(right, left, &factors, bits) + noise_of(left, right, &transposed, bits);
    let log = factors.log_determinant() + Cx::real(left.normalization.log + right.normalization.log);
    let value = Value { log, slope: slope.to_double(), step: slope.recip().map(S::widen), noise };
    (log.is_finite() && slope.is_finite() && noise.is_finite()).then_some(value)
}

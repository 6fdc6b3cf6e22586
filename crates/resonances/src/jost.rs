//! The Jost function F = det(A U + B V) of the outgoing solutions, on a disc of values of λ.
//!
//! It is analytic there, and fixed only up to a factor without zeros, which depends on the path and the precision.

use std::cell::Cell;
use std::f64::consts::{LN_2, PI};

use titchmarsh_numbers::{Amplitude, Analytic, Cx, Dual, Field, Real, Square, Wide};
use titchmarsh_operator::Position;
use titchmarsh_transport::{Region, Route, Stall};
use titchmarsh_weyl::{Carried, Carrier, Long, Weyl};

use crate::path::{Path, Start};
use crate::ray::{Arrival, Disc, Ray, error_of};
use crate::sector::Sector;
use crate::sheet::Sheet;
use crate::{DOUBLE_BITS, MAX_COST, price};

/// A step on the real axis, which has real coefficients and a table, costs this part of one on the ray.
const REAL_STEP: f64 = 0.1;
/// So many steps on the real axis are allowed in every precision.
const LEAST_STEPS: usize = 4000;

/// What all tiles of a search share.
pub(crate) struct Setting<'a> {
    pub weyl: &'a Weyl,
    pub sheet: Sheet,
    pub sector: Sector,
}

/// F at one λ.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Value {
    /// ln F, up to a multiple of 2πi.
    pub log: Cx<f64>,
    /// F′/F.
    pub slope: Cx<f64>,
    /// F/F′, which is Newton's step. It is not finite where F′ vanishes.
    pub step: Cx<Long>,
    /// The relative error of F. It is infinite if nothing could be computed.
    pub noise: f64,
}

/// The value and the number of steps that it took.
type Evaluation<'a> = Box<dyn Fn(Cx<Long>) -> Result<(Value, f64), Stall> + 'a>;

pub(crate) struct Jost<'a> {
    evaluate: Evaluation<'a>,
    pub bits: u32,
    /// The steps so far, weighted by their cost.
    pub work: Cell<f64>,
    price: f64,
}

impl Value {
    const LOST: Self = Self {
        log: Cx { re: 0.0, im: 0.0 },
        slope: Cx { re: 0.0, im: 0.0 },
        step: Cx { re: Long::ZERO, im: Long::ZERO },
        noise: f64::INFINITY,
    };

    /// The length of Newton's step, and how far the error of F moves the zero that it points to.
    pub fn distances(&self) -> (f64, f64) {
        let length = self.step.to_double().abs();
        (length, if self.noise.is_finite() { self.noise * length } else { f64::INFINITY })
    }
}

impl<'a> Jost<'a> {
    /// `None` if the path has no start that is good enough for this precision.
    pub fn new(
        setting: &'a Setting<'a>,
        path: &Path<'_>,
        disc: Disc,
        bits: u32,
    ) -> Result<Option<Self>, Stall> {
        let Some(start) = path.start(bits) else { return Ok(None) };
        let weyl = setting.weyl;
        let evaluate: Evaluation<'a> = match bits {
            DOUBLE_BITS => {
                let ray = Ray::<f64>::new(weyl.survey(), start, disc, bits)?;
                Box::new(move |lambda| {
                    let lambda = lambda.to_double();
                    let (value, steps) =
                        setting.finish(&weyl.matching, lambda, ray.arrive(lambda), Long::from_f64)?;
                    Ok((value, steps + ray.steps() as f64))
                })
            }
            ..=120 => setting.in_limbs::<2>(start, disc, bits)?,
            121..=248 => setting.in_limbs::<4>(start, disc, bits)?,
            _ => setting.in_limbs::<8>(start, disc, bits)?,
        };
        let price = price(bits) * (weyl.matching.right.mesh.nu() as f64).powf(1.5);
        Ok(Some(Self { evaluate, bits, work: Cell::new(0.0), price }))
    }

    pub fn at(&self, lambda: Cx<Long>) -> Result<Value, Stall> {
        let (mut value, steps) = (self.evaluate)(lambda)?;
        self.work.set(self.work.get() + self.price * (1.0 + steps));
        if !value.noise.is_finite() {
            // F may vanish exactly, and does not do so next door.
            let nudge = lambda.scale(Long::one().scale_by_two(2 - self.bits as i32));
            value = (self.evaluate)(lambda + nudge)?.0;
            value.step -= nudge;
        }
        Ok(value)
    }
}

impl Setting<'_> {
    fn in_limbs<const LIMBS: usize>(
        &self,
        start: Start,
        disc: Disc,
        bits: u32,
    ) -> Result<Evaluation<'_>, Stall> {
        let carrier = self.weyl.extended_carrier(bits, f64::INFINITY)?;
        let ray = Ray::<Wide<LIMBS>>::new(self.weyl.survey(), start, disc, bits)?;
        Ok(Box::new(move |lambda| {
            let arrival = ray.arrive(Cx::new(lambda.re.resize(), lambda.im.resize())).map(
                |Arrival { corner, frame, balance, ledger }| {
                    let frame = frame.map(|Dual { value, slope }| {
                        let [value, slope] = [value, slope].map(|z| Cx::new(z.re.resize(), z.im.resize()));
                        Dual { value, slope }
                    });
                    Arrival { corner, frame, balance, ledger }
                },
            );
            let (value, steps) = self.finish(&*carrier, lambda, arrival, |x| x)?;
            Ok((value, steps + ray.steps() as f64))
        }))
    }

    /// Carries the solutions from the corner to the left end, and applies the boundary condition.
    fn finish<S: Real>(
        &self,
        carrier: &dyn Carrier<S>,
        lambda: Cx<S>,
        arrival: Option<Arrival<S>>,
        widen: fn(S) -> Long,
    ) -> Result<(Value, f64), Stall> {
        let Some(Arrival { corner, frame, balance, mut ledger }) = arrival else {
            return Ok((Value::LOST, 0.0));
        };
        let position = Position { at: corner, ..self.weyl.matching.right.mesh.far_end() };
        let affordable = (MAX_COST / (REAL_STEP * price(carrier.bits()))) as usize;
        let (region, steps_left) =
            (Region::point(lambda.to_double()), carrier.max_steps().min(affordable.max(LEAST_STEPS)));
        let mut carried = Carried { frame, route: Route { region, position, balance, steps_left } };
        carrier.follow(Dual::variable(lambda), &mut carried, Position::default(), &mut |frame, _| {
            ledger.record(frame, true)
        })?;

        let (Carried { frame, route }, (a, b, rows_error)) = (carried, carrier.rows());
        let (nu, n) = (frame.nu(), 2 * frame.nu());
        let applied = |entry: &dyn Fn(usize, usize) -> Cx<S>| {
            let term = |i, j, k| entry(j, k).scale(a[(i, k)]) + entry(j, n - 1 - k).scale(b[(i, k)]);
            Square::from_fn(nu, |i, j| (0..nu).fold(Cx::zero(), |sum, k| sum + term(i, j, k)))
        };
        let matrix = applied(&|column, k| frame.basis[column * n + k].value);
        let inverse = matrix.inverse();
        let slopes = &inverse * &applied(&|column, k| frame.basis[column * n + k].slope);
        let slope = (0..nu).fold(Cx::zero(), |sum, k| sum + slopes[(k, k)]);
        let step = slope.recip();
        // An error of the span moves the basis along its orthogonal complement.
        let complement = applied(&|column, k| {
            let weight = route.balance.weight(n, n - 1 - k) * if k < nu { 1.0 } else { -1.0 };
            frame.basis[column * n + n - 1 - k].value.conj().scale(S::from_f64(weight))
        });
        let size = |square: S| 0.5 * square.log2_abs();
        let unit = -f64::from(carrier.bits());
        let of_span = error_of(&frame).max(0.0) + size((&inverse * &complement).square());
        let of_rows = size(inverse.square() * titchmarsh_numbers::columns::square_sum(&frame.basis));
        let noise =
            (ledger.worst + unit).exp2() + (of_span + unit).exp2() + (of_rows + rows_error.log2_abs()).exp2();
        let log = log_determinant(matrix) + Cx::real(ledger.log);
        let value =
            Value { log, slope: slope.to_double(), step: Cx::new(widen(step.re), widen(step.im)), noise };
        let is_known = log.is_finite() && slope.is_finite() && noise >= 0.0;
        Ok((if is_known { value } else { Value::LOST }, REAL_STEP * (steps_left - route.steps_left) as f64))
    }
}

/// By elimination with the largest pivot of each column.
fn log_determinant<S: Real>(mut matrix: Square<Cx<S>>) -> Cx<f64> {
    let (nu, mut log) = (matrix.size(), Cx::zero());
    for k in 0..nu {
        let size = |row: &usize| matrix[(*row, k)].magnitude();
        let row = (k..nu).max_by(|a, b| size(a).total_cmp(&size(b))).unwrap_or(k);
        for j in k..nu {
            (matrix[(k, j)], matrix[(row, j)]) = (matrix[(row, j)], matrix[(k, j)]);
        }
        let pivot = matrix[(k, k)];
        log += Cx::new(
            0.5 * LN_2 * pivot.square().log2_abs(),
            pivot.to_double().arg() + PI * f64::from(row != k),
        );
        for i in k + 1..nu {
            let factor = matrix[(i, k)] / pivot;
            (k + 1..nu).for_each(|j| matrix[(i, j)] = matrix[(i, j)].sub_product(factor, matrix[(k, j)]));
        }
    }
    log
}

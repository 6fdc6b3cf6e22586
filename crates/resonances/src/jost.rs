//! The Jost function on a disc of values of λ, and Newton's step towards a zero.
//!
//! F = det(Yᵀ J Z), where Y spans the solutions that the left end admits, Z the outgoing ones, and J is the symplectic
//! form. For a boundary condition that is det(A U + B V). F is analytic on the disc, and fixed only up to a factor
//! without zeros, which depends on the path and the precision.

use std::cell::Cell;

use titchmarsh_numbers::columns::square_sum;
use titchmarsh_numbers::{Analytic, Cx, Dual, Field, Lu, Real, Square, Wide};
use titchmarsh_operator::{Place, Position, Role, Side};
use titchmarsh_transport::{Balance, Region, Route, Stall};
use titchmarsh_weyl::{Carried, Carrier, Long, Weyl};

use crate::outgoing::{Arrival, Disc, Outgoing, add_error, error_of};
use crate::path::{Path, Start};
use crate::precision::{DOUBLE_BITS, MAX_COST, price};
use crate::sector::Sector;
use crate::sheet::Sheet;

/// A step on the real axis, which has real coefficients and a table, costs this part of one on the ray.
const REAL_STEP: f64 = 0.1;
/// So many steps on the real axis are allowed in every precision.
const LEAST_STEPS: usize = 4000;

/// What all tiles of a search share.
pub(crate) struct Continuation<'a> {
    pub weyl: &'a Weyl,
    pub sheet: Sheet,
    pub sector: Sector,
    pub breakpoints: Vec<Breakpoint>,
}

/// A breakpoint that is rounded by δ changes the integral of each coefficient by δ times its jump.
pub(crate) struct Breakpoint {
    position: Position,
    /// |x| times each jump, which bounds that change in units of the working precision.
    changes: Vec<(Role, f64)>,
}

impl Breakpoint {
    /// From right to left.
    pub fn all(weyl: &Weyl) -> Result<Vec<Self>, Stall> {
        let sampler = weyl.matching.ends.right.mesh.sampler();
        let spans = sampler.spans();
        let breakpoint = |span: usize| {
            let position = Position { span, at: spans[span].lo };
            let left = sampler.jets(Position { span: span - 1, at: spans[span - 1].hi }, 0.0, 1)?;
            let changes =
                sampler.jets(position, 0.0, 1)?.into_iter().zip(left).map(|((role, right), (_, left))| {
                    let value = |jet: Vec<f64>| jet.first().copied().filter(|c| c.is_finite()).unwrap_or(0.0);
                    (role, (sampler.x(position) * (value(right) - value(left))).abs())
                });
            Ok(Self { position, changes: changes.collect() })
        };
        (1..spans.len()).rev().filter(|&k| spans[k].segment != spans[k - 1].segment).map(breakpoint).collect()
    }
}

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
    /// `None` if the path has no start that is good enough for this precision.
    pub fn new(
        continuation: &'a Continuation<'a>,
        path: &Path<'_>,
        disc: Disc,
        bits: u32,
    ) -> Result<Option<Self>, Stall> {
        let Some(start) = path.start(bits) else { return Ok(None) };
        let (weyl, corner) = (continuation.weyl, start.corner);
        let evaluate: Evaluation<'a> = match bits {
            DOUBLE_BITS => {
                let outgoing = Outgoing::<f64>::new(weyl.survey(), start, disc, bits)?;
                Box::new(move |lambda| {
                    let (lambda, steps) = (lambda.to_double(), outgoing.steps());
                    from_corner(
                        continuation,
                        &weyl.matching,
                        lambda,
                        (corner, steps),
                        outgoing.arrive(lambda),
                        Long::from_f64,
                    )
                })
            }
            ..=120 => in_limbs::<2>(continuation, start, disc, bits)?,
            121..=248 => in_limbs::<4>(continuation, start, disc, bits)?,
            _ => in_limbs::<8>(continuation, start, disc, bits)?,
        };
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

fn in_limbs<'a, const LIMBS: usize>(
    continuation: &'a Continuation<'a>,
    start: Start,
    disc: Disc,
    bits: u32,
) -> Result<Evaluation<'a>, Stall> {
    let weyl = continuation.weyl;
    let (carrier, corner) = (weyl.extended_carrier(bits, f64::INFINITY)?, start.corner);
    let outgoing = Outgoing::<Wide<LIMBS>>::new(weyl.survey(), start, disc, bits)?;
    let widen =
        |z: Dual<Wide<LIMBS>>| Dual { value: z.value.map(Wide::resize), slope: z.slope.map(Wide::resize) };
    Ok(Box::new(move |lambda| {
        let arrival = outgoing.arrive(lambda.map(Wide::resize));
        let arrival =
            arrival.map(|(frame, balance, normalization)| (frame.map(widen), balance, normalization));
        from_corner(continuation, &*carrier, lambda, (corner, outgoing.steps()), arrival, |x| x)
    }))
}

/// The solutions that the left end admits. This is all that the search knows of that end.
struct LeftPlane<S> {
    /// Where they are given.
    position: Position,
    /// Y with its derivative by λ, by columns.
    basis: Vec<Dual<S>>,
    /// The error of its entries.
    error: S,
}

impl<S: Real> LeftPlane<S> {
    /// For A U + B V = 0 they are U = −Bᵀ and V = Aᵀ.
    fn new(carrier: &dyn Carrier<S>) -> Self {
        let (a, b, error) = carrier.rows();
        let (nu, n) = (a.size(), 2 * a.size());
        let entry = |i: usize, k: usize| if k < nu { -b[(i, k)] } else { a[(i, n - 1 - k)] };
        let basis = (0..n * nu).map(|k| Dual { value: Cx::real(entry(k / n, k % n)), slope: Cx::zero() });
        Self { position: Position::default(), basis: basis.collect(), error }
    }

    /// Yᵀ J Z for ν columns Z, and its derivative.
    fn wronskian(&self, nu: usize, z: &[Dual<S>]) -> [Square<Cx<S>>; 2] {
        let (y, n) = (&self.basis, 2 * nu);
        let term = |i, j, k| y[i * n + n - 1 - k] * z[j * n + k] - y[i * n + k] * z[j * n + n - 1 - k];
        let both = Square::from_fn(nu, |i, j| (0..nu).fold(Dual::zero(), |sum, k| sum + term(i, j, k)));
        [Square::from_fn(nu, |i, j| both[(i, j)].value), Square::from_fn(nu, |i, j| both[(i, j)].slope)]
    }
}

/// Carries the solutions on from the corner, which they reached in so many steps, to meet those of the left end.
fn from_corner<S: Real>(
    Continuation { weyl, breakpoints, .. }: &Continuation<'_>,
    carrier: &dyn Carrier<S>,
    lambda: Cx<S>,
    (corner, steps): (f64, usize),
    arrival: Option<Arrival<S>>,
    widen: fn(S) -> Long,
) -> Result<(Option<Value>, f64), Stall> {
    let Some((frame, balance, mut normalization)) = arrival else { return Ok((None, steps as f64)) };
    let (left, position) =
        (LeftPlane::new(carrier), Position { at: corner, ..weyl.matching.ends.right.mesh.far_end() });
    let affordable = (MAX_COST / (REAL_STEP * price(carrier.bits()))) as usize;
    let (region, steps_left) =
        (Region::point(lambda.to_double()), carrier.max_steps().min(affordable.max(LEAST_STEPS)));
    let mut carried =
        Carried { side: Side::Right, frame, route: Route { region, position, balance, steps_left } };
    let stops = breakpoints.iter().map(|breakpoint| (breakpoint.position, &breakpoint.changes[..]));
    for (stop, changes) in stops.chain([(left.position, &[][..])]) {
        carrier.follow(
            Dual::variable(lambda),
            &mut carried,
            Place::new(Side::Right, stop),
            &mut |frame, _| normalization.record(frame, true),
        )?;
        let (Balance { of_u, of_v, .. }, nu) = (&carried.route.balance, carried.frame.nu());
        let effect =
            |(role, change): &(Role, f64)| change * role.sensitivity(&of_u[..nu], of_v, region.distance(0.0));
        add_error(&mut carried.frame, S::from_f64(changes.iter().map(effect).sum()));
    }

    let Carried { frame, route, .. } = carried;
    let (nu, n) = (frame.nu(), 2 * frame.nu());
    let [matrix, derivative] = left.wronskian(nu, &frame.basis);
    let factors = Lu::new(matrix);
    let slopes = factors.solve(&derivative);
    let slope = (0..nu).fold(Cx::zero(), |sum, k| sum + slopes[(k, k)]);
    // An error of the span moves the basis along its orthogonal complement.
    let complement = |(column, k): (usize, usize)| {
        let weight = route.balance.weight(n, n - 1 - k) * if k < nu { 1.0 } else { -1.0 };
        let value = frame.basis[column * n + n - 1 - k].value.conj().scale(S::from_f64(weight));
        Dual { value, slope: Cx::zero() }
    };
    let complement: Vec<_> = (0..n * nu).map(|k| complement((k / n, k % n))).collect();
    let (size, unit) = (|square: S| 0.5 * square.log2_abs(), -f64::from(carrier.bits()));
    let of_span =
        error_of(&frame).max(0.0) + size(factors.solve(&left.wronskian(nu, &complement)[0]).square());
    let of_left = size(factors.inverse().square() * square_sum(&frame.basis)) + left.error.log2_abs();
    let noise = (normalization.worst + unit).exp2() + (of_span + unit).exp2() + of_left.exp2();
    let log = factors.log_determinant() + Cx::real(normalization.log);
    let value = Value { log, slope: slope.to_double(), step: slope.recip().map(widen), noise };
    let is_known = log.is_finite() && slope.is_finite() && noise.is_finite();
    Ok((is_known.then_some(value), steps as f64 + REAL_STEP * (steps_left - route.steps_left) as f64))
}

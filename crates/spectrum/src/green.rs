//! Green's function, the kernel of the resolvent.
//!
//! Let L and R be the solutions of the left and of the right end, and W = U_Lᵀ V_R − V_Lᵀ U_R their bracket. V falls by
//! one at the source s, so that g(x) = −U_R(x) W⁻¹ U_L(s)ᵀ to the right of it, and −U_L(x) W⁻ᵀ U_R(s)ᵀ to the left. Each
//! family is followed in the direction in which it grows, and keeps an exponent of its own.

use titchmarsh_numbers::{Analytic, Cx, Field, Lu, Packed, Real, Square};
use titchmarsh_operator::{Place, Position, Side};
use titchmarsh_weyl::{Carrier, Cause, Failure, Long};

use crate::eigenvalues::outermost;
use crate::frames::{bracket, dot, largest};
use crate::scalar::Scalar;
use crate::solution::VANISHING_BITS;
use crate::spectrum::Attempt;
use crate::states::Table;
use crate::stops::{Site, Stop, too_far};
use crate::sweep::Ending;
use crate::{Accuracy, Spectrum, States, Value};

/// Near a zero of g, the tolerance is relative to the size of the solutions there over two to this power.
const ZERO_BITS: i32 = 40;
/// The families meet this part of a span inside a source at an end, so that each takes a step.
const INSIDE: f64 = 1e-12;

/// U of some solutions at one point, by columns and over 2^exponent.
struct Top<S> {
    entries: Vec<Cx<S>>,
    error: S,
    /// The largest entry of U and V.
    envelope: S,
    exponent: i32,
}

impl<S: Scalar> Top<S> {
    /// The first rows, of states with 2ν.
    fn of(table: &Table<S>, point: usize, rows: usize, nu: usize) -> Option<Self> {
        let (scale, states): (_, Vec<_>) = (table.scales[point]?, table.at(point).map(|own| own.0).collect());
        let entries = states.chunks(2 * nu).flat_map(|state| &state[..rows]).copied().collect();
        let exponent = scale.exponent.saturating_sub(scale.gauge / 2);
        Some(Self { entries, error: scale.error_of_u, envelope: largest(&states), exponent })
    }
}

/// A bound on the spectral norm.
fn norm<S: Real>(matrix: &Square<Cx<S>>) -> S {
    let most = |entry: &dyn Fn(usize, usize) -> S| {
        let sum = |a: usize| (0..matrix.size()).fold(S::zero(), |sum, b| sum + entry(a, b));
        (0..matrix.size()).map(sum).fold(S::zero(), |most, own| if own <= most { most } else { own })
    };
    (most(&|a, b| matrix[(a, b)].abs()) * most(&|a, b| matrix[(b, a)].abs())).sqrt()
}

/// One request.
struct Kernel<'a> {
    spectrum: &'a Spectrum,
    is_below: bool,
    /// The error that counts as none, as a binary logarithm.
    negligible: f64,
    /// The last is the source's.
    values: Vec<Value<Cx<Long>, Long>>,
    /// Which of the points have not met the tolerance yet.
    is_open: Vec<bool>,
}

impl Kernel<'_> {
    /// Where the two families meet.
    fn joint(&self, source: Place) -> Place {
        let (Position { span, at }, weyl) = (source.position, &self.spectrum.weyl);
        match weyl.planners.left.is_none() && source == Place::default() {
            true => Place::new(Side::Right, Position { span, at: INSIDE }),
            _ if source.position == self.spectrum.planner(source.side).mesh.far_end() => {
                Place::new(source.side, Position { span, at: at - INSIDE })
            }
            _ => source,
        }
    }

    /// Tries the points that are still open, for Im λ ≥ 0. The stops run from right to left.
    fn attempt<S: Scalar>(
        &mut self,
        carrier: &dyn Carrier<S>,
        lambda: Cx<S>,
        stops: &[Stop<S>],
    ) -> Result<Attempt<()>, Failure> {
        let (spectrum, last) = (self.spectrum, self.values.len() - 1);
        let (nu, rank, rows) = (spectrum.nu(), spectrum.rank(), spectrum.green_size());
        let Some(source) = stops.iter().find(|stop| stop.index == last) else {
            return Ok(Attempt::new((), 0.0));
        };
        let side = |stop: &Stop<S>| match stop.place == source.place {
            true if (stop.at > source.at) == (stop.place.side == Side::Left) => Side::Left,
            false if stop.place < source.place => Side::Left,
            _ => Side::Right,
        };
        let mut own = Side::BOTH.map(|end| {
            let is_own =
                |stop: &&Stop<S>| stop.index == last || self.is_open[stop.index] && side(stop) == end;
            stops.iter().filter(is_own).copied().collect::<Vec<_>>()
        });
        own[0].reverse();
        let (joint, mut families) = (self.joint(source.place), Vec::new());
        for (end, stops) in Side::BOTH.into_iter().zip(&own) {
            let mut sweep = spectrum.inwards(carrier, lambda, (end, true), [joint; 2], stops)?;
            let columns = Square::diagonal(rank, Cx::one()).entries().to_vec();
            let ending = Ending { columns, error: S::zero(), lambda_error: S::zero() };
            // A complex condition has copies for both parts of y. The source is in the real one, and below the axis the
            // conjugate is taken.
            let mut table = |imaginary: f64| {
                let mut table = Table::new(last + 1, nu, rank);
                sweep.imaginary = Cx::new(S::zero(), S::from_f64(imaginary));
                sweep.evaluate(&ending, &mut table).map(|()| table)
            };
            let (all, real) = (
                table(if self.is_below { -1.0 } else { 1.0 })?,
                spectrum.is_complex().then(|| table(0.0)).transpose()?,
            );
            families.push((Top::of(real.as_ref().unwrap_or(&all), last, rows, nu), all, sweep.end));
        }
        let gauge = families[1].2.frame.gauge;
        families[0].2.frame.regauge(gauge);
        let ([left, right], n) = ([&families[0].2, &families[1].2], 2 * rank);
        let entry =
            |a: usize, b: usize| bracket(|k| left.frame.basis[a * n + k], &right.frame.basis[b * n..][..n]);
        let inverse = Lu::new(Square::from_fn(rank, entry)).inverse();
        // The errors of the two spans are measured in two norms.
        let ratio = |a: usize| {
            left.route.balance.of_u[a]
                * right.route.balance.of_v[a]
                * f64::from(left.route.balance.gauge - gauge).exp2()
        };
        let mismatch = (0..rank).map(|a| ratio(a).max(ratio(a).recip())).fold(1.0, f64::max).sqrt();
        let angles = (left.frame.angle() + right.frame.angle() + S::from_f64(2.0)) * S::from_f64(mismatch);
        let (size, root) = (norm(&inverse), S::from_f64(rank as f64).sqrt());
        let relative = (size * angles).scale_by_two(-(carrier.bits() as i32));

        let mut worst = f64::NEG_INFINITY;
        for (end, inverse) in [(0, inverse.transpose()), (1, inverse)] {
            let Some(at_source) = &families[1 - end].0 else { return Ok(Attempt::new((), f64::INFINITY)) };
            let column =
                |j: usize| at_source.entries[j..].iter().step_by(rows).map(|&z| -z).collect::<Vec<_>>();
            let image = |column: Vec<Cx<S>>| {
                (0..rank).map(|a| dot((0..rank).map(|b| inverse[(a, b)]), &column)).collect::<Vec<_>>()
            };
            let coefficients: Vec<_> = (0..rows).map(column).map(image).collect();
            let length = |entries: &[Cx<S>]| titchmarsh_numbers::columns::square_sum(entries).sqrt();
            let longest = coefficients.iter().map(|own| length(own)).fold(S::zero(), S::larger);
            let moved = size * root * at_source.error + longest * relative;
            for stop in own[end].iter().filter(|stop| stop.index != last) {
                let Some(here) = Top::of(&families[end].1, stop.index, rows, nu) else { continue };
                let entry = |k: usize| {
                    dot(here.entries[k % rows..].iter().step_by(rows).copied(), &coefficients[k / rows])
                };
                let (entries, exponent): (Vec<_>, _) =
                    ((0..rows * rows).map(entry).collect(), here.exponent.saturating_add(at_source.exponent));
                let error = root * (here.error * longest + (largest(&here.entries) + here.error) * moved);
                let floor = (here.envelope * size * at_source.envelope)
                    .scale_by_two(if spectrum.weyl.can_extend() { -ZERO_BITS } else { 0 });
                let own =
                    match Attempt::new((), error.log2_abs() - largest(&entries).larger(floor).log2_abs())
                        .relative_error
                    {
                        _ if !(relative < S::from_f64(0.1)) => f64::INFINITY,
                        _ if error.log2_abs() + f64::from(exponent) <= self.negligible => f64::NEG_INFINITY,
                        own => own,
                    };
                let scaled = |part: S| part.to_long().scale_by_two(exponent);
                let entries = entries
                    .into_iter()
                    .map(|z| if self.is_below { z.conj() } else { z }.map(scaled))
                    .collect();
                (self.values[stop.index], worst) = (Value { entries, error: scaled(error) }, worst.max(own));
                self.is_open[stop.index] = own > spectrum.tolerance();
            }
        }
        Ok(Attempt::new((), worst))
    }
}

impl Spectrum {
    /// The number of rows of g: that of the channels, or for a general system that of U.
    pub fn green_size(&self) -> usize {
        self.weyl.survey().operator.system.as_ref().map_or(1, |system| system.channels.unwrap_or(system.size))
    }

    /// Leaves out the stops at which g is zero in doubles, and fails if any other is too far.
    fn near_source(
        &self,
        lambda: Cx<f64>,
        source: Place,
        stops: &mut Vec<Stop<f64>>,
        in_doubles: bool,
    ) -> Result<(), Failure> {
        for end in Side::BOTH {
            let outmost =
                |stops: &[Stop<f64>]| stops.iter().fold(source, |far, stop| outermost(end, far, stop.place));
            let (bound, limit) = (outermost(end, source, Place::default()), outmost(stops));
            if in_doubles && outermost(end, limit, bound) != bound {
                let in_core = || self.in_core(lambda.re, end, [bound, limit], VANISHING_BITS);
                let last = self.vanishing(lambda, end, bound, VANISHING_BITS).or_else(in_core);
                stops.retain(|stop| last.is_none_or(|last| outermost(end, stop.place, last) == last));
            }
            let Place { side, position } = outmost(stops);
            if self.planner(side).phase_between(lambda, Position::default(), position)
                > 2.0 * self.weyl.matching.request(0.0).max_phase
            {
                return Err(too_far(self.x(Place { side, position })));
            }
        }
        Ok(())
    }

    /// The N×N kernel g(x, source) at each site, with a tolerance relative to its largest entry there.
    pub fn green(
        &self,
        lambda: Cx<Long>,
        source: Site,
        at: &[Site],
        accuracy: Accuracy,
    ) -> Result<States, Failure> {
        let (sites, above) = ([at, &[source]].concat(), Cx::new(lambda.re, lambda.im.abs()));
        let (mut stops, in_doubles, tolerance) =
            (self.stops(&sites)?, accuracy != Accuracy::Digits, self.tolerance());
        self.near_source(above.to_double(), self.stops(&[source])?[0].place, &mut stops, in_doubles)?;
        let zero = Value {
            entries: vec![Cx::zero(); self.green_size().pow(2)],
            error: Long::from_f64(f64::MIN_POSITIVE),
        };
        let mut kernel = Kernel {
            spectrum: self,
            is_below: lambda.im.is_negative(),
            negligible: if in_doubles { f64::MIN_POSITIVE.log2() } else { f64::NEG_INFINITY },
            values: vec![zero; sites.len()],
            is_open: vec![true; sites.len()],
        };
        let first = self.tries_doubles(tolerance).then(|| {
            kernel.attempt(&*self.weyl.carrier_in_doubles(f64::INFINITY)?, above.to_double(), &stops)
        });
        let found = self.climb((tolerance, true), f64::INFINITY, first.transpose()?, &mut |carrier| {
            stops.retain(|stop| kernel.is_open[stop.index]);
            kernel.attempt(carrier, above, &self.exact_stops(&stops, &sites)?)
        })?;
        found.map_err(|short| {
            let own = short.failure("λ may be an eigenvalue or an edge of the continuum, where g is infinite, so move it off the real axis");
            let is_pole = lambda.im.is_zero() && short.last.relative_error == f64::INFINITY;
            Failure::new(if is_pole { Cause::Pole } else { own.cause }, own.message)
        })?;
        Ok(kernel.values.into_iter().take(at.len()).collect())
    }
}

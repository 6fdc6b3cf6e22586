//! The S-matrix, from the solutions that arrive at X and the waves there.
//!
//! With the bracket [a, b] = U_aᵀ V_b − V_aᵀ U_b, let F be the outgoing waves, R all that the end admits, closed channels
//! included, and Z the solutions of the other end. The state with the incoming wave F̄ is Z c, where [R, Z] c = [R, F̄], and
//! its outgoing amplitudes are [F̄, Z c]/[F̄, F]. An error Δ of the span of Z moves them by cᵀ Δ c/2.

use titchmarsh_formula::short;
use titchmarsh_numbers::{Analytic, Cx, Field, Lu, Packed, Real, Square};
use titchmarsh_operator::{Continuum, EndKind, Place, Position, Side};
use titchmarsh_transport::Stall;
use titchmarsh_weyl::{Cause, Departure, Failure, Long, Solutions};

use super::eigenphases::eigenphases;
use super::remainder::{add_sizes, grid, index_from};
use super::tail::Analysis;
use super::transport::{OnCarrier, Transport, WithTails};
use crate::Spectrum;
use crate::frames::{dot, largest};
use crate::scalar::Scalar;
use crate::spectrum::Attempt;

/// The waves aim this many bits below the tolerance, which leaves room for interpolation.
pub(super) const WAVE_MARGIN: f64 = 7.0;
/// λ is at a threshold if k² has lost all but this many of its bits.
const THRESHOLD_BITS: i32 = 12;
/// Doubles are not tried where the phase up to X times their epsilon is this many times the tolerance.
const HOPELESS: f64 = 2.0;
/// Values that are carried together may need values of X, or have values of k, this far apart.
const SPREAD: f64 = 3.0;

/// The S-matrix at one λ.
#[derive(Clone, Debug)]
pub struct Scattered {
    /// The open channels, among those that [`Spectrum::scattering_size`] counts.
    pub open: Vec<usize>,
    /// S for them, by columns.
    pub entries: Vec<Cx<Long>>,
    /// Its eigenphases.
    pub phases: Vec<Long>,
    /// The error of both.
    pub error: Long,
}

/// S after one attempt.
pub(super) struct Found<S> {
    pub matrix: Square<Cx<S>>,
    /// It bounds the entries of the error, and half its norm.
    pub error: S,
    /// The part of it from cutting the tails short, as a binary logarithm.
    truncation: f64,
    /// The logarithm of the modulus of the Jost determinant, for values that were carried in lanes.
    pub jost: f64,
}

/// An end through which waves leave.
pub(super) struct Opening<S> {
    side: Side,
    tail: Analysis<S>,
    /// Its open channels.
    open: Vec<usize>,
}

/// What an opening is like at X, for each λ.
struct Outlet<S> {
    side: Side,
    place: Place,
    /// F, with its error by truncation, as a binary logarithm, and by rounding.
    waves: Vec<(Vec<Cx<S>>, f64, S)>,
    /// R.
    planes: Vec<Solutions<S>>,
}

/// The states that come in through one outlet.
struct Incident<S> {
    /// c, with a column for each open channel.
    coefficients: Square<Cx<S>>,
    /// The error of the amplitudes that they leave with.
    error: S,
    truncation: f64,
    jost: f64,
}

pub(super) fn bracket<S: Real>(a: impl Fn(usize) -> Cx<S>, b: &[Cx<S>]) -> Cx<S> {
    let n = b.len();
    (0..n / 2).fold(Cx::zero(), |sum, k| sum.add_product(a(k), b[n - 1 - k]).sub_product(a(n - 1 - k), b[k]))
}

/// Two to a power, or a little more.
pub(super) fn of_size<S: Real>(size: f64) -> S {
    match size {
        f64::NEG_INFINITY => S::zero(),
        ..1e6 => S::from_f64((size - size.floor()).exp2()).scale_by_two(size.floor().max(-1e6) as i32),
        _ => S::from_f64(f64::INFINITY),
    }
}

pub(super) fn no_matrix(spectrum: &Spectrum, side: Side, why: &str) -> Failure {
    let end = short(spectrum.weyl.domain.end(side));
    Failure::new(Cause::Hypothesis, format!("there is no S-matrix for the tail at x = {end}: {why}"))
}

pub(super) fn too_far(stall: Stall) -> Failure {
    let Stall::Steps(x) = stall else { return stall.into() };
    let message = format!(
        "no convergence: the solutions must be followed to x = {} or beyond, which takes more steps than the limit; \
         λ may be very large or very near a threshold, or the tail may be no series in powers of 1/x and need a looser tolerance",
        short(format!("{x:.3e}").parse().unwrap_or(x))
    );
    Failure::new(Cause::Work, message)
}

impl<S: Real> Outlet<S> {
    /// The amplitude of wave j in a state, for one λ.
    fn amplitude(&self, index: usize, j: usize, state: &[Cx<S>]) -> Cx<S> {
        let wave = &self.waves[index].0[j * state.len()..];
        let half = S::from_f64(if self.side == Side::Left { 0.5 } else { -0.5 });
        bracket(|k| wave[k].conj(), state).times_i().scale(half)
    }

    fn incident(&self, index: usize, arrived: &Solutions<S>, bits: u32) -> Incident<S> {
        let ((waves, truncation, rounding), plane) = (&self.waves[index], &self.planes[index]);
        let (nu, unit) = (arrived.error.len().isqrt(), S::one().scale_by_two(-(bits as i32)));
        let (n, open) = (2 * nu, waves.len() / (2 * nu));
        let jost = Lu::new(Square::from_fn(nu, |a, b| {
            bracket(|k| plane.basis[a * n + k], &arrived.basis[b * n..][..n])
        }));
        let coefficients = jost.solve(&Square::from_fn(nu, |a, m| match m < open {
            true => -bracket(|k| waves[m * n + k].conj(), &plane.basis[a * n..][..n]),
            false => Cx::zero(),
        }));
        // Gershgorin's bound on the norm of cᴴ E c, with the rounding of the elimination.
        let (column, own) =
            (|m: usize| &coefficients.entries()[m * nu..][..nu], S::epsilon().mul_count(1 + nu.isqrt()));
        let (mut error, mut square) = (S::zero(), S::zero());
        for m in 0..open {
            let image = |a: usize| {
                dot(arrived.error[a..].iter().step_by(nu).copied(), column(m)).scale(unit)
                    + column(m)[a].scale(own)
            };
            let image: Vec<_> = (0..nu).map(image).collect();
            let entries =
                (0..open).map(|l| dot(column(l).iter().map(|c| c.conj()), &image).norm_sqr().sqrt());
            error = error.larger(entries.fold(S::zero(), |sum, entry| sum + entry));
            square = square.larger(titchmarsh_numbers::columns::square_sum(column(m)));
        }
        // Near a resonance the closed channels hold far more than the incoming wave, and their errors count for more.
        let (gain, angle) = match open < nu {
            true => (
                S::from_f64(2.0) + square.sqrt(),
                (0..nu).fold(S::zero(), |sum, a| sum + plane.error[a * (nu + 1)].re.abs()),
            ),
            false => (S::from_f64(2.0), S::zero()),
        };
        let truncation = truncation + gain.log2_abs();
        // The product with zero hands on a NaN, which `larger` may have dropped.
        let check = (coefficients.square() + arrived.error[0].re) * S::zero();
        let error = (error + angle * unit * gain * gain).div_count(2)
            + *rounding * gain
            + of_size(truncation)
            + check;
        let jost = jost.log_determinant().re - arrived.log_determinant - plane.log_determinant;
        Incident { coefficients, error, truncation, jost }
    }
}

/// The state Z c.
fn combined<S: Real>(basis: &[Cx<S>], coefficients: &[Cx<S>]) -> Vec<Cx<S>> {
    let rows = basis.len() / coefficients.len();
    (0..rows).map(|j| dot(basis[j..].iter().step_by(rows).copied(), coefficients)).collect()
}

impl Spectrum {
    /// The ends that have channels of which one can be open.
    pub(super) fn outlets(&self) -> impl Iterator<Item = Side> {
        self.weyl.domain.iter().filter_map(|(side, survey)| {
            let may_open =
                survey.kind() == EndKind::Infinite && survey.infinity.continuum != Continuum::Empty;
            (may_open && f64::tail(self, side, 0).is_ok()).then_some(side)
        })
    }

    /// The number of channels at the ends through which waves can leave.
    pub fn scattering_size(&self) -> usize {
        self.nu() * self.outlets().count().max(1)
    }

    /// The open channels among those.
    pub(super) fn open_channels<S>(&self, openings: &[Opening<S>]) -> Vec<usize> {
        let first = |side: Side| self.nu() * self.outlets().take_while(|&own| own != side).count();
        openings.iter().flat_map(|own| own.open.iter().map(move |j| first(own.side) + j)).collect()
    }

    /// Whether the solutions of an end whose continuum is not known carry no flux, as in a gap between bands.
    fn is_in_gap(&self, side: Side, lambda: f64) -> bool {
        let Ok(carrier) = self.weyl.carrier_in_doubles(f64::INFINITY) else { return false };
        let (transport, base) = (OnCarrier(self, &*carrier), Position::default());
        let plans = transport.plans(side, &[lambda], base).unwrap_or_default();
        plans.first().and_then(|plan| carrier.start(Cx::real(lambda), side, plan).ok()).is_some_and(|start| {
            let noise = 4.0 * f64::EPSILON * (1.0 + start.frame.angle());
            let is_real = |a: usize| titchmarsh_weyl::flux(&start.frame, a, a).abs() <= noise.min(1e-9);
            plans[0].start != titchmarsh_ends::Start::Contraction && (0..self.nu()).all(is_real)
        })
    }

    /// The ends with open channels. There are none if the scalar cannot tell λ from a threshold, and a wider one may.
    pub(super) fn openings<S: WithTails>(&self, lambda: S, bits: u32) -> Result<Vec<Opening<S>>, Failure> {
        let (mut openings, mut lowest) = (Vec::new(), f64::INFINITY);
        for (side, survey) in self.weyl.domain.iter() {
            let continuum = survey.infinity.continuum;
            if continuum.lies_above(lambda.to_f64()) {
                lowest = if let Continuum::From(start) = continuum { lowest.min(start) } else { lowest };
                continue;
            } else if survey.kind() != EndKind::Infinite {
                return Err(no_matrix(
                    self,
                    side,
                    "the end is finite, and yet may have a continuum at this λ",
                ));
            }
            let (tail, mut open) = (S::tail(self, side, bits), Vec::new());
            let channels = match &*tail {
                Ok(tail) => &tail.channels,
                Err(_) if continuum == Continuum::Bands && self.is_in_gap(side, lambda.to_f64()) => continue,
                Err(why) => return Err(no_matrix(self, side, why)),
            };
            for (j, channel) in channels.iter().enumerate().filter_map(|(j, own)| Some((j, own.as_ref()?))) {
                let (square, noise) = channel.square(lambda);
                let is_unsure = noise > 0.0
                    && !(square.abs() > channel.limit[0].abs() * S::epsilon().scale_by_two(THRESHOLD_BITS));
                if is_unsure && S::BITS == f64::MANTISSA_DIGITS && self.weyl.can_extend() {
                    return Ok(Vec::new());
                }
                open.extend((square > S::zero() && !is_unsure).then_some(j));
                lowest = lowest.min((channel.limit[0] / channel.limit[1]).to_f64());
            }
            openings.extend((!open.is_empty()).then_some(Opening { side, tail, open }));
        }
        let why = match lowest.is_finite() {
            _ if !openings.is_empty() => return Ok(openings),
            true => format!("λ must lie above the lowest threshold, which is {}", short(lowest + 0.0)),
            false => "that takes an infinite end at which q has a limit".into(),
        };
        Err(Failure::new(Cause::Hypothesis, format!("no channel is open: {why}")))
    }

    /// Whether both ends are infinite.
    fn is_whole_line(&self) -> bool {
        Side::BOTH.iter().all(|&side| self.weyl.domain.kind(side) == EndKind::Infinite)
    }

    /// The waves of an opening at one X for all λ. There are none if doubles cannot follow them so far, or if the values
    /// are too unlike to share an X.
    fn outlet<S: Scalar>(
        &self,
        transport: &dyn Transport<S>,
        Opening { side, tail, open }: &Opening<S>,
        lambdas: &[S],
        goal: f64,
    ) -> Result<Option<Outlet<S>>, Failure> {
        let (side, nu) = (*side, self.nu());
        let tail = tail.as_ref().as_ref().map_err(|why| no_matrix(self, side, why))?;
        let all = lambdas.iter().map(|&lambda| tail.waves(lambda, open, !self.is_whole_line(), goal));
        let all = all.collect::<Result<Vec<_>, _>>().map_err(|why| no_matrix(self, side, &why))?;
        let range = |of: &dyn Fn(usize) -> f64| {
            (0..all.len()).map(of).fold([f64::MAX, 0.0], |[a, b], own| [own.min(a), own.max(b)])
        };
        let ([nearest, reach], [slowest, fastest]) =
            (range(&|k| all[k].reach()), range(&|k| all[k].fastest()));
        let t = if reach > 0.0 { grid(index_from(reach)) } else { 0.0 };
        let (position, phase) = (Position { span: tail.span, at: t }, fastest * t);
        let (place, is_double) = (Place::new(side, position), S::BITS == f64::MANTISSA_DIGITS);
        if !(position < self.planner(side).mesh.far_end())
            || tail.remainder.is_slow && phase > 2.0 * self.weyl.matching.request(0.0).max_phase
        {
            return Err(too_far(Stall::Steps(self.x(place))));
        } else if is_double
            && self.weyl.can_extend()
            && phase * f64::EPSILON > HOPELESS * self.tolerance().exp2()
            || reach > SPREAD * nearest + tail.start.magnitude() + 1.0 / fastest
            || fastest > SPREAD * slowest && phase > 1.0
        {
            return Ok(None);
        }
        let (leading, sign) =
            ((tail.leading)(t).map_err(Stall::from)?, if side == Side::Left { -S::one() } else { S::one() });
        let waves = all.iter().map(|own| {
            let (states, noise) = own.at(t, sign, &leading);
            // The series of the gamma function is no better than the working precision.
            (
                states,
                own.truncation(t),
                S::epsilon() * S::from_f64(noise) + S::one().scale_by_two(-(transport.bits() as i32)),
            )
        });
        let waves: Vec<_> = waves.collect();
        let planes = if open.len() < nu {
            let plans = transport.plans(side, lambdas, position).map_err(too_far)?;
            transport.carry(lambdas, Departure::Planned(side, &plans), place).map_err(too_far)?
        } else {
            let (error, drift) = (vec![Cx::zero(); nu * nu], S::zero());
            let own = Solutions {
                basis: Vec::new(),
                error,
                product: Vec::new(),
                drift,
                log_determinant: 0.0,
                weight: 1.0,
            };
            waves.iter().map(|wave| Solutions { basis: wave.0.clone(), ..own.clone() }).collect()
        };
        Ok(Some(Outlet { side, place, waves, planes }))
    }

    /// One attempt at S for each of some λ that have the same openings, if [`outlet`](Self::outlet) allows it.
    pub(super) fn scatter<S: Scalar>(
        &self,
        transport: &dyn Transport<S>,
        openings: &[Opening<S>],
        lambdas: &[S],
        goal: f64,
    ) -> Result<Option<Vec<Found<S>>>, Failure> {
        let outlets = openings.iter().map(|own| self.outlet(transport, own, lambdas, goal));
        let Some(outlets) = outlets.collect::<Result<Option<Vec<_>>, _>>()?.filter(|all| !all.is_empty())
        else {
            return Ok(None);
        };
        let (nu, bits, counts) =
            (self.nu(), transport.bits(), openings.iter().map(|own| own.open.len()).collect::<Vec<_>>());
        let blank = |_| Found {
            matrix: Square::diagonal(counts.iter().sum(), Cx::zero()),
            error: S::zero(),
            truncation: f64::NEG_INFINITY,
            jost: 0.0,
        };
        let (mut all, sign): (Vec<_>, _) =
            (lambdas.iter().map(blank).collect(), if self.is_whole_line() { S::one() } else { -S::one() });
        // With one channel on each side, r follows from the phase of t.
        let is_mirrored = outlets.len() == 2 && nu == 1;
        for (own, outlet) in outlets.iter().enumerate().skip(is_mirrored.into()) {
            let (other, first) = (outlets.get(1 - own), own * counts[0]);
            let arrived = match other {
                Some(other) => {
                    transport.carry(lambdas, Departure::Given(other.place, &other.planes), outlet.place)
                }
                None => self.closed_family(transport, outlet.side.other(), lambdas, outlet.place),
            };
            for (index, (arrived, found)) in arrived.map_err(too_far)?.iter().zip(&mut all).enumerate() {
                let Incident { coefficients, mut error, mut truncation, jost } =
                    outlet.incident(index, arrived, bits);
                for (m, column) in coefficients.entries().chunks(nu).enumerate().take(counts[own]) {
                    let state = combined(&arrived.basis, column);
                    (0..counts[own]).for_each(|j| {
                        found.matrix[(first + j, first + m)] = outlet.amplitude(index, j, &state).scale(sign)
                    });
                    if let Some(other) = other {
                        let state = combined(&other.planes[index].basis, &combined(&arrived.product, column));
                        (0..counts[1 - own]).for_each(|j| {
                            found.matrix[(counts[0] - first + j, first + m)] =
                                other.amplitude(index, j, &state)
                        });
                    }
                }
                if let Some((_, cut, rounding)) = other.map(|other| &other.waves[index]) {
                    (error, truncation) =
                        (error + (*rounding + of_size(*cut)).mul_count(2), add_sizes(truncation, cut + 1.0));
                }
                if is_mirrored {
                    let (c, wave, weight) =
                        (coefficients[(0, 0)], &outlet.waves[index].0, S::from_f64(arrived.weight));
                    let size =
                        ((wave[0].norm_sqr() * weight + wave[1].norm_sqr() / weight) * c.norm_sqr()).sqrt();
                    error += (arrived.drift.mul_count(2) + arrived.error[0].re.abs() * size)
                        .scale_by_two(-(bits as i32));
                    (found.matrix[(0, 0)], found.matrix[(1, 0)]) =
                        (-found.matrix[(1, 1)].conj() * c / c.conj(), found.matrix[(0, 1)]);
                }
                (found.error, found.truncation, found.jost) = (
                    found.error.larger(error) + found.error * S::zero(),
                    found.truncation.max(truncation),
                    jost,
                );
            }
        }
        for Found { matrix, error, .. } in &mut all {
            for (a, b) in (0..matrix.size()).flat_map(|b| (0..b).map(move |a| (a, b))) {
                let mean = (matrix[(a, b)] + matrix[(b, a)]).div_count(2);
                *error = (matrix[(a, b)] - mean).abs().larger(*error);
                (matrix[(a, b)], matrix[(b, a)]) = (mean, mean);
            }
        }
        Ok(Some(all))
    }

    /// `goal` is that of the waves, and is lowered where they fell short.
    fn attempt_scattering<S: WithTails>(
        &self,
        transport: &dyn Transport<S>,
        lambda: S,
        goal: &mut f64,
    ) -> Result<Attempt<Option<Scattered>>, Failure> {
        let openings = self.openings(lambda, transport.bits())?;
        let Some(Found { matrix, error, truncation, .. }) =
            self.scatter(transport, &openings, &[lambda], *goal)?.and_then(|mut all| all.pop())
        else {
            return Ok(Attempt::new(None, self.tolerance() + WAVE_MARGIN));
        };
        let excess = truncation + WAVE_MARGIN - 2.0 - self.tolerance();
        *goal =
            (*goal - if excess > 0.0 { excess } else { 0.0 }).max(-f64::from(transport.bits()) - WAVE_MARGIN);
        let (relative, mut phases) =
            (error.log2_abs() - largest(matrix.entries()).log2_abs(), vec![S::zero(); matrix.size()]);
        if relative <= self.tolerance() {
            eigenphases(|a, b| matrix[(a, b)], error, &mut phases);
        }
        let (entries, phases) = (
            matrix.entries().iter().map(|z| z.map(S::to_long)).collect(),
            phases.into_iter().map(S::to_long).collect(),
        );
        let scattered =
            Scattered { open: self.open_channels(&openings), entries, phases, error: error.to_long() };
        Ok(Attempt::new(Some(scattered), relative))
    }

    /// The S-matrix of an equation of order 2.
    pub fn scattering(&self, lambda: Long) -> Result<Scattered, Failure> {
        let (tolerance, mut goal) = (self.tolerance(), self.tolerance() - WAVE_MARGIN);
        let first = self.tries_doubles(tolerance).then(|| {
            let carrier = self.weyl.carrier_in_doubles(f64::INFINITY)?;
            self.attempt_scattering(&OnCarrier(self, &*carrier), lambda.to_f64(), &mut goal)
        });
        let found = self.climb((tolerance, true), f64::INFINITY, first.transpose()?, &mut |carrier| {
            self.attempt_scattering(&OnCarrier(self, carrier), lambda, &mut goal)
        })?;
        let cause = "λ may be at a threshold, at a bound state in the continuum or at a very narrow resonance, so move it a little";
        found.map_err(|short| short.failure(cause))?.ok_or_else(|| Failure::new(Cause::Tolerance, cause))
    }
}

//! The waves of one end at X, and the states that come in through it.
//!
//! With the bracket [a, b] = U_aᵀ V_b − V_aᵀ U_b, let F be the outgoing waves, R all that the end admits, closed channels
//! included, and Z the solutions of the other end. The state with the incoming wave F̄ is Z c = F̄ + R d, where
//! [R, Z] c = [R, F̄], and its outgoing amplitudes are [F̄, Z c]/[F̄, F]. Errors Δ of the spans of Z and of R move them by
//! cᵀ Δ c/2 and by dᵀ Δ d/2.

use titchmarsh_numbers::{Cx, Field, Lu, Packed, Real, Square};
use titchmarsh_operator::{Place, Position, Side};
use titchmarsh_transport::Stall;
use titchmarsh_weyl::{Departure, Failure, Solutions};

use super::openings::{Opening, no_matrix, too_far};
use super::remainder::{add_sizes, grid, index_from, of_size};
use super::short_waves::SHORT_PHASE;
use super::transport::Transport;
use crate::Spectrum;
use crate::frames::{bracket, dot};
use crate::scalar::Scalar;

/// Doubles are not tried where the phase up to X times their epsilon is this many times the tolerance.
const HOPELESS: f64 = 2.0;
/// Values that are carried together may need values of X, or have values of k, this far apart.
const SPREAD: f64 = 3.0;

/// F for one λ, and its relative errors.
pub(super) struct Outgoing<S> {
    pub states: Vec<Cx<S>>,
    /// By cutting the tail short, as a binary logarithm.
    pub truncation: f64,
    pub rounding: S,
}

/// What an opening is like at X, for each λ.
pub(super) struct Outlet<S> {
    pub side: Side,
    pub place: Place,
    pub waves: Vec<Outgoing<S>>,
    /// R.
    pub planes: Vec<Solutions<S>>,
}

/// The states that come in through one outlet.
pub(super) struct Incident<S> {
    /// c, with a column for each open channel.
    pub coefficients: Square<Cx<S>>,
    /// The error of the amplitudes that they leave with, and the part of it that a further X would lessen.
    pub error: S,
    pub truncation: f64,
    pub jost: f64,
}

/// Gershgorin's bound on the norm of cᴴ (unit · E + rounding) c/2, for the first columns of c.
fn effect<S: Real>(
    error: &[Cx<S>],
    [unit, rounding]: [S; 2],
    coefficients: &Square<Cx<S>>,
    open: usize,
) -> S {
    let (nu, mut most) = (coefficients.size(), S::zero());
    let columns = || coefficients.entries().chunks(nu).take(open);
    for column in columns() {
        let image = |a: usize| {
            dot(error[a..].iter().step_by(nu).copied(), column).scale(unit) + column[a].scale(rounding)
        };
        let image: Vec<_> = (0..nu).map(image).collect();
        let sum = columns().fold(S::zero(), |sum, other| {
            sum + dot(other.iter().map(|c| c.conj()), &image).norm_sqr().sqrt()
        });
        // The product with zero hands on a NaN, which `larger` may drop.
        most = most.larger(sum) + (most + sum) * S::zero();
    }
    most.div_count(2)
}

impl<S: Real> Outlet<S> {
    /// The amplitude of wave j in a state, for one λ.
    pub(super) fn amplitude(&self, index: usize, j: usize, state: &[Cx<S>]) -> Cx<S> {
        let wave = &self.waves[index].states[j * state.len()..];
        let half = S::from_f64(if self.side == Side::Left { 0.5 } else { -0.5 });
        bracket(|k| wave[k].conj(), state).times_i().scale(half)
    }

    pub(super) fn incident(&self, index: usize, arrived: &Solutions<S>, bits: u32) -> Incident<S> {
        let (Outgoing { states, truncation, rounding }, plane) = (&self.waves[index], &self.planes[index]);
        let (nu, unit) = (arrived.error.len().isqrt(), S::one().scale_by_two(-(bits as i32)));
        let (n, open) = (2 * nu, states.len() / (2 * nu));
        let brackets = |own: &[Cx<S>], other: &[Cx<S>]| {
            let incoming = |a: usize, m: usize| match m < open {
                true => -bracket(|k| states[m * n + k].conj(), &own[a * n..][..n]),
                false => Cx::zero(),
            };
            let jost = Lu::new(Square::from_fn(nu, |a, b| bracket(|k| own[a * n + k], &other[b * n..][..n])));
            (jost.solve(&Square::from_fn(nu, incoming)), jost)
        };
        let (coefficients, jost) = brackets(&plane.basis, &arrived.basis);
        let mut error =
            effect(&arrived.error, [unit, S::epsilon().mul_count(1 + nu.isqrt())], &coefficients, open);
        let (mut gain, mut of_plane) = (S::from_f64(2.0), f64::NEG_INFINITY);
        if open < nu {
            // Near a resonance the closed channels hold far more than the incoming wave, and their errors count for more.
            let own =
                effect(&plane.error, [unit, S::zero()], &brackets(&arrived.basis, &plane.basis).0, open);
            (error, of_plane) = (error + own, own.log2_abs());
            gain += coefficients.square().div_count(open).sqrt();
        }
        let truncation = truncation + gain.log2_abs();
        let jost = jost.log_determinant().re - arrived.log_determinant - plane.log_determinant;
        Incident {
            coefficients,
            error: error + *rounding * gain + of_size(truncation),
            truncation: truncation.max(of_plane),
            jost,
        }
    }
}

impl Spectrum {
    /// The waves of an opening at one X for all λ, to 2^goal. There are none if doubles cannot follow them so far, or if the
    /// values are too unlike to share an X.
    pub(super) fn outlet<S: Scalar>(
        &self,
        transport: &dyn Transport<S>,
        Opening { side, tail, open }: &Opening<S>,
        lambdas: &[S],
        goal: f64,
    ) -> Result<Option<Outlet<S>>, Failure> {
        let (side, nu, bits) = (*side, self.nu(), transport.bits() as i32);
        let tail = tail.as_ref().as_ref().map_err(|why| no_matrix(self, side, why))?;
        let all: Vec<_> =
            lambdas.iter().map(|&lambda| tail.waves(lambda, open, !self.is_whole_line(), goal)).collect();
        let range =
            |values: &[f64]| values.iter().fold([f64::MAX, 0.0], |[a, b], own| [own.min(a), own.max(b)]);
        let (reaches, ks): (Vec<_>, Vec<_>) = all.iter().map(|own| (own.reach(), own.fastest())).unzip();
        let ([nearest, reach], [slowest, fastest]) = (range(&reaches), range(&ks));
        let (far, largest) =
            (index_from(reach), lambdas.iter().map(|own| own.magnitude()).fold(0.0, f64::max));
        let short_waves =
            tail.short_waves.as_ref().filter(|_| slowest * reach > 2.0 * SHORT_PHASE && goal > -56.0);
        let nearer = short_waves.and_then(|own| own.before(far, &ks, largest, goal.exp2()));
        let far = if reach > 0.0 { grid(far) } else { 0.0 };
        let t = nearer.as_ref().map_or(far, |nearer| nearer[0].t);

        let (position, phase) = (Position { span: tail.span, at: t }, fastest * t);
        let (place, most) = (Place::new(side, position), 2.0 * self.weyl.matching.request(0.0).max_phase);
        let is_hopeless =
            S::BITS == f64::MANTISSA_DIGITS && phase * f64::EPSILON > HOPELESS * self.tolerance().exp2();
        let are_unlike = t > SPREAD * nearest + tail.start.magnitude() + 1.0 / fastest
            || fastest > SPREAD * slowest && phase > 1.0;
        if !(position < self.planner(side).mesh.far_end()) || tail.remainder.is_slow && phase > most {
            return Err(too_far(Stall::Steps(self.x(place))));
        } else if is_hopeless && self.weyl.can_extend() || are_unlike {
            return Ok(None);
        }
        let (leading, sign) =
            ((tail.leading)(t).map_err(Stall::from)?, if side == Side::Left { -S::one() } else { S::one() });
        let outgoing = |index: usize| {
            let nearer = nearer.as_ref().map(|all| all[index]);
            let ((states, noise), cut) =
                (all[index].at(S::from_f64(far), nearer, sign, &leading), all[index].truncation(far));
            // The series of the gamma function is no better than the working precision.
            let rounding = S::epsilon() * S::from_f64(noise) + S::one().scale_by_two(-bits);
            Outgoing {
                states,
                truncation: nearer.map_or(cut, |own| add_sizes(cut, own.error.log2())),
                rounding,
            }
        };
        let waves: Vec<_> = (0..all.len()).map(outgoing).collect();
        let plane = |index: usize| {
            let (mut basis, mut error) = (waves[index].states.clone(), vec![Cx::zero(); nu * nu]);
            for (b, (state, own)) in (open.len()..).zip(all[index].decaying(t, sign, &leading)) {
                basis.extend(state);
                error[b * (nu + 1)] = Cx::real(own.scale_by_two(bits));
            }
            Solutions {
                basis,
                error,
                product: Vec::new(),
                drift: S::zero(),
                log_determinant: 0.0,
                weight: 1.0,
            }
        };
        let planes = if open.len() == nu || tail.is_short() {
            (0..all.len()).map(plane).collect()
        } else {
            let plans = transport.plans(side, lambdas, position).map_err(too_far)?;
            transport.carry(lambdas, Departure::Planned(side, &plans), place).map_err(too_far)?
        };
        Ok(Some(Outlet { side, place, waves, planes }))
    }
}

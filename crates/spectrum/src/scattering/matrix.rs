//! The S-matrix, from the states that come in through each end.

use titchmarsh_numbers::{Analytic, Cx, Field, Packed, Real, Square};
use titchmarsh_weyl::{Cause, Departure, Failure, Long};

use super::eigenphases::eigenphases;
use super::openings::{Opening, too_far};
use super::outlet::{Incident, Outgoing};
use super::remainder::{add_sizes, of_size};
use super::transport::{OnCarrier, Transport, WithTails};
use crate::Spectrum;
use crate::frames::{dot, largest};
use crate::scalar::Scalar;
use crate::spectrum::Attempt;

/// The waves aim this many bits below the tolerance, which leaves room for interpolation.
pub(super) const WAVE_MARGIN: f64 = 7.0;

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

/// The state Z c.
fn combined<S: Real>(basis: &[Cx<S>], coefficients: &[Cx<S>]) -> Vec<Cx<S>> {
    let rows = basis.len() / coefficients.len();
    (0..rows).map(|j| dot(basis[j..].iter().step_by(rows).copied(), coefficients)).collect()
}

impl Spectrum {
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
                if let Some(Outgoing { truncation: cut, rounding, .. }) =
                    other.map(|other| &other.waves[index])
                {
                    (error, truncation) =
                        (error + (*rounding + of_size(*cut)).mul_count(2), add_sizes(truncation, cut + 1.0));
                }
                if is_mirrored {
                    let (c, wave, weight) =
                        (coefficients[(0, 0)], &outlet.waves[index].states, S::from_f64(arrived.weight));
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
            // The rotations that give the eigenphases are rounded too.
            *error += S::epsilon().mul_count(2 * (matrix.size() - 1));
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
        self.scattering_from(lambda, self.tries_doubles(self.tolerance()))
    }

    /// The same with a first attempt in doubles, or without.
    pub(super) fn scattering_from(&self, lambda: Long, in_doubles: bool) -> Result<Scattered, Failure> {
        let (tolerance, mut goal) = (self.tolerance(), self.tolerance() - WAVE_MARGIN);
        let first = in_doubles.then(|| {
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

//! The density Im M(λ + i0)/π. The engine gives Im M from the flux, to full relative accuracy.

use std::f64::consts::FRAC_1_PI;

use num_complex::Complex64;
use titchmarsh_numbers::{Analytic, Cx};
use titchmarsh_operator::{Continuum, Position};

use titchmarsh_weyl::{Cause, Failure, Long, Record, Settings, Start, Summary, Weyl};

use crate::frames::largest;
use crate::{Spectrum, Value};

/// A flux that is damped by this many bits is below the range of doubles, even beside a level that the most bits resolve.
const SCREENING_BITS: f64 = 8192.0;

/// Says what the engine's failure means for the density.
fn reworded(failure: Failure) -> Failure {
    if !matches!(failure.cause, Cause::Pole | Cause::Tolerance) {
        return failure;
    }
    let message = "the tolerance is not met: λ may be an edge of the continuum, where the density can be infinite, \
                   or an eigenvalue within it; move λ a little";
    Failure::new(failure.cause, message)
}

/// Writes Im M/π, and returns its error.
fn over_pi(matrix: impl Iterator<Item = f64>, error: f64, density: &mut [f64]) -> f64 {
    density.iter_mut().zip(matrix).for_each(|(entry, part)| *entry = part * FRAC_1_PI);
    error * FRAC_1_PI + f64::EPSILON * density.iter().fold(0.0, |most: f64, entry| most.max(entry.abs()))
}

impl Spectrum {
    /// Whether the survey alone shows that λ lies outside the continuum.
    pub(crate) fn is_below_continuum(&self, lambda: f64) -> bool {
        self.weyl.domain.continuum().lies_above(lambda)
    }

    pub(crate) fn by_flux(&self) -> &Weyl {
        let tolerance = self.weyl.settings.tolerance;
        // The division by π is rounded too.
        let tolerance = tolerance - (1.0 + (-51.0 - tolerance).exp2()).log2().min(1.0) - 0.01;
        self.flux.get_or_init(|| self.weyl.with_settings(Settings { tolerance, ..self.weyl.settings }, true))
    }

    /// A barrier may hide a tail that cannot be followed, and yet not hide Im M.
    fn by_matrix(&self, lambda: f64, density: &mut [f64]) -> Option<f64> {
        let estimate = self.weyl.value(Cx::real(lambda), false).ok()?;
        let error = over_pi(estimate.matrix.iter().map(|entry| entry.im), estimate.error, density);
        (error <= self.weyl.settings.tolerance.exp2() * largest(density)).then_some(error)
    }

    /// Whether every wave that leaves has come through so thick a barrier that no double holds what is left of it.
    fn is_screened(&self, lambda: f64) -> bool {
        self.weyl.planners.iter().all(|(_, planner)| {
            let (base, continuum) = (Position::default(), planner.mesh.sampler().survey().infinity.continuum);
            continuum.lies_above(lambda)
                || continuum != Continuum::Bands && {
                    let allowed = planner.first_allowed(lambda, base).unwrap_or(planner.mesh.far_end());
                    allowed > base && planner.wall(lambda, base, allowed, SCREENING_BITS).is_some()
                }
        })
    }

    /// The density in doubles.
    pub fn density(&self, lambda: f64) -> Result<Value<f64>, Failure> {
        let mut entries = vec![0.0; self.size().pow(2)];
        if self.is_below_continuum(lambda) {
            return Ok(Value { entries, error: 0.0 });
        }
        // A level before the barrier or behind it would have kept M from its tolerance.
        if self.is_screened(lambda) && self.weyl.value(Cx::real(lambda), false).is_ok() {
            return Ok(Value { entries, error: f64::MIN_POSITIVE });
        }
        let error = match self.by_flux().value(Cx::real(lambda), false) {
            Ok(estimate) => {
                over_pi(estimate.matrix.iter().map(|entry| entry.im), estimate.error, &mut entries)
            }
            Err(failure) => self.by_matrix(lambda, &mut entries).ok_or_else(|| reworded(failure))?,
        };
        Ok(Value { entries, error })
    }

    /// The densities at many points, ν² entries at a time, with NaN for one that fails.
    pub fn densities<R: Record>(&self, lambdas: &[f64], values: &mut [f64], records: &mut [R]) {
        let (size, lowest) = (self.size().pow(2), lambdas.iter().copied().fold(f64::INFINITY, f64::min));
        let any_screened = lowest.is_finite() && !self.is_below_continuum(lowest) && self.is_screened(lowest);
        let is_open =
            |lambda: &f64| !(self.is_below_continuum(*lambda) || any_screened && self.is_screened(*lambda));
        let mut open = Vec::with_capacity(lambdas.len());
        open.extend(lambdas.iter().copied().filter(is_open).map(Complex64::from));
        let (mut matrices, mut errors) = (vec![Complex64::ZERO; open.len() * size], vec![0.0; open.len()]);
        self.by_flux().matrices(&open, &mut matrices, &mut errors);
        let mut known = matrices.chunks_exact(size).zip(errors);
        let summary = Summary { x: f64::NAN, start: Start::Contraction };
        for ((lambda, value), record) in lambdas.iter().zip(values.chunks_exact_mut(size)).zip(records) {
            *record = match if is_open(lambda) { known.next() } else { None } {
                None if self.is_below_continuum(*lambda) => {
                    R::success(over_pi(std::iter::repeat(0.0), 0.0, value), summary)
                }
                Some((matrix, error)) if error.is_finite() => {
                    R::success(over_pi(matrix.iter().map(|entry| entry.im), error, value), summary)
                }
                // The cause of a failure was not kept.
                _ => match self.density(*lambda) {
                    Ok(density) => {
                        value.copy_from_slice(&density.entries);
                        R::success(density.error, summary)
                    }
                    Err(failure) => {
                        value.fill(f64::NAN);
                        R::failure(failure)
                    }
                },
            };
        }
    }

    /// The density in extended precision.
    pub fn density_digits(&self, lambda: Long) -> Result<Value<Long>, Failure> {
        if self.is_below_continuum(lambda.to_f64()) {
            return Ok(Value { entries: vec![Long::ZERO; self.size().pow(2)], error: Long::ZERO });
        }
        let estimate = self.by_flux().digits(Cx::real(lambda), false).map_err(reworded)?;
        let entries = estimate.matrix.iter().map(|entry| entry.im / Long::pi()).collect();
        Ok(Value { entries, error: estimate.error / Long::pi() })
    }
}

//! Whether A is semidefinite and the leading coefficient positive, as far as their values at many points tell.

use titchmarsh_formula::short;

use super::Hamiltonian;
use super::symmetric::first_indefinite;
use crate::{Position, Sampler};

/// The points that are looked at in each span, and in each octave of a tail.
const POINTS: usize = 64;
/// The octaves towards each end of a span that are looked at.
const OCTAVES: usize = 24;
/// A matrix that is semidefinite but for this part of its diagonal is taken to be so.
const ROUNDING: f64 = 1e-13;

impl Hamiltonian {
    /// Says where A is not semidefinite, or the leading coefficient of channels is not positive definite.
    pub fn check_definite(&self, sampler: &Sampler<f64>) -> Result<(), String> {
        let checks = match self.channels {
            Some(count) => vec![
                ("the weight".to_string(), true, (0, count)),
                (format!("p_{}", self.half_order()), false, (2 * self.size - count, count)),
            ],
            None => vec![("A".to_string(), true, (0, 2 * self.size))],
        };
        for (name, of_lambda, rows) in checks {
            let coefficients = &sampler.survey().operator.coefficients;
            let varies =
                |term: usize, _| f64::from(coefficients[term].1.formula().is_none_or(|own| own.varies()));
            let count = if self.block(of_lambda, rows, varies).square() > 0.0 { usize::MAX } else { 1 };
            for position in positions(sampler).take(count) {
                let Ok(values) = sampler.jets(position, 0.0, 1) else { continue };
                let block = self.block(of_lambda, rows, |term, factor| factor * values[term].1[0]);
                if block.square().is_normal()
                    && let Some(k) = first_indefinite(block, ROUNDING)
                {
                    return Err(format!(
                        "{name} must be positive {}definite, and is not at x = {}: entry ({k}, {k}) is too small",
                        if of_lambda { "semi" } else { "" },
                        short(sampler.shown(position)),
                        k = k + 1
                    ));
                }
            }
        }
        Ok(())
    }
}

fn positions(sampler: &Sampler<f64>) -> impl Iterator<Item = Position> {
    sampler.spans().iter().enumerate().flat_map(|(index, span)| {
        let even = (0..POINTS).map(|k| (k as f64 + 0.5) / POINTS as f64);
        let near = (1..OCTAVES as i32).flat_map(|k| [0.5_f64.powi(k), 1.0 - 0.5_f64.powi(k)]);
        let far = (0..if span.hi.is_finite() { 0 } else { OCTAVES * POINTS })
            .map(|k| (k as f64 / POINTS as f64).exp2());
        even.chain(near).chain(far).map(move |part| Position { span: index, at: span.lo + part })
    })
}

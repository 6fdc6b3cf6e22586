//! Whether A is semidefinite and the leading coefficient positive, as far as their values at many points tell. Those include
//! some in every cell that resolves the coefficients, so a narrow feature is seen.

use titchmarsh_formula::short;

use super::Hamiltonian;
use super::symmetric::first_indefinite;
use crate::{Position, Sampler, Stretch};

/// The points that are looked at in each span, and in each octave of a tail.
const POINTS: usize = 64;
/// The octaves towards each end of a span that are looked at.
const OCTAVES: usize = 24;
/// A matrix that is semidefinite but for this part of its diagonal is taken to be so.
const ROUNDING: f64 = 1e-13;

/// More places to look at, which cost a walk along the mesh.
pub type Features<'a> = &'a dyn Fn() -> Vec<Position>;

impl Hamiltonian {
    /// Says where A is not semidefinite, or the leading coefficient of channels is not positive definite.
    pub fn check_definite(&self, sampler: &Sampler<f64>, features: Features<'_>) -> Result<(), String> {
        let checks = match self.channels {
            Some(count) => vec![
                ("the weight".to_string(), true, (0, count)),
                (format!("p_{}", self.half_order()), false, (2 * self.size - count, count)),
            ],
            None => vec![("A".to_string(), true, (0, 2 * self.size))],
        };
        for (name, of_lambda, rows) in checks {
            if let Some((position, k)) = self.first_negative(sampler, of_lambda, rows, features) {
                return Err(format!(
                    "{name} must be positive {}definite, and is not at x = {}: entry ({k}, {k}) is too small",
                    if of_lambda { "semi" } else { "" },
                    short(sampler.shown(position)),
                    k = k + 1
                ));
            }
        }
        Ok(())
    }

    /// Whether the system belongs to a quadratic form in U: λ stands only beside U, and B_VV is semidefinite.
    pub fn has_form(&self, sampler: &Sampler<f64>, features: Features<'_>) -> bool {
        self.weighs_u_only()
            && self.first_negative(sampler, false, (self.size, self.size), features).is_none()
    }

    /// A place and a row at which a diagonal block of A or of B is not semidefinite.
    fn first_negative(
        &self,
        sampler: &Sampler<f64>,
        of_lambda: bool,
        rows: (usize, usize),
        features: Features<'_>,
    ) -> Option<(Position, usize)> {
        let (survey, coefficients) = (sampler.survey(), &sampler.survey().operator.coefficients);
        let varies =
            |term: usize, _| f64::from(coefficients[term].1.formula().is_none_or(|own| own.varies()));
        let is_constant = self.block(of_lambda, rows, varies).square() == 0.0;
        let more = if is_constant { Vec::new() } else { features() };
        let smooth = positions(sampler)
            .take(if is_constant { 1 } else { usize::MAX })
            .chain(more)
            .filter_map(|position| {
                let jets = sampler.jets(position, 0.0, 1).ok()?;
                Some((position, jets.iter().map(|jet| jet.1[0]).collect::<Vec<_>>()))
            });
        let points = sampler
            .spans()
            .iter()
            .enumerate()
            .filter(|(_, own)| !survey.segments[own.segment].masses.is_empty());
        let masses = points.filter_map(|(span, _)| {
            let (samples, ..) = sampler.sample(Stretch { span, lo: 0.0, hi: 1.0 }).ok()?;
            Some((Position { span, at: 0.0 }, samples.iter().map(|sample| sample.series[0]).collect()))
        });
        smooth.chain(masses).find_map(|(position, values)| {
            let block = self.block(of_lambda, rows, |term, factor| factor * values[term]);
            Some((position, block.square().is_normal().then(|| first_indefinite(block, ROUNDING))??))
        })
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

//! Where the waves of a system at an infinite end set in and die out.
//!
//! A threshold is a real λ at which a decaying exponent of the system far out meets a growing one. A change of λ that
//! closes only a part of the gap between the two groups passes none, so steps of that size find them all.

use titchmarsh_formula::Term;
use titchmarsh_numbers::{Cx, Real};
use titchmarsh_operator::{EndKind, Exponents, Hamiltonian, Magnitudes, Position};

use crate::Planner;
use crate::response::{LEAST_RATE, Response};

/// The part of the gap that a step in λ may close.
const STEP: f64 = 0.4;
/// A threshold is approached to within this part of |λ|, and then passed.
const NEAREST: f64 = 1e-11;
/// The most steps in one window.
const MAX_STEPS: usize = 100_000;
/// Coefficients without a limit are taken where all have grown by the first factor, or one by the second.
const GROWN: [f64; 2] = [1e8, 1e24];
/// They are looked at over this many octaves of x.
const OCTAVES: i32 = 120;

/// A system far out at an infinite end.
#[derive(Clone, Debug)]
pub struct FarSystem<'a> {
    system: &'a Hamiltonian,
    /// The limits of the coefficients, or their values far out.
    values: Vec<f64>,
}

impl Planner {
    /// The system at an infinite end, for values of λ up to a modulus. There is none for a coefficient that is not a
    /// formula, or that oscillates.
    pub fn far_system(&self, modulus: f64) -> Option<FarSystem<'_>> {
        let (survey, span) = (&self.outlook.survey, self.outlook.span?);
        let system = self.system().filter(|_| survey.kind() == EndKind::Infinite)?;
        let tails: Vec<_> = survey.infinity.tails.iter().map(Option::as_ref).collect::<Option<_>>()?;
        let limits: Vec<Option<f64>> = tails.iter().map(|tail| tail.limit()).collect();
        let mut values: Vec<f64> = limits.iter().map(|limit| limit.unwrap_or(0.0)).collect();
        let growing: Vec<usize> = (0..limits.len()).filter(|&term| limits[term].is_none()).collect();
        let is_steady = |term: &Term| term.scale.trend().is_lt() || term.frequency.is_infinite();
        growing.iter().all(|&term| tails[term].terms().iter().all(is_steady)).then_some(())?;
        let size = values.iter().fold(modulus.max(1.0), |size, value| size.max(value.abs()));
        let positions = (0..OCTAVES).map(|octave| Position { span, at: 1.0.scale_by_two(octave) });
        for position in positions.filter(|&position| !growing.is_empty() && self.outlook.is_settled(position))
        {
            let Ok(jets) = self.mesh.sampler().jets(position, 0.0, 1) else { break };
            let sizes = || growing.iter().map(|&term| jets[term].1[0].abs() / size);
            if !sizes().all(|own| own < GROWN[1] * GROWN[1]) {
                break;
            }
            growing.iter().for_each(|&term| values[term] = jets[term].1[0]);
            if sizes().all(|own| own > GROWN[0]) || sizes().any(|own| own > GROWN[1]) {
                break;
            }
        }
        Some(FarSystem { system, values })
    }
}

impl FarSystem<'_> {
    /// The number of exponents on the imaginary axis at a real λ, unless that is a threshold.
    pub fn waves(&self, lambda: f64) -> Option<usize> {
        let flow = self.system.flow(Cx::real(lambda), |term| self.values[term]);
        Some(Exponents::new(&flow, &Magnitudes::of(&flow).roots(LEAST_RATE))?.waves)
    }

    /// The change of λ that would close the gap.
    fn clearance(&self, lambda: f64) -> f64 {
        let weighed = self.system.elements.iter().filter(|own| own.has_lambda);
        let changes = weighed.map(|own| (own.row, own.column, (own.factor * self.values[own.term]).abs()));
        Response::frozen(self.system, Cx::real(lambda), &|term| self.values[term]).to(changes).recip()
    }

    /// The thresholds in a window, in rising order, unless they cannot be told apart. `scale` is a size of λ.
    pub fn thresholds(&self, [from, to]: [f64; 2], scale: f64) -> Option<Vec<f64>> {
        let least = |lambda: f64| NEAREST * (lambda.abs() + 1e-3 * scale).max(1e-280);
        let (mut lambda, mut entered, mut found) = (from, None, Vec::new());
        for _ in 0..MAX_STEPS {
            let (step, least) = (STEP * self.clearance(lambda), least(lambda));
            if !(step > least) {
                entered = entered.or(Some(lambda - least));
            } else if let Some(before) = entered.take() {
                found.push(self.located([before, lambda], least));
            }
            if lambda >= to && entered.is_none() {
                found.retain(|threshold| (from..=to).contains(threshold));
                return Some(found);
            }
            // Steps double until the gap has opened again.
            lambda += entered.map_or(step.min(to - lambda).max(least), |before| lambda - before);
        }
        None
    }

    /// The threshold between two values of λ, by bisection where it changes the number of waves. A short number that
    /// cannot be told from it takes its place.
    fn located(&self, [mut lo, mut hi]: [f64; 2], least: f64) -> f64 {
        let before = self.waves(lo);
        while before != self.waves(hi) && hi - lo > 1e-4 * least {
            let middle = lo.midpoint(hi);
            *if self.waves(middle) == before { &mut lo } else { &mut hi } = middle;
        }
        let (middle, width) = (lo.midpoint(hi), hi - lo);
        let shortened = (0..15).filter_map(|digits| format!("{middle:.digits$e}").parse().ok());
        [0.0].into_iter().chain(shortened).find(|own: &f64| (own - middle).abs() <= width).unwrap_or(middle)
    }
}

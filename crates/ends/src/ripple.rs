//! Waves in the coefficients of a tail, whose reflections may add up over a long way.
//!
//! A wave of frequency ω couples solutions with the exponents s and −s̃. Its reflections stay in step over the length
//! 1/|s + s̃ − iω|, or as long as the wave lasts, so a faint one in resonance is not negligible.

use std::f64::consts::TAU;

use titchmarsh_formula::{Program, Term, is_linear_in_waves, phases};
use titchmarsh_numbers::{Analytic, Real};
use titchmarsh_operator::{EndKind, Survey};

/// Octaves over which an envelope is followed.
pub(crate) const OCTAVES: i32 = 128;
/// The longest common period, in periods of the first wave.
const MOST_TURNS: u32 = 12;

#[derive(Debug)]
pub(crate) struct Ripple {
    /// The arguments of the sines and cosines, as functions of x.
    phases: Vec<Program<f64>>,
    /// The terms of the tails that may hold them.
    terms: Vec<Term>,
    /// Whether harmonics arise only from the equation, and so are smaller by the size of the waves.
    pub is_linear: bool,
}

impl Ripple {
    pub(crate) fn of(survey: &Survey) -> Option<Self> {
        let formulas = || survey.last().coefficients.iter().filter_map(|(_, source)| source.formula());
        let phases: Vec<_> =
            formulas().flat_map(phases).filter_map(|phase| Program::new(&phase).ok()).collect();
        if phases.is_empty() || survey.kind() != EndKind::Infinite {
            return None;
        }
        let all = || survey.infinity.tails.iter().flatten().flat_map(|tail| tail.terms()).cloned();
        let is_periodic = survey.infinity.period.is_some();
        let waves = all().filter(|term| {
            term.frequency > f64::NEG_INFINITY && (!is_periodic || term.scale.trend().is_lt())
        });
        let mut terms: Vec<_> = waves.collect();
        if terms.is_empty() && !is_periodic {
            // An exponentially small wave may have been taken into another term.
            terms.extend(all().filter(|term| term.scale.trend().is_lt()));
        }
        Some(Self { phases, terms, is_linear: formulas().all(is_linear_in_waves) })
    }

    /// Whether no wave fades exponentially.
    pub(crate) fn fades_like_a_power(&self) -> bool {
        self.terms.iter().all(|term| term.scale.exponent().is_finite())
    }

    /// The sum of the frequencies, if all are constant.
    pub(crate) fn summed_frequency(&self) -> Option<f64> {
        self.phases.iter().map(|phase| Some(phase.as_line()?.1.abs())).sum()
    }

    /// One phase, and the change of it over which all waves repeat, if they have one. That is negative if it falls.
    pub(crate) fn common_phase(mut self) -> Option<(Program<f64>, f64)> {
        let slope = |j: usize, x: f64| self.phases[j].jet(x, 1.0, 2).coefficient(1);
        let repeats = |turns: &f64| {
            (0..self.phases.len()).all(|j| {
                let [near, far] = [1e6, 1e9].map(|x| turns * slope(j, x) / slope(0, x));
                (near - far.round()).abs().max((far - far.round()).abs()) < 1e-12 * far.abs()
            })
        };
        let turn = (1..=MOST_TURNS).map(f64::from).find(repeats)? * TAU.copysign(slope(0, 1e9));
        Some((self.phases.swap_remove(0), turn))
    }

    /// The frequencies at x, with this many harmonics of each, and with any harmonics the sums and differences of two.
    pub(crate) fn frequencies(&self, x: f64, harmonics: usize) -> Vec<f64> {
        let own: Vec<_> = self.phases.iter().map(|phase| phase.jet(x, 1.0, 2).coefficient(1).abs()).collect();
        let multiples = own.iter().flat_map(|a| (1..=harmonics).map(move |m| m as f64 * a));
        let pairs = (0..own.len()).filter(|_| harmonics > 1).flat_map(|j| (0..j).map(move |i| (i, j)));
        multiples.chain(pairs.flat_map(|(i, j)| [own[i] + own[j], (own[i] - own[j]).abs()])).collect()
    }

    /// The size of the waves beyond a distance, up to a factor.
    pub(crate) fn envelope(&self, from: f64) -> f64 {
        let size = |term: &Term| match term.scale.trend().is_gt() {
            true => term.factor.magnitude() * from.powf(term.scale.exponent()),
            false => term.range(from).magnitude(),
        };
        self.terms.iter().map(size).sum()
    }

    /// The integral of the envelope beyond a distance, over its value there.
    pub(crate) fn fading_length(&self, from: f64) -> f64 {
        let from = from.max(1.0);
        let (first, starts) = (self.envelope(from), (0..OCTAVES).map(|k| from.scale_by_two(k)));
        let parts = starts.map(|start| start * self.envelope(start) / first);
        parts.take_while(|&part| part > 1e-3 * from).sum()
    }
}

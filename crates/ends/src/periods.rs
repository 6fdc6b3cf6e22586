//! The periods of a wave in the tail, as in Q = x^α p(x^β), and the frozen equation on them.

use std::convert::Infallible;

use titchmarsh_diagonalize::decaying_roots;
use titchmarsh_formula::Program;
use titchmarsh_numbers::roots::bisect;
use titchmarsh_numbers::{Cx, Field, Real};
use titchmarsh_operator::{Frozen, MAX_NU, Position, Sampler};

use crate::ripple::Ripple;

/// In doubles an edge has this many bits, so that the middles of the steps between two are exact.
const EDGE_BITS: u32 = 46;
/// A stage of the series is taken for each such part of a period's phase, which is about where its terms are least.
const PHASE_PER_STAGE: f64 = 2.5;

/// A position cut down to this many significant bits.
pub(crate) fn truncated(position: Position, bits: u32) -> Position {
    Position {
        at: f64::from_bits(position.at.to_bits() & u64::MAX << (f64::MANTISSA_DIGITS - bits)),
        ..position
    }
}

/// Period k begins where the phase is `offset` plus k turns.
#[derive(Debug)]
pub(crate) struct Periods<'a, T> {
    sampler: &'a Sampler<T>,
    phase: Program<f64>,
    turn: f64,
    pub offset: f64,
}

/// The frozen equation at a place in a period.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Pace {
    /// The least and the greatest modulus of an exponent, and the least rate of decay, each times the period's length.
    pub least: f64,
    pub most: f64,
    pub decay: f64,
    /// The number of exponents that are waves at Re λ.
    pub waves: usize,
    /// |q − λ w|.
    pub size: f64,
}

impl Pace {
    /// The stages of the series that suit the period.
    pub(crate) fn stages(&self, most: usize) -> usize {
        ((self.least / PHASE_PER_STAGE) as usize).clamp(1, most.max(1))
    }
}

impl<'a, T: Real> Periods<'a, T> {
    /// Those that begin where the coefficients have settled, if all waves repeat together.
    pub(crate) fn of(sampler: &'a Sampler<T>) -> Option<Self> {
        let (survey, anchor) = (sampler.survey(), sampler.spans().last()?.anchor);
        let (phase, turn) = Ripple::of(survey)?.common_phase()?;
        let offset = phase.value((anchor + survey.infinity.settled_from).max(anchor.abs()) + 1.0);
        offset.is_finite().then_some(Self { sampler, phase, turn, offset })
    }

    /// The same periods, begun this part of one later.
    pub(crate) fn delay(&mut self, part: f64) {
        self.offset += part * self.turn;
    }

    /// Where period k begins.
    pub(crate) fn edge(&self, k: f64) -> Position {
        let (span, target) = (self.sampler.spans().len() - 1, self.offset + k * self.turn);
        let anchor = self.sampler.spans()[span].anchor;
        let is_before =
            |at: f64| Ok::<_, Infallible>((self.phase.value(anchor + at) - target) / self.turn < 0.0);
        let Ok([at, _]) = bisect([anchor.abs() - anchor + 1.0, 1e38], 0.0, is_before);
        truncated(
            Position { span, at },
            if T::BITS > f64::MANTISSA_DIGITS { f64::MANTISSA_DIGITS } else { EDGE_BITS },
        )
    }

    /// What the rounding of an edge does to the phase of a period there, relative to that.
    pub(crate) fn jitter(&self, k: f64) -> f64 {
        let (edge, bits) = (self.edge(k).at, if T::BITS > f64::MANTISSA_DIGITS { 50 } else { EDGE_BITS - 1 });
        edge.scale_by_two(-(bits as i32)) / (self.edge(k + 1.0).at - edge)
    }

    /// The frozen equation where period k begins.
    pub(crate) fn pace(&self, k: f64, lambda: Cx<f64>) -> Option<Pace> {
        let (nu, position, mut roots) =
            (self.sampler.survey().operator.nu, self.edge(k), [Cx::zero(); MAX_NU]);
        let (jets, length) =
            (self.sampler.jets(position, T::one(), 1).ok()?, self.edge(k + 1.0).at - position.at);
        let frozen = Frozen::new(nu, jets.iter().map(|(role, jet)| (*role, jet[0].to_f64())));
        decaying_roots(frozen.lowest(Cx::real(lambda.re)), frozen.higher(), &mut roots);
        let waves = roots[..nu].iter().filter(|s| s.re.abs() < 1e-6 * s.im.abs()).count();
        let mut pace = Pace {
            least: f64::INFINITY,
            most: 0.0,
            decay: f64::INFINITY,
            waves,
            size: frozen.lowest(lambda).abs(),
        };
        decaying_roots(frozen.lowest(lambda), frozen.higher(), &mut roots);
        for s in roots[..nu].iter().map(|s| s.scale(length)) {
            (pace.least, pace.most) = (pace.least.min(s.abs()), pace.most.max(s.abs()));
            pace.decay = pace.decay.min((-s.re - 1e-14 * s.abs()).max(0.0));
        }
        (pace.most.is_finite() && length > 0.0).then_some(pace)
    }
}

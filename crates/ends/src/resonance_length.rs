//! Over how much phase the reflections from the waves in a tail add up, for some values of λ.

use titchmarsh_diagonalize::decaying_roots;
use titchmarsh_numbers::{Cx, Field, Real};
use titchmarsh_operator::{Exponents, Frozen, MAX_NU, Magnitudes, Position};

use crate::Planner;
use crate::response::{LEAST_RATE, Response};
use crate::ripple::OCTAVES;
use crate::tile::Tile;

/// The harmonics of a wave in the tail that are looked at for a resonance.
pub(crate) const HARMONICS: usize = 4;
/// A wave in q reflects 2n times less than its size says, so with this part of ν goals one resonance has a sixteenth of one.
const RESONANCE_SHARE: f64 = 0.25;
/// A harmonic that the equation makes is taken as this many times the square of the waves' relative size.
const SECOND_ORDER: f64 = 64.0;

/// The waves between a distance and its double.
struct Octave {
    at: f64,
    /// Their size beside q − λ w.
    size: f64,
    /// What they would reflect if they stayed in step, and what they do.
    whole: f64,
    reflection: f64,
    is_resonant: bool,
}

/// The sums of two decaying exponents, over a range of x and λ.
struct Couplings {
    /// The least and the greatest |Im|, and the least |Re|, of the sums that oscillate.
    waves: [f64; 2],
    decay: f64,
    /// The largest exponent, and |q − λ w|.
    top: f64,
    size: f64,
}

impl Planner {
    fn couplings(&self, position: Position, tile: &Tile) -> Option<Couplings> {
        let (nu, values) = (self.mesh.nu(), self.mesh.sampler().jets(position, 1.0, 1).ok()?);
        let mut all =
            Couplings { waves: [f64::INFINITY, 0.0], decay: f64::INFINITY, top: 0.0, size: f64::INFINITY };
        for re in tile.re {
            let (lambda, mut roots) = (Cx::new(re, tile.im[0]), vec![Cx::zero(); nu.max(MAX_NU)]);
            if let Some(system) = self.system() {
                let flow = system.flow(lambda, |term| values[term].1[0]);
                let scales = Magnitudes::of(&flow).roots(LEAST_RATE);
                let own = Exponents::new(&flow, &scales)?;
                roots =
                    own.values.iter().zip(&own.decays).filter(|pair| *pair.1).map(|pair| *pair.0).collect();
                let effect = Response::new(&own, &scales).to_coefficients(system, lambda.abs(), &|_| 1.0);
                all.size = all.size.min(effect.recip());
            } else {
                let frozen = Frozen::new(nu, values.iter().map(|(role, jet)| (*role, jet[0])));
                decaying_roots(frozen.lowest(lambda), frozen.higher(), &mut roots);
                all.size = all.size.min(frozen.lowest(lambda).abs());
            }
            let roots = &roots;
            for sum in (0..nu).flat_map(|j| (0..=j).map(move |i| roots[i] + roots[j])) {
                (all.top, all.decay) = (all.top.max(0.5 * sum.abs()), all.decay.min(sum.re.abs()));
                if sum.re.abs() < 0.1 * sum.im.abs() {
                    all.waves = [all.waves[0].min(sum.im.abs()), all.waves[1].max(sum.im.abs())];
                }
            }
        }
        all.top.is_finite().then_some(all)
    }

    /// The least rate at which a reflection at a position gets out of step or is damped, that from a smooth change included.
    pub(crate) fn detuning(&self, position: Position, tile: &Tile) -> Option<f64> {
        let Couplings { waves: [lo, hi], decay, .. } = self.couplings(position, tile)?;
        let frequencies = self.outlook.ripple()?.frequencies(self.mesh.sampler().x(position), 2);
        Some(
            frequencies
                .into_iter()
                .chain([0.0])
                .map(|own| (lo - own).max(own - hi).max(decay))
                .fold(f64::INFINITY, f64::min),
        )
    }

    /// What the waves reflect in each octave from a position on.
    fn octaves(&self, position: Position, tile: &Tile, harmonics: usize) -> impl Iterator<Item = Octave> {
        let (mut known, x) = (None, move |at: f64| self.mesh.sampler().x(Position { at, ..position }));
        (0..OCTAVES).map_while(move |k| {
            let (ripple, at) = (self.outlook.ripple()?, position.at.scale_by_two(k));
            let here = known.take().or_else(|| self.couplings(position, tile))?;
            let next = known.insert(self.couplings(Position { at: 2.0 * at, ..position }, tile)?);
            let [lo, hi] = [here.waves[0].min(next.waves[0]), here.waves[1].max(next.waves[1])];
            let frequencies = ripple
                .frequencies(x(at), harmonics)
                .into_iter()
                .zip(ripple.frequencies(x(2.0 * at), harmonics));
            let (mut detuning, mut chirp) = (here.top, (next.waves[1] - here.waves[1]).abs());
            for (a, b) in frequencies.filter(|_| lo <= hi) {
                let distance = (lo - a.max(b)).max(a.min(b) - hi).max(0.0);
                chirp = if distance == 0.0 { chirp.max((a - b).abs()) } else { chirp };
                detuning = detuning.min(distance);
            }
            let mismatch = detuning.max(here.decay.min(next.decay));
            let is_resonant = !(mismatch * at > 1.0);
            // Where the frequencies sweep past each other, only the stretch of stationary phase counts.
            let length = if is_resonant { at.min(3.0 * (at / chirp).sqrt()) } else { mismatch.recip() };
            let size = ripple.envelope(at) / here.size;
            Some(Octave {
                at,
                size,
                whole: size * here.top * at,
                reflection: size * here.top * length,
                is_resonant,
            })
        })
    }

    /// The phase over which waves as large as those at a position would reflect as much as all beyond it do.
    pub(crate) fn coherent_phase(&self, position: Position, tile: &Tile, harmonics: usize) -> f64 {
        let mut octaves = self.octaves(position, tile, harmonics).peekable();
        let (first, mut resonant, mut detuned) = (octaves.peek().map_or(1.0, |own| own.size), 0.0, 0.0_f64);
        for own in octaves.take_while(|own| own.whole > 1e-3 * first) {
            if own.is_resonant {
                resonant += own.reflection / first;
            } else {
                detuned = detuned.max(own.reflection / first);
            }
        }
        resonant + detuned
    }

    /// The first of a position and its doubles beyond which the resonances with waves in q reflect less than 2^goal.
    pub(crate) fn past_resonances(&self, position: Position, tile: &Tile, goal: f64) -> Position {
        let (least, is_linear) = (
            RESONANCE_SHARE * self.mesh.nu() as f64 * goal.exp2(),
            self.outlook.ripple().is_some_and(|own| own.is_linear),
        );
        let last = |harmonics: usize| {
            let share = |own: &Octave| {
                if is_linear && harmonics > 1 { (SECOND_ORDER * own.size).min(1.0) } else { 1.0 }
            };
            let octaves =
                self.octaves(position, tile, harmonics).take_while(|own| own.whole * share(own) > least);
            let resonant = octaves.filter(|own| own.is_resonant && own.reflection * share(own) > least);
            resonant.last().map_or(position.at, |own| 2.0 * own.at)
        };
        Position { at: last(1).max(last(HARMONICS)), ..position }
    }
}

//! Over how much phase the reflections from the waves in a tail add up, for some values of λ.

use titchmarsh_diagonalize::decaying_roots;
use titchmarsh_numbers::{Cx, Field, Real};
use titchmarsh_operator::{Exponents, Frozen, MAX_NU, Magnitudes, Position};

use crate::Planner;
use crate::response::{LEAST_RATE, Response};
use crate::ripple::OCTAVES;
use crate::tile::Tile;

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

    /// The phase over which waves as large as those at a position would reflect as much as all beyond it do.
    pub(crate) fn coherent_phase(&self, position: Position, tile: &Tile, harmonics: usize) -> f64 {
        let Some(ripple) = self.outlook.ripple() else { return 0.0 };
        let Some(mut here) = self.couplings(position, tile) else { return 0.0 };
        let (first, mut resonant, mut detuned) = (ripple.envelope(position.at) / here.size, 0.0, 0.0_f64);
        let x = |at: f64| self.mesh.sampler().x(Position { at, ..position });
        for at in (0..OCTAVES).map(|k| position.at.scale_by_two(k)) {
            let amplitude = here.top * ripple.envelope(at) / (here.size * first);
            let next = self.couplings(Position { at: 2.0 * at, ..position }, tile);
            let Some(next) = next.filter(|_| amplitude * at > 1e-3) else { break };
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
            if mismatch * at > 1.0 {
                detuned = detuned.max(amplitude / mismatch);
            } else {
                // Where the frequencies sweep past each other, only the stretch of stationary phase counts.
                resonant += amplitude * at.min(3.0 * (at / chirp).sqrt());
            }
            here = next;
        }
        resonant + detuned
    }
}

//! The limit of the form towards a point at which the solutions are like powers.
//!
//! The parts of successive octaves are then a sum of geometric sequences, each smaller than the one before by a power of the
//! distance. Aitken's rule removes the first, and is repeated for the next few. It converges even where the powers barely do,
//! and it gives Abel's sum where they oscillate.

use titchmarsh_numbers::{Cx, Field, Packed, Real};

use crate::form::{Form, largest};

/// The most repetitions of Aitken's rule.
const LEVELS: usize = 5;
/// A ratio within this of one, or further above it, does not make a sum.
const FLAT: f64 = 1e-3;
/// After so many octaves of that the sum diverges.
const PATIENCE: usize = 32;
/// The estimates have settled once they differ by this many roundings of the terms.
const SETTLED: usize = 16;

/// The sums at the ends of the last octaves.
pub(crate) struct Octaves<S> {
    /// The latest comes last.
    sums: Vec<Form<S>>,
    /// Whether a sequence that grows stands for its continuation, as the solutions do that are outgoing at a resonance.
    is_continued: bool,
    /// For each direction, the octaves for which it has not fallen.
    growing: Vec<usize>,
}

/// An estimate of a limit.
struct Estimate<S> {
    value: Cx<S>,
    error: S,
    /// Whether further octaves would gain nothing.
    is_settled: bool,
}

impl<S: Real> Octaves<S> {
    pub fn new(directions: usize, is_continued: bool) -> Self {
        Self { sums: Vec::new(), is_continued, growing: vec![0; directions] }
    }

    /// The best estimate for an entry whose last parts have this noise. There is none while those do not fall.
    fn estimate(&self, entry: usize, mut noise: S, negligible: S) -> Option<Estimate<S>> {
        let mut row: Vec<_> = self.sums.iter().map(|sum| sum.entries[entry]).collect();
        let (mut best, mut rest) = (None::<Estimate<S>>, 1.0_f64);
        while let [.., a, b, c] = row[..] {
            let (change, ratio) = (largest([c - b, b - a]), ((c - b) / (b - a)).to_double());
            let (size, distance, is_noise) = (ratio.abs(), (ratio - Cx::one()).abs(), change <= noise);
            if !(is_noise || distance > FLAT && (size < 1.0 + FLAT || self.is_continued && size.is_finite()))
            {
                break;
            }
            // No later sequence falls more slowly than the first.
            rest = if is_noise { rest } else { rest.max(size / distance) };
            let (truncation, is_falling) = (change * S::from_f64(2.0 * rest), is_noise || size < 1.0);
            let own = Estimate {
                value: c,
                error: truncation + noise,
                is_settled: is_noise || is_falling && truncation <= negligible,
            };
            best = Some(best.filter(|best| best.error <= own.error).unwrap_or(own));
            if is_noise {
                break;
            }
            noise *= S::from_f64(((1.0 + size) / distance).powi(2));
            let aitken = |own: &[Cx<S>]| {
                own[2] + (own[2] - own[1]) * ((own[2] - own[1]) / (own[1] + own[1] - own[0] - own[2]))
            };
            row = row.windows(3).map(aitken).collect();
        }
        best
    }

    /// Takes in the sum at the end of an octave. Gives the limit once it is known, or the direction that has none.
    pub fn add(&mut self, sum: Form<S>, rounding: S) -> Result<Option<Form<S>>, usize> {
        self.sums.retain(|own| own.entries.len() == sum.entries.len());
        if self.sums.len() == 2 * LEVELS + 3 {
            self.sums.remove(0);
        }
        self.sums.push(sum);
        let [.., earlier, _, latest] = &self.sums[..] else { return Ok(None) };
        let (mut limit, mut is_known) = (latest.clone(), true);
        for direction in 0..limit.sizes.len() {
            let noise = (latest.errors[direction] - earlier.errors[direction]).abs()
                + rounding * largest(latest.of(direction).iter().copied());
            let (negligible, mut error, mut is_growing) =
                (rounding * latest.sizes[direction].mul_count(SETTLED), S::zero(), false);
            // Each window has its own sums.
            for entry in
                (0..latest.entries.len()).filter(|k| k / latest.square % latest.sizes.len() == direction)
            {
                let estimate = self.estimate(entry, noise, negligible);
                is_growing |= estimate.is_none();
                is_known &= estimate.as_ref().is_some_and(|own| own.is_settled);
                estimate
                    .into_iter()
                    .for_each(|own| (limit.entries[entry], error) = (own.value, error.larger(own.error)));
            }
            // An error that is not finite asks for more bits, and not for more octaves.
            if !noise.is_finite() {
                limit.errors[direction] = noise;
                return Ok(Some(limit));
            }
            limit.errors[direction] += error;
            self.growing[direction] = if is_growing { self.growing[direction] + 1 } else { 0 };
            if self.growing[direction] > PATIENCE {
                return Err(direction);
            }
        }
        Ok(is_known.then_some(limit))
    }
}

#[test]
fn slow_powers_are_summed_and_a_logarithm_is_not() {
    let limit = |power: f64| {
        let (mut octaves, mut sum) = (Octaves::new(1, false), Form::<f64>::new(1, 1));
        (0..200).find_map(|k| {
            // The integral of x^(power − 1) (1 + x) over an octave.
            let part = |power: f64| {
                (-power * f64::from(k)).exp2()
                    * if power == 0.0 { 0.7 } else { (1.0 - (-power).exp2()) / power }
            };
            let term = part(power) + part(power + 1.0);
            sum.add(0, |_| Cx::real(term), term, term * f64::EPSILON);
            octaves.add(sum.clone(), f64::EPSILON).transpose()
        })
    };
    let slow = limit(0.05).expect("an end").expect("a limit");
    let miss = (slow.entries[0].re - 20.0 - 1.0 / 1.05).abs();
    // The sum's rounding of 5e-15 is amplified 3400 and 8 times by two levels, and counted 57 times for the slow ratio.
    assert!(miss < 1e-10 && miss <= slow.errors[0] && slow.errors[0] < 5e-15 * 3400.0 * 8.0 * 57.0);
    assert!(matches!(limit(0.0), Some(Err(0))) && matches!(limit(-0.5), Some(Err(0))));
}

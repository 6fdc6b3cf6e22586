//! What lies beyond the last octave of a ray: nothing that matters, a geometric series, or a divergence.
//!
//! Towards an end the octaves of a power shrink by one ratio, and those of anything that decays faster by ever smaller
//! ones. That holds for the eigenfunctions once they no longer turn, but not for every operator, so the kernel w F is
//! sampled all the way out and set against their decay.

use std::sync::Arc;

use titchmarsh_formula::short;
use titchmarsh_numbers::{Packed, Real};
use titchmarsh_transport::Stall;
use titchmarsh_weyl::{Carrier, Cause, Failure};

use super::integrand::Integrand;
use super::panel::Panel;
use super::rays::{Chart, Kind, Ray};
use crate::scalar::Scalar;

/// The octaves that a judgement rests on.
pub(super) const JUDGED: usize = 4;
/// The most octaves towards a point, and towards infinity. The meshes end a little further.
const MOST_OCTAVES: [usize; 2] = [380, 100];
/// The kernel is sampled at these parts of an edge, which are no zeros of a simple function.
const SAMPLES: [f64; 2] = [1.0137, 1.0291];
/// On the way to infinity they lie before this part of it.
const PAST_SAMPLES: f64 = 1.03125;
/// A kernel that has grown by this many bits in each octave is no power.
const STEEPEST: f64 = 200.0;
/// It is followed until it has grown by this many bits.
const MOST_GROWTH: f64 = 1e20;

/// The part of each row that lies beyond, and its error.
pub(super) type Rest<S> = Vec<(Vec<S>, S)>;

/// The panels of the last octaves of a ray.
pub(super) struct Tail<'a, S> {
    pub integrand: &'a Integrand<'a>,
    pub ray: &'a Ray,
    /// How many octaves there are in all.
    pub octaves: usize,
    pub last: [Vec<&'a Panel<S>>; JUDGED],
}

impl Ray {
    pub(super) fn most_octaves(&self) -> usize {
        MOST_OCTAVES[usize::from(self.kind == Kind::ToInfinity)]
    }

    /// The failure of an integral that `does` something towards its limit.
    pub(super) fn failure(&self, cause: Cause, does: &str) -> Failure {
        Failure::new(cause, format!("the integral {does} at x = {}", short(self.x(self.limit()))))
    }
}

/// Aitken's sum of what follows some octaves, and its error: twice the most that the last two changed the whole, and
/// whatever the later ones would. With it comes the factor by which the sum amplifies the error of an octave.
fn extrapolated<S: Real>(sums: [S; JUDGED]) -> Option<(S, S, S)> {
    let rest = |k: usize| {
        let ratio = sums[k] / sums[k - 1];
        (ratio > S::zero() && ratio < S::one()).then(|| sums[k] * ratio / (S::one() - ratio))
    };
    let (rests, room) = ([rest(1)?, rest(2)?, rest(3)?], S::one() - sums[3] / sums[2]);
    let change = |k: usize| (sums[k + 1] + rests[k] - rests[k - 1]).abs();
    Some((rests[2], change(1).larger(change(2)).mul_count(2) / room, room.powi(-2)))
}

impl<S: Scalar> Tail<'_, S> {
    /// The size and the noise of one of the last octaves in a row.
    fn share(&self, octave: usize, row: usize) -> [S; 2] {
        let shares = self.last[octave].iter().map(|panel| panel.shares[row]);
        shares
            .fold([S::zero(); 2], |[size, noise], own| [size + own.size, noise + own.noise + own.truncation])
    }

    fn ratio(&self, octave: usize, row: usize) -> S {
        let size = self.share(octave, row)[0];
        if size.is_zero() { size } else { size / self.share(octave - 1, row)[0] }
    }

    /// What lies beyond in one row, unless that is not yet known to within `allowed`.
    fn rest(&self, row: usize, allowed: S) -> Option<(Vec<S>, S)> {
        let ([size, noise], ratio) = (self.share(JUDGED - 1, row), self.ratio(JUDGED - 1, row));
        let (width, room) = (self.integrand.shape()[1] * self.integrand.parts, S::one() - ratio);
        if !(room > S::zero()) {
            return None;
        } else if size.mul_count(2) <= allowed.larger(noise) * room {
            return Some((vec![S::zero(); width], size.mul_count(2) / room + noise));
        } else if self.octaves < 2 * JUDGED {
            return None;
        }
        let sums = self.last.each_ref().map(|panels| {
            let mut sums = vec![S::zero(); width];
            panels.iter().for_each(|panel| panel.add_to(row, &mut sums));
            sums
        });
        let (mut rests, mut worst) = (Vec::with_capacity(width), S::zero());
        for own in (0..width).map(|j| sums.each_ref().map(|sums| sums[j])) {
            let bound = own[2].abs().larger(own[3].abs()).mul_count(2) / room;
            let (rest, error, gain) =
                extrapolated(own).filter(|own| own.1 < bound).unwrap_or((S::zero(), bound, room.recip()));
            if !(error <= allowed.larger(noise * gain)) {
                return None;
            }
            worst = worst.larger(error + noise * gain);
            rests.push(rest);
        }
        Some((rests, worst))
    }

    /// The binary logarithm of the size of the kernel at the edge of an octave, unless no scalar holds it.
    fn kernel(&self, octave: usize) -> Result<Option<f64>, Stall> {
        fn size<S: Scalar>(
            integrand: &Integrand,
            ray: &Ray,
            t: f64,
            carriers: &[Arc<dyn Carrier<S>>],
        ) -> Result<f64, Stall> {
            let charts: Vec<_> = ray.charts.iter().map(Chart::converted).collect();
            let at = |part: f64| integrand.kernel(carriers, (&ray.kind, &charts), S::from_f64(part * t));
            let [a, b] =
                SAMPLES.map(|part| at(part).map(|own| own.norms[0].log2_abs() + own.norms[1].log2_abs()));
            let (a, b) = (a?, b?);
            Ok(if a.is_nan() || b.is_nan() { f64::NAN } else { a.max(b) })
        }
        let (domains, t) = (self.integrand.domains(), self.ray.edge(octave));
        let carriers = domains.iter().map(|own| own.weyl.carrier_in_doubles(f64::INFINITY));
        let mut found = size(self.integrand, self.ray, t, &carriers.collect::<Result<Vec<_>, _>>()?)?;
        if !(found < f64::INFINITY) && domains.iter().all(|own| own.weyl.can_extend()) {
            let carriers = domains.iter().map(|own| own.weyl.extended_carrier(64, f64::INFINITY));
            found = size(self.integrand, self.ray, t, &carriers.collect::<Result<Vec<_>, _>>()?)?;
        }
        Ok((found < f64::INFINITY).then_some(found))
    }

    /// Whether the products fall by so many bits from the last octave to a later one.
    fn falls(&self, octave: usize, bits: f64) -> bool {
        let past = if self.ray.kind == Kind::ToInfinity { PAST_SAMPLES } else { 1.0 };
        let ends = [self.ray.edge(self.octaves), past * self.ray.edge(octave)];
        let falls = |bits: f64| {
            let charts = self.integrand.families.iter().zip(&self.ray.charts);
            charts.map(move |(family, chart)| family.falls(&chart.converted(), ends, bits))
        };
        falls(bits).all(|own| own) || self.integrand.families.len() > 1 && falls(2.0 * bits).any(|own| own)
    }

    /// For some later octaves, whether their share of the integral is foreseen to exceed `limit` of their distance from
    /// the last, and whether the kernel then outgrows every power. Shares are binary logarithms, and `slope` is their last change.
    fn outlook(&self, slope: f64, limit: &dyn Fn(f64) -> f64, stride: f64) -> Result<Vec<[bool; 2]>, Stall> {
        let (Some(before), Some(last)) = (self.kernel(self.octaves - 1)?, self.kernel(self.octaves)?) else {
            return Ok(Vec::new());
        };
        let (mut seen, mut ahead, most) = (Vec::new(), 1, self.ray.most_octaves() + 20 - self.octaves);
        let mut known = [(0.0, 0.0); 2];
        loop {
            let octaves = ahead as f64;
            let growth = match (self.kernel(self.octaves + ahead)?, known) {
                (Some(kernel), _) => {
                    known = [known[1], (octaves, kernel - last)];
                    kernel - last
                }
                // Past the range of every scalar, its logarithm goes on as a power.
                (None, [(a, earlier), (b, later)]) if later > STEEPEST * b && earlier > 0.0 => {
                    later * (later / earlier).powf((octaves - b) / (b - a))
                }
                _ => break,
            };

            // The functions keep their last slope, or fall faster in a barrier.
            let is_large = growth + (slope - (last - before)) * octaves > limit(octaves)
                && !self.falls(self.octaves + ahead, growth + octaves - limit(octaves));
            seen.push([is_large, growth > STEEPEST * octaves]);
            if ahead == most || growth > MOST_GROWTH {
                break;
            }
            ahead = ((octaves * stride).ceil() as usize).min(most);
        }
        Ok(seen)
    }

    /// What lies beyond, or `None` if more octaves are needed. `part` of the size of each row is allowed as an error.
    pub(super) fn judge(&self, sizes: &[S], part: f64) -> Result<Option<Rest<S>>, Failure> {
        let rest = sizes.iter().enumerate().map(|(row, &size)| {
            self.rest(row, size * S::from_f64(part.fract().exp2()).scale_by_two(part as i32))
        });
        let rest: Option<Rest<S>> = rest.collect();
        let most = |of: &dyn Fn(usize) -> f64| (0..sizes.len()).map(of).fold(f64::NEG_INFINITY, f64::max);
        let [earlier, slope] = [2, 1].map(|back| most(&|row| self.ratio(JUDGED - back, row).log2_abs()));
        let diverges = || Err(self.ray.failure(Cause::Hypothesis, "diverges"));
        if rest.is_some() {
            // Functions that have vanished count with their error, and with no slope.
            let share = most(&|row| {
                let [size, noise] = self.share(JUDGED - 1, row);
                (size + noise).log2_abs() - sizes[row].log2_abs()
            });
            let (share, slope) = (share.max(-1000.0), if slope.is_finite() { slope } else { 0.0 });
            let seen = self.outlook(slope, &|octaves| (part - share).max(slope * octaves + 1.0), 1.5)?;
            return match seen.last() {
                Some([true, _]) => diverges(),
                _ => Ok(rest.filter(|_| seen.iter().all(|own| !own[0]))),
            };
        }
        match (slope > -1e-9)
            .then(|| self.outlook(slope, &|_| -1e-3, 2.0))
            .transpose()?
            .unwrap_or_default()
            .last()
        {
            Some(&[true, is_steep]) if is_steep || (slope - earlier).abs() < 1e-3 => diverges(),
            _ if self.octaves >= self.ray.most_octaves() => {
                Err(self.ray.failure(Cause::Work, "diverges, or converges too slowly for the tolerance,"))
            }
            _ => Ok(None),
        }
    }
}

#[test]
fn a_geometric_series_is_summed_and_a_harmonic_one_shows_in_the_error() {
    let (rest, error, _) = extrapolated([1.0, 0.9, 0.81, 0.729]).unwrap();
    assert!((rest - 6.561).abs() < 1e-13 && error < 1e-12);
    // What follows 1/43² is 0.02299.
    let (rest, error, _) = extrapolated([40.0, 41.0, 42.0, 43.0_f64].map(|k| 1.0 / (k * k))).unwrap();
    assert!((rest - 0.02299).abs() < error && error < 0.02);
}

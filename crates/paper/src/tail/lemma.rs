//! The hypotheses of Lemma 3.1, and its bound (3.15) from the exact residual.
//!
//! The proof needs only that each exp ∫ Re{(ω_j − ω_k + δ_j − δ_k) Q^(1/n)} is bounded by some K, either
//! forwards or backwards. (3.11) makes K = 1. Where the sign changes, K is the exponential of the smaller
//! of the integrals of the positive and of the negative part, and it multiplies the integral in (3.15).
//! (3.12) is not needed for the bound.

use num_complex::Complex64;
use titchmarsh_numbers::chebyshev::Nodes;

use super::family::Family;
use super::panels::{Panel, Path};
use crate::expansion::{AtNodes, NODES};
use crate::fault::Fault;
use crate::scalar::largest;

/// A panel is halved while its interpolant misses this part of the whole integral.
const TOLERANCE: f64 = 0.02;
/// The integrand has kinks and may oscillate, so the halving stops here and the rest is added.
const MAX_DEPTH: usize = 3;
/// The integral stops where what follows is this part of it.
const NEGLIGIBLE: f64 = 0.003;
/// An integrand that falls like x^(−1 − s) counts as integrable for s above this.
const LEAST_RATE: f64 = 0.02;
/// A real part below this times the modulus is rounding.
const NOISE: f64 = 1e-12;

/// The outcome, for solutions counted from 1.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Lemma {
    /// The bound on each η_j.
    pub epsilon: f64,
    /// A pair for which (3.11) fails, with the factor K.
    pub sign_change: Option<(usize, usize, f64)>,
}

struct Integrals<'a> {
    family: &'a Family,
    path: &'a Path,
    /// ∫ |Q^(1/n)| ‖R_M‖.
    residual: f64,
    /// The largest value of that integrand, and its place.
    peak: (f64, f64),
    /// For each j and k, the integral of the positive part of (3.11).
    positive: Vec<f64>,
    /// Room for the n real parts at one point.
    rates: Vec<f64>,
}

impl Integrals<'_> {
    fn add_rates(&mut self, root: Complex64, delta: impl Fn(usize) -> Complex64, weight: f64) {
        let (roots, noise) = (&self.family.expansion.roots, NOISE * root.norm_sqr().sqrt());
        self.rates.clear();
        self.rates.extend(roots.iter().enumerate().map(|(k, omega)| ((omega + delta(k)) * root).re));
        for (sums, a) in self.positive.chunks_exact_mut(roots.len()).zip(&self.rates) {
            for (sum, b) in sums.iter_mut().zip(&self.rates) {
                *sum += if a - b > noise { (a - b) * weight } else { 0.0 };
            }
        }
    }

    /// The integral over a part of a panel. Its eight nodes resolve a power as steep as x^−10 over an octave.
    fn add(&mut self, panel: &Panel, lo: f64, hi: f64, depth: usize) -> Result<f64, Fault> {
        let nodes = Nodes::zeros(NODES);
        let places: Vec<f64> = nodes.between(lo, hi).collect();
        let points = std::array::from_fn(|node| self.path.point(self.family, panel, places[node]));
        let local = self.family.expansion.at_nodes(&points);
        let (delta, residual) = (local.delta(), local.residual_entries());
        let samples: [_; NODES] = std::array::from_fn(|node| {
            let norm = largest(residual.iter().map(|entry| AtNodes::pick(entry, node).norm_sqr())).sqrt();
            (places[node], points[node].root.norm() * norm, points[node].root, node)
        });
        if let Some(&(x, _, root, _)) = samples.iter().find(|sample| !sample.1.is_finite()) {
            // Where a panel is a small part of a wavelength, it is the terms themselves that overflow.
            return Err(if root.norm() * (hi - lo) < NEGLIGIBLE {
                Fault::Divergent
            } else {
                Fault::NotSmooth(x)
            });
        }
        let series = nodes.series(samples.iter().map(|sample| sample.1));
        let (integral, missed) = (0.5 * (hi - lo) * series.integral(1.0), (hi - lo) * series.tail(2));
        let is_resolved = missed <= TOLERANCE * (self.residual + integral);
        if !is_resolved && depth < MAX_DEPTH {
            let middle = 0.5 * (lo + hi);
            return Ok(self.add(panel, lo, middle, depth + 1)? + self.add(panel, middle, hi, depth + 1)?);
        }
        for (x, value, root, node) in samples {
            self.add_rates(
                root,
                |k| AtNodes::pick(&delta[k], node).into(),
                ((x - lo) * (hi - x)).sqrt() * std::f64::consts::PI / NODES as f64,
            );
            self.peak = if value > self.peak.0 { (value, x) } else { self.peak };
        }
        // Integration damps the missing terms of a series that converges.
        let integral = integral + missed * if is_resolved { 0.1 } else { 1.0 };
        self.residual += integral;
        Ok(integral)
    }

    /// The last panel that cannot be skipped: where Q may have a feature, or the residual may rise again.
    ///
    /// By Cauchy's estimates a panel adds about its change of log Q times (|Q^(1/n)| width)^(1−M).
    fn last_needed(&self) -> usize {
        let (n, terms) = (self.family.order() as f64, self.family.expansion.terms as f64);
        let size = |panel: &Panel| {
            panel.change.ln() - (terms - 1.0) * (panel.log.re / n + (panel.hi - panel.lo).ln())
        };
        let sizes: Vec<f64> = self.path.panels.iter().map(size).collect();
        let (mut last, mut peak) = (1, f64::NEG_INFINITY);
        for ((pair, panel), index) in sizes.windows(2).zip(&self.path.panels).zip(1..) {
            peak = peak.max(pair[0]);
            if panel.unsettled || pair[1] > pair[0].max(peak + 3.0 * NEGLIGIBLE.ln()) {
                last = index;
            }
        }
        last
    }

    /// Integrates until the rest can be extrapolated, and returns the number of panels taken.
    fn integrate(&mut self) -> Result<usize, Fault> {
        let (needed, path, mut before) = (self.last_needed(), self.path, (0.0, 0.0));
        let far_above_one = 1.0 / NEGLIGIBLE;
        for (index, panel) in path.panels.iter().enumerate() {
            let [lo, hi] = [panel.lo, panel.hi].map(|x| (x - path.origin).ln());
            let (place, density) = (0.5 * (lo + hi), self.add(panel, panel.lo, panel.hi, 0)? / (hi - lo));
            let rate = if density == 0.0 { 1.0 } else { (before.1 / density).ln() / (place - before.0) };
            let rest = density / rate.min(1.0);
            let is_last = index + 1 == path.panels.len();
            if index >= needed && rate > LEAST_RATE && (rest <= NEGLIGIBLE * self.residual || is_last) {
                self.residual += rest;
                return Ok(index + 1);
            }
            // There is no bound any more. Only the cause is open, and it is a feature if the rest dies away.
            if self.residual > far_above_one && rate > LEAST_RATE && rest <= NEGLIGIBLE * self.residual {
                return Ok(index + 1);
            }
            if self.residual > far_above_one
                && !panel.unsettled
                && index > needed.min(path.panels.len() / 2) + 20
            {
                break;
            }
            before = (place, density);
        }
        Err(Fault::Divergent)
    }
}

impl Lemma {
    /// Checks (3.11) and (3.13), and evaluates (3.15).
    pub fn new(family: &Family, path: &Path) -> Result<Self, Fault> {
        let n = family.order();
        let mut sums = Integrals {
            family,
            path,
            residual: 0.0,
            peak: (0.0, 0.0),
            positive: vec![0.0; n * n],
            rates: Vec::new(),
        };
        let taken = sums.integrate()?;
        let integral = n as f64 * sums.residual;
        if !(integral < 1.0) {
            return Err(Fault::Residual { integral, place: sums.peak.1 });
        }
        for panel in &path.panels[taken..] {
            sums.add_rates((panel.log / n as f64).exp(), |_| Complex64::ZERO, panel.hi - panel.lo);
        }
        let against = |(j, k): (usize, usize)| {
            (j + 1, k + 1, sums.positive[j * n + k].min(sums.positive[k * n + j]).exp())
        };
        let sign_change =
            pairs(n).map(against).filter(|pair| pair.2 > 1.0).max_by(|a, b| a.2.total_cmp(&b.2));
        let widened = sign_change.map_or(1.0, |pair| pair.2) * integral;
        match sign_change {
            Some((j, k, _)) if !(widened < 1.0) => Err(Fault::Dichotomy { j, k }),
            _ => Ok(Self { epsilon: widened / (n as f64 * (1.0 - widened)), sign_change }),
        }
    }

    /// A pair for which (3.12) fails, judged by the last two panels on which (3.11) is above rounding.
    pub fn neutral_pair(family: &Family, path: &Path) -> Option<(usize, usize)> {
        let (n, roots) = (family.order(), &family.expansion.roots);
        let converges = |&(j, k): &(usize, usize)| {
            let sample = |panel: &Panel| {
                let rate = (roots[j] - roots[k]) * (panel.log / n as f64).exp();
                let distance = 0.5 * (panel.lo + panel.hi) - path.origin;
                (rate.re.abs() > NOISE * rate.norm())
                    .then(|| (distance.ln(), (distance * rate.re.abs()).ln()))
            };
            let mut samples = path.panels.iter().rev().filter_map(sample);
            samples
                .next()
                .zip(samples.next())
                .is_none_or(|(far, near)| near.1 - far.1 > LEAST_RATE * (far.0 - near.0))
        };
        pairs(n).find(converges).map(|(j, k)| (j + 1, k + 1))
    }
}

fn pairs(n: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..n).flat_map(move |j| (j + 1..n).map(move |k| (j, k)))
}

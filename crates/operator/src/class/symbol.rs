//! The class of an end whose coefficients are single terms.
//!
//! Solutions behave like P′(s)^(−1/2) exp ∫ s, where P = Σ p_k T^k − λ w vanishes and T = −s². Near the end the
//! roots T fall into groups of one size, one for each edge of the Newton polygon of P. Those for which s is no
//! greater than the rate at which the coefficients change form one group of Euler's type, in which T^k becomes
//! (T + n_0) ⋯ (T + n_(k−1)): the indicial polynomial. Each root gives one square-integrable solution, and
//! perhaps a second. A root T > 0 makes both oscillate.

use std::cmp::Ordering;

use titchmarsh_formula::{Scale, Term};
use titchmarsh_numbers::Analytic;

use super::polynomial::{least_value, roots};
use super::{Class, Continuum, Oscillation};

pub(super) struct Symbol<'a> {
    /// Each p_k that is not zero, with one value of its factor. The first is the greater of q and w.
    terms: Vec<Option<(f64, Term)>>,
    /// The limit of q/w, if the first term is w.
    level: Option<Option<f64>>,
    weight: &'a Scale,
    /// x, or the distance from a finite end.
    length: &'a Scale,
    /// Whether the constants of Euler's group up to this k are simple fractions.
    is_exact: &'a dyn Fn(usize) -> bool,
}

/// A group of roots: the indices k at the ends of its edge, and the size of T.
struct Edge {
    low: usize,
    high: usize,
    size: Scale,
    /// The n_j, for Euler's group.
    nodes: Vec<f64>,
}

/// What some roots contribute: square-integrable solutions, oscillation at every λ, and a continuum.
type Share = (Option<usize>, Option<bool>, Continuum);

impl<'a> Symbol<'a> {
    pub fn class(
        mut terms: Vec<Option<(f64, Term)>>,
        weight: &'a Term,
        limit: Option<f64>,
        length: &'a Scale,
        is_exact: &'a dyn Fn(usize) -> bool,
    ) -> Class {
        let is_weight = terms[0].as_ref().is_none_or(|q| q.1.scale.compare(&weight.scale).is_le());
        if is_weight {
            terms[0] = Some((weight.factor.to_f64().min(1e300), weight.clone()));
        }
        let symbol =
            Self { terms, level: is_weight.then_some(limit), weight: &weight.scale, length, is_exact };
        let shares: Vec<Share> = symbol.edges().iter().flat_map(|edge| symbol.shares(edge)).collect();
        let oscillates = |answer: Option<bool>| shares.iter().any(|share| share.1 == answer);
        let continua = shares.iter().map(|share| share.2).filter(|&part| part != Continuum::Empty);
        let continuum = match continua.collect::<Vec<_>>()[..] {
            [] => Continuum::Empty,
            ref all if all.contains(&Continuum::Everywhere) => Continuum::Everywhere,
            [only] if !oscillates(Some(true)) => only,
            _ => Continuum::Unknown,
        };
        let oscillation = match continuum {
            _ if oscillates(Some(true)) => Oscillation::Always,
            _ if oscillates(None) && symbol.terms.iter().flatten().any(|term| term.0 < 0.0) => {
                Oscillation::Unknown
            }
            Continuum::Empty => Oscillation::Never,
            _ => Oscillation::AboveContinuum,
        };
        Class { square_integrable: shares.iter().map(|share| share.0).sum(), oscillation, continuum }
    }

    fn scale(&self, k: usize) -> Scale {
        self.terms[k].as_ref().map_or_else(Scale::default, |term| term.1.scale.clone())
    }

    /// The size of p_k T^k against that of p_high T^high.
    fn height(&self, k: usize, high: usize, size: &Scale) -> Scale {
        self.scale(k).times_power(&self.scale(high), -1.0).times_power(size, k as f64 - high as f64)
    }

    /// The groups, from small roots to large.
    fn edges(&self) -> Vec<Edge> {
        let (mut edges, mut low) = (Vec::new(), 0);
        loop {
            let later = (low + 1..self.terms.len()).rev().filter(|&k| self.terms[k].is_some());
            let sized =
                later.map(|k| (k, self.height(low, k, &Scale::default()).raised(1.0 / (k - low) as f64)));
            let Some((high, size)) = sized.min_by(|a, b| a.1.compare(&b.1)) else { return edges };
            // Solutions are powers of ℓ, or of p_high if that is an exponential.
            let (top, orders) = (self.scale(high), 0..high);
            let centre = high as f64 - 0.5 - 0.5 * top.exponent() * self.length.exponent();
            let (rate, nodes): (Scale, Vec<f64>) = match top.slope() {
                (c, rate) if !centre.is_finite() => (rate, orders.map(|_| 0.25 * c * c).collect()),
                _ => (Scale::default(), orders.map(|j| (j as f64 - centre).powi(2)).collect()),
            };
            let euler = rate.times_power(self.length, -1.0).raised(2.0);
            if size.compare(&euler).is_le() {
                edges = vec![Edge { low: 0, high, size: euler, nodes }];
            } else {
                edges.push(Edge { low, high, size, nodes: Vec::new() });
            }
            low = high;
        }
    }

    fn shares(&self, edge: &Edge) -> Vec<Share> {
        let Edge { low, high, ref size, ref nodes } = *edge;
        let is_euler = !nodes.is_empty();
        let inverse_square = self.length.raised(-2.0);
        let is_faint =
            |k: usize| self.terms[k].is_none() || self.height(k, high, &inverse_square).exponent() < 0.0;
        if is_euler && (0..high).all(is_faint) {
            return vec![(self.count_of_one_term(high), Some(false), Continuum::Empty)];
        }
        let has_weight = low == 0 && self.level.is_some() && self.height(0, high, size).trend().is_eq();
        // Horner's scheme, on the polynomial and on its errors.
        let (mut polynomial, mut errors) = (Vec::<f64>::new(), Vec::<f64>::new());
        let (mut is_steady, mut is_sure, mut constant) = (true, true, 0.0);
        for k in (low..=high).rev() {
            let (height, mut error) = (self.height(k, high, size), 0.0);
            constant = 0.0;
            if let Some((c, term)) = self.terms[k].as_ref().filter(|_| height.trend().is_eq()) {
                constant = c * height.constant();
                error = constant.abs() * (4e-15 + (term.factor.width() / c.abs()).min(1e-12));
                is_steady &= term.frequency == f64::NEG_INFINITY;
                is_sure &= !is_euler || k == high || height.sure_trend().is_some();
            }
            let added = if k == 0 && has_weight { 0.0 } else { constant };
            for (all, added) in [(&mut polynomial, added), (&mut errors, error)] {
                all.insert(0, added);
                (1..all.len()).for_each(|j| all[j - 1] += nodes.get(k).unwrap_or(&0.0) * all[j]);
            }
        }
        if has_weight {
            // No root for a non-real λ is a wave, and the continuum is the set of λ for which one is.
            let level = self.level.flatten().filter(|_| is_steady && polynomial[high] > 0.0);
            let start = level.map(|level| level + (polynomial[0] + least_value(&polynomial[1..])) / constant);
            let start = start.filter(|start| start.is_finite());
            return vec![(Some(high), Some(false), start.map_or(Continuum::Unknown, Continuum::From))];
        }
        let s = size.raised(0.5);
        let dominant = self.scale(high).times_power(size, high as f64);
        // The integrand of the norm against dt/t, less the factor exp ±2 ∫ Re s, and the rates of both in log t.
        let norm = s.times_power(&dominant, -1.0).times_power(self.weight, 1.0).times_power(self.length, 1.0);
        let ((fall, fall_rate), rate) = (norm.slope(), s.times_power(self.length, 1.0));
        let is_exact = || is_euler && self.scale(high).is_simple_power() && (self.is_exact)(high);
        let share = |(root, error): (titchmarsh_numbers::Cx<f64>, f64)| {
            let is_simple = error < 1e-9 * (root.abs() + nodes.iter().sum::<f64>());
            // Where nothing else decides. A multiple root brings logarithms,
            // or outside Euler's group a larger amplitude.
            let count = |rest: &Scale, is_simple: bool| match rest.is_integrable()? {
                true => (is_simple || is_euler && rest.exponent() < 0.0).then_some(2),
                false => Some(1),
            };
            if !is_sure || !error.is_finite() || !root.is_finite() {
                (None, None, Continuum::Unknown)
            } else if root.abs() <= error {
                // Beside an exponential p, what the leading terms leave over may decide.
                let is_open = is_euler && rate.exponent() > 0.0 && norm.exponent().is_finite();
                let is_discrete = is_euler && !is_open && norm.exponent() < 0.0;
                let continuum = if is_discrete { Continuum::Empty } else { Continuum::Unknown };
                let count = count(&norm, false).filter(|&count| count == 1 || !is_open);
                (count, is_exact().then_some(false), continuum)
            } else if root.re > 0.0 && root.im.abs() <= error {
                let count = count(&norm, is_simple);
                let continuum = match count {
                    Some(2) => Continuum::Empty,
                    Some(_) if is_simple => Continuum::Everywhere,
                    _ => Continuum::Unknown,
                };
                (count, is_simple.then_some(true), continuum)
            } else {
                let rise = 2.0 * (-root).sqrt().re * rate.constant();
                let doubt = 2.0 * rate.constant() * error / root.abs().sqrt() - 4e-15 * fall;
                let count = match rate.compare(&fall_rate) {
                    order if fall >= 0.0 || order.is_gt() => Some(1),
                    Ordering::Less => Some(2),
                    _ if (rise + fall).abs() > doubt => Some(if rise + fall < 0.0 { 2 } else { 1 }),
                    _ if !is_exact() => None,
                    _ => count(&norm.times_power(&Scale::power(1.0, 0.0), -fall), is_simple),
                };
                (count, Some(false), Continuum::Empty)
            }
        };
        roots(&polynomial, &errors).into_iter().map(share).collect()
    }

    /// For (p_m y^(m))^(m) = 0, whose solutions are ℓ^j and the m-fold integrals of ℓ^j/p_m, for j < m.
    fn count_of_one_term(&self, m: usize) -> Option<usize> {
        let integral = |f: Scale, _| f.times_power(self.length, 1.0).integral();
        let powers = (0..m).map(|j| self.length.raised(j as f64));
        let solutions =
            powers.flat_map(|power| [(0..m).fold(power.times_power(&self.scale(m), -1.0), integral), power]);
        let norms = solutions.map(|y| self.weight.times_power(&y, 2.0).times_power(self.length, 1.0));
        norms.map(|norm| norm.is_integrable().map(usize::from)).sum()
    }
}

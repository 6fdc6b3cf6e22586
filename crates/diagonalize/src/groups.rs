//! The exponents of the frozen scalar equation in groups, each with a basis of its solutions.
//!
//! The state of exp(s x) is a vector z(s) of polynomials in s. Its divided differences at the exponents of a group span
//! that group's solutions, also where exponents coincide.

use titchmarsh_numbers::{Cx, Field};
use titchmarsh_operator::MAX_NU;

use crate::decaying_roots;

/// Exponents that lie close together, and far from all others.
#[derive(Clone, Debug)]
pub struct Group {
    /// The exponents.
    pub exponents: Vec<Cx<f64>>,
    /// Their mean.
    pub centre: Cx<f64>,
    /// Their greatest distance from it.
    pub radius: f64,
    /// Their least distance from any other exponent.
    pub gap: f64,
    /// The group of the opposite exponents, which may be this one.
    pub opposite: usize,
}

/// The groups for p_0 = `lowest` and p_1 to p_ν, from the least gap on. Exponents less than `apart` from each other share one.
pub fn groups(lowest: Cx<f64>, higher: &[f64], apart: f64) -> Vec<Group> {
    let (nu, mut roots) = (higher.len(), [Cx::zero(); MAX_NU]);
    // The roots are those for Im λ ≥ 0.
    let is_below = lowest.im > 0.0;
    decaying_roots(if is_below { lowest.conj() } else { lowest }, higher, &mut roots);
    let pair = |&s: &Cx<f64>| if is_below { [s.conj(), -s.conj()] } else { [s, -s] };
    let all: Vec<Cx<f64>> = roots[..nu].iter().flat_map(pair).collect();
    let distance = |i: usize, j: usize| (all[i] - all[j]).norm_sqr().sqrt();
    let mut labels: Vec<usize> = (0..2 * nu).collect();
    for (i, j) in (0..2 * nu).flat_map(|j| (0..j).map(move |i| (i, j))) {
        if !(distance(i, j) >= apart) {
            let (old, new) = (labels[j], labels[i]);
            labels.iter_mut().filter(|label| **label == old).for_each(|label| *label = new);
        }
    }
    let labels = &labels;
    let members = |label: usize| (0..2 * nu).filter(move |&i| labels[i] == label);
    let gap = |label: usize| {
        let others = |i: usize| (0..2 * nu).filter(move |&j| labels[j] != label).map(move |j| distance(i, j));
        members(label).flat_map(others).fold(f64::INFINITY, f64::min)
    };
    let mut order: Vec<(usize, f64)> = (0..2 * nu).filter(|&i| labels[i] == i).map(|i| (i, gap(i))).collect();
    order.sort_by(|a, b| a.1.total_cmp(&b.1));
    let group = |&(label, gap): &(usize, f64)| {
        let exponents: Vec<_> = members(label).map(|i| all[i]).collect();
        let centre = exponents.iter().fold(Cx::zero(), |sum, &s| sum + s).div_count(exponents.len());
        let radius = exponents.iter().map(|&s| (s - centre).norm_sqr().sqrt()).fold(0.0, f64::max);
        let opposite = order.iter().position(|own| own.0 == labels[label ^ 1]).unwrap_or(0);
        Group { exponents, centre, radius, gap, opposite }
    };
    order.iter().map(group).collect()
}

impl Group {
    /// A basis of the group's solutions, by rows, for the equation that it came from. Differences are taken over `unit`.
    pub fn basis(&self, lowest: Cx<f64>, higher: &[f64], unit: f64) -> Vec<Cx<f64>> {
        let (nu, n, m, s) = (higher.len(), 2 * higher.len(), self.exponents.len(), &self.exponents);
        let p = |k: usize| if k == 0 { lowest } else { Cx::real(higher[k - 1]) };
        let (mut z, size) = (vec![Cx::zero(); n * m], self.centre.norm_sqr());
        // V_(a+1) is a sum over the terms above p_a, and as well one over the rest. The smaller terms cancel less.
        let largest = (0..=nu).map(|k| (k, p(k).abs().ln() + k as f64 * size.ln()));
        let largest = largest.max_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |term| term.0);
        let from_below = if size > 4.0 * self.radius * self.radius { largest.min(nu - 1) } else { 0 };
        z[0] = Cx::one();
        for (j, b) in (1..n - from_below).flat_map(|j| (0..m).map(move |b| (j, b))) {
            let before = &z[(j - 1) * m..];
            let slope = before[b] * s[b] + if b > 0 { before[b - 1].scale(unit) } else { Cx::zero() };
            z[j * m + b] = match j.cmp(&nu) {
                std::cmp::Ordering::Less => slope,
                std::cmp::Ordering::Equal => slope * p(nu),
                std::cmp::Ordering::Greater => p(n - j) * z[(n - j) * m + b] - slope,
            };
        }
        for (a, b) in (0..from_below).flat_map(|a| (0..m).map(move |b| (a, b))) {
            let place = (n - 1 - a) * m + b;
            let slope = p(a) * z[a * m + b] - if a > 0 { z[place + m] } else { Cx::zero() };
            z[place] = (slope - if b > 0 { z[place - 1].scale(unit) } else { Cx::zero() }) / s[b];
        }
        z
    }
}

#[test]
fn exponents_of_very_different_sizes_keep_all_their_digits() {
    // (t + 1e20)(t + 1e-20), with s² = −t.
    let (lowest, higher) = (Cx::one(), [1e20, 1.0]);
    let all = groups(lowest, &higher, 1.0);
    assert_eq!(all.iter().map(|group| group.exponents.len()).sum::<usize>(), 4);
    for (index, group) in all.iter().enumerate() {
        let (z, s) = (group.basis(lowest, &higher, 1.0), group.exponents[0]);
        assert_eq!(group.opposite == index, group.exponents.len() == 2);
        // V_1′ = p_0 U_1.
        assert!((z[3 * group.exponents.len()] * s - Cx::one()).abs() < 1e-14, "{group:?}");
    }
}

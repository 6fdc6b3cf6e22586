//! The size of the system over a step, and the scales in which it is small.
//!
//! With U_j = y^(j) and j counted from 0, the system (7.5) is U_j′ = U_{j+1}, U_{ν−1}′ = V_{ν−1}/p_ν and
//! V_j′ = p_j U_j − V_{j−1}, where p_0 stands for q − λw. Any other system lists the entries of its flow.

use std::f64::consts::LN_2;

use titchmarsh_operator::Magnitudes;

use crate::expression::Values;
use crate::polar::{Growth, POWER_UNIT, Polar};
use crate::range::Range;
use crate::system::System;

/// A system is balanced as if no integral had a larger logarithm.
const LARGEST_LOG: f64 = 300.0;

/// The variables 2^e_j U_j and 2^−e_j V_j, in which U* V keeps its value.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Scale(Vec<i32>);

impl Scale {
    /// The scale of waves with this wave number, from its logarithm and that of 1/p_ν.
    pub fn of_waves(nu: usize, wave_number: f64, inverse_leading: f64) -> Self {
        let exponent = |j: usize| (wave_number * ((nu - j) as f64 - 0.5) - 0.5 * inverse_leading) / LN_2;
        Self((0..nu).map(|j| exponent(j).round().clamp(-1e7, 1e7) as i32).collect())
    }

    /// The exponent of an entry of (U; V).
    pub fn exponent(&self, index: usize) -> i32 {
        if index < self.0.len() { self.0[index] } else { -self.0[index - self.0.len()] }
    }
}

/// Logarithms of bounds on the length of a step, and on the integrals of the coefficients' moduli over it.
#[derive(Clone, Debug)]
pub(crate) struct Integrals {
    pub length: Range,
    /// Of p_0 to p_{ν−1}.
    pub lower: Vec<Option<Range>>,
    /// Of 1/p_ν.
    pub inverse_leading: Range,
    /// For a system, in place of those two: of the entries of its flow, with indices into (U; V).
    flow: Option<Vec<(usize, usize, Range)>>,
    /// The highest power of 1/distance in any coefficient, on a cell that ends at a singular point.
    pub singularity: f64,
    /// Whether it is proved that no term of the form is negative on the step.
    pub is_barrier: bool,
}

impl Integrals {
    /// On a bounded cell each integral is the length times the supremum. On |u| ≤ η,
    /// ∫ (η/u)^γ du = η/(1 − γ).
    pub fn new(system: Option<&System>, values: &Values, log_length: Range) -> Option<Self> {
        let (leading, lower) = values.p.split_last()?;
        let mut singularity: f64 = 0.0;
        let mut integral = |Growth { level, power, rate }: Growth| {
            let gamma = power.top().over(POWER_UNIT);
            singularity = singularity.max(gamma.hi);
            let log = (log_length + level - (Range::ONE - gamma).ln()).top();
            (rate.hi <= 0.0 && gamma.hi < 1.0 && log.is_finite()).then_some(log)
        };
        if let Some(system) = system {
            let (nu, length) = (lower.len(), log_length.top());
            let place = |j: usize| if j < nu { j } else { 3 * nu - 1 - j };
            let entry = |(i, j, polar): (_, _, Polar)| Some((place(i), place(j), integral(polar.size)?));
            let flow = Some(system.flow(values).into_iter().map(entry).collect::<Option<_>>()?);
            let (lower, inverse_leading) = (vec![None; nu], length);
            return Some(Self { length, lower, inverse_leading, flow, singularity, is_barrier: false });
        }
        let inverse_leading = integral((*leading)?.recip()?.size)?;
        let lower = lower
            .iter()
            .map(|p| p.map_or(Some(None), |p| integral(p.size).map(Some)))
            .collect::<Option<_>>()?;
        Some(Self {
            length: log_length.top(),
            lower,
            inverse_leading,
            flow: None,
            singularity,
            is_barrier: false,
        })
    }

    /// The scale that makes [`Integrals::norm`] nearly least, but with no wave longer than the step.
    fn best_scale(&self) -> Scale {
        let (nu, length) = (self.lower.len(), self.length.hi);
        if let Some(flow) = &self.flow {
            let place = |j: usize| if j < nu { j } else { 3 * nu - 1 - j };
            let entries = flow.iter().map(|&(i, j, log)| (place(i), place(j), log.hi.min(LARGEST_LOG).exp()));
            let roots = Magnitudes { size: nu, entries: entries.collect() }.roots(1.0);
            return Scale(roots[..nu].iter().map(|root| root.log2().round() as i32).collect());
        }
        let inverse_leading = self.inverse_leading.hi - length;
        let wave_number = |(j, p): (usize, &Option<Range>)| {
            Some(((*p)?.hi - length + inverse_leading) / (2 * (nu - j)) as f64)
        };
        Scale::of_waves(
            nu,
            self.lower.iter().enumerate().filter_map(wave_number).fold(-length, f64::max),
            inverse_leading,
        )
    }

    /// A scale in which the norm is small, and that norm. The scale `before` is kept if it will do.
    pub fn balanced(&self, before: &Scale) -> (Scale, Range) {
        let best = self.best_scale();
        let (kept, least) = (self.norm(before), self.norm(&best));
        if kept.hi <= least.hi.max(1.0) { (before.clone(), kept) } else { (best, least) }
    }

    /// A bound on the largest sum of integrals in a row of the scaled system.
    pub fn norm(&self, scale: &Scale) -> Range {
        let (nu, e) = (self.lower.len(), &scale.0);
        let entry =
            |log: Range, doublings: i32| (log + Range::LN_2 * Range::point(doublings.into())).top().exp();
        if let Some(flow) = &self.flow {
            let mut rows = vec![Range::ZERO; 2 * nu];
            for &(i, j, log) in flow {
                rows[i] = rows[i] + entry(log, scale.exponent(i) - scale.exponent(j));
            }
            return rows.into_iter().fold(Range::ZERO, Range::hull).top();
        }
        let row = |j: usize| {
            let shift = if j > 0 { entry(self.length, e[j - 1] - e[j]) } else { Range::ZERO };
            self.lower[j].map_or(shift, |p| shift + entry(p, -2 * e[j]))
        };
        // The rows of U_0 to U_{ν−2} repeat entries of the rows of V.
        (0..nu).map(row).fold(entry(self.inverse_leading, 2 * e[nu - 1]), Range::hull).top()
    }

    /// The integrals over two steps of the scalar equation together.
    pub fn and(&self, other: &Self) -> Self {
        let sum = |a: Range, b: Range| {
            let larger = Range::point(a.hi.max(b.hi));
            (larger + ((a - larger).exp() + (b - larger).exp()).ln()).top()
        };
        let lower = self.lower.iter().zip(&other.lower).map(|(a, b)| a.iter().chain(b).copied().reduce(sum));
        Self {
            length: sum(self.length, other.length),
            lower: lower.collect(),
            inverse_leading: sum(self.inverse_leading, other.inverse_leading),
            flow: None,
            singularity: 0.0,
            is_barrier: false,
        }
    }

    /// A bound on Σ_{k<ν} ∫ |p_k| |y^(k)|² over ∫ p_ν |y^(ν)|², for y with U = 0 at both ends. It follows
    /// from |y^(ν−1)|² ≤ ¼ ∫ 1/p_ν · ∫ p_ν |y^(ν)|² and |y^(k−1)| ≤ (length/2) sup |y^(k)|.
    pub fn poincare_ratio(&self) -> f64 {
        let term = |(steps, p): (usize, &Option<Range>)| {
            let lever = (self.length - Range::LN_2) * Range::point(2.0 * steps as f64);
            Some(((*p)? + self.inverse_leading + lever).exp())
        };
        self.lower.iter().rev().enumerate().filter_map(term).fold(Range::ZERO, |a, b| a + b).over(4.0).hi
    }
}

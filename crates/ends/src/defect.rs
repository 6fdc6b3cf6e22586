//! How well the asymptotic series does on one cell for one λ, judged before it is summed.
//!
//! Term N of the series is about a N!/(g R)^N, where g is the least distance between a decaying and a growing
//! exponent, and a ≤ 1 is the relative change of the coefficients on a circle of radius R. That is the error of a
//! start in the cell, and it also bounds what the cell reflects of a solution that was started before it.
//! Sizes are binary logarithms.

use std::f64::consts::{LOG2_E, PI, SQRT_2};

use titchmarsh_diagonalize::{Series, decaying_roots};
use titchmarsh_formula::Interval;
use titchmarsh_numbers::{Cx, Field, rough_exp2, rough_log2, with_pooled};
use titchmarsh_operator::{MAX_NU, Role};
use titchmarsh_transport::{Balance, Cell, Coupled, RUNGS};

use crate::load::load;
use crate::response::Response;
use crate::tile::Tile;

/// Coefficients that vary by more than this part on a cell say nothing about it as a whole.
const STEADY_VARIATION: f64 = 0.5;
/// Term N of Airy's series is the bound over 2πN (DLMF §9.7), and its circle is the tightest, as it reaches the
/// turning point. This is log₂(1/2πN) at N = 7; the terms that decide a start are later ones.
const BELOW_BOUND: f64 = -5.5;
/// The search for the best circle ends this far below what is needed.
const AMPLE: f64 = 6.0;

/// A rate of decay below this part of its exponent may be the error of the root.
const ROOT_ERROR: f64 = 1e-11;

/// A trial of the series has this many stages, on a circle that is scaled to this width.
const TRIAL_STAGES: usize = 12;
const TRIAL_WIDTH: f64 = 8.0;
/// The part of the width found by a trial that is relied on for later terms.
const TRUST: f64 = 0.9;

/// The frozen equation at the centre of a cell.
#[derive(Debug)]
pub(crate) struct Local<'a> {
    cell: &'a Cell<f64>,
    n: f64,
    /// |q − λ w|.
    pub size: f64,
    /// The largest exponent.
    pub top: f64,
    /// Twice the least rate of decay.
    decay: f64,
    gap: f64,
    /// For each coefficient, the reciprocal of the change that would close the gap.
    couplings: [f64; MAX_NU + 2],
    /// The relative change of the coefficients within the cell.
    variation: f64,
    /// For a system, what stands for the couplings, with |λ|.
    response: Option<(Box<Response>, f64)>,
}

/// The best circle: log a, and g R.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Circle {
    amplitude: f64,
    width: f64,
    /// The part of the radius that is left at the point in question.
    near_edge: f64,
}

impl Circle {
    /// The size of term N.
    fn term(self, stage: f64) -> f64 {
        let factorial = (stage + 0.5) * rough_log2(stage) - stage * LOG2_E + 1.44;
        self.amplitude + BELOW_BOUND + factorial - stage * rough_log2(self.width)
    }

    /// The size of the smallest among the first terms.
    pub(crate) fn least_term(self, most: usize) -> f64 {
        if self.width < 1.0 { self.amplitude } else { self.term(self.width.min(most as f64)) }
    }

    /// The fewest stages that reach a size, or else the best number, and the size reached.
    pub(crate) fn stages_for(self, needed: f64, most: usize) -> (usize, f64) {
        let (mut lo, mut hi) = (1, most.min(self.width as usize).max(1));
        while lo < hi {
            let middle = (lo + hi) / 2;
            if self.term(middle as f64) <= needed { hi = middle } else { lo = middle + 1 }
        }
        (hi, self.least_term(hi))
    }
}

fn has_middle_terms(cell: &Cell<f64>) -> bool {
    cell.profiles[1..].iter().any(|profile| matches!(profile.role, Role::Lower(_)))
}

impl<'a> Local<'a> {
    /// The worst case over a tile. `sine` is sin(π/n).
    pub(crate) fn over(cell: &'a Cell<f64>, nu: usize, sine: f64, tile: &Tile) -> Self {
        if let Some(coupled) = &cell.coupled {
            return Self::of_system(cell, coupled, tile.centre());
        }
        let at = |lambda: Cx<f64>| Self::new(cell, nu, sine, lambda);
        if tile.is_point() {
            return at(tile.centre());
        }
        let mut decay = at(Cx::new(tile.re[1], tile.im[0])).decay;
        let mut local = if has_middle_terms(cell) {
            // The tile acts like a change of q, which uses up part of the gap.
            let mut local = at(tile.centre());
            let rest = 1.0 - local.couplings[0] * tile.radius() * cell.weight;
            let rest = if rest > 0.5 { rest } else { 0.0 };
            local.couplings.iter_mut().for_each(|coupling| *coupling /= rest);
            (local.gap, local.variation) = (local.gap * rest.sqrt(), local.variation / rest);
            decay = decay.min(local.decay).min(at(Cx::new(tile.re[0], tile.im[0])).decay);
            local
        } else {
            at(tile.nearest(cell.profiles[0].centre / cell.weight))
        };
        // Above order 2 the slowest decay in a barrier falls a little as Im λ grows.
        local.decay = decay * if nu > 1 { 0.9 } else { 1.0 };
        local
    }

    /// A system is planned for one λ at a time.
    #[inline(never)]
    fn of_system(cell: &'a Cell<f64>, coupled: &Coupled, lambda: Cx<f64>) -> Self {
        let (response, n) = (Response::on(coupled, lambda), 2.0 * coupled.system.half_order() as f64);
        let Response { top, gap, decay, stiffness, .. } = response;
        let (size, couplings, response) =
            (stiffness * cell.weight, [0.0; MAX_NU + 2], Some((Box::new(response), lambda.abs())));
        let local = Self { cell, n, size, top, decay: 2.0 * decay, gap, couplings, variation: 0.0, response };
        Self { variation: local.effect(|term| cell.profiles[term].spread), ..local }
    }

    /// The part of the gap that a change of each coefficient could close.
    #[inline]
    fn effect(&self, change: impl Fn(usize) -> f64) -> f64 {
        match self.response.as_ref().zip(self.cell.coupled.as_ref()) {
            Some(((response, modulus), coupled)) => {
                response.to_coefficients(&coupled.system, *modulus, &change)
            }
            None => (0..self.cell.profiles.len()).map(|term| self.couplings[term] * change(term)).sum(),
        }
    }

    #[inline]
    fn new(cell: &'a Cell<f64>, nu: usize, sine: f64, lambda: Cx<f64>) -> Self {
        let lowest = Cx::real(cell.profiles[0].centre) - lambda.scale(cell.weight);
        let (n, square) = (2.0 * nu as f64, lowest.norm_sqr());
        let size = if square.is_normal() { square.sqrt() } else { lowest.abs() };
        let couplings = [0.0; MAX_NU + 2];
        let mut local =
            Self { cell, n, size, top: 0.0, decay: 0.0, gap: 0.0, couplings, variation: 0.0, response: None };
        let mut by_power = [0.0; MAX_NU + 1];
        if has_middle_terms(cell) {
            local.with_middle_terms(nu, lambda, &mut by_power);
        } else {
            // The angle θ of λ w − q from its chord, and the sine of θ/n, both a little short.
            let inverse = 1.0 / size;
            // Rounding must not pass for damping, which a long enough way would make count.
            let (sine_squared, cosine) = ((lowest.im * inverse).powi(2), -lowest.re * inverse);
            let chord = if cosine > 0.0 { 2.0 * sine_squared / (1.0 + cosine) } else { 2.0 - 2.0 * cosine };
            let angle = (chord.sqrt() * (1.0 + chord / 24.0 + 0.003 * chord.powi(3))).min(PI) / n;
            local.top = rough_exp2(rough_log2(size * cell.inverse_leading) / n);
            local.gap = 2.0 * local.top * sine;
            local.decay = 2.0 * local.top * angle * (1.0 - angle * angle / 6.0);
            (by_power[0], by_power[nu]) = (inverse, cell.inverse_leading);
        }
        for (coupling, profile) in local.couplings.iter_mut().zip(&cell.profiles) {
            *coupling = match profile.role {
                Role::Lower(k) => by_power[k],
                Role::Weight => by_power[0] * lambda.norm_sqr().sqrt(),
                Role::Leading => by_power[nu] / (cell.inverse_leading * cell.inverse_leading),
                Role::Coupling(_) => 0.0,
            };
            local.variation += *coupling * profile.spread;
        }
        local
    }

    /// A change δp_k moves the exponent s by δp_k |s|^(2k)/|dP/ds|. Exponents that coincide within the decaying
    /// group do no harm, so their distance counts as no less than the gap.
    fn with_middle_terms(&mut self, nu: usize, lambda: Cx<f64>, by_power: &mut [f64]) {
        let frozen = self.cell.frozen();
        let (lowest, higher) = (frozen.lowest(lambda), frozen.higher());
        let mut roots = [Cx::zero(); MAX_NU];
        decaying_roots(lowest, higher, &mut roots);
        let (roots, modulus) = (&roots[..nu], |z: Cx<f64>| z.norm_sqr().sqrt());
        (self.gap, self.decay) = (f64::INFINITY, f64::INFINITY);
        for (i, &s) in roots.iter().enumerate() {
            let gap = roots.iter().map(|&other| modulus(s + other)).fold(f64::INFINITY, f64::min);
            let others = roots.iter().enumerate().filter(|&(j, _)| j != i);
            let product: f64 =
                others.map(|(_, &other)| modulus(s + other) * modulus(s - other).max(gap)).product();
            // For (7.1) this is between 2/3 and π/3 of |Q|.
            let mut coupling = 3.0 / (higher[nu - 1] * gap * modulus(s) * product);
            for largest in &mut by_power[..=nu] {
                *largest = if coupling < *largest { *largest } else { coupling };
                coupling *= s.norm_sqr();
            }
            (self.gap, self.top) = (self.gap.min(gap), self.top.max(modulus(s)));
            self.decay = self.decay.min((-2.0 * s.re - ROOT_ERROR * modulus(s)).max(0.0));
        }
    }

    /// For a system, the part of the gap that the coefficients could close while they stay in these ranges.
    pub(crate) fn closed_within(&self, ranges: &[Interval]) -> f64 {
        let centre = |term: usize| self.cell.profiles[term].centre;
        self.effect(|term| (ranges[term].hi - centre(term)).abs().max((centre(term) - ranges[term].lo).abs()))
    }

    /// Whether the least rate of decay is what Im λ gives a wave, for this ratio of |q − λ w| to Im λ w.
    pub(crate) fn is_damped_by(&self, ratio: f64) -> bool {
        self.decay * ratio < 2.0 * self.top
    }

    /// About the most that `size` may be anywhere on the cell.
    pub(crate) fn largest_size(&self) -> f64 {
        self.size * (1.0 + self.variation)
    }

    /// Whether the centre stands for the whole cell.
    pub(crate) fn is_steady(&self) -> bool {
        self.variation <= STEADY_VARIATION && !self.cell.singular
    }

    /// By how much the cell damps an error on its way to the left, rather less than more.
    pub(crate) fn damping(&self) -> f64 {
        let damping = LOG2_E * self.decay * self.cell.length * (1.0 - 0.5 * self.variation.min(1.0).powi(2));
        if damping.is_finite() { damping } else { 0.0 }
    }

    /// What the parts of the coefficients that no series shows may reflect.
    pub(crate) fn roughness(&self) -> f64 {
        let rough = self.effect(|term| self.cell.profiles[term].rough);
        if rough == 0.0 { f64::NEG_INFINITY } else { rough_log2(rough * (1.0 + self.top * self.cell.length)) }
    }

    /// A circle as wide as a trial of the series at the centre shows it to be. The bound knows only the gap
    /// here, and where that is wider towards the singular points the series does much better.
    pub(crate) fn measured(&self, circle: Circle, lambda: Cx<f64>) -> Circle {
        let (cell, nu) = (self.cell, self.n as usize / 2);
        if !(circle.width > 1.0 && circle.amplitude > -8.0) || self.response.is_some() {
            return circle;
        }
        let (frozen, mut roots) = (cell.frozen(), [Cx::zero(); MAX_NU]);
        decaying_roots(frozen.lowest(lambda), frozen.higher(), &mut roots);
        let balance = Balance::on(cell, self.size);
        // Term N grows as the N-th power of the rate, so a faster one lifts it above the rounding.
        let haste = circle.width / TRIAL_WIDTH;
        let trial = |series: &mut Series<Cx<f64>>, stages: usize| {
            load(series, stages, cell.series(), lambda, Cx::real);
            series.solve(&roots, 1, 2.0 * haste / cell.length);
            let term = (series.sizes(&balance.of_v).0 + f64::EPSILON).log2();
            let foreseen = Circle { width: TRIAL_WIDTH, ..circle }.term(stages as f64);
            ((foreseen - term) / stages as f64).exp2()
        };
        let gain = with_pooled(
            nu,
            || Series::new(nu),
            |series| trial(series, TRIAL_STAGES).min(trial(series, TRIAL_STAGES + 1)),
        );
        Circle { width: circle.width * (TRUST * gain * circle.near_edge).max(1.0), ..circle }
    }

    /// The best circle about the cell's worst point (`side` = −1) or its best point (+1), or the first
    /// that is ample for `needed`.
    pub(crate) fn circle(&self, side: f64, most: usize, needed: f64) -> Option<Circle> {
        let ladder = self.cell.ladder();
        // The gap closes like the n-th root of the distance to a turning point.
        let gap = self.gap * self.n / (self.n + 1.0) * (1.0 + side * self.variation / self.n);
        let scale = 0.5 * gap * self.cell.length;
        let (mut best, mut least, mut radius, mut before) = (None, f64::INFINITY, 1.0, f64::NEG_INFINITY);
        for j in 0..RUNGS {
            radius *= SQRT_2;
            let change = self.effect(|term| ladder[term * RUNGS + j]);
            let mut amplitude = if change == 0.0 { f64::NEG_INFINITY } else { rough_log2(change) };
            let is_last = !(amplitude < 0.0);
            if is_last {
                if !(change.is_finite() && before.is_finite()) {
                    break;
                }
                (radius, amplitude) = (radius * rough_exp2(-0.5 * amplitude / (amplitude - before)), 0.0);
            }
            let circle = Circle { amplitude, width: scale * (radius + side), near_edge: 1.0 + side / radius };
            let term = circle.least_term(most);
            if term < least {
                (best, least) = (Some(circle), term);
            }
            if is_last || least <= needed - AMPLE {
                break;
            }
            before = amplitude;
        }
        best
    }
}

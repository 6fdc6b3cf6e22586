//! The exponents of the frozen equation at complex x and λ, and their continuation.
//!
//! exp(s x) is a solution when t = −s² is a root of Σ p_k t^k, or for a system when s is an eigenvalue of its flow. The
//! exponents come in opposite pairs, and the outgoing solutions have one of each. Which one is known on the real axis,
//! and elsewhere only by following it from there.

use std::f64::consts::PI;
use std::sync::Arc;

use smallvec::{SmallVec, smallvec};
use titchmarsh_diagonalize::decaying_roots;
use titchmarsh_numbers::roots::refine_roots;
use titchmarsh_numbers::{Analytic, Cx, Field};
use titchmarsh_operator::MAX_NU;

use crate::channels::{Modes, Places};

/// In one step of a continuation no exponent may move by more than this part of its distance from the incoming ones.
const MOST_MOVE: f64 = 0.4;
/// A continuation that needs a shorter step has run into a branch point.
const LEAST_STEP: f64 = 1e-12;

/// A tile may reach this part of the way from its centre to a singular point of the solutions.
pub(crate) const COHERENT: f64 = 0.65;

/// The modes of a system are kept while its coefficients change by this part of what would close the gap.
const UNCHANGED: f64 = 1e-5;

/// A number for each coefficient or exponent.
pub(crate) type Few<T> = SmallVec<[T; 4]>;

/// An equation at one x and λ.
#[derive(Clone, Debug)]
pub(crate) struct Frozen {
    /// p_0 to p_ν, where p_0 is q − λ w. For a system, each coefficient, times λ if it stands in A.
    pub p: Few<Cx<f64>>,
    pub system: Option<Arc<Places>>,
}

/// The outgoing exponents of a frozen equation.
#[derive(Clone, Debug)]
pub(crate) struct Exponents {
    pub equation: Frozen,
    pub s: Few<Cx<f64>>,
    modes: Option<Arc<Modes>>,
}

pub(crate) fn modulus(z: Cx<f64>) -> f64 {
    z.norm_sqr().sqrt()
}

impl Frozen {
    /// The scalar equation with these p_k.
    pub fn scalar(p: impl IntoIterator<Item = Cx<f64>>) -> Self {
        Self { p: p.into_iter().collect(), system: None }
    }

    /// The equation at a λ, from this one at zero and the derivatives of its coefficients by λ.
    pub fn at(&self, slopes: &[Cx<f64>], lambda: Cx<f64>) -> Self {
        let mut equation = self.clone();
        equation.p.iter_mut().zip(slopes).for_each(|(p, &slope)| *p += lambda * slope);
        equation
    }

    /// For real coefficients: the exponents that are admitted from above, and whether any is a wave.
    pub fn roots(self) -> Option<(Exponents, bool)> {
        if let Some(system) = &self.system {
            let modes = system.modes(&self.p, &[])?;
            let (s, has_wave) = (modes.outgoing[..].into(), modes.has_wave);
            return Some((Exponents { equation: self, s, modes: Some(Arc::new(modes)) }, has_wave));
        }
        let higher: Vec<f64> = self.p[1..].iter().map(|p| p.re).collect();
        let mut s = [Cx::zero(); MAX_NU];
        let has_wave = !decaying_roots(self.p[0], &higher, &mut s).is_real;
        Some((Exponents { s: s[..higher.len()].into(), equation: self, modes: None }, has_wave))
    }
}

impl Exponents {
    pub fn values(&self) -> &[Cx<f64>] {
        &self.s
    }

    /// The distance of one exponent from the incoming ones.
    fn gap_at(&self, s: Cx<f64>) -> f64 {
        self.values().iter().map(|&other| (s + other).norm_sqr()).fold(f64::INFINITY, f64::min).sqrt()
    }

    /// The least distance between an outgoing and an incoming exponent.
    pub fn gap(&self) -> f64 {
        self.values().iter().map(|&s| self.gap_at(s)).fold(f64::INFINITY, f64::min)
    }

    /// Whether each is nearer to one of the other's outgoing exponents than to any incoming one.
    pub fn resemble(&self, other: &Self) -> bool {
        self.values().iter().all(|&s| other.gap_at(-s) < other.gap_at(s))
    }

    /// For each coefficient, about the reciprocal of the change that would close the gap. For (7.1), that of q is 1/|Q|.
    pub fn couplings(&self) -> Few<f64> {
        if let Some(modes) = &self.modes {
            return modes.couplings[..].into();
        }
        let (nu, mut couplings): (_, Few<f64>) = (self.s.len(), smallvec![0.0; self.equation.p.len()]);
        let usual = 2.0 * (0.5 * PI / nu as f64).sin();
        for &s in self.values() {
            let size = s.norm_sqr();
            let terms = self.equation.p.iter().rev().fold(0.0, |sum, &p| sum * size + modulus(p));
            let mut coupling = 2.0 / terms * (size * (usual / self.gap_at(s)).powi(2)).max(1.0);
            for largest in &mut couplings {
                (*largest, coupling) = (largest.max(coupling), coupling * size);
            }
        }
        couplings
    }

    /// Whether they have no branch point within a distance in λ, for these derivatives of the coefficients by λ.
    pub fn are_analytic(&self, slopes: &[Cx<f64>], radius: f64) -> bool {
        effect(&self.couplings(), slopes.iter().copied()) * radius <= COHERENT
    }

    /// Those of an equation that is near enough for each to be told from the incoming ones.
    fn moved(&self, equation: Frozen) -> Option<Self> {
        let is_near = |new: Cx<f64>, old: Cx<f64>| modulus(new - old) <= MOST_MOVE * self.gap_at(old);
        let Some((system, modes)) = equation.system.as_ref().zip(self.modes.as_ref()) else {
            let mut s: Few<_> = self.s.iter().map(|&s| -(s * s)).collect();
            refine_roots(|k| equation.p[k], &mut s).then_some(())?;
            for (s, &old) in s.iter_mut().zip(&self.s) {
                let root = (-*s).sqrt();
                *s = Some(if (root * old.conj()).re < 0.0 { -root } else { root })
                    .filter(|&s| is_near(s, old))?;
            }
            return Some(Self { equation, s, modes: None });
        };
        if effect(&modes.couplings, equation.p.iter().zip(&modes.values).map(|(&new, &old)| new - old))
            < UNCHANGED
        {
            return Some(Self { equation, ..self.clone() });
        }
        let modes = system.modes(&equation.p, &self.s)?;
        let (old, new) = (&self.s, &modes.outgoing);
        let is_matched = new.iter().all(|&new| old.iter().any(|&old| is_near(new, old)))
            && old.iter().all(|&old| new.iter().any(|&new| is_near(new, old)));
        is_matched.then(|| Self { s: modes.outgoing[..].into(), modes: Some(Arc::new(modes)), equation })
    }

    /// Follows the exponents along the straight way to another equation. Returns the least gap on the way.
    pub fn follow(&mut self, to: &Frozen) -> Option<f64> {
        let from = self.equation.p.clone();
        let (mut done, mut step, mut least) = (0.0_f64, 1.0_f64, f64::INFINITY);
        while done < 1.0 {
            let (part, mut next) = ((done + step).min(1.0), to.clone());
            next.p.iter_mut().zip(&from).for_each(|(p, from)| *p = from.scale(1.0 - part) + p.scale(part));
            if let Some(next) = self.moved(next) {
                (least, *self, done, step) = (least.min(next.gap()), next, part, 2.0 * step);
            } else if step > LEAST_STEP {
                step *= 0.25;
            } else {
                return None;
            }
        }
        Some(least)
    }
}

/// The part of the gap that changes of the coefficients could close.
fn effect(couplings: &[f64], changes: impl Iterator<Item = Cx<f64>>) -> f64 {
    changes
        .zip(couplings)
        .filter(|own| !own.0.is_zero())
        .map(|(change, coupling)| coupling * modulus(change))
        .sum()
}

#[test]
fn a_turn_about_the_threshold_turns_the_exponents_by_its_nth_part() {
    for nu in 1..=MAX_NU {
        let equation = |angle: f64| {
            Frozen::scalar(
                (0..=nu).map(|k| if k == 0 { -Cx::cis(angle) } else { Cx::from_f64(f64::from(k == nu)) }),
            )
        };
        let s: Few<_> = (0..nu).map(|m| Cx::cis(PI * m as f64 / nu as f64).times_i()).collect();
        let mut exponents = Exponents { equation: equation(0.0), s: s.clone(), modes: None };
        assert!((1..=3).all(|k| exponents.follow(&equation(-2.0 * PI / 3.0 * f64::from(k))).is_some()));
        assert!((0..nu).all(|m| (exponents.s[m] - s[m] * Cx::cis(-PI / nu as f64)).abs() < 1e-10));
    }
}

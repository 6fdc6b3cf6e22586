//! The exponents of the frozen equation at complex x and λ, and their continuation.
//!
//! exp(s x) is a solution when t = −s² is a root of Σ p_k t^k. The outgoing solutions have one of the two values
//! of s for each root. Which one is known on the real axis, and elsewhere only by following it from there.

use std::f64::consts::PI;

use titchmarsh_diagonalize::decaying_roots;
use titchmarsh_numbers::roots::refine_roots;
use titchmarsh_numbers::{Analytic, Cx};
use titchmarsh_operator::MAX_NU;

/// In one step of a continuation no exponent may move by more than this part of its distance from the incoming ones.
const MOST_MOVE: f64 = 0.4;
/// A continuation that needs a shorter step has run into a branch point.
const LEAST_STEP: f64 = 1e-12;

/// A tile may reach this part of the way from its centre to a singular point of the solutions.
pub(crate) const COHERENT: f64 = 0.65;

/// p_0 to p_ν, where p_0 is q − λ w.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Frozen {
    pub nu: usize,
    pub p: [Cx<f64>; MAX_NU + 1],
}

/// The outgoing exponents of a frozen equation.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Exponents {
    pub equation: Frozen,
    pub s: [Cx<f64>; MAX_NU],
}

pub(crate) fn modulus(z: Cx<f64>) -> f64 {
    z.norm_sqr().sqrt()
}

impl Frozen {
    /// For real coefficients: the exponents that are admitted from above, and whether any is a wave.
    pub fn roots(self) -> (Exponents, bool) {
        let higher: Vec<f64> = self.p[1..=self.nu].iter().map(|p| p.re).collect();
        let mut s = [Cx::real(0.0); MAX_NU];
        let has_wave = !decaying_roots(self.p[0], &higher, &mut s).is_real;
        (Exponents { equation: self, s }, has_wave)
    }
}

impl Exponents {
    pub fn values(&self) -> &[Cx<f64>] {
        &self.s[..self.equation.nu]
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

    /// For each p_k, about the reciprocal of the change that would close the gap. For (7.1), that of q is 1/|Q|.
    pub fn couplings(&self) -> [f64; MAX_NU + 1] {
        let (nu, mut couplings) = (self.equation.nu, [0.0_f64; MAX_NU + 1]);
        let usual = 2.0 * (0.5 * PI / nu as f64).sin();
        for &s in self.values() {
            let size = s.norm_sqr();
            let terms = self.equation.p[..=nu].iter().rev().fold(0.0, |sum, &p| sum * size + modulus(p));
            let mut coupling = 2.0 / terms * (size * (usual / self.gap_at(s)).powi(2)).max(1.0);
            for largest in &mut couplings[..=nu] {
                (*largest, coupling) = (largest.max(coupling), coupling * size);
            }
        }
        couplings
    }

    /// Whether they have no branch point within a distance in λ, for this weight.
    pub fn are_analytic(&self, weight: Cx<f64>, radius: f64) -> bool {
        self.couplings()[0] * modulus(weight) * radius <= COHERENT
    }

    /// Follows the exponents along the straight way to another equation. Returns the least gap on the way.
    pub fn follow(&mut self, to: &Frozen) -> Option<f64> {
        let (from, nu) = (self.equation, to.nu);
        let (mut done, mut step, mut least) = (0.0_f64, 1.0_f64, f64::INFINITY);
        while done < 1.0 {
            let (part, mut next) = ((done + step).min(1.0), *self);
            (0..=nu).for_each(|k| next.equation.p[k] = from.p[k].scale(1.0 - part) + to.p[k].scale(part));
            let mut t = self.s.map(|s| -(s * s));
            let mut is_near = refine_roots(|k| next.equation.p[k], &mut t[..nu]);
            for j in 0..nu {
                let s = (-t[j]).sqrt();
                next.s[j] = if (s * self.s[j].conj()).re < 0.0 { -s } else { s };
                is_near &= modulus(next.s[j] - self.s[j]) <= MOST_MOVE * self.gap_at(self.s[j]);
            }
            if is_near {
                (*self, done, step, least) = (next, part, 2.0 * step, least.min(next.gap()));
            } else if step > LEAST_STEP {
                step *= 0.25;
            } else {
                return None;
            }
        }
        Some(least)
    }
}

#[test]
fn a_turn_about_the_threshold_turns_the_exponents_by_its_nth_part() {
    use titchmarsh_numbers::Field;
    for nu in 1..=MAX_NU {
        let equation = |angle: f64| {
            let mut p = [Cx::zero(); MAX_NU + 1];
            (p[0], p[nu]) = (-Cx::cis(angle), Cx::one());
            Frozen { nu, p }
        };
        let s = std::array::from_fn(|m| Cx::cis(PI * m as f64 / nu as f64).times_i());
        let mut exponents = Exponents { equation: equation(0.0), s };
        assert!((1..=3).all(|k| exponents.follow(&equation(-2.0 * PI / 3.0 * f64::from(k))).is_some()));
        assert!((0..nu).all(|m| (exponents.s[m] - s[m] * Cx::cis(-PI / nu as f64)).abs() < 1e-10));
    }
}

//! The exponents of the decaying solutions when the coefficients are frozen.
//!
//! exp(s x) is a solution when t = −s² is a root of P(t) = Σ p_k t^k, where p_0 = q − λ w. Of the two values
//! of s for each root, the one with a negative real part decays. For real λ and t > 0 neither does, and the
//! choice is the one that decays for λ + i0: since dt/dλ = w/P′(t), that is s = i √t times the sign of P′(t).

use std::f64::consts::PI;

use titchmarsh_numbers::roots::{polynomial_roots, value_and_slope};
use titchmarsh_numbers::{Analytic, Cx};

/// A root that is this close to the positive axis, relative to its size, is placed by the rule for λ + i0.
const ON_THE_AXIS: f64 = 1e-9;

/// What is known of the exponents besides their values.
#[derive(Clone, Copy, Debug)]
pub struct Roots {
    /// Whether λ is real and no solution oscillates, so that the exponents come in conjugate pairs.
    pub is_real: bool,
    /// The number of bits that can be relied on.
    pub bits: u32,
}

/// Writes the ν exponents, for p_0 = `lowest` with Im λ ≥ 0, and for p_1 to p_ν.
pub fn decaying_roots(lowest: Cx<f64>, higher: &[f64], roots: &mut [Cx<f64>]) -> Roots {
    let nu = higher.len();
    let roots = &mut roots[..nu];
    if higher[..nu - 1].iter().all(|&p| p == 0.0) {
        let ratio = Cx::new(-lowest.re, lowest.im.abs()).scale(1.0 / higher[nu - 1]);
        roots[0] = match nu {
            1 => ratio.sqrt(),
            2 => ratio.sqrt().sqrt(),
            _ => Cx::cis(ratio.arg() / (2 * nu) as f64).scale(ratio.abs().powf(0.5 / nu as f64)),
        }
        .times_i();
        for m in 1..nu {
            roots[m] =
                if 2 * m == nu { roots[0].times_i() } else { roots[0] * Cx::cis(PI * m as f64 / nu as f64) };
        }
        return Roots { is_real: ratio.im == 0.0 && ratio.re < 0.0, bits: 48 };
    }
    let p = |k: usize| if k == 0 { lowest } else { Cx::real(higher[k - 1]) };
    if let [b, a] = *higher {
        let root = (Cx::real(b * b) - lowest.scale(4.0 * a)).sqrt();
        let larger = (Cx::real(b) + root.scale(b.signum())).scale(-0.5);
        roots.copy_from_slice(&[larger.scale(1.0 / a), lowest / larger]);
    } else {
        polynomial_roots(p, roots);
    }
    let mut is_real = lowest.im == 0.0;
    for root in roots {
        let t = *root;
        let wave = t.sqrt();
        let is_wave = t.im.abs() < ON_THE_AXIS * t.re;
        let sign = if is_wave { value_and_slope(p, nu, t).1.re } else { wave.im };
        *root = if sign < 0.0 { -wave } else { wave }.times_i();
        is_real &= !is_wave;
    }
    Roots { is_real, bits: 14 }
}

#[test]
fn exponents_solve_the_equation_and_continue_from_above() {
    let mut random = fastrand::Rng::with_seed(5);
    for _ in 0..500 {
        let nu = random.usize(1..=6);
        let plain = random.bool();
        let mut draw = || 8.0 * random.f64() - 4.0;
        let mut higher: Vec<f64> = (0..nu).map(|_| if plain { 0.0 } else { draw() }).collect();
        higher[nu - 1] = 0.5 + draw().abs();
        let lowest = Cx::real(draw());
        let (mut on, mut above) = ([Cx::default(); 6], [Cx::default(); 6]);
        decaying_roots(lowest, &higher, &mut on);
        decaying_roots(lowest - Cx::new(0.0, 1e-5), &higher, &mut above);
        assert!(above[..nu].iter().all(|s| s.re < 0.0));
        for &s in &on[..nu] {
            let p = |k: usize| if k == 0 { lowest } else { Cx::real(higher[k - 1]) };
            let (value, slope) = value_and_slope(p, nu, -(s * s));
            assert!(value.abs() < 1e-10 * slope.abs(), "{lowest:?} {higher:?}");
            assert!(above[..nu].iter().any(|&near| (near - s).abs() < 1e-2), "{lowest:?} {higher:?}");
        }
    }
}

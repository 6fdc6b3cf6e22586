//! Gauss's rule of quadrature.

use crate::Real;

/// Legendre's polynomials of a degree and of the one before it.
pub fn legendre<T: Real>(degree: usize, x: T) -> [T; 2] {
    let step = |[now, before]: [T; 2], k: usize| {
        [((now * x).mul_count(2 * k + 1) - before.mul_count(k)).div_count(k + 1), now]
    };
    (1..degree).fold([x, T::one()], step)
}

/// Newton's method for a zero of the polynomial, and the weight there.
fn polished<T: Real>(count: usize, mut x: T, steps: u32) -> (T, T) {
    let at = |x: T| {
        let [now, before] = legendre(count, x);
        (now, (before - x * now).mul_count(count) / (T::one() - x * x))
    };
    for _ in 0..steps {
        let (value, slope) = at(x);
        x -= value / slope;
    }
    (x, ((T::one() - x * x) * at(x).1.powi(2)).recip().mul_count(2))
}

/// The nodes on [−1, 1] in falling order, with their weights, good to 2^−bits.
#[inline(never)]
pub fn rule<T: Real>(count: usize, bits: u32) -> Vec<(T, T)> {
    let node = |k: usize| {
        let guess = (std::f64::consts::PI * (k as f64 + 0.75) / (count as f64 + 0.5)).cos();
        // Each step doubles the digits.
        polished(
            count,
            T::from_f64(polished(count, guess, 5).0),
            bits.div_ceil(32).next_power_of_two().ilog2(),
        )
    };
    let mut nodes: Vec<_> = (0..count.div_ceil(2)).map(node).collect();
    for k in (0..count / 2).rev() {
        nodes.push((-nodes[k].0, nodes[k].1));
    }
    nodes
}

#[test]
fn the_rule_integrates_polynomials() {
    use crate::{Field, Wide};

    let sum: f64 = rule::<f64>(7, 53).iter().map(|&(x, weight)| weight * (x.powi(12) + x.powi(5))).sum();
    assert!((sum - 2.0 / 13.0).abs() < 1e-15);
    let terms = rule::<Wide<4>>(40, 256).into_iter().map(|(x, weight)| weight * x.powi(78));
    assert!(terms.fold(-Wide::from_f64(2.0).div_count(79), |sum, term| sum + term).log2_abs() < -245.0);
}

//! Roots in doubles: all those of a polynomial, and the place where a condition stops holding.
//!
//! A polynomial is its coefficient for each power, and its degree is the number of roots asked for.

use std::f64::consts::TAU;

use crate::{Analytic, Cx, Field};

/// Aberth's iteration takes a few steps for simple roots, and gains about a bit a step at a multiple one.
const MAX_ITERATIONS: usize = 100;
/// After a relative step as small as this, a simple root is right to rounding.
const SETTLED: f64 = 1e-7;

/// A polynomial and its derivative at a point, by Horner's rule.
#[inline]
pub fn value_and_slope(p: impl Fn(usize) -> Cx<f64>, degree: usize, t: Cx<f64>) -> (Cx<f64>, Cx<f64>) {
    (0..=degree)
        .rev()
        .fold((Cx::zero(), Cx::zero()), |(value, slope), k| (p(k) + value * t, value + slope * t))
}

/// Writes the roots of a polynomial, from guesses on circles whose radii are the slopes of its Newton polygon. A
/// multiple root has fewer digits.
pub fn polynomial_roots(p: impl Fn(usize) -> Cx<f64>, roots: &mut [Cx<f64>]) {
    let (degree, mut low) = (roots.len(), 0);
    let size = |k: usize| if k == 0 { p(0).magnitude().max(1e-140) } else { p(k).magnitude() };
    while low < degree {
        let radius = |k: usize| (size(low) / size(k)).powf(1.0 / (k - low) as f64);
        let high =
            (low + 1..=degree).rev().min_by(|&a, &b| radius(a).total_cmp(&radius(b))).unwrap_or(degree);
        for k in low..high {
            roots[k] = Cx::cis(TAU * (k as f64 + 0.3) / (high - low) as f64 + low as f64).scale(radius(high));
        }
        low = high;
    }
    refine_roots(p, roots);
}

/// Improves guesses at all the roots by Aberth's iteration, and says whether they have settled.
pub fn refine_roots(p: impl Fn(usize) -> Cx<f64>, roots: &mut [Cx<f64>]) -> bool {
    let degree = roots.len();
    (0..MAX_ITERATIONS).any(|_| {
        let mut is_settled = true;
        for k in 0..degree {
            let (value, slope) = value_and_slope(&p, degree, roots[k]);
            let others = (0..degree).filter(|&j| j != k);
            let repulsion = others.fold(Cx::zero(), |sum, j| sum + (roots[k] - roots[j]).recip());
            let step = if value.is_zero() { value } else { value / (slope - value * repulsion) };
            // Guesses that coincide are parted.
            roots[k] -= if step.is_finite() { step } else { roots[k] * Cx::new(1e-6, 1e-6) };
            is_settled &= step.magnitude() <= SETTLED * roots[k].magnitude();
        }
        is_settled
    })
}

/// Halves the way from a point where a condition holds to one where it fails, in either order, until the two are
/// within `width` or are neighbours. With a width of zero it halves the number of doubles between ends of one sign.
pub fn bisect<E>(
    mut ends: [f64; 2],
    width: f64,
    mut holds: impl FnMut(f64) -> Result<bool, E>,
) -> Result<[f64; 2], E> {
    loop {
        let [a, b] = ends;
        let by_bits = width == 0.0 && a.is_sign_negative() == b.is_sign_negative();
        let middle = if by_bits { f64::from_bits(a.to_bits().midpoint(b.to_bits())) } else { a.midpoint(b) };
        if !((a - b).abs() > width) || ends.contains(&middle) {
            return Ok(ends);
        }
        ends[usize::from(!holds(middle)?)] = middle;
    }
}

#[test]
fn roots_of_very_different_sizes_are_all_found() {
    let mut random = fastrand::Rng::with_seed(6);
    for degree in (1..=6).cycle().take(300) {
        let draw = |_| Cx::cis(TAU * random.f64()).scale(10_f64.powf(16.0 * random.f64() - 8.0));
        let expected: Vec<_> = (0..degree).map(draw).collect();
        let mut p = vec![Cx::one()];
        for &root in &expected {
            p.insert(0, Cx::zero());
            (1..p.len()).for_each(|k| p[k - 1] = p[k - 1] - root * p[k]);
        }
        let mut roots = vec![Cx::zero(); degree];
        polynomial_roots(|k| p[k], &mut roots);
        assert!(expected.iter().all(|&t| roots.iter().any(|&root| (root - t).abs() < 1e-11 * t.abs())));
    }
}

#[test]
fn bisection_ends_on_both_sides_of_the_change() {
    let above = |edge: f64| move |x: f64| Ok::<_, ()>(x >= edge);
    assert_eq!(bisect([1.0, 0.0], 0.0, above(1e-200)), Ok([1e-200, 1e-200_f64.next_down()]));
    assert_eq!(bisect([1.0, -4.0], 0.0, above(-0.3)), Ok([-0.3, (-0.3_f64).next_down()]));
    assert_eq!(bisect([1.0, 0.0], 0.25, above(0.3)), Ok([0.5, 0.25]));
}

//! Column operations on small matrices. None branches on a value, so all work in SIMD lanes.
//!
//! A matrix is a slice of whole columns, each `height` long.

use crate::{Amplitude, Field, Packed};

/// Column `a` and the later column `b`.
#[inline(always)]
pub fn pair<A>(matrix: &mut [A], height: usize, a: usize, b: usize) -> (&mut [A], &mut [A]) {
    let (before, after) = matrix.split_at_mut(b * height);
    (&mut before[a * height..][..height], &mut after[..height])
}

/// The sum of the squared moduli.
#[inline(always)]
pub fn square_sum<A: Amplitude>(entries: &[A]) -> A::Part {
    let mut sum = A::Part::zero();
    for entry in entries {
        sum = entry.add_square_to(sum);
    }
    sum
}

/// Multiplies the matrix from the right by the inverse of its top square, using Givens rotations.
/// Only the rows below that square hold the result. Returns the squared modulus of the determinant.
#[inline(always)]
pub fn divide_by_top<A: Amplitude>(matrix: &mut [A], height: usize, width: usize) -> A::Part {
    let mut determinant = A::Part::one();
    for a in 0..width {
        for b in a + 1..width {
            let (first, second) = pair(matrix, height, a, b);
            // Two zeros would define no rotation. The nudge is far below the rounding of anything else.
            let nudge = A::Part::splat(crate::Real::scale_by_two(Field::one(), nudge::<A>()));
            let (alpha, beta) = (first[a] + A::from_part(nudge), second[a]);
            let norm = beta.add_square_to(alpha.square()).root().recip();
            let (alpha, beta) = (alpha.times(norm), beta.times(norm));
            for (x, y) in first[a..].iter_mut().zip(&mut second[a..]) {
                (*x, *y) = (
                    (alpha.adjoint() * *x).add_product(beta.adjoint(), *y),
                    (alpha * *y).sub_product(beta, *x),
                );
            }
        }
    }
    for a in (0..width).rev() {
        let pivot = matrix[a * height + a];
        determinant *= pivot.square();
        let inverse = pivot.recip();
        for entry in &mut matrix[a * height..][width..height] {
            *entry *= inverse;
        }
        for earlier in 0..a {
            let (target, source) = pair(matrix, height, earlier, a);
            let factor = target[a];
            for (x, &y) in target[width..].iter_mut().zip(&source[width..]) {
                *x = x.sub_product(factor, y);
            }
        }
    }
    determinant
}

/// A power of two whose square the scalar still holds.
const fn nudge<A: Amplitude>() -> i32 {
    let is_short = <crate::Element<A> as crate::Real>::HAS_RANGE_OF_DOUBLES;
    -8 * if is_short { f64::MANTISSA_DIGITS } else { <crate::Element<A> as crate::Analytic>::BITS } as i32
}

#[test]
fn division_undoes_multiplication() {
    use crate::Cx;
    let mut random = fastrand::Rng::with_seed(2);
    for n in 1..6 {
        let mut draw =
            |zero: bool| if zero { Cx::zero() } else { Cx::new(random.f64() - 0.5, random.f64() - 0.5) };
        let top: Vec<_> = (0..n * n).map(|k| draw(n > 2 && k % n == 0 && k < 2 * n)).collect();
        let row: Vec<_> = (0..n).map(|_| draw(false)).collect();
        let product =
            |column: &[Cx<f64>]| column.iter().zip(&row).fold(Cx::zero(), |sum, (&a, &b)| sum + a * b);
        let mut stacked: Vec<_> = top.chunks(n).flat_map(|c| c.iter().copied().chain([product(c)])).collect();
        divide_by_top(&mut stacked, n + 1, n);
        assert!((0..n).all(|b| (stacked[b * (n + 1) + n] - row[b]).abs() < 1e-12));
    }
}

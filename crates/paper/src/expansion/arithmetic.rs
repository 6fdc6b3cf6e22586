//! Products of numbers that carry their derivatives. Such a number is a slice, whose part k stands for
//! the k-th derivative. Sums go part by part, whatever carries them.

use titchmarsh_numbers::{Cx, Field};

/// A way to carry derivatives. Operands are at least as long as `out`.
pub(super) trait Arithmetic<T: Field> {
    fn product(a: &[Cx<T>], b: &[Cx<T>], out: &mut [Cx<T>]);
    /// For a divisor whose value is 1.
    fn quotient(a: &[Cx<T>], b: &[Cx<T>], out: &mut [Cx<T>]);
    /// Part k − 1 of the derivative, from part k.
    fn lowered(part: Cx<T>, k: usize) -> Cx<T>;
    /// Part k over part k − 1, for the exponential function.
    fn weight(k: usize) -> f64;
}

/// Part k is the k-th Taylor coefficient.
pub(super) struct Jets;

impl<T: Field> Arithmetic<T> for Jets {
    #[inline]
    fn product(a: &[Cx<T>], b: &[Cx<T>], out: &mut [Cx<T>]) {
        for (k, out) in out.iter_mut().enumerate() {
            *out = (1..k + 1).fold(a[0] * b[k], |sum, j| sum.add_product(a[j], b[k - j]));
        }
    }
    fn quotient(a: &[Cx<T>], b: &[Cx<T>], out: &mut [Cx<T>]) {
        for k in 0..out.len() {
            out[k] = (1..k + 1).fold(a[k], |sum, j| sum.sub_product(b[j], out[k - j]));
        }
    }
    #[inline(always)]
    fn lowered(part: Cx<T>, k: usize) -> Cx<T> {
        part.mul_count(k)
    }
    fn weight(k: usize) -> f64 {
        1.0 / k as f64
    }
}

/// p = r′ as a function of ∫ dx/r, where r = Q^(−1/n). `q` is Q over its value, with one part more than p.
///
/// With a = r′/r = −Q′/(nQ), the k-th derivative is r^(k+1) b_k, where b_0 = a and b_k = b_{k−1}′ + k a b_{k−1}.
/// So no root of Q is differentiated, and each b_k is one part shorter than the one before.
pub(super) fn first_coefficient<T: Field, A: Arithmetic<T>>(
    q: &[Cx<T>],
    r: Cx<T>,
    order: usize,
) -> Vec<Cx<T>> {
    let terms = q.len() - 1;
    let mut all = vec![Cx::zero(); 4 * terms];
    let (p, rest) = all.split_at_mut(terms);
    let (a, rest) = rest.split_at_mut(terms);
    let (b, product) = rest.split_at_mut(terms);
    (0..terms).for_each(|k| b[k] = A::lowered(q[k + 1], k + 1).scale(T::from_f64(-1.0 / order as f64)));
    A::quotient(b, q, a);
    // b takes in the value of r at each step, which keeps it in range.
    (0..terms).for_each(|k| b[k] = a[k] * r);
    p[0] = b[0];
    for k in 1..terms {
        A::product(a, b, &mut product[..terms - k]);
        let factor = r.scale(T::from_f64(A::weight(k)));
        (0..terms - k).for_each(|j| b[j] = (A::lowered(b[j + 1], j + 1) + product[j].mul_count(k)) * factor);
        p[k] = b[0];
    }
    all.truncate(terms);
    all
}

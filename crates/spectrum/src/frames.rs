//! Small operations on frames, and the account of a sweep.

use titchmarsh_numbers::{Amplitude, Cx, Packed, Real, Square};
use titchmarsh_transport::{Balance, Frame};
use titchmarsh_weyl::Carrier;

use crate::scalar::Scalar;

/// A product of changes of basis is rescaled when an entry of its diagonal leaves this range.
const RANGE: f64 = 1e30;

/// U and V.
pub(crate) fn halves<A: Amplitude, B: Amplitude>(frame: &Frame<A>, part: impl Fn(A) -> B) -> [Square<B>; 2] {
    let (nu, n) = (frame.nu(), 2 * frame.nu());
    [
        Square::from_fn(nu, |a, b| part(frame.basis[b * n + a])),
        Square::from_fn(nu, |a, b| part(frame.basis[b * n + n - 1 - a])),
    ]
}

/// The sum of the products of the entries.
pub(crate) fn dot<A: Amplitude>(row: impl Iterator<Item = A>, column: &[A]) -> A {
    row.zip(column).fold(A::zero(), |sum, (a, &b)| sum.add_product(a, b))
}

/// U_aᵀ V_b − V_aᵀ U_b for two states, which the flow conserves.
pub(crate) fn bracket<A: Amplitude>(a: impl Fn(usize) -> A, b: &[A]) -> A {
    let n = b.len();
    (0..n / 2).fold(A::zero(), |sum, k| sum.add_product(a(k), b[n - 1 - k]).sub_product(a(n - 1 - k), b[k]))
}

/// The conjugate transpose.
pub(crate) fn adjoint<A: Amplitude>(matrix: &Square<A>) -> Square<A> {
    Square::from_fn(matrix.size(), |a, b| matrix[(b, a)].adjoint())
}

/// The largest modulus of some entries.
pub(crate) fn largest<S: Real, A: Amplitude<Part = S>>(entries: &[A]) -> S {
    entries.iter().fold(S::zero(), |most, entry| entry.to_complex().abs().larger(most))
}

/// The product of the changes of basis along a sweep, as a matrix times 2^exponent. The solutions that were
/// started, carried here and multiplied by it, are the present basis.
#[derive(Clone, Debug)]
pub(crate) struct Product<A> {
    pub matrix: Square<A>,
    pub exponent: i32,
}

impl<S: Real, A: Amplitude<Part = S>> Product<A> {
    pub(crate) fn identity(nu: usize) -> Self {
        Self { matrix: Square::diagonal(nu, A::one()), exponent: 0 }
    }

    /// Multiplies from the right by an upper triangular matrix, given by its entries.
    #[inline]
    pub(crate) fn append(&mut self, change: impl Fn(usize) -> A) {
        let nu = self.matrix.size();
        for b in (0..nu).rev() {
            for a in 0..=b {
                let terms = (a..=b).map(|c| self.matrix[(a, c)] * change(b * nu + c));
                self.matrix[(a, b)] = terms.fold(A::zero(), |sum, term| sum + term);
            }
        }
        self.rescale();
    }

    /// Keeps the matrix within the range of doubles.
    #[inline]
    pub(crate) fn rescale(&mut self) {
        let size: f64 = self.matrix.entries().iter().map(|entry| entry.to_complex().re.magnitude()).sum();
        if !(1.0 / RANGE..RANGE).contains(&size) && size.is_normal() {
            let shift = size.log2() as i32;
            self.matrix = self.matrix.scale(A::from_part(S::one().scale_by_two(-shift)));
            self.exponent = self.exponent.saturating_add(shift);
        }
    }
}

/// (A U + B V)⁻¹ for a frame at the left end, or U⁻¹ at a base, and its relative error in units of the working precision.
pub(crate) fn normalizer<S: Scalar>(
    carrier: &dyn Carrier<S>,
    frame: &Frame<Cx<S>>,
    balance: &Balance,
) -> (Square<Cx<S>>, S) {
    let (nu, (mut a, mut b, row_error)) = (frame.nu(), carrier.rows());
    if a.size() > nu {
        (a, b) = (Square::diagonal(nu, S::one()), Square::diagonal(nu, S::zero()));
    }
    let [a, b] = [a, b].map(|rows| Square::from_fn(nu, |i, k| Cx::real(rows[(i, k)])));
    let [u, v] = halves(frame, |entry| entry);
    let inverse = (&(&a * &u) + &(&b * &v)).inverse();
    // An error of norm one changes U by 1/√G and V by √G.
    let effect = |rows: &Square<Cx<S>>, weights: &[f64]| {
        let image = &inverse * rows;
        Square::from_fn(nu, |i, k| image[(i, k)].scale(S::from_f64(weights[k].sqrt()))).square()
    };
    let condition = (effect(&a, &balance.of_v) + effect(&b, &balance.of_u)).sqrt();
    let of_rows = (inverse.square() * (u.square() + v.square())).sqrt() * row_error;
    let error = condition * (frame.angle() + S::one()) + of_rows.scale_by_two(carrier.bits() as i32);
    (inverse, error)
}

#[test]
fn a_product_keeps_its_value_beyond_the_range_of_doubles() {
    let mut product = Product::<f64>::identity(2);
    (0..100).for_each(|_| product.append(|k| [1024.0, 0.0, 1024.0, 1024.0][k] * 1024.0));
    // The n-th power of a shear has n in its corner.
    assert_eq!(product.matrix[(0, 1)] / product.matrix[(0, 0)], 100.0);
    assert_eq!(product.matrix[(0, 0)].log2() + f64::from(product.exponent), 2000.0);
}

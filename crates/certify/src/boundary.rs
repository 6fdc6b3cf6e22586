//! The boundary condition A U + B V = 0.

use titchmarsh_formula::Point;
use titchmarsh_numbers::{Analytic, Ball, Cx, Field};

use crate::Unproved;
use crate::matrix::{Complex, Matrix, largest, reflected, resized, scaled, widened};
use crate::remainder::Remainder;
use crate::stiffness::Load;

/// Iterations for a square root. Far from it each gains one bit.
const MAX_ITERATIONS: usize = 400;

#[derive(Clone, Debug)]
pub(crate) struct Boundary<const L: usize> {
    a: Matrix<L>,
    b: Matrix<L>,
}

/// An enclosure of the positive square root of a Hermitian matrix that is not negative.
///
/// The iteration of Denman and Beavers proposes an S. If S ≥ σ > 0, then X = G^½ − S solves
/// G^½ X + X S = G − S², so ‖X‖ ≤ ‖G − S²‖/σ in the Frobenius norm.
pub(crate) fn square_root<const L: usize>(square: &Matrix<L>, iterations: usize) -> Option<Matrix<L>> {
    let mean = |a: &Matrix<L>, b: &Matrix<L>| {
        (a + b).map(&|z| scaled(z, -1)).map(&|z| Cx::new(z.re.centre(), z.im.centre()))
    };
    let (mut root, mut inverse) = (mean(square, square), Matrix::identity(square.rows));
    for _ in 0..iterations {
        let next = mean(&root, &inverse.inverse()?);
        let change = (&next - &root).norm().log2_reach() - next.norm().log2_reach();
        (root, inverse) = (next, mean(&inverse, &root.inverse()?));
        if change < -0.75 * f64::from(Ball::<L>::BITS) {
            break;
        }
    }
    let root = mean(&root, &root.adjoint());
    root.negative_eigenvalues().filter(|&count| count == 0)?;
    let error = Remainder::Root.declare((square - &(&root * &root)).norm() * root.inverse()?.norm());
    Some(root.map(&|z| widened(z, error)))
}

impl<const L: usize> Boundary<L> {
    /// From the entries of (A B) by rows, or none for Dirichlet's condition.
    pub fn read(nu: usize, entries: &[Point]) -> Self {
        let rows = Matrix::new(nu, 2 * nu, &|i, j| match entries.get(2 * nu * i + j) {
            Some(entry) => Cx::real(entry.value::<Complex<L>>().map_or(Ball::UNDEFINED, |value| value.re)),
            None => Cx::from_f64(f64::from(i == j)),
        });
        Self { a: rows.block(nu, 0, 0), b: rows.block(nu, 0, 1) }
    }

    pub fn resized<const M: usize>(&self) -> Boundary<M> {
        let [a, b] =
            [&self.a, &self.b].map(|own| Matrix::new(own.rows, own.rows, &|i, j| resized(own[(i, j)])));
        Boundary { a, b }
    }

    /// The same condition with −x in place of x.
    pub fn reflected(&self) -> Self {
        let (nu, rows) = (self.a.rows, reflected(&self.a.adjoint().above(&self.b.adjoint())).adjoint());
        Self { a: rows.block(nu, 0, 0), b: rows.block(nu, 0, 1) }
    }

    /// A basis of the (U; V) that a self-adjoint condition admits.
    pub fn basis(&self) -> Matrix<L> {
        self.b.adjoint().above(&-&self.a.adjoint())
    }

    /// Whether U* V is shown to vanish for all of those.
    pub fn has_no_term(&self) -> bool {
        (&self.b * &self.a.adjoint()).entries.iter().all(|z| z.is_zero())
    }

    /// Whether A Bᵀ is shown not to be symmetric.
    pub fn is_skew(&self) -> bool {
        let skew = &(&self.a * &self.b.adjoint()) - &(&self.b * &self.a.adjoint());
        !skew.entries.iter().all(|z| z.re.has_zero())
    }

    /// With its rows multiplied by (A Aᵀ + B Bᵀ)^−½.
    pub fn normalised(&self) -> Option<Self> {
        let gram = &(&self.a * &self.a.adjoint()) + &(&self.b * &self.b.adjoint());
        let factor = square_root(&gram, MAX_ITERATIONS)?.inverse()?;
        Some(Self { a: &factor * &self.a, b: &factor * &self.b })
    }

    /// (A V − B U)(A U + B V)⁻¹, for normalised rows. Each entry is joined with its mirror image, so the
    /// enclosure is symmetric, and is true also of rows that are only nearly self-adjoint.
    pub fn weyl_matrix(&self, basis: &Matrix<L>) -> Option<Matrix<L>> {
        let (u, v) = (basis.block(basis.columns, 0, 0), basis.block(basis.columns, 1, 0));
        let m = &(&(&self.a * &v) - &(&self.b * &u)) * &(&(&self.a * &u) + &(&self.b * &v)).inverse()?;
        Some(m.symmetric_hull())
    }

    /// The boundary term of the quadratic form, which is U* V at the left end (−1) and −U* V at the right one (+1).
    ///
    /// The admitted pairs are (Bᵀc, −Aᵀc). Row operations without division bring B to rows of full rank and
    /// rows that are exactly zero; the latter add nothing.
    pub fn load(&self, side: f64) -> Result<Load<L>, Unproved> {
        let (nu, mut a, mut b, mut rank) = (self.a.rows, self.a.clone(), self.b.clone(), 0);
        if self.is_skew() {
            return Err(Unproved::Boundary);
        }
        while let Some(best) =
            largest((rank * nu..nu * nu).map(|k| (k, b.entries[k])).filter(|(_, z)| !z.is_zero()))
        {
            let (pivot, column) = (b.entries[best], best % nu);
            if pivot.re.has_zero() {
                return Err(Unproved::Boundary);
            }
            a.swap_rows(rank, best / nu);
            b.swap_rows(rank, best / nu);
            for i in rank + 1..nu {
                let factor = b[(i, column)];
                for matrix in [&mut a, &mut b] {
                    (0..nu)
                        .for_each(|j| matrix[(i, j)] = pivot * matrix[(i, j)] - factor * matrix[(rank, j)]);
                }
                b[(i, column)] = Field::zero();
            }
            rank += 1;
        }
        let [a, b] = [a, b].map(|matrix| Matrix::new(rank, nu, &|i, j| matrix[(i, j)]));
        Ok(Load {
            admitted: b.adjoint(),
            form: (&b * &a.adjoint()).map(&|z| z * Cx::from_f64(side)),
            count: 0,
        })
    }
}

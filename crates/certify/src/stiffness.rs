//! The quadratic form of T − μ on piecewise solutions, which is block tridiagonal in the values of U at the joints.

use titchmarsh_numbers::{Cx, Field};

use crate::balance::Scale;
use crate::matrix::{Complex, Matrix, scaled};
use crate::tree::Join;

/// The form of a solution on an interval, by the values of U at its ends.
#[derive(Clone)]
pub(crate) struct Stiffness<const L: usize> {
    start: Matrix<L>,
    cross: Matrix<L>,
    end: Matrix<L>,
    /// The eigenvalues below μ with U = 0 at both ends.
    count: usize,
}

/// The form of all that lies on one side of a point, by the value of U there.
#[derive(Clone)]
pub(crate) struct Load<const L: usize> {
    /// Its columns are a basis of the U that are admitted.
    pub admitted: Matrix<L>,
    /// The form in that basis.
    pub form: Matrix<L>,
    /// The eigenvalues below μ on that side with U = 0 at the point.
    pub count: usize,
}

impl<const L: usize> Load<L> {
    /// U = 0.
    pub fn clamped(nu: usize) -> Self {
        Self { admitted: Matrix::new(nu, 0, &|_, _| Cx::zero()), form: Matrix::identity(0), count: 0 }
    }

    /// A form that admits every U.
    pub fn free(form: Matrix<L>) -> Self {
        Self { admitted: Matrix::identity(form.rows), form, count: 0 }
    }

    /// The same with −x in place of x, for a form that admits every U.
    pub fn reflected(&self) -> Self {
        let entry =
            |i: usize, j: usize| if (i + j) % 2 == 1 { -self.form[(i, j)] } else { self.form[(i, j)] };
        Self { form: Matrix::new(self.form.rows, self.form.rows, &entry), ..self.clone() }
    }

    /// This form plus one that admits every U.
    fn plus(&self, form: &Matrix<L>) -> Matrix<L> {
        &(&self.admitted.adjoint() * &(form * &self.admitted)) + &self.form
    }

    /// The eigenvalues below μ with the other side, which admits every U.
    pub fn count_with(&self, other: &Self) -> Option<usize> {
        Some(self.count + other.count + self.plus(&other.form).negative_eigenvalues()?)
    }

    /// Roughly the binary logarithm of the angle between the graphs of two forms that admit every U. It is −∞ if
    /// their balls cannot tell them apart, and 0 if the counts differ.
    pub fn log2_angle(&self, other: &Self, scale: &Scale) -> f64 {
        let resolvent = |form: &Matrix<L>| {
            let entry = |i: usize, j: usize| {
                let shift = if i == j { Cx::one().times_i() } else { Cx::zero() };
                scaled(Cx::real(form[(i, j)].re.centre()), -scale.exponent(i) - scale.exponent(j)) + shift
            };
            Matrix::new(form.rows, form.rows, &entry).inverse()
        };
        if self.count != other.count {
            0.0
        } else if (&self.form - &other.form).entries.iter().all(|z| z.re.has_zero()) {
            f64::NEG_INFINITY
        } else {
            resolvent(&self.form)
                .zip(resolvent(&other.form))
                .map_or(0.0, |(a, b)| (&a - &b).norm().log2_reach())
        }
    }
}

impl<const L: usize> Stiffness<L> {
    /// The form is U* V at the end less U* V at the start, and V_start = B⁻¹(U_end − A U_start).
    pub fn of_piece(transfer: &Matrix<L>) -> Option<Self> {
        let block = |i, j| transfer.block(transfer.rows / 2, i, j);
        let inverse = block(0, 1).inverse()?;
        Some(Self {
            start: &inverse * &block(0, 0),
            end: &block(1, 1) * &inverse,
            cross: -&inverse,
            count: 0,
        })
    }

    /// The form at the start, with a load at the end.
    pub fn loaded(&self, load: &Load<L>) -> Option<Load<L>> {
        let (pivot, cross) = (load.plus(&self.end), &self.cross * &load.admitted);
        let form = &self.start - &(&cross * &(&pivot.inverse()? * &cross.adjoint()));
        Some(Load { count: self.count + load.count + pivot.negative_eigenvalues()?, ..Load::free(form) })
    }

    /// The eigenvalues below μ if U at the end of `rest`, which follows this piece, is `factor` times U at the start.
    ///
    /// The joint is not eliminated first. At a double level of order 2 its pivot vanishes, which would cost half the bits.
    pub fn count_around(&self, rest: Option<&Self>, factor: Complex<L>) -> Option<usize> {
        let back = |cross: &Matrix<L>| cross.map(&|z| z * factor).adjoint();
        let Some(rest) = rest else {
            let cross = back(&self.cross);
            return Some(
                self.count
                    + (&(&self.start + &self.end) + &(&cross + &cross.adjoint())).negative_eigenvalues()?,
            );
        };
        let (nu, cross) = (self.start.rows, &self.cross + &back(&rest.cross));
        let blocks = [[&self.start + &rest.end, cross.clone()], [cross.adjoint(), &self.end + &rest.start]];
        let form = Matrix::new(2 * nu, 2 * nu, &|i, j| blocks[i / nu][j / nu][(i % nu, j % nu)]);
        Some(self.count + rest.count + form.negative_eigenvalues()?)
    }
}

impl<const L: usize> Join for Stiffness<L> {
    fn join(&self, next: &Self) -> Option<Self> {
        let pivot = &self.end + &next.start;
        let inverse = pivot.inverse()?;
        let onward = &inverse * &next.cross;
        Some(Self {
            start: &self.start - &(&self.cross * &(&inverse * &self.cross.adjoint())),
            cross: -&(&self.cross * &onward),
            end: &next.end - &(&next.cross.adjoint() * &onward),
            count: self.count + next.count + pivot.negative_eigenvalues()?,
        })
    }
}

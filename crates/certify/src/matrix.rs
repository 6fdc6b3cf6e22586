//! Small matrices of complex balls.

use std::ops::{Add, Index, IndexMut, Mul, Neg, Sub};

use titchmarsh_numbers::{Analytic, Ball, Cx, Field};

/// A rectangle of the complex plane.
pub(crate) type Complex<const L: usize> = Cx<Ball<L>>;

/// The rectangle with `amount` added to the radius of either part.
pub(crate) fn widened<const L: usize>(z: Complex<L>, amount: Ball<L>) -> Complex<L> {
    Cx::new(z.re.widened(amount), z.im.widened(amount))
}

/// The product with a power of two.
pub(crate) fn scaled<const L: usize>(z: Complex<L>, exponent: i32) -> Complex<L> {
    Cx::new(z.re.scale_by_two(exponent), z.im.scale_by_two(exponent))
}

/// The same rectangle in another precision.
pub(crate) fn resized<const L: usize, const M: usize>(z: Complex<L>) -> Complex<M> {
    Cx::new(z.re.resize(), z.im.resize())
}

/// An exact bound on the modulus of a vector.
pub(crate) fn length<const L: usize>(entries: &[Complex<L>]) -> Ball<L> {
    let parts = entries.iter().flat_map(|z| [z.re.upper_abs(), z.im.upper_abs()]);
    parts.fold(Ball::zero(), |sum, part| sum.add_product(part, part)).upper_abs().sqrt().upper_abs()
}

/// The index whose entry is the largest at its midpoint.
pub(crate) fn largest<const L: usize>(entries: impl Iterator<Item = (usize, Complex<L>)>) -> Option<usize> {
    let size = |z: Complex<L>| z.re.mid().exponent().max(z.im.mid().exponent());
    entries.max_by_key(|&(_, z)| size(z)).map(|(index, _)| index)
}

/// The columns (U; V) with −x in place of x: U_j takes the sign (−1)^j, and V_j the other one.
pub(crate) fn reflected<const L: usize>(state: &Matrix<L>) -> Matrix<L> {
    let nu = state.rows / 2;
    let entry = |i: usize, j: usize| if (i % nu + i / nu) % 2 == 1 { -state[(i, j)] } else { state[(i, j)] };
    Matrix::new(state.rows, state.columns, &entry)
}

/// By rows.
#[derive(Clone, Debug)]
pub(crate) struct Matrix<const L: usize> {
    pub rows: usize,
    pub columns: usize,
    pub entries: Vec<Complex<L>>,
}

impl<const L: usize> Matrix<L> {
    pub fn new(rows: usize, columns: usize, entry: &dyn Fn(usize, usize) -> Complex<L>) -> Self {
        Self {
            rows,
            columns,
            entries: (0..rows * columns).map(|k| entry(k / columns, k % columns)).collect(),
        }
    }

    pub fn identity(size: usize) -> Self {
        Self::new(size, size, &|i, j| Cx::from_f64(f64::from(i == j)))
    }

    pub fn map(&self, f: &dyn Fn(Complex<L>) -> Complex<L>) -> Self {
        Self::new(self.rows, self.columns, &|i, j| f(self[(i, j)]))
    }

    /// The ν×ν block in block row `i` and block column `j`.
    pub fn block(&self, nu: usize, i: usize, j: usize) -> Self {
        Self::new(nu, nu, &|row, column| self[(i * nu + row, j * nu + column)])
    }

    /// This matrix on top of another.
    pub fn above(&self, other: &Self) -> Self {
        Self { rows: self.rows + other.rows, entries: [&self.entries[..], &other.entries].concat(), ..*self }
    }

    pub fn adjoint(&self) -> Self {
        Self::new(self.columns, self.rows, &|i, j| self[(j, i)].conj())
    }

    /// Each entry joined with its mirror image.
    pub fn symmetric_hull(&self) -> Self {
        Self::new(self.rows, self.rows, &|i, j| {
            let (upper, lower) = (self[(i.min(j), i.max(j))], self[(i.max(j), i.min(j))]);
            if i == j { upper } else { Cx::new(upper.re.hull(lower.re), upper.im.hull(lower.im)) }
        })
    }

    /// An exact bound on the Frobenius norm, and so on the spectral norm, of every member.
    pub fn norm(&self) -> Ball<L> {
        length(&self.entries)
    }

    pub fn swap_rows(&mut self, a: usize, b: usize) {
        (0..self.columns).for_each(|j| self.entries.swap(a * self.columns + j, b * self.columns + j));
    }

    /// The inverse, if every member is shown to have one.
    pub fn inverse(&self) -> Option<Self> {
        let (size, mut left, mut right) = (self.rows, self.clone(), Self::identity(self.rows));
        for k in 0..size {
            let best = largest((k..size).map(|i| (i, left[(i, k)])))?;
            let factor = Some(left[(best, k)].recip()).filter(|factor| factor.is_finite())?;
            left.swap_rows(k, best);
            right.swap_rows(k, best);
            let column: Vec<_> = (0..size).map(|i| left[(i, k)]).collect();
            for (matrix, first) in [(&mut left, k + 1), (&mut right, 0)] {
                for j in first..size {
                    let top = matrix[(k, j)] * factor;
                    for i in 0..size {
                        matrix[(i, j)] =
                            if i == k { top } else { matrix[(i, j)].sub_product(column[i], top) };
                    }
                }
            }
        }
        Some(right)
    }

    /// The number of negative eigenvalues, if it is the same for every Hermitian member and none is
    /// singular. By Sylvester's law of inertia it is the number of negative pivots.
    pub fn negative_eigenvalues(&self) -> Option<usize> {
        let (mut rest, mut open, mut count) = (self.clone(), (0..self.rows).collect::<Vec<_>>(), 0);
        while let Some(k) = largest(open.iter().map(|&i| (i, rest[(i, i)]))) {
            let pivot = Some(rest[(k, k)].re).filter(|pivot| !pivot.has_zero())?;
            count += usize::from(pivot.is_negative());
            open.retain(|&i| i != k);
            for &i in &open {
                let factor = rest[(i, k)].scale(pivot.recip());
                for &j in &open {
                    rest[(i, j)] = rest[(i, j)].sub_product(factor, rest[(k, j)]);
                }
            }
        }
        Some(count)
    }
}

impl<const L: usize> Index<(usize, usize)> for Matrix<L> {
    type Output = Complex<L>;
    fn index(&self, (row, column): (usize, usize)) -> &Complex<L> {
        &self.entries[row * self.columns + column]
    }
}

impl<const L: usize> IndexMut<(usize, usize)> for Matrix<L> {
    fn index_mut(&mut self, (row, column): (usize, usize)) -> &mut Complex<L> {
        &mut self.entries[row * self.columns + column]
    }
}

impl<const L: usize> Add for &Matrix<L> {
    type Output = Matrix<L>;
    fn add(self, other: Self) -> Matrix<L> {
        Matrix::new(self.rows, self.columns, &|i, j| self[(i, j)] + other[(i, j)])
    }
}

impl<const L: usize> Sub for &Matrix<L> {
    type Output = Matrix<L>;
    fn sub(self, other: Self) -> Matrix<L> {
        self + &-other
    }
}

impl<const L: usize> Neg for &Matrix<L> {
    type Output = Matrix<L>;
    fn neg(self) -> Matrix<L> {
        self.map(&|z| -z)
    }
}

impl<const L: usize> Mul for &Matrix<L> {
    type Output = Matrix<L>;
    fn mul(self, other: Self) -> Matrix<L> {
        let entry = |i, j| {
            (0..self.columns)
                .fold(Cx::zero(), |sum: Complex<L>, k| sum.add_product(self[(i, k)], other[(k, j)]))
        };
        Matrix::new(self.rows, other.columns, &entry)
    }
}

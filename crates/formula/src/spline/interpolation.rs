//! The not-a-knot spline through some points, in the basis of B-splines, for any scalar.
//!
//! The collocation matrix is banded and totally positive, so elimination needs no pivots, and the signs of its inverse
//! alternate like a chessboard (de Boor, A Practical Guide to Splines, chapter XIII).

use titchmarsh_numbers::Field;

/// The highest degree, which serves to judge the quintic.
pub(super) const MAX_DEGREE: usize = 7;

/// The B-splines of a degree on rising points. The degree is odd, or one less than the number of points.
pub(super) struct Basis<'a, K> {
    pub x: &'a [K],
    pub degree: usize,
}

impl<K: Field> Basis<'_, K> {
    /// The knots are the ends, each degree + 1 times, and all points between them but those nearest to the ends.
    fn knot(&self, j: usize) -> K {
        let (k, n) = (self.degree, self.x.len());
        self.x[if j <= k {
            0
        } else if j >= n {
            n - 1
        } else {
            j - k - 1 + k.div_ceil(2)
        }]
    }

    /// The first B-spline that is not zero between point i and the next.
    pub fn first(&self, i: usize) -> usize {
        (i + 1).saturating_sub(self.degree.div_ceil(2)).min(self.x.len() - self.degree - 1)
    }

    /// Shows the values at point i of the B-splines of each degree in turn, by the recurrence of Cox and de Boor.
    fn values(&self, i: usize, mut visit: impl FnMut(&[K])) {
        let (last, mut values) = (self.first(i) + self.degree, [K::one(); MAX_DEGREE + 1]);
        visit(&values[..1]);
        for degree in 1..=self.degree {
            let mut carried = K::zero();
            for r in 0..degree {
                let (left, right) = (self.knot(last + r + 1 - degree), self.knot(last + r + 1));
                let share = values[r] / (right - left);
                values[r] = carried.add_product(right - self.x[i], share);
                carried = (self.x[i] - left) * share;
            }
            values[degree] = carried;
            visit(&values[..=degree]);
        }
    }

    /// Replaces the values at the points, in each column, by the coefficients of their spline.
    pub fn solve(&self, columns: &mut [&mut [K]]) {
        let (n, width) = (self.x.len(), self.degree + 1);
        // Row i starts in column `first(i)`. No row ends after a later one, so nothing fills in.
        let mut rows = Vec::<K>::with_capacity(n * width);
        for i in 0..n {
            self.values(i, |values| rows.extend(if values.len() == width { values } else { &[] }));
            let ((above, row), first) = (rows.split_at_mut(i * width), self.first(i));
            for j in first..i {
                let pivots = &above[j * width..][j - self.first(j)..width];
                let factor = row[j - first] / pivots[0];
                for (entry, &pivot) in row[j - first..].iter_mut().zip(pivots).skip(1) {
                    *entry = entry.sub_product(factor, pivot);
                }
                columns.iter_mut().for_each(|column| column[i] = column[i].sub_product(factor, column[j]));
            }
        }
        for i in (0..n).rev() {
            let row = &rows[i * width..][i - self.first(i)..width];
            for column in columns.iter_mut() {
                let known = row.iter().zip(&column[i..]).skip(1);
                column[i] = known.fold(column[i], |rest, (&entry, &c)| rest.sub_product(entry, c)) / row[0];
            }
        }
    }

    /// Writes the spline between point i and the next in powers of s, which runs from 0 to 1 there.
    pub fn piece(&self, coefficients: &[K], i: usize, piece: &mut [K]) {
        let (k, first, width) = (self.degree, self.first(i), self.x[i + 1] - self.x[i]);
        // Row r has the coefficients of the r-th derivative in s over r!, which is a spline of degree k − r.
        let mut rows = [[K::zero(); MAX_DEGREE + 1]; MAX_DEGREE + 1];
        rows[0][..=k].copy_from_slice(&coefficients[first..=first + k]);
        for r in 1..=k {
            let factor = width.mul_count(k + 1 - r).div_count(r);
            for j in 0..=k - r {
                let support = self.knot(first + j + k + 1) - self.knot(first + j + r);
                rows[r][j] = (rows[r - 1][j + 1] - rows[r - 1][j]) * (factor / support);
            }
        }
        self.values(i, |values| {
            let r = k + 1 - values.len();
            piece[r] = values.iter().zip(&rows[r]).fold(K::zero(), |sum, (&b, &c)| sum.add_product(b, c));
        });
    }
}

/// Changes the coefficients of p(s) to those of p(origin + step · s).
pub(super) fn shift<K: Field>(coefficients: &mut [K], origin: K, step: K) {
    let (length, mut power) = (coefficients.len(), K::one());
    for done in 0..length {
        for j in (done..length - 1).rev() {
            coefficients[j] = coefficients[j].add_product(origin, coefficients[j + 1]);
        }
        coefficients[done] *= power;
        power *= step;
    }
}

#[test]
fn a_spline_is_the_polynomial_that_its_points_lie_on() {
    let mut random = fastrand::Rng::with_seed(1);
    for (degree, count) in [(1, 2), (1, 5), (3, 4), (3, 5), (3, 30), (4, 5), (5, 6), (5, 30), (7, 30)] {
        let x: Vec<f64> = (0..count).map(|i| (i as f64 + 0.7 * random.f64()) / count as f64).collect();
        let polynomial: Vec<f64> = (0..=degree).map(|_| random.f64() - 0.5).collect();
        let mut y: Vec<f64> =
            x.iter().map(|x| polynomial.iter().rev().fold(0.0, |sum, c| sum * x + c)).collect();
        let basis = Basis { x: &x, degree };
        basis.solve(&mut [&mut y]);
        for i in 0..count - 1 {
            let (mut piece, mut expected) = (vec![0.0; degree + 1], polynomial.clone());
            basis.piece(&y, i, &mut piece);
            shift(&mut expected, x[i], x[i + 1] - x[i]);
            assert!(piece.iter().zip(&expected).all(|(a, b)| (a - b).abs() < 1e-12), "{degree} {count} {i}");
        }
    }
}

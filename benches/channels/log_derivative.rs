//! Manolopoulos' log-derivative method of order 4, with the diagonal of the potential as the reference in each sector.
//!
//! It starts from the Riccati–Hankel functions where the potential has faded, and goes inwards in sectors that shorten
//! towards the wall. Each half of a sector inverts one complex symmetric matrix. All that does not depend on the
//! energy is computed once.

use titchmarsh::nalgebra::{DMatrixView, DMatrixViewMut, Dyn};
use titchmarsh::{Complex64, DMatrix};
use titchmarsh_numbers::{LaneJob, Packed, SimdLevel};

use crate::rotor::{LEFT, Rotor, potentials};

/// What lies beyond changes M by less than a third of 1e-10.
const RIGHT: f64 = 29.0;
/// Blocks up to this size are inverted by elimination, and larger ones by products of their halves.
const BLOCK: usize = 32;

/// A square matrix as its real and imaginary parts, by columns.
type Parts = [Vec<f64>; 2];

/// 1/x², V_0 and V_2.
fn functions(x: f64) -> [f64; 3] {
    let [isotropic, anisotropic] = potentials(x);
    [1.0 / (x * x), isotropic, anisotropic]
}

pub struct LogDerivative<'a> {
    rotor: &'a Rotor,
    /// The coupling without its diagonal, and the square of that.
    couplings: [DMatrix<f64>; 2],
    /// Each sector's half-length, and the functions at its outer end and at its centre. The last has no length.
    sectors: Vec<(f64, [[f64; 3]; 2])>,
}

/// Inverts a symmetric matrix by sweeping each pivot.
#[inline(always)]
fn eliminate(n: usize, [re, im]: &mut Parts) {
    let (re, im) = (&mut re[..n * n], &mut im[..n * n]);
    let [mut x, mut y] = [[0.0; BLOCK]; 2];
    for k in 0..n {
        let inverse = Complex64::new(re[k * n + k], im[k * n + k]).inv();
        x[..n].copy_from_slice(&re[k * n..][..n]);
        y[..n].copy_from_slice(&im[k * n..][..n]);
        // With this one loop also serves the row and the column of the pivot.
        (x[k], y[k]) = (-1.0, 0.0);
        re[k * n..][..n].fill(0.0);
        im[k * n..][..n].fill(0.0);
        for b in 0..n {
            let (factor, re, im) =
                (Complex64::new(x[b], y[b]) * inverse, &mut re[b * n..][..n], &mut im[b * n..][..n]);
            (re[k], im[k]) = (0.0, 0.0);
            for a in 0..n {
                re[a] -= x[a] * factor.re - y[a] * factor.im;
                im[a] -= x[a] * factor.im + y[a] * factor.re;
            }
        }
    }
    re.iter_mut().chain(im).for_each(|entry| *entry = -*entry);
}

struct Eliminate<'a>(usize, &'a mut Parts);

impl LaneJob for Eliminate<'_> {
    type Output = ();

    fn run<P: Packed<Element = f64>>(self) {
        P::vectorized(
            #[inline(always)]
            || eliminate(self.0, self.1),
        );
    }
}

/// Adds `sign` · A B to C, where A and B have these steps between rows and between columns.
fn add_product(
    [rows, inner, columns]: [usize; 3],
    sign: f64,
    [a, b]: [(&Parts, [usize; 2]); 2],
    c: &mut Parts,
) {
    fn view<'a>(
        (parts, [down, across]): (&'a Parts, [usize; 2]),
        k: usize,
        rows: usize,
        columns: usize,
    ) -> DMatrixView<'a, f64, Dyn, Dyn> {
        DMatrixView::from_slice_with_strides(&parts[k], rows, columns, down, across)
    }
    for (i, j, own) in [(0, 0, 1.0), (1, 1, -1.0), (0, 1, 1.0), (1, 0, 1.0)] {
        let mut sum = DMatrixViewMut::from_slice(&mut c[i ^ j], rows, columns);
        sum.gemm(sign * own, &view(a, i, rows, inner), &view(b, j, inner, columns), 1.0);
    }
}

/// Inverts a symmetric matrix (A B; Bᵀ D) through T = A⁻¹ B and Schur's complement D − Bᵀ T. nalgebra hands the
/// products to matrixmultiply.
fn invert(n: usize, matrix: &mut Parts) {
    if n <= BLOCK {
        return SimdLevel::allowed().run_single(Eliminate(n, matrix));
    }
    let h = (n / 2).next_multiple_of(4);
    let (k, zeros) = (n - h, || [(); 2].map(|()| vec![0.0; h * (n - h)]));
    let block = |first: usize, rows: usize, columns: usize| {
        let columns = |part: &Vec<f64>| {
            (0..columns).map(|b| &part[first + b * n..][..rows]).collect::<Vec<_>>().concat()
        };
        matrix.each_ref().map(columns)
    };
    let (mut a, b, mut d) = (block(0, h, h), block(h * n, h, k), block(h * n + h, k, k));
    let (mut t, mut corner) = (zeros(), zeros());
    invert(h, &mut a);
    add_product([h, h, k], 1.0, [(&a, [1, h]), (&b, [1, h])], &mut t);
    add_product([k, h, k], -1.0, [(&b, [h, 1]), (&t, [1, h])], &mut d);
    invert(k, &mut d);
    add_product([h, k, k], -1.0, [(&t, [1, h]), (&d, [1, k])], &mut corner);
    add_product([h, k, h], -1.0, [(&corner, [1, h]), (&t, [h, 1])], &mut a);
    for (part, whole) in matrix.iter_mut().enumerate() {
        for (j, column) in whole.chunks_exact_mut(n).enumerate() {
            let (top, bottom) = column.split_at_mut(h);
            if j < h {
                top.copy_from_slice(&a[part][j * h..][..h]);
                bottom.iter_mut().zip(corner[part][j..].iter().step_by(h)).for_each(|(to, from)| *to = *from);
            } else {
                top.copy_from_slice(&corner[part][(j - h) * h..][..h]);
                bottom.copy_from_slice(&d[part][(j - h) * k..][..k]);
            }
        }
    }
}

/// p h coth(p h) and p h csch(p h) for (p h)² = z, by their series where those reach the rounding.
#[inline(always)]
fn reference(z: f64) -> [f64; 2] {
    const COTH: [f64; 6] = [1.0, 1.0 / 3.0, -1.0 / 45.0, 2.0 / 945.0, -1.0 / 4725.0, 2.0 / 93555.0];
    const CSCH: [f64; 6] =
        [1.0, -1.0 / 6.0, 7.0 / 360.0, -31.0 / 15120.0, 127.0 / 604800.0, -73.0 / 3421440.0];
    if z.abs() < 0.02 {
        return [COTH, CSCH].map(|series| series.iter().rev().fold(0.0, |sum, c| sum * z + c));
    }
    let root = z.abs().sqrt();
    let (sine, cosine) = if z < 0.0 { root.sin_cos() } else { (root.sinh(), root.cosh()) };
    [root * cosine / sine, root / sine]
}

impl<'a> LogDerivative<'a> {
    /// With so many sectors, whose length grows by the factor e over the distance `grading`.
    pub fn new(rotor: &'a Rotor, count: usize, grading: f64) -> Self {
        let mut coupling = rotor.coupling.clone();
        coupling.fill_diagonal(0.0);
        let whole = (-(RIGHT - LEFT) / grading).exp_m1() / count as f64;
        let mut edges = vec![0.0; count + 1];
        (0..count).for_each(|k| edges[k + 1] = edges[k] + 1.0 / (1.0 + whole * (k as f64 + 0.5)));
        let unit = (RIGHT - LEFT) / edges[count];
        edges.iter_mut().for_each(|edge| *edge = LEFT + unit * *edge);
        let sector = |k: usize| {
            let half = 0.5 * (edges[k] - edges[k.saturating_sub(1)]);
            (half, [edges[k], edges[k] - half].map(functions))
        };
        Self {
            rotor,
            sectors: (0..=count).rev().map(sector).collect(),
            couplings: [coupling.clone(), &coupling * &coupling],
        }
    }

    /// M at the wall.
    pub fn matrix(&self, energy: f64) -> DMatrix<Complex64> {
        SimdLevel::allowed().run_single(Propagate(self, energy))
    }

    /// The outgoing Riccati–Hankel function's logarithmic derivative, by the recurrence in l.
    fn outgoing(&self, a: usize, energy: f64) -> Complex64 {
        let square = energy - self.rotor.thresholds[a];
        let rates = (1..=self.rotor.orbitals[a]).map(|l| f64::from(l) / RIGHT);
        rates.fold(Complex64::i() * Complex64::from(square).sqrt(), |ratio, rate| {
            square / (rate - ratio) - rate
        })
    }

    /// The log-derivative Y is −M, since the way leads inwards.
    #[inline(always)]
    fn propagate(&self, n: usize, energy: f64) -> DMatrix<Complex64> {
        let (rotor, [coupling, squared]) =
            (self.rotor, self.couplings.each_ref().map(|own| &own.as_slice()[..n * n]));
        let mut y: Parts = [(); 2].map(|()| vec![0.0; n * n]);
        let factors: Vec<_> = (0..n).map(|a| (rotor.barrier(a), rotor.coupling[(a, a)])).collect();
        for a in 0..n {
            let start = self.outgoing(a, energy);
            (y[0][a * (n + 1)], y[1][a * (n + 1)]) = (-start.re, -start.im);
        }
        let (mut own, mut crossing, mut before) = (vec![0.0; n], vec![0.0; n], (0.0, [0.0; 3]));
        for &(h, [edge, centre]) in &self.sectors {
            // Simpson's weights for what the two sectors at an edge leave out of their references.
            let mean: [f64; 3] = std::array::from_fn(|t| {
                (h * (edge[t] - centre[t]) + before.0 * (edge[t] - before.1[t])) / 3.0
            });
            let (weight, inverse) = ((h + before.0) / 3.0 * edge[2], 1.0 / h);
            y[0][..n * n].iter_mut().zip(coupling).for_each(|(entry, c)| *entry += weight * c);
            for (a, &(barrier, diagonal)) in factors[..n].iter().enumerate() {
                let varying = |f: [f64; 3]| barrier * f[0] + f[1] + diagonal * f[2];
                y[0][a * (n + 1)] += varying(mean);
                [own[a], crossing[a]] = reference((rotor.thresholds[a] - energy + varying(centre)) * h * h)
                    .map(|part| part * inverse);
            }
            for half in 0..if h > 0.0 { 2 } else { 0 } {
                if half == 1 {
                    let (first, second) =
                        (4.0 * h / 3.0 * centre[2], 2.0 * h.powi(3) / 9.0 * centre[2].powi(2));
                    for (entry, (c, square)) in y[0][..n * n].iter_mut().zip(coupling.iter().zip(squared)) {
                        *entry += first * c + second * square;
                    }
                }
                (0..n).for_each(|a| y[0][a * (n + 1)] += own[a]);
                if n <= BLOCK {
                    eliminate(n, &mut y)
                } else {
                    invert(n, &mut y)
                }
                for part in &mut y {
                    for (column, factor) in part[..n * n].chunks_exact_mut(n).zip(&crossing) {
                        column
                            .iter_mut()
                            .zip(&crossing[..n])
                            .for_each(|(entry, other)| *entry *= -factor * other);
                    }
                }
                (0..n).for_each(|a| y[0][a * (n + 1)] += own[a]);
            }
            before = (h, centre);
        }
        DMatrix::from_fn(n, n, |a, b| -Complex64::new(y[0][b * n + a], y[1][b * n + a]))
    }
}

struct Propagate<'a>(&'a LogDerivative<'a>, f64);

impl LaneJob for Propagate<'_> {
    type Output = DMatrix<Complex64>;

    /// The small sizes get copies of their own, whose loops unroll.
    fn run<P: Packed<Element = f64>>(self) -> Self::Output {
        P::vectorized(
            #[inline(always)]
            || match self.0.rotor.size() {
                2 => self.0.propagate(2, self.1),
                10 => self.0.propagate(10, self.1),
                n => self.0.propagate(n, self.1),
            },
        )
    }
}

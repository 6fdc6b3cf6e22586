//! Large complex matrices of doubles, whose products are those of the crate `matrixmultiply`.
//!
//! The real and the imaginary parts are kept apart, so that a real factor halves the work.

use std::any::Any;

use crate::{Amplitude, Analytic, Cx, Element, Field, LaneJob, Packed, SimdLevel};

/// From this many rows on, a tuned product gains more than the copying costs.
const LEAST_ROWS: usize = 12;
/// A triangle is covered by panels of about this many columns.
const PANEL: usize = 48;
/// The Gram matrix squares the condition, so it is trusted while each column keeps this part of its square.
const LEAST_PIVOT: f64 = 1e-6;

/// A matrix, stored by columns.
#[derive(Clone, Debug)]
pub struct LargeMatrix {
    rows: usize,
    re: Vec<f64>,
    /// Empty if the matrix is real.
    im: Vec<f64>,
}

/// How the left factor of a product is read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[expect(missing_docs, reason = "the names say it")]
pub enum Read {
    Plain,
    Transposed,
    Adjoint,
}

/// Whether only the upper triangle of a product is wanted, and whether each of its sums may end at the diagonal.
#[derive(Clone, Copy, Default)]
struct Skipped {
    lower_result: bool,
    lower_terms: bool,
}

/// Adds `sign` · A B to C. A has the given steps between rows and between columns, and B and C those between columns.
#[expect(unsafe_code, reason = "matrixmultiply takes pointers; docs/systems.md has what it gains")]
fn add_real_product(
    [rows, inner, columns]: [usize; 3],
    sign: f64,
    (a, [down, across]): (&[f64], [usize; 2]),
    (b, b_step): (&[f64], usize),
    (c, c_step): (&mut [f64], usize),
) {
    assert!(rows > 0 && inner > 0 && columns > 0 && rows <= c_step);
    assert!((rows - 1) * down + (inner - 1) * across < a.len());
    assert!((columns - 1) * b_step + inner <= b.len() && (columns - 1) * c_step + rows <= c.len());
    let [down, across, b_step, c_step] = [down, across, b_step, c_step].map(|step| step as isize);
    let (a, b, c) = (a.as_ptr(), b.as_ptr(), c.as_mut_ptr());
    // SAFETY: by the assertions the last entry of each matrix lies in its slice, and the columns of C do not overlap.
    // C is borrowed mutably, so it shares no memory with A or B.
    unsafe {
        matrixmultiply::dgemm(rows, inner, columns, sign, a, down, across, b, 1, b_step, 1.0, c, 1, c_step)
    }
}

impl LargeMatrix {
    /// Whether a square matrix of this amplitude and size is better worked on in this form.
    #[inline(always)]
    pub fn suits<A: Amplitude>(size: usize) -> bool {
        let is_double = const { Element::<A>::BITS == 53 && A::Part::WIDTH == 1 && !A::HAS_SLOPE };
        is_double && size >= LEAST_ROWS
    }

    /// From the parts of its entries, by columns. A real matrix needs no imaginary parts.
    pub fn new(rows: usize, re: Vec<f64>, im: Vec<f64>) -> Self {
        Self { rows, re, im }
    }

    /// From the first lane of entries, by columns.
    #[inline]
    pub fn of<A: Amplitude>(rows: usize, entries: &[A]) -> Self {
        let values = || entries.iter().map(|entry| entry.value_in(0).to_double());
        let im = if values().all(|z| z.im == 0.0) { Vec::new() } else { values().map(|z| z.im).collect() };
        Self { rows, re: values().map(|z| z.re).collect(), im }
    }

    /// The entries, by columns.
    #[inline]
    pub fn entries<A: Amplitude>(&self) -> impl Iterator<Item = A> {
        let entry = |(k, &re)| Cx::new(re, self.im.get(k).copied().unwrap_or(0.0));
        self.re.iter().enumerate().map(entry).map(|z: Cx<f64>| A::from_complex(z.map(Field::from_f64)))
    }

    /// Writes them.
    #[inline]
    pub fn write<A: Amplitude>(&self, entries: &mut [A]) {
        entries.iter_mut().zip(self.entries()).for_each(|(entry, own)| *entry = own);
    }

    fn columns(&self) -> usize {
        self.re.len() / self.rows
    }

    /// Changes the real and the imaginary part of each column by a real linear map.
    pub fn map_columns(&mut self, change: impl FnMut(&mut [f64])) {
        self.re.chunks_mut(self.rows).chain(self.im.chunks_mut(self.rows)).for_each(change);
    }

    /// The product with another on the right.
    pub fn times(&self, read: Read, other: &Self) -> Self {
        self.product(read, other, Skipped::default())
    }

    fn product(&self, read: Read, other: &Self, skipped: Skipped) -> Self {
        let (rows, steps) =
            if read == Read::Plain { (self.rows, [1, self.rows]) } else { (self.columns(), [self.rows, 1]) };
        let (columns, is_real) = (other.columns(), self.im.is_empty() && other.im.is_empty());
        let mut parts = [vec![0.0; rows * columns], vec![0.0; if is_real { 0 } else { rows * columns }]];
        let panels = if skipped.lower_result || skipped.lower_terms { columns.div_ceil(PANEL) } else { 1 };
        let (width, sign) =
            (columns.div_ceil(panels).next_multiple_of(8), if read == Read::Adjoint { -1.0 } else { 1.0 });
        for first in (0..columns).step_by(width) {
            let end = columns.min(first + width);
            let up_to = |is_cut: bool, whole: usize| if is_cut { end } else { whole };
            let shape =
                [up_to(skipped.lower_result, rows), up_to(skipped.lower_terms, other.rows), end - first];
            for (a, b, part, sign) in [
                (&self.re, &other.re, 0, 1.0),
                (&self.re, &other.im, 1, 1.0),
                (&self.im, &other.re, 1, sign),
                (&self.im, &other.im, 0, -sign),
            ] {
                if !(a.is_empty() || b.is_empty()) {
                    let (b, c) = (&b[first * other.rows..], &mut parts[part][first * rows..]);
                    add_real_product(shape, sign, (a, steps), (b, other.rows), (c, rows));
                }
            }
        }
        let [re, im] = parts;
        Self { rows, re, im }
    }

    /// Copies the upper triangle into the lower one, as its conjugate.
    fn make_hermitian(&mut self) {
        let n = self.rows;
        for (part, sign) in [(&mut self.re, 1.0), (&mut self.im, -1.0)] {
            for b in 0..part.len() / n {
                (0..b).for_each(|a| part[a * n + b] = sign * part[b * n + a]);
                part[b * n + b] *= 0.5 * (1.0 + sign);
            }
        }
    }

    /// Sᴴ E S, where this is the Hermitian E and S is upper triangular.
    pub fn congruent(&self, change: &Self) -> Self {
        let skipped = Skipped { lower_result: true, lower_terms: true };
        let mut result = change.product(Read::Adjoint, &self.product(Read::Plain, change, skipped), skipped);
        result.make_hermitian();
        result
    }

    /// Z S and S, which is upper triangular with a positive diagonal, and makes the columns of this Z orthonormal
    /// for these weights of the rows. There is none if the columns are nearly dependent.
    pub fn orthonormalized(&self, weights: &[f64]) -> Option<[Self; 2]> {
        let mut weighted = self.clone();
        weighted.map_columns(|column| column.iter_mut().zip(weights).for_each(|(z, weight)| *z *= weight));
        let mut gram =
            self.product(Read::Adjoint, &weighted, Skipped { lower_result: true, lower_terms: false });
        gram.make_hermitian();
        let change = SimdLevel::allowed().run_single(InverseFactor(gram))?;
        Some([self.product(Read::Plain, &change, Skipped { lower_result: false, lower_terms: true }), change])
    }
}

/// The value as one of the type `B`, if that is its type. Generic code reaches a kernel for doubles by this.
pub fn cast<A: 'static, B: 'static>(value: &A) -> Option<&B> {
    (value as &dyn Any).downcast_ref()
}

/// The inverse S of Cholesky's factor of G, by the column operations that make G lower triangular.
struct InverseFactor(LargeMatrix);

impl LaneJob for InverseFactor {
    type Output = Option<LargeMatrix>;

    fn run<P: Packed<Element = f64>>(self) -> Option<LargeMatrix> {
        P::vectorized(
            #[inline(always)]
            || self.eliminate(),
        )
    }
}

impl InverseFactor {
    /// S takes the place of the upper triangle of G, while the lower one holds what is left of G.
    #[inline(always)]
    fn eliminate(self) -> Option<LargeMatrix> {
        let LargeMatrix { rows: n, mut re, mut im } = self.0;
        let (squares, is_real): (Vec<f64>, _) = (re.iter().step_by(n + 1).copied().collect(), im.is_empty());
        for b in 0..n {
            let ((known_re, own_re), (known_im, own_im)) =
                (re.split_at_mut(b * n), im.split_at_mut(if is_real { 0 } else { b * n }));
            own_re[..b].fill(0.0);
            own_im[..if is_real { 0 } else { b }].fill(0.0);
            for a in 0..b {
                let (x, y) = (known_re[a * n + b], if is_real { 0.0 } else { -known_im[a * n + b] });
                for rows in [0..a + 1, b..n] {
                    let (from, to) = (&known_re[a * n..][rows.clone()], &mut own_re[rows.clone()]);
                    if is_real {
                        to.iter_mut().zip(from).for_each(|(to, from)| *to -= x * from);
                        continue;
                    }
                    let (from_im, to_im) = (&known_im[a * n..][rows.clone()], &mut own_im[rows]);
                    for ((to, to_im), (from, from_im)) in
                        to.iter_mut().zip(to_im).zip(from.iter().zip(from_im))
                    {
                        (*to, *to_im) = (*to - (x * from - y * from_im), *to_im - (x * from_im + y * from));
                    }
                }
            }
            (own_re[b] > LEAST_PIVOT * squares[b] && own_re[b].is_normal()).then_some(())?;
            let factor = 1.0 / own_re[b].sqrt();
            for (part, diagonal) in [(own_re, 1.0), (own_im, 0.0)].into_iter().filter(|own| !own.0.is_empty())
            {
                part[b] = diagonal;
                part[..n].iter_mut().for_each(|entry| *entry *= factor);
            }
        }
        let (mut change, mut column) = (LargeMatrix { rows: n, re, im }, (0..n).cycle());
        change.map_columns(|entries| entries[column.next().unwrap_or(0) + 1..].fill(0.0));
        Some(change)
    }
}

#[test]
fn a_basis_is_made_orthonormal_and_its_gram_matrix_becomes_the_identity() {
    let mut random = fastrand::Rng::with_seed(5);
    for (n, imaginary) in [(1, 1.0), (13, 0.0), (13, 1.0), (53, 1.0)] {
        let mut draw = || Cx::new(random.f64() - 0.5, imaginary * (random.f64() - 0.5));
        let mut basis: Vec<Cx<f64>> = (0..2 * n * n).map(|_| draw()).collect();
        let weights: Vec<f64> = (0..2 * n).map(|j| 1.0 + j as f64).collect();
        let gram = |z: &[Cx<f64>]| -> Vec<Cx<f64>> {
            let term =
                |k: usize, j: usize| (z[k % n * 2 * n + j].conj() * z[k / n * 2 * n + j]).scale(weights[j]);
            (0..n * n).map(|k| (0..2 * n).fold(Cx::zero(), |sum, j| sum + term(k, j))).collect()
        };
        let [result, change] = LargeMatrix::of(2 * n, &basis).orthonormalized(&weights).expect("independent");
        let congruent = LargeMatrix::of(n, &gram(&basis)).congruent(&change).entries().collect();
        for matrix in [gram(&result.entries().collect::<Vec<_>>()), congruent] {
            assert!(
                (0..n * n).all(|k| (matrix[k] - Cx::from_f64(f64::from(k % (n + 1) == 0))).abs() < 1e-13)
            );
        }
        basis.copy_within(..2 * n, 2 * n * (n - 1));
        assert!(n == 1 || LargeMatrix::of(2 * n, &basis).orthonormalized(&weights).is_none());
    }
}

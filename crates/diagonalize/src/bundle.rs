//! The solutions of one group of exponents across a whole cell, however many wavelengths or e-folds that is.
//!
//! For z′ = F(s) z on −1 ≤ s ≤ 1, they are z = B(s) c with c′ = G(s) c, where B and G vary as slowly as F does:
//!
//! ```text
//! B′ = F B − B G,    B = I on m chosen rows, and so G = F B on those.
//! ```
//!
//! A sweep corrects the Taylor coefficients of B in rising order, by this equation linearised at the frozen flow and with
//! B′ from the sweep before. So the first sweep follows the invariant subspace, and each later one gains a power of the
//! gap to the other groups, as a transformation of the repeated diagonalization does.

use titchmarsh_numbers::{Amplitude, Analytic, Cx, Field, Lu, Real, Square};

/// A correction below this many bits of the working precision needs none after it in its coefficient.
const NEGLIGIBLE: f64 = -4.0;
/// The sweeps end when they change no more than this, in the same bits.
const SETTLED: f64 = 1.0;
/// They may stall at the rounding, up to this much.
const STALLED: f64 = 8.0;
/// A series has ended after this many negligible terms.
const LAST_TERMS: usize = 3;
/// B may have this many more terms than a coefficient on a cell has.
const EXTRA_TERMS: usize = 8;

/// One entry of F.
#[derive(Clone, Debug)]
pub struct Entry<A> {
    /// Its row.
    pub row: usize,
    /// Its column.
    pub column: usize,
    /// Its Taylor coefficients.
    pub series: Vec<A>,
}

/// B at stage 0, and the equation linearised there, in doubles.
#[derive(Clone, Debug)]
pub struct Chart {
    m: usize,
    /// The chosen rows, and then the others.
    rows: Vec<usize>,
    /// B, by rows.
    basis: Vec<Cx<f64>>,
    /// Takes a residual on the other rows to the correction that removes it.
    inverse: Square<Cx<f64>>,
}

impl Chart {
    /// From the frozen flow and any basis of the group, by rows.
    pub fn new(flow: &Square<Cx<f64>>, mut basis: Vec<Cx<f64>>) -> Self {
        let (n, m) = (flow.size(), basis.len() / flow.size());
        let mut rows: Vec<usize> = (0..n).collect();
        for b in 0..m {
            let size = |place: &usize| basis[rows[*place] * m + b].magnitude();
            let place = (b..n).max_by(|i, j| size(i).total_cmp(&size(j))).unwrap_or(b);
            rows.swap(b, place);
            let pivot: Vec<_> = basis[rows[b] * m..][..m].to_vec();
            for row in basis.chunks_mut(m) {
                let factor = row[b] / pivot[b];
                (0..m).for_each(|a| row[a] = if a == b { factor } else { row[a] - factor * pivot[a] });
            }
            (0..m).for_each(|a| basis[rows[b] * m + a] = Cx::from_f64(f64::from(a == b)));
        }
        let closed = Square::from_fn(m, |a, b| {
            (0..n).fold(Cx::zero(), |sum, j| sum + flow[(rows[a], j)] * basis[j * m + b])
        });
        // The derivative of B G − F B by the other rows of B.
        let jacobian = Square::from_fn((n - m) * m, |to, from| {
            let (i, j) = (rows[m + to / m], rows[m + from / m]);
            let through = |sum: Cx<f64>, a: usize| sum + basis[i * m + a] * flow[(rows[a], j)];
            let left = if to % m == from % m { (0..m).fold(-flow[(i, j)], through) } else { Cx::zero() };
            if i == j { left + closed[(from % m, to % m)] } else { left }
        });
        Self { m, rows, basis, inverse: Lu::new(jacobian).inverse() }
    }
}

/// The solutions of a group on a cell.
#[derive(Clone, Debug)]
pub struct Bundle<A> {
    /// B at s = −1 and at s = 1, by rows.
    pub ends: [Vec<A>; 2],
    /// The integral of the mean exponent.
    pub exponent: A,
    /// For more than one exponent, the solutions of the rest of G at both ends. They are I at the centre.
    pub within: Option<[Square<A>; 2]>,
    /// The error of B, and the relative one of G, in units of the working precision.
    pub error: f64,
}

/// The values at s = −1 and s = 1 of series whose coefficients lie `width` apart.
fn at_ends<A: Field>(series: &[A], width: usize) -> [Vec<A>; 2] {
    let mut ends = [vec![A::zero(); width], vec![A::zero(); width]];
    for term in series.chunks_exact(width).rev() {
        for (j, &entry) in term.iter().enumerate() {
            (ends[0][j], ends[1][j]) = (entry - ends[0][j], entry + ends[1][j]);
        }
    }
    ends
}

impl<T: Real, A: Amplitude<Part = T>> Bundle<A> {
    /// The solutions to 2^−bits, unless the cell is too long for the series or too short for the gap. `rate` is the
    /// size of G, and `lever` the change of λ that a derivative is weighed with.
    #[inline(never)]
    pub fn new(flow: &[Entry<A>], chart: &Chart, [rate, lever]: [f64; 2], bits: u32) -> Option<Self> {
        let Chart { m, ref rows, .. } = *chart;
        let (n, others, most) = (rows.len(), &rows[m..], bits as usize / 2 + EXTRA_TERMS);
        let lift = |z: &Cx<f64>| A::from_complex(z.map(T::from_f64));
        let inverse: Vec<A> = chart.inverse.entries().iter().map(lift).collect();
        let mut basis: Vec<A> = chart.basis.iter().map(lift).collect();
        basis.resize((most + 2) * n * m, A::zero());
        let mut closed = vec![A::zero(); (most + 1) * m * m];
        let [mut image, mut residual, mut change] = [(); 3].map(|()| vec![A::zero(); n * m]);
        let (of_slope, of_rate) = (T::from_f64(lever).powi(2), T::from_f64(rate).powi(-2));
        let square =
            |z: A| if A::HAS_SLOPE { z.square() + z.slope().norm_sqr() * of_slope } else { z.square() };
        let size = |square: T| 0.5 * square.log2_abs() + f64::from(bits);
        let least = flow.iter().map(|entry| entry.series.len()).max().unwrap_or(1);
        let (mut top, mut length, mut before) = (most, 0, f64::INFINITY);
        for sweep in 0..bits {
            let (mut largest, mut last) = (f64::NEG_INFINITY, 0);
            for k in 0..=top {
                image.fill(A::zero());
                for Entry { row, column, series } in flow {
                    for (l, &factor) in series.iter().enumerate().take(k + 1) {
                        for b in 0..m {
                            let sum = &mut image[row * m + b];
                            *sum = sum.add_product(factor, basis[((k - l) * n + column) * m + b]);
                        }
                    }
                }
                let mut of_closed = T::zero();
                for a in 0..m {
                    closed[(k * m + a) * m..][..m].copy_from_slice(&image[rows[a] * m..][..m]);
                }
                for (i, &row) in others.iter().enumerate() {
                    for b in 0..m {
                        let mut sum =
                            image[row * m + b] - basis[((k + 1) * n + row) * m + b].mul_count(k + 1);
                        for a in 0..m {
                            for l in (0..=k).rev() {
                                sum = sum.sub_product(
                                    basis[(l * n + row) * m + a],
                                    closed[((k - l) * m + a) * m + b],
                                );
                            }
                        }
                        residual[i * m + b] = sum;
                    }
                }
                let (count, mut total) = (others.len() * m, T::zero());
                for to in 0..count {
                    let place = others[to / m] * m + to % m;
                    let terms = inverse[to..].iter().step_by(count).zip(&residual);
                    change[place] = terms.fold(A::zero(), |sum, (&a, &b)| sum.add_product(a, b));
                    basis[k * n * m + place] += change[place];
                    total += square(change[place]);
                }
                for Entry { row, column, series } in flow {
                    let Some(a) = rows[..m].iter().position(|own| own == row) else { continue };
                    for b in 0..m {
                        let term = series[0] * change[column * m + b];
                        closed[(k * m + a) * m + b] += term;
                        of_closed += square(term);
                    }
                }
                let own = size(total + of_closed * of_rate);
                (largest, last) = (largest.max(own), if own <= NEGLIGIBLE { last } else { k });
                length = length.max(k + 1);
                if own.is_nan() || k == most && last + 1 >= most && own > SETTLED {
                    return None;
                } else if k >= last + LAST_TERMS && k >= least {
                    break;
                }
            }
            let is_stalled = sweep > 1 && largest > before - 0.5;
            if largest <= SETTLED || is_stalled && largest <= STALLED {
                let within = (m > 1).then(|| Self::within(&closed[..length * m * m], m, bits));
                let mean = |k: usize| (0..m).fold(A::zero(), |sum, a| sum + closed[(k * m + a) * m + a]);
                let terms = (0..length).step_by(2).rev().map(|k| mean(k).div_count(m * (k + 1)));
                return Some(Self {
                    ends: at_ends(&basis[..length * n * m], n * m),
                    exponent: terms.fold(A::zero(), |sum, term| sum + term).mul_count(2),
                    within,
                    error: if is_stalled { largest } else { largest - 2.0 }.exp2(),
                });
            } else if is_stalled {
                return None;
            }
            (top, before) = ((last + LAST_TERMS).min(most), largest);
        }
        None
    }

    /// The solutions of the conjugate group, for a real flow.
    #[inline(never)]
    pub fn conjugate(&self) -> Self {
        let conj = |z: &A| z.adjoint().with_slope(z.slope().conj());
        let matrix = |own: &Square<A>| Square::from_fn(own.size(), |a, b| conj(&own[(a, b)]));
        Self {
            ends: self.ends.each_ref().map(|end| end.iter().map(conj).collect()),
            exponent: conj(&self.exponent),
            within: self.within.as_ref().map(|ends| ends.each_ref().map(matrix)),
            error: self.error,
        }
    }

    /// Sums the Taylor series of C′ = (G − mean exponent) C.
    #[inline(never)]
    fn within(closed: &[A], m: usize, bits: u32) -> [Square<A>; 2] {
        let mut rest = closed.to_vec();
        for term in rest.chunks_exact_mut(m * m) {
            let mean = term.iter().step_by(m + 1).fold(A::zero(), |sum, &entry| sum + entry).div_count(m);
            term.iter_mut().step_by(m + 1).for_each(|entry| *entry -= mean);
        }
        let mut series: Vec<A> = (0..m * m).map(|j| A::from_f64(f64::from(j % (m + 1) == 0))).collect();
        let (length, mut last) = (rest.len() / (m * m), 0);
        for k in 0..4 * bits as usize {
            let mut total = T::zero();
            for (a, b) in (0..m * m).map(|j| (j / m, j % m)) {
                let mut sum = A::zero();
                for l in (0..length.min(k + 1)).rev() {
                    for c in 0..m {
                        sum = sum.add_product(rest[(l * m + a) * m + c], series[((k - l) * m + c) * m + b]);
                    }
                }
                series.push(sum.div_count(k + 1));
                total += sum.square();
            }
            last = if 0.5 * total.log2_abs() + f64::from(bits) > 0.0 { k } else { last };
            if k >= length.max(last + LAST_TERMS + m) {
                break;
            }
        }
        at_ends(&series, m * m).map(|end| Square::from_fn(m, |a, b| end[a * m + b]))
    }
}

/// For y″ = x y the series of y′/y is −√x − 1/(4x) + 5/(32 x^(5/2)) − 15/(64 x⁴) + … (DLMF §9.7).
#[test]
fn a_bundle_of_one_is_the_airy_function() {
    // x = 10000 + 1000 s, and z = (y, y′/100).
    let entry = |row, column, series: &[f64]| Entry {
        row,
        column,
        series: series.iter().map(|&c| Cx::real(c)).collect(),
    };
    let frozen = Square::from_fn(2, |i, j| Cx::real(1e5 * f64::from(i != j)));
    let chart = Chart::new(&frozen, vec![Cx::one(), -Cx::one()]);
    let bundle =
        Bundle::new(&[entry(0, 1, &[1e5]), entry(1, 0, &[1e5, 1e4])], &chart, [1e5, 0.0], 52).expect("a gap");
    let slope = |x: f64| -x.sqrt() - 0.25 / x + 5.0 / 32.0 * x.powf(-2.5);
    let logarithm = |x: f64| -2.0 / 3.0 * x.powf(1.5) - 0.25 * x.ln() - 5.0 / 48.0 * x.powf(-1.5);
    let [left, right] = &bundle.ends;
    assert!((100.0 * (left[1] / left[0]).re - slope(9000.0)).abs() < 1e-13);
    let gain = bundle.exponent.re + (right[0] / left[0]).re.ln();
    assert!((gain - logarithm(11000.0) + logarithm(9000.0)).abs() < 1e-9);
}

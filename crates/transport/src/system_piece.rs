//! The Taylor kernel of a system whose coefficients are complex: on a ray in complex x, and in balls.
//!
//! With s as in a [`crate::Piece`], s z′ = Σ_l (F_l − μ W_l) s^l z for μ = λ − shift, so k z_k = Σ_l (F_l − μ W_l) z_(k−l).

use titchmarsh_numbers::{Analytic, Real};
use titchmarsh_operator::Hamiltonian;

use crate::{Algebra, inverse_entry};

/// The most Taylor terms for each bit of precision.
const TERMS_PER_BIT: usize = 4;
/// The derivative by λ needs this many terms more than the value.
const SLOPE_TERMS: usize = 2;

/// For each lag from 1 on, the entries of a matrix with their rows and columns.
type Lags<K> = Vec<Vec<(usize, usize, K)>>;

/// The series of a flow on one stretch.
#[derive(Clone, Debug)]
pub struct SystemPiece<K> {
    n: usize,
    /// b at a singular end, and `None` about a centre.
    root: Option<usize>,
    is_backward: bool,
    fixed: Lags<K>,
    /// W.
    pub weight: Lags<K>,
}

fn add<K: Analytic>(lags: &mut Lags<K>, lag: usize, (row, column): (usize, usize), value: K) {
    lags.resize(lags.len().max(lag), Vec::new());
    match lags[lag - 1].last_mut() {
        Some(last) if (last.0, last.1) == (row, column) => last.2 += value,
        _ => lags[lag - 1].push((row, column, value)),
    }
}

impl<K: Analytic> SystemPiece<K> {
    /// From each coefficient's lowest power of s and its series, for x = centre + step · s or end + step · s^root.
    pub fn new(system: &Hamiltonian, series: &[(i64, &[K])], step: K, root: Option<usize>, shift: K) -> Self {
        let (b, mut fixed, mut weight) = (root.unwrap_or(1), Vec::new(), Vec::new());
        for element in &system.elements {
            let ((lowest, series), place) = (series[element.term], (element.row, element.column));
            let factor = step.mul_count(b) * K::from_f64(element.factor);
            let terms = ((b as i64 + lowest).max(1) as usize..).zip(series);
            for (lag, &c) in terms.filter(|term| !term.1.is_zero()) {
                add(&mut fixed, lag, place, if element.has_lambda { c * factor * shift } else { c * factor });
                if element.has_lambda {
                    add(&mut weight, lag, place, -(c * factor));
                }
            }
        }
        Self { n: 2 * system.size, root, is_backward: step.to_f64().is_sign_negative(), fixed, weight }
    }

    /// For each entry of the flow, times the step, its row, its column and a bound for |μ| up to a distance.
    pub fn bounds(&self, distance: f64) -> Vec<(usize, usize, f64)> {
        let mut sums = std::collections::BTreeMap::<_, f64>::new();
        for (lags, factor) in [(&self.fixed, 1.0), (&self.weight, distance)] {
            for &(i, j, value) in lags.iter().flatten() {
                *sums.entry((i, j)).or_default() += factor * value.magnitude();
            }
        }
        sums.into_iter().map(|((i, j), size)| (i, j, size)).collect()
    }

    /// Drops the lags that do not count at 2^−bits in the norm in which z_j is multiplied by `roots[j]`, for |μ| up to a
    /// distance, and returns the last Taylor term that does. The recurrence is run on the norms.
    pub fn truncate(&mut self, roots: &[f64], distance: f64, bits: u32) -> usize {
        let mut rows = vec![vec![0.0; self.n]; self.fixed.len()];
        for (lags, factor) in [(&self.fixed, 1.0), (&self.weight, distance)] {
            for (sums, entries) in rows.iter_mut().zip(lags) {
                for &(i, j, value) in entries {
                    sums[i] += factor * value.magnitude() * roots[i] / roots[j];
                }
            }
        }
        let mut norms: Vec<f64> = rows.iter().map(|sums| sums.iter().copied().fold(0.0, f64::max)).collect();
        let threshold = norms.iter().sum::<f64>().clamp(1e-100, 1.0).scale_by_two(-(bits as i32) - 2);
        norms.truncate(norms.iter().rposition(|&norm| norm > 0.125 * threshold).map_or(0, |lag| lag + 1));
        self.fixed.truncate(norms.len());
        let (mut sizes, mut last) = (vec![1.0], norms.len());
        while sizes.len() <= (last + norms.len()).min(TERMS_PER_BIT * bits as usize) {
            let k = sizes.len();
            sizes.push(norms.iter().zip(sizes.iter().rev()).map(|(a, b)| a * b).sum::<f64>() / k as f64);
            last = if sizes[k] > threshold { last.max(k) } else { last };
        }
        last + SLOPE_TERMS
    }

    /// The matrix, by rows, that takes z from the left end of the stretch to the right end.
    #[inline(never)]
    pub fn transfer<G: Algebra<K>>(&self, algebra: &G, terms: usize) -> Vec<G::Entry> {
        let (n, square, zero) = (self.n, self.n * self.n, algebra.constant(0.0));
        let mut z = vec![zero; (terms + 1) * square];
        (0..n).for_each(|j| z[j * n + j] = algebra.constant(1.0));
        for k in 1..=terms {
            let (known, new) = z[..(k + 1) * square].split_at_mut(k * square);
            for (lags, is_weight) in [(&self.weight, true), (&self.fixed, false)] {
                for (lag, entries) in lags.iter().enumerate().take(k).rev() {
                    for &(i, j, value) in entries {
                        let from = &known[(k - 1 - lag) * square + j * n..][..n];
                        for (to, &from) in new[i * n..][..n].iter_mut().zip(from) {
                            *to = match is_weight {
                                true => algebra.sub_mu_times(*to, algebra.times(from, value)),
                                false => algebra.add_times(*to, from, value),
                            };
                        }
                    }
                }
            }
            new.iter_mut().for_each(|entry| *entry = algebra.div_count(*entry, k));
        }
        let sum = |place: usize, first: usize| {
            (first..terms + 1).step_by(2).rev().fold(zero, |sum, k| algebra.add(sum, z[k * square + place]))
        };
        let (right, left): (Vec<_>, Vec<_>) = (0..square)
            .map(|place| (sum(place, 0), sum(place, 1)))
            .map(|(even, odd)| (algebra.add(even, odd), algebra.sub(even, odd)))
            .unzip();
        let inverse = |matrix: &[G::Entry], i: usize, j: usize| match inverse_entry(n, i, j) {
            (place, true) => algebra.sub(zero, matrix[place]),
            (place, false) => matrix[place],
        };
        let entry = |i: usize, j: usize| match self.root {
            Some(_) if self.is_backward => inverse(&right, i, j),
            Some(_) => right[i * n + j],
            None => {
                (0..n).fold(zero, |sum, l| algebra.add_product(sum, right[i * n + l], inverse(&left, l, j)))
            }
        };
        (0..square).map(|k| entry(k / n, k % n)).collect()
    }
}

/// y″ = −λ y along x = i s has the transfer matrix of cosh and sinh.
#[test]
fn a_wave_on_the_imaginary_axis_is_hyperbolic() {
    use titchmarsh_numbers::{Cx, Field};
    use titchmarsh_operator::Element;
    let elements = vec![Element::of(1, (0, 0), 0, 1.0, true), Element::of(1, (1, 1), 0, 1.0, false)];
    let (system, one) = (Hamiltonian::new(1, None, elements), Cx::<f64>::one());
    let mut piece = SystemPiece::new(&system, &[(0, &[one])], one.times_i(), None, one.scale(3.0));
    let terms = piece.truncate(&[1.0; 2], 1.0, 56);
    let transfer = piece.transfer(&crate::Uniform(one), terms);
    assert!((transfer[0] - Cx::real(4_f64.cosh())).abs() < 1e-13);
    assert!((transfer[1] - Cx::new(0.0, 0.5 * 4_f64.sinh())).abs() < 1e-13);
}

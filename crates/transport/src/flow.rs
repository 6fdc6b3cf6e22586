//! The Taylor kernel of a system: the transfer matrix from the series of its flow.
//!
//! With s as in a [`crate::Piece`], s z′ = Σ_l F_l s^l z, so k z_k = Σ_l F_l z_(k−l). Each F_l is sparse.

use titchmarsh_numbers::{Amplitude, Packed, Real};
use titchmarsh_operator::Hamiltonian;

use crate::inverse_entry;

/// The most Taylor terms for each bit of precision and each unit of b.
const TERMS_PER_BIT: usize = 4;
/// The derivative by λ needs this many terms more than the value.
const SLOPE_TERMS: usize = 2;

/// An entry of F_l: its row, its column, its value, and what λ − shift multiplies.
type Entry<T> = (usize, usize, T, T);

/// The series of a flow on one stretch.
#[derive(Clone, Debug)]
pub struct Flow<T> {
    n: usize,
    /// b at a singular end, and `None` about a centre.
    root: Option<usize>,
    is_backward: bool,
    /// By lag, from 1 on.
    lags: Vec<Vec<Entry<T>>>,
}

impl<T: Real> Flow<T> {
    /// From each coefficient's lowest power of s and its series, for x = centre + step · s or end + step · s^root.
    #[inline(never)]
    pub fn new(system: &Hamiltonian, series: &[(i64, &[T])], step: T, root: Option<usize>, shift: T) -> Self {
        let (b, mut lags) = (root.unwrap_or(1), Vec::<Vec<Entry<T>>>::new());
        for element in &system.elements {
            let ((lowest, series), place) = (series[element.term], (element.row, element.column));
            let factor = step.mul_count(b) * T::from_f64(element.factor);
            for (lag, &c) in
                ((b as i64 + lowest).max(1) as usize..).zip(series).filter(|term| !term.1.is_zero())
            {
                lags.resize(lags.len().max(lag), Vec::new());
                let list = &mut lags[lag - 1];
                let (mut value, mut slope) = match element.has_lambda {
                    true => (c * factor * shift, c * factor),
                    false => (c * factor, T::zero()),
                };
                if let Some(same) = list.pop_if(|last| (last.0, last.1) == place) {
                    (value, slope) = (value + same.2, slope + same.3);
                }
                list.push((place.0, place.1, value, slope));
            }
        }
        Self { n: 2 * system.size, root, is_backward: step < T::zero(), lags }
    }

    /// The last Taylor term and the last lag that count at 2^−bits in the norm of the roots, for |λ − shift| up to a
    /// distance. The recurrence is run on the norms.
    #[inline(never)]
    pub(crate) fn terms(&self, roots: &[f64], distance: f64, bits: u32) -> (usize, usize) {
        // The start is large so that the threshold stays in the range of doubles.
        let (half, mut rows) = (bits as i32 / 2, vec![0.0; self.n]);
        let norm = |entries: &Vec<Entry<T>>| {
            rows.fill(0.0);
            for &(i, j, value, slope) in entries {
                let [value, slope] = [value, slope].map(|part| part.scale_by_two(half).magnitude());
                rows[i] += (value + distance * slope) * roots[i] * roots[self.n - 1 - j];
            }
            rows.iter().copied().fold(0.0, f64::max)
        };
        let mut norms: Vec<f64> = self.lags.iter().map(norm).collect();
        let start = 1.0.scale_by_two(half);
        let threshold =
            norms.iter().sum::<f64>().clamp(1e-100 * start, start).scale_by_two(-(bits as i32) - 2);
        // A lag with λ in it always counts, as the derivative by λ has no such factor as the distance.
        let counts = |lag: &usize| {
            norms[*lag] > 0.125 * threshold || self.lags[*lag].iter().any(|own| !own.3.is_zero())
        };
        norms.truncate((0..norms.len()).rfind(counts).map_or(0, |lag| lag + 1));
        let (mut sizes, mut last) = (vec![start], norms.len());
        for k in 1..=TERMS_PER_BIT * bits as usize * self.root.unwrap_or(1) {
            if k > last + norms.len() {
                break;
            }
            let size =
                norms.iter().zip(sizes.iter().rev()).map(|(norm, size)| norm * (size / start)).sum::<f64>();
            sizes.push(size / k as f64);
            last = if sizes[k] > threshold { last.max(k) } else { last };
        }
        (last + SLOPE_TERMS * self.root.unwrap_or(1), norms.len())
    }

    /// The Taylor terms of the matrix of solutions that starts as the identity, each by rows.
    #[inline(never)]
    pub(crate) fn expand<A>(&self, mu: A, (terms, lags): (usize, usize)) -> Vec<A>
    where
        A: Amplitude<Part: Packed<Element = T>>,
    {
        let (n, square) = (self.n, self.n * self.n);
        let mut z = vec![A::zero(); (terms + 1) * square];
        (0..n).for_each(|j| z[j * n + j] = A::one());
        A::Part::vectorized(
            #[inline(always)]
            || {
                for k in 1..=terms {
                    let (known, new) = z[..(k + 1) * square].split_at_mut(k * square);
                    for (lag, entries) in self.lags.iter().enumerate().take(lags.min(k)).rev() {
                        for &(i, j, value, slope) in entries {
                            let (to, from) =
                                (&mut new[i * n..][..n], &known[(k - 1 - lag) * square + j * n..][..n]);
                            if slope.is_zero() {
                                let factor = A::Part::splat(value);
                                for c in 0..n {
                                    to[c] = to[c].add_times(from[c], factor);
                                }
                            } else {
                                let factor = A::from_element(value).add_times(mu, A::Part::splat(slope));
                                for c in 0..n {
                                    to[c] = to[c].add_product(from[c], factor);
                                }
                            }
                        }
                    }
                    let share = A::Part::splat(T::one().div_count(k));
                    for entry in new {
                        *entry = entry.times(share);
                    }
                }
            },
        );
        z
    }

    /// The sums of the even and of the odd ones.
    #[inline(never)]
    fn sums<A>(&self, mu: A, terms: (usize, usize)) -> [Vec<A>; 2]
    where
        A: Amplitude<Part: Packed<Element = T>>,
    {
        let (z, square) = (self.expand(mu, terms), self.n * self.n);
        let mut sums = [(); 2].map(|()| vec![A::zero(); square]);
        A::Part::vectorized(
            #[inline(always)]
            || {
                for (k, term) in z.chunks_exact(square).enumerate().rev() {
                    for (sum, &entry) in sums[k % 2].iter_mut().zip(term) {
                        *sum += entry;
                    }
                }
            },
        );
        sums
    }

    /// Writes the matrix, by rows, that takes z from the left end of the stretch to the right end.
    #[inline(never)]
    pub(crate) fn transfer<A>(&self, mu: A, terms: (usize, usize), matrix: &mut [A])
    where
        A: Amplitude<Part: Packed<Element = T>>,
    {
        let (n, [even, odd]) = (self.n, self.sums(mu, terms));
        let (mut right, mut inverse) = (even.clone(), even.clone());
        A::Part::vectorized(
            #[inline(always)]
            || {
                for k in 0..n * n {
                    let (place, flips) = inverse_entry(n, k / n, k % n);
                    let other =
                        if self.root.is_some() { even[place] + odd[place] } else { even[place] - odd[place] };
                    (right[k], inverse[k]) = (even[k] + odd[k], if flips { -other } else { other });
                }
                if self.root.is_some() {
                    return matrix.copy_from_slice(if self.is_backward { &inverse } else { &right });
                }
                matrix.fill(A::zero());
                for (to, row) in matrix.chunks_exact_mut(n).zip(right.chunks_exact(n)) {
                    for (&factor, from) in row.iter().zip(inverse.chunks_exact(n)) {
                        for c in 0..n {
                            to[c] = to[c].add_product(factor, from[c]);
                        }
                    }
                }
            },
        );
    }
}

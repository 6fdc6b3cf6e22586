//! The Taylor kernel of a system: the matrix of solutions from the series of its flow.
//!
//! With s as in a [`crate::Piece`], s z′ = Σ_l F_l s^l z, so k z_k = Σ_l F_l z_(k−l). The flow is a sum of scalar series
//! times sparse matrices. A series that stands in many entries is convolved with each row of z once, and the other series of
//! an entry are added up first.
//!
//! F is real but for μ = λ − shift. So z is kept as real layers, which only μ mixes: its real and imaginary parts, those of
//! its derivative by λ, or its coefficients as a polynomial in μ. In doubles the columns of z share the SIMD lanes.

use std::ops::Range;

use smallvec::{SmallVec, smallvec};
use titchmarsh_numbers::{Amplitude, Cx, Field, LaneJob, Packed, Real, SimdLevel, cast};
use titchmarsh_operator::{Element, Hamiltonian};

/// The most Taylor terms for each bit of precision and each unit of b.
const TERMS_PER_BIT: usize = 4;
/// The derivative by λ needs this many terms more than the value.
const SLOPE_TERMS: usize = 2;
/// So many vectors of columns go through the recurrence together, which hides the latency of each.
const VECTORS: usize = 3;

/// The last Taylor term and the last lag that count.
pub type Terms = (usize, usize);

/// The convolution of a series with one row of z.
#[derive(Clone, Debug)]
struct Convolution {
    /// The index of that row among those whose earlier terms are kept.
    kept: usize,
    first_lag: usize,
    series: Range<usize>,
}

/// A sparse matrix by rows. Its column j < n stands for row j of z_(k−1), and n + j for convolution j.
#[derive(Clone, Debug)]
struct Rows<T> {
    entries: Vec<(usize, T)>,
    /// Where each row begins, and the last one ends.
    starts: Vec<usize>,
}

impl<T> Rows<T> {
    #[inline(always)]
    fn rows(&self) -> impl Iterator<Item = &[(usize, T)]> {
        self.starts.windows(2).map(|ends| &self.entries[ends[0]..ends[1]])
    }
}

/// The series of a flow on one stretch.
#[derive(Clone, Debug)]
pub struct Flow<T> {
    pub(crate) n: usize,
    /// b at a singular end, and `None` about a centre.
    pub(crate) root: Option<usize>,
    pub(crate) is_backward: bool,
    coefficients: Vec<T>,
    convolutions: Vec<Convolution>,
    /// The rows of z that they read.
    kept: Vec<usize>,
    /// The flow at μ = 0, and what μ multiplies.
    parts: [Rows<T>; 2],
}

/// The real layers of z. The first starts as the identity.
#[derive(Clone, Debug)]
pub(crate) struct Layers<T> {
    /// For each, a Taylor term before which it is zero.
    pub firsts: SmallVec<[usize; 4]>,
    /// The matrix of the product with μ: the layer that is written, the one that is read, and the factor. It is
    /// sorted by the first.
    pub mixing: SmallVec<[(usize, usize, T); 4]>,
}

impl<T: Real> Layers<T> {
    /// The real part, the imaginary part unless μ is real, and then the same of the derivative if μ has one.
    pub(crate) fn of(value: Cx<T>, slope: Option<Cx<T>>) -> Self {
        let parts = if value.im.is_zero() && slope.is_none_or(|slope| slope.im.is_zero()) { 1 } else { 2 };
        let mut mixing = SmallVec::<[_; 4]>::new();
        let blocks = slope.into_iter().flat_map(|slope| [(parts, parts, value), (parts, 0, slope)]);
        for (to, from, Cx { re, im }) in blocks.chain([(0, 0, value)]) {
            let all = [(to, from, re), (to + 1, from + 1, re), (to + 1, from, im), (to, from + 1, -im)];
            mixing.extend(all.into_iter().take(parts * parts).filter(|own| !own.2.is_zero()));
        }
        mixing.sort_unstable_by_key(|own: &(usize, usize, T)| own.0);
        Self { firsts: smallvec![0; parts * (1 + usize::from(slope.is_some()))], mixing }
    }
}

impl<T: Real> Flow<T> {
    /// From each coefficient's lowest power of s and its series, for x = centre + step · s or end + step · s^root.
    #[inline(never)]
    pub fn new(system: &Hamiltonian, series: &[(i64, &[T])], step: T, root: Option<usize>, shift: T) -> Self {
        let (n, b) = (2 * system.size, root.unwrap_or(1));
        let (scale, first_lag) =
            (step.mul_count(b), |term: usize| (b as i64 + series[term].0).max(1) as usize);
        let rows = || Rows { entries: Vec::with_capacity(system.elements.len()), starts: vec![0; n + 1] };
        let mut flow = Self {
            n,
            root,
            is_backward: step < T::zero(),
            coefficients: Vec::with_capacity(n * series.iter().map(|own| own.1.len()).max().unwrap_or(0)),
            convolutions: Vec::with_capacity(n),
            kept: Vec::with_capacity(n),
            parts: [rows(), rows()],
        };
        // On the diagonal of H the shift cancels much of q, which is best done once.
        let may_share = |own: &Element| own.row + own.column + 1 != n && series[own.term].1.len() > 1;
        let mut counts = vec![0; series.len()];
        system.elements.iter().filter(|own| may_share(own)).for_each(|own| counts[own.term] += 1);
        let mut shared: Vec<Vec<Option<usize>>> = vec![Vec::new(); series.len()];
        let mut sums = [Vec::new(), Vec::new()];
        for entry in system.entries() {
            let (row, column) = (entry[0].row, entry[0].column);
            for own in entry {
                let (factor, (_, series)) = (scale * T::from_f64(own.factor), series[own.term]);
                let factors = if own.has_lambda { [factor * shift, factor] } else { [factor, T::zero()] };
                for (part, factor) in factors.into_iter().enumerate().filter(|own| !own.1.is_zero()) {
                    if may_share(own) && counts[own.term] > system.size.max(2) {
                        shared[own.term].resize(n, None);
                        let source = *shared[own.term][column]
                            .get_or_insert_with(|| flow.convolution(column, first_lag(own.term), series));
                        flow.parts[part].entries.push((source, factor));
                        continue;
                    }
                    let (sum, skipped): (&mut Vec<T>, _) = (&mut sums[part], first_lag(own.term) - 1);
                    sum.resize(sum.len().max(skipped + series.len()), T::zero());
                    sum[skipped..]
                        .iter_mut()
                        .zip(series)
                        .for_each(|(sum, &c)| *sum = sum.add_product(c, factor));
                }
            }
            for (part, sum) in sums.iter_mut().enumerate() {
                let ends = sum.iter().position(|c| !c.is_zero()).zip(sum.iter().rposition(|c| !c.is_zero()));
                let entry = ends.map(|(first, last)| match last {
                    0 => (column, sum[0]),
                    _ => (flow.convolution(column, first + 1, &sum[first..=last]), T::one()),
                });
                let Rows { entries, starts } = &mut flow.parts[part];
                entries.extend(entry);
                starts[row + 1] = entries.len();
                sum.clear();
            }
        }
        for Rows { starts, .. } in &mut flow.parts {
            (0..n).for_each(|i| starts[i + 1] = starts[i + 1].max(starts[i]));
        }
        flow
    }

    /// Adds a convolution, and returns its column in the parts.
    fn convolution(&mut self, row: usize, first_lag: usize, series: &[T]) -> usize {
        let kept = self.kept.iter().rposition(|&own| own == row).unwrap_or(self.kept.len());
        self.kept.extend((kept == self.kept.len()).then_some(row));
        let start = self.coefficients.len();
        self.coefficients.extend(series);
        self.convolutions.push(Convolution { kept, first_lag, series: start..start + series.len() });
        self.n + self.convolutions.len() - 1
    }

    /// The last lag of all.
    pub(crate) fn lags(&self) -> usize {
        self.convolutions.iter().map(|own| own.first_lag + own.series.len() - 1).fold(1, usize::max)
    }

    /// What counts at 2^−bits in the norm of the roots, for |μ| up to a distance. The recurrence is run on the norms.
    #[inline(never)]
    pub(crate) fn terms(&self, roots: &[f64], distance: f64, bits: u32) -> Terms {
        // The start is large so that the threshold stays in the range of doubles.
        let (start, n) = (1.0.scale_by_two(bits as i32 / 2), self.n);
        let lifted: Vec<f64> =
            self.coefficients.iter().map(|&c| (c * T::from_f64(start)).magnitude()).collect();
        let (mut norms, mut row, mut of_lambda) = (vec![0.0; self.lags()], vec![0.0; self.lags()], 0);
        for (i, (plain, of_mu)) in self.parts[0].rows().zip(self.parts[1].rows()).enumerate() {
            for (part, (weight, entries)) in [(1.0, plain), (distance, of_mu)].into_iter().enumerate() {
                for &(source, factor) in entries {
                    let (j, first_lag, series) = match source.checked_sub(n).map(|k| &self.convolutions[k]) {
                        Some(own) => (self.kept[own.kept], own.first_lag, &lifted[own.series.clone()]),
                        None => (source, 1, &[start][..]),
                    };
                    let size = weight * factor.magnitude() * roots[i] * roots[n - 1 - j];
                    row[first_lag - 1..].iter_mut().zip(series).for_each(|(sum, c)| *sum += size * c);
                    of_lambda = of_lambda.max(part * (first_lag + series.len() - 1));
                }
            }
            norms.iter_mut().zip(&mut row).for_each(|(norm, sum)| *norm = std::mem::take(sum).max(*norm));
        }
        let threshold =
            norms.iter().sum::<f64>().clamp(1e-100 * start, start).scale_by_two(-(bits as i32) - 2);
        // A lag with λ in it always counts, as the derivative by λ has no such factor as the distance.
        let lags = norms.iter().rposition(|&norm| norm > 0.125 * threshold).map_or(1, |lag| lag + 1);
        norms.truncate(lags.max(of_lambda));
        // Each term is passed on to the later ones for as many lags as it matters.
        let (down, mut last, mut k) = (start.sqrt().recip(), norms.len(), 0);
        let mut sums = Vec::with_capacity(bits as usize + norms.len());
        sums.push(start);
        norms.iter_mut().for_each(|norm| *norm *= down);
        while k < sums.len() && k <= TERMS_PER_BIT * bits as usize * self.root.unwrap_or(1) {
            let size = sums[k] / k.max(1) as f64;
            last = if size > threshold { last.max(k) } else { last };
            let (factor, least) = (size * down, threshold / 64.0);
            let reach = norms.iter().rposition(|norm| norm * factor > least).map_or(0, |lag| lag + 1);
            k += 1;
            sums.resize(sums.len().max(k + reach), 0.0);
            sums[k..].iter_mut().zip(&norms[..reach]).for_each(|(sum, norm)| *sum += norm * factor);
        }
        (last, norms.len())
    }

    /// For each layer and each remainder r by the period, the sum of the Taylor terms k ≡ r of z, by rows.
    #[inline(never)]
    pub(crate) fn layers(&self, layers: &Layers<T>, terms: Terms, period: usize) -> Vec<T> {
        if const { T::BITS > f64::MANTISSA_DIGITS } {
            return self.expand::<T, 1>(layers, terms, period);
        }
        let (flow, layers) = cast(self).zip(cast(layers)).expect("a scalar of 53 bits is a double");
        InLanes(flow, layers, terms, period).sums().into_iter().map(T::from_f64).collect()
    }

    /// The recurrence, on `B` vectors of columns at a time.
    #[inline(always)]
    fn expand<P, const B: usize>(&self, layers: &Layers<T>, (terms, lags): Terms, period: usize) -> Vec<T>
    where
        P: Packed<Element = T>,
    {
        #[inline(always)]
        fn add<P: Packed, const B: usize>(sum: &mut [P; B], row: &[P; B], factor: P::Element) {
            for c in 0..B {
                sum[c] = sum[c].add_product(row[c], P::splat(factor));
            }
        }
        let (n, count, zero) = (self.n, layers.firsts.len(), [P::zero(); B]);
        let (sources, kept) = (n + self.convolutions.len(), self.kept.len() * terms);
        let mut memory = vec![zero; count * (2 * sources + period * n + kept)];
        let (state, history) = memory.split_at_mut(count * (2 * sources + period * n));
        let mut result = vec![T::zero(); period * count * n * n];
        for first in (0..n).step_by(B * P::WIDTH) {
            let columns = first..n.min(first + B * P::WIDTH);
            state.fill(zero);
            let (totals, rest) = state.split_at_mut(period * count * n);
            let (mut known, mut new) = rest.split_at_mut(count * sources);
            for j in columns.clone() {
                let (vector, own) = ((j - first) / P::WIDTH, (j - first) % P::WIDTH);
                known[j][vector] = P::from_lanes(|lane| T::from_f64(f64::from(lane == own)));
            }
            for k in 1..=terms {
                for (layer, &born) in layers.firsts.iter().enumerate().filter(|own| *own.1 < k) {
                    let (last, convolved) = known[layer * sources..][..sources].split_at_mut(n);
                    let history = &mut history[layer * kept..][..kept];
                    // Term k stands k places before the end, so that it is read in the order of the series.
                    for (earlier, &row) in history.chunks_exact_mut(terms).zip(&self.kept) {
                        earlier[terms - k] = last[row];
                    }
                    for (to, own) in convolved.iter_mut().zip(&self.convolutions) {
                        let earlier = &history[own.kept * terms + terms - k..][..lags.min(k - born)];
                        let (earlier, mut sum) = (earlier.get(own.first_lag - 1..).unwrap_or(&[]), zero);
                        for (row, &c) in earlier.iter().zip(&self.coefficients[own.series.clone()]).rev() {
                            add(&mut sum, row, c);
                        }
                        *to = sum;
                    }
                }
                let share = P::splat(T::one().div_count(k));
                for layer in (0..count).filter(|&layer| layers.firsts[layer] <= k) {
                    let (from, totals) =
                        (&known[layer * sources..], &mut totals[(period * layer + k % period) * n..]);
                    let mixing = &layers.mixing[layers.mixing.partition_point(|own| own.0 < layer)..];
                    let mixing = &mixing[..mixing.partition_point(|own| own.0 == layer)];
                    let rows = self.parts[0].rows().zip(self.parts[1].rows());
                    for ((to, total), (plain, of_mu)) in
                        new[layer * sources..].iter_mut().zip(totals).zip(rows)
                    {
                        let mut sum = zero;
                        for &(j, factor) in plain {
                            add(&mut sum, &from[j], factor);
                        }
                        for &(j, factor) in of_mu {
                            for &(_, other, mu) in mixing {
                                add(&mut sum, &known[other * sources + j], factor * mu);
                            }
                        }
                        for c in 0..B {
                            to[c] = sum[c] * share;
                            total[c] += to[c];
                        }
                    }
                }
                (known, new) = (new, known);
            }
            for (to, total) in result.chunks_exact_mut(n).zip(&*totals) {
                for (to, vector) in to[columns.clone()].chunks_mut(P::WIDTH).zip(total) {
                    to.iter_mut().enumerate().for_each(|(lane, entry)| *entry = vector.lane(lane));
                }
            }
        }
        // The identity comes last, so that it does not round the small terms one by one.
        result[..n * n].iter_mut().step_by(n + 1).for_each(|entry| *entry += T::one());
        result
    }

    /// The same sums of the matrix of solutions that starts as the identity, for a μ of one lane.
    #[inline(never)]
    pub(crate) fn sums<A>(&self, mu: A, terms: Terms, period: usize) -> Vec<A>
    where
        A: Amplitude<Part: Packed<Element = T>>,
    {
        let layers = Layers::of(mu.value_in(0), A::HAS_SLOPE.then(|| mu.slope().value_in(0)));
        let terms = (terms.0 + if A::HAS_SLOPE { SLOPE_TERMS * self.root.unwrap_or(1) } else { 0 }, terms.1);
        let (all, size) = (self.layers(&layers, terms, period), period * self.n * self.n);
        let parts = layers.firsts.len() / (1 + usize::from(A::HAS_SLOPE));
        let complex = |layer: usize, k: usize| {
            let im = if parts == 2 { all[(layer + 1) * size + k] } else { T::zero() };
            Cx::new(all[layer * size + k], im).map(A::Part::splat)
        };
        let slope = |k: usize| if A::HAS_SLOPE { complex(parts, k) } else { Cx::zero() };
        (0..size).map(|k| A::from_complex(complex(0, k)).with_slope(slope(k))).collect()
    }
}

struct InLanes<'a>(&'a Flow<f64>, &'a Layers<f64>, Terms, usize);

impl InLanes<'_> {
    #[inline(never)]
    fn sums(self) -> Vec<f64> {
        SimdLevel::allowed().run(self)
    }
}

impl LaneJob for InLanes<'_> {
    type Output = Vec<f64>;

    fn run<P: Packed<Element = f64>>(self) -> Vec<f64> {
        let Self(flow, layers, terms, period) = self;
        P::vectorized(
            #[inline(always)]
            || match flow.n > P::WIDTH {
                true => flow.expand::<P, VECTORS>(layers, terms, period),
                false => flow.expand::<P, 1>(layers, terms, period),
            },
        )
    }
}

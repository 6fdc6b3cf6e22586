//! The form on one cell, as a Gauss sum.
//!
//! With x = centre + h s, the fundamental matrix Φ = Σ Φ_k s^k obeys k Φ_k = h Σ_l F_l Φ_(k−1−l). It is symplectic, so
//! the solutions at the centre follow from those at an edge without a division.

use std::sync::Arc;

use titchmarsh_numbers::{Amplitude, Analytic, Cx, Field, Packed, Real};
use titchmarsh_operator::Element;

use crate::cell::{Cell, Figures, Sums, Task};
use crate::variation::{Term, Variation};

/// The most Taylor terms for each bit.
const TERMS_PER_BIT: usize = 3;
/// The sums for this many nodes stay in registers together.
const NODES_AT_ONCE: usize = 3;

/// What the cells of a side share.
pub(crate) struct Shared<T, S> {
    pub variation: Arc<Variation>,
    /// The elements of F by rows.
    pub elements: Vec<Element>,
    /// The positive nodes with their weights.
    pub rule: Vec<(T, T)>,
    pub narrow: fn(S) -> T,
    pub widen: fn(T) -> S,
    pub bits: u32,
}

pub(crate) struct Sampled<T, S> {
    pub shared: Arc<Shared<T, S>>,
    pub segment: usize,
    /// The series of each coefficient times h.
    pub series: Vec<Vec<Cx<T>>>,
    /// Each change at the nodes, times h and their weights.
    pub changes: Vec<Vec<Cx<T>>>,
    pub figures: Vec<Figures>,
    pub length: f64,
    pub gauge: i32,
}

/// Writes the values of a series at s and at −s, for each positive node.
fn at_nodes<T: Real>(rule: &[(T, T)], series: &[Cx<T>], values: &mut Vec<Cx<T>>) {
    values.reserve(2 * rule.len());
    let (pairs, last) = series.as_chunks::<2>();
    for nodes in rule.chunks(NODES_AT_ONCE) {
        let node = |k: usize| nodes[k.min(nodes.len() - 1)].0;
        let squares: [T; NODES_AT_ONCE] = std::array::from_fn(|k| node(k) * node(k));
        // The sums of the even and of the odd terms.
        let mut sums = [[last.first().copied().unwrap_or_else(Cx::zero), Cx::zero()]; NODES_AT_ONCE];
        for pair in pairs.iter().rev() {
            for (sums, square) in sums.iter_mut().zip(squares) {
                *sums = [pair[0].add_times(sums[0], square), pair[1].add_times(sums[1], square)];
            }
        }
        for ([even, odd], &(node, _)) in sums.into_iter().zip(nodes) {
            values.extend([even.add_times(odd, node), even.add_times(odd, -node)]);
        }
    }
}

/// The row of y that meets an element's row in ω(y, F z), and the element's factor with the sign of that.
pub(crate) fn partner(n: usize, element: &Element) -> (usize, f64) {
    (n - 1 - element.row, if 2 * element.row < n { -element.factor } else { element.factor })
}

impl<T: Real, S: Real> Sampled<T, S> {
    /// From the series of the coefficients of an extended segment.
    pub fn new(
        shared: &Arc<Shared<T, S>>,
        segment: usize,
        samples: Vec<(Vec<Cx<T>>, Figures)>,
        half: Cx<T>,
        gauge: i32,
    ) -> Self {
        let (variation, mut figures) = (&shared.variation, Vec::new());
        let mut scaled = |term: &Term| {
            let constant;
            let (series, own) = match term {
                Term::Sampled(index) => &samples[*index],
                Term::Constant(value) => {
                    let value = if T::BITS == f64::MANTISSA_DIGITS {
                        T::from_f64(value.to_f64())
                    } else {
                        value.convert()
                    };
                    constant = (
                        vec![Cx::real(value)],
                        Figures { size: value.magnitude(), truncation: 0.0, noise: 0.0 },
                    );
                    &constant
                }
            };
            figures.push(*own);
            // The first term may cancel against λ.
            let least = series[1..].iter().map(|c| c.magnitude()).fold(0.0, f64::max);
            let counts =
                |c: &Cx<T>| !(c.scale(T::one().scale_by_two(shared.bits as i32 + 3)).magnitude() <= least);
            series[..=series.iter().rposition(counts).unwrap_or(0)]
                .iter()
                .map(|&c| c * half)
                .collect::<Vec<_>>()
        };
        let series = (0..variation.elements.len()).map(|own| scaled(&variation.term(own))).collect();
        let weighted = |series: Vec<Cx<T>>| {
            let mut values = Vec::new();
            at_nodes(&shared.rule, &series, &mut values);
            values.iter_mut().enumerate().for_each(|(k, value)| *value = value.scale(shared.rule[k / 2].1));
            values
        };
        let changes =
            variation.pieces[segment].changes.iter().map(|change| weighted(scaled(&change.term))).collect();
        Self {
            shared: shared.clone(),
            segment,
            series,
            changes,
            figures,
            length: 2.0 * half.to_double().abs(),
            gauge,
        }
    }

    /// The Taylor terms of Φ, each by rows, and the sum of their sizes in the norm.
    fn fundamental(&self, lambda: Cx<T>, scales: &[f64]) -> Option<(Vec<Cx<T>>, f64)> {
        let (n, size, elements) = (scales.len(), scales.len().pow(2), &self.shared.elements);
        // The series of each entry of F, as its row and column, its place among all, and how many of its terms are complex.
        let (mut flow, mut all) = (Vec::with_capacity(elements.len()), Vec::with_capacity(64));
        for entry in elements.chunk_by(|a, b| (a.row, a.column) == (b.row, b.column)) {
            let first = all.len();
            for element in entry {
                let (series, factor) = (&self.series[element.term], Cx::from_f64(element.factor));
                let factor = if element.has_lambda { factor * lambda } else { factor };
                all.resize(all.len().max(first + series.len()), Cx::zero());
                all[first..].iter_mut().zip(series).for_each(|(sum, &c)| *sum = sum.add_product(factor, c));
            }
            let complex =
                all[first..].iter().rposition(|c: &Cx<T>| !c.im.is_zero()).map_or(0, |last| last + 1);
            flow.push((entry[0].row, entry[0].column, first..all.len(), complex));
        }
        let longest = flow.iter().map(|entry| entry.2.len()).max().unwrap_or(0);
        let ratios: Vec<_> = (0..size).map(|k| T::from_f64(scales[k / n] / scales[k % n])).collect();
        let unit = T::one().scale_by_two(self.shared.bits as i32 + 2);
        let mut terms: Vec<Cx<T>> = Vec::with_capacity(size * (self.shared.bits as usize * 3 / 4));
        terms.extend((0..size).map(|k| Cx::from_f64(f64::from(k % (n + 1) == 0))));
        let (mut growth, mut quiet) = (1.0, 0);
        for k in 1..=TERMS_PER_BIT * self.shared.bits as usize {
            terms.resize(size * (k + 1), Cx::zero());
            let (earlier, term) = terms.split_at_mut(size * k);
            for (row, column, place, complex) in &flow {
                let series = &all[place.start..place.end.min(place.start + k)];
                let (complex, real) = series.split_at(series.len().min(*complex));
                for (pair, sums) in term[row * n..][..n].as_chunks_mut::<2>().0.iter_mut().enumerate() {
                    // The earliest terms come first, since the latest has only just been found.
                    let (mut own, mut at) = (*sums, (k - series.len()) * size + column * n + 2 * pair);
                    for c in real.iter().rev() {
                        let source = &earlier[at..at + 2];
                        (own, at) = (
                            [own[0].add_times(source[0], c.re), own[1].add_times(source[1], c.re)],
                            at + size,
                        );
                    }
                    for &c in complex.iter().rev() {
                        let source = &earlier[at..at + 2];
                        (own, at) =
                            ([own[0].add_product(c, source[0]), own[1].add_product(c, source[1])], at + size);
                    }
                    *sums = own;
                }
            }
            let (share, mut largest) = (T::one().div_count(k), T::zero());
            for (entry, &ratio) in term.iter_mut().zip(&ratios) {
                *entry = entry.scale(share);
                largest = largest.larger((entry.re.abs() + entry.im.abs()) * ratio);
            }
            growth += largest.magnitude();
            quiet = if largest * unit <= T::one() { quiet + 1 } else { 0 };
            // The terms of a short cell are small, and yet all that couples U to V.
            if quiet >= 3 && k > longest.max(self.shared.variation.order()) {
                return Some((terms, growth));
            }
        }
        None
    }
}

impl<T: Real, S: Real> Cell<S> for Sampled<T, S> {
    fn figures(&self) -> &[Figures] {
        &self.figures
    }

    fn change(&self, index: usize) -> Vec<Cx<S>> {
        self.changes[index].iter().map(|value| value.map(self.shared.widen)).collect()
    }

    fn length(&self) -> f64 {
        self.length
    }

    fn gauge(&self) -> i32 {
        self.gauge
    }

    fn sums(&self, task: &Task<'_, S>) -> Option<Sums<S>> {
        let (Shared { variation, rule, narrow, widen, .. }, n) = (&*self.shared, task.scales.len());
        let (lambda, columns, nodes) = (task.lambda.map(narrow), task.state.len() / n, 2 * rule.len());
        let (terms, growth) = self.fundamental(lambda, task.scales)?;
        let mut edge = vec![Cx::<T>::zero(); n * n];
        for (k, term) in terms.chunks_exact(n * n).enumerate().rev() {
            let is_added = task.from_right || k % 2 == 0;
            edge.iter_mut()
                .zip(term)
                .for_each(|(sum, &own)| *sum = if is_added { *sum + own } else { *sum - own });
        }
        // For each column and each entry, its values at the nodes.
        let (mut values, mut state, mut series) = (
            Vec::with_capacity(n * columns * nodes),
            Vec::with_capacity(n * columns),
            Vec::with_capacity(terms.len() / (n * n)),
        );
        let mut means = vec![T::zero(); n];
        for given in task.state.chunks_exact(n) {
            let at_centre = |i: usize| {
                let term = |j: usize| edge[(n - 1 - j) * n + n - 1 - i] * given[j].map(narrow);
                (0..n).fold(Cx::zero(), |sum, j| {
                    if (2 * i < n) == (2 * j < n) { sum + term(j) } else { sum - term(j) }
                })
            };
            let centre: Vec<_> = (0..n).map(at_centre).collect();
            for (i, mean) in means.iter_mut().enumerate() {
                let product = |term: &[Cx<T>]| {
                    term[i * n..].iter().zip(&centre).fold(Cx::zero(), |sum, (&a, &b)| sum.add_product(a, b))
                };
                series.clear();
                series.extend(terms.chunks_exact(n * n).map(product));
                let far = series
                    .iter()
                    .rev()
                    .fold(Cx::zero(), |sum, &c| if task.from_right { c - sum } else { c + sum });
                state.push(far.map(widen));
                at_nodes(rule, &series, &mut values);
                let own = values[values.len() - nodes..].chunks_exact(2).zip(rule);
                let square = own.fold(T::zero(), |sum, (pair, node)| {
                    sum + (pair[0].norm_sqr() + pair[1].norm_sqr()) * node.1
                });
                *mean = mean.larger(square.div_count(2));
            }
        }

        let (changes, square) =
            (&variation.pieces[self.segment].changes[..task.changes.0], columns * columns);
        let windows: Vec<Vec<T>> =
            task.windows.iter().map(|own| own.iter().map(|&factor| narrow(factor)).collect()).collect();
        let (mut forms, mut products) =
            (vec![Cx::zero(); (1 + windows.len()) * changes.len() * square], vec![Cx::zero(); nodes]);
        let entry = |column: usize, j: usize| &values[(column * n + j) * nodes..][..nodes];
        for (coefficient, elements) in variation.elements.iter().enumerate() {
            let own = || changes.iter().enumerate().filter(|(_, change)| change.coefficient == coefficient);
            for (a, b) in
                (0..columns).flat_map(|b| (0..=b).map(move |a| (a, b))).filter(|_| own().next().is_some())
            {
                products.fill(Cx::zero());
                for element in elements {
                    let (row, factor) = partner(n, element);
                    for ((sum, &y), &z) in
                        products.iter_mut().zip(entry(a, row)).zip(entry(b, element.column))
                    {
                        *sum = sum.add_product(y.scale(T::from_f64(factor)), z);
                    }
                }
                for (index, change) in own() {
                    let terms =
                        || self.changes[index].iter().zip(&products).map(|(&c, &product)| c * product);
                    for window in 0..=windows.len() {
                        let sum = match window.checked_sub(1) {
                            None => terms().fold(Cx::zero(), |sum, term| sum + term),
                            Some(own) => terms()
                                .zip(&windows[own])
                                .fold(Cx::zero(), |sum, (term, &w)| sum + term.scale(w)),
                        };
                        let has_lambda =
                            change.direction != task.changes.1 && elements.iter().any(|own| own.has_lambda);
                        let (sum, first) = (
                            if has_lambda { sum * lambda } else { sum },
                            (window * changes.len() + index) * square,
                        );
                        (forms[first + a * columns + b], forms[first + b * columns + a]) =
                            (sum.map(widen), sum.map(widen));
                    }
                }
            }
        }
        Some(Sums {
            forms,
            state,
            means: means.into_iter().map(|square| widen(square.sqrt())).collect(),
            growth,
        })
    }
}

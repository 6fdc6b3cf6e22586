//! The form on one cell, as a Gauss sum. This is the only part that is compiled for each width of the scalar.
//!
//! With x = centre + h s, the fundamental matrix Φ = Σ Φ_k s^k obeys k Φ_k = h Σ_l F_l Φ_(k−1−l). It is symplectic, so
//! the solutions at the centre follow from those at an edge without a division.

use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use rustc_hash::FxHashMap;
use titchmarsh_formula::{FormulaError, Program, ScaledJet};
use titchmarsh_numbers::gauss;
use titchmarsh_numbers::{Analytic, Cx, Field, Packed, Real};
use titchmarsh_operator::{Element, Sample, Sampler, Stretch};

use crate::variation::{Term, Variation};

/// The nodes in doubles. They resolve the product of two solutions with a coefficient, each on the longest cell.
const NODES_IN_DOUBLES: usize = 18;
/// The same in extended precision, for each bit.
const NODES_PER_BIT: f64 = 0.42;
/// The most Taylor terms for each bit.
const TERMS_PER_BIT: usize = 3;
/// A series may leave out this many roundings.
pub(crate) const RESOLVED: f64 = 4.0;
/// Cells beyond this many bytes are sampled again each time.
const CACHE_BYTES: usize = 16 << 20;

/// What is known of a coefficient or of a change on a cell.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Figures {
    /// A bound on its modulus.
    pub size: f64,
    /// What its series leaves out, in units of the working precision.
    pub truncation: f64,
    /// The size of the numbers that were rounded in it.
    pub noise: f64,
}

impl Figures {
    /// Whether the series has all the digits that the rounding leaves. Near the underflow of doubles it is taken as it is.
    pub fn is_resolved(&self) -> bool {
        let size = self.size + self.noise;
        self.truncation <= RESOLVED * size && size.is_finite() || size < 1e-280
    }
}

/// What a cell is asked for.
pub(crate) struct Task<'a, S> {
    pub lambda: Cx<S>,
    /// The solutions at an edge, by columns, in the cell's gauge.
    pub state: &'a [Cx<S>],
    /// Whether that is the right edge.
    pub from_right: bool,
    /// The root of the weight of each entry in the norm.
    pub scales: &'a [f64],
    /// How many of the changes are wanted, and the direction of λ.
    pub changes: (usize, usize),
    /// Factors of the integrand at the nodes, each of which gives sums of its own.
    pub windows: &'a [Vec<S>],
}

/// What it gives.
pub(crate) struct Sums<S> {
    /// For the factor one and each window, and within those for each change, the form on the columns.
    pub forms: Vec<Cx<S>>,
    /// The solutions at the other edge.
    pub state: Vec<Cx<S>>,
    /// The root of the mean square of each entry, in the column where that is largest.
    pub means: Vec<S>,
    /// The sum of the sizes of the Taylor terms, which is what cancels in the solutions.
    pub growth: f64,
}

/// The series on a cell, seen in the scalar `S`.
pub(crate) trait Cell<S>: Send + Sync {
    /// Those of the coefficients, and then those of the changes.
    fn figures(&self) -> &[Figures];
    /// Its length in x.
    fn length(&self) -> f64;
    /// The coefficients have been divided by two to this power.
    fn gauge(&self) -> i32;
    /// A change at the nodes, times their weights in x.
    fn change(&self, index: usize) -> Vec<Cx<S>>;
    /// `None` if the cell is too long for the Taylor series.
    fn sums(&self, task: &Task<'_, S>) -> Option<Sums<S>>;
}

/// The cells of one side in one precision.
pub(crate) trait Cells<S>: Send + Sync {
    /// Those that a stretch has between the knots of tables, from left to right. Without knots it is one.
    fn cells(&self, stretch: Stretch) -> Result<Parts<S>, FormulaError>;
    /// The cell between two distances on a ray from a corner in the tail.
    fn on_ray(
        &self,
        corner: f64,
        direction: Cx<f64>,
        ends: [f64; 2],
    ) -> Result<Box<dyn Cell<S>>, FormulaError>;
    /// The distance from the anchor of its span of each node of a cell.
    fn nodes(&self, stretch: Stretch) -> Result<Vec<S>, FormulaError>;
    /// The unit of a span.
    fn unit(&self, span: usize) -> Result<S, FormulaError>;
    /// The complement of the error function, in the working precision.
    fn erfc(&self, x: S) -> S;
    /// The gap between one and the next number of the scalar that does the work, in units of the working precision.
    fn epsilon(&self) -> f64;
}

/// What the cells of a side share.
struct Shared<T, S> {
    variation: Arc<Variation>,
    /// The positive nodes with their weights.
    rule: Vec<(T, T)>,
    narrow: fn(S) -> T,
    widen: fn(T) -> S,
    bits: u32,
}

type Parts<S> = Arc<[Arc<dyn Cell<S>>]>;
type Kept<S> = (FxHashMap<(usize, u64, u64), Parts<S>>, usize);

pub(crate) struct Quadrature<T, S> {
    shared: Arc<Shared<T, S>>,
    sampler: Sampler<T>,
    kept: Mutex<Kept<S>>,
    /// The formulas of the tail, for rays.
    tail: OnceLock<Result<Vec<Program<T>>, FormulaError>>,
}

struct Sampled<T, S> {
    shared: Arc<Shared<T, S>>,
    segment: usize,
    /// The series of each coefficient times h.
    series: Vec<Vec<Cx<T>>>,
    /// Each change at the nodes, times h and their weights.
    changes: Vec<Vec<Cx<T>>>,
    figures: Vec<Figures>,
    length: f64,
    gauge: i32,
}

impl<T: Real, S: Real> Quadrature<T, S> {
    pub fn new(
        variation: Arc<Variation>,
        bits: u32,
        narrow: fn(S) -> T,
        widen: fn(T) -> S,
    ) -> Result<Self, FormulaError> {
        static IN_DOUBLES: std::sync::LazyLock<Vec<(f64, f64)>> =
            std::sync::LazyLock::new(|| gauss::rule(NODES_IN_DOUBLES, f64::MANTISSA_DIGITS));
        let mut rule = match T::BITS {
            f64::MANTISSA_DIGITS => {
                IN_DOUBLES.iter().map(|node| (T::from_f64(node.0), T::from_f64(node.1))).collect()
            }
            _ => gauss::rule::<T>(((NODES_PER_BIT * f64::from(bits)) as usize).next_multiple_of(2), T::BITS),
        };
        rule.retain(|node: &(T, T)| node.0 > T::zero());
        let sampler = Sampler::new(variation.survey.clone(), bits)?;
        Ok(Self {
            shared: Arc::new(Shared { variation, rule, narrow, widen, bits }),
            sampler,
            kept: Mutex::default(),
            tail: OnceLock::new(),
        })
    }

    fn sampled(&self, stretch: Stretch) -> Result<Vec<Sampled<T, S>>, FormulaError> {
        let complex = |own: &Sample<T>| {
            let size = own.series[0].magnitude() + own.spread;
            (
                own.series.iter().map(|&c| Cx::real(c)).collect(),
                Figures { size, truncation: own.truncation, noise: own.noise },
            )
        };
        let (segment, mut parts) = (self.sampler.spans()[stretch.span].segment, Vec::new());
        let mut add = |samples: Vec<Sample<T>>, half: T, gauge: i32| {
            parts.push(Sampled::new(
                &self.shared,
                segment,
                samples.iter().map(complex).collect(),
                Cx::real(half),
                gauge,
            ));
        };
        if self.sampler.knot_count(stretch) > 0 {
            self.sampler
                .between_knots(stretch, &mut |[lo, hi], samples| add(samples, (hi - lo).div_count(2), 0))?;
        } else {
            let (samples, half, gauge) = self.sampler.sample(stretch)?;
            add(samples, half, gauge);
        }
        Ok(parts)
    }
}

impl<T: Real, S: Real> Cells<S> for Quadrature<T, S> {
    fn cells(&self, stretch: Stretch) -> Result<Parts<S>, FormulaError> {
        let key = (stretch.span, stretch.lo.to_bits(), stretch.hi.to_bits());
        let kept = || self.kept.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(parts) = kept().0.get(&key) {
            return Ok(parts.clone());
        }
        let parts = self.sampled(stretch)?;
        let numbers: usize =
            parts.iter().flat_map(|own| own.series.iter().chain(&own.changes)).map(|own| own.len() + 4).sum();
        let (parts, mut kept): (Parts<S>, _) =
            (parts.into_iter().map(|own| Arc::new(own) as _).collect(), kept());
        if kept.1 < CACHE_BYTES {
            kept.1 += 2 * size_of::<T>() * numbers;
            kept.0.insert(key, parts.clone());
        }
        Ok(parts)
    }

    fn on_ray(
        &self,
        corner: f64,
        direction: Cx<f64>,
        ends: [f64; 2],
    ) -> Result<Box<dyn Cell<S>>, FormulaError> {
        let (survey, bits) = (&self.shared.variation.survey, self.shared.bits);
        let programs = || {
            let (anchor, sources) = (survey.last().start.value()?, survey.last().coefficients.iter());
            sources.filter_map(|own| own.1.formula()).map(|own| Program::about(own, anchor)).collect()
        };
        let ([lo, hi], direction, length) =
            (ends.map(T::from_f64), direction.map(T::from_f64), bits as usize / 2 + 2);
        let (centre, half) = (
            Cx::from_f64(corner) + direction.scale((lo + hi).div_count(2)),
            direction.scale((hi - lo).div_count(2)),
        );
        let sample = |program: &Program<T>| {
            // No pole is sought in the widest scalar.
            let mut series = if const { T::BITS > 512 } {
                vec![Cx::from_f64(f64::NAN)]
            } else {
                ScaledJet::at(program, centre, half, length).series()
            };
            series.resize(series.len().max(1), Cx::zero());
            let last = series
                .iter()
                .skip(length - 3)
                .map(|c| c.scale(T::one().scale_by_two(bits as i32)).magnitude());
            let (truncation, size) = (last.sum::<f64>() / 16.0, series.iter().map(|c| c.magnitude()).sum());
            (series, Figures { size, truncation, noise: size })
        };
        let samples =
            self.tail.get_or_init(programs).as_ref().map_err(Clone::clone)?.iter().map(sample).collect();
        Ok(Box::new(Sampled::new(&self.shared, survey.segments.len() - 1, samples, half, 0)))
    }

    fn nodes(&self, stretch: Stretch) -> Result<Vec<S>, FormulaError> {
        let (unit, [lo, hi]) =
            (self.sampler.origin(stretch.span)?.1.div_count(2), [stretch.lo, stretch.hi].map(T::from_f64));
        let both = |&(node, _): &(T, T)| {
            [node, -node].map(|s| (self.shared.widen)(unit * (lo + hi + s * (hi - lo))))
        };
        Ok(self.shared.rule.iter().flat_map(both).collect())
    }

    fn unit(&self, span: usize) -> Result<S, FormulaError> {
        Ok((self.shared.widen)(self.sampler.origin(span)?.1))
    }

    fn erfc(&self, x: S) -> S {
        (self.shared.widen)((self.shared.narrow)(x).erf_erfc().1)
    }

    fn epsilon(&self) -> f64 {
        1.0.scale_by_two(self.shared.bits as i32 + 1 - T::BITS as i32)
    }
}

/// Writes the values of a series at s and at −s, for each positive node.
fn at_nodes<T: Real>(rule: &[(T, T)], series: &[Cx<T>], values: &mut Vec<Cx<T>>) {
    let first = values.len();
    values.resize(first + 2 * rule.len(), Cx::zero());
    // The sums of the even and of the odd terms, for all nodes in turn, since each waits for the one before.
    for pair in series.chunks(2).rev() {
        let terms = [pair[0], pair.get(1).copied().unwrap_or_else(Cx::zero)];
        for (sums, &(node, _)) in values[first..].as_chunks_mut::<2>().0.iter_mut().zip(rule) {
            let square = node * node;
            *sums = [0, 1].map(|parity| terms[parity] + sums[parity].scale(square));
        }
    }
    for (sums, &(node, _)) in values[first..].as_chunks_mut::<2>().0.iter_mut().zip(rule) {
        *sums = [sums[0] + sums[1].scale(node), sums[0] - sums[1].scale(node)];
    }
}

/// The row of y that meets an element's row in ω(y, F z), and the element's factor with the sign of that.
pub(crate) fn partner(n: usize, element: &Element) -> (usize, f64) {
    (n - 1 - element.row, if 2 * element.row < n { -element.factor } else { element.factor })
}

impl<T: Real, S: Real> Sampled<T, S> {
    /// From the series of the coefficients of an extended segment.
    fn new(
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
        let (n, mut flow) = (scales.len(), Vec::<(usize, usize, Vec<Cx<T>>)>::new());
        let mut elements: Vec<_> = self.shared.variation.elements.iter().flatten().collect();
        elements.sort_by_key(|own| (own.row, own.column));
        for entry in elements.chunk_by(|a, b| (a.row, a.column) == (b.row, b.column)) {
            let mut sum = Vec::new();
            for element in entry {
                let (series, factor) = (&self.series[element.term], Cx::from_f64(element.factor));
                let factor = if element.has_lambda { factor * lambda } else { factor };
                sum.resize(sum.len().max(series.len()), Cx::zero());
                sum.iter_mut().zip(series).for_each(|(sum, &c)| *sum = sum.add_product(factor, c));
            }
            flow.push((entry[0].row, entry[0].column, sum));
        }
        let (longest, size) = (flow.iter().map(|entry| entry.2.len()).max().unwrap_or(0), n * n);
        let unit = T::one().scale_by_two(self.shared.bits as i32 + 2);
        let mut terms: Vec<Cx<T>> = Vec::with_capacity(size * (self.shared.bits as usize * 3 / 4));
        terms.extend((0..size).map(|k| Cx::from_f64(f64::from(k % (n + 1) == 0))));
        let (mut growth, mut quiet) = (1.0, 0);
        for k in 1..=TERMS_PER_BIT * self.shared.bits as usize {
            terms.resize(size * (k + 1), Cx::zero());
            let (earlier, term) = terms.split_at_mut(size * k);
            for (row, column, series) in &flow {
                let sums = term[row * n..][..n].as_chunks_mut::<2>().0;
                for (pair, sums) in sums.iter_mut().enumerate() {
                    let mut own = *sums;
                    for (&c, source) in series.iter().zip(earlier.rchunks_exact(size)) {
                        let source = &source[column * n + 2 * pair..][..2];
                        own = [own[0].add_product(c, source[0]), own[1].add_product(c, source[1])];
                    }
                    *sums = own;
                }
            }
            let (share, mut largest) = (T::one().div_count(k), T::zero());
            for (row, scale) in term.chunks_exact_mut(n).zip(scales) {
                for (entry, other) in row.iter_mut().zip(scales) {
                    *entry = entry.scale(share);
                    largest = largest.larger((entry.re.abs() + entry.im.abs()) * T::from_f64(scale / other));
                }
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
        let (mut values, mut state, mut series) =
            (Vec::with_capacity(n * columns * nodes), Vec::new(), Vec::new());
        let mut means = vec![T::zero(); n];
        for given in task.state.chunks_exact(n) {
            let given: Vec<_> = given.iter().map(|entry| entry.map(narrow)).collect();
            let at_centre = |i: usize| {
                let term = |j: usize| edge[(n - 1 - j) * n + n - 1 - i] * given[j];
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

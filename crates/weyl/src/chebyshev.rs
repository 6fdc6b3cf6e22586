//! M on a segment of the λ-plane as a Chebyshev series, for points that lie densely on it.

use std::ops::Range;
use std::sync::LazyLock;

use num_complex::Complex64;
use titchmarsh_numbers::chebyshev::Nodes;
use titchmarsh_numbers::{Analytic, Cx, Field, LaneJob, Packed, SimdLevel};

use crate::estimate::oriented;

/// Two groups of lanes.
pub const NODES: usize = 16;
/// Fewer points than this are cheaper one by one, given that the series may not converge.
pub(crate) const LEAST_POINTS: usize = 3 * NODES;
/// The Lebesgue constant of the nodes, by which the errors at the nodes may grow.
const LEBESGUE: f64 = 2.73;
/// A zero of the Jost determinant near the segment leaves the last coefficients of its logarithm at about 0.1.
pub const JOST_TAIL: f64 = 1e-5;
/// A point may be this many rounding errors of λ off its segment.
const OFF_LINE: f64 = 2.0;

static ZEROS: LazyLock<Nodes<f64>> = LazyLock::new(|| Nodes::zeros(NODES));

/// Splits points into runs, and says of each whether it moves along a line on one side of the real axis.
pub(crate) fn runs(lambdas: &[Complex64]) -> impl Iterator<Item = (Range<usize>, bool)> {
    let mut start = 0;
    std::iter::from_fn(move || {
        let (first, rest) = (*lambdas.get(start)?, &lambdas[start..]);
        let mut length = rest.len();
        if length >= LEAST_POINTS {
            let direction = (rest[1] - first).conj();
            let goes_on = |pair: &[Complex64]| {
                let turn = (pair[1] - pair[0]) * direction;
                turn.im.abs() < 1e-3 * turn.re && (pair[1].im < 0.0) == (first.im < 0.0)
            };
            length = 1 + rest.windows(2).take_while(|pair| goes_on(pair)).count();
        }
        start += length;
        Some((start - length..start, length >= LEAST_POINTS))
    })
}

/// A segment in the closed upper half-plane.
pub struct Segment {
    centre: Cx<f64>,
    half: Cx<f64>,
}

impl Segment {
    pub(crate) fn between(first: Complex64, last: Complex64) -> Self {
        let [first, last] = [first, last].map(|end| Cx::new(end.re, end.im.abs()));
        Self { centre: (first + last).scale(0.5), half: (last - first).scale(0.5) }
    }

    /// One of the [`NODES`].
    pub fn node(&self, index: usize) -> Cx<f64> {
        self.centre + self.half.scale(ZEROS.node(index))
    }

    /// Its two ends.
    pub fn ends(&self) -> [Cx<f64>; 2] {
        [self.centre - self.half, self.centre + self.half]
    }

    /// Whether a pole on the real axis could be nearer than the nodes are to each other.
    pub(crate) fn is_near_axis(&self) -> bool {
        self.centre.im - self.half.im.abs() < self.half.magnitude()
    }

    /// How far a point may be off the segment, in half-lengths.
    fn slack(&self) -> f64 {
        OFF_LINE * f64::EPSILON * (self.centre.abs() / self.half.abs() + 1.0)
    }
}

/// The series of the entries (a, b) with a ≤ b.
#[derive(Clone, Default)]
pub struct Interpolant {
    nu: usize,
    /// For each entry, first its values at the nodes and then its coefficients.
    series: Vec<[Cx<f64>; NODES]>,
    jost: [Cx<f64>; NODES],
    node_error: f64,
    /// What the rounding of the points and of the sum adds.
    rounding: f64,
    /// The coefficients that count.
    length: usize,
}

impl Interpolant {
    pub(crate) fn clear(&mut self, nu: usize) {
        (self.nu, self.node_error) = (nu, 0.0);
        self.series.resize(nu * (nu + 1) / 2, [Cx::zero(); NODES]);
    }

    /// Takes the entries at a node, their error, and the logarithm of the modulus of the Jost determinant.
    pub fn add_node(&mut self, index: usize, entry: &dyn Fn(usize) -> Cx<f64>, error: f64, jost: f64) {
        let places = (0..self.nu).flat_map(|b| (0..=b).map(move |a| (a, b)));
        for (series, (a, b)) in self.series.iter_mut().zip(places) {
            series[index] = entry(b * self.nu + a);
        }
        self.jost[index] = Cx::real(jost);
        self.node_error = if error.is_nan() { f64::INFINITY } else { self.node_error.max(error) };
    }

    /// The error that exact values at the nodes would leave, if the series seems to converge.
    pub(crate) fn least_error(&self, segment: &Segment) -> Option<f64> {
        let mut trial = self.clone();
        trial.fit(segment, f64::INFINITY).ok().map(|_| trial.rounding)
    }

    /// Turns the values into coefficients. Returns the error, or else the number of parts to try instead,
    /// which is 1 if none would do better.
    pub(crate) fn fit(&mut self, segment: &Segment, tolerance: f64) -> Result<f64, usize> {
        for series in self.series.iter_mut().chain([&mut self.jost]) {
            let values = *series;
            ZEROS.transform(&values, series);
        }
        let sizes: [f64; NODES] = std::array::from_fn(|k| {
            self.series.iter().map(|series| series[k].magnitude()).fold(0.0, f64::max)
        });
        let tail: f64 = sizes[NODES - 3..].iter().sum();
        let jost_tail: f64 = self.jost[NODES - 3..].iter().map(|c| c.magnitude()).sum();
        let slope: f64 = sizes.iter().enumerate().map(|(k, size)| (k * k) as f64 * size).sum();
        let total: f64 = sizes.iter().sum();
        // A series that has not fallen to the level of its errors may be falling slowly, as at a branch point.
        let is_resolved = tail <= self.node_error && jost_tail <= JOST_TAIL;
        self.rounding = slope * segment.slack() + 4.0 * f64::EPSILON * total;
        let mut error = LEBESGUE * self.node_error + 2.0 * tail + self.rounding;
        if !is_resolved {
            // Halving the segment about halves the ratio of successive coefficients.
            return Err(if tail < self.node_error * 2f64.powi(NODES as i32 - 3) && jost_tail < 0.01 {
                2
            } else {
                4
            });
        }
        self.length = NODES;
        while self.length > 2 && sizes[self.length - 1] < 0.02 * self.node_error {
            self.length -= 1;
            error += sizes[self.length];
        }
        if error <= tolerance * total { Ok(error) } else { Err(1) }
    }

    /// Writes M at each point. Those that are off the segment, or where M is below `least`, are `missed`.
    pub(crate) fn write(
        &self,
        simd: SimdLevel,
        segment: &Segment,
        lambdas: &[Complex64],
        matrices: &mut [Complex64],
        least: f64,
        missed: &mut dyn FnMut(usize),
    ) {
        simd.run(Sum { interpolant: self, segment, lambdas, matrices, least, missed });
    }
}

struct Sum<'a> {
    interpolant: &'a Interpolant,
    segment: &'a Segment,
    lambdas: &'a [Complex64],
    matrices: &'a mut [Complex64],
    least: f64,
    missed: &'a mut dyn FnMut(usize),
}

impl LaneJob for Sum<'_> {
    type Output = ();

    fn run<P: Packed<Element = f64>>(self) {
        P::vectorized(
            #[inline(always)]
            || self.in_lanes::<P>(),
        );
    }
}

impl Sum<'_> {
    #[inline(always)]
    fn in_lanes<P: Packed<Element = f64>>(self) {
        let Self { interpolant: Interpolant { nu, series, length, .. }, segment, .. } = self;
        let (nu, length, side) = (*nu, (*length).min(NODES), self.lambdas[0]);
        let splat = |z: Cx<f64>| Cx::new(P::splat(z.re), P::splat(z.im));
        let (centre, inverse, slack) = (splat(segment.centre), splat(segment.half.recip()), segment.slack());
        let groups = self.lambdas.chunks(P::WIDTH).zip(self.matrices.chunks_mut(P::WIDTH * nu * nu));
        let mut basis = [P::one(); NODES];
        for (group, (lambdas, matrices)) in groups.enumerate() {
            let at = |lane: usize| lambdas[lane.min(lambdas.len() - 1)];
            let t = (Cx::new(P::from_lanes(|lane| at(lane).re), P::from_lanes(|lane| at(lane).im.abs()))
                - centre)
                * inverse;
            basis[1] = t.re;
            for k in 2..length {
                basis[k] = (-basis[k - 2]).add_product(t.re + t.re, basis[k - 1]);
            }
            let (mut square, mut entries) = (P::zero(), series.iter());
            for b in 0..nu {
                for (a, coefficients) in (0..=b).zip(&mut entries) {
                    let mut sum = Cx::<P>::zero();
                    for k in (0..length).rev() {
                        let c = splat(coefficients[k]);
                        sum = Cx::new(sum.re.add_product(c.re, basis[k]), sum.im.add_product(c.im, basis[k]));
                    }
                    square = square.larger(sum.norm_sqr());
                    for (lane, matrix) in matrices.chunks_exact_mut(nu * nu).enumerate() {
                        let entry = oriented(Cx::new(sum.re.lane(lane), sum.im.lane(lane)), side);
                        (matrix[a * nu + b], matrix[b * nu + a]) = (entry, entry);
                    }
                }
            }
            let excess =
                (t.im * t.im - P::splat(slack * slack)).larger(P::splat(self.least * self.least) - square);
            if excess.largest() > 0.0 {
                let lanes = (0..lambdas.len()).filter(|&lane| excess.lane(lane) > 0.0);
                lanes.for_each(|lane| (self.missed)(group * P::WIDTH + lane));
            }
        }
    }
}

//! The outgoing solutions from their start on a ray to its corner, with their derivative by λ.
//!
//! The start and the steps are the same for all λ in a disc, so the solutions are analytic there.

use std::f64::consts::{LN_2, LOG2_E};

use titchmarsh_diagonalize::Series;
use titchmarsh_ends::load;
use titchmarsh_numbers::columns::square_sum;
use titchmarsh_numbers::{Amplitude, Analytic, Cx, Dual, Field, Real};
use titchmarsh_operator::{MAX_NU, Role, Survey};
use titchmarsh_transport::{Algebra, Balance, Frame, Piece, REACH, Stall};

use crate::path::Start;
use crate::tail::{Coefficients, formulas};

/// The most steps on a ray, and the most trials of a step.
const MAX_STEPS: usize = 60_000;
/// The exponents in doubles have this many bits right.
const ROOT_BITS: u32 = 24;

/// Complex coefficients, and a λ with a derivative.
struct WithSlope<T>(Dual<T>);

impl<T: Real> Algebra<Cx<T>> for WithSlope<T> {
    type Entry = Dual<T>;

    fn constant(&self, value: f64) -> Dual<T> {
        Dual::from_f64(value)
    }
    fn add(&self, a: Dual<T>, b: Dual<T>) -> Dual<T> {
        a + b
    }
    fn sub(&self, a: Dual<T>, b: Dual<T>) -> Dual<T> {
        a - b
    }
    fn add_product(&self, sum: Dual<T>, a: Dual<T>, b: Dual<T>) -> Dual<T> {
        sum + a * b
    }
    fn times(&self, a: Dual<T>, factor: Cx<T>) -> Dual<T> {
        Dual { value: a.value * factor, slope: a.slope * factor }
    }
    #[inline]
    fn add_times(&self, sum: Dual<T>, a: Dual<T>, factor: Cx<T>) -> Dual<T> {
        Dual { value: sum.value.add_product(a.value, factor), slope: sum.slope.add_product(a.slope, factor) }
    }
    fn div_count(&self, a: Dual<T>, k: usize) -> Dual<T> {
        Dual { value: a.value.div_count(k), slope: a.slope.div_count(k) }
    }
    fn sub_mu_times(&self, sum: Dual<T>, a: Dual<T>) -> Dual<T> {
        sum - self.0 * a
    }
}

/// What the frames along the way say of the Jost function.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Normalization {
    /// ln |det| of the basis as it was started, in terms of the present one.
    pub log: f64,
    /// The binary logarithm of the largest error of a frame, in units of the working precision.
    ///
    /// An error that is damped later no longer shows in the span, but has changed the determinant.
    pub worst: f64,
}

/// The binary logarithm of the trace of a frame's error.
pub(crate) fn error_of<T: Real>(frame: &Frame<Dual<T>>) -> f64 {
    Some(frame.angle().log2_abs()).filter(|error| !error.is_nan()).unwrap_or(f64::INFINITY)
}

/// Adds an error in every direction.
fn add_error<T: Real>(frame: &mut Frame<Dual<T>>, error: T) {
    let step = frame.nu() + 1;
    frame.error.iter_mut().step_by(step).for_each(|entry| entry.value.re += error);
}

impl Normalization {
    /// Takes in a frame that has just been normalised.
    pub fn record<T: Real>(&mut self, frame: &Frame<Dual<T>>, is_undamped: bool) {
        let diagonal = frame.change().iter().step_by(frame.nu() + 1);
        self.log -= LN_2 * diagonal.map(|entry| entry.value.re.log2_abs()).sum::<f64>();
        if is_undamped {
            self.worst = self.worst.max(error_of(frame));
        }
    }
}

/// The solutions at the corner, and the norm in which they are orthonormal.
pub(crate) type Arrival<T> = (Frame<Dual<T>>, Balance, Normalization);

/// One step inwards. Errors are in units of the working precision.
struct Step<T> {
    piece: Piece<Cx<T>>,
    terms: usize,
    balance: Balance,
    perturbation: f64,
    rounding: f64,
    is_undamped: bool,
}

pub(crate) struct Outgoing<T> {
    nu: usize,
    bits: u32,
    centre: Cx<T>,
    start: Start,
    /// The coefficients' series at the start, in units of the node.
    jets: Vec<(Role, Vec<Cx<T>>)>,
    /// From the corner outwards.
    steps: Vec<Step<T>>,
}

/// The values of λ that a ray must serve.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Disc {
    pub centre: Cx<f64>,
    pub radius: f64,
}

impl<T: Real> Step<T> {
    /// The step whose series in s are given, or else by how much it is too long.
    fn new(
        series: &[(Role, Vec<Cx<T>>)],
        nu: usize,
        half: Cx<T>,
        disc: Disc,
        bits: u32,
    ) -> Result<(Self, f64), f64> {
        let (arm, shift) = (half.to_double().abs(), disc.centre.map(T::from_f64));
        let lowest = series.iter().map(|(role, series)| (*role, 0, &series[..]));
        let piece = Piece::new(nu, lowest, half, None, shift, Some(bits + 1));
        let total =
            |series: &[(usize, Cx<T>)]| series.iter().map(|term| term.1.to_double().abs()).sum::<f64>();
        let (inverse, weight) = (piece.leading.as_deref().map_or(1.0, total), total(&piece.weight));
        let size = |a: usize| total(&piece.lower[a]) + if a == 0 { disc.radius * weight } else { 0.0 };
        let reach = (0..nu).map(|a| (size(a) * inverse).powf(0.5 / (nu - a) as f64)).fold(0.0, f64::max);
        let unscaled = |a: usize| size(a) / arm.powi(2 * (nu - a) as i32);
        let heights: Vec<f64> = (1..nu).map(|a| unscaled(a).log2()).chain([-inverse.log2()]).collect();
        let balance = Balance::new(unscaled(0), &heights);

        let epsilon = 1.0.scale_by_two(bits as i32 + 1 - T::BITS as i32);
        let (modulus, length) = (disc.centre.abs() + disc.radius, series_length(bits));
        let mut noise = epsilon * modulus * weight / arm.powi(2 * nu as i32) * balance.of_v[0];
        let mut truncation = 0.0;
        for (role, series) in series {
            let effect = role.sensitivity(&balance.of_u[..nu], &balance.of_v, modulus);
            let last = series
                .iter()
                .skip(length - 3)
                .map(|c| c.scale(T::one().scale_by_two(bits as i32)).magnitude());
            truncation += effect * last.sum::<f64>() * arm / 16.0;
            noise += effect * epsilon * series.iter().map(|c| c.magnitude()).sum::<f64>();
        }
        // The scalar's spare bits pay for the cancellation in a longer step.
        let most = (0.5 * LN_2 * f64::from(T::BITS - bits)).min(f64::from(bits) / 16.0).max(REACH);
        let excess = (reach / most).max(truncation.powf(1.0 / (length - 3) as f64));
        if !(excess <= 1.0 && noise.is_finite()) {
            return Err(excess);
        }
        let terms = piece.terms(disc.radius, bits + (LOG2_E * reach) as u32);
        let (perturbation, rounding) = (truncation + 2.0 * arm * noise, 0.25 * epsilon * (2.0 * reach).exp());
        Ok((Self { piece, terms, balance, perturbation, rounding, is_undamped: false }, excess))
    }
}

/// A series that converges like 4^−k reaches the working precision in this many terms.
fn series_length(bits: u32) -> usize {
    bits as usize / 2 + 2
}

impl<T: Real> Outgoing<T> {
    pub fn new(survey: &Survey, start: Start, disc: Disc, bits: u32) -> Result<Self, Stall> {
        let Start { corner, direction, .. } = start;
        let (nu, coefficients, end) =
            (survey.operator.nu, Coefficients::<T>::new(survey)?, start.node.distance);
        let direction = direction.map(T::from_f64);
        let point = |distance: T| Cx::from_f64(corner) + direction.scale(distance);
        let (mut steps, mut reached, mut length) = (Vec::new(), 0.0, end);
        for trial in 0.. {
            if reached >= end {
                break;
            } else if trial == MAX_STEPS {
                return Err(Stall::Steps(formulas(survey).0 + corner + end));
            }
            let next = (reached + length).min(end);
            let [lo, hi] = [reached, next].map(T::from_f64);
            let half = direction.scale((lo - hi).scale_by_two(-1));
            let series = coefficients.series(point((lo + hi).scale_by_two(-1)), half, series_length(bits));
            length = match Step::new(&series, nu, half, disc, bits) {
                Ok((step, excess)) => {
                    steps.push(Step { is_undamped: reached <= start.undamped, ..step });
                    (next - std::mem::replace(&mut reached, next)) * (0.95 / excess).min(2.0)
                }
                Err(excess) => (next - reached) * if excess > 1.0 { (0.9 / excess).max(0.25) } else { 0.25 },
            };
        }
        let jets =
            coefficients.series(point(T::from_f64(end)), Cx::from_f64(start.node.unit), start.stages + 1);
        Ok(Self { nu, bits, centre: disc.centre.map(T::from_f64), start, jets, steps })
    }

    pub fn steps(&self) -> usize {
        self.steps.len()
    }

    /// The solutions at the start, from the asymptotic series.
    fn first(&self, lambda: Dual<T>) -> Option<(Frame<Dual<T>>, Balance)> {
        let Self { nu, bits, start: Start { ref node, mut exponents, stages, error, .. }, .. } = *self;
        exponents.follow(&node.equation(lambda.value.to_double()))?;
        let (mut series, jets) = (Series::new(nu), self.jets.iter().map(|(role, jet)| (*role, &jet[..])));
        load(&mut series, stages, jets, lambda, Dual::from_complex);
        let roots = exponents.s.map(|s| Dual::from_complex(s.map(T::from_f64)));
        let polish = bits.div_ceil(ROOT_BITS).next_power_of_two().ilog2() + 1;
        series.solve(&roots, polish, T::from_f64(node.unit).recip());

        let sizes = exponents.equation.p.map(|p| p.abs());
        let heights: [f64; MAX_NU] = std::array::from_fn(|k| sizes[k + 1].log2());
        let balance = Balance::new(sizes[0], &heights[..nu]);
        let (last, whole) = series.sizes(&balance.of_v);
        // λ and q are rounded before they cancel.
        let summands = (lambda.value.to_double() * node.weight).abs() + self.jets[0].1[0].magnitude();
        let rounding = T::from_f64(2.0 + 0.5 * summands / sizes[0]) * whole * T::epsilon();
        let error =
            (last + rounding).scale_by_two(bits as i32) + T::from_f64((error + f64::from(bits)).exp2());
        let matrix: Vec<_> = (0..nu * nu).map(|k| series.entry(k % nu, k / nu)).collect();
        let mut frame = Frame::new(nu);
        frame.start(&matrix, error, &balance);
        Some((frame, balance))
    }

    #[inline(never)]
    pub fn arrive(&self, lambda: Cx<T>) -> Option<Arrival<T>> {
        let n = 2 * self.nu;
        let (mut frame, mut balance) = self.first(Dual::variable(lambda))?;
        let (mut normalization, algebra) =
            (Normalization::default(), WithSlope(Dual::variable(lambda - self.centre)));
        normalization.record(&frame, self.steps.is_empty());
        for step in self.steps.iter().rev() {
            let transfer = step.piece.transfer(&algebra, step.terms);
            for column in frame.basis.chunks_exact_mut(n) {
                let product = |row: &[Dual<T>]| {
                    row.iter().zip(&*column).fold(Dual::zero(), |sum, (&a, &b)| sum + a * b)
                };
                let moved: Vec<_> = transfer.chunks_exact(n).map(product).collect();
                column.copy_from_slice(&moved);
            }
            // As on the real axis, half of a perturbation counts at each end.
            let half = T::from_f64(0.5 * step.perturbation);
            add_error(&mut frame, half);
            frame.normalize(&step.balance);
            let size = square_sum(frame.change()).sqrt();
            add_error(&mut frame, half + T::from_f64(step.rounding) * (size + T::one()));
            normalization.record(&frame, step.is_undamped);
            balance = step.balance.clone();
        }
        Some((frame, balance, normalization))
    }
}

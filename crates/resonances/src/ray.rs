//! The outgoing solutions from their start on a ray to its corner, with their derivative by λ.
//!
//! The start and the steps are the same for all λ in a disc, so the solutions are analytic there.

use std::f64::consts::{LN_2, LOG2_E};

use titchmarsh_diagonalize::Series;
use titchmarsh_numbers::{Amplitude, Analytic, Cx, Dual, Field, Real};
use titchmarsh_operator::{MAX_NU, Role, Survey};
use titchmarsh_transport::{Algebra, Balance, Frame, Piece, REACH, Stall};

use crate::path::Start;
use crate::sector::Coefficients;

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
#[derive(Clone, Copy, Debug)]
pub(crate) struct Ledger {
    /// ln |det| of the basis as it was started, in terms of the present one.
    pub log: f64,
    /// The binary logarithm of the largest error of a frame, in units of the working precision.
    ///
    /// An error that is damped later no longer shows in the span, but has changed the determinant.
    pub worst: f64,
}

/// The binary logarithm of the trace of a frame's error.
pub(crate) fn error_of<T: Real>(frame: &Frame<Dual<T>>) -> f64 {
    let trace = frame.error.iter().step_by(frame.nu() + 1).fold(T::zero(), |sum, entry| sum + entry.value.re);
    if trace.is_finite() { trace.log2_abs() } else { f64::INFINITY }
}

impl Ledger {
    /// Takes in a frame that has just been normalised.
    pub fn record<T: Real>(&mut self, frame: &Frame<Dual<T>>, is_watched: bool) {
        let diagonal = frame.change().iter().step_by(frame.nu() + 1);
        self.log -= LN_2 * diagonal.map(|entry| entry.value.re.log2_abs()).sum::<f64>();
        if is_watched {
            self.worst = self.worst.max(error_of(frame));
        }
    }
}

/// The solutions at the corner.
pub(crate) struct Arrival<T: Real> {
    pub corner: f64,
    pub frame: Frame<Dual<T>>,
    pub balance: Balance,
    pub ledger: Ledger,
}

/// One step inwards. Errors are in units of the working precision.
struct Step<T> {
    piece: Piece<Cx<T>>,
    terms: usize,
    balance: Balance,
    perturbation: f64,
    rounding: f64,
    is_watched: bool,
}

pub(crate) struct Ray<T> {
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
        let (arm, shift) =
            (half.to_double().abs(), Cx::new(T::from_f64(disc.centre.re), T::from_f64(disc.centre.im)));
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
            let effect = match *role {
                Role::Lower(a) => balance.of_v[a],
                Role::Weight => modulus * balance.of_v[0],
                Role::Leading => balance.of_u[nu - 1],
            };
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
        Ok((Self { piece, terms, balance, perturbation, rounding, is_watched: false }, excess))
    }
}

/// A series that converges like 4^−k reaches the working precision in this many terms.
fn series_length(bits: u32) -> usize {
    bits as usize / 2 + 2
}

impl<T: Real> Ray<T> {
    pub fn new(survey: &Survey, start: Start, disc: Disc, bits: u32) -> Result<Self, Stall> {
        let Start { corner, direction, .. } = start;
        let (nu, coefficients, end) =
            (survey.operator.nu, Coefficients::<T>::new(survey)?, start.node.distance);
        let exact = |z: Cx<f64>| Cx::new(T::from_f64(z.re), T::from_f64(z.im));
        let point = |distance: T| Cx::from_f64(corner) + exact(direction).scale(distance);
        let x = |distance: f64| survey.segments[survey.segments.len() - 1].start.x + corner + distance;
        let (mut steps, mut reached, mut length) = (Vec::new(), 0.0, end);
        for trial in 0.. {
            if reached >= end {
                break;
            } else if trial == MAX_STEPS {
                return Err(Stall::Steps(x(end)));
            }
            let next = (reached + length).min(end);
            let [lo, hi] = [reached, next].map(T::from_f64);
            let half = exact(direction).scale((lo - hi).scale_by_two(-1));
            let series = coefficients.series(point((lo + hi).scale_by_two(-1)), half, series_length(bits));
            length = match Step::new(&series, nu, half, disc, bits) {
                Ok((step, excess)) => {
                    steps.push(Step { is_watched: reached <= start.watched, ..step });
                    (next - std::mem::replace(&mut reached, next)) * (0.95 / excess).min(2.0)
                }
                Err(excess) => (next - reached) * if excess > 1.0 { (0.9 / excess).max(0.25) } else { 0.25 },
            };
        }
        let jets =
            coefficients.series(point(T::from_f64(end)), Cx::from_f64(start.node.unit), start.stages + 1);
        Ok(Self { nu, bits, centre: exact(disc.centre), start, jets, steps })
    }

    pub fn steps(&self) -> usize {
        self.steps.len()
    }

    /// The solutions at the start, from the asymptotic series.
    fn first(&self, lambda: Dual<T>) -> Option<(Frame<Dual<T>>, Balance)> {
        let Self { nu, bits, start: Start { ref node, mut exponents, stages, error, .. }, .. } = *self;
        exponents.follow(&node.equation(lambda.value.to_double()))?;
        let has = |wanted: Role| self.jets.iter().any(|(role, _)| *role == wanted);
        let mut series = Series::new(nu);
        let (lower, inverse) = series.prepare(stages, has(Role::Leading));
        for (role, jet) in &self.jets {
            for (k, c) in jet.iter().map(|&c| Dual::from_complex(c)).enumerate() {
                match *role {
                    Role::Lower(a) => lower[k * nu + a] += c,
                    Role::Leading => inverse[k] = c,
                    Role::Weight => lower[k * nu] -= lambda * c,
                }
            }
        }
        if !has(Role::Weight) {
            lower[0] -= lambda;
        }
        let roots = exponents.s.map(|s| Dual::from_complex(Cx::new(T::from_f64(s.re), T::from_f64(s.im))));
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

    pub fn arrive(&self, lambda: Cx<T>) -> Option<Arrival<T>> {
        let (nu, n) = (self.nu, 2 * self.nu);
        let (mut frame, mut balance) = self.first(Dual::variable(lambda))?;
        let (mut ledger, algebra) =
            (Ledger { log: 0.0, worst: 0.0 }, WithSlope(Dual::variable(lambda - self.centre)));
        ledger.record(&frame, self.steps.is_empty());
        let add_error = |frame: &mut Frame<Dual<T>>, error: T| {
            frame.error.iter_mut().step_by(nu + 1).for_each(|entry| entry.value.re += error);
        };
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
            let size = titchmarsh_numbers::columns::square_sum(frame.change()).sqrt();
            add_error(&mut frame, half + T::from_f64(step.rounding) * (size + T::one()));
            ledger.record(&frame, step.is_watched);
            balance = step.balance;
        }
        Some(Arrival { corner: self.start.corner, frame, balance, ledger })
    }
}

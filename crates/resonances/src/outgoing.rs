//! The outgoing solutions from their start on a ray to its corner, with their derivative by λ.
//!
//! The start and the steps are the same for all λ in a disc, so the solutions are analytic there.

use std::f64::consts::{LN_2, LOG2_E};

use titchmarsh_diagonalize::Series;
use titchmarsh_ends::{RayStart, load};
use titchmarsh_numbers::{Amplitude, Analytic, Cx, Dual, Field, Real};
use titchmarsh_operator::{Hamiltonian, Magnitudes, Role, Survey};
use titchmarsh_transport::{Algebra, Balance, Frame, Piece, REACH, Stall, StepErrors, SystemPiece};

use crate::path::Start;
use crate::tail::{Coefficients, formulas};

/// The most steps on a ray, and the most trials of a step.
const MAX_STEPS: usize = 60_000;
/// The exponents in doubles have this many bits right.
const ROOT_BITS: u32 = 24;
/// The norm of a system treats every solution as changing by at least this much over a step.
const LEAST_CHANGE: f64 = 0.03;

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

/// The series of the equation on a step.
enum Kernel<T> {
    Scalar(Piece<Cx<T>>),
    System(SystemPiece<Cx<T>>),
}

/// One step inwards.
struct Step<T> {
    kernel: Kernel<T>,
    terms: usize,
    balance: Balance,
    errors: StepErrors,
    is_undamped: bool,
}

pub(crate) struct Outgoing<T> {
    nu: usize,
    bits: u32,
    centre: Cx<T>,
    start: Start,
    /// The coefficients' series at the start, in units of the node.
    jets: Vec<(Role, Vec<Cx<T>>)>,
    /// What a system makes of them.
    of_system: Option<RayStart<T>>,
    /// From the corner outwards.
    steps: Vec<Step<T>>,
}

/// The values of λ that a ray must serve.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Disc {
    pub centre: Cx<f64>,
    pub radius: f64,
}

/// The norm for a step of the scalar equation, and its largest exponent times the half-length.
fn sized<T: Real>(piece: &Piece<Cx<T>>, arm: f64, radius: f64) -> (Balance, f64) {
    let nu = piece.nu;
    let total = |series: &[(usize, Cx<T>)]| series.iter().map(|term| term.1.to_double().abs()).sum::<f64>();
    let (inverse, weight) = (piece.leading.as_deref().map_or(1.0, total), total(&piece.weight));
    let size = |a: usize| total(&piece.lower[a]) + if a == 0 { radius * weight } else { 0.0 };
    let reach = (0..nu).map(|a| (size(a) * inverse).powf(0.5 / (nu - a) as f64)).fold(0.0, f64::max);
    let unscaled = |a: usize| size(a) / arm.powi(2 * (nu - a) as i32);
    let heights: Vec<f64> = (1..nu).map(|a| unscaled(a).log2()).chain([-inverse.log2()]).collect();
    (Balance::new(unscaled(0), &heights), reach)
}

impl<T: Real> Step<T> {
    /// The step about a centre, or else by how much it is too long.
    fn new(
        coefficients: &Coefficients<T>,
        [centre, half]: [Cx<T>; 2],
        disc: Disc,
        bits: u32,
    ) -> Result<(Self, f64), f64> {
        let (arm, shift, length) =
            (half.to_double().abs(), disc.centre.map(T::from_f64), series_length(bits));
        let (series, modulus) = (coefficients.series(centre, half, length), disc.centre.abs() + disc.radius);
        let total = |series: &[Cx<T>]| series.iter().map(|c| c.magnitude()).sum::<f64>();
        // What each coefficient does to the flow, and what λ does.
        let (mut effects, mut roots, mut of_lambda) = (Vec::with_capacity(series.len()), Vec::new(), 0.0);
        let (mut kernel, (balance, reach)) = if let Some(places) = &coefficients.system {
            let lowest: Vec<_> = series.iter().map(|own| (0, &own.1[..])).collect();
            let piece = SystemPiece::new(&places.system, &lowest, half, None, shift);
            let entries = piece.bounds(disc.radius).into_iter().map(|(i, j, size)| (i, j, size / arm));
            let bounds = Magnitudes { size: places.system.size, entries: entries.collect() };
            bounds.entries.iter().all(|entry| entry.2.is_finite()).then_some(()).ok_or(f64::INFINITY)?;
            roots = bounds.roots(LEAST_CHANGE / arm);
            for (term, (_, series)) in series.iter().enumerate() {
                effects.push(places.sensitivity(term, &roots, modulus));
                of_lambda += if places.has_lambda[term] { effects[term] * total(series) } else { 0.0 };
            }
            (Kernel::System(piece), (Balance::of_roots(&roots), bounds.rate(&roots) * arm))
        } else {
            let (nu, lowest) = (coefficients.nu, series.iter().map(|(role, series)| (*role, 0, &series[..])));
            let piece = Piece::new(nu, lowest, half, None, shift, Some(bits + 1));
            let (balance, reach) = sized(&piece, arm, disc.radius);
            effects.extend(
                series.iter().map(|own| own.0.sensitivity(&balance.of_u[..nu], &balance.of_v, modulus)),
            );
            let weight = series.iter().find(|own| own.0 == Role::Weight).map_or(1.0, |own| total(&own.1));
            of_lambda = modulus * weight * balance.of_v[0];
            (Kernel::Scalar(piece), (balance, reach))
        };
        let epsilon = 1.0.scale_by_two(bits as i32 + 1 - T::BITS as i32);
        let (mut noise, mut truncation) = (epsilon * of_lambda, 0.0);
        for ((_, series), effect) in series.iter().zip(effects) {
            let last = series
                .iter()
                .skip(length - 3)
                .map(|c| c.scale(T::one().scale_by_two(bits as i32)).magnitude());
            truncation += effect * last.sum::<f64>() * arm / 16.0;
            noise += effect * epsilon * total(series);
        }
        // The scalar's spare bits pay for the cancellation in a longer step.
        let most = (0.5 * LN_2 * f64::from(T::BITS - bits)).min(f64::from(bits) / 16.0).max(REACH);
        let excess = (reach / most).max(truncation.powf(1.0 / (length - 3) as f64));
        if !(excess <= 1.0 && noise.is_finite()) {
            return Err(excess);
        }
        let ample = bits + (LOG2_E * reach) as u32;
        let terms = match &mut kernel {
            Kernel::Scalar(piece) => piece.terms(disc.radius, ample),
            Kernel::System(piece) => piece.truncate(&roots, disc.radius, ample),
        };
        let (perturbation, rounding) = (truncation + 2.0 * arm * noise, 0.25 * epsilon * (2.0 * reach).exp());
        let errors = StepErrors { perturbation, rounding, least_rounding: rounding };
        Ok((Self { kernel, terms, balance, errors, is_undamped: false }, excess))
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
            length = match Step::new(&coefficients, [point((lo + hi).scale_by_two(-1)), half], disc, bits) {
                Ok((step, excess)) => {
                    steps.push(Step { is_undamped: reached <= start.undamped, ..step });
                    (next - std::mem::replace(&mut reached, next)) * (0.95 / excess).min(2.0)
                }
                Err(excess) => (next - reached) * if excess > 1.0 { (0.9 / excess).max(0.25) } else { 0.25 },
            };
        }
        let jets =
            coefficients.series(point(T::from_f64(end)), Cx::from_f64(start.node.unit), start.stages + 1);
        let centre = disc.centre.map(T::from_f64);
        let of_system = |system: &Hamiltonian| {
            let (series, mut exponents): (Vec<_>, _) =
                (jets.iter().map(|jet| jet.1.clone()).collect(), start.exponents.clone());
            exponents.follow(&start.node.equation(disc.centre))?;
            let setting = (start.stages, T::from_f64(start.node.unit).recip(), bits);
            RayStart::new(system, &series, setting, centre, exponents.values())
        };
        let of_system = survey.operator.system.as_deref().map(of_system);
        let of_system =
            of_system.map(|own| own.ok_or(Stall::Gap(formulas(survey).0 + corner))).transpose()?;
        Ok(Self { nu, bits, centre, start, jets, of_system, steps })
    }

    pub fn steps(&self) -> usize {
        self.steps.len()
    }

    /// The solutions at the start, from the asymptotic series.
    fn first(&self, lambda: Dual<T>) -> Option<(Frame<Dual<T>>, Balance)> {
        let Self { nu, bits, start: Start { ref node, stages, error, .. }, .. } = *self;
        let (mut exponents, foreseen) =
            (self.start.exponents.clone(), T::from_f64((error + f64::from(bits)).exp2()));
        exponents.follow(&node.equation(lambda.value.to_double()))?;
        if let Some(start) = &self.of_system {
            return start.frame(lambda, exponents.values(), foreseen);
        }
        let (mut series, jets) = (Series::new(nu), self.jets.iter().map(|(role, jet)| (*role, &jet[..])));
        load(&mut series, stages, jets, lambda, Dual::from_complex);
        let roots: Vec<_> = exponents.s.iter().map(|s| Dual::from_complex(s.map(T::from_f64))).collect();
        let polish = bits.div_ceil(ROOT_BITS).next_power_of_two().ilog2() + 1;
        series.solve(&roots, polish, T::from_f64(node.unit).recip());

        let size = exponents.equation.p[0].abs();
        let heights: Vec<f64> = exponents.equation.p[1..].iter().map(|p| p.abs().log2()).collect();
        let balance = Balance::new(size, &heights);
        let (last, whole) = series.sizes(&balance.of_v);
        // λ and q are rounded before they cancel.
        let summands = (lambda.value.to_double() * node.slopes[0]).abs() + self.jets[0].1[0].magnitude();
        let rounding = T::from_f64(2.0 + 0.5 * summands / size) * whole * T::epsilon();
        let error = (last + rounding).scale_by_two(bits as i32) + foreseen;
        let matrix: Vec<_> = (0..nu * nu).map(|k| series.entry(k % nu, k / nu)).collect();
        let mut frame = Frame::new(nu);
        frame.start(&matrix, error, &balance);
        Some((frame, balance))
    }

    #[inline(never)]
    pub fn arrive(&self, lambda: Cx<T>) -> Option<Arrival<T>> {
        let (mut frame, mut balance) = self.first(Dual::variable(lambda))?;
        let (mut normalization, algebra) =
            (Normalization::default(), WithSlope(Dual::variable(lambda - self.centre)));
        normalization.record(&frame, self.steps.is_empty());
        for step in self.steps.iter().rev() {
            let transfer = match &step.kernel {
                Kernel::Scalar(piece) => piece.transfer(&algebra, step.terms),
                Kernel::System(piece) => piece.transfer(&algebra, step.terms),
            };
            frame.apply(&transfer, &step.balance, step.errors);
            normalization.record(&frame, step.is_undamped);
            balance = step.balance.clone();
        }
        Some((frame, balance, normalization))
    }
}

//! The steps of a route at order 2, kept so that many real λ can take them side by side.
//!
//! The choice of cells, the norm and the error of a step depend only on a range of λ, and cost several times as much as
//! the step. So they are recorded once. Each lane then does what a [`Frame`](crate::Frame) of one solution does, with the
//! same account of its error, and carries the derivative by λ and the number of zeros along. Where p and w are one, a step
//! is one of constant perturbation, and may hold any number of zeros.

use titchmarsh_numbers::{LaneJob, Packed, SimdLevel};
use titchmarsh_operator::Position;

use crate::perturbation::{Functions, Halves, Room, nearest, of_half};
use crate::{Cell, Leg, Mesh, Region, Route, Stall};

/// The product of this many changes of scale stays in the range of doubles.
const STEPS_PER_EXPONENT: usize = 16;
/// A term of a polynomial is dropped if it changes the derivative by less than this part.
const NEGLIGIBLE: f64 = 1e-18;

/// Z is rounded three times and its root once, which moves the phase 2 √|Z| by about this many times √|Z| epsilons.
const PHASE_ROUNDING: f64 = 1.5;
/// What the cancellation in the series of the functions of Z does to the size of a solution, in epsilons.
const SIZE_ROUNDING: f64 = 12.0;

/// How a step finds its transfer matrix. Errors are in units of the working precision.
#[derive(Clone, Copy, Debug)]
enum Kind {
    /// As a polynomial in (λ − shift) · scale, with the error before and after the change of scale, and the one that this
    /// multiplies.
    Polynomial { terms: usize, scale: f64, errors: [f64; 3] },
    /// By constant perturbation. `arm` is half its length, and negative if x falls. The angle in the norm of the lane's own
    /// wave is off by the first error over √|Z|, and by the second.
    Perturbed { functions: Functions, arm: f64, errors: [f64; 2] },
}

#[derive(Clone, Copy, Debug)]
struct Step {
    kind: Kind,
    shift: f64,
    /// The weights of U and V at its end.
    weights: [f64; 2],
}

/// Some steps, with x as the problem has it.
#[derive(Clone, Debug, Default)]
pub struct Recording {
    steps: Vec<Step>,
    /// The terms of all polynomials from the highest power down, each a matrix by rows.
    terms: Vec<[f64; 4]>,
    /// The corrections of the other steps, for the half that is crossed first and for the second.
    corrections: Vec<Halves>,
    /// The step from which on the largest error and derivative are kept, and the sum of the errors of those steps.
    watched: (usize, f64),
}

/// A real solution at one λ.
#[derive(Clone, Copy, Debug, Default)]
pub struct Solution {
    /// λ.
    pub lambda: f64,
    /// (U; V), of norm one after a step.
    pub state: [f64; 2],
    /// Its derivative by λ.
    pub slope: [f64; 2],
    /// The angle by which it may be off, in units of the working precision.
    pub error: f64,
    /// Half the sum of the changes of the sign of U, where a zero has the sign 0.
    pub zeros: f64,
    /// What it has been multiplied by, as a number and a power of two.
    pub factor: (f64, i32),
    /// On the steps that are watched, the error of its size in units of the working precision.
    pub drift: f64,
    /// On those, the largest square of the norm of its derivative.
    pub sensitivity: f64,
}

impl Recording {
    /// Adds the steps of a route up to a position, on a mesh whose x may be reflected. Returns whether every cell is one
    /// that lanes can take. The route's own limit of steps bounds the memory.
    pub fn extend(
        &mut self,
        mesh: &Mesh<f64>,
        route: &mut Route,
        to: Position,
        is_reflected: bool,
    ) -> Result<bool, Stall> {
        let (mut is_whole, region) = (true, route.region);
        let is_step = |cell: &Cell<f64>, is_short: bool| is_short || cell.perturbed_phases(region).is_some();
        route.follow_by(mesh, to, Some(&is_step), &mut |leg| {
            let sign = if is_reflected == leg.leftwards { 1.0 } else { -1.0 };
            let kind =
                is_whole.then(|| self.perturbed(leg, region, sign).or_else(|| self.polynomial(leg, sign)));
            let (shift, weights) = (leg.cell.shift, [leg.balance.of_u[0], leg.balance.of_v[0]]);
            match kind.flatten() {
                Some(kind) => self.steps.push(Step { kind, shift, weights }),
                None => is_whole = false,
            }
        })?;
        Ok(is_whole)
    }

    fn perturbed(&mut self, leg: &Leg<'_, f64>, region: Region, sign: f64) -> Option<Kind> {
        let (phases, corrections) = (leg.cell.perturbed_phases(region)?, leg.cell.corrections()?);
        let ((functions, rounding), first) = (corrections.functions(phases), usize::from(leg.leftwards));
        // The first half is crossed inwards, which exchanges the diagonal entries.
        self.corrections.extend(corrections.rows[..functions.rows].iter().map(|halves| {
            let [a, b, c, d] = halves[first];
            [[d, b, c, a], halves[1 - first]]
        }));
        let errors = [leg.perturbation * leg.balance.of_u[0] * leg.cell.arm, rounding];
        self.watched.1 +=
            errors[0] / phases.0[0].max(1.0) + PHASE_ROUNDING * phases.0[1] + rounding + SIZE_ROUNDING;
        Some(Kind::Perturbed { functions, arm: sign * leg.cell.arm, errors })
    }

    fn polynomial(&mut self, leg: &Leg<'_, f64>, sign: f64) -> Option<Kind> {
        let table = (leg.distance <= leg.cell.radius).then(|| leg.cell.plain_table())??;
        let (scale, (upper, lower)) = (table.scale(), table.rows());
        let term = |d: usize| {
            let ([a, b], [c, d]) = (upper[d], lower[d]);
            if leg.leftwards { [d, sign * b, sign * c, a] } else { [a, sign * b, sign * c, d] }
        };
        let (linear, reach, mut terms) = (term(1), leg.distance * scale, upper.len());
        let mut power = reach.powi(terms as i32 - 2) * terms as f64;
        while terms > 2
            && term(terms - 1).iter().zip(linear).all(|(c, l)| c.abs() * power <= NEGLIGIBLE * l.abs())
        {
            terms -= 1;
            power = reach.powi(terms as i32 - 2) * terms as f64;
        }
        self.terms.extend((0..terms).rev().map(term));
        let half = 0.5 * leg.perturbation;
        let errors = [half, half + leg.least_rounding, leg.rounding];
        self.watched.1 += errors.iter().sum::<f64>();
        Some(Kind::Polynomial { terms, scale, errors })
    }

    /// The number of steps.
    pub fn steps(&self) -> usize {
        self.steps.len()
    }

    /// Begins to watch here, where the error of an arbitrary start has been damped.
    pub fn watch(&mut self) {
        self.watched = (self.steps.len(), 1.0);
    }

    /// Carries solutions through all steps. Their states have norm one at the start, with these weights of U and V.
    pub fn carry(&self, simd: SimdLevel, weights: [f64; 2], solutions: &mut [Solution]) {
        simd.run(Carry { recording: self, weights, solutions });
    }
}

struct Carry<'a> {
    recording: &'a Recording,
    weights: [f64; 2],
    solutions: &'a mut [Solution],
}

impl LaneJob for Carry<'_> {
    type Output = ();

    fn run<P: Packed<Element = f64>>(self) {
        for solutions in self.solutions.chunks_mut(P::WIDTH) {
            P::vectorized(
                #[inline(always)]
                || carry::<P>(self.recording, self.weights, solutions),
            );
        }
    }
}

/// 1, 0 or −1.
#[inline(always)]
fn sign<P: Packed>(value: P) -> P {
    let least = P::from_f64(-1.0);
    (-(value * P::from_f64(-1e300)).larger(least)).larger(least)
}

/// The square of the norm.
#[inline(always)]
fn square<P: Packed>([u, v]: [P; 2], [of_u, of_v]: [f64; 2]) -> P {
    (u * u * P::from_f64(of_u)).add_product(v * v, P::from_f64(of_v))
}

/// One part of each solution. Spare lanes repeat the last.
#[inline(always)]
fn lanes<P: Packed<Element = f64>>(solutions: &[Solution], part: impl Fn(&Solution) -> f64) -> P {
    P::from_lanes(|lane| part(&solutions[lane.min(solutions.len() - 1)]))
}

#[inline(always)]
fn modulus<P: Packed>(value: P) -> P {
    value.larger(-value)
}

/// A state and its derivative by λ, times a matrix that has `rate` times `change` for its derivative.
#[inline(always)]
fn applied<P: Packed>([matrix, change]: [[P; 4]; 2], rate: f64, [z, slope]: [[P; 2]; 2]) -> [[P; 2]; 2] {
    let (mut next, mut turned) = (z, slope);
    for i in 0..2 {
        let direct = (change[2 * i] * z[0]).add_product(change[2 * i + 1], z[1]) * P::from_f64(rate);
        turned[i] = direct.add_product(matrix[2 * i], slope[0]).add_product(matrix[2 * i + 1], slope[1]);
        next[i] = (matrix[2 * i] * z[0]).add_product(matrix[2 * i + 1], z[1]);
    }
    [next, turned]
}

/// For y and its derivative along the way: the sign of y just beyond, and Prüfer's angle in half-turns, to 0.03.
#[inline(always)]
fn rough_angle<P: Packed>([y, rise]: [P; 2], rate: P) -> (P, P) {
    let (side, half) = (sign(y.add_product(rise, P::from_f64(1e-200))), P::from_f64(0.5));
    (side, half.sub_product(half * side, rise / modulus(rise).add_product(modulus(y), rate)))
}

/// What a step does: the state and its derivative, twice the zeros, and the errors as a polynomial step has them.
type Crossed<P> = ([[P; 2]; 2], P, [P; 3]);

#[inline(always)]
fn perturbed<P: Packed>(
    (functions, rows, room): (&Functions, &[Halves], &mut Room<P>),
    (mu, arm, errors): (P, f64, [f64; 2]),
    [z, slope]: [[P; 2]; 2],
) -> Crossed<P> {
    let (scale, half) = (-arm * arm, P::from_f64(0.5));
    let argument = mu * P::from_f64(scale);
    let phase = modulus(argument).root();
    functions.write(argument, phase, room);
    let first = [[z[0], z[1] * P::from_f64(arm)], [slope[0], slope[1] * P::from_f64(arm)]];
    let centre = applied(of_half(rows, 0, argument, room), scale, first);
    let [last, turned] = applied(of_half(rows, 1, argument, room), scale, centre);

    let rate = phase.larger(P::one());
    let (before, after) = (rough_angle(first[0], rate), rough_angle(last, rate));
    let parity = modulus(before.0 - after.0) * half;
    let advance = phase * sign(-argument).larger(P::zero()) * P::from_f64(std::f64::consts::FRAC_2_PI);
    let pairs = nearest((advance + before.1 - after.1 - parity) * half);
    let zeros = parity + pairs + pairs;
    let flips = zeros + zeros + modulus(sign(last[0])) - modulus(sign(z[0]));

    let inverse = rate.recip();
    let angle = P::from_f64(errors[1])
        .add_product(inverse, P::from_f64(errors[0]))
        .add_product(phase, P::from_f64(PHASE_ROUNDING));
    let share = angle * P::from_f64(0.5 / arm.abs());
    let mut error = P::zero();
    for [y, rise] in [first[0], last] {
        error = error.add_product(share, (y * y * rate).add_product(rise * rise, inverse));
    }
    let back = P::from_f64(1.0 / arm);
    ([[last[0], last[1] * back], [turned[0], turned[1] * back]], flips, [error, P::one(), P::zero()])
}

#[inline(always)]
fn by_polynomial<P: Packed>(
    terms: &[[f64; 4]],
    (mu, scale, errors): (P, f64, [f64; 3]),
    state: [[P; 2]; 2],
) -> Crossed<P> {
    let (mu, [mut matrix, mut change]) = (mu * P::from_f64(scale), [[P::zero(); 4]; 2]);
    for term in terms {
        for k in 0..4 {
            change[k] = matrix[k].add_product(change[k], mu);
            matrix[k] = P::from_f64(term[k]).add_product(matrix[k], mu);
        }
    }
    let next = applied([matrix, change], scale, state);
    let errors = [P::from_f64(errors[0]), P::from_f64(errors[1]), P::from_f64(errors[2])];
    (next, modulus(sign(next[0][0]) - sign(state[0][0])), errors)
}

#[inline(always)]
fn carry<P: Packed<Element = f64>>(recording: &Recording, weights: [f64; 2], solutions: &mut [Solution]) {
    let (lambda, mut error): (P, P) = (lanes(solutions, |own| own.lambda), lanes(solutions, |own| own.error));
    let mut z: [P; 2] = [lanes(solutions, |own| own.state[0]), lanes(solutions, |own| own.state[1])];
    let mut slope: [P; 2] = [lanes(solutions, |own| own.slope[0]), lanes(solutions, |own| own.slope[1])];
    let (mut flips, mut worst, mut steepest) = (P::zero(), error, square(slope, weights));
    let (mut polynomials, mut corrections, mut taken) = (&recording.terms[..], &recording.corrections[..], 0);
    let mut room: Room<P> = [P::zero(); _];
    solutions.iter_mut().for_each(|own| own.factor = (1.0, 0));
    for steps in recording.steps.chunks(STEPS_PER_EXPONENT) {
        let mut product = P::one();
        for step in steps {
            let mu = lambda - P::from_f64(step.shift);
            let ([next, turned], own, [before, after, rounding]) = match step.kind {
                Kind::Polynomial { terms, scale, errors } => {
                    let own;
                    (own, polynomials) = polynomials.split_at(terms);
                    by_polynomial(own, (mu, scale, errors), [z, slope])
                }
                Kind::Perturbed { ref functions, arm, errors } => {
                    let rows;
                    (rows, corrections) = corrections.split_at(functions.rows);
                    perturbed((functions, rows, &mut room), (mu, arm, errors), [z, slope])
                }
            };
            let factor = square(next, step.weights).root().recip();
            (z, slope) = ([next[0] * factor, next[1] * factor], [turned[0] * factor, turned[1] * factor]);
            error = after.add_product(rounding.add_product(error + before, factor), factor);
            (flips, product, taken) = (flips + own, product * factor, taken + 1);
            let steepness = square(slope, step.weights);
            (worst, steepest) = match taken <= recording.watched.0 {
                true => (error, steepness),
                false => (worst.larger(error), steepest.larger(steepness)),
            };
        }
        for (lane, Solution { factor, .. }) in solutions.iter_mut().enumerate() {
            let whole = factor.0 * product.lane(lane);
            let exponent = (whole.to_bits() >> 52) as i32 - 1023;
            let fraction = f64::from_bits(whole.to_bits() << 12 >> 12 | 1023 << 52);
            *factor = (if whole.is_normal() { fraction } else { f64::NAN }, factor.1 + exponent);
        }
    }
    for (lane, own) in solutions.iter_mut().enumerate() {
        (own.state, own.slope) =
            ([z[0].lane(lane), z[1].lane(lane)], [slope[0].lane(lane), slope[1].lane(lane)]);
        (own.error, own.zeros, own.sensitivity) =
            (error.lane(lane), 0.5 * flips.lane(lane), steepest.lane(lane));
        own.drift = recording.watched.1.max(worst.lane(lane));
    }
}

#[test]
fn every_lane_follows_a_sine_with_its_derivative_and_its_zeros() {
    // With q = 0 a step of length one is (cos k, sin k/k; −k sin k, cos k), for λ = k².
    let factorial = |n: usize| (1..=n).map(|k| k as f64).product::<f64>();
    let term = |d: usize| {
        let (sign, cosine) = ((-1.0_f64).powi(d as i32), factorial(2 * d).recip());
        [cosine, factorial(2 * d + 1).recip(), (2 * d) as f64 * cosine, cosine].map(|entry| sign * entry)
    };
    let step = |kind: Kind| Step { kind, shift: 0.0, weights: [1.0; 2] };
    let short = step(Kind::Polynomial { terms: 15, scale: 1.0, errors: [0.0, 1.0, 0.0] });
    let terms = (0..40).flat_map(|_| (0..15).rev().map(term)).collect();
    let polynomials = Recording { steps: vec![short; 40], terms, ..Recording::default() };
    let flat = crate::perturbation::Corrections::new(&[0.0]).expect("a sum");
    let long = |count: usize, is_wave: bool| {
        let arm = 20.0 / count as f64;
        let (functions, _) = flat.functions(([0.8 * arm, 2.8 * arm], is_wave));
        let steps = vec![step(Kind::Perturbed { functions, arm, errors: [0.0; 2] }); count];
        Recording { steps, corrections: flat.rows.repeat(count), ..Recording::default() }
    };
    let all = [polynomials, long(8, false), long(2, true)];
    for (simd, recording) in all.iter().flat_map(|own| [(SimdLevel::Off, own), (SimdLevel::Wide, own)]) {
        let start =
            |k: u32| Solution { lambda: 0.7 * f64::from(k), state: [0.0, 1.0], ..Solution::default() };
        let mut solutions: Vec<_> = (1..12).map(start).collect();
        recording.carry(simd, [1.0; 2], &mut solutions);
        for own in solutions {
            let (k, scale) = (own.lambda.sqrt(), own.factor.0 * f64::from(own.factor.1).exp2());
            let (sine, cosine) = (40.0 * k).sin_cos();
            assert!(
                (own.state[0] / scale - sine / k).abs() < 1e-12
                    && (own.state[1] / scale - cosine).abs() < 1e-12
            );
            assert!((own.slope[1] / scale + 20.0 * sine / k).abs() < 1e-10);
            assert_eq!(own.zeros, 0.5 + (40.0 * k / std::f64::consts::PI).floor());
        }
    }
}

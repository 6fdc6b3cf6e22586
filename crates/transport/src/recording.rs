//! The steps of a route at order 2, kept so that many real λ can take them side by side.
//!
//! The choice of cells, the norm and the error of a step depend only on a range of λ, and cost several times as much as
//! the step. So they are recorded once. Each lane then does what a [`Frame`](crate::Frame) of one solution does, with the
//! same account of its error, and carries the derivative by λ and the number of zeros along.

use titchmarsh_numbers::{LaneJob, Packed, SimdLevel};
use titchmarsh_operator::Position;

use crate::{Mesh, Route, Stall};

/// The product of this many changes of scale stays in the range of doubles.
const STEPS_PER_EXPONENT: usize = 32;
/// A term of a polynomial is dropped if it changes the derivative by less than this part.
const NEGLIGIBLE: f64 = 1e-18;

/// One step. Errors are in units of the working precision.
#[derive(Clone, Copy, Debug)]
struct Step {
    /// The number of terms of its transfer matrix, which is a polynomial in (λ − shift) · scale.
    terms: usize,
    shift: f64,
    scale: f64,
    /// The weights of U and V at its end.
    weights: [f64; 2],
    /// The error before and after the change of scale, and the one that this multiplies.
    errors: [f64; 3],
}

/// Some steps, with x as the problem has it.
#[derive(Clone, Debug, Default)]
pub struct Recording {
    steps: Vec<Step>,
    /// The terms of all steps from the highest power down, each a matrix by rows.
    terms: Vec<[f64; 4]>,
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
    /// Adds the steps of a route up to a position, on a mesh whose x may be reflected. Returns whether every cell has a
    /// polynomial for its transfer matrix and no gauge. The route's own limit of steps bounds the memory.
    pub fn extend(
        &mut self,
        mesh: &Mesh<f64>,
        route: &mut Route,
        to: Position,
        is_reflected: bool,
    ) -> Result<bool, Stall> {
        let mut is_plain = true;
        route.follow(mesh, to, &mut |leg| {
            let Some(table) = leg.cell.plain_table().filter(|_| is_plain) else {
                is_plain = false;
                return;
            };
            let (scale, (upper, lower)) = (table.scale(), table.rows());
            let sign = if is_reflected == leg.leftwards { 1.0 } else { -1.0 };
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
            let (half, weights) = (0.5 * leg.perturbation, [leg.balance.of_u[0], leg.balance.of_v[0]]);
            let errors = [half, half + leg.least_rounding, leg.rounding];
            self.steps.push(Step { terms, shift: leg.cell.shift, scale, weights, errors });
            self.watched.1 += errors.iter().sum::<f64>();
        })?;
        Ok(is_plain)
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
fn carry<P: Packed<Element = f64>>(recording: &Recording, weights: [f64; 2], solutions: &mut [Solution]) {
    let (lambda, mut error): (P, P) = (lanes(solutions, |own| own.lambda), lanes(solutions, |own| own.error));
    let mut z: [P; 2] = [lanes(solutions, |own| own.state[0]), lanes(solutions, |own| own.state[1])];
    let mut slope: [P; 2] = [lanes(solutions, |own| own.slope[0]), lanes(solutions, |own| own.slope[1])];
    let (mut side, mut flips, mut worst, mut steepest) =
        (sign(z[0]), P::zero(), error, square(slope, weights));
    let (mut terms, mut taken) = (&recording.terms[..], 0);
    solutions.iter_mut().for_each(|own| own.factor = (1.0, 0));
    for steps in recording.steps.chunks(STEPS_PER_EXPONENT) {
        let mut product = P::one();
        for step in steps {
            let (mu, (own, rest)) =
                ((lambda - P::from_f64(step.shift)) * P::from_f64(step.scale), terms.split_at(step.terms));
            let (mut matrix, mut change) = ([P::zero(); 4], [P::zero(); 4]);
            for term in own {
                for k in 0..4 {
                    change[k] = matrix[k].add_product(change[k], mu);
                    matrix[k] = P::from_f64(term[k]).add_product(matrix[k], mu);
                }
            }
            let (mut next, mut turned) = (z, slope);
            for i in 0..2 {
                let direct =
                    (change[2 * i] * z[0]).add_product(change[2 * i + 1], z[1]) * P::from_f64(step.scale);
                turned[i] =
                    direct.add_product(matrix[2 * i], slope[0]).add_product(matrix[2 * i + 1], slope[1]);
                next[i] = (matrix[2 * i] * z[0]).add_product(matrix[2 * i + 1], z[1]);
            }
            let factor = square(next, step.weights).root().recip();
            (z, slope) = ([next[0] * factor, next[1] * factor], [turned[0] * factor, turned[1] * factor]);
            let [before, after, rounding] = step.errors;
            let scaled = P::from_f64(rounding).add_product(error + P::from_f64(before), factor);
            error = P::from_f64(after).add_product(scaled, factor);
            let now = sign(z[0]);
            flips += (now - side).larger(side - now);
            (side, product, terms, taken) = (now, product * factor, rest, taken + 1);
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
    let step = Step { terms: 15, shift: 0.0, scale: 1.0, weights: [1.0; 2], errors: [0.0, 1.0, 0.0] };
    let terms = (0..40).flat_map(|_| (0..15).rev().map(term)).collect();
    let recording = Recording { steps: vec![step; 40], terms, watched: (0, 0.0) };
    for simd in [SimdLevel::Off, SimdLevel::Wide] {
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

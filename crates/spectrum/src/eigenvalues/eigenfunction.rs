//! The eigenfunction of norm one and its mass, from a shot at the eigenvalue.

use titchmarsh_numbers::{Packed, Real};
use titchmarsh_weyl::{Carrier, Long};

use super::shot::{Course, Shot};
use crate::Value;
use crate::frames::{dot, largest};
use crate::scalar::Scalar;

/// Eigenvalues are one if they differ by less than this many times their errors.
const COINCIDENT: usize = 4;

/// An eigenfunction.
#[derive(Clone, Debug)]
pub(crate) struct Mode<S> {
    pub course: Course,
    /// What rounding does to the eigenvalue.
    pub noise: S,
    /// The state z at the joint.
    pub state: Vec<S>,
    /// The relative error of the function.
    pub error: S,
    /// The error of the eigenvalue over its distance from the next.
    pub crowding: S,
    /// Whether it is one of several that this precision finds at the same λ.
    pub is_multiple: bool,
    /// A V − B U at the left end, over 2^exponent.
    values: Vec<S>,
    exponent: i32,
    /// Their absolute error, in the same unit.
    value_error: S,
}

fn length<S: Real>(vector: &[S]) -> S {
    dot(vector.iter().copied(), vector).sqrt()
}

/// Turns orthonormal functions among themselves until their values at the left end, which are the first ν
/// entries, are in echelon form. That fixes a basis of a multiple eigenvalue, whichever shot found it.
fn to_echelon<S: Real>(functions: &mut [Vec<S>], nu: usize, negligible: S) {
    let mut done = 0;
    for row in 0..nu {
        let entries: Vec<S> = functions[done..].iter().map(|function| function[row]).collect();
        if entries.is_empty() || length(&entries) <= negligible {
            continue;
        }
        let (first, rest) = functions[done..].split_at_mut(1);
        for other in rest.iter_mut().filter(|other| !other[row].is_zero()) {
            let radius = length(&[first[0][row], other[row]]);
            let (cosine, sine) = (first[0][row] / radius, other[row] / radius);
            for (x, y) in first[0].iter_mut().zip(other) {
                (*x, *y) = (cosine * *x + sine * *y, cosine * *y - sine * *x);
            }
        }
        done += 1;
    }
}

impl<S: Scalar> Mode<S> {
    /// The eigenfunction of the crossing in a slot, whose angle is next to zero.
    pub(super) fn new(shot: &Shot<S>, slot: usize, carrier: &dyn Carrier<S>) -> Self {
        let (nu, own, rounding) =
            (shot.crossings.len(), &shot.crossings[slot], shot.lambda.abs() * S::epsilon());
        let (mut cluster, others): (Vec<usize>, Vec<usize>) = (0..nu).partition(|&other| {
            let (crossing, step) = (&shot.crossings[other], own.step(0));
            let noise = own.noise() + crossing.noise() + rounding + step * step * shot.sensitivity;
            other == slot || (crossing.step(0) - step).abs() <= noise.mul_count(COINCIDENT)
        });
        cluster.sort_by_key(|&other| shot.index_of(other));
        let spread = |&other: &usize| {
            let crossing = &shot.crossings[other];
            crossing.noise() + (crossing.step(0) - own.step(0)).abs()
        };
        let noise = cluster.iter().map(spread).fold(S::zero(), S::larger);

        // An error turns the solutions, and mixes in those of the other angles by as much more as these are small.
        let turn = shot.drift + (noise + rounding + own.step(0).abs()) * shot.sensitivity;
        let mixing = others.iter().map(|&other| {
            let crossing = &shot.crossings[other];
            (S::one() + (crossing.slope / own.slope).sqrt()) / crossing.angle.sine.abs()
        });
        let error = turn * mixing.fold(S::one(), S::larger);

        let distances = others.iter().map(|&other| (shot.crossings[other].step(0) - own.step(0)).abs());
        let crowding = distances.map(|distance| (noise + rounding) / distance).fold(turn, S::larger);

        // Each function is its values at the left end, and its coefficients in the left and in the right frame.
        let sides = |function: &'_ [S]| [function[nu..2 * nu].to_vec(), function[2 * nu..].to_vec()];
        let inner = |first: &[S], second: &[S]| {
            let (first, second) = (sides(first), sides(second));
            shot.inner([&first[0], &first[1]], [&second[0], &second[1]])
        };
        let mut functions: Vec<Vec<S>> = Vec::new();
        for &member in &cluster {
            let [left, right] = &shot.crossings[member].angle.vectors;
            let values = (0..nu).map(|a| dot((0..nu).map(|b| shot.product.matrix[(a, b)]), left));
            let mut function: Vec<S> = values.chain(left.iter().chain(right).copied()).collect();
            for earlier in &functions {
                let overlap = inner(earlier, &function);
                function.iter_mut().zip(earlier).for_each(|(entry, &part)| *entry -= overlap * part);
            }
            let norm = inner(&function, &function).abs().sqrt();
            functions.push(function.iter().map(|&entry| entry / norm).collect());
        }
        let size = functions.iter().map(|function| length(&function[..nu])).fold(S::zero(), S::larger);
        to_echelon(&mut functions, nu, size * error.sqrt());
        let function = &functions[cluster.iter().position(|&member| member == slot).unwrap_or(0)];
        let (values, left) = (&function[..nu], &function[nu..2 * nu]);
        let value_error = error * shot.product.matrix.square().sqrt() * length(left);

        // U = −Bᵀ c and V = Aᵀ c, of which the first entry that is not zero is made positive.
        let (a, b, _) = carrier.rows();
        let start = (0..2 * nu)
            .map(|j| dot((0..nu).map(|i| if j < nu { -b[(i, j)] } else { a[(i, j - nu)] }), values));
        let least = value_error.mul_count(2).to_f64().min(0.1 * largest(values).to_f64());
        let is_negative =
            start.into_iter().find(|entry| entry.magnitude() > least).is_some_and(|entry| entry < S::zero());
        Self {
            course: shot.course,
            noise,
            state: shot.state(0, left).iter().map(|z| if is_negative { -z.re } else { z.re }).collect(),
            error,
            crowding,
            is_multiple: cluster.len() > 1,
            values: values.to_vec(),
            exponent: shot.product.exponent,
            value_error,
        }
    }

    /// The jump of the spectral function that is due to this eigenfunction, and the logarithm of its relative error.
    pub(super) fn mass(&self) -> (Value<Long>, f64) {
        let scaled = |value: S| value.to_long().scale_by_two(self.exponent.saturating_mul(2));
        let entries = self.values.iter().flat_map(|&a| self.values.iter().map(move |&b| a * b));
        let size = largest(&self.values);
        let error = self.value_error * (size.mul_count(2) + self.value_error);
        (
            Value { entries: entries.map(scaled).collect(), error: scaled(error) },
            error.log2_abs() - 2.0 * size.log2_abs(),
        )
    }
}

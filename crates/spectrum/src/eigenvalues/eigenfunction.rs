//! The eigenfunction of norm one and its mass, from a shot at the eigenvalue.

use titchmarsh_numbers::{Packed, Real};
use titchmarsh_weyl::{Carrier, Long};

use super::course::Course;
use super::shot::{Mark, Shot};
use crate::Value;
use crate::frames::{dot, largest};
use crate::scalar::Scalar;

/// Eigenvalues are one if they differ by less than this many times their errors.
const COINCIDENT: usize = 4;

/// An eigenfunction.
#[derive(Clone, Debug)]
pub(crate) struct Mode<S> {
    pub course: Course,
    /// What rounding and its neighbours do to the eigenvalue.
    pub noise: S,
    /// The state z at the joint.
    pub state: Vec<S>,
    /// Its gauge.
    pub gauge: i32,
    /// The relative error of the function.
    pub error: S,
    /// The error of the eigenvalue over its distance from the next.
    pub crowding: S,
    /// Whether it is one of several that this precision finds at the same λ.
    pub is_multiple: bool,
    /// How many those are.
    pub multiplicity: usize,
    /// The jump of the spectral function that is due to it, if the sweeps passed the base.
    pub mass: Option<Value<Long>>,
}

fn length<S: Real>(vector: &[S]) -> S {
    dot(vector.iter().copied(), vector).sqrt()
}

/// Turns orthonormal functions among themselves until their values at the left, which are the first
/// `rows` entries, are in echelon form. That fixes a basis of a multiple eigenvalue, whichever shot found it.
fn to_echelon<S: Real>(functions: &mut [Vec<S>], rows: usize, negligible: S) {
    let mut done = 0;
    for row in 0..rows {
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

impl<S: Scalar> Mark<S> {
    /// Some combinations of U and V here, for coefficients in the left and the right frame at the joint, over 2^exponent.
    /// With them comes the error that a relative error of one in the coefficients would cause.
    fn values(&self, coefficients: [&[S]; 2], combine: impl Fn(&[S], &[S]) -> Vec<S>) -> (Vec<S>, S) {
        let (own, nu) = (coefficients[self.end as usize], coefficients[0].len());
        let columns = self
            .basis
            .chunks(2 * nu)
            .map(|z| combine(&z[..nu], &z[nu..].iter().rev().copied().collect::<Vec<_>>()));
        let columns: Vec<_> = columns.collect();
        let here: Vec<S> = (0..nu).map(|a| dot((0..nu).map(|b| self.product.matrix[(a, b)]), own)).collect();
        let values = (0..columns[0].len()).map(|j| dot(columns.iter().map(|column| column[j]), &here));
        (values.collect(), length(&columns.concat()) * self.product.matrix.square().sqrt() * length(own))
    }
}

impl<S: Scalar> Mode<S> {
    /// The eigenfunction of the crossing in a slot, whose angle is next to zero. `bend` bounds the relative
    /// change of its norm with λ.
    pub(super) fn new(shot: &Shot<S>, slot: usize, carrier: &dyn Carrier<S>, bend: f64) -> Self {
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
        // On the way to the eigenvalue the angles repel each other, the more the nearer their own eigenvalues are.
        let distances = || others.iter().map(|&other| (shot.crossings[other].step(0) - own.step(0)).abs());
        let step = own.step(0).abs();
        let repulsion = distances()
            .map(|distance| step * step / distance.larger(step))
            .fold(S::zero(), |sum, own| sum + own);
        let noise = cluster.iter().map(spread).fold(S::zero(), S::larger) + repulsion;

        // An error turns the solutions, and mixes in those of the other angles by as much more as these are small.
        let turn = shot.drift + (noise + rounding + own.step(0).abs()) * shot.sensitivity;
        let mixing = others.iter().map(|&other| {
            let crossing = &shot.crossings[other];
            (S::one() + (crossing.slope / own.slope).sqrt()) / crossing.angle.sine.abs()
        });
        let error = turn * mixing.fold(S::one(), S::larger)
            + (noise + rounding + own.step(0).abs()) * S::from_f64(bend);

        let crowding = distances().map(|distance| (noise + rounding) / distance).fold(turn, S::larger);

        // Each function is its (U; V) at the left, and its coefficients in the left and in the right frame.
        let (n, state) = (2 * nu, |u: &[S], v: &[S]| [u, v].concat());
        let sides = |function: &'_ [S]| [function[n..n + nu].to_vec(), function[n + nu..].to_vec()];
        let inner = |first: &[S], second: &[S]| {
            let (first, second) = (sides(first), sides(second));
            shot.inner([&first[0], &first[1]], [&second[0], &second[1]])
        };
        let mut functions: Vec<Vec<S>> = Vec::new();
        for &member in &cluster {
            let [left, right] = &shot.crossings[member].angle.vectors;
            let mut function = [&shot.marks.0.values([left, right], state).0[..], left, right].concat();
            for earlier in &functions {
                let overlap = inner(earlier, &function);
                function.iter_mut().zip(earlier).for_each(|(entry, &part)| *entry -= overlap * part);
            }
            let norm = inner(&function, &function).abs().sqrt();
            functions.push(function.iter().map(|&entry| entry / norm).collect());
        }
        // Entries of U and V differ in their units, so each is measured against the basis.
        let row = |j: usize| {
            length(
                &shot.marks.0.basis[if j < nu { j } else { n + nu - 1 - j }..]
                    .iter()
                    .step_by(n)
                    .copied()
                    .collect::<Vec<_>>(),
            )
        };
        for (j, size) in (0..n).map(|j| (j, row(j))).filter(|(_, size)| !size.is_zero()) {
            functions.iter_mut().for_each(|function| function[j] = function[j] / size);
        }
        let size = functions.iter().map(|function| length(&function[..n])).fold(S::zero(), S::larger);
        to_echelon(&mut functions, n, size * error.sqrt());
        let function = &functions[cluster.iter().position(|&member| member == slot).unwrap_or(0)];
        let (values, [left, right]) = (&function[..n], sides(function));
        // The first entry that is not zero is made positive.
        let least = (error * shot.marks.0.product.matrix.square().sqrt() * length(&left)).mul_count(2);
        let least = least.to_f64().min(0.1 * largest(values).to_f64());
        let is_negative =
            values.iter().find(|entry| entry.magnitude() > least).is_some_and(|&entry| entry < S::zero());

        let (a, b, _) = carrier.rows();
        let turned = |u: &[S], v: &[S]| match a.size() == nu {
            true => (0..nu)
                .map(|i| dot((0..nu).map(|k| a[(i, k)]), v) - dot((0..nu).map(|k| b[(i, k)]), u))
                .collect(),
            false => state(u, v),
        };
        let mass = |mark: &Mark<S>| {
            let (values, reach) = mark.values([&left, &right], turned);
            let scaled = |value: S| value.to_long().scale_by_two(mark.product.exponent.saturating_mul(2));
            let entries = values.iter().flat_map(|&a| values.iter().map(move |&b| scaled(a * b))).collect();
            Value { entries, error: scaled(error * reach * (largest(&values).mul_count(2) + error * reach)) }
        };
        Self {
            course: shot.course,
            noise,
            state: shot.state(0, &left).iter().map(|z| if is_negative { -z.re } else { z.re }).collect(),
            gauge: shot.frames[0].gauge,
            error,
            crowding,
            is_multiple: cluster.len() > 1,
            multiplicity: cluster.len(),
            mass: shot.marks.1.as_ref().map(mass),
        }
    }
}

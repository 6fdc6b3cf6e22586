//! The form in every direction, with its error, and the derivatives that are read from it.

use titchmarsh_numbers::{Cx, Field, Packed, Real};
use titchmarsh_weyl::Long;

use crate::tangent::Scalar;

/// A derivative that cancels to less than this power of two of its terms is taken for zero.
const CANCELLED_BITS: f64 = 40.0;

/// A sum of contributions to the form.
#[derive(Clone, Debug)]
pub(crate) struct Form<S> {
    /// For each window, and within it for each direction, a symmetric matrix.
    pub entries: Vec<Cx<S>>,
    /// For each direction, a bound on the sum of the moduli of the terms of an entry.
    pub sizes: Vec<S>,
    /// For each direction, the error of an entry.
    pub errors: Vec<S>,
    /// The entries of one matrix.
    pub square: usize,
}

impl<S: Real> Form<S> {
    pub fn new(directions: usize, columns: usize) -> Self {
        let (zeros, square) = (vec![S::zero(); directions], columns * columns);
        Self { entries: vec![Cx::zero(); directions * square], sizes: zeros.clone(), errors: zeros, square }
    }

    /// The matrix of a direction, without a window.
    pub fn of(&self, direction: usize) -> &[Cx<S>] {
        &self.entries[direction * self.square..][..self.square]
    }

    /// The sum under the longer window, if the shorter one agrees with it. The windows began with the form `before`.
    pub fn windowed(&self, before: &Self, rounding: S) -> Option<Self> {
        let whole = self.square * self.sizes.len();
        let mut form = Self { entries: self.entries[whole..2 * whole].to_vec(), ..self.clone() };
        for (own, shorter) in self.entries[2 * whole..].chunks(self.square).enumerate() {
            let apart = largest(form.of(own).iter().zip(shorter).map(|(&a, &b)| a - b));
            let noise = self.errors[own] - before.errors[own] + self.sizes[own] * rounding.mul_count(16);
            // An error that is not finite asks for more bits, and not for a longer window.
            (apart <= noise || !noise.is_finite()).then_some(())?;
            form.errors[own] += apart;
        }
        Some(form)
    }

    /// Adds to the matrix of a direction, in every window. The terms have a size, and a relative error.
    pub fn add(&mut self, direction: usize, entry: impl Fn(usize) -> Cx<S>, size: S, error: S) {
        let (square, whole) = (self.square, self.square * self.sizes.len());
        for window in self.entries.chunks_exact_mut(whole) {
            window[direction * square..][..square]
                .iter_mut()
                .enumerate()
                .for_each(|(k, sum)| *sum += entry(k));
        }
        self.sizes[direction] += size;
        self.errors[direction] += error;
    }
}

impl<S: Scalar> Form<S> {
    /// The first directions, times a factor.
    pub fn derivatives(&self, count: usize, factor: Cx<S>) -> Derivatives {
        let long = |all: &[S]| all[..count].iter().map(|&own| (own * factor.abs()).widen()).collect();
        let entries =
            (0..count).map(|own| self.of(own).iter().map(|&z| (z * factor).map(S::widen)).collect());
        Derivatives { entries: entries.collect(), sizes: long(&self.sizes), errors: long(&self.errors) }
    }
}

/// The largest modulus, to within a factor √2 from above.
pub(crate) fn largest<S: Real>(entries: impl IntoIterator<Item = Cx<S>>) -> S {
    let zero = |z: Cx<S>| (z.re + z.im) * S::zero();
    entries
        .into_iter()
        .fold(S::zero(), |most, z| most.larger(z.re.abs() + z.im.abs()) + zero(z) + most * S::zero())
}

/// The derivatives of a result by each parameter.
#[derive(Clone, Debug, Default)]
pub struct Derivatives {
    /// The entries for each parameter, by columns.
    pub entries: Vec<Vec<Cx<Long>>>,
    /// For each, the size of the terms that were added.
    pub sizes: Vec<Long>,
    /// For each, the absolute error of every entry.
    pub errors: Vec<Long>,
}

impl Derivatives {
    /// The error of all entries.
    pub fn error(&self) -> Long {
        self.errors.iter().fold(Long::ZERO, |most, &error| most.larger(error))
    }

    /// The binary logarithm of the relative error. Each derivative is measured by the largest of all, or by its own terms if
    /// those are smaller. So one that vanishes by symmetry needs no more bits than the others.
    pub fn relative_error(&self) -> f64 {
        let most = |logs: &mut dyn Iterator<Item = f64>| logs.fold(f64::NEG_INFINITY, f64::max);
        let size = |own: &Vec<Cx<Long>>| most(&mut own.iter().map(|z| z.re.log2_abs().max(z.im.log2_abs())));
        let floor = most(&mut self.sizes.iter().map(|size| size.log2_abs() - CANCELLED_BITS));
        let whole = most(&mut self.entries.iter().map(size)).max(floor);
        let is_sound = |z: &Cx<Long>| titchmarsh_numbers::Analytic::is_finite(*z);
        let own = |k: usize| match self.errors[k].log2_abs() {
            _ if !self.entries[k].iter().all(is_sound) => f64::INFINITY,
            f64::NEG_INFINITY => f64::NEG_INFINITY,
            error => Some(error - whole.min(size(&self.entries[k]).max(self.sizes[k].log2_abs())))
                .filter(|own| !own.is_nan())
                .unwrap_or(f64::INFINITY),
        };
        most(&mut (0..self.entries.len()).map(own))
    }
}

//! The jet and its four operations.

use std::ops::{Add, Div, Mul, Neg, Sub};

use crate::Analytic;

/// `c_0 + c_1 t + … + O(t^length)`.
///
/// Only the coefficients up to the last that can be nonzero are stored, so a polynomial stays short
/// and cheap. A constant has unlimited length, and a result is as long as its shortest operand.
#[derive(Clone, Debug, PartialEq)]
pub struct Jet<T> {
    stored: Vec<T>,
    length: usize,
}

impl<T: Analytic> Jet<T> {
    /// A series from its first coefficients; the others below `length` are zero.
    pub fn new(mut stored: Vec<T>, length: usize) -> Self {
        stored.truncate(length);
        Self { stored, length }
    }

    /// A constant, known to every order.
    pub fn constant(value: T) -> Self {
        Self { stored: vec![value], length: usize::MAX }
    }

    /// `value + slope t`.
    pub fn line(value: T, slope: T, length: usize) -> Self {
        Self::new(vec![value, slope], length)
    }

    /// The number of known coefficients.
    pub fn length(&self) -> usize {
        self.length
    }

    /// The coefficients up to the last that can be nonzero.
    pub fn stored(&self) -> &[T] {
        &self.stored
    }

    /// The coefficients up to the last that can be nonzero.
    pub fn into_stored(self) -> Vec<T> {
        self.stored
    }

    /// The coefficient of `t^k`, which is the k-th derivative over k!.
    #[inline]
    pub fn coefficient(&self, k: usize) -> T {
        self.stored.get(k).copied().unwrap_or_else(T::zero)
    }

    /// The value at t = 0.
    #[inline]
    pub fn value(&self) -> T {
        self.coefficient(0)
    }

    /// The derivative, which is one coefficient shorter.
    #[inline(never)]
    pub fn derivative(&self) -> Self {
        let stored = self.stored.iter().enumerate().skip(1).map(|(k, c)| c.mul_count(k)).collect();
        let length = if self.length == usize::MAX { usize::MAX } else { self.length.saturating_sub(1) };
        Self { stored, length }
    }

    /// The antiderivative with the given value at t = 0, which is one coefficient longer.
    #[inline(never)]
    pub fn integral(&self, value: T) -> Self {
        let raised = self.stored.iter().enumerate().map(|(k, c)| c.div_count(k + 1));
        Self { stored: std::iter::once(value).chain(raised).collect(), length: self.length.saturating_add(1) }
    }

    /// The product with a number.
    #[inline(never)]
    pub fn scale(&self, factor: T) -> Self {
        Self { stored: self.stored.iter().map(|&c| c * factor).collect(), length: self.length }
    }

    /// The sum with a number.
    pub fn shift(mut self, term: T) -> Self {
        match self.stored.first_mut() {
            Some(value) => *value += term,
            None => self = Self::new(vec![term], self.length),
        }
        self
    }

    /// How many coefficients a function of this jet has.
    pub(crate) fn full_width(&self) -> usize {
        if self.stored.len() <= 1 { self.length.min(1) } else { self.length }
    }

    #[inline(never)]
    fn zip(&self, other: &Self, combine: impl Fn(T, T) -> T) -> Self {
        let length = self.length.min(other.length);
        let width = self.stored.len().max(other.stored.len()).min(length);
        let stored = (0..width).map(|k| combine(self.coefficient(k), other.coefficient(k))).collect();
        Self { stored, length }
    }
}

/// `sum_j += factor * series_j`, skipping an exact zero: series in a root of x are mostly zeros.
#[inline]
pub(crate) fn accumulate<T: Analytic>(sum: &mut [T], factor: T, series: &[T]) {
    if !factor.is_zero() {
        for (total, &c) in sum.iter_mut().zip(series) {
            *total = total.add_product(factor, c);
        }
    }
}

impl<T: Analytic> Add for &Jet<T> {
    type Output = Jet<T>;
    fn add(self, other: Self) -> Jet<T> {
        self.zip(other, T::add)
    }
}

impl<T: Analytic> Sub for &Jet<T> {
    type Output = Jet<T>;
    fn sub(self, other: Self) -> Jet<T> {
        self.zip(other, T::sub)
    }
}

impl<T: Analytic> Neg for &Jet<T> {
    type Output = Jet<T>;
    #[inline(never)]
    fn neg(self) -> Jet<T> {
        Jet { stored: self.stored.iter().map(|&c| -c).collect(), length: self.length }
    }
}

impl<T: Analytic> Mul for &Jet<T> {
    type Output = Jet<T>;
    #[inline(never)]
    fn mul(self, other: Self) -> Jet<T> {
        let length = self.length.min(other.length);
        let (short, long) =
            if self.stored.len() <= other.stored.len() { (self, other) } else { (other, self) };
        let width = (short.stored.len() + long.stored.len()).saturating_sub(1).min(length);
        let mut stored = vec![T::zero(); width];
        for (j, &factor) in short.stored.iter().enumerate().take(width) {
            if !std::ptr::eq(self, other) {
                accumulate(&mut stored[j..], factor, &long.stored);
            } else if let Some((diagonal, later)) = stored.get_mut(2 * j..).and_then(<[T]>::split_first_mut) {
                // A square has each mixed product twice.
                *diagonal = diagonal.add_product(factor, factor);
                accumulate(later, factor + factor, &long.stored[j + 1..]);
            }
        }
        Jet { stored, length }
    }
}

/// The divisor's value must not be zero.
impl<T: Analytic> Div for &Jet<T> {
    type Output = Jet<T>;
    #[inline(never)]
    fn div(self, other: Self) -> Jet<T> {
        let length = self.length.min(other.length);
        let mut stored = self.stored.clone();
        stored.resize(stored.len().max(other.full_width()).min(length), T::zero());
        // b_0 c_k = a_k − Σ_{j≥1} b_j c_{k−j}, in two sums that do not wait for each other.
        let (inverse, later) = (other.value().recip(), other.stored.get(1..).unwrap_or_default());
        // A divisor that has overflowed leaves zeros, as in 1/(1 + exp(x)) far out.
        let later = if inverse.is_zero() { &[] } else { later };
        for k in 0..stored.len() {
            let count = k.min(later.len());
            let (older, newest) = stored[k - count..k].as_chunks::<2>();
            let mut sums = [stored[k], T::zero()];
            for (c, b) in older.iter().zip(later[..count].rchunks_exact(2)) {
                sums = [sums[0].sub_product(c[0], b[1]), sums[1].sub_product(c[1], b[0])];
            }
            let sum = newest.iter().fold(sums[0] + sums[1], |sum, &c| sum.sub_product(c, later[0]));
            stored[k] = if k == 0 { sum / other.value() } else { sum * inverse };
        }
        Jet { stored, length }
    }
}

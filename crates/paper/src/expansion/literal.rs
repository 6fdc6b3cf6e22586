//! Algorithm 6.1 on n×n matrices of numbers that carry their own derivatives.

use titchmarsh_formula::Value;
use titchmarsh_numbers::{Field, Jet};
use titchmarsh_symbolic::recurrence::{Ring, Step, diagonalize};

use super::{Dominant, Expansion, Site};
use crate::C;

/// A complex function of x near one point.
pub(crate) trait Smooth: Value<C> + Clone + 'static {
    /// `value + slope t`, to be followed to the derivative of order `depth`.
    fn line(value: C, slope: C, depth: usize) -> Self;
    fn value(&self) -> C;
    fn derivative(&self) -> Self;
    fn scale(&self, factor: C) -> Self;
    /// The sum of the products.
    fn dot<'a>(pairs: impl Iterator<Item = (&'a Self, &'a Self)> + Clone) -> Self;
}

impl Smooth for Jet<C> {
    fn line(value: C, slope: C, depth: usize) -> Self {
        Jet::line(value, slope, depth + 1)
    }
    fn value(&self) -> C {
        Jet::value(self)
    }
    fn derivative(&self) -> Self {
        Jet::derivative(self)
    }
    fn scale(&self, factor: C) -> Self {
        Jet::scale(self, factor)
    }
    fn dot<'a>(pairs: impl Iterator<Item = (&'a Self, &'a Self)> + Clone) -> Self {
        let length = pairs.clone().map(|(a, b)| a.length().min(b.length())).min().unwrap_or(0);
        let widths = pairs.clone().map(|(a, b)| a.stored().len() + b.stored().len());
        let width = widths.max().unwrap_or(0).min(length);
        let mut sums = vec![C::zero(); width];
        for (a, b) in pairs {
            for (j, &factor) in a.stored().iter().enumerate().take(width) {
                sums[j..].iter_mut().zip(b.stored()).for_each(|(sum, &c)| *sum = sum.add_product(factor, c));
            }
        }
        Jet::new(sums, length)
    }
}

/// A matrix, row by row.
#[derive(Clone)]
struct Square<S> {
    size: usize,
    entries: Vec<S>,
}

impl<S: Smooth> Square<S> {
    fn new(size: usize, entry: impl Fn(usize, usize) -> S) -> Self {
        Self { size, entries: (0..size * size).map(|place| entry(place / size, place % size)).collect() }
    }

    fn at(&self, j: usize, k: usize) -> &S {
        &self.entries[j * self.size + k]
    }

    fn map(&self, entry: impl Fn(usize, usize, &S) -> S) -> Self {
        Self::new(self.size, |j, k| entry(j, k, self.at(j, k)))
    }
}

impl<S: Smooth> Ring for Square<S> {
    fn plus(self, other: Self) -> Self {
        self.map(|j, k, entry| entry.plus(other.at(j, k)))
    }
    fn negated(self) -> Self {
        self.map(|_, _, entry| entry.negated())
    }
    fn times(&self, other: &Self) -> Self {
        Self::new(self.size, |j, k| S::dot((0..self.size).map(|l| (self.at(j, l), other.at(l, k)))))
    }
}

/// S_m and Q^(−1/n) P_m′ for m < M. The last of them holds the M-th derivative of Q.
pub(super) fn run<S: Smooth>(expansion: &Expansion, site: Site) -> Dominant {
    let (roots, terms, n) = (&expansion.roots, expansion.terms, expansion.roots.len());
    // Derivatives are taken in x/unit, which keeps the high ones in range. So r stands for Q^(−1/n)/unit.
    let unit = site.x.abs().max(1.0);
    let f =
        expansion.program.run(|value, slope| S::line(value + slope.scale(site.x), slope.scale(unit), terms));
    let q = f.scale(C::real(expansion.sign)).plus(&S::constant(site.shift.into()));
    let r = q
        .scale(q.value().recip())
        .power(C::real(-1.0 / n as f64), None)
        .scale((site.root * unit).inv().into());

    // 1/(ω_k − ω_j) of (4.9), and zero on the diagonal.
    let gap = |j: usize, k: usize| if j == k { C::zero() } else { (roots[k] - roots[j]).inv().into() };
    let p = r.derivative();
    let first = Square::new(n, |j, k| p.scale(gap(j, k) * roots[j].into()));
    let mut delta = vec![S::constant(C::zero()); n];
    let steps = diagonalize(terms, first, |m, s| {
        delta.iter_mut().enumerate().for_each(|(j, delta)| *delta = delta.plus(s.at(j, j)));
        let v = s.map(|j, k, entry| if j == k { entry.scale(C::zero()) } else { entry.clone() });
        let p = v.map(|j, k, entry| entry.scale(gap(j, k)));
        let slope = p.map(|_, _, entry| r.times(&entry.derivative()));
        let t = (m > 1 && m + 2 < terms).then(|| p.map(|j, k, entry| delta[j].minus(&delta[k]).times(entry)));
        Step { s, v, p, slope, t }
    });
    let values = |matrix: &Square<S>| matrix.entries.iter().map(|entry| entry.value().into()).collect();
    steps.iter().map(|step| [values(&step.s), values(&step.slope)]).collect()
}

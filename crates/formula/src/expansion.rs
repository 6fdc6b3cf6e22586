//! What a formula tends to as x → ∞: a series in powers of x with any real exponents, times an exponential.
//!
//! What has no such series, as sin x and log x have not, or is exponentially small beside another term, is left out.
//! So an expansion that is not [exact](Expansion::is_exact) must be compared with its formula.

use std::cmp::Ordering;

use num_rational::Rational64;
use titchmarsh_numbers::{Jet, Real};

use crate::{Function, Program, Value};

/// The [`Power::order`] of 1/x. Fractions with small or decimal denominators have whole orders.
pub const WHOLE_ORDER: i64 = 55440 * 100_000_000;
/// Whole powers that may be lost when leading terms cancel.
const SPARE_POWERS: i64 = 6;
/// A sum is zero if it has lost all but this many of its bits.
const NOISE_BITS: f64 = 12.0;
/// The exponential of an exponential counts as that of this power of x.
const BEYOND_POWERS: f64 = 1000.0;

/// `coefficient · x^−exponent`.
#[derive(Clone, Copy, Debug)]
#[expect(missing_docs, reason = "the names say it")]
pub struct Power<T> {
    /// The exponent in fixed point, by which powers are compared.
    pub order: i64,
    pub exponent: T,
    pub coefficient: T,
}

impl<T: Real> Power<T> {
    /// `coefficient · x^−exponent`.
    pub fn new(coefficient: T, exponent: T) -> Self {
        Self { order: (exponent.to_f64() * WHOLE_ORDER as f64).round() as i64, exponent, coefficient }
    }

    fn times(&self, other: &Self) -> Self {
        Self {
            order: self.order.saturating_add(other.order),
            exponent: self.exponent + other.exponent,
            coefficient: self.coefficient * other.coefficient,
        }
    }

    fn scaled(&self, factor: T) -> Self {
        Self { coefficient: self.coefficient * factor, ..*self }
    }
}

/// Sorts powers, and adds those of one order.
fn merged<T: Real>(mut powers: Vec<Power<T>>) -> Vec<Power<T>> {
    powers.sort_by_key(|power| power.order);
    let sum = |alike: &[Power<T>]| {
        let coefficient = alike.iter().fold(T::zero(), |sum, power| sum + power.coefficient);
        let noise = alike[0].coefficient.log2_abs() - f64::from(T::BITS) + NOISE_BITS;
        (coefficient.is_finite() && coefficient.log2_abs() > noise)
            .then_some(Power { coefficient, ..alike[0] })
    };
    powers.chunk_by(|a, b| a.order == b.order).filter_map(sum).collect()
}

/// `exp(Σ rate) Σ terms`.
#[derive(Clone, Debug)]
pub struct Expansion<T> {
    /// Powers that grow.
    rate: Vec<Power<T>>,
    /// By rising order.
    terms: Vec<Power<T>>,
    /// The whole powers that are kept after the leading one.
    depth: i64,
    /// Whether nothing was left out.
    pub is_exact: bool,
}

impl<T: Real> Program<T> {
    /// The expansion, to this many whole powers after the leading one.
    pub fn at_infinity(&self, powers: usize) -> Expansion<T> {
        let line = |value, slope| vec![Power::new(value, T::zero()), Power::new(slope, -T::one())];
        self.run(|value, slope| Expansion::of(line(value, slope), powers))
    }
}

impl<T: Real> Expansion<T> {
    /// A sum of powers. What is made from it keeps this many whole powers after the leading one.
    pub fn of(terms: Vec<Power<T>>, powers: usize) -> Self {
        Self { rate: Vec::new(), terms: merged(terms), depth: powers as i64 + SPARE_POWERS, is_exact: true }
    }

    /// The most terms that are worth keeping within this many whole powers.
    pub fn most_terms(powers: usize) -> usize {
        4 * powers + 120
    }

    /// The powers by rising order, unless the function grows exponentially.
    pub fn powers(&self) -> Option<&[Power<T>]> {
        match self.rate.first() {
            None => Some(&self.terms),
            Some(first) => (first.coefficient < T::zero()).then_some(&[]),
        }
    }

    /// Whether the function is the sum of its [powers](Self::powers).
    pub fn is_its_powers(&self) -> bool {
        self.is_exact && self.rate.is_empty()
    }

    /// The sign of a function that grows without bound.
    pub fn growth(&self) -> Option<f64> {
        let grows = self.powers().is_none_or(|powers| powers.first().is_some_and(|first| first.order < 0));
        grows.then(|| if self.terms[0].coefficient < T::zero() { -1.0 } else { 1.0 })
    }

    /// The derivative.
    pub fn derivative(&self) -> Self {
        let reciprocal = Power::new(T::one(), T::one());
        let slopes = |powers: &[Power<T>]| -> Vec<_> {
            powers.iter().map(|power| power.times(&reciprocal).scaled(-power.exponent)).collect()
        };
        self.with(slopes(&self.terms)).plus(&self.times(&self.plain(slopes(&self.rate))))
    }

    /// Other terms beside the same exponential.
    fn with(&self, terms: Vec<Power<T>>) -> Self {
        let mut terms = merged(terms);
        let (count, last) = (terms.len(), terms.first().map_or(0, |first| self.last_order(first.order)));
        terms.retain(|power| power.order <= last);
        terms.truncate(Self::most_terms(self.depth as usize));
        let rate = if terms.is_empty() { Vec::new() } else { self.rate.clone() };
        Self { rate, depth: self.depth, is_exact: self.is_exact && terms.len() == count, terms }
    }

    /// Other terms and no exponential.
    fn plain(&self, terms: Vec<Power<T>>) -> Self {
        Self { rate: Vec::new(), ..self.with(terms) }
    }

    /// A constant that the function is only close to.
    fn nearly(&self, value: T) -> Self {
        self.plain(vec![Power::new(value, T::zero())]).inexact()
    }

    /// The same, for a function of which it may leave something out.
    pub fn inexact(self) -> Self {
        Self { is_exact: false, ..self }
    }

    fn last_order(&self, first: i64) -> i64 {
        first.saturating_add(self.depth * WHOLE_ORDER)
    }

    fn joined(&self, other: &Self, rate: Vec<Power<T>>) -> Self {
        let (depth, is_exact) = (self.depth.max(other.depth), self.is_exact && other.is_exact);
        Self { rate, terms: Vec::new(), depth, is_exact }
    }

    /// f(centre + Σ small), by Horner's rule on the Taylor series of f.
    fn composed(&self, centre: T, small: Vec<Power<T>>, f: &dyn Fn(&Jet<T>) -> Jet<T>) -> Self {
        let count = small.first().map_or(0, |first| self.last_order(0) / first.order.max(1)) as usize;
        let count = count.min(Self::most_terms(self.depth as usize));
        let (taylor, small) = (f(&Jet::line(centre, T::one(), count + 1)), self.plain(small));
        let step = |sum: Self, k: usize| sum.times(&small).plus(&Self::constant(taylor.coefficient(k)));
        let sum = (0..=count).rev().fold(Self::constant(T::zero()), step);
        if count == 0 && taylor.value().is_finite() { sum } else { sum.inexact() }
    }

    /// The leading power, and the others divided by it.
    fn factored(&self) -> Option<(Power<T>, Vec<Power<T>>)> {
        let (first, rest) = self.terms.split_first()?;
        let (order, exponent) = (first.order.saturating_neg(), -first.exponent);
        let inverse = Power { order, exponent, coefficient: first.coefficient.recip() };
        Some((*first, rest.iter().map(|power| power.times(&inverse)).collect()))
    }

    fn raised(&self, exponent: T, f: &dyn Fn(&Jet<T>) -> Jet<T>) -> Self {
        let Some((first, rest)) = self.factored() else { return self.clone() };
        let leading = Power::new(f(&Jet::constant(first.coefficient)).value(), first.exponent * exponent);
        let rate = merged(self.rate.iter().map(|power| power.scaled(exponent)).collect());
        let factor = Self { is_exact: leading.coefficient.is_finite(), ..self.joined(self, rate) };
        factor.with(vec![leading]).times(&self.composed(T::one(), rest, f))
    }

    /// A function of the terms that do not grow.
    fn of_bounded(&self, function: Function) -> Self {
        let centre =
            self.terms.iter().find(|power| power.order == 0).map_or(T::zero(), |own| own.coefficient);
        let small = self.terms.iter().filter(|power| power.order > 0).copied().collect();
        self.composed(centre, small, &|jet| jet.apply(function))
    }

    /// A function of an argument that grows, with this sign.
    fn of_growing(&self, function: Function, sign: T) -> Self {
        let (half, times) = (T::from_f64(0.5), |own: &Self, factor: T| own.times(&Self::constant(factor)));
        let leading = |factor: T, rate: T| times(&times(self, rate).apply(Function::Exp), factor).inexact();
        match function {
            Function::Exp if self.rate.is_empty() => {
                let rate = self.terms.iter().filter(|power| power.order < 0).copied().collect();
                Self { rate, ..self.of_bounded(function) }
            }
            Function::Exp => {
                Self { rate: vec![Power::new(sign, T::from_f64(-BEYOND_POWERS))], ..self.nearly(T::one()) }
            }
            Function::Sinh => leading(half * sign, sign),
            Function::Cosh => leading(half, sign),
            Function::Sech => leading(half.recip(), -sign),
            Function::Tanh | Function::Erf => self.nearly(sign),
            Function::Erfc => self.nearly(T::one() - sign),
            Function::Atan => {
                Self::constant(T::pi() * half * sign).minus(&self.whole_power(-1).apply(function))
            }
            _ => self.nearly(T::zero()),
        }
    }
}

impl<T: Real> Value<T> for Expansion<T> {
    fn constant(value: T) -> Self {
        Self::of(vec![Power::new(value, T::zero())], 0)
    }

    fn plus(&self, other: &Self) -> Self {
        let apart = self.rate.iter().copied().chain(other.rate.iter().map(|power| power.scaled(-T::one())));
        let larger = match merged(apart.collect()).first() {
            _ if self.terms.is_empty() => {
                return self.joined(other, other.rate.clone()).with(other.terms.clone());
            }
            _ if other.terms.is_empty() => return other.plus(self),
            None => {
                return self.joined(other, self.rate.clone()).with([&self.terms[..], &other.terms].concat());
            }
            Some(first) if first.coefficient > T::zero() => self,
            Some(_) => other,
        };
        self.joined(other, larger.rate.clone()).with(larger.terms.clone()).inexact()
    }

    fn negated(&self) -> Self {
        self.with(self.terms.iter().map(|power| power.scaled(-T::one())).collect())
    }

    fn times(&self, other: &Self) -> Self {
        let mut product = self.joined(other, merged([&self.rate[..], &other.rate].concat()));
        let first = self.terms.first().zip(other.terms.first());
        let last = product.last_order(first.map_or(0, |(a, b)| a.order.saturating_add(b.order)));
        let mut terms = Vec::new();
        for a in &self.terms {
            let kept = other.terms.iter().take_while(|b| a.order.saturating_add(b.order) <= last);
            terms.extend(kept.map(|b| a.times(b)));
        }
        product.is_exact &= terms.len() == self.terms.len() * other.terms.len();
        product.with(terms)
    }

    fn whole_power(&self, exponent: i32) -> Self {
        match exponent {
            0..=4 => (0..exponent).fold(Self::constant(T::one()), |product, _| product.times(self)),
            _ => self.raised(T::from_f64(exponent.into()), &|jet| jet.powi(exponent)),
        }
    }

    fn power(&self, exponent: T, _: Option<Rational64>) -> Self {
        self.raised(exponent, &|jet| jet.pow(exponent))
    }

    fn apply(&self, function: Function) -> Self {
        match (function, self.growth()) {
            (Function::Sqrt, _) => self.raised(T::from_f64(0.5), &Jet::sqrt),
            (Function::Log, _) => self
                .factored()
                .filter(|own| own.0.order == 0 || !self.rate.is_empty())
                .map_or(self.nearly(T::zero()), |(first, rest)| {
                    let constant =
                        Self { is_exact: first.order == 0, ..Self::constant(first.coefficient.ln()) };
                    self.composed(T::one(), rest, &Jet::ln)
                        .plus(&constant)
                        .plus(&self.plain(self.rate.clone()))
                }),
            (_, Some(sign)) => self.of_growing(function, T::from_f64(sign)),
            _ if self.rate.is_empty() => self.of_bounded(function),
            _ => {
                let at_zero = Jet::line(T::zero(), T::one(), 2).apply(function);
                match at_zero.value().partial_cmp(&T::zero()) {
                    Some(Ordering::Equal) => self.times(&self.nearly(at_zero.coefficient(1))),
                    _ => self.nearly(at_zero.value()),
                }
            }
        }
    }
}

#[test]
fn formulas_have_their_leading_powers() {
    let leading = |text: &str| {
        let formula = crate::Formula::parse(text).and_then(|formula| formula.bind(&[])).unwrap();
        let expansion = Program::<f64>::new(&formula).unwrap().at_infinity(4);
        let powers = expansion.powers().unwrap().iter().take(3).map(|own| [own.coefficient, own.exponent]);
        (powers.collect::<Vec<_>>().concat(), expansion.is_its_powers())
    };
    for (text, expected, is_exact) in [
        ("2/x + 3*x^-2.5", &[2.0, 1.0, 3.0, 2.5][..], true),
        ("sqrt(x^2 + 4) - x", &[2.0, 1.0, -2.0, 3.0, 4.0, 5.0], false),
        ("3*exp(x)/(1 + exp(x)) + exp(-x)/x", &[3.0, 0.0], false),
        ("sinh(x)/cosh(x - 1) + sin(x)/x^3", &[std::f64::consts::E, 0.0], false),
        ("atan(-x)*erf(x)", &[-std::f64::consts::FRAC_PI_2, 0.0, 1.0, 1.0, -1.0 / 3.0, 3.0], false),
        ("log(1 + exp(x))/x^3 + sech(x)", &[1.0, 2.0], false),
        ("exp(-x)", &[], false),
    ] {
        let (found, is_all) = leading(text);
        let agree = found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-14);
        assert!(agree && found.len() == expected.len() && is_all == is_exact, "{text}: {found:?}");
    }
}

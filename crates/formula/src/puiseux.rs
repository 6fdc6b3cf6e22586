//! Series in a root of t, for a formula at a singular point such as `x^(4/3)` or `sin(x)/x` at 0.

use num_integer::Integer;
use num_rational::Rational64;
use titchmarsh_numbers::{Analytic, Jet};

use crate::program::cancels;
use crate::{Function, Program, Value};

/// The highest root that is tried. It admits every exponent with two decimals.
pub const MAX_ROOT: usize = 100;
/// Whole powers of t that may be lost when leading terms cancel, as in `(x - sin(x))/x^3`.
const SPARE_POWERS: usize = 6;

/// `s^valuation` times a Taylor series in s.
#[derive(Clone, Debug)]
pub struct Puiseux<T> {
    /// The lowest power of s.
    pub valuation: i64,
    /// The coefficients from that power on.
    pub series: Jet<T>,
    /// Whether a root or a quotient met a zero, so that a plain jet at this point would fail.
    pub singular: bool,
}

/// Why a formula has no series in s.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NoSeries {
    /// It has one in this further root of s.
    NeedsRoot(usize),
    /// It has a logarithm, an irrational power or an essential singularity.
    Transcendental,
}

type Expansion<T> = Result<Puiseux<T>, NoSeries>;

impl<T: Analytic> Program<T> {
    /// The series in s, where t = end · s^root, to at least `length` coefficients if little cancels.
    pub fn puiseux(&self, end: T, root: usize, length: usize) -> Expansion<T> {
        let length = length + SPARE_POWERS * root;
        self.run(|value, slope| {
            let mut stored = vec![T::zero(); root + 1];
            (stored[0], stored[root]) = (value, slope * end);
            Puiseux::new(0, stored, length + root, false)
        })
    }

    /// The least multiple of `root` for which [`Program::puiseux`] has a series, and a short one.
    pub fn least_root(&self, side: T, mut root: usize) -> Option<(usize, Puiseux<T>)> {
        while root <= MAX_ROOT {
            match self.puiseux(side, root, 1) {
                Ok(series) => return Some((root, series)),
                Err(NoSeries::NeedsRoot(more)) => root = root.saturating_mul(more),
                Err(NoSeries::Transcendental) => break,
            }
        }
        None
    }
}

impl<T: Analytic> Puiseux<T> {
    /// Moves leading zeros into the valuation.
    fn new(valuation: i64, mut stored: Vec<T>, length: usize, singular: bool) -> Expansion<T> {
        if stored.iter().any(|c| !c.is_finite()) {
            return Err(NoSeries::Transcendental);
        }
        let zeros = stored.iter().position(|c| !c.is_zero()).unwrap_or(0);
        stored.drain(..zeros);
        let length = if length == usize::MAX { length } else { length - zeros };
        Ok(Self {
            valuation: valuation.saturating_add(zeros as i64),
            series: Jet::new(stored, length),
            singular,
        })
    }

    fn from_jet(valuation: i64, jet: Jet<T>, singular: bool) -> Expansion<T> {
        let length = jet.length();
        Self::new(valuation, jet.into_stored(), length, singular)
    }

    /// The series from the power `lowest` on, which must not exceed the valuation, cut to `length`.
    pub fn lowered(&self, lowest: i64, length: usize) -> Jet<T> {
        let zeros = usize::try_from(self.valuation.saturating_sub(lowest)).unwrap_or(0);
        let length = self.series.length().saturating_add(zeros).min(length);
        let stored = std::iter::repeat_n(T::zero(), zeros).chain(self.series.stored().iter().copied());
        Jet::new(stored.take(length).collect(), length)
    }

    fn sum(&self, other: &Self) -> Expansion<T> {
        let lowest = self.valuation.min(other.valuation);
        // A constant is known to every order, so the other operand's length bounds the work.
        let length =
            [self, other].map(|part| part.series.length()).into_iter().filter(|&n| n < usize::MAX).max();
        let [a, b] = [self, other].map(|part| part.lowered(lowest, length.unwrap_or(1)));
        let sum = &a + &b;
        let length = sum.length();
        let mut stored = sum.into_stored();
        for k in 0..stored.len() {
            if !stored[k].is_zero() && !cancels(stored[k], a.coefficient(k)) {
                break;
            }
            stored[k] = T::zero();
        }
        Self::new(lowest, stored, length, self.singular || other.singular)
    }

    fn raised(&self, exact: Option<Rational64>, f: impl Fn(&Jet<T>) -> Jet<T>) -> Expansion<T> {
        if self.valuation == 0 {
            return Self::from_jet(0, f(&self.series), self.singular);
        }
        let exact = exact.ok_or(NoSeries::Transcendental)?;
        let scaled = self.valuation.checked_mul(*exact.numer()).ok_or(NoSeries::Transcendental)?;
        match exact.denom() / exact.denom().gcd(&self.valuation) {
            1 => {
                let singular = self.singular || !exact.is_integer() || *exact.numer() < 0;
                Self::from_jet(scaled / exact.denom(), f(&self.series), singular)
            }
            more => Err(NoSeries::NeedsRoot(more as usize)),
        }
    }

    fn function(&self, function: Function) -> Expansion<T> {
        if function == Function::Sqrt {
            return self.raised(Some(Rational64::new(1, 2)), Jet::sqrt);
        }
        if function == Function::Tan {
            return self.function(Function::Sin).over(&self.function(Function::Cos));
        }
        if self.valuation < 0 || (function == Function::Log && self.valuation > 0) {
            return Err(NoSeries::Transcendental);
        }
        let argument = self.lowered(0, self.series.length().saturating_mul(2));
        let result = argument.apply(function);
        let length = result.length();
        let mut stored = result.into_stored();
        let has_zeros = matches!(function, Function::Sin | Function::Cos | Function::Log);
        if let Some(value) =
            stored.first_mut().filter(|value| has_zeros && cancels(**value, argument.value()))
        {
            *value = T::zero();
        }
        Self::new(0, stored, length, self.singular)
    }
}

impl<T: Analytic> Value<T> for Expansion<T> {
    fn constant(value: T) -> Self {
        Ok(Puiseux { valuation: 0, series: Jet::constant(value), singular: false })
    }
    fn plus(&self, other: &Self) -> Self {
        borrow(self)?.sum(borrow(other)?)
    }
    fn negated(&self) -> Self {
        borrow(self).map(|a| Puiseux { series: -&a.series, ..*a })
    }
    fn times(&self, other: &Self) -> Self {
        let (a, b) = (borrow(self)?, borrow(other)?);
        Puiseux::from_jet(
            a.valuation.saturating_add(b.valuation),
            &a.series * &b.series,
            a.singular || b.singular,
        )
    }
    fn whole_power(&self, exponent: i32) -> Self {
        borrow(self)?.raised(Some(i64::from(exponent).into()), |jet| jet.powi(exponent))
    }
    fn power(&self, exponent: T, exact: Option<Rational64>) -> Self {
        borrow(self)?.raised(exact, |jet| Value::power(jet, exponent, exact))
    }
    fn apply(&self, function: Function) -> Self {
        borrow(self)?.function(function)
    }
}

fn borrow<T>(expansion: &Expansion<T>) -> Result<&Puiseux<T>, NoSeries> {
    expansion.as_ref().map_err(|reason| *reason)
}

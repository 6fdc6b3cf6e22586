//! Ends and breakpoints, which keep their order and their distances however close they are.

use std::cmp::Ordering;

use titchmarsh_numbers::{Analytic, Field, Real, Wide};

use crate::{Formula, FormulaError, Program};

/// The scalar in which points that were typed are told apart.
pub(crate) type Fine = Wide<18>;
/// The same for points that take Newton's method.
type Coarse = Wide<4>;
/// Points are one if they agree in all but this many bits of such a scalar.
const SPARE_BITS: f64 = 48.0;
/// Doubles decide the order of points that differ by more than this part of their size.
const CLOSE: f64 = 1e-11;
/// Points that differ by less than this part of their size are one point, unless more digits can be had.
pub(crate) const SAME_POINT: f64 = 1e-14;

/// A point that can be had in any precision.
#[derive(Clone, Debug)]
pub struct Point {
    /// Its value as a double.
    pub x: f64,
    source: Source,
}

#[derive(Clone, Debug)]
enum Source {
    Constant(Formula),
    /// A simple zero of this derivative of the formula.
    Zero(Formula, usize),
}

impl Point {
    /// The value of a formula without x.
    pub fn constant(formula: Formula) -> Result<Self, FormulaError> {
        let x = Program::new(&formula)?.as_constant();
        let x = x.ok_or_else(|| formula.fault_at(formula.root(), "this must not depend on x"))?;
        Ok(Self { x, source: Source::Constant(formula) })
    }

    /// The shortest decimal that rounds to a double.
    pub fn at(x: f64) -> Result<Self, FormulaError> {
        Self::constant(Formula::parse(&format!("{x:e}"))?.bind(&[])?)
    }

    /// The zero near x of a derivative of a formula.
    pub(crate) fn zero_of(formula: &Formula, derivative: usize, x: f64) -> Self {
        Self { x, source: Source::Zero(formula.clone(), derivative) }
    }

    /// The point at −x.
    pub fn reflected(&self) -> Self {
        let source = match &self.source {
            Source::Constant(formula) => Source::Constant(formula.negated()),
            Source::Zero(formula, derivative) => Source::Zero(formula.reflected(), *derivative),
        };
        Self { x: 0.0 - self.x, source }
    }

    /// The point in the precision of `T`.
    #[inline(never)]
    pub fn value<T: Analytic>(&self) -> Result<T, FormulaError> {
        let (formula, derivative) = match &self.source {
            Source::Constant(formula) => return Ok(Program::new(formula)?.value(T::zero())),
            Source::Zero(formula, derivative) => (formula, *derivative),
        };
        let program = Program::<T>::new(formula)?;
        if let Some((value, slope)) = program.as_line() {
            return Ok(-value / slope);
        }
        let mut x = T::from_f64(self.x);
        for _ in 0..=(T::BITS / 24).ilog2() {
            let jet = program.jet(x, T::one(), derivative + 2);
            let step =
                jet.coefficient(derivative) / jet.coefficient(derivative + 1).mul_count(derivative + 1);
            if !(step.magnitude() <= 1e-6 * self.x.abs()) {
                break;
            }
            x -= step;
        }
        Ok(x)
    }

    /// Its formula, if it was typed.
    pub fn formula(&self) -> Option<&Formula> {
        if let Source::Constant(formula) = &self.source { Some(formula) } else { None }
    }

    /// The formula that it is the value of, or with a number the one whose derivative of that order it is a zero of.
    pub fn definition(&self) -> (&Formula, Option<usize>) {
        match &self.source {
            Source::Constant(formula) => (formula, None),
            Source::Zero(formula, derivative) => (formula, Some(*derivative)),
        }
    }

    /// The point as a fraction, if it was typed as one.
    pub fn exact(&self) -> Option<crate::Rational64> {
        self.formula().and_then(|formula| formula.nodes()[formula.root()].exact)
    }

    /// The point to many digits and how many bits of it are right, unless it is a zero that Newton's method cannot find.
    pub(crate) fn refined(&self) -> Option<(Fine, f64)> {
        let Source::Zero(formula, derivative) = &self.source else {
            return Some((self.value().ok()?, f64::from(Fine::BITS) - SPARE_BITS));
        };
        if Program::<f64>::new(formula).ok()?.as_line().is_some() {
            return Some((self.value().ok()?, f64::from(Fine::BITS) - SPARE_BITS));
        }
        let (x, bits) = (self.value::<Coarse>().ok()?, f64::from(Coarse::BITS) - SPARE_BITS);
        let jet = Program::<Coarse>::new(formula).ok()?.jet(x, Coarse::one(), derivative + 2);
        let step = jet.coefficient(*derivative) / jet.coefficient(derivative + 1);
        (step.is_finite() && step.log2_abs() <= x.log2_abs() - bits).then(|| (x.resize(), bits))
    }

    /// The order of two points.
    pub fn compare(&self, other: &Self) -> Ordering {
        if !((self.x - other.x).abs() <= CLOSE * self.x.abs()) {
            return self.x.total_cmp(&other.x);
        } else if let Some((a, b)) = self.exact().zip(other.exact()) {
            return a.cmp(&b);
        }
        match self.refined().zip(other.refined()) {
            Some(((a, own), (b, its))) if (a - b).log2_abs() <= a.log2_abs() - own.min(its) => {
                Ordering::Equal
            }
            Some(((a, _), (b, _))) => {
                if a < b {
                    Ordering::Less
                } else {
                    Ordering::Greater
                }
            }
            None => Self::precedes(other.x, self.x).cmp(&Self::precedes(self.x, other.x)),
        }
    }

    /// The distance to a later point, and its relative error in units of the scalar's epsilon.
    pub fn distance_to<T: Real>(&self, later: &Self) -> Result<(T, f64), FormulaError> {
        let size = self.x.abs().max(later.x.abs());
        let bits = if later.x - self.x >= 0.5 * size { None } else { self.refined().zip(later.refined()) };
        let (distance, bits) = match bits.filter(|(a, b)| a.1.min(b.1) > f64::from(T::BITS)) {
            Some((a, b)) => ((b.0 - a.0).convert(), a.1.min(b.1)),
            None => (later.value::<T>()? - self.value::<T>()?, f64::from(T::BITS)),
        };
        let is_exact =
            self.is_double() && later.is_double() && distance.to_f64().to_bits().trailing_zeros() > 8;
        let lost = size.log2() - distance.log2_abs() + f64::from(T::BITS) - bits;
        Ok((distance, if is_exact { 0.0 } else { 0.5 * lost.exp2().max(1.0) }))
    }

    /// Whether it was typed as a short binary fraction, which no scalar rounds.
    pub fn is_double(&self) -> bool {
        self.exact().is_some_and(|x| x.denom().count_ones() == 1 && x.numer().abs() < 1 << 40)
    }

    /// Whether `a` lies before `b` by more than rounding.
    pub fn precedes(a: f64, b: f64) -> bool {
        a + SAME_POINT * a.abs() < b
    }
}

/// A place for a message, without the last digits that a search for zeros leaves.
pub fn short(x: f64) -> String {
    let rounded: f64 = format!("{x:.11e}").parse().unwrap_or(x) + 0.0;
    match rounded.abs() {
        f64::INFINITY => if x < 0.0 { "-∞" } else { "∞" }.to_string(),
        0.0 | 1e-5..1e12 => rounded.to_string(),
        _ => format!("{rounded:e}"),
    }
}

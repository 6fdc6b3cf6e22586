//! How much of a formula on an interval its Taylor series cannot see.
//!
//! The series of `exp(-25 (x - 60)^2)` about x = 50 is zero to every order that fits a double, and
//! gives no sign of the bump. Only a function that can fall by many orders of magnitude hides a feature
//! in this way, and only when its argument varies much. Its whole range then counts as hidden, and
//! that amount is carried through the rest of the formula.

use num_rational::Rational64;
use titchmarsh_numbers::{Analytic, Field};

use crate::{Function, Interval, Program, Value};

/// A function that varies by less than this many powers of e shows in the series at any point.
const VISIBLE_FOLDS: f64 = 16.0;
/// A power up to this one is no longer than the series that the transport uses.
const VISIBLE_POWER: f64 = 20.0;

/// The values of a formula on an interval.
#[derive(Clone, Copy, Debug)]
pub struct Guard {
    /// An enclosure of the values.
    pub range: Interval,
    /// A bound on the part of them that a Taylor series about a point of the interval may miss.
    pub hidden: f64,
}

impl Program<Interval> {
    /// An enclosure of the values for t in an interval.
    pub fn range(&self, t: Interval) -> Interval {
        self.run_with(|value, slope| value + slope * t, &|spline, value, slope| {
            spline.range(value + slope * t)
        })
    }

    /// The values for t in an interval, with the part that a Taylor series may miss.
    pub fn guard(&self, t: Interval) -> Guard {
        self.run_with(|value, slope| Guard::constant(value + slope * t), &|spline, value, slope| {
            Guard::constant(spline.range(value + slope * t))
        })
    }
}

impl Guard {
    fn new(range: Interval, hidden: f64) -> Self {
        Self { range, hidden: hidden.min(range.width()) }
    }

    /// The hidden part times a factor, which is not worked out when nothing is hidden.
    fn amplified(&self, factor: impl FnOnce() -> Interval) -> f64 {
        if self.hidden == 0.0 { 0.0 } else { self.hidden * factor().magnitude() }
    }

    fn raised(&self, range: Interval, exponent: f64) -> Self {
        let size = self.range.abs();
        // A negative power makes a narrow peak out of a narrow dip.
        let is_steep = !(0.0..=VISIBLE_POWER).contains(&exponent);
        if is_steep && !(exponent.abs() * (size.hi / size.lo).ln() < VISIBLE_FOLDS) {
            return Self::new(range, f64::INFINITY);
        }
        let slope = || size.pow(Interval::from_f64(exponent - 1.0)) * Interval::from_f64(exponent);
        Self::new(range, self.amplified(slope))
    }
}

impl Value<Interval> for Guard {
    fn constant(range: Interval) -> Self {
        Self { range, hidden: 0.0 }
    }
    fn plus(&self, other: &Self) -> Self {
        Self::new(self.range + other.range, self.hidden + other.hidden)
    }
    fn negated(&self) -> Self {
        Self { range: -self.range, hidden: self.hidden }
    }
    fn times(&self, other: &Self) -> Self {
        Self::new(self.range * other.range, self.amplified(|| other.range) + other.amplified(|| self.range))
    }
    fn whole_power(&self, exponent: i32) -> Self {
        self.raised(self.range.powi(exponent), exponent.into())
    }
    fn power(&self, exponent: Interval, _: Option<Rational64>) -> Self {
        self.raised(self.range.pow(exponent), exponent.to_f64())
    }
    fn apply(&self, function: Function) -> Self {
        use Function::*;
        let range = self.range.apply(function);
        let folds = self.range.width() * if function == Tanh { 2.0 } else { 1.0 };
        if matches!(function, Exp | Sinh | Cosh | Tanh | Sech) && !(folds < VISIBLE_FOLDS) {
            // Where tanh has levelled off, the width of its range is only rounding.
            let rest =
                if function == Tanh { 2.0 * (-2.0 * self.range.abs().lo).exp() } else { f64::INFINITY };
            return Self::new(range, rest);
        }
        if matches!(function, Erf | Erfc) && !(self.range.powi(2).width() < VISIBLE_FOLDS) {
            let least = self.range.distance(0.0);
            return Self::new(range, 2.0 * least.erf_erfc().1);
        }
        let slope = || match function {
            Exp | Cosh | Sech => range,
            Sinh => self.range.apply(Cosh),
            Tanh => self.range.apply(Sech).powi(2),
            Log => self.range.recip(),
            Sqrt => range.recip(),
            Tan => range.powi(2) + Interval::one(),
            Erf | Erfc => (-self.range.powi(2)).exp() * Interval::from_f64(std::f64::consts::FRAC_2_SQRT_PI),
            Sin | Cos | Atan | Asinh => Interval::one(),
        };
        Self::new(range, self.amplified(slope))
    }
}

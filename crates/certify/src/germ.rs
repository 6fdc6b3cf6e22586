//! A formula next to an anchor as s^v g(s), where the distance is a multiple of s^root, with a bound on the
//! sum of the moduli of g's Taylor coefficients. That sum is finite only if g is analytic on |s| < 1.

use titchmarsh_formula::{Function, NoSeries, Program, Puiseux, Rational64, Value};
use titchmarsh_numbers::{Analytic, Ball, Cx, Field, Jet};

use crate::matrix::Complex;
use crate::polar::Polar;

/// Whole powers of the distance that are kept in order to see leading terms cancel.
const KEPT_POWERS: usize = 8;

type Expansion<const L: usize> = Result<Puiseux<Complex<L>>, NoSeries>;

pub(crate) struct Germ<const L: usize> {
    series: Expansion<L>,
    /// Contains a bound on Σ_{j ≥ 1} |g_j|.
    rest: Ball<L>,
}

fn modulus<const L: usize>(x: Ball<L>) -> Ball<L> {
    if x.is_negative() {
        -x
    } else if x.is_positive() {
        x
    } else {
        x.hull(-x)
    }
}

impl<const L: usize> Germ<L> {
    /// The formula at the distance `end` · s^root.
    pub fn of(program: &Program<Complex<L>>, end: Ball<L>, root: usize) -> Self {
        program.run(|value, slope| {
            let change = slope.scale(end);
            let mut stored = vec![Cx::zero(); root + 1];
            (stored[0], stored[root]) = (value, change);
            let valuation = if value.is_zero() { root } else { 0 };
            let series = Jet::new(stored.split_off(valuation), KEPT_POWERS * root);
            let rest = if value.is_zero() { Ball::zero() } else { modulus(change.re) };
            Self { series: Ok(Puiseux { valuation: valuation as i64, series, singular: false }), rest }
        })
    }

    fn valuation(&self) -> i64 {
        self.series.as_ref().map_or(0, |series| series.valuation)
    }

    /// g(0), which is real since the formula is.
    fn head(&self) -> Ball<L> {
        // Valuations saturate, so a huge one is not to be believed.
        let is_known =
            |found: &&Puiseux<_>| found.series.length() > 0 && found.valuation.unsigned_abs() < 1 << 30;
        let known = self.series.as_ref().ok().filter(is_known);
        known
            .map(|found| found.series.value())
            .filter(|head| head.im.has_zero())
            .map_or(Ball::UNDEFINED, |head| head.re)
    }

    fn total(&self) -> Ball<L> {
        modulus(self.head()) + self.rest
    }

    /// v, g(0) and the bound on the other terms.
    pub fn parts(&self) -> (i64, Ball<L>, Ball<L>) {
        (self.valuation().clamp(-1 << 30, 1 << 30), self.head(), self.rest)
    }

    /// Whether the formula is negative for 0 < s ≤ 1, or positive there.
    pub fn is_negative(&self) -> Option<bool> {
        (modulus(self.head()) - self.rest).is_positive().then(|| self.head().is_negative())
    }

    /// Bounds on the modulus for 0 < |s| ≤ 1, with t = |s|^−root.
    pub fn enclosure(&self, root: usize) -> Option<Polar> {
        let (least, most) = (modulus(self.head()) - self.rest, self.total());
        most.is_finite().then(|| Polar::near_zero(least, most, self.valuation(), root))
    }

    /// A result, where `rest` bounds its coefficients beyond the power `lowest`. If the first of them cancel,
    /// the new head is one of those.
    fn new(series: Expansion<L>, lowest: i64, rest: Ball<L>) -> Self {
        let mut germ = Self { series, rest };
        if germ.valuation() > lowest {
            germ.rest -= modulus(germ.head());
        }
        Self { rest: germ.rest.upper_abs(), ..germ }
    }

    /// The coefficients of (1 + w)^a are at most those of (1 − w)^−|a| in modulus.
    fn raised(&self, series: Expansion<L>, exponent: Ball<L>) -> Self {
        let mut germ = Self { series, rest: Ball::zero() };
        let log = (Ball::one() - self.rest / modulus(self.head())).ln();
        germ.rest = (modulus(germ.head()) * ((-modulus(exponent) * log).exp() - Ball::one())).upper_abs();
        germ
    }
}

impl<const L: usize> Value<Complex<L>> for Germ<L> {
    fn constant(value: Complex<L>) -> Self {
        Self { series: Value::constant(value), rest: Ball::zero() }
    }
    fn plus(&self, other: &Self) -> Self {
        let lowest = self.valuation().min(other.valuation());
        let beyond = |germ: &Self| if germ.valuation() == lowest { germ.rest } else { germ.total() };
        Self::new(self.series.plus(&other.series), lowest, beyond(self) + beyond(other))
    }
    fn negated(&self) -> Self {
        Self { series: self.series.negated(), rest: self.rest }
    }
    fn times(&self, other: &Self) -> Self {
        let rest = self.rest * other.total() + modulus(self.head()) * other.rest;
        Self::new(self.series.times(&other.series), self.valuation().saturating_add(other.valuation()), rest)
    }
    fn whole_power(&self, exponent: i32) -> Self {
        let series = self.series.whole_power(exponent);
        if exponent < 0 {
            return self.raised(series, Ball::from_f64(exponent.into()));
        }
        let rest = self.total().powi(exponent) - modulus(self.head()).powi(exponent);
        Self::new(series, self.valuation().saturating_mul(exponent.into()), rest)
    }
    fn power(&self, exponent: Complex<L>, exact: Option<Rational64>) -> Self {
        self.raised(self.series.power(exponent, exact), exponent.re)
    }
    fn apply(&self, function: Function) -> Self {
        use Function::*;
        // The argument is a + w, and the moduli of w's coefficients add up to `w`.
        let (a, w) =
            if self.valuation() > 0 { (Ball::zero(), self.total()) } else { (self.head(), self.rest) };
        let by_addition = |(even, odd): (Ball<L>, Ball<L>)| {
            let (sinh, cosh) = w.sinh_cosh();
            modulus(even) * (cosh - Ball::one()) + modulus(odd) * sinh
        };
        let swapped = |(first, second)| (second, first);
        let rest = match function {
            Sqrt => return self.raised(self.series.apply(Sqrt), Ball::from_f64(0.5)),
            Tan => return self.apply(Sin).over(&self.apply(Cos)),
            Tanh => return self.apply(Sinh).over(&self.apply(Cosh)),
            Sech => return self.apply(Cosh).whole_power(-1),
            Exp => by_addition((a.exp(), a.exp())),
            Sin => by_addition(a.sin_cos()),
            Cos => by_addition(swapped(a.sin_cos())),
            Sinh => by_addition(a.sinh_cosh()),
            Cosh => by_addition(swapped(a.sinh_cosh())),
            Log => -(Ball::one() - w / modulus(a)).ln(),
            // The k-th Taylor coefficient about a real point is at most 1/k.
            Atan | Asinh => -(Ball::one() - w).ln(),
            // The derivative's series is dominated by that of (2/√π) exp(−a² + 2|a|w + w²).
            Erf | Erfc => {
                w.mul_count(2) / Ball::pi().sqrt() * (w * (modulus(a).mul_count(2) + w) - a * a).exp()
            }
        };
        Self::new(self.series.apply(function), 0, rest)
    }
}

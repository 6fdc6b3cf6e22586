//! Enclosures of a function on a cell of the plane, by its modulus and its argument.
//!
//! A cell may reach to infinity, or to a singular point. It then has a parameter t ≥ 1, which is |u|/R on
//! |u| ≥ R and η/|u| on |u| ≤ η, and the logarithm of the modulus is bounded by a + b log t + c (t − 1).
//! That covers powers exactly, logarithms by a small power, and exponentials. On any other cell b = c = 0.
//!
//! A [`Polar`] also says that the function is finite at each point, and analytic if the cell is not part of
//! the real axis. Where that cannot be shown, an operation gives `None`.

mod functions;

use titchmarsh_formula::Rational64;
use titchmarsh_numbers::{Analytic, Ball, Cx};

use crate::range::Range;

/// Powers of t are counted in this unit, lcm(1, …, 20) · 100, so that the usual fractions are exact.
pub(crate) const POWER_UNIT: f64 = 23_279_256_000.0;

/// `level + power · log t / POWER_UNIT + rate · (t − 1)`. An infinite end in any of the three leaves that
/// side without a bound, but only `level.lo = −∞` admits a zero of the function.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Growth {
    pub level: Range,
    pub power: Range,
    pub rate: Range,
}

impl Growth {
    fn flat(level: Range) -> Self {
        Self { level, power: Range::ZERO, rate: Range::ZERO }
    }

    fn map(self, f: impl Fn(Range) -> Range) -> Self {
        Self { level: f(self.level), power: f(self.power), rate: f(self.rate) }
    }

    fn zip(self, other: Self, f: impl Fn(Range, Range) -> Range) -> Self {
        Self {
            level: f(self.level, other.level),
            power: f(self.power, other.power),
            rate: f(self.rate, other.rate),
        }
    }

    /// The values for all t, by 0 ≤ log t ≤ t − 1.
    pub fn range(self) -> Range {
        let top = |g: Self| {
            let falls = g.rate.hi <= 0.0 && (g.power.over(POWER_UNIT) + g.rate).hi <= 0.0;
            if falls { g.level.hi } else { f64::INFINITY }
        };
        Range::new(-top(self.map(|part| -part)), top(self))
    }
}

/// The values `exp(size + iπ angle)`, and zero if the size has no lower bound.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Polar {
    pub size: Growth,
    /// In half turns. For a real function it is 0, 1 or everything.
    pub angle: Range,
    pub is_real: bool,
}

/// The angle of a real function with these values, or with the signs of these.
fn real_angle(values: Range) -> Range {
    match values {
        _ if values.lo >= 0.0 => Range::ZERO,
        _ if values.hi <= 0.0 => Range::ONE,
        _ => Range::ENTIRE,
    }
}

impl Polar {
    pub const ONE: Self = Self::unit(Range::ZERO, true);

    const fn unit(angle: Range, is_real: bool) -> Self {
        Self { size: Growth { level: Range::ZERO, power: Range::ZERO, rate: Range::ZERO }, angle, is_real }
    }

    fn new(size: Growth, angle: Range, is_real: bool) -> Self {
        let angle = match angle.is_finite() {
            _ if is_real => real_angle(angle.cos_pi()),
            true => angle - Range::point(2.0 * (0.25 * angle.lo + 0.25 * angle.hi).round()),
            false => Range::ENTIRE,
        };
        Self { size, angle, is_real }
    }

    /// The variable of a bounded cell.
    pub fn cell(log_modulus: Range, angle: Range) -> Self {
        Self::new(Growth::flat(log_modulus), angle, angle == Range::ZERO || angle == Range::ONE)
    }

    /// The variable of a cell that goes from this one's modulus to infinity (+1) or to zero (−1).
    pub fn extended(mut self, way: f64) -> Self {
        self.size.power = Range::point(way * POWER_UNIT);
        self
    }

    /// A constant, which must be finite.
    pub fn constant<const L: usize>(value: Cx<Ball<L>>) -> Self {
        // Doubles could not hold its size.
        let shift = value.re.log2_reach().max(value.im.log2_reach()).clamp(-1e8, 1e8).round();
        let shift = if shift.abs() < 100.0 || value.is_zero() { 0.0 } else { shift };
        let part = |x: Ball<L>| Range::of(x.scale_by_two(-shift as i32));
        let mut polar = Self::rectangle(part(value.re), part(value.im));
        polar.size.level = polar.size.level + Range::point(shift) * Range::LN_2;
        polar
    }

    /// A function whose modulus lies between two multiples of t^(−valuation/root).
    pub fn near_zero<const L: usize>(least: Ball<L>, most: Ball<L>, valuation: i64, root: usize) -> Self {
        let log = |size: Ball<L>| Self::constant(Cx::real(size)).size.level;
        let level =
            Range::new(if least.is_positive() { log(least).lo } else { f64::NEG_INFINITY }, log(most).hi);
        let power = (Range::of(Ball::<1>::ratio(valuation, -1)) * Range::point(POWER_UNIT)).over(root as f64);
        Self::new(Growth { level, power, rate: Range::ZERO }, Range::ENTIRE, false)
    }

    fn rectangle(re: Range, im: Range) -> Self {
        if im == Range::ZERO {
            return Self { size: Growth::flat(re.abs().ln()), angle: real_angle(re), is_real: true };
        }
        Self::new(Growth::flat((re.square() + im.square()).ln().over(2.0)), im.argument(re), false)
    }

    /// The real and the imaginary parts.
    pub fn parts(self) -> (Range, Range) {
        let modulus = self.size.range().exp();
        (
            modulus * self.angle.cos_pi(),
            if self.is_real { Range::ZERO } else { modulus * self.angle.sin_pi() },
        )
    }

    pub fn never_vanishes(self) -> bool {
        self.size.level.lo.is_finite()
    }

    pub fn is_not_negative(self) -> bool {
        self.is_real && self.angle == Range::ZERO
    }

    pub fn is_negative(self) -> bool {
        self.is_real && self.angle == Range::ONE && self.never_vanishes()
    }

    /// Whether the values keep off zero and the negative axis. The angle is then the principal one.
    pub fn avoids_the_cut(self) -> bool {
        self.never_vanishes() && -1.0 < self.angle.lo && self.angle.hi < 1.0
    }

    /// Whether roots and logarithms are principal ones. A real function counts where it is positive.
    fn has_a_logarithm(self) -> bool {
        if self.is_real { !self.is_negative() } else { self.avoids_the_cut() }
    }

    /// The product with `exp(iπ angle)`.
    pub fn turned(self, angle: f64) -> Self {
        self.times(Self::unit(Range::point(angle), angle.fract() == 0.0))
    }

    pub fn negated(self) -> Self {
        self.turned(1.0)
    }

    pub fn times(self, other: Self) -> Self {
        Self::new(
            self.size.zip(other.size, |a, b| a + b),
            self.angle + other.angle,
            self.is_real && other.is_real,
        )
    }

    pub fn recip(self) -> Option<Self> {
        self.never_vanishes().then(|| Self::new(self.size.map(|part| -part), -self.angle, self.is_real))
    }

    /// A constant power. `exact` is the exponent as a fraction, if it is one.
    pub fn power(self, exponent: Range, exact: Option<Rational64>) -> Option<Self> {
        let is_short = |e: &Rational64| e.numer().unsigned_abs().max(e.denom().unsigned_abs()) < 1 << 53;
        let scaled = |part: Range| match exact.filter(is_short) {
            Some(e) => (part * Range::point(*e.numer() as f64)).over(*e.denom() as f64),
            None => part * exponent,
        };
        let is_whole = exact.is_some_and(|e| e.is_integer());
        if !(self.never_vanishes() || exponent.lo > 0.0) || !(is_whole || self.has_a_logarithm()) {
            return None;
        }
        let angle = match exact {
            _ if !self.is_real => scaled(self.angle),
            Some(e) if is_whole && e.numer() % 2 != 0 => self.angle,
            // An exponent that is known only roughly may be an odd number.
            None if exponent.lo.ceil() <= exponent.hi && !self.is_not_negative() => Range::ENTIRE,
            // A root of a real function is taken where it is defined.
            _ => Range::ZERO,
        };
        let mut size = self.size.map(scaled);
        if !self.never_vanishes() {
            size.level.lo = f64::NEG_INFINITY;
        }
        Some(Self::new(size, angle, self.is_real))
    }

    /// Either of two functions.
    pub fn hull(self, other: Self) -> Self {
        Self::new(
            self.size.zip(other.size, Range::hull),
            self.angle.hull(other.angle),
            self.is_real && other.is_real,
        )
    }

    /// `1 + self`, for a bounded function.
    fn plus_one(self) -> Self {
        let (modulus, cos) = (self.size.range().exp(), self.angle.cos_pi());
        // |1 + w|² = (|w| + cos)² + 1 − cos², which rises with the cosine.
        let square = |cos: Range| (modulus + cos).square() + (Range::ONE - cos) * (Range::ONE + cos);
        let size = Growth::flat(Range::new(square(cos.bottom()).lo, square(cos.top()).hi).ln().over(2.0));
        if self.is_real {
            return Self { size, angle: real_angle(Range::ONE + modulus * cos), is_real: true };
        }
        let mut angle = self.angle.sin_pi().argument((-self.size.range()).exp() + cos);
        if modulus.hi < 1.0 {
            // The disc about 1 is seen from 0 under the angle arcsin |w|.
            let tangent = modulus.top() * (-(Range::ONE - modulus.top().square()).ln().over(2.0)).exp();
            angle = angle.meet(Range::within(tangent.atan().over_pi().hi));
        } else if !angle.is_finite() && self.angle.abs().hi < 1.0 {
            angle = self.angle.hull(Range::ZERO);
        }
        Self::new(size, angle, false)
    }

    /// A sum lies in every closed half-plane that holds both terms, also where they may cancel.
    pub fn plus(self, other: Self) -> Self {
        let sum = self.plus_by_sizes(other);
        match (!sum.angle.is_finite() && !sum.is_real).then(|| self.wedge(other)).flatten() {
            Some((wedge, _)) => Self::new(sum.size, wedge, false),
            None => sum,
        }
    }

    /// A wedge that holds both functions, and its opening, if that is half a turn at most.
    fn wedge(self, other: Self) -> Option<(Range, f64)> {
        let wedges = [-2.0, 0.0, 2.0].map(|turn| self.angle.hull(other.angle + Range::point(turn)));
        let opened = wedges.into_iter().map(|wedge| (wedge, (wedge.top() - wedge.bottom()).hi));
        opened.filter(|found| found.1 <= 1.0).min_by(|a, b| a.1.total_cmp(&b.1))
    }

    fn plus_by_sizes(self, other: Self) -> Self {
        let factored = |large: Self, small: Self| {
            let ratio = small.times(large.recip()?);
            Some((ratio.size.range().hi, large, ratio)).filter(|found| found.0 < f64::INFINITY)
        };
        let best = [factored(self, other), factored(other, self)]
            .into_iter()
            .flatten()
            .min_by(|a, b| a.0.total_cmp(&b.0));
        let product = best.map(|(excess, large, ratio)| (excess, large.times(ratio.plus_one())));
        match product {
            Some((excess, product)) if excess <= Range::LN_2.hi => product,
            _ => {
                let plain = self.plus_by_the_larger(other);
                product
                    .map(|found| found.1)
                    .filter(|p| p.never_vanishes() && !plain.angle.is_finite())
                    .unwrap_or(plain)
            }
        }
    }

    /// A sum is at most twice its larger term. If both lie in a wedge of opening θ < π, so does the sum, and
    /// it is at least cos(θ/2) times either term.
    fn plus_by_the_larger(self, other: Self) -> Self {
        let mut size = self.size.zip(other.size, |a, b| Range::up_to(a.hi.max(b.hi)));
        size.level = size.level + Range::LN_2;
        let is_real = self.is_real && other.is_real;
        let Some((wedge, opening)) = self.wedge(other).filter(|found| found.1 < 1.0) else {
            return Self::new(size, Range::ENTIRE, is_real);
        };
        let rank = |f: Self| (f.never_vanishes(), f.size.rate.lo, f.size.power.lo, f.size.level.lo);
        let mut least = if rank(self) > rank(other) { self.size } else { other.size };
        least.level = least.level + Range::point(opening).over(2.0).cos_pi().ln();
        Self::new(least.zip(size, |low, high| Range::new(low.lo, high.hi)), wedge, is_real)
    }
}

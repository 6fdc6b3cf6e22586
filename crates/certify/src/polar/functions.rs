//! The elementary functions of an enclosure, on their principal branches.

use titchmarsh_formula::{Function, Rational64};
use titchmarsh_numbers::{Analytic, Ball, Cx, Field};

use super::{Growth, POWER_UNIT, Polar};
use crate::range::Range;

/// The logarithm of the modulus, about 1/8, up to which an odd function is taken to be nearly linear.
const SMALL: f64 = -2.0;

impl Polar {
    pub fn apply(self, function: Function) -> Option<Self> {
        use Function::*;
        let size = self.size.range();
        if matches!(function, Sin | Tan | Atan | Sinh | Tanh | Asinh | Erf) && size.hi <= SMALL {
            // For |z| ≤ 1/2 each of these is z (1 + w) with |w| ≤ |z|², and erf is 2/√π times that.
            let w = Self::new(Growth::flat(Range::up_to((size + size).hi)), Range::ENTIRE, self.is_real);
            let value = self.times(w.plus_one());
            return Some(if function == Erf { value.times(Self::over_root_of_pi(2.0)) } else { value });
        }
        let turns = || self.parts().0.over_pi();
        let real = |values: Range| Self::rectangle(values, Range::ZERO);
        match function {
            Exp => Some(self.exp()),
            Log => self.ln(),
            Sqrt => self.power(Range::point(0.5), Some(Rational64::new(1, 2))),
            Sin if self.is_real => Some(real(turns().sin_pi())),
            Cos if self.is_real => Some(real(turns().cos_pi())),
            Tan if self.is_real => Some(self.apply(Sin)?.times(self.apply(Cos)?.recip()?)),
            Atan if self.is_real => Some(real(self.parts().0.atan())),
            Sin => Some(self.turned(0.5).apply(Sinh)?.turned(-0.5)),
            Cos => self.turned(0.5).apply(Cosh),
            Tan => Some(self.turned(0.5).apply(Tanh)?.turned(-0.5)),
            Atan => self.atan(),
            Sinh => Some(self.exp().plus(self.negated().exp().negated()).halved()),
            Cosh => Some(self.exp().plus(self.negated().exp()).halved()),
            Sech => self.apply(Cosh)?.recip(),
            Tanh if self.angle.cos_pi().hi < 0.0 => Some(self.negated().tanh()?.negated()),
            Tanh => self.tanh(),
            Asinh => self.asinh(),
            Erf | Erfc => self.error_function(function == Erfc),
        }
    }

    pub fn halved(mut self) -> Self {
        self.size.level = self.size.level - Range::LN_2;
        self
    }

    fn tanh(self) -> Option<Self> {
        let falling = self.negated().exp();
        let square = falling.times(falling);
        Some(Self::ONE.plus(square.negated()).times(Self::ONE.plus(square).recip()?))
    }

    fn atan(self) -> Option<Self> {
        let side = self.angle.cos_pi();
        if self.size.range().lo >= -SMALL && side.abs().lo > 0.0 {
            let right_angle = Self::rectangle(Range::PI * Range::point(0.5 * side.lo.signum()), Range::ZERO);
            return Some(right_angle.plus(self.recip()?.apply(Function::Atan)?.negated()));
        }
        let log = |turn: f64| Self::ONE.plus(self.turned(turn)).ln();
        Some(log(-0.5)?.plus(log(0.5)?.negated()).turned(0.5).halved())
    }

    fn asinh(self) -> Option<Self> {
        let (side, is_large) = (self.angle.cos_pi(), self.size.range().lo >= 1.0);
        let root = |z: Self| Self::ONE.plus(z.times(z)).apply(Function::Sqrt);
        if side.hi < 0.0 {
            Some(self.negated().asinh()?.negated())
        } else if is_large && side.lo > 0.0 {
            self.times(Self::ONE.plus(root(self.recip()?)?)).ln()
        } else if self.is_real {
            Some(Self::rectangle(self.parts().0.asinh(), Range::ZERO))
        } else {
            self.plus(root(self)?).ln()
        }
    }

    fn over_root_of_pi(numerator: f64) -> Self {
        Self::constant(Cx::real(Ball::<1>::from_f64(numerator) / Ball::pi().sqrt()))
    }

    fn error_function(self, is_complement: bool) -> Option<Self> {
        let (side, least) = (self.angle.cos_pi(), self.size.range().bottom());
        if least.lo >= 1.0 && (side.lo >= 0.0 || side.hi <= 0.0) {
            // For Re z ≥ 0, erfc z = exp(−z²) (1 + w)/(z √π). Three integrations by parts of ∫ g(t) exp(−2zt) dt,
            // with g = exp(−t²), give |w| ≤ (|g″(0)| + ∫ |g‴|)/|2z|² < 2/|z|².
            let (is_right, bound) = (side.lo >= 0.0, Range::LN_2 - least - least);
            let z = if is_right { self } else { self.negated() };
            let w = Self::new(Growth::flat(Range::up_to(bound.hi)), Range::ENTIRE, self.is_real);
            let factor = z.recip()?.times(w.plus_one()).times(Self::over_root_of_pi(1.0));
            let small = z.times(z).negated().exp().times(factor);
            return Some(match (is_complement, is_right) {
                (true, true) => small,
                (true, false) => Self::rectangle(Range::point(2.0), Range::ZERO).plus(small.negated()),
                (false, true) => Self::ONE.plus(small.negated()),
                (false, false) => Self::ONE.plus(small.negated()).negated(),
            });
        }
        let (re, im) = self.parts();
        if self.is_real {
            return Some(Self::rectangle(if is_complement { re.erfc() } else { re.erf() }, Range::ZERO));
        }
        let (erf, erfc) =
            (re.is_finite() && im.is_finite()).then(|| Cx::new(re.ball(), im.ball()).erf_erfc())?;
        Some(if is_complement { erfc } else { erf }).filter(|value| value.is_finite()).map(Self::constant)
    }

    /// The upper ends of a [`Growth`] that bounds the real part.
    fn real_part_above(self) -> Growth {
        let (Growth { level, power, rate }, cos) = (self.size, self.angle.cos_pi().top());
        let (range, nothing) = (self.size.range(), Growth::flat(Range::ZERO));
        // As t − 1 ≥ log t, a rate that is not negative may count as a power.
        let least = (power + rate * Range::point(POWER_UNIT)).bottom();
        if cos.hi < 0.0 && rate.lo >= 0.0 && least.lo > 0.0 {
            // t^γ ≥ 1 + γ (t − 1) for γ ≥ 1, and t^γ ≥ 1 + γ log t always.
            let first = cos * level.bottom().exp();
            let slope = first * least;
            return match least.lo >= POWER_UNIT {
                true => Growth { level: first, rate: slope.over(POWER_UNIT), ..nothing },
                false => Growth { level: first, power: slope, ..nothing },
            };
        }
        if cos.hi <= 0.0 || range.hi < f64::INFINITY {
            Growth::flat(cos * range.exp())
        } else if rate.hi <= 0.0 && power.hi <= POWER_UNIT {
            let first = cos * level.top().exp();
            Growth { level: first, rate: first, ..nothing }
        } else {
            Growth { rate: Range::ENTIRE, ..nothing }
        }
    }

    pub fn exp(self) -> Self {
        // Where one side has no bound, the ends of a part may cross. That side then gives way.
        let ordered = |above: Range, below: Range| match (-below.hi, above.hi) {
            (lo, hi) if hi < 0.0 => Range::new(lo.min(hi), hi),
            (lo, hi) => Range::new(lo, hi.max(lo)),
        };
        let size = self.real_part_above().zip(self.negated().real_part_above(), ordered);
        Self::new(size, self.parts().1.over_pi(), self.is_real)
    }

    pub fn ln(self) -> Option<Self> {
        if !(self.never_vanishes() && self.has_a_logarithm()) {
            return None;
        }
        let (re, im) = (self.size.range(), if self.is_real { Range::ZERO } else { self.angle * Range::PI });
        let mut log = Self::rectangle(re, im);
        if !re.is_finite() {
            // With a ≥ 1: a + b log t ≤ a t^(b/a), and a + b log t + c (t − 1) ≤ (a + b + c) t.
            let Growth { level, power, rate } = self.size.map(|part| part.abs().top());
            let first = (level + im.abs().top()).hull(Range::ONE).top();
            let (first, power) = match rate.hi == 0.0 && first.is_finite() {
                true => (first, power.over(first.hi).hi),
                false => (first + power.over(POWER_UNIT) + rate, POWER_UNIT),
            };
            log.size.level.hi = first.ln().hi;
            log.size.power.hi = power;
        }
        Some(log)
    }
}

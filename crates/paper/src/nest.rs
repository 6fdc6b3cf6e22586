//! num-dual's nested hyper-duals as carriers of the derivatives by one variable, and real formulas on them.

use num_dual::{Dual, Dual2, Dual3, DualNum};
use titchmarsh_formula::{Function, Program, Rational64, Value};
use titchmarsh_numbers::Jet;

/// `f64` inside any number of duals, all seeded in the same direction, so that the part with the
/// indices i, j, … is the derivative of order i + j + ….
pub trait Nest: DualNum<Primitive = f64> + Copy {
    /// The highest derivative that it holds.
    const DEPTH: usize;
    /// The number whose k-th derivative is `part(first + k)`.
    fn from_parts(part: &impl Fn(usize) -> f64, first: usize) -> Self;
    /// The k-th derivative.
    fn part(&self, k: usize) -> f64;
    /// `value + slope t`.
    fn line(value: f64, slope: f64) -> Self {
        Self::from_parts(&|k| [value, slope, 0.0][k.min(2)], 0)
    }
}

impl Nest for f64 {
    const DEPTH: usize = 0;
    #[inline(always)]
    fn from_parts(part: &impl Fn(usize) -> f64, first: usize) -> Self {
        part(first)
    }
    #[inline(always)]
    fn part(&self, _: usize) -> f64 {
        *self
    }
}

macro_rules! nest {
    ($dual:ident, $depth:literal, $($k:literal $field:ident),*) => {
        impl<D: Nest> Nest for $dual<D> {
            const DEPTH: usize = D::DEPTH + $depth;
            #[inline(always)]
            fn from_parts(part: &impl Fn(usize) -> f64, first: usize) -> Self {
                Self::new(D::from_parts(part, first), $(D::from_parts(part, first + $k)),*)
            }
            #[inline(always)]
            fn part(&self, k: usize) -> f64 {
                match k.saturating_sub(D::DEPTH) {
                    $($k => self.$field.part(D::DEPTH),)*
                    _ => self.re.part(k),
                }
            }
        }
    };
}

nest!(Dual, 1, 1 eps);
nest!(Dual2, 2, 1 v1, 2 v2);
nest!(Dual3, 3, 1 v1, 2 v2, 3 v3);

/// The product. A deep nest has one copy of it, since it unrolls to as many as ten thousand multiplications.
#[inline(always)]
pub(crate) fn times<D: Nest>(a: &D, b: &D) -> D {
    #[inline(never)]
    fn called<D: Nest>(a: &D, b: &D) -> D {
        *a * b
    }
    if D::DEPTH < 6 { *a * b } else { called(a, b) }
}

/// A value of a real formula.
#[derive(Clone, Copy)]
pub(crate) struct RealValue<D>(pub D);

/// A real formula at t.
#[inline]
pub(crate) fn value(program: &Program<f64>, t: f64) -> f64 {
    let line = |value: f64, slope: f64| RealValue(value + slope * t);
    program.as_line().map_or_else(|| program.run(line), |(value, slope)| line(value, slope)).0
}

impl<D: Nest> RealValue<D> {
    /// The number over its value. The derivatives of a power or a logarithm stay in range there.
    fn unit(&self) -> D {
        self.0 * self.0.re().recip()
    }

    fn inverse(&self) -> D {
        if D::DEPTH == 0 { self.0.recip() } else { self.unit().recip() * self.0.re().recip() }
    }
}

impl<D: Nest> Value<f64> for RealValue<D> {
    fn constant(value: f64) -> Self {
        Self(value.into())
    }
    fn plus(&self, other: &Self) -> Self {
        Self(self.0 + other.0)
    }
    fn negated(&self) -> Self {
        Self(-self.0)
    }
    fn times(&self, other: &Self) -> Self {
        Self(times(&self.0, &other.0))
    }
    fn whole_power(&self, exponent: i32) -> Self {
        match exponent {
            ..0 => Self(self.inverse()).whole_power(-exponent),
            0 => Self::constant(1.0),
            1 => *self,
            _ if exponent % 2 == 0 => self.times(self).whole_power(exponent / 2),
            _ => self.whole_power(exponent - 1).times(self),
        }
    }
    fn power(&self, exponent: f64, _: Option<Rational64>) -> Self {
        let value = self.0.re().powf(exponent);
        Self(if D::DEPTH == 0 { value.into() } else { self.unit().powf(exponent) * value })
    }
    fn apply(&self, function: Function) -> Self {
        let (u, value) = (self.0, self.0.re());
        Self(match function {
            Function::Exp => u.exp(),
            Function::Log if D::DEPTH == 0 => u.ln(),
            Function::Log => self.unit().ln() + value.ln(),
            Function::Sqrt if D::DEPTH == 0 => u.sqrt(),
            Function::Sqrt => self.unit().sqrt() * value.sqrt(),
            Function::Sin => u.sin(),
            Function::Cos => u.cos(),
            Function::Tan => u.tan(),
            Function::Atan if value.abs() <= 1.0 => u.atan(),
            Function::Atan => -self.inverse().atan() + std::f64::consts::FRAC_PI_2.copysign(value),
            Function::Sinh => u.sinh(),
            Function::Cosh => u.cosh(),
            Function::Tanh if value.abs() <= 1.0 => u.tanh(),
            // By their Taylor polynomials, since num-dual lacks erf and its asinh overflows.
            Function::Asinh | Function::Erf | Function::Erfc => {
                let (series, change) = (Jet::line(value, 1.0, D::DEPTH + 1).apply(function), u - value);
                let (last, others) = series.stored().split_last().unwrap_or((&0.0, &[]));
                others.iter().rfold(D::from(*last), |sum, &c| times(&sum, &change) + c)
            }
            // num-dual's tanh overflows. With e = exp(−|u|), sech = 2e/(1 + e²) and |tanh| = 1 − e sech.
            Function::Tanh | Function::Sech => {
                let small = (u * -value.signum()).exp();
                let sech = times(&small, &(times(&small, &small) + 1.0).recip()) * 2.0;
                if function == Function::Sech { sech } else { (-times(&small, &sech) + 1.0) * value.signum() }
            }
        })
    }
}

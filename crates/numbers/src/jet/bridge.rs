//! The bridge to num-dual: a function written over `DualNum` runs on jets of any length.

use std::cmp::Ordering;
use std::f64::consts::{LN_2, LN_10};
use std::fmt;
use std::iter::{Product, Sum};
use std::ops::{Add, AddAssign, Div, DivAssign, Mul, MulAssign, Neg, Rem, RemAssign, Sub, SubAssign};

use num_dual::{DualNum, DualStruct, Mappable};
use num_traits::{FromPrimitive, Inv, Num, One, Signed, Zero};

use super::Jet;

/// A jet of doubles as a [`DualNum`]. As for num-dual's own types, comparisons see the value alone.
#[derive(Clone, Debug)]
pub struct DualJet(pub Jet<f64>);

/// Below this size of the argument the closed forms of the spherical Bessel functions cancel.
const BESSEL_SERIES_RADIUS: f64 = 2.0;
/// Terms of their series that reach rounding within that radius, for the value alone.
const BESSEL_SERIES_TERMS: usize = 14;

impl DualJet {
    fn value(&self) -> f64 {
        self.0.value()
    }

    /// The function of `self` that has this value and this derivative.
    fn chain(&self, value: f64, slope: &Self) -> Self {
        if self.0.stored().len() <= 1 {
            return Self(Jet::new(vec![value], self.0.length()));
        }
        Self((&self.0.derivative() * &slope.0).integral(value))
    }

    fn with_value(self, value: f64) -> Self {
        let length = self.0.length();
        let rest = self.0.into_stored().into_iter().skip(1);
        Self(Jet::new(std::iter::once(value).chain(rest).collect(), length))
    }

    /// The spherical Bessel function of order 0, 1 or 2.
    fn bessel(&self, order: u8) -> Self {
        let l = f64::from(order);
        if self.value().abs() < BESSEL_SERIES_RADIUS {
            // j_l = x^l/(2l+1)!! Σ_k (−x²/2)^k / (k! (2l+3) ⋯ (2l+2k+1)), by Horner's rule.
            let square = self.powi(2);
            let terms = BESSEL_SERIES_TERMS + self.0.full_width() / 2;
            let sum = (1..=terms)
                .rev()
                .map(|k| k as f64)
                .fold(Self::one(), |sum, k| sum * &square / (-2.0 * k * (2.0 * (l + k) + 1.0)) + 1.0);
            return sum * self.powi(order.into()) / [1.0, 3.0, 15.0][usize::from(order)];
        }
        // j_{l+1} = (2l+1) j_l / x − j_{l−1}, from j_{−1} = cos x / x.
        let (sin, cos) = self.sin_cos();
        let step = |(lower, j): (Self, Self), l: u8| (j.clone(), j * f64::from(2 * l + 1) / self - lower);
        (0..order).fold((cos / self, sin / self), step).1
    }
}

/// One operator in all its forms, from its form on two references to jets.
macro_rules! operator {
    ($trait:ident $method:ident $assign_trait:ident $assign:ident |$a:ident, $b:ident| $body:expr) => {
        impl $trait<&DualJet> for DualJet {
            type Output = Self;
            fn $method(self, other: &Self) -> Self {
                let ($a, $b) = (&self.0, &other.0);
                Self($body)
            }
        }
        operator!(@owned $trait $method $assign_trait $assign DualJet);
        operator!(@owned $trait $method $assign_trait $assign f64);
    };
    (@owned $trait:ident $method:ident $assign_trait:ident $assign:ident $other:ty) => {
        impl $trait<$other> for DualJet {
            type Output = Self;
            fn $method(self, other: $other) -> Self {
                self.$method(&Self::from(other))
            }
        }
        impl $assign_trait<$other> for DualJet {
            fn $assign(&mut self, other: $other) {
                *self = self.clone().$method(other);
            }
        }
    };
}

operator!(Add add AddAssign add_assign |a, b| a + b);
operator!(Sub sub SubAssign sub_assign |a, b| a - b);
operator!(Mul mul MulAssign mul_assign |a, b| a * b);
operator!(Div div DivAssign div_assign |a, b| a / b);
operator!(Rem rem RemAssign rem_assign |a, b| remainder(a, b));

/// Between its jumps, `a % b` is `a` less a fixed multiple of `b`.
fn remainder(a: &Jet<f64>, b: &Jet<f64>) -> Jet<f64> {
    let value = a.value() % b.value();
    DualJet(a - &b.scale(((a.value() - value) / b.value()).round())).with_value(value).0
}

impl Neg for DualJet {
    type Output = Self;
    fn neg(self) -> Self {
        Self(-&self.0)
    }
}

impl Inv for DualJet {
    type Output = Self;
    fn inv(self) -> Self {
        self.recip()
    }
}

impl From<f64> for DualJet {
    fn from(value: f64) -> Self {
        Self(Jet::constant(value))
    }
}

impl FromPrimitive for DualJet {
    fn from_i64(value: i64) -> Option<Self> {
        Self::from_f64(value as f64)
    }
    fn from_u64(value: u64) -> Option<Self> {
        Self::from_f64(value as f64)
    }
    fn from_f64(value: f64) -> Option<Self> {
        Some(value.into())
    }
}

impl PartialEq for DualJet {
    fn eq(&self, other: &Self) -> bool {
        self.value() == other.value()
    }
}

impl PartialEq<f64> for DualJet {
    fn eq(&self, other: &f64) -> bool {
        self.value() == *other
    }
}

impl PartialOrd for DualJet {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        self.value().partial_cmp(&other.value())
    }
}

impl PartialOrd<f64> for DualJet {
    fn partial_cmp(&self, other: &f64) -> Option<Ordering> {
        self.value().partial_cmp(other)
    }
}

impl Zero for DualJet {
    fn zero() -> Self {
        0.0.into()
    }
    fn is_zero(&self) -> bool {
        self.value() == 0.0
    }
}

impl One for DualJet {
    fn one() -> Self {
        1.0.into()
    }
}

impl Num for DualJet {
    type FromStrRadixErr = <f64 as Num>::FromStrRadixErr;
    fn from_str_radix(text: &str, radix: u32) -> Result<Self, Self::FromStrRadixErr> {
        f64::from_str_radix(text, radix).map(Self::from)
    }
}

impl Signed for DualJet {
    fn abs(&self) -> Self {
        self.clone() * self.signum()
    }
    fn abs_sub(&self, other: &Self) -> Self {
        if self <= other { Self::zero() } else { self.clone() - other }
    }
    fn signum(&self) -> Self {
        self.value().signum().into()
    }
    fn is_positive(&self) -> bool {
        self.value().is_sign_positive()
    }
    fn is_negative(&self) -> bool {
        self.value().is_sign_negative()
    }
}

impl Sum for DualJet {
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        terms.fold(Self::zero(), Add::add)
    }
}

impl Product for DualJet {
    fn product<I: Iterator<Item = Self>>(factors: I) -> Self {
        factors.fold(Self::one(), Mul::mul)
    }
}

impl fmt::Display for DualJet {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}", self.value())?;
        self.0.stored().iter().enumerate().skip(1).try_for_each(|(k, c)| write!(f, " + {c} t^{k}"))
    }
}

impl DualStruct for DualJet {
    type Real = f64;
    type Inner = f64;
    fn re(&self) -> f64 {
        self.value()
    }
    fn from_inner(inner: &f64) -> Self {
        (*inner).into()
    }
}

impl Mappable<Self> for DualJet {
    type Output<O> = O;
    fn map_dual<M: Fn(Self) -> O, O>(self, map: M) -> O {
        map(self)
    }
}

/// Functions of one argument, each as an expression in that argument.
macro_rules! functions {
    ($u:ident: $($name:ident => $body:expr,)*) => {$(
        fn $name(&self) -> Self {
            let $u = self;
            $body
        }
    )*};
}

impl DualNum for DualJet {
    type Primitive = f64;
    type InnerDual = f64;

    /// A jet's length is known only at run time. Callers use this to size a series, so it is generous.
    const NDERIV: usize = 64;

    fn from_re(re: f64) -> Self {
        re.into()
    }
    fn scale(self, factor: &f64) -> Self {
        Self(self.0.scale(*factor))
    }
    fn powi(&self, exponent: i32) -> Self {
        Self(self.0.powi(exponent))
    }
    fn powf(&self, exponent: f64) -> Self {
        // A whole power is smooth at zero, where the general recurrence divides by the value.
        let whole = exponent as i32;
        if f64::from(whole) == exponent { self.powi(whole) } else { Self(self.0.pow(exponent)) }
    }
    fn powd(&self, exponent: Self) -> Self {
        if exponent.0.length() == usize::MAX {
            self.powf(exponent.value())
        } else {
            (self.ln() * exponent).exp()
        }
    }
    fn log(&self, base: f64) -> Self {
        self.ln() / base.ln()
    }
    fn sin_cos(&self) -> (Self, Self) {
        let (sin, cos) = self.0.sin_cos();
        (Self(sin), Self(cos))
    }
    fn atan2(&self, other: Self) -> Self {
        let angle = if self.abs() <= other.abs() {
            (self.clone() / &other).atan()
        } else {
            -(other.clone() / self).atan()
        };
        angle.with_value(self.value().atan2(other.value()))
    }

    functions! { u:
        recip => Self(u.0.recip()),
        sqrt => Self(u.0.sqrt()),
        cbrt => Self(u.0.power_from(1.0 / 3.0, u.value().cbrt())),
        exp => Self(u.0.exp()),
        exp2 => (u.clone() * LN_2).exp(),
        exp_m1 => u.exp().with_value(u.value().exp_m1()),
        ln => u.chain(u.value().ln(), &u.recip()),
        log2 => u.ln() / LN_2,
        log10 => u.ln() / LN_10,
        ln_1p => (u.clone() + 1.0).ln().with_value(u.value().ln_1p()),
        sin => u.sin_cos().0,
        cos => u.sin_cos().1,
        tan => u.sin() / u.cos(),
        asin => u.chain(u.value().asin(), &(-u.powi(2) + 1.0).powf(-0.5)),
        acos => (-u.asin()).with_value(u.value().acos()),
        atan => u.chain(u.value().atan(), &(u.powi(2) + 1.0).recip()),
        sinh => Self(u.0.sinh_cosh().0),
        cosh => Self(u.0.sinh_cosh().1),
        tanh => Self(u.0.tanh_sech().0),
        asinh => u.chain(u.value().asinh(), &(u.powi(2) + 1.0).powf(-0.5)),
        acosh => u.chain(u.value().acosh(), &(u.powi(2) - 1.0).powf(-0.5)),
        atanh => u.chain(u.value().atanh(), &(-u.powi(2) + 1.0).recip()),
        sph_j0 => u.bessel(0),
        sph_j1 => u.bessel(1),
        sph_j2 => u.bessel(2),
    }
}

#[cfg(test)]
mod tests {
    use num_dual::Dual3;

    use super::*;

    /// Every method of the trait, on an argument in (0, 1).
    fn every_function<D: DualNum<Primitive = f64>>(x: &D) -> Vec<D> {
        let u = x.clone() * x * 0.5 + x.clone() / 4.0 + 0.2;
        let far = u.clone() + 3.0;
        let unary: [fn(&D) -> D; 25] = [
            D::recip,
            D::sqrt,
            D::cbrt,
            D::exp,
            D::exp2,
            D::exp_m1,
            D::ln,
            D::log2,
            D::log10,
            D::ln_1p,
            D::sin,
            D::cos,
            D::tan,
            D::asin,
            D::acos,
            D::atan,
            D::sinh,
            D::cosh,
            D::tanh,
            D::asinh,
            D::atanh,
            D::abs,
            |u| u.powi(-3),
            |u| u.powf(4.0 / 3.0),
            |u| u.log(7.0),
        ];
        let mut values: Vec<D> = unary.iter().map(|f| f(&u)).collect();
        values.extend([
            far.acosh(),
            far.tanh(),
            far.powd(u.clone()),
            (-u.clone()).abs(),
            (-u.clone()).cbrt(),
        ]);
        values.extend([u.atan2(-far.clone()), (-far.clone()).atan2(u.clone()), far.clone().inv()]);
        for argument in [far, u.clone() + 0.9] {
            values.extend([argument.sph_j0(), argument.sph_j1(), argument.sph_j2()]);
        }
        values.push([u.clone(), D::from(2.0).ln().exp()].into_iter().product());
        values.push([u, D::from(2.0).atan().sin()].into_iter().sum());
        values
    }

    #[test]
    fn jets_agree_with_nested_hyper_duals_to_the_sixth_derivative() {
        let mut random = fastrand::Rng::with_seed(3);
        for _ in 0..50 {
            let x = 0.1 + 0.7 * random.f64();
            let nested = every_function(&Dual3::from_re(Dual3::from_re(x).derivative()).derivative());
            let jets = every_function(&DualJet(Jet::line(x, 1.0, 7)));
            for (index, (d, jet)) in nested.iter().zip(&jets).enumerate() {
                let derivatives = [d.re.re, d.re.v1, d.re.v2, d.re.v3, d.v3.v1, d.v3.v2, d.v3.v3];
                let mut factorial = 1.0;
                for (k, derivative) in derivatives.into_iter().enumerate() {
                    let (got, expected) = (jet.0.coefficient(k), derivative / factorial);
                    let close = (got - expected).abs() <= 1e-11 * (1.0 + expected.abs());
                    assert!(close, "function {index}, order {k}, x = {x}: {got} against {expected}");
                    factorial *= (k + 1) as f64;
                }
            }
        }
    }

    #[test]
    fn smooth_functions_are_smooth_at_zero() {
        let x = DualJet(Jet::line(0.0, 1.0, 5));
        assert_eq!(x.powf(2.0).0.stored(), [0.0, 0.0, 1.0]);
        assert_eq!(x.powd(2.0.into()).0.stored(), [0.0, 0.0, 1.0]);
        assert!((x.sph_j0().0.coefficient(4) - 1.0 / 120.0).abs() < 1e-17);
    }

    #[test]
    fn the_remainder_keeps_its_slope() {
        assert_eq!((DualJet(Jet::line(7.0, 1.0, 3)) % 3.0).0.stored(), [1.0, 1.0]);
    }
}

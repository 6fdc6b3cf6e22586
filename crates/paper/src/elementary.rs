//! Every operation of a formula from the exponential, the logarithm and the error function, for complex values.

use titchmarsh_formula::{Function, Rational64, Value};
use titchmarsh_numbers::Field;

use crate::scalar::C;

/// A complex value with the few operations from which the others follow.
pub(crate) trait Elementary: Copy {
    fn number(value: C) -> Self;
    /// The number that this value is a neighbourhood of.
    fn centre(self) -> C;
    fn sum(self, other: Self) -> Self;
    fn product(self, other: Self) -> Self;
    fn scaled(self, factor: C) -> Self;
    fn inverse(self) -> Self;
    fn exp(self) -> Self;
    fn ln(self) -> Self;
    /// erf or erfc.
    fn error_function(self, function: Function) -> Self;
}

/// An [`Elementary`] value that formulas can run on.
#[derive(Clone, Copy)]
pub(crate) struct Derived<E>(pub E);

const I: C = C { re: 0.0, im: 1.0 };

fn one_plus<E: Elementary>(z: E) -> E {
    z.sum(E::number(C::one()))
}

/// `(exp(z) + sign exp(−z)) / 2`.
fn hyperbolic<E: Elementary>(z: E, sign: f64) -> E {
    z.exp().sum(z.scaled(-C::one()).exp().scaled(C::real(sign))).scaled(C::real(0.5))
}

/// From whichever of exp(±z) is small, so that nothing overflows.
fn tanh_sech<E: Elementary>(z: E) -> (E, E) {
    let sign = C::real(z.centre().re.signum());
    let small = z.scaled(-sign).exp();
    let quotient = one_plus(small.product(small)).inverse().scaled(C::real(2.0));
    (one_plus(quotient.scaled(-C::one())).scaled(-sign), small.product(quotient))
}

impl<E: Elementary> Value<C> for Derived<E> {
    fn constant(value: C) -> Self {
        Self(E::number(value))
    }
    fn plus(&self, other: &Self) -> Self {
        Self(self.0.sum(other.0))
    }
    fn negated(&self) -> Self {
        Self(self.0.scaled(-C::one()))
    }
    fn times(&self, other: &Self) -> Self {
        Self(self.0.product(other.0))
    }
    fn whole_power(&self, exponent: i32) -> Self {
        match exponent {
            ..0 => Self(self.0.inverse()).whole_power(-exponent),
            0 => Self::constant(C::one()),
            1 => *self,
            _ if exponent % 2 == 0 => self.times(self).whole_power(exponent / 2),
            _ => self.whole_power(exponent - 1).times(self),
        }
    }
    fn power(&self, exponent: C, _: Option<Rational64>) -> Self {
        Self(self.0.ln().scaled(exponent).exp())
    }
    fn apply(&self, function: Function) -> Self {
        let (z, turned) = (self.0, self.0.scaled(I));
        Self(match function {
            Function::Exp => z.exp(),
            Function::Log => z.ln(),
            Function::Sqrt => self.power(C::real(0.5), None).0,
            Function::Sin => hyperbolic(turned, -1.0).scaled(-I),
            Function::Cos => hyperbolic(turned, 1.0),
            Function::Tan => tanh_sech(turned).0.scaled(-I),
            Function::Atan => {
                let [below, above] = [z.scaled(-I), turned].map(|w| one_plus(w).ln());
                below.sum(above.scaled(-C::one())).scaled(I.scale(0.5))
            }
            Function::Sinh => hyperbolic(z, -1.0),
            Function::Cosh => hyperbolic(z, 1.0),
            Function::Tanh => tanh_sech(z).0,
            Function::Sech => tanh_sech(z).1,
            Function::Asinh => {
                let (sign, square) = (C::real(z.centre().re.signum()), Self(one_plus(z.product(z))));
                z.scaled(sign).sum(square.apply(Function::Sqrt).0).ln().scaled(sign)
            }
            Function::Erf | Function::Erfc => z.error_function(function),
        })
    }
}

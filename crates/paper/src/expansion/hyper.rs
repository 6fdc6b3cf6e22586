//! Complex numbers whose parts are num-dual's nested hyper-duals.
//!
//! num-dual has no complex scalar, and `Complex<Dual>` takes logarithms wrongly near the imaginary axis.
//!
//! A nest holds most derivatives several times. Between operations each is stored once, and a product is
//! taken in the smallest nest that holds the derivatives which are still needed.

use std::marker::PhantomData;

use num_dual::{Dual, Dual2, Dual3};
use titchmarsh_formula::{Function, Value};
use titchmarsh_numbers::{Analytic, Field, Jet};

use super::arithmetic::Arithmetic;
use crate::coefficient::{Coefficient, Point};
use crate::elementary::{Derived, Elementary};
use crate::nest::{Nest, RealValue, times};
use crate::scalar::C;

#[derive(Clone, Copy)]
struct Hyper<D> {
    re: D,
    im: D,
}

impl<D: Nest> Hyper<D> {
    /// From the first `length` derivatives.
    #[inline(always)]
    fn load(parts: &[C], length: usize) -> Self {
        let part = |k: usize| if k < length { parts[k] } else { C::zero() };
        Self { re: D::from_parts(&|k| part(k).re, 0), im: D::from_parts(&|k| part(k).im, 0) }
    }

    #[inline(always)]
    fn store(&self, parts: &mut [C]) {
        for k in 0..parts.len() {
            parts[k] = C::new(self.re.part(k), self.im.part(k));
        }
    }

    #[inline(always)]
    fn square_modulus(&self) -> D {
        times(&self.re, &self.re) + times(&self.im, &self.im)
    }
}

impl<D: Nest> Elementary for Hyper<D> {
    fn number(value: C) -> Self {
        Self { re: value.re.into(), im: value.im.into() }
    }
    fn centre(self) -> C {
        C::new(self.re.re(), self.im.re())
    }
    fn sum(self, other: Self) -> Self {
        Self { re: self.re + other.re, im: self.im + other.im }
    }
    #[inline(always)]
    fn product(self, other: Self) -> Self {
        Self {
            re: times(&self.re, &other.re) - times(&self.im, &other.im),
            im: times(&self.re, &other.im) + times(&self.im, &other.re),
        }
    }
    fn scaled(self, factor: C) -> Self {
        Self { re: self.re * factor.re - self.im * factor.im, im: self.re * factor.im + self.im * factor.re }
    }
    fn inverse(self) -> Self {
        let factor = self.centre().recip();
        let unit = self.scaled(factor);
        let size = unit.square_modulus().recip();
        Self { re: times(&unit.re, &size), im: -times(&unit.im, &size) }.scaled(factor)
    }
    fn exp(self) -> Self {
        let (size, (sin, cos)) = (self.re.exp(), self.im.sin_cos());
        Self { re: times(&size, &cos), im: times(&size, &sin) }
    }
    /// By its Taylor polynomial, since num-dual lacks it.
    fn error_function(self, function: Function) -> Self {
        let series = Jet::line(self.centre(), C::one(), D::DEPTH + 1).apply(function);
        let change = self.sum(Self::number(-self.centre()));
        series
            .stored()
            .iter()
            .rfold(Self::number(C::zero()), |sum, &c| sum.product(change).sum(Self::number(c)))
    }
    /// The logarithm of the value, plus that of a number whose value is 1.
    fn ln(self) -> Self {
        let unit = self.scaled(self.centre().recip());
        let rest =
            Self { re: unit.square_modulus().ln() * 0.5, im: times(&unit.im, &unit.re.recip()).atan() };
        rest.sum(Self::number(self.centre().ln()))
    }
}

/// Part k is the k-th derivative. `D` is the deepest nest.
pub(super) struct HyperDuals<D>(PhantomData<D>);

#[inline(always)]
fn product<D: Nest>(a: &[C], b: &[C], out: &mut [C], length: usize) {
    Hyper::<D>::load(&a[..length], length)
        .product(Hyper::load(&b[..length], length))
        .store(&mut out[..length]);
}

#[inline(always)]
fn quotient<D: Nest>(a: &[C], b: &[C], out: &mut [C], length: usize) {
    let (a, b) = (Hyper::<D>::load(&a[..length], length), Hyper::<D>::load(&b[..length], length));
    let (above, size) = (a.product(Hyper { re: b.re, im: -b.im }), b.square_modulus().recip());
    Hyper { re: times(&above.re, &size), im: times(&above.im, &size) }.store(&mut out[..length]);
}

/// Calls an operation in the smallest nest that has as many derivatives as its result.
macro_rules! in_smallest_nest {
    ($operation:ident($a:ident, $b:ident, $out:ident)) => {
        match $out.len() {
            1 => $operation::<f64>($a, $b, $out, 1),
            2 => $operation::<Dual<f64>>($a, $b, $out, 2),
            3 => $operation::<Dual2<f64>>($a, $b, $out, 3),
            4 => $operation::<Dual3<f64>>($a, $b, $out, 4),
            5 => $operation::<Dual3<Dual<f64>>>($a, $b, $out, 5),
            6 => $operation::<Dual3<Dual2<f64>>>($a, $b, $out, 6),
            length => $operation::<D>($a, $b, $out, length),
        }
    };
}

impl<D: Nest> Arithmetic<f64> for HyperDuals<D> {
    fn product(a: &[C], b: &[C], out: &mut [C]) {
        in_smallest_nest!(product(a, b, out));
    }
    fn quotient(a: &[C], b: &[C], out: &mut [C]) {
        in_smallest_nest!(quotient(a, b, out));
    }
    #[inline(always)]
    fn lowered(part: C, _: usize) -> C {
        part
    }
    fn weight(_: usize) -> f64 {
        1.0
    }
}

/// Q and its derivatives over its value, `length` parts in all.
pub(super) fn derivatives<D: Nest>(coefficient: &Coefficient, point: Point, length: usize) -> Vec<C> {
    let (x, unit, mut parts) = (point.x, point.unit(), vec![C::real(f64::NAN); length]);
    if let Some(real) = &coefficient.real {
        let f = real.run(|value, slope| RealValue(D::line(value + slope * x, slope * unit))).0;
        parts.iter_mut().enumerate().for_each(|(k, part)| part.re = f.part(k));
    }
    if !parts.iter().all(|part| part.is_finite()) {
        let line =
            |value, slope: C| Derived(Hyper::<D>::load(&[value + slope.scale(x), slope.scale(unit)], 2));
        coefficient.complex.run(line).0.store(&mut parts);
    }
    coefficient.normalize(&mut parts, point.shift);
    parts
}

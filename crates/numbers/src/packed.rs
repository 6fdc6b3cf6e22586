//! The scalars that carry a solution: one value of λ or several side by side, real or complex.

use crate::{Analytic, Cx, Field, Real};

/// One real number for each of `WIDTH` independent problems.
pub trait Packed: Field {
    /// What one lane holds.
    type Element: Real;
    /// The number of lanes.
    const WIDTH: usize;
    /// Whether this is the element itself.
    const IS_PLAIN: bool = false;

    /// The same number in every lane.
    fn splat(element: Self::Element) -> Self;
    /// A number for each lane.
    fn from_lanes(element: impl FnMut(usize) -> Self::Element) -> Self;
    /// One lane.
    fn lane(self, index: usize) -> Self::Element;
    /// The same, read where it is stored, for an index that is not a constant.
    fn lane_in_memory(&self, index: usize) -> Self::Element;
    /// Each lane moved up by one, with the last lane of `below` as the first.
    #[inline(always)]
    fn shifted(self, below: Self) -> Self {
        Self::from_lanes(
            #[inline(always)]
            |lane| if lane > 0 { self.lane(lane - 1) } else { below.lane(Self::WIDTH - 1) },
        )
    }
    /// `self · other − product` exactly, for doubles and their rounded product.
    #[inline(always)]
    fn error_of_product(self, other: Self, product: Self) -> Self {
        // Halves of 26 bits multiply exactly.
        let halves = |value: Self| {
            let spread = value * Self::from_f64(134_217_729.0);
            let high = spread - (spread - value);
            (high, value - high)
        };
        let (a, b) = (halves(self), halves(other));
        (a.0 * b.0 - product) + a.0 * b.1 + a.1 * b.0 + a.1 * b.1
    }
    /// `self + a * b`, of which only the bits of a double are wanted.
    #[inline(always)]
    fn add_rough_product(self, a: Self, b: Self) -> Self {
        self.add_product(a, b)
    }
    /// The square root of each lane.
    fn root(self) -> Self;
    /// The larger of two in each lane.
    fn larger(self, other: Self) -> Self;
    /// The largest lane.
    fn largest(self) -> Self::Element;
    /// Runs a kernel with the instructions that this type needs. The kernel must inline.
    #[inline(always)]
    fn vectorized<R>(kernel: impl FnOnce() -> R) -> R {
        kernel()
    }
}

impl<T: Real> Packed for T {
    type Element = T;
    const WIDTH: usize = 1;
    const IS_PLAIN: bool = true;

    #[inline(always)]
    fn splat(element: T) -> T {
        element
    }
    #[inline(always)]
    fn from_lanes(mut element: impl FnMut(usize) -> T) -> T {
        element(0)
    }
    #[inline(always)]
    fn lane(self, _: usize) -> T {
        self
    }
    #[inline(always)]
    fn lane_in_memory(&self, _: usize) -> T {
        *self
    }
    #[inline(always)]
    fn root(self) -> T {
        Analytic::sqrt(self)
    }
    #[inline(always)]
    fn larger(self, other: T) -> T {
        if self > other { self } else { other }
    }
    #[inline(always)]
    fn largest(self) -> T {
        self
    }
}

/// Runs `$call`, in which `$nu` is ν, with the instructions of the lanes `$part`. In doubles ν = 1 and ν = 2 get
/// copies of their own, whose loops unroll, and which are more than twice as fast.
#[macro_export]
macro_rules! unrolled {
    ($part:ty, $nu:ident = $value:expr, $call:expr) => {
        <$part as $crate::Packed>::vectorized(
            #[inline(always)]
            || {
                let $nu = $value;
                if const { <<$part as $crate::Packed>::Element as $crate::Analytic>::BITS == 53 } {
                    if $nu == 1 {
                        let $nu = 1;
                        return $call;
                    } else if $nu == 2 {
                        let $nu = 2;
                        return $call;
                    }
                }
                $call
            },
        )
    };
}

/// The real scalar of one lane of an [`Amplitude`].
pub type Element<A> = <<A as Amplitude>::Part as Packed>::Element;

/// The type of λ and of a solution's entries: real, complex, or complex with a derivative.
pub trait Amplitude: Field {
    /// The real numbers that it is made of.
    type Part: Packed;
    /// Whether it carries a derivative.
    const HAS_SLOPE: bool = false;

    /// The derivative.
    #[inline(always)]
    fn slope(self) -> Cx<Self::Part> {
        Cx::zero()
    }
    /// The same value with this derivative, if the amplitude carries one.
    #[inline(always)]
    fn with_slope(self, _slope: Cx<Self::Part>) -> Self {
        self
    }
    /// A real number.
    fn from_part(part: Self::Part) -> Self;
    /// A complex number. A real amplitude drops the imaginary part.
    fn from_complex(value: Cx<Self::Part>) -> Self;
    /// The value, without any derivative.
    fn to_complex(self) -> Cx<Self::Part>;
    /// The conjugate of the value. It has no derivative, so results stay analytic in λ.
    fn adjoint(self) -> Self;
    /// `sum` plus the squared modulus of the value.
    fn add_square_to(self, sum: Self::Part) -> Self::Part;
    /// The product with a real number.
    fn times(self, factor: Self::Part) -> Self;
    /// `self + other * factor`.
    fn add_times(self, other: Self, factor: Self::Part) -> Self;

    /// The squared modulus of the value.
    #[inline(always)]
    fn square(self) -> Self::Part {
        self.add_square_to(Self::Part::zero())
    }
    /// The same real number in every lane.
    #[inline(always)]
    fn from_element(element: Element<Self>) -> Self {
        Self::from_part(Self::Part::splat(element))
    }
    /// The value in one lane.
    #[inline(always)]
    fn value_in(self, lane: usize) -> Cx<Element<Self>> {
        let value = self.to_complex();
        Cx::new(value.re.lane(lane), value.im.lane(lane))
    }
}

impl<P: Packed> Amplitude for P {
    type Part = P;

    #[inline(always)]
    fn from_part(part: P) -> P {
        part
    }
    #[inline(always)]
    fn from_complex(value: Cx<P>) -> P {
        value.re
    }
    #[inline(always)]
    fn to_complex(self) -> Cx<P> {
        Cx::real(self)
    }
    #[inline(always)]
    fn adjoint(self) -> P {
        self
    }
    #[inline(always)]
    fn add_square_to(self, sum: P) -> P {
        sum.add_product(self, self)
    }
    #[inline(always)]
    fn square(self) -> P {
        self * self
    }
    #[inline(always)]
    fn times(self, factor: P) -> P {
        self * factor
    }
    #[inline(always)]
    fn add_times(self, other: P, factor: P) -> P {
        self.add_product(other, factor)
    }
}

impl<P: Packed> Amplitude for Cx<P> {
    type Part = P;

    #[inline(always)]
    fn from_part(part: P) -> Self {
        Cx::real(part)
    }
    #[inline(always)]
    fn from_complex(value: Self) -> Self {
        value
    }
    #[inline(always)]
    fn to_complex(self) -> Self {
        self
    }
    #[inline(always)]
    fn adjoint(self) -> Self {
        self.conj()
    }
    #[inline(always)]
    fn add_square_to(self, sum: P) -> P {
        sum.add_product(self.re, self.re).add_product(self.im, self.im)
    }
    #[inline(always)]
    fn square(self) -> P {
        self.norm_sqr()
    }
    #[inline(always)]
    fn times(self, factor: P) -> Self {
        self.scale(factor)
    }
    #[inline(always)]
    fn add_times(self, other: Self, factor: P) -> Self {
        P::compound(
            #[inline(always)]
            || Cx::new(self.re.add_product(other.re, factor), self.im.add_product(other.im, factor)),
        )
    }
}

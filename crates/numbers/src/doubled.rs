//! The arithmetic of pairs of doubles, on any lanes.
//!
//! A number is `high + low`, where `low` is at most half a unit in the last place of `high`. The operations are those of
//! Dekker (1971). With u = 2^−53, a sum or a product is within 7 u² of its result, and `add_product` within that of the
//! larger of its terms (Joldes, Muller and Popescu, 2017). Both parts must stay in the range of normal doubles for that.

use std::ops::{Add, Div, Mul, Neg, Sub};

use crate::{DoubleDouble, Field, Packed, assign_ops};

/// A double-double in each lane of `P`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Doubled<P> {
    pub high: P,
    pub low: P,
}

impl<P: Packed<Element = f64>> Doubled<P> {
    /// `a + b`, exactly.
    #[inline(always)]
    fn of_sum(a: P, b: P) -> Self {
        let high = a + b;
        let taken = high - a;
        Self { high, low: (a - (high - taken)) + (b - taken) }
    }

    /// The same if `a` is the larger.
    #[inline(always)]
    fn of_ordered_sum(a: P, b: P) -> Self {
        let high = a + b;
        Self { high, low: b - (high - a) }
    }

    /// The product, whose low part may be a few units in the last place of its high one.
    #[inline(always)]
    fn product(self, other: Self) -> Self {
        let high = self.high * other.high;
        let error = self.high.error_of_product(other.high, high);
        Self { high, low: error.add_product(self.high, other.low).add_product(self.low, other.high) }
    }
}

assign_ops!([P: Packed<Element = f64>] Doubled<P>);

impl<P: Packed<Element = f64>> Add for Doubled<P> {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        let (high, low) = (Self::of_sum(self.high, other.high), Self::of_sum(self.low, other.low));
        let sum = Self::of_ordered_sum(high.high, high.low + low.high);
        Self::of_ordered_sum(sum.high, sum.low + low.low)
    }
}

impl<P: Packed<Element = f64>> Sub for Doubled<P> {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        self.add(-other)
    }
}

impl<P: Packed<Element = f64>> Neg for Doubled<P> {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        Self { high: -self.high, low: -self.low }
    }
}

impl<P: Packed<Element = f64>> Mul for Doubled<P> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        let Self { high, low } = self.product(other);
        Self::of_ordered_sum(high, low)
    }
}

impl<P: Packed<Element = f64>> Div for Doubled<P> {
    type Output = Self;

    #[inline(always)]
    fn div(self, other: Self) -> Self {
        let first = self.high / other.high;
        let product = first * other.high;
        let rest = (self.high - product) - first.error_of_product(other.high, product) + self.low;
        Self::of_ordered_sum(first, rest.sub_product(first, other.low) / other.high)
    }
}

impl<P: Packed<Element = f64>> Field for Doubled<P> {
    #[inline(always)]
    fn from_f64(value: f64) -> Self {
        Self { high: P::from_f64(value), low: P::zero() }
    }

    #[inline(always)]
    fn add_product(self, a: Self, b: Self) -> Self {
        let product = a.product(b);
        let sum = Self::of_sum(self.high, product.high);
        Self::of_ordered_sum(sum.high, sum.low + (self.low + product.low))
    }
    #[inline(always)]
    fn sub_product(self, a: Self, b: Self) -> Self {
        self.add_product(-a, b)
    }
}

impl<P: Packed<Element = f64>> Packed for Doubled<P> {
    type Element = DoubleDouble;

    const WIDTH: usize = P::WIDTH;

    #[inline(always)]
    fn splat(DoubleDouble(Doubled { high, low }): DoubleDouble) -> Self {
        Self { high: P::splat(high), low: P::splat(low) }
    }
    #[inline(always)]
    fn from_lanes(mut element: impl FnMut(usize) -> DoubleDouble) -> Self {
        let mut all = [DoubleDouble::zero(); crate::MAX_LANES];
        (0..P::WIDTH).for_each(|lane| all[lane] = element(lane));
        Self { high: P::from_lanes(|lane| all[lane].0.high), low: P::from_lanes(|lane| all[lane].0.low) }
    }
    #[inline(always)]
    fn lane(self, index: usize) -> DoubleDouble {
        DoubleDouble(Doubled { high: self.high.lane(index), low: self.low.lane(index) })
    }
    #[inline(always)]
    fn lane_in_memory(&self, index: usize) -> DoubleDouble {
        DoubleDouble(Doubled { high: self.high.lane_in_memory(index), low: self.low.lane_in_memory(index) })
    }
    #[inline(always)]
    fn shifted(self, below: Self) -> Self {
        Self { high: self.high.shifted(below.high), low: self.low.shifted(below.low) }
    }
    #[inline(always)]
    fn add_rough_product(self, a: Self, b: Self) -> Self {
        Self { high: self.high.add_product(a.high, b.high), low: P::zero() }
    }
    #[inline(always)]
    fn root(self) -> Self {
        let first = self.high.root();
        let square = first * first;
        let rest = (self.high - square) - first.error_of_product(first, square) + self.low;
        Self::of_ordered_sum(first, rest / (first + first).larger(P::from_f64(f64::MIN_POSITIVE)))
    }
    /// Lanes cannot choose, so the low part is blended by a factor that is 0 or 1.
    #[inline(always)]
    fn larger(self, other: Self) -> Self {
        let (lead, huge) = ((self.high - other.high) + (self.low - other.low), P::from_f64(1e300));
        let own = -(-(lead * huge * huge).larger(P::zero())).larger(-P::one());
        Self {
            high: self.high.larger(other.high),
            low: (self.low * own).add_product(other.low, P::one() - own),
        }
    }
    #[inline(always)]
    fn largest(self) -> DoubleDouble {
        (1..P::WIDTH).fold(self.lane(0), |most, lane| most.larger(self.lane(lane)))
    }
    #[inline(always)]
    fn vectorized<R>(kernel: impl FnOnce() -> R) -> R {
        P::vectorized(kernel)
    }
}

/// Against 256 bits, with sums that cancel to any depth.
#[test]
fn every_operation_keeps_103_bits() {
    use crate::{LaneJob, Real, SimdLevel, Wide};
    struct Check;
    impl LaneJob<DoubleDouble> for Check {
        type Output = ();

        fn run<P: Packed<Element = DoubleDouble>>(self) {
            let mut random = fastrand::Rng::with_seed(5);
            for round in 0..2000 {
                let mut draw = || {
                    let size = DoubleDouble::from_f64(random.f64() - 0.5).scale_by_two(random.i32(-40..40));
                    size / DoubleDouble::from_f64(1.0 + random.f64())
                };
                let (a, b) = (draw(), draw());
                let c = if round % 2 == 0 { draw() } else { (a * b).scale_by_two(-(round % 90)) - a * b };
                let ([x, y, z], [u, v, w]) =
                    ([a, b, c].map(P::splat), [a, b, c].map(Real::convert::<Wide<4>>));
                let near: Wide<4> = (a * b).convert();
                for (got, exact, size) in [
                    (x * y, u * v, u * v),
                    (x / y, u / v, u / v),
                    (z + P::splat(a * b), w + near, w + near),
                    (z.add_product(x, y), w + u * v, w.abs() + (u * v).abs()),
                    (x.larger(-x).root(), u.abs().root(), u.abs().root()),
                    (z.larger(-P::splat(a * b)), w.larger(-near), w.larger(-near).scale_by_two(-50)),
                ] {
                    let miss = got.lane(P::WIDTH - 1).convert::<Wide<4>>() - exact;
                    assert!(miss.abs() <= size.abs().scale_by_two(-103), "{a:?} {b:?} {c:?}");
                }
            }
        }
    }
    [SimdLevel::Off, SimdLevel::Wide].into_iter().for_each(|simd| simd.run_doubled(Check));
}

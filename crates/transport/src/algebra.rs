//! What the entries of a transfer matrix are: numbers for one λ, or polynomials in λ.

use std::marker::PhantomData;

use titchmarsh_numbers::{Amplitude, Element, Field, LaneJob, Packed, SimdLevel};

/// The operations of the Taylor kernel, for coefficients of the type `K`. Here μ is λ less the piece's shift.
#[expect(missing_docs, reason = "the names say it")]
pub trait Algebra<K: Field> {
    type Entry: Copy;

    fn constant(&self, value: f64) -> Self::Entry;
    fn add(&self, a: Self::Entry, b: Self::Entry) -> Self::Entry;
    fn sub(&self, a: Self::Entry, b: Self::Entry) -> Self::Entry;
    fn add_product(&self, sum: Self::Entry, a: Self::Entry, b: Self::Entry) -> Self::Entry;
    fn times(&self, a: Self::Entry, factor: K) -> Self::Entry;
    fn add_times(&self, sum: Self::Entry, a: Self::Entry, factor: K) -> Self::Entry;
    fn div_count(&self, a: Self::Entry, k: usize) -> Self::Entry;
    /// `sum - μ a`.
    fn sub_mu_times(&self, sum: Self::Entry, a: Self::Entry) -> Self::Entry;

    #[inline]
    fn dot(&self, a: &[Self::Entry], b: &[Self::Entry]) -> Self::Entry {
        a.iter().zip(b).fold(self.constant(0.0), |sum, (&a, &b)| self.add_product(sum, a, b))
    }
    /// `a b/k`, or its negative.
    #[inline]
    fn times_ratio(&self, a: Self::Entry, negated: bool, b: usize, k: usize) -> Self::Entry {
        let size = self.div_count(if b == 1 { a } else { self.times(a, K::from_f64(b as f64)) }, k);
        if negated { self.sub(self.constant(0.0), size) } else { size }
    }
}

/// Real coefficients and one value of μ.
#[derive(Clone, Copy, Debug)]
pub struct AtPoint<A>(pub A);

/// One value of μ, of the same type as the coefficients: for paths in complex x, and for balls.
#[derive(Clone, Copy, Debug)]
pub struct Uniform<K>(pub K);

macro_rules! of_numbers {
    ($entry:ty) => {
        type Entry = $entry;

        #[inline(always)]
        fn constant(&self, value: f64) -> $entry {
            Field::from_f64(value)
        }
        #[inline]
        fn add(&self, a: $entry, b: $entry) -> $entry {
            a + b
        }
        #[inline]
        fn sub(&self, a: $entry, b: $entry) -> $entry {
            a - b
        }
        #[inline]
        fn add_product(&self, sum: $entry, a: $entry, b: $entry) -> $entry {
            sum.add_product(a, b)
        }
        #[inline]
        fn div_count(&self, a: $entry, k: usize) -> $entry {
            a.div_count(k)
        }
        #[inline]
        fn sub_mu_times(&self, sum: $entry, a: $entry) -> $entry {
            sum.sub_product(self.0, a)
        }
    };
}

impl<A: Amplitude> Algebra<Element<A>> for AtPoint<A> {
    of_numbers!(A);

    #[inline]
    fn times(&self, a: A, factor: Element<A>) -> A {
        a.times(A::Part::splat(factor))
    }
    #[inline]
    fn add_times(&self, sum: A, a: A, factor: Element<A>) -> A {
        sum.add_times(a, A::Part::splat(factor))
    }
}

impl<K: Field> Algebra<K> for Uniform<K> {
    of_numbers!(K);

    #[inline]
    fn times(&self, a: K, factor: K) -> K {
        a * factor
    }
    #[inline]
    fn add_times(&self, sum: K, a: K, factor: K) -> K {
        sum.add_product(a, factor)
    }
}

/// Polynomials in μ/radius, whose coefficients fill `COUNT` registers of the lanes `P`. Higher powers are cut off.
/// With `IS_ROUGH` the Taylor recurrence keeps only the bits of a double.
pub(crate) struct Polynomials<P, const COUNT: usize, const IS_ROUGH: bool = false> {
    radius: f64,
    lanes: PhantomData<P>,
}

impl<P, const COUNT: usize, const IS_ROUGH: bool> Polynomials<P, COUNT, IS_ROUGH> {
    pub(crate) fn new(radius: f64) -> Self {
        Self { radius, lanes: PhantomData }
    }
}

/// Work on matrices of polynomials, with 16 coefficients at order 2 and 8 above it.
pub(crate) trait OnPolynomials: Sized {
    /// Does it with `COUNT` registers for each of `COLUMNS` entries at a time. It must inline.
    fn run<P: Packed<Element = f64>, const COUNT: usize, const COLUMNS: usize>(self, nu: usize) -> Vec<f64>;

    /// Does it in the widest registers.
    fn at_order(self, nu: usize) -> Vec<f64> {
        SimdLevel::allowed().run(AtOrder(self, nu))
    }
}

struct AtOrder<J>(J, usize);

impl<J: OnPolynomials> AtOrder<J> {
    fn with<P: Packed<Element = f64>, const LONG: usize, const SHORT: usize>(self) -> Vec<f64> {
        match self.1 {
            1 => P::vectorized(
                #[inline(always)]
                || self.0.run::<P, LONG, 2>(1),
            ),
            2 => P::vectorized(
                #[inline(always)]
                || self.0.run::<P, SHORT, 4>(2),
            ),
            nu => P::vectorized(
                #[inline(always)]
                || self.0.run::<P, SHORT, 2>(nu),
            ),
        }
    }
}

impl<J: OnPolynomials> LaneJob for AtOrder<J> {
    type Output = Vec<f64>;

    fn run<P: Packed<Element = f64>>(self) -> Vec<f64> {
        if const { P::WIDTH == 8 } {
            self.with::<P, 2, 1>()
        } else if const { P::WIDTH == 4 } {
            self.with::<P, 4, 2>()
        } else {
            self.with::<P, 16, 8>()
        }
    }
}

/// A loop that always inlines, which `array::from_fn` need not.
#[inline(always)]
fn each<P: Copy, const COUNT: usize>(mut a: [P; COUNT], change: impl Fn(P, usize) -> P) -> [P; COUNT] {
    for k in 0..COUNT {
        a[k] = change(a[k], k);
    }
    a
}

/// The coefficient of the power d.
#[inline(always)]
pub(crate) fn coefficient<P: Packed>(a: &[P], d: usize) -> P::Element {
    a[d / P::WIDTH].lane_in_memory(d % P::WIDTH)
}

/// The product with the variable.
#[inline(always)]
fn raised<P: Packed, const COUNT: usize>(a: [P; COUNT]) -> [P; COUNT] {
    each(
        a,
        #[inline(always)]
        |own, k| own.shifted(if k > 0 { a[k - 1] } else { P::zero() }),
    )
}

impl<P: Packed, const COUNT: usize, const IS_ROUGH: bool> Algebra<P::Element>
    for Polynomials<P, COUNT, IS_ROUGH>
{
    type Entry = [P; COUNT];

    #[inline(always)]
    fn constant(&self, value: f64) -> Self::Entry {
        let mut a = [P::zero(); COUNT];
        a[0] = a[0].shifted(P::from_f64(value));
        a
    }
    #[inline(always)]
    fn add(&self, a: Self::Entry, b: Self::Entry) -> Self::Entry {
        each(
            a,
            #[inline(always)]
            |c, k| c + b[k],
        )
    }
    #[inline(always)]
    fn sub(&self, a: Self::Entry, b: Self::Entry) -> Self::Entry {
        each(
            a,
            #[inline(always)]
            |c, k| c - b[k],
        )
    }
    #[inline(always)]
    fn add_product(&self, sum: Self::Entry, a: Self::Entry, b: Self::Entry) -> Self::Entry {
        self.add(sum, self.dot(&[a], &[b]))
    }
    #[inline(always)]
    fn div_count(&self, a: Self::Entry, k: usize) -> Self::Entry {
        self.times_ratio(a, false, 1, k)
    }
    /// By Horner's rule in the lanes of the first factors. A shift by whole registers costs nothing.
    #[inline(always)]
    fn dot(&self, a: &[Self::Entry], b: &[Self::Entry]) -> Self::Entry {
        let mut sum = [P::zero(); COUNT];
        for lane in (0..P::WIDTH).rev() {
            let mut term = [P::zero(); COUNT];
            for l in 0..a.len() {
                for i in 0..COUNT {
                    let factor = P::splat(a[l][i].lane_in_memory(lane));
                    for k in i..COUNT {
                        term[k] = term[k].add_product(b[l][k - i], factor);
                    }
                }
            }
            sum = self.add(raised(sum), term);
        }
        sum
    }
    #[inline(always)]
    fn times(&self, a: Self::Entry, factor: P::Element) -> Self::Entry {
        each(
            a,
            #[inline(always)]
            |c, _| c * P::splat(factor),
        )
    }
    #[inline(always)]
    fn add_times(&self, sum: Self::Entry, a: Self::Entry, factor: P::Element) -> Self::Entry {
        each(
            sum,
            #[inline(always)]
            |c, k| {
                if IS_ROUGH {
                    c.add_rough_product(a[k], P::splat(factor))
                } else {
                    c.add_product(a[k], P::splat(factor))
                }
            },
        )
    }
    #[inline(always)]
    fn times_ratio(&self, a: Self::Entry, negated: bool, b: usize, k: usize) -> Self::Entry {
        let (above, below) = (if negated { -(b as i32) } else { b as i32 } as f64, k as i32 as f64);
        let ratio =
            if IS_ROUGH { P::from_f64(above / below) } else { P::from_f64(above) / P::from_f64(below) };
        each(
            a,
            #[inline(always)]
            |c, _| if IS_ROUGH { P::zero().add_rough_product(c, ratio) } else { c * ratio },
        )
    }
    #[inline(always)]
    fn sub_mu_times(&self, sum: Self::Entry, a: Self::Entry) -> Self::Entry {
        self.add_times(sum, raised(a), Field::from_f64(-self.radius))
    }
}

//! Doubles in SIMD registers, with the instruction set chosen at run time.

use std::marker::PhantomData;
use std::ops::{Add, Div, Mul, Neg, Sub};
use std::sync::OnceLock;

use fearless_simd::{Level, Simd, SimdBase, SimdFloat, f64x4, f64x8};

use crate::doubled::Doubled;
use crate::{DoubleDouble, Field, Packed, assign_ops};

/// The most lanes of any [`Packed`] type.
pub const MAX_LANES: usize = 8;

/// Work that can be done at any width.
pub trait LaneJob<T = f64> {
    /// What the work gives.
    type Output;
    /// Does the work on the lanes `P`.
    fn run<P: Packed<Element = T>>(self) -> Self::Output;
}

/// An instruction set.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SimdLevel {
    /// One value at a time.
    Off,
    /// 256-bit registers on x86-64, or NEON on ARM.
    Narrow,
    /// AVX-512.
    Wide,
}

impl SimdLevel {
    /// The best that is allowed: `TITCHMARSH_SIMD` may lower it to `avx2` or `off`.
    pub fn allowed() -> Self {
        static LEVEL: OnceLock<SimdLevel> = OnceLock::new();
        *LEVEL.get_or_init(|| match std::env::var("TITCHMARSH_SIMD").as_deref() {
            Ok("off") => Self::Off,
            Ok("avx2") => Self::Narrow,
            _ => Self::Wide,
        })
    }

    /// Runs a job in one lane, with fused multiply-adds if this level and the processor have them.
    pub fn run_single<J: LaneJob>(self, job: J) -> J::Output {
        #[cfg(target_arch = "x86_64")]
        if self != Self::Off && Level::new().as_avx2().is_some() {
            return job.run::<Lanes<fearless_simd::Avx2, f64>>();
        }
        job.run::<f64>()
    }

    /// Runs a job at this level, or at the best lower one that the processor has.
    pub fn run<J: LaneJob>(self, job: J) -> J::Output {
        let level = Level::new();
        #[cfg(target_arch = "x86_64")]
        if self == Self::Wide && level.as_avx512().is_some() {
            return job.run::<Lanes<fearless_simd::Avx512, f64x8<_>>>();
        }
        #[cfg(target_arch = "x86_64")]
        if self != Self::Off && level.as_avx2().is_some() {
            return job.run::<Lanes<fearless_simd::Avx2, f64x4<_>>>();
        }
        #[cfg(target_arch = "aarch64")]
        if self != Self::Off && level.as_neon().is_some() {
            return job.run::<Lanes<fearless_simd::Neon, f64x4<_>>>();
        }
        let _ = level;
        job.run::<f64>()
    }

    /// Runs a job on four double-doubles at a time, or on one if the level or the processor has no such lanes.
    pub fn run_doubled<J: LaneJob<DoubleDouble>>(self, job: J) -> J::Output {
        #[cfg(target_arch = "x86_64")]
        if self != Self::Off && Level::new().as_avx2().is_some() {
            return job.run::<Doubled<Lanes<fearless_simd::Avx2, f64x4<_>>>>();
        }
        #[cfg(target_arch = "aarch64")]
        if self != Self::Off && Level::new().as_neon().is_some() {
            return job.run::<Doubled<Lanes<fearless_simd::Neon, f64x4<_>>>>();
        }
        job.run::<DoubleDouble>()
    }
}

/// An instruction set whose token can be had without asking the processor again.
///
/// Constants such as `zero()` have no operand to take a token from, and the safe way to get one is an
/// atomic load and a branch, inside loops of a few instructions.
trait Detected: Simd + std::fmt::Debug {
    fn detected() -> Self;
}

macro_rules! detected {
    ($architecture:literal, $name:ident) => {
        #[cfg(target_arch = $architecture)]
        impl Detected for fearless_simd::$name {
            #[inline(always)]
            #[expect(unsafe_code, reason = "see the trait")]
            fn detected() -> Self {
                // SAFETY: only `Lanes` calls this. It is private, and the only places that name it for an
                // instruction set are in `SimdLevel`, after the processor was found to have that set.
                unsafe { Self::assume_supported() }
            }
        }
    };
}

detected!("x86_64", Avx512);
detected!("x86_64", Avx2);
detected!("aarch64", Neon);

/// The vector of doubles `V`, of the instruction set `S`.
#[derive(Clone, Copy, Debug)]
struct Lanes<S, V>(V, PhantomData<S>);

/// Implements the scalar's traits, given how the vector `$vector` of `$width` doubles does each operation.
macro_rules! lanes {
    ($vector:ty, $width:literal, $splat:expr, $load:expr, $lane:expr, $largest:expr) => {
        lanes!(@operators $vector, Add add, Sub sub, Mul mul, Div div);
        assign_ops!([S: Detected] Lanes<S, $vector>);

        impl<S: Detected> Neg for Lanes<S, $vector> {
            type Output = Self;
            #[inline(always)]
            fn neg(self) -> Self {
                Self(-self.0, PhantomData)
            }
        }

        impl<S: Detected> Field for Lanes<S, $vector> {
            #[inline(always)]
            fn from_f64(value: f64) -> Self {
                Self($splat(S::detected(), value), PhantomData)
            }
            #[inline(always)]
            fn add_product(self, a: Self, b: Self) -> Self {
                Self(a.0.mul_add(b.0, self.0), PhantomData)
            }
            #[inline(always)]
            fn sub_product(self, a: Self, b: Self) -> Self {
                Self((-a.0).mul_add(b.0, self.0), PhantomData)
            }
        }

        impl<S: Detected> Packed for Lanes<S, $vector> {
            type Element = f64;
            const WIDTH: usize = $width;

            #[inline(always)]
            fn splat(element: f64) -> Self {
                Self::from_f64(element)
            }
            #[inline(always)]
            fn from_lanes(element: impl FnMut(usize) -> f64) -> Self {
                Self($load(S::detected(), std::array::from_fn(element)), PhantomData)
            }
            #[inline(always)]
            fn lane(self, index: usize) -> f64 {
                $lane(&self.0)[index]
            }
            #[inline(always)]
            fn lane_in_memory(&self, index: usize) -> f64 {
                $lane(&self.0)[index]
            }
            #[inline(always)]
            fn error_of_product(self, other: Self, product: Self) -> Self {
                (-product).add_product(self, other)
            }
            #[inline(always)]
            fn root(self) -> Self {
                Self(self.0.sqrt(), PhantomData)
            }
            #[inline(always)]
            fn larger(self, other: Self) -> Self {
                Self(self.0.max(other.0), PhantomData)
            }
            #[inline(always)]
            fn largest(self) -> f64 {
                $largest(self.0)
            }
            #[inline(always)]
            fn vectorized<R>(kernel: impl FnOnce() -> R) -> R {
                S::detected().vectorize(kernel)
            }
        }
    };
    (@operators $vector:ty, $($trait:ident $method:ident),*) => {$(
        impl<S: Detected> $trait for Lanes<S, $vector> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(self.0.$method(other.0), PhantomData)
            }
        }
    )*};
}

lanes!(f64x8<S>, 8, f64x8::splat, f64x8::load_array, f64x8::as_slice, f64x8::reduce_max);
lanes!(f64x4<S>, 4, f64x4::splat, f64x4::load_array, f64x4::as_slice, f64x4::reduce_max);
lanes!(f64, 1, |_, x| x, |_, [x]: [f64; 1]| x, std::slice::from_ref, std::convert::identity);

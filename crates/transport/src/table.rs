//! The transfer matrix of a piece as a polynomial in λ, in doubles or in double-doubles.
//!
//! It costs about two evaluations to build, and then each λ is a few hundred multiply-adds.

use std::any::Any;

use titchmarsh_numbers::{Amplitude, DoubleDouble, LaneJob, Packed, Real, SimdLevel, cast, with_pooled};

use crate::Piece;
use crate::algebra::{OnPolynomials, Polynomials, coefficient};

/// The most that a root of the characteristic equation times the half-length of a piece may be in doubles.
/// Oscillating solutions lose a factor cosh(2 · REACH) to cancellation in each step.
pub const REACH: f64 = 1.5;
/// The first power of x that a table may lack. In doubles (2 · REACH)^m / m! is below the rounding from there on.
const POWERS: [usize; 2] = [28, 44];
/// The binary logarithm of 44!.
const FACTORIAL: f64 = 180.8;

/// The reach up to which a table in double-doubles leaves out less than an eighth of 2^−bits.
pub fn reach_of_table(bits: u32) -> f64 {
    0.5 * ((FACTORIAL - f64::from(bits) - 3.0) / POWERS[1] as f64).exp2()
}

/// The coefficients of each entry, in powers of (λ − shift)/radius. Those of two neighbours alternate.
#[derive(Clone, Debug)]
pub(crate) struct Table<T = f64> {
    coefficients: Vec<T>,
    inverse_radius: T,
}

/// The coefficients of one entry at the order n. The d-th belongs to the power d n − (n − 1) of x, or a higher.
pub(crate) const fn length<T: Real>(n: usize) -> usize {
    (POWERS[(T::BITS > f64::MANTISSA_DIGITS) as usize] + n - 1).div_ceil(n)
}

/// About how many bytes a table takes.
pub(crate) const fn bytes<T: Real>(n: usize) -> usize {
    if T::HAS_RANGE_OF_DOUBLES { n * n * length::<T>(n) * size_of::<T>() } else { 0 }
}

struct Build<'a, T> {
    piece: &'a Piece<T>,
    radius: f64,
    /// The last term that needs more bits than a double has, and the last of all.
    terms: [usize; 2],
}

impl<T: Real> Build<'_, T> {
    #[inline(always)]
    fn coefficients<P: Packed<Element = T>, const COUNT: usize, const COLUMNS: usize>(
        self,
        nu: usize,
    ) -> Vec<T> {
        let length = length::<T>(2 * nu);
        let mut coefficients = Vec::with_capacity(4 * nu * nu * length);
        let algebra = Polynomials::<P, COUNT>::new(self.radius);
        with_pooled(
            0,
            Vec::new,
            #[inline(always)]
            |room| {
                let matrix = if const { T::BITS == f64::MANTISSA_DIGITS } {
                    self.piece.transfer_in::<_, COLUMNS>(nu, &algebra, self.terms[1], room)
                } else {
                    self.piece.transfer_in_two(
                        nu,
                        (&algebra, &Polynomials::<P, COUNT, true>::new(self.radius)),
                        self.terms,
                        room,
                    )
                };
                for pair in matrix.chunks_exact(2) {
                    coefficients
                        .extend((0..length).map(|d| [coefficient(&pair[0], d), coefficient(&pair[1], d)]));
                }
            },
        );
        coefficients.into_flattened()
    }
}

impl OnPolynomials for Build<'_, f64> {
    #[inline(always)]
    fn run<P: Packed<Element = f64>, const COUNT: usize, const COLUMNS: usize>(self, nu: usize) -> Vec<f64> {
        self.coefficients::<P, COUNT, COLUMNS>(nu)
    }
}

impl LaneJob<DoubleDouble> for Build<'_, DoubleDouble> {
    type Output = Vec<DoubleDouble>;

    fn run<P: Packed<Element = DoubleDouble>>(self) -> Self::Output {
        match self.piece.nu {
            nu if const { P::WIDTH == 1 } => self.coefficients::<P, 24, 2>(nu),
            1 => P::vectorized(
                #[inline(always)]
                || self.coefficients::<P, 6, 2>(1),
            ),
            nu => P::vectorized(
                #[inline(always)]
                || self.coefficients::<P, 3, 2>(nu),
            ),
        }
    }
}

/// Writes the coefficients for a piece in doubles or in double-doubles, so that the kernels are compiled here alone.
fn build(piece: &dyn Any, radius: f64, terms: [usize; 2], coefficients: &mut dyn Any) -> Option<()> {
    match piece.downcast_ref::<Piece<f64>>() {
        Some(piece) => *coefficients.downcast_mut()? = Build { piece, radius, terms }.at_order(piece.nu),
        None => {
            let piece: &Piece<DoubleDouble> = piece.downcast_ref()?;
            *coefficients.downcast_mut()? = SimdLevel::allowed().run_doubled(Build { piece, radius, terms });
        }
    }
    Some(())
}

impl Table {
    /// From coefficient d of entry k, for an n×n matrix.
    pub(crate) fn of(n: usize, radius: f64, coefficient: impl Fn(usize, usize) -> f64) -> Self {
        let places =
            (0..n * n).step_by(2).flat_map(|k| (0..length::<f64>(n)).flat_map(move |d| [(k, d), (k + 1, d)]));
        Self { coefficients: places.map(|(k, d)| coefficient(k, d)).collect(), inverse_radius: 1.0 / radius }
    }

    /// The same as a table in `T`, if that is a double.
    pub(crate) fn in_scalar<T: Real>(&self) -> Option<Table<T>> {
        cast(self).cloned()
    }

    /// What λ − shift is multiplied by.
    pub(crate) fn scale(&self) -> f64 {
        self.inverse_radius
    }

    /// At order 2, the terms of the upper and of the lower row.
    pub(crate) fn rows(&self) -> (&[[f64; 2]], &[[f64; 2]]) {
        self.coefficients.as_chunks().0.split_at(length::<f64>(2))
    }
}

impl<T: Real> Table<T> {
    /// The table whose Taylor terms have so many bits.
    pub(crate) fn new(piece: &Piece<T>, radius: f64, bits: u32) -> Self {
        let mut coefficients = Vec::<T>::new();
        let head = if T::BITS > f64::MANTISSA_DIGITS { piece.head(radius, bits) } else { 0 };
        build(piece, radius, [head, piece.terms(radius, bits)], &mut coefficients)
            .expect("a scalar with tables");
        Self { coefficients, inverse_radius: T::from_f64(radius).recip() }
    }

    /// Writes the n×n matrix at λ = shift + μ.
    #[inline(always)]
    pub(crate) fn evaluate<A: Amplitude<Part: Packed<Element = T>>>(
        &self,
        n: usize,
        mu: A,
        matrix: &mut [A],
    ) {
        if const { T::BITS == f64::MANTISSA_DIGITS } {
            self.sum(n, mu, &mut [A::one(); length::<f64>(2)], matrix);
        } else {
            self.sum(n, mu, &mut [A::one(); length::<DoubleDouble>(2)], matrix);
        }
    }

    #[inline(always)]
    fn sum<A: Amplitude<Part: Packed<Element = T>>>(
        &self,
        n: usize,
        mu: A,
        powers: &mut [A],
        matrix: &mut [A],
    ) {
        let length = length::<T>(n);
        powers[1] = mu.times(A::Part::splat(self.inverse_radius));
        for d in 2..length {
            powers[d] = powers[d / 2] * powers[d - d / 2];
        }
        let polynomials = self.coefficients[..n * n * length].chunks_exact(2 * length);
        for (pair, polynomials) in matrix.chunks_exact_mut(2).zip(polynomials) {
            let coefficient = |d: usize, c: usize| A::Part::splat(polynomials[2 * d + c]);
            let top = powers[length - 1];
            let mut sums = [top.times(coefficient(length - 1, 0)), top.times(coefficient(length - 1, 1))];
            for d in (1..length - 1).rev() {
                sums = [
                    sums[0].add_times(powers[d], coefficient(d, 0)),
                    sums[1].add_times(powers[d], coefficient(d, 1)),
                ];
            }
            (pair[0], pair[1]) =
                (sums[0] + A::from_element(polynomials[0]), sums[1] + A::from_element(polynomials[1]));
        }
    }
}

//! An enclosure of a formula on a disc of complex x.
//!
//! Samples can step over a narrow bump. But where a formula is analytic and moderate on a disc around an
//! interval, Cauchy's estimates make it smooth on the scale of that interval, and samples see all of it.

use std::f64::consts::FRAC_2_SQRT_PI;

use titchmarsh_formula::{Function, Program};
use titchmarsh_numbers::{Analytic, Field};

use crate::elementary::{Derived, Elementary};
use crate::scalar::C;

/// The disc's diameter over the length of the interval.
const MARGIN: f64 = 1.5;

/// The numbers within `radius` of `centre`. The radius is not finite where the formula may be singular.
#[derive(Clone, Copy)]
pub(crate) struct Disc {
    pub centre: C,
    pub radius: f64,
}

impl Disc {
    /// The values of a formula on the disc around an interval.
    pub fn around(program: &Program<C>, lo: f64, hi: f64) -> Self {
        let (middle, radius) = (0.5 * (lo + hi), 0.5 * MARGIN * (hi - lo).abs());
        program
            .run(|value, slope| {
                Derived(Self { centre: value + slope.scale(middle), radius: slope.abs() * radius })
            })
            .0
    }

    /// The radius as a part of the distance to zero, or NaN if zero is inside.
    fn spread(self) -> f64 {
        Some(self.radius / self.centre.abs()).filter(|&spread| spread < 1.0).unwrap_or(f64::NAN)
    }
}

impl Elementary for Disc {
    fn number(centre: C) -> Self {
        Self { centre, radius: 0.0 }
    }
    fn centre(self) -> C {
        self.centre
    }
    fn sum(self, other: Self) -> Self {
        Self { centre: self.centre + other.centre, radius: self.radius + other.radius }
    }
    fn product(self, other: Self) -> Self {
        let radius = (self.centre.abs() + self.radius) * other.radius + self.radius * other.centre.abs();
        Self { centre: self.centre * other.centre, radius }
    }
    fn scaled(self, factor: C) -> Self {
        self.product(Self::number(factor))
    }
    fn inverse(self) -> Self {
        let (size, spread) = (self.centre.abs().recip(), self.spread());
        Self { centre: self.centre.conj().scale(size).scale(size), radius: size * spread / (1.0 - spread) }
    }
    fn exp(self) -> Self {
        Self {
            centre: self.centre.exp(),
            radius: -(self.centre.re + self.radius).exp() * (-self.radius).exp_m1(),
        }
    }
    fn error_function(self, function: Function) -> Self {
        let slope = self.product(self).scaled(-C::one()).exp();
        let radius = FRAC_2_SQRT_PI * (slope.centre.abs() + slope.radius) * self.radius;
        let (erf, erfc) = self.centre.erf_erfc();
        Self { centre: if function == Function::Erf { erf } else { erfc }, radius }
    }
    fn ln(self) -> Self {
        // A negative real argument runs along the cut. Any other may cross it.
        let crosses =
            self.centre.re < 0.0 && !self.centre.im.is_zero() && self.centre.im.abs() <= self.radius;
        Self { centre: self.centre.ln(), radius: if crosses { f64::NAN } else { -(-self.spread()).ln_1p() } }
    }
}

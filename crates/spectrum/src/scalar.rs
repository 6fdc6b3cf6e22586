//! The two scalars that attempts are compiled for.

use titchmarsh_numbers::{Field, Real};
use titchmarsh_weyl::Long;

/// A double or a [`Long`].
pub(crate) trait Scalar: Real {
    fn from_long(value: Long) -> Self;
    fn to_long(self) -> Long;
}

impl Scalar for f64 {
    fn from_long(value: Long) -> f64 {
        titchmarsh_numbers::Analytic::to_f64(value)
    }

    fn to_long(self) -> Long {
        Long::from_f64(self)
    }
}

impl Scalar for Long {
    fn from_long(value: Long) -> Long {
        value
    }

    fn to_long(self) -> Long {
        self
    }
}

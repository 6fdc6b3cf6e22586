//! The arithmetic of the widths in use, compiled once and fully optimised, whatever the crates that call it are.
//!
//! A width that is not listed works all the same, and is compiled in each crate that uses it.

use crate::{Analytic, Ball, Cx, DoubleDouble, Field, Jet, Wide};

fn operations<T: Field>(x: T) -> T {
    (x.add_product(x, x).sub_product(x, x) * x - x / T::from_f64(3.0) + x).mul_count(2).div_count(3).powi(2)
}

fn real_and_complex<T: Analytic>(x: T) -> f64 {
    let z = operations(Cx::new(operations(x), x)).scale(x);
    z.abs().magnitude()
}

/// The same, with the products and quotients of series.
fn with_series<T: Analytic>(x: T) -> f64 {
    let series = Jet::constant(Cx::real(x));
    real_and_complex(x) + (&(&series * &series) / &series).value().to_f64()
}

/// Never called.
#[doc(hidden)]
#[inline(never)]
pub fn instances(x: f64) -> f64 {
    macro_rules! widths {
        ($function:ident, $scalar:ident: $($limbs:literal)*) => { 0.0 $(+ $function($scalar::<$limbs>::from_f64(x)))* };
    }
    widths!(real_and_complex, Wide: 2 4 8 18 32)
        + real_and_complex(DoubleDouble::from_f64(x))
        + widths!(with_series, Ball: 2 4 8 20)
        + operations(Ball::<1>::from_f64(x)).to_f64()
}

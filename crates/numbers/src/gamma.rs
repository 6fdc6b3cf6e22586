//! The argument of the gamma function, by Stirling's series (DLMF 5.11.1).

use crate::{Cx, Field, Real};

/// The series for one precision.
#[derive(Clone, Debug)]
pub struct Stirling<T> {
    /// B_2n/(2n (2n − 1)), from n = 1.
    coefficients: Vec<T>,
    /// The least |z| at which they suffice.
    radius: f64,
}

impl<T: Real> Stirling<T> {
    /// For an error of 2^−bits. Term n is about (2n/(2πe|z|))^2n, which is below that at 2n = bits/3 and |z| = bits/5.
    pub fn new(bits: u32) -> Self {
        // The tangent numbers T_n = 4^n (4^n − 1) |B_2n|/2n, by Knuth and Buckholtz's sums of positive terms.
        let count = bits as usize / 6 + 2;
        let mut tangents = vec![T::one(); count];
        (1..count).for_each(|k| tangents[k] = tangents[k - 1].mul_count(k));
        for k in 1..count {
            for j in k..count {
                tangents[j] = tangents[j - 1].mul_count(j - k) + tangents[j].mul_count(j - k + 2);
            }
        }
        let coefficient = |k: usize| {
            let power = T::one().scale_by_two(2 * k as i32 + 2);
            let size = tangents[k].div_count(2 * k + 1) / (power * (power - T::one()));
            if k.is_multiple_of(2) { size } else { -size }
        };
        Self { coefficients: (0..count).map(coefficient).collect(), radius: f64::from(bits) / 5.0 + 1.0 }
    }

    /// Γ′(z)/Γ(z) for Re z > 0, from the derivative of the series.
    pub fn digamma(&self, mut z: Cx<T>) -> Cx<T> {
        let mut sum = Cx::zero();
        while z.to_double().norm_sqr() < 2.0 * self.radius * self.radius {
            (sum, z) = (sum - z.recip(), z + Cx::one());
        }
        let (inverse, half) = (z.recip(), T::from_f64(0.5));
        let term = |series: Cx<T>, (k, c): (usize, &T)| {
            (series + Cx::real(c.mul_count(2 * k + 1))) * inverse * inverse
        };
        let series = self.coefficients.iter().enumerate().rev().fold(Cx::zero(), term);
        sum + Cx::new(half * z.norm_sqr().ln(), z.arg()) - inverse.scale(half) - series
    }

    /// arg Γ(z) for Re z > 0, up to a multiple of 2π.
    pub fn argument(&self, mut z: Cx<T>) -> T {
        let mut product = Cx::one();
        while z.to_double().norm_sqr() < self.radius * self.radius {
            (product, z) = (product * z, z + Cx::one());
        }
        let (inverse, half) = (z.recip(), T::from_f64(0.5));
        let square = inverse * inverse;
        let series = self.coefficients.iter().rev().fold(Cx::zero(), |sum, &c| sum * square + Cx::real(c));
        (z.re - half) * z.arg() + z.im * (half * z.norm_sqr().ln() - T::one()) + (series * inverse).im
            - product.arg()
    }
}

/// The values are mpmath's.
#[test]
fn the_argument_is_right_in_doubles_and_in_more_bits() {
    use crate::Analytic;

    assert!((Stirling::new(52).argument(Cx::new(0.5, 20.0)) - 39.91672910847333).abs() < 2e-14);
    assert!((Stirling::new(52).digamma(Cx::real(1.0)).re + 0.5772156649015329_f64).abs() < 1e-15);
    type Wide = crate::Wide<4>;
    let expected =
        Wide::from_decimal("-0.301640320467533197887531657796896540659899773943765236940744").unwrap();
    let turns = (Stirling::new(180).argument(Cx::new(Wide::one(), Wide::one())) - expected) / Wide::pi();
    assert!((turns - Wide::from_f64(2.0 * (0.5 * turns.to_f64()).round())).log2_abs() < -180.0);
}

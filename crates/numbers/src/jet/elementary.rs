//! Elementary functions of a jet, each from the differential equation that it satisfies.

use crate::Analytic;

use super::Jet;
use super::arithmetic::accumulate;

impl<T: Analytic> Jet<T> {
    /// `1 / self`. The value must not be zero.
    pub fn recip(&self) -> Self {
        &Self::constant(T::one()) / self
    }

    /// The exponential.
    #[inline(never)]
    pub fn exp(&self) -> Self {
        // f′ = u′ f, so k f_k = Σ_{j≥1} j u_j f_{k−j}.
        let slope = self.derivative();
        let mut f = vec![T::zero(); self.full_width()];
        for k in 0..f.len() {
            let c = if k == 0 { self.value().exp() } else { f[k].div_count(k) };
            f[k] = c;
            accumulate(&mut f[k + 1..], c, slope.stored());
        }
        Self::new(f, self.length())
    }

    /// The natural logarithm. The value must not be zero.
    #[inline(never)]
    pub fn ln(&self) -> Self {
        (&self.derivative() / self).integral(self.value().ln())
    }

    /// The inverse tangent.
    #[inline(never)]
    pub fn atan(&self) -> Self {
        (&self.derivative() / &(self * self).shift(T::one())).integral(self.value().atan())
    }

    /// The inverse hyperbolic sine.
    #[inline(never)]
    pub fn asinh(&self) -> Self {
        // A large value is divided out, so that its square does not overflow.
        let size = self.value().to_f64().abs();
        let unit = T::from_f64(if (1e100..f64::INFINITY).contains(&size) { size.recip() } else { 1.0 });
        let scaled = self.scale(unit);
        (&scaled.derivative() / &(&scaled * &scaled).shift(unit * unit).sqrt()).integral(self.value().asinh())
    }

    /// The error function and its complement.
    #[inline(never)]
    pub fn erf_erfc(&self) -> (Self, Self) {
        let gaussian = (-&(self * self)).exp().scale(T::pi().sqrt().recip().mul_count(2));
        // Where it has underflowed, the argument may overflow, as in erfc(exp(x)) far out. The zeros are
        // stored, since a short series would pass for a polynomial.
        let slope = match gaussian.value().is_zero() {
            true => {
                Self::new(vec![T::zero(); self.full_width().saturating_sub(1)], self.derivative().length())
            }
            false => &gaussian * &self.derivative(),
        };
        let (erf, erfc) = self.value().erf_erfc();
        (slope.integral(erf), (-&slope).integral(erfc))
    }

    /// The square root. The value must not be zero.
    pub fn sqrt(&self) -> Self {
        self.power_from(T::from_f64(0.5), self.value().sqrt())
    }

    /// The principal power. The value must not be zero.
    pub fn pow(&self, exponent: T) -> Self {
        self.power_from(exponent, self.value().pow(exponent))
    }

    /// The branch of the power whose value at t = 0 is `value`.
    #[inline(never)]
    pub fn power_from(&self, exponent: T, value: T) -> Self {
        // u f′ = a u′ f, so k u_0 f_k = Σ_{j≥1} (a j − (k − j)) u_j f_{k−j}.
        let inverse = self.value().recip();
        let terms = self.stored().iter().enumerate().skip(1).filter(|(_, u)| !u.is_zero());
        let terms: Vec<_> = terms.map(|(j, &u)| (j, u * inverse, exponent.mul_count(j))).collect();
        let mut f = Vec::with_capacity(self.full_width());
        f.push(value);
        for k in 1..self.full_width() {
            let sum = terms.iter().take_while(|term| term.0 <= k).fold(T::zero(), |sum, &(j, u, aj)| {
                sum.add_product((aj - T::from_f64((k - j) as f64)) * u.div_count(k), f[k - j])
            });
            f.push(sum);
        }
        Self::new(f, self.length())
    }

    /// A whole power. The value may be zero if the exponent is not negative.
    #[inline(never)]
    pub fn powi(&self, exponent: i32) -> Self {
        if exponent < 0 {
            return self.recip().powi(exponent.saturating_neg());
        }
        match exponent {
            0 => Self::constant(T::one()),
            1 => self.clone(),
            _ => {
                let half = self.powi(exponent / 2);
                let square = &half * &half;
                if exponent % 2 == 0 { square } else { &square * self }
            }
        }
    }

    /// The sine and the cosine.
    pub fn sin_cos(&self) -> (Self, Self) {
        self.rotation(self.value().sin_cos(), -T::one())
    }

    /// The hyperbolic sine and cosine.
    pub fn sinh_cosh(&self) -> (Self, Self) {
        self.rotation(self.value().sinh_cosh(), T::one())
    }

    /// The hyperbolic tangent and secant, without overflow for large arguments.
    #[inline(never)]
    pub fn tanh_sech(&self) -> (Self, Self) {
        if self.value().to_f64().abs() < 1.0 {
            let (sinh, cosh) = self.sinh_cosh();
            return (&sinh / &cosh, cosh.recip());
        }
        // With e = exp(−|u|): sech = 2e/(1 + e²) and |tanh| = 1 − e sech.
        let sign = T::from_f64(self.value().to_f64().signum());
        let small = self.scale(-sign).exp();
        let sech = &small.scale(T::from_f64(2.0)) / &(&small * &small).shift(T::one());
        ((&small * &sech).scale(-sign).shift(sign), sech)
    }

    /// Solves s′ = u′ c and c′ = sign u′ s.
    #[inline(never)]
    fn rotation(&self, start: (T, T), sign: T) -> (Self, Self) {
        let slope = self.derivative();
        let mut s = vec![T::zero(); self.full_width()];
        let mut c = s.clone();
        for k in 0..s.len() {
            let (sine, cosine) = if k == 0 { start } else { (s[k].div_count(k), c[k].div_count(k)) };
            (s[k], c[k]) = (sine, cosine);
            accumulate(&mut s[k + 1..], cosine, slope.stored());
            accumulate(&mut c[k + 1..], sign * sine, slope.stored());
        }
        (Self::new(s, self.length()), Self::new(c, self.length()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn assert_close(a: &Jet<f64>, b: &Jet<f64>) {
        assert_eq!(a.length(), b.length());
        for k in 0..a.length() {
            assert!((a.coefficient(k) - b.coefficient(k)).abs() < 1e-12, "{k}: {a:?} against {b:?}");
        }
    }

    #[test]
    fn identities_hold_on_random_series() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..200 {
            let u =
                Jet::new((0..5).map(|_| 0.4 * random.f64() - 0.2).collect(), 12).shift(0.6 + random.f64());
            assert_close(&u.ln().exp(), &u);
            assert_close(&u.pow(1.0 / 3.0).powi(3), &u);
            assert_close(&(&u.sqrt().powi(-2) * &(&u * &u)), &u);
            let (sin, cos) = u.atan().sin_cos();
            assert_close(&(&sin / &cos), &u);
            let ((sinh, cosh), (tanh, sech)) = ((-&u).sinh_cosh(), (-&u).tanh_sech());
            assert_close(&(&cosh - &sinh), &u.exp());
            assert_close(&(&tanh / &sech), &sinh);
        }
    }

    #[test]
    fn the_exponential_has_factorial_coefficients() {
        let series = Jet::line(0.0, 1.0, 5).exp();
        assert_close(&series, &Jet::new(vec![1.0, 1.0, 0.5, 1.0 / 6.0, 1.0 / 24.0], 5));
    }

    #[test]
    fn polynomials_stay_short() {
        assert_eq!(Jet::line(2.0, 1.0, 30).powi(3).stored(), [8.0, 12.0, 6.0, 1.0]);
    }
}

//! The least phase of the Neumann matrix at one λ in the upper half-plane.
//!
//! The phases of M_N = −U V⁻¹ are the arguments of vᵀ M_N v for real v, and lie in (0, π). All exceed β exactly
//! when cos β Im M_N − sin β Re M_N is positive definite. No scaling of the variables changes them, so the work is
//! done in the balanced ones, in which no entry is lost beside a larger one.

use std::convert::Infallible;
use std::f64::consts::PI;

use titchmarsh_numbers::roots::bisect;
use titchmarsh_numbers::{Cx, Field, Real, Square};
use titchmarsh_operator::{Place, Side};
use titchmarsh_transport::Stall;
use titchmarsh_weyl::{Carried, Carrier, Carry, Weyl};

/// The working precision of doubles.
pub(crate) const DOUBLE_BITS: u32 = f64::MANTISSA_DIGITS - 1;
/// The start may be this many bits worse than the working precision, as the steps will be.
const START_SLACK: f64 = 2.0;

/// Bounds on the least phase of M_N if `side` is 1, and on π less the greatest if it is −1.
pub(crate) fn least_phase(weyl: &Weyl, lambda: Cx<f64>, side: f64, bits: u32) -> Result<[f64; 2], Stall> {
    Ok(if bits == DOUBLE_BITS {
        Neumann::at(weyl, &weyl.matching, lambda)?.least_phase(side)
    } else {
        Neumann::at(weyl, &*weyl.extended_carrier(bits, f64::INFINITY)?, lambda)?.least_phase(side)
    })
}

/// M_N, and a real matrix X with |vᵀ δM_N v| ≤ vᵀ X v.
struct Neumann<S> {
    matrix: Square<Cx<S>>,
    error: Square<S>,
}

impl<S: Real> Neumann<S> {
    fn at(weyl: &Weyl, carrier: &dyn Carrier<S>, lambda: Cx<f64>) -> Result<Self, Stall> {
        let (bits, exact) = (carrier.bits(), Cx::new(S::from_f64(lambda.re), S::from_f64(lambda.im)));
        let plan = weyl.planners.right.plan(lambda, &carrier.request(START_SLACK - f64::from(bits)))?;
        let mut carried = Carry::<Cx<S>>::start(carrier, exact, Side::Right, &plan)?;
        carrier.cross(exact, &mut carried, Place::default(), Some(&|_| true), &mut |_, _| {})?;
        let Carried { frame, route, .. } = carried;
        let (nu, n) = (frame.nu(), 2 * frame.nu());
        let scale = |a: usize| S::from_f64(route.balance.of_u[a].sqrt());
        let u = Square::from_fn(nu, |a, b| frame.basis[b * n + a].scale(-scale(a)));
        let inverse =
            Square::from_fn(nu, |a, b| frame.basis[b * n + n - 1 - a].scale(scale(a).recip())).inverse();
        let matrix = &u * &inverse;
        // δM_N = Cᵀ Δ C with C = V⁻¹.
        let adjoint = Square::from_fn(nu, |a, b| inverse[(b, a)].conj());
        let carried = &adjoint * &(&Square::from_fn(nu, |a, b| frame.error[b * nu + a]) * &inverse);
        let rounding = S::epsilon() * S::from_f64(2.0 * matrix.square().to_f64().sqrt());
        let error = Square::from_fn(nu, |a, b| carried[(a, b)].re.scale_by_two(-(bits as i32)));
        Ok(Self {
            matrix: (&matrix + &matrix.transpose()).scale(Cx::from_f64(0.5)),
            error: &error + &Square::diagonal(nu, rounding),
        })
    }

    /// Whether every phase exceeds β when the error counts in favour of that (`doubt` = 1) or against (−1).
    fn exceeds(&self, beta: f64, side: f64, doubt: f64) -> bool {
        let (nu, cos, sin) = (self.error.size(), S::from_f64(beta.cos()), S::from_f64(side * beta.sin()));
        let mut form = self.error.scale(S::from_f64(doubt));
        for b in 0..nu {
            for a in 0..=b {
                form[(a, b)] += self.matrix[(a, b)].im * cos - self.matrix[(a, b)].re * sin;
            }
        }
        (0..nu).all(|k| {
            let inverse = if k + 1 < nu { form[(k, k)].recip() } else { S::zero() };
            for b in k + 1..nu {
                let factor = form[(k, b)] * inverse;
                (k + 1..=b).for_each(|a| form[(a, b)] = form[(a, b)].sub_product(form[(k, a)], factor));
            }
            form[(k, k)] > S::zero()
        })
    }

    fn least_phase(&self, side: f64) -> [f64; 2] {
        if !self.error.square().is_finite() {
            return [0.0, PI];
        }
        let Ok([_, hi]) = bisect([0.0, PI], 0.0, |beta| Ok::<_, Infallible>(self.exceeds(beta, side, 1.0)));
        let mut below = (-52..0).map(|k| hi - hi.scale_by_two(k));
        [below.find(|&beta| self.exceeds(beta, side, -1.0)).unwrap_or(0.0), hi]
    }
}

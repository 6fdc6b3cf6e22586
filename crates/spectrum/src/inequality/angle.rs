//! θ₊ or θ₋ at one ρ.
//!
//! At λ = ρ (± sin ε + i cos ε), −Im(λ² M_N) is positive semidefinite exactly when 2ε is at most the least phase β
//! of [`least_phase`]. It changes its sign once as ε grows, so θ = π/2 − ε for the only root of β/2 − ε.

use std::f64::consts::FRAC_PI_2;

use titchmarsh_numbers::Cx;
use titchmarsh_weyl::{Failure, Ladder, Weyl};

use super::phase::{DOUBLE_BITS, least_phase};

/// A smaller θ counts as zero, since M costs ever more as λ nears the real axis.
const LEAST_THETA: f64 = 1.0 / 128.0;
/// ε is a double, so the height can be no better than this.
const LEAST_ERROR: f64 = 3e-15;
/// The highest working precision. A pole at 0 takes twice the bits of the least ρ.
const MOST_BITS: u32 = 496;
/// The secant method takes a handful of steps in each precision.
const MAX_ITERATIONS: usize = 60;

/// θ for a height.
pub(crate) fn theta(height: f64) -> f64 {
    (2.0 * height.max(0.0)).exp_m1().sqrt().atan()
}

/// The angle at one ρ.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Angle {
    /// ln ρ.
    pub t: f64,
    /// ln sec θ.
    pub height: f64,
    /// The error of the height.
    pub error: f64,
    /// The error that was asked for.
    pub wanted: f64,
    epsilon: f64,
    /// The derivative of β/2 − ε by ε.
    slope: f64,
    bits: u32,
}

impl Angle {
    /// A first guess.
    pub const GUESS: Self =
        Self { t: 0.0, height: 0.0, error: 0.0, wanted: 0.0, epsilon: 0.5, slope: -1.0, bits: DOUBLE_BITS };

    /// Whether θ is too small to be told from zero.
    pub fn is_flat(&self) -> bool {
        self.height == 0.0
    }

    /// The angle at ρ = e^t, from one nearby. Its error is `wanted` or less if any precision can make it so.
    pub fn near(&self, weyl: &Weyl, side: f64, t: f64, wanted: f64) -> Result<Self, Failure> {
        let (top, goal) = (FRAC_PI_2 - LEAST_THETA, wanted.max(LEAST_ERROR));
        let mut angle = Self { t, wanted, bits: DOUBLE_BITS, ..*self };
        let (mut lo, mut hi, mut before) = (0.0, f64::INFINITY, None);
        for _ in 0..MAX_ITERATIONS {
            let (epsilon, rho) = (angle.epsilon, t.exp());
            let lambda = Cx::new(side * rho * epsilon.sin(), rho * epsilon.cos());
            let [least, most] = least_phase(weyl, lambda, side, angle.bits).map_err(|stall| {
                let Failure { cause, message, .. } = stall.into();
                let place = format!("{:.1e}{:+.1e}i", lambda.re, lambda.im);
                Failure::new(cause, format!("the constant needs M at λ = {place}, and there is {message}"))
            })?;
            let (middle, noise) = (0.25 * (least + most), 0.25 * (most - least));
            let miss = middle - epsilon;
            if epsilon == top && miss > -noise && (miss > noise || noise < LEAST_THETA.powi(2)) {
                return Ok(Self {
                    height: 0.0,
                    error: LEAST_THETA.powi(2) * f64::from(miss < noise),
                    ..angle
                });
            }
            if let Some((last, last_miss, last_noise)) = before
                && f64::abs(miss - last_miss) > 8.0 * (noise + last_noise)
            {
                angle.slope = f64::clamp((miss - last_miss) / (epsilon - last), -1e6, -1e-3);
            }
            let in_height = 1.5 / (angle.slope.abs().min(1.0) * epsilon.tan());
            angle.height = -epsilon.sin().ln();
            angle.error = if least > 0.0 { (miss.abs() + noise) * in_height } else { f64::INFINITY };
            let is_settled = miss.abs() <= 2.0 * noise;
            // Doubles are cheap, and go on to their limit.
            if angle.error <= goal && (is_settled || angle.bits > DOUBLE_BITS) {
                break;
            }
            if is_settled {
                if angle.bits == MOST_BITS || !weyl.can_extend() || noise < 2.0 * f64::EPSILON * middle {
                    break;
                }
                let (error, known) =
                    if least > 0.0 { ((noise * in_height).log2(), 0) } else { (0.0, self.bits) };
                let ladder = Ladder::after(angle.bits, goal.log2(), error).without_limit();
                angle.bits = ladder.bits().max(known).min(MOST_BITS);
            } else {
                *(if miss > 0.0 { &mut lo } else { &mut hi }) = epsilon;
            }
            before = Some((epsilon, miss, noise));
            let mut steps = [epsilon - miss / angle.slope, middle].into_iter().map(|next| next.min(top));
            angle.epsilon = steps.find(|&next| lo < next && next < hi).unwrap_or(lo.midpoint(hi).min(top));
        }
        Ok(angle)
    }
}

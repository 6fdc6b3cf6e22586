//! Algorithm 6.3: a bound on E_M for Q = λ + x^α that holds for all Re λ ≥ −1.

use num_complex::Complex64;

use crate::evaluate::Evaluator;
use crate::limits::OutOfRange;
use crate::recurrence::{Ring, Step, remainders};

/// Covers the rounding in sums of up to a million positive terms.
const ROUNDING_ALLOWANCE: f64 = 1.0 + 1e-9;

/// n times a bound on the largest entry. With that factor the Cauchy inequality reads ‖AB‖ ≤ ‖A‖ ‖B‖.
#[derive(Clone, Copy)]
struct Norm(f64);

impl Ring for Norm {
    fn plus(self, other: Self) -> Self {
        Self(self.0 + other.0)
    }
    fn negated(self) -> Self {
        self
    }
    fn times(&self, other: &Self) -> Self {
        Self(self.0 * other.0)
    }
}

/// The family Q = λ + x^α on [X, ∞).
#[derive(Clone, Copy, Debug)]
pub struct PowerTail {
    /// α.
    pub alpha: f64,
    /// X.
    pub match_point: f64,
}

/// The result of Algorithm 6.3.
#[derive(Clone, Copy, Debug)]
pub struct Bound {
    /// The family that it is for.
    pub tail: PowerTail,
    /// The largest entry of E_M(x) is at most `norm` (X/x)^`decay`. None if some ‖P_m‖ < 1/n cannot be shown.
    pub norm: Option<f64>,
    /// M (1 + α/n).
    pub decay: f64,
    /// The right side of (3.15). None if its denominator cannot be shown to be positive.
    pub epsilon: Option<f64>,
}

impl PowerTail {
    /// Checks that (6.n2) has a constant k.
    pub fn new(alpha: f64, match_point: f64) -> Result<Self, OutOfRange> {
        if !(alpha > 0.0 && alpha.is_finite()) {
            return Err(OutOfRange::Power(alpha));
        }
        if !(match_point > 1.0 && match_point.is_finite()) {
            return Err(OutOfRange::MatchPoint(match_point));
        }
        Ok(Self { alpha, match_point })
    }

    /// θ, which bounds |Q^(−1/n)|/x at X, and the bounds on |u_0| to |u_{count−1}| there.
    fn variables(self, n: f64, count: usize) -> (f64, Vec<Complex64>) {
        let Self { alpha, match_point } = self;
        let k = (1.0 - match_point.powf(-alpha)).recip();
        let theta = k.powf(1.0 / n) * match_point.powf(-1.0 - alpha / n);
        // The s-th derivative of r = Q^(−1/n) is r x^(−s) Σ_l c_l (x^α/Q)^l, and |x^α/Q| ≤ k.
        let mut c = vec![1.0];
        let mut differentiate = |s: usize| {
            c.push(0.0);
            for l in (0..c.len()).rev() {
                let from_below = if l == 0 { 0.0 } else { -alpha * (1.0 / n + (l - 1) as f64) * c[l - 1] };
                c[l] = (l as f64 * alpha - s as f64) * c[l] + from_below;
            }
            c.iter().rev().fold(0.0, |sum, c| sum * k + c.abs()) * theta.powi(s as i32 + 1)
        };
        (theta, (0..count).map(|s| differentiate(s).into()).collect())
    }

    /// Bounds each matrix entry by entry, and then E_M by the triangle and Cauchy inequalities.
    pub fn bound(self, evaluator: &Evaluator) -> Bound {
        let (roots, terms) = (&evaluator.roots, evaluator.steps.len() + 1);
        let n = roots.len() as f64;
        let (theta, u) = self.variables(n, terms);
        let monomials = evaluator.monomials(&u);
        // A NaN, from an overflow, must not be dropped as `f64::max` would drop it.
        let norm = |moduli: &[f64]| {
            Norm(n * moduli.iter().fold(0.0, |a, &b| if b <= a { a } else { b.min(f64::MAX) }))
        };
        let mut delta = 0.0;
        let step = |[s, slope]: &[_; 2]| {
            let s = evaluator.moduli(s, &monomials);
            let p: Vec<_> = s.iter().zip(roots).skip(1).map(|(v, root)| v / (root - 1.0).norm()).collect();
            delta += s[0];
            let (p, slope) = (norm(&p), norm(&evaluator.moduli(slope, &monomials)));
            Step { s: norm(&s), v: norm(&s[1..]), p, slope, t: Some(Norm(2.0 * delta * p.0)) }
        };
        let steps: Vec<_> = evaluator.steps.iter().map(step).collect();

        // The geometric series behind (6.n1) gives ‖A_m X‖ ≤ ‖X‖/(1 − ‖P_m‖) in this norm.
        let error = steps.iter().zip(remainders(&steps)).try_fold(0.0, |error, (step, rest)| {
            (step.p.0 < 1.0).then(|| (error * (1.0 + step.p.0) + rest.0) / (1.0 - step.p.0))
        });
        let norm = error
            .map(|error| (ROUNDING_ALLOWANCE * error / n).max(f64::MIN_POSITIVE))
            .filter(|norm| norm.is_finite());
        // Every term has M or more factors |Q^(−1/n)|/x, and the weight |Q^(1/n)| of (3.15) cancels one.
        let rate = 1.0 + self.alpha / n;
        let integral = norm.map(|norm| norm / (theta * (terms - 1) as f64 * rate));
        let epsilon =
            integral.filter(|integral| n * integral < 1.0).map(|integral| integral / (1.0 - n * integral));
        Bound { tail: self, norm, decay: terms as f64 * rate, epsilon }
    }
}

//! Tails at order 2 in which the solutions stop oscillating without a barrier, because p outgrows x² w.
//!
//! If p ≥ x^α s(x) with a rising s and α > 1, or with a constant s and any α, Hardy's inequality gives
//! ∫ p y′² ≥ (α − 1)²/4 ∫ x^(α − 2) s y². No solution has two zeros where that outweighs (λ w − q) y².

use titchmarsh_formula::{Tail, Term, Value};
use titchmarsh_numbers::Analytic;
use titchmarsh_operator::{Role, Survey};

/// The α that stands for a growth faster than any power.
const EXPONENTIAL: f64 = 2.0;

#[derive(Debug)]
pub(super) struct Hardy {
    alpha: f64,
    /// x^α/p.
    rest: Tail,
    /// q x²/p and w x²/p.
    ratios: [Tail; 2],
}

impl Hardy {
    pub(super) fn new(survey: &Survey) -> Option<Self> {
        let find =
            |wanted: Role| match survey.operator.coefficients.iter().position(|(role, _)| *role == wanted) {
                Some(index) => survey.infinity.tails[index].clone(),
                None => Some(Tail::power_law(1.0, 0.0)),
            };
        let inverse = find(Role::Leading).filter(|_| survey.operator.nu == 1)?;
        let ratio = |role: Role| Some(find(role)?.times(&inverse).times(&Tail::power_law(1.0, 2.0)));
        let (ratios, growth) =
            ([ratio(Role::Lower(0))?, ratio(Role::Weight)?], -inverse.terms().first()?.scale.exponent());
        let alpha = if growth == f64::INFINITY { EXPONENTIAL } else { growth };
        let is_slow = alpha.is_finite() && ratios[1].terms().first()?.scale.trend().is_le();
        is_slow.then(|| Self { alpha, rest: inverse.times(&Tail::power_law(1.0, alpha)), ratios })
    }

    /// For every λ below this, the decaying solution has no zero beyond a distance in the tail.
    pub(super) fn floor(&self, from: f64) -> f64 {
        let (rest, is_valid) = (self.rest.range(from), |tail: &Tail| tail.from() <= from);
        // How far p is from a multiple of its leading scale.
        let evenness = match self.rest.terms() {
            _ if !(is_valid(&self.rest) && self.ratios.iter().all(is_valid) && rest.is_finite()) => 0.0,
            [Term { scale, factor, .. }, ..] if scale.trend().is_lt() && self.alpha > 1.0 => {
                0.25 * factor.lo / factor.hi
            }
            _ => rest.lo / rest.hi,
        };
        let [q, w] = self.ratios.each_ref().map(|tail| tail.range(from));
        let room = 0.25 * (self.alpha - 1.0).powi(2) * evenness + q.lo;
        match evenness > 0.0 {
            true if room > 0.0 => room / w.hi,
            true if w.lo > 0.0 => room / w.lo,
            _ => f64::NEG_INFINITY,
        }
    }
}

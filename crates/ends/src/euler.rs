//! Tails of Euler's kind, such as −(x² y′)′ = λ y, whose solutions are powers of x and have no asymptotic series.
//!
//! If p_k ~ x^(α + 2k) or less, and w ~ x^α or less, then far out each octave of x repeats the one before it, with
//! entry (a, a) of V U⁻¹ larger by 2^(α + 2a + 1). So an octave can serve as a period.

use titchmarsh_numbers::{Analytic, Cx, Packed, Real};
use titchmarsh_operator::{Position, Role, Sampler};

use crate::{Plan, Planner, Request, Start};

/// The changes over all later octaves are taken to be this many times that over the first.
const LATER_OCTAVES: usize = 16;
/// The fixed point may move by this many bits more than the octave does.
const CONDITION_BITS: f64 = 6.0;
/// Doubles can see a difference between octaves down to about this size.
const VISIBLE: f64 = 1e-11;
/// The mesh ends soon after this octave.
const LAST_OCTAVE: i32 = 124;
/// Coefficients up to this size, and down to its reciprocal, leave room for their products.
const RANGE: f64 = 1e120;

/// How an octave compares with the next.
pub(crate) struct Likeness<T> {
    /// 2^α.
    pub growth: T,
    /// By how much all later octaves differ from it, beyond what rounding explains.
    pub defect: T,
    is_in_range: bool,
}

impl<T: Real> Likeness<T> {
    /// For the octave that begins at a position in the tail, and a λ of this modulus.
    pub(crate) fn of(sampler: &Sampler<T>, position: Position, modulus: f64) -> Option<Self> {
        let nu = sampler.survey().operator.nu;
        // 1/p_ν, and w and the lower coefficients over p_ν x^(2k − 2ν).
        let scaled = |at: f64| {
            let values = sampler.jets(Position { at, ..position }, T::one(), 1).ok()?;
            let value = |role: Role| values.iter().find(|value| value.0 == role).map(|value| value.1[0]);
            let inverse = value(Role::Leading).unwrap_or_else(T::one);
            let scale = |k: usize| inverse * T::from_f64(at).powi(2 * (nu - k) as i32);
            let weight = value(Role::Weight).unwrap_or_else(T::one) * T::from_f64(modulus.max(1.0));
            let lower = (0..nu).filter_map(|k| Some((k, value(Role::Lower(k))? * scale(k))));
            Some((inverse, lower.chain([(0, weight * scale(0))]).collect::<Vec<_>>()))
        };
        let (here, next, last) =
            (scaled(position.at)?, scaled(2.0 * position.at)?, scaled(4.0 * position.at)?);
        let change = |a: T, b: T| ((a - b).abs() - (a.abs() * T::epsilon()).mul_count(16)).larger(T::zero());
        let roots = here.1.iter().map(|(k, value)| value.magnitude().powf(0.5 / (nu - k) as f64));
        let root = roots.fold(1.0, f64::max);
        let mut defect = change(here.0 / next.0 * (last.0 / next.0), T::one()) * T::from_f64(root);
        for (&(k, a), &(_, b)) in here.1.iter().zip(&next.1) {
            defect += change(a, b) * T::from_f64(root.powi(1 - 2 * (nu - k) as i32));
        }
        let sizes = [last.0.magnitude(), last.0.magnitude() * position.at.powi(2 * nu as i32)];
        Some(Self {
            growth: (here.0 / next.0).scale_by_two(-2 * nu as i32),
            defect: defect.mul_count(LATER_OCTAVES),
            is_in_range: root.is_finite() && sizes.iter().all(|size| (1.0 / RANGE..RANGE).contains(size)),
        })
    }
}

impl Planner {
    /// The plan that starts from an octave which the later ones repeat, if there is one.
    pub(crate) fn by_octave(&self, lambda: Cx<f64>, request: &Request) -> Option<Plan> {
        let (sampler, span) = (self.mesh.sampler(), self.mesh.far_end().span);
        let position = |octave: i32| Position { span, at: 1.0.scale_by_two(octave) };
        if self.outlook.oscillates_at(position(0)) || sampler.survey().operator.is_plain() {
            return None;
        }
        let (mut chosen, mut defect, mut rate) = (None, f64::INFINITY, 1.0);
        for (octave, start) in self.settled_octaves(request, LAST_OCTAVE) {
            let likeness = Likeness::of(sampler, start, lambda.magnitude());
            let Some(likeness) = likeness.filter(|likeness| likeness.is_in_range) else { break };
            // Below what doubles can see, the defect is taken to fall as it last did. The start measures it again.
            let seen = likeness.defect.max(VISIBLE).log2();
            if likeness.defect > VISIBLE {
                (rate, defect) = ((defect - seen).clamp(0.1, 2.0), seen);
            } else {
                defect = (defect - rate).min(seen);
            }
            chosen = Some(octave);
            if defect + CONDITION_BITS <= request.goal {
                break;
            }
        }
        let octave = chosen.filter(|_| defect < -2.0 * CONDITION_BITS)?;
        Some(Plan::at(position(octave), Start::Floquet(position(octave + 1)), f64::NEG_INFINITY))
    }
}

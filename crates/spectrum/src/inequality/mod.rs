//! The best constant of the HELP inequality (§10 b).
//!
//! With D the Dirichlet integral and τ the operator, K is the square of the supremum over ρ > 0 and both signs of
//!
//! ```text
//! sec θ±(ρ) = sup_f ±2ρ D(f) / (‖τf‖² + ρ² ‖f‖²).
//! ```
//!
//! `phase` gives the least phase of the Neumann matrix at one λ, `angle` solves for θ± at one ρ, and `search`
//! finds the supremum, with `limit` for ρ → 0 and ρ → ∞. They work with the height, which is ln sec θ.

mod angle;
mod limit;
mod phase;
mod search;

use std::f64::consts::FRAC_PI_2;

use titchmarsh_formula::{Interval, Program};
use titchmarsh_operator::{Continuum, Role, Survey};
use titchmarsh_weyl::{Cause, Failure, Weyl};

use angle::theta;
pub use search::Extreme;
use search::{Peak, Search};

/// The tolerance for the height of the smaller angle, which has no part in the constant.
const SMALLER_ANGLE: f64 = 1e-7;

/// The best constant of the HELP inequality.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Inequality {
    /// K, or `None` if no constant serves.
    pub constant: Option<f64>,
    /// An estimate, on the safe side, of the absolute error of K. It is zero if there is no K.
    pub error: f64,
    /// θ₊ in radians, the angle from the positive axis.
    pub theta_plus: f64,
    /// θ₋ in radians, the angle from the negative axis.
    pub theta_minus: f64,
    /// The same for both angles. The smaller one has no part in K, and is not held to the tolerance.
    pub angle_error: f64,
    /// Where the larger angle has its supremum.
    pub extreme: Extreme,
    /// Why there is no constant, if there is none.
    pub reason: Option<String>,
    /// The pairs (ρ, θ₊(ρ)) and (ρ, θ₋(ρ)) that the search computed, by rising ρ.
    pub samples: [Vec<[f64; 2]>; 2],
}

/// Whether every p_k is shown to be nowhere negative. Then D(f) ≥ 0, and so θ₋ = 0.
fn is_nonnegative(survey: &Survey) -> bool {
    survey.segments.last().is_some_and(|last| last.end.is_none())
        && survey.segments.iter().all(|segment| {
            let cover =
                Interval::between(segment.start.x, segment.end.as_ref().map_or(f64::INFINITY, |end| end.x));
            let mut lower = segment.coefficients.iter().filter(|(role, _)| matches!(role, Role::Lower(_)));
            lower.all(|(_, source)| {
                let program = source.formula().and_then(|formula| Program::<Interval>::new(formula).ok());
                program.is_some_and(|program| program.range(cover).lo >= 0.0)
            })
        })
}

/// Whether Im M(0 + i0) is positive definite, so that the angles stay below π/2 as ρ → 0, however far they rise.
fn radiates_at_zero(survey: &Survey) -> bool {
    survey.operator.nu == 1
        && matches!(survey.infinity.continuum, Continuum::Everywhere | Continuum::From(..0.0))
}

/// The best constant, to the solver's tolerance. The boundary condition plays no part.
pub fn inequality(weyl: &Weyl) -> Result<Inequality, Failure> {
    let (survey, tolerance) = (weyl.survey(), weyl.settings.tolerance.exp2());
    let mut searches = [1.0, -1.0].map(|side| Search::new(weyl, side, radiates_at_zero(survey)));
    let first = SMALLER_ANGLE.max(0.25 * tolerance).min(1e-4);
    let plus = searches[0].peak(first);
    let minus = if is_nonnegative(survey) { Ok(Peak::FLAT) } else { searches[1].peak(first) };
    let mut peaks = match (plus, minus) {
        (Ok(plus), Err(_)) if plus.is_unbounded() => [plus, Peak::UNKNOWN],
        (Err(_), Ok(minus)) if minus.is_unbounded() => [Peak::UNKNOWN, minus],
        (plus, minus) => [plus?, minus?],
    };
    let least = peaks.iter().map(|peak| peak.height - peak.error).fold(0.0, f64::max);
    for (peak, search) in peaks.iter_mut().zip(&mut searches) {
        if peak.height + peak.error >= least && least.is_finite() && peak.error > 0.0 {
            *peak = search.peak(first.min(0.25 * tolerance))?;
        }
    }
    let larger = usize::from(peaks[1].height > peaks[0].height);
    let Peak { height, extreme, .. } = peaks[larger];
    let angle_error = |peak: &Peak| match peak.is_unbounded() {
        true => 0.0,
        false => theta(peak.height + peak.error) - theta(peak.height - peak.error),
    };
    let mut result = Inequality {
        constant: None,
        error: 0.0,
        theta_plus: theta(peaks[0].height),
        theta_minus: theta(peaks[1].height),
        angle_error: angle_error(&peaks[0]).max(angle_error(&peaks[1])) + FRAC_PI_2 * f64::EPSILON,
        extreme,
        reason: None,
        samples: searches.each_ref().map(Search::angles),
    };
    if peaks[larger].is_unbounded() {
        let (end, cause) = match extreme {
            Extreme::Zero => ("0", "the imaginary part of the Neumann matrix vanishes against its real part"),
            _ => ("∞", "the coefficients are too singular at the left end"),
        };
        let name = ["θ+", "θ-"][larger];
        result.reason = Some(format!("no inequality: {name} tends to π/2 as ρ → {end}, where {cause}"));
        return Ok(result);
    }
    let above = peaks.iter().map(|peak| peak.height - height + peak.error).fold(0.0, f64::max);
    let (constant, relative) = ((2.0 * height).exp(), (2.0 * above).exp_m1() + f64::EPSILON * (1.0 + height));
    if !(relative <= tolerance) {
        let reached = match relative < 0.1 {
            true => format!("is {constant} with a relative error of {relative:.1e}; loosen the tolerance"),
            false => format!("is at least {:.3e}, and the angle does not settle", (2.0 * least).exp()),
        };
        return Err(Failure::new(
            Cause::Tolerance,
            format!("the tolerance is not met: the constant {reached}"),
        ));
    }
    Ok(Inequality { constant: Some(constant), error: constant * relative, ..result })
}

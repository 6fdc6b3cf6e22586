//! The Euler equation that touches the coefficients at a point, and the points on the way to an end.

use titchmarsh_formula::Scale;
use titchmarsh_numbers::{Jet, Real};
use titchmarsh_operator::{EndKind, Oscillation, Position, Role, Sampler, Survey};

use crate::indicial::{Indicial, polynomial};

/// The places that are tried divide each octave into this many parts.
pub(crate) const PARTS: usize = 8;
/// A common factor of the coefficients is followed to this power of two. Each cell on the way is evaluated in many bits.
const MOST_GAUGE: i32 = 1 << 13;
/// Coefficients up to this size, and down to its reciprocal, leave room for their products in doubles.
const RANGE: f64 = 1e190;

/// The Euler equation of the terms up to p_`nu` at a position in the last span, if its coefficients are in range.
pub(crate) fn touching<T: Real>(sampler: &Sampler<T>, position: Position, nu: usize) -> Option<Indicial<T>> {
    let distance = sampler.origin(position.span).ok()?.1 * T::from_f64(position.at);
    let (jets, gauge) = sampler.gauged_jets(position.span, distance, distance, 3).ok()?;
    let find = |role: Role| jets.iter().find(|jet| jet.0 == role).map(|jet| &jet.1[..]);
    let jet = |role: Role| Jet::new(find(role).map_or(vec![T::one()], <[T]>::to_vec), 3);
    let is_whole = nu == sampler.survey().operator.nu;
    let inverse =
        if is_whole { jet(Role::Leading) } else { &Jet::constant(T::one()) / &jet(Role::Lower(nu)) };
    let [inverse, slope, bend] = [0, 1, 2].map(|k| inverse.coefficient(k));
    let scaled = |value: T, a: usize| value * inverse * distance.powi(2 * (nu - a) as i32);
    let lower: Vec<T> =
        (0..nu).map(|a| find(Role::Lower(a)).map_or(T::zero(), |jet| scaled(jet[0], a))).collect();
    let kappa = -slope / inverse + T::from_f64(1.0 - 2.0 * nu as f64);
    let (mut polynomial, mut summands) = polynomial(kappa, &lower);
    if nu == 1 {
        // With t κ′/2 the exponents are those of Liouville's normal form.
        let (first, second) = (slope / inverse, bend / inverse);
        let (term, size) =
            ((first * first - first).div_count(2) - second, first * first + first.abs() + second.abs());
        if term.abs() > (size * T::epsilon()).mul_count(8) {
            (polynomial[0], summands[0]) = (polynomial[0] + term, summands[0] + size);
        }
    }
    // An exact double root could not be polished.
    polynomial[0] += summands[0] * T::epsilon() * T::epsilon();
    let never_oscillates = sampler.survey().infinity.class.oscillation == Oscillation::Never;
    let (weight, scale) = (
        scaled(find(Role::Weight).map_or(T::one(), |jet| jet[0]), 0),
        (inverse * distance.powi(2 * nu as i32 - 1)).recip(),
    );
    let sizes = [inverse, scale / distance, distance.powi(2 * nu as i32)];
    let is_in_range = gauge.abs() <= MOST_GAUGE
        && sizes.iter().all(|size| (1.0 / RANGE..RANGE).contains(&size.magnitude()));
    let summands = summands[0].to_f64();
    (is_in_range && summands < RANGE.sqrt() && weight.magnitude() < RANGE.sqrt()).then_some(Indicial {
        kappa,
        polynomial,
        summands,
        weight,
        distance,
        scale,
        gauge,
        never_oscillates,
    })
}

/// Terms whose ratio grows like less than this power of the distance have exponents of one size.
const SAME_SIZE: f64 = 0.5;

/// The leading term of a coefficient's tail, with p_ν in place of its reciprocal.
fn leading_term(survey: &Survey, role: Role) -> Option<(Scale, bool)> {
    match survey.operator.coefficients.iter().position(|(own, _)| *own == role) {
        Some(index) => {
            let term = survey.infinity.tails[index].as_ref()?.terms().first()?;
            Some((term.scale.raised(if role == Role::Leading { -1.0 } else { 1.0 }), term.factor.lo > 0.0))
        }
        None => (!matches!(role, Role::Lower(_))).then(|| (Scale::default(), true)),
    }
}

/// The power of the distance by which a coefficient of the a-th term outgrows the b-th, for solutions that are powers.
fn excess(survey: &Survey, (role, a): (Role, usize), b: usize) -> f64 {
    let scale = |role: Role| leading_term(survey, role).map(|term| term.0);
    let top = scale(if b == survey.operator.nu { Role::Leading } else { Role::Lower(b) }).unwrap_or_default();
    let sign = if survey.kind() == EndKind::Singular { -2.0 } else { 2.0 };
    scale(role).map_or(0.0, |own| own.times_power(&top, -1.0).exponent() + sign * (b - a) as f64)
}

/// Half the order of the equation of the smallest exponents. It is m < ν beside a dominant middle coefficient p_m.
pub(crate) fn slow_order(survey: &Survey) -> usize {
    let nu = survey.operator.nu;
    let outgrows =
        |m: usize, a: usize| if excess(survey, (Role::Lower(a), a), m) >= SAME_SIZE { a } else { m };
    if survey.operator.system.is_some()
        || leading_term(survey, Role::Leading).is_some_and(|top| top.0.exponent().is_infinite())
    {
        return nu;
    }
    let m = (1..nu).rev().fold(nu, outgrows);
    if m < nu && leading_term(survey, Role::Lower(m)).is_some_and(|term| term.1) { m } else { nu }
}

/// Whether the end is one at which the asymptotic series does not hold and no barrier rises steeply.
pub(crate) fn is_euler(survey: &Survey) -> bool {
    if survey.operator.system.is_some() {
        return survey.infinity.shear.is_some() || survey.infinity.is_by_channels;
    } else if survey.infinity.frequency > f64::NEG_INFINITY {
        return false;
    }
    let m = slow_order(survey);
    let terms = (0..m).map(|a| (Role::Lower(a), a)).chain([(Role::Weight, 0)]);
    let fastest = terms.map(|term| excess(survey, term, m)).fold(f64::NEG_INFINITY, f64::max);
    let is_exponential =
        leading_term(survey, Role::Leading).is_some_and(|top| top.0.exponent().is_infinite());
    survey.operator.is_exact() && (is_exponential || fastest < SAME_SIZE)
}

/// Place k on the way to the end.
pub(crate) fn station(sampler: &Sampler<f64>, k: usize) -> Option<Position> {
    let (octave, part) = ((k / PARTS) as i32, (k % PARTS) as f64 / PARTS as f64);
    let at = match sampler.survey().kind() {
        EndKind::Singular => (0.5 * part - 1.0).scale_by_two(-octave - 1),
        _ => (1.0 + part).scale_by_two(octave),
    };
    (octave < if at < 0.0 { 448 } else { 127 }).then(|| Position { span: sampler.spans().len() - 1, at })
}

//! The class of an end, from the growth of the coefficients in t, which is x at infinity and 1/(b − x) at b.
//!
//! This file finds the leading terms and allows for what they leave open. [`symbol`] draws the conclusions.

mod border;
mod polynomial;
mod symbol;
#[cfg(test)]
mod tests;

use titchmarsh_formula::{FormulaError, Interval, Point, Program, Scale, Tail, Term};
use titchmarsh_numbers::{Analytic, Field};

use crate::{Role, Source};
use border::{has_fractions, has_simple_exponents};
pub use polynomial::least_value;
use symbol::Symbol;

/// From this distance on, the leading terms at a finite end have shown.
const NEAR: f64 = 1e-30;
/// Exponents that are known only to rounding are tried on both sides of it, if there are at most so many.
const MAX_ROUNDED: usize = 5;

/// The essential spectrum.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Continuum {
    /// There is none: the spectrum is discrete.
    Empty,
    /// It is [start, ∞).
    From(f64),
    /// It is the whole real line.
    Everywhere,
    /// It consists of the bands of a periodic operator.
    Bands,
    /// The formulas do not tell.
    Unknown,
}

/// For which real λ the solutions oscillate without end.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Oscillation {
    /// For none.
    Never,
    /// For none below the continuum that the end causes, wherever that starts.
    AboveContinuum,
    /// For all: the operator is not bounded below.
    Always,
    /// The formulas do not tell.
    Unknown,
}

/// What an end is like, whatever λ is.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Class {
    /// How many solutions are square-integrable for non-real λ, if that can be decided: ν at a limit-point
    /// end, and 2ν at a limit-circle or a regular one.
    pub square_integrable: Option<usize>,
    /// Where the solutions oscillate.
    pub oscillation: Oscillation,
    /// The essential spectrum that this end causes.
    pub continuum: Continuum,
}

fn steady(scale: Scale) -> Term {
    Term { scale, factor: Interval::one(), frequency: f64::NEG_INFINITY }
}

fn is_thin(factor: Interval) -> bool {
    factor.is_finite() && factor.width() <= 1e-12 * factor.magnitude()
}

impl Class {
    pub(crate) const UNKNOWN: Self =
        Self { square_integrable: None, oscillation: Oscillation::Unknown, continuum: Continuum::Unknown };

    /// Whether there are principal solutions, and with them Friedrichs' condition.
    pub fn is_bounded_below(&self) -> bool {
        matches!(self.oscillation, Oscillation::Never | Oscillation::AboveContinuum)
    }

    /// The class of +∞, from a segment's coefficients and a tail of each.
    pub fn at_infinity(nu: usize, coefficients: &[(Role, Source)], tails: &[Tail]) -> Self {
        Self::new(nu, coefficients, tails, None)
    }

    /// The class of a finite end as x rises to it, from the coefficients of the segment before it.
    pub fn at_point(nu: usize, coefficients: &[(Role, Source)], end: &Point) -> Result<Self, FormulaError> {
        let mut tails = Vec::new();
        for (_, source) in coefficients {
            let Some(formula) = source.formula() else { return Ok(Self::UNKNOWN) };
            tails.push(Program::about(formula, end.value::<Interval>()?)?.near_anchor(-NEAR));
        }
        Ok(Self::new(nu, coefficients, &tails, Some(end)))
    }

    /// Where rounding leaves an exponent on a border, more digits may place it, or both sides may be limit-point.
    fn new(nu: usize, coefficients: &[(Role, Source)], tails: &[Tail], end: Option<&Point>) -> Self {
        let mut tails: Vec<_> = tails.iter().map(|tail| tail.terms().to_vec()).collect();
        let class = Self::of_terms(nu, coefficients, &tails, end);
        if class.square_integrable.is_some() {
            return class;
        }
        let round = |tail: &mut [Term], steps: i64| {
            tail[0].scale = tail[0].scale.with_rounded_exponent(steps).unwrap_or_default();
        };
        let is_rounded =
            |tail: &[Term]| tail.first().is_some_and(|term| term.scale.with_rounded_exponent(0).is_some());
        let (simple, open): (Vec<_>, Vec<_>) = (0..tails.len())
            .filter(|&k| is_rounded(&tails[k]))
            .partition(|&k| has_simple_exponents(&coefficients[k].1, &tails[k][0], end));
        simple.iter().for_each(|&k| round(&mut tails[k], 0));
        let class = Self::of_terms(nu, coefficients, &tails, end);
        let moved = |choice: i64| {
            let mut moved = tails.clone();
            open.iter()
                .zip(0..)
                .for_each(|(&k, place)| round(&mut moved[k], choice / 3_i64.pow(place) % 3 - 1));
            Self::of_terms(nu, coefficients, &moved, end)
        };
        if class.square_integrable.is_some() || open.len() > MAX_ROUNDED {
            return class;
        }
        let all: Vec<_> = (0..3_i64.pow(open.len() as u32)).map(moved).collect();
        match all.iter().all(|class| class.square_integrable == Some(nu)) {
            true if all.iter().all(|class| *class == all[0]) => all[0],
            true => Self { square_integrable: Some(nu), ..class },
            false => class,
        }
    }

    fn of_terms(
        nu: usize,
        coefficients: &[(Role, Source)],
        tails: &[Vec<Term>],
        end: Option<&Point>,
    ) -> Self {
        let first = |tail: &[Term]| tail.first().cloned();
        let unit = steady(Scale::default());
        let mut p: Vec<_> = (0..=nu).map(|k| (k == nu).then(|| unit.clone())).collect();
        let (mut weight, mut least_q) = (unit, None);
        for ((role, _), tail) in coefficients.iter().zip(tails) {
            match *role {
                Role::Lower(k) => p[k] = first(tail),
                Role::Coupling(_) => return Self::UNKNOWN,
                // The leading term of 1/p_ν gives that of p_ν, even where it does not dominate yet.
                Role::Leading => {
                    let Some(term) = first(tail) else { return Self::UNKNOWN };
                    p[nu] =
                        Some(Term { scale: term.scale.raised(-1.0), factor: term.factor.recip(), ..term });
                }
                // A weight that is zero falls faster than any other.
                Role::Weight => weight = first(tail).unwrap_or(steady(Scale::exponential(1e9, -1.0))),
            }
            if *role == Role::Lower(0) {
                least_q = tail.iter().find(|term| term.factor.lo != 0.0);
            }
        }
        let length = Scale::power(if end.is_some() { -1.0 } else { 1.0 }, 0.0);
        let is_exact = |m: usize| {
            [150, 1 << 20].iter().any(|&k| has_fractions(nu, m, coefficients, end, k) == Some(true))
        };
        // The form lies between those with the least and with the greatest values of the factors.
        let extreme = |q: Option<&Term>, side: fn(Interval) -> f64| {
            let terms = std::iter::once(q).chain(p[1..].iter().map(Option::as_ref));
            let value =
                |term: &Term| if is_thin(term.factor) { term.factor.to_f64() } else { side(term.factor) };
            let sized = |(k, term): (usize, Option<&Term>)| {
                Some((value(term?).clamp(if k == nu { 1e-300 } else { -1e300 }, 1e300), term?.clone()))
            };
            let terms = terms.enumerate().map(|term| sized(term).filter(|term| term.0 != 0.0)).collect();
            Symbol::class(terms, &weight, limit(p[0].as_ref(), &weight), &length, &is_exact)
        };
        let is_sharp = p.iter().flatten().all(|term| is_thin(term.factor));
        let low = extreme(least_q, |factor| factor.lo);
        let high = if is_sharp { low } else { extreme(p[0].as_ref(), |factor| factor.hi) };

        // An infinite factor, or a steady one that reaches zero, makes its scale a bound on one side only.
        let vanishes = |term: &Term| term.factor.has_zero() && term.frequency == f64::NEG_INFINITY;
        let has_floor =
            least_q.into_iter().chain(p[1..].iter().flatten()).all(|term| term.factor.lo.is_finite());
        let is_bounded = has_floor && p[1..].iter().flatten().all(|term| term.factor.is_finite());
        let is_known = is_bounded && !p[nu].iter().any(vanishes);
        let has_ceiling = p[0].iter().chain([&weight]).all(|term| term.factor.is_finite());
        // An oscillating factor may open gaps, in which waves grow.
        let holds = |&count: &usize| {
            is_known
                && high.square_integrable == Some(count)
                && (count == nu || has_ceiling && (is_sharp || low.is_bounded_below()))
                && (count == 2 * nu || !vanishes(&weight))
        };
        let agree = is_known && (low.continuum, low.oscillation) == (high.continuum, high.oscillation);
        Self {
            square_integrable: low.square_integrable.filter(holds),
            oscillation: match (low.oscillation, high.oscillation) {
                (_, Oscillation::Always) => Oscillation::Always,
                _ if !has_floor || !low.is_bounded_below() => Oscillation::Unknown,
                (Oscillation::Never, _) if agree => Oscillation::Never,
                _ => Oscillation::AboveContinuum,
            },
            continuum: if agree { low.continuum } else { Continuum::Unknown },
        }
    }
}

/// The limit of q/w, if it has a finite one.
fn limit(q: Option<&Term>, weight: &Term) -> Option<f64> {
    let Some(q) = q else { return Some(0.0) };
    let (ratio, factor) = (q.scale.times_power(&weight.scale, -1.0), q.factor / weight.factor);
    match ratio.trend() {
        std::cmp::Ordering::Less => factor.is_finite().then_some(0.0),
        order => (order.is_eq() && is_thin(factor)).then(|| factor.to_f64() * ratio.constant()),
    }
}

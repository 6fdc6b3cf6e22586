//! The coefficients at a regular singular point, as series in a root of the distance.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, OnceLock};

use titchmarsh_formula::{Program, Puiseux};
use titchmarsh_numbers::{Jet, Real};
use titchmarsh_operator::{Regularity, Role, Survey};

use crate::indicial::{Indicial, polynomial};

/// With a higher root the series reaches so short a way that damping does better.
const MAX_ROOT: usize = 12;

/// The series of ι, of each P_a and of the weight's, in s = (t/`distance`)^(1/root).
#[derive(Debug)]
pub(crate) struct Expansion<T> {
    pub leading: Indicial<T>,
    pub root: usize,
    pub inverse: Vec<T>,
    pub lower: Vec<Vec<T>>,
    pub weight: Vec<T>,
    /// What they miss at s = 1, in P_0 to P_(ν−1), in ι and in the weight's.
    pub missed: Vec<f64>,
}

/// What is kept of a regular singular point: its exact polynomial, and its expansions by their octave.
#[derive(Debug)]
pub(crate) struct SingularPoint<T> {
    pub polynomial: OnceLock<Option<Vec<T>>>,
    pub expansions: Mutex<BTreeMap<i32, Option<Arc<Expansion<T>>>>>,
}

impl<T> SingularPoint<T> {
    pub(crate) fn new() -> Self {
        Self { polynomial: OnceLock::new(), expansions: Mutex::default() }
    }
}

/// The expansion about the end, up to a distance, if the end is a regular singular point.
pub(crate) fn expand<T: Real>(survey: &Survey, distance: T, powers: usize) -> Option<Expansion<T>> {
    let (nu, last) = (survey.operator.nu, survey.last());
    let Regularity::Singular(Some(root @ ..=MAX_ROOT)) = last.ends[1] else { return None };
    let (anchor, length) = (last.end.as_ref()?.value::<T>().ok()?, powers * root + 1);
    let mut all = Vec::new();
    for (role, source) in &last.coefficients {
        let program = Program::about(source.formula()?, anchor).ok()?;
        all.push((*role, program.puiseux(distance, root, length).ok()?, program.value(distance)));
    }
    let find = |role: Role| all.iter().find(|entry| entry.0 == role).map(|entry| (&entry.1, entry.2));
    let one = Puiseux { valuation: 0, series: Jet::constant(T::one()), singular: false };
    let (inverse, inverse_value) = find(Role::Leading).unwrap_or((&one, T::one()));
    let mut missed = Vec::new();
    let mut scaled = |(series, value): (&Puiseux<T>, T), shift: i64, factor: T| {
        let is_zero = series.series.stored().iter().all(|c| c.is_zero());
        (is_zero || series.valuation + shift >= 0).then_some(())?;
        let jet = series.lowered(if is_zero { series.valuation } else { -shift }, length);
        let terms: Vec<T> = jet.stored().iter().map(|&c| c * factor).collect();
        let (sum, size) =
            terms.iter().fold((T::zero(), T::zero()), |(sum, size), &c| (sum + c, size + c.abs()));
        missed.push(((sum - value * factor).abs() / (size + T::one())).to_f64());
        Some(terms)
    };
    let mut times_power = |role: Role, a: usize| {
        let factor = inverse.series.value() * distance.powi(2 * (nu - a) as i32);
        let series = find(role).or((role == Role::Weight).then_some((&one, T::one())));
        series.map_or(Some(Vec::new()), |series| {
            scaled(series, (2 * (nu - a) * root) as i64 + inverse.valuation, factor)
        })
    };
    let lower = (0..nu).map(|a| times_power(Role::Lower(a), a)).collect::<Option<Vec<_>>>()?;
    let weight = times_power(Role::Weight, 0)?;
    let first = |series: &Vec<T>| series.first().copied().unwrap_or_else(T::zero);
    let kappa = T::from_f64(-inverse.valuation as f64).div_count(root) + T::from_f64(1.0 - 2.0 * nu as f64);
    let (mut polynomial, summands) = polynomial(kappa, &lower.iter().map(first).collect::<Vec<_>>());
    for (c, size) in polynomial.iter_mut().zip(summands) {
        *c = if c.abs() <= (size * T::epsilon()).scale_by_two(32) { T::zero() } else { *c };
    }
    let scale = (inverse.series.value() * distance.powi(2 * nu as i32 - 1)).recip();
    let leading = Indicial {
        kappa,
        summands: 0.0,
        polynomial,
        weight: first(&weight),
        distance,
        scale,
        gauge: 0,
        never_oscillates: false,
    };
    let inverse = scaled((inverse, inverse_value), -inverse.valuation, inverse.series.value().recip())?;
    Some(Expansion { leading, root, inverse, lower, weight, missed })
}

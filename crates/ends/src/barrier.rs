//! Where no solution for a real λ oscillates.
//!
//! A place is barrier if Σ p_k t^k > λ w for all t ≥ 0. Cells bound the coefficients and the tail encloses them,
//! so no well is overlooked, however narrow or distant.

use std::sync::OnceLock;

use titchmarsh_formula::{Tail, Value};
use titchmarsh_operator::{EndKind, MAX_NU, Role, Survey, least_value};
use titchmarsh_transport::Cell;

/// Octaves whose bound is remembered.
const REMEMBERED: usize = 64;

/// What is known of the tail, whatever λ is.
#[derive(Debug)]
pub(crate) struct Barrier {
    /// p_k/w with its k, if all are formulas and the breakpoints end.
    ratios: Option<Vec<(usize, Tail)>>,
    is_infinite: bool,
    floors: [OnceLock<f64>; REMEMBERED],
}

/// The least value of Σ p_k t^k over k ≥ 1.
pub(crate) fn dip(higher: &[f64]) -> f64 {
    if higher.iter().all(|&p| p >= 0.0) {
        0.0
    } else if higher.iter().all(|p| p.is_finite()) && higher[higher.len() - 1] > 0.0 {
        least_value(higher)
    } else {
        f64::NEG_INFINITY
    }
}

/// The least of Σ p_k t^k − λ w on a cell, with each coefficient moved by `side` times its spread.
pub(crate) fn clearance(cell: &Cell<f64>, nu: usize, lambda: f64, side: f64) -> f64 {
    let (mut lowest, mut higher) = (-lambda * cell.weight, [0.0; MAX_NU]);
    higher[nu - 1] = 1.0;
    for profile in &cell.profiles {
        let spread = if side == 0.0 { 0.0 } else { side * profile.spread };
        match profile.role {
            Role::Lower(0) => lowest += profile.centre + spread,
            Role::Lower(k) => higher[k - 1] = profile.centre + spread,
            Role::Leading => higher[nu - 1] = 1.0 / (profile.centre - spread).max(0.0),
            Role::Weight => lowest += lambda.abs() * spread,
            Role::Coupling(_) => {}
        }
    }
    lowest + dip(&higher[..nu])
}

impl Barrier {
    /// Reads the tail of a survey.
    pub(crate) fn new(survey: &Survey) -> Self {
        let roles = survey.operator.coefficients.iter().map(|(role, _)| *role);
        let tails = roles.zip(&survey.infinity.tails).map(|(role, tail)| Some((role, tail.as_ref()?)));

        let ratios = tails
            .collect::<Option<Vec<_>>>()
            .filter(|_| !survey.is_endless() && survey.operator.system.is_none())
            .map(|tails| {
                let find =
                    |wanted: Role| tails.iter().find(|(role, _)| *role == wanted).map(|(_, tail)| *tail);
                let inverse =
                    |role: Role| find(role).map_or(Tail::power_law(1.0, 0.0), |tail| tail.whole_power(-1));
                let lower = (0..survey.operator.nu).filter_map(|k| Some((k, find(Role::Lower(k))?.clone())));
                let all = lower.chain([(survey.operator.nu, inverse(Role::Leading))]);
                all.map(|(k, tail)| (k, tail.times(&inverse(Role::Weight)))).collect()
            });
        Self {
            is_infinite: survey.kind() == EndKind::Infinite,
            ratios,
            floors: [const { OnceLock::new() }; REMEMBERED],
        }
    }

    /// For every λ below this, all is barrier from the end of an octave on, which lies at the depth `from`.
    pub(crate) fn floor(&self, nu: usize, octave: usize, from: f64) -> f64 {
        let mut bounds = [0.0; MAX_NU + 1];
        let Some(ratios) = &self.ratios else { return f64::NEG_INFINITY };
        let mut bound = || {
            for (k, tail) in ratios {
                bounds[*k] = if tail.from() <= from { tail.range(from).lo } else { f64::NEG_INFINITY };
            }
            bounds[0] + dip(&bounds[1..=nu])
        };
        match self.floors.get(octave) {
            Some(kept) => *kept.get_or_init(bound),
            None => bound(),
        }
    }

    /// Whether infinitely many eigenvalues are known to lie below the continuum, by Kneser's test: they do if
    /// q/w nears its limit from below more slowly than Hardy's inequality allows.
    pub(crate) fn accumulates(&self) -> bool {
        let Some([(_, q), higher @ ..]) = self.ratios.as_deref() else { return false };
        let Some(term) = q.terms().iter().find(|term| term.scale.trend().is_lt()) else { return false };
        let outweighs = |(k, p): &(usize, Tail)| {
            p.terms().first().is_none_or(|first| {
                let excess = term.scale.exponent() - first.scale.exponent() + 2.0 * *k as f64;
                let hardy: f64 = (0..*k).map(|j| (j as f64 + 0.5).powi(2)).product();
                let ratio =
                    -term.factor.hi * term.scale.constant() / (first.factor.hi * first.scale.constant());
                excess > 0.0 || excess == 0.0 && first.scale.trend().is_eq() && ratio > hardy * (1.0 + 1e-9)
            })
        };
        self.is_infinite && term.factor.hi < 0.0 && higher.iter().all(outweighs)
    }
}

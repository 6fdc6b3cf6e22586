//! Where the solutions for a real λ may oscillate, and where the last barrier begins.
//!
//! A place is barrier if Σ p_k t^k > λ w for all t ≥ 0. Cells bound the coefficients and the tail encloses them,
//! so no well is overlooked, however narrow or distant.

use std::sync::OnceLock;

use titchmarsh_formula::{Tail, Value};
use titchmarsh_numbers::{Real, rough_exp2, rough_log2};
use titchmarsh_operator::{Continuum, MAX_NU, Position, Role, Survey, least_value};
use titchmarsh_transport::{Cell, Mesh, Stall, Verdict};

use crate::hardy::Hardy;

/// The most cells that one search may visit.
const MAX_VISITS: usize = 50_000;
/// Where the tail's enclosure does not decide, this many octaves of barrier beyond the last feature stand for all.
const QUIET_OCTAVES: usize = 20;
/// A barrier this high is past the range in which the coefficients can be bounded.
const HUGE: f64 = 1e60;
/// Octaves whose bound is remembered.
const REMEMBERED: usize = 64;

/// The part of the half-line that matters for one λ.
#[derive(Clone, Copy, Debug)]
pub struct AllowedRegion {
    /// All beyond this is barrier.
    pub outer: Position,
    /// The start of the deepest cell that is not barrier, or else the left end.
    pub deepest: Position,
    /// About the least λ for which some cell is not barrier.
    pub bottom: f64,
    /// The integral of the largest exponent up to `outer`.
    pub phase: f64,
    /// The part of that in which the solutions oscillate, which is about π for each eigenvalue below λ.
    pub waves: f64,
}

/// What is known of the tail, whatever λ is.
#[derive(Debug)]
pub struct Barrier {
    /// p_k/w with its k, if all are formulas and the breakpoints end.
    ratios: Option<Vec<(usize, Tail)>>,
    hardy: Option<Hardy>,
    floors: [OnceLock<f64>; REMEMBERED],
}

/// The least value of Σ p_k t^k over k ≥ 1.
fn dip(higher: &[f64]) -> f64 {
    if higher.iter().all(|&p| p >= 0.0) {
        0.0
    } else if higher.iter().all(|p| p.is_finite()) && higher[higher.len() - 1] > 0.0 {
        least_value(higher)
    } else {
        f64::NEG_INFINITY
    }
}

/// The least of Σ p_k t^k − λ w on a cell, with each coefficient moved by `side` times its spread.
fn clearance(cell: &Cell<f64>, nu: usize, lambda: f64, side: f64) -> f64 {
    let (mut lowest, mut higher) = (-lambda * cell.weight, [0.0; MAX_NU]);
    higher[nu - 1] = 1.0;
    for profile in &cell.profiles {
        let spread = if side == 0.0 { 0.0 } else { side * profile.spread };
        match profile.role {
            Role::Lower(0) => lowest += profile.centre + spread,
            Role::Lower(k) => higher[k - 1] = profile.centre + spread,
            Role::Leading => higher[nu - 1] = 1.0 / (profile.centre - spread).max(0.0),
            Role::Weight => lowest += lambda.abs() * spread,
        }
    }
    lowest + dip(&higher[..nu])
}

impl Barrier {
    /// Reads the tail of a survey.
    pub fn new(survey: &Survey) -> Self {
        let roles = survey.operator.coefficients.iter().map(|(role, _)| *role);
        let tails = roles.zip(&survey.infinity.tails).map(|(role, tail)| Some((role, tail.as_ref()?)));
        let ends = survey.segments.last().is_some_and(|segment| segment.end.is_none());
        let ratios = tails.collect::<Option<Vec<_>>>().filter(|_| ends).map(|tails| {
            let find = |wanted: Role| tails.iter().find(|(role, _)| *role == wanted).map(|(_, tail)| *tail);
            let inverse =
                |role: Role| find(role).map_or(Tail::power_law(1.0, 0.0), |tail| tail.whole_power(-1));
            let lower = (0..survey.operator.nu).filter_map(|k| Some((k, find(Role::Lower(k))?.clone())));
            let all = lower.chain([(survey.operator.nu, inverse(Role::Leading))]);
            all.map(|(k, tail)| (k, tail.times(&inverse(Role::Weight)))).collect()
        });
        Self {
            hardy: Hardy::new(survey).filter(|_| ratios.is_some()),
            ratios,
            floors: [const { OnceLock::new() }; REMEMBERED],
        }
    }

    /// For every λ below this, all is barrier from the distance 2^octave in the tail on.
    fn floor(&self, nu: usize, octave: usize) -> f64 {
        let (from, mut bounds) = (1.0.scale_by_two(octave as i32), [0.0; MAX_NU + 1]);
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
    pub fn accumulates(&self) -> bool {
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
        term.factor.hi < 0.0 && higher.iter().all(outweighs)
    }

    /// The allowed region for a real λ.
    pub fn allowed_region(&self, mesh: &Mesh<f64>, lambda: f64) -> Result<AllowedRegion, Stall> {
        let (nu, sampler, far) = (mesh.nu(), mesh.sampler(), mesh.far_end());
        let (infinity, left) = (&sampler.survey().infinity, Position::default());
        let has_tail = sampler.spans()[far.span].hi.is_infinite();
        let mut well =
            AllowedRegion { outer: left, deepest: left, bottom: f64::INFINITY, phase: 0.0, waves: 0.0 };
        let (mut depth, mut phase, mut quiet, mut visits, mut is_found) = (f64::INFINITY, 0.0, 0, 0, false);
        let arrived = mesh.walk(left, far, &mut |cell| {
            visits += 1;
            if visits > MAX_VISITS {
                return Verdict::Stop;
            }
            let (span, least) = (cell.stretch.span, clearance(cell, nu, lambda, -1.0));
            let (distance, end) = ((lambda - cell.shift).abs(), Position { span, at: cell.stretch.hi });
            let is_decided = least > 0.0 || clearance(cell, nu, lambda, 1.0) < 0.0;
            if !(is_decided || distance <= cell.radius) && cell.can_split() {
                return Verdict::Split;
            }
            let centre = clearance(cell, nu, lambda, 0.0);
            well.bottom = well.bottom.min(lambda + centre / cell.weight);
            let own = rough_exp2(rough_log2(centre * cell.inverse_leading) * 0.5 / nu as f64) * cell.length;
            (phase, well.waves) = (phase + own, well.waves + if centre < 0.0 { own } else { 0.0 });
            if !(least > 0.0) {
                (well.outer, well.phase, quiet) = (end, phase, 0);
                if centre / cell.weight < depth {
                    (depth, well.deepest) = (centre / cell.weight, Position { span, at: cell.stretch.lo });
                }
            }
            if has_tail && span == far.span && end.at >= 2.0 && end.at.to_bits().trailing_zeros() >= 52 {
                quiet += usize::from(least > 0.0 && infinity.settled_from <= end.at);
                is_found = self.floor(nu, end.at.log2() as usize) > lambda
                    || quiet > QUIET_OCTAVES
                    || quiet > 1 && least > HUGE * cell.weight;
                if !is_found && self.hardy.as_ref().is_some_and(|hardy| hardy.floor(end.at) > lambda) {
                    (well.outer, well.phase, is_found) = (end, phase, true);
                }
            }
            if is_found { Verdict::Stop } else { Verdict::Next }
        })?;
        // Where the breakpoints never end, the second half of those that are listed stands for the rest.
        let is_closed = arrived && infinity.continuum == Continuum::Empty && 2 * well.outer.span < far.span;
        if is_found || is_closed { Ok(well) } else { Err(Stall::Steps(sampler.x(well.outer))) }
    }
}

//! The gaps of a general system, which need not be bounded below.
//!
//! If λ stands only beside U and B_VV is semidefinite, the system belongs to a quadratic form, and the count of a shot is
//! the number of its negative squares. That is the index, provided that it falls to zero with λ. Any other eigenvalues
//! are counted from the solutions of each end at the lower end of their gap.

use titchmarsh_ends::{FarSystem, Planner, Request};
use titchmarsh_numbers::Cx;
use titchmarsh_operator::{Continuum, EndKind, Position, Side};
use titchmarsh_transport::{Region, Route, Stall};
use titchmarsh_weyl::{Cause, Failure};

use super::gap::{Gap, OscillatingTail, Searched, brief};
use super::levels::stalled;
use crate::Spectrum;

/// The start of the continuum is sought up to this many times the problem's scale.
const REACH: f64 = 1e6;
/// The distances from an edge of the continuum, beside its size, up to which eigenvalues are sought if that is affordable.
const CLEARANCES: [f64; 5] = [1e-3, 1e-5, 1e-7, 1e-9, 1e-11];
/// With no more than this, the count is said to be complete.
const TOLERABLE: f64 = 1e-8;
/// A shot is affordable if it takes no more steps than this.
const MOST_STEPS: usize = 20_000;
/// Eigenvalues accumulate at an edge if each nearer clearance multiplies the phase of the waves by this.
const ACCUMULATING: f64 = 2.0;

impl Spectrum {
    /// Whether the problem is a system, and not one of channels.
    pub fn is_general_system(&self) -> bool {
        self.weyl.survey().operator.system.as_ref().is_some_and(|system| system.channels.is_none())
    }

    /// Whether the problem belongs to a quadratic form.
    pub(super) fn has_form(&self) -> bool {
        !self.is_general_system() || self.weyl.planners.iter().all(|(_, planner)| planner.has_form())
    }

    /// The system at an infinite end, and its thresholds in a window.
    fn thresholds(&self, side: Side, window: [f64; 2]) -> Result<(FarSystem<'_>, Vec<f64>), Failure> {
        let far = self.planner(side).far_system(window[0].abs().max(window[1].abs()));
        let found = far.and_then(|far| {
            far.thresholds(window, self.scale().min(window[1] - window[0])).map(|all| (far, all))
        });
        let message = "the continuum of this system could not be found: at an infinite end its entries must be formulas \
                       that settle or are periodic";
        found.ok_or(Failure::new(Cause::Hypothesis, message))
    }

    /// The continuum that one end causes, as far as the lowest gap is concerned. A general system must have a form.
    pub(super) fn continuum_of(&self, side: Side) -> Continuum {
        match self.weyl.domain.get(side).map_or(Continuum::Empty, |survey| survey.infinity.continuum) {
            Continuum::Unknown if self.is_general_system() => {
                let reach = REACH * self.scale().max(1.0);
                match self.thresholds(side, [-reach, reach]) {
                    Ok((far, all)) if far.waves(-reach) == Some(0) => {
                        all.first().map_or(Continuum::Unknown, |&start| Continuum::From(start))
                    }
                    // No gap lies below it.
                    Ok(_) => Continuum::Everywhere,
                    Err(_) => Continuum::Unknown,
                }
            }
            known => known,
        }
    }

    /// The phase of the waves at a λ, if a shot there is affordable.
    fn affordable(&self, planner: &Planner, lambda: f64) -> Result<f64, Stall> {
        let (region, request) = (planner.allowed_region(lambda)?, self.weyl.matching.request(-50.0));
        let (from, max_phase) = (region.outer, MOST_STEPS as f64);
        let plan = planner.plan(Cx::real(lambda), &Request { from, floor: from, max_phase, ..request })?;
        let (at, position) = (Region::point(Cx::real(lambda)), plan.position);
        let mut route = Route {
            region: at,
            position,
            balance: planner.mesh.balance_at(position, at)?,
            steps_left: MOST_STEPS,
        };
        route.follow(&planner.mesh, Position::default(), &mut |_| {}).map(|()| region.waves)
    }

    /// How near to an edge of the continuum eigenvalues are sought. `inwards` is the sign of the way into its gap.
    fn limit(
        &self,
        side: Side,
        edge: f64,
        inwards: f64,
        shortfall: &mut Option<Failure>,
    ) -> Result<f64, Failure> {
        let size = if edge == 0.0 { self.scale() } else { edge.abs() };
        let shot = |&part: &f64| {
            Some((part, self.affordable(self.planner(side), edge + inwards * part * size).ok()?))
        };
        let mut shots = Vec::new();
        for (part, waves) in CLEARANCES.iter().map_while(shot) {
            if shots.last().is_some_and(|&(_, before): &(f64, f64)| waves > ACCUMULATING * before.max(10.0)) {
                let message = format!(
                    "eigenvalues accumulate at {}, where the continuum begins; end the window short of it",
                    brief(edge)
                );
                return Err(Failure::new(Cause::Work, message));
            }
            shots.push((part, waves));
        }
        let part = shots.last().map_or(CLEARANCES[0], |last| last.0);
        if part > TOLERABLE {
            let message = format!(
                "eigenvalues within {:.0e} of {}, where the continuum begins, could not be counted; end the window short of it",
                part * size,
                brief(edge)
            );
            shortfall.get_or_insert(Failure::new(Cause::Work, message));
        }
        Ok(edge + inwards * part * size)
    }

    /// The gaps of one end within a window, counted from their lower ends.
    pub(super) fn gaps_of_system(
        &self,
        side: Side,
        window: [f64; 2],
        shortfall: &mut Option<Failure>,
    ) -> Result<Vec<Searched>, Failure> {
        let Some(planner) = self.weyl.planners.get(side) else {
            return Ok(vec![(window, Some(Gap { edges: window, limits: window, tails: [None, None] }))]);
        };
        let mut parts = vec![(window, [false; 2])];
        if self.weyl.domain.kind(side) == EndKind::Infinite {
            // An end of the window that is as good as at a threshold counts as that.
            let margin = CLEARANCES[4] * window[0].abs().max(window[1].abs());
            let (far, thresholds) = self.thresholds(side, [window[0] - margin, window[1] + margin])?;
            let edges = [&[f64::NEG_INFINITY], &thresholds[..], &[f64::INFINITY]].concat();
            let part = |pair: &[f64]| {
                let [lo, hi] = [0, 1].map(|k| if pair[k].is_finite() { pair[k] } else { window[k] });
                let is_gap = hi - lo > 2.0 * margin || thresholds.is_empty();
                (is_gap && far.waves(lo.midpoint(hi)) == Some(0))
                    .then(|| ([lo, hi], [0, 1].map(|k| pair[k].is_finite())))
            };
            parts = edges.windows(2).filter_map(part).collect();
        }
        let mut gaps = Vec::new();
        for (edges, are_thresholds) in parts {
            let mut limits = edges;
            for k in (0..2).filter(|&k| are_thresholds[k]) {
                limits[k] = self.limit(side, edges[k], 1.0 - 2.0 * k as f64, shortfall)?;
            }
            if limits[0] > limits[1] {
                gaps.push((edges, None));
                continue;
            }
            let mut outer = Position::default();
            for lambda in [limits[0], limits[0].midpoint(limits[1]), limits[1]] {
                let own = planner.allowed_region(lambda).map_err(stalled)?.outer;
                outer = if own > outer { own } else { outer };
            }
            let tail = OscillatingTail {
                outer,
                cut: Some(self.cut_of_tail(side, outer, limits[0]).map_err(stalled)?),
            };
            gaps.push((
                edges,
                Some(Gap { edges, limits, tails: Side::BOTH.map(|own| (own == side).then(|| tail.clone())) }),
            ));
        }
        Ok(gaps)
    }
}

//! Which way to start serves an end at one λ.

use titchmarsh_numbers::Cx;
use titchmarsh_transport::Stall;

use crate::tile::Tile;
use crate::walk::MAX_VISITS;
use crate::{Mode, Plan, Planner, Request, Start};

/// A periodic operator is given this many visits to show damping before its monodromy is used.
const PERIODIC_VISITS: usize = 150;
/// A tail whose waves fade is given this many before an absorber is used.
const FADING_VISITS: usize = 2000;
/// An absorber that begins beyond this is not cheap.
const NEAR: f64 = 65536.0;

/// Damping is the start in a barrier while it takes no more than this phase for each bit and each ν.
const DAMPING_PHASE: f64 = 4.0;
/// Barriers that are looked behind, one after the other. A level beyond all of them is not seen.
const MOST_BARRIERS: usize = 12;

impl Planner {
    /// The plan for a λ with Im λ ≥ 0.
    pub fn plan(&self, lambda: Cx<f64>, request: &Request) -> Result<Plan, Stall> {
        let usual = || self.plan_behind(0, lambda, request);
        let plan = if self.system().is_some() { self.for_system(lambda, request, &usual) } else { usual() }?;
        // Only a walk knows whether its way has a barrier, and none leads to a pinned start.
        let is_walked = request.mode != Mode::Pinned
            && matches!(plan.start, Start::Series(_) | Start::Contraction | Start::Boundary);
        Ok(Plan { is_watched: plan.is_watched || !is_walked, ..plan })
    }

    fn plan_behind(&self, barriers: usize, lambda: Cx<f64>, request: &Request) -> Result<Plan, Stall> {
        let walk_by =
            |limited: &Request, visits: usize| match self.walk(Tile::point(lambda), limited, visits)? {
                (near, Some(unseen)) if barriers < MOST_BARRIERS => {
                    self.checked(lambda, (near, unseen), request, &|behind| {
                        self.plan_behind(barriers + 1, lambda, behind)
                    })
                }
                (plan, _) => Ok(plan),
            };
        let walk = |visits: usize| walk_by(request, visits);
        if self.has_like() {
            let floor = if request.from > request.floor { request.from } else { request.floor };
            let position = self
                .limit_circle_for(lambda.abs(), floor, request.goal)
                .ok_or(Stall::Range(self.mesh.sampler().shown(self.mesh.far_end())))?;
            return Ok(Plan::at(position, Start::LimitCircle, f64::NEG_INFINITY));
        } else if !matches!(request.mode, Mode::Free | Mode::Undamped) {
            return walk(MAX_VISITS);
        } else if let Some(plan) = self.at_threshold(lambda, request) {
            return Ok(plan);
        }
        if self.outlook.survey.infinity.period.is_some() {
            let damped = (!request.is_thorough && !self.has_short_period(lambda))
                .then(|| self.for_tile(Tile::point(lambda), request, PERIODIC_VISITS));
            if let Some(plan) = damped.flatten().or_else(|| self.by_monodromy(lambda, request)) {
                return Ok(plan);
            }
        }
        if let Some((plan, is_risky)) = self.past_waves(lambda, request) {
            // For q alone, trials beside a resonance mostly cost far less than a long walk.
            let is_long = is_risky && (self.outlook.plain.is_none() || plan.position.at > NEAR);
            let shorter = Request {
                max_phase: plan.phase.min(request.max_phase),
                most_phase_in_cell: f64::INFINITY,
                ..*request
            };
            let damped = walk_by(
                if is_risky { request } else { &shorter },
                if is_long { MAX_VISITS } else { FADING_VISITS },
            )
            .ok()
            .filter(|damped| is_risky || damped.phase + damped.spared < plan.phase);
            return Ok(damped.unwrap_or(Plan { phase: 0.0, ..plan }));
        }
        if let Some(periods) = self.lengthening_periods() {
            if let Ok(plan) = walk(FADING_VISITS) {
                return Ok(plan);
            } else if let Some(plan) = self.by_periods(periods, lambda, request)? {
                return Ok(plan);
            }
        }
        let is_euler = self.is_euler();
        if let Some(plan) = is_euler.then(|| self.at_end(lambda, request)).flatten() {
            // Damping may make the way to the end needless.
            return if plan.phase < PERIODIC_VISITS as f64 {
                Ok(plan)
            } else {
                walk(FADING_VISITS).or(Ok(plan))
            };
        }
        walk(MAX_VISITS)
            .or_else(|stall| (!is_euler).then(|| self.by_euler(lambda, request)).flatten().ok_or(stall))
    }

    /// The plan for a real λ and a request from beyond its allowed region.
    pub fn beyond_allowed(&self, lambda: f64, request: &Request) -> Result<Plan, Stall> {
        let short = Request { max_phase: -DAMPING_PHASE * request.goal * self.mesh.nu() as f64, ..*request };
        let damped =
            (!self.is_euler() && !self.has_like()).then(|| self.in_barrier(lambda, &short).ok()).flatten();
        damped.map_or_else(|| self.plan(Cx::real(lambda), request), Ok)
    }

    /// The plan that starts next to an end at which the solutions are like powers, with the phase of its way.
    fn at_end(&self, lambda: Cx<f64>, request: &Request) -> Option<Plan> {
        let plan = self.by_frobenius(lambda, request).or_else(|| self.by_euler(lambda, request))?;
        Some(self.with_way(lambda, request, plan))
    }

    /// The plan for a whole tile, if a short walk finds one that no level behind a barrier can upset.
    pub(crate) fn for_tile(&self, tile: Tile, request: &Request, visits: usize) -> Option<Plan> {
        let (plan, unseen) = self.walk(tile, request, visits).ok()?;
        unseen.is_none_or(|unseen| self.possible_well(&tile, unseen.from).is_none()).then_some(plan)
    }
}

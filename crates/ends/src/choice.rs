//! Which way to start serves an end at one λ.

use titchmarsh_numbers::Cx;
use titchmarsh_transport::Stall;

use crate::tile::Tile;
use crate::walk::MAX_VISITS;
use crate::{Mode, Plan, Planner, Request};

/// A periodic operator is given this many visits to show damping before its monodromy is used.
const PERIODIC_VISITS: usize = 150;
/// A tail whose waves fade is given this many before an absorber is used.
const FADING_VISITS: usize = 2000;

impl Planner {
    /// The plan for a λ with Im λ ≥ 0.
    pub fn plan(&self, lambda: Cx<f64>, request: &Request) -> Result<Plan, Stall> {
        let is_free = matches!(request.mode, Mode::Free | Mode::Undamped);
        if is_free && let Some(plan) = self.at_threshold(lambda, request) {
            return Ok(plan);
        }
        if is_free && self.mesh.sampler().survey().infinity.period.is_some() {
            let damped = (!request.by_monodromy)
                .then(|| self.walk(Tile::point(lambda), request, PERIODIC_VISITS).ok());
            if let Some(plan) = damped.flatten().or_else(|| self.by_monodromy(lambda, request)) {
                return Ok(plan);
            }
        }
        if is_free && let Some(plan) = self.past_waves(lambda, request) {
            return self.walk(Tile::point(lambda), request, FADING_VISITS).or(Ok(plan));
        }
        self.walk(Tile::point(lambda), request, MAX_VISITS).or_else(|stall| {
            let has_arrived =
                matches!(stall, Stall::Steps(x) if x >= self.mesh.sampler().x(self.mesh.far_end()));
            let slow = || {
                self.by_octave(lambda, request).or_else(|| self.by_cutoff(request).filter(|_| has_arrived))
            };
            is_free.then(slow).flatten().ok_or(stall)
        })
    }
}

//! Plans that serve a whole tile of the λ-plane, so that nearby values share one.
//!
//! A tile depends only on λ, and its plan only on the tile, so results do not depend on what is remembered.

use std::sync::{PoisonError, RwLock};

use rustc_hash::FxHashMap;
use titchmarsh_numbers::Cx;
use titchmarsh_transport::Stall;

use crate::tile::Tile;
use crate::{Plan, Planner, Request};

/// A way longer than this costs much more than a plan of its own, which may be shorter.
const MAX_PHASE: f64 = 250.0;
/// A way this short leaves little to gain by a finer tile.
const COARSE_PHASE: f64 = 60.0;
/// Coarse tiles are no smaller than this, which spares the many small ones about λ = 0 unless they are needed.
const COARSE_SIDE: f64 = 0.25;
/// The cells that may be visited for a tile. One that meets an edge of the spectrum has no plan.
const MAX_VISITS: usize = 200;
/// The most tiles that are remembered.
const KEPT: usize = 1 << 14;

/// A tile with a goal, and the rest of a request.
type Key = ([u64; 4], u64);

/// The plans of the tiles that have been met, for requests of one mode and from the base.
#[derive(Debug, Default)]
pub struct Atlas(RwLock<FxHashMap<Key, Option<Plan>>>);

impl Atlas {
    /// The plan of a coarse tile around λ, or of a fine one, or else one for λ alone.
    pub fn plan(&self, planner: &Planner, lambda: Cx<f64>, request: &Request) -> Result<Plan, Stall> {
        let of = |tile: Option<Tile>, max_phase: f64| {
            self.of_tile(planner, tile?, &Request { max_phase, ..*request })
        };
        let fine = || of(Tile::square(lambda, 0.0).map(|square| square.layer(lambda)), MAX_PHASE);
        // These have starts of their own, which need no walk.
        let is_special = planner.outlook.survey.infinity.period.is_some()
            || planner.is_euler()
            || planner.has_like()
            || planner.system().is_some();
        let shared = (!is_special).then(|| of(Tile::square(lambda, COARSE_SIDE), COARSE_PHASE).or_else(fine));
        shared.flatten().map_or_else(|| planner.plan(lambda, request), Ok)
    }

    fn of_tile(&self, planner: &Planner, tile: Tile, request: &Request) -> Option<Plan> {
        // The phase of a cell stands for the precision.
        let kind = (request.max_phase as u64) << 34
            | u64::from(request.most_phase_in_cell as u32) << 2
            | u64::from(request.is_differentiated) << 1
            | u64::from(request.is_thorough);
        let key = (
            [tile.re[0], tile.re[1], tile.im[1], request.goal].map(|part| part.to_bits().swap_bytes()),
            kind,
        );
        if let Some(plan) = self.0.read().unwrap_or_else(PoisonError::into_inner).get(&key) {
            return *plan;
        }
        let plan = planner.for_tile(tile, request, MAX_VISITS);
        let mut kept = self.0.write().unwrap_or_else(PoisonError::into_inner);
        if kept.len() < KEPT {
            kept.insert(key, plan);
        }
        plan
    }
}

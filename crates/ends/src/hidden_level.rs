//! Whether a start by damping alone is right for a λ on or near the real axis.
//!
//! Behind a barrier, a level at λ turns the decaying solution into the growing one, however thick the barrier is. So
//! an arbitrary start is right only if the Weyl disc is small, if no well lies beyond, or if the solutions
//! from beyond are seen to enter the barrier well away from the ones that decay through it.

use titchmarsh_numbers::Cx;
use titchmarsh_operator::{Position, Role};
use titchmarsh_transport::{Stall, Verdict};

use crate::plan::MODEST;
use crate::tile::Tile;
use crate::walk::Unseen;
use crate::{Mode, Plan, Plane, Planner, Request};

/// The solutions from beyond are followed into the barrier until an error has been damped by this many bits.
const ENTRY_BITS: f64 = 64.0;
/// The cells that are looked at to see that q only falls.
const MAX_VISITS: usize = 40;
/// By then their error must be below this.
const CONTRACTED: f64 = 1e-4;

/// Plans the solutions from a place on.
pub(crate) type Further<'a> = &'a dyn Fn(&Request) -> Result<Plan, Stall>;

impl Planner {
    /// A plan that rests on the damping up to `reached`, or else one that starts behind the barrier there.
    pub(crate) fn checked(
        &self,
        lambda: Cx<f64>,
        (near, Unseen { from, reached }): (Plan, Unseen),
        request: &Request,
        further: Further<'_>,
    ) -> Result<Plan, Stall> {
        let Some(beyond) = self.possible_well(&Tile::point(lambda), from) else { return Ok(near) };
        let behind = |goal: f64| Request { goal, from: beyond, floor: beyond, mode: Mode::Free, ..*request };
        let entry = if request.is_differentiated {
            None
        } else {
            let wall =
                (reached < beyond).then(|| self.wall(lambda.re, beyond, reached, ENTRY_BITS)).flatten();
            wall.or((request.mode == Mode::Disc).then_some(request.from))
        };
        for goal in [MODEST.max(request.goal), -44.0] {
            let Some(entry) = entry else { break };
            let in_doubles =
                Request { is_thorough: false, most_stages: self.end.most_stages, ..behind(goal) };
            if self.contracts(lambda, &further(&in_doubles)?, entry)? {
                return Ok(near);
            }
        }
        let plan = further(&behind(request.behind_barrier()))?;
        let (between, spared) = self.parts_of_phase(lambda, from, beyond);
        Ok(Plan {
            phase: near.phase + between + plan.phase,
            spared: near.spared + spared + plan.spared,
            is_watched: true,
            ..plan
        })
    }

    /// The first place beyond a barrier that is allowed for some λ of a tile, unless q only falls from there on.
    pub(crate) fn possible_well(&self, tile: &Tile, from: Position) -> Option<Position> {
        let beyond = self.first_allowed(tile.re[1], from)?;
        let tail = self
            .outlook
            .plain
            .as_ref()
            .filter(|_| self.outlook.ripple().is_none() && Some(beyond.span) == self.outlook.span);
        let (Some(tail), mut visits, mut is_open) = (tail, 0, false) else { return Some(beyond) };
        let walked = self.mesh.walk(beyond, self.mesh.far_end(), &mut |cell| {
            let ((_, series), end) = (cell.series().next().unwrap_or((Role::Weight, &[])), cell.edges()[1]);
            let rest: f64 = series.iter().enumerate().skip(2).map(|(k, c)| k as f64 * c.abs()).sum();
            let falls = !cell.singular
                && series.get(1).is_some_and(|slope| slope + rest + cell.profiles[0].rough < 0.0);
            visits += 1;
            is_open = falls
                && self.outlook.is_settled(end)
                && tail.from() <= end.at
                && tail.range(end.at).hi < tile.re[0] - tile.re[0].abs();
            match (is_open || visits > MAX_VISITS, falls) {
                (true, _) => Verdict::Stop,
                (_, true) => Verdict::Next,
                _ => Verdict::Split,
            }
        });
        (walked.is_err() || !is_open).then_some(beyond)
    }

    fn contracts(&self, lambda: Cx<f64>, plan: &Plan, entry: Position) -> Result<bool, Stall> {
        let mut plane = Plane::new(self.mesh.nu());
        let mut route = self.end.start(lambda, &[Plan { is_watched: true, ..*plan }], &mut plane)?;
        route.carry(&self.mesh, entry, (lambda, &mut plane.frame), Some(&|_| true), &mut |_, _| {})?;
        Ok(plane.frame.angle() * f64::EPSILON < CONTRACTED)
    }
}

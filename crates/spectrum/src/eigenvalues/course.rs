//! Where the solutions of both ends are started for a real λ, and where they meet.
//!
//! Each family starts where it matters. If all that lies between its end and the first allowed place is a thick barrier,
//! it starts inside that barrier, which may be on the other side of the base.

use titchmarsh_ends::{AllowedRegion, Mode, Plan, Request, Start};
use titchmarsh_numbers::Cx;
use titchmarsh_operator::{Place, Position, Side};
use titchmarsh_transport::Stall;
use titchmarsh_weyl::Carrier;

use super::gap::Gap;
use crate::Spectrum;

/// The start aims this many bits above the rounding, which a few steps add anyway.
const MARGIN: f64 = 2.0;
/// In doubles it need not aim further than this many bits beyond the tolerance, which shortens the way through a barrier.
const SPARE_BITS: f64 = 12.0;
/// A count in a gap between bands first aims at this, which is well within the margin of the cut. Next to an edge the way
/// past a slow defect is then far shorter.
pub(super) const ROUGH_GOAL: f64 = -26.0;
/// Near the edge of a band a slow defect allows no better start than this, which still serves to count.
const COUNTING_GOAL: f64 = -12.0;
/// A barrier is crossed for the sake of a mass unless it damps by more bits than this, in doubles and in digits.
const VANISHING_BITS: [f64; 2] = [2400.0, 40_000.0];

/// The start of one family: the side on which it lies, and the plan there.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Launch {
    pub side: Side,
    pub plan: Plan,
}

/// The places of one shot. Of two things the first belongs to the left family.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Course {
    pub launches: [Launch; 2],
    /// The solutions only decay beyond these.
    pub bounds: [Place; 2],
    /// Where the two sweeps meet.
    pub joint: Place,
    /// The values of λ that it serves. They all take the same steps, so the angles are smooth functions of them.
    pub(super) span: [f64; 2],
}

impl Launch {
    /// Whether the start is the same for nearby values of λ.
    pub(super) fn is_arbitrary(&self) -> bool {
        matches!(self.plan.start, Start::Contraction | Start::Wall)
    }

    /// Whether it serves lower λ too: it measures its own error, or is damped, which is more so for every lower λ.
    pub(super) fn serves_below(&self) -> bool {
        match self.plan.start {
            Start::Boundary | Start::Frobenius(_) | Start::Euler => true,
            _ => self.is_arbitrary() && self.plan.error == 0.0,
        }
    }
}

/// The one of two places that is nearer to an end.
pub(crate) fn outermost(end: Side, first: Place, second: Place) -> Place {
    if (first < second) == (end == Side::Left) { first } else { second }
}

impl Spectrum {
    /// The bits by which a barrier damps if a mass behind it counts as zero.
    pub(crate) fn vanishing_bits(&self) -> f64 {
        VANISHING_BITS[usize::from(!self.tries_doubles(self.tolerance()))]
    }

    /// Plans the shots within a distance of λ, or else the one at λ.
    pub(super) fn course_about<S>(
        &self,
        carrier: &dyn Carrier<S>,
        gap: &Gap,
        lambda: f64,
        leeway: f64,
        joint: Option<Place>,
    ) -> Result<Course, Stall> {
        let leeway = leeway.min((gap.limits[1] - lambda) / 16.0);
        let wide = (leeway > 0.0 && !gap.oscillates())
            .then(|| self.course(carrier, gap, lambda + leeway, joint).ok());
        match wide.flatten().filter(|course| course.launches.iter().all(Launch::serves_below)) {
            Some(course) => Ok(Course { span: [lambda - leeway, lambda + leeway], ..course }),
            None => self.course(carrier, gap, lambda, joint),
        }
    }

    /// The allowed region of each side that exists and has no periodic tail.
    pub(super) fn regions(&self, gap: &Gap, lambda: f64) -> Result<[Option<AllowedRegion>; 2], Stall> {
        let of = |side: Side| {
            self.weyl
                .planners
                .get(side)
                .filter(|_| gap.tails[side as usize].is_none())
                .map(|planner| planner.allowed_region(lambda))
                .transpose()
        };
        Ok([of(Side::Left)?, of(Side::Right)?])
    }

    /// Plans a shot. Without a joint it takes the bottom of the deepest well.
    pub(super) fn course<S>(
        &self,
        carrier: &dyn Carrier<S>,
        gap: &Gap,
        lambda: f64,
        joint: Option<Place>,
    ) -> Result<Course, Stall> {
        // A start must be within the margin of the cut, whatever the tolerance is.
        let of_tolerance = if carrier.bits() < f64::MANTISSA_DIGITS {
            (self.tolerance() - SPARE_BITS).min(if gap.oscillates() { ROUGH_GOAL } else { 0.0 })
        } else {
            f64::NEG_INFINITY
        };
        self.course_to(carrier, gap, (lambda, (MARGIN - f64::from(carrier.bits())).max(of_tolerance)), joint)
    }

    /// The same with a goal for the error of the starts.
    pub(super) fn course_to<S>(
        &self,
        carrier: &dyn Carrier<S>,
        gap: &Gap,
        (lambda, goal): (f64, f64),
        joint: Option<Place>,
    ) -> Result<Course, Stall> {
        let regions = self.regions(gap, lambda)?;
        let deepest = |side: Side| {
            regions[side as usize].map(|region| (Place::new(side, region.deepest.0), region.deepest.1))
        };
        let deepest = Side::BOTH.into_iter().filter_map(deepest).min_by(|a, b| a.1.total_cmp(&b.1));
        let joint = joint.or(deepest.map(|deepest| deepest.0)).unwrap_or_default();
        let family = |end: Side| {
            let (own, other) = (regions[end as usize], regions[end.other() as usize]);
            let request = |outer: Position| {
                let outer = outermost(end, Place::new(end, outer), joint).on(end);
                (Request { from: outer, floor: outer, ..carrier.request(goal) }, Place::new(end, outer))
            };
            if let Some(tail) = &gap.tails[end as usize] {
                let (request, bound) = request(tail.outer);
                return Ok((self.in_tail(end, lambda, &request)?, bound));
            }
            let first = other
                .and_then(|other| other.inner.or(Some(joint.on(end.other()))))
                .filter(|_| own.is_none_or(|own| own.inner.is_none()));
            let bound = first.map(|first| outermost(end, Place::new(end.other(), first), joint));
            if let Some(found) =
                bound.and_then(|bound| Some((self.in_wall(carrier.bits(), end, lambda, bound)?, bound)))
            {
                return Ok(found);
            }
            let Some(own) = own else { return Ok((at_base(), Place::default())) };
            let (request, bound) = request(own.outer);
            if own.waves > request.max_phase {
                return Err(Stall::Steps(self.x(bound)));
            }
            Ok((Launch { side: end, plan: self.planner(end).beyond_allowed(lambda, &request)? }, bound))
        };
        let (left, right) = (family(Side::Left)?, family(Side::Right)?);
        Ok(Course { launches: [left.0, right.0], bounds: [left.1, right.1], joint, span: [lambda; 2] })
    }

    /// The start of a tail that oscillates for ever, in a gap.
    pub(crate) fn in_tail(&self, side: Side, lambda: f64, request: &Request) -> Result<Launch, Stall> {
        if self.planner(side).mesh.sampler().survey().infinity.period.is_none() {
            return Ok(Launch { side, plan: self.planner(side).plan(Cx::real(lambda), request)? });
        }
        let plan = |goal: f64| {
            self.planner(side).by_monodromy(Cx::real(lambda), &Request { goal, mode: Mode::Disc, ..*request })
        };
        let plan = plan(request.goal - MARGIN).or_else(|| plan(COUNTING_GOAL));
        Ok(Launch { side, plan: plan.ok_or(Stall::Steps(self.x(Place::new(side, request.from))))? })
    }

    /// The start of one end's family in the barrier before a place on the other side, if all up to there is barrier and that
    /// is thick enough to hide the end.
    pub(crate) fn in_wall(&self, bits: u32, end: Side, lambda: f64, bound: Place) -> Option<Launch> {
        let (side, base, bits) = (end.other(), Position::default(), f64::from(bits) + 8.0);
        let wall = |bits: f64| self.planner(side).wall(lambda, bound.on(side), base, bits);
        wall(if self.has_masses { self.vanishing_bits().max(bits) } else { 2.0 * bits })?;
        let is_clear = match self.weyl.planners.get(end) {
            Some(planner) => planner.is_barrier(lambda),
            None => !self.planner(side).may_bind(&self.weyl.matching.rows, lambda, base),
        };
        is_clear.then_some(Launch { side, plan: Plan::at(wall(bits)?, Start::Wall, 0.0) })
    }
}

/// The start of the left family where the base is the left end.
pub(crate) fn at_base() -> Launch {
    Launch { side: Side::Left, plan: Plan::at(Position::default(), Start::Boundary, f64::NEG_INFINITY) }
}

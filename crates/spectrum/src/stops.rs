//! The points at which states are wanted, as places of the mesh.

use std::cmp::Ordering;

use titchmarsh_ends::{Mode, Request, Start};
use titchmarsh_formula::short;
use titchmarsh_numbers::{Analytic, Cx, Field};
use titchmarsh_operator::{EndKind, Place, Position, Side};
use titchmarsh_transport::Stall;
use titchmarsh_weyl::{Cause, Failure, Long};

use crate::Spectrum;
use crate::eigenvalues::{Course, outermost};
use crate::scalar::Scalar;

/// The search for the place where a solution has vanished ends at this phase.
const VANISHING_PHASE: f64 = 2e4;

/// Where a state is wanted.
#[derive(Clone, Copy, Debug)]
pub enum Site<'a> {
    /// At the x that a double stands for.
    Double(f64),
    /// At an x with more digits.
    At(&'a Long),
    /// Before a singular end, by a part of its last span that may be far less than the rounding of x.
    Near(Side, f64),
}

/// A point on the way of a sweep.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Stop<S> {
    /// Its place in the input.
    pub index: usize,
    pub place: Place,
    /// The coordinate of which that of the place is the rounding.
    pub at: S,
    /// The size of the x that is rounded to the working precision, or zero.
    pub rounded: f64,
}

/// The coordinates of one span, with all digits: x = anchor + unit · at. To the left of the base the unit is negative.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Origin {
    pub anchor: Long,
    pub unit: Long,
}

pub(crate) fn too_far(x: f64) -> Failure {
    let message = format!(
        "x = {} is further out than the solutions can be followed within the limit of steps",
        short(x)
    );
    Failure::new(Cause::Work, message)
}

/// Puts stops in order from right to left.
pub(crate) fn sort<S>(stops: &mut [Stop<S>]) {
    stops.sort_by(|a, b| b.place.partial_cmp(&a.place).unwrap_or(Ordering::Equal));
}

impl Spectrum {
    pub(crate) fn origin(&self, side: Side, span: usize) -> Result<Origin, Stall> {
        let sampler = self.planner(side).mesh.sampler();
        let (survey, spans) = (sampler.survey(), sampler.spans());
        let (own, segment) = (&spans[span], &survey.segments[spans[span].segment]);
        let is_halved = own.lo < 0.0 || spans.get(span + 1).is_some_and(|next| next.lo < 0.0);
        let unit: Long = match (&segment.end, &survey.infinity.period) {
            _ if own.unit == 0.0 => Long::zero(),
            (Some(end), _) => segment.start.distance_to::<Long>(end)?.0.div_count(1 + usize::from(is_halved)),
            (None, Some(period)) => period.length()?,
            (None, None) => Long::one(),
        };
        let anchor: Long = segment.end.as_ref().filter(|_| own.lo < 0.0).unwrap_or(&segment.start).value()?;
        Ok(if side == Side::Left { Origin { anchor: -anchor, unit: -unit } } else { Origin { anchor, unit } })
    }

    /// The stops at some sites in doubles, from right to left.
    pub(crate) fn stops(&self, sites: &[Site]) -> Result<Vec<Stop<f64>>, Failure> {
        let (base, far) =
            (self.x(Place::default()), Side::BOTH.map(|side| self.planner(side).mesh.far_end()));
        let is_regular = Side::BOTH.map(|side| self.weyl.domain.kind(side) == EndKind::Regular);
        let place = |x: f64| {
            let side = if x < base && self.weyl.domain.left.is_some() { Side::Left } else { Side::Right };
            let position =
                self.planner(side).mesh.sampler().position(if side == Side::Left { -x } else { x });
            let position = position.filter(|own| is_regular[side as usize] || *own < far[side as usize]);
            position.map(|position| (Place::new(side, position), x.abs())).ok_or_else(|| too_far(x))
        };
        let mut stops = Vec::with_capacity(sites.len());
        for (index, site) in sites.iter().enumerate().rev() {
            let (place, rounded) = match *site {
                Site::Double(x) => place(x)?,
                Site::At(x) => place(x.to_f64())?,
                Site::Near(end, part) => (Place::new(end, Position { at: -part, ..far[end as usize] }), 0.0),
            };
            stops.push(Stop { index, place, at: place.position.at, rounded });
        }
        sort(&mut stops);
        Ok(stops)
    }

    /// The same stops with all the digits of their sites.
    pub(crate) fn exact_stops(&self, stops: &[Stop<f64>], sites: &[Site]) -> Result<Vec<Stop<Long>>, Stall> {
        let mut exact = Vec::with_capacity(stops.len());
        let span = |stop: &Stop<f64>| (stop.place.side, stop.place.position.span);
        for run in stops.chunk_by(|a, b| span(a) == span(b)) {
            let Origin { anchor, unit } = self.origin(span(&run[0]).0, span(&run[0]).1)?;
            exact.extend(run.iter().map(|&Stop { index, place, at, rounded }| {
                let at = match sites[index] {
                    Site::Double(x) if !unit.is_zero() => (self.exact(x) - anchor) / unit,
                    Site::At(&x) if !unit.is_zero() => (x - anchor) / unit,
                    _ => Long::from_f64(at),
                };
                Stop { index, place, at, rounded }
            }));
        }
        Ok(exact)
    }

    /// Leaves out the stops, which run from right to left, at which the solutions have fallen by so many bits on their
    /// way outwards from the bounds of a course, or without one rightwards from the base. Fails if any other is too far.
    pub(crate) fn within_reach<'a, S: Scalar>(
        &self,
        lambda: Cx<f64>,
        course: Option<&Course>,
        mut stops: &'a [Stop<S>],
        bits: Option<f64>,
    ) -> Result<&'a [Stop<S>], Failure> {
        for end in Side::BOTH.into_iter().filter(|&end| course.is_some() || end == Side::Right) {
            let bound = course.map_or(Place::default(), |course| course.bounds[end as usize]);
            let limit = if end == Side::Left { stops.last() } else { stops.first() }.map(|stop| stop.place);
            let Some((bits, limit)) = bits.zip(limit.filter(|&limit| outermost(end, limit, bound) != bound))
            else {
                continue;
            };
            let in_core = || course.and_then(|_| self.in_core(lambda.re, end, [bound, limit], bits));
            stops = match self.vanishing(lambda, end, bound, bits).or_else(in_core) {
                Some(last) if end == Side::Left => &stops[..stops.partition_point(|stop| stop.place >= last)],
                Some(last) => &stops[stops.partition_point(|stop| stop.place > last)..],
                None => stops,
            };
        }
        for stop in stops.first().into_iter().chain(stops.last()) {
            let from = course.map_or(Place::default(), |course| course.joint).on(stop.place.side);
            if self.planner(stop.place.side).is_too_far(lambda, from, stop.place.position) {
                return Err(too_far(self.x(stop.place)));
            }
        }
        Ok(stops)
    }

    /// The place before a limit from which on an eigenfunction has fallen by so many bits, in the barrier between
    /// its bound and a singular end.
    pub(crate) fn in_core(
        &self,
        lambda: f64,
        end: Side,
        [bound, limit]: [Place; 2],
        bits: f64,
    ) -> Option<Place> {
        let limit = outermost(end, bound, limit).on(end);
        if self.weyl.domain.kind(end) != EndKind::Singular || limit == bound.on(end) {
            return None;
        }
        let wall = self.planner(end).wall(lambda, bound.on(end), limit, 2.0 * bits)?;
        // Where the square of a coefficient overflows, any sign of it passes for a barrier.
        let jets = self.planner(end).mesh.sampler().jets(wall, 0.0, 1).ok()?;
        jets.iter().all(|(_, jet)| jet[0].abs() < 1e100).then(|| Place::new(end, wall))
    }

    /// The place from which on the solutions of an end have fallen by so many bits, beside their size at a bound.
    pub(crate) fn vanishing(&self, lambda: Cx<f64>, end: Side, bound: Place, bits: f64) -> Option<Place> {
        if bound.side != end && bound != Place::default() {
            let wall =
                self.planner(bound.side).wall(lambda.re, bound.position, Position::default(), 2.0 * bits);
            return wall.map(|position| Place::new(bound.side, position));
        }
        // The damping is that of a square. For real λ the planner doubles the goal by itself.
        let goal = if lambda.im == 0.0 { -bits } else { -2.0 * bits };
        let request = Request {
            mode: Mode::Disc,
            from: bound.position,
            max_phase: VANISHING_PHASE,
            ..self.weyl.matching.request(goal)
        };
        let plan = self
            .weyl
            .planners
            .get(end)
            .filter(|_| self.weyl.domain.kind(end) != EndKind::Singular)?
            .plan(lambda, &request)
            .ok()?;
        // A plan that looks behind a barrier has a phase to match, and is no sign that anything vanishes.
        (plan.start == Start::Contraction && plan.error >= 0.0 && plan.phase <= 2.0 * VANISHING_PHASE)
            .then(|| Place::new(end, plan.position))
    }
}

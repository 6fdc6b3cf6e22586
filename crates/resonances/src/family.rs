//! The solutions of one end at the base, with their derivative by λ.
//!
//! All λ in a disc share one start, and the basis is normalised there and nowhere else. So it is analytic on the disc.

use titchmarsh_ends::{Plan, Planner, Request, Start};
use titchmarsh_gradient as gradient;
use titchmarsh_numbers::{Analytic, Cx, Dual, Field, Real, Wide};
use titchmarsh_operator::{EndKind, Place, Position, Side, Survey};
use titchmarsh_transport::{Balance, Frame, Region, Route, Stall};
use titchmarsh_weyl::{Carried, Carrier, Long, Stride, Weyl};

use crate::continuation::{Paths, Way};
use crate::horizon::Branch;
use crate::outgoing::{Arrival, Disc, Normalization, Outgoing};
use crate::path;
use crate::precision::{MAX_COST, price};
use crate::tile::Tile;

/// A step on the real axis, which has real coefficients and a table, costs this part of one on the ray.
const REAL_STEP: f64 = 0.1;
/// So many steps on the real axis are allowed in every precision.
const LEAST_STEPS: usize = 4000;
/// A start aims this many bits above the rounding, which a few steps add anyway.
const START_SLACK: f64 = 1.0;

/// The solutions at the corner of a ray for any λ, and the number of steps to there.
type Ray<S> = (Box<dyn Fn(Cx<S>) -> Option<Arrival<S>>>, usize);

/// Solutions at their start.
type Started<S> = (Carried<Dual<S>>, Normalization);

/// A scalar in which a [`Carrier`] shows its solutions.
pub(crate) trait Scalar: Real {
    fn narrow(x: Long) -> Self;
    fn widen(self) -> Long;
    fn ray(survey: &Survey, start: path::Start, disc: Disc, bits: u32) -> Result<Ray<Self>, Stall>;
}

impl Scalar for f64 {
    fn narrow(x: Long) -> Self {
        x.to_f64()
    }

    fn widen(self) -> Long {
        Long::from_f64(self)
    }

    fn ray(survey: &Survey, start: path::Start, disc: Disc, bits: u32) -> Result<Ray<Self>, Stall> {
        let outgoing = Outgoing::new(survey, start, disc, bits)?;
        let steps = outgoing.steps();
        Ok((Box::new(move |lambda| outgoing.arrive(lambda)), steps))
    }
}

impl Scalar for Long {
    fn narrow(x: Long) -> Self {
        x
    }

    fn widen(self) -> Long {
        self
    }

    fn ray(survey: &Survey, start: path::Start, disc: Disc, bits: u32) -> Result<Ray<Self>, Stall> {
        Ok(match bits {
            ..=120 => widened(Outgoing::<Wide<2>>::new(survey, start, disc, bits)?),
            121..=248 => widened(Outgoing::<Wide<4>>::new(survey, start, disc, bits)?),
            _ => widened(Outgoing::<Wide<8>>::new(survey, start, disc, bits)?),
        })
    }
}

fn widened<const LIMBS: usize>(outgoing: Outgoing<Wide<LIMBS>>) -> Ray<Long> {
    let widen =
        |z: Dual<Wide<LIMBS>>| Dual { value: z.value.map(Wide::resize), slope: z.slope.map(Wide::resize) };
    let steps = outgoing.steps();
    let arrive = move |lambda: Cx<Long>| {
        let (frame, balance, normalization) = outgoing.arrive(lambda.map(Wide::resize))?;
        Some((frame.map(widen), balance, normalization))
    };
    (Box::new(arrive), steps)
}

/// The solutions of one end at the base.
pub(crate) struct Family<S> {
    pub frame: Frame<Dual<S>>,
    /// The norm in which they are orthonormal.
    pub balance: Balance,
    pub normalization: Normalization,
}

enum Launch<S> {
    Ray(Ray<S>),
    /// By the series at a horizon.
    Continued(Plan, Box<Branch>),
    /// As at a real λ. The solutions for the conjugate of a λ are the conjugates.
    Entire(Plan),
    /// In a barrier, from the frame for this real λ. Any other would do, and one that is constant is analytic.
    Arbitrary(Plan, f64),
}

/// How the solutions of one end are started.
pub(crate) struct Source<S> {
    side: Side,
    launch: Launch<S>,
    /// Here the start is right to the rounding.
    settled: Position,
}

/// The start at an end that causes no continuum, and the place beyond which no solution oscillates.
fn closed<S>(planner: &Planner, tile: Tile, request: Request) -> Result<(Launch<S>, Position), Stall> {
    let [lo, hi] = tile.real_bounds();
    let outer = planner.allowed_region(hi)?.outer;
    let outer = if request.floor > outer { request.floor } else { outer };
    let request = Request { from: outer, floor: outer, ..request };
    let mut plan = Plan { is_watched: false, ..planner.beyond_allowed(hi, &request)? };
    if let Start::Frobenius(powers) = plan.start {
        // Its terms grow with λ in either direction.
        let low =
            planner.by_continued_frobenius(Cx::real(lo), &[], &Request { floor: plan.position, ..request });
        if let Some(low @ Plan { start: Start::Frobenius(more), .. }) = low {
            plan = Plan { start: Start::Frobenius(powers.max(more)), ..low };
        }
    }
    if plan.start == Start::LimitCircle && -lo > hi {
        // Its series serves a disc about zero.
        plan = Plan { is_watched: false, ..planner.plan(Cx::real(lo), &request)? };
    }
    let launch = match plan.start {
        Start::Contraction => Launch::Arbitrary(Plan { error: plan.error.max(0.0), ..plan }, hi),
        _ => Launch::Entire(plan),
    };
    Ok((launch, outer))
}

impl<S: Scalar> Source<S> {
    /// `None` if the way has no start that is good enough for the carrier's precision. One that is no ray lies beyond `floor`.
    pub fn new(
        weyl: &Weyl,
        carrier: &dyn Carrier<S>,
        (side, floor): (Side, Position),
        paths: &Paths<'_>,
        disc: Disc,
    ) -> Result<Option<Self>, Stall> {
        let at_rows = |settled: Position| {
            (Launch::Entire(Plan::at(settled, Start::Boundary, f64::NEG_INFINITY)), settled)
        };
        let source = |(launch, settled)| Self { side, launch, settled };
        let Some(planner) = weyl.planners.get(side) else {
            return Ok(Some(source(at_rows(Position::default()))));
        };
        let (survey, far, bits) = (planner.mesh.sampler().survey(), planner.mesh.far_end(), carrier.bits());
        let request = Request { from: floor, floor, ..carrier.request(START_SLACK - f64::from(bits)) };
        let found = match &paths.ways[side as usize] {
            Way::Closed if survey.kind() == EndKind::Regular => at_rows(far),
            Way::Closed => closed(planner, paths.tile, request)?,
            Way::Series(branch) => {
                let plan = branch.plan(planner, paths.tile, request);
                let plan = plan.ok_or(Stall::Unresolved(weyl.domain.end(side)))?;
                (Launch::Continued(plan, branch.clone()), plan.position)
            }
            Way::Ray(path) => {
                let Some(start) = path.start(bits) else { return Ok(None) };
                let corner = Position { at: start.corner, ..far };
                (Launch::Ray(S::ray(survey, start, disc, bits)?), corner)
            }
        };
        Ok(Some(source(found)))
    }

    fn start(&self, carrier: &dyn Carrier<S>, lambda: Cx<S>) -> Result<Option<Started<S>>, Stall> {
        let (side, region) = (self.side, Region::point(lambda.to_double()));
        let mut carried = match &self.launch {
            Launch::Ray((arrive, _)) => {
                let Some((mut frame, balance, normalization)) = arrive(lambda) else { return Ok(None) };
                if side == Side::Left {
                    frame.reflect();
                }
                let route = Route { region, position: self.settled, balance, steps_left: 0 };
                return Ok(Some((Carried { frame, side, route }, normalization)));
            }
            Launch::Continued(plan, branch) => {
                let Some(exponents) = branch.at(lambda.to_double()) else { return Ok(None) };
                carrier.start_continued(Dual::variable(lambda), side, plan, exponents.values())?
            }
            Launch::Entire(plan) if lambda.im < S::zero() => {
                let above = carrier.start(Dual::variable(lambda.conj()), side, plan)?;
                let conjugate = |z: Dual<S>| Dual { value: z.value.conj(), slope: z.slope.conj() };
                Carried { frame: above.frame.map(conjugate), ..above }
            }
            Launch::Entire(plan) => carrier.start(Dual::variable(lambda), side, plan)?,
            Launch::Arbitrary(plan, fixed) => carrier.start(Dual::from_f64(*fixed), side, plan)?,
        };
        carried.route.region = region;
        let mut normalization = Normalization::default();
        normalization.record(&carried.frame, false);
        Ok(Some((carried, normalization)))
    }

    /// The solutions at their start, for the derivative of a pole. Beyond the corner of a ray they decay in a direction.
    pub fn launch(
        &self,
        carrier: &dyn Carrier<S>,
        lambda: Cx<S>,
        ray: Option<Cx<f64>>,
    ) -> Result<Option<gradient::Launch<S>>, Stall> {
        let Some((Carried { frame, side, route }, _)) = self.start(carrier, lambda)? else { return Ok(None) };
        let route = Route { steps_left: carrier.max_steps(), ..route };
        let (carried, right_from) =
            (Carried { frame: frame.map(|z| z.value), side, route }, Place::new(side, self.settled));
        Ok(Some(match &self.launch {
            Launch::Continued(plan, _) | Launch::Entire(plan) | Launch::Arbitrary(plan, _) => {
                gradient::Launch::new(carried, plan, right_from)
            }
            Launch::Ray(_) => {
                let slopes = frame.basis.iter().map(|z| z.slope).collect();
                gradient::Launch {
                    carried,
                    right_from,
                    beyond: gradient::Beyond::Ray(ray.unwrap_or(Cx::one())),
                    slopes,
                }
            }
        }))
    }

    /// The solutions for one λ, if they can be started. Adds the steps that they took.
    pub fn at_base(
        &self,
        carrier: &dyn Carrier<S>,
        lambda: Cx<S>,
        steps: &mut f64,
    ) -> Result<Option<Family<S>>, Stall> {
        if let Launch::Ray((_, on_ray)) = self.launch {
            *steps += on_ray as f64;
        }
        let Some((mut carried, mut normalization)) = self.start(carrier, lambda)? else { return Ok(None) };
        let affordable = (MAX_COST / (REAL_STEP * price(carrier.bits()))) as usize;
        let allowed = carrier.max_steps().min(affordable.max(LEAST_STEPS));
        carried.route.steps_left = allowed;
        for (to, is_undamped) in [(Place::new(self.side, self.settled), false), (Place::default(), true)] {
            let mut record =
                |frame: &Frame<Dual<S>>, _: &Stride<'_>| normalization.record(frame, is_undamped);
            carrier.follow(Dual::variable(lambda), &mut carried, to, &mut record)?;
        }
        *steps += REAL_STEP * (allowed - carried.route.steps_left) as f64;
        Ok(Some(Family { frame: carried.frame, balance: carried.route.balance, normalization }))
    }
}

//! The solver of one problem: its matchings in all precisions, and its plans.

use std::sync::Arc;

use titchmarsh_ends::{Atlas, Condition, End, Mode, Plan, Planner, Request, Rows, Start};
use titchmarsh_formula::FormulaError;
use titchmarsh_numbers::{Analytic, Cx, Field, Real, SimdLevel};
use titchmarsh_operator::{Continuum, Domain, Side, Sides, Survey};
use titchmarsh_transport::{REACH, Stall};

use crate::cache::Cache;
use crate::{Carrier, Estimate, Ladder, Long, Matching, Settings};

/// The first plan aims this many bits below the tolerance, and ν more, for an error that grows on its way into M.
const FIRST_MARGIN: f64 = 2.5;
/// The flux takes an error at X several times over.
const FLUX_MARGIN: f64 = 2.0;
/// Doubles are not tried where the phase times their epsilon is this many times the tolerance.
const HOPELESS: f64 = 8.0;

/// Plans in double-doubles have goals that are multiples of this, so that values share them.
const GOAL_STEP: f64 = 4.0;

/// Makes a carrier for a working precision and a reach.
type Make<S> = fn(&Weyl, u32, f64) -> Result<Arc<dyn Carrier<S>>, Stall>;

type Carriers = (Cache<dyn Carrier<f64>>, Cache<dyn Carrier<Long>>);

/// The makers of the carriers beyond doubles. They come from the crate that compiles those.
#[derive(Clone, Copy, Debug)]
pub struct Extend {
    /// In the narrowest wide float that serves.
    pub wide: Make<Long>,
    /// In double-doubles.
    pub doubled: Make<Long>,
    /// In double-doubles that are seen as doubles.
    pub compensated: Make<f64>,
}

/// The solver of M(λ) for one operator and its conditions.
#[derive(Debug)]
pub struct Weyl {
    /// The interval.
    pub domain: Domain,
    /// The conditions at the left and at the right end, where those are regular.
    pub conditions: [Condition; 2],
    /// The matching in doubles.
    pub matching: Matching<f64>,
    /// The planners, on its cells.
    pub planners: Sides<Planner>,
    /// What is asked of every value.
    pub settings: Settings,
    /// The source of extended precision.
    pub extend: Extend,
    atlases: [Atlas; 2],
    carriers: Arc<Carriers>,
}

/// The matching of the ends that `end` makes.
fn matching<T: Real>(
    domain: &Domain,
    conditions: &[Condition; 2],
    simd: SimdLevel,
    end: impl Fn(Arc<Survey>, &Condition) -> Result<End<T>, FormulaError>,
) -> Result<Matching<T>, FormulaError> {
    let ends = domain.try_map(|side, survey| end(survey.clone(), &conditions[side as usize]))?;
    let rows =
        if ends.left.is_some() { Rows::joining(domain.right.operator.nu) } else { conditions[0].rows()? };
    Ok(Matching { ends, rows, by_flux: false, simd })
}

impl Weyl {
    /// A solver. Nothing is computed until a value is asked for.
    pub fn new(
        domain: Domain,
        conditions: [Condition; 2],
        settings: Settings,
        extend: Extend,
    ) -> Result<Self, FormulaError> {
        let end = |survey, condition: &Condition| End::for_tolerance(survey, condition, settings.tolerance);
        Ok(Self::around(
            matching(&domain, &conditions, settings.simd, end)?,
            domain,
            conditions,
            settings,
            extend,
        ))
    }

    fn around(
        matching: Matching<f64>,
        domain: Domain,
        conditions: [Condition; 2],
        settings: Settings,
        extend: Extend,
    ) -> Self {
        let (planners, (atlases, carriers)) =
            (matching.ends.map(|_, end| Planner::new(end.clone())), Default::default());
        Self { domain, conditions, matching, planners, settings, extend, atlases, carriers }
    }

    /// A solver on the same cells with other settings. With `by_flux` its values are i Im M, for real λ only,
    /// and its tolerance is relative to them.
    pub fn with_settings(&self, settings: Settings, by_flux: bool) -> Self {
        let own = Self::around(
            Matching { by_flux, simd: settings.simd, ..self.matching.clone() },
            self.domain.clone(),
            self.conditions.clone(),
            settings,
            self.extend,
        );
        let is_alike = by_flux == self.matching.by_flux && settings.simd == self.settings.simd;
        if is_alike { Self { carriers: self.carriers.clone(), ..own } } else { own }
    }

    /// The survey of the right side.
    pub fn survey(&self) -> &Arc<Survey> {
        &self.domain.right
    }

    /// Half the order.
    pub fn nu(&self) -> usize {
        self.survey().operator.nu
    }

    /// Whether every coefficient is a formula, and so is known to more digits than a double has.
    pub fn can_extend(&self) -> bool {
        self.survey().operator.is_exact()
    }

    pub(crate) fn first_request(&self) -> Request {
        self.matching.request(self.settings.tolerance - self.margin())
    }

    pub(crate) fn margin(&self) -> f64 {
        // Channels add up, while each order multiplies.
        let (size, system) = (self.matching.size(), self.survey().operator.system.as_ref());
        let channels =
            system.and_then(|system| system.channels).unwrap_or(system.map_or(1, |own| own.size.div_ceil(4)));
        FIRST_MARGIN
            + (size / channels) as f64
            + f64::from(channels.next_power_of_two().ilog2())
            + if self.matching.by_flux { FLUX_MARGIN } else { 0.0 }
    }

    /// The rounding of so long a way, if it is sure to exceed the tolerance.
    pub(crate) fn hopeless(&self, plans: &Sides<Plan>) -> Option<f64> {
        let rounding = (plans.right.phase + plans.left.map_or(0.0, |plan| plan.phase)) * f64::EPSILON;
        (rounding > HOPELESS * self.settings.tolerance.exp2()
            && !self.settings.is_fixed()
            && self.can_extend())
        .then_some(rounding)
    }

    /// Whether the flux is wanted and none leaves through an end, so that any plan serves there.
    fn is_closed(&self, side: Side, lambda: Cx<f64>) -> bool {
        let continuum = || self.domain.get(side).map_or(Continuum::Empty, |survey| survey.infinity.continuum);
        self.matching.by_flux && self.domain.left.is_some() && continuum().lies_above(lambda.re)
    }

    /// Those of both sides from [`tiled_plan`](Self::tiled_plan).
    pub(crate) fn tiled_plans(&self, lambda: Cx<f64>, request: Request) -> Result<Sides<Plan>, Stall> {
        self.planners.try_map(|side, _| self.tiled_plan(side, lambda, request))
    }

    /// The plan for a request that many values have, which nearby ones share.
    pub(crate) fn tiled_plan(&self, side: Side, lambda: Cx<f64>, request: Request) -> Result<Plan, Stall> {
        let planner = self.planners.get(side).unwrap_or(&self.planners.right);
        match self.settings.is_fixed() || self.settings.by_disc || self.is_closed(side, lambda) {
            true => self.plan(side, lambda, request),
            false => self.atlases[side as usize].plan(planner, lambda, &request),
        }
    }

    /// The plans for a rung of the ladder, and their request. In double-doubles a walk would cost as much as the steps.
    pub(crate) fn plans_on(
        &self,
        (lambda, derivative): (Cx<f64>, bool),
        ladder: &Ladder,
        carrier: &dyn Carrier<Long>,
    ) -> Result<(Sides<Plan>, Request), Stall> {
        let has_waves = self.domain.iter().any(|(_, survey)| survey.infinity.frequency > f64::NEG_INFINITY);
        let goal = if has_waves && ladder.doubled_bits().is_some() {
            ladder.goal_of_long_way()
        } else {
            ladder.goal()
        };
        let mut request = carrier.request(goal - self.margin());
        request.is_thorough |= ladder.is_retry();
        request.is_differentiated = derivative;
        if ladder.doubled_bits().is_none() {
            return Ok((self.plans(lambda, request)?, request));
        }
        let step = if has_waves { 1.0 } else { GOAL_STEP };
        request.goal = step * (request.goal / step).floor();
        Ok((self.tiled_plans(lambda, request)?, request))
    }

    /// The plans of both sides for a request.
    pub fn plans(&self, lambda: Cx<f64>, request: Request) -> Result<Sides<Plan>, Stall> {
        self.planners.try_map(|side, _| self.plan(side, lambda, request))
    }

    /// The plan of one side for a request, as far as the settings leave it open.
    pub(crate) fn plan(&self, side: Side, lambda: Cx<f64>, mut request: Request) -> Result<Plan, Stall> {
        let (Settings { by_disc, terms, match_point, .. }, planner) =
            (self.settings, self.planners.get(side).unwrap_or(&self.planners.right));
        let stages = terms.map(|terms| terms - 1);
        if self.is_closed(side, lambda) {
            (request.mode, request.is_thorough) = (Mode::Free, false);
        }
        request.mode = if by_disc { Mode::Disc } else { request.mode };
        request.most_stages = stages.unwrap_or(request.most_stages);
        request.may_add_stages = stages.is_none();
        if let Some(position) = match_point.filter(|_| side == Side::Right) {
            (request.from, request.floor, request.mode) = (position, position, Mode::Pinned);
        }
        let mut plan = planner.plan(lambda, &request)?;
        if by_disc && matches!(plan.start, Start::Series(_)) {
            (plan.start, plan.error) =
                (Start::Contraction, planner.disc_radius(lambda, plan.position, &request)?);
        } else if let (Some(stages), Start::Series(_)) = (stages, plan.start) {
            plan.start = Start::Series(stages);
        }
        Ok(plan)
    }

    pub(crate) fn meets<T>(&self, estimate: &Estimate<T>) -> bool {
        estimate.relative_error <= self.settings.tolerance
            || self.settings.is_fixed() && estimate.size.is_finite() && estimate.relative_error.is_finite()
    }

    /// The carrier in doubles, on whose steps each root times the half-length is at most `reach`.
    pub fn carrier_in_doubles(&self, reach: f64) -> Result<Arc<dyn Carrier<f64>>, Stall> {
        let ends = || self.matching.ends.try_map(|_, end| end.with_reach(reach));
        self.carriers
            .0
            .get_or_make(0, reach, || Ok(Arc::new(Matching { ends: ends()?, ..self.matching.clone() })))
    }

    /// The same for a working precision of 2^−bits.
    pub fn extended_carrier(&self, bits: u32, reach: f64) -> Result<Arc<dyn Carrier<Long>>, Stall> {
        self.carriers.1.get_or_make(bits, reach, || (self.extend.wide)(self, bits, reach))
    }

    /// The carrier for a rung of the ladder.
    pub fn carrier_on(&self, ladder: &Ladder, reach: f64) -> Result<Arc<dyn Carrier<Long>>, Stall> {
        match ladder.doubled_bits() {
            // No wide float has an odd working precision.
            Some(bits) => {
                self.carriers.1.get_or_make(bits + 1, reach, || (self.extend.doubled)(self, bits, reach))
            }
            None => self.extended_carrier(ladder.bits(), reach),
        }
    }

    /// The carrier whose solutions are right to the last bits of a double, since their steps are taken in double-doubles.
    /// Its working precision is one bit above that of doubles. It refuses a problem whose scales are extreme.
    pub fn compensated_carrier(&self, reach: f64) -> Result<Arc<dyn Carrier<f64>>, Stall> {
        let (bits, reach) = (f64::MANTISSA_DIGITS, reach.min(REACH));
        self.carriers.0.get_or_make(bits, reach, || (self.extend.compensated)(self, bits, reach))
    }

    /// The matching for a working precision, in a scalar that is wide enough.
    pub fn widened<T: Real>(&self, bits: u32, reach: f64) -> Result<Matching<T>, Stall> {
        let end = |survey: Arc<Survey>, condition: &Condition| {
            let Sides { left, right } = &self.matching.ends;
            let own = left.as_ref().filter(|_| survey.operator.is_reflected).unwrap_or(right);
            let mut end = End::extended(survey, condition, bits)?.with_reach(reach)?;
            end.limit_circle.clone_from(&own.limit_circle);
            Ok(end)
        };
        Ok(Matching {
            by_flux: self.matching.by_flux,
            ..matching(&self.domain, &self.conditions, self.settings.simd, end)?
        })
    }

    /// The number that a double stands for.
    pub fn exact(&self, value: f64) -> Long {
        let decimal = self.settings.decimal_lambda.then(|| Long::from_decimal(&format!("{value:e}")));
        decimal.flatten().unwrap_or_else(|| Long::from_f64(value))
    }
}

//! The solver of one problem: its matchings in all precisions, and its plans.

use std::sync::Arc;

use titchmarsh_ends::{Atlas, Condition, End, Mode, Plan, Planner, Request, Start};
use titchmarsh_formula::FormulaError;
use titchmarsh_numbers::{Analytic, Cx, Field, Wide};
use titchmarsh_operator::Survey;
use titchmarsh_transport::Stall;

use crate::cache::Cache;
use crate::{Carrier, Estimate, Long, Matching, PrecisionJob, Settings, with_bits};

/// The first plan aims this many bits below the tolerance, and ν more, for an error that grows on its way into M.
const FIRST_MARGIN: f64 = 2.5;
/// The flux takes an error at X several times over.
const FLUX_MARGIN: f64 = 2.0;
/// Doubles are not tried where the phase times their epsilon is this many times the tolerance.
const HOPELESS: f64 = 8.0;

/// The solver of M(λ) for one operator and boundary condition.
#[derive(Debug)]
pub struct Weyl {
    /// The matching in doubles.
    pub matching: Matching<f64>,
    /// The planner, on its mesh.
    pub planner: Planner,
    /// The boundary condition.
    pub condition: Condition,
    /// What is asked of every value.
    pub settings: Settings,
    atlas: Atlas,
    carriers: (Cache<dyn Carrier<f64>>, Cache<dyn Carrier<Long>>),
}

impl Weyl {
    /// A solver. Nothing is computed until a value is asked for.
    pub fn new(survey: Arc<Survey>, condition: Condition, settings: Settings) -> Result<Self, FormulaError> {
        let matching = Matching { right: End::in_doubles(survey)?, rows: condition.rows()?, by_flux: false };
        Ok(Self::around(matching, condition, settings))
    }

    fn around(matching: Matching<f64>, condition: Condition, settings: Settings) -> Self {
        let planner = Planner::new(matching.right.mesh.clone());
        let (atlas, carriers) = Default::default();
        Self { matching, planner, condition, settings, atlas, carriers }
    }

    /// A solver on the same mesh with other settings. With `by_flux` its values are i Im M, for real λ only,
    /// and its tolerance is relative to them.
    pub fn with_settings(&self, settings: Settings, by_flux: bool) -> Self {
        Self::around(Matching { by_flux, ..self.matching.clone() }, self.condition.clone(), settings)
    }

    /// The survey.
    pub fn survey(&self) -> &Arc<Survey> {
        self.matching.right.mesh.sampler().survey()
    }

    /// Whether every coefficient is a formula, and so is known to more digits than a double has.
    pub fn can_extend(&self) -> bool {
        self.survey().operator.is_exact()
    }

    /// Whether extended precision may cross a way that is too long for steps.
    pub(crate) fn takes_wkb_steps(&self, derivative: bool) -> bool {
        self.matching.takes_wkb_steps() && self.can_extend() && !derivative && !self.settings.by_disc
    }

    pub(crate) fn first_request(&self) -> Request {
        self.matching.request(self.settings.tolerance - self.margin())
    }

    pub(crate) fn margin(&self) -> f64 {
        FIRST_MARGIN
            + self.matching.right.mesh.nu() as f64
            + if self.matching.by_flux { FLUX_MARGIN } else { 0.0 }
    }

    /// Whether the rounding of so long a way is sure to exceed the tolerance.
    pub(crate) fn is_hopeless(&self, plan: &Plan) -> bool {
        plan.phase * f64::EPSILON > HOPELESS * self.settings.tolerance.exp2()
            && !self.settings.is_fixed()
            && self.can_extend()
    }

    /// The plan of a first attempt.
    pub(crate) fn first_plan(&self, lambda: Cx<f64>) -> Result<Plan, Stall> {
        if self.settings.is_fixed() || self.settings.by_disc {
            return self.plan(lambda, self.first_request());
        }
        self.atlas.plan(&self.planner, lambda, &self.first_request())
    }

    /// The plan for a request, as far as the settings leave it open.
    pub(crate) fn plan(&self, lambda: Cx<f64>, mut request: Request) -> Result<Plan, Stall> {
        let Settings { by_disc, terms, match_point, .. } = self.settings;
        let stages = terms.map(|terms| terms - 1);
        request.mode = if by_disc { Mode::Disc } else { request.mode };
        request.most_stages = stages.unwrap_or(request.most_stages);
        request.may_add_stages = stages.is_none();
        if let Some(position) = match_point {
            (request.from, request.floor, request.mode) = (position, position, Mode::Pinned);
        }
        let mut plan = self.planner.plan(lambda, &request)?;
        if by_disc && plan.start != Start::Contraction {
            (plan.start, plan.error) =
                (Start::Contraction, self.planner.disc_radius(lambda, plan.position, &request)?);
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
        let make = || {
            Ok(Arc::new(Matching { right: self.matching.right.with_reach(reach)?, ..self.matching.clone() })
                as _)
        };
        self.carriers.0.get_or_make(0, reach, make)
    }

    /// The same for a working precision of 2^−bits.
    pub fn extended_carrier(&self, bits: u32, reach: f64) -> Result<Arc<dyn Carrier<Long>>, Stall> {
        self.carriers.1.get_or_make(bits, reach, || with_bits(bits, NewCarrier(self, bits, reach)))
    }

    /// The number that a double stands for.
    pub fn exact(&self, value: f64) -> Long {
        let decimal = self.settings.decimal_lambda.then(|| Long::from_decimal(&format!("{value:e}")));
        decimal.flatten().unwrap_or_else(|| Long::from_f64(value))
    }
}

struct NewCarrier<'a>(&'a Weyl, u32, f64);

impl PrecisionJob for NewCarrier<'_> {
    type Output = Result<Arc<dyn Carrier<Long>>, Stall>;

    fn run<const LIMBS: usize>(self) -> Self::Output {
        let Self(weyl, bits, reach) = self;
        let right = End::<Wide<LIMBS>>::extended(weyl.survey().clone(), bits)?.with_reach(reach)?;
        Ok(Arc::new(Matching { right, rows: weyl.condition.rows()?, by_flux: weyl.matching.by_flux }))
    }
}

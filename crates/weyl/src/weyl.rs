//! One value of M(λ) to a tolerance: attempts in doubles with ever tighter plans, and then with more bits.

use std::sync::Arc;

use titchmarsh_formula::FormulaError;
use titchmarsh_numbers::{Analytic, Cx, Dual, Field, Real, SimdLevel};
use titchmarsh_operator::{Position, Sampler, Survey};
use titchmarsh_transport::Stall;

use crate::kept::Kept;
use crate::precision::Extended;
use crate::tile::Atlas;
use crate::{Carrier, Condition, Engine, Failure, Long, Mode, Plan, Planner, Request, Start};

/// The first plan aims this many bits below the tolerance, and ν more, for an error that grows on its way into M.
const FIRST_MARGIN: f64 = 2.5;
/// The flux takes an error at X several times over.
const FLUX_MARGIN: f64 = 2.0;
/// Doubles are not tried where the phase times their epsilon is this many times the tolerance.
const HOPELESS: f64 = 8.0;

/// What is asked of every value.
#[derive(Clone, Copy, Debug)]
pub struct Settings {
    /// The binary logarithm of the tolerance.
    pub tolerance: f64,
    /// Whether the Weyl disc is the only method.
    pub by_disc: bool,
    /// The number of terms of the series, if it is fixed.
    pub terms: Option<usize>,
    /// X, if it is fixed.
    pub match_point: Option<Position>,
    /// Whether a double λ stands for its shortest decimal, where that makes a difference.
    pub decimal_lambda: bool,
    /// The widest SIMD instructions to use.
    pub simd: SimdLevel,
}

impl Settings {
    /// The defaults, for a tolerance.
    pub fn new(tolerance: f64) -> Self {
        Self {
            tolerance: tolerance.log2(),
            by_disc: false,
            terms: None,
            match_point: None,
            decimal_lambda: false,
            simd: SimdLevel::allowed(),
        }
    }

    /// Whether values are given with whatever error they have.
    pub fn is_fixed(&self) -> bool {
        self.terms.is_some() || self.match_point.is_some()
    }
}

/// How a value was started.
#[derive(Clone, Copy, Debug)]
pub struct Summary {
    /// X.
    pub x: f64,
    /// The start.
    pub start: Start,
}

impl Summary {
    pub(crate) fn of<T: Real>(plan: &Plan, sampler: &Sampler<T>) -> Self {
        Self { x: sampler.x(plan.position), start: plan.start }
    }
}

/// A value with its error.
#[derive(Clone, Debug)]
pub struct Estimate<T> {
    /// M, which is symmetric.
    pub matrix: Vec<Cx<T>>,
    /// dM/dλ, if it was asked for.
    pub slopes: Vec<Cx<T>>,
    /// The absolute error of every entry of both.
    pub error: T,
    /// The binary logarithm of the relative error.
    pub relative_error: f64,
    /// The binary logarithm of the largest entry of M.
    pub size: f64,
    /// How it was started.
    pub summary: Summary,
}

impl<T: Field> Estimate<T> {
    pub(crate) fn conjugated_if(mut self, is_below: bool) -> Self {
        if is_below {
            self.matrix.iter_mut().chain(&mut self.slopes).for_each(|entry| *entry = entry.conj());
        }
        self
    }
}

/// The solver of M(λ) for one operator and boundary condition.
#[derive(Debug)]
pub struct Weyl {
    /// The engine in doubles.
    pub engine: Engine<f64>,
    /// The planner, on that engine's mesh.
    pub planner: Planner,
    /// The boundary condition.
    pub condition: Condition,
    /// What is asked of every value.
    pub settings: Settings,
    atlas: Atlas,
    pub(crate) extended: Kept<dyn Extended>,
    pub(crate) carriers: (Kept<dyn Carrier<f64>>, Kept<dyn Carrier<Long>>),
}

impl Weyl {
    /// A solver. Nothing is computed until a value is asked for.
    pub fn new(survey: Arc<Survey>, condition: Condition, settings: Settings) -> Result<Self, FormulaError> {
        Ok(Self::around(Engine::in_doubles(survey, &condition)?, condition, settings))
    }

    fn around(engine: Engine<f64>, condition: Condition, settings: Settings) -> Self {
        let planner = Planner::new(engine.mesh.clone());
        let (atlas, extended, carriers) = Default::default();
        Self { engine, planner, condition, settings, atlas, extended, carriers }
    }

    /// A solver on the same mesh with other settings. With `by_flux` its values are i Im M, for real λ only,
    /// and its tolerance is relative to them.
    pub fn with_settings(&self, settings: Settings, by_flux: bool) -> Self {
        Self::around(Engine { by_flux, ..self.engine.sharing_mesh() }, self.condition.clone(), settings)
    }

    /// The survey.
    pub fn survey(&self) -> &Arc<Survey> {
        self.engine.mesh.sampler().survey()
    }

    /// Whether every coefficient is a formula, and so is known to more digits than a double has.
    pub fn can_extend(&self) -> bool {
        self.survey().operator.coefficients.iter().all(|(_, source)| source.formula().is_some())
    }

    /// Whether extended precision may cross a way that is too long for steps.
    pub(crate) fn can_leap(&self, derivative: bool) -> bool {
        self.engine.can_leap() && self.can_extend() && !derivative && !self.settings.by_disc
    }

    pub(crate) fn first_request(&self) -> Request {
        self.engine.request(self.settings.tolerance - self.margin())
    }

    pub(crate) fn margin(&self) -> f64 {
        FIRST_MARGIN + self.engine.mesh.nu() as f64 + if self.engine.by_flux { FLUX_MARGIN } else { 0.0 }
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

    fn in_doubles(&self, lambda: Cx<f64>, plan: Plan, derivative: bool) -> Result<Estimate<f64>, Stall> {
        if derivative {
            self.engine.estimate(Dual::variable(lambda), &plan, |x| x)
        } else {
            self.attempt_one(lambda, plan)
        }
    }

    /// M(λ) in doubles. `known` is the relative error of a first attempt that was already made.
    pub fn value(
        &self,
        lambda: Cx<f64>,
        derivative: bool,
        mut known: Option<f64>,
    ) -> Result<Estimate<f64>, Failure> {
        let (above, is_below) = (Cx::new(lambda.re, lambda.im.abs()), lambda.im < 0.0);
        let (tolerance, mut request) = (self.settings.tolerance, self.first_request());
        let mut last = None;
        for is_second in [false, true] {
            match known {
                Some(_) if !is_second => continue,
                Some(reached) => {
                    // The plan's share is cut to where only rounding is left, if that is what fell short.
                    request.goal -= (reached - tolerance).clamp(0.0, 30.0) + 4.0;
                    request.by_monodromy = true;
                }
                None => {}
            }
            let plan = if is_second { self.plan(above, request) } else { self.first_plan(above) };
            if let Some(plan) = plan.as_ref().ok().filter(|plan| self.is_hopeless(plan)) {
                known = known.or(Some((4.0 * plan.phase * f64::EPSILON).log2()));
                break;
            }
            match plan.and_then(|plan| self.in_doubles(above, plan, derivative)) {
                Ok(estimate) if self.meets(&estimate) => return Ok(estimate.conjugated_if(is_below)),
                Ok(estimate) => (known, last) = (Some(estimate.relative_error), Some(estimate)),
                Err(Stall::Steps(_)) if self.can_leap(derivative) => break,
                Err(stall) if known.is_none() || !self.can_extend() => {
                    return Err(self.settings.failure(stall));
                }
                Err(_) => {}
            }
        }
        if let Some(estimate) = last.filter(|_| !self.can_extend()) {
            return self
                .last_resort(estimate, lambda.im == 0.0, 52)
                .map(|estimate| estimate.conjugated_if(is_below));
        }
        let exact = |part: f64| {
            let decimal = self.settings.decimal_lambda.then(|| Long::from_decimal(&format!("{part:e}")));
            decimal.flatten().unwrap_or_else(|| Long::from_f64(part))
        };
        let lost = (known.unwrap_or(0.0) + 52.0).clamp(0.0, 52.0);
        let long = self.raised(Cx::new(exact(lambda.re), exact(lambda.im)), derivative, lost)?;
        let doubles =
            |entries: &[Cx<Long>]| entries.iter().map(|entry| entry.to_double()).collect::<Vec<_>>();
        let (matrix, slopes) = (doubles(&long.matrix), doubles(&long.slopes));
        let largest = matrix.iter().chain(&slopes).map(|entry| entry.abs()).fold(0.0, f64::max);
        let underflow = if long.error.is_zero() { 0.0 } else { f64::MIN_POSITIVE };
        let error = long.error.to_f64().max(underflow) + 0.75 * f64::EPSILON * largest;
        Ok(Estimate {
            matrix,
            slopes,
            error,
            relative_error: long.relative_error,
            size: long.size,
            summary: long.summary,
        })
    }
}

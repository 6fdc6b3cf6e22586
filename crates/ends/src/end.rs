//! One end of the interval in one precision, and the plane of solutions that it gives.

use std::f64::consts::{E, LN_2, PI};
use std::sync::{Arc, OnceLock};

use titchmarsh_diagonalize::Series;
use titchmarsh_formula::FormulaError;
use titchmarsh_numbers::{Amplitude, Cx, MAX_LANES, Real};
use titchmarsh_operator::{EndKind, Position, Survey};
use titchmarsh_transport::{Frame, Mesh, REACH, least_long_phase, reach_of_table};

use crate::fading_coupling::Couplings;
use crate::jets::JetCache;
use crate::limit_circle::LimitCircle;
use crate::singular_point::SingularPoint;
use crate::{Condition, Mode, Request, Rows};

/// In doubles a further stage of the series costs about as much as the steps that it saves, from here on.
const STAGES_IN_DOUBLES: usize = 14;
/// The binary logarithm of the tolerance that leaves no bit of a double to spare.
const FULL_TOLERANCE: f64 = -40.0;
/// The most steps for one value in doubles, times ν.
const STEPS_IN_DOUBLES: usize = 1 << 21;
/// The most steps for one value, times ν² and the working precision in bits.
const STEP_BUDGET: usize = 1 << 25;

/// Double-doubles may take this many times as many, which are shorter and cheaper than those of wide floats.
const CHEAPER: usize = 4;

/// An end, with the cells that lead to it. x points towards it.
#[derive(Clone, Debug)]
pub struct End<T> {
    /// The cells.
    pub mesh: Arc<Mesh<T>>,
    /// The most stages of the series that pay.
    pub most_stages: usize,
    /// The most steps for one value.
    pub max_steps: usize,
    reach: f64,
    /// The condition, if the end is regular.
    pub rows: Option<Rows<T>>,
    /// The condition `like`, if the end has it. All precisions may share it.
    pub limit_circle: Option<Arc<LimitCircle>>,
    pub(crate) jets: Arc<JetCache<T>>,
    pub(crate) singular_point: Arc<SingularPoint<T>>,
    /// For a start of channels one by one: what couples them, and their own ends.
    pub(crate) couplings: Arc<OnceLock<Option<Couplings>>>,
    pub(crate) channels: Arc<OnceLock<Vec<ChannelEnd<T>>>>,
}

/// The end of one channel by itself, in doubles and in the scalar `T`.
pub(crate) type ChannelEnd<T> = (End<f64>, End<T>);

/// The solutions that an end admits, and the memory in which they are started.
#[derive(Clone, Debug)]
pub struct Plane<A> {
    /// A basis, with its error.
    pub frame: Frame<A>,
    /// The exponents at a regular singular point, if they are continued ones and not those that decay.
    pub continued: Vec<Cx<f64>>,
    /// After a start at a threshold, whether λ is that to all the digits that can be told.
    pub is_at_limit: bool,
    pub(crate) series: Series<A>,
    pub(crate) matrix: Vec<A>,
    pub(crate) is_real: [bool; MAX_LANES],
}

impl<A: Amplitude> Plane<A> {
    /// Room for ν solutions.
    pub fn new(nu: usize) -> Self {
        Self {
            frame: Frame::new(nu),
            continued: Vec::new(),
            is_at_limit: false,
            series: Series::new(nu),
            matrix: vec![A::zero(); nu * nu],
            is_real: [false; MAX_LANES],
        }
    }
}

impl End<f64> {
    /// The end in doubles.
    pub fn in_doubles(survey: Arc<Survey>, condition: &Condition) -> Result<Self, FormulaError> {
        Self::for_tolerance(survey, condition, FULL_TOLERANCE)
    }

    /// The same for a tolerance, given as a binary logarithm. The bits that it leaves spare pay for longer steps of a
    /// system, whose rounding grows like exp(2 · reach).
    pub fn for_tolerance(
        survey: Arc<Survey>,
        condition: &Condition,
        tolerance: f64,
    ) -> Result<Self, FormulaError> {
        let spare = if survey.operator.system.is_some() { tolerance - FULL_TOLERANCE } else { 0.0 };
        let reach = (REACH + 0.5 * LN_2 * (spare - 1.0)).clamp(REACH, 2.0 * REACH);
        let (max_steps, mesh) =
            (STEPS_IN_DOUBLES / survey.operator.nu, Mesh::new(survey, f64::MANTISSA_DIGITS - 1, reach)?);
        let end = Self::new(mesh, condition, reach, STAGES_IN_DOUBLES, max_steps)?;
        let limit_circle =
            condition.like.as_ref().map(|function| Arc::new(LimitCircle::new(function, end.mesh.clone())));
        Ok(Self { limit_circle, ..end })
    }
}

impl<T: Real> End<T> {
    fn new(
        mesh: Mesh<T>,
        condition: &Condition,
        reach: f64,
        most_stages: usize,
        max_steps: usize,
    ) -> Result<Self, FormulaError> {
        let survey = mesh.sampler().survey();
        let rows = (survey.kind() == EndKind::Regular).then(|| condition.rows()).transpose()?;
        let rows = rows.map(|rows| if survey.operator.is_reflected { rows.reflected() } else { rows });
        let (jets, singular_point) = (Arc::new(JetCache::new()), Arc::new(SingularPoint::new()));
        Ok(Self {
            mesh: Arc::new(mesh),
            most_stages,
            max_steps,
            reach,
            rows,
            limit_circle: None,
            jets,
            singular_point,
            couplings: Arc::default(),
            channels: Arc::default(),
        })
    }

    /// The end of one channel by itself, in the same precision.
    pub(crate) fn for_channel(&self, survey: Arc<Survey>) -> Result<Self, FormulaError> {
        let reach = if T::HAS_RANGE_OF_DOUBLES { self.reach.min(REACH) } else { self.reach };
        let mesh = Mesh::new(survey, self.mesh.sampler().bits(), reach)?;
        Self::new(mesh, &Condition::dirichlet(1), reach, self.most_stages, self.max_steps * self.mesh.nu())
    }

    /// The end for a working precision of 2^−bits. The scalar's spare bits pay for longer steps.
    pub fn extended(survey: Arc<Survey>, condition: &Condition, bits: u32) -> Result<Self, FormulaError> {
        let (nu, precision) = (survey.operator.nu, f64::from(bits));
        let reach = (0.5 * LN_2 * f64::from(T::BITS - bits)).min(precision / 12.0).max(REACH);
        let has_tables = T::HAS_RANGE_OF_DOUBLES && survey.operator.system.is_none();
        let reach = if has_tables { reach.min(reach_of_table(bits)) } else { reach };
        let mesh = Mesh::<T>::new(survey, bits, reach)?;
        // A step costs the product of its terms and the coefficients' lengths, and the series the cube of its
        // stages. N stages need about N 2^(bits/N)/e of the phase times the gap.
        let span = mesh.far_end().span;
        let far = Position { span, at: mesh.sampler().spans()[span].lo + 0.75 };
        let length = bits as usize / 2;
        let lags: usize =
            mesh.sampler().jets(far, T::one(), length.min(24))?.iter().map(|jet| jet.1.len()).sum();
        let lags = if lags >= 24 { 0.125 * (precision - 35.0) } else { lags as f64 };
        // The work of a system on both sides grows like the cube of its channels.
        let own = mesh.sampler().survey().operator.half_order();
        // The last terms of a step are in doubles, and cost next to nothing.
        let (n, terms) = (2.0 * own as f64, 0.3 * (precision - 35.0));
        let step = 2.0 * n * terms * (lags + 2.0 + 0.5 * n) + 8.0 * n.powi(3);
        // A table is built once, in lanes, and then a step costs as much as its coefficients.
        let step = if has_tables { 24.0 * n + 3.0 * n.powi(3) } else { step };
        let cost = |stages: &usize| {
            let stages = *stages as f64;
            let phase = stages / E * (precision / stages).exp2() / (2.0 * (PI / n).sin());
            stages.powi(3) * (own * (own + 1)) as f64 / 3.0 + step * phase / (1.5 * reach)
        };
        let stages = (8..=length).min_by(|a, b| cost(a).total_cmp(&cost(b))).unwrap_or(length);
        let budget = STEP_BUDGET * if T::HAS_RANGE_OF_DOUBLES { CHEAPER } else { 1 };
        Self::new(mesh, condition, reach, stages, (budget / (nu * nu * bits as usize)).max(2000))
    }

    /// The same end with steps on which each root times the half-length is at most `reach`.
    pub fn with_reach(&self, reach: f64) -> Result<Self, FormulaError> {
        if reach >= self.reach {
            return Ok(self.clone());
        }
        let sampler = self.mesh.sampler();
        let mesh = Arc::new(Mesh::new(sampler.survey().clone(), sampler.bits(), reach)?);
        Ok(Self {
            mesh,
            max_steps: (self.max_steps as f64 * self.reach / reach) as usize,
            reach,
            ..self.clone()
        })
    }

    /// The request for a plan that suits this precision and leaves an error of 2^goal where the cells begin.
    pub fn request(&self, goal: f64) -> Request {
        let sampler = self.mesh.sampler();
        let is_scalar = sampler.survey().operator.system.is_none();
        Request {
            goal,
            goal_in_gap: f64::INFINITY,
            most_stages: self.most_stages,
            may_add_stages: true,
            // Cells are halves, so that a step covers between one and two reaches.
            max_phase: self.max_steps as f64 * self.reach,
            mode: Mode::Free,
            from: Position::default(),
            floor: Position::default(),
            is_thorough: false,
            is_differentiated: false,
            most_phase_in_cell: if is_scalar {
                2.0 * least_long_phase(sampler.bits())
            } else {
                f64::INFINITY
            },
        }
    }
}

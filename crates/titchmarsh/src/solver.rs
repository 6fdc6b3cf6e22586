//! A problem that has been surveyed, with the settings for its values.

use std::f64::consts::LOG2_10;
use std::sync::Arc;

use titchmarsh_formula::short;
use titchmarsh_operator::{Regularity, Survey};
use titchmarsh_spectrum::Spectrum;
use titchmarsh_weyl::{MAX_DIGITS, Settings, Weyl};

use crate::notes::reading_notes;
use crate::options::Options;
use crate::paper::Paper;
use crate::{Error, Method, Problem, Result};

const DEFAULT_TOLERANCE: f64 = 1e-12;
/// A double cannot hold a result to less than this.
const LEAST_TOLERANCE: f64 = 1e-15;
/// The series costs the cube of its terms.
const MAX_TERMS: usize = 200;

/// The settings of a [`Solver`], from [`Problem::solver`].
#[derive(Clone, Debug)]
#[must_use]
pub struct SolverBuilder<'a> {
    problem: &'a Problem,
    options: Options,
}

/// Computes values for one problem. It is `Send` and `Sync` and cheap to clone, and it gets faster as it
/// learns the half-line, without any effect on its results.
#[derive(Clone, Debug)]
pub struct Solver {
    pub(crate) weyl: Arc<Weyl>,
    pub(crate) spectrum: Arc<Spectrum>,
    pub(crate) options: Options,
    /// One of the paper's methods, if it was chosen. `weyl` then has the default settings.
    pub(crate) paper: Option<Arc<Paper>>,
}

impl<'a> SolverBuilder<'a> {
    pub(crate) fn new(problem: &'a Problem) -> Self {
        Self { problem, options: Options::default() }
    }

    /// The tolerance, relative to the largest entry of a result. The default is 1e-12, and the least 1e-15.
    pub fn tolerance(mut self, tolerance: f64) -> Self {
        self.options.tolerance = Some(tolerance);
        self
    }

    /// A tolerance of 10^−digits, for the methods that return decimal text. The limit is 320.
    pub fn digits(mut self, digits: u32) -> Self {
        self.options.digits = Some(digits);
        self
    }

    /// The method for M.
    pub fn method(mut self, method: Method) -> Self {
        self.options.method = method;
        self
    }

    /// Fixes the number of terms of the asymptotic series. M is then given with whatever error it has.
    pub fn terms(mut self, terms: usize) -> Self {
        self.options.terms = Some(terms);
        self
    }

    /// Fixes the match point X. M is then given with whatever error it has.
    pub fn match_point(mut self, x: f64) -> Self {
        self.options.match_point = Some(x);
        self
    }

    /// Whether a single value of M comes with dM/dλ.
    pub fn derivative(mut self, derivative: bool) -> Self {
        self.options.derivative = derivative;
        self
    }

    /// Whether a double λ stands for the shortest decimal that prints it, as when a person typed it, and not
    /// for its exact binary value. That matters only so near a pole that the last bit of λ does.
    pub fn decimal_lambda(mut self, decimal: bool) -> Self {
        self.options.decimal_lambda = decimal;
        self
    }

    /// Surveys the problem. It is refused if a coefficient is undefined or not integrable somewhere, or if it
    /// is neither limit-point nor bounded below.
    pub fn build(self) -> Result<Solver> {
        let options = self.options;
        let mut settings = options.settings()?;
        let condition = self.problem.condition()?;
        let survey = Arc::new(Survey::new(self.problem.operator()?).map_err(Error::refusal)?);
        settings.decimal_lambda = options.decimal_lambda;
        let mut weyl = Weyl::new(survey, condition, settings).map_err(Error::formula)?;
        if options.digits.is_some() && !weyl.can_extend() {
            return Err(Error::argument(
                "digits need formulas: a Rust function is known in double precision only",
            ));
        }
        let paper = Paper::new(&weyl, &options)?.map(Arc::new);
        if paper.is_some() {
            weyl.settings.terms = None;
        } else if let Some(x) = options.match_point {
            let (sampler, left) = (weyl.matching.right.mesh.sampler(), weyl.survey().operator.left.x);
            let position =
                sampler.position(x).filter(|position| *position < weyl.matching.right.mesh.far_end());
            let position = position.ok_or_else(|| {
                Error::argument(format!(
                    "the match point {} must lie on the half-line, from {} on",
                    short(x),
                    short(left)
                ))
            })?;
            if position.at == 0.0 && sampler.spans()[position.span].end != Regularity::Analytic {
                return Err(Error::argument(format!(
                    "the match point {x} is a singular point of a coefficient"
                )));
            }
            weyl.settings.match_point = Some(position);
        }
        let weyl = Arc::new(weyl);
        Ok(Solver { spectrum: Arc::new(Spectrum::new(weyl.clone())), weyl, options, paper })
    }
}

impl Options {
    /// The tolerance for results in doubles.
    pub(crate) fn tolerance(&self) -> f64 {
        let of_digits = self.digits.map(|digits| 10_f64.powi(-(digits as i32)).max(LEAST_TOLERANCE));
        self.tolerance.or(of_digits).unwrap_or(DEFAULT_TOLERANCE)
    }

    fn settings(&self) -> Result<Settings> {
        let mut settings = Settings::new(self.tolerance());
        let fault = match *self {
            Self { tolerance: Some(_), digits: Some(_), .. } => {
                "give a tolerance or digits, and not both".into()
            }
            Self { tolerance: Some(tolerance), .. } if !(tolerance > 0.0 && tolerance < 1.0) => {
                format!("the tolerance must lie between 0 and 1, and is {}", short(tolerance))
            }
            Self { tolerance: Some(tolerance), .. } if tolerance < LEAST_TOLERANCE => {
                format!(
                    "a tolerance below {LEAST_TOLERANCE:e} is past the limit of doubles; ask for digits instead"
                )
            }
            Self { digits: Some(digits), .. } if !(1..=MAX_DIGITS).contains(&digits) => {
                format!("the digits must lie between 1 and the limit of {MAX_DIGITS}, and are {digits}")
            }
            Self { terms: Some(terms), .. } if !(2..=MAX_TERMS).contains(&terms) => {
                format!("the terms must lie between 2 and the limit of {MAX_TERMS}, and are {terms}")
            }
            Self { terms: Some(_), method: Method::Disc, .. } => {
                "the method disc has no series, and so no terms".into()
            }
            _ => {
                if let Some(digits) = self.digits {
                    settings.tolerance = -f64::from(digits) * LOG2_10;
                }
                return Ok(Settings { by_disc: self.method == Method::Disc, terms: self.terms, ..settings });
            }
        };
        Err(Error::Argument(fault))
    }
}

impl Solver {
    /// Refuses the settings that only M itself can honour.
    pub(crate) fn check_default_method(&self) -> Result<()> {
        match self.options {
            Options { method: Method::Auto, terms: None, match_point: None, .. } => Ok(()),
            _ => Err(Error::argument("only M can be computed with a given method, terms or match point")),
        }
    }

    /// What was chosen where the problem leaves a choice, and how a doubtful formula was read, for the user to check.
    pub fn notes(&self) -> Vec<String> {
        let mut notes = reading_notes(&self.weyl.survey().operator);
        let kind = match self.weyl.survey().infinity.class.square_integrable {
            Some(count) if count == self.size() => return notes,
            Some(count) if count == 2 * self.size() => "is limit-circle",
            Some(_) => "is not limit-point",
            None => "may not be limit-point",
        };
        notes.push(format!("the problem {kind} at infinity, so the Friedrichs condition was chosen there"));
        notes
    }

    /// ν, which is half the order and the number of rows of M.
    pub fn size(&self) -> usize {
        self.weyl.matching.right.mesh.nu()
    }

    /// The left end of the half-line.
    pub fn left(&self) -> f64 {
        self.weyl.survey().operator.left.x
    }

    /// q(x)/w(x), or `None` where that is not defined or x is off the half-line.
    pub fn potential(&self, x: f64) -> Option<f64> {
        let sampler = self.weyl.matching.right.mesh.sampler();
        let values = sampler.jets(sampler.position(x)?, 0.0, 1).ok()?;
        let weight = values.iter().find(|value| value.0 == titchmarsh_operator::Role::Weight);
        Some(values[0].1[0] / weight.map_or(1.0, |weight| weight.1[0])).filter(|value| value.is_finite())
    }
}

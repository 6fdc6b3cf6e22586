//! A problem that has been surveyed, with the settings for its values.

use std::f64::consts::LOG2_10;
use std::sync::Arc;

use titchmarsh_formula::short;
use titchmarsh_gradient::Tangent;
use titchmarsh_operator::{EndKind, Regularity, Role, Side};
use titchmarsh_spectrum::Spectrum;
use titchmarsh_weyl::{Condition, MAX_DIGITS, Settings, Weyl};

use crate::interval::{check_system, choices};
use crate::notes::reading_notes;
use crate::options::Options;
use crate::paper::Paper;
use crate::tables::{Tables, feels_end};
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
    wrt: Vec<String>,
}

/// Computes values for one problem. It is `Send` and `Sync` and cheap to clone, and it gets faster as it
/// learns the interval, without any effect on its results.
#[derive(Clone, Debug)]
pub struct Solver {
    pub(crate) weyl: Arc<Weyl>,
    pub(crate) spectrum: Arc<Spectrum>,
    pub(crate) problem: Arc<Problem>,
    pub(crate) options: Options,
    has_matrix: bool,
    /// Those of the problem, whether each of its ends was set, and whether each has the default condition.
    tables: Arc<(Tables, [bool; 2], [bool; 2])>,
    /// How the problem varies, if derivatives by parameters are wanted.
    pub(crate) tangent: Option<Arc<Tangent>>,
    /// One of the paper's methods, if it was chosen. `weyl` then has the default settings.
    pub(crate) paper: Option<Arc<Paper>>,
}

impl Problem {
    /// Starts to build a solver.
    pub fn solver(&self) -> SolverBuilder<'_> {
        SolverBuilder { problem: self, options: Options::default(), wrt: Vec::new() }
    }
}

impl SolverBuilder<'_> {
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

    /// Named parameters by which to differentiate. A single M, an eigenvalue, a resonance and S then come with their
    /// `gradient`, and [`Solver::density_gradient`] gives that of the density.
    ///
    /// ```
    /// let problem = titchmarsh::Problem::new(2, "c/x^2 - Z/x")?.parameter("Z", 2)?.parameter("c", 2)?;
    /// let ground = problem.solver().wrt(["Z", "c"]).build()?.eigenvalues(0..1)?.next().expect("an item")?;
    /// let gradient = ground.gradient.expect("a gradient");
    /// assert!((gradient.value[1] - 1.0 / 12.0).abs() <= gradient.error);
    /// # Ok::<(), titchmarsh::Error>(())
    /// ```
    pub fn wrt(mut self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.wrt = names.into_iter().map(Into::into).collect();
        self
    }

    /// Whether a double λ stands for the shortest decimal that prints it, as when a person typed it, and not
    /// for its exact binary value. That matters only so near a pole that the last bit of λ does.
    pub fn decimal_lambda(mut self, decimal: bool) -> Self {
        self.options.decimal_lambda = decimal;
        self
    }

    /// Surveys the problem. It is refused if a coefficient is undefined or not integrable inside the interval, or if an
    /// end has no condition that fits it.
    pub fn build(self) -> Result<Solver> {
        let options = self.options;
        let mut settings = options.settings()?;
        let seeded = (!self.wrt.is_empty()).then(|| self.problem.with_seeds(&self.wrt)).transpose()?;
        let (domain, conditions) = seeded.as_ref().unwrap_or(self.problem).surveyed()?;
        let has_matrix = self.problem.has_matrix(&domain, &conditions[0]);
        settings.decimal_lambda = options.decimal_lambda;
        let mut weyl =
            Weyl::new(domain, conditions, settings, titchmarsh_extended::CARRIERS).map_err(Error::formula)?;
        if options.digits.is_some() && !weyl.can_extend() {
            return Err(Error::argument(
                "digits need formulas: a Rust function is known in double precision only",
            ));
        }
        check_system(&weyl)?;
        let is_chosen =
            options.method != Method::Auto || options.terms.is_some() || options.match_point.is_some();
        if is_chosen && weyl.survey().operator.system.is_some() {
            return Err(Error::argument(
                "a system takes no method, terms or match point; only a scalar equation does",
            ));
        }
        if is_chosen && seeded.is_some() {
            return Err(Error::argument("a derivative by a parameter takes no method, terms or match point"));
        }
        let tangent = seeded.map(|own| Tangent::new(&weyl, &self.wrt, own.has_base()).map(Arc::new));
        let tangent = tangent.transpose().map_err(Error::Argument)?;
        let paper = Paper::new(&weyl, &options)?.map(Arc::new);
        if paper.is_some() {
            weyl.settings.terms = None;
        } else if let Some(x) = options.match_point {
            let (sampler, left) = (weyl.matching.ends.right.mesh.sampler(), weyl.survey().operator.left.x);
            let position =
                sampler.position(x).filter(|position| *position < weyl.matching.ends.right.mesh.far_end());
            let position = position.ok_or_else(|| {
                Error::argument(format!(
                    "the match point {} must lie before the right end, from {} on",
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
        Ok(Solver {
            spectrum: Arc::new(Spectrum::new(weyl.clone(), has_matrix)),
            problem: Arc::new(self.problem.clone()),
            has_matrix,
            tables: (self.problem.tables.clone(), self.problem.is_given, self.problem.has_walls()).into(),
            tangent,
            weyl,
            options,
            paper,
        })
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
        reading_notes(&self.weyl.survey().operator)
            .into_iter()
            .chain(self.tables.0.notes(&self.weyl.domain, self.tables.1))
            .chain(choices(&self.weyl.domain, &self.weyl.conditions))
            .collect()
    }

    /// Says which of these eigenvalues feel an end that lies only where a table happens to stop.
    pub fn notes_on_levels(&self, levels: &[f64]) -> Vec<String> {
        let mut levels: Vec<f64> = levels.iter().copied().filter(|level| level.is_finite()).collect();
        levels.sort_by(f64::total_cmp);
        let (domain, bits) = (&self.weyl.domain, -self.options.tolerance().max(DEFAULT_TOLERANCE).log2());
        let is_set = self.tables.0.set_ends(domain, self.tables.1);
        // A condition other than the default shows that the end is meant.
        let is_wall = |end: Side| self.tables.2[end as usize] && domain.kind(end) == EndKind::Regular;
        let note = |end: Side| {
            let feels = |level: &f64| feels_end(&self.weyl, end, *level, bits);
            levels.last().filter(|highest| feels(highest))?;
            let first = levels[levels[..levels.len() - 1].partition_point(|level| !feels(level))];
            Some(format!(
                "from λ = {} on, the levels feel the {} end of the table, x = {}, which acts as a wall; extend the table, or say with if what lies beyond",
                short(format!("{first:.6e}").parse().unwrap_or(first)),
                end.name(),
                short(domain.end(end))
            ))
        };
        Side::BOTH.into_iter().filter(|&end| is_set[end as usize] && is_wall(end)).filter_map(note).collect()
    }

    /// Whether the problem has an M, and with it a density, a measure and masses. That takes a base, or a regular left
    /// end with a condition of its own.
    pub fn has_matrix(&self) -> bool {
        self.has_matrix
    }

    /// Refuses what needs M, if the problem has none.
    pub(crate) fn check_matrix(&self) -> Result<()> {
        if self.has_matrix {
            Ok(())
        } else if self.weyl.conditions[0].depends_on_lambda() {
            Err(Error::argument(
                "with lambda in the left condition, M and its measure need a point inside the interval; give one with --base",
            ))
        } else if self.weyl.domain.left.is_none() {
            Err(Error::argument(
                "a condition that couples the ends gives eigenvalues and eigenfunctions only; for M, its measure or the solutions for a λ, give each end a condition of its own",
            ))
        } else {
            let (left, base) = (short(self.left()), short(self.weyl.survey().operator.left.x));
            Err(Error::argument(format!(
                "the left end, x = {left}, is not regular, so M, its measure and the solutions for a λ need a point inside the interval; give one, as in --base {base}"
            )))
        }
    }

    /// Refuses what is known only for a scalar equation.
    pub(crate) fn check_scalar(&self, what: &str) -> Result<()> {
        match self.weyl.survey().operator.system {
            Some(_) => {
                Err(Error::argument(format!("{what} needs a scalar equation, and not channels or a system")))
            }
            None => Ok(()),
        }
    }

    /// Refuses what is not known for systems, point masses, λ in a condition, or the condition `like`.
    pub(crate) fn check_usual(&self, what: &str) -> Result<()> {
        self.check_scalar(what).and_then(|()| self.check_classical(what))
    }

    /// The same, but for systems.
    pub(crate) fn check_classical(&self, what: &str) -> Result<()> {
        let is_usual = |condition: &Condition| condition.like.is_none() && !condition.depends_on_lambda();
        if !(self.weyl.conditions.iter().all(is_usual)
            && self.weyl.domain.iter().all(|(_, survey)| survey.operator.masses.is_empty()))
        {
            return Err(Error::argument(format!(
                "{what} takes no delta, no lambda in a condition, and no like"
            )));
        }
        Ok(())
    }

    /// Refuses besides what is known only for a regular left end and an infinite right one.
    pub(crate) fn check_half_line(&self, what: &str) -> Result<()> {
        self.check_usual(what)?;
        let is_half_line = self.weyl.domain.left.is_none() && self.right().is_infinite();
        is_half_line.then_some(()).ok_or_else(|| {
            Error::argument(format!(
                "{what} needs a half-line: a regular left end, an infinite right end and no base"
            ))
        })
    }

    /// The number of rows of M. That is ν, which is half the order, or with a base 2ν. N channels have N times as many.
    pub fn size(&self) -> usize {
        if self.has_matrix { self.weyl.matching.size() } else { self.weyl.nu() }
    }

    /// The number of rows of a solution, which is the order of the equation times its channels.
    pub fn order(&self) -> usize {
        2 * self.weyl.nu()
    }

    /// The left end, which may be −∞.
    pub fn left(&self) -> f64 {
        self.weyl.domain.end(Side::Left)
    }

    /// The right end, which may be ∞.
    pub fn right(&self) -> f64 {
        self.weyl.domain.end(Side::Right)
    }

    /// q(x)/w(x), or `None` where that is not defined or x is outside the interval. For channels it is the lowest
    /// eigenvalue of that, and a general system has none.
    pub fn potential(&self, x: f64) -> Option<f64> {
        let side = if x < self.weyl.survey().operator.left.x { Side::Left } else { Side::Right };
        let sampler = self.weyl.planners.get(side)?.mesh.sampler();
        let values = sampler.jets(sampler.position(sampler.survey().operator.shown(x))?, 0.0, 1).ok()?;
        if let Some(system) = &sampler.survey().operator.system {
            return system.lowest_potential(|term| values[term].1[0]);
        }
        let weight = values.iter().find(|value| value.0 == Role::Weight);
        Some(values[0].1[0] / weight.map_or(1.0, |weight| weight.1[0])).filter(|value| value.is_finite())
    }
}

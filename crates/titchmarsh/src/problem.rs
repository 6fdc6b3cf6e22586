//! The statement of a problem.

use std::fmt::Display;

use titchmarsh_formula::{Formula, Point, Program};
use titchmarsh_operator::{Domain, Equation, MAX_NU, Role, Side, Source};
use titchmarsh_weyl::Condition;

use crate::coefficient::prepared;
use crate::error::within;
use crate::interval::{check_conditions, check_interval};
use crate::{Boundary, Classification, Coefficient, Error, Result};

/// The equation Σ (−1)^k (p_k y^(k))^(k) = λ w y on an interval, with a condition at each end.
///
/// Its methods check the syntax. What needs the whole problem is checked when a solver is built.
///
/// ```
/// use titchmarsh::{Boundary, Problem};
///
/// let problem = Problem::new(4, "-x^a")?.parameter("a", "4/3")?.coefficient(1, "2")?.boundary(Boundary::Neumann)?;
/// assert_eq!(problem.solver().build()?.size(), 2);
/// # Ok::<(), titchmarsh::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Problem {
    nu: usize,
    /// q first.
    coefficients: Vec<(Role, Source)>,
    parameters: Vec<(String, Formula)>,
    /// The left and the right end, where they are finite.
    ends: [Option<Formula>; 2],
    base: Option<Formula>,
    boundaries: [Boundary; 2],
}

impl Problem {
    /// (−1)^ν y^(2ν) + q y = λ y on [0, ∞) with Dirichlet's condition, where the order is 2ν.
    pub fn new(order: usize, q: impl Into<Coefficient>) -> Result<Self> {
        if order == 0 || order % 2 == 1 {
            return Err(Error::argument(format!("the order must be even and positive, and is {order}")));
        }
        if order > 2 * MAX_NU {
            return Err(Error::argument(format!("order {order} is past the limit of {}", 2 * MAX_NU)));
        }
        let ends = [Some(Formula::parse("0").map_err(Error::formula)?), None];
        let (coefficients, parameters, boundaries) = Default::default();
        let empty = Self { nu: order / 2, coefficients, parameters, ends, base: None, boundaries };
        empty.with(Role::Lower(0), q.into())
    }

    fn with(mut self, role: Role, coefficient: Coefficient) -> Result<Self> {
        let source = coefficient.parse(role, self.nu)?;
        match self.coefficients.iter_mut().find(|known| known.0 == role) {
            Some(known) => known.1 = source,
            None => self.coefficients.push((role, source)),
        }
        Ok(self)
    }

    /// Sets p_k, for k from 0, which is q, to ν. By default p_ν is 1 and the middle ones are 0.
    pub fn coefficient(self, k: usize, p: impl Into<Coefficient>) -> Result<Self> {
        let nu = self.nu;
        if k > nu {
            return Err(Error::argument(format!(
                "order {} has the coefficients p_0 to p_{nu}, and no p_{k}",
                2 * nu
            )));
        }
        self.with(if k == nu { Role::Leading } else { Role::Lower(k) }, p.into())
    }

    /// Sets the weight w.
    pub fn weight(self, weight: impl Into<Coefficient>) -> Result<Self> {
        self.with(Role::Weight, weight.into())
    }

    /// Sets or changes a named parameter of the formulas to a number or a formula such as `"4/3"`.
    ///
    /// A constant in terms of earlier parameters is worked out now. Any other formula, which may depend on x and
    /// on parameters that are set later, is worked out when a solver is built.
    pub fn parameter(mut self, name: &str, value: impl Display) -> Result<Self> {
        if !Formula::is_free_name(name) {
            return Err(Error::argument(format!("{name:?} cannot be the name of a parameter")));
        }
        let place = format!("the parameter {name}");
        let value = Formula::parse(&value.to_string()).map_err(within(&place))?;
        let value = match value.as_constant_of(&self.parameters, false) {
            Some(constant) => Point::constant(constant.clone()).map(|_| constant).map_err(within(&place))?,
            None => value,
        };
        self.parameters.retain(|known| known.0 != name);
        self.parameters.push((name.into(), value));
        Ok(self)
    }

    /// Sets the left end to a number, a constant formula or `-inf`. It may be a singular point.
    pub fn left(self, left: impl Display) -> Result<Self> {
        self.with_end(Side::Left, &left.to_string())
    }

    /// Sets the right end to a number, a constant formula or `inf`. It may be a singular point.
    pub fn right(self, right: impl Display) -> Result<Self> {
        self.with_end(Side::Right, &right.to_string())
    }

    fn with_end(mut self, end: Side, text: &str) -> Result<Self> {
        let unsigned = text.trim().trim_start_matches(['+', '-', '−']).trim().to_lowercase();
        let is_parameter = self.parameters.iter().any(|known| known.0.to_lowercase() == unsigned);
        self.ends[end as usize] =
            if is_parameter || !["inf", "infinity", "∞", "oo"].contains(&unsigned.as_str()) {
                Some(Formula::parse(text).map_err(within(&format!("the {} end", end.name())))?)
            } else if text.trim().starts_with(['-', '−']) == (end == Side::Left) {
                None
            } else {
                return Err(Error::argument(format!(
                    "the {} end cannot be {}; the left one may be -inf, and the right one inf",
                    end.name(),
                    text.trim()
                )));
            };
        Ok(self)
    }

    /// Sets a point inside the interval at which M, the density and the masses are taken. They then have 2ν rows, and
    /// the first entry of M is Green's function there. A problem whose left end is not regular has no others.
    pub fn base(mut self, base: impl Display) -> Result<Self> {
        self.base = Some(Formula::parse(&base.to_string()).map_err(within("the base"))?);
        Ok(self)
    }

    /// Sets the condition at the left end, or one that couples both ends.
    pub fn boundary(self, boundary: Boundary) -> Result<Self> {
        self.with_boundary(Side::Left, boundary)
    }

    /// Sets the condition at the right end.
    pub fn boundary_right(self, boundary: Boundary) -> Result<Self> {
        if boundary.couples() {
            return Err(Error::Boundary(format!(
                "{boundary} couples both ends, so give it as the left condition (--bc)"
            )));
        }
        self.with_boundary(Side::Right, boundary)
    }

    fn with_boundary(mut self, end: Side, boundary: Boundary) -> Result<Self> {
        for entry in boundary.rows(self.nu, Side::Right).iter().flatten().flatten() {
            Formula::parse(entry).map_err(within("the boundary condition"))?;
        }
        self.boundaries[end as usize] = boundary;
        // Rows with a parameter are checked once it has its last value.
        match self.condition(end) {
            Err(error @ Error::Boundary(_)) if self.parameters.is_empty() => Err(error),
            _ => Ok(self),
        }
    }

    /// The order of the equation.
    pub fn order(&self) -> usize {
        2 * self.nu
    }

    /// The class of each end. The conditions play no part, so this also serves a problem that a solver refuses.
    ///
    /// ```
    /// use titchmarsh::{Continuum, Kind, Problem};
    ///
    /// let ends = Problem::new(2, "-2/x")?.classify()?;
    /// assert_eq!((ends.left.kind, ends.right.continuum), (Kind::LimitCircle, Continuum::From(0.0)));
    /// # Ok::<(), titchmarsh::Error>(())
    /// ```
    pub fn classify(&self) -> Result<Classification> {
        let equation = self.equation()?;
        check_interval(&equation.ends, None)?;
        Ok(Classification::of(&equation.survey(None).map_err(Error::refusal)?))
    }

    fn constant(&self, formula: &Formula, place: &str) -> Result<Point> {
        formula.bind(&self.parameters).and_then(Point::constant).map_err(within(place))
    }

    fn condition(&self, end: Side) -> Result<Condition> {
        let boundary = &self.boundaries[if self.boundaries[0].couples() { 0 } else { end as usize }];
        let (place, mut parameters) = ("the boundary condition", self.parameters.clone());
        let parse = |text: &str| Formula::parse(text).map_err(within(place));
        let Some(rows) = boundary.rows(self.nu, end) else {
            let mut condition = Condition::dirichlet(self.nu);
            if let Boundary::Like(text) = boundary {
                let function = parse(text)?.bind(&parameters).map_err(within(place))?;
                Program::<f64>::new(&function).map_err(within(place))?;
                condition.like = Some(function);
            }
            return Ok(condition);
        };
        let fault = |fault: String| {
            Error::Boundary(if end == Side::Left { fault } else { format!("at the right end, {fault}") })
        };
        let is_free =
            |name: &&str| self.parameters.iter().all(|known| known.0 != *name) && !boundary.couples();
        let names: Vec<_> = ["lambda", "λ"]
            .into_iter()
            .filter(is_free)
            .filter(|name| rows.concat().iter().any(|entry| entry.contains(name)))
            .collect();
        let mut at = |lambda: &str| {
            parameters.truncate(self.parameters.len());
            for name in &names {
                parameters.push((name.to_string(), parse(lambda)?));
            }
            let value = |entry: &String| {
                parse(entry)?.bind(&parameters).and_then(Point::constant).map_err(within(place))
            };
            let values = rows.iter().map(|row| row.iter().map(value).collect()).collect::<Result<_>>()?;
            Condition::new(if boundary.couples() { rows.len() } else { self.nu }, values).map_err(fault)
        };
        let condition = at("0")?;
        if names.is_empty() {
            Ok(condition)
        } else {
            condition.with_lambda(end, [at("1")?, at("-1")?]).map_err(fault)
        }
    }

    /// Whether the problem has an M.
    pub(crate) fn has_matrix(&self, domain: &Domain, left: &Condition) -> bool {
        self.base.is_some()
            || domain.left.is_none() && !self.boundaries[0].couples() && !left.depends_on_lambda()
    }

    /// The survey of the interval, and the conditions at its ends.
    pub(crate) fn surveyed(&self) -> Result<(Domain, [Condition; 2])> {
        let (conditions, equation) =
            ([self.condition(Side::Left)?, self.condition(Side::Right)?], self.equation()?);
        let base = self.base.as_ref().map(|base| self.constant(base, "the base")).transpose()?;
        check_interval(&equation.ends, base.as_ref())?;
        let domain = equation.survey(base.as_ref()).map_err(Error::refusal)?;
        check_conditions(&domain, &self.boundaries, base.is_some())?;
        Ok((domain, conditions))
    }

    fn equation(&self) -> Result<Equation> {
        Formula::check_all(&self.parameters, false).map_err(Error::formula)?;
        let end = |end: Side| {
            self.ends[end as usize]
                .as_ref()
                .map(|own| self.constant(own, &format!("the {} end", end.name())))
                .transpose()
        };
        let ends = [end(Side::Left)?, end(Side::Right)?];
        let range = [
            ends[0].as_ref().map_or(f64::NEG_INFINITY, |end| end.x),
            ends[1].as_ref().map_or(f64::INFINITY, |end| end.x),
        ];
        let (mut coefficients, mut masses) = (Vec::with_capacity(self.coefficients.len()), Vec::new());
        for (role, source) in &self.coefficients {
            let bound = match source {
                Source::Formula(formula) => {
                    let split = formula.bind(&self.parameters).and_then(|bound| bound.split_deltas());
                    let (smooth, deltas) = split.map_err(|e| within(&role.name(self.nu))(e))?;
                    if !deltas.is_empty() && !matches!(role, Role::Lower(0) | Role::Weight) {
                        return Err(Error::argument(format!(
                            "delta may stand in q and in the weight, and not in {}",
                            role.name(self.nu)
                        )));
                    }
                    masses.extend(deltas.into_iter().map(|delta| (*role, delta)));
                    Source::Formula(smooth)
                }
                Source::Function(function) => prepared(function, *role, self.nu, range)?,
            };
            if !is_default(*role, &bound) {
                coefficients.push((*role, bound));
            }
        }
        Formula::check_one_variable(coefficients.iter().filter_map(|known| known.1.formula()))
            .map_err(Error::formula)?;
        Ok(Equation { nu: self.nu, ends, coefficients, masses })
    }
}

/// Whether a coefficient other than q was set to just what it is by default.
fn is_default(role: Role, source: &Source) -> bool {
    let exact = source.formula().and_then(|formula| formula.nodes()[formula.root()].exact);
    match role {
        Role::Lower(0) => false,
        Role::Lower(_) => exact == Some(0.into()),
        Role::Leading | Role::Weight => exact == Some(1.into()),
    }
}

//! The statement of a problem.

use std::fmt::Display;

use titchmarsh_formula::{Formula, Point};
use titchmarsh_operator::{MAX_NU, Operator, Role, Source};
use titchmarsh_weyl::Condition;

use crate::coefficient::prepared;
use crate::error::within;
use crate::{Boundary, Coefficient, Error, Result, SolverBuilder};

/// The equation Σ (−1)^k (p_k y^(k))^(k) = λ w y on [left, ∞), with a boundary condition.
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
    left: Option<Formula>,
    rows: Option<Vec<Vec<Formula>>>,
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
        let empty =
            Self { nu: order / 2, coefficients: Vec::new(), parameters: Vec::new(), left: None, rows: None };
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

    /// Sets the left end to a number or a constant formula.
    pub fn left(mut self, left: impl Display) -> Result<Self> {
        self.left = Some(Formula::parse(&left.to_string()).map_err(within("the left end"))?);
        Ok(self)
    }

    /// Sets the boundary condition.
    pub fn boundary(mut self, boundary: Boundary) -> Result<Self> {
        let parse = |row: Vec<String>| row.iter().map(|entry| Formula::parse(entry)).collect();
        let rows = boundary.rows(self.nu).map(|rows| rows.into_iter().map(parse).collect());
        self.rows = rows.transpose().map_err(within("the boundary condition"))?;
        // Rows with a parameter are checked once it has its last value.
        match self.condition() {
            Err(error @ Error::Boundary(_)) if self.parameters.is_empty() => Err(error),
            _ => Ok(self),
        }
    }

    /// The order of the equation.
    pub fn order(&self) -> usize {
        2 * self.nu
    }

    /// Starts to build a solver.
    pub fn solver(&self) -> SolverBuilder<'_> {
        SolverBuilder::new(self)
    }

    fn constant(&self, formula: &Formula, place: &str) -> Result<Point> {
        formula.bind(&self.parameters).and_then(Point::constant).map_err(within(place))
    }

    pub(crate) fn condition(&self) -> Result<Condition> {
        let Some(rows) = &self.rows else { return Ok(Condition::dirichlet(self.nu)) };
        let values = |row: &Vec<Formula>| {
            row.iter().map(|entry| self.constant(entry, "the boundary condition")).collect()
        };
        Condition::new(self.nu, rows.iter().map(values).collect::<Result<_>>()?).map_err(Error::Boundary)
    }

    pub(crate) fn operator(&self) -> Result<Operator> {
        Formula::check_all(&self.parameters, false).map_err(Error::formula)?;
        let left = match &self.left {
            Some(left) => self.constant(left, "the left end")?,
            None => Point::at(0.0).map_err(Error::formula)?,
        };
        let mut coefficients = Vec::with_capacity(self.coefficients.len());
        for (role, source) in &self.coefficients {
            let bound = match source {
                Source::Formula(formula) => Source::Formula(
                    formula.bind(&self.parameters).map_err(|e| within(&role.name(self.nu))(e))?,
                ),
                Source::Function(function) => prepared(function, *role, self.nu, left.x)?,
            };
            if !is_default(*role, &bound) {
                coefficients.push((*role, bound));
            }
        }
        Formula::check_one_variable(coefficients.iter().filter_map(|known| known.1.formula()))
            .map_err(Error::formula)?;
        Ok(Operator { nu: self.nu, left, coefficients })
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

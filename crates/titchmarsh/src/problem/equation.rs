//! From the statement of a problem to its equation and its conditions, with every parameter bound.

use titchmarsh_formula::{Formula, Point, Program};
use titchmarsh_operator::{Block, Domain, Equation, Role, Side, Source};
use titchmarsh_weyl::Condition;

use super::Problem;
use crate::coefficient::prepared;
use crate::error::within;
use crate::interval::{check_conditions, check_interval};
use crate::lowering::Lowering;
use crate::{Boundary, Error, Result};

impl Problem {
    /// The equation of a problem that has matrices.
    fn system(&self, ends: [Option<Point>; 2], range: [f64; 2]) -> Result<Equation> {
        let is_zero = |source: &Source| source.formula().is_some_and(|own| own.is_exactly(0));
        let scalars =
            self.coefficients.iter().filter(|known| known.0 != Role::Lower(0) || !is_zero(&known.1));
        let scalars: Vec<_> = scalars.map(|(role, source)| (self.block(*role), source)).collect();
        let has_channels = self.matrices.iter().any(|known| !matches!(known.0, Block::A | Block::B));
        if self.is_general_system() && (self.nu > 1 || has_channels || !scalars.is_empty()) {
            return Err(Error::argument(
                "A and B are the whole equation, so give no order, q, p or weight with them",
            ));
        }
        for (end, boundary) in Side::BOTH.into_iter().zip(&self.boundaries) {
            let condition = self.condition(end)?;
            if condition.like.is_some() || condition.depends_on_lambda() {
                return Err(Error::Boundary(format!(
                    "this system cannot take {boundary}; give constant rows at each end"
                )));
            }
        }
        let nu = (!self.is_general_system()).then_some(self.nu);
        let mut lowering = Lowering { parameters: &self.parameters, range, masses: Vec::new() };
        let (coefficients, system) = lowering.lower(nu, &scalars, &self.matrices)?;
        Ok(Equation { nu: system.size, ends, coefficients, masses: lowering.masses, system: Some(system) })
    }

    /// The ends of the range in which the tables hold. A formula that cannot be read is refused later.
    fn range_of_tables(&self) -> [Option<Point>; 2] {
        let entries = self.matrices.iter().flat_map(|own| own.1.sources());
        let sources = self.coefficients.iter().map(|own| &own.1).chain(entries);
        let bound: Vec<_> =
            sources.filter_map(|source| source.formula()?.bind(&self.parameters).ok()).collect();
        Formula::range_of_tables(&bound.iter().collect::<Vec<_>>())
    }

    fn constant(&self, formula: &Formula, place: &str) -> Result<Point> {
        formula.bind(&self.parameters).and_then(Point::constant).map_err(within(place))
    }

    pub(super) fn condition(&self, end: Side) -> Result<Condition> {
        let boundary = &self.boundaries[if self.boundaries[0].couples() { 0 } else { end as usize }];
        let (place, mut parameters) = ("the boundary condition", self.parameters.to_vec());
        let parse = |text: &str| Formula::parse(text).map_err(within(place));
        let Some(rows) = boundary.rows(self.rank(), end) else {
            let mut condition = Condition::dirichlet(self.rank());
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
            Condition::new(if boundary.couples() { rows.len() } else { self.rank() }, values).map_err(fault)
        };
        let condition = at("0")?;
        if names.is_empty() {
            Ok(condition)
        } else {
            condition.with_lambda(end, [at("1")?, at("-1")?]).map_err(fault)
        }
    }

    /// Whether each end has the default condition.
    pub(crate) fn has_walls(&self) -> [bool; 2] {
        self.boundaries.each_ref().map(|own| *own == Boundary::Dirichlet && !self.boundaries[0].couples())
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

    /// The survey of another function on an interval, as if it were the q of an equation of order 2.
    pub(crate) fn survey_of(&self, function: Source, ends: [Option<Point>; 2]) -> Result<Domain> {
        let own = Self {
            nu: 1,
            coefficients: vec![(Role::Lower(0), function)],
            matrices: Vec::new(),
            ..self.clone()
        };
        Equation { ends, ..own.equation()? }.survey(None).map_err(Error::refusal)
    }

    pub(super) fn equation(&self) -> Result<Equation> {
        Formula::check_all(&self.parameters, false).map_err(Error::formula)?;
        let end = |end: Side| {
            self.ends[end as usize]
                .as_ref()
                .map(|own| self.constant(own, &format!("the {} end", end.name())))
                .transpose()
        };
        let mut ends = [end(Side::Left)?, end(Side::Right)?];
        self.tables.check()?;
        if !self.tables.named.is_empty() && self.is_given != [true; 2] {
            for (side, end) in
                self.range_of_tables().into_iter().enumerate().filter(|own| !self.is_given[own.0])
            {
                ends[side] = end.or(ends[side].take());
            }
        }
        let range = [
            ends[0].as_ref().map_or(f64::NEG_INFINITY, |end| end.x),
            ends[1].as_ref().map_or(f64::INFINITY, |end| end.x),
        ];
        if !self.matrices.is_empty() {
            return self.system(ends, range);
        }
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
        Ok(Equation { nu: self.nu, ends, coefficients, masses, system: None })
    }
}

/// Whether a coefficient other than q was set to just what it is by default.
fn is_default(role: Role, source: &Source) -> bool {
    let is = |number: i64| source.formula().is_some_and(|formula| formula.is_exactly(number));
    match role {
        Role::Lower(0) | Role::Coupling(_) => false,
        Role::Lower(_) => is(0),
        Role::Leading | Role::Weight => is(1),
    }
}

//! The half-line as a row of segments, on each of which every coefficient is analytic.

use titchmarsh_formula::{Branch, Formula, FormulaError, Piecewise, Point, short};

use crate::operator::blame;
use crate::{Operator, Regularity, Role, Source};

/// A stretch between two breakpoints, or from the last one to infinity.
#[derive(Clone, Debug)]
pub struct Segment {
    /// The left end.
    pub start: Point,
    /// The right end, if it is finite.
    pub end: Option<Point>,
    /// The coefficients in the operator's order, without `if`, and with 1/p_ν in place of p_ν.
    pub coefficients: Vec<(Role, Source)>,
    /// Their behaviour at the left and the right end.
    pub ends: [Regularity; 2],
}

impl Segment {
    /// Whether the same formulas hold on another segment.
    pub fn has_formulas_of(&self, other: &Self) -> bool {
        let operations = |source: &Source| {
            source.formula().map(|f| f.nodes().iter().map(|node| node.op.clone()).collect::<Vec<_>>())
        };
        self.coefficients.iter().zip(&other.coefficients).all(|(a, b)| operations(&a.1) == operations(&b.1))
    }
}

pub(crate) fn segments(operator: &Operator) -> Result<Vec<Segment>, FormulaError> {
    let nu = operator.nu;
    let mut split: Vec<Option<Piecewise>> = Vec::with_capacity(operator.coefficients.len());
    for (role, source) in &operator.coefficients {
        let whole = source.formula().map(|formula| branches(*role, formula, &operator.left));
        split.push(whole.transpose().map_err(blame(*role, nu))?);
    }
    let horizon = split.iter().flatten().filter_map(|whole| whole.horizon).fold(f64::INFINITY, f64::min);
    let later = split.iter().flatten().flat_map(|whole| &whole.branches[1..]).map(|branch| &branch.start);
    let mut starts: Vec<&Point> =
        std::iter::once(&operator.left).chain(later).filter(|p| p.x < horizon).collect();
    starts.sort_by(|a, b| a.x.total_cmp(&b.x));
    starts.dedup_by(|b, a| !Point::precedes(a.x, b.x));
    let last = horizon.is_finite().then(|| Point::at(horizon)).transpose()?;

    let ends = starts[1..].iter().map(|&point| Some(point.clone())).chain([last]);
    let segment = |(start, end): (&&Point, Option<Point>)| {
        let pick = |((role, source), whole): (&(Role, Source), &Option<Piecewise>)| match whole {
            Some(Piecewise { branches, .. }) => {
                let count = branches.partition_point(|branch| !Point::precedes(start.x, branch.start.x));
                (*role, Source::Formula(branches[count - 1].formula.clone()))
            }
            None => (*role, source.clone()),
        };
        let coefficients: Vec<_> = operator.coefficients.iter().zip(&split).map(pick).collect();
        let right = end
            .as_ref()
            .map_or(Ok(Regularity::Analytic), |end| Regularity::examine(nu, &coefficients, end, -1.0));
        let ends = [Regularity::examine(nu, &coefficients, start, 1.0)?, right?];
        Ok(Segment { start: (*start).clone(), end, coefficients, ends })
    };
    starts.iter().zip(ends).map(segment).collect()
}

/// The branches of one coefficient. Those of p_ν and w must be positive, and p_ν is inverted.
fn branches(role: Role, formula: &Formula, left: &Point) -> Result<Piecewise, FormulaError> {
    let mut whole = formula.piecewise(left)?;
    if let Role::Lower(_) = role {
        return Ok(whole);
    }
    let last = whole.horizon.unwrap_or(f64::INFINITY);
    let ends: Vec<f64> = whole.branches[1..].iter().map(|branch| branch.start.x).chain([last]).collect();
    for (Branch { start, formula }, end) in whole.branches.iter_mut().zip(ends) {
        if let Some(place) = formula.first_not_positive(start.x, end)? {
            let message = format!("this must be positive, and is not at x = {}", short(place));
            return Err(formula.fault_at(formula.root(), message));
        }
        if role == Role::Leading {
            *formula = formula.reciprocal();
        }
    }
    Ok(whole)
}

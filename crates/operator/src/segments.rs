//! The half-line as a row of segments, on each of which every coefficient is analytic but for the knots of its tables.

use titchmarsh_formula::{Branch, Delta, Formula, FormulaError, Piecewise, Point, Program, short};

use crate::operator::blame;
use crate::{Operator, Refusal, Regularity, Role, Source};

/// A fault on the way to −∞ is looked for again this far to the left.
const FAR_LEFT: f64 = 1e6;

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
    /// The strengths of point masses, with their roles. A segment that has any has no length.
    pub masses: Vec<(Role, Formula)>,
}

type Coefficients = Vec<(Role, Source)>;

/// If the coefficients have tables: their plain formulas from one place to the first knot on the way to another, and that knot.
fn up_to_knot(coefficients: &Coefficients, from: f64, to: f64) -> Option<(Coefficients, Option<Point>)> {
    let formulas = || coefficients.iter().filter_map(|own| own.1.formula());
    formulas().any(Formula::is_tabulated).then_some(())?;
    let knots = formulas().flat_map(|formula| formula.knots(from, to, 1));
    let knot = knots.min_by(|a, b| (a.x - from).abs().total_cmp(&(b.x - from).abs()));
    let x = from.midpoint(knot.as_ref().map_or(to, |knot| knot.x));
    let plain = |source: &Source| {
        source.formula().map_or(source.clone(), |own| Source::Formula(own.between_knots(x)))
    };
    Some((coefficients.iter().map(|(role, source)| (*role, plain(source))).collect(), knot))
}

impl Segment {
    /// Adds it to a list. From an end that is not analytic to the nearest knot is a segment of its own, without tables.
    fn add_to(mut self, segments: &mut Vec<Self>) {
        let mut last = None;
        for side in [0, 1] {
            let Some(end) = self.end.as_ref().filter(|_| self.ends[side] != Regularity::Analytic) else {
                continue;
            };
            let places = [self.start.x, end.x];
            match up_to_knot(&self.coefficients, places[side], places[1 - side]) {
                None => {}
                Some((plain, None)) => self.coefficients = plain,
                Some((coefficients, Some(knot))) => {
                    let mut near = Self { coefficients, ..self.clone() };
                    (near.ends[1 - side], self.ends[side]) = (Regularity::Analytic, Regularity::Analytic);
                    if side == 0 {
                        (near.end, self.start) = (Some(knot.clone()), knot);
                        segments.push(near);
                    } else {
                        (near.start, self.end) = (knot.clone(), Some(knot));
                        last = Some(near);
                    }
                }
            }
        }
        segments.push(self);
        segments.extend(last);
    }

    /// Whether the same formulas hold on another segment.
    pub fn has_formulas_of(&self, other: &Self) -> bool {
        let operations = |source: &Source| {
            source.formula().map(|f| f.nodes().iter().map(|node| node.op.clone()).collect::<Vec<_>>())
        };
        self.coefficients.iter().zip(&other.coefficients).all(|(a, b)| operations(&a.1) == operations(&b.1))
    }
}

pub(crate) fn segments(operator: &Operator) -> Result<Vec<Segment>, Refusal> {
    let nu = operator.nu;
    let mut split: Vec<Option<Piecewise>> = Vec::with_capacity(operator.coefficients.len());
    for (role, source) in &operator.coefficients {
        let whole = source.formula().map(|formula| branches(operator, *role, formula));
        split.push(whole.transpose().map_err(blame(*role, nu))?);
    }
    let horizon = split.iter().flatten().filter_map(|whole| whole.horizon).fold(f64::INFINITY, f64::min);
    let later = split.iter().flatten().flat_map(|whole| &whole.branches[1..]).map(|branch| &branch.start);
    let inner = operator
        .masses
        .iter()
        .map(|mass| &mass.1.at)
        .filter(|at| operator.right.as_ref().is_none_or(|right| at.compare(right).is_lt()));
    let mut starts: Vec<&Point> =
        std::iter::once(&operator.left).chain(later).chain(inner).filter(|p| p.x < horizon).collect();
    starts.sort_by(|a, b| a.compare(b));
    starts.dedup_by(|b, a| a.compare(b).is_eq());
    let last =
        horizon.is_finite().then(|| Point::at(horizon)).transpose()?.or_else(|| operator.right.clone());

    let ends = starts[1..].iter().map(|&point| Some(point.clone())).chain([last]);
    let segment = |(index, (&start, end)): (usize, (&&Point, Option<Point>))| {
        let pick = |((role, source), whole): (&(Role, Source), &Option<Piecewise>)| match whole {
            Some(Piecewise { branches, .. }) => {
                let count = branches.partition_point(|branch| branch.start.compare(start).is_le());
                (*role, Source::Formula(branches[count - 1].formula.clone()))
            }
            None => (*role, source.clone()),
        };
        let coefficients: Vec<_> = operator.coefficients.iter().zip(&split).map(pick).collect();
        let inside = |fault: FormulaError, point: &Point| {
            let x = short(operator.shown(point.x));
            let message = format!(
                "{} at x = {x}, inside the interval; split the problem there, and make {x} an end",
                fault.message
            );
            FormulaError { message, ..fault }
        };
        let mut ends = [Regularity::Analytic; 2];
        for (side, point) in [Some(start), end.as_ref()].into_iter().enumerate() {
            let Some(point) = point else { continue };
            let other = if side == 0 { end.as_ref() } else { Some(start) };
            let near = other.and_then(|other| up_to_knot(&coefficients, point.x, other.x));
            let near = near.as_ref().map_or(&coefficients, |near| &near.0);
            let (regularity, fault) = Regularity::examine(nu, near, point, 1.0 - 2.0 * side as f64)?;
            match fault.map(|fault| inside(fault, point)) {
                Some(fault) if index + side == 0 => return Err(Refusal::SingularStart(fault)),
                Some(fault) if index + side < starts.len() || operator.right.is_none() => {
                    return Err(fault.into());
                }
                _ => ends[side] = regularity,
            }
        }
        Ok(Segment { start: start.clone(), end, coefficients, ends, masses: Vec::new() })
    };
    let mut segments = Vec::with_capacity(starts.len());
    for own in starts.iter().zip(ends).enumerate().map(segment) {
        own?.add_to(&mut segments);
    }
    if operator.masses.is_empty() { Ok(segments) } else { Ok(with_masses(operator, segments)?) }
}

/// Puts in a segment for the point masses at each breakpoint and end that has some.
fn with_masses(operator: &Operator, segments: Vec<Segment>) -> Result<Vec<Segment>, FormulaError> {
    let at = |point: &Point, beside: &Segment| {
        let here = operator.masses.iter().filter(|mass| mass.1.at.compare(point).is_eq());
        let masses: Vec<_> = here.map(|(role, mass)| (*role, mass.strength.clone())).collect();
        let (start, end, ends) = (point.clone(), Some(point.clone()), [Regularity::Analytic; 2]);
        (!masses.is_empty()).then(|| Segment {
            start,
            end,
            coefficients: beside.coefficients.clone(),
            ends,
            masses,
        })
    };
    let last = &segments[segments.len() - 1];
    let at_end = operator.right.as_ref().and_then(|right| at(right, last));
    for (role, Delta { at, strength }) in &operator.masses {
        let value = Program::<f64>::about(strength, at.x).map_err(blame(*role, operator.nu))?.value(0.0);
        let fault = match role {
            _ if !value.is_finite() => "has a factor that is not finite",
            Role::Weight if value < 0.0 => "must not be negative",
            _ if operator.right.is_none() && last.end.as_ref().is_some_and(|horizon| at.x >= horizon.x) => {
                "lies beyond the last breakpoint that is listed"
            }
            _ if matches!(last.ends[1], Regularity::Singular(_)) && at_end.is_some() => {
                "cannot stand at a singular end, or beside one that does"
            }
            _ => continue,
        };
        let message = format!(
            "in {}: the delta at x = {} {fault}",
            role.name(operator.nu),
            short(operator.shown(at.x))
        );
        return Err(strength.fault_at(strength.root(), message));
    }
    Ok(segments
        .into_iter()
        .flat_map(|segment| at(&segment.start, &segment).into_iter().chain([segment]))
        .chain(at_end)
        .collect())
}

/// The branches of one coefficient. Those of p_ν must be positive and are inverted, and w must not be negative.
fn branches(operator: &Operator, role: Role, formula: &Formula) -> Result<Piecewise, FormulaError> {
    let (left, right) = (&operator.left, operator.right.as_ref());
    let mut whole = formula.piecewise_to(left, right).map_err(|error| match right {
        // The same fault, with its place in the x of the problem.
        _ if !operator.is_reflected => error,
        right => {
            let from = right.map_or_else(|| Point::at(-left.x - FAR_LEFT), |right| Ok(right.reflected()));
            from.and_then(|from| formula.reflected().piecewise_to(&from, Some(&left.reflected())))
                .err()
                .unwrap_or(error)
        }
    })?;
    if !(role.is_inverted() || role.is_weight()) {
        return Ok(whole);
    }
    let last = whole.horizon.map(Point::at).transpose()?.or_else(|| right.cloned());
    let ends: Vec<_> =
        whole.branches[1..].iter().map(|branch| Some(branch.start.clone())).chain([last]).collect();
    for (Branch { start, formula }, end) in whole.branches.iter_mut().zip(ends) {
        if let Some(place) = formula.first_not_positive(start, end.as_ref(), role.is_weight())? {
            let message =
                format!("this must be positive, and is not at x = {}", short(operator.shown(place)));
            return Err(formula.fault_at(formula.root(), message));
        }
        if role.is_inverted() {
            *formula = formula.reciprocal();
        }
    }
    Ok(whole)
}

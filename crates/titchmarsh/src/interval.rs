//! Whether the ends of a problem and their conditions fit together, and what was chosen where they leave a choice.

use std::sync::Arc;

use titchmarsh_formula::{Point, Program, short};
use titchmarsh_numbers::Square;
use titchmarsh_operator::{Domain, Eigensystem, EndKind, Oscillation, Position, Role, Side, Source, Survey};
use titchmarsh_weyl::{Condition, Weyl};

use crate::{Boundary, Error, Kind, Result};

/// A weight with a unit diagonal is singular if it has an eigenvalue below this.
const SINGULAR: f64 = 1e-13;

/// Refuses ends in the wrong order, and a base that is not between them.
pub(crate) fn check_interval([left, right]: &[Option<Point>; 2], base: Option<&Point>) -> Result<()> {
    let is_ordered =
        |a: Option<&Point>, b: Option<&Point>| a.zip(b).is_none_or(|(a, b)| a.compare(b).is_lt());
    let (from, to) = (
        short(left.as_ref().map_or(f64::NEG_INFINITY, |end| end.x)),
        short(right.as_ref().map_or(f64::INFINITY, |end| end.x)),
    );
    if !is_ordered(left.as_ref(), right.as_ref()) {
        return Err(Error::argument(format!(
            "the left end {from} must lie before the right end {to}; swap or move them"
        )));
    }
    match base.filter(|_| !(is_ordered(left.as_ref(), base) && is_ordered(base, right.as_ref()))) {
        Some(base) => Err(Error::argument(format!(
            "the base {} must lie strictly between the ends, {from} and {to}",
            short(base.x)
        ))),
        None => Ok(()),
    }
}

/// `regular`, `limit-point`, `limit-circle`, `intermediate` or `undecided`.
pub(crate) fn kind(survey: Option<&Survey>) -> &'static str {
    Kind::of(survey).name()
}

/// An end and its kind, as the subject of a message.
fn described(domain: &Domain, end: Side) -> String {
    let kind = match kind(domain.get(end).map(|survey| &**survey)) {
        "undecided" => "cannot be shown to be limit-point".to_string(),
        "intermediate" => "is between limit-point and limit-circle".to_string(),
        kind => format!("is {kind}"),
    };
    format!("the {} end, x = {}, {kind}", end.name(), short(domain.end(end)))
}

/// Whether the equation alone leaves more than one choice of solutions at an end that is not regular.
fn needs_condition(survey: &Survey) -> bool {
    !matches!(kind(Some(survey)), "regular" | "limit-point")
}

/// Refuses a condition that its end cannot take, and an end that has no default.
pub(crate) fn check_conditions(domain: &Domain, boundaries: &[Boundary; 2], has_base: bool) -> Result<()> {
    let coupled = &boundaries[0];
    if coupled.couples() && boundaries[1] != Boundary::Dirichlet {
        return Err(Error::Boundary(format!(
            "{coupled} is the condition at both ends, so give none for the right end"
        )));
    } else if coupled.couples() && has_base {
        return Err(Error::Boundary(format!(
            "{coupled} gives eigenvalues and eigenfunctions only, so it takes no base"
        )));
    }
    let is_weightless = |survey: &Survey| {
        let is_zero = |(role, source): &(Role, Source)| {
            *role == Role::Weight
                && source.formula().and_then(|own| Program::<f64>::new(own).ok()?.as_constant()) == Some(0.0)
        };
        survey.segments.iter().all(|segment| {
            segment.coefficients.iter().any(is_zero)
                && segment.masses.iter().all(|mass| mass.0 != Role::Weight)
        })
    };
    if domain.iter().all(|(_, survey)| is_weightless(survey)) {
        return Err(Error::argument(
            "the weight is zero on the whole interval, and must be positive somewhere",
        ));
    }
    for end in Side::BOTH.into_iter().filter(|&end| matches!(boundaries[end as usize], Boundary::Like(_))) {
        if domain.right.operator.nu > 1 {
            return Err(Error::Boundary("like is a condition for order 2 only".into()));
        } else if domain.get(end).is_none_or(|survey| kind(Some(survey)) != "limit-circle") {
            return Err(Error::Boundary(format!(
                "like is a condition for a limit-circle end, and {}",
                described(domain, end)
            )));
        }
    }
    let is_open = |(end, survey): &(Side, &Arc<Survey>)| {
        survey.kind() != EndKind::Regular && !matches!(boundaries[*end as usize], Boundary::Like(_))
    };
    for (end, survey) in domain.iter().filter(is_open) {
        let (boundary, class, subject) =
            (&boundaries[end as usize], survey.infinity.class, described(domain, end));
        if coupled.couples() {
            return Err(Error::Boundary(format!(
                "{coupled} needs two regular ends, and {subject}; give finite ends with --left and --right"
            )));
        } else if *boundary != Boundary::Dirichlet {
            let rest = if needs_condition(survey) {
                "Friedrichs' condition"
            } else {
                "the square-integrable solutions"
            };
            return Err(Error::Boundary(format!(
                "{subject}, and only a regular end takes {boundary}; leave it out to get {rest}"
            )));
        } else if needs_condition(survey) && !class.is_bounded_below() {
            let waves = if class.oscillation == Oscillation::Always { "oscillate" } else { "may oscillate" };
            let remedy = if kind(Some(survey)) == "limit-circle" && survey.operator.nu == 1 {
                ", unless a condition like:F is given"
            } else {
                ""
            };
            let rule = match 2 * survey.operator.nu {
                _ if !survey.operator.is_plain() || survey.kind() == EndKind::Singular => String::new(),
                2 => "; at order 2, q must not fall faster than -x^2".to_string(),
                n => format!("; at order {n}, q must not fall faster than -x^({n}/{})", n - 1),
            };
            return Err(Error::NotLimitPoint(format!(
                "{subject}, and its solutions {waves} without end, so there is no default condition: M(λ) is unique only at a limit-point end{remedy}{rule}"
            )));
        }
    }
    Ok(())
}

/// Refuses a system that is not semidefinite, and channels of which some combination has no weight anywhere. Those would
/// add to every index.
pub(crate) fn check_system(weyl: &Weyl) -> Result<()> {
    let mut is_weighed = false;
    for (_, planner) in weyl.planners.iter() {
        let (Some(system), sampler) = (planner.system(), planner.mesh.sampler()) else { return Ok(()) };
        system.check_definite(sampler, &|| planner.features()).map_err(Error::Argument)?;
        let is_definite = |position: Position| {
            let values = sampler.jets(position, 0.0, 1).ok()?;
            let weight = system.block(true, (0, system.channels?), |term, factor| factor * values[term].1[0]);
            let root = |k: usize| weight[(k, k)].sqrt();
            let scaled = Square::from_fn(weight.size(), |i, j| weight[(i, j)] / root(i) / root(j));
            Some(Eigensystem::new(scaled).lowest() > SINGULAR)
        };
        let spans = sampler.spans().iter().enumerate();
        let mut positions =
            spans.flat_map(|(span, own)| [0.13, 0.47, 0.89].map(|part| Position { span, at: own.lo + part }));
        is_weighed |= positions.any(|position| is_definite(position).unwrap_or(true));
    }
    is_weighed.then_some(()).ok_or_else(|| {
        Error::argument(
            "the weight of channels must be positive definite somewhere; state any other as A and B",
        )
    })
}

/// Says where Friedrichs' condition was chosen.
pub(crate) fn choices(domain: &Domain, conditions: &[Condition; 2]) -> impl Iterator<Item = String> {
    let chosen = domain
        .iter()
        .filter(|(end, survey)| needs_condition(survey) && conditions[*end as usize].like.is_none());
    chosen.map(|(end, _)| format!("{}, so the Friedrichs condition was chosen there", described(domain, end)))
}

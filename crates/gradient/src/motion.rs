//! How fast the ends, the base, the breakpoints and the point masses move with each parameter.
//!
//! A breakpoint is a zero of multiplicity m of some part g of a formula, and moves at −∂g^(m−1)/g^(m). Whatever lies at one
//! place must move together. Otherwise the order of those things changes, and the result has a kink.

use titchmarsh_formula::{Formula, FormulaError, Interval, Point, Program, short};
use titchmarsh_numbers::{Analytic, Field, Packed, Real};
use titchmarsh_operator::{Domain, Side, Sides, Survey};
use titchmarsh_weyl::Long;

/// Zeros are followed up to this multiplicity.
const MULTIPLICITY: usize = 4;
/// A number is zero beside another if it is this many bits smaller. Breakpoints are ordered to 200 bits at least.
const VANISHING_BITS: f64 = 300.0;
/// A part is looked at in many bits if it may vanish within this part of x.
const NEAR: f64 = 1e-9;

/// The velocity of a point for each parameter.
pub(crate) type Velocities = Vec<Long>;

/// Why there is no derivative.
pub(crate) type Refusal = String;

fn is_negligible(value: Long, beside: Long) -> bool {
    value.is_zero() || value.log2_abs() < beside.log2_abs() - VANISHING_BITS
}

/// The derivative of a constant.
pub(crate) fn rate(formula: &Formula, seed: usize) -> Result<Long, FormulaError> {
    let tangent = formula.tangent(Some(seed), None, None)?;
    tangent.map_or(Ok(Long::ZERO), |tangent| Ok(Program::new(&tangent)?.value(Long::ZERO)))
}

/// What the things at one place ask of its velocity.
#[derive(Clone)]
struct Meeting<'a> {
    names: &'a [String],
    /// x as the problem has it.
    shown: f64,
    velocities: Option<Velocities>,
}

impl Meeting<'_> {
    fn kink(&self, seed: usize) -> Refusal {
        format!(
            "there is no derivative by {}: it parts ends, breakpoints or point masses that coincide at x = {}; \
             move them apart, or let one name stand for both",
            self.names[seed],
            short(self.shown)
        )
    }

    fn demand(&mut self, velocities: Velocities) -> Result<(), Refusal> {
        let differs = |known: &Velocities| {
            (0..known.len())
                .find(|&k| !is_negligible(known[k] - velocities[k], known[k].abs().larger(Long::one())))
        };
        match self.velocities.as_ref().and_then(differs) {
            Some(seed) => return Err(self.kink(seed)),
            None => self.velocities = Some(velocities),
        }
        Ok(())
    }

    fn undefined(&self, error: FormulaError) -> Refusal {
        format!("there is no derivative at x = {}: {error}", short(self.shown))
    }

    /// Takes in a point that lies here.
    fn add_point(&mut self, point: &Point) -> Result<(), Refusal> {
        match point.definition() {
            (formula, None) => {
                let rates = (0..self.names.len()).map(|seed| rate(formula, seed)).collect::<Result<_, _>>();
                self.demand(rates.map_err(|error| self.undefined(error))?)
            }
            (formula, Some(_)) => self.add_zero(formula, point),
        }
    }

    /// Takes in a part of a formula, if it vanishes here. One that is not analytic here has a part within it that does.
    fn add_zero(&mut self, part: &Formula, point: &Point) -> Result<(), Refusal> {
        let near = Interval::between(point.x * (1.0 - NEAR), point.x * (1.0 + NEAR));
        if !Program::<Interval>::new(part).is_ok_and(|ranges| ranges.range(near).has_zero()) {
            return Ok(());
        }
        let x: Long = point.value().map_err(|error| self.undefined(error))?;
        let step = if x.is_zero() { Long::one() } else { x.abs() };
        let series = |formula: &Formula| -> Result<Vec<Long>, FormulaError> {
            let jet = Program::new(formula)?.jet(x, step, MULTIPLICITY + 1);
            Ok((0..=MULTIPLICITY).map(|k| jet.coefficient(k)).collect())
        };
        let order = |series: &[Long]| {
            let largest = series.iter().fold(Long::ZERO, |most, c| most.larger(c.abs()));
            series.iter().position(|&c| !is_negligible(c, largest)).unwrap_or(MULTIPLICITY + 1)
        };
        let own = series(part).map_err(|error| self.undefined(error))?;
        let multiplicity = order(&own);
        if multiplicity == 0 || own.iter().any(|c| !c.is_finite()) {
            return Ok(());
        }
        let mut velocities = vec![Long::ZERO; self.names.len()];
        for (seed, velocity) in velocities.iter_mut().enumerate() {
            let change =
                part.tangent(Some(seed), None, None).and_then(|own| own.as_ref().map(series).transpose());
            let Some(change) = change.map_err(|error| self.undefined(error))? else { continue };
            if change.iter().any(|c| !c.is_finite()) {
                return Ok(());
            } else if order(&change) < multiplicity
                && (order(&change) + 1 < multiplicity || multiplicity > MULTIPLICITY)
            {
                return Err(self.kink(seed));
            } else if order(&change) < multiplicity {
                *velocity = -change[multiplicity - 1] * step / own[multiplicity].mul_count(multiplicity);
            }
        }
        if multiplicity > MULTIPLICITY { Ok(()) } else { self.demand(velocities) }
    }
}

/// The meeting at the start of each segment, and at the end of the last if that is finite.
fn meetings<'a>(survey: &Survey, names: &'a [String], is_typed: bool) -> Result<Vec<Meeting<'a>>, Refusal> {
    let (operator, segments) = (&survey.operator, &survey.segments);
    let points: Vec<_> = segments.iter().map(|own| &own.start).chain(&survey.last().end).collect();
    let meeting = |point: &&Point| Meeting { names, shown: operator.shown(point.x), velocities: None };
    let mut meetings: Vec<_> = points.iter().map(meeting).collect();
    if is_typed {
        meetings[0].add_point(&operator.left)?;
    }
    if let Some(right) = &operator.right {
        meetings[points.len() - 1].add_point(right)?;
    }
    for (index, segment) in segments.iter().enumerate() {
        if !segment.masses.is_empty() {
            let mut here = operator.masses.iter().filter(|mass| mass.1.at.compare(&segment.start).is_eq());
            here.try_for_each(|mass| meetings[index].add_point(&mass.1.at))?;
            continue;
        }
        for formula in operator.coefficients.iter().filter_map(|own| own.1.formula()) {
            let parts = formula.vanishing_parts(&segment.start, segment.end.as_ref());
            for part in parts.map_err(|error| meetings[index].undefined(error))? {
                (index..points.len().min(index + 2))
                    .try_for_each(|k| meetings[k].add_zero(&part, points[k]))?;
            }
        }
    }
    // A point mass lies at both ends of its segment.
    for index in (0..segments.len()).filter(|&index| !segments[index].masses.is_empty()) {
        for (from, to) in [(index, index + 1), (index + 1, index)] {
            meetings[from].velocities.clone().map_or(Ok(()), |own| meetings[to].demand(own))?;
        }
    }
    Ok(meetings)
}

/// Whether some point may move.
fn may_move(survey: &Survey) -> bool {
    let operator = &survey.operator;
    let mut points = [&operator.left]
        .into_iter()
        .chain(&operator.right)
        .chain(operator.masses.iter().map(|own| &own.1.at));
    points.any(|point| point.definition().0.has_seed())
        || operator.coefficients.iter().any(|own| own.1.formula().is_some_and(Formula::has_seeded_switch))
}

/// On each side, the velocities of the start of each segment and of a finite end of the last, unless nothing moves. A base
/// that was not given moves with whatever lies there.
pub(crate) fn velocities(
    domain: &Domain,
    names: &[String],
    has_base: bool,
) -> Result<Option<Sides<Vec<Velocities>>>, Refusal> {
    if !domain.iter().any(|(_, survey)| may_move(survey)) {
        return Ok(None);
    }
    let mut sides = domain.try_map(|_, survey| meetings(survey, names, has_base || domain.left.is_none()))?;
    if let Some(left) = &mut sides.left {
        let reflected =
            |own: &Meeting| own.velocities.as_ref().map(|own| own.iter().map(|&rate| -rate).collect());
        let count = 1 + usize::from(!domain.right.segments[0].masses.is_empty());
        for right in &mut sides.right[..count] {
            reflected(&left[0]).map_or(Ok(()), |own| right.demand(own))?;
        }
        left[0].velocities = reflected(&sides.right[0]);
    }
    let known = |own: &Meeting| own.velocities.clone().unwrap_or_else(|| vec![Long::ZERO; names.len()]);
    Ok(Some(sides.map(|_: Side, meetings| meetings.iter().map(known).collect())))
}

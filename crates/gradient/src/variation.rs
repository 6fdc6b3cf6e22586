//! ∂F on one side, as formulas.
//!
//! With x = ξ + ε v(ξ) for a v that is linear between the breakpoints and has their velocities there, every breakpoint, end
//! and point mass stays at its ξ. A coefficient c of F becomes (1 + ε v′) c(ξ + ε v), so it changes by ∂c + (v c)′. That needs
//! no term for a jump, and it is no more singular than c is where a singular point moves.

use std::sync::{Arc, OnceLock};

use titchmarsh_formula::{Formula, FormulaError, Interval, Point, Program, Tail};
use titchmarsh_numbers::{Analytic, Field, Jet, Real};
use titchmarsh_operator::{
    Element, EndKind, Function, Position, Regularity, Role, Segment, Source, Span, Survey,
};
use titchmarsh_weyl::{Long, MAX_DIGITS};

use crate::motion::Velocities;

/// Features are not looked for beyond this depth.
const DEEPEST: f64 = 1048576.0;

/// Where the values of a coefficient, or of its change, come from.
#[derive(Clone, Debug)]
pub(crate) enum Term {
    /// The coefficient of this index in the extended segment.
    Sampled(usize),
    Constant(Box<Long>),
}

/// The change of one coefficient in one direction.
#[derive(Clone, Debug)]
pub(crate) struct Change {
    pub direction: usize,
    pub coefficient: usize,
    pub term: Term,
}

/// What varies on one segment.
#[derive(Debug, Default)]
pub(crate) struct Piece {
    /// Those of λ come last.
    pub changes: Vec<Change>,
    /// For a point mass: each direction with an element of F and the change of its strength there.
    pub masses: Vec<(usize, Element, Long)>,
    /// Whether a series fails at the left and at the right end.
    pub is_singular: [bool; 2],
    /// v for each parameter.
    pub velocities: Vec<Option<Formula>>,
    ranges: OnceLock<Vec<Option<Program<Interval>>>>,
}

/// The changes of F on one side, in the direction of each parameter, of a check, and of λ.
#[derive(Debug)]
pub(crate) struct Variation {
    /// The survey, in which the changes follow the coefficients of each segment.
    pub survey: Arc<Survey>,
    pub pieces: Vec<Piece>,
    /// The elements of F for each coefficient. Those beyond the operator's are the constant one.
    pub elements: Vec<Vec<Element>>,
    /// How many coefficients the operator has.
    pub count: usize,
    /// The depth beyond which no change has a bump or a step.
    settled_from: f64,
    /// Whether the tail has a term that is absent from the problem itself, since its factor is zero.
    pub has_hidden_term: bool,
}

/// The elements of the scalar equation, by their coefficients.
fn scalar_elements(nu: usize, roles: &[Role]) -> Vec<Vec<Element>> {
    let (n, count, mut all) = (2 * nu, roles.len(), vec![Vec::new(); roles.len() + 2]);
    let find = |wanted: Role| roles.iter().position(|&role| role == wanted);
    let mut add = |term: usize, (row, column): (usize, usize), factor: f64, has_lambda: bool| {
        all[term].push(Element { row, column, term, factor, has_lambda });
    };
    for j in 0..n - 1 {
        let term = find(Role::Leading).filter(|_| j + 1 == nu).unwrap_or(count);
        add(term, (j, j + 1), if j < nu { 1.0 } else { -1.0 }, false);
    }
    for (a, term) in (0..nu).filter_map(|a| Some((a, find(Role::Lower(a))?))) {
        add(term, (n - 1 - a, a), 1.0, false);
    }
    add(find(Role::Weight).unwrap_or(count + 1), (n - 1, 0), -1.0, true);
    all
}

/// A number as the text of a formula.
fn literal(value: Long) -> String {
    let is_short = value.is_zero() || Long::from_decimal(&format!("{:e}", value.to_f64())) == Some(value);
    format!(
        "({})",
        if is_short { format!("{:e}", value.to_f64()) } else { value.to_decimal(MAX_DIGITS as usize + 24) }
    )
}

pub(crate) fn parsed(text: &str) -> Result<Formula, FormulaError> {
    Formula::parse(text)?.bind(&[])
}

/// v on a segment as its value at the start and its slope. It is constant in a tail.
fn line(segment: &Segment, velocities: &[Velocities], seed: usize) -> Result<[Long; 2], FormulaError> {
    let first = velocities[0][seed];
    Ok(match segment.end.as_ref().filter(|_| segment.masses.is_empty() && velocities[1][seed] != first) {
        Some(end) => [first, (velocities[1][seed] - first) / segment.start.distance_to::<Long>(end)?.0],
        None => [first, Long::ZERO],
    })
}

/// (v f)′ for code, which has no parameters.
fn moved(function: &Arc<Function>, start: f64, [first, slope]: [f64; 2]) -> Source {
    let inner = function.clone();
    let evaluate = Box::new(move |x: Jet<f64>| {
        let (at, step, length) = (x.value(), x.coefficient(1), x.length().min(1 << 10));
        let unit = if step == 0.0 { 1.0 } else { step };
        let velocity = Jet::line(first + slope * (at - start), slope * unit, length + 1);
        (&velocity * &(inner.evaluate)(Jet::line(at, unit, length + 1))).derivative().scale(1.0 / unit)
    });
    Source::Function(Arc::new(Function { evaluate, ..**function }))
}

fn is_singular(source: &Source, point: &Point) -> bool {
    let fails = |formula: &Formula| {
        let jet = Program::about(formula, point.x).map(|program| program.jet(0.0, 1.0, 2));
        !jet.is_ok_and(|jet| jet.stored().iter().all(|c| c.is_finite()))
    };
    source.formula().is_some_and(|formula| formula.can_be_singular() && fails(formula))
}

impl Variation {
    /// `velocities` are those of the start of each segment and of the end of the last.
    pub fn new(
        survey: &Survey,
        parameters: usize,
        velocities: Option<&[Velocities]>,
    ) -> Result<Self, FormulaError> {
        let (operator, mut extended) = (&survey.operator, survey.clone());
        let roles: Vec<_> = operator.coefficients.iter().map(|own| own.0).collect();
        let elements = match &operator.system {
            Some(system) => {
                let mut all = vec![Vec::new(); roles.len()];
                system.elements.iter().for_each(|element| all[element.term].push(*element));
                all
            }
            None => scalar_elements(operator.nu, &roles),
        };
        let (count, settled_from) = (roles.len(), survey.infinity.settled_from);
        let mut all = Self {
            survey: survey.clone().into(),
            pieces: Vec::new(),
            elements,
            count,
            settled_from,
            has_hidden_term: false,
        };
        for (index, segment) in extended.segments.iter_mut().enumerate() {
            let mut piece = Piece::default();
            for seed in 0..parameters {
                let line = velocities.map(|all| line(segment, &all[index..], seed)).transpose()?;
                all.add_direction(segment, &mut piece, seed, line.unwrap_or([Long::ZERO; 2]))?;
            }
            if index + 1 == survey.segments.len() && survey.kind() != EndKind::Regular {
                all.examine_tail(segment, &mut piece, parameters)?;
            }
            all.add_lambda(segment, &mut piece, parameters + 1)?;
            for (end, point) in [Some(&segment.start), segment.end.as_ref()].into_iter().enumerate() {
                let mut changes = segment.coefficients[count..].iter();
                piece.is_singular[end] = segment.masses.is_empty()
                    && (segment.ends[end] != Regularity::Analytic
                        || point.is_some_and(|point| changes.any(|own| is_singular(&own.1, point))));
            }
            all.pieces.push(piece);
        }
        let longest = extended.segments.iter().map(|own| own.coefficients.len()).max().unwrap_or(0);
        extended.infinity.tails.resize(longest, None);
        extended.infinity.settled_from = all.settled_from;
        Ok(Self { survey: extended.into(), ..all })
    }

    fn add_direction(
        &self,
        segment: &mut Segment,
        piece: &mut Piece,
        seed: usize,
        [first, slope]: [Long; 2],
    ) -> Result<(), FormulaError> {
        let text = match (first.is_zero(), slope.is_zero()) {
            (true, true) => None,
            (_, true) => Some(literal(first)),
            _ => Some(format!(
                "{} + {}*(x - {})",
                literal(first),
                literal(slope),
                literal(segment.start.value()?)
            )),
        };
        let velocity = text.as_deref().map(parsed).transpose()?;
        let stretch = (!slope.is_zero()).then(|| parsed(&literal(slope))).transpose()?;
        for (role, strength) in &segment.masses {
            if let Some(change) = strength.tangent(Some(seed), velocity.as_ref(), None)? {
                piece.masses.extend(self.mass(seed, *role, &change, segment)?);
            }
        }
        for coefficient in (0..self.elements.len()).filter(|_| segment.masses.is_empty()) {
            let change = match segment.coefficients[..self.count].get(coefficient) {
                Some((role, Source::Formula(formula))) => {
                    let change = formula.tangent(Some(seed), velocity.as_ref(), stretch.as_ref())?;
                    // A constant part that is undefined shows now.
                    change.as_ref().map(Program::<f64>::new).transpose()?;
                    change.map(|change| (*role, Source::Formula(change)))
                }
                Some((role, Source::Function(function))) => velocity
                    .as_ref()
                    .map(|_| (*role, moved(function, segment.start.x, [first, slope].map(Long::to_f64)))),
                None => {
                    let term = Term::Constant(Box::new(slope));
                    piece.changes.extend(stretch.as_ref().map(|_| Change {
                        direction: seed,
                        coefficient,
                        term,
                    }));
                    None
                }
            };
            if let Some(change) = change {
                piece.changes.push(Change {
                    direction: seed,
                    coefficient,
                    term: Term::Sampled(segment.coefficients.len()),
                });
                segment.coefficients.push(change);
            }
        }
        piece.velocities.push(velocity);
        Ok(())
    }

    /// The elements of F in which a point mass stands, each with a strength at its place.
    fn mass(
        &self,
        direction: usize,
        role: Role,
        strength: &Formula,
        segment: &Segment,
    ) -> Result<Vec<(usize, Element, Long)>, FormulaError> {
        let value = Program::about(strength, segment.start.value()?)?.value(Long::ZERO);
        let operator = &self.survey.operator;
        let elements = match segment.coefficients.iter().position(|own| own.0 == role) {
            Some(term) if operator.system.is_some() => self.elements[term].clone(),
            _ => {
                let (has_lambda, row) = (role.has_lambda(), 2 * operator.nu - 1);
                vec![Element {
                    row,
                    column: 0,
                    term: 0,
                    factor: if has_lambda { -1.0 } else { 1.0 },
                    has_lambda,
                }]
            }
        };
        Ok(elements.into_iter().map(|element| (direction, element, value)).collect())
    }

    fn add_lambda(&self, segment: &Segment, piece: &mut Piece, direction: usize) -> Result<(), FormulaError> {
        for (role, strength) in segment.masses.iter().filter(|mass| mass.0.has_lambda()) {
            piece.masses.extend(self.mass(direction, *role, strength, segment)?);
        }
        let weights = (0..self.elements.len())
            .filter(|&own| self.elements[own].iter().any(|element| element.has_lambda));
        let change = |coefficient: usize| Change { direction, coefficient, term: self.term(coefficient) };
        piece.changes.extend(weights.filter(|_| segment.masses.is_empty()).map(change));
        Ok(())
    }

    /// The order of the equation in each channel.
    pub fn order(&self) -> usize {
        let operator = &self.survey.operator;
        2 * operator.system.as_ref().map_or(operator.nu, |system| system.half_order())
    }

    /// Where a coefficient itself comes from.
    pub fn term(&self, coefficient: usize) -> Term {
        if coefficient < self.count {
            Term::Sampled(coefficient)
        } else {
            Term::Constant(Box::new(Long::one()))
        }
    }

    /// Looks for what the survey of the problem could not see in the last segment, and adds the direction `check`.
    ///
    /// At m = 0 the term m²/x² has no first derivative, while the exponents of its solutions may move like |m|. So where a
    /// constant is stationary at a singular end, the integral of the second derivative has to converge too.
    fn examine_tail(
        &mut self,
        segment: &mut Segment,
        piece: &mut Piece,
        check: usize,
    ) -> Result<(), FormulaError> {
        for change in piece.changes.clone() {
            let Term::Sampled(index) = change.term else { continue };
            let (role, source) = &segment.coefficients[change.coefficient];
            let Some((own, first)) = source.formula().zip(segment.coefficients[index].1.formula()) else {
                continue;
            };
            let (mut is_hidden, mut is_stationary) = (false, false);
            for constant in own.seeded_constants() {
                let Some(rate) = constant.tangent(Some(change.direction), None, None)? else { continue };
                (is_hidden, is_stationary) =
                    (is_hidden || constant.vanishes(), is_stationary || rate.vanishes());
            }
            if is_hidden && !self.survey.is_endless() {
                self.has_hidden_term = true;
                self.settled_from = self.settled_from.max(settled_from(first, segment)?);
            }
            if is_stationary
                && self.survey.kind() == EndKind::Singular
                && let Some(second) = first.tangent(
                    Some(change.direction),
                    piece.velocities[change.direction].as_ref(),
                    None,
                )?
            {
                piece.changes.push(Change {
                    direction: check,
                    term: Term::Sampled(segment.coefficients.len()),
                    ..change
                });
                segment.coefficients.push((*role, Source::Formula(second)));
            }
        }
        Ok(())
    }

    /// The position beyond which no change has a bump or a step, or the end of the last segment.
    pub fn settled(&self, spans: &[Span]) -> Position {
        let (span, last, depth) = (spans.len() - 1, &spans[spans.len() - 1], self.settled_from);
        let at = match self.survey.kind() {
            EndKind::Singular => (-1.0 / (depth.min(1e100) * last.unit)).max(-1.0),
            _ => last.hi.min(depth.min(DEEPEST) / last.unit),
        };
        Position {
            span,
            at: if self.survey.kind() == EndKind::Regular || self.survey.is_endless() { last.hi } else { at },
        }
    }

    /// A bound on each change of a segment for x in an interval.
    pub fn bounds(&self, segment: usize, x: Interval) -> impl Iterator<Item = (&Change, f64)> {
        let (piece, sources) = (&self.pieces[segment], &self.survey.segments[segment].coefficients);
        let ranges = piece
            .ranges
            .get_or_init(|| sources.iter().map(|own| Program::new(own.1.formula()?).ok()).collect());
        piece.changes.iter().map(move |change| {
            let bound = match &change.term {
                Term::Constant(value) => value.magnitude(),
                Term::Sampled(index) => {
                    ranges[*index].as_ref().map_or(f64::NAN, |own| own.range(x).magnitude())
                }
            };
            (change, if bound.is_nan() { f64::INFINITY } else { bound })
        })
    }
}

/// The depth in the last segment beyond which a formula has no bump or step, and no oscillation that quickens.
fn settled_from(formula: &Formula, segment: &Segment) -> Result<f64, FormulaError> {
    let tail = match &segment.end {
        None => {
            Program::about(formula, Interval::from_f64(segment.start.x))?.first_tail(1.0, Tail::is_settled)
        }
        Some(end) => {
            let program = Program::about(formula, Interval::from_f64(end.x))?;
            let depths = (1..330).map(|octave| 1.0.scale_by_two(octave) / (end.x - segment.start.x));
            depths.map(|depth| program.near_anchor(-1.0 / depth)).find(Tail::is_settled)
        }
    };
    Ok(tail.filter(|tail| tail.frequency() <= 0.0).map_or(f64::INFINITY, |tail| tail.from()))
}

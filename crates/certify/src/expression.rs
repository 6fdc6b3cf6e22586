//! The coefficients about one point of the half-line, and their enclosures on a cell.

use titchmarsh_formula::{Formula, Program};
use titchmarsh_numbers::{Analytic, Ball, Cx, Field};
use titchmarsh_operator::Role;

use crate::anchor::Anchor;
use crate::evaluate::{Factored, evaluate};
use crate::matrix::Complex;
use crate::polar::Polar;
use crate::range::Range;

/// The value at the anchor and the slope, if a program is linear.
fn line<const L: usize>(program: &Program<Complex<L>>) -> Option<(Complex<L>, Complex<L>)> {
    let (value, slope) = program.as_line().or(program.as_constant().map(|value| (value, Cx::zero())))?;
    // The formula is real, but atan goes by complex logarithms.
    (value.im.has_zero() && slope.im.has_zero()).then(|| (Cx::real(value.re), Cx::real(slope.re)))
}

/// A formula in the distance from an anchor. It may have choices.
pub(crate) struct Expression<const L: usize> {
    formula: Formula,
    /// The anchor.
    place: Ball<L>,
    /// For the largest parts that are linear. These are worked out in full precision.
    lines: Vec<Option<(Complex<L>, Complex<L>)>>,
}

impl<const L: usize> Expression<L> {
    pub fn new(formula: &Formula, anchor: &Anchor<L>) -> Self {
        let (formula, origin) = anchor.localise(formula);
        let mut lines = vec![None; formula.nodes().len()];
        let mut wanted = vec![false; lines.len()];
        wanted[formula.root()] = true;
        for (index, node) in formula.nodes().iter().enumerate().rev() {
            if wanted[index] {
                lines[index] = Program::about(&formula.rooted_at(index), origin).ok().as_ref().and_then(line);
                node.op.operands().for_each(|operand| wanted[operand] |= lines[index].is_none());
            }
        }
        Self { formula, place: anchor.place, lines }
    }

    pub fn is_zero(&self) -> bool {
        self.lines[self.formula.root()].is_some_and(|(value, slope)| value.is_zero() && slope.is_zero())
    }

    /// The values at `origin + u`, for u in a cell.
    pub fn enclose(&self, origin: Complex<L>, u: Polar) -> Option<Polar> {
        let shifted = |u: Polar, by: Complex<L>| unless_zero(by).map_or(u, |by| u.plus(by));
        let centre = origin + Cx::real(self.place);
        let x = centre
            .is_finite()
            .then(|| shifted(u, centre))
            .filter(|_| self.lines[self.formula.root()].is_none());
        let leaf = |&(value, slope): &(Complex<L>, Complex<L>)| {
            let value = Some(value.add_product(slope, origin)).filter(|value| value.is_finite())?;
            if slope.is_zero() {
                return Some((Polar::constant(value).into(), Some(Range::of(value.re))));
            }
            let (intercept, slope) = (value.sub_product(slope, centre), Polar::constant(slope));
            let as_multiple = |x: Polar| {
                let inverse = x.recip()?;
                let Some(lower) = unless_zero(intercept).map(|intercept| intercept.times(inverse)) else {
                    return Some(Factored::x_times(x, slope));
                };
                let is_small = lower.size.range().hi < slope.size.level.lo - 1.0 && intercept.is_finite();
                is_small.then(|| Factored::x_times(x, slope.plus(lower)))
            };
            Some((x.and_then(as_multiple).unwrap_or_else(|| shifted(slope.times(u), value).into()), None))
        };
        let leaves: Vec<_> = self.lines.iter().map(|line| line.as_ref().and_then(leaf)).collect();
        evaluate(&self.formula, &leaves, u.is_real)
    }
}

/// Enclosures of the coefficients on one cell.
pub(crate) struct Values {
    /// p_0 to p_ν. One that is zero has none.
    pub p: Vec<Option<Polar>>,
    pub weight: Polar,
    /// Those of a system that are not zero, with the reciprocal of p_ν.
    pub couplings: Vec<(Role, Polar)>,
}

impl Values {
    /// Collects enclosures, none of which may be missing.
    pub fn new(nu: usize, found: &mut dyn Iterator<Item = (Role, Option<Polar>)>) -> Option<Self> {
        let p = (0..=nu).map(|k| (k == nu).then_some(Polar::ONE)).collect();
        let mut values = Self { p, weight: Polar::ONE, couplings: Vec::new() };
        for (role, polar) in found {
            match role {
                Role::Lower(k) => values.p[k] = Some(polar?),
                Role::Leading => values.p[nu] = Some(polar?),
                Role::Weight => values.weight = polar?,
                Role::Coupling(_) if role.is_inverted() => values.couplings.push((role, polar?.recip()?)),
                Role::Coupling(_) => values.couplings.push((role, polar?)),
            }
        }
        Some(values)
    }

    /// With q − λw in place of q, and λ A in place of A. `lambda` is `None` for zero.
    pub fn minus(mut self, lambda: Option<Polar>) -> Self {
        let term = lambda.map(|lambda| lambda.times(self.weight).negated());
        self.p[0] = self.p[0].into_iter().chain(term).reduce(Polar::plus);
        let times_lambda = |(role, polar): (Role, Polar)| {
            Some((role, if role.has_lambda() { lambda?.times(polar) } else { polar }))
        };
        Self { couplings: self.couplings.into_iter().filter_map(times_lambda).collect(), ..self }
    }

    /// p_ν and w.
    pub fn definite(&self) -> impl Iterator<Item = Polar> {
        self.p.last().into_iter().flatten().copied().chain([self.weight])
    }

    /// Whether p_ν and w are real and not negative.
    pub fn is_definite(&self) -> bool {
        self.definite().all(Polar::is_not_negative)
    }
}

/// The enclosure of a constant, or `None` for zero.
pub(crate) fn unless_zero<const L: usize>(value: Complex<L>) -> Option<Polar> {
    (!value.is_zero()).then(|| Polar::constant(value))
}

/// Whether no proof needs a coefficient to keep away from zero.
fn may_vanish(role: Role) -> bool {
    matches!(role, Role::Lower(_) | Role::Coupling(_)) && !role.is_inverted()
}

/// All the coefficients about one anchor.
pub(crate) struct Expressions<const L: usize> {
    nu: usize,
    parts: Vec<(Role, Expression<L>)>,
}

impl<const L: usize> Expressions<L> {
    pub fn new(nu: usize, formulas: &[(Role, Formula)], anchor: &Anchor<L>) -> Self {
        let parts = formulas.iter().map(|(role, formula)| (*role, Expression::new(formula, anchor)));
        Self { nu, parts: parts.filter(|(role, part)| !(may_vanish(*role) && part.is_zero())).collect() }
    }

    /// The values at `origin + u`. `second_try` is asked where an enclosure fails.
    pub fn enclose_or(
        &self,
        origin: Complex<L>,
        u: Polar,
        second_try: &dyn Fn(Role) -> Option<Polar>,
    ) -> Option<Values> {
        let enclose = |(role, part): &(Role, Expression<L>)| {
            let found = part.enclose(origin, u);
            let is_useful = found.is_some_and(|polar| may_vanish(*role) || polar.never_vanishes());
            (*role, if is_useful { found } else { second_try(*role).or(found) })
        };
        Values::new(self.nu, &mut self.parts.iter().map(enclose))
    }

    /// The values at the distances u from the anchor.
    pub fn enclose(&self, u: Polar) -> Option<Values> {
        self.enclose_or(Cx::zero(), u, &|_| None)
    }
}

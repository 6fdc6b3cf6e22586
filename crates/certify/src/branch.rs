//! Which branch of a formula holds on an interval. The survey's breakpoints are only hints: every choice
//! is proved here.

use titchmarsh_formula::{Formula, Op, Program};
use titchmarsh_numbers::{Analytic, Ball, Cx, Field};
use titchmarsh_operator::Role;

use crate::anchor::Anchor;
use crate::germ::Germ;
use crate::matrix::Complex;

/// A series from an anchor is shortened fourfold at most so many times.
const MAX_QUARTERINGS: usize = 40;

/// Coefficients, each with its role.
type Formulas = Vec<(Role, Formula)>;

/// Says whether a formula without choices is negative throughout, or nowhere; `None` if neither is proved.
pub(crate) type Judge<'a> = dyn FnMut(&Formula) -> Option<bool> + 'a;

/// The formula with every choice made.
fn resolve(formula: &Formula, is_negative: &mut Judge<'_>) -> Option<Formula> {
    let mut formula = formula.clone();
    // The last choice lies inside no other, so no condition is tried where it does not apply.
    while let Some((index, negative, then, otherwise)) =
        formula.nodes().iter().enumerate().rev().find_map(|(index, node)| match node.op {
            Op::If { negative, then, otherwise } => Some((index, negative, then, otherwise)),
            _ => None,
        })
    {
        let condition = resolve(&formula.rooted_at(negative), is_negative)?;
        let chosen = if is_negative(&condition)? { then } else { otherwise };
        formula = formula.branch(formula.root(), |node| (node == index).then_some(chosen));
    }
    Some(formula)
}

/// The coefficients with every choice made.
pub(crate) fn resolve_all(formulas: &[(Role, Formula)], is_negative: &mut Judge<'_>) -> Option<Formulas> {
    formulas.iter().map(|(role, formula)| Some((*role, resolve(formula, is_negative)?))).collect()
}

/// The coefficients next to an anchor on the side ±1, and some k from `least` on such that they hold up to the
/// distance 2^−k.
pub(crate) fn resolve_near<const L: usize>(
    formulas: &[(Role, Formula)],
    anchor: &Anchor<L>,
    side: Ball<L>,
    least: i32,
) -> Option<(Formulas, impl Iterator<Item = i32> + use<L>)> {
    anchor.exact.as_ref()?;
    let mut halvings = (least..).step_by(2).take(MAX_QUARTERINGS).peekable();
    // Choices that hold up to one distance hold up to every smaller one.
    let formulas = resolve_all(formulas, &mut |condition| {
        let program = anchor.compile(condition)?;
        let (root, _) = program.least_root(Cx::real(side), 1)?;
        loop {
            match Germ::of(&program, side.scale_by_two(-*halvings.peek()?), root).is_negative() {
                None => halvings.next(),
                sign => return sign,
            };
        }
    })?;
    Some((formulas, halvings))
}

/// Whether a function is negative from `lo` to `hi`, or nowhere there: by its range, or by its ends if it is
/// monotone.
pub(crate) fn is_negative_on<const L: usize>(
    program: &Program<Complex<L>>,
    lo: Ball<L>,
    hi: Ball<L>,
) -> Option<bool> {
    let sign = |value: Complex<L>| (value.is_zero() || !value.re.has_zero()).then(|| value.re.is_negative());
    let jet = program.jet(Cx::real(lo.hull(hi)), Cx::one(), 2);
    sign(jet.value()).or_else(|| {
        let [first, last] = [lo, hi].map(|end| sign(program.value(Cx::real(end))));
        first.filter(|_| first == last && jet.value().is_finite() && !jet.coefficient(1).re.has_zero())
    })
}

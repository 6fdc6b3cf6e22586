//! Which branch of a formula holds on an interval. The survey's breakpoints are only hints: every choice
//! is proved here.

use titchmarsh_formula::{Formula, Op, Program};
use titchmarsh_numbers::{Analytic, Ball, Cx, Field};
use titchmarsh_operator::Role;

use crate::matrix::Complex;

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
pub(crate) fn resolve_all(
    formulas: &[(Role, Formula)],
    is_negative: &mut Judge<'_>,
) -> Option<Vec<(Role, Formula)>> {
    formulas.iter().map(|(role, formula)| Some((*role, resolve(formula, is_negative)?))).collect()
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

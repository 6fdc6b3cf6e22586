//! Borders between classes that doubles cannot tell from the coefficients, examined in many digits.

use titchmarsh_formula::{Formula, Function, Op, Point, Program, Term};
use titchmarsh_numbers::{Analytic, Field, Real, Wide};

use crate::{Role, Source};

/// A multiple of the denominators of the constants that can be shown to lie on a border.
const DENOMINATOR: f64 = 7_207_200_000.0;
/// The same for exponents.
const EXPONENT_DENOMINATOR: f64 = 55440.0;
/// An exponent is measured between t = 2 to this power and its square.
const DOUBLINGS: i32 = 1 << 14;

type T = Wide<8>;

/// The variable at t = 2^doublings: x, or x − b.
fn variable(end: Option<&Point>, doublings: i32) -> T {
    if end.is_some() { -T::one().scale_by_two(-doublings) } else { T::one().scale_by_two(doublings) }
}

fn value(formula: &Formula, end: Option<&Point>, doublings: i32) -> Option<T> {
    let anchor = end.map_or(Ok(T::zero()), Point::value).ok()?;
    Some(Program::about(formula, anchor).ok()?.value(variable(end, doublings)))
}

fn is_whole(number: T) -> bool {
    (number - T::from_f64(number.to_f64().round())).to_f64().abs() < 1e-24
}

/// Whether a coefficient with this leading term is a multiple of t^γ (log t)^δ, with exponents that are simple fractions
/// to 33 digits. If the term oscillates, an arbitrary number stands for each sine and cosine.
pub(super) fn has_simple_exponents(source: &Source, leading: &Term, end: Option<&Point>) -> bool {
    let Some(formula) = source.formula() else { return false };
    let steady = formula.with_number("0.7390851", |index| {
        let node = &formula.nodes()[index];
        leading.frequency > f64::NEG_INFINITY
            && node.varies
            && matches!(node.op, Op::Call(Function::Sin | Function::Cos, _))
    });
    let ratio =
        value(&steady, end, 2 * DOUBLINGS).zip(value(&steady, end, DOUBLINGS)).map(|(far, near)| far / near);
    let unit = T::from_f64(2.0).ln() / T::from_f64(EXPONENT_DENOMINATOR);
    ratio.is_some_and(|ratio| is_whole(ratio.ln() / unit))
}

/// Whether each ℓ^(2(m − k)) p_k/p_m with k < m is a simple fraction to 34 digits at t = 2^doublings, where ℓ is
/// x or b − x. A border that doubles cannot tell from such constants is then met exactly.
pub(super) fn has_fractions(
    nu: usize,
    m: usize,
    coefficients: &[(Role, Source)],
    end: Option<&Point>,
    doublings: i32,
) -> Option<bool> {
    let at = variable(end, doublings);
    let mut p: Vec<T> = (0..=nu).map(|k| T::from_f64(f64::from(k == nu))).collect();
    for (role, source) in coefficients {
        match *role {
            Role::Lower(k) => p[k] = value(source.formula()?, end, doublings)?,
            Role::Leading => p[nu] = value(source.formula()?, end, doublings)?.recip(),
            Role::Weight | Role::Coupling(_) => {}
        }
    }
    Some((0..m).all(|k| is_whole(p[k] / p[m] * at.powi(2 * (m - k) as i32) * T::from_f64(DENOMINATOR))))
}

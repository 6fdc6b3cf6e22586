//! How the coefficients behave at one end of a segment.

use titchmarsh_formula::{Formula, FormulaError, Interval, Point, Program, Scale};
use titchmarsh_numbers::{Analytic, Field, Wide};

use crate::operator::blame;
use crate::{Role, Source};

/// The nearest that a point without a series is looked at, which is close enough to see its leading term.
const NEAR: f64 = 1e-30;

/// The coefficients at one end of a segment.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Regularity {
    /// All are analytic.
    Analytic,
    /// All have series in this root of the distance.
    Root(usize),
    /// All are integrable, but one has no such series.
    Rough,
    /// One is not integrable, which only an end of the interval allows. All have series in this root, if there is one.
    Singular(Option<usize>),
}

impl Regularity {
    /// Examines the coefficients on one side, +1 or −1, of a point. The fault is that of the first that is not integrable.
    pub(crate) fn examine(
        nu: usize,
        coefficients: &[(Role, Source)],
        point: &Point,
        side: f64,
    ) -> Result<(Self, Option<FormulaError>), FormulaError> {
        let mut fault = None;
        let (mut root, mut singular, mut rough) = (1, false, false);
        for (role, source) in coefficients {
            let Some(formula) = source.formula().filter(|formula| formula.can_be_singular()) else {
                continue;
            };
            let in_doubles =
                Program::about(formula, point.x).map_err(blame(*role, nu))?.least_root(side, root);
            let series = in_doubles.map(|(found, series)| (found, series.singular, series.valuation));
            // A part of a formula may overflow where the whole does not.
            let in_range = || {
                let (found, series) = Program::<Wide<2>>::about(formula, point.value().ok()?)
                    .ok()?
                    .least_root(Wide::from_f64(side), root)?;
                Some((found, series.singular, series.valuation))
            };
            let integrable = match series.or_else(in_range) {
                Some((found, is_singular, valuation)) => {
                    (root, singular) = (found, singular || is_singular);
                    valuation > -(root as i64)
                }
                None => {
                    rough = true;
                    is_integrable(formula, point, side)?
                }
            };
            if !integrable && fault.is_none() {
                let name = if *role == Role::Leading { format!("1/p_{nu}") } else { role.name(nu) };
                fault =
                    Some(formula.fault_at(formula.root(), format!("{name} is singular and not integrable")));
            }
        }
        let regularity = match (fault.is_some(), rough, singular) {
            (true, ..) => Self::Singular((!rough).then_some(root)),
            (_, true, _) => Self::Rough,
            (_, _, true) => Self::Root(root),
            _ => Self::Analytic,
        };
        Ok((regularity, fault))
    }
}

fn is_integrable(formula: &Formula, point: &Point, side: f64) -> Result<bool, FormulaError> {
    let near = Program::about(formula, Interval::from_f64(point.x))?.near_anchor(side * NEAR);
    Ok(near
        .terms()
        .first()
        .is_none_or(|term| term.scale.compare(&Scale::power(1.0, -1.0)).is_lt() && term.factor.is_finite()))
}

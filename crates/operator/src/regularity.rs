//! How the coefficients behave at one end of a segment.

use titchmarsh_formula::{Formula, FormulaError, Interval, Point, Program, short};
use titchmarsh_numbers::{Analytic, Field};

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
}

impl Regularity {
    /// Examines the coefficients on one side, +1 or −1, of a point.
    pub(crate) fn examine(
        nu: usize,
        coefficients: &[(Role, Source)],
        point: &Point,
        side: f64,
    ) -> Result<Self, FormulaError> {
        let (mut root, mut singular, mut rough) = (1, false, false);
        for (role, source) in coefficients {
            let Some(formula) = source.formula().filter(|formula| formula.can_be_singular()) else {
                continue;
            };
            let program = Program::about(formula, point.x).map_err(blame(*role, nu))?;
            let integrable = match program.least_root(side, root) {
                Some((found, series)) => {
                    (root, singular) = (found, singular || series.singular);
                    series.valuation > -(root as i64)
                }
                None => {
                    rough = true;
                    is_integrable(formula, point, side)?
                }
            };
            if !integrable {
                let name = if *role == Role::Leading { format!("1/p_{nu}") } else { role.name(nu) };
                let message = format!("{name} is singular and not integrable at x = {}", short(point.x));
                return Err(formula.fault_at(formula.root(), message));
            }
        }
        Ok(if rough {
            Self::Rough
        } else if singular {
            Self::Root(root)
        } else {
            Self::Analytic
        })
    }
}

fn is_integrable(formula: &Formula, point: &Point, side: f64) -> Result<bool, FormulaError> {
    let near = Program::about(formula, Interval::from_f64(point.x))?.near_anchor(side * NEAR);
    Ok(near.terms().first().is_none_or(|term| term.scale.exponent() < 1.0 && term.factor.is_finite()))
}

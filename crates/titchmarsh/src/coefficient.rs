//! A coefficient: a formula, or the caller's own function.

use std::sync::Arc;

use num_dual::DualNum;
use titchmarsh_formula::{Formula, short};
use titchmarsh_numbers::{DualJet, Jet};
use titchmarsh_operator::{self as survey, Role, Source};

use crate::error::within;
use crate::{Error, Result};

/// The most points at which a function is checked before it is used.
const CHECKED_POINTS: usize = 1000;

/// A smooth coefficient written in Rust.
///
/// Code cannot be enclosed as a formula can, so it states what the survey of a formula would have found. Its
/// results are in double precision and have no certificate.
///
/// ```
/// use titchmarsh::{Coefficient, Complex64, DualNum, Function, Problem};
///
/// struct Well(f64);
///
/// impl Function for Well {
///     fn value<D: DualNum<Primitive = f64>>(&self, x: D) -> D {
///         (-x).exp() * -self.0
///     }
///     fn length_scale(&self) -> f64 {
///         1.0
///     }
///     fn regular_from(&self) -> f64 {
///         0.0
///     }
/// }
///
/// let at_i = |problem: Problem| problem.solver().build()?.matrix(Complex64::i());
/// let own = at_i(Problem::new(2, Coefficient::function(Well(3.0)))?)?;
/// assert!((own.value - at_i(Problem::new(2, "-3*exp(-x)")?)?.value).norm() < 1e-12);
/// # Ok::<(), titchmarsh::Error>(())
/// ```
pub trait Function: Send + Sync + 'static {
    /// The value at x, which must be analytic in x on the whole interval, with its finite ends.
    fn value<D: DualNum<Primitive = f64>>(&self, x: D) -> D;
    /// The width of its narrowest feature.
    fn length_scale(&self) -> f64;
    /// The x beyond which it has no more bumps or steps. Towards −∞ it has none beyond minus the size of this.
    fn regular_from(&self) -> f64;
}

/// A formula in x, made from text with `into()`, or a [`Function`].
#[derive(Clone, Debug)]
pub struct Coefficient(Kind);

#[derive(Clone, Debug)]
enum Kind {
    Text(String),
    Function(Arc<survey::Function>),
}

impl Coefficient {
    /// The caller's own function.
    pub fn function(function: impl Function) -> Self {
        let (length_scale, regular_from) = (function.length_scale(), function.regular_from());
        let evaluate = Box::new(move |x: Jet<f64>| function.value(DualJet(x)).0);
        Self(Kind::Function(Arc::new(survey::Function { evaluate, length_scale, regular_from })))
    }

    /// Reads the text, if it is one.
    pub(crate) fn parse(self, role: Role, nu: usize) -> Result<Source> {
        match self.0 {
            Kind::Text(text) => Formula::parse(&text).map(Source::Formula).map_err(within(&role.name(nu))),
            Kind::Function(function) if function.length_scale > 0.0 && function.regular_from.is_finite() => {
                Ok(Source::Function(function))
            }
            Kind::Function(_) => Err(Error::argument(format!(
                "in {}: length_scale must be positive, and regular_from finite",
                role.name(nu)
            ))),
        }
    }
}

impl From<&str> for Coefficient {
    fn from(text: &str) -> Self {
        Self(Kind::Text(text.into()))
    }
}

impl From<&String> for Coefficient {
    fn from(text: &String) -> Self {
        Self(Kind::Text(text.clone()))
    }
}

impl From<String> for Coefficient {
    fn from(text: String) -> Self {
        Self(Kind::Text(text))
    }
}

/// A function as the survey wants it: checked where it has features, and inverted if it is p_ν.
pub(crate) fn prepared(
    function: &Arc<survey::Function>,
    role: Role,
    nu: usize,
    [left, right]: [f64; 2],
) -> Result<Source> {
    let left = if left.is_finite() {
        left
    } else {
        (-function.regular_from.abs()).min(right - function.length_scale.min(1.0))
    };
    let length = if right.is_finite() {
        right - left
    } else {
        (function.regular_from - left).max(function.length_scale.min(1.0))
    };
    let count = ((length / function.length_scale) as usize).clamp(1, CHECKED_POINTS);
    for x in (0..=count).map(|k| left + length * k as f64 / count as f64) {
        let jet = (function.evaluate)(Jet::line(x, 1.0, 3));
        let fault = match role {
            _ if jet.stored().iter().any(|c| !c.is_finite()) => "is not smooth and finite",
            Role::Leading | Role::Weight if jet.value() <= 0.0 => "is not positive",
            _ => continue,
        };
        return Err(Error::argument(format!("{} {fault} at x = {}", role.name(nu), short(x))));
    }
    if role != Role::Leading {
        return Ok(Source::Function(function.clone()));
    }
    let inner = function.clone();
    let evaluate = Box::new(move |x: Jet<f64>| (inner.evaluate)(x).recip());
    Ok(Source::Function(Arc::new(survey::Function { evaluate, ..**function })))
}

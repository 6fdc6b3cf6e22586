//! The operator Σ (−1)^k (p_k y^(k))^(k) = λ w y as the user gave it.

use std::fmt;
use std::sync::Arc;

use titchmarsh_formula::{Delta, Formula, FormulaError, Point};
use titchmarsh_numbers::Jet;

use crate::{Hamiltonian, Role};

/// A coefficient that can be evaluated but not enclosed.
pub struct Function {
    /// The function on jets.
    pub evaluate: Box<dyn Fn(Jet<f64>) -> Jet<f64> + Send + Sync>,
    /// No feature is narrower than this.
    pub length_scale: f64,
    /// No feature lies beyond this x.
    pub regular_from: f64,
}

impl fmt::Debug for Function {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Function").field("length_scale", &self.length_scale).finish_non_exhaustive()
    }
}

/// Where a coefficient's values come from.
#[derive(Clone, Debug)]
pub enum Source {
    /// A formula with no open name.
    Formula(Formula),
    /// The caller's own code.
    Function(Arc<Function>),
}

impl Source {
    /// The coefficient as a function of −x.
    pub(crate) fn reflected(&self) -> Self {
        match self {
            Self::Formula(formula) => Self::Formula(formula.reflected()),
            Self::Function(function) => {
                let inner = function.clone();
                let evaluate = Box::new(move |x: Jet<f64>| (inner.evaluate)(-&x));
                Self::Function(Arc::new(Function {
                    evaluate,
                    regular_from: function.regular_from.abs(),
                    ..**function
                }))
            }
        }
    }

    /// The formula, if it is one.
    pub fn formula(&self) -> Option<&Formula> {
        if let Self::Formula(formula) = self { Some(formula) } else { None }
    }
}

/// An operator on an interval whose left end is finite and regular.
#[derive(Clone, Debug)]
pub struct Operator {
    /// Half the order.
    pub nu: usize,
    /// Whether x is minus that of the problem, as it is to the left of the base.
    pub is_reflected: bool,
    /// The left end.
    pub left: Point,
    /// The right end, unless it is ∞.
    pub right: Option<Point>,
    /// q first, then those others that differ from their defaults.
    pub coefficients: Vec<(Role, Source)>,
    /// The point masses in q and in the weight, from the left end to the right one.
    pub masses: Vec<(Role, Delta)>,
    /// The places of the coefficients in a system, whose U has `nu` entries. The scalar equation needs none.
    pub system: Option<Arc<Hamiltonian>>,
}

impl Operator {
    /// Whether every coefficient is a formula, and so is known to more digits than a double has.
    pub fn is_exact(&self) -> bool {
        self.coefficients.iter().all(|(_, source)| source.formula().is_some())
    }
    /// The x of the problem, for a message.
    pub fn shown(&self, x: f64) -> f64 {
        if self.is_reflected { 0.0 - x } else { x }
    }

    /// Half the order of the differential equation, whatever its channels. A general system has 1.
    pub fn half_order(&self) -> usize {
        self.system.as_ref().map_or(self.nu, |system| system.half_order())
    }

    /// Whether this is (7.1), with q alone.
    pub fn is_plain(&self) -> bool {
        self.coefficients.len() == 1 && self.system.is_none()
    }
}

/// Why an operator has no Titchmarsh–Weyl matrix that could be computed.
#[derive(Clone, Debug, thiserror::Error)]
pub enum Refusal {
    /// A coefficient is undefined, not integrable or not positive somewhere.
    #[error("{0}")]
    Coefficient(#[from] FormulaError),
    /// The same for a coefficient that is not integrable at the left end.
    #[error("{0}")]
    SingularStart(FormulaError),
    /// An end of a system is of no kind whose solutions can be started.
    #[error("{0}")]
    End(String),
}

/// Says which coefficient a fault is in.
pub(crate) fn blame(role: Role, nu: usize) -> impl Fn(FormulaError) -> FormulaError {
    move |error| FormulaError { message: format!("in {}: {}", role.name(nu), error.message), ..error }
}

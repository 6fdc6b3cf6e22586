//! The asymptotic solutions of y^(n) = Q y, by Lemma 3.1 of Brown, Eastham, McCormack and Evans.

use std::fmt::Display;

use nalgebra::DMatrix;
use num_complex::Complex64;
use titchmarsh_formula::{Formula, short};
use titchmarsh_paper::{self as paper, MATCH_POINT, TERMS};

use crate::error::within;
use crate::paper::{failure, refusal};
use crate::{Error, Result};

/// The n solutions (3.14) of y^(n) = Q y on [X, ∞), for any n ≥ 2 and a Q that may contain `i`.
///
/// ```
/// let lemma = titchmarsh::Asymptotics::builder(3, "x + i").terms(8).match_point(20.0).build()?;
/// let solutions = lemma.at(25.0)?;
/// // The third solution and its first derivative.
/// let [y, slope] = [0, 1].map(|r| solutions.y[(r, 2)] * solutions.exponent[2].exp());
/// assert!(((slope / y).norm() - 25f64.cbrt()).abs() < 0.01 && lemma.epsilon() < 1e-10);
/// # Ok::<(), titchmarsh::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Asymptotics {
    lemma: paper::Asymptotics,
    match_point: f64,
    /// How Q was read, where that could mislead.
    notes: Vec<String>,
}

/// The settings of [`Asymptotics`].
#[derive(Clone, Debug)]
#[must_use]
pub struct AsymptoticsBuilder {
    order: usize,
    coefficient: String,
    parameters: Vec<(String, String)>,
    terms: usize,
    match_point: f64,
}

/// The n solutions at one point. Solution k belongs to the root of unity exp(2πik/n), counted from 0.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct AsymptoticSolutions {
    /// Entry (r, k), times the exponential of `exponent[k]`, is the r-th derivative of solution k.
    pub y: DMatrix<Complex64>,
    /// The integrals from X in (3.14), in which Q^(1/n) is principal at X and continuous.
    pub exponent: Vec<Complex64>,
    /// An estimate, on the safe side, of the absolute error of every entry of both.
    pub error: f64,
}

impl AsymptoticsBuilder {
    /// Sets a named parameter of Q to a number or a formula, which may contain `i` and x.
    pub fn parameter(mut self, name: &str, value: impl Display) -> Self {
        self.parameters.push((name.into(), value.to_string()));
        self
    }

    /// The number M of terms. The default is 6.
    pub fn terms(self, terms: usize) -> Self {
        Self { terms, ..self }
    }

    /// X. The default is 10.
    pub fn match_point(self, match_point: f64) -> Self {
        Self { match_point, ..self }
    }

    /// Applies the lemma. Where it gives no bound, [`Error::Failed`] names the hypothesis that fails.
    pub fn build(self) -> Result<Asymptotics> {
        let mut bound: Vec<(String, Formula)> = Vec::new();
        for (name, value) in self.parameters {
            let value = Formula::parse(&value).map_err(within(&format!("the parameter {name}")))?;
            if !Formula::is_free_name(&name) {
                return Err(Error::argument(format!("{name:?} cannot be the name of a parameter")));
            }
            let value = value.as_constant_of(&bound, true).unwrap_or(value);
            bound.insert(0, (name, value));
        }
        Formula::check_all(&bound, true).map_err(Error::formula)?;
        let q =
            Formula::parse(&self.coefficient).and_then(|q| q.bind_complex(&bound)).map_err(within("Q"))?;
        let lemma = paper::Asymptotics::new(&q, self.order, self.terms, self.match_point).map_err(refusal)?;
        Ok(Asymptotics {
            lemma: lemma.map_err(failure)?,
            match_point: self.match_point,
            notes: q.notes().to_vec(),
        })
    }
}

impl Asymptotics {
    /// Starts from the order n and the formula for Q.
    pub fn builder(order: usize, coefficient: &str) -> AsymptoticsBuilder {
        let (coefficient, parameters) = (coefficient.into(), Vec::new());
        AsymptoticsBuilder { order, coefficient, parameters, terms: TERMS, match_point: MATCH_POINT }
    }

    /// The bound (3.15) on the relative errors η_j, by quadrature of the exact residual.
    pub fn epsilon(&self) -> f64 {
        self.lemma.epsilon()
    }

    /// The hypotheses of the lemma that fail without spoiling the bound, and any reading of Q that could
    /// mislead, a sentence each.
    pub fn caveats(&self) -> Vec<String> {
        [self.notes.clone(), self.lemma.caveats()].concat()
    }

    /// The solutions at x ≥ X.
    pub fn at(&self, x: f64) -> Result<AsymptoticSolutions> {
        if !(x >= self.match_point && x.is_finite()) {
            let message =
                format!("x = {x} must be finite and not before the match point {}", short(self.match_point));
            return Err(Error::Argument(message));
        }
        let paper::Solutions { y, exponent, error } = self.lemma.at(x).map_err(failure)?;
        Ok(AsymptoticSolutions { y, exponent, error })
    }
}

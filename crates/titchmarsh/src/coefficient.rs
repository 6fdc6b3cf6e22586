//! A coefficient: a formula, or the caller's own function.

use std::collections::HashMap;
use std::sync::Arc;

use nalgebra::DMatrix;
use num_dual::DualNum;
use titchmarsh_formula::{Formula, short};
use titchmarsh_numbers::{DualJet, Jet};
use titchmarsh_operator::{self as survey, Block, Label, Part, Role, Source};

use crate::error::within;
use crate::matrix_coefficient::{MatrixCoefficient, check_shape, rows_of};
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

/// A formula in x, made from text with `into()`, a [`Function`], or a symmetric matrix of those.
///
/// A matrix comes from text such as `"[[x, 1], [1, x^2]]"`, from a constant `DMatrix`, from [`Coefficient::matrix`] or
/// from [`Coefficient::sum`].
#[derive(Clone, Debug)]
pub struct Coefficient(Kind);

#[derive(Clone, Debug)]
enum Kind {
    Text(String),
    Function(Arc<survey::Function>),
    Rows(Vec<Vec<Coefficient>>),
    Sum(Vec<(Coefficient, DMatrix<f64>)>),
}

impl Coefficient {
    /// The caller's own function.
    pub fn function(function: impl Function) -> Self {
        let (length_scale, regular_from) = (function.length_scale(), function.regular_from());
        let evaluate = Box::new(move |x: Jet<f64>| function.value(DualJet(x)).0);
        Self(Kind::Function(Arc::new(survey::Function { evaluate, length_scale, regular_from })))
    }

    /// The symmetric matrix with these rows of formulas or functions.
    pub fn matrix(rows: impl IntoIterator<Item = impl IntoIterator<Item = impl Into<Self>>>) -> Self {
        Self(Kind::Rows(rows.into_iter().map(|row| row.into_iter().map(Into::into).collect()).collect()))
    }

    /// A sum of formulas or functions times constant symmetric matrices, whose entries stand for their exact binary values.
    ///
    /// ```
    /// use titchmarsh::{Coefficient, DMatrix, Problem};
    ///
    /// let coupling = DMatrix::from_row_slice(2, 2, &[0.0, 1.0, 1.0, 0.0]);
    /// let q = Coefficient::sum([("x^2", DMatrix::identity(2, 2)), ("1", coupling)]);
    /// let ground = Problem::new(2, q)?.solver().build()?.eigenvalues(0..1)?.next().expect("an item")?;
    /// assert!((ground.value - 2.0).abs() <= ground.error);
    /// # Ok::<(), titchmarsh::Error>(())
    /// ```
    pub fn sum(terms: impl IntoIterator<Item = (impl Into<Self>, DMatrix<f64>)>) -> Self {
        Self(Kind::Sum(terms.into_iter().map(|(function, matrix)| (function.into(), matrix)).collect()))
    }

    /// Reads the matrix, if it is one.
    pub(crate) fn parse_matrix(&self, block: Block) -> Result<Option<MatrixCoefficient>> {
        let parse = |own: &Self, part: Part| own.clone().parse(Role::Coupling(Label(block, part)), 0);
        match &self.0 {
            Kind::Text(text) => rows_of(text).map_or(Ok(None), |rows| Self::matrix(rows).parse_matrix(block)),
            Kind::Function(_) => Ok(None),
            Kind::Rows(rows) => {
                check_shape(block, &rows.iter().map(Vec::len).collect::<Vec<_>>())?;
                let (mut known, mut entries) = (HashMap::new(), vec![Vec::new(); rows.len()]);
                for (i, j, own) in (0..rows.len().pow(2))
                    .map(|k| (k / rows.len(), k % rows.len()))
                    .map(|(i, j)| (i, j, &rows[i][j]))
                {
                    let key = match &own.0 {
                        Kind::Text(text) => (text.as_str(), std::ptr::null()),
                        Kind::Function(function) => ("", Arc::as_ptr(function)),
                        _ => ("", std::ptr::null()),
                    };
                    let source = match known.get(&key) {
                        Some(source) => Arc::clone(source),
                        None => Arc::new(parse(own, Part::Entry(i as u16, j as u16))?),
                    };
                    known.insert(key, source.clone());
                    entries[i].push(source);
                }
                Ok(Some(MatrixCoefficient::Entries(entries)))
            }
            Kind::Sum(terms) => {
                let size = terms.first().map_or(0, |term| term.1.nrows());
                check_shape(block, &vec![size; size])?;
                let term = |(k, (function, matrix)): (usize, &(Self, DMatrix<f64>))| {
                    let label = Label(block, Part::Term(k as u16));
                    let least = 1e-14 * matrix.amax();
                    let differs =
                        |&(i, j): &(usize, usize)| !((matrix[(i, j)] - matrix[(j, i)]).abs() <= least);
                    let fault = if matrix.shape() != (size, size) {
                        format!(
                            "must have {size} rows and columns, and has {} and {}",
                            matrix.nrows(),
                            matrix.ncols()
                        )
                    } else if let Some((i, j)) = (0..size * size).map(|k| (k / size, k % size)).find(differs)
                    {
                        format!("must be finite and symmetric, and is not in entry ({}, {})", i + 1, j + 1)
                    } else {
                        let upper = DMatrix::from_fn(size, size, |i, j| matrix[(i.min(j), i.max(j))]);
                        return Ok((parse(function, label.1)?, upper));
                    };
                    Err(Error::argument(format!("the matrix in {label} {fault}")))
                };
                Ok(Some(MatrixCoefficient::Sum(terms.iter().enumerate().map(term).collect::<Result<_>>()?)))
            }
        }
    }

    /// Reads a scalar.
    pub(crate) fn parse(self, role: Role, nu: usize) -> Result<Source> {
        match self.0 {
            Kind::Text(text) => Formula::parse(&text).map(Source::Formula).map_err(within(&role.name(nu))),
            Kind::Function(function) if function.length_scale > 0.0 && function.regular_from.is_finite() => {
                Ok(Source::Function(function))
            }
            Kind::Rows(_) | Kind::Sum(_) => {
                Err(Error::argument(format!("{} must be a scalar", role.name(nu))))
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

/// A constant matrix, whose entries stand for their exact binary values.
impl From<DMatrix<f64>> for Coefficient {
    fn from(matrix: DMatrix<f64>) -> Self {
        Self::sum([("1", matrix)])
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
            _ if (role.is_inverted() || role.is_weight()) && jet.value() <= 0.0 => "is not positive",
            _ => continue,
        };
        return Err(Error::argument(format!("{} {fault} at x = {}", role.name(nu), short(x))));
    }
    if !role.is_inverted() {
        return Ok(Source::Function(function.clone()));
    }
    let inner = function.clone();
    let evaluate = Box::new(move |x: Jet<f64>| (inner.evaluate)(x).recip());
    Ok(Source::Function(Arc::new(survey::Function { evaluate, ..**function })))
}

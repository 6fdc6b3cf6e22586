//! The statement of a problem.

mod equation;

use std::fmt::Display;

use titchmarsh_formula::Formula;
use titchmarsh_operator::{Block, Label, MAX_NU, Part, Role, Side, Source};

use crate::error::within;
use crate::interval::check_interval;

use crate::matrix_coefficient::MatrixCoefficient;
use crate::parameters::Parameters;
use crate::tables::Tables;
use crate::{Boundary, Classification, Coefficient, Error, Interpolation, Result, Table};

/// The equation Σ (−1)^k (p_k y^(k))^(k) = λ w y on an interval, with a condition at each end.
///
/// Any coefficient may be a symmetric matrix, which makes y a vector of coupled channels. A scalar then stands for a
/// multiple of I. [`Problem::system_a`] states a general Hamiltonian system instead.
///
/// Its methods check the syntax. What needs the whole problem is checked when a solver is built.
///
/// ```
/// use titchmarsh::{Boundary, Problem};
///
/// let problem = Problem::new(4, "-x^a")?.parameter("a", "4/3")?.coefficient(1, "2")?.boundary(Boundary::Neumann)?;
/// assert_eq!(problem.solver().build()?.size(), 2);
/// # Ok::<(), titchmarsh::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Problem {
    nu: usize,
    /// q first.
    coefficients: Vec<(Role, Source)>,
    /// Those that are matrices, all of one size. A q among them leaves a zero in its place above.
    matrices: Vec<(Block, MatrixCoefficient)>,
    parameters: Parameters,
    /// The left and the right end, where they are finite.
    ends: [Option<Formula>; 2],
    /// Whether each end was set. One that was not gives way to the range of a table.
    pub(crate) is_given: [bool; 2],
    pub(crate) tables: Tables,
    base: Option<Formula>,
    boundaries: [Boundary; 2],
}

impl Problem {
    /// (−1)^ν y^(2ν) + q y = λ y on [0, ∞) with Dirichlet's condition, where the order is 2ν.
    pub fn new(order: usize, q: impl Into<Coefficient>) -> Result<Self> {
        if order == 0 || order % 2 == 1 {
            return Err(Error::argument(format!("the order must be even and positive, and is {order}")));
        }
        if order > 2 * MAX_NU {
            return Err(Error::argument(format!("order {order} is past the limit of {}", 2 * MAX_NU)));
        }
        let ends = [Some(Formula::parse("0").map_err(Error::formula)?), None];
        let (coefficients, matrices, parameters, boundaries, is_given, tables) = Default::default();
        let empty = Self {
            nu: order / 2,
            coefficients,
            matrices,
            parameters,
            ends,
            is_given,
            tables,
            base: None,
            boundaries,
        };
        empty.with(Role::Lower(0), q.into())
    }

    fn with(mut self, role: Role, coefficient: Coefficient) -> Result<Self> {
        let block = self.block(role);
        self.matrices.retain(|known| known.0 != block);
        if let Some(matrix) = coefficient.parse_matrix(block)? {
            self.coefficients.retain(|known| known.0 != role || role == Role::Lower(0));
            return if role == Role::Lower(0) { self.with(role, "0".into())? } else { self }
                .with_matrix(block, matrix);
        }
        let source = coefficient.parse(role, self.nu)?;
        match self.coefficients.iter_mut().find(|known| known.0 == role) {
            Some(known) => known.1 = source,
            None => self.coefficients.push((role, source)),
        }
        Ok(self)
    }

    fn block(&self, role: Role) -> Block {
        match role {
            Role::Lower(k) => Block::Lower(k as u8),
            Role::Leading => Block::Leading(self.nu as u8),
            Role::Weight => Block::Weight,
            Role::Coupling(label) => label.0,
        }
    }

    fn with_matrix(mut self, block: Block, matrix: MatrixCoefficient) -> Result<Self> {
        self.matrices.retain(|known| known.0 != block);
        if let Some((other, known)) = self.matrices.first().filter(|known| known.1.size() != matrix.size()) {
            let [own, other] = [block, *other].map(|block| Label(block, Part::Whole));
            return Err(Error::argument(format!(
                "the sizes disagree: {own} has {} rows, and {other} has {}",
                matrix.size(),
                known.size()
            )));
        }
        self.matrices.push((block, matrix));
        Ok(self)
    }

    /// Makes the equation J Y′ = (λ A + B) Y for Y = (U; V), that is U′ = H_VU U + H_VV V and V′ = −H_UU U − H_UV V
    /// with H = λ A + B, and sets A. That is real, symmetric and positive semidefinite. Start from order 2 and q = 0.
    ///
    /// ```
    /// use titchmarsh::{Levels, Problem};
    ///
    /// // The radial Dirac equation for κ = −1 in the field −1/(2x).
    /// let dirac = Problem::new(2, "0")?.system_a("[[1, 0], [0, 1]]")?.system_b("[[-1+0.5/x, 1/x], [1/x, 1+0.5/x]]")?;
    /// let ground = dirac.solver().build()?.eigenvalues(Levels::Between(0.0, 0.9))?.next().expect("an item")?;
    /// assert!((ground.value - 0.75_f64.sqrt()).abs() < 1e-12);
    /// # Ok::<(), titchmarsh::Error>(())
    /// ```
    pub fn system_a(self, a: impl Into<Coefficient>) -> Result<Self> {
        self.with_system(Block::A, &a.into())
    }

    /// Sets B of [`Problem::system_a`], which is real and symmetric. By default it is zero.
    pub fn system_b(self, b: impl Into<Coefficient>) -> Result<Self> {
        self.with_system(Block::B, &b.into())
    }

    fn with_system(self, block: Block, coefficient: &Coefficient) -> Result<Self> {
        match coefficient.parse_matrix(block)? {
            Some(matrix) if matrix.size().is_multiple_of(2) => self.with_matrix(block, matrix),
            _ => Err(Error::argument(format!(
                "{} must be a matrix with an even number of rows, such as [[1, 0], [0, 1]]",
                Label(block, Part::Whole)
            ))),
        }
    }

    fn is_general_system(&self) -> bool {
        self.matrices.iter().any(|known| matches!(known.0, Block::A | Block::B))
    }

    /// The number of entries of U.
    fn rank(&self) -> usize {
        let size = self.matrices.first().map_or(1, |known| known.1.size());
        if self.is_general_system() { size / 2 } else { self.nu * size }
    }

    /// Sets p_k, for k from 0, which is q, to ν. By default p_ν is 1 and the middle ones are 0.
    pub fn coefficient(self, k: usize, p: impl Into<Coefficient>) -> Result<Self> {
        let nu = self.nu;
        if k > nu {
            return Err(Error::argument(format!(
                "order {} has the coefficients p_0 to p_{nu}, and no p_{k}",
                2 * nu
            )));
        }
        self.with(if k == nu { Role::Leading } else { Role::Lower(k) }, p.into())
    }

    /// Sets the weight w.
    pub fn weight(self, weight: impl Into<Coefficient>) -> Result<Self> {
        self.with(Role::Weight, weight.into())
    }

    /// Sets or changes a named parameter of the formulas to a number or a formula such as `"4/3"`.
    ///
    /// A constant in terms of earlier parameters is worked out now. Any other formula, which may depend on x and
    /// on parameters that are set later, is worked out when a solver is built.
    pub fn parameter(mut self, name: &str, value: impl Display) -> Result<Self> {
        self.parameters.set(name, &value.to_string()).map(|()| self)
    }

    /// The problem if a parameter had been given another value in the first place.
    pub(crate) fn with_value(&self, name: &str, value: &str) -> Result<Self> {
        Ok(Self { parameters: self.parameters.with_value(name, value)?, ..self.clone() })
    }

    /// Gives a name to a table, which the formulas then call as `V(x)` or at any argument that is linear in x.
    ///
    /// A table is never extrapolated. An end that is not set is that of the table, unless the formula says what lies
    /// beyond, as `if(x < 10, V(x), -C/x^6)` does.
    ///
    /// ```
    /// use titchmarsh::{Problem, Table};
    ///
    /// let x: Vec<f64> = (-100..=100).map(|k| f64::from(k) / 10.0).collect();
    /// let y: Vec<f64> = x.iter().map(|x| -6.0 / x.cosh().powi(2)).collect();
    /// let problem = Problem::new(2, "V(x)")?.table("V", &Table::new(&x, &y)?)?;
    /// let ground = |problem: &Problem| problem.solver().build()?.eigenvalues(0..1)?.next().expect("an item");
    /// let level = ground(&problem)?.value;
    /// let table_error = (ground(&problem.with_higher_splines()?)?.value - level).abs();
    /// assert!((level + 4.0).abs() < 1.1 * table_error && table_error < 1e-5);
    /// # Ok::<(), titchmarsh::Error>(())
    /// ```
    pub fn table(mut self, name: &str, table: &Table) -> Result<Self> {
        self.tables.named.retain(|known| known.0 != name);
        self.tables.named.push((name.into(), table.clone()));
        self.tables
            .formula(name)
            .into_iter()
            .try_for_each(|own| self.parameters.set_table(name, own))
            .map(|()| self)
    }

    /// Sets the curve through the points of every table. The default is the cubic spline.
    pub fn interpolation(&self, interpolation: Interpolation) -> Result<Self> {
        self.with_tables(Tables { interpolation, is_raised: false, ..self.tables.clone() })
    }

    /// The problem with splines that are two degrees higher. How far a result then moves is its `table_error`, while its
    /// `error` belongs to the interpolated problem. It is refused if no table has points, or one has too few.
    pub fn with_higher_splines(&self) -> Result<Self> {
        if !self.tables.can_be_raised() {
            return Err(Error::argument(
                "a higher spline needs a table with more points than the present one does",
            ));
        }
        self.with_tables(Tables { is_raised: true, ..self.tables.clone() })
    }

    fn with_tables(&self, tables: Tables) -> Result<Self> {
        Ok(Self {
            parameters: self.parameters.with_tables(|name| tables.formula(name))?,
            tables,
            ..self.clone()
        })
    }

    /// The problem with a seed in each of these parameters.
    pub(crate) fn with_seeds(&self, names: &[String]) -> Result<Self> {
        Ok(Self { parameters: self.parameters.with_seeds(names)?, ..self.clone() })
    }

    /// Whether a base was given.
    pub(crate) fn has_base(&self) -> bool {
        self.base.is_some()
    }

    /// Sets the left end to a number, a constant formula or `-inf`. It may be a singular point.
    pub fn left(self, left: impl Display) -> Result<Self> {
        self.with_end(Side::Left, &left.to_string())
    }

    /// Sets the right end to a number, a constant formula or `inf`. It may be a singular point.
    pub fn right(self, right: impl Display) -> Result<Self> {
        self.with_end(Side::Right, &right.to_string())
    }

    fn with_end(mut self, end: Side, text: &str) -> Result<Self> {
        let unsigned = text.trim().trim_start_matches(['+', '-', '−']).trim().to_lowercase();
        let is_parameter = self.parameters.iter().any(|known| known.0.to_lowercase() == unsigned);
        self.is_given[end as usize] = true;
        self.ends[end as usize] =
            if is_parameter || !["inf", "infinity", "∞", "oo"].contains(&unsigned.as_str()) {
                Some(Formula::parse(text).map_err(within(&format!("the {} end", end.name())))?)
            } else if text.trim().starts_with(['-', '−']) == (end == Side::Left) {
                None
            } else {
                return Err(Error::argument(format!(
                    "the {} end cannot be {}; the left one may be -inf, and the right one inf",
                    end.name(),
                    text.trim()
                )));
            };
        Ok(self)
    }

    /// Sets a point inside the interval at which M, the density and the masses are taken. They then have 2ν rows, and
    /// the first entry of M is Green's function there. A problem whose left end is not regular has no others.
    pub fn base(mut self, base: impl Display) -> Result<Self> {
        self.base = Some(Formula::parse(&base.to_string()).map_err(within("the base"))?);
        Ok(self)
    }

    /// Sets the condition at the left end, or one that couples both ends.
    pub fn boundary(self, boundary: Boundary) -> Result<Self> {
        self.with_boundary(Side::Left, boundary)
    }

    /// Sets the condition at the right end.
    pub fn boundary_right(self, boundary: Boundary) -> Result<Self> {
        if boundary.couples() {
            return Err(Error::Boundary(format!(
                "{boundary} couples both ends, so give it as the left condition (--bc)"
            )));
        }
        self.with_boundary(Side::Right, boundary)
    }

    fn with_boundary(mut self, end: Side, boundary: Boundary) -> Result<Self> {
        for entry in boundary.rows(self.rank(), Side::Right).iter().flatten().flatten() {
            Formula::parse(entry).map_err(within("the boundary condition"))?;
        }
        self.boundaries[end as usize] = boundary;
        // Rows with a parameter are checked once it has its last value.
        match self.condition(end) {
            Err(error @ Error::Boundary(_)) if self.parameters.is_empty() => Err(error),
            _ => Ok(self),
        }
    }

    /// The order of the equation.
    pub fn order(&self) -> usize {
        2 * self.nu
    }

    /// The class of each end. The conditions play no part, so this also serves a problem that a solver refuses.
    ///
    /// ```
    /// use titchmarsh::{Continuum, Kind, Problem};
    ///
    /// let ends = Problem::new(2, "-2/x")?.classify()?;
    /// assert_eq!((ends.left.kind, ends.right.continuum), (Kind::LimitCircle, Continuum::From(0.0)));
    /// # Ok::<(), titchmarsh::Error>(())
    /// ```
    pub fn classify(&self) -> Result<Classification> {
        let equation = self.equation()?;
        check_interval(&equation.ends, None)?;
        let domain = equation.survey(None).map_err(Error::refusal)?;
        let mut classes = Classification::of(&domain);
        classes.notes.extend(self.tables.notes(&domain, self.is_given));
        Ok(classes)
    }
}

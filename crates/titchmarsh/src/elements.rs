//! Matrix elements of an operator between eigenfunctions.

use std::collections::HashMap;
use std::sync::Arc;

use nalgebra::DMatrix;
use titchmarsh_formula::short;
use titchmarsh_numbers::{Field, Packed, Real};
use titchmarsh_operator::{Block, Role, Source};
use titchmarsh_spectrum::{Basis, Entries, Level, Spectrum, Term, Value};
use titchmarsh_weyl::{Condition, Long, Weyl};

use crate::matrix_coefficient::MatrixCoefficient;
use crate::number::{Number, Written};
use crate::{Coefficient, Error, Levels, Result, Solver};

/// The most rows, and the most columns.
const MAX_LEVELS: usize = 1000;

/// The integrals ∫ w ȳ_i F y_j, in doubles or in decimal text.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Elements<T = f64> {
    /// Row i and column j hold that integral, or its real part.
    pub value: DMatrix<T>,
    /// The imaginary parts, if a condition is Bloch's.
    pub imaginary: Option<DMatrix<T>>,
    /// For each row an estimate, on the safe side, of the absolute error of every entry. The tolerance is relative to
    /// ∫ |y_i| max_j |w F y_j|, so an element that vanishes by symmetry comes as zero within its error.
    pub error: Vec<T>,
    /// The eigenvalue of each row.
    pub row_levels: Vec<T>,
    /// The eigenvalue of each column.
    pub column_levels: Vec<T>,
}

/// The same with all digits.
struct Integrals {
    rows: Vec<Value<Long>>,
    /// Whether each entry has two parts.
    is_complex: bool,
    /// Those of the rows and of the columns.
    levels: [Vec<Level>; 2],
}

/// A fault of the operator, which has been read as the q of a problem.
fn in_operator(mut error: Error) -> Error {
    if let Error::Formula { message, .. } | Error::Argument(message) = &mut error {
        *message = match message
            .strip_prefix("q is singular and not integrable")
            .and_then(|rest| rest.split_once(';'))
        {
            Some((place, _)) => format!("the integral diverges: the operator is not integrable{place}"),
            None => format!(" {message} ")
                .replace(" q:", " the operator:")
                .replace(" q ", " the operator ")
                .trim()
                .into(),
        };
    }
    error
}

/// The functions of an operator on so many channels, each with the entries that it multiplies.
fn functions(operator: Coefficient, channels: usize) -> Result<Vec<(Source, Entries)>> {
    let Some(matrix) = operator.parse_matrix(Block::Lower(0))? else {
        return Ok(vec![(operator.parse(Role::Lower(0), 1)?, (0..channels).map(|k| (k, k, 1.0)).collect())]);
    };
    if matrix.size() != channels {
        let (size, plural) = (matrix.size(), if channels == 1 { "" } else { "s" });
        return Err(Error::argument(format!(
            "the operator has {size} rows, and the problem {channels} channel{plural}"
        )));
    }
    let places = || (0..channels * channels).map(|k| (k / channels, k % channels));
    let (mut all, mut known) = (Vec::new(), HashMap::new());
    match matrix {
        MatrixCoefficient::Sum(terms) => all.extend(terms.into_iter().map(|(source, constant)| {
            (source, places().map(|(i, j)| (i, j, constant[(i, j)])).filter(|entry| entry.2 != 0.0).collect())
        })),
        MatrixCoefficient::Entries(rows) => places().for_each(|(i, j)| {
            let term = *known.entry(Arc::as_ptr(&rows[i][j])).or_insert(all.len());
            all.extend((term == all.len()).then(|| (Source::clone(&rows[i][j]), Vec::new())));
            all[term].1.push((i, j, 1.0));
        }),
    }
    Ok(all)
}

impl Solver {
    /// ∫ w y_i F y_j between the eigenfunctions of some levels, with the norm and the sign of
    /// [`Eigenvalue::eigenfunction`](crate::Eigenvalue::eigenfunction). With `T` a `String`, they have the solver's
    /// [digits](crate::SolverBuilder::digits).
    ///
    /// The operator F is a formula, which may use the problem's parameters and `delta`, or a function. For channels it may
    /// also be a matrix, which need not be symmetric. An integral that diverges fails.
    ///
    /// ```
    /// let hydrogen = titchmarsh::Problem::new(2, "-2/x")?.solver().build()?;
    /// let radius = hydrogen.elements::<f64>("x", 0..3)?;
    /// assert!((radius.value[(1, 1)] - 6.0).abs() <= radius.error[1]);
    /// # Ok::<(), titchmarsh::Error>(())
    /// ```
    pub fn elements<T: Number>(
        &self,
        operator: impl Into<Coefficient>,
        levels: impl Into<Levels>,
    ) -> Result<Elements<T::Value>> {
        self.integrals(operator.into(), &levels.into(), None)
    }

    /// The same with y_j from the `columns` of another solver, or of this one. The weight and the tolerance are this
    /// solver's, and the integral runs over what the two intervals have in common.
    ///
    /// ```
    /// let well = |q: &str| titchmarsh::Problem::new(2, q)?.left("-inf")?.solver().build();
    /// let overlaps = well("x^2")?.elements_with::<f64>("1", 0..1, &well("(x - 2)^2")?, 0..5)?;
    /// assert!((overlaps.value[(0, 0)] - (-1.0_f64).exp()).abs() <= overlaps.error[0]);
    /// # Ok::<(), titchmarsh::Error>(())
    /// ```
    pub fn elements_with<T: Number>(
        &self,
        operator: impl Into<Coefficient>,
        rows: impl Into<Levels>,
        other: &Self,
        columns: impl Into<Levels>,
    ) -> Result<Elements<T::Value>> {
        self.integrals(operator.into(), &rows.into(), Some((other, &columns.into())))
    }

    /// The levels of a basis, all of which must exist.
    fn basis(&self, levels: &Levels, in_digits: bool) -> Result<Vec<Level>> {
        if if in_digits { self.spectrum_in_digits() } else { self.spectrum() }?.is_general_system() {
            return Err(Error::argument(
                "elements need a scalar equation or channels, and not a general system",
            ));
        }
        let too_many = || Error::argument(format!("elements take at most {MAX_LEVELS} levels on each side"));
        if matches!(levels, Levels::Indices(indices) if indices.len() > MAX_LEVELS) {
            return Err(too_many());
        }
        let found: Vec<_> = self.levels(levels, in_digits)?.take(MAX_LEVELS + 1).collect::<Result<_>>()?;
        if found.len() > MAX_LEVELS { Err(too_many()) } else { Ok(found) }
    }

    /// Refuses another problem whose eigenfunctions have no product with these.
    fn check_partner(&self, other: &Self) -> Result<()> {
        let (own, its) = (self.spectrum.channels(), other.spectrum.channels());
        let fault = if own != its {
            format!("the two problems need the same number of channels, and have {own} and {its}")
        } else if self.left().max(other.left()) >= self.right().min(other.right()) {
            let [a, b, c, d] = [self.left(), self.right(), other.left(), other.right()].map(short);
            format!("the two intervals, from {a} to {b} and from {c} to {d}, have nothing in common")
        } else if self.has_end_mass() && !Arc::ptr_eq(&self.weyl, &other.weyl) {
            "with lambda in a condition the inner product has a term at that end, which another problem does not share".into()
        } else {
            return Ok(());
        };
        Err(Error::argument(fault))
    }

    fn has_end_mass(&self) -> bool {
        self.weyl.conditions.iter().any(Condition::depends_on_lambda)
    }

    fn terms(&self, operator: Coefficient) -> Result<Vec<Term>> {
        let (channels, Weyl { settings, extend, .. }) = (self.spectrum.channels(), &*self.weyl);
        let functions = functions(operator, channels)?;
        if self.has_end_mass()
            && channels > 1
            && !matches!(&functions[..], [(_, own)] if own.len() == channels)
        {
            return Err(Error::argument("with lambda in a condition the operator must be a scalar"));
        }
        let term = |(source, entries)| {
            let (domain, conditions) = (
                self.problem.survey_of(source, self.weyl.domain.equation().ends)?,
                [1; 2].map(Condition::dirichlet),
            );
            let weyl = Weyl::new(domain, conditions, *settings, *extend).map_err(Error::formula)?;
            Ok(Term { function: Spectrum::new(Arc::new(weyl), false), entries })
        };
        functions.into_iter().map(term).collect()
    }

    fn rows(
        &self,
        operator: Coefficient,
        rows: &Levels,
        columns: Option<(&Self, &Levels)>,
        in_digits: bool,
    ) -> Result<Integrals> {
        columns.iter().try_for_each(|(other, _)| self.check_partner(other))?;
        let (terms, levels) = (self.terms(operator).map_err(in_operator)?, self.basis(rows, in_digits)?);
        let others = columns.map(|(other, levels)| other.basis(levels, in_digits)).transpose()?;
        let with = columns
            .zip(others.as_ref())
            .map(|((other, _), levels)| Basis { spectrum: &other.spectrum, levels });
        let is_complex = self.spectrum.is_complex() || with.is_some_and(|with| with.spectrum.is_complex());
        let rows = match levels.is_empty() || with.is_some_and(|with| with.levels.is_empty()) {
            true => vec![Value { entries: Vec::new(), error: Long::ZERO }; levels.len()],
            false => {
                Basis { spectrum: &self.spectrum, levels: &levels }.elements(&terms, with, !in_digits)?
            }
        };
        Ok(Integrals { rows, is_complex, levels: [levels.clone(), others.unwrap_or(levels)] })
    }

    fn integrals<T: Written>(
        &self,
        operator: Coefficient,
        rows: &Levels,
        columns: Option<(&Self, &Levels)>,
    ) -> Result<Elements<T>> {
        let Integrals { rows, is_complex, levels } = self.rows(operator, rows, columns, T::IS_TEXT)?;
        let size =
            |row: &Value<Long>| row.entries.iter().fold(Long::ZERO, |most, entry| most.larger(entry.abs()));
        if !T::IS_TEXT && rows.iter().any(|row| size(row) > Long::from_f64(f64::MAX)) {
            return Err(crate::estimate::past_range());
        }
        let part = |part: usize| {
            let entry =
                |i: usize, j: usize| T::of(rows[i].entries[(j << usize::from(is_complex)) + part], self);
            DMatrix::from_fn(rows.len(), levels[1].len(), entry)
        };
        let [row_levels, column_levels] =
            levels.each_ref().map(|own| own.iter().map(|level| T::of(level.value, self)).collect());
        let error = rows.iter().map(|row| T::error(row.error, size(row), self)).collect();
        Ok(Elements {
            value: part(0),
            imaginary: is_complex.then(|| part(1)),
            error,
            row_levels,
            column_levels,
        })
    }
}

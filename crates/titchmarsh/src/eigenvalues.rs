//! Eigenvalues, by index or in a window.

use std::collections::VecDeque;
use std::fmt;
use std::ops::{Range, RangeFrom, RangeFull, RangeInclusive};

use rayon::prelude::*;
use titchmarsh_certify::Long as Ball;
use titchmarsh_certify::Unproved;
use titchmarsh_certify::printing::{to_decimal, to_double};
use titchmarsh_numbers::{Analytic, Field, Real};
use titchmarsh_operator::Side;
use titchmarsh_spectrum::{Bracketed, Level, Run, Value};
use titchmarsh_weyl::Long;

use crate::certificate::{bound, no_certificate};
use crate::estimate::{check_interval, exact_interval, in_decimal, in_doubles};
use crate::gradient::Handover;
use crate::{Cause, Error, Estimate, Failure, Gradient, Result, Solver};

/// The highest index. The steps for one eigenvalue grow with it, and reach their limit near here.
const MAX_INDEX: usize = 1_000_000;
/// Eigenvalues are computed in groups of this many, each from the ones before it, whatever the number of threads.
const GROUP: usize = 32;
/// The same where each takes milliseconds.
const SLOW_GROUP: usize = 4;

/// Which eigenvalues are wanted. Ranges of indices convert to it: `0..10`, `3..=5`, `2..` and `..`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Levels {
    /// Those below the continuum with these indices, counted from 0 with multiplicity.
    Indices(Range<usize>),
    /// All below the continuum from this index on, if they are finitely many.
    From(usize),
    /// All outside the continuum from one λ to another, both included.
    Between(f64, f64),
    /// The same between exactly these decimals.
    BetweenDecimals([String; 2]),
}

impl From<Range<usize>> for Levels {
    fn from(indices: Range<usize>) -> Self {
        Self::Indices(indices)
    }
}

impl From<RangeInclusive<usize>> for Levels {
    fn from(indices: RangeInclusive<usize>) -> Self {
        Self::Indices(*indices.start()..indices.end().saturating_add(1))
    }
}

impl From<RangeFrom<usize>> for Levels {
    fn from(indices: RangeFrom<usize>) -> Self {
        Self::From(indices.start)
    }
}

impl From<RangeFull> for Levels {
    fn from(_: RangeFull) -> Self {
        Self::From(0)
    }
}

/// An estimate of an eigenvalue, in doubles or in decimal text. A multiple eigenvalue comes once for each of its
/// eigenfunctions.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Eigenvalue<T = f64> {
    /// The number of eigenvalues before it. One in a gap between bands has none.
    pub index: Option<usize>,
    /// λ.
    pub value: T,
    /// An estimate, on the safe side, of its absolute error. The tolerance is relative to max(|λ|, s),
    /// where s is the problem's own scale of λ, or 1 if that is less.
    pub error: T,
    /// The ν×ν jump of the spectral function that its eigenfunction causes. There is none where another eigenvalue
    /// is so close that 25 digits beyond the tolerance cannot tell their eigenfunctions apart.
    pub mass: Option<Estimate<T>>,
    /// Its derivatives, if the solver was built with parameters to differentiate by. A multiple eigenvalue then fails.
    pub gradient: Option<Gradient<T, T>>,
    pub(crate) source: Source,
}

/// What an eigenfunction is computed from.
#[derive(Clone)]
pub(crate) struct Source {
    pub solver: Solver,
    pub level: Level,
}

impl fmt::Debug for Source {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("..")
    }
}

/// An eigenvalue whose index and error are proved, in doubles and in decimal text.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct EigenvalueEnclosure {
    /// The number of eigenvalues before it.
    pub index: usize,
    /// λ.
    pub value: f64,
    /// The true eigenvalue of that index is no further than this from `value`.
    pub error: f64,
    /// λ to the solver's [digits](crate::SolverBuilder::digits), or to its tolerance.
    pub decimal_value: String,
    /// The true eigenvalue is no further than this from `decimal_value`.
    pub decimal_error: String,
}

/// Eigenvalues that have been counted, and are computed in rising order as they are taken, on the caller's
/// rayon pool.
///
/// One that fails is an `Err` in its place. If fewer exist than were asked for, or not all could be counted, a
/// last `Err` says so. Collecting into a `Result<Vec<_>>` thus gives all that were asked for or none.
#[derive(Clone, Debug)]
#[must_use]
pub struct Eigenvalues<T = Eigenvalue> {
    solver: Solver,
    runs: VecDeque<Run>,
    ready: VecDeque<Result<T>>,
    shortfall: Option<Failure>,
    gaps: Vec<[f64; 2]>,
    group: usize,
    convert: fn(&Solver, Level) -> Result<T>,
}

impl<T> Eigenvalues<T> {
    /// The intervals outside the continuum that were searched. Their ends are those of the window, or edges of
    /// the continuum to about eleven digits, or fewer beside a defect that fades slowly. For indices there is one, from −∞ to the start of the continuum, or
    /// none if the formulas do not tell where that is.
    pub fn gaps(&self) -> &[[f64; 2]] {
        &self.gaps
    }
}

impl<T: Send> Iterator for Eigenvalues<T> {
    type Item = Result<T>;

    fn next(&mut self) -> Option<Result<T>> {
        while self.ready.is_empty() && !self.runs.is_empty() {
            let mut groups = Vec::new();
            while let Some(run) =
                self.runs.front_mut().filter(|_| groups.len() < 2 * rayon::current_num_threads())
            {
                groups.push(run.take(self.group));
                if run.count() == 0 {
                    self.runs.pop_front();
                }
            }
            let (solver, convert) = (&self.solver, self.convert);
            let compute = |group: &Run| -> Vec<_> {
                solver.spectrum.levels(group).into_iter().map(|level| convert(solver, level?)).collect()
            };
            match &groups[..] {
                [group] => self.ready.extend(compute(group)),
                _ => self.ready.par_extend(groups.par_iter().flat_map_iter(compute)),
            }
        }
        self.ready.pop_front().or_else(|| self.shortfall.take().map(|failure| Err(failure.into())))
    }
}

fn alone(level: &Level) -> Value<Long> {
    Value { entries: vec![level.value], error: level.error }
}

fn gradient<'a>(solver: &'a Solver, level: &Level) -> Result<Option<Handover<'a>>> {
    let of = |(tangent, tolerance)| {
        Ok(Handover(solver, 1, solver.spectrum.level_gradient(tangent, level, tolerance)?))
    };
    solver.tangent().map(of).transpose()
}

fn estimated(solver: &Solver, level: Level) -> Result<Eigenvalue> {
    let Value { entries, error } = alone(&level).to_doubles();
    let mass = level.mass.as_ref().and_then(|mass| in_doubles(solver.size(), mass).ok());
    Ok(Eigenvalue {
        index: level.index(),
        value: entries[0],
        gradient: gradient(solver, &level)?.map(|own| own.real()).transpose()?,
        error,
        mass,
        source: Source { solver: solver.clone(), level },
    })
}

fn in_digits(solver: &Solver, level: Level) -> Result<Eigenvalue<String>> {
    let Estimate { value, error } = in_decimal(1, &alone(&level), solver.printed_digits());
    let mass = level.mass.as_ref().map(|mass| in_decimal(solver.size(), mass, solver.printed_digits()));
    Ok(Eigenvalue {
        index: level.index(),
        value: value[0].clone(),
        gradient: gradient(solver, &level)?.map(|own| own.real()).transpose()?,
        error,
        mass,
        source: Source { solver: solver.clone(), level },
    })
}

fn proved(solver: &Solver, level: Level) -> Result<EigenvalueEnclosure> {
    let in_gap = || {
        Failure::new(
            Cause::Hypothesis,
            "no certificate: an eigenvalue between two bands has no index to prove",
        )
    };
    let (index, digits) = (level.index().ok_or_else(in_gap)?, solver.printed_digits());
    let ball = |value: Long, digits: usize| {
        Ball::from_decimal(&value.to_decimal(digits)).unwrap_or(Ball::UNDEFINED).centre()
    };
    // The radius leaves a quarter of the tolerance for printing, and does not reach into a continuum that is near.
    let tolerance = solver.weyl.settings.tolerance;
    let unit = Long::from_f64((tolerance - tolerance.floor()).exp2()).scale_by_two(tolerance.floor() as i32);
    let most = unit * level.size() * Long::from_f64(0.75);
    let is_zero = level.value.abs() <= level.error.mul_count(2);
    let least = level.error.mul_count(2)
        + (unit * if is_zero { level.size() } else { level.value.abs() }).div_count(100);
    let (equation, centre) = (solver.equation_for(&level)?, ball(level.value, digits + 4));
    let confirm = |radius: Long| {
        let radius = ball(radius, 4);
        equation.confirm_eigenvalue(index, centre, radius).map(|()| radius)
    };
    let radius = match confirm(if least < most { least } else { most }) {
        // The estimate's error is no bound.
        Err(Unproved::Index { .. }) if least < most => confirm(most),
        outcome => outcome,
    };
    let radius = radius.map_err(no_certificate)?;
    let enclosure = centre.widened(radius);
    let ((value, error), (decimal_value, decimal_error)) =
        (to_double(enclosure), to_decimal(enclosure, digits));
    let (error, decimal_error) =
        (bound(&[[error, Ball::zero()]])?.1, bound(&[[decimal_error, Ball::zero()]])?.0);
    Ok(EigenvalueEnclosure { index, value, error, decimal_value, decimal_error })
}

impl Solver {
    /// The eigenvalues outside the continuum, by index or in a window. None is missed or repeated.
    ///
    /// ```
    /// use titchmarsh::{Levels, Problem, Result};
    ///
    /// let solver = Problem::new(2, "x^2")?.solver().build()?;
    /// let levels: Vec<_> = solver.eigenvalues(0..10)?.collect::<Result<_>>()?;
    /// assert!((levels[9].value - 39.0).abs() <= levels[9].error);
    /// assert_eq!(solver.eigenvalues(Levels::Between(5.0, 15.0))?.count(), 3);
    /// # Ok::<(), titchmarsh::Error>(())
    /// ```
    pub fn eigenvalues(&self, levels: impl Into<Levels>) -> Result<Eigenvalues> {
        self.counted(&levels.into(), GROUP, estimated)
    }

    /// The eigenvalues to the solver's [digits](crate::SolverBuilder::digits).
    ///
    /// ```
    /// let solver = titchmarsh::Problem::new(2, "x")?.solver().digits(30).build()?;
    /// let ground = solver.eigenvalues_digits(0..1)?.next().expect("an item")?;
    /// assert!(ground.value.starts_with("2.3381074104597670384891972524"));
    /// # Ok::<(), titchmarsh::Error>(())
    /// ```
    pub fn eigenvalues_digits(&self, levels: impl Into<Levels>) -> Result<Eigenvalues<Eigenvalue<String>>> {
        self.spectrum_in_digits()?;
        self.counted(&levels.into(), SLOW_GROUP, in_digits)
    }

    /// The eigenvalues below the continuum, each with a proof of its index and of an error that meets the tolerance.
    ///
    /// ```
    /// let solver = titchmarsh::Problem::new(2, "x^2")?.solver().build()?;
    /// let level = solver.certify_eigenvalues(2..3)?.next().expect("an item")?;
    /// assert!((level.value - 11.0).abs() <= level.error && level.error < 11e-12);
    /// # Ok::<(), titchmarsh::Error>(())
    /// ```
    pub fn certify_eigenvalues(&self, levels: impl Into<Levels>) -> Result<Eigenvalues<EigenvalueEnclosure>> {
        self.check_scalar("a certificate of an eigenvalue")?;
        self.equation()?;
        self.counted(&levels.into(), SLOW_GROUP, proved)
    }

    /// The levels as the other results take them.
    pub(crate) fn levels(&self, levels: &Levels, in_digits: bool) -> Result<Eigenvalues<Level>> {
        self.counted(levels, if in_digits { SLOW_GROUP } else { GROUP }, |_, level| Ok(level))
    }

    fn counted<T>(
        &self,
        levels: &Levels,
        group: usize,
        convert: fn(&Self, Level) -> Result<T>,
    ) -> Result<Eigenvalues<T>> {
        let spectrum = self.spectrum()?;
        if matches!(levels, Levels::Indices(_) | Levels::From(_))
            && Side::BOTH.into_iter().any(|end| spectrum.is_unbounded(end))
        {
            return Err(Error::argument(
                "an oscillatory end has eigenvalues down to -∞, so they have no index; give a window with --from and --to",
            ));
        }
        if matches!(levels, Levels::Indices(_) | Levels::From(_)) && !spectrum.has_indices() {
            return Err(Error::argument(
                "the spectrum of this system is not known to be bounded below, so it has no index; give a window with --from and --to",
            ));
        }
        let allowed = |index: usize| {
            let past = || Error::argument(format!("the index {index} is past the limit of {MAX_INDEX}"));
            (index <= MAX_INDEX).then_some(index).ok_or_else(past)
        };
        let Bracketed { runs, gaps, shortfall } = match *levels {
            Levels::Indices(Range { start, end }) if start > end => {
                return Err(Error::argument("the range of indices runs backwards; swap its ends"));
            }
            Levels::Indices(Range { start, end }) if start == end => {
                allowed(start).map(|_| Bracketed::default())?
            }
            Levels::Indices(Range { start, end }) => spectrum.by_index(start, Some(allowed(end - 1)?))?,
            Levels::From(start) => spectrum.by_index(allowed(start)?, None)?,
            Levels::Between(from, to) => {
                check_interval(from, to)?;
                spectrum.in_window([spectrum.exact(from), spectrum.exact(to)])?
            }
            Levels::BetweenDecimals([ref from, ref to]) => spectrum.in_window(exact_interval(from, to)?)?,
        };
        let (solver, ready) = (self.clone(), VecDeque::new());
        Ok(Eigenvalues { solver, runs: runs.into(), ready, shortfall, gaps, group, convert })
    }
}

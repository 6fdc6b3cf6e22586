//! The class of each end.

use std::fmt;

use titchmarsh_formula::short;
use titchmarsh_operator::{self as operator, Domain, EndKind, Side, Survey};

use crate::notes::reading_notes;

/// Both ends of a problem, from [`Problem::classify`](crate::Problem::classify).
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Classification {
    /// The left end.
    pub left: End,
    /// The right end.
    pub right: End,
    /// How a doubtful formula was read, for the user to check.
    pub notes: Vec<String>,
}

/// What an end is like, whatever λ and the boundary conditions are.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct End {
    /// Its place, which may be infinite.
    pub x: f64,
    /// Its class.
    pub kind: Kind,
    /// How many independent solutions are square-integrable up to it for a non-real λ, if that can be decided.
    pub square_integrable: Option<usize>,
    /// The essential spectrum that it causes.
    pub continuum: Continuum,
}

/// Weyl's class of an end of an equation of order 2ν.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Kind {
    /// It is finite, and the coefficients are integrable up to it.
    Regular,
    /// ν solutions are square-integrable, so it takes no condition.
    LimitPoint,
    /// It is not regular, and all 2ν solutions are square-integrable.
    LimitCircle,
    /// More than ν and fewer than 2ν solutions are square-integrable.
    Intermediate,
    /// The leading terms of the coefficients do not tell.
    Undecided,
}

/// An essential spectrum. It prints as in the command's field `continuum`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Continuum {
    /// There is none.
    Empty,
    /// It reaches from this λ to ∞.
    From(f64),
    /// It is the whole real line.
    Everywhere,
    /// It consists of the bands of a periodic operator.
    Bands,
    /// The leading terms of the coefficients do not tell.
    Undecided,
}

impl Kind {
    /// The class of the end of one side. A side that does not exist has the base for its regular end.
    pub(crate) fn of(survey: Option<&Survey>) -> Self {
        let Some(survey) = survey.filter(|survey| survey.kind() != EndKind::Regular) else {
            return Self::Regular;
        };
        match survey.infinity.class.square_integrable {
            Some(count) if count == survey.operator.nu => Self::LimitPoint,
            Some(count) if count == 2 * survey.operator.nu => Self::LimitCircle,
            Some(_) => Self::Intermediate,
            None => Self::Undecided,
        }
    }

    /// The name in the command's field `kind`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Regular => "regular",
            Self::LimitPoint => "limit-point",
            Self::LimitCircle => "limit-circle",
            Self::Intermediate => "intermediate",
            Self::Undecided => "undecided",
        }
    }
}

impl fmt::Display for Continuum {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Empty => f.write_str("none"),
            Self::From(start) => write!(f, "[{}, inf)", short(start)),
            Self::Everywhere => f.write_str("(-inf, inf)"),
            Self::Bands => f.write_str("bands"),
            Self::Undecided => f.write_str("undecided"),
        }
    }
}

impl End {
    fn of(domain: &Domain, side: Side) -> Self {
        let survey = domain.get(side).map(|survey| &**survey);
        let class = survey.map(|survey| survey.infinity.class);
        let continuum = match class.map(|class| class.continuum) {
            None | Some(operator::Continuum::Empty) => Continuum::Empty,
            Some(operator::Continuum::From(start)) => Continuum::From(start),
            Some(operator::Continuum::Everywhere) => Continuum::Everywhere,
            Some(operator::Continuum::Bands) => Continuum::Bands,
            Some(operator::Continuum::Unknown) => Continuum::Undecided,
        };
        let square_integrable =
            class.map_or(Some(2 * domain.right.operator.nu), |class| class.square_integrable);
        Self { x: domain.end(side) + 0.0, kind: Kind::of(survey), square_integrable, continuum }
    }
}

impl Classification {
    pub(crate) fn of(domain: &Domain) -> Self {
        let [left, right] = Side::BOTH.map(|side| End::of(domain, side));
        Self { left, right, notes: reading_notes(&domain.right.operator) }
    }
}

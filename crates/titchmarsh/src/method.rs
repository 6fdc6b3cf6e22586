//! The methods that may be asked for, and the account of the one that was used.

use std::fmt;
use std::str::FromStr;

use titchmarsh_weyl::{self as engine, Summary};

use crate::{Error, Result};

/// How M is to be computed. It parses from its name in lower case, and prints as that.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// The cheapest start for each λ.
    #[default]
    Auto,
    /// The Weyl disc alone, which cannot reach the continuous spectrum.
    Disc,
    /// Algorithm 6.1 of Brown, Eastham, McCormack and Evans on hyper-dual numbers, and then their Riccati
    /// equation. It has 6 terms and the match point 10 by default, and the error that those leave.
    Paper,
    /// The same with the exact matrices of their Algorithm 6.2, and no automatic differentiation.
    Symbolic,
    /// The closed form for q = −x.
    Airy,
}

impl Method {
    const NAMES: &[(Self, &str)] = &[
        (Self::Auto, "auto"),
        (Self::Paper, "paper"),
        (Self::Symbolic, "symbolic"),
        (Self::Disc, "disc"),
        (Self::Airy, "airy"),
    ];
}

impl fmt::Display for Method {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(Self::NAMES.iter().find(|entry| entry.0 == *self).map_or("", |entry| entry.1))
    }
}

impl FromStr for Method {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let found = Self::NAMES.iter().find(|entry| entry.1.eq_ignore_ascii_case(text.trim()));
        found.map(|entry| entry.0).ok_or_else(|| {
            let names: Vec<_> = Self::NAMES.iter().map(|entry| entry.1).collect();
            Error::argument(format!("there is no method {text:?}; the methods are {}", names.join(", ")))
        })
    }
}

/// How the solutions were started at the match point.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Start {
    /// By the repeated diagonalization.
    #[default]
    Diagonalization,
    /// Anyhow, where the Weyl disc has contracted.
    Disc,
    /// As polynomials, where λ is the limit of q.
    Threshold,
    /// From the monodromy of periodic coefficients.
    Floquet,
    /// From the wave that a gentle absorber does not reflect, in a tail that oscillates and fades slowly.
    Absorber,
    /// As [`Method::Paper`] does.
    Paper,
    /// As [`Method::Symbolic`] does.
    Symbolic,
    /// From the closed form of [`Method::Airy`], at the left end.
    Airy,
    /// From the Euler equation that touches the coefficients, where the solutions are like powers.
    Euler,
    /// By the power series at a regular singular point.
    Frobenius,
    /// From the condition at a regular or limit-circle right end.
    Boundary,
    /// Channel by channel, each in its own way, where the couplings have faded.
    Channels,
}

impl Start {
    /// The name in the command's field `method`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Diagonalization => "diagonalization",
            Self::Disc => "disc",
            Self::Threshold => "threshold",
            Self::Floquet => "floquet",
            Self::Absorber => "absorber",
            Self::Paper => "paper",
            Self::Symbolic => "symbolic",
            Self::Airy => "airy",
            Self::Euler => "euler",
            Self::Frobenius => "frobenius",
            Self::Boundary => "boundary",
            Self::Channels => "channels",
        }
    }
}

/// Where a value came from.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Origin {
    /// The start.
    pub start: Start,
    /// X.
    pub match_point: f64,
    /// The terms of the asymptotic series, which is the paper's M; 0 for a start without one.
    pub terms: u32,
}

impl Origin {
    pub(crate) fn of(summary: Summary) -> Self {
        let (start, terms) = match summary.start {
            engine::Start::Series(stages) => (Start::Diagonalization, stages as u32 + 1),
            engine::Start::Periods(..) => (Start::Diagonalization, 0),
            engine::Start::Absorber(..) => (Start::Absorber, 0),
            engine::Start::Contraction | engine::Start::Wall => (Start::Disc, 0),
            engine::Start::Euler | engine::Start::Split(_) => (Start::Euler, 0),
            engine::Start::Frobenius(powers) => (Start::Frobenius, powers as u32 + 1),
            engine::Start::Boundary | engine::Start::LimitCircle => (Start::Boundary, 0),
            engine::Start::Threshold => (Start::Threshold, 0),
            engine::Start::Channels(_) => (Start::Channels, 0),
            engine::Start::Floquet(_) => (Start::Floquet, 0),
        };
        Self { start, match_point: summary.x, terms }
    }
}

//! What is asked of an end, and where and how its solutions are then started.

use titchmarsh_operator::Position;

/// A start with this error is mistaken only for a λ that is within about its root of a level.
pub(crate) const MODEST: f64 = -12.0;

/// How X may be chosen.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    /// Wherever is cheapest.
    Free,
    /// At `from`, whatever the error.
    Pinned,
    /// Beyond every turning point, so that even the smallest outgoing wave is right.
    Undamped,
    /// By damping alone, which is the Weyl disc.
    Disc,
}

/// What is asked of a plan.
#[derive(Clone, Copy, Debug)]
pub struct Request {
    /// The error allowed at `from`, as a binary logarithm.
    pub goal: f64,
    /// The error that a periodic tail may have at X itself, in a gap between its bands.
    pub goal_in_gap: f64,
    /// The most stages of the series.
    pub most_stages: usize,
    /// Whether up to twice as many may be used after a long way.
    pub may_add_stages: bool,
    /// The most that the integral of the largest exponent from `from` to X may be.
    pub max_phase: f64,
    /// How X may be chosen.
    pub mode: Mode,
    /// Where the solutions are wanted.
    pub from: Position,
    /// The least X, which must be `from` or the end of a cell.
    pub floor: Position,
    /// Whether cheap starts are passed over: a periodic operator goes straight to its monodromy, and a barrier earns
    /// nothing where a level may lie behind it.
    pub is_thorough: bool,
    /// Whether the solutions will be differentiated. A level nearby then counts with the square of its nearness.
    pub is_differentiated: bool,
    /// The most that a cell on which the coefficients are steady counts towards the phase, as it can be crossed in long steps.
    pub most_phase_in_cell: f64,
}

impl Request {
    /// The error that a start may have behind any barrier. The frame then shows how much it mattered. With more bits
    /// the steps are longer, and the error must stay small through a whole step.
    pub(crate) fn behind_barrier(&self) -> f64 {
        if self.is_thorough { self.goal } else { MODEST.min(self.goal / 3.0).max(self.goal) }
    }
}

/// How the solutions are started.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub enum Start {
    /// By the repeated diagonalization, with this many stages after the first.
    Series(usize),
    /// Anyhow, because the way to the left end damps any error.
    Contraction,
    /// As polynomials, where λ is the limit of q.
    Threshold,
    /// From the monodromy over the period that ends here.
    Floquet(Position),
    /// By the series at the start of the last of these periods of a wave, and from there by their slowly changing maps. The
    /// number is the wave's phase where period 0 begins.
    Periods(f64, [u32; 2]),
    /// From the wave that runs into an absorber, whose layers lie this far apart, and which is at least this long.
    Absorber(f64, f64),
    /// From the Euler equation that touches the coefficients here.
    Euler,
    /// The same further out at this position, for the small exponents beside a dominant middle coefficient.
    Split(Position),
    /// By this many terms of the series at a regular singular point.
    Frobenius(usize),
    /// From the condition at a regular end.
    Boundary,
    /// From the function that the solutions are like at a limit-circle end.
    LimitCircle,
    /// Each channel as the scalar equation would be, in the mode [`Mode::Undamped`] if the flag is set. The plan's
    /// error is their goal.
    Channels(bool),
    /// Anyhow, inside a barrier, for the solutions that come from the base and travel outwards.
    Wall,
}

impl Start {
    /// Whether it is so common that it is compiled for lanes of double-doubles.
    pub fn is_common(self) -> bool {
        matches!(
            self,
            Self::Series(_)
                | Self::Contraction
                | Self::Boundary
                | Self::Floquet(_)
                | Self::Absorber(..)
                | Self::Frobenius(_)
        )
    }

    /// Whether it takes steps of its own, and so need not be analytic in λ. Lanes share only those of an absorber, and of a period at order 2.
    pub fn takes_steps(self) -> bool {
        matches!(self, Self::Floquet(_) | Self::Absorber(..) | Self::Split(_) | Self::Periods(..))
    }
}

/// Where and how to start.
#[derive(Clone, Copy, Debug)]
pub struct Plan {
    /// X.
    pub position: Position,
    /// The start.
    pub start: Start,
    /// The binary logarithm of the error at X that is foreseen, including all that lies beyond.
    pub error: f64,
    /// The integral of the largest exponent up to X, without what long steps spare.
    pub phase: f64,
    /// The rest of that integral.
    pub spared: f64,
    /// The binary logarithm of the size of q − λ w at X.
    pub pace: f64,
    /// Whether the way leads through a barrier that a level may lie behind.
    pub is_watched: bool,
}

impl Plan {
    /// A plan that was not made by a walk.
    pub fn at(position: Position, start: Start, error: f64) -> Self {
        Self { position, start, error, phase: 0.0, spared: 0.0, pace: 0.0, is_watched: false }
    }
}

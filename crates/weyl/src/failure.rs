//! Why one value could not be given.

use titchmarsh_formula::short;
use titchmarsh_transport::Stall;

/// The kind of a [`Failure`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Cause {
    /// λ is a pole of M, that is, an eigenvalue.
    Pole,
    /// The tolerance was not met at the highest precision.
    Tolerance,
    /// The value needs more than the limit on work.
    Work,
    /// The method does not apply here: one of its hypotheses fails.
    Hypothesis,
}

/// A value that could not be computed, though the input was right.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{message}")]
#[non_exhaustive]
pub struct Failure {
    /// The kind.
    pub cause: Cause,
    /// The cause in words, with what was reached and a remedy.
    pub message: String,
    /// Whether a wider range of exponents would change nothing.
    pub(crate) is_final: bool,
}

impl Failure {
    /// A failure of this kind.
    pub fn new(cause: Cause, message: impl Into<String>) -> Self {
        Self { cause, message: message.into(), is_final: cause == Cause::Work }
    }
}

/// An x to four digits.
pub(crate) fn place(x: f64) -> String {
    short(format!("{x:.3e}").parse().unwrap_or(x))
}

impl From<Stall> for Failure {
    fn from(stall: Stall) -> Self {
        let is_final = matches!(stall, Stall::Steps(_) | Stall::Echo(_));
        let failure = match stall {
            Stall::Steps(x) => Self::new(
                Cause::Work,
                format!(
                    "no convergence: the solutions must be followed to x = {} or beyond, which takes more steps \
                     than the limit; a larger Im λ or a looser tolerance shortens the way",
                    place(x)
                ),
            ),
            Stall::Echo(x) => Self::new(
                Cause::Work,
                format!(
                    "no convergence: the oscillation of the tail still reflects at x = {}; λ is at or near the edge of a band, or in resonance with that oscillation, so move it or give it an imaginary part",
                    place(x)
                ),
            ),
            Stall::Unresolved(x) => Self::new(
                Cause::Work,
                format!("no convergence: the coefficients are too large or too rough near x = {}", place(x)),
            ),
            Stall::Range(x) => Self::new(
                Cause::Work,
                format!(
                    "the solutions must be followed to x = {}, where the coefficients are past the range of doubles",
                    place(x)
                ),
            ),
            Stall::Gap(x) => Self::new(
                Cause::Hypothesis,
                format!(
                    "the decaying solutions cannot be told from the growing ones at x = {}; λ is at the threshold of a channel, so move it a little",
                    place(x)
                ),
            ),
            Stall::Formula(error) => Self::new(Cause::Hypothesis, error.to_string()),
        };
        Self { is_final, ..failure }
    }
}

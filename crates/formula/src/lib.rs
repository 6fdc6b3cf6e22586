//! Internal to `titchmarsh`, with no promise of stability: text to expression, evaluation on any
//! scalar, and the enclosures from which the survey of the half-line is made.

mod builtin;
mod condition;
mod delta;
mod error;
mod expansion;
mod guard;
mod interval;
mod names;
mod parse;
mod period;
mod piecewise;
mod point;
mod program;
mod puiseux;
mod scale;
mod scaled_jet;
mod scope;
mod shift;
mod spline;
mod substitute;
mod symbolic;
mod tabulated;
mod tail;
mod tangent;
mod token;
mod tree;
mod zeros;

pub use delta::Delta;
pub use error::FormulaError;
pub use expansion::{Expansion, Power, WHOLE_ORDER};
pub use guard::Guard;
pub use interval::Interval;
pub use num_rational::Rational64;
pub use parse::{MAX_DEPTH, MAX_LENGTH};
pub use period::{Period, is_linear_in_waves, phases};
pub use piecewise::{Branch, MAX_BRANCHES, Piecewise};
pub use point::{Point, short};
pub use program::{Program, Value};
pub use puiseux::{MAX_ROOT, NoSeries, Puiseux};
pub use scale::Scale;
pub use scaled_jet::ScaledJet;
pub use spline::{Decimals, Spline};
pub use tail::{Tail, Term};
pub use tree::{Binary, Formula, Function, Node, Op};

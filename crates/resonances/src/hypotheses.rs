//! Whether an operator has resonances to be sought in a rectangle.

use titchmarsh_formula::short;
use titchmarsh_operator::{Continuum, Survey};
use titchmarsh_transport::Stall;
use titchmarsh_weyl::{Cause, Failure, Weyl};

use crate::jost::{Breakpoint, Continuation};
use crate::search::Found;
use crate::search::search;
use crate::sector::Sector;
use crate::sheet::Sheet;
use crate::tile::Tile;

/// Why a search gave nothing.
#[derive(Clone, Debug)]
pub enum SearchError {
    /// The question makes no sense for this operator.
    Argument(String),
    /// It does, but could not be answered.
    Failed(Failure),
}

/// Refuses an operator whose tail has no continuation.
fn check_tail(survey: &Survey) -> Result<(), Failure> {
    let cause = if survey.segments.last().is_some_and(|last| last.end.is_some()) {
        "the breakpoints of the coefficients never end, so they have no continuation to complex x"
    } else if survey.infinity.continuum == Continuum::Bands {
        "a periodic coefficient has no continuation to a ray in complex x"
    } else if !survey.infinity.settled_from.is_finite() {
        "the coefficients never settle, so they may have poles or bumps on the way to any ray in complex x"
    } else {
        return Ok(());
    };
    Err(Failure::new(Cause::Hypothesis, format!("M cannot be continued through the real axis: {cause}")))
}

/// The poles in a rectangle, to the solver's tolerance relative to |λ|.
pub fn resonances(weyl: &Weyl, rectangle: Tile) -> Result<Found, SearchError> {
    let (survey, sheet) = (weyl.survey(), Sheet::new(weyl.survey()));
    let none = |caveat: &str| Ok(Found { poles: Vec::new(), caveats: vec![caveat.into()] });
    let discrete = "the spectrum is discrete, so M has no poles but the eigenvalues, which are real";
    match rectangle.im {
        [lo, _] if lo > 0.0 => return none("M has no poles above the real axis; resonances have Im λ < 0"),
        [_, hi] if survey.infinity.continuum == Continuum::Empty => {
            return if hi < 0.0 {
                none(discrete)
            } else {
                Err(SearchError::Argument(format!("{discrete}; ask for eigenvalues")))
            };
        }
        [_, hi] if hi > 0.0 && rectangle.re[0] < sheet.start => {
            let start = short(sheet.start);
            return Err(SearchError::Argument(format!(
                "the rectangle crosses the real axis left of {start}, where the continuous spectrum begins and the \
                 continued M has a cut; keep it to Im λ ≤ 0 or to Re λ ≥ {start}"
            )));
        }
        _ => check_tail(survey).map_err(SearchError::Failed)?,
    }
    let whole = Tile { im: [rectangle.im[0], rectangle.im[1].min(0.0)], ..rectangle };
    let run = || {
        let (sector, breakpoints) =
            (Sector::new(survey, &whole).map_err(Stall::from)?, Breakpoint::all(weyl)?);
        search(&Continuation { weyl, sheet, sector, breakpoints }, whole)
    };
    run().map_err(SearchError::Failed)
}

//! Whether an operator has resonances to be sought in a rectangle.

use titchmarsh_formula::short;
use titchmarsh_operator::{Continuum, EndKind};
use titchmarsh_weyl::{Failure, Weyl};

use crate::base::rebased;
use crate::continuation::Continuation;
use crate::search::{Found, search};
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

/// The poles in a rectangle, to the solver's tolerance relative to |λ|.
pub fn resonances(weyl: &Weyl, rectangle: Tile) -> Result<Found, SearchError> {
    let (domain, sheet) = (&weyl.domain, Sheet::new(weyl, &rectangle).map_err(SearchError::Failed)?);
    let none = |caveat: &str| Ok(Found { poles: Vec::new(), caveats: vec![caveat.into()] });
    let discrete = "the spectrum is discrete, so M has no poles but the eigenvalues, which are real";
    let is_half_line = domain.left.is_none() && domain.right.kind() == EndKind::Infinite;
    match rectangle.im {
        _ if domain.left.is_none() && weyl.matching.size() > weyl.nu() => {
            return Err(SearchError::Argument(
                "a condition that couples the ends leaves no continuous spectrum, and so no resonances; ask for eigenvalues".into(),
            ));
        }
        [_, hi]
            if domain.continuum() == Continuum::Empty
                && (hi >= 0.0 && rectangle.im[0] <= 0.0 || !is_half_line) =>
        {
            return Err(SearchError::Argument(format!(
                "{discrete}; ask for eigenvalues, or move an end to where waves can leave"
            )));
        }
        [lo, _] if lo > 0.0 => return none("M has no poles above the real axis; resonances have Im λ < 0"),
        _ if domain.continuum() == Continuum::Empty => return none(discrete),
        [_, hi] if hi > 0.0 && rectangle.re[0] < sheet.start => {
            let start = short(sheet.start);
            return Err(SearchError::Argument(format!(
                "the rectangle crosses the real axis left of {start}, where the continuous spectrum begins and the \
                 continued M has a cut; keep it to Im λ ≤ 0 or to Re λ ≥ {start}"
            )));
        }
        _ => {}
    }
    let whole = Tile { im: [rectangle.im[0], rectangle.im[1].min(0.0)], ..rectangle };
    let run = || {
        let given = Continuation::new(weyl, &whole)?;
        match rebased(&given, &whole) {
            Some(moved) => search(&Continuation::new(&moved, &whole)?, whole),
            None => search(&given, whole),
        }
    };
    run().map_err(SearchError::Failed)
}

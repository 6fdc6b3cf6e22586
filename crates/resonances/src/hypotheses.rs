//! Whether an operator has resonances to be sought in a rectangle.

use rayon::prelude::*;
use titchmarsh_formula::short;
use titchmarsh_gradient::Tangent;
use titchmarsh_operator::{Continuum, EndKind};
use titchmarsh_weyl::{Cause, Failure, Weyl};

use crate::base::rebased;
use crate::continuation::Continuation;
use crate::gradient::gradient;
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

/// The poles in a rectangle, to the solver's tolerance relative to |λ|. `wrt` has the parameters to differentiate by, and the
/// tolerance for that as a binary logarithm.
pub fn resonances(weyl: &Weyl, rectangle: Tile, wrt: Option<(&[String], f64)>) -> Result<Found, SearchError> {
    let (domain, sheet) = (&weyl.domain, Sheet::new(weyl, &rectangle).map_err(SearchError::Failed)?);
    let none = |caveat: &str| Ok(Found { caveats: vec![caveat.into()], ..Found::default() });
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
    let search = |continuation: &Continuation<'_>, whole: Tile| {
        let found = search(continuation, whole)?;
        let Some((names, tolerance)) = wrt else { return Ok(found) };
        let tangent = Tangent::new(continuation.weyl, names, false)
            .map_err(|why| Failure::new(Cause::Hypothesis, why))?;
        let gradients = found.poles.par_iter().map(|&pole| gradient(continuation, &tangent, pole, tolerance));
        Ok(Found { gradients: gradients.collect::<Vec<_>>().into_iter().collect::<Result<_, _>>()?, ..found })
    };
    let run = || {
        let given = Continuation::new(weyl, &whole)?;
        match rebased(&given, &whole) {
            Some(moved) => search(&Continuation::new(&moved, &whole)?, whole),
            None => search(&given, whole),
        }
    };
    run().map_err(SearchError::Failed)
}

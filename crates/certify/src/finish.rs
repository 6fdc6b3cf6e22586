//! How a walk to a finite end is finished.

use titchmarsh_formula::MAX_ROOT;
use titchmarsh_numbers::{Ball, Field};

use crate::anchor::Anchor;
use crate::expression::Expressions;
use crate::frobenius::Principal;
use crate::half_line::{End, HalfLine};
use crate::hardy::{HALVINGS_PER_BIT, Hardy};
use crate::matrix::Matrix;
use crate::polar::Polar;
use crate::range::Range;
use crate::route::{Stop, Walker};
use crate::{Long, Unproved};

/// A series in a higher root of the distance is slower than Hardy's bound.
const QUICK_ROOT: usize = 12;
/// The hypothesis of a system is tried at this many distances from the end.
const MOST_HALVINGS: usize = 60;

pub(crate) struct Finish<const L: usize> {
    pub stop: Stop<L>,
    /// The solutions that the end admits, at the stop, if they are known.
    pub basis: Option<Matrix<L>>,
    /// A bound that may end the walk earlier.
    pub hardy: Option<Hardy>,
    /// For a system, a distance from a singular end within which Theorem 8 holds.
    pub semidefinite_within: Option<Ball<L>>,
}

impl<const L: usize> Finish<L> {
    /// `lambda` is Re λ. It fails at a singular end that no theorem covers.
    pub fn new(half_line: &HalfLine, walker: &Walker<'_, L>, lambda: Long) -> Result<Self, Unproved> {
        let hardy = half_line.system.is_none().then(|| Hardy::new(half_line, lambda)).flatten();
        let finish = |stop, basis, hardy| Self { stop, basis, hardy, semidefinite_within: None };
        let bits = walker.setting.bits as i32;
        let stop_after =
            |halvings: i32| Stop::Before(Ball::one().scale_by_two(-walker.last_halvings() - halvings));
        let end = match &half_line.end {
            End::Infinite => return Ok(finish(Stop::Never, None, hardy)),
            End::Regular(_, boundary) => {
                return Ok(finish(Stop::End, Some(boundary.resized().basis()), hardy));
            }
            End::Singular(point) => point,
        };
        if let Some(system) = &half_line.system {
            let expressions = Expressions::<2>::new(half_line.nu, &half_line.formulas, &Anchor::of_end(end));
            let holds = |halvings: &i32| {
                let cell =
                    Polar::cell(Range::LN_2 * Range::point((-halvings).into()), Range::ONE).extended(-1.0);
                expressions.enclose(cell).is_some_and(|values| system.is_semidefinite(&values))
            };
            let found =
                (walker.last_halvings()..).take(MOST_HALVINGS).find(holds).ok_or(Unproved::Semidefinite)?;
            let semidefinite_within = Some(Ball::one().scale_by_two(-found - 1));
            return Ok(Self { semidefinite_within, ..finish(stop_after(bits / 2), None, None) });
        }
        let hardy = hardy.filter(Hardy::closes_in);
        let max_root = if hardy.is_some() { QUICK_ROOT } else { MAX_ROOT };
        match Principal::new(half_line, &walker.setting, walker.last_halvings(), max_root) {
            Some(Principal { distance, basis }) => Ok(finish(Stop::Before(distance), Some(basis), hardy)),
            None if hardy.is_some() => Ok(finish(stop_after(HALVINGS_PER_BIT * bits), None, hardy)),
            None => Err(Unproved::Singular { x: end.x }),
        }
    }
}

//! How a walk to a finite end is finished.

use titchmarsh_formula::MAX_ROOT;
use titchmarsh_numbers::{Ball, Field};

use crate::frobenius::Principal;
use crate::half_line::{End, HalfLine};
use crate::hardy::{HALVINGS_PER_BIT, Hardy};
use crate::matrix::Matrix;
use crate::route::{Stop, Walker};
use crate::{Long, Unproved};

/// A series in a higher root of the distance is slower than Hardy's bound.
const QUICK_ROOT: usize = 12;

pub(crate) struct Finish<const L: usize> {
    pub stop: Stop<L>,
    /// The solutions that the end admits, at the stop, if they are known.
    pub basis: Option<Matrix<L>>,
    /// A bound that may end the walk earlier.
    pub hardy: Option<Hardy>,
}

impl<const L: usize> Finish<L> {
    /// `lambda` is Re λ. It fails at a singular end that no theorem covers.
    pub fn new(half_line: &HalfLine, walker: &Walker<'_, L>, lambda: Long) -> Result<Self, Unproved> {
        let hardy = Hardy::new(half_line, lambda);
        let x = match &half_line.end {
            End::Infinite => return Ok(Self { stop: Stop::Never, basis: None, hardy }),
            End::Regular(_, boundary) => {
                return Ok(Self { stop: Stop::End, basis: Some(boundary.resized().basis()), hardy });
            }
            End::Singular(point) => point.x,
        };
        let hardy = hardy.filter(Hardy::closes_in);
        let max_root = if hardy.is_some() { QUICK_ROOT } else { MAX_ROOT };
        match Principal::new(half_line, &walker.setting, walker.last_halvings(), max_root) {
            Some(Principal { distance, basis }) => {
                Ok(Self { stop: Stop::Before(distance), basis: Some(basis), hardy })
            }
            None if hardy.is_some() => {
                let halvings = walker.last_halvings() + HALVINGS_PER_BIT * walker.setting.bits as i32;
                Ok(Self { stop: Stop::Before(Ball::one().scale_by_two(-halvings)), basis: None, hardy })
            }
            None => Err(Unproved::Singular { x }),
        }
    }
}

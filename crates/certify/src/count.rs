//! The number of eigenvalues below a real number, and from it an enclosure of the eigenvalue of an index.
//!
//! The interval is cut into pieces too short to have an eigenvalue of their own below μ when U = 0 at
//! both ends. The count is then the number of negative eigenvalues of the form on the piecewise solutions.

use titchmarsh_formula::Point;
use titchmarsh_numbers::{Analytic, Ball, Cx, Field};

use crate::balance::Scale;
use crate::finish::Finish;
use crate::half_line::{End, HalfLine};
use crate::matrix::{Matrix, resized};
use crate::route::{Halt, Reached, Stop, Walker};
use crate::step::Step;
use crate::stiffness::{Load, Stiffness};
use crate::tail::Tail;
use crate::tree::Tree;
use crate::{Base, Equation, Long, Unproved};

/// The most that a piece's Poincaré ratio may be. Anything below one would prove the same.
const PIECE_RATIO: f64 = 0.9;
/// A piece covers at most so many halvings of the distance from a singular end.
const PIECE_HALVINGS: f64 = 3.0;
/// Bits beyond the width of the enclosure, in the first attempt.
const GUARD: u32 = 56;
/// The two bounds for the left side may differ by this many bits more than the remainders.
const LEFT_SLACK: u32 = 40;
/// The most attempts. Where a pivot vanishes at the eigenvalue, the last needs twice the bits of the first.
const RUNGS: usize = 6;

/// Is given each piece, the scale of its first step, and where it ends.
type VisitPiece<'a, T, const L: usize> =
    dyn FnMut(Stiffness<L>, &Scale, Reached<L>) -> Result<(), Halt<T>> + 'a;

/// Walks along the axis, and gathers the steps into pieces.
fn by_pieces<T, const L: usize>(
    mut walker: Walker<'_, L>,
    stop: Stop<L>,
    visit: &mut VisitPiece<'_, T, L>,
) -> Result<(), Halt<T>> {
    let (mut piece, mut first_distance) = (None::<(Step<L>, Reached<L>)>, f64::NEG_INFINITY);
    let mut close = |(piece, reached): (Step<L>, Reached<L>)| {
        let stiffness = Stiffness::of_piece(&piece.transfer)
            .filter(|_| piece.integrals.is_barrier || piece.integrals.poincare_ratio() < 1.0);
        visit(stiffness.ok_or(Halt::Imprecise)?, &piece.scale, reached)
    };
    walker.along_the_axis(stop, &mut |step, reached| {
        let distance =
            reached.to_end.filter(|_| matches!(stop, Stop::Before(_))).map_or(0.0, Ball::log2_reach);
        if let Some((open, end)) = &mut piece {
            let integrals = open.integrals.and(&step.integrals);
            if integrals.poincare_ratio() <= PIECE_RATIO && distance > first_distance - PIECE_HALVINGS {
                (open.transfer, open.integrals, *end) = (&step.transfer * &open.transfer, integrals, reached);
                return Ok(None);
            }
        }
        first_distance = distance;
        piece.replace((step, reached)).map_or(Ok(()), &mut close).map(|()| None)
    })?;
    piece.map_or(Ok(()), close)
}

/// One side at μ.
struct Side<'a> {
    half_line: &'a HalfLine,
    mu: Long,
    /// At an infinite end, an x beyond which no term of the form is negative.
    barrier_from: Option<f64>,
}

/// Is given an upper and a lower bound on a side's form at the base, and how near they are. It may settle for them.
type Settle<'a, T, const L: usize> = dyn Fn(&[Load<L>; 2], &dyn Fn() -> f64) -> Result<(), Halt<T>> + 'a;

impl<'a> Side<'a> {
    fn new(half_line: &'a HalfLine, mu: Long) -> Result<Self, Unproved> {
        let barrier_from = match half_line.end {
            End::Infinite => {
                Some(Tail::new(half_line, Cx::real(mu)).barrier_from().ok_or(Unproved::NoBarrier)?)
            }
            _ => None,
        };
        Ok(Self { half_line, mu, barrier_from })
    }

    fn walker<const L: usize>(&self, working: u32) -> Walker<'a, L> {
        Walker::new(self.half_line, Cx::real(self.mu.resize()), working, true)
    }

    /// Walks outwards until `settle` halts. The form lies below that with U = 0 at any point, and above that in which
    /// what lies beyond the point is replaced by a lower bound.
    fn bracket<T, const L: usize>(&self, working: u32, settle: &Settle<'_, T, L>) -> Result<(), Halt<T>> {
        let (nu, walker) = (self.half_line.nu, self.walker::<L>(working));
        let Finish { stop, basis, hardy, .. } = Finish::new(self.half_line, &walker, self.mu)?;
        let (mut tree, mut first_scale) = (Tree::new(), None);
        by_pieces(walker, stop, &mut |piece, scale, reached| {
            let scale = first_scale.get_or_insert_with(|| scale.clone());
            tree.push(piece).ok_or(Halt::Imprecise)?;
            let least = match (self.barrier_from, &hardy) {
                _ if !tree.is_due() => None,
                (Some(from), _) => (from <= reached.x).then(|| Matrix::new(nu, nu, &|_, _| Cx::zero())),
                (_, hardy) => {
                    hardy.as_ref().zip(reached.to_end).and_then(|(hardy, rest)| hardy.least_form(rest))
                }
            };
            let Some(least) = least else { return Ok(()) };
            let whole = tree.whole().ok_or(Halt::Imprecise)?;
            let bounds = whole.loaded(&Load::clamped(nu)).zip(whole.loaded(&Load::free(least)));
            let bounds: [_; 2] = bounds.ok_or(Halt::Imprecise)?.into();
            settle(&bounds, &|| bounds[0].log2_angle(&bounds[1], scale))
        })?;
        let load = match (&self.half_line.end, basis) {
            (End::Regular(_, boundary), _) => boundary.resized().load(1.0)?,
            (_, Some(basis)) => Load::free(Matrix::new(1, 1, &|_, _| -basis[(1, 0)] / basis[(0, 0)])),
            (_, None) => return Err(self.half_line.too_slow().into()),
        };
        let load = tree.whole().and_then(|whole| whole.loaded(&load)).ok_or(Halt::Imprecise)?;
        settle(&[load.clone(), load], &|| f64::NEG_INFINITY)
    }
}

fn attempt<const L: usize>(
    base: &Base,
    left: Option<&Side<'_>>,
    right: &Side<'_>,
    working: u32,
) -> Result<usize, Halt<()>> {
    let behind = match (base, left) {
        (Base::End(boundary), _) => {
            let load = boundary.resized::<L>().load(-1.0)?;
            [load.clone(), load]
        }
        (_, Some(left)) => *Halt::outcome(left.bracket(working, &|bounds, angle| {
            let is_close = angle() <= -f64::from(working - LEFT_SLACK);
            if is_close { Err(Halt::Done(Box::new(bounds.each_ref().map(Load::reflected)))) } else { Ok(()) }
        }))
        .map_err(Halt::at_the_left_end)?,
        (base, None) => {
            let (mut first, mut rest) = (None, Tree::new());
            by_pieces(right.walker::<L>(working), Stop::End, &mut |piece, _, _| match first {
                None => {
                    first = Some(piece);
                    Ok(())
                }
                Some(_) => rest.push(piece).ok_or(Halt::Imprecise),
            })?;
            let rest = if rest.is_empty() { None } else { Some(rest.whole().ok_or(Halt::Imprecise)?) };
            let Base::Coupled(factor) = base else { return Err(Halt::Imprecise) };
            return first
                .and_then(|first| first.count_around(rest.as_ref(), resized(**factor)))
                .ok_or(Halt::Imprecise);
        }
    };
    Halt::outcome(right.bracket(working, &|bounds, angle| {
        match [0, 1].map(|k| behind[k].count_with(&bounds[k])) {
            [Some(fewest), Some(most)] if fewest == most => Err(Halt::Done(most)),
            [Some(_), Some(_)] if left.is_none() || angle() > -f64::from(working) => Ok(()),
            _ => Err(Halt::Imprecise),
        }
    }))
}

impl Equation {
    /// The same problem with its base at x, if it has a base inside the interval and x is clear of the breakpoints and
    /// the ends. Counts are the same from every base, and quickest from one outside the barriers.
    pub fn with_base(mut self, x: f64) -> Self {
        if let (Base::Inside(left), Ok(base)) = (&mut self.base, Point::at(x)) {
            HalfLine::move_base([left, &mut self.right], base);
        }
        self
    }

    /// The number of eigenvalues below μ, which is shown to have no essential spectrum below it.
    /// μ may be as near as 2^−bits to an eigenvalue.
    pub fn count_below(&self, mu: Long, bits: f64) -> Result<usize, Unproved> {
        let left = self
            .base
            .left()
            .map(|left| Side::new(left, mu))
            .transpose()
            .map_err(Unproved::at_the_left_end)?;
        let right = Side::new(&self.right, mu)?;
        let first = (bits.max(0.0) as u32).saturating_add(GUARD + 8 * self.right.nu as u32);
        let rungs = self.rungs(first, RUNGS);
        for &working in &rungs {
            match crate::with_limbs!(working, attempt(&self.base, left.as_ref(), &right, working)) {
                Ok(count) => return Ok(count),
                Err(Halt::Unproved(obstacle)) => return Err(obstacle),
                Err(_) => {}
            }
        }
        Err(Unproved::Precision { bits: rungs.last().copied().unwrap_or(first) })
    }

    /// Proves that the eigenvalue of this index, counted from 0 with multiplicity, lies within `radius` of
    /// `centre`. Others may lie there too.
    pub fn confirm_eigenvalue(&self, index: usize, centre: Long, radius: Long) -> Result<(), Unproved> {
        if !radius.is_positive() || !centre.is_finite() {
            return Err(Unproved::Lambda);
        }
        let bits = centre.log2_reach().max(0.0) - radius.log2_reach();
        let above = self.count_below(centre + radius, bits)?;
        let below = self.count_below(centre - radius, bits)?;
        if (below..above).contains(&index) { Ok(()) } else { Err(Unproved::Index { index, below, above }) }
    }
}

//! The half-line as a binary tree of cells, grown on demand and shared by all values of λ.
//!
//! A cell depends only on its place, so results do not depend on which cells are kept.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, OnceLock};

use titchmarsh_formula::FormulaError;
use titchmarsh_numbers::Real;
use titchmarsh_operator::{EndKind, Position, Sampler, Stretch, Survey};

use crate::knots::{Joiner, Products};
use crate::{Cell, REACH};

/// The roots of the tail are [0, 2], [2, 4], [4, 8] and so on, as far as 2^OCTAVES.
const OCTAVES: usize = 128;
const NEAR_OCTAVES: usize = 8;
/// The distance from a singular end is halved this often at most.
const SINGULAR_OCTAVES: i32 = 450;
/// Cells beyond this many bytes are rebuilt each time.
const CACHE_BYTES: usize = 96 << 20;
/// A cell of many channels is large, so in doubles there is room for at least this many bytes times ν².
const CACHE_BYTES_PER_ENTRY: usize = 8 << 10;
/// In wide floats a step costs more than its cell, and a solver may have a mesh for each precision.
const WIDE_CACHE_BYTES: usize = 2 << 20;
/// A cut with at most this many significant bits is reached by halving. Any other gets a cell of its own.
const DYADIC_BITS: u32 = 24;

/// What to do with a cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// Visit its halves.
    Split,
    /// Go on to what lies behind it.
    Next,
    /// End the walk.
    Stop,
}

/// The cells of an operator, in the scalar `T`.
#[derive(Debug)]
pub struct Mesh<T> {
    sampler: Sampler<T>,
    reach: f64,
    /// One for each finite span, then the first octaves of the tail.
    roots: Vec<OnceLock<Box<Cell<T>>>>,
    /// The other octaves, which few ways reach.
    far_roots: OnceLock<Vec<OnceLock<Box<Cell<T>>>>>,
    kept: AtomicUsize,
    products: Products,
}

struct Walk<'a, T> {
    lo: f64,
    hi: f64,
    leftwards: bool,
    visit: &'a mut dyn FnMut(&Cell<T>) -> Verdict,
}

impl Mesh<f64> {
    /// The mesh in doubles.
    pub fn in_doubles(survey: Arc<Survey>) -> Result<Self, FormulaError> {
        Self::new(survey, f64::MANTISSA_DIGITS - 1, REACH)
    }
}

impl<T: Real> Mesh<T> {
    /// A mesh for a working precision of 2^−bits, on whose steps each root of the characteristic equation
    /// times the half-length is at most `reach`. For a scalar equation in doubles that must not exceed [`REACH`].
    pub fn new(survey: Arc<Survey>, bits: u32, reach: f64) -> Result<Self, FormulaError> {
        let sampler = Sampler::new(survey, bits)?;
        let roots = (0..sampler.spans().len() + NEAR_OCTAVES).map(|_| OnceLock::new()).collect();
        Ok(Self {
            sampler,
            reach,
            roots,
            far_roots: OnceLock::new(),
            kept: AtomicUsize::new(0),
            products: Products::default(),
        })
    }

    /// The step across a cell that has knots.
    #[inline]
    pub fn joined<'a>(&self, cell: &'a Cell<T>) -> &'a Cell<T> {
        self.joiner().joined(cell)
    }

    pub(crate) fn joiner(&self) -> Joiner<'_, T> {
        Joiner { sampler: &self.sampler, reach: self.reach, products: &self.products }
    }

    /// The source of the coefficients.
    pub fn sampler(&self) -> &Sampler<T> {
        &self.sampler
    }

    /// Half the order.
    pub fn nu(&self) -> usize {
        self.sampler.survey().operator.nu
    }

    /// The right end of the last cell.
    pub fn far_end(&self) -> Position {
        let span = self.sampler.spans().len() - 1;
        let at = match self.sampler.survey().kind() {
            EndKind::Singular => -1.0.scale_by_two(-SINGULAR_OCTAVES),
            _ => self.sampler.spans()[span].hi.min(1.0.scale_by_two(OCTAVES as i32)),
        };
        Position { span, at }
    }

    /// Visits cells that cover the way from one position to another, in order, each before its halves.
    /// Returns whether it arrived without being stopped.
    pub fn walk(
        &self,
        from: Position,
        to: Position,
        visit: &mut dyn FnMut(&Cell<T>) -> Verdict,
    ) -> Result<bool, FormulaError> {
        let leftwards = to < from;
        let (first, last) = if leftwards { (to, from) } else { (from, to) };
        let ordered = |lo: usize, hi: usize| (lo..=hi).map(move |k| if leftwards { lo + hi - k } else { k });
        let mut walk = Walk { lo: 0.0, hi: 0.0, leftwards, visit };
        for index in ordered(first.span, last.span) {
            let span = &self.sampler.spans()[index];
            walk.lo = if index == first.span { first.at } else { span.lo };
            walk.hi = if index == last.span { last.at } else { span.hi };
            let octave = |at: f64| ((at.max(1.0).to_bits() >> 52) as usize - 1023).min(OCTAVES - 1);
            let (least, most) = if span.hi.is_finite() { (0, 0) } else { (octave(walk.lo), octave(walk.hi)) };
            for k in ordered(least, most) {
                let edge = 1.0.scale_by_two(k as i32);
                let (lo, hi) = if k == 0 { (span.lo, span.hi.min(2.0)) } else { (edge, 2.0 * edge) };
                let far =
                    || &self.far_roots.get_or_init(|| (0..OCTAVES).map(|_| OnceLock::new()).collect())[k];
                let root = self.roots.get(index + k).unwrap_or_else(far);
                if !self.enter(Stretch { span: index, lo, hi }, Some(root), &mut walk)? {
                    return Ok(false);
                }
            }
        }
        Ok(true)
    }

    fn enter(
        &self,
        stretch: Stretch,
        slot: Option<&OnceLock<Box<Cell<T>>>>,
        walk: &mut Walk<'_, T>,
    ) -> Result<bool, FormulaError> {
        let clipped = Stretch { lo: stretch.lo.max(walk.lo), hi: stretch.hi.min(walk.hi), ..stretch };
        if clipped.lo >= clipped.hi {
            return Ok(true);
        }
        let is_whole = clipped == stretch;
        let is_dyadic = |at: f64| at.to_bits().trailing_zeros() >= f64::MANTISSA_DIGITS - DYADIC_BITS;
        if !(is_whole || is_dyadic(clipped.lo) && is_dyadic(clipped.hi)) {
            return self.enter(clipped, None, walk);
        }
        let passing;
        let (cell, is_kept) = match slot.and_then(OnceLock::get) {
            Some(cell) => (cell, true),
            None => {
                let cell = self.build(stretch)?;
                let room = match T::HAS_RANGE_OF_DOUBLES {
                    true => CACHE_BYTES.max(CACHE_BYTES_PER_ENTRY * self.nu().pow(2)),
                    false => WIDE_CACHE_BYTES,
                };
                match slot.filter(|_| self.kept.load(Ordering::Relaxed) < room) {
                    Some(slot) => {
                        self.kept.fetch_add(cell.bytes(), Ordering::Relaxed);
                        (slot.get_or_init(|| cell), true)
                    }
                    None => {
                        passing = cell;
                        (&passing, false)
                    }
                }
            }
        };
        match if is_whole { (walk.visit)(cell) } else { Verdict::Split } {
            Verdict::Split if cell.can_split() => {}
            verdict => return Ok(verdict == Verdict::Next),
        }
        let middle = stretch.lo.midpoint(stretch.hi);
        for side in if walk.leftwards { [1, 0] } else { [0, 1] } {
            let half =
                if side == 0 { Stretch { hi: middle, ..stretch } } else { Stretch { lo: middle, ..stretch } };
            if !self.enter(half, is_kept.then(|| &cell.halves[side]), walk)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Kept apart, so that the frames of the recursion stay small.
    #[inline(never)]
    fn build(&self, stretch: Stretch) -> Result<Box<Cell<T>>, FormulaError> {
        Cell::new(&self.sampler, stretch, self.reach)
    }
}

impl<T> Cell<T> {
    /// Whether doubles can name its middle, and its halves stay in their range.
    pub fn can_split(&self) -> bool {
        let Stretch { lo, hi, .. } = self.stretch;
        hi - lo > (4.0 * f64::EPSILON * lo.abs().max(hi.abs())).max(1e-280)
    }
}

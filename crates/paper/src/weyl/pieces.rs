//! [left, X] as a row of pieces, on each of which q is smooth, so that no step of a Runge–Kutta method can
//! jump over a feature. Towards a singular point the pieces shrink until what is left does not matter.

use std::sync::Arc;

use titchmarsh_formula::{Branch, Formula, Interval, Program, short};
use titchmarsh_numbers::Field;

use crate::disc::Disc;
use crate::fault::Unsupported;
use crate::nest::value;
use crate::scalar::C;

/// The last piece at a singular point is taken as constant once ∫ |q − constant| is below this.
const NEGLIGIBLE: f64 = 1e-16;
/// Or once it is this narrow, and then that integral counts as error.
const NARROWEST: f64 = 1e-140;
/// Only from this width down is it worth asking for that integral.
const NARROW: f64 = 1e-3;
const MAX_PIECES: usize = 20_000;

/// An interval of t = x − anchor.
#[derive(Clone, Debug)]
pub(super) struct Piece {
    pub anchor: f64,
    pub lo: f64,
    pub hi: f64,
    program: Arc<Program<f64>>,
    /// Whether q is replaced by its value in the middle.
    flat: bool,
    /// A bound on the integral of the error of q.
    pub uncertainty: f64,
}

impl Piece {
    /// q at t.
    pub fn q(&self, t: f64) -> f64 {
        value(&self.program, if self.flat { 0.5 * (self.lo + self.hi) } else { t })
    }
}

/// One half of a branch, about the branch's end.
struct Half {
    order: usize,
    anchor: f64,
    real: Arc<Program<f64>>,
    complex: Program<C>,
    ranges: Program<Interval>,
}

impl Half {
    fn new(order: usize, formula: &Formula, anchor: f64) -> Result<Self, Unsupported> {
        Ok(Self {
            order,
            anchor,
            real: Arc::new(Program::about(formula, anchor)?),
            complex: Program::about(formula, C::real(anchor))?,
            ranges: Program::about(formula, Interval::from_f64(anchor))?,
        })
    }

    /// The interval as one piece, if it can be.
    fn piece(&self, lo: f64, hi: f64) -> Option<Piece> {
        let (middle, width, at_anchor) = (0.5 * (lo + hi), hi - lo, lo == 0.0 || hi == 0.0);
        let rounding = width * self.ranges.range(Interval::from_f64(middle)).width();
        let disc = Disc::around(&self.complex, lo, hi);
        // The second term is the size of q that bends a solution over this width.
        let flat = !(disc.radius <= disc.centre.abs() + width.powi(-(self.order as i32)).min(f64::MAX));
        let missed = match (flat, at_anchor) {
            (false, false) => 0.0,
            (false, true) => f64::EPSILON * self.anchor.abs() * disc.centre.abs(),
            (true, true) if width < NARROW => {
                let missed = 2.0 * width * self.ranges.near_anchor(lo + hi).mean_variation();
                (missed <= NEGLIGIBLE.max(rounding) || width < NARROWEST).then_some(missed)?
            }
            (true, _) => return None,
        };
        Some(Piece {
            anchor: self.anchor,
            lo,
            hi,
            program: self.real.clone(),
            flat,
            uncertainty: rounding + missed,
        })
    }

    /// Appends the pieces of an interval, from right to left.
    fn divide(&self, lo: f64, hi: f64, pieces: &mut Vec<Piece>) -> Result<(), Unsupported> {
        let mut stack = vec![(lo, hi)];
        while let Some((lo, hi)) = stack.pop() {
            let middle = 0.5 * (lo + hi);
            match self.piece(lo, hi) {
                Some(piece) if pieces.len() < MAX_PIECES => pieces.push(piece),
                None if hi - lo > f64::EPSILON * middle.abs() => stack.extend([(lo, middle), (middle, hi)]),
                _ => {
                    return Err(Unsupported::Setting(format!(
                        "q overflows or varies too fast near x = {} for the Riccati equation; lower the match \
                         point, or use the default method",
                        short(self.anchor + middle)
                    )));
                }
            }
        }
        Ok(())
    }
}

/// The pieces from the match point, which lies in the last branch, to the left end.
pub(super) fn divide(order: usize, branches: &[Branch], match_point: f64) -> Result<Vec<Piece>, Unsupported> {
    let (mut pieces, mut end) = (Vec::new(), match_point);
    for Branch { start, formula } in branches.iter().rev() {
        let half = 0.5 * (end - start.x);
        if half > 0.0 {
            Half::new(order, formula, end)?.divide(-half, 0.0, &mut pieces)?;
            Half::new(order, formula, start.x)?.divide(0.0, half, &mut pieces)?;
        }
        end = start.x;
    }
    Ok(pieces)
}

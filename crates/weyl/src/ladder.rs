//! The working precisions through which every result climbs until its error meets the tolerance.

use std::f64::consts::{LOG2_10, LOG10_2};

use crate::{Cause, Failure, MAX_BITS};

/// The working precision lies this many bits below the goal, for the rounding of many steps.
const ROUNDING_MARGIN: f64 = 11.0;
/// A rung allows for this many bits more than the one before it lost.
const RETRY_MARGIN: f64 = 6.0;
/// The precision is raised to at most this many bits beyond the tolerance.
const MOST_EXTRA_BITS: f64 = 200.0;
/// Working precisions are multiples of this, so that values share their cells.
const BITS_STEP: u32 = 8;
/// The working precision of doubles.
const DOUBLE_BITS: u32 = f64::MANTISSA_DIGITS - 1;
/// The lowest rung.
const LEAST_BITS: u32 = 64;
/// The working precisions of double-doubles. They are few, so that values share their lanes and tables.
const DOUBLED_BITS: [u32; 2] = [72, 96];
/// A relative error above this power of two does not tell how many more bits are needed.
const NO_DIGIT: f64 = -2.0;

/// The state of one climb. Tolerances and errors are relative, and are binary logarithms.
#[derive(Clone, Copy, Debug)]
pub struct Ladder {
    tolerance: f64,
    lost: f64,
    most: u32,
    /// Whether the problem has shown scales past the range of double-doubles.
    needs_range: bool,
    /// Whether an attempt on a rung has fallen short.
    is_raised: bool,
}

impl Ladder {
    /// At the rung that serves a result which loses no bits.
    pub fn new(tolerance: f64) -> Self {
        let most = ((MOST_EXTRA_BITS - tolerance) as u32).min(MAX_BITS) / BITS_STEP * BITS_STEP;
        Self { tolerance, lost: 0.0, most, needs_range: false, is_raised: false }
    }

    /// At the rung that serves a result which had this error in doubles.
    pub fn after_doubles(tolerance: f64, error: f64) -> Self {
        Self::after(DOUBLE_BITS, tolerance, error)
    }

    /// The same after an attempt in any working precision. One that left no digit may have lost more than it had.
    pub fn after(bits: u32, tolerance: f64, error: f64) -> Self {
        let unseen = bits.saturating_sub(DOUBLE_BITS) / 2;
        let lost = if error < 0.0 { (error + f64::from(bits)).max(0.0) } else { f64::from(bits + unseen) };
        Self { lost, ..Self::new(tolerance) }
    }

    /// At the first rung with at least this working precision, and without a limit on extra bits.
    pub fn from_bits(bits: u32) -> Self {
        Self::new(ROUNDING_MARGIN - f64::from(bits)).without_limit()
    }

    /// The same without the limit on extra bits, for a result that is known to need only precision.
    pub fn without_limit(self) -> Self {
        Self { most: MAX_BITS / BITS_STEP * BITS_STEP, ..self }
    }

    /// The working precision is 2^−bits.
    pub fn bits(&self) -> u32 {
        ((ROUNDING_MARGIN - self.goal()) as u32).next_multiple_of(BITS_STEP).clamp(LEAST_BITS, self.most)
    }

    /// The working precision of this rung in double-doubles, if those serve it.
    pub fn doubled_bits(&self) -> Option<u32> {
        DOUBLED_BITS.into_iter().find(|&bits| self.bits() <= bits && !self.needs_range)
    }

    /// Takes the rung again in a wide float, if the range of double-doubles may be why an attempt failed.
    pub fn widen_after(&mut self, failure: &Failure) -> bool {
        let is_doubled = self.doubled_bits().is_some();
        self.needs_range = true;
        is_doubled && !failure.is_final
    }

    /// The error that the result may have.
    pub fn tolerance(&self) -> f64 {
        self.tolerance
    }

    /// The error that the inputs of this rung may have.
    pub fn goal(&self) -> f64 {
        self.tolerance - self.lost
    }

    /// The goal of a start whose way grows like a power of it. What doubles lost on so long a way is mostly their rounding.
    pub fn goal_of_long_way(&self) -> f64 {
        if self.is_raised { self.goal() } else { self.tolerance - 0.25 * self.lost }
    }

    /// Whether an earlier attempt has fallen short.
    pub fn is_retry(&self) -> bool {
        self.lost > 0.0
    }

    /// Moves up by as much as an attempt with this error needs, unless this is the highest rung.
    pub fn raise(&mut self, error: f64) -> bool {
        let bits = self.bits();
        self.is_raised = true;
        let short = if error < NO_DIGIT {
            (error - self.tolerance).max(0.0) + RETRY_MARGIN
        } else {
            self.lost.max(64.0)
        };
        if bits < self.most {
            self.lost =
                (self.lost + short).min(f64::from(self.most) + self.tolerance - ROUNDING_MARGIN + 1.0);
        }
        bits < self.most
    }

    /// The failure of the last attempt, with its working precision, its error and a likely cause.
    pub fn failure(bits: u32, error: f64, cause: &str) -> Failure {
        let reached = if error < NO_DIGIT {
            format!("the relative error is still 1e{}", (error / LOG2_10).ceil())
        } else {
            "no digit is certain".into()
        };
        let digits = (f64::from(bits) * LOG10_2) as u32;
        Failure::new(
            Cause::Tolerance,
            format!("the tolerance is not met: with {digits} working digits {reached}; {cause}"),
        )
    }
}

#[test]
fn a_climb_pays_for_what_was_lost_and_ends() {
    let mut ladder = Ladder::new(-100.0);
    assert_eq!((ladder.bits(), ladder.doubled_bits()), (112, None));
    assert_eq!(Ladder::after_doubles(-41.0, -38.0).doubled_bits(), Some(72));
    assert!(ladder.raise(-60.0) && ladder.bits() >= 152 && ladder.is_retry());
    for error in [f64::NAN, f64::INFINITY, -100.5] {
        let mut ladder = Ladder::after_doubles(-40.0, error);
        assert!((0..40).any(|_| !ladder.raise(error)));
        assert_eq!(ladder.bits(), 240);
    }
}

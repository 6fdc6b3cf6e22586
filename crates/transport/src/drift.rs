//! What the steps of a sweep do to the size of a solution.
//!
//! A step's error within the span of the frame stays as it is. The part that leaves the span comes back, but as no more than the
//! largest angle to which it grows on the way. That may be reached within a step.

use titchmarsh_numbers::{Packed, Real};

/// A rise of the angle by less than this factor leaves no peak to speak of.
const STEEP: usize = 4;

/// The account, in units of the working precision.
#[derive(Clone, Copy, Debug)]
pub struct Drift<S> {
    steps: f64,
    largest: S,
    /// The last two angles, which are at least one.
    last: Option<[S; 2]>,
}

impl<S: Real> Default for Drift<S> {
    fn default() -> Self {
        Self { steps: 0.0, largest: S::zero(), last: None }
    }
}

impl<S: Real> Drift<S> {
    /// Takes in the error of a step, and the angle at its end.
    #[inline]
    pub fn add(&mut self, error: f64, angle: S) {
        let (now, mut peak) = (angle + S::one(), angle);
        let [earlier, before] = self.last.unwrap_or([now; 2]);
        if before > earlier.mul_count(STEEP) {
            // It has gone on rising at that rate, and then fallen as fast.
            peak = (before * (now / earlier).sqrt()).larger(angle);
        }

        let largest = if peak > self.largest || !peak.is_finite() { peak } else { self.largest };
        *self = Self { steps: self.steps + error, largest, last: Some([before, now]) };
    }

    /// The relative error of the size.
    pub fn total(&self) -> S {
        S::from_f64(self.steps).larger(self.largest)
    }
}

#[test]
fn the_peak_between_two_steps_is_found() {
    let mut drift = Drift::default();
    for step in 0..8 {
        drift.add(1.0, 1e12 * (-4.0 * (f64::from(step) - 4.4).abs()).exp());
    }
    assert!((drift.total() / 1e12 - 1.0).abs() < 1e-6);
}

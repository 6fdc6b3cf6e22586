//! The terms that a proof adds to a radius, by name, so that tests can leave each one out.

use titchmarsh_numbers::{Ball, Field};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Remainder {
    /// The Taylor terms that a step leaves out.
    Taylor,
    /// The same for the series in a root of the distance from an end.
    Puiseux,
    /// The same for the series of a principal solution.
    Frobenius,
    /// The change across the gap at an end, a jump or a singular point.
    Gap,
    /// The radius of the Weyl disc.
    Disc,
    /// The bound of Lemma 3.1.
    Levinson,
    /// The form of a short-range q, where λ is its limit.
    Threshold,
    /// The error of the square root that scales a boundary condition.
    Root,
    /// The distance from a midpoint to the number that is printed.
    Printing,
}

#[cfg(test)]
thread_local! {
    pub(crate) static LEFT_OUT: std::cell::Cell<Option<Remainder>> = const { std::cell::Cell::new(None) };
}

impl Remainder {
    #[cfg(test)]
    fn is_left_out(self) -> bool {
        LEFT_OUT.get() == Some(self)
    }

    #[cfg(not(test))]
    fn is_left_out(self) -> bool {
        false
    }

    /// The bound, as this remainder.
    pub fn declare<const L: usize>(self, bound: Ball<L>) -> Ball<L> {
        if self.is_left_out() { Ball::zero() } else { bound }
    }
}

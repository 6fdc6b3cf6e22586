//! Coordinates along a half-line.

use crate::Regularity;

/// A part of a segment with one origin: x = anchor + unit · at, for `at` from `lo` to `hi`.
///
/// A singular point is always an anchor, so that it can be approached as closely as doubles allow.
#[derive(Clone, Debug)]
pub struct Span {
    /// The index of the segment.
    pub segment: usize,
    /// −1 if the anchor is the right end, else 0.
    pub lo: f64,
    /// 0 if the anchor is the right end, 1 if it is the left end, and ∞ for the tail.
    pub hi: f64,
    /// The coefficients at the anchor.
    pub end: Regularity,
    /// The anchor as a double.
    pub anchor: f64,
    /// The unit as a double.
    pub unit: f64,
}

/// A point of the half-line. The order of positions is that of x.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd)]
pub struct Position {
    /// The index of the span.
    pub span: usize,
    /// The coordinate in it.
    pub at: f64,
}

/// An interval within one span.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Stretch {
    /// The index of the span.
    pub span: usize,
    /// The left end.
    pub lo: f64,
    /// The right end.
    pub hi: f64,
}

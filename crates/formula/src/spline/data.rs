//! What defines a spline.

use std::sync::Arc;

use super::decimals::Decimals;

/// Rising knots, and what holds between them.
#[derive(Clone, Debug)]
pub(super) struct Data {
    pub knots: Arc<Decimals>,
    /// The value at each knot; or, piece after piece, the coefficients of rising powers of the distance from its start.
    pub numbers: Arc<Decimals>,
    pub degree: usize,
    /// Whether the numbers are values.
    pub interpolates: bool,
}

impl Data {
    pub fn pieces(&self) -> usize {
        self.knots.values().len() - 1
    }

    /// The place among the numbers of the value at the start of a piece.
    pub fn start_of(&self, piece: usize) -> usize {
        if self.interpolates { piece } else { piece * (self.degree + 1) }
    }
}

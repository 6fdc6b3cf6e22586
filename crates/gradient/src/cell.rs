//! What the walk asks of the cells, whatever scalar they work in.

use std::sync::Arc;

use titchmarsh_formula::FormulaError;
use titchmarsh_numbers::Cx;
use titchmarsh_operator::Stretch;

/// A series may leave out this many roundings.
pub(crate) const RESOLVED: f64 = 4.0;

/// What is known of a coefficient or of a change on a cell.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Figures {
    /// A bound on its modulus.
    pub size: f64,
    /// What its series leaves out, in units of the working precision.
    pub truncation: f64,
    /// The size of the numbers that were rounded in it.
    pub noise: f64,
}

impl Figures {
    /// Whether the series has all the digits that the rounding leaves. Near the underflow of doubles it is taken as it is.
    pub fn is_resolved(&self, leeway: f64) -> bool {
        let size = self.size + self.noise;
        self.truncation <= RESOLVED * leeway * size && size.is_finite() || size < 1e-280
    }
}

/// What a cell is asked for.
pub(crate) struct Task<'a, S> {
    pub lambda: Cx<S>,
    /// The solutions at an edge, by columns, in the cell's gauge.
    pub state: &'a [Cx<S>],
    /// Whether that is the right edge.
    pub from_right: bool,
    /// The root of the weight of each entry in the norm.
    pub scales: &'a [f64],
    /// How many of the changes are wanted, and the direction of λ.
    pub changes: (usize, usize),
    /// Factors of the integrand at the nodes, each of which gives sums of its own.
    pub windows: &'a [Vec<S>],
}

/// What it gives.
pub(crate) struct Sums<S> {
    /// For the factor one and each window, and within those for each change, the form on the columns.
    pub forms: Vec<Cx<S>>,
    /// The solutions at the other edge.
    pub state: Vec<Cx<S>>,
    /// The root of the mean square of each entry, in the column where that is largest.
    pub means: Vec<S>,
    /// The sum of the sizes of the Taylor terms, which is what cancels in the solutions.
    pub growth: f64,
}

/// The series on a cell, seen in the scalar `S`.
pub(crate) trait Cell<S>: Send + Sync {
    /// Those of the coefficients, and then those of the changes.
    fn figures(&self) -> &[Figures];
    /// Its length in x.
    fn length(&self) -> f64;
    /// The coefficients have been divided by two to this power.
    fn gauge(&self) -> i32;
    /// A change at the nodes, times their weights in x.
    fn change(&self, index: usize) -> Vec<Cx<S>>;
    /// `None` if the cell is too long for the Taylor series.
    fn sums(&self, task: &Task<'_, S>) -> Option<Sums<S>>;
}

/// The cells of one side in one precision.
pub(crate) trait Cells<S>: Send + Sync {
    /// Those that a stretch has between the knots of tables, from left to right. Without knots it is one.
    fn cells(&self, stretch: Stretch) -> Result<Parts<S>, FormulaError>;
    /// The cell between two distances on a ray from a corner in the tail.
    fn on_ray(
        &self,
        corner: f64,
        direction: Cx<f64>,
        ends: [f64; 2],
    ) -> Result<Box<dyn Cell<S>>, FormulaError>;
    /// The distance from the anchor of its span of each node of a cell.
    fn nodes(&self, stretch: Stretch) -> Result<Vec<S>, FormulaError>;
    /// The unit of a span.
    fn unit(&self, span: usize) -> Result<S, FormulaError>;
    /// The complement of the error function, in the working precision.
    fn erfc(&self, x: S) -> S;
    /// The gap between one and the next number of the scalar that does the work, in units of the working precision.
    fn epsilon(&self) -> f64;
    /// The part of the usual noise that the formulas have, and of the usual truncation that is allowed. It is small where they are
    /// sampled in more bits.
    fn leeway(&self) -> f64;
}

pub(crate) type Parts<S> = Arc<[Arc<dyn Cell<S>>]>;

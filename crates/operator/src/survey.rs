//! What an operator is like along a half-line, whatever λ is.

use crate::segments::segments;
use crate::{Infinity, Operator, Refusal, Regularity, Segment};

/// Everything about an operator that does not depend on λ.
#[derive(Clone, Debug)]
pub struct Survey {
    /// The operator.
    pub operator: Operator,
    /// From left to right. The last one is finite if the breakpoints never end.
    pub segments: Vec<Segment>,
    /// The right end.
    pub infinity: Infinity,
}

/// What lies at the right end.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum EndKind {
    /// A finite point up to which the coefficients are integrable.
    Regular,
    /// Any other finite point.
    Singular,
    /// Infinity.
    Infinite,
}

impl Survey {
    /// Surveys an operator. It is refused unless it is regular everywhere before its right end.
    pub fn new(operator: Operator) -> Result<Self, Refusal> {
        let segments = segments(&operator)?;
        let infinity = Infinity::new(&operator, &segments)?;
        Ok(Self { operator, segments, infinity })
    }

    /// The last segment.
    pub fn last(&self) -> &Segment {
        &self.segments[self.segments.len() - 1]
    }

    /// What lies at the right end.
    pub fn kind(&self) -> EndKind {
        match (&self.operator.right, self.last().ends[1]) {
            (None, _) => EndKind::Infinite,
            (_, Regularity::Singular(_)) => EndKind::Singular,
            _ => EndKind::Regular,
        }
    }

    /// Whether the breakpoints never end, so that the segments stop short of the right end.
    pub fn is_endless(&self) -> bool {
        self.operator.right.is_none() && self.last().end.is_some()
    }
}

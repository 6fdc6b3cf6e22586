//! What an operator is like along a half-line, whatever λ is.

use crate::segments::segments;
use crate::{Infinity, Operator, Refusal, Segment};

/// Everything about an operator that does not depend on λ.
#[derive(Clone, Debug)]
pub struct Survey {
    /// The operator.
    pub operator: Operator,
    /// From left to right. The last one is finite if the breakpoints never end.
    pub segments: Vec<Segment>,
    /// The tail.
    pub infinity: Infinity,
}

impl Survey {
    /// Surveys an operator, and refuses it unless it is regular at every finite point and limit-point.
    pub fn new(operator: Operator) -> Result<Self, Refusal> {
        let segments = segments(&operator)?;
        let infinity = Infinity::new(&operator, &segments)?;
        Ok(Self { operator, segments, infinity })
    }
}

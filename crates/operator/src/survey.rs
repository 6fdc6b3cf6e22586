//! What an operator is like along a half-line, whatever λ is.

use crate::segments::segments;
use crate::{Class, Infinity, Operator, Refusal, Regularity, Segment};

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
        let mut survey = Self { operator, segments, infinity };
        if let Some(obstacle) = survey.infinity.obstacle.take() {
            let class = survey.class_of_channels().ok_or(obstacle)?;
            let Infinity { class: own, continuum, is_by_channels, .. } = &mut survey.infinity;
            (*own, *continuum, *is_by_channels) = (class, class.continuum, true);
        }
        Ok(survey)
    }

    fn class_of_channels(&self) -> Option<Class> {
        let classes: Vec<Class> = self.channels()?.iter().map(|channel| channel.infinity.class).collect();
        self.operator.system.as_ref()?.class_of_channels(
            &self.infinity.tails,
            &classes,
            self.operator.right.is_some(),
        )
    }

    /// Each channel of a system by itself on the last segment, if only q couples them and the end is not regular. Positions in
    /// the last span mean the same in all of them as they do here.
    pub fn channels(&self) -> Option<Vec<Self>> {
        (self.kind() != EndKind::Regular && !self.is_endless() && self.infinity.period.is_none())
            .then_some(())?;
        let surveyed = |operator: Operator| {
            let mut survey = Self::new(operator).ok().filter(|own| own.infinity.period.is_none())?;
            let [Segment { end, ends: [_, regularity], .. }] = &mut survey.segments[..] else { return None };
            if end.is_some() && *regularity == Regularity::Analytic {
                // Distances then count from the end.
                *regularity = Regularity::Root(1);
            }
            Some(survey)
        };
        self.operator
            .system
            .as_ref()?
            .uncoupled(&self.operator, self.last())?
            .into_iter()
            .map(surveyed)
            .collect()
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

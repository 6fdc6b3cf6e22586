//! What the survey tells the planner about the part of the tail that it has not walked.

use std::sync::{Arc, OnceLock};

use titchmarsh_formula::{Interval, Tail};
use titchmarsh_numbers::rough_log2;
use titchmarsh_operator::{Continuum, EndKind, Position, Sampler, Survey};
use titchmarsh_transport::Cell;

use crate::defect::Local;
use crate::ripple::Ripple;
use crate::tile::Tile;
use crate::touching::slow_order;

/// No turning point lies ahead if λ keeps this part of the present |λ − q| away from the tail's values.
const CLEARANCE: f64 = 0.25;
/// Where the tail's values are not known, this many quiet octaves stand for all.
const QUIET_OCTAVES: usize = 40;
/// An octave of more cells than this is too costly to be followed by many more.
const CROWDED: usize = 32;
/// Coefficients beyond this size are past the range in which products of them are safe.
const HUGE: f64 = 1e100;
/// Octaves whose range of q is remembered.
const REMEMBERED: usize = 32;

#[derive(Debug)]
pub(crate) struct Outlook {
    pub(crate) survey: Arc<Survey>,
    /// The index of the span that reaches the end, unless that is regular or the breakpoints never end.
    pub(crate) span: Option<usize>,
    /// Its unit.
    unit: f64,
    /// The tail of q, for (7.1) with a formula and an infinite end.
    pub(crate) plain: Option<Tail>,
    /// See [`slow_order`].
    pub(crate) slow_order: usize,
    ranges: [OnceLock<Interval>; REMEMBERED],
    /// The same for all coefficients of a system, where they are known.
    system_ranges: [OnceLock<Option<Vec<Interval>>>; REMEMBERED],
    ripple: OnceLock<Option<Ripple>>,
}

impl Outlook {
    pub(crate) fn new(sampler: &Sampler<f64>) -> Self {
        let (survey, last) = (sampler.survey().clone(), sampler.spans().len() - 1);
        let span = (survey.kind() != EndKind::Regular && !survey.is_endless()).then_some(last);
        let is_plain = survey.operator.is_plain() && sampler.spans()[last].hi.is_infinite();
        let plain = survey.infinity.tails[0].clone().filter(|_| is_plain);
        Self {
            slow_order: slow_order(&survey),
            survey,
            span,
            unit: sampler.spans()[last].unit,
            plain,
            ranges: Default::default(),
            system_ranges: Default::default(),
            ripple: OnceLock::new(),
        }
    }

    /// The waves in the coefficients on the way to an infinite end, if there are any.
    pub(crate) fn ripple(&self) -> Option<&Ripple> {
        self.ripple.get_or_init(|| Ripple::of(&self.survey)).as_ref()
    }

    pub(crate) fn oscillates_at(&self, position: Position) -> bool {
        self.survey.infinity.frequency > f64::NEG_INFINITY
            && self.span.is_none_or(|span| span == position.span)
    }

    /// See [`Sampler::depth`].
    pub(crate) fn depth(&self, position: Position) -> f64 {
        if position.at < 0.0 { -1.0 / (self.unit * position.at) } else { self.unit * position.at }
    }

    /// The k for which a position is 2^(k + 1) in an infinite tail, or −2^−(k + 1) before a singular end.
    pub(crate) fn octave_ending_at(&self, position: Position) -> Option<usize> {
        let bits = if position.at < 0.0 { -1.0 / position.at } else { position.at }.to_bits();
        let is_end = Some(position.span) == self.span && bits >> 52 >= 1024 && bits.trailing_zeros() >= 52;
        is_end.then(|| (bits >> 52) as usize - 1024)
    }

    /// Whether all bumps and steps lie before a position. Those of a periodic operator never do.
    pub(crate) fn is_settled(&self, position: Position) -> bool {
        let infinity = &self.survey.infinity;
        Some(position.span) == self.span
            && infinity.period.is_none()
            && infinity.settled_from <= self.depth(position)
    }

    pub(crate) fn is_out_of_range(&self, cell: &Cell<f64>) -> bool {
        let is_tiny = cell.weight.min(cell.inverse_leading) * HUGE < 1.0;
        self.plain.is_none()
            && (is_tiny
                || cell.gauge != 0
                || cell.profiles.iter().any(|profile| !(profile.centre.abs() < HUGE))
                || self.is_lost(cell))
    }

    /// Whether the caller's own function has overflowed, far beyond its last feature.
    fn is_lost(&self, cell: &Cell<f64>) -> bool {
        let mut pairs = self.survey.infinity.tails.iter().zip(&cell.profiles);
        pairs.any(|(tail, profile)| tail.is_none() && profile.rough.is_infinite())
    }

    /// Whether the series only gets better beyond an octave, given with the depth of its end, that was quiet, like the `quiet` − 1 before it.
    pub(crate) fn is_calm(
        &self,
        (octave, end): (usize, f64),
        quiet: usize,
        cells: usize,
        tile: &Tile,
        last: &Local<'_>,
        needed: f64,
    ) -> bool {
        let infinity = &self.survey.infinity;
        // An oscillation that quickens will resonate somewhere, unless the solutions quicken faster still.
        let growth =
            self.plain.as_ref().and_then(|tail| tail.terms().first()).map(|term| term.scale.exponent());
        let pace = growth.unwrap_or(0.0).max(0.0) / (2 * self.survey.operator.nu) as f64;
        if infinity.frequency > 0.0 && infinity.frequency >= pace {
            let vanishes = infinity.tails.iter().flatten().all(|tail| {
                tail.terms().iter().all(|term| term.frequency <= 0.0 || term.scale.exponent() < -1.0)
            });
            if !(vanishes && rough_log2(infinity.vanishing_part(end) * end * last.top / last.size) <= needed)
            {
                return false;
            }
        }
        if let Some(tail) = &self.plain {
            let range = self
                .ranges
                .get(octave)
                .map_or_else(|| tail.range(end), |r| *r.get_or_init(|| tail.range(end)));
            let across = (range.lo - tile.re[1]).max(tile.re[0] - range.hi).max(0.0);
            if across * across + tile.im[0] * tile.im[0] >= (CLEARANCE * last.size).powi(2) {
                return true;
            }
            // Only at the very limit of q can λ stay within the tail's values without meeting them.
            return tile.is_point() && tail.limit() == Some(tile.re[0]) && quiet >= QUIET_OCTAVES;
        }
        if self.survey.operator.system.is_some() && self.survey.kind() == EndKind::Infinite {
            let range = |tail: &Option<Tail>| {
                tail.as_ref().filter(|tail| tail.from() <= end).map(|tail| tail.range(end))
            };
            let all = || infinity.tails.iter().map(range).collect();
            let ranges = self.system_ranges.get(octave).and_then(|kept| kept.get_or_init(all).as_ref());
            if ranges.is_some_and(|ranges| last.closed_within(ranges) <= CLEARANCE) {
                return true;
            }
        }
        let must_turn = match infinity.continuum {
            Continuum::Empty => true,
            Continuum::From(start) => tile.re[0] < start,
            _ => false,
        };
        !must_turn && (quiet >= QUIET_OCTAVES || quiet > 1 && cells > CROWDED)
    }
}

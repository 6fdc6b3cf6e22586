//! Smooth windows, under which the integral over waves has its value.
//!
//! It may diverge, as for ∂q = x log x on the real axis, and its value is then the limit from Im λ > 0. A window erfc(x/σ)
//! misses that by exp(−k²σ²) for waves e^(ikx). Two windows of different lengths show the error.

use std::f64::consts::LN_2;

use titchmarsh_numbers::{Cx, Field};
use titchmarsh_operator::{EndKind, Position, Side, Stretch};
use titchmarsh_transport::Stall;

use crate::sweep::Station;
use crate::tangent::Scalar;
use crate::walk::{Walk, Window};

/// The second window is this part of the first.
const SHORTER: f64 = 0.8;

impl<S: Scalar> Walk<'_, S> {
    /// The variable of the windows: the reciprocal of the distance from a singular end, and else x.
    pub fn depth(&self, side: Side, position: Position) -> f64 {
        let sampler = self.sampler(side);
        if sampler.survey().kind() == EndKind::Singular {
            sampler.depth(position)
        } else {
            sampler.x(position)
        }
    }

    /// Both windows at the nodes of a cell.
    pub fn windows(&self, side: Side, stretch: Stretch) -> Result<Vec<Vec<S>>, Stall> {
        let Some(Window { from, length }) = self.window[side as usize] else { return Ok(Vec::new()) };
        let (sampler, nodes) = (self.sampler(side), self.cells(side).nodes(stretch)?);
        let (span, edge) = (&sampler.spans()[stretch.span], (LN_2 * f64::from(self.carrier.bits())).sqrt());
        let start = &sampler.survey().segments[span.segment].start;
        let anchor = if sampler.survey().is_endless() { start.value()? } else { S::from_f64(span.anchor) };
        let is_singular = sampler.survey().kind() == EndKind::Singular;
        let factor = |t: S, length: f64| {
            let depth = if is_singular { -t.recip() } else { anchor + t };
            match (depth - S::from_f64(from + 0.5 * length)) * S::from_f64(2.0 * edge / length) {
                _ if is_singular && stretch.span + 1 < sampler.spans().len() => S::one(),
                own if own.magnitude() > edge + 0.5 => S::from_f64(f64::from(own < S::zero())),
                own => self.cells(side).erfc(own).div_count(2),
            }
        };
        Ok([length, SHORTER * length].map(|length| nodes.iter().map(|&t| factor(t, length)).collect()).into())
    }

    /// About the largest exponent at a station.
    pub fn rate(&self, end: Side, station: &Station<S>) -> Result<f64, Stall> {
        let (sampler, position, variation) = (self.sampler(end), station.place.on(end), self.variation(end));
        let values = sampler.jets(position, 1.0, 1)?;
        let rate = |own: &titchmarsh_operator::Element| {
            let value = values.get(own.term).map_or(1.0, |own| own.1[0]) * own.factor;
            (
                if own.has_lambda { self.lambda.to_double() } else { Cx::one() }
                    .scale(value * station.scales[own.row] / station.scales[own.column]),
                (own.row, own.column),
            )
        };
        let mut entries: Vec<_> = variation.elements.iter().flatten().map(rate).collect();
        entries.sort_by_key(|own| own.1);
        let sum = |entry: &[(Cx<f64>, _)]| entry.iter().fold(Cx::zero(), |sum, own| sum + own.0).abs();
        let rate = entries.chunk_by(|a, b| a.1 == b.1).map(sum).fold(0.0, f64::max);
        Ok(if rate.is_normal() { rate } else { 1.0 / (1.0 + sampler.x(position).abs()) })
    }

    /// The windows from a position on, for waves of this rate.
    pub fn window_from(&self, end: Side, position: Position, rate: f64) -> Window {
        let depth = self.depth(end, position);
        let rate = if self.sampler(end).survey().kind() == EndKind::Singular {
            rate / (depth * depth)
        } else {
            rate
        };
        Window { from: depth, length: 2.2 * LN_2 * f64::from(self.carrier.bits()) / SHORTER / rate }
    }

    /// Where a window has ended.
    pub fn end_of(&self, end: Side, Window { from, length }: Window) -> Option<Position> {
        self.position_at(end, from + 1.04 * length, length / 32.0)
    }

    /// The edge of a cell at or a little beyond a depth.
    pub fn position_at(&self, end: Side, depth: f64, slack: f64) -> Option<Position> {
        let (sampler, far) = (self.sampler(end), self.weyl.matching.ends.get(end)?.mesh.far_end());
        let (position, slack) = match sampler.survey().kind() {
            EndKind::Singular => (
                Position { at: -1.0 / (depth * sampler.spans()[far.span].unit), ..far },
                slack / (depth * depth),
            ),
            _ => (sampler.position(depth)?, slack),
        };
        let span = &sampler.spans()[position.span];
        let grain = (slack / span.unit).log2().floor().exp2();
        Some(Position { at: ((position.at / grain).ceil() * grain).min(span.hi), ..position })
            .filter(|&own| own <= far)
    }
}

//! The gaps between the bands of a periodic tail.
//!
//! They come from the rotation number: the winding of the square-integrable solutions
//! over one period, in units of π. It rises through each band, and is a whole number in each gap. So every gap
//! is found, however narrow the bands beside it are.

use std::f64::consts::PI;

use titchmarsh_ends::{Plan, Planner, Start};
use titchmarsh_numbers::Cx;
use titchmarsh_operator::{Place, Position, Side};
use titchmarsh_transport::{Frame, Stall};
use titchmarsh_weyl::{Carried, flux};

use super::angles::{Winding, winding_reach};
use super::gap::{Gap, OscillatingTail};

use crate::Spectrum;

/// Eigenvalues are sought up to this distance from the edge of a band, as a part of the larger of the problem's scale and the edge.
const BAND_CLEARANCE: f64 = 1e-11;
/// A defect may widen that to this, before the count is said to be incomplete.
const TOLERABLE: f64 = 1e-8;
/// An eigenvalue that a defect holds is followed over at most this many periods.
const MOST_PERIODS: usize = 1024;
/// The periodic operator is read no further out than this many periods, as x itself is rounded there.
const FAR_PERIODS: usize = 1 << 20;
/// The solutions are real only if their error is below this.
const REAL_ERROR: f64 = 1e-3;

/// The rotation number at one λ.
#[derive(Clone, Copy, Debug)]
pub(super) struct Rotation {
    pub lambda: f64,
    pub turns: f64,
    /// Whether λ lies in a gap. `turns` is then a whole number.
    pub is_gap: bool,
}

impl Rotation {
    fn is_in(&self, label: f64) -> bool {
        self.is_gap && self.turns == label
    }
}

/// The periodic operator that the coefficients tend to.
pub(super) struct Lattice<'a> {
    spectrum: &'a Spectrum,
    side: Side,
    period: [Position; 2],
    /// How far the coefficients on that period are from it.
    defect: f64,
}

/// A bound on the defect beyond a position.
fn vanishing_part(planner: &Planner, position: Position) -> f64 {
    let sampler = planner.mesh.sampler();
    let (x, span) = (sampler.x(position), &sampler.spans()[position.span]);
    sampler.survey().infinity.vanishing_part(if span.hi.is_finite() { x } else { x - span.anchor })
}

impl<'a> Lattice<'a> {
    pub(super) fn new(spectrum: &'a Spectrum, side: Side) -> Result<Self, Stall> {
        let (planner, mut best) = (spectrum.planner(side), None::<Self>);
        let sampler = planner.mesh.sampler();
        for k in std::iter::successors(Some(0), |&k| Some(2 * k + 1).filter(|&k| k < FAR_PERIODS)) {
            let Some(period) = planner.period(k) else { break };
            let defect =
                vanishing_part(planner, period[0]) + (k + 1) as f64 * f64::EPSILON * spectrum.scale();
            if best.as_ref().is_none_or(|best| !(defect >= best.defect)) {
                best = Some(Self { spectrum, side, period, defect });
            }
        }
        best.filter(|best| best.defect.is_finite()).ok_or(Stall::Steps(sampler.shown(planner.mesh.far_end())))
    }

    pub(super) fn rotation(&self, lambda: f64) -> Result<Rotation, Stall> {
        let nu = self.spectrum.nu();
        let carrier =
            self.spectrum.weyl.carrier_in_doubles(winding_reach(nu).min(self.spectrum.counting_reach()))?;
        let [position, end] = self.period;
        let plan = Plan::at(position, Start::Floquet(end), f64::NEG_INFINITY);
        let mut carried: Carried<Cx<f64>> = carrier.start(Cx::real(lambda), self.side, &plan)?;
        let error = (carried.frame.angle() + 1.0) * f64::EPSILON;
        let is_lost = |k: usize| flux(&carried.frame, k % nu, k / nu).abs() <= 4.0 * error;
        let is_gap = (0..nu * nu).all(is_lost) && error < REAL_ERROR;
        // The solutions are the same at both ends of the period.
        let balance = carried.route.balance.clone();
        // The flux of the left end has the other sign, which V + iU does not forgive.
        let seen = |frame: &Frame<Cx<f64>>| frame.map(if self.side == Side::Left { Cx::conj } else { |z| z });
        let mut winding = Winding::new(&seen(&carried.frame), balance.of_u.clone(), 0.0);
        carried.route.position = end;
        carrier.follow(
            Cx::real(lambda),
            &mut carried,
            Place::new(self.side, position),
            &mut |frame, stride| winding.step(&seen(frame), stride),
        )?;
        let turns = winding.total(&balance) / if self.side == Side::Left { PI } else { -PI };
        Ok(Rotation { lambda, turns: if is_gap { turns.round() } else { turns }, is_gap })
    }

    fn clearance(&self, lambda: f64) -> f64 {
        (BAND_CLEARANCE * lambda.abs().max(self.spectrum.scale())).max(16.0 * self.defect)
    }

    /// The edge between a λ in the gap of a label and one outside it.
    fn edge(&self, label: f64, mut inside: f64, mut outside: f64) -> Result<f64, Stall> {
        while (inside - outside).abs() > 2.0 * f64::EPSILON * inside.abs().max(self.spectrum.scale()) {
            let middle = inside.midpoint(outside);
            *(if self.rotation(middle)?.is_in(label) { &mut inside } else { &mut outside }) = middle;
        }
        Ok(inside)
    }

    /// The ends of the part of a window that lies in the gap of a label, unless that is closed.
    pub(super) fn edges(&self, label: f64, mut window: [Rotation; 2]) -> Result<Option<[f64; 2]>, Stall> {
        let mut inside = window.into_iter().find(|end| end.is_in(label));
        while inside.is_none() && window[1].lambda - window[0].lambda > self.clearance(window[1].lambda) {
            let middle = self.rotation(window[0].lambda.midpoint(window[1].lambda))?;
            if middle.is_in(label) {
                inside = Some(middle);
            } else {
                window[usize::from(middle.turns > label)] = middle;
            }
        }
        let Some(inside) = inside else { return Ok(None) };
        let edge = |end: Rotation| {
            if end.is_in(label) { Ok(end.lambda) } else { self.edge(label, inside.lambda, end.lambda) }
        };
        Ok(Some([edge(window[0])?, edge(window[1])?]))
    }

    /// The start of the lowest band.
    pub(super) fn bottom(&self) -> Result<f64, Stall> {
        let (mut last, mut step) = (self.rotation(0.0)?, self.spectrum.scale());
        let direction = if last.is_in(0.0) { 1.0 } else { -1.0 };
        for _ in 0..100 {
            let next = self.rotation(last.lambda + direction * step)?;
            match (last.is_in(0.0), next.is_in(0.0)) {
                (true, false) => return self.edge(0.0, last.lambda, next.lambda),
                (false, true) => return self.edge(0.0, next.lambda, last.lambda),
                _ => (last, step) = (next, 4.0 * step),
            }
        }
        Err(Stall::Unresolved(self.spectrum.x(Place::new(self.side, self.period[0]))))
    }

    /// By how much the defect beyond a period may move the bands near λ.
    fn shift(&self, period: Position, lambda: f64) -> f64 {
        vanishing_part(self.spectrum.planner(self.side), period)
            * if self.spectrum.weyl.survey().operator.is_plain() { 1.0 } else { 1.0 + lambda.abs() }
    }

    /// The end of a gap that lies within a distance of a λ inside it, on one side.
    fn edge_within(&self, label: f64, lambda: f64, distance: f64) -> Result<Option<f64>, Stall> {
        if distance == 0.0 || self.rotation(lambda + distance)?.is_in(label) {
            return Ok(None);
        }
        self.edge(label, lambda, lambda + distance).map(Some)
    }

    /// An edge, in no more digits than the defect leaves right.
    pub(super) fn rounded(&self, edge: f64) -> f64 {
        let scale = 10_f64.powf(-(2.0 * self.defect).log10().ceil());
        if self.defect > BAND_CLEARANCE * self.spectrum.scale() {
            (edge * scale).round() / scale
        } else {
            edge
        }
    }

    /// The gap of a label between two ends, which are edges of bands or lie inside it, and whether a defect that
    /// fades slowly keeps the search far from an edge. There is none if nothing of it can be searched.
    ///
    /// Beyond the period at which the defect is less than the distance to the bands, it holds no eigenvalue.
    pub(super) fn gap(
        &self,
        label: f64,
        edges: [f64; 2],
        are_edges: [bool; 2],
    ) -> Result<(Option<Gap>, bool), Stall> {
        let (spectrum, planner) = (self.spectrum, self.spectrum.planner(self.side));
        let counts = std::iter::successors(Some(0), |&k| Some(k + 1 + k / 4).filter(|&k| k < FAR_PERIODS));
        let periods = counts.map_while(|k| Some((k, planner.period(k)?[0])));
        let periods: Vec<_> =
            periods.filter(|(_, period)| vanishing_part(planner, *period).is_finite()).collect();
        let periods = &periods[..periods.partition_point(|(k, _)| *k <= 2 * periods[0].0 + MOST_PERIODS)];
        let Some(&(_, furthest)) = periods.last() else { return Ok((None, true)) };
        let (mut limits, mut outer, mut is_hindered) = (edges, periods[0].1, false);
        for side in (0..2).filter(|&side| edges[side].is_finite()) {
            let (outwards, end) = (2.0 * side as f64 - 1.0, edges[side]);
            let room = 3.0 * self.shift(furthest, end);
            if let Some(edge) =
                if are_edges[side] { Some(end) } else { self.edge_within(label, end, outwards * room)? }
            {
                limits[side] = edge - outwards * room.max(self.clearance(edge));
                is_hindered |= room > TOLERABLE * edge.abs().max(spectrum.scale());
            }
        }
        if !(limits[0] <= limits[1]) {
            return Ok((None, is_hindered));
        }
        for (limit, outwards) in limits.into_iter().zip([-1.0, 1.0]).filter(|(limit, _)| limit.is_finite()) {
            let is_harmful = |(_, period): &(usize, Position)| {
                let shift = 2.0 * self.shift(*period, limit);
                shift > 0.0
                    && !self.rotation(limit + outwards * shift).is_ok_and(|rotation| rotation.is_in(label))
            };
            let period = periods.get(periods.partition_point(is_harmful)).map_or(furthest, |period| period.1);
            outer = if period > outer { period } else { outer };
        }
        let cut =
            edges[0].is_finite().then(|| spectrum.cut_of_tail(self.side, outer, limits[0])).transpose()?;
        let tail = OscillatingTail { outer, cut };
        let tails = Side::BOTH.map(|side| (side == self.side).then(|| tail.clone()));
        Ok((Some(Gap { edges, limits, tails }), is_hindered))
    }
}

impl Spectrum {
    /// Whether an interval meets the continuum of neither end.
    pub(crate) fn is_in_one_gap(&self, ends: [f64; 2]) -> bool {
        self.weyl.domain.iter().all(|(side, survey)| {
            let rotations = || {
                Lattice::new(self, side)
                    .and_then(|lattice| Ok([lattice.rotation(ends[0])?, lattice.rotation(ends[1])?]))
            };
            survey.infinity.continuum.lies_above(ends[1])
                || survey.infinity.period.is_some()
                    && rotations().is_ok_and(|[from, to]| from.is_gap && to.is_in(from.turns))
        })
    }
}

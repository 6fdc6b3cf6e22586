//! The part of a half-line in which the solutions for a real λ may oscillate, and the barriers around it.

use std::cell::OnceCell;
use std::f64::consts::LOG2_E;

use titchmarsh_numbers::{Cx, Square, rough_exp2, rough_log2};
use titchmarsh_operator::{Continuum, EndKind, Position, Role};
use titchmarsh_transport::{Balance, Cell, Region, Stall, Verdict};

use crate::barrier::clearance;
use crate::defect::Local;
use crate::tile::Tile;
use crate::{Planner, Rows};

/// The most cells that one search may visit.
const MAX_VISITS: usize = 50_000;
/// Where the tail's enclosure does not decide, this many octaves of barrier beyond the last feature stand for all.
const QUIET_OCTAVES: usize = 20;
/// The depth of the last octaves of an infinite tail.
const FURTHEST: f64 = 1e36;
/// A barrier this high is past the range in which the coefficients can be bounded.
const HUGE: f64 = 1e60;
/// A condition binds no level in a barrier while it pulls by less than this part of the barrier's own V/U.
const WEAK_PULL: f64 = 0.05;

/// The part of the half-line that matters for one λ.
#[derive(Clone, Copy, Debug)]
pub struct AllowedRegion {
    /// Where it begins, unless it is empty.
    pub inner: Option<Position>,
    /// No solution that the end admits has a zero beyond this.
    pub outer: Position,

    /// The start of the cell in which it is deepest, and how deep that is.
    pub deepest: (Position, f64),
    /// About the least λ for which some cell is not barrier.
    pub bottom: f64,
    /// The integral of the largest exponent up to `outer`.
    pub phase: f64,
    /// The part of that in which the solutions oscillate, which is about π for each eigenvalue below λ.
    pub waves: f64,
}

impl Planner {
    /// The allowed region for a real λ.
    pub fn allowed_region(&self, lambda: f64) -> Result<AllowedRegion, Stall> {
        self.scan(lambda, Position::default(), false)
    }

    /// Whether all of the half-line is barrier for a real λ, and its end binds nothing.
    pub fn is_barrier(&self, lambda: f64) -> bool {
        self.scan(lambda, Position::default(), true).is_ok_and(|region| region.inner.is_none())
    }

    /// The first place beyond a position that is not barrier for a real λ.
    pub fn first_allowed(&self, lambda: f64, from: Position) -> Option<Position> {
        self.scan(lambda, from, true).ok()?.inner
    }

    fn scan(&self, lambda: f64, from: Position, stops_at_first: bool) -> Result<AllowedRegion, Stall> {
        let (survey, far) = (&self.outlook.survey, self.mesh.far_end());
        let nu = survey.operator.half_order();
        let clearance = |cell: &Cell<f64>, nu: usize, lambda: f64, side: f64| match &cell.coupled {
            Some(coupled) => self.clearance_of_system(cell, coupled, lambda, side),
            None => clearance(cell, nu, lambda, side),
        };
        let deepest = (from, f64::INFINITY);
        let mut region = AllowedRegion {
            inner: None,
            outer: from,
            deepest,
            bottom: f64::INFINITY,
            phase: 0.0,
            waves: 0.0,
        };
        let chosen = self.end.limit_circle.as_ref().and_then(|_| self.limit_circle_start(lambda.abs(), from));
        let last = if chosen.is_some() || stops_at_first { chosen } else { self.last_zero(lambda)? };
        // Quiet octaves stand for all only where the tail's enclosure will never decide.
        let needs_quiet = OnceCell::new();
        let needs_quiet = || {
            *needs_quiet.get_or_init(|| {
                survey.kind() == EndKind::Infinite
                    && !(self.barrier().floor(nu, usize::MAX, FURTHEST) > lambda)
            })
        };
        let (mut phase, mut quiet, mut visits, mut is_found) = (0.0, 0, 0, false);
        let arrived = self.mesh.walk(from, last.unwrap_or(far), &mut |cell| {
            visits += 1;
            if visits > MAX_VISITS || cell.gauge != 0 && last.is_none() {
                return Verdict::Stop;
            }
            let ([start, end], least) = (cell.edges(), clearance(cell, nu, lambda, -1.0));
            if cell.is_point() {
                let pull = lambda * cell.weight - cell.profiles[0].centre;
                if pull > 0.0 || cell.coupled.is_some() {
                    (region.inner, region.outer, region.phase, quiet, is_found) =
                        (region.inner.or(Some(start)), end, phase, 0, stops_at_first);
                    region.deepest =
                        if region.deepest.1.is_finite() { region.deepest } else { (start, f64::MAX) };
                }
                return if is_found { Verdict::Stop } else { Verdict::Next };
            }
            let is_steady =
                cell.profiles.iter().all(|own| own.role != Role::Leading || own.spread < own.centre);
            let is_decided = least > 0.0 || is_steady && clearance(cell, nu, lambda, 1.0) < 0.0;
            if !(is_decided || (lambda - cell.shift).abs() <= cell.radius) && cell.can_split() {
                return Verdict::Split;
            }
            let centre = clearance(cell, nu, lambda, 0.0);
            region.bottom = region.bottom.min(lambda + centre / cell.weight);
            let own = rough_exp2(rough_log2(centre * cell.inverse_leading) * 0.5 / nu as f64) * cell.length;
            (phase, region.waves) = (phase + own, region.waves + if centre < 0.0 { own } else { 0.0 });
            if !(least > 0.0) {
                (region.inner, region.outer, region.phase, quiet) =
                    (region.inner.or(Some(start)), end, phase, 0);
                if centre / cell.weight < region.deepest.1 {
                    region.deepest = (start, centre / cell.weight);
                }
                is_found = stops_at_first;
            }
            if let Some(octave) = self.outlook.octave_ending_at(end) {
                let depth = self.outlook.depth(end);
                quiet += usize::from(least > 0.0 && survey.infinity.settled_from <= depth);
                let is_closed = self.barrier().floor(nu, octave, depth) > lambda
                    || quiet > QUIET_OCTAVES && needs_quiet()
                    || quiet > 1 && least > HUGE * cell.weight;
                is_found |= is_closed && self.end.limit_circle.is_none();
            }
            if is_found { Verdict::Stop } else { Verdict::Next }
        })?;
        let binds = || self.end.rows.as_ref().is_some_and(|rows| self.may_bind(rows, lambda, far));
        match last {
            _ if is_found => Ok(region),
            _ if !arrived => Err(Stall::Steps(self.mesh.sampler().shown(region.outer))),
            Some(outer) => Ok(AllowedRegion { inner: region.inner.or(chosen), outer, phase, ..region }),
            None if survey.kind() == EndKind::Regular && binds() => {
                let deepest = if region.inner.is_some() { region.deepest } else { (far, 0.0) };
                Ok(AllowedRegion { inner: region.inner.or(Some(far)), outer: far, phase, deepest, ..region })
            }
            None if survey.kind() == EndKind::Regular => Ok(region),
            // Where the breakpoints never end, the second half of those that are listed stands for the rest.
            None if survey.infinity.continuum == Continuum::Empty
                && survey.is_endless()
                && 2 * region.outer.span < far.span =>
            {
                Ok(region)
            }
            None => Err(Stall::Steps(self.mesh.sampler().shown(region.outer))),
        }
    }

    /// Whether the rows, at the end of the half-line or at its base, could hold a level in the barrier there. They
    /// cannot if the boundary term that they add to the energy is not negative, or is small beside the barrier.
    pub fn may_bind(&self, rows: &Rows<f64>, lambda: f64, position: Position) -> bool {
        if let Some(system) = self.system() {
            return system.channels.is_none() || rows.a.size() > system.size || rows.b.square() > 0.0;
        }
        let (nu, sign) = (self.mesh.nu(), if position == Position::default() { -1.0 } else { 1.0 });
        let holds = |cell: &Cell<f64>, size: f64| {
            let (balance, is_positive) =
                (Balance::on(cell, size), cell.frozen().higher().iter().all(|&p| p >= 0.0));
            let is_steady = clearance(cell, nu, lambda, -1.0) > 0.5 * size;
            let pull = |k: usize| if is_steady { WEAK_PULL * balance.of_u[k] } else { 0.0 };
            let entry = |i, j| {
                (0..nu).map(|k| rows.b[(i, k)] * (sign * rows.a[(j, k)] + pull(k) * rows.b[(j, k)])).sum()
            };
            rows.b.square() > 0.0 && !(is_positive && Square::from_fn(nu, entry).is_semidefinite())
        };
        rows.depends_on_lambda()
            || rows.a.size() > nu
            || self.mesh.first_cell(position, Region::point(Cx::real(lambda)), holds).unwrap_or(true)
    }

    /// The place in the barrier before a position from which on an error is damped by this many bits, if the barrier
    /// is so thick. It is not looked for before `limit`.
    pub fn wall(&self, lambda: f64, from: Position, limit: Position, bits: f64) -> Option<Position> {
        let (mut left, mut found, mut visits, tile) = (bits, None, 0, Tile::point(Cx::real(lambda)));
        let walked = self.mesh.walk(from, limit, &mut |cell| {
            if cell.is_point() {
                return Verdict::Next;
            }
            let local = Local::over(cell, self.mesh.nu(), self.sine, &tile);
            let is_one_step = (lambda - cell.shift).abs() <= cell.radius;
            visits += 1;
            if !is_one_step
                && cell.can_split()
                && (!local.is_steady() || local.damping() > left + 8.0 * LOG2_E)
            {
                return Verdict::Split;
            }
            left -= local.damping();
            found = (left <= 0.0).then(|| cell.edges()[0]);
            if found.is_some() || visits > MAX_VISITS { Verdict::Stop } else { Verdict::Next }
        });
        walked.ok().and(found)
    }
}

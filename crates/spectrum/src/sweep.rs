//! The solutions of one end, followed past the points at which they are wanted.
//!
//! A sweep runs in the direction in which its solutions grow, and keeps each change of basis. The coefficients
//! of the wanted solution are known where the sweep ends, and are handed back along it with an exponent of their
//! own, so that nothing overflows. The points of a step are then read from the Taylor polynomial of its cell.

use std::ops::Range;

use titchmarsh_ends::{Request, Start};
use titchmarsh_numbers::columns::square_sum;
use titchmarsh_numbers::{Analytic, Cx, Packed, Real, Square};
use titchmarsh_operator::{Place, Position, Side};
use titchmarsh_transport::{Balance, Drift, Region, Stall};
use titchmarsh_weyl::{Carried, Carrier, Passage};

use crate::Spectrum;
use crate::eigenvalues::{Launch, at_base, outermost};
use crate::frames::{Product, dot};
use crate::scalar::Scalar;
use crate::states::{Scale, Table};
use crate::stops::Stop;

/// The start aims this many bits above the rounding.
const MARGIN: f64 = 2.0;
/// The rounding of the way from the edge of a cell to its centre and on to a point, in units of the working precision.
/// Each half may lose the root of the growth of a step, e^1.5, and mostly loses less.
const INTERPOLATION: f64 = 12.0;

/// One step of a sweep.
struct Step<S> {
    change: Square<Cx<S>>,
    error: f64,
    angle: S,
    /// What a change of λ does to the size of a solution.
    lever: f64,
    visit: Option<Box<Visit<S>>>,
}

/// What is kept of a step that passes some points.
struct Visit<S> {
    side: Side,
    ends: [Position; 2],
    /// The basis at its start, and the gauge and the error of that.
    start: (Vec<Cx<S>>, i32, S),
    balance: Balance,
    rate: f64,
    /// Its points. Those from `at_end` on lie where it ends.
    stops: Range<usize>,
    at_end: usize,
}

/// The steps of a sweep.
pub(crate) struct Sweep<'a, S> {
    spectrum: &'a Spectrum,
    carrier: &'a dyn Carrier<S>,
    lambda: Cx<S>,
    /// In the order in which they are passed.
    stops: &'a [Stop<S>],
    steps: Vec<Step<S>>,
    /// The solutions where their coefficients will be given, and the number of steps up to there.
    pub end: Carried<Cx<S>>,
    arrival: usize,
    /// The factor of the copy that holds the imaginary part, for a complex condition.
    pub imaginary: Cx<S>,
}

/// What is known at the end of a sweep.
pub(crate) struct Ending<S> {
    /// The wanted solutions in the last basis, by columns.
    pub columns: Vec<Cx<S>>,
    /// Their relative error, in units of the working precision.
    pub error: S,
    /// The error of λ, in the same units.
    pub lambda_error: S,
}

/// The square of the norm of the longest of some states z of length n.
#[inline]
fn square_norm<S: Real>(states: &[Cx<S>], weights: &[S]) -> S {
    let square = |z: &[Cx<S>]| z.iter().zip(weights).fold(S::zero(), |sum, (z, &w)| sum + z.norm_sqr() * w);
    if states.len() == weights.len() {
        return square(states);
    }
    states.chunks_exact(weights.len()).map(square).fold(S::zero(), S::larger)
}

fn times<S: Real>(matrix: &Square<Cx<S>>, columns: &[Cx<S>]) -> Vec<Cx<S>> {
    let nu = matrix.size();
    let entry = |k: usize| dot((0..nu).map(|b| matrix[(k % nu, b)]), &columns[k - k % nu..][..nu]);
    (0..columns.len()).map(entry).collect()
}

impl<S: Scalar> Sweep<'_, S> {
    /// Takes solutions to a place, past these of the stops.
    fn follow(
        &mut self,
        carried: &mut Carried<Cx<S>>,
        to: Place,
        mut stops: Range<usize>,
    ) -> Result<(), Stall> {
        let (leftwards, frame) = (to < carried.place(), &carried.frame);
        let (mut from, mut start) = (carried.place(), (frame.basis.clone(), frame.gauge, frame.angle()));
        let (all, steps, spectrum) = (self.stops, &mut self.steps, self.spectrum);
        let is_before =
            |stop: &Stop<S>, place: Place| if leftwards { stop.place > place } else { stop.place < place };
        // A long step has no polynomial, so none may touch a stop.
        let is_free = |[a, b]: [Place; 2]| {
            let (first, last) = if (a < b) == leftwards { (b, a) } else { (a, b) };
            let (next, spans) = (
                all.partition_point(|stop| is_before(stop, first)),
                spectrum.planner(a.side).mesh.sampler().spans(),
            );
            let touches = |stop: &Stop<S>| is_same(spans, stop.place, a) || is_same(spans, stop.place, b);
            !all.iter().skip(next.saturating_sub(1)).take(2).any(touches)
                && all.get(next).is_none_or(|stop| stop.place != last && !is_before(stop, last))
        };
        self.carrier.cross(self.lambda, carried, to, Some(&is_free), &mut |frame, stride| {
            let (end, rest) = (stride.place, &all[stops.clone()]);
            let side = if end == Place::default() { from.side } else { end.side };
            let at_end = stops.start + rest.partition_point(|stop| is_before(stop, end));
            // The end of one span is also the start of the next, and the goal may be either.
            let spans = spectrum.planner(side).mesh.sampler().spans();
            let is_last = end == to || is_same(spans, end, to);
            let on_it = all[at_end..stops.end].partition_point(|stop| is_last || stop.place == end);
            let own = stops.start..at_end + on_it;
            let visit = (!own.is_empty()).then(|| {
                let (first, span) = (from.on(side), &spans[end.position.span]);
                let edge = if first < end.position { span.lo } else { span.hi };
                let first = if first.span == end.position.span {
                    first
                } else {
                    Position { at: edge, ..end.position }
                };
                let (ends, balance) = ([first, end.position], stride.balance.clone());
                Box::new(Visit {
                    side,
                    ends,
                    start: start.clone(),
                    balance,
                    rate: stride.rate,
                    stops: own.clone(),
                    at_end,
                })
            });
            start.0.copy_from_slice(&frame.basis);
            (start.1, start.2, from, stops.start) = (frame.gauge, frame.angle(), end, own.end);
            let change = Square::from_fn(frame.nu(), |a, b| frame.change()[b * frame.nu() + a]);
            let lever = stride.weight * stride.balance.of_v[0];
            steps.push(Step { change, error: stride.error, angle: frame.angle(), lever, visit });
        })?;
        // Only a way without a step leaves any.
        stops.next().map_or(Ok(()), |k| Err(Stall::Unresolved(spectrum.x(all[k].place))))
    }

    /// The state of the equation itself, from that of the copies which a coupled condition makes. Of four, the second is the
    /// imaginary part.
    fn moving(&self, z: &[Cx<S>]) -> Vec<Cx<S>> {
        let (own, n) = (self.spectrum.nu(), z.len());
        let entry =
            |copy: usize, j: usize| z[if j < own { copy * own + j } else { n - (copy + 2) * own + j }];
        (0..2 * own)
            .map(|j| if n == 8 * own { entry(0, j) + entry(1, j) * self.imaginary } else { entry(0, j) })
            .collect()
    }

    /// The coordinates of the stops of a step in its own span.
    fn coordinates(&self, visit: &Visit<S>) -> Result<Vec<S>, Stall> {
        let (span, mut at) = (visit.ends[1].span, Vec::with_capacity(visit.stops.len()));
        for (k, Stop { place, at: own, .. }) in visit.stops.clone().zip(&self.stops[visit.stops.clone()]) {
            if (place.side, place.position.span) == (visit.side, span) {
                at.push(*own);
                continue;
            }
            let edge = S::from_f64(visit.ends[usize::from(k >= visit.at_end)].at);
            let mut beyond = *own - S::from_f64(place.position.at);
            if !beyond.is_zero() {
                let [its, ours] = [(place.side, place.position.span), (visit.side, span)]
                    .map(|(side, span)| self.spectrum.origin(side, span));
                let (its, ours) = (its?.unit, ours?.unit);
                beyond *= if ours.is_zero() { S::zero() } else { S::from_long(its / ours) };
            }
            at.push(edge + beyond);
        }
        Ok(at)
    }

    /// Writes the states at the stops of one step. `maps` take the coefficients at the end of the sweep to those at the
    /// start and the end of the step, and `relative` is the error that they have by then.
    fn visit(
        &self,
        visit: &Visit<S>,
        (maps, columns): ([&Product<Cx<S>>; 2], &[Cx<S>]),
        relative: S,
        table: &mut Table<S>,
    ) -> Result<(), Stall> {
        let (nu, own, balance, (basis, gauge, _)) =
            (self.end.frame.nu(), self.spectrum.nu(), &visit.balance, &visit.start);
        let (n, coefficients) = (2 * nu, times(&maps[0].matrix, columns));
        let entry = |k: usize| {
            let z = dot(basis[k % n..].iter().step_by(n).copied(), &coefficients[k / n * nu..][..nu]);
            let shift = (balance.gauge - gauge) / if k % n < nu { 2 } else { -2 };
            z.map(|part| part.scale_by_two(shift))
        };
        let mut states: Vec<_> = (0..2 * columns.len()).map(entry).collect();
        let weights = |n: usize| (0..n).map(|j| S::from_f64(balance.weight(n, j))).collect::<Vec<_>>();
        let (mut held, of_own) = (S::zero(), weights(2 * own));
        if nu > own {
            let whole = square_norm(&states, &weights(n));
            states = states.chunks(n).flat_map(|z| self.moving(z)).collect();
            held = (whole - square_norm(&states, &of_own)).abs();
        }
        // An error may turn a solution towards the one that has grown most.
        let longest = |columns: &[Cx<S>]| columns.chunks(nu).map(square_sum).fold(S::zero(), S::larger);
        let excess = |map: &Product<Cx<S>>| {
            map.matrix.square() * longest(columns) / longest(&times(&map.matrix, columns))
        };
        let excess = if nu == 1 { S::one() } else { excess(maps[0]).larger(excess(maps[1])) };

        let step = Passage { side: visit.side, ends: visit.ends, balance };
        let (values, cells) =
            self.carrier.interpolate(self.lambda, step, &states, &self.coordinates(visit)?)?;
        let most = |weights: &[f64]| weights.iter().fold(0.0, |most: f64, &own| most.max(own));
        let (of_u, of_v, gauge) = (most(&balance.of_v), most(&balance.of_u), balance.gauge);
        let weight = if gauge == 0 {
            of_u.max(of_v)
        } else if gauge < 0 {
            of_u
        } else {
            of_v
        };
        let [weight, of_u] = [weight, of_u].map(|weight| S::from_f64(weight.sqrt()));
        let relative = relative + S::from_f64(INTERPOLATION * cells as f64);
        let unit = excess.sqrt().scale_by_two(-(self.carrier.bits() as i32));
        for (stop, z) in self.stops[visit.stops.clone()].iter().zip(values.chunks_exact(states.len())) {
            let size = (square_norm(z, &of_own) + held).sqrt();
            let error = size * unit * (relative + S::from_f64(visit.rate * stop.rounded));
            let (error, error_of_u, exponent) = (error * weight, error * of_u, maps[0].exponent);
            table.set(stop.index, z, Scale { error, error_of_u, exponent, gauge });
        }
        Ok(())
    }

    /// Writes the states at all stops.
    pub(crate) fn evaluate(&self, ending: &Ending<S>, table: &mut Table<S>) -> Result<(), Stall> {
        let (before, after) = self.steps.split_at(self.arrival);
        for (is_backward, steps) in [(true, before), (false, after)] {
            let visited = |step: &Step<S>| step.visit.is_some();
            let count = match is_backward {
                true => steps.iter().position(visited).map_or(0, |first| steps.len() - first),
                false => steps.len(),
            };
            let (mut map, mut drift, mut lever) =
                (Product::identity(self.end.frame.nu()), Drift::default(), 0.0);
            drift.add(1.0, self.end.frame.angle());
            for step in (0..count).map(|k| &steps[if is_backward { steps.len() - 1 - k } else { k }]) {
                let matrix = if is_backward {
                    &step.change * &map.matrix
                } else {
                    &step.change.inverse() * &map.matrix
                };
                let mut next = Product { matrix, exponent: map.exponent };
                next.rescale();
                drift.add(step.error, step.angle);
                lever += step.lever;
                if let Some(visit) = &step.visit {
                    let mut drift = drift;
                    drift.add(0.0, visit.start.2);
                    let relative = drift.total() + ending.error + ending.lambda_error * S::from_f64(lever);
                    let maps = if is_backward { [&next, &map] } else { [&map, &next] };
                    self.visit(visit, (maps, &ending.columns), relative, table)?;
                }
                map = next;
            }
        }
        Ok(())
    }
}

/// Whether two places are the end of one span and the start of the next.
fn is_same(spans: &[titchmarsh_operator::Span], first: Place, second: Place) -> bool {
    let (a, b) = (first.position, second.position);
    let (a, b) = if a < b { (a, b) } else { (b, a) };
    first.side == second.side && a.span + 1 == b.span && a.at == spans[a.span].hi && b.at == spans[b.span].lo
}

impl Spectrum {
    /// The sweep of one end's solutions to `to`, from beyond `floor` and all stops, which are in the order of the sweep.
    /// It goes on past `to` if some stops lie there. An eigenfunction is not watched, since it has its error from the shot
    /// that found it.
    pub(crate) fn inwards<'a, S: Scalar>(
        &'a self,
        carrier: &'a dyn Carrier<S>,
        lambda: Cx<S>,
        (end, is_watched): (Side, bool),
        [to, floor]: [Place; 2],
        stops: &'a [Stop<S>],
    ) -> Result<Sweep<'a, S>, Stall> {
        let Place { side, position } = stops.first().map_or(floor, |stop| outermost(end, stop.place, floor));
        // A start between two cells keeps to the mesh, and lies beyond the stops so that a step passes each.
        let grid = (position.at.abs().max(1e-280).log2().floor() - 16.0).exp2();
        let at = if side == end { (position.at / grid).ceil() } else { (position.at / grid).floor() } * grid;
        let mut bound = outermost(end, Place::new(side, Position { at, ..position }), floor);
        let rough = lambda.to_double();
        if let Some(planner) =
            self.weyl.planners.get(end).filter(|_| bound == to && bound.on(end) == bound.position)
        {
            let next =
                planner.mesh.first_cell(bound.position, Region::point(rough), |cell, _| cell.edges()[1])?;
            bound = outermost(end, Place::new(end, next), bound);
        }
        let launch =
            match (bound.side != end).then(|| self.in_wall(carrier.bits(), end, rough.re, bound)).flatten() {
                Some(launch) => launch,
                None if self.weyl.planners.get(end).is_none() => at_base(),
                None => {
                    let (from, goal) = (bound.on(end), MARGIN - f64::from(carrier.bits()));
                    let request = Request { from, floor: from, is_thorough: true, ..carrier.request(goal) };
                    Launch { side: end, plan: self.planner(end).plan(rough, &request)? }
                }
            };
        let mut carried = carrier.start(lambda, launch.side, &launch.plan)?;
        if !is_watched || launch.plan.start == Start::Boundary {
            carried.frame.watch(is_watched.then(|| carrier.bits()));
        }
        let mut sweep = Sweep {
            spectrum: self,
            carrier,
            lambda,
            stops,
            steps: Vec::new(),
            end: carried.clone(),
            arrival: 0,
            imaginary: Cx::new(S::zero(), S::one()),
        };
        let reached = stops.partition_point(|stop| outermost(end, stop.place, to) == stop.place);
        sweep.follow(&mut carried, to, 0..reached)?;
        (sweep.end, sweep.arrival) = (carried.clone(), sweep.steps.len());
        if let Some(last) = stops[reached..].last() {
            sweep.follow(&mut carried, last.place, reached..stops.len())?;
        }
        Ok(sweep)
    }
}

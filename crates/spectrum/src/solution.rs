//! The square-integrable solutions (7.10) and the eigenfunctions, at given points.
//!
//! A sweep runs in the direction in which its solutions grow, and keeps each change of basis. The coefficients
//! of the wanted solution are known where the sweep ends, and are handed back along it with an exponent of their
//! own, so that nothing overflows. Each point is reached by a short branch, and so does not disturb the others.

use std::cmp::Ordering;

use titchmarsh_ends::{Mode, Request, Start};
use titchmarsh_formula::short;
use titchmarsh_numbers::{Analytic, Cx, Field, Packed, Real, Square};
use titchmarsh_operator::{EndKind, Place, Position, Side};
use titchmarsh_transport::{Route, Stall};
use titchmarsh_weyl::{Carried, Carrier, Cause, Failure, Long};

use crate::eigenvalues::{Course, Launch, Level, at_base, outermost};
use crate::frames::{Drift, Product, dot, normalizer};
use crate::scalar::Scalar;
use crate::spectrum::Attempt;
use crate::{Spectrum, Value};

/// The start aims this many bits above the rounding.
const MARGIN: f64 = 2.0;
/// A solution that has fallen by this many bits is zero in doubles, whatever factor it has.
const VANISHING_BITS: f64 = 1400.0;
/// The search for the place where it has done so ends at this phase.
const VANISHING_PHASE: f64 = 2e4;

/// The states z at the points, each with its columns one after the other.
type States = Vec<Value<Cx<Long>, Long>>;

/// Where a state is wanted.
#[derive(Clone, Copy, Debug)]
pub enum Site {
    /// At an x.
    At(Long),
    /// Before a singular end, by a part of its last span that may be far less than the rounding of x.
    Near(Side, f64),
}

/// A point, and its place in the input.
#[derive(Clone, Copy)]
struct Stop {
    index: usize,
    /// The x of which the place is the rounding, unless the place is exact.
    x: Option<Long>,
    place: Place,
}

/// One step of a sweep.
struct Step<S> {
    change: Vec<Cx<S>>,
    error: f64,
    angle: S,
    /// What a change of λ does to the size of a solution.
    lever: f64,
    rate: f64,
}

/// The number of steps taken, the solutions after them, and the points that are reached from there.
type Branch<'a, S> = (usize, Carried<Cx<S>>, &'a [Stop]);

/// The steps of a sweep, and its branches.
struct Sweep<'a, S> {
    steps: Vec<Step<S>>,
    branches: Vec<Branch<'a, S>>,
    end: Carried<Cx<S>>,
    /// Half the order.
    own: usize,
}

/// What is known at the end of a sweep.
struct Ending<S> {
    /// The wanted solutions in the last basis, by columns.
    columns: Vec<Cx<S>>,
    /// Their relative error, in units of the working precision.
    error: S,
    /// The error of λ, in the same units.
    lambda_error: S,
}

/// `stops` are in the order in which they are passed.
fn sweep<'a, S: Scalar>(
    carrier: &dyn Carrier<S>,
    lambda: Cx<S>,
    mut carried: Carried<Cx<S>>,
    to: Place,
    (mut stops, own): (&'a [Stop], usize),
) -> Result<Sweep<'a, S>, Stall> {
    let leftwards = to < carried.place();
    let (mut steps, mut branches, mut before) = (Vec::new(), Vec::new(), carried.clone());
    carrier.follow(lambda, &mut carried, to, &mut |frame, stride| {
        let is_passed = |stop: &Stop| {
            if leftwards { stop.place > stride.place } else { stop.place < stride.place }
        };
        let (passed, rest) = stops.split_at(stops.partition_point(is_passed));
        if !passed.is_empty() {
            branches.push((steps.len(), before.clone(), passed));
        }
        stops = rest;
        if !stops.is_empty() {
            let route =
                Route { position: stride.place.position, balance: stride.balance.clone(), ..before.route };
            before = Carried { frame: frame.clone(), side: stride.place.side, route };
        }
        let (change, lever) = (frame.change().to_vec(), stride.weight * stride.balance.of_v[0]);
        steps.push(Step { change, error: stride.error, angle: frame.angle(), lever, rate: stride.rate });
    })?;
    branches.push((steps.len(), carried.clone(), stops));
    Ok(Sweep { steps, branches, end: carried, own })
}

impl<S: Scalar> Sweep<'_, S> {
    /// The state of the equation itself, from that of the copies which a coupled condition makes. Of four, the second is the
    /// imaginary part.
    fn moving(&self, z: &[Cx<S>]) -> Vec<Cx<S>> {
        let (own, n) = (self.own, z.len());
        let entry =
            |copy: usize, j: usize| z[if j < own { copy * own + j } else { n - (copy + 2) * own + j }].re;
        (0..2 * own)
            .map(|j| Cx::new(entry(0, j), if n == 8 * own { entry(1, j) } else { S::zero() }))
            .collect()
    }

    /// Writes the states at the stops.
    fn evaluate(
        &self,
        carrier: &dyn Carrier<S>,
        lambda: Cx<S>,
        ending: &Ending<S>,
        states: &mut States,
    ) -> Result<(), Stall> {
        let (nu, n, bits) = (self.end.frame.nu(), 2 * self.end.frame.nu(), carrier.bits() as i32);
        let (mut product, mut drift, mut lever) = (Product::<Cx<S>>::identity(nu), Drift::new(), 0.0);
        let mut undone = self.steps.len();
        for (taken, from, stops) in self.branches.iter().rev() {
            for step in self.steps[*taken..undone].iter().rev() {
                product.matrix = &Square::from_fn(nu, |a, b| step.change[b * nu + a]) * &product.matrix;
                product.rescale();
                drift.add(step.error, step.angle);
                lever += step.lever;
            }
            undone = *taken;
            let rate = self.steps.get(*taken).or(self.steps.last()).map_or(0.0, |step| step.rate);
            for stop in *stops {
                let (mut carried, mut branch, mut drift) =
                    (from.clone(), Product::<Cx<S>>::identity(nu), drift);
                drift.add(1.0, carried.frame.angle());
                carrier.follow(lambda, &mut carried, stop.place, &mut |frame, stride| {
                    branch.append(|k| frame.change()[k]);
                    drift.step(frame, stride);
                })?;
                let (map, basis) = (&branch.matrix.inverse() * &product.matrix, &carried.frame.basis);
                let remainder =
                    stop.x.map_or(Ok(None), |x| carrier.remainder(lambda, stop.place, S::from_long(x)))?;
                let (mut entries, mut size) = (Vec::new(), S::zero());
                // Only doubles could overflow, and they have no remainder.
                let [early, late] =
                    if remainder.is_some() { [carried.frame.gauge, 0] } else { [0, carried.frame.gauge] };
                let shift = |gauge: i32, j: usize| gauge / if j % (2 * self.own) < self.own { -2 } else { 2 };
                for column in ending.columns.chunks(nu) {
                    let coefficients: Vec<_> =
                        (0..nu).map(|a| dot((0..nu).map(|b| map[(a, b)]), column)).collect();
                    let mut z: Vec<_> =
                        (0..n).map(|j| dot(basis[j..].iter().step_by(n).copied(), &coefficients)).collect();
                    if nu > self.own {
                        z = self.moving(&z);
                    }
                    if let Some(transfer) = &remainder {
                        z.iter_mut().enumerate().for_each(|(j, entry)| {
                            *entry = entry.map(|part| part.scale_by_two(shift(early, j)))
                        });
                        z = transfer.chunks(2 * self.own).map(|row| dot(row.iter().copied(), &z)).collect();
                    }
                    z[self.own..].reverse();
                    entries.extend(z);
                    size = size.larger(titchmarsh_numbers::columns::square_sum(column));
                }
                let rounding = S::from_f64(rate * stop.x.map_or(0.0, |x| x.magnitude()));
                let relative =
                    drift.total() + ending.error + ending.lambda_error * S::from_f64(lever) + rounding;
                let (balance, gauge) = (&carried.route.balance, carried.frame.gauge);
                let weights = if gauge < 0 { &balance.of_v } else { &balance.of_u };
                let weight = weights
                    .iter()
                    .chain(balance.of_v.iter().filter(|_| gauge == 0))
                    .fold(0.0, |most: f64, &own| most.max(own));
                let error = (size * map.square() * S::from_f64(weight)).sqrt() * relative.scale_by_two(-bits);
                let scaled =
                    |value: S| value.to_long().scale_by_two(product.exponent.saturating_sub(branch.exponent));
                let entries = entries
                    .iter()
                    .enumerate()
                    .map(|(j, z)| z.map(|part| scaled(part).scale_by_two(shift(late, j))))
                    .collect();
                states[stop.index] = Value { entries, error: scaled(error).scale_by_two(gauge.abs() / 2) };
            }
        }
        Ok(())
    }
}

/// The attempt that these states make, given an absolute error that is always enough.
fn judged(states: States, negligible: f64) -> Attempt<States> {
    let counts = |state: &&Value<Cx<Long>, Long>| !(state.error.log2_abs() <= negligible);
    let relative = |state: &Value<Cx<Long>, Long>| {
        let size = state
            .entries
            .iter()
            .map(|z| z.re.log2_abs().max(z.im.log2_abs()))
            .fold(f64::NEG_INFINITY, f64::max);
        Attempt::new((), state.error.log2_abs() - size).relative_error
    };
    let worst = states.iter().filter(counts).map(relative).fold(f64::NEG_INFINITY, f64::max);
    Attempt::new(states, worst)
}

/// The points of one request.
struct Points {
    /// From right to left.
    stops: Vec<Stop>,
    /// Zeros, which stand where there is no stop.
    blank: States,
    negligible: f64,
}

fn too_far(x: f64) -> Failure {
    let message = format!(
        "x = {} is further out than the solutions can be followed within the limit of steps",
        short(x)
    );
    Failure::new(Cause::Work, message)
}

impl Spectrum {
    /// The place of an x in the interval.
    fn place(&self, x: Long) -> Result<Place, Failure> {
        let (rough, base) = (x.to_f64(), self.x(Place::default()));
        let side = if rough < base && self.weyl.domain.left.is_some() { Side::Left } else { Side::Right };
        let mesh = &self.planner(side).mesh;
        let position = mesh.sampler().position(if side == Side::Left { -rough } else { rough });
        let is_inside = |position: &Position| {
            *position < mesh.far_end() || self.weyl.domain.kind(side) == EndKind::Regular
        };
        position.filter(is_inside).map(|position| Place::new(side, position)).ok_or_else(|| too_far(rough))
    }

    fn stop(&self, index: usize, site: Site) -> Result<Stop, Failure> {
        Ok(match site {
            Site::At(x) => Stop { index, x: Some(x), place: self.place(x)? },
            Site::Near(end, part) => {
                let position = Position { at: -part, ..self.planner(end).mesh.far_end() };
                Stop { index, x: None, place: Place::new(end, position) }
            }
        })
    }

    /// With `in_doubles`, points are dropped at which the solutions have fallen out of the range of doubles on their way
    /// outwards from the bounds of a course, or without one rightwards from the base.
    fn points(
        &self,
        lambda: Cx<f64>,
        course: Option<&Course>,
        at: &[Site],
        columns: usize,
        in_doubles: bool,
    ) -> Result<Points, Failure> {
        let stop = |(index, &site): (usize, &Site)| self.stop(index, site);
        let mut stops = at.iter().enumerate().map(stop).collect::<Result<Vec<_>, Failure>>()?;
        stops.sort_by(|a, b| b.place.partial_cmp(&a.place).unwrap_or(Ordering::Equal));
        for end in
            Side::BOTH.into_iter().filter(|&end| in_doubles && (course.is_some() || end == Side::Right))
        {
            let bound = course.map_or(Place::default(), |course| course.bounds[end as usize]);
            let last = self
                .vanishing(lambda, end, bound)
                .or_else(|| course.and_then(|_| self.in_core(lambda.re, end, bound, &stops)));
            if let Some(last) = last {
                stops.retain(|stop| outermost(end, stop.place, last) == last);
            }
        }
        for stop in stops.first().into_iter().chain(stops.last()) {
            let from = course.map_or(Place::default(), |course| course.joint).on(stop.place.side);
            if self.planner(stop.place.side).phase_between(lambda, from, stop.place.position)
                > 2.0 * self.weyl.matching.request(0.0).max_phase
            {
                return Err(too_far(self.x(stop.place)));
            }
        }
        let zero = Value {
            entries: vec![Cx::zero(); 2 * self.nu() * columns],
            error: Long::from_f64(f64::MIN_POSITIVE),
        };
        let negligible = if in_doubles { f64::MIN_POSITIVE.log2() } else { f64::NEG_INFINITY };
        Ok(Points { stops, blank: vec![zero; at.len()], negligible })
    }

    /// The place before the outermost stop from which on an eigenfunction is zero in doubles, in the barrier between
    /// its bound and a singular end.
    fn in_core(&self, lambda: f64, end: Side, bound: Place, stops: &[Stop]) -> Option<Place> {
        let limit = stops.iter().fold(bound, |limit, stop| outermost(end, stop.place, limit)).on(end);
        if self.weyl.domain.kind(end) != EndKind::Singular || limit == bound.on(end) {
            return None;
        }
        let wall = self.planner(end).wall(lambda, bound.on(end), limit, 2.0 * VANISHING_BITS)?;
        // Where the square of a coefficient overflows, any sign of it passes for a barrier.
        let jets = self.planner(end).mesh.sampler().jets(wall, 0.0, 1).ok()?;
        jets.iter().all(|(_, jet)| jet[0].abs() < 1e100).then(|| Place::new(end, wall))
    }

    /// The place from which on the solutions of an end are zero in doubles, beside their size at a bound.
    fn vanishing(&self, lambda: Cx<f64>, end: Side, bound: Place) -> Option<Place> {
        if bound.side != end && bound != Place::default() {
            let wall = self.planner(bound.side).wall(
                lambda.re,
                bound.position,
                Position::default(),
                2.0 * VANISHING_BITS,
            );
            return wall.map(|position| Place::new(bound.side, position));
        }
        // The damping is that of a square. For real λ the planner doubles the goal by itself.
        let goal = if lambda.im == 0.0 { -VANISHING_BITS } else { -2.0 * VANISHING_BITS };
        let request = Request {
            mode: Mode::Disc,
            from: bound.position,
            max_phase: VANISHING_PHASE,
            ..self.weyl.matching.request(goal)
        };
        let plan = self
            .weyl
            .planners
            .get(end)
            .filter(|_| self.weyl.domain.kind(end) != EndKind::Singular)?
            .plan(lambda, &request)
            .ok()?;
        // A plan that looks behind a barrier has a phase to match, and is no sign that anything vanishes.
        (plan.start == Start::Contraction && plan.error >= 0.0 && plan.phase <= 2.0 * VANISHING_PHASE)
            .then(|| Place::new(end, plan.position))
    }

    /// The sweep of one end's solutions to `to`, from beyond `floor` and all stops, which are in the order of the sweep.
    fn inwards<'a, S: Scalar>(
        &self,
        carrier: &dyn Carrier<S>,
        lambda: Cx<S>,
        end: Side,
        [to, floor]: [Place; 2],
        stops: &'a [Stop],
    ) -> Result<Sweep<'a, S>, Stall> {
        let Place { side, position } = stops.first().map_or(floor, |stop| outermost(end, stop.place, floor));
        // A start between two cells keeps to the mesh.
        let grid = (if position.at < 0.0 { -position.at } else { position.at.max(1.0) }.log2().floor()
            - 16.0)
            .exp2();
        let at = if side == end { (position.at / grid).ceil() } else { (position.at / grid).floor() } * grid;
        let (bound, rough) =
            (outermost(end, Place::new(side, Position { at, ..position }), floor), lambda.to_double());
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
        if to != Place::default() || floor != Place::default() {
            // An eigenfunction has its error from the shot that found it.
            carried.frame.watch(None);
        }
        sweep(carrier, lambda, carried, to, (stops, self.nu()))
    }

    /// The 2ν×ν matrices (U; V) of the solutions with A U + B V = I at the left end, or U = I at a base.
    pub fn solutions(&self, lambda: Cx<Long>, at: &[Site], in_doubles: bool) -> Result<States, Failure> {
        let (above, tolerance) = (Cx::new(lambda.re, lambda.im.abs()), self.tolerance());
        let points = self.points(above.to_double(), None, at, self.nu(), in_doubles)?;
        let first = self
            .tries_doubles(tolerance)
            .then(|| self.solve(&*self.weyl.carrier_in_doubles(f64::INFINITY)?, above.to_double(), &points));
        let found = self.climb((tolerance, true), f64::INFINITY, first.transpose()?, &mut |carrier| {
            self.solve(carrier, above, &points)
        })?;
        let mut states = found.map_err(|short| {
            short.failure("λ may be an eigenvalue, whose eigenfunction can be asked for by its index")
        })?;
        if lambda.im.is_negative() {
            states.iter_mut().flat_map(|state| &mut state.entries).for_each(|entry| *entry = entry.conj());
        }
        Ok(states)
    }

    fn solve<S: Scalar>(
        &self,
        carrier: &dyn Carrier<S>,
        lambda: Cx<S>,
        points: &Points,
    ) -> Result<Attempt<States>, Failure> {
        let sweep = self.inwards(carrier, lambda, Side::Right, [Place::default(); 2], &points.stops)?;
        let (inverse, error) = normalizer(carrier, &sweep.end.frame, &sweep.end.route.balance);
        let (ending, mut states) = (
            Ending { columns: inverse.entries().to_vec(), error, lambda_error: S::zero() },
            points.blank.clone(),
        );
        sweep.evaluate(carrier, lambda, &ending, &mut states)?;
        Ok(judged(states, points.negligible))
    }

    /// The vectors (U; V) of the eigenfunction with norm one. They are real, except for a Bloch condition.
    pub fn eigenfunction(&self, level: &Level, at: &[Site], in_doubles: bool) -> Result<States, Failure> {
        let (tolerance, reach) = (self.tolerance(), self.reach_for(level));
        let points =
            self.points(Cx::real(level.value.to_f64()), Some(&self.course_of(level)?), at, 1, in_doubles)?;
        let first = self
            .tries_doubles(tolerance)
            .then(|| self.trace(&*self.weyl.carrier_in_doubles(reach)?, level, &points));
        match self.climb((tolerance, self.rank() > 1), reach, first.transpose()?, &mut |carrier| {
            self.trace(carrier, level, &points)
        })? {
            Ok(states) => Ok(states),
            // An eigenfunction that lacks the slowest of the decaying solutions is soon lost beside them.
            Err(short) if short.last.result.iter().all(|state| state.error.log2_abs() < 2.0 * tolerance) => {
                Ok(short.last.result)
            }
            Err(short) => Err(short
                .failure("the eigenvalue is too close to another for their eigenfunctions to be told apart")),
        }
    }

    fn trace<S: Scalar>(
        &self,
        carrier: &dyn Carrier<S>,
        level: &Level,
        points: &Points,
    ) -> Result<Attempt<States>, Failure> {
        let Some((lambda, lambda_error, mode)) = self.mode(carrier, level)? else {
            let unknown = |state: &Value<Cx<Long>, Long>| Value { error: Long::one(), ..state.clone() };
            return Ok(Attempt::new(points.blank.iter().map(unknown).collect(), f64::INFINITY));
        };
        let (Course { joint, bounds, .. }, state, error) = (mode.course, mode.state, mode.error);
        let gauge = mode.gauge;
        let (lambda, n, bits) = (Cx::real(lambda), state.len(), carrier.bits() as i32);
        let (right, left) = points.stops.split_at(points.stops.partition_point(|stop| stop.place > joint));
        let left: Vec<Stop> = left.iter().rev().copied().collect();
        let mut states = points.blank.clone();
        for (end, stops) in
            Side::BOTH.into_iter().zip([&left[..], right]).filter(|(_, stops)| !stops.is_empty())
        {
            let sweep = self.inwards(carrier, lambda, end, [joint, bounds[end as usize]], stops)?;
            let Carried { frame, route, .. } = &sweep.end;
            let weighted: Vec<_> = (0..n)
                .map(|j| {
                    Cx::real(
                        state[j].scale_by_two((frame.gauge - gauge) / if 2 * j < n { 2 } else { -2 })
                            * S::from_f64(route.balance.weight(n, j)),
                    )
                })
                .collect();
            let columns =
                frame.basis.chunks(n).map(|column| dot(column.iter().map(|entry| entry.conj()), &weighted));
            let (error, lambda_error) = (error.scale_by_two(bits), lambda_error.scale_by_two(bits));
            sweep.evaluate(
                carrier,
                lambda,
                &Ending { columns: columns.collect(), error, lambda_error },
                &mut states,
            )?;
        }
        Ok(judged(states, points.negligible))
    }
}

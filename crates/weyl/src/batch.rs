//! Many values of M(λ): by interpolation where they lie densely on a line, and otherwise in SIMD lanes.

use std::mem::discriminant;

use num_complex::Complex64;
use titchmarsh_ends::{Plan, Request, Start};
use titchmarsh_numbers::{
    Amplitude, Analytic, Cx, Field, LaneJob, LargeMatrix, MAX_LANES, Packed, rough_log2, with_pooled,
};
use titchmarsh_operator::{Side, Sides};
use titchmarsh_transport::Stall;

use crate::chebyshev::{Interpolant, NODES, Segment};
use crate::estimate::oriented;
use crate::{Dense, Estimate, Failure, Ladder, Long, Record, Summary, Weyl, Workspace};

/// Values are worked on in groups of this many, so that they do not depend on how threads share them.
pub const CHUNK: usize = 4096;
/// Nodes in extended precision are this many bits better than the tolerance.
const NODE_BITS: f64 = 4.5;
/// Lanes share their steps, so the values of λ in them may differ by at most this many octaves.
const LANE_OCTAVES: f64 = 1.0;

/// Lanes take Taylor steps through cells that they share. Long steps cost less if they spare this phase for each value.
const SPARED_BY_EACH: f64 = 400.0;
/// They also do where they spare this much, since the cells of so long a way are not kept.
const SPARED_BY_ALL: f64 = 2e4;

/// Whether this many values with these plans are better carried one by one, in long steps.
fn is_long(plans: &Sides<Plan>, count: usize) -> bool {
    plans.iter().any(|(_, plan)| plan.spared > SPARED_BY_ALL.min(SPARED_BY_EACH * count as f64))
}

/// One λ in the upper half-plane, and its place in the input.
#[derive(Clone, Copy)]
pub(crate) struct Task {
    pub index: usize,
    pub lambda: Cx<f64>,
    pub plans: Sides<Plan>,
}

/// The match point of a plan, its kind and size, and in the last 12 bits its stages. Lanes share all but those.
type Key = (u64, u64);

fn key(plan: &Plan, lambda: Cx<f64>, place: u32) -> Key {
    let (kind, stages) = match plan.start {
        Start::Series(stages) => (0, stages as u64),
        Start::Contraction => (1, 0),
        Start::Boundary => (2, 0),
        Start::Frobenius(powers) => (3, powers as u64),
        Start::Euler => (4, 0),
        Start::LimitCircle => (5, 0),
        Start::Floquet(_) => (6, 0),
        _ => (7 + u64::from(place), 0),
    };
    // The size of the exponents matters, which for a small λ is that of the coefficients.
    let pace = plan.pace.max(0.5 * rough_log2(lambda.norm_sqr()));
    let octave = (pace / LANE_OCTAVES + 2048.0) as u64;
    (plan.position.at.to_bits(), (plan.position.span as u64) << 48 | kind << 28 | octave << 12 | stages)
}

#[derive(Default)]
struct Lists {
    /// The points that interpolation did not settle.
    left: Vec<usize>,
    tasks: Vec<Task>,
    order: Vec<(Key, Key, u32)>,
    interpolant: Interpolant,
}

/// The result of a first attempt for one task.
pub(crate) struct Attempt<'a> {
    entry: &'a dyn Fn(usize) -> Cx<f64>,
    error: f64,
    square: f64,
    jost: f64,
}

/// Takes the result for a task.
type Done<'a> = dyn FnMut(&Task, Result<Attempt<'_>, &Stall>) + 'a;

/// Makes one attempt for tasks that share their match point.
struct Group<'a, 'b> {
    weyl: &'a Weyl,
    tasks: &'a [Task],
    with_jost: bool,
    done: &'a mut Done<'b>,
}

impl Group<'_, '_> {
    fn dispatch(self) {
        let simd = self.weyl.settings.simd;
        let is_shared = |start: Start| {
            matches!(start, Start::Floquet(_))
                && self.weyl.nu() == 1
                && self.weyl.survey().operator.system.is_none()
        };
        let takes_steps = |(_, plan): (_, &Plan)| plan.start.takes_steps() && !is_shared(plan.start);
        let is_plain = self.tasks[0].plans.iter().any(takes_steps)
            || self.tasks.iter().any(|task| is_long(&task.plans, self.tasks.len().pow(2)));
        match (is_plain, self.tasks.len()) {
            (true, _) => self.run::<f64>(),
            (_, 1) => simd.run_single(self),
            // Many channels fill the lanes by themselves.
            _ if LargeMatrix::suits::<f64>(self.weyl.nu()) => simd.run_single(self),
            _ => simd.run(self),
        }
    }
}

impl LaneJob for Group<'_, '_> {
    type Output = ();

    fn run<P: Packed<Element = f64>>(self) {
        let matching = &self.weyl.matching;
        let evaluate = |work: &mut Workspace<Cx<P>>| {
            for tasks in self.tasks.chunks(P::WIDTH) {
                let task = |lane: usize| &tasks[lane.min(tasks.len() - 1)];
                let lambda = Cx::new(
                    P::from_lanes(|lane| task(lane).lambda.re),
                    P::from_lanes(|lane| task(lane).lambda.im),
                );
                let right: [Plan; MAX_LANES] = std::array::from_fn(|lane| task(lane).plans.right);
                let left: Vec<Plan> = (0..P::WIDTH).filter_map(|lane| task(lane).plans.left).collect();
                let plans = Sides {
                    left: Some(&left[..]).filter(|left| !left.is_empty()),
                    right: &right[..P::WIDTH],
                };
                let result = matching.evaluate(lambda, plans, self.with_jost, work);
                for (lane, task) in tasks.iter().enumerate() {
                    let entry = |k: usize| work.matrix[k].value_in(lane);
                    let (error, square, jost) =
                        (work.error.lane(lane), work.square.lane(lane), work.jost[lane]);
                    (self.done)(
                        task,
                        result.as_ref().map(|()| Attempt { entry: &entry, error, square, jost }),
                    );
                }
            }
        };
        with_pooled(
            2 * matching.size() + usize::from(matching.ends.left.is_some()),
            || matching.workspace(),
            evaluate,
        );
    }
}

impl Weyl {
    /// Writes M for each finite λ, ν² entries at a time, with NaN for a value that fails.
    pub fn matrices<R: Record>(&self, lambdas: &[Complex64], values: &mut [Complex64], records: &mut [R]) {
        let size = self.matching.size().pow(2);
        with_pooled(0, Lists::default, |lists| {
            let Lists { left, tasks, order, interpolant } = lists;
            let sample =
                &mut |segment: &Segment, fit: &mut Interpolant| self.sample(segment, fit, tasks, order);
            let (settings, rows) = (&self.settings, self.matching.size());
            Dense { settings, rows, lambdas, values, records, left, interpolant, sample }.interpolate();
            lists.tasks.clear();
            for &index in &lists.left {
                let lambda = Cx::new(lambdas[index].re, lambdas[index].im.abs());
                match self.first_plans(lambda) {
                    Ok(plans) if self.hopeless(&plans).is_none() => {
                        lists.tasks.push(Task { index, lambda, plans })
                    }
                    _ => {
                        let result = self.value(lambdas[index].into(), false, None);
                        store(result, &mut values[index * size..][..size], &mut records[index]);
                    }
                }
            }
            let tolerance = self.settings.tolerance.exp2();
            self.attempt(&lists.tasks, &mut lists.order, false, &mut |task, attempt| {
                let (lambda, matrix) = (lambdas[task.index], &mut values[task.index * size..][..size]);
                let attempt = attempt.ok();
                let relative = attempt.as_ref().map(|attempt| attempt.error / attempt.square.sqrt());
                match attempt.filter(|_| relative.is_some_and(|relative| relative <= tolerance)) {
                    Some(attempt) => {
                        for (k, entry) in matrix.iter_mut().enumerate() {
                            *entry = oriented((attempt.entry)(k), lambda);
                        }
                        let summary = Summary::of(&task.plans, &self.matching);
                        records[task.index] = R::success(attempt.error, summary);
                    }
                    None => {
                        let known = relative.filter(|_| !self.settings.is_fixed()).map(f64::log2);
                        let known = known.map(|known| if known.is_nan() { f64::INFINITY } else { known });
                        store(self.value(lambda.into(), false, known), matrix, &mut records[task.index]);
                    }
                }
            });
        });
    }

    /// One attempt at one value.
    pub(crate) fn attempt_one(&self, lambda: Cx<f64>, plans: Sides<Plan>) -> Result<Estimate<f64>, Stall> {
        let (summary, mut result) = (Summary::of(&plans, &self.matching), Err(Stall::Steps(0.0)));
        let done = &mut |_: &Task, attempt: Result<Attempt<'_>, &Stall>| {
            result = attempt.map_err(Stall::clone).map(|Attempt { entry, error, square, .. }| Estimate {
                matrix: (0..self.matching.size().pow(2)).map(entry).collect(),
                slopes: Vec::new(),
                error,
                relative_error: Some((error / square.sqrt()).log2())
                    .filter(|size| !size.is_nan())
                    .unwrap_or(f64::INFINITY),
                size: 0.5 * square.log2(),
                summary,
            });
        };
        Group { weyl: self, tasks: &[Task { index: 0, lambda, plans }], with_jost: false, done }.dispatch();
        result
    }

    /// Sorts tasks into groups that can share lanes, and makes one attempt at each.
    fn attempt(
        &self,
        tasks: &[Task],
        order: &mut Vec<(Key, Key, u32)>,
        with_jost: bool,
        done: &mut Done<'_>,
    ) {
        order.clear();
        order.extend(tasks.iter().zip(0..).map(|(task, place)| {
            let key = |plan: &Plan| key(plan, task.lambda, place);
            (
                task.plans.left.as_ref().map_or((0, 0), |plan| (key(plan).0, key(plan).1 >> 12)),
                key(&task.plans.right),
                place,
            )
        }));
        order.sort_unstable();
        for alike in order.chunk_by(|a, b| a.0 == b.0 && a.1.0 == b.1.0 && a.1.1 >> 12 == b.1.1 >> 12) {
            for lanes in alike.chunks(MAX_LANES) {
                let group: [Task; MAX_LANES] =
                    std::array::from_fn(|lane| tasks[lanes[lane % lanes.len()].2 as usize]);
                Group { weyl: self, tasks: &group[..lanes.len()], with_jost, done }.dispatch();
            }
        }
    }

    /// Plans for one side that several real λ can follow in lanes, with solutions that are analytic in λ. Without a
    /// request they are those of a first attempt.
    pub fn shared_plans(&self, side: Side, lambdas: &[f64], request: Option<Request>) -> Option<Vec<Plan>> {
        let task = |&lambda: &f64| {
            let lambda = Cx::real(lambda);
            let plan =
                request.map_or_else(|| self.first_plan(side, lambda), |own| self.plan(side, lambda, own));
            plan.ok().map(|plan| Task { index: 0, lambda, plans: Sides { left: Some(plan), right: plan } })
        };
        let mut tasks = lambdas.iter().map(task).collect::<Option<Vec<_>>>()?;
        self.align(side, &mut tasks, request.unwrap_or_else(|| self.first_request()), true)?;
        tasks.iter().map(|task| task.plans.get(side).copied()).collect()
    }

    /// Moves the starts on one side to the furthest of them, and returns that. With `must_agree` all must be of one kind
    /// that is analytic in λ.
    fn align(&self, side: Side, tasks: &mut [Task], request: Request, must_agree: bool) -> Option<Plan> {
        let all = tasks.iter().filter_map(|task| task.plans.get(side).copied());
        let farthest = all.reduce(|a, b| if b.position > a.position { b } else { a })?;
        for Task { lambda, plans, .. } in tasks {
            let own = plans.left.as_mut().filter(|_| side == Side::Left).unwrap_or(&mut plans.right);
            if own.position != farthest.position {
                let moved = self.plan(side, *lambda, Request { floor: farthest.position, ..request });
                *own = moved.ok().filter(|plan| plan.position == farthest.position).unwrap_or(*own);
            }
            let agrees = own.position == farthest.position
                && discriminant(&own.start) == discriminant(&farthest.start);
            (agrees || !must_agree).then_some(())?;
        }
        let is_analytic =
            !farthest.start.takes_steps() && !matches!(farthest.start, Start::Threshold | Start::Channels(_));
        (is_analytic || !must_agree).then_some(farthest)
    }

    /// The same for both sides.
    pub(crate) fn align_sides(
        &self,
        tasks: &mut [Task],
        request: Request,
        with_jost: bool,
    ) -> Option<Sides<Plan>> {
        // Long steps keep no Jost determinant.
        (!with_jost || !tasks.iter().any(|task| is_long(&task.plans, usize::MAX))).then_some(())?;
        let first = tasks[0].plans;
        first.try_map(|side, _| self.align(side, tasks, request, with_jost).ok_or(())).ok()
    }

    /// Computes M at the nodes of a segment.
    ///
    /// Near the real axis a pole of tiny residue could hide between the nodes. It cannot hide from the Jost
    /// determinant, whose zero it is, so that is computed too, for which all nodes need the same start.
    fn sample(
        &self,
        segment: &Segment,
        interpolant: &mut Interpolant,
        tasks: &mut Vec<Task>,
        order: &mut Vec<(Key, Key, u32)>,
    ) -> Option<Summary> {
        let (with_jost, request) = (segment.is_near_axis(), self.first_request());
        tasks.clear();
        for index in 0..NODES {
            let lambda = segment.node(index);
            // A start that takes steps keeps no Jost determinant, so the other nodes need not be planned.
            let serves = |plans: &Sides<Plan>| !(with_jost && plans.right.start.takes_steps());
            tasks.push(Task { index, lambda, plans: self.first_plans(lambda).ok().filter(serves)? });
        }
        let farthest = self.align_sides(tasks, request, with_jost)?;
        let (mut is_whole, mut errors, mut least) = (true, [0.0; NODES], f64::INFINITY);
        self.attempt(tasks, order, with_jost, &mut |task, attempt| match attempt {
            Ok(Attempt { entry, error, jost, square }) => {
                interpolant.add_node(task.index, entry, error, jost);
                (errors[task.index], least) = (error / square.sqrt(), least.min(square.sqrt()));
            }
            Err(_) => is_whole = false,
        });
        is_whole.then_some(())?;
        // Where most points would need extended precision, only the nodes are given it.
        let tolerance = self.settings.tolerance.exp2();
        if self.can_extend() && errors.iter().filter(|&&error| error > tolerance).count() > NODES / 4 {
            (interpolant.least_error(segment)? < 0.6 * tolerance * least).then_some(())?;
            let worst = errors.into_iter().fold(0.0, f64::max).log2();
            let ladder = Ladder::after_doubles(self.settings.tolerance - NODE_BITS, worst);
            let nodes: Vec<Cx<Long>> = tasks
                .iter()
                .map(|task| Cx::new(Long::from_f64(task.lambda.re), Long::from_f64(task.lambda.im)))
                .collect();
            interpolant.clear(self.matching.size());
            for (index, (value, jost)) in self.at_nodes(&nodes, with_jost, ladder)?.into_iter().enumerate() {
                let error = value.error.to_f64() + f64::EPSILON * value.size.exp2();
                let allowed = tolerance * least / NODE_BITS.exp2();
                interpolant.add_node(index, &|k| value.matrix[k].to_double(), error.max(allowed), jost);
            }
        }
        Some(Summary::of(&farthest, &self.matching))
    }
}

fn store<R: Record>(result: Result<Estimate<f64>, Failure>, matrix: &mut [Complex64], record: &mut R) {
    match result {
        Ok(estimate) => {
            matrix.iter_mut().zip(estimate.matrix).for_each(|(entry, value)| *entry = value.into());
            *record = R::success(estimate.error, estimate.summary);
        }
        Err(failure) => {
            matrix.fill(Complex64::new(f64::NAN, f64::NAN));
            *record = R::failure(failure);
        }
    }
}

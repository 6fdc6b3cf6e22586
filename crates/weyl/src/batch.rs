//! Many values of M(λ): by interpolation where they lie densely on a line, and otherwise in SIMD lanes.

use std::mem::discriminant;

use num_complex::Complex64;
use titchmarsh_ends::{Plan, Request, Start};
use titchmarsh_numbers::{Analytic, Cx, Field, with_pooled};
use titchmarsh_operator::{Side, Sides};

use crate::chebyshev::{Interpolant, NODES, Segment};
use crate::estimate::oriented;
use crate::group::{Order, in_groups, is_long};
use crate::value::Missed;
use crate::{Attempt, Carrier, Dense, Done, Estimate, Failure, Ladder, Long, Record, Summary, Task, Weyl};

/// Values are worked on in groups of this many, so that they do not depend on how threads share them.
pub const CHUNK: usize = 4096;
/// Nodes in extended precision are this many bits better than the tolerance.
const NODE_BITS: f64 = 4.5;

#[derive(Default)]
struct Lists {
    /// The points that interpolation did not settle.
    left: Vec<usize>,
    tasks: Vec<Task>,
    order: Order,
    interpolant: Interpolant,
}

/// The points of a batch, and the room for their results.
struct Batch<'a, R> {
    lambdas: &'a [Complex64],
    values: &'a mut [Complex64],
    records: &'a mut [R],
    /// The points that need more bits, each with its rung.
    short: Vec<(usize, Ladder)>,
}

impl<R: Record> Batch<'_, R> {
    fn matrix(&mut self, index: usize) -> &mut [Complex64] {
        let size = self.values.len() / self.lambdas.len();
        &mut self.values[index * size..][..size]
    }

    fn store(&mut self, index: usize, result: Result<Estimate<f64>, Failure>) {
        self.records[index] = match result {
            Ok(estimate) => {
                self.matrix(index)
                    .iter_mut()
                    .zip(estimate.matrix)
                    .for_each(|(entry, value)| *entry = value.into());
                R::success(estimate.error, estimate.summary)
            }
            Err(failure) => {
                self.matrix(index).fill(Complex64::new(f64::NAN, f64::NAN));
                R::failure(failure)
            }
        };
    }

    /// Makes the attempts in doubles that are left for one point.
    fn by_itself(&mut self, weyl: &Weyl, index: usize, known: Option<Missed>) {
        match weyl.in_doubles(self.lambdas[index].into(), false, known) {
            Ok(Err(ladder)) => self.short.push((index, ladder)),
            Ok(Ok(estimate)) => self.store(index, Ok(estimate)),
            Err(failure) => self.store(index, Err(failure)),
        }
    }

    /// Gives more bits to the points that need them. Those on one rung of double-doubles share lanes.
    fn climb(&mut self, weyl: &Weyl, order: &mut Order) {
        let mut short = std::mem::take(&mut self.short);
        while let Some(&(_, first)) = short.first() {
            let (own, rest): (Vec<_>, _) =
                short.into_iter().partition(|own| own.1.doubled_bits() == first.doubled_bits());
            let carrier = first.doubled_bits().and_then(|_| weyl.carrier_on(&first, f64::INFINITY).ok());
            let mut is_open = vec![true; own.len()];
            if let Some(carrier) = carrier.filter(|_| !weyl.settings.is_fixed()) {
                let task = |(place, (index, ladder)): (usize, &(usize, Ladder))| {
                    let above = Cx::new(self.lambdas[*index].re, self.lambdas[*index].im.abs());
                    let (plans, _) = weyl.plans_on((above, false), ladder, &*carrier).ok()?;
                    Some(Task { index: place, lambda: above.map(|part| weyl.exact(part)), plans })
                };
                let tasks: Vec<_> = own.iter().enumerate().filter_map(task).collect();
                let done: &mut Done<'_, Long> = &mut |task, attempt| {
                    let ((index, ladder), Ok(attempt)) = (own[task.index], attempt) else { return };
                    let estimate = Estimate::of(&attempt, &task.plans, &weyl.matching);
                    if estimate.relative_error <= ladder.tolerance() {
                        self.store(index, Ok(estimate.conjugated_if(self.lambdas[index].im < 0.0).rounded()));
                        is_open[task.index] = false;
                    }
                };
                in_groups(&tasks, order, &mut |group| carrier.attempts(group, false, done));
            }
            for (&(index, ladder), _) in own.iter().zip(is_open).filter(|pair| pair.1) {
                self.store(index, weyl.beyond_doubles(self.lambdas[index].into(), false, ladder));
            }
            short = rest;
        }
    }
}

impl Weyl {
    /// Writes M for each finite λ, ν² entries at a time, with NaN for a value that fails.
    pub fn matrices<R: Record>(&self, lambdas: &[Complex64], values: &mut [Complex64], records: &mut [R]) {
        with_pooled(0, Lists::default, |Lists { left, tasks, order, interpolant }| {
            let sample =
                &mut |segment: &Segment, fit: &mut Interpolant| self.sample(segment, fit, tasks, order);
            let (settings, rows) = (&self.settings, self.matching.size());
            Dense { settings, rows, lambdas, values, records, left, interpolant, sample }.interpolate();
            let values = &mut values[..lambdas.len() * rows * rows];
            let (mut batch, request) =
                (Batch { lambdas, values, records, short: Vec::new() }, self.first_request());
            tasks.clear();
            for &index in &*left {
                let lambda = Cx::new(lambdas[index].re, lambdas[index].im.abs());
                match self.tiled_plans(lambda, request) {
                    Ok(plans) if self.hopeless(&plans).is_none() => tasks.push(Task { index, lambda, plans }),
                    _ => batch.by_itself(self, index, None),
                }
            }
            let tolerance = settings.tolerance.exp2();
            self.attempt_all(tasks, order, false, &mut |&Task { index, ref plans, .. }, attempt| {
                let Ok(Attempt { entry, error, square, .. }) = attempt else {
                    return batch.by_itself(self, index, None);
                };
                let relative = error / square.sqrt();
                if relative <= tolerance {
                    for (k, own) in batch.matrix(index).iter_mut().enumerate() {
                        *own = oriented(entry(k), lambdas[index]);
                    }
                    batch.records[index] = R::success(error, Summary::of(plans, &self.matching));
                } else {
                    let missed =
                        self.missed(if relative.is_nan() { f64::INFINITY } else { relative.log2() }, plans);
                    batch.by_itself(self, index, (!settings.is_fixed()).then_some(missed));
                }
            });
            batch.climb(self, order);
        });
    }

    /// One attempt in doubles at each task.
    fn attempt_all(&self, tasks: &[Task], order: &mut Order, with_jost: bool, done: &mut Done<'_, f64>) {
        in_groups(tasks, order, &mut |group| self.matching.attempts(group, with_jost, done));
    }

    /// Plans for one side that several real λ can follow in lanes, with solutions that are analytic in λ. Without a
    /// request they are those of a first attempt.
    pub fn shared_plans(&self, side: Side, lambdas: &[f64], request: Option<Request>) -> Option<Vec<Plan>> {
        let task = |&lambda: &f64| {
            let lambda = Cx::real(lambda);
            let plan = request.map_or_else(
                || self.tiled_plan(side, lambda, self.first_request()),
                |own| self.plan(side, lambda, own),
            );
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
        order: &mut Order,
    ) -> Option<Summary> {
        let (with_jost, request) = (segment.is_near_axis(), self.first_request());
        tasks.clear();
        for index in 0..NODES {
            let lambda = segment.node(index);
            // A start that takes steps keeps no Jost determinant, so the other nodes need not be planned.
            let serves = |plans: &Sides<Plan>| !(with_jost && plans.right.start.takes_steps());
            tasks.push(Task { index, lambda, plans: self.tiled_plans(lambda, request).ok().filter(serves)? });
        }
        let farthest = self.align_sides(tasks, request, with_jost)?;
        let (mut is_whole, mut errors, mut least) = (true, [0.0; NODES], f64::INFINITY);
        self.attempt_all(tasks, order, with_jost, &mut |task, attempt| match attempt {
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

//! Neighbouring eigenvalues of one equation of order 2, side by side in SIMD lanes.
//!
//! One course serves a range of λ, and its steps are recorded once. Every shot gives the continuous count and its slope,
//! which is smooth in λ when the angle is taken in the norm of the local wave. So Hermite's cubic through the two shots
//! about an index gives the next λ for it. A root is taken on the terms of [`refine`](super::refine), which gets all that
//! this leaves: clusters, levels far from the joint, and ends or cells of any other kind.

use std::f64::consts::PI;
use std::ops::Range;

use titchmarsh_ends::Start;
use titchmarsh_numbers::{Cx, Field, Real};
use titchmarsh_operator::Side;
use titchmarsh_transport::{Recording, Region, Solution};
use titchmarsh_weyl::{Carried, Carrier, Long};

use super::course::{Course, Launch};
use super::eigenfunction::Mode;
use super::gap::Gap;
use super::real_start::real_start;
use super::refine::{Nearness, Root};
use super::shot::{Probe, Sample};
use crate::{Spectrum, Value};

/// The lowest levels go together up to this many. Later ones do up to twice the index of the first, so that the steps
/// and the norm of the highest still suit it.
const FIRST_BATCH: i64 = 4;
/// The distance from the continuum changes by at most this factor in a batch, as the tail is as long as its highest level
/// needs, in the steps of its lowest.
const DEEPENING: f64 = 12.0;
/// A range reaches this far beyond its indices, and this part of their distance from the nearest sample.
const MARGIN: [f64; 2] = [0.6, 0.03];
/// The first shots lie about this many levels apart.
const FIRST_SPACING: f64 = 2.0;
/// The most shots for one level.
const MOST_SHOTS: usize = 7;
/// The most steps that are recorded, which take 30 MB.
const MOST_STEPS: usize = 50_000;
/// The imaginary part of λ at a start, as a power of two times the problem's scale.
const STEP_BITS: i32 = -332;

/// The solutions of one end on their way to the joint.
struct Family {
    end: Side,
    launch: Launch,
    recording: Recording,
    /// The weights of U and V at the start.
    weights: [f64; 2],
    /// The start, if it is the same for every λ.
    start: Option<Solution>,
}

/// A course with its steps.
struct Batch<'a> {
    spectrum: &'a Spectrum,
    carrier: &'a dyn Carrier<f64>,
    course: Course,
    families: [Family; 2],
    /// At the joint: the λ at which q − λ w vanishes, w p, and the least weight of U that is taken.
    wave: [f64; 3],
}

/// What one λ shows.
#[derive(Clone, Copy, Debug)]
struct Reading {
    lambda: f64,
    /// The continuous count, as the nearest index and the rest.
    place: (i64, f64),
    /// The derivative of the count.
    rate: f64,
    /// Newton's step to that index, and what rounding does to it.
    step: f64,
    noise: f64,
    /// ∫ w y² for the unit solutions at the joint.
    slope: f64,
    sensitivity: f64,
    drift: f64,
    /// What the left start has been multiplied by, as a number and a power of two.
    factor: (f64, i32),
}

impl Reading {
    fn beyond(&self, index: f64) -> f64 {
        (self.place.0 as f64 - index) + self.place.1
    }

    /// Whether rounding cannot have changed its count.
    fn is_sure(&self) -> bool {
        self.drift < 1e-3 && self.step.abs() > 4.0 * self.noise
    }

    fn sample(&self) -> Sample<f64> {
        let noise = (self.noise + self.lambda.abs() * f64::EPSILON).log2();
        Sample {
            lambda: self.lambda,
            count: self.place.0 + i64::from(self.place.1 > 0.0),
            place: self.beyond(0.0),
            noise,
        }
    }
}

/// Whether Prüfer's angle lies in [0, π) and not in [π, 2π).
fn is_upper([u, v]: [f64; 2]) -> bool {
    u > 0.0 || u == 0.0 && v > 0.0
}

/// The λ for an index between two readings, by the cubic through them where that is safe.
fn between([a, b]: [&Reading; 2], index: f64) -> f64 {
    // The nearer one is the origin, which keeps the digits of a small step.
    let (a, b) = if a.beyond(index).abs() <= b.beyond(index).abs() { (a, b) } else { (b, a) };
    let (offset, apart) = (-a.beyond(index), b.beyond(index) - a.beyond(index));
    let (secant, t, slopes) =
        ((b.lambda - a.lambda) / apart, offset / apart, [a.rate.recip(), b.rate.recip()]);
    let is_safe = |slope: &f64| (0.0..3.0 * secant).contains(slope);
    let slope = if slopes.iter().all(is_safe) {
        slopes[0]
            + t * (3.0 * secant - 2.0 * slopes[0] - slopes[1] + t * (slopes[0] + slopes[1] - 2.0 * secant))
    } else if (0.0..0.5).contains(&(t * slopes[0] / secant)) && offset.abs() < 0.25 {
        slopes[0]
    } else {
        secant
    };
    a.lambda + offset * slope
}

/// About the λ at a place, from the parabola through the nearest samples, which rise in λ. With it comes the distance of the
/// nearest. Levels crowd towards the continuum at `top`, so there the scales are logarithmic.
fn estimate(samples: &[Sample<f64>], top: f64, place: f64) -> (f64, f64) {
    let after = samples.partition_point(|sample| sample.place <= place).clamp(1, samples.len() - 1);
    let (a, b) = (&samples[after - 1], &samples[after]);
    let is_apart = |own: &&Sample<f64>| {
        (own.place - a.place).abs().min((own.place - b.place).abs()) > 0.1 * (b.place - a.place)
    };
    let thirds = [samples[..after - 1].iter().rfind(is_apart), samples[after + 1..].iter().find(is_apart)];
    let third = thirds
        .into_iter()
        .flatten()
        .min_by(|c, d| (c.place - place).abs().total_cmp(&(d.place - place).abs()));
    let is_crowding = top.is_finite() && top - a.lambda > 4.0 * (top - b.lambda);
    let across = |place: f64| if is_crowding { (place + 1.5).ln() } else { place };
    let point = |own: &Sample<f64>| {
        (across(own.place), if is_crowding { -(top - own.lambda).ln() } else { own.lambda })
    };
    let slope = |p: (f64, f64), q: (f64, f64)| (q.1 - p.1) / (q.0 - p.0);
    let (p, q, x) = (point(a), point(b), across(place));
    let bend = third.map(point).map_or(0.0, |r| (slope(q, r) - slope(p, q)) / (r.0 - p.0));
    let most = slope(p, q) / (q.0 - p.0);
    let y = p.1 + (x - p.0) * (slope(p, q) + bend.min(most).max(-most) * (x - q.0));
    let lambda = if place >= b.place {
        b.lambda
    } else if is_crowding {
        top - (-y).exp()
    } else {
        y
    };
    (
        if place <= a.place { a.lambda } else { lambda.max(a.lambda).min(b.lambda) },
        (place - a.place).abs().min((b.place - place).abs()),
    )
}

impl Batch<'_> {
    /// The solution that some carried ones are at λ, of norm one with these weights.
    fn solution(&self, carried: &Carried<Cx<f64>>, lambda: f64, [of_u, of_v]: [f64; 2]) -> Option<Solution> {
        let ([u, v], step) =
            ([0, 1].map(|j| carried.frame.basis[j]), self.spectrum.scale().scale_by_two(STEP_BITS));
        let norm = (of_u * u.re * u.re + of_v * v.re * v.re).sqrt();
        let (state, slope) = ([u.re / norm, v.re / norm], [u.im / norm / step, v.im / norm / step]);
        let error = carried.frame.angle() / (norm * norm);
        (carried.frame.gauge == 0).then(|| Solution { lambda, state, slope, error, ..Solution::default() })
    }

    fn started(&self, launch: &Launch, lambda: f64) -> Option<Carried<Cx<f64>>> {
        real_start(self.carrier, lambda, self.spectrum.scale().scale_by_two(STEP_BITS), launch).ok()
    }

    fn record(&mut self, end: Side) -> Option<()> {
        let Course { launches, bounds, joint, span } = self.course;
        let (launch, mut recording) = (launches[end as usize], Recording::default());
        let carried = self.started(&launch, span[1])?;
        let (mut route, mut side) = (carried.route.clone(), carried.side);
        let weights = [route.balance.of_u[0], route.balance.of_v[0]];
        (route.region, route.steps_left) = (Region { re: span, im: 0.0 }, MOST_STEPS);
        for (stage, to) in [bounds[end as usize], joint].into_iter().enumerate() {
            for next in [side, to.side].into_iter().skip(usize::from(side == to.side)) {
                let mesh = &self.spectrum.planner(next).mesh;
                recording.extend(mesh, &mut route, to.on(next), next == Side::Left).ok()?.then_some(())?;
            }
            side = to.side;
            (stage == 0).then(|| recording.watch());
        }
        let is_constant = launch.is_arbitrary() || launch.plan.start == Start::Boundary;
        let start = if is_constant { Some(self.solution(&carried, span[1], weights)?) } else { None };
        self.families[end as usize] = Family { end, launch, recording, weights, start };
        Some(())
    }

    /// The solutions of one end at the joint, with Prüfer's angle there in whole half-turns.
    fn carried(&self, family: &Family, lambdas: &[f64]) -> Option<Vec<Solution>> {
        let (mut solutions, mut starts) =
            (Vec::with_capacity(lambdas.len()), Vec::with_capacity(lambdas.len()));
        for &lambda in lambdas {
            let start = match family.start {
                Some(start) => Solution { lambda, ..start },
                None => self.solution(&self.started(&family.launch, lambda)?, lambda, family.weights)?,
            };
            starts.push(start.state);
            solutions.push(start);
        }
        family.recording.carry(self.spectrum.weyl.settings.simd, family.weights, &mut solutions);
        for (own, start) in solutions.iter_mut().zip(starts) {
            // A zero at the start is none of those that are passed, and one at the end is if the angle has got past it.
            let passed = (own.zeros - 0.5 * f64::from(start[0] == 0.0) + 0.25).max(0.0) as i64;
            let is_leaving = start[0] == 0.0 && family.end == Side::Right && own.zeros > 0.0;
            let has_turned = is_upper(start) != is_upper(own.state);
            let passed = passed + i64::from(is_leaving);
            let passed = (passed + i64::from((passed % 2 == 1) != has_turned)) as f64;
            own.zeros = if family.end == Side::Left { passed } else { f64::from(start[0] == 0.0) - passed };
        }
        Some(solutions)
    }

    fn reading(&self, solutions: [&Solution; 2]) -> Reading {
        let ([shift, stiffness, least], lambda) = (self.wave, solutions[0].lambda);
        let local = ((lambda - shift).abs() * stiffness).sqrt();
        let (weight, growth) = if local > least { (local, 0.5 / (lambda - shift)) } else { (least, 0.0) };
        // Each is turned into the upper half-plane, with U times the weight.
        let [left, right] = solutions.map(|own| {
            let ([u, v], [du, dv]) = (own.state, own.slope);
            let square = 1.0 / (weight * u * u + v * v / weight);
            let factor = square.sqrt() * if is_upper(own.state) { 1.0 } else { -1.0 };
            (u * factor, v * factor, (v * du - u * dv) * square, own.error * square, factor)
        });
        let (sine, cosine) =
            (left.0 * right.1 - left.1 * right.0, weight * left.0 * right.0 + left.1 * right.1 / weight);
        // The two angles differ by less than π, and the nearest multiple of π is split off.
        let turn = if cosine >= 0.0 {
            0.0
        } else if left.1 < right.1 {
            1.0
        } else {
            -1.0
        };
        let (angle, slope) = ((sine / cosine).atan(), left.2 - right.2);
        let (a, b) = (solutions[0], solutions[1]);
        Reading {
            lambda,
            place: ((a.zeros - b.zeros + turn) as i64, angle / PI),
            rate: (slope + growth * (left.0 * left.1 - right.0 * right.1)) / PI,
            step: -angle / slope,
            noise: (left.3 + right.3 + 1.0) * f64::EPSILON / slope,
            slope,
            sensitivity: (a.sensitivity + b.sensitivity).sqrt().max(slope),
            drift: (a.drift + b.drift + 1.0) * f64::EPSILON,
            factor: (a.factor.0 * left.4, a.factor.1),
        }
    }

    fn read(&self, lambdas: &[f64]) -> Option<Vec<Reading>> {
        let (left, right) =
            (self.carried(&self.families[0], lambdas)?, self.carried(&self.families[1], lambdas)?);
        let readings: Vec<_> =
            left.iter().zip(&right).map(|(left, right)| self.reading([left, right])).collect();
        readings
            .iter()
            .all(|own| own.slope > 0.0 && (own.step + own.noise + own.drift).is_finite())
            .then_some(readings)
    }

    /// The eigenvalue of an index, if a reading is near enough to it.
    fn root(&self, reading: &Reading, gap: &Gap, goal: f64) -> Option<Root<f64>> {
        let (spectrum, &Reading { lambda, step, noise, slope, sensitivity, drift, factor, .. }) =
            (self.spectrum, reading);
        let nearness = Nearness { lambda, step, noise, sensitivity, drift };
        if !(nearness.is_found(goal, spectrum.scale()) && nearness.is_at_good_joint(slope)) {
            return None;
        }
        let offset = noise + lambda.abs() * f64::EPSILON + step.abs();
        let turn = drift + offset * sensitivity;
        let bend = nearness.bend(gap, spectrum.scale());
        let error = turn + offset * bend;
        let first = self.families[0]
            .start
            .filter(|_| spectrum.has_masses && self.families[0].launch.plan.start == Start::Boundary);
        let mass = first.map(|Solution { state: [u, v], .. }| {
            let rows = &spectrum.weyl.matching.rows;
            let square = ((rows.a[(0, 0)] * v - rows.b[(0, 0)] * u) * factor.0).powi(2) / slope;
            let scaled = |value: f64| Long::from_f64(value).scale_by_two(2 * factor.1);
            Value { entries: vec![scaled(square)], error: scaled(square * error * (2.0 + error)) }
        });
        // An eigenfunction has a shot of its own, which also gives it its sign.
        let (course, state) = (self.course, Vec::new());
        let mode = Mode {
            course,
            noise,
            state,
            gauge: 0,
            error,
            crowding: turn,
            is_multiple: false,
            multiplicity: 1,
            mass,
        };
        let (value, error) = nearness.value(noise, bend);
        factor.0.is_finite().then(|| Root {
            value,
            error,
            joint: course.joint,
            mode: Some(mode),
            spacing: PI / slope,
        })
    }

    /// Searches for some indices, and returns what was read, by rising λ.
    fn search(
        &self,
        indices: Range<i64>,
        (gap, goal): (&Gap, f64),
        first: Vec<f64>,
        roots: &mut [Option<Root<f64>>],
    ) -> Option<Vec<Reading>> {
        let (mut all, mut open): (_, Vec<i64>) = (self.read(&first)?, indices.clone().collect());
        for _ in 0..MOST_SHOTS {
            let mut lambdas = Vec::with_capacity(open.len());
            open.retain(|&index| {
                let after = all.partition_point(|own| own.beyond(index as f64) <= 0.0);
                let pair = after.checked_sub(1).and_then(|before| Some([&all[before], all.get(after)?]));
                let lambda =
                    pair.map(|pair| between(pair, index as f64).max(pair[0].lambda).min(pair[1].lambda));
                // A level that is read again at the same λ has nothing more to gain.
                let lambda = lambda
                    .filter(|&lambda| pair.is_some_and(|pair| pair.iter().all(|own| own.lambda != lambda)));
                lambdas.extend(lambda);
                lambda.is_some()
            });
            let Some(readings) = (!open.is_empty()).then(|| self.read(&lambdas)).flatten() else { break };
            let mut own = readings.iter();
            open.retain(|&index| {
                let root =
                    own.next().filter(|own| own.place.0 == index).and_then(|own| self.root(own, gap, goal));
                let slot = &mut roots[(index - indices.start) as usize];
                *slot = root;
                slot.is_none()
            });
            all.extend(readings);
            all.sort_by(|a, b| a.lambda.total_cmp(&b.lambda));
        }
        Some(all)
    }
}

impl Spectrum {
    fn takes_lanes(&self, gap: &Gap) -> bool {
        self.rank() == 1
            && self.weyl.survey().operator.system.is_none()
            && !gap.oscillates()
            && self.weyl.conditions.iter().all(|own| !own.depends_on_lambda())
    }

    /// The count at one λ from the same steps, if it is sure.
    pub(super) fn probe_in_lanes(&self, carrier: &dyn Carrier<f64>, gap: &Gap, lambda: f64) -> Option<Probe> {
        let batch = self.takes_lanes(gap).then(|| self.batch(carrier, gap, [lambda; 2]))??;
        let reading = batch.read(&[lambda])?.pop().filter(Reading::is_sure)?;
        let steps = batch.families.iter().map(|family| family.recording.steps()).sum();
        Some(Probe::new(reading.sample(), reading.slope, steps))
    }

    fn batch<'a>(&'a self, carrier: &'a dyn Carrier<f64>, gap: &Gap, span: [f64; 2]) -> Option<Batch<'a>> {
        let course = Course { span, ..self.course(carrier, gap, span[1], None).ok()? };
        // In a barrier the series of (7.1) only gets better as λ falls.
        let is_plain = self.weyl.survey().operator.is_plain();
        let serves = |launch: &Launch| {
            launch.serves_below() || is_plain && matches!(launch.plan.start, Start::Series(_))
        };
        course.launches.iter().all(serves).then_some(())?;
        let wave = self.planner(course.joint.side).mesh.first_cell(
            course.joint.position,
            Region { re: span, im: 0.0 },
            |cell, size| {
                let stiffness = cell.weight / cell.inverse_leading;
                [
                    cell.shift,
                    stiffness,
                    0.125
                        * (size / cell.inverse_leading)
                            .sqrt()
                            .max(0.01 / (cell.length * cell.inverse_leading)),
                ]
            },
        );
        let blank = |end: Side| Family {
            end,
            launch: course.launches[end as usize],
            recording: Recording::default(),
            weights: [1.0; 2],
            start: None,
        };
        let mut batch =
            Batch { spectrum: self, carrier, course, families: Side::BOTH.map(blank), wave: wave.ok()? };
        Side::BOTH.into_iter().try_for_each(|end| batch.record(end))?;
        Some(batch)
    }

    /// The roots of as many of some indices as lanes can find. `samples` bracket them all, and get the shots that
    /// bracket any other more closely.
    pub(super) fn in_lanes(
        &self,
        carrier: &dyn Carrier<f64>,
        (gap, goal): (&Gap, f64),
        indices: Range<i64>,
        samples: &mut Vec<Sample<f64>>,
    ) -> Vec<Option<Root<f64>>> {
        let mut roots: Vec<_> = indices.clone().map(|_| None).collect();
        let is_suited = self.takes_lanes(gap) && !(self.has_masses && self.weyl.domain.left.is_some());
        let (mut first, top, mut is_retry) = (indices.start, gap.edges[1], false);
        while is_suited && first < indices.end {
            samples.sort_by(|a, b| a.lambda.total_cmp(&b.lambda));
            let edge = |index: i64, outwards: f64| {
                let distance = estimate(samples, top, index as f64).1;
                let place = index as f64 + outwards * (MARGIN[0] + MARGIN[1] * distance);
                (estimate(samples, top, place).0, place)
            };
            let (lo, mut end) = (edge(first, -1.0), (2 * first).max(first + FIRST_BATCH).min(indices.end));
            end = if indices.end - end < FIRST_BATCH - 1 { indices.end } else { end };
            while end - first > 1 && top.is_finite() && top - lo.0 > DEEPENING * (top - edge(end - 1, 1.0).0)
            {
                end -= 1;
            }

            let hi = edge(end - 1, 1.0);
            let count = (((hi.1 - lo.1) / FIRST_SPACING) as usize + 2).next_multiple_of(4);
            let place = |k: usize| lo.1 + (hi.1 - lo.1) * k as f64 / (count - 1) as f64;
            let lambdas =
                (0..count).map(|k| estimate(samples, top, place(k)).0.max(lo.0).min(hi.0)).collect();
            let own = &mut roots[(first - indices.start) as usize..(end - indices.start) as usize];
            let batch = self.batch(carrier, gap, [lo.0, hi.0]);
            let Some(readings) = batch.and_then(|batch| batch.search(first..end, (gap, goal), lambdas, own))
            else {
                (first, is_retry) = (end, false);
                continue;
            };
            let is_whole = own.iter().all(Option::is_some);
            let is_kept = |(k, own): &(usize, &Reading)| {
                (!is_whole || k % 8 == 0 || k + 1 == readings.len()) && own.is_sure()
            };
            samples.extend(readings.iter().enumerate().filter(is_kept).map(|(_, own)| own.sample()));
            // A range that missed some levels is followed by one for those, from what it has shown.
            let (lowest, highest) = (readings[0].beyond(0.0), readings[readings.len() - 1].beyond(0.0));
            let reached = (highest.ceil() as i64).min(end);
            is_retry = !is_retry && (lowest >= first as f64 || reached <= first);
            if !is_retry {
                first = if reached > first { reached } else { end };
            }
        }
        roots
    }
}

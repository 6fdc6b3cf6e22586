//! One real λ: how many eigenvalues lie below it, and how far away the nearest are.
//!
//! The solutions that meet the boundary condition are carried rightwards and the decaying ones leftwards, to a
//! joint. λ is an eigenvalue when an angle φ between the two planes is a multiple of π. Every angle rises with
//! λ, at the rate ∫ w y² of its unit solution, and their windings along x say how many multiples they have passed.
//!
//! λ is given an imaginary part far below the rounding, so that the imaginary part of a frame is its derivative.

use std::collections::HashMap;
use std::f64::consts::PI;

use titchmarsh_ends::{Mode, Plan, Request, Start};
use titchmarsh_numbers::{Amplitude, Cx, Dual, Field, Packed, Real, Square};
use titchmarsh_operator::{MAX_NU, Position};
use titchmarsh_transport::{Balance, Frame, Region, Route, Stall};
use titchmarsh_weyl::{Carried, Carrier, Stride};

use super::angles::{Angle, Winding, angles, between, vertical};
use super::crossing::Crossing;
use super::gap::Gap;
use crate::Spectrum;
use crate::frames::{Drift, Product, adjoint, dot, halves};
use crate::scalar::Scalar;

/// The imaginary part of λ lies this many bits below the rounding, which leaves room for steep derivatives.
const STEP_BITS: i32 = 280;
/// The start aims this many bits above the rounding, which a few steps add anyway.
const MARGIN: f64 = 2.0;
/// Damping is the start while it takes no more than this phase for each bit and each ν.
const DAMPING_PHASE: f64 = 4.0;
/// Near the edge of a band a slow defect allows no better start than this, which still serves to count.
const COUNTING_GOAL: f64 = -12.0;
/// An angle from a plane that it cannot cross may be this far below zero by rounding.
pub(super) const CUT_MARGIN: f64 = 1e-6;

/// The places of one shot.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Course {
    pub(super) plan: Plan,
    /// The solutions only decay beyond this.
    pub outer: Position,
    /// Where the two sweeps meet.
    pub joint: Position,
    /// The values of λ that it serves. They all take the same steps, so the angles are smooth functions of them.
    pub(super) span: [f64; 2],
}

/// What one λ shows.
#[derive(Debug)]
pub(super) struct Shot<S> {
    pub lambda: S,
    pub course: Course,
    /// The eigenvalues below λ. Between two bands it is counted from an arbitrary origin.
    pub count: i64,
    /// The steps that it took.
    pub steps: usize,
    /// In the order in which they reach their next multiple of π.
    pub crossings: Vec<Crossing<S>>,
    /// The most that a unit solution changes with λ anywhere on its way.
    pub sensitivity: S,
    /// The same for the errors of the steps.
    pub drift: S,
    /// The left and the right frame at the joint.
    pub frames: [Frame<Cx<S>>; 2],
    /// Takes coefficients in the left frame to A V − B U at the left end.
    pub product: Product<S>,
    /// The reciprocal of the imaginary part of λ.
    unit: S,
}

/// What is remembered of a shot.
#[derive(Clone, Copy, Debug)]
pub(super) struct Sample<S> {
    pub lambda: S,
    pub count: i64,
    /// A continuous count, which is k at the eigenvalue of index k.
    pub place: f64,
    /// The binary logarithm of how far rounding may have moved the eigenvalues. It is infinite for a bound that is only presumed.
    pub noise: f64,
}

impl<S: Real> Shot<S> {
    /// The index of the eigenvalue that a crossing is nearest to.
    pub(super) fn index_of(&self, slot: usize) -> i64 {
        self.count + slot as i64
            - if self.crossings[slot].is_past() { self.crossings.len() as i64 } else { 0 }
    }

    /// The crossing that is nearest in λ.
    pub(super) fn nearest(&self) -> usize {
        let distance = |slot: &usize| self.crossings[*slot].step(0).log2_abs();
        (0..self.crossings.len()).min_by(|a, b| distance(a).total_cmp(&distance(b))).unwrap_or(0)
    }

    pub(super) fn sample(&self) -> Sample<S> {
        let lifted =
            |crossing: &Crossing<S>| crossing.angle.angle + if crossing.is_past() { 0.0 } else { PI };
        let (ahead, behind) =
            (PI - lifted(&self.crossings[0]), lifted(&self.crossings[self.crossings.len() - 1]));
        let noise = self.crossings.iter().map(Crossing::noise).fold(S::zero(), S::larger);
        Sample {
            lambda: self.lambda,
            count: self.count,
            place: (self.count - 1) as f64 + behind / (behind + ahead).max(f64::MIN_POSITIVE),
            noise: (noise + self.lambda.abs() * S::epsilon()).log2_abs(),
        }
    }
}

/// The account of one sweep.
struct Account<S> {
    drift: Drift<S>,
    /// The largest squared imaginary part.
    slope: S,
    winding: Option<Winding>,
}

impl<S: Real> Account<S> {
    #[inline]
    fn step(&mut self, frame: &Frame<Cx<S>>, stride: &Stride<'_>) {
        self.drift.step(frame, stride);
        self.look(frame, stride.balance);
        self.wind(frame, stride);
    }

    #[inline]
    fn wind(&mut self, frame: &Frame<Cx<S>>, stride: &Stride<'_>) {
        if let Some(winding) = &mut self.winding {
            winding.step(frame, stride);
        }
    }

    #[inline]
    fn look(&mut self, frame: &Frame<Cx<S>>, balance: &Balance) {
        let (n, mut sum) = (2 * frame.nu(), S::zero());
        for column in frame.basis.chunks_exact(n) {
            (0..n).for_each(|j| sum += column[j].im * column[j].im * S::from_f64(balance.weight(n, j)));
        }
        self.slope = self.slope.larger(sum);
    }
}

impl<S: Real> Shot<S> {
    /// The state at the joint, with its derivative in the imaginary part, for coefficients in one frame.
    pub(super) fn state(&self, side: usize, coefficients: &[S]) -> Vec<Cx<S>> {
        (0..2 * coefficients.len()).map(|j| self.entry(side, coefficients, j)).collect()
    }

    fn entry(&self, side: usize, coefficients: &[S], j: usize) -> Cx<S> {
        let columns = self.frames[side].basis.chunks_exact(2 * coefficients.len());
        columns.zip(coefficients).fold(Cx::zero(), |sum, (column, &c)| sum + column[j].scale(c))
    }

    /// ∫ w y ỹ over the half-line, for two solutions given by their coefficients in both frames.
    pub(super) fn inner(&self, first: [&[S]; 2], second: [&[S]; 2]) -> S {
        let part = |side: usize| {
            let (nu, n) = (first[side].len(), 2 * first[side].len());
            let (z, other) =
                (|j| self.entry(side, first[side], j).re, |j| self.entry(side, second[side], j).im);
            let term = |a: usize| z(n - 1 - a) * other(a) - z(a) * other(n - 1 - a);
            (0..nu).map(term).fold(S::zero(), |sum, term| sum + term)
        };
        (part(0) - part(1)) * self.unit
    }
}

/// The solutions with A U + B V = 0 and A V − B U = I, made orthonormal.
pub(crate) fn left_start<S: Scalar>(
    carrier: &dyn Carrier<S>,
    lambda: f64,
    balance: Balance,
) -> Carried<Cx<S>> {
    let (a, b, row_error) = carrier.rows();
    let (nu, n, mut frame) = (a.size(), 2 * a.size(), Frame::new(a.size()));
    for i in 0..nu {
        for k in 0..nu {
            (frame.basis[i * n + k], frame.basis[i * n + n - 1 - k]) =
                (Cx::real(-b[(i, k)]), Cx::real(a[(i, k)]));
        }
        frame.error[i * nu + i] = Cx::real(row_error.scale_by_two(carrier.bits() as i32));
    }
    frame.normalize(&balance);
    let (region, position) = (Region::point(Cx::real(lambda)), Position::default());
    Carried { frame, route: Route { region, position, balance, steps_left: carrier.max_steps() } }
}

/// The decaying solutions at X in a real basis, with `step` times their derivative as its imaginary part.
pub(super) fn right_start<S: Scalar>(
    carrier: &dyn Carrier<S>,
    lambda: S,
    step: S,
    plan: &Plan,
) -> Result<Carried<Cx<S>>, Stall> {
    if plan.start == Start::Contraction {
        let mut carried: Carried<Cx<S>> = carrier.start(Cx::real(lambda), plan)?;
        carried.frame.basis.iter_mut().for_each(|entry| entry.im = S::zero());
        return Ok(carried);
    }
    let Carried { frame: dual, route } = carrier.start(Dual::variable(Cx::real(lambda)), plan)?;
    let (nu, n, [u, v]) = (dual.nu(), 2 * dual.nu(), halves(&dual, |entry| entry));
    // The plane is real. So is the basis in which some real combination of U and V is the identity.
    let chart = |k: usize| {
        let (sine, cosine) = (PI * k as f64 / (nu + 1) as f64).sin_cos();
        let entry = |a: usize, b: usize| {
            let root = route.balance.of_u[a].sqrt();
            u[(a, b)].times(S::from_f64(cosine * root)).add_times(v[(a, b)], S::from_f64(sine / root))
        };
        Square::from_fn(nu, entry).inverse()
    };
    let better = |best: Square<Dual<S>>, next: Square<Dual<S>>| {
        if best.square().is_finite() && !(next.square() < best.square()) { best } else { next }
    };
    let change = (1..=nu).map(chart).fold(chart(0), better);
    let error = &(&adjoint(&change) * &Square::from_fn(nu, |a, b| dual.error[b * nu + a])) * &change;
    let mut frame = Frame::new(nu);
    for (b, column) in change.entries().chunks(nu).enumerate() {
        for j in 0..n {
            let entry = dot(dual.basis[j..].iter().step_by(n).copied(), column);
            frame.basis[b * n + j] = Cx::new(entry.value.re, entry.slope.re * step);
        }
        (0..nu).for_each(|a| frame.error[b * nu + a] = Cx::real(error[(a, b)].value.re));
    }
    frame.normalize(&route.balance);
    Ok(Carried { frame, route })
}

/// The winding of decaying solutions that lie behind a plane of the winding `total`, by less than π each.
fn behind<S: Real>(
    frame: &Frame<Cx<S>>,
    cut: &Frame<Cx<S>>,
    balance: &Balance,
    total: f64,
    margin: f64,
) -> Winding {
    let mut frame = frame.clone();
    frame.normalize(balance);
    let lag: f64 = between(cut, &frame, balance).iter().map(|angle| angle.lifted(margin)).sum();
    Winding::of_real(&frame, balance.of_u, total - lag, -1.0)
}

/// In a barrier U is invertible, so the solutions lie behind the plane U = 0.
fn in_barrier<S: Real>(Carried { frame, route }: &Carried<Cx<S>>) -> Winding {
    if frame.nu() == 1 {
        return Winding::of_one(frame, -1.0);
    }
    behind(frame, &vertical(frame.nu(), &route.balance), &route.balance, PI * frame.nu() as f64, CUT_MARGIN)
}

/// The angles of the boundary condition are taken from 0 to π. One that only rounding puts below zero is zero.
fn at_left_end<S: Scalar>(carrier: &dyn Carrier<S>, frame: &Frame<Cx<S>>) -> Winding {
    if frame.nu() == 1 {
        return Winding::of_one(frame, 1.0);
    }
    let (a, b, error) = carrier.rows();
    let margin = 8.0 * (error.to_f64() + f64::EPSILON);
    let angles = angles(&a.transpose(), &b.transpose().scale(-S::one()));
    Winding::of_real(frame, [1.0; MAX_NU], angles.iter().map(|angle| angle.lifted(margin)).sum(), 1.0)
}

impl Spectrum {
    /// Plans the shots within a distance of λ, or else the one at λ.
    pub(super) fn course_about<S>(
        &self,
        carrier: &dyn Carrier<S>,
        gap: &Gap,
        lambda: f64,
        leeway: f64,
        joint: Option<Position>,
    ) -> Result<Course, Stall> {
        let leeway = leeway.min((gap.limits[1] - lambda) / 16.0);
        // What damps the solutions for one λ damps them more for every lower one.
        let wide = (leeway > 0.0 && gap.outer.is_none())
            .then(|| self.course(carrier, gap, lambda + leeway, joint).ok());
        match wide
            .flatten()
            .filter(|course| course.plan.start == Start::Contraction && course.plan.error == 0.0)
        {
            Some(course) => Ok(Course { span: [lambda - leeway, lambda + leeway], ..course }),
            None => self.course(carrier, gap, lambda, joint),
        }
    }

    /// Plans a shot. Without a joint it takes the bottom of the deepest well.
    pub(super) fn course<S>(
        &self,
        carrier: &dyn Carrier<S>,
        gap: &Gap,
        lambda: f64,
        joint: Option<Position>,
    ) -> Result<Course, Stall> {
        let (planner, bits) = (&self.weyl.planner, f64::from(carrier.bits()));
        let request =
            |outer: Position| Request { from: outer, floor: outer, ..carrier.request(MARGIN - bits) };
        if let Some(outer) = gap.outer {
            let plan = |goal: f64| {
                planner.by_monodromy(Cx::real(lambda), &Request { goal, mode: Mode::Disc, ..request(outer) })
            };
            let plan =
                plan(-bits).or_else(|| plan(COUNTING_GOAL)).ok_or(Stall::Steps(self.sampler().x(outer)))?;
            return Ok(Course { plan, outer, joint: joint.unwrap_or_default(), span: [lambda; 2] });
        }
        let well = self.barrier().allowed_region(&self.weyl.matching.right.mesh, lambda)?;
        let joint = joint.unwrap_or(well.deepest);
        let request = request(if joint > well.outer { joint } else { well.outer });
        if well.phase > request.max_phase {
            return Err(Stall::Steps(self.sampler().x(well.outer)));
        }
        let short = Request { max_phase: DAMPING_PHASE * bits * self.nu() as f64, ..request };
        let plan =
            planner.in_barrier(lambda, &short).or_else(|_| planner.plan(Cx::real(lambda), &request))?;
        Ok(Course { plan, outer: request.from, joint, span: [lambda; 2] })
    }

    /// Without `counts` the carrier's steps may have any reach, and the count is left at zero.
    pub(super) fn shoot<S: Scalar>(
        &self,
        carrier: &dyn Carrier<S>,
        gap: &Gap,
        lambda: S,
        course: Course,
        counts: bool,
    ) -> Result<Shot<S>, Stall> {
        let (nu, bits) = (self.nu(), carrier.bits() as i32);
        let step = S::one().scale_by_two(-bits - STEP_BITS);
        let (complex, account) =
            (Cx::new(lambda, step), |winding| Account { drift: Drift::new(), slope: S::zero(), winding });

        let (region, top) = (Region { re: course.span, im: 0.0 }, course.span[1]);
        let at_start = if course.span[0] < top { S::from_f64(top) } else { lambda };
        let mut right = right_start(carrier, at_start, step, &course.plan)?;
        right.route.region = region;
        let mut inwards = account((counts && gap.outer.is_none()).then(|| in_barrier(&right)));
        carrier
            .follow(complex, &mut right, course.outer, &mut |frame, stride| inwards.wind(frame, stride))?;
        if counts && gap.outer.is_some() {
            inwards.winding = Some(match &gap.cut {
                Some(cut) => behind(
                    &right.frame,
                    &cut.frame.map(|z| Cx::from_f64(z.re)),
                    &cut.balance,
                    cut.total,
                    cut.margin,
                ),
                None => in_barrier(&right),
            });
        }
        inwards.drift.add(1.0, right.frame.angle());
        inwards.look(&right.frame, &right.route.balance);
        carrier
            .follow(complex, &mut right, course.joint, &mut |frame, stride| inwards.step(frame, stride))?;

        let balance = right.route.balance;
        let left_end = Position::default();
        let first = if course.joint == left_end {
            balance
        } else {
            self.weyl.planner.mesh.balance_at(left_end, Region::point(Cx::real(top)))?
        };
        let mut left = left_start(carrier, top, first);
        left.route.region = region;
        let (mut outwards, mut product) =
            (account(counts.then(|| at_left_end(carrier, &left.frame))), Product::identity(nu));
        product.append(|k| left.frame.change()[k].re);
        carrier.follow(complex, &mut left, course.joint, &mut |frame, stride| {
            product.append(|k| frame.change()[k].re);
            outwards.step(frame, stride);
        })?;
        left.frame.normalize(&balance);
        product.append(|k| left.frame.change()[k].re);
        outwards.drift.add(1.0, left.frame.angle());
        outwards.look(&left.frame, &balance);

        let mut angles = between(&left.frame, &right.frame, &balance);
        let is_past = |angle: &Angle<S>| angle.sine > S::zero();
        angles.sort_by(|a, b| is_past(a).cmp(&is_past(b)).then(b.angle.total_cmp(&a.angle)));
        let passed: f64 =
            angles.iter().map(|angle| if is_past(angle) { angle.angle - PI } else { angle.angle }).sum();
        let total = outwards
            .winding
            .zip(inwards.winding)
            .map(|(left, right)| left.total(&balance) - right.total(&balance));
        let count = total.map_or(0.0, |total| (total - passed) / PI);
        if !(count.is_finite() && passed.is_finite()) {
            return Err(Stall::Unresolved(self.sampler().x(course.joint)));
        }
        let mut shot = Shot {
            lambda,
            course,
            count: count.round() as i64,
            steps: 2 * carrier.max_steps() - left.route.steps_left - right.route.steps_left,
            crossings: Vec::with_capacity(nu),
            sensitivity: (inwards.slope + outwards.slope).sqrt() / step,
            drift: (inwards.drift.total() + outwards.drift.total()).scale_by_two(-bits),
            frames: [left.frame, right.frame],
            product,
            unit: step.recip(),
        };
        for angle in angles {
            let vectors = [&angle.vectors[0][..], &angle.vectors[1]];
            let form = |side: usize| {
                let columns = shot.frames[side].error.chunks(nu);
                dot(
                    columns.map(|column| dot(column.iter().map(|entry| entry.re), vectors[side])),
                    vectors[side],
                )
                .abs()
            };
            let error = (form(0) + form(1)).scale_by_two(-bits) + S::epsilon().mul_count(nu);
            shot.crossings.push(Crossing { slope: shot.inner(vectors, vectors).abs(), error, angle });
        }
        Ok(shot)
    }

    /// The joint at which the eigenfunction of the nearest eigenvalue is largest.
    ///
    /// The Wronskian of the two sweeps is the same everywhere, so their angle is least where they have grown most.
    pub(super) fn best_joint<S: Scalar>(
        &self,
        carrier: &dyn Carrier<S>,
        lambda: S,
        course: &Course,
    ) -> Result<Position, Stall> {
        let (complex, left_end, nu) = (Cx::real(lambda), Position::default(), self.nu());
        let growth = |frame: &Frame<Cx<S>>| {
            -frame.change().iter().step_by(nu + 1).map(|entry| entry.re.log2_abs()).sum::<f64>()
        };
        let key = |position: Position| (self.sampler().x(position) + 0.0).to_bits();
        let mut right = right_start(carrier, lambda, S::zero(), &course.plan)?;
        carrier.follow(complex, &mut right, course.outer, &mut |_, _| {})?;
        let (mut sizes, mut size) = (HashMap::from([(key(course.outer), 0.0)]), 0.0);
        carrier.follow(complex, &mut right, left_end, &mut |frame, stride| {
            size += growth(frame);
            sizes.insert(key(stride.position), size);
        })?;
        let (mut best, mut size) = ((size, left_end), 0.0);
        let mut left = left_start(carrier, lambda.to_f64(), right.route.balance);
        carrier.follow(complex, &mut left, course.outer, &mut |frame, stride| {
            size += growth(frame);
            let both = sizes.get(&key(stride.position)).map(|other| other + size);
            best = both.filter(|&both| both > best.0).map_or(best, |both| (both, stride.position));
        })?;
        Ok(best.1)
    }
}

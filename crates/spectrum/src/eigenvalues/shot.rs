//! One real λ: how many eigenvalues lie below it, and how far away the nearest are.
//!
//! The solutions that meet the boundary condition are carried rightwards and the decaying ones leftwards, to a
//! joint. λ is an eigenvalue when an angle φ between the two planes is a multiple of π. Every angle rises with
//! λ, at the rate ∫ w y² of its unit solution, and their windings along x say how many multiples they have passed.
//!
//! λ is given an imaginary part far below the rounding, so that the imaginary part of a frame is its derivative.

use std::collections::HashMap;
use std::f64::consts::PI;

use titchmarsh_numbers::{Cx, Field, Packed, Real};
use titchmarsh_operator::{Place, Side};
use titchmarsh_transport::{Balance, Drift, Frame, Region, Stall};
use titchmarsh_weyl::{Carried, Carrier, Start, Stride};

use super::angles::{Angle, Winding, between};
use super::course::Course;
use super::crossing::Crossing;
use super::gap::Gap;
use super::real_start::{first_winding, real_start};
use crate::Spectrum;
use crate::frames::{Product, dot};
use crate::scalar::Scalar;

/// The greatest |λ| that is taken or searched, at which its powers are still in the range of doubles.
pub const MAX_LAMBDA: f64 = 1e60;
/// No step in λ is less than this part of it. Where that passes many eigenvalues, a shot costs as much as they do.
pub(super) const LEAST_STEP: f64 = 2.0 * f64::EPSILON;
/// The imaginary part of λ lies this many bits below the rounding, which leaves room for steep derivatives.
const STEP_BITS: i32 = 280;

/// A place that a sweep has passed, at which the values of an eigenfunction are wanted.
#[derive(Clone, Debug)]
pub(super) struct Mark<S> {
    /// The family whose sweep it was.
    pub end: Side,
    /// The basis there.
    pub basis: Vec<S>,
    /// Takes coefficients at the joint to those in that basis.
    pub product: Product<S>,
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
    /// Where the left family begins to count, and the base if masses are wanted and a sweep passes it.
    pub marks: (Mark<S>, Option<Mark<S>>),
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

/// What a count keeps of a shot.
#[derive(Clone, Copy)]
pub(super) struct Probe {
    pub sample: Sample<f64>,
    /// The change of λ that would pass one eigenvalue.
    pub spacing: f64,
    pub steps: usize,
}

impl Probe {
    /// `slope` is the rate at which the sum of the angles rises with λ.
    pub(super) fn new(sample: Sample<f64>, slope: f64, steps: usize) -> Self {
        Self { sample, spacing: (PI / slope).max(sample.lambda.abs() * LEAST_STEP).min(MAX_LAMBDA), steps }
    }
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
    marks: Vec<Mark<S>>,
}

impl<S: Real> Account<S> {
    #[inline]
    fn step(&mut self, frame: &Frame<Cx<S>>, stride: &Stride<'_>) {
        self.drift.add(stride.error, frame.angle());
        self.look(frame, stride.balance);
        self.wind(frame, stride);
        self.change_basis(frame);
    }

    #[inline]
    fn change_basis(&mut self, frame: &Frame<Cx<S>>) {
        self.marks.iter_mut().for_each(|mark| mark.product.append(|k| frame.change()[k].re));
    }

    fn mark(&mut self, end: Side, frame: &Frame<Cx<S>>) {
        let basis = frame.basis.iter().map(|entry| entry.re).collect();
        self.marks.push(Mark { end, basis, product: Product::identity(frame.nu()) });
    }

    #[inline]
    fn wind(&mut self, frame: &Frame<Cx<S>>, stride: &Stride<'_>) {
        if let Some(winding) = &mut self.winding {
            winding.step(frame, stride);
        }
    }

    #[inline]
    fn look(&mut self, frame: &Frame<Cx<S>>, balance: &Balance) {
        let (nu, mut sum, of_u, of_v) = (frame.nu(), S::zero(), &balance.of_u[..], &balance.of_v[..]);
        for b in 0..nu {
            for a in 0..nu {
                let (u, v) = (frame.basis[2 * nu * b + a].im, frame.basis[2 * nu * (b + 1) - 1 - a].im);
                sum += u * u * S::from_f64(of_u[a]) + v * v * S::from_f64(of_v[a]);
            }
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

    /// ∫ w y ỹ over the interval, for two solutions given by their coefficients in both frames.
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

impl Spectrum {
    /// Carries the solutions of one end to the joint.
    fn sweep<S: Scalar>(
        &self,
        carrier: &dyn Carrier<S>,
        end: Side,
        lambda: Cx<S>,
        course: &Course,
        gap: Option<&Gap>,
    ) -> Result<(Carried<Cx<S>>, Account<S>), Stall> {
        let (launch, top) = (&course.launches[end as usize], course.span[1]);
        let at_start =
            if launch.is_arbitrary() && course.span[0] < top { S::from_f64(top) } else { lambda.re };
        let mut carried = real_start(carrier, at_start, lambda.im, launch)?;
        carried.route.region = Region { re: course.span, im: 0.0 };
        let mut account =
            Account { drift: Drift::default(), slope: S::zero(), winding: None, marks: Vec::new() };
        let (tail, is_condition) = (
            gap.and_then(|gap| gap.tails[end as usize].as_ref()),
            matches!(launch.plan.start, Start::Boundary | Start::LimitCircle),
        );
        let is_system = self.weyl.survey().operator.system.is_some();
        if gap.is_some() && tail.is_none() {
            let cut = self.cut_of_rows(end, launch, &carried.route.balance);
            account.winding =
                Some(first_winding(end, launch, (&carried, lambda.re.to_f64()), cut.as_ref(), is_system));
        }
        if end == Side::Left && is_condition {
            account.mark(end, &carried.frame);
            if launch.plan.start == Start::LimitCircle && carried.frame.basis[0].re < S::zero() {
                // The sign that counts is the one next to the end.
                account.marks[0].basis.iter_mut().for_each(|entry| *entry = -*entry);
            }
        }
        carrier.follow(lambda, &mut carried, course.bounds[end as usize], &mut |frame, stride| {
            account.wind(frame, stride);
            account.change_basis(frame);
        })?;
        if let Some(tail) = tail {
            account.winding = Some(first_winding(
                end,
                launch,
                (&carried, lambda.re.to_f64()),
                tail.cut.as_ref(),
                is_system,
            ));
        }
        if end == Side::Left && !is_condition {
            account.mark(end, &carried.frame);
        }
        account.drift.add(1.0, carried.frame.angle());
        account.look(&carried.frame, &carried.route.balance);
        let (base, is_direct) =
            (Place::default(), course.launches.iter().all(|launch| launch.plan.start != Start::Wall));
        if self.has_masses
            && self.weyl.domain.left.is_some()
            && is_direct
            && (course.joint >= base) == (end == Side::Left)
        {
            carrier.follow(lambda, &mut carried, base, &mut |frame, stride| account.step(frame, stride))?;
            account.mark(end, &carried.frame);
        }
        carrier
            .follow(lambda, &mut carried, course.joint, &mut |frame, stride| account.step(frame, stride))?;
        Ok((carried, account))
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
        let (nu, bits) = (self.rank(), carrier.bits() as i32);
        let step = S::from_f64(self.scale()).scale_by_two(-bits - STEP_BITS);
        let sweep =
            |end: Side| self.sweep(carrier, end, Cx::new(lambda, step), &course, counts.then_some(gap));
        let ((mut right, mut inwards), (mut left, mut outwards)) = (sweep(Side::Right)?, sweep(Side::Left)?);
        // The norm of a frame that has come a way knows more of the place than that of one which starts there.
        let balance = if course.joint == course.bounds[1] {
            left.route.balance.clone()
        } else {
            right.route.balance.clone()
        };
        for (carried, account) in [(&mut left, &mut outwards), (&mut right, &mut inwards)] {
            carried.frame.normalize(&balance);
            account.change_basis(&carried.frame);
            account.drift.add(0.5, carried.frame.angle());
            account.look(&carried.frame, &balance);
        }
        let mut marks = outwards.marks.into_iter().chain(inwards.marks);
        let first = marks.next().ok_or(Stall::Unresolved(self.x(course.joint)))?;
        let is_at_base = self.has_masses
            && self.weyl.domain.left.is_none()
            && course.launches[0].plan.start == Start::Boundary;
        let marks = if is_at_base { (first.clone(), Some(first)) } else { (first, marks.next()) };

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
            return Err(Stall::Unresolved(self.x(course.joint)));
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
            marks,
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
    ) -> Result<Place, Stall> {
        let (complex, nu, [inner, outer]) = (Cx::real(lambda), self.rank(), course.bounds);
        let growth = |frame: &Frame<Cx<S>>| {
            -frame.change().iter().step_by(nu + 1).map(|entry| entry.re.log2_abs()).sum::<f64>()
        };
        let mut sizes = HashMap::<_, (usize, f64, Place)>::new();
        for (launch, from, to) in [(&course.launches[1], outer, inner), (&course.launches[0], inner, outer)] {
            let (mut carried, mut size) = (real_start(carrier, lambda, S::zero(), launch)?, 0.0);
            let mut add = |place: Place, size: f64| {
                let entry = sizes.entry((self.x(place) + 0.0).to_bits()).or_insert((0, 0.0, place));
                *entry = (entry.0 + 1, entry.1 + size, entry.2);
            };
            carrier.follow(complex, &mut carried, from, &mut |_, _| {})?;
            add(from, 0.0);
            carrier.follow(complex, &mut carried, to, &mut |frame, stride| {
                size += growth(frame);
                add(stride.place, size);
            })?;
        }
        let shared = sizes.into_values().filter(|entry| entry.0 == 2);
        Ok(shared
            .max_by(|a, b| a.1.total_cmp(&b.1).then(self.x(b.2).total_cmp(&self.x(a.2))))
            .map_or(inner, |entry| entry.2))
    }
}

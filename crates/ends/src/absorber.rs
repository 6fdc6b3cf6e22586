//! The start for a tail that oscillates for ever, and so has no asymptotic series.
//!
//! A wave that runs into a gentle enough absorber is not reflected, whatever it passes on the way, and so is the
//! outgoing one. The absorber is made longer and longer, until two lengths agree. It leaves the outgoing wave of the far
//! equation as it is, so it reflects only in proportion to what the coefficients still differ from that.

use std::f64::consts::LN_2;

use titchmarsh_numbers::{Amplitude, Cx, Field, Packed, Real, Square};
use titchmarsh_operator::Position;
use titchmarsh_transport::{Balance, Cell, Frame, Region, Route, Stall};

use crate::{End, Plan, Plane, Start};

/// Each trial is this much longer than the one before.
const GROWTH: f64 = 1.5;
/// The first absorber has this many layers for each bit of the goal. One radian a layer needs about 2.5.
pub(crate) const LAYERS_PER_BIT: f64 = 1.5;
/// Beyond this many, λ is taken to be in resonance, unless the trials agree to within `NEARLY` times the goal.
const MOST_LAYERS_PER_BIT: f64 = 400.0;
const NEARLY: usize = 64;
/// Layer j of N absorbs `STRENGTH` B^(4/3)/N · exp(−B (1 − j/N)³), so that all together leave e^−B of a wave.
const STRENGTH: f64 = 0.65;
/// A trial may take this part of the steps for one value, as all those before it take twice as many.
pub(crate) const SHARE_OF_STEPS: usize = 8;
/// The error is taken to be this many times the difference of two trials, which covers a convergence like 1/√x.
const SAFETY: usize = 8;
/// So reflections are seen that add up over this many times the first trial's length.
pub(crate) const SHOWN: usize = 4;
/// The absorber draws towards the solutions of the equation as it is at this many times the first trial's length.
const FAR: f64 = 32.0;
/// It leaves this many e-folds less than the goal of their distance from the true ones, and one less with each trial.
const SPARE_FOLDS: f64 = 3.0;
/// It never has fewer than this many.
const LEAST_FOLDS: f64 = 8.0;
/// With more e-folds than this, the rounding of a loss to a double would be a roughness that reflects.
const FOLDS_OF_DOUBLES: f64 = 34.0;

/// With a = V + iU and b = V − iU in the balanced variables, multiplies a by e^loss and b − K a by e^−loss, given the sinh
/// and cosh of the loss. `waves` is room for ν numbers.
#[inline(always)]
fn absorb<T: Real, A: Amplitude<Part: Packed<Element = T>>>(
    frame: &mut Frame<A>,
    (target, waves): (&[A], &mut [A]),
    balance: &Balance,
    (sinh, cosh): (T, T),
) {
    let (nu, n, i) = (frame.nu(), 2 * frame.nu(), A::from_complex(Cx::new(A::Part::zero(), A::Part::one())));
    let (sinh, cosh, weight) =
        (A::Part::splat(sinh), A::Part::splat(cosh), |a: usize| A::Part::from_f64(balance.of_u[a]));
    for column in frame.basis.chunks_exact_mut(n) {
        for a in 0..nu {
            waves[a] = column[n - 1 - a] + i * column[a].times(weight(a));
        }
        for a in 0..nu {
            let (u, v, mut kept) = (column[a], column[n - 1 - a], A::zero());
            for b in 0..nu {
                kept = kept.add_product(target[b * nu + a], waves[b]);
            }
            column[a] = u.times(cosh) + i * (kept - v).times(sinh / weight(a));
            column[n - 1 - a] = v.times(cosh) + (waves[a] - v + kept).times(sinh);
        }
    }
}

/// The norm of Z₁ᵀ J Z₂ and its derivative, which is the angle between the spans of two orthonormal frames.
#[inline(never)]
fn distance<A: Amplitude>(first: &Frame<A>, second: &Frame<A>) -> A::Part {
    A::Part::vectorized(
        #[inline(always)]
        || {
            let (nu, n, mut sum) = (first.nu(), 2 * first.nu(), A::Part::zero());
            for y in first.basis.chunks_exact(n) {
                for z in second.basis.chunks_exact(n) {
                    let form =
                        (0..nu).fold(A::zero(), |form, a| form + y[a] * z[n - 1 - a] - y[n - 1 - a] * z[a]);
                    sum += form.square() + form.slope().norm_sqr();
                }
            }
            sum.root()
        },
    )
}

impl<T: Real> End<T> {
    /// The solutions of the equation with the coefficients as they are at a position, or on the period that begins there.
    /// They are a basis with a = I, followed by their b, which is K.
    #[inline(never)]
    fn far_solutions(
        &self,
        lambda: Cx<T>,
        position: Position,
        balance: &Balance,
    ) -> Result<Vec<Cx<T>>, Stall> {
        let (nu, n, mut plane) = (self.mesh.nu(), 2 * self.mesh.nu(), Plane::new(self.mesh.nu()));
        let start = match self.mesh.sampler().survey().infinity.period {
            Some(_) => Start::Floquet(Position { at: position.at + 1.0, ..position }),
            None => Start::Contraction,
        };
        self.start(lambda, &[Plan::at(position, start, f64::NEG_INFINITY)], &mut plane)?;
        let basis = &plane.frame.basis;
        let [a, b] = [1.0, -1.0].map(|sign| {
            Square::from_fn(nu, |j, k| {
                basis[k * n + n - 1 - j]
                    + basis[k * n + j].times_i().scale(T::from_f64(sign * balance.of_u[j]))
            })
        });
        let change = a.inverse();
        let entry =
            |k: usize| (0..nu).fold(Cx::zero(), |sum, c| sum + basis[c * n + k % n] * change[(c, k / n)]);
        Ok((0..n * nu).map(entry).chain((&b * &change).entries().iter().copied()).collect())
    }

    /// The same in each lane, as a frame and K.
    fn target<A: Amplitude<Part: Packed<Element = T>>>(
        &self,
        lambda: A,
        position: Position,
        balance: &Balance,
    ) -> Result<(Frame<A>, Vec<A>), Stall> {
        let (mut lanes, mut frame) = (Vec::<Vec<_>>::new(), Frame::new(self.mesh.nu()));
        for lane in 0..A::Part::WIDTH {
            let same = lanes
                .last()
                .filter(|_| (lambda.value_in(lane) - lambda.value_in(lane - 1)).norm_sqr() == T::zero())
                .cloned();
            lanes
                .push(same.map_or_else(|| self.far_solutions(lambda.value_in(lane), position, balance), Ok)?);
        }
        let part = |k: usize, pick: fn(Cx<T>) -> T| A::Part::from_lanes(|lane| pick(lanes[lane][k]));
        let mut entries: Vec<A> = (0..lanes[0].len())
            .map(|k| A::from_complex(Cx::new(part(k, |z| z.re), part(k, |z| z.im))))
            .collect();
        let target = entries.split_off(frame.basis.len());
        frame.basis = entries;
        frame.normalize(balance);
        Ok((frame, target))
    }
    /// Sets the frame to the solutions at the position of the plans, of which each lane has one.
    pub(crate) fn by_absorber<A: Amplitude<Part: Packed<Element = T>>>(
        &self,
        lambda: A,
        plans: &[Plan],
        frame: &mut Frame<A>,
    ) -> Result<Balance, Stall> {
        let (nu, bits, region) = (self.mesh.nu(), self.mesh.sampler().bits() as i32, Region::of(lambda));
        let least = |part: fn(&Plan) -> f64| plans.iter().map(part).fold(f64::INFINITY, f64::min);
        let (plan, goal) = (&plans[0], least(|plan| plan.error).max(-f64::from(bits)));
        let spacing = least(|plan| if let Start::Absorber(layer, _) = plan.start { layer } else { 1.0 });
        let length = -least(|plan| if let Start::Absorber(_, length) = plan.start { -length } else { 0.0 });
        let place = |count: f64| Position { at: plan.position.at + count * spacing, ..plan.position };
        let (balance, most_folds) = (self.mesh.balance_at(plan.position, region)?, 2.0 - goal * LN_2);

        let (mut count, mut before) =
            ((-LAYERS_PER_BIT * goal).max(length / spacing).ceil(), None::<Frame<A>>);
        let (outgoing, target) = self.target(lambda, place(FAR * count), &balance)?;
        let (mut waves, mut folds, mut spare) = (vec![A::zero(); nu], most_folds, SPARE_FOLDS);
        loop {
            frame.clone_from(&outgoing);
            let (position, steps_left) = (place(count), self.max_steps / SHARE_OF_STEPS);
            let far = self.mesh.balance_at(position, region)?;
            let mut route = Route { region, position, balance: far.clone(), steps_left };
            frame.normalize(&far);
            let strength = STRENGTH * folds * folds.cbrt() / count;
            let is_step =
                |cell: &Cell<T>, is_short: bool| is_short && cell.stretch.hi - cell.stretch.lo <= spacing;
            let followed = route.follow_by(&self.mesh, plan.position, Some(&is_step), &mut |leg| {
                let j = (leg.cell.stretch.hi - plan.position.at) / spacing;
                if j.fract() == 0.0 {
                    let loss = if folds > FOLDS_OF_DOUBLES {
                        let depth = T::from_f64(count - j).div_count(count as usize);
                        (T::from_f64(strength) * (T::from_f64(-folds) * depth.powi(3)).exp()).sinh_cosh()
                    } else {
                        let size = strength * (-folds * (1.0 - j / count).powi(3)).exp();
                        (T::from_f64(size.sinh()), T::from_f64(size.cosh()))
                    };
                    A::Part::vectorized(
                        #[inline(always)]
                        || absorb(frame, (&target, &mut waves), &balance, loss),
                    );
                }
                frame.advance(leg, lambda);
            });
            followed.map_err(|stall| match stall {
                Stall::Steps(_) => Stall::Echo(self.mesh.sampler().shown(position)),
                stall => stall,
            })?;
            frame.normalize(&balance);
            if let Some(before) = before {
                let apart = distance(&before, frame);
                let apart = |lane: usize| apart.lane(lane).scale_by_two(bits);
                let allowed = T::one().scale_by_two(goal as i32 + bits);
                // The rounding of a derivative is larger by the rate at which the phase changes with λ.
                let length = if A::HAS_SLOPE {
                    self.mesh.sampler().x(position) - self.mesh.sampler().x(plan.position)
                } else {
                    0.0
                };
                let (angles, lanes) = (before.angle() + frame.angle(), || 0..A::Part::WIDTH);
                let rounding = |lane: usize| angles.lane(lane) * T::from_f64(1.0 + length * balance.of_v[0]);
                if lanes().all(|lane| apart(lane) <= allowed.div_count(SAFETY) + rounding(lane)) {
                    let error = A::from_part(A::Part::from_lanes(|lane| {
                        allowed.scale_by_two(-2) + apart(lane).mul_count(SAFETY)
                    }));
                    frame.error.iter_mut().step_by(nu + 1).for_each(|entry| *entry += error);
                    return Ok(balance);
                } else if !lanes().all(|lane| apart(lane).is_finite()) {
                    return Err(Stall::Unresolved(self.mesh.sampler().shown(position)));
                } else if count > -MOST_LAYERS_PER_BIT * goal
                    && lanes().any(|lane| apart(lane) > allowed.mul_count(NEARLY))
                {
                    return Err(Stall::Echo(self.mesh.sampler().shown(position)));
                }
            }
            let mismatch = distance(&outgoing, frame).largest().log2_abs();
            let needed = (((mismatch - goal) * LN_2).max(LEAST_FOLDS - SPARE_FOLDS) + spare).min(most_folds);
            // A wave gets to where the loss is e^−2 of its greatest, and it is that way which must grow.
            let reached = |folds: f64| 1.0 - (2.0 / folds).cbrt();
            let growth = GROWTH * (reached(folds) / reached(needed)).max(1.0);
            (count, folds, before, spare) =
                ((growth * count).ceil(), needed, Some(frame.clone()), spare + 1.0);
        }
    }
}

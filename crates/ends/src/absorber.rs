//! The start for a tail that oscillates for ever, and so has no asymptotic series.
//!
//! A wave that runs into a gentle enough absorber is not reflected, whatever it passes on the way, and so is the
//! outgoing one. The absorber is made longer and longer, until two lengths agree.

use std::f64::consts::LN_2;

use titchmarsh_numbers::{Amplitude, Cx, Field, Packed, Real};
use titchmarsh_operator::{Position, Role};
use titchmarsh_transport::{Balance, Cell, Frame, Region, Route, Stall};

use crate::tile::Tile;
use crate::{End, Plan, Planner, Request, Start};

/// Each trial is this much longer than the one before.
const GROWTH: f64 = 1.5;
/// The first absorber has this many layers for each bit of the goal. One radian a layer needs about 2.5.
const LAYERS_PER_BIT: f64 = 1.5;
/// Beyond this many, λ is taken to be in resonance, unless the trials agree to within `NEARLY` times the goal.
const MOST_LAYERS_PER_BIT: f64 = 400.0;
const NEARLY: usize = 64;
/// Layer j of N absorbs `STRENGTH` B^(4/3)/N · exp(−B (1 − j/N)³), so that all together leave e^−B of a wave.
const STRENGTH: f64 = 0.65;
/// A trial may take this part of the steps for one value, as all those before it take twice as many.
const SHARE_OF_STEPS: usize = 8;
/// The error is taken to be this many times the difference of two trials, which covers a convergence like 1/x.
const SAFETY: usize = 4;
/// Waves that reflect this many bits more than the goal within the first trial keep the trials from agreeing too soon.
const VISIBLE_BITS: f64 = 8.0;
/// Away from a resonance all trials together are about this many times as long as the first.
const USUAL_LENGTH: f64 = 16.0;
/// What remains of q may be this part of λ less its limit, so that no turning point lies ahead.
const REMAINDER: f64 = 0.125;
/// It may turn a wave by this many radians for each factor e in x. More could bring on a resonance beyond the trials.
const DRIFT: f64 = 8.0;
/// The trials agree in time if every reflection gets out of step by this many radians a layer.
const DETUNING: f64 = 0.02;

/// Multiplies V + iU by e^loss and V − iU by e^−loss, in the balanced variables, given the sinh and cosh of the loss.
#[inline(always)]
fn absorb<T: Real, A: Amplitude<Part: Packed<Element = T>>>(
    frame: &mut Frame<A>,
    balance: &Balance,
    (sinh, cosh): (T, T),
) {
    let (nu, n) = (frame.nu(), 2 * frame.nu());
    let (turn, gain) =
        (A::from_complex(Cx::new(A::Part::zero(), A::Part::splat(sinh))), A::Part::splat(cosh));
    for column in frame.basis.chunks_exact_mut(n) {
        for a in 0..nu {
            let (u, v, weight) = (column[a], column[n - 1 - a], A::from_f64(balance.of_u[a]));
            column[a] = u.times(gain) - turn * v / weight;
            column[n - 1 - a] = v.times(gain) + turn * u * weight;
        }
    }
}

/// The norm of Z₁ᵀ J Z₂ and its derivative, which is the angle between the spans of two orthonormal frames.
#[inline(always)]
fn distance<A: Amplitude>(first: &Frame<A>, second: &Frame<A>) -> A::Part {
    let (nu, n, mut sum) = (first.nu(), 2 * first.nu(), A::Part::zero());
    for y in first.basis.chunks_exact(n) {
        for z in second.basis.chunks_exact(n) {
            let form = (0..nu).fold(A::zero(), |form, a| form + y[a] * z[n - 1 - a] - y[n - 1 - a] * z[a]);
            sum += form.square() + form.slope().norm_sqr();
        }
    }
    sum.root()
}

impl<T: Real> End<T> {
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
        let spacing = least(|plan| if let Start::Absorber(layer) = plan.start { layer } else { 1.0 });
        let place = |count: f64| Position { at: plan.position.at + count * spacing, ..plan.position };
        let (balance, folds) = (self.mesh.balance_at(plan.position, region)?, 2.0 - goal * LN_2);
        let least = -LAYERS_PER_BIT * goal;
        // A resonance shows only over a length like X. A periodic tail has none but the edges of its bands.
        let is_periodic = self.mesh.sampler().survey().infinity.period.is_some();
        let least = if is_periodic { least } else { least.max(plan.position.at / spacing) };
        let (mut count, mut before) = (least.ceil(), None::<Frame<A>>);
        loop {
            *frame = Frame::new(nu);
            (1..=nu).for_each(|b| frame.basis[b * 2 * nu - b] = A::one());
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
                    // The rounding of a double would be a roughness that reflects.
                    let depth = T::from_f64(count - j).div_count(count as usize);
                    let loss =
                        (T::from_f64(strength) * (T::from_f64(-folds) * depth.powi(3)).exp()).sinh_cosh();
                    A::Part::vectorized(
                        #[inline(always)]
                        || absorb(frame, &balance, loss),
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
                let apart = A::Part::vectorized(
                    #[inline(always)]
                    || distance(&before, frame),
                );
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
            (count, before) = ((GROWTH * count).ceil(), Some(frame.clone()));
        }
    }
}

impl Planner {
    /// The limits of q, of w and of 1/p_ν, if no other limit is negative and all are neared like sin(x)/x or faster.
    fn limits(&self) -> Option<[f64; 3]> {
        let (survey, mut limits) = (&self.outlook.survey, [0.0, 1.0, 1.0]);
        (self.system().is_none() && self.mesh.sampler().spans()[self.outlook.span?].hi.is_infinite())
            .then_some(())?;
        for ((role, _), tail) in survey.last().coefficients.iter().zip(&survey.infinity.tails) {
            let tail = tail.as_ref().filter(|tail| tail.frequency() <= 0.0)?;
            let is_brief =
                tail.terms().iter().all(|term| term.scale.trend().is_eq() || term.scale.exponent() <= -1.0);
            match (role, tail.limit().filter(|_| is_brief)?) {
                (Role::Lower(0), limit) => limits[0] = limit,
                (Role::Weight, limit) if limit > 0.0 => limits[1] = limit,
                (Role::Leading, limit) if limit > 0.0 => limits[2] = limit,
                (Role::Lower(_), limit) if limit >= 0.0 => {}
                _ => return None,
            }
        }
        Some(limits)
    }

    /// The plan with an absorber for coefficients that oscillate towards their limits, and a λ in the continuum. Its
    /// phase is infinite in a resonance. With it comes whether it may fail where a walk would not.
    pub(crate) fn past_waves(&self, lambda: Cx<f64>, request: &Request) -> Option<(Plan, bool)> {
        let (survey, n) = (self.mesh.sampler().survey(), 2.0 * self.mesh.nu() as f64);
        survey.infinity.tails.iter().flatten().any(|tail| tail.frequency() == 0.0).then_some(())?;
        let [limit, weight, inverse_leading] = self.limits()?;
        let height = Some(lambda.re * weight - limit).filter(|&height| height > 0.0)?;
        let frequency = self.outlook.ripple()?.summed_frequency()?;
        // A middle coefficient makes the wave longer than this.
        let wave = (height * inverse_leading).powf(1.0 / n);
        // The change of q that does as much as a change of each coefficient by one.
        let effect = |role: Role| match role {
            Role::Lower(k) => wave.powi(2 * k as i32),
            Role::Weight => lambda.abs(),
            _ => height / inverse_leading,
        };
        let remainder = |from: f64| {
            let pairs = survey.last().coefficients.iter().zip(survey.infinity.tails.iter().flatten());
            let own = pairs.map(|((role, _), tail)| effect(*role) * tail.vanishing_part(from).abs().hi);
            if survey.infinity.vanishing_part(from).is_finite() { own.sum() } else { f64::INFINITY }
        };

        let octaves =
            (1..=48).map(|octave| Position { span: self.mesh.far_end().span, at: 1.0.scale_by_two(octave) });
        let is_ready = |position: &Position| {
            let part = remainder(position.at) / height;
            let is_far =
                self.outlook.is_settled(*position) && *position >= request.floor && *position >= request.from;
            is_far && part <= REMAINDER && part * wave * position.at <= n * DRIFT
        };
        // In small units even the first X lies too many waves away.
        let position = octaves
            .into_iter()
            .find(is_ready)
            .filter(|own| own.at * wave * SHARE_OF_STEPS as f64 <= request.max_phase)?;
        // The first absorber is as long as X, or as its least number of layers. What adds up beyond must show within that.
        let (shown, ripple) =
            ((position.at * wave).max(-LAYERS_PER_BIT * request.goal), self.outlook.ripple()?);
        let is_resonant = self.coherent_phase(position, &Tile::point(lambda), 2) > SAFETY as f64 * shown;
        let is_visible = (ripple.envelope(position.at) / height * shown).log2() > request.goal + VISIBLE_BITS;
        if is_resonant && !(is_visible && ripple.fades_like_a_power()) {
            return None;
        }
        // The layers lie too closely to be in step with any wave.
        let layer = (2.0 / (wave + frequency)).log2().floor().exp2().min(position.at);
        let phase = if is_resonant { f64::INFINITY } else { USUAL_LENGTH * shown };
        let mut frequencies = ripple.frequencies(self.mesh.sampler().x(position), 2).into_iter().chain([0.0]);
        let has_middle = survey.last().coefficients.iter().any(|own| matches!(own.0, Role::Lower(1..)));
        let is_clear = !has_middle && frequencies.all(|own| (own - 2.0 * wave).abs() * layer >= DETUNING);
        let damping = std::f64::consts::LOG2_E * lambda.im * weight / height * request.max_phase;
        let is_endless = (ripple.envelope(request.max_phase / wave) / height).log2() - damping > request.goal;
        Some((
            Plan { phase, ..Plan::at(position, Start::Absorber(layer), request.goal) },
            !(is_clear || is_endless),
        ))
    }
}

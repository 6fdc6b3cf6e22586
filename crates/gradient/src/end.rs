//! The form from a joint to one end.
//!
//! The solutions are those of a sweep from that end, so they are stable. The sum runs outwards until its rest is known, and asks
//! for a start further out if it has to. The rest is
//!
//! - the term of the condition, at a regular end;
//! - negligible, where the solutions or the changes decay;
//! - the limit of the octaves, where the solutions are like powers;
//! - nothing under a smooth window, where they oscillate;
//! - the integral along a ray, where they are outgoing and grow.

use std::f64::consts::LN_2;

use titchmarsh_formula::Interval;
use titchmarsh_numbers::{Cx, Field, Packed, Real};
use titchmarsh_operator::{Place, Position, Side};
use titchmarsh_transport::Stall;
use titchmarsh_weyl::{Failure, Long};

use crate::form::Form;
use crate::limit::Octaves;
use crate::sweep::{Beyond, State, Station, Sweep, norm};
use crate::tangent::Scalar;
use crate::walk::{Walk, Window};

/// The rest is dropped once it is below this many roundings of the terms, or the second figure where a sweep ends.
const NEGLIGIBLE: [f64; 2] = [16.0, 512.0];
/// Solutions whose square has fallen by this many bits, and twice the working precision, are followed no further.
const VANISHED_BITS: f64 = 850.0;
/// The most starts for one end.
const MAX_STARTS: usize = 40;

/// The solutions at a place, and the form up to there.
type Reached<S> = (State<S>, Form<S>);

impl<S: Scalar> Walk<'_, S> {
    /// For each direction, a bound on the integral of its ∂F in a norm, from a place towards an end as far as it has features.
    pub fn ahead(&self, end: Side, station: &Station<S>) -> Vec<f64> {
        let (nu, n) = (self.weyl.nu(), station.scales.len());
        let scale = |j: usize| station.scales[if j < nu { j } else { n - 2 * nu + j }];
        let mut bounds = vec![0.0; self.form.sizes.len()];
        for (side, variation) in self.tangent.sides.iter() {
            let (sampler, here) = (self.sampler(side), station.place.on(side));
            let [from, to] = if side == end {
                [here, variation.settled(sampler.spans())]
            } else {
                [Position::default(), here]
            };
            for (index, span) in sampler.spans().iter().enumerate().take(to.span + 1).skip(from.span) {
                let [lo, hi] = [
                    if index == from.span { from.at } else { span.lo },
                    if index == to.span { to.at } else { span.hi },
                ];
                let x = Interval::between(span.anchor + span.unit * lo, span.anchor + span.unit * hi);
                for (change, bound) in
                    (lo < hi).then(|| variation.bounds(span.segment, x)).into_iter().flatten()
                {
                    let effect = self.effect(side, (change.direction, change.coefficient), |i, j| {
                        S::from_f64(scale(i) * scale(j)).recip()
                    });
                    let bound = if station.gauge == 0 {
                        bound * effect.to_f64() * span.unit * (hi - lo)
                    } else {
                        f64::INFINITY
                    };
                    bounds.get_mut(change.direction).into_iter().for_each(|sum| *sum += bound);
                }
                for (direction, ..) in variation.pieces[span.segment].masses.iter().filter(|_| lo < hi) {
                    bounds.get_mut(*direction).into_iter().for_each(|sum| *sum = f64::INFINITY);
                }
            }
        }
        for (direction, bound) in bounds.iter_mut().enumerate() {
            let is_like = self.tangent.like[end as usize].is_some();
            if is_like
                || self.tangent.rows[end as usize].as_ref().is_some_and(|rows| rows.changes_in(direction))
            {
                *bound = f64::INFINITY;
            }
        }
        bounds
    }

    /// For each direction the rest of the integral, if all are below so many roundings of the terms. The solutions have a size
    /// after a step of a length, in a tail at a depth. `before` has the binary logarithm of the integrand's bound one step back.
    pub fn rests(
        &self,
        (size, length): (S, f64),
        depth: Option<f64>,
        before: &mut [f64],
        limit: f64,
    ) -> Option<Vec<S>> {
        let (mut rests, mut is_small) = (Vec::with_capacity(before.len()), true);
        for (direction, before) in before.iter_mut().enumerate() {
            let now = self.densities[direction].log2() + 2.0 * size.log2_abs();
            let (rate, is_zero) =
                (LN_2 * (std::mem::replace(before, now) - now) / length, now == f64::NEG_INFINITY);
            // A power of x has a rest that is larger than its rate says, by less than half if this holds.
            let is_falling = rate > 0.0 && rate.is_finite() && depth.is_none_or(|depth| rate * depth >= 2.0);
            let rest = if is_zero {
                S::zero()
            } else {
                size * size * S::from_f64(2.0 * self.densities[direction] / rate)
            };
            is_small &= (is_falling || is_zero)
                && rest <= self.form.sizes[direction] * self.rounding * S::from_f64(limit);
            rests.push(rest);
        }
        is_small.then_some(rests)
    }

    /// Adds the rest beyond a station to the errors, if it is negligible.
    pub fn drops_rest(
        &mut self,
        end: Side,
        station: &Station<S>,
        (size, length): (S, f64),
        before: &mut [f64],
        limit: f64,
    ) -> bool {
        let (sampler, position) = (self.sampler(end), station.place.on(end));
        let is_in_tail = sampler.spans()[position.span].hi.is_infinite() && station.place.side == end;
        let Some(mut rests) =
            self.rests((size, length), is_in_tail.then(|| sampler.depth(position)), before, limit)
        else {
            return false;
        };
        rests
            .iter_mut()
            .zip(self.ahead(end, station))
            .for_each(|(rest, bound)| *rest += size * size * S::from_f64(bound));
        let is_small = rests
            .iter()
            .zip(&self.form.sizes)
            .all(|(&rest, &size)| rest <= size * self.rounding * S::from_f64(2.0 * limit));
        self.form.errors.iter_mut().zip(rests).filter(|_| is_small).for_each(|(error, rest)| *error += rest);
        is_small
    }

    /// Adds the steps of a sweep, for solutions that are given where it arrived. Unless that gives the whole rest, it returns the
    /// solutions where the sweep is right to the rounding, and the form up to there.
    pub fn follow(
        &mut self,
        end: Side,
        sweep: &Sweep<S>,
        given: &State<S>,
        start: S,
        octaves: &mut Octaves<S>,
    ) -> Result<Option<Reached<S>>, Failure> {
        let (stations, trail) = (&sweep.stations, sweep.trail(given, self.rounding, self.roundings));
        let (own, solutions) = (&trail.sizes, |k: usize| stations[k].state(&trail.coefficients[k]));
        let outwards: Vec<S> = own
            .iter()
            .scan(S::zero(), |most, &size| {
                *most = most.larger(size);
                Some(*most)
            })
            .collect();

        let (sampler, last) = (self.sampler(end), stations.len() - 1);
        let settled = self.variation(end).settled(sampler.spans());
        let (mut before, mut kept) = (vec![f64::NAN; self.form.sizes.len()], None);
        for k in (0..=last).rev() {
            let (station, mixed, mut length) = (&stations[k], trail.errors[k], 0.0);
            if k < last {
                length =
                    self.add_step([&stations[k + 1], station], &|outer| solutions(k + 1 - outer), mixed)?;
            }
            if let (0, Beyond::Ray(direction)) = (k, sweep.beyond) {
                let slopes =
                    Station { basis: sweep.slopes.clone(), ..station.clone() }.state(&trail.coefficients[0]);
                return self.add_ray(end, station, [&solutions(0), &slopes], mixed, direction).map(|()| None);
            }
            if k == 0 && sweep.beyond == Beyond::Condition {
                let errors: Vec<_> = station
                    .scales
                    .iter()
                    .map(|&scale| own[0] * (mixed + self.rounding.mul_count(4)) / S::from_f64(scale))
                    .collect();
                let state = solutions(0);
                self.tangent.rows[end as usize].iter().for_each(|rows| {
                    rows.add_to(&mut self.form, end, self.lambda, (&state, &errors), S::narrow)
                });
                return Ok(None);
            }
            if 2.0 * (outwards[k].log2_abs() - start.log2_abs())
                < -VANISHED_BITS - 2.0 * f64::from(self.carrier.bits())
            {
                let rest = outwards[k].larger(start.scale_by_two(-500)).powi(2).scale_by_two(32);
                (0..self.form.sizes.len())
                    .for_each(|own| self.form.add(own, |_| Cx::zero(), rest / self.rounding, rest));
                return Ok(None);
            }
            let is_fading = k < last
                && !matches!(sweep.beyond, Beyond::Ray(_))
                && outwards[k] <= own[k].mul_count(4)
                && length > 0.0;
            if is_fading
                && self.drops_rest(
                    end,
                    station,
                    (outwards[k], length),
                    &mut before,
                    NEGLIGIBLE[usize::from(k == 0)] * self.cells(end).leeway(),
                )
            {
                return Ok(None);
            }
            let position = station.place.on(end);
            let is_octave =
                position.at != 0.0 && position.at.to_bits().trailing_zeros() >= 52 && position >= settled;
            if sweep.beyond == Beyond::Powers && is_octave && k < last && kept.is_none() {
                let mut sum = self.form.clone();
                if let Some(like) = &self.tangent.like[end as usize] {
                    let ((state, scales), t) = (
                        self.on_side(end, station, &solutions(k)),
                        Long::from_f64(position.at)
                            * self.cells(end).unit(position.span).map_err(Stall::from)?.widen(),
                    );
                    like.add_to(
                        &mut sum,
                        t,
                        (&state.columns, &scales, mixed + self.rounding.mul_count(4)),
                        S::narrow,
                    );
                }
                if let Some(limit) = octaves
                    .add(sum, self.rounding)
                    .map_err(|own| self.diverges(Some(own), self.weyl.domain.end(end)))?
                {
                    self.form = limit;
                    return Ok(None);
                }
            }
            let has_arrived = station.place == sweep.right_from
                || (station.place < sweep.right_from) == (end == Side::Left);
            if kept.is_none() && (has_arrived || k == 0) {
                let state = State { columns: solutions(k), gauge: station.gauge, error: mixed };
                kept = Some((state, self.form.clone()));
                if self.window[end as usize].is_some() || sweep.beyond == Beyond::Powers && k < last {
                    break;
                }
            }
        }
        Ok(kept)
    }

    /// Adds all from where a sweep arrived to its end, for solutions that are given there.
    pub fn add_end(&mut self, end: Side, mut sweep: Sweep<S>, mut given: State<S>) -> Result<(), Failure> {
        let (sampler, nu) = (self.sampler(end), sweep.last().scales.len() / 2);
        let (start, settled) = (
            norm(&sweep.last().coefficients(&given.columns, given.gauge), nu),
            self.variation(end).settled(sampler.spans()),
        );
        let (mut octaves, whole) =
            (Octaves::new(self.form.sizes.len(), self.is_continued), self.form.entries.len());
        let fault = self.diverges(None, self.weyl.domain.end(end));
        for round in 0..MAX_STARTS {
            let (before, mut here) = (self.form.clone(), sweep.last().place);
            self.form.entries =
                self.form.entries.repeat(if self.window[end as usize].is_some() { 3 } else { 1 });
            let followed = self.follow(end, &sweep, &given, start, &mut octaves);
            let window = self.window[end as usize].take();
            let Some((state, form)) = followed? else {
                self.form.entries.truncate(whole);
                return Ok(());
            };
            let (first, position) = (&sweep.stations[0], sweep.stations[0].place.on(end));
            let (tried, window) = (window, self.window_from(end, position, self.rate(end, first)?));
            self.window[end as usize] = match tried {
                Some(window) => {
                    if let Some(windowed) = form.windowed(&before, self.rounding) {
                        self.form = windowed;
                        return Ok(());
                    }
                    self.form = before;
                    Some(Window { length: 2.0 * window.length, ..window })
                }
                None => {
                    let is_inside = (here < sweep.right_from) == (end == Side::Right);
                    (given, self.form, here) = (state, form, if is_inside { sweep.right_from } else { here });
                    let is_settled = position >= settled || sampler.survey().is_endless();
                    (sweep.beyond == Beyond::Waves && is_settled).then_some(window)
                }
            };
            let (depth, far) =
                (self.depth(end, position), self.weyl.matching.ends.get(end).map(|own| own.mesh.far_end()));
            let target = match (self.window[end as usize], sweep.beyond) {
                (Some(window), _) => self.end_of(end, window),
                _ if first.place.side != end && first.place != Place::default() => None,
                (_, Beyond::Powers) => {
                    let octave = position.at.abs().max(1e-300).log2().round() as i32
                        + if position.at < 0.0 { -6 - 2 * (round as i32).pow(2).min(20) } else { 4 };
                    let own = Position { at: 1.0.scale_by_two(octave).copysign(position.at), ..position };
                    far.map(|far| if own < far { own } else { far })
                }
                (_, Beyond::Barrier) if first.place != here => Some(position),
                _ => {
                    let length =
                        window.length.max(0.5 * (depth - self.depth(end, Position::default())).abs());
                    self.position_at(end, depth + length, 0.25 * length).or(far)
                }
            };
            if target.is_none() && self.window[end as usize].is_some()
                || target.is_some_and(|own| own <= here.on(end) && own != Position::default())
            {
                break;
            }
            sweep = self
                .sweep(end, target, here)
                .map_err(|stall| if round > 3 { fault.clone() } else { stall.into() })?;
        }
        Err(fault)
    }
}

//! The outgoing waves of a tail at one real λ, normalised at infinity.
//!
//! Write Q for Q − λ W. The wave of channel j is u = v exp ∫ g with v_j = 1, where g and the other v_i are series in 1/x:
//!
//! ```text
//! g′ + g² = R = (Q v)_j,    v_i″ + 2 g v_i′ + R v_i = (Q v)_i.
//! ```
//!
//! g starts with ik − iη/x, whose integral is the iθ of the definition, and the rest is integrated term by term from
//! infinity. The equation for v_i gives a term by dividing by k_i² − k², or where the two are equal, the term before it.

use titchmarsh_formula::WHOLE_ORDER;
use titchmarsh_numbers::{Analytic, Cx, Field, Packed, Real};

use super::remainder::{add_sizes, of_size};
use super::short_waves::Nearer;
use super::tail::{Channel, Pencil, Tail};

/// λ is at a threshold if k² has lost all but this many of its bits.
pub(super) const THRESHOLD_BITS: i32 = 12;
/// The series is scaled for this many radians, about where it will be summed.
const SCALE_PHASE: f64 = 16.0;
/// The terms of this many last whole powers stand for the derivatives that are left out.
const LAST_POWERS: i64 = 3;
/// All that is left out of the series is taken to be this many bits more than its largest term.
const SUM_BITS: f64 = 2.0;
/// A tail with powers is matched at no less than this part of the series' scale, so that x is positive.
const NEAREST: f64 = 1e-9;

pub(super) fn at_lambda<S: Real>([of_q, of_w]: Pencil<S>, lambda: S) -> S {
    of_q.sub_product(lambda, of_w)
}

impl<S: Real> Channel<S> {
    /// k², and its relative error in units of the scalar's epsilon.
    pub(super) fn square(&self, lambda: S) -> (S, f64) {
        let (square, terms) =
            (-at_lambda(self.limit, lambda), self.limit[0].abs() + (lambda * self.limit[1]).abs());
        (square, if terms.is_zero() { 0.0 } else { (terms / square).magnitude() })
    }
}

/// The series of one wave, in x over a scale.
struct Wave<S> {
    k: S,
    eta: S,
    /// arg Γ(l + 1 + iη) − lπ/2.
    phase: S,
    /// The relative error of k and the error of that phase, in units of the scalar's epsilon.
    noise: [f64; 2],
    /// None in a tail without powers.
    g: Vec<Cx<S>>,
    /// v_i at place n of the lattice is at n N + i. There are none in a tail without couplings.
    v: Vec<Cx<S>>,
}

/// The waves of the open channels.
pub(super) struct Waves<'a, S> {
    tail: &'a Tail<S>,
    open: &'a [usize],
    waves: Vec<Wave<S>>,
    scale: S,
    value: S,
    /// The sizes of λ and of the least k, and the error that was asked for.
    lambda: f64,
    slowest: f64,
    goal: f64,
    /// The x from which on the series serves.
    series_from: f64,
}

impl<S: Real> Tail<S> {
    /// Fills in the series of the wave in channel j, for the values of the terms.
    fn expand(&self, j: usize, values: &[S], limits: &[S], wave: &mut Wave<S>, leading: Cx<S>) {
        let (lattice, count, size) = (&self.lattice, self.lattice.len(), self.channels.len());
        let (is_coupled, inverse) =
            (self.terms.iter().any(|own| own.row != own.column), (leading + leading).recip());
        let (g, v) = (&mut wave.g, &mut wave.v);
        g.resize(count, Cx::zero());
        v.resize(if is_coupled { count * size } else { 0 }, Cx::zero());
        // R, and the rows of Q v at one exponent.
        let (mut r, mut sums) = (vec![Cx::zero(); v.len() / size], vec![Cx::zero(); v.len() / count]);
        for (term, &value) in self.terms.iter().zip(values).filter(|own| !is_coupled && own.0.row == j) {
            g[term.place] = Cx::real(value);
        }
        g[0] = leading;
        for n in 1..count {
            if is_coupled {
                sums.fill(Cx::zero());
                for (term, &value) in self.terms.iter().zip(values).take_while(|own| own.0.place <= n) {
                    if term.column == j && term.place == n {
                        sums[term.row].re += value;
                    } else if let Some(rest) = lattice.place(lattice.orders[n] - lattice.orders[term.place]) {
                        sums[term.row] += v[rest * size + term.column].scale(value);
                    }
                }
                (r[n], g[n]) = (sums[j], sums[j]);
            }
            let (pairs, before) = (&lattice.pairs[n], lattice.before[n]);
            let half =
                pairs[..pairs.len() / 2].iter().fold(Cx::zero(), |sum, &[a, b]| sum.add_product(g[a], g[b]));
            let middle = if pairs.len() % 2 == 1 { g[pairs[pairs.len() / 2][0]] } else { Cx::zero() };
            let slope = before.map_or(Cx::zero(), |m| g[m].scale(lattice.exponents[m]));
            g[n] = (g[n] + slope - half - half).sub_product(middle, middle) * inverse;
            for (i, channel) in self.channels.iter().enumerate().filter(|&(i, _)| is_coupled && i != j) {
                let Some(channel) = channel else { continue };
                let slope = |b: usize| v[b * size + i].scale(lattice.exponents[b]);
                let mut residual =
                    pairs.iter().fold(-sums[i], |sum, &[a, b]| sum.add_product(r[a], v[b * size + i]));
                if let Some(m) = before {
                    let cross = lattice.pairs[m]
                        .iter()
                        .fold(g[0] * slope(m), |sum, &[a, b]| sum.add_product(g[a], slope(b)));
                    residual = residual - cross - cross
                        + lattice.before[m].map_or(Cx::zero(), |b| slope(b).scale(lattice.exponents[m]));
                }
                match (self.channels[j].as_ref().is_some_and(|own| own.kin == channel.kin), before) {
                    _ if residual.is_zero() => {}
                    (false, _) => v[n * size + i] = residual.scale((limits[i] - limits[j]).recip()),
                    (true, Some(m)) => {
                        let mut terms = self
                            .terms
                            .iter()
                            .zip(values)
                            .filter(|own| lattice.orders[own.0.place] == WHOLE_ORDER);
                        let own = terms.find(|own| own.0.row == i).map_or(S::zero(), |own| *own.1);
                        let first = lattice.place(WHOLE_ORDER).map_or(Cx::zero(), |place| r[place]);
                        v[m * size + i] = residual
                            / ((leading + leading).scale(lattice.exponents[m]) + Cx::real(own) - first);
                    }
                    (true, None) => {}
                }
            }
        }
    }

    /// The binary logarithm of the least x, over the scale, at which a wave's series leaves an error of 2^goal.
    fn series_from(&self, wave: &Wave<S>, values: &[S], limits: &[S], goal: f64) -> f64 {
        let (orders, size, k) = (&self.lattice.orders, self.channels.len(), wave.g[0].im.log2_abs());
        let log = |z: Cx<S>| (z.re.abs() + z.im.abs()).log2_abs();
        let mut sizes: Vec<f64> = wave.g.iter().map(|&g| log(g) - k).collect();
        for (place, &v) in wave.v.iter().enumerate().filter(|own| !own.1.is_zero()) {
            // A fast channel weighs more in the norm.
            let weight = (0.25 * limits[place % size].log2_abs() - 0.5 * k).max(0.0);
            sizes[place / size] = sizes[place / size].max(log(v) + weight);
        }
        for (term, value) in self.terms.iter().zip(values).filter(|own| own.0.row != own.0.column) {
            sizes[term.place] = sizes[term.place]
                .max(value.log2_abs() - 2.0 * k - 0.5 * (limits[term.row].log2_abs() - 2.0 * k).max(0.0));
        }
        let (last, excess, mut from) = (orders[orders.len() - 1], k + SUM_BITS - goal, f64::NEG_INFINITY);
        let mut leave_out = |size: f64, order: i64| {
            let (size, fall) = (size + excess, (order - WHOLE_ORDER) as f64 / WHOLE_ORDER as f64);
            if !(size <= from * fall) && size != f64::NEG_INFINITY {
                from = if size.is_nan() { f64::INFINITY } else { size / fall };
            }
        };
        for a in (1..orders.len()).rev() {
            if orders[a] > WHOLE_ORDER.max(last - LAST_POWERS * WHOLE_ORDER) {
                leave_out(sizes[a], orders[a]);
            }
            let beyond = (1..=a).rev().take_while(|&b| orders[a] + orders[b] > last);
            beyond.for_each(|b| leave_out(sizes[a] + sizes[b], orders[a] + orders[b]));
        }
        from
    }

    /// The waves of some open channels, for an error of 2^goal. Those of a radial problem have the phase of Coulomb's
    /// functions, and the others only its logarithm.
    pub(super) fn waves<'a>(
        &'a self,
        lambda: S,
        open: &'a [usize],
        is_radial: bool,
        goal: f64,
    ) -> Waves<'a, S> {
        let (mut waves, half) = (Vec::with_capacity(open.len()), S::from_f64(0.5));
        for channel in open.iter().filter_map(|&j| self.channels[j].as_ref()) {
            let ((square, noise), shifted) = (channel.square(lambda), at_lambda(channel.centrifugal, lambda));
            let k = square.sqrt();
            let eta = half * at_lambda(channel.coulomb, lambda) / k;
            let mut wave =
                Wave { k, eta, phase: S::zero(), noise: [1.0 + noise, 0.0], g: Vec::new(), v: Vec::new() };
            if is_radial {
                // Below −1/4, l(l + 1) has complex roots, and their real part is taken.
                let (root, moved) =
                    (shifted.larger(S::zero()).sqrt(), (lambda * channel.centrifugal[1]).magnitude());
                let coulomb =
                    if eta.is_zero() { eta } else { self.stirling.argument(Cx::new(root + half, eta)) };
                wave.phase = coulomb - (root - half) * half * S::pi();
                let of_l = 2.0 * root.to_f64()
                    + if moved == 0.0 {
                        0.0
                    } else {
                        moved / (shifted.magnitude() + moved * S::epsilon().to_f64().max(1e-300)).sqrt()
                    };
                wave.noise[1] = of_l
                    + wave.noise[0] * eta.magnitude() * (SCALE_PHASE + root.to_f64() + eta.magnitude()).ln();
            }
            waves.push(wave);
        }
        let (slowest, size) =
            (waves.iter().map(|wave| wave.k.log2_abs()).fold(f64::MAX, f64::min), lambda.log2_abs());
        let mut all = Waves {
            tail: self,
            open,
            waves,
            scale: S::one(),
            value: lambda,
            lambda: size,
            slowest,
            goal,
            series_from: f64::MIN,
        };
        if let Some(last) = self.terms.last() {
            let nearest = self.start.to_f64() + self.integrals.reach(size, goal + slowest);
            let scale = nearest.max(SCALE_PHASE * (-slowest).exp2()).log2().ceil().exp2();
            let (ratio, square) = (S::from_f64(self.unit / scale), S::from_f64(scale * scale));
            let (powers, stretch) = (self.lattice.powers(ratio, last.place + 1), (ratio * ratio).recip());
            let values: Vec<S> = self
                .terms
                .iter()
                .map(|own| at_lambda(own.pencil, lambda) * powers[own.place] * stretch)
                .collect();
            let limit = |own: &Option<Channel<S>>| {
                own.as_ref().map_or(S::zero(), |own| at_lambda(own.limit, lambda) * square)
            };
            let (limits, mut from): (Vec<S>, _) = (self.channels.iter().map(limit).collect(), NEAREST.log2());
            for (&j, wave) in open.iter().zip(&mut all.waves) {
                self.expand(j, &values, &limits, wave, Cx::new(S::zero(), wave.k * S::from_f64(scale)));
                from = from.max(self.series_from(wave, &values, &limits, goal));
            }
            (all.scale, all.series_from) = (S::from_f64(scale), scale * from.exp2());
        }
        all
    }
}

impl<S: Real> Waves<'_, S> {
    /// The least distance from the last breakpoint at which they meet their goal.
    pub(super) fn reach(&self) -> f64 {
        let of_remainder = self.tail.integrals.reach(self.lambda, self.goal + self.slowest);
        of_remainder.max(self.series_from - self.tail.start.to_f64())
    }

    /// The largest k.
    pub(super) fn fastest(&self) -> f64 {
        self.waves.iter().map(|wave| wave.k.to_f64()).fold(0.0, f64::max)
    }

    /// The relative errors of [`at`](Self::at) by truncation, as a binary logarithm.
    pub(super) fn truncation(&self, t: f64) -> f64 {
        let Tail { integrals, lattice, start, terms, .. } = self.tail;
        let of_remainder = integrals.beyond(self.lambda, t) - self.slowest;
        if terms.is_empty() {
            return of_remainder;
        }
        let fall = ((lattice.orders[lattice.len() - 1] / WHOLE_ORDER - LAST_POWERS - 1) as f64).max(0.0);
        add_sizes(of_remainder, self.goal - fall * ((start.to_f64() + t) / self.series_from).log2())
    }

    /// Their states as in a frame, at a distance from the last breakpoint or `nearer`, and the relative error of their
    /// rounding in units of the scalar's epsilon. `sign` is that of x there, and `leading` has √r and h.
    pub(super) fn at(&self, t: S, nearer: Option<Nearer>, sign: S, leading: &[[S; 2]]) -> (Vec<Cx<S>>, f64) {
        let (Tail { lattice, start, .. }, size) = (self.tail, leading.len());
        let (x, mut states, mut noise) = (*start + t, vec![Cx::zero(); 2 * size * self.open.len()], 0.0);
        let powers = lattice.powers(self.scale / x, self.waves[0].g.len());
        for ((wave, &j), state) in self.waves.iter().zip(self.open).zip(states.chunks_mut(2 * size)) {
            let logarithm = if wave.eta.is_zero() { wave.eta } else { wave.eta * (wave.k * (x + x)).ln() };
            let (mut slope, mut integral, mut terms) = (Cx::zero(), Cx::zero(), 0.0);
            for (n, (g, &power)) in wave.g.iter().zip(&powers).enumerate().skip(1) {
                slope += g.scale(power);
                if lattice.orders[n] > WHOLE_ORDER {
                    let term = g.scale(power / (S::one() - lattice.exponents[n]));
                    (integral, terms) = (integral + term, terms + term.magnitude());
                }
            }
            let (integral, turn) = (
                integral.scale(x / self.scale),
                wave.k * (*start + nearer.map_or(t, |own| S::from_f64(own.t))),
            );
            let rest =
                wave.phase + integral.im - logarithm - S::from_f64(nearer.map_or(0.0, |own| own.phase));
            let (lost, per_radian) =
                self.rounding_of_turn(wave, j, nearer.map_or(x.to_f64(), |own| start.to_f64() + own.t));
            let slope = nearer.map_or(slope.scale(self.scale.recip()), |own| own.slope.map(S::from_f64))
                + Cx::new(S::zero(), wave.k);
            // The flux of one channel is one.
            let factor = (Cx::cis(turn) * Cx::cis(rest + S::from_f64(lost))).scale(if size == 1 {
                slope.im.sqrt().recip()
            } else {
                integral.re.exp() / wave.k.sqrt()
            });
            for (i, &[root, h]) in leading.iter().enumerate().filter(|&(i, _)| i == j || !wave.v.is_empty()) {
                let (mut v, mut derivative) = (Cx::from_f64(f64::from(i == j)), Cx::zero());
                for (n, term) in wave.v.iter().skip(i).step_by(size).enumerate() {
                    v += term.scale(powers[n]);
                    derivative -= term.scale(powers[n] * lattice.exponents[n] / x);
                }
                state[i] = (factor * v).scale(root);
                state[2 * size - 1 - i] =
                    (factor * derivative.add_product(v, slope + Cx::real(h))).scale(sign / root);
            }
            let turns = 1.0 + rest.magnitude() + logarithm.magnitude() + terms * (x / self.scale).magnitude();
            noise = (3.0 + wave.noise[1] + wave.noise[0] * turns + per_radian * turn.magnitude()).max(noise);
        }
        (states, noise)
    }

    /// What doubles lose of kx in the root and in the product, and the relative error that is left, in units of the scalar's
    /// epsilon. The rounding of λ alone leaves a quarter.
    fn rounding_of_turn(&self, wave: &Wave<S>, j: usize, x: f64) -> (f64, f64) {
        let Some(channel) = self.tail.channels[j].as_ref().filter(|_| S::BITS == f64::MANTISSA_DIGITS) else {
            return (0.0, 1.0 + wave.noise[0]);
        };
        let (k, square) = (wave.k.to_f64(), channel.square(self.value).0.to_f64());
        let of_square =
            if channel.limit == [S::zero(), S::one()] { 0.25 } else { 0.75 * wave.noise[0] - 0.5 };
        let is_exact = (self.tail.start.to_f64() * 1024.0).fract() == 0.0;
        (k.mul_add(x, -(k * x)) + (-k).mul_add(k, square) * (0.5 * x / k), of_square + f64::from(!is_exact))
    }

    /// In a [short](Tail::is_short) tail, the state that decays in each closed channel, and the error Δ of its span.
    pub(super) fn decaying(
        &self,
        t: f64,
        sign: S,
        leading: &[[S; 2]],
    ) -> impl Iterator<Item = (Vec<Cx<S>>, S)> {
        let closed = self.tail.channels.iter().enumerate().filter(|(j, _)| !self.open.contains(j));
        closed.filter_map(move |(j, channel)| {
            let ([root, h], limit, mut state) =
                (leading[j], channel.as_ref()?.limit, vec![Cx::zero(); 2 * leading.len()]);
            let (rate, noise) = (
                at_lambda(limit, self.value).larger(S::zero()).sqrt(),
                limit[0].abs() + (self.value * limit[1]).abs(),
            );
            (state[j], state[2 * leading.len() - 1 - j]) =
                (Cx::real(root), Cx::real(sign * (h - rate) / root));
            // At the threshold the rate is as uncertain as the root of its square's rounding.
            let (noise, scale) = (noise * S::epsilon(), S::one().scale_by_two(THRESHOLD_BITS));
            let rounding = if rate * rate > noise * scale {
                noise / rate + rate * S::epsilon()
            } else {
                (noise * scale).sqrt()
            };
            Some((state, rounding + of_size(self.tail.integrals.beyond(self.lambda, t))))
        })
    }
}

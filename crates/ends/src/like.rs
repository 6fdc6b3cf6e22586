//! The solution that equals a function F very near an end, followed back to X in many bits.
//!
//! Where the solutions are like powers it takes ordinary steps. Where they are waves it is split into the two branches M± of
//! the asymptotic series, each of which changes by exp ∫ M±/p, and that integral is a Gauss sum whatever its phase.

use std::sync::Arc;

use titchmarsh_diagonalize::Series;
use titchmarsh_formula::{Formula, Program, short};
use titchmarsh_numbers::{Analytic, Cx, Field, Packed, Real, Wide};
use titchmarsh_operator::{Position, Role, Sampler, Survey};
use titchmarsh_transport::{Frame, Mesh, REACH, Region, Route, Stall};

use crate::like_series::Long;
use crate::load::load;

/// The most steps on one way back.
const MAX_STEPS: usize = 20_000;
/// Gauss's rule gains at least this many bits with each node on an octave.
const BITS_PER_NODE: u32 = 5;

/// (U; V) at X.
pub(crate) struct State {
    pub entries: [Cx<Long>; 2],
    /// The size to be expected of V/U.
    pub weight: f64,
    /// The relative error, as a binary logarithm.
    pub error: f64,
}

impl State {
    /// The binary logarithm of the size of a state at the same place.
    pub(crate) fn size(&self, [u, v]: [Cx<Long>; 2]) -> f64 {
        let half = 0.5 * self.weight.log2();
        (u.abs().log2_abs() + half).max(v.abs().log2_abs() - half)
    }

    /// That of the relative distance from another.
    pub(crate) fn distance(&self, other: &Self) -> f64 {
        self.size([0, 1].map(|j| self.entries[j] - other.entries[j])) - self.size(self.entries)
    }
}

/// Gives the state at X for a λ.
pub(crate) struct Follower(pub Box<dyn Fn(Cx<Long>) -> Result<State, Stall>>);

struct Way<T> {
    mesh: Mesh<T>,
    /// X, and the place near the end.
    ends: [Position; 2],
    /// F and p F′ at that place, and their relative error in units of the scalar's epsilon.
    given: ([T; 2], f64),
}

impl Follower {
    /// `waves` is given where the solutions are waves, as the number of nodes to add to each Gauss sum.
    pub(crate) fn new(
        survey: &Arc<Survey>,
        function: &Formula,
        ends: [Position; 2],
        bits: u32,
        waves: Option<usize>,
    ) -> Result<Self, Stall> {
        if bits + 8 <= Wide::<4>::BITS {
            Way::<Wide<4>>::follower(survey, function, ends, bits, waves)
        } else {
            Way::<Long>::follower(survey, function, ends, bits.min(Long::BITS - 8), waves)
        }
    }

    pub(crate) fn state(&self, lambda: Cx<Long>) -> Result<State, Stall> {
        self.0(lambda)
    }
}

/// Both branches at one place: M, and M/p.
struct Branches<T> {
    values: [Cx<T>; 2],
    rates: [Cx<T>; 2],
    /// Their relative error, as a binary logarithm.
    error: f64,
}

impl<T: Real> Way<T> {
    fn follower(
        survey: &Arc<Survey>,
        function: &Formula,
        ends: [Position; 2],
        bits: u32,
        waves: Option<usize>,
    ) -> Result<Follower, Stall> {
        let mesh = Mesh::<T>::new(survey.clone(), bits, REACH)?;
        let (sampler, deep) = (mesh.sampler(), ends[1]);
        let (anchor, unit) = sampler.origin(deep.span)?;
        let distance = unit * T::from_f64(deep.at);
        let jet = Program::about(function, anchor)?.jet(distance, T::one(), 2);
        let inverse = sampler
            .jets(deep, T::one(), 1)?
            .iter()
            .find(|own| own.0 == Role::Leading)
            .map_or(T::one(), |own| own.1[0]);
        let given = [jet.value(), jet.coefficient(1) / inverse];
        if !given.iter().all(|entry| entry.is_finite()) || given.iter().all(|entry| entry.is_zero()) {
            let message =
                format!("in like: this is zero or not defined near x = {}", short(sampler.shown(deep)));
            return Err(function.fault_at(function.root(), message).into());
        }
        let sign = if given[0] < T::zero() { -T::one() } else { T::one() };
        let given = (
            given.map(|entry| entry * if survey.infinity.class.is_bounded_below() { sign } else { T::one() }),
            8.0 + (anchor / distance).magnitude(),
        );
        let rule = waves.map(|extra| {
            titchmarsh_numbers::gauss::rule::<T>((bits / BITS_PER_NODE) as usize + 2 + extra, T::BITS)
        });
        let way = Self { mesh, ends, given };
        Ok(Follower(Box::new(move |lambda| {
            let lambda = lambda.map(|part| part.convert());
            let (entries, weight, error) =
                rule.as_ref().map_or_else(|| way.by_steps(lambda), |rule| way.by_waves(lambda, rule))?;
            Ok(State {
                entries: entries.map(|entry| entry.map(T::convert)),
                weight,
                error: if error.is_nan() { 0.0 } else { error },
            })
        })))
    }

    fn by_steps(&self, lambda: Cx<T>) -> Result<([Cx<T>; 2], f64, f64), Stall> {
        let ([to, position], region, bits) =
            (self.ends, Region::of(lambda), self.mesh.sampler().bits() as i32);
        let (mut frame, balance) = (Frame::<Cx<T>>::new(1), self.mesh.balance_at(position, region)?);
        frame.basis.copy_from_slice(&self.given.0.map(Cx::real));
        frame.normalize(&balance);
        frame.error[0] = Cx::real(T::from_f64(self.given.1) * T::epsilon().scale_by_two(bits));
        let (mut factor, mut angle) = (frame.change()[0].re, T::zero());
        let mut route = Route { region, position, balance, steps_left: MAX_STEPS };
        route.follow(&self.mesh, to, &mut |leg| {
            frame.advance(leg, lambda);
            (factor, angle) = (factor * frame.change()[0].re, angle.larger(frame.angle()));
        })?;
        Ok((
            [0, 1].map(|j| frame.basis[j].scale(factor.recip())),
            route.balance.of_u[0],
            angle.log2_abs() + 1.0 - f64::from(bits),
        ))
    }

    /// The branches at t, from as many stages as leave an error of 2^goal in the phase. `stages` is the number that served last.
    fn branches(
        sampler: &Sampler<T>,
        (span, t): (usize, T),
        lambda: Cx<T>,
        goal: f64,
        stages: &mut usize,
    ) -> Result<Branches<T>, Stall> {
        let (mut series, mut best) = (Series::new(1), None::<Branches<T>>);
        loop {
            let jets = sampler.jets_at(span, t, t, *stages + 1)?;
            let inverse = jets.iter().find(|own| own.0 == Role::Leading).map_or(T::one(), |own| own.1[0]);
            let mut error = f64::NEG_INFINITY;
            let values = [T::one(), -T::one()].map(|sign| {
                let lowest = load(
                    &mut series,
                    *stages,
                    jets.iter().map(|(role, jet)| (*role, &jet[..])),
                    lambda,
                    Cx::real,
                );
                series.solve(&[(-lowest.scale(inverse)).sqrt().times_i().scale(sign)], 0, t.recip());
                error = error.max(series.sizes(&[1.0]).0.log2_abs() - series.entry(0, 0).abs().log2_abs());
                series.entry(0, 0)
            });
            let now = Branches { values, rates: values.map(|value| value.scale(inverse)), error };

            let excess = error + now.rates[0].scale(t).abs().log2_abs() - goal;
            match best {
                Some(best) if !(error < best.error) => return Ok(best),
                _ if excess <= 0.0 || *stages > sampler.bits() as usize => {
                    *stages = (*stages - usize::from(excess < -32.0)).max(2);
                    return Ok(now);
                }
                _ => (best, *stages) = (Some(now), *stages + 2 + *stages / 4),
            }
        }
    }

    fn by_waves(&self, lambda: Cx<T>, rule: &[(T, T)]) -> Result<([Cx<T>; 2], f64, f64), Stall> {
        let (sampler, [near, deep], mut stages) = (self.mesh.sampler(), self.ends, 2);
        let unit = sampler.origin(deep.span)?.1;
        let t = unit * T::from_f64(deep.at);
        let far = Self::branches(sampler, (deep.span, t), lambda, -f64::from(sampler.bits()), &mut stages)?;
        // The working bits have paid for the phase at the far end, which no stage has to resolve.
        let goal = far.rates[0].scale(t).abs().log2_abs() + 2.0 - f64::from(sampler.bits());
        let mut at = |t: T| Self::branches(sampler, (deep.span, t), lambda, goal, &mut stages);
        let ([u, v], gap) = (self.given.0.map(Cx::real), far.values[0] - far.values[1]);
        let shares = [(v - far.values[1] * u) / gap, (far.values[0] * u - v) / gap];
        let (mut exponents, mut error, mut from) = ([Cx::<T>::zero(); 2], far.error.exp2(), deep.at);
        while from != near.at {
            let to = if from < 0.0 { (2.0 * from).max(near.at) } else { (0.5 * from).max(near.at) };
            let (centre, half) = (
                (T::from_f64(to) + T::from_f64(from)).div_count(2),
                (T::from_f64(to) - T::from_f64(from)).div_count(2),
            );
            for &(node, weight) in rule {
                let Branches { rates, error: own, .. } = at(unit * (centre - half * node))?;
                (0..2).for_each(|k| exponents[k] += rates[k].scale(unit * half * weight));
                error += (own + rates[0].scale(unit * half * weight).abs().log2_abs()).exp2();
            }
            from = to;
        }
        let here = at(unit * T::from_f64(near.at))?;
        let parts = [0, 1].map(|k| shares[k] * exponents[k].exp());
        let rounding = exponents[0].abs().log2_abs() + self.given.1.log2() + 4.0 - f64::from(T::BITS);
        let entries = [parts[0] + parts[1], parts[0] * here.values[0] + parts[1] * here.values[1]];
        Ok((entries, here.values[0].abs().to_f64(), (error + here.error.exp2() + rounding.exp2()).log2()))
    }
}

//! The tails as the derivatives of S and of the scattering length need them: their waves, and how the phase of those changes.

use std::cell::Cell;

use titchmarsh_formula::{Expansion, Formula, FormulaError, Function, Op, Program, Value};
use titchmarsh_gradient::{Derivatives, Launch, Outlet, Tangent, Waves};
use titchmarsh_numbers::{Cx, Field, Real, Stirling};
use titchmarsh_operator::{Place, Position, Side};
use titchmarsh_transport::Stall;
use titchmarsh_weyl::{Carrier, Cause, Failure, Long};

use super::length::Series;

use super::normal_form::{Part, Placement};
use super::openings::no_matrix;
use super::remainder::{grid, index_from, of_size};
use super::tail::{Channel, Tail, coefficient};
use super::waves::at_lambda;
use crate::Spectrum;
use crate::gradient::{Differentiate, Scalar, is_rounded};

/// The waves aim this many bits above the rounding.
const SLACK: f64 = 4.0;
/// The powers of 1/x that are worked out beyond the leading one.
const POWERS: usize = 4;

/// S at a λ, or without one the scattering length at the threshold of an end.
#[derive(Clone, Copy)]
struct OfScattering<'a>(&'a Spectrum, &'a Tangent, Result<Long, Side>);

/// A formula's change with a parameter as a series in 1/x. With `logarithm`, a log x in it counts as one, and else as zero.
fn change_at_infinity(
    formula: &Formula,
    seed: usize,
    logarithm: bool,
) -> Result<Expansion<Long>, FormulaError> {
    let Some(change) = formula.tangent(Some(seed), None, None)? else {
        return Ok(Expansion::constant(Long::ZERO));
    };
    let is_log = |node: usize| {
        let Op::Call(Function::Log, argument) = change.nodes()[node].op else { return false };
        let series = Program::<f64>::new(&change.rooted_at(argument)).map(|own| own.at_infinity(1));
        series.is_ok_and(|own| own.powers().and_then(<[_]>::first).is_some_and(|first| first.order != 0))
    };
    Ok(Program::new(&change.with_number(if logarithm { "1" } else { "0" }, is_log))?.at_infinity(POWERS))
}

impl OfScattering<'_> {
    fn formulas(&self, side: Side) -> Vec<Option<&Formula>> {
        self.0
            .planner(side)
            .mesh
            .sampler()
            .survey()
            .last()
            .coefficients
            .iter()
            .map(|own| own.1.formula())
            .collect()
    }

    /// The changes of the terms in 1, 1/x and 1/x² of (q − λ w)/p in one channel.
    fn changes(&self, (side, j): (Side, usize), seed: usize, lambda: Long) -> Result<[Long; 3], Failure> {
        let (placement, formulas) = (Placement::of(&self.0.weyl.survey().operator), self.formulas(side));
        let terms = |logarithm: bool| -> Result<[Long; 3], FormulaError> {
            let both = |part: Part| {
                let mut sums = [Long::ZERO; 2].map(Expansion::constant);
                for (term, factor) in placement.on_diagonal(part, j) {
                    let own = match term.and_then(|term| formulas[term]) {
                        Some(own) => [
                            Program::new(own)?.at_infinity(POWERS),
                            change_at_infinity(own, seed, logarithm)?,
                        ],
                        None => [Long::one(), Long::ZERO].map(Expansion::constant),
                    };
                    sums = [0, 1]
                        .map(|k| sums[k].plus(&own[k].times(&Expansion::constant(Long::from_f64(factor)))));
                }
                Ok::<_, FormulaError>(sums)
            };
            let ([r, dr], q, w) = (both(Part::Inverse)?, both(Part::Potential)?, both(Part::Weight)?);
            let [own, change] = [0, 1].map(|k| q[k].minus(&w[k].times(&Expansion::constant(lambda))));
            let sum = r.times(&change).plus(&dr.times(&own));
            Ok([0, 1, 2].map(|power| coefficient(Some(&sum), power)))
        };
        let (own, with_logarithm) = (terms(false).map_err(Stall::from)?, terms(true).map_err(Stall::from)?);
        if own == with_logarithm {
            return Ok(own);
        }
        let why = "it changes the power of a term in 1/x or 1/x², against which S is defined";
        Err(Failure::new(Cause::Hypothesis, format!("no derivative by {}: {why}", self.1.names()[seed])))
    }

    /// 2∂θ as the factors of x, of log 2kx and of 1, for θ = kx − η log 2kx − lπ/2 + arg Γ(l + 1 + iη).
    fn phase<S: Scalar>(
        &self,
        (side, j): (Side, usize),
        seed: usize,
        lambda: S,
        (channel, stirling): (&Channel<S>, &Stirling<S>),
    ) -> Result<[S; 3], Failure> {
        let [limit, coulomb, centrifugal] =
            self.changes((side, j), seed, lambda.to_long())?.map(S::from_long);
        let (k, half) = (channel.square(lambda).0.sqrt(), S::from_f64(0.5));
        let (dk, eta) = (-half * limit / k, half * at_lambda(channel.coulomb, lambda) / k);
        let d_eta = (half * coulomb - eta * dk) / k;
        let mut constant = k * S::from_long(self.1.velocity_of_tail(side, seed)) - eta * dk / k;
        if !self.0.is_whole_line() {
            let root = at_lambda(channel.centrifugal, lambda).sqrt();
            // Where l + 1/2 is zero it changes like a root or an absolute value.
            if root.is_zero() && self.formulas(side).iter().flatten().any(|own| own.has_seed()) {
                let message = "no derivative: the tail has l = −1/2, where its l has a branch point";
                return Err(Failure::new(Cause::Hypothesis, message));
            }
            let dl = if centrifugal.is_zero() { centrifugal } else { half * centrifugal / root };
            constant +=
                (stirling.digamma(Cx::new(root + half, eta)) * Cx::new(dl, d_eta)).im - half * dl * S::pi();
        }
        Ok([dk, -d_eta, constant].map(|own| own + own))
    }

    fn outlet<'a, S: Scalar>(
        &self,
        side: Side,
        (tail, open): (&'a Tail<S>, &'a [usize]),
        lambda: S,
        bits: u32,
    ) -> Result<Outlet<'a, S>, Failure> {
        if self.formulas(side).iter().any(Option::is_none)
            && self.formulas(side).iter().flatten().any(|own| own.has_seed())
        {
            return Err(Failure::new(
                Cause::Hypothesis,
                "the derivative of S needs formulas in the tail, and no Rust function",
            ));
        }
        let waves = tail.waves(lambda, open, !self.0.is_whole_line(), SLACK - f64::from(bits));
        let channels: Vec<_> = open.iter().filter_map(|&j| Some((j, tail.channels[j].as_ref()?))).collect();
        let phases = |seed: usize| {
            channels
                .iter()
                .map(|&(j, own)| {
                    Ok((
                        own.square(lambda).0.sqrt(),
                        self.phase((side, j), seed, lambda, (own, &tail.stirling))?,
                    ))
                })
                .collect()
        };
        let phases = (0..self.1.names().len()).map(phases).collect::<Result<Vec<Vec<_>>, Failure>>()?;
        let (from, sign) = (
            if waves.reach() > 0.0 { grid(index_from(waves.reach())) } else { 0.0 },
            S::from_f64(if side == Side::Left { -1.0 } else { 1.0 }),
        );
        let change = move |x: S, &(k, [of_x, of_log, constant]): &(S, [S; 3])| {
            let terms =
                [of_x * x, if of_log.is_zero() { of_log } else { of_log * (k * (x + x)).ln() }, constant];
            [terms[0] + terms[1] + terms[2], terms[0].abs() + terms[1].abs() + terms[2].abs()]
        };
        Ok(Outlet {
            side,
            from,
            slowest: channels
                .iter()
                .map(|own| own.1.square(lambda).0.sqrt().to_f64())
                .fold(f64::MAX, f64::min),
            kin: channels.iter().map(|own| own.1.kin).collect(),
            waves: Box::new(move |t| {
                let (leading, rounding) = leading(tail, t)?;
                let (states, noise) = waves.at(t, None, sign, &leading);
                let unit = S::one().scale_by_two(-(bits as i32));
                Ok(Waves {
                    states,
                    error: of_size::<S>(waves.truncation(t.to_f64())) + rounding + unit.mul_count(4),
                    phase_error: S::epsilon() * S::from_f64(noise),
                })
            }),
            changes: Box::new(move |t| {
                Ok(phases
                    .iter()
                    .map(|own| own.iter().map(|own| change(tail.start + t, own)).collect())
                    .collect())
            }),
        })
    }

    /// The tail at its threshold, where the solutions are like 1 and x.
    fn at_threshold<'a, S: Scalar>(
        &self,
        side: Side,
        tail: &'a Tail<S>,
        lambda: S,
        bits: u32,
    ) -> Result<Outlet<'a, S>, Failure> {
        let (series, size) = (Series::new(tail, lambda)?, -0.5 * self.0.scale().log2());
        let goal = SLACK - f64::from(bits);
        let from = series.reach(tail, lambda, size, goal + size)?;
        let placement = Placement::of(&self.0.weyl.survey().operator);
        let inverse = placement.on_diagonal(Part::Inverse, 0).find_map(|own| self.formulas(side)[own.0?]);
        let mut changes = Vec::new();
        for seed in 0..self.1.names().len() {
            let change = inverse
                .map(|own| own.tangent(Some(seed), None, None))
                .transpose()
                .map_err(Stall::from)?
                .flatten();
            changes.push((
                change.as_ref().map(Program::<Long>::new).transpose().map_err(Stall::from)?,
                S::from_long(self.1.velocity_of_tail(side, seed)),
            ));
        }
        let waves = move |t: S| {
            let (x, (leading, rounding)) = (tail.start + t, leading(tail, t)?);
            let (([level, rising], missed, total), [root, h]) =
                (series.at(x / S::from_f64(tail.unit)), leading[0]);
            let state = |u: S, slope: S| {
                [u * root, slope.add_product(h, u) / if side == Side::Left { -root } else { root }]
            };
            let states = [
                state(level[0], if level[1].is_zero() { level[1] } else { level[1] / x }),
                state(rising[0] * x, rising[1]),
            ];
            let error = missed + total * S::epsilon() + rounding + of_size(goal);
            Ok(Waves {
                states: states.concat().into_iter().map(Cx::real).collect(),
                error,
                phase_error: S::zero(),
            })
        };
        let changes = move |t: S| {
            let r = leading(tail, t)?.0[0][0].powi(2);
            let change = |own: &Program<Long>| S::from_long(own.value((tail.start + t).to_long())) / r;
            Ok(changes
                .iter()
                .map(|(own, velocity)| vec![[own.as_ref().map_or(S::zero(), change), *velocity * r]])
                .collect())
        };
        Ok(Outlet {
            side,
            from,
            slowest: 0.0,
            kin: vec![0],
            waves: Box::new(waves),
            changes: Box::new(changes),
        })
    }
}

/// √r and h of each channel at a distance, and the relative error of taking them at the nearest double.
fn leading<S: Real>(tail: &Tail<S>, t: S) -> Result<(Vec<[S; 2]>, S), Failure> {
    let own = (tail.leading)(t.to_f64()).map_err(Stall::from)?;
    let rate = own.iter().fold(S::zero(), |sum, own| sum + own[1].abs());
    Ok((own, rate * (t - S::from_f64(t.to_f64())).abs().mul_count(4)))
}

impl Differentiate for OfScattering<'_> {
    fn rounds_lambda(&self) -> bool {
        self.2.map_or(true, is_rounded)
    }
    fn attempt<S: Scalar>(&self, carrier: &dyn Carrier<S>) -> Result<Option<Derivatives>, Failure> {
        let (Self(spectrum, tangent, target), bits) = (*self, carrier.bits());
        let at_end = target.err().map(|side| S::tail(spectrum, side, bits));
        let at_end = at_end.as_ref().and_then(|own| own.as_ref().as_ref().ok());
        let threshold =
            at_end.and_then(|own| own.channels[0].as_ref()).map(|own| own.limit[0] / own.limit[1]);
        let Some(lambda) = target.ok().map(S::from_long).or(threshold) else { return Ok(None) };
        let walls = Cell::new(0);
        let launcher = |end: Side, from: Option<Position>| {
            // A start in a wall that hides a closed end moves deeper into that, and at last to the end.
            let first = spectrum
                .weyl
                .planners
                .get(end.other())
                .and_then(|own| own.first_allowed(lambda.to_f64(), Position::default()));
            let (bound, count) = (
                first.map(|own| Place::new(end.other(), own)).filter(|_| from.is_none()),
                walls.replace(walls.get() + 1),
            );
            match bound.and_then(|bound| {
                Some((
                    spectrum
                        .in_wall(bits << count.min(4), end, lambda.to_f64(), bound)
                        .filter(|_| count < 4)?,
                    bound,
                ))
            }) {
                Some((wall, bound)) => Ok(Launch::new(
                    carrier.start(Cx::real(lambda), wall.side, &wall.plan)?,
                    &wall.plan,
                    bound,
                )),
                None => {
                    Launch::planned(&spectrum.weyl, carrier, Cx::real(lambda), end, from.unwrap_or_default())
                }
            }
        };
        let solver = (&*spectrum.weyl, carrier, &launcher as _);
        if let Some((side, tail)) = target.err().zip(at_end) {
            return tangent
                .of_length(solver, lambda, &self.at_threshold(side, tail, lambda, bits)?)
                .map(Some);
        }
        let (openings, mut outlets) = (spectrum.openings(lambda, bits)?, Vec::new());
        for own in &openings {
            let tail = own.tail.as_ref().as_ref().map_err(|why| no_matrix(spectrum, own.side, why))?;
            outlets.push(self.outlet(own.side, (tail, &own.open), lambda, bits)?);
        }
        let sign = if spectrum.is_whole_line() { S::one() } else { -S::one() };
        (!outlets.is_empty()).then(|| tangent.of_scattering(solver, lambda, &outlets, sign)).transpose()
    }
}

impl Spectrum {
    /// The derivatives of S for the open channels, or without a λ those of the scattering length.
    pub fn scattering_gradient(
        &self,
        tangent: &Tangent,
        lambda: Option<Long>,
        tolerance: f64,
    ) -> Result<Derivatives, Failure> {
        let target = match lambda {
            Some(lambda) => Ok(lambda),
            None => Err(self.lowest_outlet()?),
        };
        let cause = "λ may be at a threshold or at a very narrow resonance, or the change may fall too slowly in the tail";
        self.differentiate(&OfScattering(self, tangent, target), (tolerance, f64::INFINITY), cause)
    }
}

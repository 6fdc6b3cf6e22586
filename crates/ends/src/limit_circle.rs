//! The condition p (y F′ − y′ F) → 0 at a limit-circle end of order 2.
//!
//! The solution that equals F very near the end tends to the wanted one as that place does to the end. The way back from
//! there needs many more bits than the result, as F may hold little of the smaller solution, or a huge phase. But all
//! solutions are square-integrable, so beyond some X they hardly depend on λ: the state at X is an entire function of λ
//! with a short Taylor series. That is found once, from values on a circle, and then serves in every precision.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError};

use titchmarsh_formula::Formula;
use titchmarsh_numbers::{Analytic, Cx, Field, Real};
use titchmarsh_operator::Position;
use titchmarsh_transport::{Mesh, Stall};

use crate::like::Follower;
use crate::like_series::FrobeniusPair;
use crate::like_series::Long;
use crate::touching::{PARTS, is_euler, station, touching};

/// X is where |λ| ∫ w y², beyond it and for a unit solution, is at most this. No solution then turns by π over the disc.
const INFLUENCE: f64 = 0.25;
/// Waves are started by their asymptotic series where a length of change holds this many radians for each bit.
const PHASE_PER_BIT: f64 = 2.5;
/// The places X are this many apart.
const STRIDE: usize = 2;
/// A disc is this many times smaller than the next that a power-like end offers, at least.
const GROWTH: f64 = 64.0;
/// The series is right to this many bits beyond the working precision.
const GUARD_BITS: f64 = 2.0;

/// A place on the way to the end.
#[derive(Clone, Copy, Debug)]
struct Station {
    position: Position,
    /// ∫ w y² beyond it.
    norm: f64,
    /// The phase over a length in which the coefficients change.
    phase: f64,
}

/// The state at one X as a polynomial in λ/radius.
#[derive(Debug)]
pub(crate) struct Table {
    pub radius: f64,
    pub coefficients: Vec<[Long; 2]>,
    /// Its relative error, as a binary logarithm.
    pub error: f64,
}

/// The condition, with what is known of it in any precision.
#[derive(Debug)]
pub struct LimitCircle {
    /// F, with x pointing towards the end.
    function: Formula,
    mesh: Arc<Mesh<f64>>,
    /// Whether the solutions are waves there, and not like powers.
    has_waves: bool,
    stations: Vec<Station>,
    tables: Mutex<BTreeMap<(usize, u32), Arc<Table>>>,
}

impl LimitCircle {
    pub(crate) fn new(function: &Formula, mesh: Arc<Mesh<f64>>) -> Self {
        let (sampler, survey) = (mesh.sampler(), mesh.sampler().survey());
        let function = if survey.operator.is_reflected { function.reflected() } else { function.clone() };
        let local = |k: usize| {
            let position = station(sampler, k)?;
            let equation = touching(sampler, position, 1)?;
            Some((position, equation.exponents(Cx::zero()).most, equation.weight))
        };
        let is_settled = |position: Position| survey.infinity.settled_from <= sampler.depth(position);
        let first =
            (0..).map_while(|k| Some((k, station(sampler, k)?))).find(|&(_, position)| is_settled(position));
        let places: Vec<_> =
            first.into_iter().flat_map(|(first, _)| (first..first + 500 * PARTS).map_while(local)).collect();
        let (has_waves, mut norm) = (!is_euler(survey) && !survey.infinity.class.is_bounded_below(), 0.0);
        let mut stations: Vec<_> = places
            .windows(2)
            .rev()
            .map(|pair| {
                let [(position, rate, weight), (next, next_rate, _)] = [pair[0], pair[1]];
                let length = (next.at / position.at).ln().abs();
                norm += length * weight
                    / if survey.infinity.class.is_bounded_below() { 1.0 } else { rate.max(1e-3) };
                Station { position, norm, phase: rate / ((next_rate / rate).ln().abs() / length).max(1.0) }
            })
            .collect();
        stations.reverse();
        Self { function, mesh, has_waves, stations, tables: Mutex::default() }
    }

    /// The first X at or beyond a position that serves λ up to a modulus, in a working precision.
    pub(crate) fn start(&self, modulus: f64, floor: Position, bits: f64) -> Option<Position> {
        let mut last = f64::INFINITY;
        let mut offered = self.stations.iter().step_by(STRIDE).filter(|station| match self.has_waves {
            true => station.phase >= PHASE_PER_BIT * bits,
            false => {
                GROWTH * station.norm <= last && {
                    last = station.norm;
                    true
                }
            }
        });
        offered
            .find(|station| station.position >= floor && modulus * station.norm <= INFLUENCE)
            .map(|station| station.position)
    }

    pub(crate) fn table(&self, position: Position, bits: u32) -> Result<Arc<Table>, Stall> {
        let place = self
            .stations
            .iter()
            .position(|station| station.position == position)
            .ok_or(Stall::Range(self.far_x()))?;
        let mut tables = self.tables.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(table) = tables.get(&(place, bits)) {
            return Ok(table.clone());
        }
        let table = Arc::new(self.tabulate(place, f64::from(bits) + GUARD_BITS)?);
        Ok(tables.entry((place, bits)).or_insert(table).clone())
    }

    fn far_x(&self) -> f64 {
        self.mesh.sampler().shown(self.mesh.far_end())
    }

    /// Finds how near to the end F must be taken, and in how many bits. With the way comes its error.
    fn deep_enough(&self, place: usize, goal: f64) -> Result<(Follower, f64), Stall> {
        let (here, last) = (self.stations[place], self.stations.len() - 1);
        let radius = INFLUENCE / here.norm;
        // The station beyond which so many bits of the norm are left.
        let deep = |bits: f64| {
            self.stations[place..]
                .iter()
                .position(|station| station.norm <= here.norm * (-bits).exp2())
                .map_or(last, |k| place + k)
        };
        let follower = |to: usize, bits: f64, extra: usize| {
            let bits = bits + if self.has_waves { self.stations[to].phase.log2() } else { 0.0 };
            Follower::new(
                self.mesh.sampler().survey(),
                &self.function,
                [here.position, self.stations[to].position],
                bits as u32,
                self.has_waves.then_some(extra),
            )
        };
        let (mut depth, mut bits, trial) = (12.0, goal + 16.0, Cx::new(Long::ZERO, Long::from_f64(radius)));
        loop {
            let (nearer, further) = (follower(deep(depth), bits, 0)?, follower(deep(1.25 * depth), bits, 4)?);
            let (first, second) = (nearer.state(trial)?, further.state(trial)?);
            let (rounding, apart) = (first.error.max(second.error), second.distance(&first) + 2.0);
            if !(rounding < apart.max(-goal) - 2.0) && bits < f64::from(Long::BITS) {
                bits += if rounding < -2.0 { rounding + goal + 8.0 } else { bits };
            } else if apart <= -goal && deep(depth) < last || deep(1.25 * depth) == last {
                break Ok((further, if deep(depth) < last { apart.max(rounding) } else { 0.0 }));
            } else {
                let growth = (1.05 * goal / -apart.min(-1.0)).clamp(1.1, 4.0);
                // What is lost grows as the depth does.
                bits = if self.has_waves {
                    bits
                } else {
                    bits.max(goal + 8.0 + (bits + rounding).max(0.0) * growth)
                };
                depth *= growth;
            }
        }
    }

    /// Samples the circle.
    fn tabulate(&self, place: usize, goal: f64) -> Result<Table, Stall> {
        let here = self.stations[place];
        let radius = INFLUENCE / here.norm;
        let series = FrobeniusPair::new(self.mesh.sampler(), &self.function, here.position, goal);
        let (chosen, mut error) = match series {
            Some(pair) => (Follower(Box::new(move |lambda| Ok(pair.state(lambda)))), f64::NEG_INFINITY),
            None => self.deep_enough(place, goal)?,
        };
        // Term k is about INFLUENCE^k/k!. The values below the axis are the conjugates of those above.
        let term = |k: usize| (1..=k).map(|j| (2.0 * INFLUENCE / j as f64).log2()).sum::<f64>();
        let count = (4..).step_by(2).find(|&k| term(k - 2) < -goal).unwrap_or(4);
        let turn = |k: usize| {
            let (sine, cosine) = (Long::pi().mul_count(k % (2 * count)).div_count(count)).sin_cos();
            Cx::new(cosine, sine)
        };
        let turns: Vec<_> = (0..2 * count).map(turn).collect();
        let states = (0..count / 2)
            .map(|j| chosen.state(turns[2 * j + 1].scale(Long::from_f64(radius))))
            .collect::<Result<Vec<_>, _>>()?;
        let coefficient = |k: usize| {
            [0, 1].map(|entry| {
                let terms = states.iter().enumerate().map(|(j, state)| {
                    (state.entries[entry] * turns[k * (2 * j + 1) % (2 * count)].conj()).re
                });
                terms.fold(Long::ZERO, |sum, term| sum + term).div_count(count / 2)
            })
        };
        let coefficients: Vec<_> = (0..count).map(coefficient).collect();
        let size = |entries: [Long; 2]| states[0].size(entries.map(Cx::real));
        error = states
            .iter()
            .map(|state| state.error)
            .fold(error, f64::max)
            .max(size(coefficients[count - 1]) - size(coefficients[0]));
        let scale = -(size(coefficients[0]) as i32);
        Ok(Table {
            radius,
            coefficients: coefficients.iter().map(|pair| pair.map(|c| c.scale_by_two(scale))).collect(),
            error,
        })
    }
}

//! The derivatives of the S-matrix and of the scattering length.
//!
//! Far out a state is ψ = F̄ + σ F S for the outgoing waves F, where σ is −1 on a half-line and 1 on the whole line. There
//! ω(ψ, ∂ψ) is 2iσ ∂S, plus terms that oscillate, plus σ (K S + S K̄) for K = ω(F̄, ∂F). A window W removes the second kind.
//! K′ = ω(F̄, ∂F F) is smooth, and K + 2∂θ tends to zero for the phase θ that defines F. So
//!
//! ```text
//! 2iσ ∂S = Q_W(ψ) + σ (L S + S L̄),    L = lim (2∂θ + ∫ (1 − W) K′).
//! ```

use titchmarsh_numbers::{Cx, Field, Packed, Square};
use titchmarsh_operator::{Place, Position, Side, Stretch};
use titchmarsh_transport::Stall;
use titchmarsh_weyl::{Carrier, Failure, Weyl};

use crate::form::{Derivatives, Form, largest};
use crate::limit::Octaves;
use crate::sums::partner;
use crate::sweep::{Launch, Launcher, State, Station, Sweep, regauge};
use crate::tangent::{Scalar, Tangent};
use crate::walk::{Walk, Window};

/// The windows are doubled this often at most, for channels whose waves beat slowly.
const MOST_DOUBLINGS: usize = 7;
/// The stretch under a window is summed in this many parts.
const PARTS: usize = 16;
/// The most cells for the smooth part of a tail, and the distance at which it must have converged.
const MOST_CELLS: usize = 6000;
const FURTHEST: f64 = 1e150;

/// Solutions at one place in a tail, by columns and with x as the problem has it.
#[derive(Debug)]
pub struct Waves<S> {
    /// Their states z.
    pub states: Vec<Cx<S>>,
    /// Their relative error.
    pub error: S,
    /// The further error of the phase of each.
    pub phase_error: S,
}

/// A function of the distance from the last breakpoint.
pub type OnTail<'a, S, R> = Box<dyn Fn(S) -> Result<R, Failure> + 'a>;

/// An end through which waves leave.
pub struct Outlet<'a, S> {
    /// The end.
    pub side: Side,
    /// The distance from the last breakpoint from which on the waves serve.
    pub from: f64,
    /// The least wave number.
    pub slowest: f64,
    /// For each open channel, a number that it shares with those of the same wave number.
    pub kin: Vec<usize>,
    /// The outgoing waves. For a length, the solutions that tend to 1 and to x.
    pub waves: OnTail<'a, S, Waves<S>>,
    /// For each parameter, 2∂θ of each channel with the size of its terms. For a length, the factors of U V and of V² in
    /// the difference of ∂a from ω(y, ∂y).
    pub changes: OnTail<'a, S, Vec<Vec<[S; 2]>>>,
}

type Solver<'a, S> = (&'a Weyl, &'a dyn Carrier<S>, &'a Launcher<'a, S>);

/// Adds what does not change with x to a sum up to a distance.
type Completion<'a, S> = dyn Fn(&mut Form<S>, S) -> Result<(), Failure> + 'a;

fn bracket<S: Scalar>(y: impl Fn(usize) -> Cx<S>, z: &[Cx<S>]) -> Cx<S> {
    let n = z.len();
    (0..n / 2).fold(Cx::zero(), |sum, j| sum + y(j) * z[n - 1 - j] - y(n - 1 - j) * z[j])
}

impl<S: Scalar> Station<S> {
    fn in_gauge_zero(&self, coefficients: &[Cx<S>]) -> Vec<Cx<S>> {
        let mut state = self.state(coefficients);
        regauge(&mut state, self.scales.len(), -self.gauge);
        state
    }

    fn columns(&self) -> Vec<Cx<S>> {
        self.in_gauge_zero(Square::diagonal(self.scales.len() / 2, Cx::one()).entries())
    }
}

impl<S: Scalar> Sweep<S> {
    /// The index of the station at a place that was one of its stops.
    fn index_of(&self, place: Place) -> usize {
        let rises = self.stations[0].place < self.last().place;
        self.stations
            .partition_point(|own| if rises { own.place <= place } else { own.place >= place })
            .saturating_sub(1)
    }
}

impl<S: Scalar> Walk<'_, S> {
    /// The place at a distance in the tail of a side, or beyond the last feature of the changes.
    fn in_tail(&self, side: Side, from: f64) -> Position {
        let settled = self.variation(side).settled(self.sampler(side).spans());
        Position { at: from.max(settled.at), ..settled }
    }

    /// Adds ω(F̄, ∂F F) between waves that are kin. Under each window it is multiplied by 1 − W.
    fn add_smooth(
        &mut self,
        (side, kin): (Side, &[usize]),
        waves: &dyn Fn(S) -> Result<Waves<S>, Failure>,
        stretch: Stretch,
        form: &mut Form<S>,
    ) -> Result<(), Failure> {
        let (variation, n, count) = (self.variation(side), 2 * self.weyl.nu(), kin.len());
        let (cell, changes) = (
            self.cells(side).cells(stretch).map_err(Stall::from)?[0].clone(),
            &variation.pieces[variation.pieces.len() - 1].changes,
        );
        let nodes = self.cells(side).nodes(stretch).map_err(Stall::from)?;
        let (all, windows) =
            (nodes.iter().map(|&t| waves(t)).collect::<Result<Vec<_>, _>>()?, self.windows(side, stretch)?);
        let entry = |node: usize, a: usize, j: usize| {
            all[node].states[a * n + j].scale(S::from_f64(if side == Side::Left && j % 2 == 1 {
                -1.0
            } else {
                1.0
            }))
        };
        let sizes: Vec<S> = (0..n)
            .map(|j| largest(all.iter().flat_map(|own| own.states[j..].iter().step_by(n).copied())))
            .collect();
        let (mut part, whole) = (form.clone(), form.square * form.sizes.len());
        for (index, change) in changes.iter().enumerate().filter(|own| own.1.direction < form.sizes.len()) {
            let (figures, elements) =
                (cell.figures()[variation.elements.len() + index], &variation.elements[change.coefficient]);
            let reach = self.effect(side, (change.direction, change.coefficient), |i, j| sizes[i] * sizes[j])
                * S::from_f64(stretch.hi - stretch.lo);
            self.halvings += 1;
            if self.halvings > MOST_CELLS * changes.len() || cell.gauge() != 0 {
                return Err(self.diverges(Some(change.direction), self.weyl.domain.end(side)));
            } else if !(figures.is_resolved(1.0)
                || S::from_f64(figures.truncation) * reach <= self.form.sizes[change.direction])
            {
                let middle = stretch.lo.midpoint(stretch.hi);
                self.add_smooth((side, kin), waves, Stretch { hi: middle, ..stretch }, form)?;
                return self.add_smooth((side, kin), waves, Stretch { lo: middle, ..stretch }, form);
            }
            let (mut size, mut error) = (S::zero(), S::zero());
            for (node, value) in cell.change(index).into_iter().enumerate() {
                let (mut most, mut worst) = (S::zero(), S::zero());
                for (a, b) in
                    (0..count * count).map(|k| (k / count, k % count)).filter(|&(a, b)| kin[a] == kin[b])
                {
                    let term = |own| {
                        let (row, factor) = partner(n, own);
                        let product = (entry(node, a, row).conj() * entry(node, b, own.column))
                            .scale(S::from_f64(factor))
                            * value;
                        if own.has_lambda { product * self.lambda } else { product }
                    };
                    let (sum, terms) =
                        elements.iter().map(term).fold((Cx::zero(), S::zero()), |(sum, terms), term| {
                            (sum + term, terms + largest([term]))
                        });
                    for (window, entries) in part.entries.chunks_exact_mut(whole).enumerate() {
                        let factor =
                            window.checked_sub(1).map_or(S::one(), |own| S::one() - windows[own][node]);
                        entries[change.direction * form.square + a * count + b] += sum.scale(factor);
                    }
                    let off = all[node].error + if a == b { S::zero() } else { all[node].phase_error };
                    (most, worst) = (most.larger(terms), worst.larger(terms * off.mul_count(2)));
                }
                (size, error) = (size + most, error + worst);
            }
            let inexact = S::from_f64(figures.truncation + self.cells(side).epsilon() * figures.noise)
                * reach
                + size.mul_count(4);
            part.add(change.direction, |_| Cx::zero(), size, error + inexact * self.rounding);
        }
        *form = part;
        Ok(())
    }

    /// The limit of the smooth part from a position on, with what `complete` adds at each distance.
    fn smooth_limit(
        &mut self,
        outlet: (Side, &[usize]),
        waves: &dyn Fn(S) -> Result<Waves<S>, Failure>,
        from: Position,
        complete: &Completion<'_, S>,
    ) -> Result<Form<S>, Failure> {
        let (side, directions, window) =
            (outlet.0, self.form.sizes.len(), self.window[outlet.0 as usize].take());
        let (mut form, mut octaves, mut lo) =
            (Form::new(directions, outlet.1.len()), Octaves::new(directions, false), from.at);
        let (start, end) = (self.sampler(side).spans()[from.span].anchor, self.weyl.domain.end(side));
        let mut is_first = lo > 0.0 && lo + start > 0.0;
        while lo < FURTHEST {
            // The octaves are those of x, in whose powers the tail is a series.
            let hi = lo + (lo + start).max(0.5 * lo).max(if lo == 0.0 { 1.0 } else { 0.0 });
            let hi = if std::mem::take(&mut is_first) { lo } else { hi };
            if lo < hi {
                self.add_smooth(outlet, waves, Stretch { span: from.span, lo, hi }, &mut form)?;
            }
            let mut sum = form.clone();
            complete(&mut sum, S::from_f64(hi))?;
            // What is negligible beside the rest of the interval needs no digits of its own.
            sum.sizes.iter_mut().zip(&self.form.sizes).for_each(|(own, &rest)| *own += rest);
            if let Some(mut limit) =
                octaves.add(sum, self.rounding).map_err(|own| self.diverges(Some(own), end))?
            {
                limit
                    .sizes
                    .iter_mut()
                    .zip(&self.form.sizes)
                    .for_each(|(own, &rest)| *own = (*own - rest).abs());
                self.window[side as usize] = window;
                return Ok(limit);
            }
            lo = hi;
        }
        Err(self.diverges(None, end))
    }

    /// L of an outlet under no window and under both, which lie between two positions.
    fn phase_term(&mut self, outlet: &Outlet<'_, S>, [from, to]: [Position; 2]) -> Result<Form<S>, Failure> {
        let (key, count, rounding) = ((outlet.side, &outlet.kin[..]), outlet.kin.len(), self.rounding);
        let complete = |form: &mut Form<S>, t: S| {
            for (direction, own) in (outlet.changes)(t)?.into_iter().enumerate() {
                let size = own.iter().fold(S::zero(), |most, own| most.larger(own[1]));
                let entry =
                    |k: usize| Cx::real(if k / count == k % count { own[k / count][0] } else { S::zero() });
                form.add(direction, entry, size, size * rounding.mul_count(4));
            }
            Ok(())
        };
        let mut form = self.smooth_limit(key, &outlet.waves, to, &complete)?;
        form.entries = form.entries.repeat(3);
        let edge =
            |k: usize| if k == PARTS { to.at } else { from.at + (to.at - from.at) * k as f64 / PARTS as f64 };
        for k in (0..PARTS).filter(|_| from < to) {
            self.add_smooth(
                key,
                &outlet.waves,
                Stretch { span: from.span, lo: edge(k), hi: edge(k + 1) },
                &mut form,
            )?;
        }
        Ok(form)
    }

    /// The states that come in through an outlet, among the solutions of a sweep that has arrived there.
    fn incident(&self, outlet: &Outlet<'_, S>, arrived: &Station<S>) -> Result<State<S>, Failure> {
        let (nu, n, position) = (self.weyl.nu(), 2 * self.weyl.nu(), arrived.place.on(outlet.side));
        let launch = Launch::planned(self.weyl, self.carrier, self.lambda, outlet.side, position)?;
        let (plane, waves) = (
            Sweep::new(self.carrier, self.lambda, launch, arrived.place, &[])?,
            (outlet.waves)(S::from_f64(position.at))?,
        );
        let (admitted, basis) = (plane.last().columns(), arrived.columns());
        let inverse =
            Square::from_fn(nu, |a, b| bracket(|j| admitted[a * n + j], &basis[b * n..][..n])).inverse();
        let given = |a: usize, wave: &[Cx<S>]| -bracket(|j| wave[j].conj(), &admitted[a * n..][..n]);
        let column = |wave: &[Cx<S>]| -> Vec<_> {
            (0..nu)
                .map(|b| (0..nu).fold(Cx::zero(), |sum, a| sum + inverse[(b, a)] * given(a, wave)))
                .collect()
        };
        let coefficients: Vec<_> = waves.states.chunks(n).flat_map(column).collect();
        let unlike = (0..n).map(|j| arrived.scales[j] / plane.last().scales[j]).fold(1.0, f64::max);
        let angles = (arrived.errors.1 + plane.last().errors.1 + S::one()) * self.rounding
            + waves.error
            + waves.phase_error;
        let error = angles * (S::one() + inverse.square().sqrt() * S::from_f64(unlike));
        Ok(State { columns: arrived.state(&coefficients), gauge: arrived.gauge, error })
    }

    /// One attempt with windows of so many times the least length. `None` if they are too short.
    fn scatter(
        &mut self,
        outlets: &[Outlet<'_, S>],
        sign: S,
        stretch: f64,
    ) -> Result<Option<Form<S>>, Failure> {
        let (n, count, directions) = (2 * self.weyl.nu(), self.columns, self.form.sizes.len());
        let mut ranges = Vec::new();
        for Outlet { side, from, slowest, .. } in outlets {
            let (from, variation) = (self.in_tail(*side, *from), self.variation(*side));
            let varies = variation.pieces[variation.pieces.len() - 1]
                .changes
                .iter()
                .any(|own| own.direction < directions);
            let first = self.window_from(*side, from, *slowest);
            let window = varies.then_some(Window { length: stretch * first.length, ..first });
            let to = window.map_or(Some(from), |own| self.end_of(*side, own));
            ranges.push([from, to.ok_or(Stall::Steps(self.weyl.domain.end(*side)))?]);
            self.window[*side as usize] = window;
        }
        let far = |own: usize| Place::new(outlets[own].side, ranges[own][1]);
        let mut sweeps = Vec::<Sweep<S>>::new();
        for (own, outlet) in outlets.iter().enumerate() {
            let mut stops = vec![Place::new(outlet.side, ranges[own][0])];
            stops.extend((outlets.len() == 2).then(|| far(1 - own)));
            stops.extend(
                sweeps.iter().flat_map(|earlier| earlier.stations.iter().map(|station| station.place)),
            );
            sweeps.push(self.sweep_through(
                outlet.side.other(),
                ranges.get(1 - own).map(|other| other[1]),
                far(own),
                stops,
            )?);
        }
        let given = outlets.iter().zip(&sweeps).map(|(outlet, sweep)| self.incident(outlet, sweep.last()));
        let trails: Vec<_> = given
            .zip(&sweeps)
            .map(|(own, sweep)| Ok(sweep.trail(&own?, self.rounding, 1.0)))
            .collect::<Result<_, Failure>>()?;
        // All states at a place in one gauge, and their error over the norm of the largest.
        let states = |place: Place, gauge: i32| {
            let (mut all, mut size, mut error) = (Vec::new(), S::zero(), S::zero());
            for (sweep, trail) in sweeps.iter().zip(&trails) {
                let k = sweep.index_of(place);
                let mut own = sweep.stations[k].state(&trail.coefficients[k]);
                regauge(&mut own, n, gauge - sweep.stations[k].gauge);
                all.extend(own);
                (size, error) = (size.larger(trail.sizes[k]), error + trail.sizes[k] * trail.errors[k]);
            }
            (all, if size.is_zero() { size } else { error / size })
        };

        // The rows of S, and their error.
        let (mut rows, mut off) = (Vec::new(), S::zero());
        for (own, outlet) in outlets.iter().enumerate() {
            let ((psi, error), waves) =
                (states(far(own), 0), (outlet.waves)(S::from_f64(ranges[own][1].at))?);
            let half = sign * S::from_f64(if outlet.side == Side::Left { 0.5 } else { -0.5 });
            rows.extend(waves.states.chunks(n).flat_map(|wave| {
                psi.chunks(n).map(move |z| bracket(|j| wave[j].conj(), z).times_i().scale(half))
            }));
            off += (error + waves.error + waves.phase_error).mul_count(2);
        }
        let (blank, stations) = (Form::new(directions, count), &sweeps[0].stations);
        let inner = sweeps[0].index_of(if outlets.len() == 2 {
            far(1)
        } else {
            Place::new(outlets[0].side, ranges[0][0])
        });
        self.form = Form { entries: blank.entries.repeat(3), ..blank.clone() };
        for pair in stations[inner..].windows(2).rev().map(|pair| [&pair[1], &pair[0]]) {
            let error = pair.map(|own| states(own.place, own.gauge).1);
            self.add_step(
                pair,
                &|k| states(pair[k].place, pair[k].gauge).0,
                error[0].larger(error[1]) + error[1] * S::zero(),
            )?;
        }
        let windowed = std::mem::replace(&mut self.form, blank.clone());
        if let [outlet] = outlets {
            let (window, station) = (self.window[outlet.side as usize].take(), &stations[inner]);
            let ((columns, error), gauge) = (states(station.place, station.gauge), station.gauge);
            let sweep = Sweep { stations: stations[..=inner].to_vec(), slopes: Vec::new(), ..sweeps[0] };
            self.add_end(outlet.side.other(), sweep, State { columns, gauge, error })?;
            self.window[outlet.side as usize] = window;
        }
        let within = std::mem::replace(&mut self.form, windowed);
        (0..directions)
            .for_each(|own| self.form.add(own, |k| within.of(own)[k], within.sizes[own], within.errors[own]));

        let mut first = 0;
        for (outlet, range) in outlets.iter().zip(ranges) {
            let (term, open) = (self.phase_term(outlet, range)?, outlet.kin.len());
            for (matrix, sum) in
                term.entries.chunks(open * open).zip(self.form.entries.chunks_mut(count * count))
            {
                for (a, b, m) in
                    (0..open * open * count).map(|k| (k / count / open, k / count % open, k % count))
                {
                    let product = (matrix[a * open + b] * rows[(first + b) * count + m]).scale(sign);
                    sum[(first + a) * count + m] += product;
                    sum[m * count + first + a] += product;
                }
            }
            for own in 0..directions {
                let size = largest(term.of(own).iter().copied()).mul_count(2 * open);
                self.form.add(own, |_| Cx::zero(), size, term.errors[own].mul_count(2 * open) + size * off);
            }
            first += open;
        }
        Ok(self.form.windowed(&blank, self.rounding))
    }
}

impl Tangent {
    /// One attempt at the derivatives of S, for outlets from left to right. `sign` is σ.
    pub fn of_scattering<S: Scalar>(
        &self,
        (weyl, carrier, launcher): Solver<'_, S>,
        lambda: S,
        outlets: &[Outlet<'_, S>],
        sign: S,
    ) -> Result<Derivatives, Failure> {
        let count = outlets.iter().map(|own| own.kin.len()).sum();
        let mut walk = Walk::new((self, weyl, carrier), Cx::real(lambda), launcher, (count, false))?;
        for doubling in 0..=MOST_DOUBLINGS {
            walk.halvings = 0;
            if let Some(form) = walk.scatter(outlets, sign, f64::from(1 << doubling))? {
                return Ok(form.derivatives(self.names.len(), Cx::new(S::zero(), -sign.div_count(2))));
            }
        }
        Err(walk.diverges(None, weyl.domain.end(outlets[0].side)))
    }

    /// One attempt at the derivatives of the a in y ~ x − a at a threshold. Far out, ω(y, ∂y) tends to ∂a.
    pub fn of_length<S: Scalar>(
        &self,
        (weyl, carrier, launcher): Solver<'_, S>,
        lambda: S,
        outlet: &Outlet<'_, S>,
    ) -> Result<Derivatives, Failure> {
        let mut walk = Walk::new((self, weyl, carrier), Cx::real(lambda), launcher, (1, false))?;
        let (side, from) = (outlet.side, walk.in_tail(outlet.side, outlet.from));
        let (sweep, first) =
            (walk.sweep(side.other(), None, Place::new(side, from))?, (outlet.waves)(S::from_f64(from.at))?);
        let (arrived, rounding) = (sweep.last().columns(), walk.rounding);
        let [below, above] = [0, 2].map(|k| bracket(|j| first.states[k + j], &arrived));
        let norms = [0, 2].map(|k| {
            (0..2).fold(S::zero(), |sum, j| {
                sum + first.states[k + j].abs() * S::from_f64(sweep.last().scales[j])
            })
        });
        let angle = (sweep.last().errors.1 + S::one()) * rounding / below.norm_sqr();
        let (a, off) = (
            above / below,
            angle + first.error * (norms[1] + (above / below).abs() * norms[0]) / below.abs(),
        );
        let solution = |t: S| {
            let Waves { states, error, phase_error } = (outlet.waves)(t)?;
            let own = vec![states[2] - a * states[0], states[3] - a * states[1]];
            let moved = (states[0].abs() * (off + error * a.abs()) + states[2].abs() * error)
                / (states[2].abs() + (a * states[0]).abs());
            Ok(Waves { states: own, error: moved, phase_error })
        };
        let error = off * norms[0] * below.abs() + first.error;
        walk.add_end(
            side.other(),
            sweep,
            State { columns: solution(S::from_f64(from.at))?.states, gauge: 0, error },
        )?;
        let complete = |form: &mut Form<S>, t: S| {
            let Waves { states, error, .. } = solution(t)?;
            let v = if side == Side::Left { -states[1] } else { states[1] };
            for (direction, factors) in (outlet.changes)(t)?.into_iter().enumerate() {
                let terms = [(states[0] * v).scale(factors[0][0]), (v * v).scale(factors[0][1])];
                let size = largest(terms).mul_count(2);
                form.add(direction, |_| terms[0] + terms[1], size, size * (error + rounding).mul_count(2));
            }
            Ok(())
        };
        let tail = walk.smooth_limit((side, &[0]), &solution, from, &complete)?;
        (0..tail.sizes.len())
            .for_each(|own| walk.form.add(own, |_| tail.of(own)[0], tail.sizes[own], tail.errors[own]));
        Ok(walk.form.derivatives(self.names.len(), Cx::one()))
    }
}

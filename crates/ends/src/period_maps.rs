//! The way back across thousands of periods of a wave, whose maps change slowly from one to the next.
//!
//! W is counted from that of the asymptotic series at each edge. What is left of a period's map is then as smooth in the
//! period's number as its phase is, and W stays as small as the reflections are. So the maps of a few periods give
//! those of all between by interpolation, and doubles can apply them whatever the working precision is.

use std::f64::consts::{PI, TAU};

use titchmarsh_numbers::chebyshev::Nodes;
use titchmarsh_numbers::{Amplitude, Cx, Dual, Field, Packed, Real, Square};
use titchmarsh_operator::Position;
use titchmarsh_transport::{Balance, Frame, Route, Stall};

use crate::periods::{Periods, truncated};
use crate::reflection::{Scattering, fill, of_frame};
use crate::{End, Plan, Plane};

/// The degree of the interpolation.
const DEGREE: usize = 32;
/// So many periods hold whole numbers close enough to Chebyshev's nodes.
const LEAST_PERIODS: u32 = 256;
/// The phase of a period may change by this much within one interpolation. The reflection turns by twice that.
const MOST_CHANGE: f64 = 20.0;
/// Noise in the values is this many times the sum of the last three terms of their series, with a margin of three.
const NOISE_OF_TAIL: f64 = 4.0;
/// The mesh keeps the cells between positions of this many bits.
pub(crate) const KEPT_BITS: u32 = 24;

/// Starts a plane by the series at a position, with a number of stages and a foreseen error.
pub(crate) type BySeries<'a, A> = &'a dyn Fn(Position, usize, f64, &mut Plane<A>) -> Result<Route, Stall>;

fn rounded<A: Amplitude>(z: A) -> Dual<f64> {
    let slope = z.slope();
    Dual { value: z.value_in(0).to_double(), slope: Cx::new(slope.re.lane(0), slope.im.lane(0)).to_double() }
}

fn map_of<A: Amplitude, B: Amplitude>(matrix: &Square<A>, convert: impl Fn(A) -> B) -> Square<B> {
    Square::from_fn(matrix.size(), |a, b| convert(matrix[(a, b)]))
}

/// The maps of the periods from `range[0]` up to but without `range[1]`.
struct Maps {
    range: [u32; 2],
    /// For each degree, the Chebyshev coefficients of all entries of r, t and c.
    terms: Vec<Vec<Dual<f64>>>,
    /// The error of each of the three.
    errors: [f64; 3],
}

impl Maps {
    /// The periods that are computed.
    fn nodes([first, end]: [u32; 2]) -> Vec<u32> {
        let last = end - 1 - first;
        let lower = |j: usize| {
            ((0.5 * f64::from(last) * (1.0 - (PI * j as f64 / DEGREE as f64).cos())).round() as u32)
                .max(j as u32)
        };
        (0..=DEGREE)
            .map(|j| first + if 2 * j <= DEGREE { lower(j) } else { last - lower(DEGREE - j) })
            .collect()
    }

    /// From the entries of the maps at the nodes, which the barycentric formula moves to Chebyshev's own.
    fn new(range: [u32; 2], values: &[Vec<Dual<f64>>], rounding: f64) -> Self {
        let (nodes, chebyshev) = (Self::nodes(range), Nodes::<f64>::extrema(DEGREE));
        let places: Vec<f64> = nodes.iter().map(|&k| Self::place(range, k)).collect();
        let weight = |j: usize| {
            (0..=DEGREE).filter(|&i| i != j).map(|i| places[j] - places[i]).product::<f64>().recip()
        };
        let weights: Vec<f64> = (0..=DEGREE).map(weight).collect();
        let value = |t: f64, entry: usize| {
            let shares = weights.iter().zip(&places).map(|(weight, place)| weight / (t - place + 1e-100));
            let total: f64 = shares.clone().sum();
            shares
                .zip(values)
                .fold(Dual::zero(), |sum, (share, own)| sum.add_times(own[entry], share / total))
        };
        let (width, mut series) = (values[0].len(), [Dual::zero(); DEGREE + 1]);
        let (mut terms, mut errors) = (vec![Vec::new(); DEGREE + 1], [0.0; 3]);
        for entry in 0..width {
            chebyshev.transform(
                &chebyshev.between(-1.0, 1.0).map(|t| value(t, entry)).collect::<Vec<_>>(),
                &mut series,
            );
            terms.iter_mut().zip(series).for_each(|(all, own)| all.push(own));
            errors[3 * entry / width] +=
                series[DEGREE - 2..].iter().map(|c| c.value.abs()).sum::<f64>().powi(2);
        }
        Self { range, terms, errors: errors.map(|square: f64| NOISE_OF_TAIL * square.sqrt() + rounding) }
    }

    fn place([first, end]: [u32; 2], k: u32) -> f64 {
        2.0 * f64::from(k - first) / f64::from(end - 1 - first) - 1.0
    }

    /// Takes W and E across all periods, each of whose errors counts with a weight. Returns the greatest |W| on the way.
    fn apply<B: Amplitude<Part = f64>>(&self, state: &mut [Square<Dual<f64>>; 2], weight: f64) -> f64 {
        let narrow = |z: Dual<f64>| B::from_complex(z.value).with_slope(z.slope);
        let terms: Vec<Vec<B>> =
            self.terms.iter().map(|all| all.iter().copied().map(narrow).collect()).collect();
        let [mut reflection, mut error] = state.each_ref().map(|matrix| map_of(matrix, narrow));
        let (nu, mut sums, mut largest) = (error.size(), terms[0].clone(), 0.0_f64);
        let identity = Square::diagonal(nu, B::one());
        for k in (self.range[0]..self.range[1]).rev() {
            let t = Self::place(self.range, k);
            let (mut before, mut now) = (t, 1.0);
            sums.fill(B::zero());
            for all in &terms {
                sums.iter_mut().zip(all).for_each(|(sum, &term)| *sum = sum.add_times(term, now));
                (before, now) = (now, 2.0 * t * now - before);
            }
            let [r, t, c] = [0, 1, 2].map(|part| Square::from_fn(nu, |a, b| sums[(part * nu + b) * nu + a]));
            let (entering, size) =
                (&(&identity - &(&c * &reflection)).inverse() * &t, reflection.square().sqrt());
            reflection = &r + &(&t.transpose() * &(&reflection * &entering));
            error = &Square::from_fn(nu, |a, b| entering[(b, a)].adjoint()) * &(&error * &entering);
            (0..nu).for_each(|a| error[(a, a)] += B::from_f64(2.0 * weight * self.error(size)));
            largest = largest.max(size);
        }
        *state = [reflection, error].map(|matrix| map_of(&matrix, rounded));
        largest
    }

    /// The error that one period adds to a W of this size.
    fn error(&self, size: f64) -> f64 {
        self.errors[0] + size * (2.0 * self.errors[1] + size * self.errors[2])
    }
}

/// The frame of one λ on its way across the periods.
struct Crossing<'a, T, A> {
    end: &'a End<T>,
    periods: Periods<'a, T>,
    lambda: A,
    series: BySeries<'a, A>,
    route: Route,
}

/// W of the series at a position, in the scales of a norm.
fn of_series<A: Amplitude>(
    series: BySeries<'_, A>,
    position: Position,
    stages: usize,
    balance: &Balance,
) -> Result<Square<A>, Stall> {
    let mut plane = Plane::new(balance.of_u.len());
    series(position, stages, f64::NEG_INFINITY, &mut plane)?;
    let [reflection, _] = of_frame(&plane.frame, balance);
    Ok(reflection)
}

impl<T: Real> End<T> {
    /// The map of period k with W counted from the series, and its error in units of the working precision.
    pub(crate) fn period_map<A: Amplitude<Part: Packed<Element = T>>>(
        &self,
        (lambda, series): (A, BySeries<'_, A>),
        edges: [Position; 2],
        stages: usize,
        balance: &Balance,
    ) -> Result<(Scattering<A>, f64), Stall> {
        let (map, noise) =
            Scattering::of_stretch(&self.mesh, lambda, edges, balance, self.max_steps / DEGREE)?;
        let [left, right] = edges.map(|edge| of_series(series, edge, stages, balance));
        Ok((Scattering::shift(left?.scale(-A::one())).after(&map.after(&Scattering::shift(right?))), noise))
    }

    /// Sets the frame to the solutions at the plan's position, from the series at the last edge of a range of periods.
    #[inline(never)]
    pub(crate) fn by_periods<A: Amplitude<Part: Packed<Element = T>>>(
        &self,
        lambda: A,
        (offset, [first, last]): (f64, [u32; 2]),
        plan: &Plan,
        series: BySeries<'_, A>,
        plane: &mut Plane<A>,
    ) -> Result<Route, Stall> {
        let (sampler, rough) = (self.mesh.sampler(), lambda.value_in(0).to_double());
        let lost = || Stall::Range(sampler.shown(plan.position));
        let mut periods = Periods::of(sampler).ok_or_else(lost)?;
        periods.offset = offset;
        let stages = periods.pace(last.into(), rough).ok_or_else(lost)?.stages(2 * self.most_stages);
        let route = series(periods.edge(last.into()), stages, plan.error, plane)?;
        let (mut crossing, mut end) = (Crossing { end: self, periods, lambda, series, route }, last);
        while end - first >= LEAST_PERIODS {
            let begin = (end / 2).min(end - LEAST_PERIODS).max(first);
            crossing.cross([begin, end], &mut plane.frame)?;
            end = begin;
        }
        crossing.by_steps(plan.position, &mut plane.frame)?;
        Ok(crossing.route)
    }
}

impl<T: Real, A: Amplitude<Part: Packed<Element = T>>> Crossing<'_, T, A> {
    /// Goes on in Taylor steps, on the mesh's own cells but for both ends.
    fn by_steps(&mut self, to: Position, frame: &mut Frame<A>) -> Result<(), Stall> {
        let above =
            truncated(Position { at: to.at + to.at.scale_by_two(2 - KEPT_BITS as i32), ..to }, KEPT_BITS);
        for stop in [truncated(self.route.position, KEPT_BITS), above, to] {
            if to <= stop && stop < self.route.position {
                self.route.carry(&self.end.mesh, stop, (self.lambda, frame), None, &mut |_, _| {})?;
            }
        }
        Ok(())
    }

    /// Crosses a range of periods as a whole, or else in halves, or else in steps.
    fn cross(&mut self, [begin, end]: [u32; 2], frame: &mut Frame<A>) -> Result<(), Stall> {
        let (middle, has_halves) = (begin.midpoint(end), end - begin >= 2 * LEAST_PERIODS);
        if self.interpolate([begin, end], has_halves, frame)? {
            Ok(())
        } else if has_halves {
            self.cross([middle, end], frame).and_then(|()| self.cross([begin, middle], frame))
        } else {
            self.by_steps(self.periods.edge(begin.into()), frame)
        }
    }

    /// Whether the range could be crossed by interpolation that is as good as the maps themselves.
    fn interpolate(
        &mut self,
        range: [u32; 2],
        has_halves: bool,
        frame: &mut Frame<A>,
    ) -> Result<bool, Stall> {
        let (rough, bits) = (self.lambda.value_in(0).to_double(), self.end.mesh.sampler().bits() as i32);
        let [Some(near), Some(far)] = range.map(|k| self.periods.pace(k.into(), rough)) else {
            return Ok(false);
        };
        if has_halves && (far.most - near.most).abs() > MOST_CHANGE {
            return Ok(false);
        }
        let (stages, balance) = (near.stages(self.end.most_stages), self.route.balance.clone());
        let (mut values, mut noise) = (Vec::new(), 0.0_f64);
        for k in Maps::nodes(range) {
            let edges = [k, k + 1].map(|k| self.periods.edge(k.into()));
            let (map, own) = self.end.period_map((self.lambda, self.series), edges, stages, &balance)?;
            values
                .push([map.r, map.t, map.c].iter().flat_map(Square::entries).copied().map(rounded).collect());
            noise = noise.max(own.scale_by_two(-bits));
        }
        // The steps and the series cost about as much as a walk of this many.
        let cost = DEGREE * (far.most as usize / 2 + 4 * stages);
        let stall = Stall::Steps(self.end.mesh.sampler().shown(self.route.position));
        self.route.steps_left = self.route.steps_left.checked_sub(cost).ok_or(stall)?;
        let maps = Maps::new(range, &values, far.most.sqrt().scale_by_two(-bits));
        // An error that is smooth in k adds up only while the phase of a period is near a multiple of π.
        let (count, change) = (f64::from(range[1] - range[0]), (far.least - near.least).abs());
        let weight = (2.0 * ((1.0 + TAU / change) / count).sqrt()).min(1.0);
        let [near_edge, far_edge] = range.map(|k| self.periods.edge(k.into()));
        let [reflection, error] = of_frame(frame, &balance);
        let reflection = &reflection - &of_series(self.series, far_edge, stages, &balance)?;
        let mut state = [
            map_of(&reflection, rounded),
            map_of(&error, rounded).scale(Dual::from_f64(1.0.scale_by_two(-bits))),
        ];
        let apply = if A::HAS_SLOPE { Maps::apply::<Dual<f64>> } else { Maps::apply::<Cx<f64>> };
        let largest = apply(&maps, &mut state, weight);
        let floor = noise + largest * far.most * (self.periods.jitter(range[1].into()) + f64::EPSILON);
        if !(maps.error(largest) <= NOISE_OF_TAIL * floor) {
            return Ok(false);
        }
        let widened = |z: Dual<f64>| {
            A::from_complex(z.value.map(Field::from_f64)).with_slope(z.slope.map(Field::from_f64))
        };
        let [reflection, error] = state.map(|matrix| map_of(&matrix, widened));
        let reflection = &reflection + &of_series(self.series, near_edge, stages, &balance)?;
        fill(frame, &reflection, &error.scale(A::from_element(T::one().scale_by_two(bits))), &balance);
        frame.add_angle(4.0);
        (self.route.position, self.route.balance) =
            (near_edge, self.end.mesh.balance_at(near_edge, self.route.region)?);
        frame.normalize(&self.route.balance);
        Ok(true)
    }
}

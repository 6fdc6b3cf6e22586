//! The solutions of one end on their way in, with a record of each step.

use titchmarsh_ends::{Mode, Plan, Request, Start};
use titchmarsh_numbers::columns::square_sum;
use titchmarsh_numbers::{Cx, Field, Packed, Real, Square};
use titchmarsh_operator::{Place, Position, Side};
use titchmarsh_transport::{Balance, Drift, Frame, Stall};
use titchmarsh_weyl::{Carried, Carrier, Weyl};

/// A start aims this many bits below the rounding, for a change that grows outwards.
const MARGIN: f64 = 2.0;

/// What lies beyond a start.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Beyond {
    /// Nothing: it is the condition at a regular end.
    Condition,
    /// The solutions decay.
    Barrier,
    /// They are like powers of the distance.
    Powers,
    /// They may oscillate for ever.
    Waves,
    /// They are outgoing, and decay in this direction of complex x.
    Ray(Cx<f64>),
}

/// The solutions of one end at their start.
#[derive(Debug)]
pub struct Launch<S> {
    /// The solutions.
    pub carried: Carried<Cx<S>>,
    /// From here on inwards they are right to the rounding.
    pub right_from: Place,
    /// What lies beyond.
    pub beyond: Beyond,
    /// Before a ray, the derivative of their basis by λ.
    pub slopes: Vec<Cx<S>>,
}

/// Starts the solutions of an end. They must be right from a position on its side, if one is given.
pub type Launcher<'a, S> = dyn Fn(Side, Option<Position>) -> Result<Launch<S>, Stall> + 'a;

impl<S: Real> Launch<S> {
    /// The start that a plan gave.
    pub fn new(carried: Carried<Cx<S>>, plan: &Plan, right_from: Place) -> Self {
        let beyond = match plan.start {
            Start::Boundary => Beyond::Condition,
            Start::Contraction | Start::Wall => Beyond::Barrier,
            Start::Euler | Start::Split(_) | Start::Frobenius(_) | Start::Threshold | Start::LimitCircle => {
                Beyond::Powers
            }
            _ => Beyond::Waves,
        };
        Self { carried, right_from, beyond, slopes: Vec::new() }
    }

    /// The request for solutions that are right from a position on.
    pub fn request(carrier: &dyn Carrier<S>, from: Position) -> Request {
        Request {
            from,
            floor: from,
            mode: Mode::Free,
            is_differentiated: true,
            ..carrier.request(-MARGIN - f64::from(carrier.bits()))
        }
    }

    /// The start that the planner chooses, at a λ with Im λ ≥ 0.
    pub fn planned(
        weyl: &Weyl,
        carrier: &dyn Carrier<S>,
        lambda: Cx<S>,
        end: Side,
        from: Position,
    ) -> Result<Self, Stall> {
        let plan = match weyl.planners.get(end) {
            Some(planner) => planner.plan(lambda.to_double(), &Self::request(carrier, from))?,
            None => Plan::at(Position::default(), Start::Boundary, f64::NEG_INFINITY),
        };
        Ok(Self::new(carrier.start(lambda, end, &plan)?, &plan, Place::new(end, from)))
    }
}

/// Solutions at one place, by columns.
#[derive(Clone)]
pub(crate) struct State<S> {
    pub columns: Vec<Cx<S>>,
    pub gauge: i32,
    /// Their relative error.
    pub error: S,
}

/// Some solutions at each station of a sweep.
pub(crate) struct Trail<S> {
    pub coefficients: Vec<Vec<Cx<S>>>,
    /// The norm of the largest.
    pub sizes: Vec<S>,
    /// Their error over that.
    pub errors: Vec<S>,
}

/// The norm of the largest of some solutions, from their ν coefficients each.
pub(crate) fn norm<S: Real>(coefficients: &[Cx<S>], nu: usize) -> S {
    coefficients.chunks(nu).map(square_sum).fold(S::zero(), S::larger).sqrt()
}

/// A frame after a step.
#[derive(Clone)]
pub(crate) struct Station<S> {
    pub place: Place,
    pub basis: Vec<Cx<S>>,
    /// Takes coefficients in this basis to those in the one before.
    pub change: Vec<Cx<S>>,
    pub gauge: i32,
    /// The root of the weight of each entry in the norm.
    pub scales: Vec<f64>,
    /// What the step added to the relative error, and the angle by which the span is off, in units of the working precision.
    pub errors: (f64, S),
}

impl<S: Real> Station<S> {
    fn new(frame: &Frame<Cx<S>>, place: Place, balance: &Balance, error: f64) -> Self {
        let n = 2 * frame.nu();
        let scales = (0..n).map(|j| balance.weight(n, j).sqrt()).collect();
        let (basis, change) = (frame.basis.clone(), frame.change().to_vec());
        Self { place, basis, change, gauge: frame.gauge, scales, errors: (error, frame.angle()) }
    }

    /// The columns for some coefficients.
    pub fn state(&self, coefficients: &[Cx<S>]) -> Vec<Cx<S>> {
        let n = self.scales.len();
        let entry = |c: &[Cx<S>], j: usize| {
            self.basis[j..].iter().step_by(n).zip(c).fold(Cx::zero(), |sum, (&z, &c)| sum.add_product(z, c))
        };
        coefficients.chunks(n / 2).flat_map(|c| (0..n).map(move |j| entry(c, j))).collect()
    }

    /// The coefficients of the projections of columns that have a gauge of their own.
    pub fn coefficients(&self, state: &[Cx<S>], gauge: i32) -> Vec<Cx<S>> {
        let (n, mut state) = (self.scales.len(), state.to_vec());
        regauge(&mut state, n, self.gauge - gauge);
        let overlap = |z: &[Cx<S>], unit: &[Cx<S>]| {
            (0..n).fold(Cx::zero(), |sum, j| {
                sum + (unit[j].conj() * z[j]).scale(S::from_f64(self.scales[j]).powi(2))
            })
        };
        // The scales are rounded to doubles, so in their norm the basis is orthonormal to those only.
        let (nu, unit) = (n / 2, |a: usize| &self.basis[a * n..][..n]);
        let inverse = Square::from_fn(nu, |a, b| overlap(unit(b), unit(a))).inverse();
        let mut coefficients = Vec::with_capacity(state.len() / 2);
        for z in state.chunks(n) {
            let overlaps: Vec<_> = (0..nu).map(|b| overlap(z, unit(b))).collect();
            coefficients.extend(
                (0..nu).map(|a| (0..nu).fold(Cx::zero(), |sum, b| sum + inverse[(a, b)] * overlaps[b])),
            );
        }
        coefficients
    }

    /// The coefficients of the same solutions at the station before.
    pub fn before(&self, coefficients: &[Cx<S>]) -> Vec<Cx<S>> {
        let nu = self.scales.len() / 2;
        let entry = |c: &[Cx<S>], a: usize| {
            (a..nu).fold(Cx::zero(), |sum, b| sum.add_product(self.change[b * nu + a], c[b]))
        };
        coefficients.chunks(nu).flat_map(|c| (0..nu).map(move |a| entry(c, a))).collect()
    }
}

/// Raises the gauge of columns of n entries.
pub(crate) fn regauge<S: Real>(state: &mut [Cx<S>], n: usize, by: i32) {
    for (k, entry) in state.iter_mut().enumerate().filter(|_| by != 0) {
        *entry = entry.map(|part| part.scale_by_two(if 2 * (k % n) < n { by / 2 } else { -by / 2 }));
    }
}

/// The way of the solutions of one end from their start to a place.
pub(crate) struct Sweep<S> {
    /// The start comes first.
    pub stations: Vec<Station<S>>,
    pub right_from: Place,
    pub beyond: Beyond,
    pub slopes: Vec<Cx<S>>,
}

impl<S: Real> Sweep<S> {
    /// Some step ends at each of the `stops` that lie on the way.
    pub fn new(
        carrier: &dyn Carrier<S>,
        lambda: Cx<S>,
        launch: Launch<S>,
        to: Place,
        stops: &[Place],
    ) -> Result<Self, Stall> {
        let Launch { mut carried, right_from, beyond, slopes } = launch;
        let (from, mut places) = (carried.place(), stops.to_vec());
        let mut stations = vec![Station::new(&carried.frame, from, &carried.route.balance, 1.0)];
        places.push(right_from);
        places.retain(|&own| from < own && own < to || to < own && own < from);
        places.sort_by(|a, b| {
            if from < to { a.partial_cmp(b) } else { b.partial_cmp(a) }.unwrap_or(std::cmp::Ordering::Equal)
        });
        for place in places.into_iter().chain([to]) {
            carrier.follow(lambda, &mut carried, place, &mut |frame, stride| {
                stations.push(Station::new(frame, stride.place, stride.balance, stride.error));
            })?;
        }
        Ok(Self { stations, right_from, beyond, slopes })
    }

    /// The solutions that are given where it arrived, back to its start. The angles of the frames count `roundings` times.
    pub fn trail(&self, given: &State<S>, rounding: S, roundings: f64) -> Trail<S> {
        let (mut own, nu) =
            (self.last().coefficients(&given.columns, given.gauge), self.last().scales.len() / 2);
        // An error of the coefficients goes on like any solution, which may decay more slowly than the given ones.
        let size = norm(&own, nu) / S::from_f64(nu as f64).sqrt();
        let mut probe: Vec<_> =
            (0..nu).filter(|_| nu > 1).map(|a| Cx::cis(S::from_f64(2.4 * a as f64)).scale(size)).collect();
        let mut trail = Trail { coefficients: Vec::new(), sizes: Vec::new(), errors: Vec::new() };
        let (mut drift, mut step) = (Drift::default(), 0.0);
        for station in self.stations.iter().rev() {
            let size = norm(&own, nu);
            drift.add(step, station.errors.1 * S::from_f64(roundings));
            let error = given.error + drift.total() * rounding;
            trail.errors.push(if size.is_zero() {
                error
            } else {
                error * (norm(&probe, nu) / size).larger(S::one())
            });
            trail.sizes.push(size);
            (probe, step) = (station.before(&probe), station.errors.0);
            let before = station.before(&own);
            trail.coefficients.push(std::mem::replace(&mut own, before));
        }
        trail.coefficients.reverse();
        trail.sizes.reverse();
        trail.errors.reverse();
        trail
    }

    /// The frame where it arrived.
    pub fn last(&self) -> &Station<S> {
        &self.stations[self.stations.len() - 1]
    }
}

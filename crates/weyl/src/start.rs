//! The solutions at the match point.

use std::collections::BTreeMap;
use std::sync::{Arc, PoisonError};

use titchmarsh_diagonalize::decaying_roots;
use titchmarsh_numbers::{Amplitude, Analytic, Cx, Field, MAX_LANES, Packed, Real, rough_exp2, rough_log2};
use titchmarsh_operator::{MAX_NU, Position, Role};
use titchmarsh_transport::{Balance, Cell, Mesh, Region, Route, Stall, Verdict};

use crate::floquet::Floquet;
use crate::local::frozen;
use crate::{Engine, Plan, Start, Workspace};

/// The most match points whose jets are kept.
const KEPT_JETS: usize = 1024;
/// The limit of q is read this many times further out than the start at a threshold.
const FAR_BEYOND: f64 = 1e12;

/// Jets by the span and the coordinate of their match point.
pub(crate) type KeptJets<T> = BTreeMap<(usize, u64), Arc<Jets<T>>>;

/// The coefficients' Taylor series at a match point.
#[derive(Debug)]
pub(crate) struct Jets<T> {
    series: Vec<(Role, Vec<T>)>,
    length: usize,
    /// The series are in (x − X) · rate.
    rate: T,
    weight: f64,
    /// p_1 to p_ν.
    higher: [f64; MAX_NU],
    heights: [f64; MAX_NU],
}

/// Looks at the first cell from a position on that is one step, and at the size of q − λ w on it.
pub(crate) fn first_cell<T: Real, R>(
    mesh: &Mesh<T>,
    position: Position,
    region: Region,
    mut look: impl FnMut(&Cell<T>, f64) -> R,
) -> Result<R, Stall> {
    let mut found = None;
    mesh.walk(position, mesh.far_end(), &mut |cell| {
        let distance = region.distance(cell.shift);
        if !(distance <= cell.radius) {
            return Verdict::Split;
        }
        found = Some(look(cell, cell.size_within(distance)));
        Verdict::Stop
    })?;
    found.ok_or_else(|| Stall::Unresolved(mesh.sampler().x(position)))
}

/// The norm on a cell that is one step. Solutions change on no longer a scale than a few such cells.
fn balance_on<T: Real>(cell: &Cell<T>, nu: usize, size: f64) -> Balance {
    Balance::on(cell, size.max(cell.length.powi(-2 * nu as i32) / cell.inverse_leading * 1e-3))
}

/// The norm that suits the solutions just beyond a position.
pub(crate) fn balance_beyond<T: Real>(
    mesh: &Mesh<T>,
    position: Position,
    region: Region,
) -> Result<Balance, Stall> {
    first_cell(mesh, position, region, |cell, size| balance_on(cell, mesh.nu(), size))
}

impl<T: Real> Engine<T> {
    fn jets(&self, position: Position, length: usize) -> Result<Arc<Jets<T>>, Stall> {
        let key = (position.span, position.at.to_bits());
        let kept = self.jets.read().unwrap_or_else(PoisonError::into_inner).get(&key).cloned();
        if let Some(jets) = kept.filter(|jets| jets.length >= length) {
            return Ok(jets);
        }
        let (sampler, nu) = (self.mesh.sampler(), self.mesh.nu());
        let distance = (sampler.spans()[position.span].unit * position.at).abs();
        let exponent = if distance > 0.0 { distance.log2() as i32 } else { 0 };
        let length = length.max(self.most_stages + 1);
        let series = sampler.jets(position, T::one().scale_by_two(exponent), length)?;
        let (mut weight, mut higher) = (1.0, [0.0; MAX_NU]);
        higher[nu - 1] = 1.0;
        for (role, jet) in &series[1..] {
            match *role {
                Role::Lower(k) => higher[k - 1] = jet[0].to_f64(),
                Role::Leading => higher[nu - 1] = 1.0 / jet[0].to_f64(),
                Role::Weight => weight = jet[0].to_f64(),
            }
        }
        let (rate, heights) = (T::one().scale_by_two(-exponent), higher.map(rough_log2));
        let jets = Arc::new(Jets { series, length, rate, weight, higher, heights });
        let mut kept = self.jets.write().unwrap_or_else(PoisonError::into_inner);
        if kept.len() < KEPT_JETS {
            kept.insert(key, jets.clone());
        }
        Ok(jets)
    }

    /// Sets the frame to the square-integrable solutions at X, for Im λ ≥ 0, and returns the route from there.
    ///
    /// There is a plan for each lane. All have the same X and the same kind of start, and
    /// the starts that take steps themselves need a plain scalar.
    pub fn start<A>(&self, lambda: A, plans: &[Plan], work: &mut Workspace<A>) -> Result<Route, Stall>
    where
        A: Amplitude<Part: Packed<Element = T>>,
    {
        let (nu, bits) = (self.mesh.nu(), self.mesh.sampler().bits());
        let (position, region) = (plans[0].position, Region::of(lambda));
        let foreseen = |lane: usize| {
            let size = (plans[lane].error + f64::from(bits)).max(-64.0);
            T::from_f64(rough_exp2(size - size.floor())).scale_by_two(size.floor() as i32)
        };
        let stages = |plan: &Plan| if let Start::Series(stages) = plan.start { stages } else { 0 };
        let mut own = [T::zero(); MAX_LANES];
        let balance = match plans[0].start {
            start @ (Start::Floquet(_) | Start::Absorber(_) | Start::Cutoff) => {
                if const { !A::Part::IS_PLAIN } {
                    return Err(Stall::Unresolved(self.mesh.sampler().x(position)));
                }
                let balance = match start {
                    Start::Floquet(end) => {
                        let floquet =
                            Floquet::new(&self.mesh, lambda, [position, end], foreseen(0), self.max_steps)?;
                        floquet.fill(&mut work.frame);
                        floquet.balance
                    }
                    Start::Absorber(layer) => {
                        self.by_trials(lambda, &plans[0], Some(layer), &mut work.frame)?
                    }
                    _ => self.by_trials(lambda, &plans[0], None, &mut work.frame)?,
                };
                return Ok(Route { region, position, balance, steps_left: self.max_steps });
            }
            Start::Series(_) => {
                let stages = plans.iter().map(stages).max().unwrap_or(1);
                self.sum_series(lambda, &*self.jets(position, stages + 1)?, stages, work, &mut own)
            }
            Start::Threshold => {
                let distance = self.distance_from_limit(lambda.value_in(0).re, position)?;
                own.fill(if A::HAS_SLOPE { T::one() } else { distance }.scale_by_two(bits as i32));
                work.series.prepare(0, false);
                let mut heights = [f64::NEG_INFINITY; MAX_NU];
                heights[nu - 1] = 0.0;
                Balance::new(position.at.powi(-2 * nu as i32), &heights[..nu])
            }
            _ => first_cell(&self.mesh, position, region, |cell, size| {
                let higher = frozen(cell, nu, Cx::zero()).1;
                let lowest = |lane: usize| frozen(cell, nu, lambda.value_in(lane).to_double()).0;
                let (roots, _, _) = exponents::<A>(&higher[..nu], lowest);
                work.series.prepare(0, true).1[0] = A::from_f64(cell.inverse_leading);
                work.series.solve(&roots, 0, A::Part::one());
                balance_on(cell, nu, size)
            })?,
        };
        let is_real = work.is_real;
        A::Part::vectorized(
            #[inline(always)]
            || {
                let keep = A::Part::from_lanes(|lane| T::from_f64(f64::from(!is_real[lane])));
                for (k, entry) in work.matrix.iter_mut().enumerate() {
                    *entry = work.series.entry(k % nu, k / nu);
                    let imaginary = entry.to_complex().im;
                    *entry -= A::from_complex(Cx::new(A::Part::zero(), imaginary - imaginary * keep));
                }
                let error = A::Part::from_lanes(|lane| foreseen(lane) + own[lane]);
                work.frame.start(&work.matrix, error, &balance);
            },
        );
        work.is_real = [false; MAX_LANES];
        Ok(Route { region, position, balance, steps_left: self.max_steps })
    }

    /// Sums the series, and writes what its last term and its rounding say of its error.
    fn sum_series<A>(
        &self,
        lambda: A,
        jets: &Jets<T>,
        stages: usize,
        work: &mut Workspace<A>,
        error: &mut [T],
    ) -> Balance
    where
        A: Amplitude<Part: Packed<Element = T>>,
    {
        let (nu, bits) = (self.mesh.nu(), self.mesh.sampler().bits());
        let has = |wanted: Role| jets.series.iter().any(|(role, _)| *role == wanted);
        let lowest = A::Part::vectorized(
            #[inline(always)]
            || {
                let (lower, inverse) = work.series.prepare(stages, has(Role::Leading));
                for (role, jet) in &jets.series {
                    for (k, &coefficient) in jet.iter().enumerate().take(stages + 1) {
                        match *role {
                            Role::Lower(a) => lower[k * nu + a] = A::from_element(coefficient),
                            Role::Leading => inverse[k] = A::from_element(coefficient),
                            Role::Weight => lower[k * nu] -= lambda.times(A::Part::splat(coefficient)),
                        }
                    }
                }
                if !has(Role::Weight) {
                    lower[0] -= lambda;
                }
                lower[0]
            },
        );
        let in_lane = |lane: usize| lowest.value_in(lane).to_double();
        let (roots, known, is_real) = exponents::<A>(&jets.higher[..nu], in_lane);
        let polish = bits.div_ceil(known + 4).next_power_of_two().ilog2() + u32::from(A::HAS_SLOPE);
        work.series.solve(&roots, polish, A::Part::splat(jets.rate));
        work.is_real = is_real;

        let sizes: [f64; MAX_LANES] = std::array::from_fn(|lane| in_lane(lane % A::Part::WIDTH).norm_sqr());
        let balance = Balance::new(sizes.iter().copied().fold(0.0, f64::max).sqrt(), &jets.heights[..nu]);
        let (last, whole) = A::Part::vectorized(
            #[inline(always)]
            || work.series.sizes(&balance.of_v),
        );
        for lane in 0..A::Part::WIDTH {
            // λ and q are rounded before they cancel.
            let summands = lambda.value_in(lane).magnitude() * jets.weight + jets.series[0].1[0].magnitude();
            let rounding =
                T::from_f64(2.0 + 0.5 * summands / sizes[lane].sqrt()) * whole.lane(lane) * T::epsilon();
            error[lane] = (last.lane(lane) + rounding).scale_by_two(bits as i32);
        }
        balance
    }

    /// The error of the start at a threshold if λ is not quite the limit of q.
    fn distance_from_limit(&self, lambda: T, position: Position) -> Result<T, Stall> {
        let sampler = self.mesh.sampler();
        let tail = sampler.survey().infinity.tails[0].as_ref();
        if lambda.is_zero() && tail.is_some_and(|tail| tail.limit() == Some(0.0)) {
            return Ok(T::zero());
        }
        let limit = sampler.jets(Position { at: position.at * FAR_BEYOND, ..position }, T::one(), 1)?[0].1[0];
        let gap = (limit - lambda).abs() + lambda.abs() * T::epsilon();
        Ok(gap.pow(T::one().div_count(2 * self.mesh.nu())) * T::from_f64(4.0 * position.at))
    }
}

/// The decaying exponents in each lane, the bits of them that are right, and which lanes have a real M.
fn exponents<A: Amplitude>(
    higher: &[f64],
    lowest: impl Fn(usize) -> Cx<f64>,
) -> ([A; MAX_NU], u32, [bool; MAX_LANES]) {
    let (mut by_lane, mut is_real, mut bits) =
        ([[Cx::zero(); MAX_NU]; MAX_LANES], [false; MAX_LANES], u32::MAX);
    for lane in 0..A::Part::WIDTH {
        let roots = decaying_roots(lowest(lane), higher, &mut by_lane[lane]);
        (is_real[lane], bits) = (roots.is_real, bits.min(roots.bits));
    }
    let mut roots = [A::zero(); MAX_NU];
    for a in 0..higher.len() {
        let part =
            |pick: fn(Cx<f64>) -> f64| A::Part::from_lanes(|lane| Field::from_f64(pick(by_lane[lane][a])));
        roots[a] = A::from_complex(Cx::new(part(|z| z.re), part(|z| z.im)));
    }
    (roots, bits, is_real)
}
